"""Results as Python values: handles that show their parts, and tables as pandas objects."""

import re
from collections.abc import Sequence
from datetime import date
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from xlmbs.cells import handles
from xlmbs.cells.results import Labelled, to_rows
from xlmbs.cells.values import Cell, CellError, Grid, XlmbsError, error_cell
from xlmbs.core.errors import Refusal

if TYPE_CHECKING:
    import pandas as pd

_DATE = re.compile(r"[0-9]{4}-(0[1-9]|1[0-2])-[0-3][0-9]")
_NAME = re.compile(r"[a-z][a-z0-9_ ]*")


class Handle(str):
    """A curve, model or bond. It is the text that a cell would hold, and prints as its label.

    `Handle(text)` takes one that was copied from a cell.
    """

    __slots__ = ()

    def __new__(cls, text: str) -> Self:
        import_module("xlmbs.functions")  # which declares the kinds of handle
        text = text.strip()
        try:
            handles.read_handle(text)
        except Refusal as refusal:
            raise XlmbsError(error_cell(refusal).code, str(refusal)) from None
        return super().__new__(cls, text)

    @property
    def label(self) -> str:
        return handles.label_of(self)

    @property
    def text(self) -> str:
        """All of it as plain text, to paste into a cell or to write to a file."""
        return self[:]

    @property
    def parts(self) -> "dict[str, pd.DataFrame]":
        """The tables of XLMBS_SHOW by name: the inputs as they were read, the parameters and any fit errors."""
        parts = handles.parts_of(handles.unpack(self.text))
        return {name: frame_of(to_rows(rows), rows) for name, rows in parts.items()}

    def __repr__(self) -> str:
        return self.label

    def __str__(self) -> str:
        return self.label

    def __format__(self, spec: str) -> str:
        """In full, so that it can be put into the text of options."""
        return format(self.text, spec)


def value_of(cell: Cell) -> Any:
    return str.__new__(Handle, cell) if handles.is_handle(cell) else cell


def series_of(cells: Sequence[Cell], whole: bool = False) -> "pd.Series[Any]":
    """Blanks and errors are missing values, and the dtype is that of the other cells."""
    import pandas as pd

    values = [None if cell == "" or isinstance(cell, CellError) else value_of(cell) for cell in cells]
    kinds = {type(value) for value in values} - {type(None)}
    # A handle's notes hold their dates as text.
    if kinds == {date} or (kinds == {str} and all(_DATE.fullmatch(value) for value in values if value)):
        return pd.Series(np.array(values, "datetime64[us]"))
    if kinds <= {float}:
        return pd.Series(values, dtype="float64").astype("int64" if whole else "float64")
    if kinds == {bool}:
        return pd.Series(values, dtype="boolean" if None in values else "bool")
    return pd.Series(values, dtype=None if kinds == {str} else object)


def frame_of(grid: Grid, returned: Any = None) -> "pd.DataFrame":
    """`returned` is what the function gave for `grid`, which knows its header and its whole numbers."""
    import pandas as pd

    if not isinstance(returned, Labelled) and _is_pairs(grid):
        names, values = zip(*grid, strict=True)
        return series_of(values).set_axis(pd.Index(names, name="name")).to_frame("value")
    top = int(has_header(grid, returned))
    columns = [
        series_of([row[at] for row in grid[top:]], _is_whole(returned, top, at))
        for at in range(len(grid[0]) if grid else 0)
    ]
    frame = pd.DataFrame(dict(enumerate(columns)))
    return frame.set_axis(grid[0], axis="columns") if top else frame


def has_header(grid: Grid, returned: object) -> bool:
    if isinstance(returned, Labelled):
        return True
    first = grid[0][0] if grid else None
    is_title = isinstance(first, str) and first.startswith("[")
    is_list = all(len(row) == 1 and isinstance(row[0], str) for row in grid)  # of warnings, or of handles
    return isinstance(first, str) and not (handles.is_handle(first) or is_title or is_list or _is_pairs(grid))


def _is_pairs(grid: Grid) -> bool:
    """Names beside their values, with no header."""
    if not grid or len(grid[0]) != 2 or not all(map(_is_name, (row[0] for row in grid))):
        return False
    is_header = _is_name(grid[0][1]) and len({type(row[1]) for row in grid[1:] if row[1] != ""}) < 2
    return not is_header


def _is_name(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_NAME.fullmatch(cell))


def _is_whole(returned: Any, top: int, column: int) -> bool:
    rows = returned[top:] if isinstance(returned, list | tuple) else []
    return bool(rows) and all(
        isinstance(row, list | tuple) and len(row) > column and isinstance(row[column], int | np.integer)
        for row in rows
    )
