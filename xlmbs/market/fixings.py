"""The published fixings of money market rates, by index and date."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.market.calendars import Currency, add_bank_days

OVERNIGHT: dict[Currency, str] = {"DKK": "DESTR", "EUR": "ESTR"}
INTERBANK: dict[Currency, str] = {"DKK": "CIBOR", "EUR": "EURIBOR"}

DAYS_KEPT = 750  # a curve keeps the fixings of this many days, so that its handle fits in a cell
# A typed rate agrees with a fixing if it is that fixing rounded to two decimals in percent.
TOLERANCE = 0.51e-4


def index_name(family: str, months: int) -> str:
    return f"{family}{months}M"


@dataclass(frozen=True)
class DatedRate:
    """A rate that was typed with its date: the day on which it was fixed, or on which its period starts."""

    day: date
    rate: float

    def __str__(self) -> str:
        return f"{self.day} {100 * self.rate:.10g}%"


TypedRates = tuple[float | DatedRate, ...]


def dated_rates(typed: TypedRates) -> dict[int, float]:
    return {each.day.toordinal(): each.rate for each in typed if isinstance(each, DatedRate)}


def undated_rates(typed: TypedRates) -> list[float]:
    return [each for each in typed if not isinstance(each, DatedRate)]


def rate_of_period(by_day: Mapping[int, float], fixing: int, start: int) -> float:
    """Returns the rate of a period's fixing day, or else a lone one that is dated at its start, or else NaN.

    In a daily series that lacks the fixing day, no neighbour is alone, so none is taken for it.
    """
    near = [day for day in range(start - 14, start + 15) if day in by_day]
    # A start may have been moved off a weekend.
    is_at_start = len(near) == 1 and fixing < near[0] <= start + 3
    return by_day.get(near[0] if is_at_start else fixing, np.nan)


def overnight_growth(by_day: Mapping[int, float], first: int, last: int, currency: Currency) -> float:
    """Returns what 1 grows to between two days at the overnight rates, each of which holds until the next bank day."""
    day, growth = add_bank_days(date.fromordinal(first + 1), -1, currency), 1.0
    while (start := day.toordinal()) < last and first < last:
        require(start in by_day, f"the fixings lack {OVERNIGHT[currency]} of {day}")
        day, rate = add_bank_days(day, 1, currency), by_day[start] / 360
        growth *= (1 + rate * (min(day.toordinal(), last) - start)) / (1 + rate * max(first - start, 0))
    return growth


def require_agreement(typed: float, published: float, what: str) -> None:
    """Refuses a typed rate that differs from the one that the fixings give. Either may be NaN, for none."""
    require(
        not abs(typed - published) > TOLERANCE,
        f"{what} is given as {100 * typed:.6g}%, but the fixings make it {100 * published:.6g}%; correct it, "
        "or leave it out",
    )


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
