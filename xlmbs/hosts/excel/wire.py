"""What passes between the add-in's VBA and Python. `vba/XlmbsCells.bas` is the other end."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from xlmbs.cells.scalars.dates import EPOCH_1904, EXCEL_EPOCH, serial
from xlmbs.cells.values import Cell, CellError, Grid, Result, to_grid

# Python cannot return a cell error, so it returns this mark and the number that VBA gives to CVErr.
ERROR_MARK = "\x01"
# What a cell shows while its job runs. As an input it is #N/A.
WORKING = "#N/A working"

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
    return item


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
