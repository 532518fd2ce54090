"""Yields and spreads of fixed cash flows."""

import math
from dataclasses import dataclass

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.errors import NoSolution, require
from xlmbs.core.lazy import lazy
from xlmbs.core.roots import OutOfRange, solve_decreasing
from xlmbs.market.curve import Curve
from xlmbs.products.schedule import CashFlows, Schedule


def continuous_yield(amounts: Array, times: Array, value: float) -> float:
    """The y at which the amounts times exp(-y x time) sum to `value`.

    The log of that sum is convex and falling in y, so there is one root and it is found from any start.
    """
    limit = 600 / times[-1]

    def excess(rate: float) -> float:
        return math.log(max(float(amounts @ np.exp(-rate * times)), 1e-300) / value)

    try:
        return solve_decreasing(excess, 0.0, -float(amounts @ times / amounts.sum()), (-limit, limit), 1e-13)
    except OutOfRange:
        raise NoSolution("no yield gives this price") from None


def asset_swap_rate(schedule: Schedule, curve: Curve) -> float:
    """The yield, compounded each term, of the payments after the coming term, valued as of it on the swap curve."""
    require(not schedule.leg, "a floater has no refinancing rate")
    require(len(schedule.terms) > 1, "no payment is left after the coming term")
    factors, amounts = curve.projection(schedule.times), schedule.amounts[1:]
    per_term = continuous_yield(
        amounts, np.arange(1.0, len(factors)), float(amounts @ factors[1:] / factors[0])
    )
    return schedule.frequency * math.expm1(per_term)


@dataclass(frozen=True, eq=False)
class Yield:
    """Figures of cash flows taken as certain. Times are years from settlement, and `value` is their price."""

    flows: CashFlows
    times: Array
    value: float

    @lazy
    def continuous(self) -> float:
        return continuous_yield(self.flows.total, self.times, self.value)

    @property
    def annual(self) -> float:
        return math.expm1(self.continuous)

    @property
    def macaulay_duration(self) -> float:
        return float(self.flows.total * self.times @ np.exp(-self.continuous * self.times)) / self.value

    @property
    def modified_duration(self) -> float:
        return self.macaulay_duration / (1 + self.annual)

    @property
    def average_life(self) -> float:
        return float(self.flows.principal @ self.times)
