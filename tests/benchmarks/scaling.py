"""How time and memory grow with threads, bonds, paths and history. It needs Linux for the peak memory."""

import multiprocessing
import os
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from tests.benchmarks.kernels import multiply_adds
from tests.benchmarks.timing import euro_market, in_turn, market, nudges, real_bonds, scaled
from xlmbs import call
from xlmbs.core.memory import forget
from xlmbs.core.threads import parallel_map


def key_figures(times, prepayment=None, repeats=7):
    bonds, prices, models = real_bonds(repeats)
    bonds, prices = [bonds[0], *bonds[1:] * times], np.outer(nudges(times - 1), prices).ravel()

    def work(model):
        return call("MBS_FIGURES", bonds, prices, model, prepayment, "oas, bpv, convexity", "price=dirty")

    return work, models


def paths(times):
    """Each on a new seed: the random numbers of the usual size would otherwise be remembered."""
    curve, _, vols = euro_market()
    models = [call("FHJM_CALIBRATE", curve, scaled(vols, nudge, 1)) for nudge in nudges(3)]

    def work(number):
        options = f"paths={8192 * times}; seed={times * number}"
        return call("MBS_PRICE", "NYK 4 01Oct54", models[number], None, 0, options)

    return work, range(len(models))


def history(times):
    header, *rows = market("history/gbp-forward-daily.csv")
    rows = [[day + 1, *rows[day % len(rows)][1:]] for day in range(len(rows) * times)]
    tables = [scaled([header, *rows], nudge, 1) for nudge in nudges(5)]
    return lambda table: call("FHJM_ESTIMATE", table, None, "rates=forward"), tables


def probit_bonds(times):
    return key_figures(times, call("PROBIT_MODEL"), repeats=3)


def _measured(case):
    usual, large = in_turn(case(1), case(10))
    return usual, large, int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def in_a_new_process(case):
    """Seconds at the usual size and at ten times it, and the peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, case).result()


def on_threads(count, work, inputs):
    def run(each):
        with mock.patch.dict(os.environ, XLMBS_THREADS=str(count)):
            return work(each)

    return run, inputs


def bare_arithmetic():
    return lambda x: parallel_map(lambda _: multiply_adds(20_000_000, x), range(4)), np.linspace(0.4, 0.5, 15)


def threads():
    print("| work | one thread | two | ratio | identical |\n|---|---|---|---|---|")
    for name, case in [
        ("62 bonds, Stanton: OAS, bpv, convexity", partial(key_figures, 1, None, 41)),
        ("the same with the probit", partial(probit_bonds, 1)),
        ("bare arithmetic: what the machine gives", bare_arithmetic),
    ]:
        (shared, inputs), (_, others) = case(), case()  # one work, as each nudges its own prices
        cases = [on_threads(1, shared, inputs), on_threads(2, shared, others)]
        (one, two), (first, second) = in_turn(*cases), (forget() or work(cases[0][1][0]) for work, _ in cases)
        same = "yes" if first == second else "NO"
        print(f"| {name} | {one:.2f} s | {two:.2f} s | {one / two:.2f} | {same} |", flush=True)


def sizes():
    print("| work | usual | ten times | ratio | peak memory |\n|---|---|---|---|---|")
    for name, case in [
        ("62 bonds, Stanton: OAS, bpv, convexity", key_figures),
        ("the same with the probit", probit_bonds),
        ("8,192 paths of six factors: one price, on a new seed", paths),
        ("1,264 days of 51 tenors: `FHJM_ESTIMATE`", history),
    ]:
        usual, large, memory = in_a_new_process(case)
        print(
            f"| {name} | {usual:.3g} s | {large:.3g} s | {large / usual:.1f} | {memory:.0f} MB |", flush=True
        )


def main():
    threads()
    print()
    sizes()
