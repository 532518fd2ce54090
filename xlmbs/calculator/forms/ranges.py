"""The functions and operators that work on references, and not on their values."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from xlmbs.calculator.areas import Area, Areas
from xlmbs.calculator.blocks import Block
from xlmbs.calculator.evaluation import FormTable, Scope, Value
from xlmbs.calculator.grids import broadcast, error, require_size
from xlmbs.calculator.native.declaration import as_whole
from xlmbs.calculator.scalars import Failed, Unsupported, as_logical, as_number, as_text, as_value, demand
from xlmbs.calculator.syntax import SKIPPED, Node
from xlmbs.cells.values import Cell, CellError, Grid, is_single, transposed


def _area(scope: Scope, value: Value) -> Area:
    if isinstance(value, Area):
        return value
    as_value(scope.grid(value)[0][0])
    raise Failed("#VALUE!", "it needs a reference")


def _unread(scope: Scope, value: Value) -> Block:
    """For its shape: the cells of a range are not waited for."""
    if isinstance(value, Area):
        return Block(value, scope.cells)
    if is_single(grid := scope.grid(value)):
        as_value(grid[0][0])
    return Block(grid, scope.cells)


def _single(scope: Scope, args: Sequence[Node]) -> Value:
    value = scope.value(args[0])
    return scope.intersection(value) if isinstance(value, Area) else [scope.grid(value)[0][:1]]


def _spill_of(scope: Scope, cell: Area) -> Area:
    formula = scope.cells.book.sheet(cell.sheet).formulas.get(cell.corner)
    if formula is None or cell.size > 1:
        raise Failed(CellError("#REF!", f"{cell} holds no formula that spills"))
    scope.cells.await_area(cell)
    return scope.cells.filled.get(formula, cell)


def _combine(operator: str, scope: Scope, args: Sequence[Node]) -> Value:
    first, second = (_area(scope, scope.value(arg)) for arg in args)
    if first.sheet != second.sheet:
        return error("#VALUE!", "the ends of a range are on different sheets")
    if operator == ":":
        return first.spanning(second)
    return first.overlap(second) or error("#NULL!", "the ranges have no cell in common")


def _union(scope: Scope, args: Sequence[Node]) -> Value:
    parts = (
        value.parts if isinstance(value, Areas) else (_area(scope, value),)
        for value in map(scope.value, args)
    )
    return Areas(sum(parts, ()))


def _index(scope: Scope, args: Sequence[Node]) -> Value:
    source = scope.on_arrays().value(args[0])
    parts: Sequence[Value] = source.parts if isinstance(source, Areas) else [source]

    def part(*keys: Cell) -> Area | Grid:
        row, column, number = [*map(as_whole, keys), *(0, 0, 1)[len(keys) :]]
        demand(min(row, column, number) >= 0, "#VALUE!", "a number is negative")
        demand(number <= len(parts), "#REF!", f"there are only {len(parts)} ranges")
        block = _unread(scope, parts[max(number - 1, 0)])
        if len(keys) == 1:
            is_line = 1 in block.shape or not isinstance(block.source, Area)
            demand(is_line, "#REF!", "a range of rows and columns needs both numbers")
            row, column = (0, row) if block.height == 1 else (row, 0)
        message = f"there are only {block.height} rows and {block.width} columns"
        demand(row <= block.height and column <= block.width, "#REF!", message)
        top, left, size = (
            max(row - 1, 0),
            max(column - 1, 0),
            (1 if row else block.height, 1 if column else block.width),
        )
        if isinstance(area := block.source, Area):
            return Area.at(area.sheet, area.top + top, area.left + left, *size)
        return block.part(top, left, *size).grid

    def first(*keys: Cell) -> Cell:
        try:
            return scope.grid(part(*keys))[0][0]
        except Failed as failure:
            return failure.within("INDEX")

    keys = [scope.each(arg) for arg in args[1:]]
    return part(*(key[0][0] for key in keys)) if all(map(is_single, keys)) else broadcast(first, keys)


def _one(name: str, scope: Scope, node: Node) -> Cell:
    if not is_single(grid := scope.each(node)):
        raise Unsupported(f"{name} is given an array where it takes one value")
    return grid[0][0]


def _offset(scope: Scope, args: Sequence[Node]) -> Value:
    """A negative height or width reaches up or to the left."""
    base = _area(scope, scope.value(args[0]))
    numbers = [0, 0, base.height, base.width]
    for at, arg in enumerate(args[1:]):
        if arg is not SKIPPED:
            number = as_number(_one("OFFSET", scope, arg))
            numbers[at] = as_whole(number) or (at > 1) * ((number > 0) - (number < 0))  # a size of 0.5 is 1
    down, right, height, width = numbers
    top, left = base.top + down + min(height + 1, 0), base.left + right + min(width + 1, 0)
    area = Area.at(base.sheet, top, left, abs(height), abs(width))
    demand(area.fits, "#REF!", "the range is empty or off the sheet")
    return area


def _indirect(scope: Scope, args: Sequence[Node]) -> Value:
    if len(args) > 1 and not as_logical(_one("INDIRECT", scope, args[1])):
        raise Unsupported("INDIRECT is given an R1C1 address")
    address = as_text(_one("INDIRECT", scope, args[0])).strip()
    found = replace(scope, shift=(0, 0), variables={}).lookup(address.removesuffix("#"))
    if not isinstance(found, Area):
        raise Failed("#REF!", f"{address[:60]!r} is not a reference")
    return _spill_of(scope, found) if address[-1] == "#" else found


def _count(axis: int, scope: Scope, args: Sequence[Node]) -> Value:
    return [[float(_unread(scope, scope.as_array().value(args[0])).shape[axis])]]


def _numbers(across: bool, scope: Scope, args: Sequence[Node]) -> Value:
    area = _area(scope, scope.value(args[0])) if args else scope.home
    area = Area.at(area.sheet, *area.corner) if scope.narrows else area
    if across:
        return [[float(column) for column in range(area.left, area.right + 1)]]
    return [[float(row)] for row in range(area.top, area.bottom + 1)]


def _transpose(scope: Scope, args: Sequence[Node]) -> Value:
    grid = scope.each(args[0])
    require_size(len(grid), len(grid[0]))
    return transposed(grid)


def _is_formula(scope: Scope, args: Sequence[Node]) -> Value:
    area = _area(scope, scope.value(args[0]))
    if area.size > 1:
        raise Unsupported("ISFORMULA is given a range")
    formulas = scope.cells.formulas_in(area)
    return [[any(formula.kind != "spilling" or formula.cell == area for formula in formulas)]]


RANGES: FormTable = {
    ":": (partial(_combine, ":"), 2, 2),
    " ": (partial(_combine, " "), 2, 2),
    ",": (_union, 2, 2),
    "+x": (lambda scope, args: scope.each(args[0]), 1, 1),
    "SINGLE": (_single, 1, 1),
    "ANCHORARRAY": (lambda scope, args: _spill_of(scope, _area(scope, scope.value(args[0]))), 1, 1),
    "INDEX": (_index, 2, 4),
    "OFFSET": (_offset, 3, 5),
    "INDIRECT": (_indirect, 1, 2),
    "ROWS": (partial(_count, 0), 1, 1),
    "COLUMNS": (partial(_count, 1), 1, 1),
    "ROW": (partial(_numbers, False), 0, 1),
    "COLUMN": (partial(_numbers, True), 0, 1),
    "TRANSPOSE": (_transpose, 1, 1),
    "ISREF": (lambda scope, args: [[isinstance(scope.value(args[0]), Area | Areas)]], 1, 1),
    "ISFORMULA": (_is_formula, 1, 1),
}
