"""Tables that hold a table for each of many dates, and the market of each day that they give."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import repeat
from typing import Any

from xlmbs.cells.bonds.bond_list import attempt
from xlmbs.cells.handles import Handle, pack
from xlmbs.cells.market.histories import read_history
from xlmbs.cells.market.instrument_names import TYPE_SYNONYMS, Instrument, instrument
from xlmbs.cells.market.quote_tables import NOT_RATES
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import HEADER_WITHIN, SYNONYMS, header_unit, is_hole, missing_headers, without_notes
from xlmbs.cells.values import Cell, CellError, Grid, is_blank_row, place, to_grid
from xlmbs.core.errors import Refusal, located
from xlmbs.market.fixings import Fixings

_DATE_HEADERS = ("date", "dato", "trade_date", "handelsdato")
_NOT_RATES = {*NOT_RATES, *(name for name, kind in TYPE_SYNONYMS.items() if kind in NOT_RATES)}

# The columns of a table of curves that are inputs to the day's models, each with its reader.
MODEL_COLUMNS: dict[str, Callable[[Cell], float]] = {
    "kappa": numbers.number,
    "sigma": numbers.normal_vol,
    "refi_spread": numbers.spread,
}

STALE_DAYS = 7  # For a result, the quotes of a day stand in for so many days after it that have none.

Frozen = tuple[tuple[Cell, ...], ...]


@dataclass(frozen=True)
class Market:
    """One date's quotes and model inputs. An input that cannot be read is an error only when it is needed."""

    day: date
    quotes: Frozen = ()
    kappa: float | CellError | None = None
    sigma: float | CellError | None = None
    refi_spread: float | CellError | None = None  # A decimal.
    discount_quotes: Frozen = ()
    vols: Frozen = ()
    spread_over: Frozen = ()
    fixings: str = ""  # A handle of those that were known on the date.
    # The name of a table that has nothing for the date. Any quotes are then an earlier day's.
    lacks: str = ""


@dataclass(frozen=True)
class MarketDays:
    """The tables that make up each day's market.

    `tables` has curves, which gives a date's `Market`, and any of its fields that hold a table, which give that table.
    Each gives None for a date that it lacks, and is then called by its entry in `names`.
    """

    tables: Mapping[str, Callable[[date], Any]]
    fixings: Fixings | None = None
    names: Mapping[str, str] | None = None

    def on(self, day: date) -> Market:
        known = pack(Handle(self.fixings.known_on(day))) if self.fixings else ""
        lacks = ""
        for age in range(STALE_DAYS + 1):
            found = {name: table(day - timedelta(age)) for name, table in self.tables.items()}
            if all(found.values()):
                market, others = found.pop("curves"), {name: frozen(grid) for name, grid in found.items()}
                return replace(market, day=day, fixings=known, lacks=lacks, **others)
            missing = next(name for name in found if not found[name])
            lacks = lacks or (self.names or {}).get(missing, f"the table of {missing}")
        return Market(day, fixings=known, lacks=lacks)


def model_columns(markets: Iterable[Market]) -> set[str]:
    """Returns those of MODEL_COLUMNS that hold anything."""
    return {name for market in markets for name in MODEL_COLUMNS if getattr(market, name) is not None}


def vols_by_date(grid: Grid) -> Callable[[date], Grid | None]:
    """Returns what gives a date's volatilities. A table without dates holds for every date."""
    tables = by_date(grid)
    return tables.get if tables else lambda day: grid


def frozen(grid: Grid) -> Frozen:
    return tuple(map(tuple, grid))


def read_curves(grid: Grid) -> dict[date, Market]:
    """Returns each date's market, oldest first, from zero rates or quotes by date and any of `MODEL_COLUMNS`."""
    quotes = curves_by_date(grid)
    inputs = {name: _model_input(grid, name) for name in MODEL_COLUMNS}
    return {
        day: Market(day, frozen(quotes[day]), *(each.get(day) for each in inputs.values()))  # type: ignore[arg-type]
        for day in sorted(quotes)
    }


def _model_input(grid: Grid, name: str) -> dict[date, float | CellError]:
    """Returns a column's value by date. Beside quotes, it may stand in one row of its date or in all."""
    top, left = _date_header(grid) or (0, 0)
    at = next((at for at, cell in enumerate(grid[top]) if header_unit(cell)[0] == name), None)
    if at is None:
        return {}
    rows = [row for row in grid[top + 1 :] if not is_hole(row[at])]
    unit = header_unit(grid[top][at])[1]
    if name == "refi_spread":
        unit = unit or numbers.unit_of_spreads([row[at] for row in rows])
    found: dict[date, float | CellError] = {}
    for row in rows:
        if isinstance(day := attempt(dates.day, row[left]), date):
            value = attempt(MODEL_COLUMNS[name], numbers.with_unit(row[at], unit))
            if isinstance(value, Refusal):
                found[day] = CellError("#VALUE!", f"the column {name} on {day}: {value}")
            elif found.setdefault(day, value) != value:
                found[day] = CellError("#VALUE!", f"the column {name} has several values for {day}")
    return found


def date_column(header: list[Cell]) -> int | None:
    return next((at for at, cell in enumerate(header) if header_unit(cell)[0] in _DATE_HEADERS), None)


def by_date(grid: Grid) -> dict[date, Grid] | None:
    """Each date's rows under the titles and the header, without the date column. None if there is none."""
    grid = without_notes(grid)
    if not (found := _date_header(grid)):
        return None
    top, column = found
    tables: dict[date, Grid] = defaultdict(
        lambda: [[*row[:column], *row[column + 1 :]] for row in grid[: top + 1]]
    )
    for number, row in enumerate(grid[top + 1 :], top + 1):
        if not is_blank_row(row):
            with located(place(grid, number, column)):
                tables[dates.day(row[column])].append([*row[:column], *row[column + 1 :]])
    return dict(tables)


def _date_header(grid: Grid) -> tuple[int, int] | None:
    """A title such as "Date: ..." has no dates below it."""
    for top, row in enumerate(grid[:HEADER_WITHIN]):
        if (column := date_column(row)) is not None:
            below = (line[column] for line in grid[top + 1 : top + HEADER_WITHIN])
            if any(isinstance(cell, date | str | float) and _is_day(cell) for cell in below):
                return top, column
    return None


def header_of(grid: Grid) -> int:
    """Returns the place of the header among a dated table's rows, or 0 if the table has no dates."""
    return (_date_header(grid) or (0, 0))[0]


def _is_day(cell: date | str | float) -> bool:
    found = attempt(dates.day, cell)
    return isinstance(found, date) or "day first" in str(found)


def curves_by_date(grid: Grid) -> dict[date, Grid]:
    """Tables for CURVE_BUILD, from quotes with a date column, or from zero rates with tenors along the top."""
    if not (found := _date_header(grid)):
        raise missing_headers(grid, "date, type, tenor and rate; or date and then tenors such as 1Y")
    names = [header_unit(cell) for cell in grid[found[0]]]
    column = next(
        (at for name in ("rate", *SYNONYMS["rate"]) for at, n in enumerate(names) if n[0] == name), None
    )
    if column is None:
        history = read_history(grid)
        return {
            day: to_grid([("type", "tenor", "rate"), *zip(repeat("zero"), history.tenors, rates)])
            for day, rates in zip(history.dates, history.rates, strict=True)
        }
    rows = [row for row in grid[found[0] + 1 :] if not any(_says_no_rate(cell) for cell in row)]
    if not names[column][1]:  # a day of rates near zero would not show its unit, but the whole file does
        with located("column rate"):
            unit = numbers.unit_of_rates([row[column] for row in rows])
        for row in rows:
            row[column] = numbers.with_unit(row[column], unit)
    return {day: table[found[0] :] for day, table in (by_date(grid) or {}).items()}


def _says_no_rate(cell: object) -> bool:
    """Returns whether a type or a name is that of a discount factor, a future or a basis."""
    if not isinstance(cell, str) or len(cell) > 40 or _NOT_RATES.isdisjoint(words.key(cell).split("_")):
        return False
    return words.key(cell) in _NOT_RATES or isinstance(attempt(instrument, cell), Instrument)
