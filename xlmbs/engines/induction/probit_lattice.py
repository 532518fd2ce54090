"""The probit on a one-factor lattice (FH 9.2), with the share of borrowers left as a second state.

That share gives the pool factor. The probit also needs the sum of past prepayments, which would be a
third state. It is close to minus the log of the share left, and a pass forward finds the mean ratio of
the two on each node. That is the one approximation which a finer grid does not remove.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import WIDTH
from xlmbs.core.lazy import lazy
from xlmbs.engines.asset_swap import AssetSwap
from xlmbs.engines.induction.lattices.lattice import roll_back, roll_forward
from xlmbs.engines.induction.lattices.methods import Method, NodeCurves
from xlmbs.engines.induction.lattices.smoothing import above_zero
from xlmbs.engines.pricer import PricerFactory, Settings
from xlmbs.market.curve import Curve
from xlmbs.prepayment.probit import ProbitModel, term_variables
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

LEVELS = 24  # of the share left, even in its square root from 1 down


class _Step(NamedTuple):
    """One notice date, by node and level."""

    shares: Array  # that leave
    places: Array  # the level, with its fraction, that those who stay are on


@dataclass(frozen=True, eq=False)
class ProbitPricer:
    curve: Curve
    schedule: Schedule
    curves: NodeCurves
    term_bonds: Array
    asset_swap: AssetSwap
    prepayment: ProbitModel
    speed: float
    levels: int

    def value(self, oas: float) -> float:
        return self._sweep(oas)[0]

    def standard_error(self, oas: float) -> float:
        return 0.0

    def prepayments(self, oas: float) -> Array:
        expected, held = np.zeros(len(self.schedule.times)), np.eye(1, self.levels)
        for k, (step, at_par) in enumerate(zip(self._steps, self._sweep(oas)[1], strict=True)):
            held = roll_forward(self.curves.lattice, k, held)
            expected[k] = (held * at_par).sum() / max(held.sum(), 1e-300)
            held = _scatter(held * (1 - at_par), step.places, True)
        return np.clip(expected, 0.0, 1.0)

    def on_curve(self, curve: Curve) -> "ProbitPricer":
        return replace(self, curve=curve)

    @lazy
    def _steps(self) -> list[_Step]:
        """Known shares are the same on every node, so the levels count from after them."""
        schedule, model, pool = self.schedule, self.prepayment, self.schedule.pool
        fixed = term_variables(schedule, model.marked_issuer)
        values = self.asset_swap.values(self.curves, self.asset_swap.weights(self.curve))
        rates = self.asset_swap.rates(values, self.term_bonds)
        gains = model.gains_along_paths(schedule)(rates)
        factors = pool.factor * np.prod(1 - schedule.known) * schedule.opening_balances
        past = pool.summed_prepayments + schedule.known.sum()
        roots = 1 - np.arange(self.levels) / self.levels
        # The cubics reach levels that hold no debt. Those take the ratio of the nearest that do.
        nearby = 1e-3 ** np.abs(np.subtract.outer(*[np.arange(self.levels)] * 2))

        # The debt left on each node and level, and that times the sum of shares and times minus its own log.
        steps, debts = [], np.eye(1, 3 * self.levels)
        for k, count in enumerate(self.curves.counts[:-1]):
            debts = roll_forward(self.curves.lattice, k, debts)
            if k < len(schedule.known):
                shares = np.full((count, self.levels), schedule.known[k])
                steps.append(_Step(shares, np.indices(shares.shape, dtype=float)[1]))
                continue
            debt, summed, logged = np.hsplit(debts, 3)
            ratios = np.clip(
                (summed @ nearby + 1e-100) / np.maximum(logged @ nearby + 1e-100, 1e-100), 0.0, 1.0
            )
            age, gain, factor = pool.age_terms + k, gains[k, :count, None], factors[k] * roots**2
            summed_so_far = past - 2 * np.log(roots) * ratios
            variables = {name: each[k] for name, each in fixed.items()} | {
                "gain": gain,
                "gain_factor": gain * factor,
                "pool_factor": factor,
                "average_prepayment": summed_so_far / max(age, 1),
            }
            shares = np.minimum(self.speed * model.predict(variables) * np.ones_like(debt), 1.0)
            staying = np.maximum(1 - shares, 1e-12)
            places = np.minimum(self.levels * (1 - roots * np.sqrt(staying)), self.levels - 1.0)
            steps.append(_Step(shares, places))
            moved = debt, summed + debt * shares, logged - debt * np.log(staying)
            debts = np.hstack([_scatter(each * staying, places, False) for each in moved])
        return steps

    def _sweep(self, oas: float) -> tuple[float, list[Array]]:
        """Today's value, and each date's shares repaid at par. Values are held discounted to today."""
        schedule, counts = self.schedule, self.curves.counts
        discounts = self.curve.discount(schedule.times) * np.exp(-oas * schedule.times)
        values, at_par = np.zeros((counts[-1], self.levels)), []
        for k in range(len(counts) - 1, -1, -1):
            bonds = discounts[k] * self.term_bonds[k, : counts[k], None]
            if k < len(counts) - 1:
                shares, places = self._steps[k]
                values = _gather(values, places)
                loss = values - schedule.balances[k] * bonds
                if self.prepayment.delivery and k >= len(schedule.known):
                    shares = shares * above_zero(loss)
                at_par.append(shares)
                values -= shares * loss
            later, values = (
                values + schedule.amounts[k] * bonds,
                np.empty((counts[k - 1] if k else 1, self.levels)),
            )
            roll_back(self.curves.lattice, k, 1.0, later, values)
        return float(values[0, 0]), at_par[::-1]


def prepare(method: Method, model: RateModel, prepayment: ProbitModel, settings: Settings) -> PricerFactory:
    levels = WIDTH * math.ceil(LEVELS * math.sqrt(settings.refinement) / WIDTH)

    def pricer(schedule: Schedule) -> ProbitPricer:
        dates = schedule.notice_times
        density = 1.2 + 0.6 * np.exp(-dates / 6)
        curves = method.curves(model, dates, schedule.times[-1], density, settings.refinement)
        term_bonds, asset_swap = curves.zero_bonds(schedule.times), AssetSwap.of(schedule)
        return ProbitPricer(
            model.curve, schedule, curves, term_bonds, asset_swap, prepayment, settings.speed, levels
        )

    return pricer


@inlined
def _cubic(place: float, levels: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four nearest levels, and their weights."""
    first = min(max(int(place) - 1, 0), levels - 4)
    a, b, c, d = place - first, place - first - 1, place - first - 2, place - first - 3
    return first, (-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6)


@kernel
def _gather(values: Array, places: Array) -> Array:
    found = np.zeros_like(places)
    for j in range(len(places)):
        for level in range(places.shape[1]):
            first, weights = _cubic(places[j, level], places.shape[1])
            for i in range(4):
                found[j, level] += weights[i] * values[j, first + i]
    return found


@kernel
def _scatter(amounts: Array, places: Array, cubic: bool) -> Array:
    """Move amounts to their places: as the transpose of `_gather`, or linearly, which keeps them positive."""
    moved = np.zeros_like(places)
    levels = places.shape[1]
    for j in range(len(places)):
        for level in range(levels):
            place, amount = places[j, level], amounts[j, level]
            if cubic:
                first, weights = _cubic(place, levels)
                for i in range(4):
                    moved[j, first + i] += weights[i] * amount
            else:
                first = min(int(place), levels - 2)
                moved[j, first] += (first + 1 - place) * amount
                moved[j, first + 1] += (place - first) * amount
    return moved
