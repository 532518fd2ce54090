"""Numbers and their units. A number that could be in either of two units is refused, never guessed."""

import math
import re
from collections.abc import Sequence

import numpy as np

from xlmbs.cells.values import Cell, quoted, unexpected
from xlmbs.core.arrays import BP
from xlmbs.core.errors import InvalidInput

UNITS = {"%": 100.0, "pct": 100.0, "percent": 100.0, "procent": 100.0, "bp": 1e4, "bps": 1e4}  # per 1
MAX_RATE = 0.25
DECIMAL_SPREAD = 0.03  # A bare spread below this looks like a decimal.
LEAST_PERCENT = 0.2  # A bare coupon from this size up is in percent.
LEAST_MARGIN = 5  # A floater's bare spread below this size is in basis points only if it is whole.
MAX_NORMAL_VOL = 0.05
MAX_LOGNORMAL_VOL = 3.0

_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_NUMBER = re.compile(r"([-+]?) ?([0-9.,][0-9.,' ]*?)(e[-+]?[0-9]{1,3})? *(%|pct|bps?)?\.?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,]([0-9]+))?")
ONE_MARK = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # which may be for decimals or for thousands
_THIRTY_SECONDS = re.compile(r"([1-9][0-9]{0,2})-([0-2][0-9]|3[01])([0-7+]?)")  # then eighths; + is a half
_PLAIN = re.compile(r"[0-9]+[.,]?[0-9]*|[.,][0-9]+")


def parse_number(text: str) -> tuple[float, str] | None:
    """The number and unit in text such as "4,00 %" or "1.234,5". A single point or comma is decimal."""
    match = _NUMBER.fullmatch(text.translate(_TIDY).strip().lower()) if len(text) < 60 else None
    if not match:
        return None
    sign, digits, exponent, unit = match.groups("")
    if _PLAIN.fullmatch(digits):
        digits = digits.replace(",", ".")
    elif grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped[1], "").replace(",", ".")
    else:
        return None
    value = float(sign + digits + exponent)
    return (value, unit) if math.isfinite(value) else None


def decimal_mark(text: str) -> str:
    """The point or comma that a number's text shows to be the decimal mark, if it shows either."""
    if ONE_MARK.fullmatch(text) or not parse_number(text):
        return ""
    marks = [character for character in text.rstrip(".") if character in ".,"]
    if not marks:
        return ""
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and parse_number(cell) is not None)


def quantity(cell: Cell, wanted: str) -> tuple[float, str]:
    """A cell's number and the unit written in it, if any."""
    if isinstance(cell, float):
        return cell, ""
    if isinstance(cell, str) and (parsed := parse_number(cell)):
        return parsed
    raise unexpected(cell, wanted)


def number(cell: Cell) -> float:
    value, unit = quantity(cell, "a number")
    return value / UNITS[unit] if unit else value


def amount(cell: Cell) -> float:
    """A sum of money or a count, for which text such as "1.000" could be one or a thousand."""
    if isinstance(cell, str) and ONE_MARK.fullmatch(cell):
        raise InvalidInput(f"{quoted(cell)} could have a decimal mark or a thousands mark; write it without")
    return number(cell)


def whole(cell: Cell) -> int:
    value = amount(cell)
    if not value.is_integer() or abs(value) > 2**53:
        raise unexpected(cell, "a whole number")
    return int(value)


def price(cell: Cell) -> float:
    if isinstance(cell, str) and (ticks := _THIRTY_SECONDS.fullmatch(cell)):
        return int(ticks[1]) + (int(ticks[2]) + int(ticks[3].replace("+", "4") or 0) / 8) / 32
    value, unit = quantity(cell, "a price per 100")
    if value <= 0 or unit.startswith("bp"):
        raise unexpected(cell, "a positive price per 100")
    return value


def _decimal(cell: Cell, what: str, limit: float, example: str) -> float:
    value, unit = quantity(cell, what)
    if unit:
        value /= UNITS[unit]
    if abs(value) > (max(limit, 1.0) * (10 if limit > 1 else 1) if unit else limit):
        raise InvalidInput(
            f"{quoted(cell)} is too large for {what}; write a decimal or add the unit: {example}"
        )
    return value


def rate(cell: Cell) -> float:
    return _decimal(cell, "a rate", MAX_RATE, "0.04 or 4%")


def coupon(cell: Cell) -> float:
    """No bond pays 20% or 0.04%, so 4 and 0.04 both mean 4%."""
    value, unit = quantity(cell, "a coupon")
    if unit and 0 < abs(value) / UNITS[unit] < 0.000999:
        raise InvalidInput(
            f"no bond pays {value / UNITS[unit]:.3%}; a decimal coupon needs no % in its header"
        )
    return value / (UNITS[unit] if unit else 100.0 if abs(value) >= LEAST_PERCENT else 1.0)


def share(cell: Cell) -> float:
    value = number(cell)
    if not 0 <= value <= 1:
        raise unexpected(cell, "a share from 0 to 1, such as 0.25 or 25%")
    return value


def normal_vol(cell: Cell) -> float:
    return _not_negative(cell, _decimal(cell, "a normal volatility", MAX_NORMAL_VOL, "0.0075 or 75bp"))


def lognormal_vol(cell: Cell) -> float:
    return _not_negative(cell, _decimal(cell, "a lognormal volatility", MAX_LOGNORMAL_VOL, "0.25 or 25%"))


def _not_negative(cell: Cell, value: float) -> float:
    if value < 0:
        raise unexpected(cell, "a volatility of zero or more")
    return value


def spread(cell: Cell) -> float:
    """Basis points, returned as a decimal. A number that looks like a decimal rate is refused."""
    value, unit = quantity(cell, "basis points")
    if not unit and BP <= abs(value) < DECIMAL_SPREAD:
        raise InvalidInput(
            f"{value:g} looks like a decimal, but this is in basis points: "
            f"write {value / BP:g}, or {value:g}bp if you mean that"
        )
    value /= UNITS[unit or "bp"]
    if abs(value) > 1:
        raise unexpected(cell, "at most 10,000 basis points")
    return value


def margin(cell: Cell) -> float:
    """Returns a floater's spread, which is in basis points. The issuers write it in percent."""
    value, unit = quantity(cell, "basis points")
    if not unit and DECIMAL_SPREAD <= abs(value) < LEAST_MARGIN and not value.is_integer():
        raise InvalidInput(
            f"a spread of {value:g} could be percent or basis points; write {value:g}% or {value:g}bp"
        )
    return spread(cell)


def lognormal_shift(cell: Cell) -> float:
    """The shift of a lognormal rate: 200, 2% and 0.02 are the same, while 2 could be two things."""
    value, unit = quantity(cell, "a shift")
    if not unit and MAX_RATE < abs(value) < 10:
        raise InvalidInput(
            f"a shift of {value:g} could be percent or basis points; write {value:g}% or {value:g}bp"
        )
    return value / (UNITS[unit] if unit else 1e4 if abs(value) >= 10 else 1.0)


def bare_numbers(cells: Sequence[Cell]) -> list[float]:
    """The sizes of the numbers among `cells` that carry no unit."""
    return [abs(value) for value in _bare(cells)]


def _bare(cells: Sequence[Cell]) -> list[float]:
    parsed = (parse_number(cell) for cell in cells if isinstance(cell, str))
    return [cell for cell in cells if isinstance(cell, float)] + [
        pair[0] for pair in parsed if pair and not pair[1]
    ]


def with_unit(cell: Cell, unit: str) -> Cell:
    """A bare number with the `unit` that its header or its neighbours imply written into it."""
    if unit and bare_numbers([cell]):
        return f"{number(cell)!r}{'%' if UNITS[unit] == 100 else 'bp'}"
    return cell


def unit_of_rates(cells: Sequence[Cell]) -> str:
    """Whether a column of rates is in percent ("%") or decimals (""), judged as a whole."""
    values = np.array(_bare(cells))
    sizes = np.sort(np.abs(values))
    if not len(sizes) or (sizes[-1] <= 0.15 and values.min() > -0.03):
        return ""
    # A decimal among percentages stands far below all the others.
    low, high = sizes[:-1], sizes[1:]
    mixed = np.any((low > 0) & (low < high / 15) & (high >= 0.75) & (low <= 0.15))
    if 0.3 <= sizes[-1] <= 100 * MAX_RATE and np.median(sizes) > 0.1 and not mixed:
        return "%"
    raise InvalidInput(
        f"rates from {min(values):g} to {max(values):g} could be percent, decimals or a mix; "
        "put % in the header or in each cell"
    )


def unit_of_coupons(cells: Sequence[Cell]) -> str:
    """Returns the unit of a column of floating rates. It is judged as rates are if any is unlikely as a decimal."""
    return unit_of_rates(cells) if any(not -0.02 <= value <= 0.1 for value in _bare(cells)) else ""


def unit_of_margins(cells: Sequence[Cell]) -> str:
    """Returns "%" for floaters' spreads such as 0.15 and 1.05, as none is a fraction of a basis point."""
    sizes = bare_numbers(cells)
    return "%" if any(DECIMAL_SPREAD <= size < 1 for size in sizes) and max(sizes) < LEAST_MARGIN else ""


def unit_of_spreads(cells: Sequence[Cell], table: Sequence[Cell] = ()) -> str:
    """Returns "bp" if a clear figure in basis points settles the unit of the tiny ones in a column.

    That figure may be elsewhere in the `table`, unless the whole column looks like decimals.
    """
    largest = max(bare_numbers(cells), default=0)
    is_settled = largest >= 1 or (largest >= DECIMAL_SPREAD and max(bare_numbers(table), default=0) >= 1)
    return "bp" if is_settled else ""
