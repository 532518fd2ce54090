"""How time and memory grow with bonds, paths and history. It needs Linux for the peak memory."""

import multiprocessing
import re
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tests.benchmarks.timing import euro_market, in_turn, market, nudges, real_bonds, scaled
from xlmbs import XlmbsWarning, call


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


def peak_megabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def _measured(case):
    """Seconds at the usual size and at ten times it, and the peak memory in MB."""
    return *in_turn(case(1), case(10)), peak_megabytes()


def in_a_new_process(work, *arguments):
    quietly = {"initializer": warnings.simplefilter, "initargs": ("ignore", XlmbsWarning)}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), **quietly) as pool:
        return pool.submit(work, *arguments).result()


def main():
    print("| work | usual | ten times | ratio | peak memory |\n|---|---|---|---|---|")
    for name, case in [
        ("62 bonds, Stanton: OAS, bpv, convexity", key_figures),
        ("the same with the probit", probit_bonds),
        ("8,192 paths of six factors: one price, on a new seed", paths),
        ("1,264 days of 51 tenors: `FHJM_ESTIMATE`", history),
    ]:
        usual, large, memory = in_a_new_process(_measured, case)
        print(
            f"| {name} | {usual:.3g} s | {large:.3g} s | {large / usual:.1f} | {memory:.0f} MB |", flush=True
        )
