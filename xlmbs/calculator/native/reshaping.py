"""The functions that pick and rearrange the cells of arrays. Errors keep their messages, and dates stay dates."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from xlmbs.calculator.blocks import Block, raise_errors
from xlmbs.calculator.grids import Array, head, require_size, stretched
from xlmbs.calculator.native.declaration import as_whole, native
from xlmbs.calculator.scalars import as_logical, demand, order
from xlmbs.cells.values import Cell, CellError, Grid, transposed


def _turned(grid: Grid, across: bool = True) -> Grid:
    """Each function is written for rows, and does columns on the transpose."""
    if across and grid:
        require_size(len(grid), len(grid[0]))
    grid = transposed(grid) if across else grid
    return Array(grid) if len(grid) == 1 else grid


def _filter(block: Block, keep: Block, otherwise: Block | None) -> Grid:
    across = keep.shape != (block.height, 1)
    raise_errors(keep.cells if keep.is_typed else [])
    demand(
        not across or keep.shape == (1, block.width),
        "#VALUE!",
        "the test is not one row or column of the array",
    )
    rows, flags = _turned(block.grid, across), _turned(keep.grid, across)
    tested = flags if as_logical(flags[-1][0]) else head(flags)
    kept = [rows[at] for at, (flag,) in enumerate(tested) if as_logical(flag)]
    return _turned(kept, across) if kept or not otherwise else otherwise.grid


def _sorted(rows: Grid, keys: Sequence[tuple[Grid, int]]) -> Grid:
    """By columns of keys, each with its direction. Blanks come last either way."""
    is_blank_tail = all(column[-1] == [None] for column, _ in keys)
    count = (
        max(len(head(grid)) for grid in [rows, *(column for column, _ in keys)])
        if is_blank_tail
        else len(rows)
    )
    places = list(range(count))
    for column, direction in reversed(keys):
        demand(direction in (1, -1), "#VALUE!", "the order must be 1 or -1")
        ranks = [order(cell) for (cell,) in column[:count]]
        places.sort(key=ranks.__getitem__, reverse=direction < 0)
        places.sort(key=[kind == 4 for kind, _ in ranks].__getitem__)
    return stretched([rows[at] for at in places], len(rows))


def _sort(block: Block, by: Block | None, directions: Block | None, across: bool) -> Grid:
    rows = _turned(block.grid, across)
    numbers, signs = (
        [as_whole(cell) for cell in given.cells] if given else [1] for given in (by, directions)
    )
    demand(
        all(1 <= number <= len(rows[0]) for number in numbers), "#VALUE!", "there is no such line to sort by"
    )
    demand(len(signs) in (1, len(numbers)), "#VALUE!", "each line to sort by needs its order")
    columns = [Block(rows, block.book).part(0, number - 1, len(rows), 1).grid for number in numbers]
    return _turned(_sorted(rows, list(zip(columns, signs * len(numbers), strict=False))), across)


def _sort_by(block: Block, *keys: Any) -> Grid:
    across = keys[0].shape != (block.height, 1)
    fits = all(key.shape == ((1, block.width) if across else (block.height, 1)) for key in keys[::2])
    demand(fits, "#VALUE!", "a key is not one row or column of the array")
    columns = [(_turned(key.grid, across), sign) for key, sign in zip(keys[::2], keys[1::2], strict=True)]
    return _turned(_sorted(_turned(block.grid, across), columns), across)


def _unique(block: Block, across: bool, only_once: bool) -> Grid:
    rows = _turned(block.grid, across)
    rows = list(rows[: len(head(rows)) + 1])
    keys = [tuple(map(order, row)) for row in rows]
    first = dict(zip(reversed(keys), reversed(rows), strict=True))
    return _turned(
        [first[key] for key, count in Counter(keys).items() if count == 1 or not only_once], across
    )


def _cut(span: Callable[[int, int], slice], block: Block, rows: int | None, columns: int | None) -> Any:
    down, across = (
        range(size) if count is None else range(size)[span(count, size)]
        for count, size in zip((rows, columns), block.shape, strict=True)
    )
    return block.part(down[0], across[0], len(down), len(across)).source if down and across else []


def _taken(count: int, size: int) -> slice:
    return slice(count) if count >= 0 else slice(count, size)


def _left(count: int, size: int) -> slice:
    return slice(count, size) if count >= 0 else slice(count)


def _choose(across: bool, block: Block, *chosen: Block) -> Grid:
    numbers = [as_whole(cell) for given in chosen for cell in given.cells]
    demand(
        all(0 < abs(number) <= block.shape[across] for number in numbers), "#VALUE!", "there is no such line"
    )
    places = [number - (number > 0) for number in numbers]
    if not across:
        return [block.grid[at] for at in places]
    return stretched([[row[at] for at in places] for row in head(block.grid)], block.height)


def _padded(rows: Grid, width: int, gap: Block | None = None) -> Grid:
    require_size(len(rows), width)
    filler = gap.at(0, 0) if gap else CellError("#N/A", "the array does not reach this far")
    return [row + [filler] * (width - len(row)) for row in rows]


def _stack(across: bool, *blocks: Block) -> Grid:
    rows = [row for block in blocks for row in _turned(block.grid, across)]
    return _turned(_padded(rows, max(map(len, rows))), across)


def _line(across: bool, block: Block, skipped: int, by_column: bool) -> Grid:
    demand(0 <= skipped <= 3, "#VALUE!", "what to skip must be 0 to 3")
    grid = _turned((block.used if skipped & 1 and block.grid[-1][-1] is None else block).grid, by_column)
    kinds = (type(None),) * (skipped & 1) + (CellError,) * (skipped >> 1)
    return _turned([[cell] for row in grid for cell in row if not isinstance(cell, kinds)], across)


def _wrap(across: bool, block: Block, count: int, gap: Block | None) -> Grid:
    demand(1 in block.shape, "#VALUE!", "it needs one row or one column")
    demand(count > 0)
    count = min(count, block.size)
    rows = [block.cells[at : at + count] for at in range(0, block.size, count)]
    return _turned(_padded(rows, count, gap), across)


def _expand(block: Block, height: int | None, width: int | None, gap: Block | None) -> Grid:
    height, width = block.height if height is None else height, block.width if width is None else width
    demand(height >= block.height and width >= block.width, "#VALUE!", "the array cannot shrink")
    require_size(height, width)
    return _padded([*block.grid, *[[]] * (height - block.height)], width, gap)


def generated(height: int, width: int, cell: Callable[[int, int], Cell]) -> Grid:
    demand(min(height, width) >= 0, "#VALUE!", "the size is negative")
    require_size(height, max(width, 1))
    return [[cell(row, column) for column in range(width)] for row in range(height)]


def _sequence(height: int, width: int, start: float, step: float) -> Grid:
    return generated(height, width, lambda row, column: start + (row * width + column) * step)


RESHAPING = {
    "FILTER": native("a a a?", _filter),
    "SORT": native("a a? a? b?0", _sort),
    "SORTBY": native("a | a i?1", _sort_by),
    "UNIQUE": native("a b?0 b?0", _unique),
    "TAKE": native("a i? i?", partial(_cut, _taken)),
    "DROP": native("a i? i?", partial(_cut, _left)),
    "CHOOSEROWS": native("a | a", partial(_choose, False)),
    "CHOOSECOLS": native("a | a", partial(_choose, True)),
    "VSTACK": native("| a", partial(_stack, False)),
    "HSTACK": native("| a", partial(_stack, True)),
    "TOCOL": native("a i?0 b?0", partial(_line, False)),
    "TOROW": native("a i?0 b?0", partial(_line, True)),
    "WRAPROWS": native("a i r?", partial(_wrap, False)),
    "WRAPCOLS": native("a i r?", partial(_wrap, True)),
    "EXPAND": native("a i? i? r?", _expand),
    "SEQUENCE": native("i?1 i?1 n?1 n?1", _sequence),
}
