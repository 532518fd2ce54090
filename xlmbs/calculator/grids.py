"""Arrays of values, and how Excel applies a function of single values to them."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any, cast

from xlmbs.calculator.scalars import Unsupported
from xlmbs.cells.values import Cell, CellError, Grid

MAX_CELLS = 2_000_000  # in one range or array

_SHORT_TAIL = 16


class Array(list[list[Cell]]):
    """A grid that is an array even if it has one cell: SUM({"3"}) is 0, and SUM("3") is 3."""


class _Tall(Sequence[list[Cell]]):
    """A grid whose last row repeats, as a whole column's blanks do. Who does not know that sees every row."""

    def __init__(self, rows: Grid, height: int) -> None:
        self.rows, self._height = rows, height

    def __len__(self) -> int:
        return self._height

    def __getitem__(self, at: Any) -> Any:
        if not isinstance(at, slice):
            return self.rows[min(range(self._height)[at], len(self.rows) - 1)]
        start, stop, _ = at.indices(self._height)
        return stretched(self.rows[start:stop] or self.rows[-1:], stop - start) if stop > start else []

    def __iter__(self) -> Iterator[list[Cell]]:
        return chain(self.rows, repeat(self.rows[-1], self._height - len(self.rows)))


def stretched(rows: Grid, height: int) -> Grid:
    """`rows`, with the last one repeated down to `height`."""
    if height - len(rows) > _SHORT_TAIL:
        return cast(Grid, _Tall(rows, height))
    return rows if height == len(rows) else rows + rows[-1:] * (height - len(rows))


def head(grid: Grid) -> Grid:
    """The rows down to the one that only repeats from there on."""
    return grid.rows if isinstance(grid, _Tall) else grid


def require_size(height: int, width: int) -> None:
    if height * width > MAX_CELLS:
        raise Unsupported(f"it makes an array of more than {MAX_CELLS:,} cells")


def error(code: str, message: str) -> Grid:
    return [[CellError(code, message)]]


def fitted(grid: Grid, height: int, width: int) -> Grid:
    """As Excel fits an array to a size: a single row or column repeats, and beyond any other lies #N/A."""
    size = len(grid), len(grid[0])
    if size == (height, width):
        return grid
    gap = CellError("#N/A", f"this lies beyond an array of {size[0]} rows by {size[1]} columns")
    rows = head(grid)[:height] if size[0] >= height else list(grid)
    if size[1] != width:
        rows = [row * width if size[1] == 1 else row[:width] + [gap] * (width - size[1]) for row in rows]
    return stretched([*rows, [gap] * width] if 1 < size[0] < height else rows, height)


def broadcast(function: Callable[..., Cell], grids: Sequence[Grid]) -> Grid:
    height = width = 1
    for grid in grids:
        height, width = max(height, len(grid)), max(width, len(grid[0]))
    if height == width == 1:
        return [[function(*[grid[0][0] for grid in grids])]]
    used = min(height, max(len(head(grid)) if len(grid) in (1, height) else len(grid) + 1 for grid in grids))
    require_size(used, width)
    lines = zip(*(fitted(grid, used, width) for grid in grids), strict=True)
    return stretched([list(map(function, *line)) for line in lines], height)
