"""Timing, and the real markets that the benchmarks run on."""

import os
import statistics
import sys
import time
from pathlib import Path

from tests.tables import columns
from xlmbs import call
from xlmbs.cells.files.reading import read_file
from xlmbs.core.memory import forget

DATA = Path(os.environ.get("XLMBS_TEST_DATA") or Path(__file__).parents[3] / "shared" / "data")


def market(name):
    if not DATA.is_dir():
        sys.exit("The benchmarks need the market data: set XLMBS_TEST_DATA to its folder.")
    return read_file(DATA / name)


def in_turn(*cases, live=False):
    """The median time of each (work, inputs) but on its first input, which warms up. On one thread it is CPU time.

    Only `live` work remembers earlier calls. The cases take turns, so a slow spell of the machine hits them alike.
    """
    clock = time.process_time if os.environ.get("XLMBS_THREADS") == "1" else time.perf_counter
    times = [[] for _ in cases]
    for inputs in zip(*(inputs for _, inputs in cases), strict=True):
        for (work, _), each, taken in zip(cases, inputs, times, strict=True):
            if not live:
                forget()
            start = clock()
            work(each)
            taken.append(clock() - start)
    return [statistics.median(taken[1:]) for taken in times]


def seconds(work, inputs):
    return in_turn((work, inputs))[0]


def nudges(count):
    """Factors next to 1 that no earlier call has seen."""
    return [1 + 1e-6 * (time.perf_counter_ns() % 1000 / 1000 + number) for number in range(count + 1)]


def real_bonds(count):
    """The 62 bonds, their dirty prices, and slightly different Hull-White models on that day's OIS curve."""
    bonds, curve = (
        market("dkk-2021-07-06/callables.csv"),
        call("CURVE_BUILD", "2021-07-06", market("dkk-2021-07-06/ois.csv")),
    )
    models = [call("HW_MODEL", curve, 0.02, 0.0062 * nudge) for nudge in nudges(count)]
    return bonds, columns(bonds)["dirty_price"].astype(float), models


def danish_curves(count):
    """That many curves next to the OIS curve of the real bonds' day, and one to warm up on."""
    quotes = market("dkk-2021-07-06/ois.csv")
    return [call("CURVE_BUILD", "2021-07-06", scaled(quotes, nudge, 2)) for nudge in nudges(count)]


def euro_market():
    """The curve of 2024-03-15, its quotes and its 280 swaptions."""
    quotes = market("eur-2024-03-15/ois.csv")
    return (
        call("CURVE_BUILD", "2024-03-15", quotes, None, "currency=EUR"),
        quotes,
        market("eur-2024-03-15/swaptions.csv"),
    )


def scaled(table, factor, first):
    """A table with its numbers, from one column on, multiplied."""
    return [table[0], *([*row[:first], *(float(cell) * factor for cell in row[first:])] for row in table[1:])]
