"""The value of one formula."""

from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

from xlmbs.cells.registry import FUNCTIONS, Function
from xlmbs.cells.scalars.dates import counting_from
from xlmbs.cells.values import MAX_TEXT, Cell, CellError, Grid, Result, is_single
from xlmbs.hosts.headless import signatures
from xlmbs.hosts.headless.areas import Area, Position
from xlmbs.hosts.headless.cells import Cells, element
from xlmbs.hosts.headless.corrections import CORRECTIONS
from xlmbs.hosts.headless.engine import Operand
from xlmbs.hosts.headless.package import MAX_CELLS
from xlmbs.hosts.headless.references import resolve
from xlmbs.hosts.headless.scalars import Dated, Unsupported, as_date, as_serial
from xlmbs.hosts.headless.syntax import SKIPPED, Apply, Constant, Node, Reference, parse

Value = Area | Grid
Caller = Callable[[Function, Sequence[object]], Result]
Form = Callable[["Scope", Sequence[Node]], Value]

_MEANINGS = {
    "#DIV/0!": "division by zero",
    "#N/A": "no value is available",
    "#NUM!": "a number is out of range",
    "#VALUE!": "an argument is of the wrong kind",
    "#REF!": "a reference points at no cell",
    "#CALC!": "the result is empty",
}


@dataclass(frozen=True)
class Scope:
    """Where a part of a formula is calculated.

    `ranges` says what becomes of a range where one value is wanted: an array formula takes every cell, and
    a plain one the cell in its own row or column. `forms` are the functions that take unevaluated arguments.
    """

    cells: Cells
    call: Caller
    forms: Mapping[str, Form]
    home: Area
    ranges: Literal["every cell", "one cell", "unknown"]
    in_plain_formula: bool = False
    shift: Position = (0, 0)
    variables: Mapping[str, Value] = field(default_factory=dict)
    within_names: frozenset[str] = frozenset()

    def value(self, node: Node) -> Value:
        if isinstance(node, Constant):
            return node.grid
        if isinstance(node, Reference):
            return self.lookup(node.text)
        if node.name in FUNCTIONS:
            return self._worksheet_function(FUNCTIONS[node.name], node.args)
        if node.name in self.forms:
            return self.forms[node.name](self, node.args)
        if node.name in signatures.OPERATORS:
            return self.operators(node)
        return self.excel_function(node.name, node.args)

    def grid(self, value: Value) -> Grid:
        return self.cells.grid(value) if isinstance(value, Area) else value

    def each(self, node: Node) -> Grid:
        """The values of an argument that takes one value."""
        return self.grid(self.narrowed(self.value(node)))

    def narrowed(self, value: Value) -> Value:
        if not isinstance(value, Area) or value.size == 1 or self.ranges == "every cell":
            return value
        if self.ranges == "unknown":
            raise Unsupported(f"it calculates on each cell of {value.address}; enter it as an array formula")
        return self.intersection(value)

    def intersection(self, area: Area) -> Value:
        row = area.top if area.height == 1 else self.home.top
        column = area.left if area.width == 1 else self.home.left
        message = f"one value is wanted, and {area.address} has none in line with this cell"
        return area.overlap(Area.at(area.sheet, row, column)) or error("#VALUE!", message)

    def as_array(self) -> "Scope":
        return replace(self, ranges="every cell", in_plain_formula=False)

    def inside(self, name: str) -> "Scope":
        """The scope of the arguments that `name` takes as ranges."""
        if self.ranges == "every cell" or name in signatures.PLAIN_ARGUMENTS:
            return self
        return replace(self, ranges="every cell" if name in signatures.ARRAY_ARGUMENTS else "unknown")

    def lookup(self, text: str) -> Value:
        if text.lower() in self.variables:
            return self.variables[text.lower()]
        found = resolve(self.cells.book, text, self.home, self.shift)
        if not isinstance(found, str):
            return [[found]] if isinstance(found, CellError) else found
        if found in self.within_names:
            raise Unsupported(f"the name {text} is defined by itself")
        shift = self.home.top - 1, self.home.left - 1  # a name is saved as seen from A1
        within = self.within_names | {found}
        return replace(self.as_array(), shift=shift, variables={}, within_names=within).value(parse(found))

    def excel_function(self, name: str, args: Sequence[Node]) -> Grid:
        operands: list[Operand] = []
        arrays: dict[int, Grid] = {}
        for at, arg in enumerate(args):
            if arg is SKIPPED:
                operands.append(None)
            elif signatures.takes_one_value(name, at):
                operands.append(grid := self.each(arg))
                if not is_single(grid):
                    arrays[at] = grid
            else:
                operands.append(value := self.inside(name).value(arg))
                if isinstance(value, Area):
                    self.cells.await_area(value)
        if not arrays:
            return self._applied(name, operands)

        def one(*cells: Cell) -> Cell:
            for at, cell in zip(arrays, cells, strict=True):
                operands[at] = [[cell]]
            return self._applied(name, operands)[0][0]

        return broadcast(one, list(arrays.values()))

    def _applied(self, name: str, operands: Sequence[Operand]) -> Grid:
        original = partial(self.cells.engine.apply, name)
        if name in CORRECTIONS:
            result = CORRECTIONS[name]([None if o is None else self.grid(o) for o in operands], original)
        else:
            result = self._error_among_matches(name, operands) or original(operands)
        if name in signatures.GIVE_DATES:
            result = [[Dated(cell) if type(cell) is float else cell for cell in row] for row in result]
        if name not in signatures.PICK_VALUES and not any(
            isinstance(c, CellError) for r in result for c in r
        ):
            return result
        # formualizer returns bare codes and numbers: find the message, or the date, among the arguments.
        marked = ChainMap(*(self.cells.marked(operand) for operand in operands if operand is not None))
        return [
            [c if isinstance(c, bool) else _explained(name, marked.get(c, c)) for c in row] for row in result
        ]

    def _error_among_matches(self, name: str, operands: Sequence[Operand]) -> Grid | None:
        """formualizer's SUMIF and its kin skip errors, so a total would silently miss a row."""
        if name in ("SUMIF", "AVERAGEIF") and len(operands) == 3:
            added, tests = operands[2], operands[:2]
        elif name in ("SUMIFS", "AVERAGEIFS") and operands:
            added, tests = operands[0], operands[1:]
        else:
            return None
        if added is None or not any(isinstance(cell, CellError) for cell in self.cells.marked(added)):
            return None
        errors: list[Cell] = []

        def numbered(cell: Cell) -> Cell:
            if not isinstance(cell, CellError):
                return None
            errors.append(cell)
            return float(len(errors))

        numbers = [list(map(numbered, row)) for row in self.grid(added)]
        first = self.cells.engine.apply("MINIFS", [numbers, *tests])[0][0]
        return [[errors[int(first) - 1] if isinstance(first, float) else first]] if first else None

    def operators(self, node: Apply, last: bool = False) -> Grid:
        """Excel rounds a sum that all but cancels to 0, if it is the `last` thing a formula does."""
        chain = [node]  # a loop, since a long sum nests deeper than Python recurses
        while isinstance(first := chain[-1].args[0], Apply) and first.name in signatures.OPERATORS:
            chain.append(first)
        result = self.each(first)
        for link in reversed(chain):
            operate = partial(self._operate, link.name, last and link is node)
            result = broadcast(operate, [result, self.each(link.args[1])])
        return result

    def _operate(self, name: str, last: bool, left: Cell, right: Cell) -> Cell:
        result = self.cells.engine.operate(name, left, right)
        if last and isinstance(result, float) and isinstance(left, float) and abs(result) < abs(left) * 1e-15:
            return 0.0
        return _explained(name, result)

    def _worksheet_function(self, function: Function, args: Sequence[Node]) -> Grid:
        epoch, inside = self.cells.book.epoch, self.inside(function.name)
        given: list[object] = []
        for value in map(inside.value, args):
            grid = self.grid(self.cells.without_blank_tail(value) if isinstance(value, Area) else value)
            grid = [[as_date(cell, epoch) for cell in row] for row in grid]
            given.append(grid[0][0] if is_single(grid) else grid)
        with counting_from(epoch):
            result = self.call(function, given)
        rows = result if isinstance(result, list) else [[result]]
        return [[as_serial(cell, epoch) for cell in row] for row in rows]


def error(code: str, message: str) -> Grid:
    return [[CellError(code, message)]]


def broadcast(function: Callable[..., Cell], grids: Sequence[Grid]) -> Grid:
    height, width = max(map(len, grids)), max(len(grid[0]) for grid in grids)
    if height * width > MAX_CELLS:
        raise Unsupported(f"it makes an array of more than {MAX_CELLS:,} cells")
    return [
        [function(*[element(grid, row, column) for grid in grids]) for column in range(width)]
        for row in range(height)
    ]


def _explained(name: str, cell: Cell) -> Cell:
    if isinstance(cell, str) and len(cell) > MAX_TEXT:
        return CellError("#VALUE!", f"the text is longer than {MAX_TEXT:,} characters")
    if not isinstance(cell, CellError) or cell.message:
        return cell
    meaning = _MEANINGS.get(cell.code, "an argument is an error")
    return CellError(cell.code, meaning if name in signatures.OPERATORS else f"{name}: {meaning}")
