"""The value of one formula."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import Any

from xlmbs.calculator.areas import Area, Areas, Position
from xlmbs.calculator.blocks import Block
from xlmbs.calculator.cells import Cells
from xlmbs.calculator.grids import Array, broadcast, error, head, require_size
from xlmbs.calculator.native.declaration import Native, Parameter
from xlmbs.calculator.native.signatures import NATIVE
from xlmbs.calculator.operators import OPERATORS, cancelled, operate
from xlmbs.calculator.references import resolve
from xlmbs.calculator.scalars import Failed, Unsupported, as_date, as_serial
from xlmbs.calculator.syntax import SKIPPED, Apply, Constant, Node, Reference, parse
from xlmbs.cells.values import WHOLE_COLUMN, Cell, CellError, Grid, Result, is_single

Lambda = Callable[[Sequence["Value | None"]], "Value"]  # None is a skipped argument
Value = Area | Areas | Grid | Lambda
Caller = Callable[[str, Sequence[object]], Result]  # calls the add-in's function of that name
Form = Callable[["Scope", Sequence[Node]], Value]
FormTable = dict[str, tuple[Form, int, int]]

_WIDENED = (
    "Excel multiplies only the first cell of the table, and gives an error; enter it as an array formula"
)


@dataclass(frozen=True)
class Scope:
    """Where a part of a formula is calculated.

    Where one value is wanted, a scope that `narrows` takes the cell of a range in its own row or column, and
    any other takes every cell. A plain formula narrows, except within arguments such as SUMPRODUCT's.
    `forms` are the functions that take unevaluated arguments.
    """

    cells: Cells
    call: Caller
    forms: Mapping[str, Form]
    home: Area
    is_plain: bool = False
    narrows: bool = False
    shift: Position = (0, 0)
    variables: Mapping[str, Value | None] = field(default_factory=dict)
    within_names: frozenset[str] = frozenset()
    lambda_calls: Iterator[int] = field(default_factory=count)  # counts them within one formula

    def value(self, node: Node) -> Value:
        if isinstance(node, Constant):
            return node.grid
        if isinstance(node, Reference):
            return self.lookup(node.text)
        if node.name in OPERATORS:
            return self.operators(node)
        if self._calls_add_in(node):
            return self._add_in_result(node)
        try:
            if node.name in self.forms:
                return self.forms[node.name](self, node.args)
            if node.name in NATIVE:
                return self._native(node.name, NATIVE[node.name], node.args)
            return self.forms["("](self, [Reference(node.name), *node.args])
        except Failed as failure:
            return [[failure.within(node.name)]]

    def grid(self, value: Value) -> Grid:
        if isinstance(value, Area):
            return self.cells.grid(value)
        if isinstance(value, Areas):
            return error("#VALUE!", "several ranges are given where one is wanted")
        return error("#CALC!", "a LAMBDA is not given its arguments") if callable(value) else value

    def each(self, node: Node) -> Grid:
        """Return the values of an argument that takes one value."""
        value = self.value(node)
        if self.narrows and isinstance(value, Area) and value.size > 1:
            value = self.intersection(value)
        elif self.narrows and self._calls_add_in(node):
            value = [self.grid(value)[0][:1]]  # to Excel, what an add-in returns may be a reference
        return self.grid(value)

    def intersection(self, area: Area) -> Value:
        row = area.top if area.height == 1 else self.home.top
        column = area.left if area.width == 1 else self.home.left
        message = f"one value is wanted, and {area.address} has none in line with this cell"
        return area.overlap(Area.at(area.sheet, row, column)) or error("#VALUE!", message)

    def as_array(self) -> "Scope":
        """Return this scope as it would be in an array formula."""
        return replace(self, is_plain=False, narrows=False) if self.is_plain else self

    def on_arrays(self) -> "Scope":
        """Return the scope within an argument that takes arrays."""
        return replace(self, narrows=False) if self.narrows else self

    def as_entered(self) -> "Scope":
        """Return the scope within IF and its kin, which even SUMPRODUCT does not make take arrays."""
        return replace(self, narrows=True) if self.is_plain and not self.narrows else self

    def lookup(self, text: str) -> Value:
        if self.variables and text.lower() in self.variables:
            return self.variables[text.lower()] or [[None]]
        found = resolve(self.cells.book, text, self.home, self.shift)
        if not isinstance(found, str):
            return [[found]] if isinstance(found, CellError) else found
        if found in self.within_names:
            raise Unsupported(f"the name {text} is defined by itself")
        return self.within_name(found).value(parse(found))

    def within_name(self, formula: str) -> "Scope":
        shift = self.home.top - 1, self.home.left - 1  # a name is saved as seen from A1
        return replace(self.as_array(), shift=shift, variables={}, within_names=self.within_names | {formula})

    def blocks(self, node: Node) -> list[Block]:
        """Return an argument that takes ranges as one block, or as one for each of several ranges."""
        value = self.value(node)
        if isinstance(value, Area | Areas):
            return list(map(self.cells.block, value.parts if isinstance(value, Areas) else [value]))
        grid = self.grid(value)
        return [Block(grid, self.cells, is_typed=is_single(grid) and not isinstance(grid, Array))]

    def operators(self, node: Apply, last: bool = False) -> Grid:
        """Return the value of a chain of operators. `last` marks a sum or difference that ends the formula."""
        chain = [node]  # a loop, since a long sum nests deeper than Python recurses
        while isinstance(first := chain[-1].args[0], Apply) and first.name in OPERATORS:
            chain.append(first)
        result = self.each(first)
        for link in reversed(chain):
            left, result = result, broadcast(partial(operate, link.name), [result, self.each(link.args[1])])
        return broadcast(cancelled, [result, left]) if last else result

    def _native(self, name: str, native: Native, args: Sequence[Node]) -> Value:
        given: list[Any] = []
        singles: dict[int, tuple[Parameter, Grid]] = {}
        for parameter, arg in native.bind(name, args):
            if arg is None:
                given.append(parameter.default)
            elif parameter.read:
                singles[len(given)] = parameter, self._single(parameter, arg)
                given.append(None)
            else:
                blocks = (self.on_arrays() if parameter.kind == "a" else self).blocks(arg)
                given += parameter.checked(blocks)

        def applied(*cells: Cell) -> Area | Grid:
            return native.apply(
                name, given, zip(singles, (p for p, _ in singles.values()), cells, strict=True)
            )

        grids = [grid for _, grid in singles.values()]
        if all(map(is_single, grids)):
            return applied(*(grid[0][0] for grid in grids))
        return broadcast(lambda *cells: self.grid(applied(*cells))[0][0], grids)

    def _single(self, parameter: Parameter, arg: Node) -> Grid:
        if parameter.kind not in "md":
            return self.each(arg)
        if arg is SKIPPED and not parameter.mark:
            raise Failed("#N/A", "an argument is missing")
        if isinstance(value := self.value(arg), Area) and value.size > 1:
            raise Failed("#VALUE!", f"Excel takes no range here; write +{value.address} to give its values")
        return self.grid(value)

    def _calls_add_in(self, node: Node) -> bool:
        return isinstance(node, Apply) and node.name in self.cells.book.add_in_names

    def _multiplies_add_in(self, node: Node) -> bool:
        return isinstance(node, Apply) and node.name == "*" and any(map(self._calls_add_in, node.args))

    def _add_in_result(self, node: Apply) -> Grid:
        result = self._called(node)
        # A plain formula that multiplies a function's table fails in Excel. The first release calculated it, and its
        # calibration.xlsx has two, so it must go on working in files that Excel did not calculate.
        may_widen = (
            self.narrows and isinstance(result, CellError) and self.cells.book.calculated_by != "Excel"
        )
        if may_widen and any(map(self._multiplies_add_in, node.args)):
            whole = self.on_arrays()._called(node)
            if not isinstance(whole, CellError):
                result, self.cells.warnings[self.home] = whole, _WIDENED
        rows = result if isinstance(result, list) else [[result]]
        return [[as_serial(cell, self.cells.book.epoch) for cell in row] for row in rows]

    def _called(self, node: Apply) -> Result:
        given: list[object] = []
        for grid in map(self.grid, map(self.value, node.args)):
            grid = [
                [as_date(cell, self.cells.book.epoch) for cell in row] for row in without_blank_tail(grid)
            ]
            given.append(grid[0][0] if is_single(grid) else grid)
        return self.call(node.name, given)


def without_blank_tail(grid: Grid) -> Grid:
    """Return the grid, with a whole column cut as `to_grid` would cut it."""
    if len(grid) >= WHOLE_COLUMN and all(cell in (None, "") for cell in grid[-1]) and head(grid) is not grid:
        return list(grid[: max(2, len(head(grid)) - 1)])
    require_size(len(grid), len(grid[0]))
    return grid
