"""What passes between the add-in's VBA and Python. `vba/XlmbsCells.bas` is the other end."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any

from xlmbs.cells.handles import is_handle
from xlmbs.cells.scalars.dates import EPOCH_1904, EXCEL_EPOCH, serial
from xlmbs.cells.values import Cell, CellError, Grid, Result, to_grid

# Python cannot return a cell error, so it returns this mark and the number that VBA gives to CVErr.
ERROR_MARK = "\x01"
# The answer to a call that is still being calculated, upon which the VBA makes the same call again.
UNFINISHED = ERROR_MARK
# What a cell shows while its job runs. As an input it is #N/A.
WORKING = "#N/A working"
# Excel turns a whole table to #VALUE! if it has a longer text, unless it has nothing but text.
MAX_MIXED_TEXT = 255

_ERROR_AS_TEXT = re.compile(r"(#[A-Z/0]+[!?]?) xlmbs: (.*)", re.DOTALL)
_NO_ROOM = CellError(
    "#VALUE!",
    "Excel cannot take a handle and numbers in one table; ask for the handle in a formula of its own",
)
_ERROR_NUMBERS = {
    "#NULL!": 2000, "#DIV/0!": 2007, "#VALUE!": 2015, "#REF!": 2023, "#NAME?": 2029, "#NUM!": 2036,
    "#N/A": 2042,
}  # fmt: skip
# COM delivers an error as this number plus Excel's; xlwings translates only the seven above.
_COM_ERROR = -2146828288
_NEWER_ERRORS = {2043: "#GETTING_DATA", 2045: "#SPILL!", 2050: "#CALC!", 2051: "#GETTING_DATA"}


@dataclass(frozen=True)
class Place:
    """A cell, written book/sheet/row/column. Neither kind of name can hold a slash."""

    book: str
    sheet: str
    row: int
    column: int

    @classmethod
    def parse(cls, text: str) -> "Place":
        book, sheet, row, column = text.split("/")
        return cls(book, sheet, int(row), int(column))

    def __str__(self) -> str:
        return f"{self.book}/{self.sheet}/{self.row}/{self.column}"

    @property
    def label(self) -> str:
        letters, rest = "", self.column
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"[{self.book}]{self.sheet}!{letters}{self.row}"


@dataclass(frozen=True)
class Reach:
    """The cell that holds a formula, and a cell `down` and `across` from it, within the formula's result."""

    place: Place
    down: int
    across: int
    formula: str

    @classmethod
    def parse(cls, text: str) -> "Reach":
        *place, down, across, formula = text.split("/", 6)
        return cls(Place.parse("/".join(place)), int(down), int(across), formula)


@dataclass(frozen=True)
class Origin:
    """Where a call comes from. A call from a macro has no `caller`, and one from the wizard may have.

    `sources` has an entry an argument: "value" if it is no reference, "areas" if it is a union of ranges,
    a `Reach` if it is one cell with an error, "other dates" if its workbook has another date system than
    the caller's, and else "range". A macro's date system is VBA's, which counts from 1900.
    """

    release: str | None = None
    caller: Reach | None = None
    epoch: date = EXCEL_EPOCH
    in_wizard: bool = False
    sources: tuple[Reach | str, ...] = ()

    @classmethod
    def parse(cls, sent: list[list[Any]] | None) -> "Origin":
        if not sent or sent[0][0] is None:
            return cls()
        release, caller, date1904, in_wizard, *sources = sent[0]
        return cls(
            release,
            Reach.parse(caller) if caller else None,
            EPOCH_1904 if date1904 else EXCEL_EPOCH,
            bool(in_wizard),
            tuple(Reach.parse(source) if "/" in source else source for source in sources),
        )


def from_excel(value: list[list[Any]] | None) -> Grid:
    """An argument, as xlwings reads it with `ndim=2` and `err_to_str=True`."""
    return to_grid([[_incoming(item) for item in row] for row in value or [[None]]])


def _incoming(item: object) -> object:
    if type(item) is int and 2000 <= item - _COM_ERROR < 2100:
        return CellError(_NEWER_ERRORS.get(item - _COM_ERROR, "#VALUE!"))
    if isinstance(item, str) and item.startswith(WORKING):
        return CellError("#N/A", "a background job is still working on it")
    if isinstance(item, str) and (error := _ERROR_AS_TEXT.match(item)) and error[1] in _ERROR_NUMBERS:
        return CellError(error[1], error[2])
    return item


def fit_for_cells(result: Result) -> Result:
    """A table with a long text, such as a handle, in a form that Excel takes from a worksheet function.

    Its errors become text, which `from_excel` reads back. Numbers never do: there the long text gives way.
    """
    if not (isinstance(result, list) and any(_is_long(cell) for row in result for cell in row)):
        return result
    if all(isinstance(cell, str | CellError) for row in result for cell in row):
        return [[_as_text(cell) for cell in row] for row in result]
    return [[_shortened(str(cell)) if _is_long(cell) else cell for cell in row] for row in result]


def _is_long(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) > MAX_MIXED_TEXT


def _as_text(cell: Cell) -> Cell:
    return f"{returned_code(cell)} xlmbs: {cell.message}" if isinstance(cell, CellError) else cell


def _shortened(text: str) -> Cell:
    return _NO_ROOM if is_handle(text) else f"{text[: MAX_MIXED_TEXT - 3]}..."


def to_excel(result: Result) -> Any:
    if isinstance(result, list):
        return [[_outgoing(cell) for cell in row] for row in result]
    return _outgoing(result)


def _outgoing(cell: Cell) -> object:
    if isinstance(cell, CellError):
        return f"{ERROR_MARK}{_ERROR_NUMBERS[returned_code(cell)]}"
    if isinstance(cell, date):
        return serial(cell)  # a COM date would pass through the time zone
    return cell.lstrip(ERROR_MARK) if isinstance(cell, str) else cell


def returned_code(error: CellError) -> str:
    """The error that the cell shows: VBA can return only the seven classic ones."""
    return error.code if error.code in _ERROR_NUMBERS else "#VALUE!"
