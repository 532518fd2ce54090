"""Values that change with time, such as a volatility by date."""

from collections.abc import Callable

from xlmbs.cells.scalars import dates
from xlmbs.cells.tables import find_table, read_table
from xlmbs.cells.values import Cell, Grid, is_single
from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import require
from xlmbs.market.curve import Curve


def read_steps(grid: Grid, curve: Curve, name: str, reader: Callable[[Cell], float]) -> tuple[Array, Array]:
    """The times at which a value changes, and its levels: one number, or dates or tenors beside values.

    Each value holds until its date. The last holds for ever, so its date may be blank.
    """
    if is_single(grid):
        return floats([]), floats([reader(grid[0][0])])
    for time in ("date", "until", "expiry", "tenor"):
        if table := find_table(grid, [time, name]):
            break
    else:
        require(len(grid[0]) == 2, f"need one number, or a table with the headers date, {name}")
        table = read_table([[time, name], *grid], [time, name])
    ends = table.read(time, lambda cell: float("inf") if cell is None else curve.time(dates.when(cell)))
    require(ends, "the table has a header but no rows")
    require(len(set(ends)) == len(ends), "two rows have the same date")
    steps = sorted(zip(ends, table.read(name, reader), strict=True))
    return floats([end for end, _ in steps[:-1]]), floats([level for _, level in steps])
