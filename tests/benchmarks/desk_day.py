"""The desk workbook with a real day and with 1,000 rows: python -m tests.benchmarks.desk_day.

Each is checked against the functions called directly. The times are CPU seconds of `xlmbs recalc`'s work.
"""

import time
from itertools import cycle, islice

from tests.benchmarks.timing import DATA
from tests.example_workbooks.pasted_desk import (
    assert_equals_the_functions,
    listed,
    pasted,
    real_bonds,
    real_market,
)
from xlmbs.example_workbooks.desk.layout import ROWS
from xlmbs.example_workbooks.desk.pasting import SWITCHES
from xlmbs.hosts.headless.recalc import recalculate


def timed(label, content):
    within = 0.0

    def call(function, args):
        nonlocal within
        began = time.process_time()
        result = function(*args)
        within += time.process_time() - began
        return result

    began = time.process_time()
    book = recalculate(content, call)
    print(
        f"{label}: {time.process_time() - began:.1f} s, of which {within:.1f} s in the functions", flush=True
    )
    assert book.errors == []
    return book


def main():
    market, real = real_market(DATA), real_bonds(DATA)
    # Prices and pool factors differ, so that no callable row can use what was remembered of another.
    many = [
        [isin, name, clean and clean + row / 1e4, dirty and dirty + row / 1e4, 1e6, dirty and 1 - row / 2e3]
        for row, (isin, name, clean, dirty, *_) in enumerate(islice(cycle(real), ROWS))
    ]
    recalculate(pasted(**market, **listed(real[:3])))  # loads the kernels
    for label, rows in (("88 real bonds, 62 held", real), (f"{ROWS:,} rows, all held", many)):
        assert_equals_the_functions(timed(label, pasted(**market, **listed(rows))), rows, market)
        quick = market | dict.fromkeys(SWITCHES, "no") | {"given_sigma": 63}  # on a model that is new again
        timed("  with the slow parts off", pasted(**quick, **listed(rows)))


if __name__ == "__main__":
    main()
