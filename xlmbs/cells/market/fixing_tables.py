"""Tables of fixings, and the names of the indices in them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from xlmbs.cells.handles import handle_of, is_handle
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, Table, find_table, is_hole, missing_headers
from xlmbs.cells.values import Cell, Grid, is_single
from xlmbs.core.errors import require
from xlmbs.market.fixings import OVERNIGHT, Fixings, IndexFixings, index_name

_FAMILIES = r"CIBOR|CITA|EURIBOR"
_MONTHS = r"(12|[136])"
TERM_INDEX = re.compile(
    rf"(?:(?<![\w.,]){_MONTHS} ?M[- ]?({_FAMILIES})|({_FAMILIES})[- ]?0?{_MONTHS}(?: ?M(?![A-Z]))?(?![0-9]))"
)
_TICKER = re.compile(r"(CIBO|EUR0)(01|03|06|12)M")
_BESIDE_A_NAME = re.compile(r"^(?:DKK|EUR) | INDEX$")
_SYNONYMS = {
    "date": ("dato", "fixing_date", "day"),
    "index": ("name", "reference_rate", "referencerente", "indeks", "ticker"),
    "rate": ("fixing", "value", "rente", "sats", "px_last"),
}
_KNOWN = "CIBOR, CITA or EURIBOR with its months, DESTR or ESTR"

_handle = handle_of(Fixings, "a table of fixings, or a handle from FIXINGS")


def index_of(cell: Cell) -> str | None:
    """Returns our name of the index that a cell names, such as CIBOR3M for "3M Cibor", or None."""
    text = " ".join(cell[:60].upper().replace("_", " ").split()) if isinstance(cell, str) else ""
    text = _BESIDE_A_NAME.sub("", text.replace("€", "E"))
    if ticker := _TICKER.fullmatch(text):
        return index_name("CIBOR" if ticker[1] == "CIBO" else "EURIBOR", int(ticker[2]))
    if match := TERM_INDEX.fullmatch(text):
        return index_name(match[2] or match[3], int(match[1] or match[4]))
    return text if text in OVERNIGHT.values() else None


def index_months(cell: Cell) -> int | None:
    """Returns the months of the rate that a cell names, as CIBOR3M or just 3M does, or None."""
    text = index_of(cell) or (cell.upper().replace(" ", "") if isinstance(cell, str) else "")
    match = re.fullmatch(rf"(?:{_FAMILIES})?{_MONTHS}M", text)
    return int(match[1]) if match else None


def read_fixings(grid: Grid) -> Fixings:
    """Returns the fixings in a table of date, index and rate, in one with a column for each index, or in a handle."""
    if is_single(grid) and is_handle(grid[0][0]):
        return _handle(grid[0][0])
    listed: dict[str, list[tuple[Row, str]]] = defaultdict(list)
    unread = {}
    for name, row, column in _entries(grid):
        if index := index_of(name):
            listed[index].append((row, column))
        else:
            unread[name[:60]] = True
    require(listed, f"found no fixings of {_KNOWN}" + f", only of {', '.join([*unread][:5])}" * bool(unread))
    unit = numbers.unit_of_rates([row.cells[column] for own in listed.values() for row, column in own])
    return Fixings(tuple(_rates(index, listed[index], unit) for index in sorted(listed)), tuple(unread))


def _entries(grid: Grid) -> Iterator[tuple[str, Row, str]]:
    """Yields each rate's index as it is written, its row and its column. A blank rate is a holiday."""
    if table := find_table(grid, ["date", "index", "rate"], synonyms=_SYNONYMS):
        filled = (row for row in table.rows if not is_hole(row.cells["rate"]))
        yield from ((row.read("index", words.text), row, "rate") for row in filled)
        return
    table = _wide(grid)
    for column in table.columns:
        if column != "date":
            yield from ((column, row, column) for row in table.rows if not is_hole(row.cells[column]))


def _wide(grid: Grid) -> Table:
    dated = find_table(grid, ["date"], synonyms=_SYNONYMS)
    if dated is None or (not any(map(index_of, dated.headers)) and "str" not in dated.headers):
        raise missing_headers(grid, "date, index and rate; or date and then indices such as CIBOR3M")
    others = [name for at, name in enumerate(dated.headers) if name and at != dated.positions["date"]]
    names = {"estr" if name == "str" else name: (name,) for name in others}  # a header's € is not kept
    return find_table(grid, ["date"], names, _SYNONYMS | names) or dated


def _rates(index: str, entries: list[tuple[Row, str]], unit: str) -> IndexFixings:
    by_day: dict[int, float] = {}
    for row, column in entries:
        day = row.read("date", dates.day).toordinal()
        rate = round(row.read(column, lambda cell: numbers.rate(numbers.with_unit(cell, unit))), 12)
        require(
            by_day.setdefault(day, rate) == rate,
            f"row {row.number}: {index} has two different rates for {date.fromordinal(day)}",
        )
    return IndexFixings.of(index, by_day)
