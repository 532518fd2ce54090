"""What a cell can hold, and how host values become cells."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, TypeGuard

from xlmbs.core.errors import InvalidInput, NoSolution, Refusal, require

ERROR_CODES = (
    "#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A", "#SPILL!", "#CALC!", "#GETTING_DATA",
)  # fmt: skip
MAX_TEXT = 32_767
MAX_CELLS = 5_000_000  # in one argument or file
WHOLE_COLUMN, WHOLE_ROW = 60_000, 1_000  # from these sizes on, a range loses its blank tail

# Errors as text, which is how a CSV file holds them: English, Danish, and a terminal's missing quote.
_ERRORS = {code: code for code in ERROR_CODES} | {
    "#I/T": "#N/A", "#N/A N/A": "#N/A", "#VÆRDI!": "#VALUE!", "#DIVISION/0!": "#DIV/0!", "#NAVN?": "#NAME?",
    "#REFERENCE!": "#REF!", "#NUMMER!": "#NUM!",
}  # fmt: skip


@dataclass(frozen=True)
class CellError:
    """An error value in a cell, such as one bad row of a table. `code` is what the cell shows."""

    code: str
    message: str = ""

    def __str__(self) -> str:
        return self.code


class XlmbsWarning(UserWarning):
    """A result was given, but rests on a guess, such as that a bond above par has a new pool."""


class XlmbsError(Exception):
    """A worksheet function failed. `code` is the error a cell would show and `message` says why."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class ErrorInInput(InvalidInput):
    """An input cell holds an error. #N/A travels on as #N/A, so that cells wait with what they depend on."""

    def __init__(self, error: CellError) -> None:
        cause = f" ({error.message[:400]})" if error.message else ""
        super().__init__(f"found the error {error.code}{cause}; mend that cell first")
        self.code = "#N/A" if error.code in ("#N/A", "#GETTING_DATA") else "#VALUE!"


class Failure(ErrorInInput):
    """The error of another function or of an earlier step, passed on in its own words."""

    def __init__(self, error: CellError) -> None:
        InvalidInput.__init__(self, error.message)
        self.code = error.code


Cell = float | str | bool | date | CellError | None
Grid = list[list[Cell]]
Result = Cell | Grid


def error_cell(refusal: Refusal) -> CellError:
    if isinstance(refusal, ErrorInInput):
        return CellError(refusal.code, str(refusal))
    return CellError("#NUM!" if isinstance(refusal, NoSolution) else "#VALUE!", str(refusal))


def _is_numpy(value: object, kind: str) -> TypeGuard[Any]:
    """numpy is not imported here, so that the doctor can start on a PC that does not let it load."""
    return isinstance(value, getattr(sys.modules.get("numpy"), kind, ()))


def to_cell(value: object) -> Cell:
    """A host's value as a cell: blank is None, every number a float, and error text an error."""
    if type(value) is float and math.isfinite(value):  # most cells of a large range
        return value
    if isinstance(value, str):
        text = value.strip()
        return CellError(_ERRORS[text]) if text in _ERRORS else text or None
    if value is None or isinstance(value, bool | CellError):
        return value
    # NumPy counts the latter as a number.
    if isinstance(value, timedelta) or _is_numpy(value, "timedelta64"):
        return _tenor_text(value)
    if isinstance(value, float | Real | Decimal):
        try:
            number = float(value)
        except (OverflowError, ValueError):
            number = math.nan
        return number if math.isfinite(number) else CellError("#NUM!")
    if isinstance(value, date):
        if value != value:  # pandas' NaT
            return None
        if isinstance(value, datetime) and value.tzinfo and value.time() != time():
            return value.isoformat()  # `dates.day` decides which day that is.
        return value.date() if isinstance(value, datetime) else value
    if _is_numpy(value, "datetime64"):
        return to_cell(value.astype("datetime64[D]").item())
    if _is_numpy(value, "bool_"):
        return bool(value)
    if type(value).__name__ == "NAType":  # pandas' NA
        return None
    raise InvalidInput(f"found a {type(value).__name__}, which no cell can hold")


def _tenor_text(length: Any) -> Cell:
    """Returns a length of time as a tenor such as 6M."""
    if length != length:  # NaT
        return None
    if _is_numpy(length, "timedelta64"):
        unit, step = sys.modules["numpy"].datetime_data(length.dtype)
        if unit in ("Y", "M", "W", "generic"):
            return f"{step * int(length.astype(int))}{unit}".removesuffix("generic")
        length = length.astype("timedelta64[s]").item()
    require(not length % timedelta(1), f"found the time {length}, but a tenor is a whole number of days")
    return f"{length.days}D"


def to_grid(value: object) -> Grid:
    """A rectangle of cells from a value, a list of rows, or a flat list, which is a column.

    A reference to whole columns or rows loses its blank tail, but never so much that it would pass for one cell.
    """
    if value is None or isinstance(value, (str, float)):  # most arguments
        return [[to_cell(value)]]
    if _is_numpy(value, "ndarray"):
        value = listed(value)
    if not isinstance(value, list | tuple):
        return [[to_cell(value)]]
    rows = [row if isinstance(row, list | tuple) else (row,) for row in value]
    while len(value) >= WHOLE_COLUMN and len(rows) > 2 and _is_empty(rows[-1]):
        rows.pop()
    width = max(map(len, rows), default=0)
    if width >= WHOLE_ROW:
        width = max(2, *map(_used, rows))
    require(len(rows) * width <= MAX_CELLS, f"it has more than {MAX_CELLS:,} cells")
    grid = [[*map(to_cell, row[:width]), *[None] * (width - len(row))] for row in rows]
    return grid if width else [[None]]


def listed(array: Any) -> Any:
    """Returns an array as lists. Its own `tolist` would turn some dates and lengths of time into bare numbers."""
    if array.dtype.kind == "m":
        return [listed(each) for each in array] if array.ndim else _tenor_text(array[()])
    return (array.astype("datetime64[D]") if array.dtype.kind == "M" else array).tolist()


def _is_empty(values: Sequence[object]) -> bool:
    return all(value is None or (isinstance(value, str) and not value) for value in values)


def _used(row: Sequence[object]) -> int:
    return next((at for at in range(len(row), 0, -1) if not _is_empty(row[at - 1 : at])), 0)


def is_blank_row(row: list[Cell]) -> bool:
    return row.count(None) == len(row)


def has_only_header(grid: Grid) -> bool:
    """Returns whether a table has no rows, as the trades of a quiet day have not."""
    filled = [row for row in grid if not is_blank_row(row)]
    return (
        len(filled) == 1
        and len(filled[0]) > 1
        and all(cell is None or isinstance(cell, str) for cell in filled[0])
    )


def is_single(grid: Grid) -> bool:
    return len(grid) == 1 and len(grid[0]) == 1


def transposed(grid: Grid) -> Grid:
    return [list(column) for column in zip(*grid, strict=True)]


def place(grid: Grid, row: int, column: int) -> str:
    """How a message names a cell within an argument."""
    parts = [f"row {row + 1}"] * (len(grid) > 1) + [f"column {column + 1}"] * (len(grid[0]) > 1)
    return ", ".join(parts)


def unexpected(cell: Cell, wanted: str) -> InvalidInput:
    """The error for a cell that does not hold what is `wanted`."""
    if isinstance(cell, CellError):
        return ErrorInInput(cell)
    return InvalidInput(f"found {quoted(cell)}, but need {wanted}")


def quoted(cell: Cell) -> str:
    if cell is None:
        return "a blank"
    if isinstance(cell, str):
        return repr(cell if len(cell) <= 40 else cell[:37] + "...")
    if isinstance(cell, bool):
        return str(cell).upper()
    return f"{cell:.10g}" if isinstance(cell, float) else str(cell)
