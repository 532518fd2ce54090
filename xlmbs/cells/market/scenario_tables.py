"""Scenarios: a list of parallel shifts, or a table with a row a scenario. Everything is in basis points."""

from collections.abc import Sequence

from xlmbs.analytics.bonds.scenarios import Scenario
from xlmbs.cells.limits import MAX_SCENARIOS
from xlmbs.cells.market.histories import tenor_label
from xlmbs.cells.readers import Each
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import HEADER_WITHIN, header_unit, missing_headers, read_list, split_list
from xlmbs.cells.values import Cell, Grid, is_blank_row, place
from xlmbs.core.arrays import BP, floats
from xlmbs.core.errors import located, require, unknown
from xlmbs.market.curve import Shift

_MOVES = {
    "shift": "shift",
    "parallel": "shift",
    "vol": "vol",
    "spread": "spread",
    "oas": "spread",
    "sigma": "sigma",
}
_DATES = ("date", "dato")
_NAMES = ("scenario", "name", *_DATES)
_SPREADS = Each(numbers.spread, numbers.unit_of_spreads)


def parallel_scenarios(shifts: Sequence[float]) -> tuple[Scenario, ...]:
    return tuple(Scenario(round(shift / BP, 6), shift) for shift in shifts)


def read_scenarios(grid: Grid) -> tuple[Scenario, ...]:
    """Returns the scenarios of a list, or of a table of name or date, shift, vol, sigma, spread, and tenors such as 2Y.

    A blank in a table is no move.
    """
    top = next((n for n, row in enumerate(grid[:HEADER_WITHIN]) if any(map(_is_heading, row))), None)
    if top is None:
        if len(grid) > 1 and len(grid[0]) > 1:
            raise missing_headers(grid, "shift, vol, spread or tenors such as 2Y")
        cells = split_list(grid)
        _require_count(sum(cell is not None for row in cells for cell in row))
        return parallel_scenarios(read_list(_SPREADS.with_units(cells), numbers.spread))
    for cell in grid[top]:  # A misspelt heading would otherwise be a move that is silently left out.
        if cell is not None and not _is_heading(cell) and header_unit(cell)[0] not in _NAMES:
            raise unknown("column", words.text(cell), [*_NAMES, *_MOVES, "2Y"])
    rows = [n for n in range(top + 1, len(grid)) if not is_blank_row(grid[n])]
    _require_count(len(rows))
    units = _units(grid[top], [grid[row] for row in rows])
    return tuple(_scenario(grid, top, row, number, units) for number, row in enumerate(rows, 1))


def _require_count(count: int) -> None:
    require(0 < count <= MAX_SCENARIOS, f"need 1 to {MAX_SCENARIOS:,} scenarios, but found {count:,}")


def _is_heading(cell: Cell) -> bool:
    return header_unit(cell)[0] in _MOVES or (not numbers.is_number(cell) and tenor_label(cell) is not None)


def _units(header: list[Cell], rows: Grid) -> list[str]:
    """Returns each column's unit. The tenors are judged together, as they are all moves of one curve."""
    names, units = zip(*map(header_unit, header), strict=True)
    groups = [name if name in (*_MOVES, *_NAMES) else "tenors" for name in names]
    bare = {
        group: [row[at] for at in range(len(header)) if groups[at] == group and not units[at] for row in rows]
        for group in set(groups) - set(_NAMES)
    }
    table = [cell for cells in bare.values() for cell in cells]
    judged = {group: numbers.unit_of_spreads(cells, table) for group, cells in bare.items()}
    return [unit or judged.get(group, "") for group, unit in zip(groups, units, strict=True)]


def _scenario(grid: Grid, top: int, row: int, number: int, units: list[str]) -> Scenario:
    labels, moves, shape = {}, {}, {}
    for column, (heading, cell, unit) in enumerate(zip(grid[top], grid[row], units, strict=True)):
        if cell is None or (heading is None and not numbers.is_number(cell)):
            continue
        word = header_unit(heading)[0]
        with located(place(grid, row, column)):
            require(heading is not None, "this move has no heading")
            if word in _NAMES:
                labels[word] = str(dates.day(cell)) if word in _DATES else words.text(cell)
            elif word in _MOVES:
                require(_MOVES[word] not in moves, f"two columns give the {_MOVES[word]}")
                moves[_MOVES[word]] = numbers.spread(numbers.with_unit(cell, unit))
            elif tenor := tenor_label(heading):
                shape[tenor[0]] = numbers.spread(numbers.with_unit(cell, unit))
    shaped = (
        Shift(floats(sorted(shape)), floats([shape[tenor] for tenor in sorted(shape)])) if shape else None
    )
    name = next((labels[word] for word in _NAMES if word in labels), None)
    only_shift = list(moves) == ["shift"] and not shape
    return Scenario(
        name or (round(moves["shift"] / BP, 6) if only_shift else f"scenario {number}"), shape=shaped, **moves
    )
