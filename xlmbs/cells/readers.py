"""How an argument's type hint says the way it is read.

`Annotated[float, Each(numbers.rate)]` reads one cell and broadcasts over a range;
`Annotated[Quotes, Whole(read_quotes)]` reads the whole range as one value.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from xlmbs.cells.scalars import numbers, words
from xlmbs.cells.values import Cell, Grid, is_single
from xlmbs.core.errors import require


@dataclass(frozen=True)
class Each:
    """Reads one cell. `unit` may judge the unit of a whole range first."""

    read: Callable[[Cell], Any]
    unit: Callable[[Sequence[Cell]], str] | None = None

    def with_units(self, grid: Grid) -> Grid:
        if self.unit is None or is_single(grid):
            return grid
        unit = self.unit([cell for row in grid for cell in row])
        return [[numbers.with_unit(cell, unit) for cell in row] for row in grid]


@dataclass(frozen=True)
class Whole:
    """Reads a range as one value. If `single`, the range must be one cell."""

    read: Callable[[Grid], Any]
    single: bool = False
    reads_blank: bool = False  # A blank range is read like any other, and is not a missing argument.


Reader = Each | Whole

_PLAIN = {
    float: Each(numbers.number),
    int: Each(numbers.whole),
    bool: Each(words.flag),
    str: Each(words.text),
}


def one(read: Callable[[Cell], Any]) -> Whole:
    """Reads a single cell and refuses a range: for functions whose result is a table or a handle."""

    def read_single(grid: Grid) -> Any:
        require(is_single(grid), f"need one cell, but found {len(grid)} rows by {len(grid[0])} columns")
        return read(grid[0][0])

    return Whole(read_single, single=True)


def without_none(hint: Any) -> Any:
    if get_origin(hint) in (Union, UnionType):
        (hint,) = (option for option in get_args(hint) if option is not type(None))
    return hint


def reader_of(hint: Any) -> Reader:
    hint = without_none(hint)
    if get_origin(hint) is Annotated:
        return hint.__metadata__[-1]
    if get_origin(hint) is Literal:
        return Each(words.choice(get_args(hint)))
    return _PLAIN[hint]
