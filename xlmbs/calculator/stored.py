"""The values that the file holds for its formulas: comparing with them, and keeping them on request."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress

from xlmbs.calculator.areas import Area, Areas, Position
from xlmbs.calculator.cells import Cells
from xlmbs.calculator.evaluation import Scope
from xlmbs.calculator.references import resolve
from xlmbs.calculator.scalars import Unsupported
from xlmbs.calculator.sheet_xml import stored_code
from xlmbs.calculator.syntax import Apply, Node, Reference, parse, walk
from xlmbs.calculator.workbook import Formula, Workbook
from xlmbs.cells.values import Cell, CellError, Grid
from xlmbs.core.errors import Refusal

Tolerance = tuple[float, float]  # relative and absolute

TOLERANCE, ITERATED_TOLERANCE = (1e-9, 1e-10), (1e-6, 1e-6)

_MAKE_REFERENCES = ("OFFSET", "INDIRECT", ":", "ANCHORARRAY")


def agree(ours: Cell, stored: Cell, tolerance: Tolerance = TOLERANCE) -> bool:
    if isinstance(ours, float) and isinstance(stored, float):
        return math.isclose(ours, stored, rel_tol=tolerance[0], abs_tol=tolerance[1])
    if isinstance(ours, CellError) and isinstance(stored, CellError):
        return stored.code in (ours.code, stored_code(ours))
    return type(ours) is type(stored) and ours == stored


def stored_values(formula: Formula, book: Workbook) -> dict[Position, Cell]:
    """Empty if it has none. A library that writes a workbook stores 0 in place of a value."""
    results = book.sheet(formula.stored.sheet).results
    first = results.get(formula.stored.corner)
    if first is None or (first == 0 and book.calculated_by == "nobody"):
        return {}
    return {at: results.get(at, "") for at in formula.stored.positions()}


def differences(
    ours: Mapping[Position, Cell], stored: Mapping[Position, Cell], tolerance: Tolerance = TOLERANCE
) -> list[Position]:
    return [at for at in {**stored, **ours} if not agree(ours.get(at), stored.get(at), tolerance)]


def has_changed(formula: Formula, cells: Cells) -> bool:
    area = cells.filled.get(formula, formula.cell)
    ours = {at: cells.at(area.sheet, *at) for at in area.positions()}
    return bool(differences(ours, stored_values(formula, cells.book)))


def kept_result(formula: Formula, scope: Scope, reason: str) -> Grid:
    """The stored result of a formula that only Excel can calculate, if that may still hold."""
    cells, area = scope.cells, formula.stored
    if not (values := stored_values(formula, cells.book)):
        raise Unsupported(f"it has no stored value to keep: {reason}")
    for read in _areas_read(formula, scope):
        changed = [
            other.cell
            for other in cells.formulas_in(read)
            if other is not formula and has_changed(other, cells)
        ]
        if changed := changed + list(filter(read.overlap, cells.replaced)):
            raise Unsupported(f"its stored value is stale, since {changed[0]} has changed: {reason}")
    cells.kept[formula] = reason
    return [
        [values[row, column] for column in range(area.left, area.right + 1)]
        for row in range(area.top, area.bottom + 1)
    ]


def _areas_read(formula: Formula, scope: Scope) -> Iterator[Area]:
    """Each once its formulas are calculated. References that lead out of the workbook are passed over."""
    try:
        trees = [(formula.tree, scope)]
    except Refusal:
        raise Unsupported("it cannot be read, so nor can what its stored value depends on") from None
    for tree, within in trees:  # grows by the names it uses
        for node in walk(tree):
            found = _pointed_at(node, within)
            if isinstance(found, str) and found not in within.within_names:
                trees.append((parse(found), within.within_name(found)))
            for area in found.parts if isinstance(found, Areas) else [found]:
                if isinstance(area, Area) and area != formula.cell:  # as in CELL("filename", A1)
                    scope.cells.await_area(area)
                    yield area


def _pointed_at(node: Node, scope: Scope) -> object:
    with suppress(Refusal):
        if isinstance(node, Reference):
            return resolve(scope.cells.book, node.text, scope.home, scope.shift)
        if isinstance(node, Apply):
            is_reference = node.name in _MAKE_REFERENCES
            return scope.value(node) if is_reference else scope.cells.book.names.get(("", node.name.lower()))
    return None
