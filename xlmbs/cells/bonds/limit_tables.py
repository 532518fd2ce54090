"""A table of limits: a figure, a group and its bounds in each row."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Any

from xlmbs.cells.bonds.bond_list import attempt
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, find_table, missing_headers
from xlmbs.cells.values import Cell, Grid
from xlmbs.core.arrays import BP
from xlmbs.core.errors import require

_OPTIONAL = ("group", "side", "min", "max", "near", "note")
_SYNONYMS = {
    "min": ["minimum", "lower", "low"],
    "max": ["maximum", "upper", "high"],
    "note": ["notes", "name", "comment"],
}
_side = words.choice(["book", "benchmark", "difference"], "side", active="difference")


@dataclass(frozen=True)
class Limit:
    row: int
    figure: str
    group: str
    side: Any
    low: float | None
    high: float | None
    near: float | None
    note: str

    def use(self, value: float) -> float | None:
        """Returns the share of the limit that is used, which is 1 at a bound. Towards a bound of zero it has none.

        It counts from zero if the bounds allow that, and else from the middle of a band, or as a bound over the value.
        """
        low, high = -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high
        if low <= 0 <= high:
            bound = high if value > 0 else low
            return abs(value / bound) if bound else None
        if math.isfinite(high - low):
            return abs(2 * value - low - high) / (high - low)
        bound = low if low > 0 else high
        return bound / value if bound * value > 0 else None

    def status(self, value: float, near: float) -> str:
        if (self.low is not None and value < self.low) or (self.high is not None and value > self.high):
            return "breach"
        return "near" if (self.use(value) or 0.0) >= (near if self.near is None else self.near) else "ok"


def read_limits(grid: Grid) -> list[Limit]:
    table = find_table(grid, ["figure"], _OPTIONAL, _SYNONYMS)
    if table is None or not table.rows:
        raise missing_headers(grid, "figure, group, min and max, and a row for each limit")
    require(
        not table.unread,
        f"the column {', '.join(table.unread)} is not known; use figure, {', '.join(_OPTIONAL)}",
    )
    return list(map(_limit, table.rows))


def _limit(row: Row) -> Limit:
    def read(column: str, reader: Any, blank: object = None) -> Any:
        return row.read(column, reader) if row.has(column) else blank

    figure = row.read("figure", words.text)
    bound = (lambda cell: numbers.spread(cell) / BP) if figure.lower() == "oas" else numbers.amount
    low, high = read("min", bound), read("max", bound)
    require((low, high) != (None, None), f"row {row.number}: it needs a min or a max")
    require(None in (low, high) or low < high, f"row {row.number}: its min must be below its max")
    side = read("side", _side, "difference" if words.key(figure) == "tracking_error" else "book")
    group, note = read("group", words.text, "total"), read("note", words.text, "")
    return Limit(row.number, figure, group, side, low, high, read("near", numbers.share), note)


def is_meant(written: str, label: Cell) -> bool:
    """Returns whether a text names a group's label, which may be a date, or a coupon in either unit."""
    if isinstance(label, date):
        return attempt(dates.day, written) == label
    if isinstance(label, float):
        found = [attempt(read, written) for read in (numbers.number, numbers.coupon)]
        return any(isinstance(each, float) and math.isclose(each, label) for each in found)
    return written.lower() == words.text(label).lower()
