"""The published fixings of money market rates, by index and date."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.market.calendars import Currency

OVERNIGHT: dict[Currency, str] = {"DKK": "DESTR", "EUR": "ESTR"}
INTERBANK: dict[Currency, str] = {"DKK": "CIBOR", "EUR": "EURIBOR"}

DAYS_KEPT = 750  # a curve keeps the fixings of this many days, so that its handle fits in a cell
TOLERANCE = (
    0.51e-4  # a typed rate agrees with a fixing if it is that fixing rounded to two decimals in percent
)


def index_name(family: str, months: int) -> str:
    return f"{family}{months}M"


@dataclass(frozen=True, eq=False)
class IndexFixings:
    """The rates of one index, such as CIBOR3M or DESTR, with the oldest first.

    `gaps` holds the first day as an ordinal and then the days from each fixing to the next, which keeps a handle short.
    """

    index: str
    gaps: Array
    rates: Array

    def __post_init__(self) -> None:
        require(
            self.gaps.ndim == 1 and self.gaps.shape == self.rates.shape and np.all(self.gaps >= 1),
            f"{self.index} needs one rate for each date, in increasing order",
        )

    @classmethod
    def of(cls, index: str, by_day: dict[int, float]) -> "IndexFixings":
        days = sorted(by_day)
        return cls(index, np.diff(floats(days), prepend=0.0), floats([by_day[day] for day in days]))

    @lazy
    def by_day(self) -> dict[int, float]:
        return dict(zip(self.gaps.cumsum().astype(int).tolist(), self.rates.tolist(), strict=True))

    @property
    def currency(self) -> Currency:
        return "EUR" if self.index.startswith((INTERBANK["EUR"], OVERNIGHT["EUR"])) else "DKK"

    def known_on(self, day: date) -> "IndexFixings":
        """Returns the recent fixings that were published by that day. An overnight rate comes a day late."""
        days, last = self.gaps.cumsum(), day.toordinal() - (self.index in OVERNIGHT.values())
        kept = (days <= last) & (days > last - DAYS_KEPT)
        return IndexFixings(self.index, np.diff(days[kept], prepend=0.0), self.rates[kept])


@dataclass(frozen=True, eq=False)
class Fixings:
    indices: tuple[IndexFixings, ...] = ()
    unread: tuple[str, ...] = ()  # the names in the user's table of indices that nothing here follows

    def of(self, index: str) -> dict[int, float]:
        """Returns the index's rates by date ordinal, which are none if the table lacks it."""
        return next((each.by_day for each in self.indices if each.index == index), {})

    def known_on(self, day: date, currency: Currency | None = None) -> "Fixings":
        known = (each.known_on(day) for each in self.indices if currency in (None, each.currency))
        return Fixings(tuple(each for each in known if each.rates.size), self.unread)

    @property
    def unused(self) -> list[tuple[str, str]]:
        return [(f"the index {name}", "no floater or swap follows it") for name in self.unread]

    def rows(self) -> list[tuple[date, str, float]]:
        return [
            (date.fromordinal(day), each.index, rate)
            for each in self.indices
            for day, rate in each.by_day.items()
        ]


NO_FIXINGS = Fixings()
