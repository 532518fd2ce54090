"""Speeds as the market writes them: "165 PSA", "6% CPR", "0.5% SMM", or a range with one for each month."""

import re
from typing import cast, get_args

from xlmbs.cells.scalars import numbers, words
from xlmbs.cells.tables import read_list, split_list
from xlmbs.cells.values import Cell, Grid, quoted, to_cell, unexpected
from xlmbs.core.errors import require
from xlmbs.prepayment.speed import SpeedModel, Unit

_UNIT = re.compile(r"smm|cpr|psa", re.IGNORECASE)
_HEADER = re.compile(r"(smm|cpr|psa) ?(\(%\)|%)?", re.IGNORECASE)
_WANTED = "a speed such as 165 PSA, 6% CPR or 0.5% SMM"
_unit = words.choice(get_args(Unit), "unit")


def read_unit(cell: Cell) -> Unit:
    return cast(Unit, _unit(cell))


def read_speed(cell: Cell, unit: Unit | None = None) -> SpeedModel:
    """A number that names no unit is in `unit`, or else a CPR."""
    named = _UNIT.search(cell) if isinstance(cell, str) else None
    bare = to_cell(_UNIT.sub(" ", str(cell), count=1)) if named else cell
    if not numbers.is_number(bare):
        raise unexpected(cell, _WANTED)
    value, sign = numbers.quantity(bare, _WANTED)
    if sign.startswith("bp"):
        raise unexpected(cell, _WANTED)
    found = read_unit(named[0]) if named else unit or "CPR"
    require(unit in (None, found), f"{quoted(cell)} is not in {unit}; use one unit throughout")
    if found == "PSA":
        require(
            sign or not 0 < value < 10,
            f"{quoted(cell)} could mean {100 * value:g} PSA or {value:g}% PSA; write one of those",
        )
    elif sign or named:
        require(
            sign or not 0 < value < 1,
            f"{quoted(cell)} could mean {100 * value:g}% {found} or {value:g}% {found}; write one of those",
        )
        value /= 100
    elif value > 1:
        raise unexpected(cell, f"a decimal such as 0.06, or {_WANTED}")
    return SpeedModel(found, (value,))


def read_speeds(grid: Grid, unit: Unit | None = None, age: int | None = None) -> SpeedModel:
    """One speed, or a row or column of them, which may be headed by its unit."""
    only = grid[0][0]
    if isinstance(only, str) and (";" in only or ", " in only):
        grid = split_list(grid)
    first = grid[0][0]
    header = _HEADER.fullmatch(first) if isinstance(first, str) else None
    if header:
        require(unit in (None, read_unit(header[1])), f"the rates are headed {header[1]}, but unit is {unit}")
        unit = read_unit(header[1])
        grid = [grid[0][1:]] if len(grid) == 1 else grid[1:]
        grid = [[numbers.with_unit(cell, "%" if header[2] else "") for cell in row] for row in grid]
    speeds = read_list(grid, lambda cell: read_speed(cell, unit))
    require(speeds, f"found no rate, but need {_WANTED}")
    units = sorted({speed.unit for speed in speeds})
    require(len(units) == 1, f"found {' and '.join(units)}; use one unit throughout")
    return SpeedModel(units[0], tuple(speed.rates[0] for speed in speeds), age)
