"""The desk workbook's speed: XLMBS_THREADS=1 python -m tests.benchmarks.desk_day [ROWS ...]. Times are CPU seconds.

A price edit goes through xlwings' own CallUDF, with the ranges that Excel would send. The desk's file has a year of
made-up moves and the same bonds at the close before, so every screen is at work.
"""

import importlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from tests import peers
from tests.benchmarks.timing import DATA
from tests.example_workbooks.pasted_desk import DAY, pasted, real_bonds, real_market
from tests.example_workbooks.price_edit import calls_of, cells_in, dirtied, formulas
from tests.hosts.excel.com import in_cells, to_com, xlwings_server
from xlmbs import __version__, call
from xlmbs.cells.values import to_grid
from xlmbs.functions import FUNCTIONS
from xlmbs.hosts.desk.adding import add
from xlmbs.hosts.desk.storing import Given
from xlmbs.hosts.excel.wire import UNFINISHED
from xlmbs.market.calendars import add_bank_days


def seconds(work, *args):
    began = time.process_time()
    work(*args)
    return time.process_time() - began


def desk_file(path, market, rows):
    days, tenors = [add_bank_days(DAY, -back, "DKK") for back in range(251, 0, -1)], [1, 2, 5, 10, 20, 30]
    zeros = np.array(call("CURVE_ZERO", call("CURVE_BUILD", DAY, market["ois_quotes"]), [tenors]))
    walk = np.random.default_rng(1).normal(0, 3e-4, (len(days), 1)).cumsum(axis=0)[::-1] + zeros
    given = Given(settings={"kappa": "0.02", "sigma": "62bp", "prepayment": "gain", "refi_spread": "93"})
    curves = [[day, *rates] for day, rates in zip(days, walk.tolist(), strict=True)]
    given.read("curves", to_grid([["date", *(f"{each}Y" for each in tenors)], *curves]))
    closes = [[days[-1], *map(row.get, ("name", "dirty", "nominal", "portfolio", "factor"))] for row in rows]
    given.read(
        "closes", to_grid([["date", "name", "dirty_price", "nominal", "portfolio", "pool_factor"], *closes])
    )
    add(path, given)
    return str(path)


def one_edit(server, count, folder):
    market = real_market(DATA)
    # Prices and pools differ, so that no row can use what was remembered of another.
    rows = [
        row | {"dirty": row["dirty"] + at // 62 / 100, "factor": 1 - at / 2e3, "portfolio": f"P{at // 62}"}
        for at, row in enumerate(islice(cycle(real_bonds(DATA)), count))
    ]
    market["given_file"] = desk_file(Path(folder, f"{count}.sqlite"), market, rows)
    content = pasted(**market, list=rows)
    texts = dirtied(formulas(content), "Bonds", "E16")
    began = time.process_time()
    calls = calls_of(content, texts)
    cold, dirty = time.process_time() - began, rows[10]["dirty"]
    old = dirty, next(args[1][11][4] for name, args in calls if name == "DESK_VIEW")

    def edited(cell, by):
        if isinstance(cell, list):
            return [edited(each, by) for each in cell]
        return cell + by if cell in old else cell

    edits = [[(name, edited(args, by)) for name, args in calls] for by in (0, 0.05, 0.1, 0.15)]

    def send(sent):
        for name, args in sent:
            while server.CallUDF("xlmbs.hosts.excel.udfs", name, args) == UNFINISHED:
                pass

    origin = ((__version__, "desk.xlsx/Workings/1/1/0/0/=", False, False),)
    sent = [[(name, (origin, None, *to_com(in_cells(args)))) for name, args in each] for each in edits]
    _, *warm = (seconds(send, each) for each in sent)
    jobs = sum(FUNCTIONS[name].job for name, _ in edits[1])
    print(
        f"{count:,} rows, all held: a price edit makes {len(edits[1])} calls and {jobs} jobs, sends "
        f"{cells_in(edits[1]):,} cells and takes {statistics.median(warm):.2f} s; all of it takes {cold:.0f} s",
        flush=True,
    )


def main():
    q = statistics.median(seconds(peers.callable_bullet, 960) for _ in range(5))
    shipped = Path(__file__).parents[2] / "workbooks" / "desk.xlsx"
    with tempfile.TemporaryDirectory() as folder, xlwings_server() as server:
        subprocess.run(
            [sys.executable, "-m", "xlmbs", "recalc", shipped, "-o", f"{folder}/a.xlsx"], check=True
        )
        spent = os.times().children_user + os.times().children_system
        print(
            f"Q = {q:.3f} s. {len(formulas(shipped.read_bytes()))} formulas; recalc takes {spent / q:.1f} Q"
        )
        importlib.reload(importlib.import_module("xlmbs.hosts.excel.udfs"))
        for count in map(int, sys.argv[1:] or (62, 1000)):
            one_edit(server, count, folder)


if __name__ == "__main__":
    main()
