"""SUBTOTAL and AGGREGATE, which leave out hidden rows, errors and each other."""

from collections.abc import Sequence

from xlmbs.calculator.areas import Area, Areas
from xlmbs.calculator.evaluation import FormTable, Scope, Value
from xlmbs.calculator.grids import Array, head, stretched
from xlmbs.calculator.native.declaration import as_whole
from xlmbs.calculator.scalars import Unsupported, as_value, demand
from xlmbs.calculator.syntax import Apply, Constant, Node, walk
from xlmbs.cells.values import CellError

_FUNCTIONS = (
    "AVERAGE", "COUNT", "COUNTA", "MAX", "MIN", "PRODUCT", "STDEV", "STDEVP", "SUM", "VAR", "VARP", "MEDIAN", "MODE",
    "LARGE", "SMALL", "PERCENTILE", "QUARTILE", "PERCENTILE.EXC", "QUARTILE.EXC",
)  # fmt: skip
_FIRST_WITH_PLACE = 14  # from LARGE on, the last argument is a place or a share


def _remaining(scope: Scope, node: Node, hidden: bool, errors: bool, nested: Sequence[str]) -> list[Node]:
    """An argument without what is to be left out. Rows that a filter hides always are."""
    value = scope.on_arrays().value(node)
    arrays: list[Node] = []
    for part in value.parts if isinstance(value, Areas) else [value]:
        grid = scope.grid(part)
        rows = [
            [None if errors and isinstance(cell, CellError) else cell for cell in row] for row in head(grid)
        ]
        if isinstance(part, Area):
            sheet = scope.cells.book.sheet(part.sheet)
            for row in sheet.hidden_rows.intersection(range(part.top, part.top + len(rows))):
                if hidden or any(area.top <= row <= area.bottom for area in sheet.filtered):
                    rows[row - part.top] = [None] * part.width
            for formula in scope.cells.formulas_in(part):
                if any(name in formula.text.upper() for name in nested) and any(
                    isinstance(inner, Apply) and inner.name in nested for inner in walk(formula.tree)
                ):
                    for row, column in (
                        scope.cells.filled.get(formula, part).overlap(part) or formula.cell
                    ).positions():
                        rows[row - part.top][column - part.left] = None
        arrays.append(Constant(stretched(Array(rows), len(grid))))
    return arrays


def _number(name: str, scope: Scope, node: Node) -> int:
    if len(grid := scope.each(node)) * len(grid[0]) > 1:
        raise Unsupported(f"{name} is given an array where it takes one value")
    return as_whole(as_value(grid[0][0]))


def _subtotal(scope: Scope, args: Sequence[Node]) -> Value:
    hidden, number = divmod(_number("SUBTOTAL", scope, args[0]), 100)
    demand(hidden in (0, 1) and 1 <= number <= 11, "#VALUE!", "there is no such function")
    arrays = (
        array for arg in args[1:] for array in _remaining(scope, arg, bool(hidden), False, ["SUBTOTAL"])
    )
    return scope.value(Apply(_FUNCTIONS[number - 1], tuple(arrays)))


def _aggregate(scope: Scope, args: Sequence[Node]) -> Value:
    number, options = (_number("AGGREGATE", scope, arg) for arg in args[:2])
    demand(
        1 <= number <= len(_FUNCTIONS) and 0 <= options <= 7, "#VALUE!", "there is no such function or option"
    )
    has_place, nested = number >= _FIRST_WITH_PLACE, list(SUBTOTALS) * (options < 4)
    demand(not has_place or len(args) == 4, "#VALUE!", "this function takes one array and a place")
    ranges = args[2:3] if has_place else args[2:]
    arrays = [
        array
        for arg in ranges
        for array in _remaining(scope, arg, bool(options & 1), bool(options & 2), nested)
    ]
    demand(not has_place or len(arrays) == 1, "#VALUE!", "this function takes one array and a place")
    return scope.value(Apply(_FUNCTIONS[number - 1], (*arrays, *args[2 + len(ranges) :])))


SUBTOTALS: FormTable = {"SUBTOTAL": (_subtotal, 2, 255), "AGGREGATE": (_aggregate, 3, 255)}
