"""Tables of curve quotes and of curve shifts."""

import re
from dataclasses import dataclass, field, replace
from datetime import date
from typing import cast, get_args

from xlmbs.cells.market.histories import read_compounding
from xlmbs.cells.market.instrument_names import TYPE_SYNONYMS, Instrument, instrument, period
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, Table, find_table, read_table
from xlmbs.cells.values import Cell, Grid, is_single, unexpected
from xlmbs.core.arrays import floats
from xlmbs.core.errors import located, require
from xlmbs.market.calendars import Currency
from xlmbs.market.curve import Curve, Shift
from xlmbs.market.quotes import FLOATING_MONTHS, Quote, QuoteType
from xlmbs.market.tenor import Tenor, When, to_years
from xlmbs.market.zero_rates import Compounding, continuous

_quote_type = words.choice(get_args(QuoteType), "type", **TYPE_SYNONYMS)
_COLUMNS = ("weight", "unit", "compounding")
_CONVENTIONS = re.compile(r"day_?count|convention|basis|frequency|freq|index|rentekonvention")
_WEIGHTLESS = "its weight is zero"


@dataclass(frozen=True)
class QuoteList:
    quotes: list[Quote]
    currency: Currency | None = None  # as the names give it
    unused: list[tuple[str, str]] = field(default_factory=list)  # names, and why
    compounding: dict[Quote, Compounding] = field(
        default_factory=dict
    )  # of the zero rates whose row gives it

    def continuous(self, today: date, compounding: Compounding | None) -> list[Quote]:
        """With every zero rate made continuous. `compounding` is that of the rows that give none."""
        zeros = [quote for quote in self.quotes if quote.type == "zero"]
        require(
            zeros or not compounding, "the option compounding is for zero rates, and the quotes have none"
        )
        require(
            not compounding or set(self.compounding.values()) <= {compounding},
            "the option compounding disagrees with the column",
        )

        def converted(quote: Quote) -> Quote:
            own = self.compounding.get(quote, compounding or "continuous")
            return replace(quote, rate=float(continuous(quote.rate, own, to_years(quote.end, today))))

        return [converted(quote) if quote.type == "zero" else quote for quote in self.quotes]


def read_quotes(grid: Grid) -> QuoteList:
    """A table of type, tenor and rate, or of name and rate; or one flat rate."""
    if is_single(grid):
        return QuoteList([Quote("zero", Tenor(12), numbers.rate(grid[0][0]))])
    named = find_table(grid, ["name", "rate"], _COLUMNS)
    if named and named.rows and not _has_types(find_table(grid, ["type", "tenor", "rate"])):
        return _by_name(named)
    table = read_table(grid, ["type", "tenor", "rate"], ["start", *_COLUMNS])
    rows = [row for row in table.rows if not _is_weightless(row)]
    unused = [(f"row {row.number}", _WEIGHTLESS) for row in table.rows if _is_weightless(row)]
    return _quote_list(table, [(row, _instrument(row)) for row in rows], unused)


def _is_weightless(row: Row) -> bool:
    return row.has("weight") and not row.read("weight", numbers.number)


def _has_types(table: Table | None) -> bool:
    """A column headed instrument may hold types or whole names."""
    return table is not None and not any(map(str.isdigit, str(table.column("type")[-1])))


def _by_name(table: Table) -> QuoteList:
    """An export lists a bank's whole curve family. Ours is the six-month curve, so other indices are left out."""
    instruments = table.read("name", instrument)
    currencies = {each.currency for each in instruments} - {None}
    require(len(currencies) <= 1, "the names are in more than one currency")
    types = {each.type for each in instruments}
    require(not {"swap", "ois"} <= types, "the names mix swaps and OIS; build a curve from each")
    used, unused = [], []
    for row, each in zip(table.rows, instruments, strict=True):
        if _is_weightless(row):
            unused.append((row.read("name", words.text), _WEIGHTLESS))
        elif each.index_months != FLOATING_MONTHS and "swap" in types:
            unused.append(
                (row.read("name", words.text), f"it is on the {each.index_months}M rate, not the 6M rate")
            )
        else:
            used.append((row, each))
    require(
        any(each.type == "swap" for _, each in used) or "swap" not in types,
        "none of the swaps is on the 6M rate",
    )
    return replace(_quote_list(table, used, unused), currency=next(iter(currencies), None))


def _units(row: Row) -> tuple[str, str]:
    """The column unit is that of the tenor, such as MO, or that of the rate."""

    def read(cell: Cell) -> tuple[str, str]:
        unit = "" if cell is None else words.text(cell).lower()
        if not unit or unit in numbers.UNITS:
            return "", unit
        if not dates.tenor_from_text(f"1{unit}"):
            raise unexpected(cell, "a tenor's unit such as MO or YR, or % or bp")
        return unit, ""

    return row.read("unit", read)


def _instrument(row: Row) -> Instrument:
    unit, _ = _units(row)

    def with_unit(cell: Cell) -> Cell:
        return f"{words.text(cell)}{unit}" if unit and numbers.is_number(cell) else cell

    start, end = row.read("tenor", lambda cell: period(with_unit(cell)))
    if row.has("start"):
        start = row.read("start", lambda cell: dates.date_or_tenor(with_unit(cell)))
        if isinstance(end, Tenor):  # beside a start, a tenor is a length
            end = (
                end.after(start)
                if isinstance(start, date)
                else Tenor(start.months + end.months, start.days + end.days)
            )
    return Instrument(cast(QuoteType, row.read("type", _quote_type)), start, end)


def _quote_list(
    table: Table, pairs: list[tuple[Row, Instrument]], unused: list[tuple[str, str]]
) -> QuoteList:
    cells = {row.number: numbers.with_unit(row.cells["rate"], _units(row)[1]) for row, _ in pairs}
    with located("column rate"):
        unit = numbers.unit_of_rates([cells[row.number] for row, each in pairs if each.type != "discount"])
    quotes, compounding = [], {}
    for row, each in pairs:
        with located(f"row {row.number}, column rate"):
            cell = cells[row.number]
            rate = (
                numbers.number(cell)
                if each.type == "discount"
                else numbers.rate(numbers.with_unit(cell, unit))
            )
        with located(f"row {row.number}"):
            quotes.append(Quote(each.type, each.end, rate, each.start))
        if each.type == "zero" and row.has("compounding"):
            compounding[quotes[-1]] = row.read("compounding", read_compounding)
    conventions = [header for header in table.unread if _CONVENTIONS.search(words.key(header))]
    if any(each.type != "zero" and row.has("compounding") for row, each in pairs):
        conventions.append("compounding, but for zero rates")
    unused += [
        (f"column {header}", "each type of quote has its standard convention") for header in conventions
    ]
    return QuoteList(quotes, unused=unused, compounding=compounding)


def shift_by_tenor(curve: Curve, tenors: list[When], sizes: list[float]) -> Shift:
    points = sorted(zip(map(curve.time, tenors), sizes, strict=True))
    return Shift(floats([time for time, _ in points]), floats([size for _, size in points]))


def read_shift(grid: Grid, curve: Curve) -> Shift:
    """Basis points: one number, or tenors beside shifts, with or without those headers."""
    if is_single(grid):
        return Shift.parallel(numbers.spread(grid[0][0]))
    if not (table := find_table(grid, ["tenor", "shift"])):
        require(len(grid[0]) == 2, "need one number, or a table with the headers tenor, shift")
        table = read_table([["tenor", "shift"], *grid], ["tenor", "shift"])
    unit = numbers.unit_of_spreads(table.column("shift"))
    sizes = table.read("shift", lambda cell: numbers.spread(numbers.with_unit(cell, unit)))
    return shift_by_tenor(curve, table.read("tenor", dates.when), sizes)
