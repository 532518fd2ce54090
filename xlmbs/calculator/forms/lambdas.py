"""LET, LAMBDA and the functions that apply a LAMBDA to an array."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from xlmbs.calculator.evaluation import FormTable, Lambda, Scope, Value
from xlmbs.calculator.grids import MAX_CELLS, broadcast, require_size
from xlmbs.calculator.native.declaration import as_whole
from xlmbs.calculator.native.reshaping import generated
from xlmbs.calculator.scalars import Failed, Unsupported, as_value, demand
from xlmbs.calculator.syntax import SKIPPED, Apply, Node, Reference
from xlmbs.cells.values import Cell, Grid, is_single
from xlmbs.core.errors import InvalidInput, require


def _declared(node: Node) -> str:
    if not isinstance(node, Reference):
        raise InvalidInput("LET and LAMBDA take names, then a result")
    return node.text.lower()


def _let(scope: Scope, args: Sequence[Node]) -> Value:
    require(len(args) % 2, "LET takes pairs of a name and a value, then a result")
    for name, node in zip(args[:-1:2], args[1::2], strict=True):
        scope = replace(scope, variables={**scope.variables, _declared(name): scope.as_array().value(node)})
    return scope.value(args[-1])


def _lambda(scope: Scope, args: Sequence[Node]) -> Value:
    """A parameter in square brackets may be left out."""
    names, scope = list(map(_declared, args[:-1])), replace(scope.as_array(), within_names=frozenset())
    least = sum(not name.startswith("[") for name in names)

    def applied(values: Sequence[Value | None]) -> Value:
        if next(scope.lambda_calls) > MAX_CELLS:
            raise Unsupported(f"it calls a LAMBDA more than {MAX_CELLS:,} times")
        demand(least <= len(values) <= len(names), "#VALUE!", "the LAMBDA takes another number of arguments")
        given = {
            name.strip("[]"): value
            for name, value in zip(names, [*values, *[None] * len(names)], strict=False)
        }
        return replace(scope, variables={**scope.variables, **given}).value(args[-1])

    return applied


def _bare_name(scope: Scope, args: Sequence[Node]) -> Value:
    def applied(values: Sequence[Value | None]) -> Value:
        given = {f" {at}": value for at, value in enumerate(values)}
        assert isinstance(args[0], Apply)
        return replace(scope.as_array(), variables=given).value(
            Apply(args[0].name, tuple(map(Reference, given)))
        )

    return applied


def _function(scope: Scope, node: Node) -> Lambda:
    if callable(value := scope.value(node)):
        return value
    as_value(scope.grid(value)[0][0])
    raise Failed("#VALUE!", "it needs a LAMBDA")


def _call(scope: Scope, args: Sequence[Node]) -> Value:
    return _function(scope, args[0])(
        [None if arg is SKIPPED else scope.as_array().value(arg) for arg in args[1:]]
    )


def _is_omitted(scope: Scope, args: Sequence[Node]) -> Value:
    return [[isinstance(args[0], Reference) and scope.variables.get(args[0].text.lower(), []) is None]]


def _one(scope: Scope, value: Value) -> Cell:
    demand(is_single(grid := scope.grid(value)), "#CALC!", "an array cannot hold arrays")
    return grid[0][0]


def _map(scope: Scope, args: Sequence[Node]) -> Value:
    function, grids = _function(scope, args[-1]), [scope.as_array().each(arg) for arg in args[:-1]]
    return broadcast(lambda *cells: _one(scope, function([[[cell]] for cell in cells])), grids)


def _by_line(across: bool, scope: Scope, args: Sequence[Node]) -> Value:
    block, function = scope.as_array().blocks(args[0])[0], _function(scope, args[1])
    if across:
        return [
            [_one(scope, function([block.part(0, at, block.height, 1).source])) for at in range(block.width)]
        ]
    return [[_one(scope, function([block.part(at, 0, 1, block.width).source]))] for at in range(block.height)]


def _accumulate(shows_steps: bool, scope: Scope, args: Sequence[Node]) -> Value:
    total: Value = scope.as_array().value(args[0]) if len(args) > 2 else [[None]]
    grid, function = scope.as_array().each(args[-2]), _function(scope, args[-1])
    require_size(len(grid), len(grid[0]))
    steps: Grid = []
    for row in grid:
        steps.append([])
        for cell in row:
            total = function([total, [[cell]]])
            steps[-1].append(_one(scope, total) if shows_steps else None)
    return steps if shows_steps else total


def _make_array(scope: Scope, args: Sequence[Node]) -> Value:
    (height, width), function = (
        (as_whole(scope.each(arg)[0][0]) for arg in args[:2]),
        _function(scope, args[2]),
    )
    demand(min(height, width) > 0, "#VALUE!", "the size is not positive")
    return generated(
        height, width, lambda row, column: _one(scope, function([[[row + 1.0]], [[column + 1.0]]]))
    )


LAMBDAS: FormTable = {
    "LET": (_let, 3, 255),
    "LAMBDA": (_lambda, 1, 255),
    "_xleta": (_bare_name, 1, 1),
    "(": (_call, 1, 255),
    "ISOMITTED": (_is_omitted, 1, 1),
    "MAP": (_map, 2, 255),
    "BYROW": (partial(_by_line, False), 2, 2),
    "BYCOL": (partial(_by_line, True), 2, 2),
    "REDUCE": (partial(_accumulate, False), 2, 3),
    "SCAN": (partial(_accumulate, True), 2, 3),
    "MAKEARRAY": (_make_array, 3, 3),
}
