"""Excel's operators on two values."""

import math
import operator
from collections.abc import Callable
from typing import Any

from xlmbs.calculator.scalars import Dated, Failed, as_number, as_text, demand, order, shown
from xlmbs.cells.values import MAX_TEXT, Cell, CellError

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge,
}  # fmt: skip
_EARLIEST_DATE = 10_000  # a smaller sum or difference is a count of days


def power(base: float, exponent: float) -> float:
    demand(base or exponent, "#NUM!", "0 has no power of 0")
    if base < 0 and 0 < abs(exponent) < 1 and shown(1 / exponent) % 2 == 1:  # an odd root
        return -((-base) ** exponent)
    demand(base >= 0 or exponent.is_integer(), "#NUM!", "a negative number has no such power")
    return float(base**exponent)


_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": power}
OPERATORS = frozenset([*_ARITHMETIC, *COMPARISONS, "&"])


def operate(name: str, left: Cell, right: Cell) -> Cell:
    try:
        if name in COMPARISONS:
            return _compare(name, left, right)
        if name == "&":
            return bounded(as_text(left) + as_text(right))
        result = _ARITHMETIC[name](as_number(left), as_number(right)) + 0.0
    except Failed as failure:
        return failure.error
    except ZeroDivisionError:
        return CellError("#DIV/0!", "division by zero")
    except OverflowError:
        result = math.inf
    if name in "+-" and isinstance(left, Dated) != isinstance(right, Dated) and result > _EARLIEST_DATE:
        result = Dated(result)
    return result if math.isfinite(result) else bounded(result)


def bounded(cell: Cell) -> Cell:
    """An error in place of what no cell can hold."""
    if isinstance(cell, float) and not math.isfinite(cell):
        return CellError("#NUM!", "a number is out of range")
    if isinstance(cell, str) and len(cell) > MAX_TEXT:
        return CellError("#VALUE!", f"the text is longer than {MAX_TEXT:,} characters")
    return cell


def cancelled(total: Cell, term: Cell) -> Cell:
    """Excel rounds a sum that all but cancels to 0, in SUM and where it is the last thing a formula does."""
    is_dust = isinstance(total, float) and isinstance(term, float) and abs(total) < abs(term) * 1e-15
    return 0.0 if is_dust else total


def _compare(name: str, left: Cell, right: Cell) -> Cell:
    """Numbers are compared to 15 digits, and a blank is the other side's zero."""
    if isinstance(left, float) and isinstance(right, float):
        is_close = left != right and abs(left - right) < abs(left) * 1e-14
        return bool(
            COMPARISONS[name](shown(left), shown(right)) if is_close else COMPARISONS[name](left, right)
        )
    for side in (left, right):
        if isinstance(side, CellError):
            return side
    return bool(COMPARISONS[name](_key(left, right), _key(right, left)))


def _key(cell: Cell, other: Cell) -> tuple[int, Any]:
    if cell is None:
        cell = "" if isinstance(other, str) else False if isinstance(other, bool) else 0.0
    return order(cell)
