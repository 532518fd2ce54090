"""Interest that follows a money market rate: a floater's terms, and the leg that floaters and swaps resolve to."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import Literal

import numpy as np

from xlmbs.core.arrays import BP, Array, Integers, floats
from xlmbs.core.errors import InvalidInput, require
from xlmbs.market.calendars import SPOT_LAG, Currency, Periods, add_bank_days, periods
from xlmbs.market.curve import Curve
from xlmbs.market.fixings import (
    DatedRate,
    Fixings,
    dated_rates,
    index_name,
    overnight_growth,
    rate_of_period,
    require_agreement,
    undated_rates,
)
from xlmbs.market.quotes import FLOATING_MONTHS, Swap
from xlmbs.market.tenor import add_months
from xlmbs.products.dated_facts import DatedFacts
from xlmbs.products.swaption import RateOption, option_on

Index = Literal["CIBOR", "CITA", "EURIBOR"]
CouponDays = Literal["ACT/ACT", "ACT/360"]
CurveOn = Callable[[date], Curve]

COMPOUNDING_STEP = 30  # days for which one day's curve gives the overnight rates


@dataclass(frozen=True)
class Floating:
    """The coupon is (fixing + spread) x multiplier, within the floor and the cap, and is set every `months`."""

    index: Index
    months: int
    spread: float
    cap: float | None = None
    floor: float | None = None
    multiplier: float = 1.0
    fixing_days: int = SPOT_LAG
    day_count: CouponDays = "ACT/ACT"

    def __post_init__(self) -> None:
        require(self.months in (1, 3, 6, 12), "the index must be for 1, 3, 6 or 12 months")
        require(abs(self.spread) <= 0.1, "the spread must be within 1,000 basis points")
        require(0.5 <= self.multiplier <= 2, "multiplier must be from 0.5 to 2, such as 365/360")
        require(0 <= self.fixing_days <= 10, "fixing_days must be from 0 to 10")
        self.require_within_limits()

    def require_within_limits(self, *coupons: float | DatedRate | None) -> None:
        rates = [each.rate if isinstance(each, DatedRate) else each for each in coupons]
        low, high = -1 if self.floor is None else self.floor, 1 if self.cap is None else self.cap
        require(low <= high, "the floor is above the cap")
        require(
            all(low <= each <= high for each in rates if each is not None),
            "a coupon lies beyond the floor or the cap",
        )

    @property
    def currency(self) -> Currency:
        return "EUR" if self.index == "EURIBOR" else "DKK"

    def __str__(self) -> str:
        limits = (
            f" {name} {100 * rate:g}%" for name in ("floor", "cap") if (rate := vars(self)[name]) is not None
        )
        return f"{self.index}{self.months}M{self.spread / BP:+g}bp{''.join(limits)}"


@dataclass(frozen=True, eq=False)
class Exercise:
    """The right to enter a swap."""

    expiry: date
    swap: Swap
    strike: float


@dataclass(frozen=True, eq=False)
class Leg:
    """By term, the rate that it pays. A term's interest is `size` x (rate x `fractions` - `paid_away`).

    Dates are ordinals. A rate that is `compounded` from the overnight rates of its period has given `growth` by the
    day `grown_to`. `typed` has the rates that the user gave, which count only from the day on which each is set.
    """

    currency: Currency
    index: str  # as a table of fixings names it
    fixings: Integers
    starts: Integers  # of the period that the index is for
    ends: Integers
    fractions: Array
    paid_away: Array  # a swap's fixed leg
    rates: Array  # NaN where not yet set
    typed: Array  # NaN where none was given
    index_months: int = FLOATING_MONTHS
    spread: float = 0.0
    multiplier: float = 1.0
    floor: float | None = None
    cap: float | None = None
    overnight: bool = False  # it follows the discount curve
    compounded: bool = False
    growth: float = 1.0
    grown_to: int = 0
    typed_overnight: Mapping[int, float] = field(default_factory=dict)  # by day
    size: float = 1.0  # -1 for the receiver of a swap's fixed rate, and 0 once an option on it has lapsed
    exercise: Exercise | None = None

    def interest(self, rates: Array) -> Array:
        return self.size * (rates * self.fractions - self.paid_away)

    def without(self, gone: int) -> "Leg":
        """After its first terms."""
        by_term = {name: each[gone:] for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **by_term)  # type: ignore[arg-type]  # mypy cannot tell which fields these are

    def forward_rates(self, curve: Curve) -> Array:
        """Before the floor and the cap. They mean nothing for the terms that are set."""
        today, curve = curve.date.toordinal(), curve.discounting_only() if self.overnight else curve
        starts, ends = (
            curve.projection(curve.times(np.maximum(days, today)), self.index_months)
            for days in (self.starts, self.ends)
        )
        growths = np.where(self.starts < today, self.growth, 1.0) * starts / ends
        return ((growths - 1) * 360 / (self.ends - self.starts) + self.spread) * self.multiplier

    def within_limits(self, rates: Array) -> Array:
        return np.clip(
            rates, -np.inf if self.floor is None else self.floor, np.inf if self.cap is None else self.cap
        )

    def caplet(self, curve: Curve, term: int, limit: float, above: bool) -> RateOption:
        """On the index, at the strike where this term's rate reaches `limit`."""
        days = np.array([self.starts[term], self.ends[term]])
        period = Periods(days, np.diff(days) / 360)
        return option_on(
            curve.discounting_only() if self.overnight else curve,
            date.fromordinal(self.fixings[term]),
            Swap(period, period, self.index_months),
            limit / self.multiplier - self.spread,
            above,
        )

    def known_on(self, day: date, fixings: Fixings) -> "Leg":
        """Returns the leg with the rates that were set by that day, as far as they are typed or among the fixings."""
        published, last = fixings.of(self.index), day.toordinal()
        if self.compounded:
            return self._grown_until(last, published)
        rates = self.rates.copy()
        for term in np.flatnonzero(np.isnan(rates) & (self.fixings <= last)):
            fixing, typed = int(self.fixings[term]), self.typed[term]
            rate = self.within_limits(floats((published.get(fixing, np.nan) + self.spread) * self.multiplier))
            require_agreement(typed, float(rate), f"the rate that was set on {date.fromordinal(fixing)}")
            rates[term] = rate if np.isnan(typed) else typed
        return replace(self, rates=rates)

    def _grown_until(self, day: int, published: Mapping[int, float]) -> "Leg":
        """Returns the leg compounded up to a day. With no overnight rates at all it stays as it is."""
        for each, rate in self.typed_overnight.items():
            if each < day:
                require_agreement(rate, published.get(each, np.nan), f"the rate of {date.fromordinal(each)}")
        by_day, rates, growth = {**published, **self.typed_overnight}, self.rates.copy(), self.growth
        if not by_day:
            return self
        for term in np.flatnonzero(np.isnan(rates) & (self.starts < day)):
            start, end = int(self.starts[term]), int(self.ends[term])
            growth = self.growth if start < self.grown_to else 1.0
            growth *= overnight_growth(by_day, max(start, self.grown_to), min(end, day), self.currency)
            if end <= day:
                rates[term] = (growth - 1) * 360 / (end - start)
        return replace(self, rates=rates, growth=growth, grown_to=day)

    def first_missing(self, day: date) -> int | None:
        """Returns the first term whose rate was set before that day and is not known, if there is one."""
        is_behind = not self.compounded or self.grown_to < day.toordinal()
        missing = np.flatnonzero(np.isnan(self.rates) & (self.fixings < day.toordinal()) & is_behind)
        return int(missing[0]) if missing.size else None

    def set_before(self, day: date, curve_on: CurveOn) -> "Leg":
        """Returns the leg with all that is open and happens before `day` decided, each on the curve of its own day."""
        leg, rates, growth = self, self.rates.copy(), self.growth
        if self.exercise and self.exercise.expiry < day:
            curve = curve_on(self.exercise.expiry)
            gain = self.size * (curve.swap_rate(self.exercise.swap) - self.exercise.strike)
            leg = replace(self, exercise=None, size=self.size * (gain > 0))
        for term in np.flatnonzero(np.isnan(rates) & (self.fixings < day.toordinal())):
            start, end = int(self.starts[term]), int(self.ends[term])
            if not self.compounded:
                rates[term] = self.within_limits(
                    self.forward_rates(curve_on(date.fromordinal(self.fixings[term])))
                )[term]
                continue
            growth = self.growth if start < self.grown_to else 1.0
            last = min(end, day.toordinal())
            for first, then in pairwise([*range(max(start, self.grown_to), last, COMPOUNDING_STEP), last]):
                curve = curve_on(date.fromordinal(first))
                growth /= float(curve.discount(curve.time(date.fromordinal(then))))
            if last == end:
                rates[term] = (growth - 1) * 360 / (end - start)
        return replace(leg, rates=rates, growth=growth, grown_to=day.toordinal())


def observed(curves: Iterable[Curve]) -> CurveOn:
    """The curves of days that have passed. A rate that was set on another day cannot be guessed."""
    by_day = {curve.date: curve for curve in curves}

    def curve_on(day: date) -> Curve:
        require(
            day in by_day,
            f"on {day}, between the dates, a rate was set or an option expired; give the later curve its fixings, "
            "give the rate as next_coupon or fixing, or divide the period there",
        )
        return by_day[day]

    return curve_on


def floater_leg(
    terms: Floating,
    facts: DatedFacts,
    maturity: date,
    frequency: int,
    count: int,
    live: int,
    today: date,
    published: Fixings,
) -> Leg:
    """A floater's leg for the first `live` of its last `count` terms. Its periods are counted back from maturity."""
    months, currency, as_of = 12 // frequency, terms.currency, facts.as_of or today
    numbers = np.arange(count - 1, count - 1 - live, -1)
    left = numbers * months // terms.months + 1  # of each term, the periods left when its rate is set
    opens = [add_months(maturity, -each * terms.months) for each in left.tolist()]
    fixings = [add_bank_days(day, -terms.fixing_days, currency) for day in opens]
    spots = [add_bank_days(day, SPOT_LAG, currency) for day in fixings]
    ends = [periods(day, add_months(day, terms.months), 0, "ACT/360", currency).days[1] for day in spots]

    running = 1
    while add_months(maturity, -running * terms.months) > as_of:
        running += 1
    fixing_days = np.array([day.toordinal() for day in fixings])
    if dated := dated_rates(facts.next_coupon):
        typed = floats(
            [rate_of_period(dated, a.toordinal(), b.toordinal()) for a, b in zip(fixings, opens, strict=True)]
        )
    else:
        in_order = dict(zip(range(running - 1, 0, -1), undated_rates(facts.next_coupon), strict=False))
        typed = floats([in_order.get(each, np.nan) for each in left.tolist()])
    if facts.running_coupon is not None:
        typed[left == running] = facts.running_coupon
    days = np.diff([add_months(maturity, -each * months).toordinal() for each in [count, *numbers.tolist()]])
    leg = Leg(
        currency,
        index_name(terms.index, terms.months),
        fixing_days,
        np.array([day.toordinal() for day in spots]),
        np.array(ends),
        days / 360 if terms.day_count == "ACT/360" else np.full(live, 1 / frequency),
        np.zeros(live),
        # A trade cannot settle without the coupon that then accrues, so that one counts even before it is set.
        np.where((left == left[0]) & (fixing_days > today.toordinal()), typed, np.nan),
        typed,
        terms.months,
        terms.spread,
        terms.multiplier,
        terms.floor,
        terms.cap,
        overnight=terms.index == "CITA",
    ).known_on(today, published)
    if (term := leg.first_missing(today)) is not None:
        raise InvalidInput(
            f"its coupon from {opens[term]} was set on {fixings[term]}; "
            f"give it as {'next_' * int(left[term] < running)}coupon"
            + f", since coupon is that of {as_of}" * (as_of != today)
            + f", or give that day's {leg.index} among the fixings"
        )
    return leg
