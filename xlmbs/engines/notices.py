"""The notices given so far for the coming term, under any prepayment model and engine.

The term's share is `scale` x the notices plus `weight` x the model's share. So the bond is priced in parts: one of size
`weight` that follows the model, and the rest, in which the notices decide. Of those, only the ones given are certain.
The ones that `scale` expects are given only if the bond is above par at the deadline.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.lazy import lazy
from xlmbs.engines.mixture import Mixture
from xlmbs.engines.pricer import Pricer, PricerFactory, SlopedPricer, Slopes
from xlmbs.market.curve import Curve
from xlmbs.prepayment.estimates import blend
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.prepayment.refi_spread import variance_shares
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

DURATION_AT_PAR = 4.0  # In years: about that of a long callable bond near par.
LEAST_DEVIATION = 0.002  # In price. Borrowers decide over some days, so they do not all see the same price.

_NORMAL = NormalDist()


class Parts(NamedTuple):
    """A bond with notices, as schedules that have none left to count."""

    weight: float  # The size of the part that follows the model.
    modelled: Schedule
    given: Schedule  # The other part, if no more notices come.
    expected: Schedule  # The other part, if the usual ones come.


def parts_of(schedule: Schedule) -> Parts | None:
    """None if the schedule has no notices for its first open term."""
    notices, at = schedule.pool.notices, len(schedule.known)
    if notices is None or at >= len(schedule.terms) - 1 or notices.term != schedule.terms[at]:
        return None
    expected, weight = blend(notices.share, notices.days_left)
    modelled = replace(schedule, pool=replace(schedule.pool, notices=None))
    others = (
        modelled.with_known([*schedule.known, min(share / max(1 - weight, 1e-300), 1.0)])
        for share in (notices.share, expected)
    )
    return Parts(weight, modelled, *others)


@dataclass(frozen=True, eq=False)
class NoticedPricer:
    """The three `parts` together. The bond's price at the deadline is taken to be normal, with this `deviation`."""

    parts: Parts
    pricers: tuple[Pricer, Pricer, Pricer]
    model: RateModel
    curve: Curve
    deviation: float

    @lazy
    def _if_all_leave(self) -> tuple[Array, float, float]:
        """The discounted flows if everyone prepays, and what is left after the given and the expected notices."""
        given, at = self.parts.given, len(self.parts.given.known) - 1
        flows = given.cash_flows(np.append(given.known[:at], np.ones(len(given.terms) - at)))
        before = flows.prepayment[at]
        left = (before * (1 - each.known[at]) for each in (given, self.parts.expected))
        return flows.total * self.curve.discount(given.times), *left  # type: ignore[return-value]

    def _above_par(self, oas: float, value_if_given: float) -> float:
        """How many deviations the bond is worth more than repayment on the term."""
        flows, left, _ = self._if_all_leave
        called = float(flows @ np.exp(-oas * self.parts.given.times))
        return (value_if_given - called) / max(left, 1e-300) / self.deviation

    def _sizes(self, above_par: float) -> Array:
        weight, chance = self.parts.weight, _NORMAL.cdf(above_par)
        return floats([weight, (1 - weight) * (1 - chance), (1 - weight) * chance])

    def mixture(self, oas: float) -> Mixture:
        """The parts in the sizes that they have at this OAS."""
        return Mixture(self._sizes(self._above_par(oas, self.pricers[1].value(oas))), self.pricers)

    def value(self, oas: float) -> float:
        values = [each.value(oas) for each in self.pricers]
        above_par, (_, left, less) = self._above_par(oas, values[1]), self._if_all_leave
        # The notices come just when they cost the holder most, which takes an option's time value off the mean.
        time_value = (1 - self.parts.weight) * (left - less) * self.deviation * _NORMAL.pdf(above_par)
        return float(self._sizes(above_par) @ values - time_value)

    def standard_error(self, oas: float) -> float:
        return self.mixture(oas).standard_error(oas)

    def prepayments(self, oas: float) -> Array:
        return self.mixture(oas).prepayments(oas)

    def on_curve(self, curve: Curve) -> "NoticedPricer":
        modelled, given, expected = (each.on_curve(curve) for each in self.pricers)
        return replace(self, pricers=(modelled, given, expected), curve=curve)

    def slopes(self, oas: float) -> Slopes | None:
        """The parts' slopes in their sizes, and those of the chance that the notices come."""
        found = [each.slopes(oas) for each in self.pricers if isinstance(each, SlopedPricer)]
        if len(parts := [each for each in found if each]) < len(self.pricers):
            return None
        given, expected = (each.value(oas) for each in self.pricers[1:])
        above_par, (flows, left, less) = self._above_par(oas, given), self._if_all_leave
        density, times = (1 - self.parts.weight) * _NORMAL.pdf(above_par), self.parts.given.times
        # These are the value's derivatives to `above_par`, to the bond's value if no more notices come, and to the
        # deviation. The deviation's square grows with the model's variance, but for its least part.
        to_above_par = density * (expected - given + (left - less) * self.deviation * above_par)
        to_given = to_above_par / max(left, 1e-300) / self.deviation
        to_deviation = -density * (left - less) - to_above_par * above_par / self.deviation
        to_variance, model = (
            to_deviation * (self.deviation**2 - LEAST_DEVIATION**2) / (2 * self.deviation),
            self.model,
        )
        of_chance = Slopes(
            times,
            -to_given * flows * np.exp(-oas * times),
            np.zeros(len(times)),
            lambda edges: to_variance * variance_shares(model, edges),
        )
        sizes = self._sizes(above_par) + floats([0.0, to_given, 0.0])
        return Slopes.weighted([*parts, of_chance], [*sizes.tolist(), 1.0])


def with_notices(
    factory: PricerFactory, model: RateModel, prepayment: PrepaymentModel, schedule: Schedule
) -> Pricer:
    """The factory's pricer of a schedule, in parts if it has notices."""
    parts = parts_of(schedule)
    if parts is None or parts.weight == 1:
        return factory(parts.modelled if parts else schedule)
    at = len(schedule.known)
    if not prepayment.delivery or parts.given.known[at] == parts.expected.known[at]:
        expected = factory(parts.expected)
        sizes = floats([parts.weight, 1 - parts.weight])
        return Mixture(sizes, (factory(parts.modelled), expected)) if parts.weight else expected
    duration = min(DURATION_AT_PAR, float(schedule.opening_balances.sum()) / schedule.frequency)
    deviation = duration * model.long_rate_volatility() * math.sqrt(schedule.notice_times[at])
    pricers = factory(parts.modelled), factory(parts.given), factory(parts.expected)
    return NoticedPricer(parts, pricers, model, model.curve, math.hypot(deviation, LEAST_DEVIATION))
