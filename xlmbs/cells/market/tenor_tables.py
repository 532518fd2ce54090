"""Volatilities and correlations of rates, laid out by tenor."""

from collections.abc import Callable, Sequence

import numpy as np

from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.tables import header_unit, read_list, split_list
from xlmbs.cells.values import Cell, Grid, is_blank_row, is_single, place
from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import located, require
from xlmbs.market.curve import Curve
from xlmbs.market.tenor import Tenor
from xlmbs.rates.hjm import VolTable


def _used(grid: Grid) -> list[int]:
    return [at for at, row in enumerate(grid) if not is_blank_row(row)]


def _read(grid: Grid, rows: Sequence[int], columns: Sequence[int], reader: Callable[[Cell], float]) -> Array:
    values = np.empty((len(rows), len(columns)))
    for i, j in np.ndindex(values.shape):
        with located(place(grid, rows[i], columns[j])):
            values[i, j] = reader(grid[rows[i]][columns[j]])
    return values


def _require_tenors(labels: Sequence[Cell], tenors: Sequence[Tenor]) -> None:
    require(
        [None if label is None else dates.tenor(label) for label in labels] == list(tenors),
        f"the labels must be the tenors {', '.join(map(str, tenors))}, in that order",
    )


def read_vols_by_date(grid: Grid, curve: Curve, tenors: Sequence[Tenor]) -> tuple[Array, Array]:
    """The times at which volatilities change, and their levels by period and tenor.

    Each row of a table holds until its date. The last holds for ever, so its date may be blank.
    """
    if len(grid[0]) == 1 or (len(grid) == 1 and len(grid[0]) <= len(tenors)):
        return floats([]), floats([read_list(split_list(grid), numbers.normal_vol)])
    require(
        len(grid[0]) == len(tenors) + 1 and len(grid) > 1,
        f"need {len(tenors)} volatilities, or a table of a date and {len(tenors)} volatilities a row",
    )
    rows = _used(grid)
    corner, unit = header_unit(grid[rows[0]][0])
    if corner in ("date", "until", "expiry"):
        _require_tenors(grid[rows.pop(0)][1:], tenors)
        require(rows, "the table has a header but no rows")
    else:
        unit = ""
    ends = _read(grid, rows, [0], lambda cell: np.inf if cell is None else curve.time(dates.when(cell)))[:, 0]
    require(len(set(ends)) == len(ends), "two rows have the same date")
    vols = _read(
        grid, rows, range(1, len(grid[0])), lambda cell: numbers.normal_vol(numbers.with_unit(cell, unit))
    )
    return np.sort(ends)[:-1], vols[np.argsort(ends)]


def read_correlations(grid: Grid, tenors: Sequence[Tenor]) -> Array:
    """One number for every pair, or a matrix, which may be labelled and may have one triangle blank."""
    count = len(tenors)
    if is_single(grid):
        return np.where(np.eye(count), 1.0, numbers.number(grid[0][0]))
    labels = len(grid) - count
    require(
        labels in (0, 1) and len(grid[0]) == len(grid),
        f"need one number or a {count} by {count} matrix, but found {len(grid)} by {len(grid[0])}",
    )
    if labels:
        _require_tenors(grid[0][1:], tenors)
        _require_tenors([row[0] for row in grid[1:]], tenors)
    filled = [
        [grid[j][i] if cell is None else cell for j, cell in enumerate(row)] for i, row in enumerate(grid)
    ]
    return _read(filled, range(labels, len(grid)), range(labels, len(grid)), numbers.number)


def _signed_vol(cell: Cell) -> float:
    value = numbers.number(cell)
    require(
        abs(value) <= numbers.MAX_NORMAL_VOL,
        f"{value:g} is too large for a normal volatility; write a decimal or add the unit: 0.0075 or 75bp",
    )
    return value


def read_vol_table(grid: Grid) -> VolTable:
    """A header, then a tenor and each factor's volatility a row."""
    rows = _used(grid)
    header = grid[rows.pop(0)]
    columns = [at for at in range(1, len(header)) if any(grid[row][at] is not None for row in rows)]
    require(
        header_unit(header[0])[0] == "tenor" and columns,
        "need a table headed tenor and then a name for each factor, as RATES_PCA gives with result=forward_vols",
    )
    require(
        not any(str(header[at]).lower().startswith(("zero", "loading")) for at in columns),
        "need the volatilities of forward rates, not of zero rates or loadings; use result=forward_vols in RATES_PCA",
    )
    units = [header_unit(cell)[1] for cell in header]
    grid = [[numbers.with_unit(cell, unit) for cell, unit in zip(row, units, strict=True)] for row in grid]
    tenors = _read(grid, rows, [0], years)[:, 0]
    return VolTable(np.sort(tenors), _read(grid, rows, columns, _signed_vol)[np.argsort(tenors)])


def years(cell: Cell) -> float:
    """A tenor, or a number that is taken as it is and not rounded to days."""
    found = dates.when(cell)
    return found if isinstance(found, float) else dates.tenor(cell).years
