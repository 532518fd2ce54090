"""Excel's own functions and operators, one call at a time, by formualizer.

It is given values only, never the workbook's formulas: it would drop the messages of errors, read a skipped
argument as 0, and answer some calls on arrays wrongly.
"""

import math
import operator
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

import formualizer

from xlmbs.cells.scalars.dates import EPOCH_1904
from xlmbs.cells.values import Cell, CellError, Grid, is_single
from xlmbs.hosts.headless.areas import Area
from xlmbs.hosts.headless.scalars import Dated, Unsupported, as_text, shown
from xlmbs.hosts.headless.signatures import OPERATORS

Operand = Area | Grid | None  # None is a skipped argument

_CODES = {
    "Null": "#NULL!", "Div": "#DIV/0!", "Value": "#VALUE!", "Ref": "#REF!", "Name": "#NAME?", "Num": "#NUM!",
    "Na": "#N/A", "Spill": "#SPILL!", "Calc": "#CALC!",
}  # fmt: skip
_KINDS = {code: kind for kind, code in _CODES.items()}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge,
}  # fmt: skip
_EARLIEST_DATE = 10_000  # a smaller sum or difference is a count of days


class Engine:
    def __init__(self, epoch: date) -> None:
        settings = formualizer.EvaluationConfig()
        settings.enable_parallel = False
        settings.date_system = "1904" if epoch == EPOCH_1904 else "1900"
        config = formualizer.WorkbookConfig(eval_config=settings, enable_changelog=False)
        self._book = formualizer.Workbook(config=config)
        self._book.add_sheet("Call")
        self._book.register_function(
            "XLMBS.GIVE", lambda index: self._given[int(index)], min_args=1, max_args=1
        )
        self._book.register_function("XLMBS.KEEP", self._keep, min_args=1, max_args=1)
        self._sheets: dict[str, str] = {}
        self._unsent: dict[str, dict[tuple[int, int], Cell]] = {}
        self._given: list[Any] = []
        self._kept: list[Any] = []

    def put(self, sheet: str, row: int, column: int, value: Cell) -> None:
        self._unsent.setdefault(sheet, {})[row, column] = value

    def apply(self, name: str, operands: Sequence[Operand]) -> Grid:
        self._given.clear()
        written = [self._written(operand) for operand in operands]
        result = self._evaluate(name.join(written) if name in OPERATORS else f"{name}({','.join(written)})")
        rows = result if isinstance(result, list) else [[result]]
        if not rows or not rows[0]:
            return [[CellError("#CALC!")]]
        return [[_from_engine(name, value) for value in row] for row in rows]

    def operate(self, name: str, left: Cell, right: Cell) -> Cell:
        """An operator on two values. Those on numbers are too frequent to send, and compare 15 digits."""
        for value in (left, right):
            if isinstance(value, CellError):
                return value
        if name == "&":
            return as_text(left) + as_text(right)
        if name in _COMPARISONS:
            return _COMPARISONS[name](_rank(left, right), _rank(right, left))
        left, right = (0.0 if value is None else value for value in (left, right))
        if name not in _ARITHMETIC or not isinstance(left, float) or not isinstance(right, float):
            return self.apply(name, [[[left]], [[right]]])[0][0]
        if name == "/" and right == 0:
            return CellError("#DIV/0!")
        result = _ARITHMETIC[name](left, right) + 0.0
        if not math.isfinite(result):
            return CellError("#NUM!")
        dated = name in "+-" and isinstance(left, Dated) != isinstance(right, Dated)
        return Dated(result) if dated and result > _EARLIEST_DATE else result

    def _keep(self, value: Any) -> float:
        self._kept.append(value)
        return 0.0

    def _evaluate(self, formula: str) -> Any:
        self._kept.clear()
        try:
            self._book.set_formula("Call", 1, 1, f"=XLMBS.KEEP({formula})")
            outcome = self._book.evaluate_cell("Call", 1, 1)
        except Exception as error:  # its errors share no narrower class
            raise Unsupported(f"formualizer cannot calculate it: {error}") from error
        if not self._kept and not isinstance(outcome, dict):
            raise Unsupported("formualizer gave no result")
        return self._kept[-1] if self._kept else outcome

    def _written(self, operand: Operand) -> str:
        if operand is None:
            return ""
        if isinstance(operand, Area):
            return f"{self._sheet(operand.sheet)}!{operand.address}"
        rows = [[_to_engine(cell) for cell in row] for row in operand]
        self._given.append(rows[0][0] if is_single(operand) else rows)
        return f"XLMBS.GIVE({len(self._given) - 1})"

    def _sheet(self, name: str) -> str:
        if name not in self._sheets:
            self._sheets[name] = f"Sheet_{len(self._sheets)}"
            self._book.add_sheet(self._sheets[name])
        for (row, column), value in self._unsent.pop(name, {}).items():
            self._book.set_value(self._sheets[name], row, column, _to_engine(value))
        return self._sheets[name]


def _rank(value: Cell, other: Cell) -> tuple[int, Any]:
    """Excel's order: numbers, then text in any case, then logicals. A blank is the other side's zero."""
    if value is None:
        value = "" if isinstance(other, str) else False if isinstance(other, bool) else 0.0
    if isinstance(value, float):
        return 0, shown(value)
    return (1, value.lower()) if isinstance(value, str) else (2, value)


def _to_engine(cell: Cell) -> Any:
    if isinstance(cell, CellError):
        return formualizer.LiteralValue.error(_KINDS.get(cell.code, "Na"), None)
    return float(cell) if isinstance(cell, Dated) else cell


def _from_engine(name: str, value: Any) -> Cell:
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, int | float):
        return value + 0.0 if math.isfinite(value) else CellError("#NUM!")
    if isinstance(value, dict) and value.get("kind") in _CODES:
        return CellError(_CODES[value["kind"]])
    raise Unsupported(f"formualizer cannot calculate {name} with these arguments")
