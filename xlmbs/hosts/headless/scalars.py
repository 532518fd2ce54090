"""Single values as Excel treats them: dates are numbers, and numbers show 15 digits."""

from datetime import date, timedelta

from xlmbs.cells.scalars.dates import EXCEL_EPOCH
from xlmbs.cells.values import Cell
from xlmbs.core.errors import InvalidInput

_LAST_SERIAL = 2_957_003  # 9999-12-31 in the 1904 system


class Unsupported(InvalidInput):
    """Excel can calculate this, but the harness could get it wrong."""


class Dated(float):
    """A serial number known to be a date, so that functions get the right day in either date system."""


def as_serial(cell: Cell, epoch: date = EXCEL_EPOCH) -> Cell:
    return Dated((cell - epoch).days) if isinstance(cell, date) else cell


def as_date(cell: Cell, epoch: date = EXCEL_EPOCH) -> Cell:
    if not isinstance(cell, Dated):
        return cell
    return epoch + timedelta(int(cell)) if 1 <= cell <= _LAST_SERIAL else float(cell)


def shown(number: float) -> float:
    """The number that Excel compares and turns into text."""
    return float(f"{number:.15g}")


def as_text(cell: Cell) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    from numpy import format_float_positional

    plain = format_float_positional(shown(cell) + 0.0, trim="-")
    return plain if len(plain.lstrip("-")) <= 20 else f"{cell:.15G}"
