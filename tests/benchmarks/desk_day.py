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
    many = []
    for number, (isin, name, clean, dirty, _) in enumerate(islice(cycle(real), ROWS)):
        move = number / 1e4  # so that no two rows are alike
        many.append(
            [isin, name, clean and clean + move, dirty and dirty + move, 1e6 if number % 10 == 9 else None]
        )
    recalculate(pasted(**market, **listed(real[:3])))  # loads the kernels
    for label, rows in (("88 real bonds, 62 held", real), (f"{ROWS:,} rows, {ROWS // 10} held", many)):
        assert_equals_the_functions(timed(label, pasted(**market, **listed(rows))), rows, market)
        timed("  with the slow parts off", pasted(**market, **listed(rows), **dict.fromkeys(SWITCHES, "no")))


if __name__ == "__main__":
    main()
