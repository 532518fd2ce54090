"""IF and its kin. Only the branches that are picked are calculated."""

from collections.abc import Callable, Sequence
from functools import partial

from xlmbs.calculator.evaluation import FormTable, Scope, Value
from xlmbs.calculator.grids import broadcast, error, head
from xlmbs.calculator.native.declaration import as_whole
from xlmbs.calculator.scalars import Failed, as_logical, demand
from xlmbs.calculator.syntax import SKIPPED, Apply, Constant, Node
from xlmbs.cells.values import Cell, CellError, Grid, is_single
from xlmbs.core.errors import require

_ZERO, _FALSE = Constant([[0.0]]), Constant([[False]])


def _choose_among(
    name: str, scope: Scope, key: Node, pick: Callable[[Cell], int], nodes: Sequence[Node]
) -> Value:
    scope, nodes = scope.as_entered(), [_ZERO if node is SKIPPED else node for node in nodes]
    if is_single(keys := scope.each(key)):
        return scope.value(nodes[pick(keys[0][0])])

    def slot(cell: Cell) -> Cell:
        try:
            return pick(cell)
        except Failed as failure:
            return failure.within(name)

    slots = broadcast(slot, [keys])
    picked = {at for row in head(slots) for at in row}
    branches: list[Grid] = [
        scope.grid(scope.value(node)) if at in picked else [[None]] for at, node in enumerate(nodes)
    ]
    return broadcast(lambda at, *cells: at if isinstance(at, CellError) else cells[at], [slots, *branches])


def _if(scope: Scope, args: Sequence[Node]) -> Value:
    return _choose_among(
        "IF", scope, args[0], lambda test: int(not as_logical(test)), [*args[1:], _FALSE][:2]
    )


def _ifs(scope: Scope, args: Sequence[Node]) -> Value:
    require(len(args) % 2 == 0, "IFS takes pairs of a test and a value")
    otherwise = Apply("IFS", tuple(args[2:])) if args[2:] else Constant(error("#N/A", "IFS: no test is true"))
    return _if(scope, [*args[:2], otherwise])


def _switch(scope: Scope, args: Sequence[Node]) -> Value:
    key = Constant(scope.each(args[0]))
    tree = args[-1] if len(args) % 2 == 0 else Constant(error("#N/A", "SWITCH: no case matches"))
    for case, value in reversed(list(zip(args[1::2], args[2::2], strict=False))):
        tree = Apply("IF", (Apply("=", (key, case)), value, tree))
    return scope.value(tree)


def _choose(scope: Scope, args: Sequence[Node]) -> Value:
    def pick(key: Cell) -> int:
        demand(0 < (number := as_whole(key)) < len(args), "#VALUE!", "there is no such choice")
        return number - 1

    return _choose_among("CHOOSE", scope, args[0], pick, args[1:])


def _if_error(only: str | None, scope: Scope, args: Sequence[Node]) -> Value:
    def caught(cell: Cell) -> bool:
        return isinstance(cell, CellError) and only in (None, cell.code)

    scope = scope.as_entered()
    tried = scope.each(args[0])
    if not any(caught(cell) for row in head(tried) for cell in row):
        return tried
    return broadcast(lambda cell, other: other if caught(cell) else cell, [tried, scope.each(args[1])])


BRANCHES: FormTable = {
    "IF": (_if, 2, 3),
    "IFS": (_ifs, 2, 255),
    "SWITCH": (_switch, 3, 255),
    "CHOOSE": (_choose, 2, 255),
    "IFERROR": (partial(_if_error, None), 2, 2),
    "IFNA": (partial(_if_error, "#N/A"), 2, 2),
}
