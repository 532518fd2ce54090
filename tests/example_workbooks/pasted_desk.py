"""The desk workbook with a user's data pasted in."""

import io
import warnings
from datetime import date
from functools import cache

import numpy as np
import openpyxl
from openpyxl.utils import range_boundaries
from pytest import approx

from tests.tables import records
from xlmbs import call
from xlmbs.cells.files.reading import read_file
from xlmbs.cells.scalars.numbers import is_number, number
from xlmbs.example_workbooks.desk import build

DAY = date(2021, 7, 6)
ASSUMED = {"given_kappa": 0.02, "given_sigma": 62}  # the day has no volatilities
LIST = ("isins", "names", "clean", "dirty", "nominals", "factors", "drawings")


@cache
def _opened():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Print area")  # it drops those that are formulas
        return openpyxl.load_workbook(io.BytesIO(build()))


def pasted(**ranges):
    """Each named range is cleared, and gets its value or rows.

    openpyxl saves every array with a fixed size, so this is the workbook of an Excel that does not spill.
    """
    book, before = _opened(), {}
    for name, rows in ranges.items():
        ((title, address),) = book.defined_names[name].destinations
        left, top, right, bottom = range_boundaries(address)
        sheet = book[title]
        # iter_rows would make a cell of every blank.
        values = {(r, c): None for r, c in sheet._cells if top <= r <= bottom and left <= c <= right}
        for r, row in enumerate(rows if isinstance(rows, list) else [[rows]], top):
            values |= {(r, c): None if value == "" else value for c, value in enumerate(row, left)}
        for (r, c), value in values.items():
            cell = sheet.cell(r, c)
            assert r <= bottom and c <= right and cell.data_type != "f"
            before[cell], cell.value = cell.value, value
    content = io.BytesIO()
    book.save(content)
    for cell, value in before.items():
        cell.value = value
    return content.getvalue()


def listed(rows):
    """The ranges of the sheet Bonds, from rows that have the first of its columns."""
    return {
        f"given_{name}": [[row[at] if at < len(row) else None] for row in rows]
        for at, name in enumerate(LIST)
    }


def real(data, name):
    return [
        [number(cell) if is_number(cell) else cell for cell in row]
        for row in read_file(data / f"dkk-{DAY}" / f"{name}.csv")
    ]


def real_market(data):
    return {
        "trade_date": DAY,
        "ois_quotes": real(data, "ois"),
        "swaps_quotes": real(data, "swap"),
        "swaption_vols": [],
        **ASSUMED,
    }


def real_bonds(data):
    """The callables at their dirty prices, each held, and then the bullets and the government bonds."""
    callables = [
        [row["isin"], row["name"], None, row["dirty_price"], 1e6 * row["nominal_bn"], None]
        for row in records(real(data, "callables"))
    ]
    others = [
        [None, row["name"], row["quote"], None, None, None]
        for name in ("bullets", "government")
        for row in records(real(data, name))
    ]
    return callables + others


def filled(book, name):
    """A named table without its empty rows, and with None for each empty cell."""
    rows = [[None if cell == "" else cell for cell in row] for row in book.values(name)]
    return [row for row in rows if any(cell is not None for cell in row)]


def same(rows):
    return [
        [
            None if cell == "" else approx(cell, rel=1e-7, abs=1e-5) if type(cell) is float else cell
            for cell in row
        ]
        for row in rows
    ]


def assert_equals_the_functions(book, rows, market):
    """Every table of a calculated workbook that has these `rows` and the real market."""
    ois = call("CURVE_BUILD", DAY, market["ois_quotes"])
    curve = call("CURVE_BUILD", DAY, market["swaps_quotes"], ois)
    model = call("HW_MODEL", curve, 0.02, 0.0062)
    table = [["isin", "name", "nominal", "pool_factor", "price"]]
    for isin, name, clean, dirty, nominal, factor in rows:
        table.append([isin, name, nominal, factor, clean or dirty - call("MBS_ACCRUED", name, DAY)])
    prices = [row[4:] for row in table]
    gain = call("GAIN_MODEL", call("REFI_SPREAD", table, prices, curve))
    assert book.errors == []

    screen = filled(book, "market_figures")
    assert screen == same(call("MBS_FIGURES", table, prices, model, gain, [screen[0]]))
    callables = [table[0], *(row for row in table[1:] if row[0])]
    quoted = [row[4:] for row in callables]
    implied = call("PREPAY_IMPLY", callables, quoted, model, gain)
    spreads = np.array(call("MBS_OAS", callables, quoted, model, implied))
    assert filled(book, "cheap_by") == approx(spreads - spreads.mean(), abs=1e-3)

    held = [row for row in table if row[2]]
    priced = held, [row[4:] for row in held], model, gain
    scenarios = filled(book, "scenarios")
    for name, expected in {
        "book": call("MBS_PORTFOLIO", held, model, gain),
        "gains": call("MBS_SCENARIOS", *priced, scenarios, "result=money"),
        "returns": call("MBS_HORIZON", *priced, "3M", scenarios, "result=money"),
    }.items():
        assert filled(book, name) == same(expected[:-1])
        assert filled(book, f"{name}_total")[0][1 - len(expected[0]) :] == same(expected)[-1][1:]
    for part in ("buckets", "hedges"):
        assert filled(book, part) == same(call("MBS_PORTFOLIO", held, model, gain, part))
    return model, gain
