"""Tables of curves over time: tenors along the top, and dates or day numbers down the left."""

import re
from typing import Any, Literal, cast, get_args

import numpy as np

from xlmbs.cells.late_columns import Late
from xlmbs.cells.market.instrument_names import from_ticker, instrument
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import (
    HEADER_WITHIN,
    header_unit,
    is_hole,
    label_column,
    missing_headers,
    without_notes,
)
from xlmbs.cells.values import Cell, Grid, place
from xlmbs.core.arrays import Array, floats, increasing
from xlmbs.core.errors import Refusal, located, require
from xlmbs.market.history import CurveHistory
from xlmbs.market.tenor import Tenor
from xlmbs.market.zero_rates import Compounding, continuous, from_par

Held = Literal["zero", "forward", "par"]

_TENOR_IN_WORDS = re.compile(
    r"(?<![\w.,])(?:[0-9]{1,3}(?:[.,][0-9]+)? ?(?:y|yrs?|years?|år|m|months?|mdr)\b ?)+"
)
_SAYS_PAR = re.compile(r"(?<![a-z])(?:(?:rente)?swap\w*|irs|par|ois)(?![a-z])")
_SAYS_ZERO = re.compile(r"zero|spot|nulkupon|forward")

_compounding = words.choice(
    get_args(Compounding), "compounding", cont="continuous", continuously="continuous", kontinuert="continuous",
    annually="annual", yearly="annual", årlig="annual", semi_annual="semiannual", semiannually="semiannual",
)  # fmt: skip
_held = words.choice(("zero", "par"), "type", swap="par", irs="par", spot="zero", nulkupon="zero")
LATE_COMPOUNDING = Late(_compounding, "continuous annual semiannual quarterly monthly daily simple årlig")
LATE_TYPE = Late(_held, "zero par swap spot nulkupon forward ois yield discount", numbers=False)


def read_compounding(cell: Cell) -> Compounding:
    return cast(Compounding, _compounding(cell))


def tenor_label(cell: Cell) -> tuple[float, str] | None:
    """A label's tenor in years and its unit, if it is a tenor such as 10Y, 1/12 or "10Y (%)"."""
    name, unit = header_unit(cell)
    try:
        found = dates.when(name if unit else cell)
    except Refusal:
        return None
    return (
        (found, unit)
        if isinstance(found, float)
        else (found.years, unit)
        if isinstance(found, Tenor)
        else None
    )


def column_label(cell: Cell) -> tuple[float, str] | None:
    """A tenor label, or a series' title that names one tenor, such as "Spot rate, 10-year maturity"."""
    if (label := tenor_label(cell)) or not isinstance(cell, str):
        return label
    found = _TENOR_IN_WORDS.findall(re.sub(r"[-_]", " ", (from_ticker(cell) or cell[:500]).lower()))
    years = {tenor.years for text in found if (tenor := dates.tenor_from_text(text.strip()))}
    return (years.pop(), header_unit(cell)[1]) if len(years) == 1 else None


def is_stamp(cell: Cell) -> bool:
    """Returns whether a cell is meant as a date or as the number of a day."""
    try:
        return numbers.is_number(cell) or bool(dates.day(cell))
    except Refusal:
        # A bad date is named later.
        return isinstance(cell, str) and cell[0].isdigit() and not tenor_label(cell)


def _corner(grid: Grid) -> tuple[int, int]:
    """The header's row and the dates' column. The header is the last row above the first date with a rate."""
    left = label_column(grid, ("date", "dato", "day"))
    above = None
    for n, row in enumerate(grid[: HEADER_WITHIN + 1]):
        rest = row[:left] + row[left + 1 :]
        if is_stamp(row[left]):
            if any(map(numbers.is_number, rest)):
                break
        elif any(map(column_label, rest)):
            above = n
    if above is None:
        raise missing_headers(grid, "date and then tenors such as 3M, 1Y, 10Y")
    return above, left


def read_history(
    grid: Grid, held: Held | None = None, compounding: Compounding | None = None
) -> CurveHistory:
    """Rows may be in any order. A row with a blank or #N/A is a holiday, and is left out.

    Par rates and compounded ones become continuous zero rates. The range itself may say that it holds them.
    """
    grid = without_notes(grid)
    top, left = _corner(grid)
    headings = {
        at: cell
        for at, cell in enumerate(grid[top])
        if at != left and not all(is_hole(row[at]) for row in grid[top + 1 :])
    }
    if any(map(tenor_label, headings.values())):  # then a title that names a tenor heads something else
        headings = {at: cell for at, cell in headings.items() if tenor_label(cell) or from_ticker(cell)}
    labels = {at: label for at, cell in headings.items() if (label := column_label(cell))}
    columns = sorted(labels, key=labels.__getitem__)
    rows = [n for n in range(top + 1, len(grid)) if not any(is_hole(grid[n][at]) for at in columns)]
    require(rows and columns, "the history has no complete row of rates")
    title_unit = next((unit for row in grid[:top] for cell in row if (unit := header_unit(cell)[1])), "")
    bare = [at for at in columns if not (labels[at][1] or title_unit)]
    unit = title_unit or numbers.unit_of_rates([grid[n][at] for n in rows for at in bare])
    units = {at: labels[at][1] or unit for at in columns}
    rates = floats([_rates(grid, n, units) for n in rows])
    tenors = floats([labels[at][0] for at in columns])
    headers = [grid[top][at] for at in columns]
    held = _stated(grid, top, rows, "type", LATE_TYPE, held) or _held_by_headers(grid[:top], headers)
    compounding = _stated(grid, top, rows, "compounding", LATE_COMPOUNDING, compounding)
    require(held == "zero" or not compounding, f"compounding is for zero rates, not for {held} rates")
    if held == "par":
        rates = _zero_rates(tenors, rates, headers)
    elif compounding:
        rates = np.column_stack(
            [continuous(each, compounding, t) for each, t in zip(rates.T, tenors, strict=True)]
        )
    stamps = [grid[n][left] for n in rows]
    dated = not all(numbers.is_number(cell) and numbers.number(cell) < 18_000 for cell in stamps)
    days = np.empty(len(rows))
    for index, (n, cell) in enumerate(zip(rows, stamps, strict=True)):
        with located(place(grid, n, left)):
            days[index] = dates.day(cell).toordinal() if dated else numbers.whole(cell)
    order = np.argsort(days)
    return CurveHistory(days[order], tenors, rates[order], dated)


def _stated(grid: Grid, top: int, rows: list[int], name: str, late: Late, option: Any) -> Any:
    """What a column with one value for the whole history says, or else the option."""
    columns = [at for at, cell in enumerate(grid[top]) if header_unit(cell)[0] == name]
    cells = {grid[n][at] for n in rows for at in columns} - {None}
    with located(f"column {name}"):
        found = set() if late.is_users_own(cells) else set(map(late.read, cells))
        require(len(found | {option} - {None}) < 2, "it must hold one value, which agrees with the options")
    return found.pop() if found else option


def _held_by_headers(titles: Grid, headers: list[Cell]) -> Held:
    if all(map(from_ticker, headers)):
        return "par"
    said = " ".join(cell[:500].lower() for row in (*titles, headers) for cell in row if isinstance(cell, str))
    require(
        not any(map(from_ticker, headers)) and (_SAYS_ZERO.search(said) or not _SAYS_PAR.search(said)),
        "the headers say swap or par rates, which are not zero rates; give the option rates=par, or add a column "
        "type that holds par. With zero instead, they are taken as they stand",
    )
    return "zero"


def _zero_rates(tenors: Array, rates: Array, headers: list[Cell]) -> Array:
    """Rates of under a year are deposits, unless a ticker says what they are."""
    require(increasing(tenors) and tenors[0] > 0, "par rates need tenors above zero, each once")
    types = [instrument(cell).type if from_ticker(cell) else None for cell in headers]
    require(
        "ois" not in types, "a history of OIS rates cannot be read; give zero rates or swaps on the 6M rate"
    )
    deposits = [kind == "deposit" if kind else tenor < 1 for kind, tenor in zip(types, tenors, strict=True)]
    return from_par(tenors, rates, np.array(deposits))


def _rates(grid: Grid, row: int, units: dict[int, str]) -> list[float]:
    """The cells of one row, in the columns that `units` names."""
    rates = []
    for column, unit in units.items():
        try:
            value, own_unit = numbers.quantity(grid[row][column], "a rate")
            value /= numbers.UNITS.get(own_unit or unit, 1.0)
            rates.append(value if abs(value) <= numbers.MAX_RATE else numbers.rate(value))
        except Refusal:
            with located(place(grid, row, column)):
                raise
    return rates
