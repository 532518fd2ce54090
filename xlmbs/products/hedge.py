"""Swaps and swaptions that are held beside bonds. They resolve to a schedule whose principal is only notional."""

from dataclasses import dataclass, replace
from datetime import date
from typing import ClassVar

import numpy as np

from xlmbs.core.errors import require
from xlmbs.market.calendars import SPOT_LAG, add_bank_days, spot_date
from xlmbs.market.curve import Curve
from xlmbs.market.quotes import Swap, overnight_swap, standard_swap
from xlmbs.market.tenor import MAX_YEARS, Tenor, to_date, years_between
from xlmbs.products.bond import Bond
from xlmbs.products.floating import Exercise, Leg
from xlmbs.products.schedule import Pool, Schedule
from xlmbs.products.swaption import forward_swap


@dataclass(frozen=True)
class Hedge:
    """A swap, or with an `expiry` the right to enter one. A `rate` of None is the par rate on the day of pricing.

    `start` counts from spot and `maturity` from the start. `fixings` are the floating rates from the period that is
    running; of an overnight swap, its compounded rate so far.
    """

    payer: bool
    maturity: date | Tenor
    rate: float | None
    start: date | Tenor | None = None
    expiry: date | Tenor | None = None
    overnight: bool = False
    fixings: tuple[float, ...] = ()
    name: str = ""
    isin: ClassVar[str] = ""

    def __post_init__(self) -> None:
        require(
            not (self.expiry and (self.start or self.overnight or self.fixings)),
            "a swaption is on the swap against six-month rates that starts at spot from its expiry, "
            "so it has no start and no fixing",
        )
        require(
            len(self.fixings) <= 1 or not self.overnight, "an overnight swap has one fixing: its rate so far"
        )

    def __str__(self) -> str:
        kind = "swaption" if self.expiry else "ois" if self.overnight else "swap"
        first = f"{self.expiry} x " if self.expiry else f"{self.start} to " if self.start else ""
        rate = "ATM" if self.rate is None else f"{100 * self.rate:.10g}%"
        return self.name or f"{'payer' if self.payer else 'receiver'} {kind} {first}{self.maturity} {rate}"

    def schedule(self, curve: Curve) -> Schedule:
        today, (expiry, swap) = curve.date, self.dated(curve)
        floating, fixed = swap.floating, swap.fixed
        gone = int(floating.days[1:].searchsorted(today.toordinal(), side="right"))
        require(gone < len(floating.accruals), f"the swap ended on {date.fromordinal(floating.days[-1])}")
        starts, ends, rate = floating.days[:-1], floating.days[1:], self.rate
        lag = 0 if self.overnight else SPOT_LAG
        fixings = np.array(
            [add_bank_days(date.fromordinal(day), -lag, curve.currency).toordinal() for day in starts]
        )
        if rate is None:
            require(fixings[0] >= today.toordinal(), "a swap that has started needs its rate, not ATM")
            rate = (curve.discounting_only() if self.overnight else curve).swap_rate(swap)
        paid_away, rates, growth = np.zeros(len(ends)), np.full(len(ends), np.nan), 1.0
        paid_away[ends.searchsorted(fixed.days[1:])] = rate * fixed.accruals
        missing = gone + len(self.fixings)
        require(missing <= len(ends), "it has more fixings than periods left")
        if missing < len(ends):
            require(
                fixings[missing] >= today.toordinal(),
                f"give as fixing the floating rate of the period from {date.fromordinal(starts[missing])}",
            )
        if self.overnight and self.fixings:
            require(starts[gone] < today.toordinal(), "no period is running yet; leave out the fixing")
            growth = 1 + self.fixings[0] * (today.toordinal() - starts[gone]) / 360
        else:
            rates[gone:missing] = self.fixings
        leg = Leg(
            curve.currency, fixings, starts, ends, floating.accruals, paid_away, rates,
            overnight=self.overnight, compounded=self.overnight, growth=growth, size=1.0 if self.payer else -1.0,
            exercise=Exercise(expiry, swap, rate) if expiry else None,
        ).without(gone)  # fmt: skip
        return Schedule(
            today=today,
            settlement=today,
            coupon=rate,
            frequency=1 if self.overnight else 2,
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
            return forward_swap(curve, self.expiry, self.maturity)
        first = self._start(curve)
        last = to_date(self.maturity, first)
        require(last > first, f"the swap starts on {first} and must end later, not on {last}")
        require(years_between(first, last) <= MAX_YEARS, f"the swap may run for at most {MAX_YEARS} years")
        return None, (overnight_swap if self.overnight else standard_swap)(first, last, curve.currency)


Product = Bond | Hedge
