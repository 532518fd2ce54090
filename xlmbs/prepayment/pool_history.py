"""What pools have prepaid, term by term, and the markets in which their borrowers decided."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.lazy import lazy
from xlmbs.market.curve import Curve
from xlmbs.products.bond import Bond
from xlmbs.rates.model import RateModel


@dataclass(frozen=True, eq=False)
class Markets:
    """Curves, or models on them, by increasing date ordinal; and other `series` as their own days and values."""

    days: Integers
    at: Callable[[int], Curve | RateModel]
    series: Mapping[str, tuple[Integers, Array]]

    def latest(self, day: int, max_age: int) -> Curve | RateModel:
        return self.at(_latest(self.days, day, max_age, "curve"))

    def has(self, name: str, day: int, max_age: int) -> bool:
        days = self.series[name][0] if name in self.series else self.days[:0]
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
    columns: Mapping[str, Array]
    markets: Markets | None = None
    headers: tuple[str, ...] = ()  # of the columns that were not read too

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
