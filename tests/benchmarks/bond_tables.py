"""The OAS, bpv and convexity of a table of bonds on a new curve, on one thread and on two.

Every bond has its own pool factor and price. The peak memory needs Linux.
"""

import os
import statistics
import time
from functools import partial
from unittest import mock

import numpy as np

from tests.benchmarks.live_sheet import from_fine_grid, peer, table
from tests.benchmarks.scaling import in_a_new_process, peak_megabytes
from tests.benchmarks.six_factors import key_figures, six_factor_models
from tests.benchmarks.speed import DIRTY
from tests.benchmarks.timing import danish_curves, real_bonds
from xlmbs import call
from xlmbs.core.memory import forget


def hull_white_models(count):
    return [call("HW_MODEL", curve, 0.02, 0.0062) for curve in danish_curves(count)]


def real():
    """The 62 real bonds, which have 20 sets of terms."""
    (header, *bonds), prices, _ = real_bonds(0)
    return [[*header, "pool_factor"], *([*bond, 0.99 - 0.007 * n] for n, bond in enumerate(bonds))], prices


def thousand():
    """Five coupons on 40 maturities. Bonds with the same terms lie 200 rows apart."""
    bonds = [["coupon", "maturity", "pool_factor"]] + [
        [0.005 * (1 + n % 200 // 40), f"{2044 + n % 40 // 4}-{1 + 3 * (n % 4):02}-01", 1 - 0.0006 * n]
        for n in range(1000)
    ]
    spreads = 10 + np.arange(1000) % 51
    return bonds, np.ravel(
        call("MBS_PRICE", bonds, *hull_white_models(0), call("GAIN_MODEL"), spreads, DIRTY)
    )


def timed(work, argument, threads):
    """CPU time on one thread, which other programs hardly change, and elapsed time on two."""
    clock = time.process_time if threads == 1 else time.perf_counter
    with mock.patch.dict(os.environ, XLMBS_THREADS=str(threads)):
        start = clock()
        work(argument)
        return clock() - start


def standard_errors(*arguments):
    errors = key_figures(*arguments, "standard_error")
    return f"standard error {np.median(errors):.3f}, at most {errors.max():.3f}"


def from_fine_grid_on_some(bonds, prices, *models):
    step = len(prices) // 28
    return from_fine_grid(bonds[:1] + bonds[1::step], prices[::step], *models)


def row(name, listed, prepayment, models, repeats, target, error):
    """Returns Q. The cases take turns, so that a slow spell of the machine hits them alike."""
    work, (price_on_tree, nudges), models = (
        partial(table, *listed, prepayment),
        peer(repeats),
        models(2 * repeats),
    )
    work(models[0])
    turns = [
        (timed(price_on_tree, nudge, 1), timed(work, first, 1), timed(work, second, 2))
        for nudge, first, second in zip(nudges[1:], models[1::2], models[2::2], strict=True)
    ]
    q, one, two = map(statistics.median, zip(*turns, strict=True))
    cells = [f"{took:.3g} s = {took / q:.2g} Q" for took in (one, two)] + [f"{one / two:.1f}", target]
    print(f"| {' | '.join([name, *cells, error(*listed, prepayment, models[0])])} |", flush=True)
    forget()
    return q


def peak_of_thousand():
    listed = thousand()
    for model in hull_white_models(1):
        table(*listed, call("GAIN_MODEL"), model)
    return peak_megabytes()


def peak_of_six_factors():
    table(*real(), call("GAIN_MODEL"), *six_factor_models()(0))
    return peak_megabytes()


def main():
    gain, probit, six = call("GAIN_MODEL"), call("PROBIT_MODEL"), six_factor_models()
    one = hull_white_models
    print("| bonds and models | one thread | two | ratio | target | error |\n|---|---|---|---|---|---|")
    qs = [
        row("62, Hull-White, gain model", real(), gain, one, 15, "0.2 Q", from_fine_grid),
        row("62, Hull-White, Stanton", real(), None, one, 7, "2 Q", from_fine_grid),
        row("1,000, Hull-White, gain model", thousand(), gain, one, 5, "1.5 Q", from_fine_grid_on_some),
        row("62, six factors, gain model", real(), gain, six, 3, "5 Q", standard_errors),
        row("62, six factors, probit", real(), probit, six, 3, "5 Q", standard_errors),
    ]
    peaks = [in_a_new_process(each) for each in (peak_of_thousand, peak_of_six_factors)]
    print(
        f"\nQ was {1e3 * min(qs):.0f} to {1e3 * max(qs):.0f} ms. A new process peaks at {peaks[0]:.0f} MB for the "
        f"1,000 bonds, and at {peaks[1]:.0f} MB for six factors."
    )
