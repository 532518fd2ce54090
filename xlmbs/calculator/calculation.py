"""Calculating every formula of a workbook, each after the cells it reads."""

import hashlib
from collections.abc import Sequence
from functools import partial

from xlmbs.calculator.cells import Cells, NotYet
from xlmbs.calculator.data_tables import data_table
from xlmbs.calculator.evaluation import Caller, Scope
from xlmbs.calculator.forms import FORMS
from xlmbs.calculator.scalars import Unsupported
from xlmbs.calculator.stored import kept_result
from xlmbs.calculator.support import DATA_TABLE, check_formula
from xlmbs.calculator.syntax import Apply
from xlmbs.calculator.workbook import Formula, Workbook
from xlmbs.cells.scalars.dates import counting_from
from xlmbs.cells.values import Grid, Result
from xlmbs.core.errors import InvalidInput, Refusal, located
from xlmbs.core.progress import report

MAX_PASSES = 50
MAX_LISTED = 20

_ADVICE = "With `xlmbs recalc --keep-stored`, such cells keep the values that Excel stored."


class _Circle(Unsupported):
    def __init__(self, formulas: list[Formula]) -> None:
        steps = [str(formula.cell) for formula in formulas]
        listed = steps[:MAX_LISTED] + ["..."] * (len(steps) > MAX_LISTED)
        super().__init__(f"circular reference: {' -> '.join([*listed, steps[0]])}")
        self.formulas = formulas


def calculate(book: Workbook, call: Caller, keeps: bool = False) -> Cells:
    """Return the values of all the cells. With `keeps`, a formula that only Excel can calculate keeps its stored value.

    Only calculating a spill shows its size. If the saved size misled, everything is calculated again.
    """
    if not keeps:
        _refuse_unsupported(book)
    call = _remembering(call)
    expected = {formula: formula.stored for formula in book.formulas()}
    as_saved = {formula for formula in expected if formula.kind == "spilling" and formula.stored.size > 1}
    for _ in range(MAX_PASSES):
        cells = Cells(book, expected, keeps)
        try:
            with counting_from(book.epoch):
                for formula in expected:
                    _calculate_with_precedents(formula, cells, call)
        except _Circle as circle:
            if not (doubted := as_saved.intersection(circle.formulas)):
                raise
            as_saved -= doubted  # the circle may run through cells that a spill no longer fills
            expected |= {formula: formula.cell for formula in doubted}
            continue
        if not cells.read_too_early:
            return cells
        widened = {formula: area.spanning(cells.filled[formula]) for formula, area in expected.items()}
        if widened == expected:
            raise Unsupported(f"circular reference: {cells.read_too_early[0].cell} depends on its own spill")
        expected = widened
    raise Unsupported(f"the sizes of its spills have not settled after {MAX_PASSES} calculations")


def evaluate_formula(formula: Formula, cells: Cells, call: Caller) -> Grid:
    scope = _scope(formula, cells, call)
    try:
        if isinstance(formula.tree, Apply) and formula.tree.name in ("+", "-"):
            return scope.operators(formula.tree, last=True)
        return scope.each(formula.tree)
    except RecursionError:
        raise InvalidInput("the formula is nested too deeply") from None


def _scope(formula: Formula, cells: Cells, call: Caller) -> Scope:
    home, is_plain = formula.stored if formula.kind == "fixed" else formula.cell, formula.kind == "plain"
    return Scope(cells, call, _FORMS, home, is_plain, is_plain, formula.shift)


def _result(formula: Formula, cells: Cells, call: Caller) -> Grid:
    try:
        if cells.keeps or cells.replaced:  # nothing has checked it yet
            check_formula(formula, cells.book)
        return evaluate_formula(formula, cells, call)
    except Refusal as refusal:
        if cells.keeps:
            return kept_result(formula, _scope(formula, cells, call), str(refusal))
        if isinstance(refusal, Unsupported) and not cells.replaced:
            raise Unsupported(f"{refusal}\n{_ADVICE}") from None
        raise


def _calculate_with_precedents(wanted: Formula, cells: Cells, call: Caller) -> None:
    """Fill in `wanted` and all that it reads. It keeps a stack, as chains of cells can be too long to recurse."""
    stack = [wanted]
    while stack:
        formula = stack[-1]
        if formula in cells.filled:
            stack.pop()
            continue
        cells.started.add(formula)
        if not cells.replaced:
            report(len(cells.filled) / len(cells.expected), "calculating the workbook")
        try:
            with located(str(formula.cell)):
                cells.fill(formula, *cells.placed(formula, _result(formula, cells, call)))
        except NotYet as needed:
            if again := next((other for other in needed.formulas if other in cells.started), None):
                path = [other for other in dict.fromkeys(reversed(stack)) if other in cells.started]
                circle = path[path.index(again) :: -1]
                raise _Circle([other for other in circle if other not in cells.filled]) from None
            stack += reversed(needed.formulas)


_FORMS = FORMS | {DATA_TABLE: partial(data_table, _calculate_with_precedents)}


def _remembering(call: Caller) -> Caller:
    """Return a caller that makes each call once, as a formula starts again on meeting a cell that is not ready."""
    results: dict[bytes, Result] = {}

    def remembered(name: str, args: Sequence[object]) -> Result:
        key = hashlib.sha256(ascii((name, args)).encode()).digest()
        if key not in results:
            results[key] = call(name, args)
        return results[key]

    return remembered


def _refuse_unsupported(book: Workbook) -> None:
    """Refuse all unknown functions at once and before any slow work, so that IFERROR cannot hide them."""
    found = []
    for formula in book.formulas():
        try:
            check_formula(formula, book)
        except Refusal as refusal:
            found.append(f"{formula.cell}: {refusal}")
    if found:
        more = [f"and {len(found) - MAX_LISTED} more"] * (len(found) > MAX_LISTED)
        raise Unsupported(
            "\n  ".join(["these cells cannot be calculated outside Excel:", *found[:MAX_LISTED], *more])
            + f"\n{_ADVICE}"
        )
