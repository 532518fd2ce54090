"""The required gain model on a one-factor lattice. Each group is a column of one backward induction.

The par rule looks at the whole bond, which is the groups at today's weights. Where the bond is near par little has
been prepaid, and prepaying there costs the holder little, so the true weights would hardly move the price.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import WIDTH, absolute, aligned, item, larger, load, store, total
from xlmbs.core.lazy import lazy
from xlmbs.engines.induction.lattices.lattice import Lattice, roll_back, roll_forward
from xlmbs.engines.induction.lattices.methods import Method, diffusion_of, term_lattices
from xlmbs.engines.induction.lattices.smoothing import beyond
from xlmbs.engines.pricer import PricerFactory, Settings
from xlmbs.market.curve import Curve
from xlmbs.prepayment.gain import GainModel, Leaving, share_of
from xlmbs.prepayment.gain_curves import interpolated_gain, newton_form, root_of
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

_NO_GATES = np.zeros(0)


class _Problem(NamedTuple):
    """All that neither the curve nor the OAS changes."""

    lattice: Lattice
    bonds: Array  # by node, the coming term's zero bond over its forward price
    amounts: Array
    balances: Array
    known: Array
    leaving: Leaving
    roots: Array  # with `differences`, as `interpolated_gain` takes them
    differences: Array
    delivery: bool


@dataclass(frozen=True, eq=False)
class GainPricer:
    curve: Curve
    schedule: Schedule
    problem: _Problem

    @lazy
    def _shares(self) -> Array:
        return _shares(self.problem, self.curve.projection(self.schedule.times))

    @lazy
    def _discounts(self) -> Array:
        return self.curve.discount(self.schedule.times)

    def _sweep(self, oas: float, gates: Array) -> float:
        return _sweep(self.problem, self._shares, self._discounts * np.exp(-oas * self.schedule.times), gates)

    def value(self, oas: float) -> float:
        return self._sweep(oas, _NO_GATES)

    def standard_error(self, oas: float) -> float:
        return 0.0

    def prepayments(self, oas: float) -> Array:
        gates = np.zeros(len(self._shares))
        self._sweep(oas, gates)
        return _expected_shares(self.problem, self._shares * gates[:, None])

    def on_curve(self, curve: Curve) -> "GainPricer":
        return replace(self, curve=curve)


def prepare(method: Method, model: RateModel, prepayment: GainModel, settings: Settings) -> PricerFactory:
    lattices, prepayment = term_lattices(method, model, settings.refinement), prepayment.under(model)
    density = _densities(model, prepayment)

    def pricer(schedule: Schedule) -> GainPricer:
        curves = prepayment.gain_curves(schedule)
        problem = _Problem(
            *lattices(schedule.notice_times, schedule.times, density(schedule)),
            schedule.amounts,
            schedule.balances,
            schedule.known,
            prepayment.leaving(schedule, settings.speed),
            curves.on_swaps,
            newton_form(curves.on_swaps, curves.refinanced),
            prepayment.delivery,
        )
        return GainPricer(model.curve, schedule, problem)

    return pricer


def _densities(model: RateModel, prepayment: GainModel) -> Callable[[Schedule], Array]:
    """Nodes to a step's deviation: more early on, and enough that a step in gain is about the narrowest width."""
    alike = diffusion_of(model).gaussian(15.0)
    move = float(alike.loadings(15.0)[0] * np.sqrt(alike.mean_variance(15.0) / 4))
    least = min(max(round(move / prepayment.table[3].min(), 1), 1.1), 4.0)
    return lambda schedule: least + 0.7 * np.exp(-schedule.notice_times / 6)


@kernel
def _shares(problem: _Problem, projections: Array) -> Array:
    """By node and group, the share that would leave. The later payments are rolled back on the swap curve."""
    lattice, leaving, offsets = problem.lattice, problem.leaving, problem.lattice.offsets
    shares, nodes = aligned(offsets[-1], WIDTH), np.diff(offsets).max()
    later, values, gains = aligned(nodes, WIDTH), aligned(nodes, WIDTH), np.ones(nodes + WIDTH)
    shares[0], values[:] = 0.0, 0.0
    for k in range(len(projections) - 1, -1, -1):
        first, count = offsets[k + 1], offsets[k + 2] - offsets[k + 1]
        for j in range(count):
            bond = projections[k] * item(problem.bonds, first + j)
            gains[j] = item(values, j * WIDTH) / (bond * problem.balances[k] + 1e-300)
            store(later, j * WIDTH, load(values, j * WIDTH) + problem.amounts[k] * bond)
        roll_back(lattice, k, 1.0, later, values)
        if k < len(problem.known) or k == len(projections) - 1:
            shares[first : first + count] = problem.known[k] if k < len(problem.known) else 0.0
            continue
        for j in range(0, count, WIDTH):
            store(gains, j, interpolated_gain(problem.roots, problem.differences, k, root_of(load(gains, j))))
        tops, means, slopes = (
            load(leaving.tops, k * WIDTH),
            load(leaving.means, k * WIDTH),
            load(leaving.slopes, 0),
        )
        for j in range(count):
            store(shares, (first + j) * WIDTH, share_of(tops, means, slopes, item(gains, j)))
    return shares


@kernel
def _sweep(problem: _Problem, shares: Array, discounts: Array, kept: Array) -> float:
    """Today's value. Values are held discounted to today. `kept`, if given, gets each node's weight above par."""
    lattice, offsets, weights = problem.lattice, problem.lattice.offsets, load(problem.leaving.weights, 0)
    nodes = np.diff(offsets).max()
    later, values = aligned(nodes, WIDTH), aligned(nodes, WIDTH)
    premiums, gates = np.zeros(nodes + 2 * WIDTH), np.ones(nodes + WIDTH)
    values[:] = 0.0
    for k in range(len(discounts) - 1, -1, -1):
        first, count = offsets[k + 1], offsets[k + 2] - offsets[k + 1]
        par, paid = discounts[k] * problem.balances[k], discounts[k] * problem.amounts[k]
        if problem.delivery and k >= len(problem.known):
            for j in range(count):
                premiums[j + 1] = total(weights * load(values, j * WIDTH)) - par * item(
                    problem.bonds, first + j
                )
            premiums[0], premiums[count + 1] = premiums[1], premiums[count]
            for j in range(0, count, WIDTH):
                slope = larger(absolute(load(premiums, j + 2) - load(premiums, j)) * 0.5, 1e-100)
                store(gates, j, beyond(load(premiums, j + 1) / slope))
        else:
            gates[:] = 1.0
        if len(kept):
            kept[first : first + count] = gates[:count]
        for j in range(count):
            value, bond = load(values, j * WIDTH), item(problem.bonds, first + j)
            share = item(gates, j) * load(shares, (first + j) * WIDTH)
            store(later, j * WIDTH, value - share * (value - par * bond) + paid * bond)
        roll_back(lattice, k, 1.0, later, values)
    return total(weights * load(values, 0))


@kernel
def _expected_shares(problem: _Problem, shares: Array) -> Array:
    offsets, expected = problem.lattice.offsets, np.zeros(len(problem.balances))
    alive = problem.leaving.weights.reshape(1, -1).copy()
    for k in range(len(expected) - 1):
        alive = roll_forward(problem.lattice, k, alive)
        prepaid = alive * shares[offsets[k + 1] : offsets[k + 2]]
        expected[k] = min(max(prepaid.sum() / alive.sum(), 0.0), 1.0) if alive.sum() > 0 else 0.0
        alive -= prepaid
    return expected
