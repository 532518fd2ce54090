"""Swaps and swaptions that are held beside bonds. They resolve to a schedule whose principal is only notional."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import ClassVar

import numpy as np

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import InvalidInput, require
from xlmbs.market.calendars import SPOT_LAG, add_bank_days, spot_date
from xlmbs.market.curve import Curve
from xlmbs.market.fixings import (
    INTERBANK,
    OVERNIGHT,
    TypedRates,
    dated_rates,
    index_name,
    overnight_growth,
    rate_of_period,
    require_agreement,
    undated_rates,
)
from xlmbs.market.quotes import FLOATING_MONTHS, Swap, overnight_swap, standard_swap
from xlmbs.market.tenor import MAX_YEARS, Tenor, to_date, years_between
from xlmbs.products.bond import Bond
from xlmbs.products.floating import Exercise, Leg
from xlmbs.products.schedule import Pool, Schedule
from xlmbs.products.swaption import forward_swap


@dataclass(frozen=True)
class Hedge:
    """A swap, or with an `expiry` the right to enter one. A `rate` of None is the par rate on the day of pricing.

    `start` counts from spot and `maturity` from the start. `fixings` are the floating rates from the period that
    ran on `as_of`, or else on the day of pricing; of an overnight swap, its compounded rate so far. Or they are
    rates by date. `index` is such as 3M or CIBOR3M, and blank for the six-month rate of the curve's currency.
    """

    payer: bool
    maturity: date | Tenor
    rate: float | None
    start: date | Tenor | None = None
    expiry: date | Tenor | None = None
    overnight: bool = False
    fixings: TypedRates = ()
    name: str = ""
    as_of: date | None = None
    index: str = ""
    currency: str = ""  # It is blank if the swap is in that of any curve.
    isin: ClassVar[str] = ""

    def __post_init__(self) -> None:
        require(
            not (self.expiry and (self.start or self.overnight or self.fixings)),
            "a swaption is on the swap that starts at spot from its expiry, "
            "so it has no start, no fixing and no overnight rate",
        )
        require(
            len(self._undated) <= 1 or not self.overnight, "an overnight swap has one fixing: its rate so far"
        )
        require(
            re.fullmatch(r"((CIBOR|EURIBOR)?(1|3|6|12)M)?", self.index)
            and not (self.overnight and self.index),
            f"{'an overnight swap' if self.overnight else 'a swap of this kind'} cannot follow {self.index}",
        )

    @property
    def index_months(self) -> int:
        return int(re.sub(r"\D", "", self.index) or FLOATING_MONTHS)

    @property
    def _undated(self) -> list[float]:
        return undated_rates(self.fixings)

    def __str__(self) -> str:
        kind = "swaption" if self.expiry else "ois" if self.overnight else "swap"
        first = f"{self.expiry} x " if self.expiry else f"{self.start} to " if self.start else ""
        rate = "ATM" if self.rate is None else f"{100 * self.rate:.10g}%"
        index = f" vs {self.index}" if self.index else ""
        return (
            self.name
            or f"{'payer' if self.payer else 'receiver'} {kind} {first}{self.maturity} {rate}{index}"
        )

    def schedule(self, curve: Curve) -> Schedule:
        today, (expiry, swap) = curve.date, self.dated(curve)
        floating, fixed = swap.floating, swap.fixed
        starts, ends, rate = floating.days[:-1], floating.days[1:], self.rate
        gone = int(ends.searchsorted(today.toordinal(), side="right"))
        require(gone < len(ends), f"the swap ended on {date.fromordinal(ends[-1])}")
        lag = 0 if self.overnight else SPOT_LAG
        fixings = np.array(
            [add_bank_days(date.fromordinal(day), -lag, curve.currency).toordinal() for day in starts]
        )
        if rate is None:
            require(fixings[0] >= today.toordinal(), "a swap that has started needs its rate, not ATM")
            rate = (curve.discounting_only() if self.overnight else curve).swap_rate(swap)
        paid_away = np.zeros(len(ends))
        paid_away[ends.searchsorted(fixed.days[1:])] = rate * fixed.accruals
        leg = Leg(
            curve.currency, self._index_on(curve), fixings, starts, ends, floating.accruals, paid_away,
            np.full(len(ends), np.nan), self._typed(today, fixings, floating.days), swap.index_months,
            overnight=self.overnight, compounded=self.overnight, size=1.0 if self.payer else -1.0,
            exercise=Exercise(expiry, swap, rate) if expiry else None,
        ).without(gone)  # fmt: skip
        leg = (self._compounded_so_far(leg, curve) if self.overnight else leg).known_on(today, curve.fixings)
        if (term := leg.first_missing(today)) is not None:
            raise InvalidInput(
                f"give as fixing the floating rate of the period from {date.fromordinal(leg.starts[term])}"
                + f", since fixing is that of {self.as_of}"
                * bool(self.fixings and self.as_of not in (None, today))
                + f", or give {leg.index} {'from' if self.overnight else 'of'} "
                f"{date.fromordinal(leg.fixings[term])} among the fixings"
            )
        return Schedule(
            today=today,
            settlement=today,
            coupon=rate,
            frequency=1 if self.overnight else 12 // self.index_months,
            accrued=0.0,
            terms=leg.ends,
            notices=leg.fixings,
            payments=leg.ends,
            balances=np.append(np.ones(len(leg.ends) - 1), 0.0),
            known=np.zeros(0),
            pool=Pool(),
            callable=False,
            leg=leg,
            funded=False,
        )

    def _index_on(self, curve: Curve) -> str:
        """Returns the name of its floating rate in a table of fixings."""
        if self.overnight:
            return OVERNIGHT[curve.currency]
        name = index_name(INTERBANK[curve.currency], self.index_months)
        require(name.endswith(self.index), f"it follows {self.index}, but the curve is in {curve.currency}")
        return name

    def _typed(self, today: date, fixings: Integers, days: Integers) -> Array:
        """Returns the rate that was typed for each period, or NaN."""
        typed = np.full(len(fixings), np.nan)
        if self.overnight or not self.fixings:
            return typed
        if dated := dated_rates(self.fixings):
            return floats(
                [rate_of_period(dated, *each) for each in zip(fixings.tolist(), days.tolist(), strict=False)]
            )
        first = int(days[1:].searchsorted((self.as_of or today).toordinal(), side="right"))
        require(first + len(self.fixings) <= len(typed), "it has more fixings than periods left")
        typed[first : first + len(self.fixings)] = self._undated
        return typed

    def _compounded_so_far(self, leg: Leg, curve: Curve) -> Leg:
        """Returns an overnight leg with what was typed. A rate so far counts only within its own period."""
        today, start = curve.date.toordinal(), int(leg.starts[0])
        as_of = (self.as_of or curve.date).toordinal()
        require(
            start < today or as_of != today or not self._undated,
            "no period is running yet; leave out the fixing",
        )
        if not (self._undated and start < as_of <= today):
            return replace(leg, typed_overnight=dated_rates(self.fixings))
        typed, years, published = self._undated[0], (as_of - start) / 360, np.nan
        # The typed rate may stand for days that the fixings do not reach back to.
        with suppress(InvalidInput):
            published = (
                overnight_growth(curve.fixings.of(leg.index), start, as_of, curve.currency) - 1
            ) / years
        require_agreement(typed, published, "the rate so far")
        return replace(leg, growth=1 + typed * years, grown_to=as_of)

    def fixed_on(self, curve: Curve) -> "Hedge":
        """With dates for its tenors and a number for its rate, so that it is the same trade on any later curve."""
        expiry, _ = self.dated(curve)
        first = spot_date(expiry, curve.currency) if expiry else self._start(curve)
        rate = round(self.schedule(curve).coupon, 6) if self.rate is None else self.rate
        return replace(
            self,
            start=None if expiry else first,
            expiry=expiry,
            maturity=to_date(self.maturity, first),
            rate=rate,
        )

    def _start(self, curve: Curve) -> date:
        return to_date(self.start or Tenor(), spot_date(curve.date, curve.currency))

    def dated(self, curve: Curve) -> tuple[date | None, Swap]:
        """The day of expiry, if any, and the swap."""
        if self.expiry:
            return forward_swap(curve, self.expiry, self.maturity, index_months=self.index_months)
        first = self._start(curve)
        last = to_date(self.maturity, first)
        require(last > first, f"the swap starts on {first} and must end later, not on {last}")
        require(years_between(first, last) <= MAX_YEARS, f"the swap may run for at most {MAX_YEARS} years")
        if self.overnight:
            return None, overnight_swap(first, last, curve.currency)
        return None, standard_swap(first, last, curve.currency, index_months=self.index_months)


Product = Bond | Hedge
