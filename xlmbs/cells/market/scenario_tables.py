"""Scenarios: a list of parallel shifts, or a table with a row a scenario. Everything is in basis points."""

from collections.abc import Sequence

from xlmbs.analytics.bonds.scenarios import Scenario
from xlmbs.cells.market.histories import tenor_label
from xlmbs.cells.scalars import numbers, words
from xlmbs.cells.tables import HEADER_WITHIN, header_unit, missing_headers, read_list, split_list
from xlmbs.cells.values import Cell, Grid, is_blank_row, place
from xlmbs.core.arrays import BP, floats
from xlmbs.core.errors import located, require, unknown
from xlmbs.market.curve import Shift

MAX_SCENARIOS = 2000

_MOVES = {"shift": "shift", "parallel": "shift", "vol": "vol", "spread": "spread", "oas": "spread"}
_NAMES = ("name", "scenario")


def parallel_scenarios(shifts: Sequence[float]) -> tuple[Scenario, ...]:
    return tuple(Scenario(round(shift / BP, 6), shift) for shift in shifts)


def read_scenarios(grid: Grid) -> tuple[Scenario, ...]:
    """The table's columns are name, shift, vol, spread, and tenors such as 2Y for a shaped move. A blank is no move."""
    top = next((n for n, row in enumerate(grid[:HEADER_WITHIN]) if any(map(_is_heading, row))), None)
    if top is None:
        if len(grid) > 1 and len(grid[0]) > 1:
            raise missing_headers(grid, "shift, vol, spread or tenors such as 2Y")
        cells = split_list(grid)
        unit = numbers.unit_of_spreads([cell for row in cells for cell in row])
        found = parallel_scenarios(
            read_list(cells, lambda cell: numbers.spread(numbers.with_unit(cell, unit)))
        )
    else:
        for cell in grid[top]:  # a misspelt heading would otherwise be a move silently left out
            if cell is not None and not _is_heading(cell) and header_unit(cell)[0] not in _NAMES:
                raise unknown("column", words.text(cell), [*_NAMES, *_MOVES, "2Y"])
        rows = [n for n in range(top + 1, len(grid)) if not is_blank_row(grid[n])]
        found = tuple(_scenario(grid, top, row, number) for number, row in enumerate(rows, 1))
    require(
        0 < len(found) <= MAX_SCENARIOS, f"need 1 to {MAX_SCENARIOS:,} scenarios, but found {len(found):,}"
    )
    return found


def _is_heading(cell: Cell) -> bool:
    return header_unit(cell)[0] in _MOVES or (not numbers.is_number(cell) and tenor_label(cell) is not None)


def _scenario(grid: Grid, top: int, row: int, number: int) -> Scenario:
    name, moves, shape = None, {}, {}
    for column, (heading, cell) in enumerate(zip(grid[top], grid[row], strict=True)):
        if cell is None or (heading is None and not numbers.is_number(cell)):
            continue
        word, unit = header_unit(heading)
        with located(place(grid, row, column)):
            require(heading is not None, "this move has no heading")
            if word in _NAMES:
                name = words.text(cell)
            elif word in _MOVES:
                require(_MOVES[word] not in moves, f"two columns give the {_MOVES[word]}")
                moves[_MOVES[word]] = numbers.spread(numbers.with_unit(cell, unit))
            elif tenor := tenor_label(heading):
                shape[tenor[0]] = numbers.spread(numbers.with_unit(cell, unit))
    shaped = (
        Shift(floats(sorted(shape)), floats([shape[tenor] for tenor in sorted(shape)])) if shape else None
    )
    only_shift = list(moves) == ["shift"] and not shape
    return Scenario(
        name or (round(moves["shift"] / BP, 6) if only_shift else f"scenario {number}"), shape=shaped, **moves
    )
