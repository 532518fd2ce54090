"""Bonds by Monte Carlo, for any model that can be simulated and any prepayment that follows the path.

The controls are the scheduled payments and ways of hedging with them (see `delivery.follow`). Their
weights come from pilot paths, so the estimate has no bias, and without prepayment it is exact.
"""

import math
import threading
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import BP, Array, floats
from xlmbs.core.memory import remembered
from xlmbs.core.threads import parallel_map
from xlmbs.engines.asset_swap import AssetSwap
from xlmbs.engines.paths import Simulate
from xlmbs.engines.pricer import PricerFactory, Settings, Slopes
from xlmbs.engines.simulation.blocks import Simulation
from xlmbs.engines.simulation.bond_paths import BondPaths
from xlmbs.engines.simulation.delivery import FLOWS, always_at_par, fit_policy, follow
from xlmbs.engines.simulation.loan_paths import LoanPaths
from xlmbs.engines.simulation.pass_back import PassBack
from xlmbs.market.curve import Curve
from xlmbs.prepayment.model import GroupedPrepayment, PathPrepayment, SmoothPrepayment, under
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

# The pilot is fitted at whole steps of the OAS, so the last rounds of a search need no pass along the paths.
STEP = BP / 4
ROUGH_STEPS = 32  # steps between the fits of a rough value
BLEND = 1 / 4  # the part of a step, in its middle, over which one fit gives way to the next


class _Fit(NamedTuple):
    """What is fitted on the pilot's paths at one OAS."""

    policy: Array
    mix: Array  # the weight of each of `follow`'s flows
    flows: Array  # the mean deflated payment on the pilot's paths, by term


@dataclass(frozen=True, eq=False)
class MonteCarloPricer:
    bond: BondPaths
    prepayment: PathPrepayment
    _fits: dict[int, _Fit] = field(default_factory=dict, init=False)
    _means: dict[int, Array] = field(default_factory=dict, init=False)

    def value(self, oas: float) -> float:
        return float(self._values(oas).sum(axis=1).mean())

    def rough_value(self, oas: float) -> float:
        """Return the bond's value on the pilot's paths alone, which is a cheap start for the search for the OAS."""
        flows = sum(
            weight * self._fit(ROUGH_STEPS * step).flows
            for step, weight in _weighted_steps(oas / ROUGH_STEPS).items()
        )
        return float(flows @ self._discounts(oas))

    def standard_error(self, oas: float) -> float:
        values = self._values(oas).sum(axis=1)
        return float(values.std(ddof=1) / np.sqrt(len(values)))

    def prepayments(self, oas: float) -> Array:
        _, held, repaid = self._block_means(oas).mean(axis=0)
        return np.minimum(repaid / np.maximum(held, 1e-300), 1.0)

    def on_curve(self, curve: Curve) -> "MonteCarloPricer":
        return replace(self, bond=self.bond.on_curve(curve))

    def slopes(self, oas: float) -> Slopes | None:
        """Return the value's derivatives to the curves and the variance, or None if the models must be bumped."""
        shortcuts, prepayment = self.bond.loan.simulation.shortcuts, self.prepayment
        if not (shortcuts and isinstance(prepayment, SmoothPrepayment)):
            return None
        policy, mix, _ = self._fit(round(oas / STEP))
        found = PassBack(self.bond, shortcuts, prepayment).slopes(policy, mix, self._discounts(oas))
        return found._replace(to_discount=found.to_discount + self._values(oas).mean(axis=0))

    def _discounts(self, oas: float) -> Array:
        return self.bond.loan.factors * np.exp(-oas * self.bond.schedule.times)

    def _values(self, oas: float) -> Array:
        """Return the present value of each term's payment, by block and term."""
        return self._block_means(oas)[:, 0] * self._discounts(oas)

    def _fit(self, step: int) -> _Fit:
        """Return the pilot's fit at an OAS of `step` times `STEP`."""
        if step not in self._fits:
            bond, discounts = self.bond, self._discounts(step * STEP)
            if self.prepayment.delivery:
                policy = fit_policy(bond.pilot, *bond.regression, bond.terms, discounts)
            else:
                policy = always_at_par(len(discounts) - 1)
            means, by_path = follow(bond.pilot, bond.terms, policy, discounts)
            mix = _least_variance(by_path)
            self._fits[step] = _Fit(policy, mix, bond.terms.amounts + mix @ means[:FLOWS])
        return self._fits[step]

    def _block_means(self, oas: float) -> Array:
        """Return three means by block, kind and term: the deflated payment, the share held and the share repaid."""
        steps, terms, blocks = _weighted_steps(oas), self.bond.terms, self.bond.blocks
        new = {step: self._fit(step) for step in steps if step not in self._means}

        def priced(number: int) -> list[Array]:
            block = blocks(number)
            return [follow(block, terms, fit.policy, np.zeros(0))[0] for fit in new.values()]

        if new:
            by_step = np.stack(parallel_map(priced, self.bond.loan.simulation.priced), axis=1)
            for (step, fit), means in zip(new.items(), by_step, strict=True):
                flows = terms.amounts + fit.mix @ means[:, :FLOWS]
                self._means[step] = np.concatenate([flows[:, None], means[:, FLOWS:]], axis=1)
        return floats(sum(weight * self._means[step] for step, weight in steps.items()))


def _weighted_steps(oas: float) -> dict[int, float]:
    """Return the steps whose fits serve this OAS, each with its weight.

    That is the nearest step, or midway a blend of two, which keeps the price continuous in the OAS.
    """
    below = math.floor(oas / STEP)
    above = min(max(0.5 + (oas / STEP - below - 0.5) / BLEND, 0.0), 1.0)
    return {step: weight for step, weight in ((below, 1 - above), (below + 1, above)) if weight}


def _least_variance(by_path: Array) -> Array:
    """Return the weights of the flows that leave a path's value the least variance. The first is 1.

    The number added to the diagonal is larger than the controls' rounding, so that rounding gets no weight.
    """
    centred = by_path - by_path.mean(axis=1, keepdims=True, dtype=float)
    moments = centred @ centred.T / (by_path.shape[1] - 1)
    controls = moments[1:, 1:] + 1e-13 * np.eye(len(moments) - 1)
    return np.append(1.0, -np.linalg.solve(controls, moments[1:, 0]))


def prepare(
    simulate: Simulate, model: RateModel, prepayment: PathPrepayment, settings: Settings
) -> PricerFactory:
    """Return a function that makes the pricer of a schedule. Its pricers share their simulations."""
    simulations: list[Simulation] = []
    lock = threading.Lock()
    borrowers = under(prepayment, model)
    # Once glibc has freed an array of this size, it reuses one bond's memory for the next instead of asking the system
    # for fresh pages. That saves a tenth of the time.
    np.empty(30_000_000, np.uint8)

    def shared(times: Array) -> Simulation:
        """Return a simulation that starts with these notice dates. Bonds with the usual terms share one."""
        with lock:
            for simulation in simulations:
                if simulation.covers(times):
                    return simulation
            new = Simulation(simulate, model, times, settings, single=True)
            simulations[:] = [new, *(old for old in simulations if not new.covers(old.times))][:3]
            return new

    @remembered(1, by_thread=True)
    def loan_of(schedule: Schedule, groups: int) -> LoanPaths:
        """Return the paths of a schedule without its pool. They are large, so each thread keeps only its latest."""
        gains, simulation = borrowers.gains_along_paths(schedule), shared(schedule.notice_times)
        return LoanPaths(model.curve, schedule, simulation, AssetSwap.of(schedule), gains, groups)

    def pricer(schedule: Schedule) -> MonteCarloPricer:
        shares = borrowers.along_paths(schedule, settings.speed)
        weights = np.ones(1)
        if isinstance(borrowers, GroupedPrepayment):
            weights = borrowers.weights(schedule, settings.speed)
        loan = loan_of(schedule.without_pool, len(weights))
        return MonteCarloPricer(BondPaths(loan, schedule, shares, weights), prepayment)

    return pricer
