"""Making a document's formulas fit for Calc, as it is opened and as it is edited."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .formulas import adapted, calls
from .sheets import array_of, formula_cells


def adopt_document(document: Any, functions: Mapping[str, Any], refuse: Callable[[str], None]) -> bool:
    """Returns whether it uses xlmbs. `refuse` first gets any sheet whose protection kept a formula out."""
    sheets = list(document.Sheets)
    scopes = [document.NamedRanges, *(sheet.NamedRanges for sheet in sheets)]
    names = [name for scope in scopes for name in scope if calls(name.getContent(), functions)]
    found = [each for sheet in sheets for each in _calling(sheet, functions)]
    if not (names or found):
        return False
    was_modified = document.isModified()
    document.UndoManager.lock()
    try:
        with _quietly(document):
            for name in names:
                name.setContent(adapted(name.getContent(), functions))
            for cells, old, new in found:
                if old != new and not _enter(cells, new):
                    refuse(cells.getSpreadsheet().Name)
    finally:
        document.UndoManager.unlock()
    document.calculateAll()  # Calc would show the values in the file, whatever their age
    if not was_modified and not document.isReadonly():
        document.setModified(False)
    return True


def adopt_edit(document: Any, edited: Any, functions: Mapping[str, Any]) -> None:
    changes = [(cells, new) for cells, old, new in _calling(edited, functions) if new.upper() != old.upper()]
    if not changes:
        return
    undoing = document.UndoManager
    if undoing.isUndoPossible():
        undoing.enterHiddenUndoContext()  # undone and redone as part of the user's own step
    else:
        undoing.enterUndoContext("xlmbs")
    try:
        with _quietly(document):
            for cells, formula in changes:
                _enter(cells, formula)
    finally:
        undoing.leaveUndoContext()


def _calling(cells: Any, functions: Mapping[str, Any]) -> Iterator[tuple[Any, str, str]]:
    """Each cell or array that calls a function of ours, with its formula and the one it is to have."""
    may_call = re.compile("|".join({name.split("_")[0] + "_" for name in functions}), re.IGNORECASE)
    sheet = cells.getSpreadsheet()
    arrays: set[tuple[int, int]] = set()
    for column, row, formula in formula_cells(cells):
        if (column, row) in arrays or not (may_call.search(formula) and calls(formula, functions)):
            continue
        target = sheet.getCellByPosition(column, row)
        if formula.startswith("{"):
            target = array_of(target)
            at = target.getRangeAddress()
            rows = range(at.StartRow, at.EndRow + 1)
            arrays.update((x, y) for x in range(at.StartColumn, at.EndColumn + 1) for y in rows)
        yield target, formula, adapted(formula, functions)


def _enter(cells: Any, formula: str) -> bool:
    if formula.startswith("{"):
        cells.setArrayFormula(formula[1:-1])
    else:
        cells.setFormula(formula)
    return cells.getCellByPosition(0, 0).getFormula() == formula or not cells.getSpreadsheet().isProtected()


@contextmanager
def _quietly(document: Any) -> Iterator[None]:
    """With no calculation, and no regard for the file being read-only."""
    automatic, changeable = document.isAutomaticCalculationEnabled(), document.IsChangeReadOnlyEnabled
    document.enableAutomaticCalculation(False)
    document.IsChangeReadOnlyEnabled = True
    try:
        yield
    finally:
        document.IsChangeReadOnlyEnabled = changeable
        document.enableAutomaticCalculation(automatic)
