"""Yield curves: one for discounting and, optionally, others for six-month and three-month forward rates."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.core.arrays import Array, Integers, decay_integral, floats, increasing
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import KeyedByFields
from xlmbs.market.calendars import Currency, Periods
from xlmbs.market.fixings import NO_FIXINGS, Fixings
from xlmbs.market.interpolation import Interpolant, Interpolation
from xlmbs.market.quotes import FLOATING_MONTHS, SHORT_MONTHS, Quote, Swap
from xlmbs.market.tenor import DAYS_A_YEAR, Tenor, When, to_years


@dataclass(frozen=True, eq=False)
class Nodes:
    """Time x zero rate at increasing times, with the quotes they were solved from."""

    times: Array
    values: Array
    interpolation: Interpolation = "hermite"
    quotes: tuple[Quote, ...] = ()
    index_months: int = FLOATING_MONTHS  # of the rate that the swaps among the quotes are on

    def __post_init__(self) -> None:
        require(
            increasing(self.times) and self.times.size > 0 and self.times[0] > 0,
            "a curve's nodes must lie at increasing times after its date",
        )
        require(self.values.shape == self.times.shape, "a curve needs one value for each node")

    @property
    def is_overnight(self) -> bool:
        return any(quote.type == "ois" for quote in self.quotes)

    @lazy
    def at(self) -> Interpolant:
        return Interpolant(self.times, self.values, self.interpolation)


@dataclass(frozen=True, eq=False)
class Shift(KeyedByFields):
    """A move of the continuous zero rates: linear between `times`, flat outside them.

    With a `decay`, the move fades with maturity as that of a mean-reverting short rate does.
    """

    times: Array
    sizes: Array
    decay: float = 0.0

    def __post_init__(self) -> None:
        require(increasing(self.times) and self.times.size, "a shift's tenors must differ")
        require(self.sizes.shape == self.times.shape, "a shift needs one size for each tenor")

    @classmethod
    def parallel(cls, size: float, decay: float = 0.0) -> "Shift":
        return cls(np.zeros(1), floats([size]), decay)

    def scaled(self, factor: float) -> "Shift":
        return replace(self, sizes=self.sizes * factor)

    def at(self, times: Array) -> Array:
        """The change of time x zero rate."""
        return np.interp(times, self.times, self.sizes) * (
            decay_integral(self.decay, times) if self.decay else times
        )


@dataclass(frozen=True, eq=False)
class Curve:
    """Discount factors from `date`. Times are ACT/365F years.

    Three-month rates come from `three_month`, or else are the same as six-month rates. Those come from `forwarding`, or
    else from `discounting`. `fixings` are the rates that had been published by the date.
    """

    date: datetime.date
    currency: Currency
    discounting: Nodes
    forwarding: Nodes | None = None
    shifts: tuple[Shift, ...] = ()
    three_month: Nodes | None = None
    fixings: Fixings = NO_FIXINGS

    @classmethod
    def flat(cls, today: datetime.date, rate: float, currency: Currency = "DKK") -> "Curve":
        return cls(
            today, currency, Nodes(np.ones(1), floats([rate]), quotes=(Quote("zero", Tenor(days=365), rate),))
        )

    def time(self, when: When) -> float:
        time = to_years(when, self.date)
        if not time >= 0:
            raise InvalidInput(f"{when} is before the curve's date {self.date}")
        return time

    def times(self, days: Integers) -> Array:
        """Model times of date ordinals."""
        return (days - self.date.toordinal()) / DAYS_A_YEAR

    def discount(self, times: ArrayLike) -> Array:
        return self._factors(self.discounting.at, floats(times))

    @property
    def main_nodes(self) -> Nodes:
        """Returns the nodes that give the forward rates of standard swaps."""
        return self.forwarding or self.discounting

    def projection(self, times: ArrayLike, months: int = FLOATING_MONTHS) -> Array:
        """Returns the factors whose ratios give the forward rates of an index for so many months."""
        exponents = self._three_month_at if months <= SHORT_MONTHS else self.main_nodes.at
        return self._factors(exponents, floats(times))

    def _three_month_at(self, times: Array) -> Array:
        """Returns time x zero rate. Past its last quote, the curve keeps its mean basis to the six-month curve."""
        own, main = self.three_month, self.main_nodes.at
        if own is None:
            return main(times)
        last = own.times[-1]
        basis = (own.values[-1] - main(last)) / last
        return np.where(times <= last, own.at(times), main(times) + basis * times)

    def zero_rate(self, times: ArrayLike) -> Array:
        """Continuously compounded; at time zero, the short rate."""
        later = np.maximum(times, 1e-6)
        return -np.log(self.discount(later)) / later

    def annuity(self, leg: Periods) -> float:
        return float(leg.accruals @ self.discount(self.times(leg.days[1:])))

    def forward_rates(self, leg: Periods, months: int = FLOATING_MONTHS) -> Array:
        factors = self.projection(self.times(leg.days), months)
        return (factors[:-1] / factors[1:] - 1) / leg.accruals

    def swap_rate(self, swap: Swap) -> float:
        leg = swap.floating
        rates = self.forward_rates(leg, swap.index_months)
        floating = rates * leg.accruals @ self.discount(self.times(leg.days[1:]))
        return float(floating) / self.annuity(swap.fixed)

    def shifted(self, *shifts: Shift) -> "Curve":
        """Returns the curve with its discount rates and all its forward rates moved alike."""
        return replace(self, shifts=(*self.shifts, *shifts))

    def with_fixings(self, fixings: Fixings) -> "Curve":
        """Returns the curve with those of the fixings that were known on its date, in place of any that it had."""
        return replace(self, fixings=fixings.known_on(self.date, self.currency))

    def unchanged_on(self, day: datetime.date) -> "Curve":
        """The same rate for each tenor, on a later date."""
        return replace(self, date=day)

    def forward_on(self, day: datetime.date) -> "Curve":
        """The curve on a later date if forward rates come true, sampled closely enough to keep eight digits."""
        start = self.time(day)
        times = (
            np.concatenate([np.arange(1, 64), np.arange(64, 730, 7), np.arange(730, 44_000, 28)])
            / DAYS_A_YEAR
        )

        def sampled(factors: Callable[[ArrayLike], Array]) -> Nodes:
            return Nodes(times, np.log(factors(start) / factors(start + times)))

        return replace(
            self,
            date=day,
            discounting=sampled(self.discount),
            forwarding=self.forwarding and sampled(self.projection),
            three_month=self.three_month and sampled(partial(self.projection, months=SHORT_MONTHS)),
            shifts=(),
        )

    def require_currency(self, currency: str) -> None:
        """Refuses a holding in another currency. One that does not tell its currency gives a blank."""
        require(currency in ("", self.currency), f"it is in {currency}, but the curve is in {self.currency}")

    def discounting_only(self) -> "Curve":
        return replace(self, forwarding=None, three_month=None)

    def _factors(self, exponents: Callable[[Array], Array], times: Array) -> Array:
        exponent = exponents(times)
        for shift in self.shifts:
            exponent = exponent + shift.at(times)
        return np.exp(-exponent)
