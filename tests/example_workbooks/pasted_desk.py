"""The desk workbook with a user's data pasted in."""

import io
from datetime import date
from functools import cache

import openpyxl
from openpyxl.utils import range_boundaries
from pytest import approx

from tests.tables import records
from xlmbs import call
from xlmbs.cells.files.reading import read_file
from xlmbs.cells.scalars.numbers import is_number, number
from xlmbs.example_workbooks.desk import build
from xlmbs.functions.desk.screens import BOOK, MARKET

DAY = date(2021, 7, 6)
# These tables have no fixed name, as they must outlast the deleting of rows.
AREAS = {
    "list": ("Bonds", "B6:O1005"),
    "ois_quotes": ("Quotes", "B6:D65"),
    "swaps_quotes": ("Quotes", "F6:H65"),
    "swaption_vols": ("Quotes", "N6:AC30"),
}
LIST = (
    "isin",
    "name",
    "price",
    "dirty",
    "nominal",
    "portfolio",
    "benchmark",
    "factor",
    "drawing",
    "term",
    "held_on",
)
CLEARED = {name: [] for name in ("ois_quotes", "swaption_vols", "xlmbs_desk_fixings", "xlmbs_desk_trades")}
FLAT = CLEARED | {"swaps_quotes": [["type", "tenor", "rate"], ["zero", "10Y", 0.001]], "given_sigma": 62}


@cache
def _opened():
    return openpyxl.load_workbook(io.BytesIO(build()))


def pasted(**ranges):
    """Each named range is cleared, and gets its value or rows. The rows of `list` are dictionaries.

    openpyxl saves every array with a fixed size, so this is the workbook of an Excel that does not spill.
    """
    book, before = _opened(), {}
    for name, rows in ranges.items():
        ((title, address),) = [AREAS[name]] if name in AREAS else book.defined_names[name].destinations
        left, top, right, bottom = range_boundaries(address)
        sheet = book[title]
        # iter_rows would make a cell of every blank.
        values = {(r, c): None for r, c in sheet._cells if top <= r <= bottom and left <= c <= right}
        for r, row in enumerate(rows if isinstance(rows, list) else [[rows]], top):
            cells = map(row.get, LIST) if name == "list" else row
            values |= {(r, c): None if value == "" else value for c, value in enumerate(cells, left)}
        for (r, c), value in values.items():
            cell = sheet.cell(r, c)
            assert r <= bottom and c <= right and cell.data_type != "f"
            before[cell], cell.value = cell.value, value
    content = io.BytesIO()
    book.save(content)
    for cell, value in before.items():
        cell.value = value
    return content.getvalue()


def real(data, name):
    rows = read_file(data / f"{name}.csv")
    return [[number(cell) if is_number(cell) else cell for cell in row] for row in rows]


def real_market(data):
    """The day has no volatilities, so kappa and sigma are assumed."""
    quotes = {"ois_quotes": real(data, f"dkk-{DAY}/ois"), "swaps_quotes": real(data, f"dkk-{DAY}/swap")}
    return CLEARED | quotes | {"trade_date": DAY, "given_kappa": 0.02, "given_sigma": 62}


def real_bonds(data):
    """The 62 callables at their dirty prices, each held."""
    return [
        {
            "isin": row["isin"],
            "name": row["name"],
            "dirty": row["dirty_price"],
            "nominal": 1e6 * row["nominal_bn"],
        }
        for row in records(real(data, f"dkk-{DAY}/callables"))
    ]


def filled(rows):
    """A table without its empty rows, and with None for each empty cell."""
    rows = [[None if cell == "" else cell for cell in row] for row in rows]
    return [row for row in rows if any(cell is not None for cell in row)]


def marked(book):
    """What the sheet Checks asks the user to look at."""
    return [
        (subject, text) for level, subject, text in book.values("findings") if level in ("look", "failed")
    ]


def near(cells):
    return [approx(cell, rel=1e-6, abs=1e-5) if type(cell) is float else cell or None for cell in cells]


def assert_equals_the_functions(values, table, model, prepayment):
    """`values` gives a named range, and `table` has the list's name, pool_factor, nominal and clean price."""
    figures = ["name", "clean_price", "oas", "bpv", "convexity", "vega", "prepayment_1"]
    header, *rows = filled(values("market"))
    assert header == list(MARKET)
    expected = call("MBS_FIGURES", table, [row[3:] for row in table], model, prepayment, [figures])
    shown = [[row[header.index(name)] for name in figures] for row in rows]
    assert shown == [
        [approx(cell, abs=1e-5) if type(cell) is float else cell for cell in row] for row in expected[1:]
    ], shown
    held = [row for row in table if row[2]]
    *holdings, total = records(call("MBS_PORTFOLIO", held, model, prepayment))
    assert [row[:9] for row in filled(values("book"))[1:]] == [
        near(map(row.get, BOOK[:9])) for row in holdings
    ]
    shown = filled(values("groups"))[0]
    assert [shown[1], *shown[3:9]] == near(total[name] for name in (BOOK[1], *BOOK[3:9]))
    buckets = call("MBS_PORTFOLIO", held, model, prepayment, "buckets")[1:]
    assert [row[:3] for row in filled(values("buckets"))] == list(map(near, buckets))
