"""The cash flows of a pool's securities: at a stated speed, or along simulated rates.

As for bonds, a month's cash flow is averaged with the deflators as weights and discounted on today's curve.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.core.threads import parallel_map
from xlmbs.engines.paths import Simulate
from xlmbs.engines.pricer import Settings
from xlmbs.engines.simulation.blocks import Simulation
from xlmbs.market.curve import Curve
from xlmbs.market.tenor import add_months
from xlmbs.prepayment.monthly import MonthlyModel
from xlmbs.prepayment.speed import SpeedModel
from xlmbs.products.schedule import Schedule
from xlmbs.products.tranches import Security
from xlmbs.rates.model import RateModel

DEFAULT_PATHS = 4096
MAX_PATHS = 2**17


class Block(NamedTuple):
    """Means over one block of paths, by month, per unit of the pool's balance."""

    survival: Array
    flows: Array  # by security, then interest, principal and closing balance
    deflated: Array  # by security
    deflators: Array


def _block(schedule: Schedule, securities: Sequence[Security], survival: Array, deflators: Array) -> Block:
    """Return the means over one block's paths, given the share that has not prepaid by month and path."""
    balances = np.vstack([np.ones(survival.shape[1]), schedule.balances[:, None] * survival])
    flows, deflated = [], []
    for security in securities:
        interest, principal, closing = security.flows(balances)
        flows.append([part.mean(axis=1) for part in (interest, principal, closing)])
        deflated.append(((interest + principal) * deflators).mean(axis=1))
    return Block(survival.mean(axis=1), np.array(flows), np.array(deflated), deflators.mean(axis=1))


@dataclass(frozen=True, eq=False)
class Projection:
    """What the securities pay on one curve. `on_curve` uses the same random numbers on another."""

    blocks: list[Block]
    on_curve: Callable[[Curve], "Projection"]

    @lazy
    def flows(self) -> Array:
        """The expected interest, principal and closing balance of each security, by month."""
        return floats(sum(block.flows for block in self.blocks)) / len(self.blocks)

    @lazy
    def shares(self) -> Array:
        """Each month's fall in the mean share that survives, over that share at its start. The last month's is 0."""
        left = np.mean([block.survival for block in self.blocks], axis=0)
        before = np.append(1.0, left[:-1])
        return np.append(((before - left) / np.maximum(before, 1e-300))[:-1], 0.0)


@dataclass(frozen=True, eq=False)
class SecurityPricer:
    """One security of a projection, per unit of its own balance."""

    curve: Curve
    times: Array
    projection: Projection
    index: int
    size: float

    @lazy
    def _present_values(self) -> Array:
        """The present value of each month's payment, by block and month.

        Their mean over blocks is the deflated flow over the mean deflator, and their scatter gives its standard error.
        """
        flows = np.array([block.deflated[self.index] for block in self.projection.blocks])
        deflators = np.array([block.deflators for block in self.projection.blocks])
        ratio = flows.sum(axis=0) / deflators.sum(axis=0)
        errors = (flows - deflators * ratio) / deflators.mean(axis=0)
        return (ratio + errors) * self.curve.discount(self.times) / self.size

    def value(self, oas: float) -> float:
        return float(np.mean(self._present_values @ np.exp(-oas * self.times)))

    def standard_error(self, oas: float) -> float:
        values = self._present_values @ np.exp(-oas * self.times)
        return float(np.std(values) / np.sqrt(max(len(values) - 1, 1)))

    def prepayments(self, oas: float) -> Array:
        return self.projection.shares

    def on_curve(self, curve: Curve) -> "SecurityPricer":
        return SecurityPricer(curve, self.times, self.projection.on_curve(curve), self.index, self.size)


def at_speed(schedule: Schedule, securities: Sequence[Security], speed: SpeedModel) -> Projection:
    """Return the securities' cash flows at a stated speed, which are the same on every curve."""
    survival = floats(np.cumprod(1 - speed.monthly(len(schedule.terms), schedule.pool.age_terms)))[:, None]
    blocks = [_block(schedule, securities, survival, np.ones_like(survival))]
    projection: Projection = Projection(blocks, lambda curve: projection)
    return projection


def simulated(
    simulate: Simulate,
    schedule: Schedule,
    securities: Sequence[Security],
    gross_coupon: float,
    prepayment: MonthlyModel,
    model: RateModel,
    settings: Settings,
) -> Projection:
    """Return the securities' cash flows along simulated rates.

    Rates are read on the first of each month, starting `prepayment.lag` months before the month of settlement.
    """
    count_of_paths = settings.paths or DEFAULT_PATHS
    require(count_of_paths <= MAX_PATHS, f"paths must be at most {MAX_PATHS:,} for a pool")
    count, lag, start = len(schedule.terms), prepayment.lag, schedule.settlement.replace(day=1)
    firsts = model.curve.times(np.array([add_months(start, n).toordinal() for n in range(-lag, count)]))
    times, past = np.maximum(firsts, 0.0), firsts[:count] < 0
    years = floats(range(1, prepayment.rate_tenor + 1))
    swap_dates = times[:count, None] + years
    payments = np.append(times[:lag], schedule.times)[:, None]
    simulation = Simulation(simulate, model, times, replace(settings, paths=count_of_paths))

    # The past does not move with the curve.
    past_rate = prepayment.past_rate
    if past_rate is None:
        factors = model.curve.projection(years)
        past_rate = (1 - factors[-1]) / factors.sum() + prepayment.mortgage_spread

    def project(curve: Curve, moved: Simulation) -> Projection:
        forwards = curve.projection(swap_dates) / curve.projection(times[:count, None])
        ends, end_forwards = swap_dates[:, -1:].copy(), forwards[:, -1:].copy()

        def block(number: int) -> Block:
            paths = moved.paths(number)
            swap_rates = (1 - paths.portfolios(ends, end_forwards)) / paths.portfolios(swap_dates, forwards)
            rates = swap_rates + prepayment.mortgage_spread
            rates[past] = past_rate
            deflators = paths.deflators * paths.portfolios(payments, np.ones_like(payments))
            survival = prepayment.survival(schedule, gross_coupon, rates)
            return _block(schedule, securities, survival, deflators[lag:])

        return Projection(
            parallel_map(block, moved.priced), lambda other: project(other, simulation.on_curve(other))
        )

    return project(model.curve, simulation)
