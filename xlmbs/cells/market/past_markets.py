"""The `curves` of a prepayment history: curves or models by date, and series such as mortgage rates beside them."""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from functools import cache, partial
from typing import Any

import numpy as np

from xlmbs.cells.handles import handle_of, is_handle
from xlmbs.cells.late_columns import Late
from xlmbs.cells.market.histories import LATE_COMPOUNDING, LATE_TYPE, column_label, read_history, tenor_label
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.tables import HEADER_WITHIN, SYNONYMS, Row, find_table, header_unit, is_hole
from xlmbs.cells.values import Cell, Grid, unexpected
from xlmbs.core.arrays import Array, Integers, floats, increasing
from xlmbs.core.errors import InvalidInput, located, require
from xlmbs.market.curve import Curve, Nodes
from xlmbs.prepayment.pool_history import Columns, Markets
from xlmbs.rates.model import RateModel

_curve_or_model = handle_of((Curve, RateModel), "a curve or a Hull-White model")

_SERIES: dict[str, Callable[[Cell], float]] = {
    "refi_spread": numbers.spread,
    "sigma": numbers.normal_vol,
    "kappa": numbers.number,
    "refi_rate": numbers.rate,
    "mortgage_rate": numbers.rate,
}
_DATED = ("date", "year", "week")
_LATE = {"refi_rate": Late(), "mortgage_rate": Late(), "type": LATE_TYPE, "compounding": LATE_COMPOUNDING}
_KNOWN = {
    each for name in (*_DATED, *_SERIES, "type", "compounding") for each in (name, *SYNONYMS.get(name, ()))
}
_WEEK = re.compile(r"([0-9]{4})?[ -]?(?:U|UGE|W|WEEK) ?([0-9]{1,2})", re.IGNORECASE)


def read_markets(grid: Grid) -> Markets:
    """Zero rates by date and tenor, or handles of curves or models; with any of the columns of `_SERIES`."""
    handles = {n: cell for n, row in enumerate(grid, 1) for cell in row if is_handle(cell)}
    others = _other_headers(grid)
    unknown = tuple(str(header) for header in others if not column_label(header))
    if not handles:
        series = _series(grid, {})
        if series.keys() & {"refi_rate", "mortgage_rate"} and not _has_curves(grid, others):
            return Markets(np.zeros(0, dtype=np.int64), [].__getitem__, series, unknown)
        curves = read_history(_without_weeks(grid))
        days, ahead = np.array([day.toordinal() for day in curves.dates]), curves.tenors > 0

        def curve(at: int) -> Curve:
            times = curves.tenors[ahead]
            return Curve(date.fromordinal(days[at]), "DKK", Nodes(times, times * curves.rates[at, ahead]))

        return Markets(days, cache(curve), series, unknown)
    require(sum(is_handle(cell) for row in grid for cell in row) == len(handles), "need one handle a row")
    found: dict[int, Any] = {}
    for number, cell in handles.items():
        with located(f"row {number}"):
            found[number] = _curve_or_model(cell)
    dated = {number: getattr(each, "curve", each).date.toordinal() for number, each in found.items()}
    order = sorted(found, key=dated.__getitem__)
    days = np.array([dated[number] for number in order])
    require(increasing(days), "two curves have the same date")
    return Markets(days, lambda at: found[order[at]], _series(grid, dated), unknown)


def _other_headers(grid: Grid) -> list[Cell]:
    """Of the columns that hold no dates, no handles and no series."""
    top = next((n for n, row in enumerate(grid[:HEADER_WITHIN]) if any(map(_is_known, row))), len(grid))
    return [
        header
        for header, *cells in zip(*grid[top:], strict=True)
        if header is not None
        and (not _is_known(header) or _is_users_own(header_unit(header)[0], cells))
        and any(cell is not None and not is_handle(cell) for cell in cells)
    ]


def _is_users_own(name: str, cells: list[Cell]) -> bool:
    return name in _LATE and _LATE[name].is_users_own(cells)


def _is_known(header: Cell) -> bool:
    return header_unit(header)[0] in _KNOWN


def _has_curves(grid: Grid, headers: list[Cell]) -> bool:
    """A bare number or a title names a tenor only in the header of a table by date."""
    if any(map(column_label, headers)) and find_table(grid, ["date"]):
        return True
    return any(_is_tenor(cell) for row in grid[:HEADER_WITHIN] for cell in row)


def _without_weeks(grid: Grid) -> Grid:
    """The curves' own columns and rows, where a table by week stands beside them."""
    table = find_table(grid, ["date", "week"])
    if table is None:
        return grid
    left = next(at for at, name in enumerate(table.headers) if name in ("date", *SYNONYMS["date"]))
    return [
        row[left:] for row in grid[: max((row.number for row in table.rows if row.has("date")), default=1)]
    ]


def _is_tenor(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(re.match(r"[0-9]{1,3} ?[^\W\d]", cell) and tenor_label(cell))


def _series(grid: Grid, dated: Mapping[int, int]) -> Columns[tuple[Integers, Array]]:
    """A value's date is that of the handle in its row, else that in the column date. Rates may go by week."""
    series = {}
    for name, reader in _SERIES.items():
        table = find_table(grid, [name], _DATED)
        if not table or _is_users_own(name, table.column(name)):
            continue
        is_rate = reader is numbers.rate
        if is_rate or reader is numbers.spread:
            table = table.in_one_unit(name, numbers.unit_of_rates if is_rate else numbers.unit_of_spreads)
        weeks = dict(_fridays(table.rows, name)) if is_rate and "week" in table.columns else {}
        values: dict[int, float] = {}
        for row in table.rows:
            if not is_hole(row.cells[name]):
                require(not weeks or row.number in weeks, f"row {row.number}, column week: it is blank")
                day = (
                    weeks.get(row.number) or dated.get(row.number) or row.read("date", dates.day).toordinal()
                )
                require(day not in values, f"{name} is given twice for {date.fromordinal(day)}")
                values[day] = row.read(name, reader)
        series[name] = np.array(sorted(values), dtype=np.int64), floats([values[d] for d in sorted(values)])
    return Columns(series)


def _fridays(rows: list[Row], name: str) -> Iterator[tuple[int, int]]:
    """Each row's number and the day on which its ISO week's rate is known. A blank year is that of the row above.

    A row without a rate may hold a note, or a week that is yet to come.
    """
    year = None
    for row in rows:
        has_rate = not is_hole(row.cells[name])
        if row.has("year") and (has_rate or numbers.is_number(row.cells["year"])):
            year = row.read("year", numbers.whole)
        if has_rate and row.has("week"):
            yield row.number, row.read("week", partial(_friday, year))


def _friday(year: int | None, cell: Cell) -> int:
    if isinstance(cell, str) and (both := _WEEK.fullmatch(cell)):
        year, week = int(both[1]) if both[1] else year, int(both[2])
    else:
        week = numbers.whole(cell)
    if year is None:
        raise unexpected(cell, "the column year beside it, or a week such as 2022W37")
    try:
        return date.fromisocalendar(year, week, 5).toordinal()
    except (ValueError, OverflowError):
        raise InvalidInput(f"the year {year} has no week {week}") from None
