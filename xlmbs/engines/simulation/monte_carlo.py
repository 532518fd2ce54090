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
from xlmbs.core.threads import parallel_map
from xlmbs.engines.asset_swap import AssetSwap
from xlmbs.engines.paths import Simulate
from xlmbs.engines.pricer import PricerFactory, Settings, Slopes
from xlmbs.engines.simulation.blocks import Simulation
from xlmbs.engines.simulation.bond_paths import BondPaths
from xlmbs.engines.simulation.delivery import FLOWS, always_at_par, fit_policy, follow
from xlmbs.engines.simulation.pass_back import PassBack
from xlmbs.market.curve import Curve
from xlmbs.prepayment.model import GroupedPrepayment, PathPrepayment, SmoothPrepayment, under
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

# The pilot is fitted at whole steps of the OAS, so the last rounds of a search need no pass along the paths.
STEP = BP / 4
ROUGH = 32  # steps between the fits of a rough value
BLEND = 1 / 4  # the part of a step, in its middle, over which one fit gives way to the next


class _Fit(NamedTuple):
    """What the pilot settles at one spread."""

    policy: Array
    mix: Array  # of `follow`'s flows
    flows: Array  # the pilot's own, by term


@dataclass(frozen=True, eq=False)
class MonteCarloPricer:
    bond: BondPaths
    prepayment: PathPrepayment
    _fits: dict[int, _Fit] = field(default_factory=dict, init=False)
    _means: dict[int, Array] = field(default_factory=dict, init=False)

    def value(self, oas: float) -> float:
        return float(self._values(oas).sum(axis=1).mean())

    def rough_value(self, oas: float) -> float:
        """The pilot's own."""
        flows = sum(weight * self._fit(ROUGH * step).flows for step, weight in _steps(oas / ROUGH).items())
        return float(flows @ self._discounts(oas))

    def standard_error(self, oas: float) -> float:
        values = self._values(oas).sum(axis=1)
        return float(values.std(ddof=1) / np.sqrt(len(values)))

    def prepayments(self, oas: float) -> Array:
        _, held, repaid = self._followed(oas).mean(axis=0)
        return np.minimum(repaid / np.maximum(held, 1e-300), 1.0)

    def on_curve(self, curve: Curve) -> "MonteCarloPricer":
        return replace(self, bond=self.bond.on_curve(curve))

    def slopes(self, oas: float) -> Slopes | None:
        shortcuts, prepayment = self.bond.simulation.shortcuts, self.prepayment
        if not (shortcuts and isinstance(prepayment, SmoothPrepayment)):
            return None
        policy, mix, _ = self._fit(round(oas / STEP))
        found = PassBack(self.bond, shortcuts, prepayment).slopes(policy, mix, self._discounts(oas))
        return found._replace(to_discount=found.to_discount + self._values(oas).mean(axis=0))

    def _discounts(self, oas: float) -> Array:
        return self.bond.factors * np.exp(-oas * self.bond.schedule.times)

    def _values(self, oas: float) -> Array:
        """By block and term."""
        return self._followed(oas)[:, 0] * self._discounts(oas)

    def _fit(self, step: int) -> _Fit:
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

    def _followed(self, oas: float) -> Array:
        """By block: each term's deflated payment, its share held and that repaid."""
        steps, terms, blocks = _steps(oas), self.bond.terms, self.bond.blocks
        new = {step: self._fit(step) for step in steps if step not in self._means}

        def priced(number: int) -> list[Array]:
            block = blocks(number)
            return [follow(block, terms, fit.policy, np.zeros(0))[0] for fit in new.values()]

        if new:
            by_step = np.stack(parallel_map(priced, self.bond.simulation.priced), axis=1)
            for (step, fit), means in zip(new.items(), by_step, strict=True):
                flows = terms.amounts + fit.mix @ means[:, :FLOWS]
                self._means[step] = np.concatenate([flows[:, None], means[:, FLOWS:]], axis=1)
        return floats(sum(weight * self._means[step] for step, weight in steps.items()))


def _steps(oas: float) -> dict[int, float]:
    """The nearest step, or two with weights if midway, which keeps the price continuous in the OAS."""
    below = math.floor(oas / STEP)
    above = min(max(0.5 + (oas / STEP - below - 0.5) / BLEND, 0.0), 1.0)
    return {step: weight for step, weight in ((below, 1 - above), (below + 1, above)) if weight}


def _least_variance(by_path: Array) -> Array:
    """Weights on a path's value and controls that leave the least variance. The ridge is above their rounding."""
    moments = np.cov(by_path)
    controls = moments[1:, 1:] + 1e-13 * np.eye(len(moments) - 1)
    return np.append(1.0, -np.linalg.solve(controls, moments[1:, 0]))


def prepare(
    simulate: Simulate, model: RateModel, prepayment: PathPrepayment, settings: Settings
) -> PricerFactory:
    simulations: list[Simulation] = []
    lock = threading.Lock()
    borrowers = under(prepayment, model)
    # Once glibc has freed an array of this size, it keeps one bond's memory for the next. Fresh pages cost a tenth.
    np.empty(30_000_000, np.uint8)

    def shared(times: Array) -> Simulation:
        """Bonds with the usual terms have the same notice dates as far as each goes."""
        with lock:
            for simulation in simulations:
                if simulation.covers(times):
                    return simulation
            new = Simulation(simulate, model, times, settings, single=True)
            simulations[:] = [new, *(old for old in simulations if not new.covers(old.times))][:3]
            return new

    def pricer(schedule: Schedule) -> MonteCarloPricer:
        shares = borrowers.along_paths(schedule, settings.speed)
        weights = np.ones(1)
        if isinstance(borrowers, GroupedPrepayment):
            weights = borrowers.weights(schedule, settings.speed)
        simulation = shared(schedule.notice_times)
        return MonteCarloPricer(
            BondPaths(model.curve, schedule, simulation, AssetSwap.of(schedule), shares, weights), prepayment
        )

    return pricer
