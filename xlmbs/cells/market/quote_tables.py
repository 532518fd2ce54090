"""Tables of curve quotes and of curve shifts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import cast, get_args

from xlmbs.cells.late_columns import LATE_CURRENCY, Late
from xlmbs.cells.market.fixing_tables import index_months
from xlmbs.cells.market.histories import (
    LATE_COMPOUNDING,
    column_label,
    is_stamp,
    read_compounding,
    read_history,
)
from xlmbs.cells.market.instrument_names import (
    TYPE_SYNONYMS,
    TYPES,
    Instrument,
    InstrumentType,
    exported_names,
    future,
    instrument,
    period,
)
from xlmbs.cells.market.quote_indices import CurveName, IndexChoice, Listed, sort_by_curve
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, Table, find_table, header_unit, is_hole, is_total, read_table
from xlmbs.cells.values import Cell, Grid, is_single, transposed, unexpected
from xlmbs.core.arrays import floats
from xlmbs.core.errors import located, require
from xlmbs.market.calendars import Currency
from xlmbs.market.curve import Curve, Shift
from xlmbs.market.quotes import Quote
from xlmbs.market.tenor import Tenor, When, to_years
from xlmbs.market.zero_rates import Compounding, continuous

_quote_type = words.choice(TYPES, "type", **TYPE_SYNONYMS)
NOT_RATES = ("discount", "future", "basis")  # types whose quotes say nothing of the unit of the others
_COLUMNS = ("weight", "unit", "compounding", "index", "convexity", "currency")
_LATE = {
    "weight": Late(),
    "unit": Late(
        lambda cell: _units(Row(0, {"unit": cell})),
        "percent basis decimal years months weeks days qtr quarters kvartal",
        numbers=False,
    ),
    "compounding": LATE_COMPOUNDING,
    "convexity": Late(),
    "currency": LATE_CURRENCY,
}
_CONVENTIONS = re.compile(r"day_?count|convention|basis|frequency|freq|index|rentekonvention")
_CURVE_LABEL = re.compile(r"(?:DKK|EUR)SWAP\b", re.IGNORECASE)
_WEIGHTLESS = "its weight is zero"


@dataclass(frozen=True)
class QuoteList:
    by_curve: dict[CurveName, list[Quote]]  # in the order in which the curves are built
    currency: Currency | None = None  # as the names give it
    unused: list[tuple[str, str]] = field(default_factory=list)  # names, and why
    compounding: dict[Quote, Compounding] = field(default_factory=dict)  # where a zero rate's row gives it
    day: date | None = None  # of a history's row

    def continuous(self, today: date, compounding: Compounding | None) -> dict[CurveName, list[Quote]]:
        """With every zero rate made continuous. `compounding` is that of the rows that give none."""
        zeros = [quote for quotes in self.by_curve.values() for quote in quotes if quote.type == "zero"]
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

        return {
            curve: [converted(quote) if quote.type == "zero" else quote for quote in quotes]
            for curve, quotes in self.by_curve.items()
        }


def read_quotes(grid: Grid, index: IndexChoice | None = None) -> QuoteList:
    """Returns the quotes in a table of type, tenor and rate, or of name and rate; a row of a history; or one rate."""
    if is_single(grid):
        require(index != "both", "index=both needs a table of quotes")
        flat = Quote("zero", Tenor(12), numbers.rate(grid[0][0]))
        return QuoteList({"3M" if index else "main": [flat]})
    grid = [[None] * len(row) if is_total(row) else row for row in grid]
    table = find_table(grid, ["name", "rate"], _COLUMNS, late=_LATE)
    if table and table.rows and not _has_types(find_table(grid, ["type", "tenor", "rate"])):
        listed = _by_name(table, grid)
    else:
        columns = ["type", "tenor", "rate"], ["start", *_COLUMNS]
        table = find_table(grid, *columns, late=_LATE)
        if not table and (zeros := _row_of_history(grid, index)):
            return zeros
        # If there is no table, `read_table` says what is wrong.
        table = table if table and table.rows else read_table(grid, *columns, _LATE)
        listed = [_listed(row, _instrument(row)) for row in table.rows if not _is_weightless(row)]
    beside = set(table.read("currency", words.currency)) & set(get_args(Currency))
    currencies = ({each.instrument.currency for each in listed} | cast(set[Currency], beside)) - {None}
    require(len(currencies) <= 1, "the quotes are in more than one currency")
    unused = [(_place(row), _WEIGHTLESS) for row in table.rows if _is_weightless(row)]
    listed = [each for each in listed if not _is_weightless(each.row)]
    by_curve, left_out = sort_by_curve(listed, index)
    used = [each for each in listed if each not in left_out]
    quotes = dict(zip(used, _quotes(used), strict=True))
    left_out |= dict.fromkeys(_repeated(quotes), "it repeats an earlier quote")
    return QuoteList(
        {curve: [quotes[each] for each in own if each not in left_out] for curve, own in by_curve.items()},
        next(iter(currencies), None),
        [
            *unused,
            *((_place(each.row), reason) for each, reason in left_out.items()),
            *_unused_columns(table, used, "3M" in by_curve),
        ],
        {
            quote: each.row.read("compounding", read_compounding)
            for each, quote in quotes.items()
            if quote.type == "zero" and each.row.has("compounding")
        },
    )


def _by_name(table: Table, grid: Grid) -> list[Listed]:
    """Returns the named quotes. A bank may label each row with its curve, in a column that has no header."""
    curves = [
        " ".join(
            cell[:60] for cell in grid[row.number - 1] if isinstance(cell, str) and _CURVE_LABEL.match(cell)
        )
        for row in table.rows
    ]
    names = exported_names(table.read("name", words.text), curves)
    pairs = zip(table.rows, names, strict=True)
    return [_listed(row, Row(row.number, {"name": name}).read("name", instrument)) for row, name in pairs]


def _repeated(quotes: dict[Listed, Quote]) -> Iterator[Listed]:
    """Yields the named quotes that an earlier row also has, to within a hundredth of a basis point."""
    first: dict[object, Listed] = {}
    for each, quote in quotes.items():
        other = first.setdefault((each.instrument, each.stated_months), each)
        if each.is_named and other is not each and abs(quotes[other].rate - quote.rate) < 1e-6:
            yield each


def _row_of_history(grid: Grid, index: IndexChoice | None) -> QuoteList | None:
    """Returns the zero rates of one day of a history, which lies across or down as pandas gives a row.

    The day, or else the row's number, must head it: tenors beside bare rates could as well be swaps.
    """
    if len(grid) != 2 and len(grid[0]) != 2:
        return None
    pairs = [
        (label, cell) for label, cell in (transposed(grid) if len(grid) == 2 else grid) if not is_hole(cell)
    ]
    heads = [pair for pair in pairs if header_unit(pair[0])[0] in ("date", "dato", "day")] or pairs[:1]
    rates = [
        pair for pair in pairs if column_label(pair[0]) or header_unit(pair[0])[0] in ("type", "compounding")
    ]
    if not rates or heads[0] in rates or not is_stamp(heads[0][1]) or index == "both":
        return None
    history = read_history(transposed([["date", heads[0][1]], *map(list, rates)]))
    points = zip(history.tenors.tolist(), history.rates[0].tolist(), strict=True)
    return QuoteList(
        {"3M" if index else "main": [Quote("zero", Tenor.of_years(years), rate) for years, rate in points]},
        unused=[(str(pair[0]), "it is no tenor") for pair in pairs[1:] if pair not in (*heads, *rates)],
        day=history.dates[0] if history.dated else None,
    )


def _place(row: Row) -> str:
    return row.read("name", words.text) if row.has("name") else f"row {row.number}"


def _listed(row: Row, found: Instrument) -> Listed:
    return Listed(row, found, row.has("name"), index_months(row.cells.get("index")))


def _is_weightless(row: Row) -> bool:
    return row.has("weight") and not row.read("weight", numbers.number)


def _has_types(table: Table | None) -> bool:
    """A column headed instrument may hold types or whole names."""
    last = str(table.column("type")[-1]) if table else ""
    return table is not None and (words.key(last) in TYPE_SYNONYMS or not any(map(str.isdigit, last)))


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
    kind = cast(InstrumentType, row.read("type", _quote_type))
    if kind == "future":
        return row.read("start" if row.has("start") else "tenor", future)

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
    return Instrument(kind, start, end)


def _quotes(listed: list[Listed]) -> list[Quote]:
    cells = {each: numbers.with_unit(each.row.cells["rate"], _units(each.row)[1]) for each in listed}
    with located("column rate"):
        unit = numbers.unit_of_rates([cells[each] for each in listed if each.type not in NOT_RATES])
        basis_unit = _unit_of_basis([cells[each] for each in listed if each.type == "basis"], unit)
    quotes = []
    for each, cell in cells.items():
        with located(f"row {each.row.number}, column rate"):
            if each.type == "discount":
                rate = numbers.number(cell)
            elif each.type == "future":
                rate = _rate_of_future(cell)
            else:
                rate = numbers.rate(numbers.with_unit(cell, basis_unit if each.type == "basis" else unit))
        if each.type == "future" and each.row.has("convexity"):
            rate -= each.row.read("convexity", numbers.spread)
        with located(f"row {each.row.number}"):
            kind = "fra" if each.type == "future" else each.type
            quotes.append(Quote(kind, each.instrument.end, rate, each.instrument.start))
    return quotes


def _unit_of_basis(cells: list[Cell], unit_of_rates: str) -> str:
    """Returns basis points, or the unit of the rates beside them, where the size of the numbers shows which."""
    largest = max(numbers.bare_numbers(cells), default=0.0)
    if largest >= 1:
        return "bp"
    require(
        largest <= (0.3 if unit_of_rates else 0.005),
        f"a basis of {largest:g} could be in basis points or percent; add bp or % to it",
    )
    return unit_of_rates


def _rate_of_future(cell: Cell) -> float:
    price, _ = numbers.quantity(cell, "a future's price")  # a % can only have come from the column's header
    if not 75 <= price <= 105:
        raise unexpected(cell, "a future's price, such as 97.85")
    return 1 - price / 100


def _unused_columns(table: Table, used: list[Listed], is_by_index: bool) -> list[tuple[str, str]]:
    standard = "each type of quote has its standard convention"
    unused = [(header, standard) for header in table.unread if _CONVENTIONS.search(words.key(header))]
    unused += [(each, "its content is not known") for each in table.unread if words.key(each) in _LATE]
    if any(each.type != "zero" and each.row.has("compounding") for each in used):
        unused.append(("compounding, but for zero rates", standard))
    if any(each.type != "future" and each.row.has("convexity") for each in used):
        unused.append(("convexity, but for futures", standard))
    if any(
        each.row.has("index") and not (is_by_index and (each.stated_months or each.type == "ois"))
        for each in used
    ):
        unused.append(
            ("index", standard + "; for three-month quotes give the option index" * (not is_by_index))
        )
    return [(f"column {header}", reason) for header, reason in unused]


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
    sizes = table.in_one_unit("shift", numbers.unit_of_spreads).read("shift", numbers.spread)
    return shift_by_tenor(curve, table.read("tenor", dates.when), sizes)
