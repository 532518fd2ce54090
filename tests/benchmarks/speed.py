"""The speed targets, each with its error and its ratio to the peer in the same run."""

import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
import QuantLib as ql

from tests import peers
from tests.benchmarks.timing import euro_market, in_turn, market, nudges, scaled, seconds
from tests.engines.simulation import plain_probit
from tests.tables import figures, shown
from xlmbs import call
from xlmbs.cells.handles import unpack
from xlmbs.products.schedule import resolve

DIRTY = "price=dirty"
FIRST_PRICE = """
from xlmbs import call
curve = call("CURVE_BUILD", "2025-04-07", [["type", "tenor", "rate"], ["swap", "5Y", 0.024], ["swap", "30Y", 0.026]])
print(call("MBS_PRICE", "NYK 4 01Oct56", call("HW_MODEL", curve, 0.05, 0.008)))
"""


def row(work, took, allowed, target, error):
    """`allowed` is the target in seconds, from the peer's time in this run."""
    cells = work, _time(took), _time(allowed) if target == "fixed" else target, f"{took / allowed:.2f}", error
    print(f"| {' | '.join(cells)} |", flush=True)


def _time(took):
    if took < 0.0009995:
        return f"{1e6 * took:.3g} µs"
    return f"{took:.2f} s" if took >= 0.9995 else f"{1e3 * took:.3g} ms"


def six_factors(q):
    curve, _, vols = euro_market()
    fitted, bond = call("FHJM_CALIBRATE", curve, vols), call("MBS_BOND", 0.04, "2054-04-01")
    sigma, decays, scales = (call("XLMBS_SHOW", fitted, part) for part in ("sigma", "decays", "scales"))

    def models(count):
        return [call("FHJM_MODEL", curve, np.array(sigma) * nudge, decays, scales) for nudge in nudges(count)]

    one = seconds(lambda model: call("MBS_PRICE", bond, model), models(15))
    error = figures(bond, call("MBS_PRICE", bond, fitted), fitted, "name, standard_error")["standard_error"]
    row("six-factor probit price, new model", one, 1.5 * q, "1.5 Q", f"standard error {error:.3f}")

    model = unpack(fitted).value
    schedule, values = resolve(unpack(bond).value, model.curve.date), []
    plain = seconds(
        lambda seed: values.extend(plain_probit.path_values(model, schedule, 0.0, 2000, seed)), range(4)
    )
    needed = np.var(values) / 0.02**2
    row(
        "the same against plain NumPy",
        one,
        plain * needed / 2000 / 30,
        "NumPy / 30",
        f"NumPy needs {needed:,.0f} paths for 0.02",
    )

    more = [["coupon", "maturity"], *([0.02 + 0.001 * n, f"{2054 - n % 3}-04-01"] for n in range(21))]
    each = (seconds(lambda model: call("MBS_PRICE", more, model), models(5)) - one) / 20
    row("each further bond on those paths", each, q / 10, "Q / 10", "as above")


def calibrations(_):
    curve, quotes, vols = euro_market()
    for name, model, engine, share, target in [
        ("FHJM_CALIBRATE", ql.G2, lambda model: ql.G2SwaptionEngine(model, 6.0, 16), 1, "QuantLib's G2"),
        ("HW_CALIBRATE", ql.HullWhite, ql.JamshidianSwaptionEngine, 1 / 5, "QuantLib's / 5"),
    ]:
        fits = []

        def peer(matrix, model=model, engine=engine, fits=fits):
            twin = peers.Market("2024-03-15", "EUR", quotes)
            fitted = model(twin.discount)
            fits.append(twin.calibrate(fitted, engine(fitted), matrix))

        theirs, ours = in_turn(
            (peer, [scaled(vols, nudge, 1) for nudge in nudges(9)]),
            (partial(call, name, curve), [scaled(vols, nudge, 1) for nudge in nudges(9)]),
        )
        error = shown(call(name, curve, vols), "fit")["rms_error_bp"]
        row(
            f"`{name}`, 280 swaptions",
            ours,
            share * theirs,
            target,
            f"{error:.2f}bp; QuantLib {1e4 * peers.rms_vol_error(fits[-1]):.2f}bp",
        )
        fits.clear()


def curves(_):
    quotes = market("dkk-2021-07-06/ois.csv")
    theirs = seconds(
        lambda table: peers.Market("2021-07-06", "DKK", table), [scaled(quotes, n, 2) for n in nudges(15)]
    )
    ours = seconds(
        lambda table: call("CURVE_BUILD", "2021-07-06", table), [scaled(quotes, n, 2) for n in nudges(50)]
    )
    curve, peer = call("CURVE_BUILD", "2021-07-06", quotes), peers.Market("2021-07-06", "DKK", quotes)
    gap = max(abs(call("CURVE_DF", curve, years) - peer.discount.discount(years)) for years in range(1, 30))
    row("curve from 37 quotes", ours, theirs, "QuantLib's", f"{gap:.0e} from its discount factors")
    took = seconds(lambda years: call("CURVE_DF", curve, years), np.linspace(0.1, 30, 5000).tolist())
    row("`CURVE_DF`", took, 50e-6, "fixed", "")


def start_up(_):
    installed = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # pip leaves compiled modules
    times = []
    for _ in range(8):
        start = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, "-Wignore", "-uc", FIRST_PRICE], stdout=subprocess.PIPE, env=installed
        ) as process:
            float(process.stdout.readline())
            times.append(time.perf_counter() - start)
    took = np.median(times[1:])
    row("a new process to its first price", took, 1.5, "fixed", "")


def main():
    q = seconds(lambda nudge: peers.callable_bullet(960, 0.008 * nudge), nudges(7))
    print(f"Q = {1e3 * q:.0f} ms, with an error of {peers.callable_bullet(960) - 99.322:+.3f}\n")
    print("| work | time | target | time / target | error |\n|---|---|---|---|---|")
    for part in (six_factors, calibrations, curves, start_up):
        part(q)
