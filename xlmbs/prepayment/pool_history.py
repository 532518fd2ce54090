"""What pools have prepaid, term by term, and the markets in which their borrowers decided."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.lazy import lazy
from xlmbs.market.curve import Curve
from xlmbs.products.bond import Bond
from xlmbs.products.dated_facts import Drawn
from xlmbs.rates.model import RateModel

Value = TypeVar("Value")

UNKNOWN_HEADER = "its header or its content is not known"


class Columns(Mapping[str, Value]):
    """They note which of them are read, so that a fit can list those that played no part in it."""

    def __init__(self, given: Mapping[str, Value]) -> None:
        self.given, self.unread = given, dict(given)

    def __getitem__(self, name: str) -> Value:
        self.unread.pop(name, None)
        return self.given[name]

    def __contains__(self, name: object) -> bool:
        return name in self.given

    def __iter__(self) -> Iterator[str]:
        return iter(self.given)

    def __len__(self) -> int:
        return len(self.given)


@dataclass(frozen=True, eq=False)
class Markets:
    """Curves, or models on them, by increasing date ordinal; and other `series` as their own days and values."""

    days: Integers
    at: Callable[[int], Curve | RateModel]
    series: Columns[tuple[Integers, Array]]
    unknown: tuple[str, ...] = ()  # the headers of the other columns

    @property
    def _all_days(self) -> list[Integers]:
        return [days for days in (self.days, *(each[0] for each in self.series.given.values())) if days.size]

    @property
    def first_day(self) -> int:
        return int(min((days[0] for days in self._all_days), default=0))

    @property
    def last_date(self) -> date | None:
        """Of the curves, or without any of the series."""
        return date.fromordinal(self._all_days[0][-1]) if self._all_days else None

    def latest(self, day: int, max_age: int) -> Curve | RateModel:
        return self.at(_latest(self.days, day, max_age, "curve"))

    def has(self, name: str, day: int, max_age: int) -> bool:
        days = self.series.given[name][0]
        return bool(np.any((day - max_age <= days) & (days <= day)))

    def value(self, name: str, day: int, max_age: int) -> float:
        days, values = self.series[name]
        return float(values[_latest(days, day, max_age, name)])


def _latest(days: Integers, day: int, max_age: int, what: str) -> int:
    """Never a later date, however near: the borrowers did not know it."""
    at = int(days.searchsorted(day, side="right")) - 1
    if at < 0 or day - days[at] > max_age:
        raise InvalidInput(
            f"curves has no {what} on the notice date {date.fromordinal(day)} or in the {max_age} days "
            "before it; add one, or raise max_age"
        )
    return at


@dataclass(frozen=True, eq=False)
class PoolHistory:
    """One bond's rows of a history. Its terms are read on use, since ready-made variables need none."""

    name: str
    rows: slice
    bond: Callable[[], Bond]


@dataclass(frozen=True, eq=False)
class PrepaymentHistory:
    """Rows in order of pool and then term. A blank in one of the `columns` is NaN."""

    pools: tuple[PoolHistory, ...]
    row_numbers: Integers  # in the user's range
    dates: Integers | None
    columns: Columns[Array]
    markets: Markets | None = None
    headers: tuple[str, ...] = ()  # of the columns that were not read too
    passed_over: tuple[tuple[str, str], ...] = ()  # the headers of those, each with the reason
    published: tuple[date | None, ...] = ()  # By row, the day from which its prepayment was known.
    # By row, the shares that stood for it until then, each with the day of its report, oldest first.
    final_notices: tuple[tuple[Drawn, ...], ...] = ()

    @property
    def unused(self) -> list[tuple[str, str]]:
        """The place of each column that nothing has read so far, and why."""
        idle, markets = "it plays no part in this fit", self.markets
        own = [
            *self.passed_over,
            *((name, idle) for name, each in self.columns.unread.items() if not np.isnan(each).all()),
        ]
        found = [(f"history, column {name}", reason) for name, reason in own]
        if markets:
            found += [(f"curves, column {name}", UNKNOWN_HEADER) for name in markets.unknown]
            found += [(f"curves, column {name}", idle) for name in markets.series.unread]
        return found

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def terms(self) -> Integers:
        if self.dates is None:
            raise InvalidInput("history: need the column term")
        return self.dates

    @lazy
    def pool_numbers(self) -> Integers:
        return np.repeat(
            np.arange(len(self.pools)), [pool.rows.stop - pool.rows.start for pool in self.pools]
        )

    @lazy
    def _repeated(self) -> Integers:
        return np.flatnonzero((np.diff(self.terms) == 0) & (np.diff(self.pool_numbers) == 0))

    @property
    def is_ordered(self) -> bool:
        return not self._repeated.size

    def require_ordered(self) -> None:
        """For what builds on a pool's earlier rows: each has its own term."""
        if (twice := self._repeated).size:
            one, other = self.row_numbers[twice[0] : twice[0] + 2]
            same = "bond and term" if self.pools[0].name else "term; add the column bond to tell them apart"
            raise InvalidInput(f"history: rows {one} and {other} have the same {same}")

    def filled(self, name: str, rows: Integers | slice) -> Array:
        require(name in self.columns, f"history: need the column {name}")
        values = self.columns[name][rows]
        if (blank := np.isnan(values)).any():
            raise InvalidInput(f"history: row {self.row_numbers[rows][blank][0]}, column {name}: it is blank")
        return values
