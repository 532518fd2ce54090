"""The gain model's record in docs/gain.md: python -m tests.benchmarks.gain_record [forecasts] [prices]"""

import sys

import numpy as np

from tests.benchmarks.timing import DATA, market
from tests.fitting.prepayment import real
from tools import estimate
from xlmbs import call


def forecasts():
    print(
        "| model | terms ahead | both | NYK 5% 2035 | by coupon |, each with the error of repeating the last term"
    )
    flat = [["weight", "top", "mean", "width"], *([1 / 3, top, 0.1, 0.05] for top in (0.5, 0.2, 0.05))]
    plain = f"prior={call('GAIN_MODEL', None, flat, 'memory=0.5')}"
    for family, options, aheads in [
        ("gain", "", (1, 4)),
        ("gain", plain, (1,)),
        ("stanton", "", (1, 4)),
        ("probit", "", (1, 4)),
    ]:
        for ahead in aheads:
            found = real.yearly_refits(DATA, family, ahead, options)
            kept = (
                lambda _: True,
                lambda bond: bond == estimate.OFFICIAL,
                lambda bond: bond != estimate.OFFICIAL,
            )
            cells = ["{:.2f} ({:.2f})".format(*real.errors(found, keep)) for keep in kept]
            print(
                f"| {family}{', plain prior' * bool(options)} | {ahead} | {' | '.join(cells)} | {len(found)} terms",
                flush=True,
            )
    print("April 2024:", np.round(real.april_2024(DATA, call("GAIN_MODEL")), 1))
    for name, options in (("with", None), ("without", "memory=0")):
        found = real.notices(DATA, call("GAIN_MODEL", None, None, options))
        print(
            f"notices and the model alone, {name} its last error:",
            {k: np.round(v, 2).tolist() for k, v in found.items()},
        )


def prices():
    models = {
        "gain": call("GAIN_MODEL"),
        "no premium": call("GAIN_MODEL", None, None, "premium=0"),
        "Stanton": None,
    }
    for name, model in models.items():
        gaps = estimate.nordea_gaps(DATA / "dkk-2021-h1", model)
        print(
            f"Nordea, {name}:",
            np.sqrt(np.mean(gaps**2, axis=0)).round(2),
            "largest",
            np.abs(gaps).max(axis=0).round(2),
        )
    for day in (real.july_2021(DATA), real.september_2022(DATA)):
        spread = call("REFI_SPREAD", day[0], day[1][:, None], day[3], day[4])
        print(f"spread {spread:.0f}bp:", real.scatter(day, call("GAIN_MODEL", spread)), flush=True)


if __name__ == "__main__":
    market("prepayments/curves-proxy.csv")
    for name in sys.argv[1:] or ["forecasts", "prices"]:
        {"forecasts": forecasts, "prices": prices}[name]()
