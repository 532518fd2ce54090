"""The value of one formula."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import Any

from xlmbs.cells.registry import FUNCTIONS, Function
from xlmbs.cells.values import WHOLE_COLUMN, Cell, CellError, Grid, Result, is_single
from xlmbs.hosts.headless.areas import Area, Areas, Position
from xlmbs.hosts.headless.blocks import Block
from xlmbs.hosts.headless.cells import Cells
from xlmbs.hosts.headless.grids import Array, broadcast, error, head, require_size
from xlmbs.hosts.headless.native.declaration import Native, Parameter
from xlmbs.hosts.headless.native.signatures import NATIVE
from xlmbs.hosts.headless.operators import OPERATORS, cancelled, operate
from xlmbs.hosts.headless.references import resolve
from xlmbs.hosts.headless.scalars import Failed, Unsupported, as_date, as_serial
from xlmbs.hosts.headless.syntax import SKIPPED, Apply, Constant, Node, Reference, parse

Lambda = Callable[[Sequence["Value | None"]], "Value"]  # None is a skipped argument
Value = Area | Areas | Grid | Lambda
Caller = Callable[[Function, Sequence[object]], Result]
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
        if node.name in FUNCTIONS:
            return self._worksheet_function(FUNCTIONS[node.name], node.args)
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
        """The values of an argument that takes one value."""
        value = self.value(node)
        if self.narrows and isinstance(value, Area) and value.size > 1:
            value = self.intersection(value)
        elif self.narrows and isinstance(node, Apply) and node.name in FUNCTIONS:
            value = [self.grid(value)[0][:1]]  # to Excel, what an add-in returns may be a reference
        return self.grid(value)

    def intersection(self, area: Area) -> Value:
        row = area.top if area.height == 1 else self.home.top
        column = area.left if area.width == 1 else self.home.left
        message = f"one value is wanted, and {area.address} has none in line with this cell"
        return area.overlap(Area.at(area.sheet, row, column)) or error("#VALUE!", message)

    def as_array(self) -> "Scope":
        """As in an array formula."""
        return replace(self, is_plain=False, narrows=False) if self.is_plain else self

    def on_arrays(self) -> "Scope":
        """Within an argument that takes arrays."""
        return replace(self, narrows=False) if self.narrows else self

    def as_entered(self) -> "Scope":
        """Within IF and its kin, which even SUMPRODUCT does not make take arrays."""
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
        """An argument that takes ranges: one block, or one for each of several ranges."""
        value = self.value(node)
        if isinstance(value, Area | Areas):
            return list(map(self.cells.block, value.parts if isinstance(value, Areas) else [value]))
        grid = self.grid(value)
        return [Block(grid, self.cells, is_typed=is_single(grid) and not isinstance(grid, Array))]

    def operators(self, node: Apply, last: bool = False) -> Grid:
        """`last` if it is a sum or difference, and the last thing that the formula does."""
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

    def _worksheet_function(self, function: Function, args: Sequence[Node]) -> Grid:
        result = self._called(function, args)
        # The first example workbooks, which Excel never calculated, multiply a function's table in a plain formula.
        if self.narrows and isinstance(result, CellError) and self.cells.book.calculated_by != "Excel":
            operands = (
                inner for arg in args if isinstance(arg, Apply) and arg.name == "*" for inner in arg.args
            )
            if any(isinstance(inner, Apply) and inner.name in FUNCTIONS for inner in operands):
                whole = self.on_arrays()._called(function, args)
                if not isinstance(whole, CellError):
                    result, self.cells.warnings[self.home] = whole, _WIDENED
        rows = result if isinstance(result, list) else [[result]]
        return [[as_serial(cell, self.cells.book.epoch) for cell in row] for row in rows]

    def _called(self, function: Function, args: Sequence[Node]) -> Result:
        given: list[object] = []
        for grid in map(self.grid, map(self.value, args)):
            grid = [
                [as_date(cell, self.cells.book.epoch) for cell in row] for row in without_blank_tail(grid)
            ]
            given.append(grid[0][0] if is_single(grid) else grid)
        return self.call(function, given)


def without_blank_tail(grid: Grid) -> Grid:
    """A whole column, cut as `to_grid` would cut it."""
    if len(grid) >= WHOLE_COLUMN and all(cell in (None, "") for cell in grid[-1]) and head(grid) is not grid:
        return list(grid[: max(2, len(head(grid)) - 1)])
    require_size(len(grid), len(grid[0]))
    return grid
