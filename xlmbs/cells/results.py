"""What a function returns, as cells."""

import math
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from xlmbs.cells.handles import KINDS, Handle, pack
from xlmbs.cells.values import Cell, CellError, Grid, Result, error_cell, is_single
from xlmbs.core.errors import Refusal


class Labelled(list[list[object]]):
    """A table under a header, with what a sheet shows by position alone and a DataFrame by its index.

    `owners` has for each row the position in the bond list of the bond that it is about, or a name such as total. It
    is None if the rows are about something else. `rows_above` counts the list's titles and header.
    """

    def __init__(
        self, rows: Iterable[list[object]], owners: Sequence[int | str] | None, rows_above: int = 0
    ) -> None:
        super().__init__(rows)
        self.owners, self.rows_above = owners, rows_above


class Vector(Labelled):
    """One value for each bond, in a row or a column with no header."""


def result_cell(value: object) -> Cell:
    """One cell. A number that is not finite is an error, and nothing is empty text, never zero."""
    if type(value) is float and math.isfinite(value):  # most cells of a large result
        return value + 0.0
    if isinstance(value, np.generic | np.ndarray):
        value = value.item()
    if isinstance(value, bool | str | date | CellError):
        return value
    if isinstance(value, float | int):
        return (
            value + 0.0
            if math.isfinite(value)
            else CellError("#NUM!", "the inputs are too extreme to compute")
        )
    if isinstance(value, Refusal):
        return error_cell(value)
    if value is None:
        return ""
    if isinstance(value, Handle):
        return pack(value)
    if type(value) in KINDS:
        return pack(Handle(value))
    raise TypeError(f"a cell cannot hold a {type(value).__name__}")


def to_result(value: object) -> Result:
    """A cell, or a rectangle of cells from rows of any lengths. A flat list is a column."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return result_cell(value)
    grid = to_rows(value)
    return grid[0][0] if is_single(grid) else grid


def to_rows(value: Iterable[object]) -> Grid:
    rows = [row if isinstance(row, list | tuple | np.ndarray) else [row] for row in value]
    width = max(map(len, rows), default=0)
    return [[*map(result_cell, row), *[""] * (width - len(row))] for row in rows]
