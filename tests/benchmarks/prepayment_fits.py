"""The figures of docs/prepayment-fits.md: python -m tests.benchmarks.prepayment_fits [NAME ...]."""

import sys
import time

import numpy as np

import xlmbs
from tests.fitting.prepayment import panels
from tests.fitting.prepayment.test_probit_fit import probit_covers
from xlmbs.core.progress import listening


def timed(name, *args):
    wall, cpu = time.perf_counter(), time.process_time()
    result = xlmbs.call(name, *args)
    return result, time.perf_counter() - wall, time.process_time() - cpu


def stanton():
    history, reports = panels.stanton_history(84, 80, (0.5773, 0.3, 3.0)), []  # this compiles the kernels too
    with listening(lambda done, doing: reports.append(done)):
        fit, wall, cpu = timed(
            "STANTON_FIT", history, panels.flat_curves(80), None, "kappa=0.03; sigma=0.007"
        )
    print(f"84 pools, 80 terms: {wall:.1f} s, {cpu:.1f} s of CPU, {len(reports)} progress reports")
    print(panels.part(fit, "estimates"))


def coverage():
    covered = [probit_covers(seed) for seed in range(500)]
    print("probit, 500 panels:", np.mean(covered, axis=0))


def rode():
    covered = []
    for seed in range(100):
        found = panels.part(xlmbs.call("STANTON_FIT", panels.rode_experiment(seed)), "estimates")
        truth = {"intensity": 0.5, "alpha": 2, "beta": 5}
        covered.append([found[name][1] <= value <= found[name][2] for name, value in truth.items()])
        if not seed:
            print(found)
    print("Rode's experiment, 100 pools:", np.mean(covered, axis=0))


def boosted():
    data = panels.probit_history(panels.probit_panel()), panels.flat_curves(28)
    rates = xlmbs.call("HW_MODEL", xlmbs.call("CURVE_BUILD", "2025-04-07", 0.03), 0.03, 0.007)
    seconds = {}
    for name in ("PROBIT_FIT", "BOOSTED_FIT"):
        fit, _, cpu = timed(name, *data)
        seconds[name] = min(timed("MBS_PRICE", "NYK 4 01Oct56", rates, fit)[2] for _ in range(5))
        print(
            f"{name}: {cpu:.1f} s of CPU to fit, {1000 * seconds[name]:.0f} ms to price, {len(fit)} characters"
        )
        risk = [
            xlmbs.call("MBS_FIGURES", "NYK 4 01Oct56", 100, rates, fit, "bpv, convexity", f"seed={seed}")[1]
            for seed in range(6)
        ]
        print(
            "  bpv and convexity:", np.mean(risk, axis=0), "deviations by seed:", np.std(risk, axis=0, ddof=1)
        )
    print(f"pricing, boosted over probit: {seconds['BOOSTED_FIT'] / seconds['PROBIT_FIT']:.1f}")


if __name__ == "__main__":
    for each in (stanton, coverage, rode, boosted):
        if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
            each()
