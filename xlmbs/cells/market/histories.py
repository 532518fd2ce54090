"""Tables of curves over time: tenors along the top, and dates or day numbers down the left."""

import re

import numpy as np

from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.tables import (
    HEADER_WITHIN,
    header_unit,
    is_hole,
    label_column,
    missing_headers,
    without_notes,
)
from xlmbs.cells.values import Cell, Grid, place
from xlmbs.core.arrays import floats
from xlmbs.core.errors import Refusal, located, require
from xlmbs.market.history import CurveHistory
from xlmbs.market.tenor import Tenor

_TENOR_IN_WORDS = re.compile(
    r"(?<![\w.,])(?:[0-9]{1,3}(?:[.,][0-9]+)? ?(?:y|yrs?|years?|år|m|months?|mdr)\b ?)+"
)


def tenor_label(cell: Cell) -> tuple[float, str] | None:
    """A label's tenor in years and its unit, if it is a tenor such as 10Y, 1/12 or "10Y (%)"."""
    name, unit = header_unit(cell)
    try:
        found = dates.when(name if unit else cell)
    except Refusal:
        return None
    return (
        (found, unit)
        if isinstance(found, float)
        else (found.years, unit)
        if isinstance(found, Tenor)
        else None
    )


def _column_label(cell: Cell) -> tuple[float, str] | None:
    """A tenor label, or a series' title that names one tenor, such as "Spot rate, 10-year maturity"."""
    if (label := tenor_label(cell)) or not isinstance(cell, str):
        return label
    found = _TENOR_IN_WORDS.findall(re.sub(r"[-_]", " ", cell[:500].lower()))
    years = {tenor.years for text in found if (tenor := dates.tenor_from_text(text.strip()))}
    return (years.pop(), header_unit(cell)[1]) if len(years) == 1 else None


def _is_stamp(cell: Cell) -> bool:
    try:
        return numbers.is_number(cell) or bool(dates.day(cell))
    except Refusal:
        # A bad date is named later.
        return isinstance(cell, str) and cell[0].isdigit() and not tenor_label(cell)


def _corner(grid: Grid) -> tuple[int, int]:
    """The header's row and the dates' column. The header is the last row above the first date with a rate."""
    left = label_column(grid, ("date", "dato", "day"))
    above = None
    for n, row in enumerate(grid[: HEADER_WITHIN + 1]):
        rest = row[:left] + row[left + 1 :]
        if _is_stamp(row[left]):
            if any(map(numbers.is_number, rest)):
                break
        elif any(map(_column_label, rest)):
            above = n
    if above is None:
        raise missing_headers(grid, "date and then tenors such as 3M, 1Y, 10Y")
    return above, left


def read_history(grid: Grid) -> CurveHistory:
    """Rows may be in any order. A row with a blank or #N/A is a holiday, and is left out."""
    grid = without_notes(grid)
    top, left = _corner(grid)
    headings = {
        at: cell
        for at, cell in enumerate(grid[top])
        if at != left and not all(is_hole(row[at]) for row in grid[top + 1 :])
    }
    read_label = tenor_label if any(map(tenor_label, headings.values())) else _column_label
    labels = {at: label for at, cell in headings.items() if (label := read_label(cell))}
    columns = sorted(labels, key=labels.__getitem__)
    rows = [n for n in range(top + 1, len(grid)) if not any(is_hole(grid[n][at]) for at in columns)]
    require(rows and columns, "the history has no complete row of rates")
    title_unit = next((unit for row in grid[:top] for cell in row if (unit := header_unit(cell)[1])), "")
    bare = [at for at in columns if not (labels[at][1] or title_unit)]
    unit = title_unit or numbers.unit_of_rates([grid[n][at] for n in rows for at in bare])
    units = {at: labels[at][1] or unit for at in columns}
    rates = floats([_rates(grid, n, units) for n in rows])
    stamps = [grid[n][left] for n in rows]
    dated = not all(numbers.is_number(cell) and numbers.number(cell) < 18_000 for cell in stamps)
    days = np.empty(len(rows))
    for index, (n, cell) in enumerate(zip(rows, stamps, strict=True)):
        with located(place(grid, n, left)):
            days[index] = dates.day(cell).toordinal() if dated else numbers.whole(cell)
    order = np.argsort(days)
    return CurveHistory(days[order], floats([labels[at][0] for at in columns]), rates[order], dated)


def _rates(grid: Grid, row: int, units: dict[int, str]) -> list[float]:
    """The cells of one row, in the columns that `units` names."""
    rates = []
    for column, unit in units.items():
        try:
            value, own_unit = numbers.quantity(grid[row][column], "a rate")
            value /= numbers.UNITS.get(own_unit or unit, 1.0)
            rates.append(value if abs(value) <= numbers.MAX_RATE else numbers.rate(value))
        except Refusal:
            with located(place(grid, row, column)):
                raise
    return rates
