"""Comparing with Excel's stored values: each formula, given the stored values that it reads, must give its own.

Neither side is taken to be right. A script may have changed an input since Excel calculated.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from xlmbs.calculator.areas import cell_name
from xlmbs.calculator.calculation import evaluate_formula
from xlmbs.calculator.cells import Cells, NotYet
from xlmbs.calculator.native.signatures import ITERATED, VOLATILE
from xlmbs.calculator.stored import ITERATED_TOLERANCE, TOLERANCE, differences, stored_values
from xlmbs.calculator.support import DATA_TABLE, check_formula, functions_used, is_volatile
from xlmbs.calculator.workbook import Formula, Workbook
from xlmbs.cells.scalars.dates import counting_from
from xlmbs.cells.values import Cell, quoted
from xlmbs.core.errors import Refusal
from xlmbs.core.progress import report


class Disagreement(NamedTuple):
    sheet: str
    cell: str
    stored: Cell
    calculated: Cell

    def __str__(self) -> str:
        stored, calculated = _shown(self.stored), _shown(self.calculated)
        return f"{self.sheet}!{self.cell}: Excel stored {stored}, and xlmbs calculates {calculated}"


@dataclass
class Comparison:
    """A workbook's outcome. Formulas `passed_over` use the add-in, the clock or chance, or lack a stored value."""

    checked: int = 0
    passed_over: int = 0
    disagreements: list[Disagreement] = field(default_factory=list)
    refused: list[tuple[str, str]] = field(default_factory=list)  # a cell, and why only Excel calculates it


class _PassedOver(Exception):
    pass


def compare_with_stored(book: Workbook) -> Comparison:
    """Return the cells whose stored value does not follow from the stored values that they read, with counts."""
    formulas, comparison = book.formulas(), Comparison()
    cells = Cells(book, {formula: formula.stored for formula in formulas})
    for formula in formulas:
        if values := stored_values(formula, book):
            cells.fill(formula, formula.stored, values)
    with counting_from(book.epoch):
        for done, formula in enumerate(formulas):
            report(done / len(formulas), "comparing with Excel's values")
            try:
                comparison.disagreements += _examine(formula, cells)
                comparison.checked += 1
            except (_PassedOver, NotYet):
                comparison.passed_over += 1
            except Refusal as refusal:
                comparison.refused.append((str(formula.cell), str(refusal)))
    return comparison


def _examine(formula: Formula, cells: Cells) -> list[Disagreement]:
    check_formula(formula, cells.book)
    used = set(functions_used(formula, cells.book))
    if formula not in cells.filled or any(
        name in VOLATILE or name in cells.book.add_in_names for name in used
    ):
        raise _PassedOver
    ours, stored = (
        cells.placed(formula, evaluate_formula(formula, cells, _no_call))[1],
        stored_values(formula, cells.book),
    )
    found = differences(ours, stored, ITERATED_TOLERANCE if used & ITERATED else TOLERANCE)
    # A data table is calculated from the inputs, and so with today's date and other random numbers.
    if found and DATA_TABLE in used and any(is_volatile(other, cells.book) for other in cells.filled):
        raise _PassedOver
    return [Disagreement(formula.stored.sheet, cell_name(*at), stored.get(at), ours.get(at)) for at in found]


def _shown(cell: Cell) -> str:
    return (
        f"{cell:.15g}" if isinstance(cell, float) else repr(cell) if isinstance(cell, str) else quoted(cell)
    )


def _no_call(name: str, args: Sequence[object]) -> NoReturn:
    """Pass over a data table that leads to a function of the add-in."""
    raise _PassedOver
