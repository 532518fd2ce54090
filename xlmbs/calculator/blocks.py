"""A range or an array as a function reads it. What is worked out from it is kept for the next reader."""

from collections import defaultdict
from functools import cached_property
from itertools import chain
from typing import Any, Protocol

import numpy as np

from xlmbs.calculator.areas import Area
from xlmbs.calculator.grids import head, stretched
from xlmbs.calculator.scalars import Failed, order
from xlmbs.cells.values import Cell, CellError, Grid


class CellReader(Protocol):
    """What a block needs of the workbook's cells. `cells.Cells` provides it, and describes each method."""

    def at(self, sheet: str, row: int, column: int) -> Cell: ...
    def read(self, area: Area) -> list[Cell]: ...
    def extent(self, area: Area) -> tuple[int, int]: ...
    def block(self, area: Area) -> "Block": ...
    def block_above(self, area: Area) -> "Block | None": ...


class Block:
    """`is_typed` marks a single value that is no reference: SUM counts "3" there, but not in a cell."""

    def __init__(self, source: Area | Grid, book: CellReader, is_typed: bool = False) -> None:
        self.source, self.book, self.is_typed = source, book, is_typed
        self.height = source.height if isinstance(source, Area) else len(source)
        self.width = source.width if isinstance(source, Area) else len(source[0])
        self.shape, self.size = (self.height, self.width), self.height * self.width

    def part(self, top: int, left: int, height: int, width: int) -> "Block":
        """Return a rectangle of this block. That of a range may reach beyond the range."""
        if (top, left, height, width) == (0, 0, *self.shape):
            return self
        if isinstance(area := self.source, Area):
            return self.book.block(Area.at(area.sheet, area.top + top, area.left + left, height, width))
        rows = area[top : top + height]
        return Block(stretched([row[left : left + width] for row in head(rows)], len(rows)), self.book)

    def at(self, row: int, column: int) -> Cell:
        if isinstance(area := self.source, Area):
            return self.book.at(area.sheet, area.top + row, area.left + column)
        return area[row][column]

    @cached_property
    def grid(self) -> Grid:
        if not isinstance(self.source, Area):
            return self.source
        cells = self.book.read(self.source._replace(bottom=self.source.top + self.extent[0] - 1))
        return stretched(
            [cells[at : at + self.width] for at in range(0, len(cells), self.width)], self.height
        )

    @cached_property
    def extent(self) -> tuple[int, int]:
        """The rows and columns in use, and one more of each: beyond those, the last only repeats."""
        if isinstance(self.source, Area):
            return self.book.extent(self.source)
        return len(head(self.source)), self.width

    @property
    def used(self) -> "Block":
        return self if self.extent == self.shape else self._used  # one that held itself would be freed late

    @cached_property
    def _used(self) -> "Block":
        return self.part(0, 0, *self.extent)

    @cached_property
    def cells(self) -> list[Cell]:
        """All the cells, row by row."""
        if not isinstance(self.source, Area):
            return list(chain.from_iterable(self.source))
        above, rest = self._from_above("cells", [])
        return [*above, *rest.cells] if above else self.book.read(self.source)

    @cached_property
    def filled(self) -> list[Cell]:
        """The cells that are not blank, row by row."""
        if isinstance(self.source, Area):
            cells = self.used.cells
        else:
            rows = head(self.source)
            cells = [
                *chain(*rows),
                *[cell for cell in rows[-1] if cell is not None] * (self.height - len(rows)),
            ]
        return [cell for cell in cells if cell is not None] if None in cells else cells

    @cached_property
    def numbers(self) -> list[float]:
        """The numbers among the cells. Text and logicals are passed over, and an error ends the function."""
        above, rest = self._from_above("numbers", [])
        numbers = [cell for cell in rest.filled if isinstance(cell, float)]
        if len(numbers) < len(rest.filled):
            raise_errors(rest.filled)
        return [*above, *numbers]

    @cached_property
    def ascending(self) -> list[float]:
        return sorted(self.numbers)

    @cached_property
    def keys(self) -> list[tuple[int, Any]]:
        return list(map(order, self.cells))

    @cached_property
    def places(self) -> dict[tuple[int, Any], list[int]]:
        """Where each distinct value stands among `cells`."""
        places, rest = self._from_above("places", {})
        for at, key in enumerate(rest.keys, self.size - rest.size):
            places.setdefault(key, []).append(at)
        return places

    @cached_property
    def kinds(self) -> dict[int, list[int]]:
        """Where the numbers, the texts and so on stand among `cells`."""
        kinds = defaultdict(list)
        for at, (kind, _) in enumerate(self.keys):
            kinds[kind].append(at)
        return dict(kinds)

    @cached_property
    def floats(self) -> np.ndarray:
        """`cells`, with NaN for all but numbers."""
        above, rest = self._from_above("floats", [])
        return np.concatenate([above, [cell if isinstance(cell, float) else np.nan for cell in rest.cells]])

    @cached_property
    def texts(self) -> list[tuple[str, list[int]]]:
        """Each distinct text, and where it stands."""
        return [(str(self.cells[at[0]]), at) for (kind, _), at in self.places.items() if kind == 1]

    @cached_property
    def notes(self) -> dict[str, Any]:
        """A store for whatever else a function works out from this block."""
        return {}

    def _from_above(self, name: str, empty: Any) -> tuple[Any, "Block"]:
        """Return the property `name` of the range that ends a row higher, or else `empty`, and the block left to read.

        So a running total or count reads each row once.
        """
        above = self.book.block_above(self.source) if isinstance(self.source, Area) else None
        if above is None or name not in vars(above):
            return empty, self
        return vars(above).pop(name), self.part(above.height, 0, 1, self.width)


def raise_errors(cells: list[Cell]) -> None:
    for cell in cells:
        if isinstance(cell, CellError):
            raise Failed(cell)
