"""Floaters, swaps and swaptions: forward rates off the curve, and options under the rate model.

A cap or a floor is a strip of options on the index, each valued as if paid at the end of the index's period.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.lazy import lazy
from xlmbs.market.curve import Curve
from xlmbs.products.floating import Leg
from xlmbs.products.schedule import Schedule
from xlmbs.products.swaption import RateOption, option_on
from xlmbs.rates.model import RateModel

Premiums = Callable[[RateModel, Sequence[RateOption]], Array]  # by block of paths (one if exact) and option


@dataclass(frozen=True, eq=False)
class LegPricer:
    premiums: Premiums
    model: RateModel
    schedule: Schedule
    leg: Leg

    def value(self, oas: float) -> float:
        return float(self._values(oas).mean())

    def standard_error(self, oas: float) -> float:
        values = self._values(oas)
        return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else 0.0

    def prepayments(self, oas: float) -> Array:
        return np.zeros(len(self.schedule.terms))

    def on_curve(self, curve: Curve) -> "LegPricer":
        return replace(self, model=self.model.with_curve(curve))

    @property
    def projected(self) -> Schedule:
        """The schedule with the interest that is expected. An option that is not yet exercised has none."""
        interest = np.zeros(len(self.leg.rates)) if self.leg.exercise else self._interest.mean(axis=0)
        return replace(self.schedule, projected=interest).accruing()

    def _values(self, oas: float) -> Array:
        schedule = self.schedule
        if self.leg.exercise:
            return self._option_values
        amounts = (
            schedule.opening_balances * (schedule.funded + self._interest)
            - schedule.funded * schedule.balances
        )
        return amounts @ (
            self.model.curve.discount(schedule.times) * np.exp(-oas * schedule.funded * schedule.times)
        )

    @lazy
    def _option_values(self) -> Array:
        right, curve = self.leg.exercise, self.model.curve
        options = (
            [option_on(curve, right.expiry, right.swap, right.strike, self.leg.size > 0)] if right else []
        )
        return self.premiums(self.model, options).sum(axis=1)

    @lazy
    def _interest(self) -> Array:
        """By block of paths and term."""
        leg, curve = self.leg, self.model.curve
        forwards = leg.forward_rates(curve)
        rates = np.where(np.isnan(leg.rates), leg.within_limits(forwards), leg.rates)[None, :]
        terms = np.flatnonzero(np.isnan(leg.rates) & (leg.fixings > curve.date.toordinal()))
        limits = [
            (limit, above) for limit, above in ((leg.floor, False), (leg.cap, True)) if limit is not None
        ]
        if limits and terms.size:
            _, firsts, own = np.unique(leg.fixings[terms], return_index=True, return_inverse=True)
            options = [leg.caplet(curve, term, *limit) for term in terms[firsts].tolist() for limit in limits]
            gains = self.premiums(self.model, options) / floats([each.annuity for each in options])
            signs = floats([-1 if above else 1 for _, above in limits])
            rates = np.repeat(rates, len(gains), axis=0)
            rates[:, terms] = (
                forwards[terms]
                + leg.multiplier * (gains.reshape(len(gains), -1, len(limits)) @ signs)[:, own]
            )
        return leg.interest(rates)
