"""A process's memory over 100,000 ticks of prices, curves and volatilities. It needs Linux."""

import re
from pathlib import Path

from tests.benchmarks.live_sheet import table
from tests.benchmarks.speed import DIRTY
from tests.benchmarks.timing import market, real_bonds, scaled
from xlmbs import call


def megabytes():
    return int(re.search(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def main(ticks=100_000):
    bonds, prices, _ = real_bonds(0)
    bonds, prices, quotes, gain = bonds[:3], prices[:2], market("dkk-2021-07-06/ois.csv"), call("GAIN_MODEL")
    print("| ticks | memory |\n|---|---|")
    for tick in range(ticks + 1):
        if tick % 50 == 0:  # the market moves
            nudge = 1 + 1e-7 * tick
            model = call(
                "HW_MODEL", call("CURVE_BUILD", "2021-07-06", scaled(quotes, nudge, 2)), 0.02, 0.0062 * nudge
            )
        prices[tick % 2] += 1e-5
        table(bonds, prices, gain, model)
        if tick % 25 == 0:
            for risk in ("MBS_DELTA", "MBS_VEGA"):
                call(risk, bonds, prices, model, gain, None, DIRTY)
        if tick % (ticks // 5) == 0:
            print(f"| {tick:,} | {megabytes():.0f} MB |", flush=True)
