"""Single values as Excel treats them: how each becomes a number, a text or a logical, and their order."""

import unicodedata
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from xlmbs.calculator.typed_text import readings
from xlmbs.cells.scalars.dates import EXCEL_EPOCH, current_epoch
from xlmbs.cells.values import ERROR_CODES, Cell, CellError, quoted
from xlmbs.core.errors import InvalidInput

LOGICALS = {"true": True, "false": False}
ERROR_TYPES = dict(zip(ERROR_CODES, (1, 2, 3, 4, 5, 6, 7, 9, 14, 8), strict=True))
NEWER_ERROR = "the file has #VALUE! in place of a newer error, such as #SPILL!"

_LAST_SERIAL = 2_957_003  # 9999-12-31 in the 1904 system
_DANISH_LAST = str.maketrans("æøå", "\uff41\uff42\uff43")


class Unsupported(InvalidInput):
    """Excel can calculate this, but the calculator could get it wrong."""


class Failed(Exception):
    """Ends a function with an error value. One that is passed on stays the same object."""

    def __init__(self, error: CellError | str, message: str = "") -> None:
        self.error = CellError(error, message) if isinstance(error, str) else error
        self.is_new = isinstance(error, str)

    def within(self, function: str) -> CellError:
        return CellError(self.error.code, f"{function}: {self.error.message}") if self.is_new else self.error


class Dated(float):
    """A serial number known to be a date, so that functions get the right day in either date system."""

    __slots__ = ()


def demand(condition: object, code: str = "#NUM!", message: str = "an argument is out of range") -> None:
    if not condition:
        raise Failed(code, message)


def as_serial(cell: Cell, epoch: date = EXCEL_EPOCH) -> Cell:
    return Dated((cell - epoch).days) if isinstance(cell, date) else cell


def as_date(cell: Cell, epoch: date = EXCEL_EPOCH) -> Cell:
    if not isinstance(cell, Dated):
        return cell
    return epoch + timedelta(int(cell)) if 1 <= cell <= _LAST_SERIAL else float(cell)


def shown(number: float) -> float:
    """The number that Excel compares and turns into text."""
    return float(f"{number:.15g}")


def as_value(cell: Cell) -> Cell:
    if isinstance(cell, CellError):
        raise Failed(cell)
    return cell


def as_number(cell: Cell) -> float:
    if isinstance(cell, float):
        return cell
    if not isinstance(cell, str):
        return float(bool(as_value(cell)))
    found = readings(cell, current_epoch())
    if len(found) > 1:
        raise local_text(cell)
    if found[0] is None:
        raise Failed("#VALUE!", f"{quoted(cell)} is not a number")
    return found[0]


def local_text(text: str) -> Unsupported:
    return Unsupported(f"Excel reads the text {quoted(text)} by the computer's regional settings")


def as_text(cell: Cell) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if not isinstance(cell, float):
        return str(as_value(cell) or "")
    digits = f"{cell + 0.0:.15G}"
    plain = f"{Decimal(digits):f}"
    return plain if len(plain.lstrip("-")) <= 20 else digits


def as_logical(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return bool(as_value(cell))
    demand(cell.lower() in LOGICALS, "#VALUE!", f"{quoted(cell)} is neither TRUE nor FALSE")
    return LOGICALS[cell.lower()]


def order(cell: Cell) -> tuple[int, Any]:
    """Numbers, text in any case, logicals, errors, blanks. Cells with the same key are the same to a lookup."""
    if isinstance(cell, float):
        return 0, cell
    if isinstance(cell, str):
        return 1, _collated(cell)
    if isinstance(cell, CellError):
        return 3, ERROR_TYPES.get(cell.code, 0)
    return (4, 0) if cell is None else (2, cell)


@lru_cache(maxsize=2**16)
def _collated(text: str) -> tuple[str, int, str]:
    """Signs come before digits and letters. Hyphens, apostrophes and accents only break ties."""
    letters = unicodedata.normalize("NFD", text.lower().translate(_DANISH_LAST))
    kept = [c if c.isalnum() else f"\0{c}" for c in letters if c not in "-'" and not unicodedata.combining(c)]
    return "".join(kept), len(text), text.lower()
