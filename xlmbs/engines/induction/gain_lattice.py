"""The required gain model on a one-factor lattice. Each group is a row of one backward induction.

The par rule looks at the whole bond, which is the groups at today's weights. Where the bond is near par little has
been prepaid, and prepaying there costs the holder little, so the true weights would hardly move the price.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import WIDTH, absolute, aligned, item, larger, load, spread, store
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import remembered
from xlmbs.engines.induction.adjoints import lattice_slopes, level_and_bend
from xlmbs.engines.induction.lattices.blocks import Blocks, in_blocks, node_rows, step_back, step_forward
from xlmbs.engines.induction.lattices.methods import Method, diffusion_of, term_lattices
from xlmbs.engines.induction.lattices.smoothing import beyond, beyond_slope
from xlmbs.engines.pricer import PricerFactory, Settings, Slopes
from xlmbs.market.curve import Curve
from xlmbs.prepayment.gain import GainModel, Leaving, share_of
from xlmbs.prepayment.gain_curves import interpolated_gain, newton_form, root_of
from xlmbs.prepayment.refi_spread import variance_shares
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

NUDGE = 1e-6  # relative: the step by which the shares are differentiated

_NOTHING = np.zeros((0, 0))


class _Problem(NamedTuple):
    """All that neither the curve nor the OAS changes."""

    blocks: Blocks
    times: Array
    amounts: Array
    balances: Array
    known: Array
    groups: int
    leaving: Leaving
    roots: Array  # with `differences`, as `interpolated_gain` takes them
    differences: Array
    delivery: bool


@dataclass(frozen=True, eq=False)
class GainPricer:
    curve: Curve
    schedule: Schedule
    model: RateModel
    problem: _Problem
    # If the refinancing spread follows the model's variance: the problem at `NUDGE` more of that.
    livelier: Callable[[], _Problem] | None

    @lazy
    def _factors(self) -> tuple[Array, Array]:
        return _factors(self.curve, self.schedule.times)

    @lazy
    def _shares(self) -> Array:
        return _shares(self.problem, self._factors[1], 1.0, _NOTHING)

    def value(self, oas: float) -> float:
        return _sweep(self.problem, self._shares, self._factors[0], oas, _NOTHING)

    def standard_error(self, oas: float) -> float:
        return 0.0

    def prepayments(self, oas: float) -> Array:
        kept = np.empty((2 + self.problem.groups, self.problem.blocks.offsets[-1]))
        _sweep(self.problem, self._shares, self._factors[0], oas, kept)
        return _expected_shares(self.problem, self._shares * kept[0])

    def on_curve(self, curve: Curve) -> "GainPricer":
        return GainPricer(curve, self.schedule, self.model, self.problem, self.livelier)

    def slopes(self, oas: float) -> Slopes:
        problem, (discounts, projections), model = self.problem, self._factors, self.model
        kept, loans = (np.empty((rows, problem.blocks.offsets[-1])) for rows in (2 + problem.groups, 2))
        value = _sweep(problem, self._shares, discounts, oas, kept)
        nudged = _shares(problem, projections, 1 + NUDGE, loans)
        levels, bends = _sweep_forward(problem, self._shares, nudged, discounts, oas, kept, loans)
        slopes = lattice_slopes(model, self.schedule, levels, bends / problem.blocks.cells**2)
        if not (self.livelier and (to_rates := slopes.to_variance)):
            return slopes
        shares = _shares(self.livelier(), projections, 1.0, _NOTHING)
        to_spread = (_sweep(problem, shares, discounts, oas, _NOTHING) - value) / NUDGE
        return slopes._replace(
            to_variance=lambda edges: to_rates(edges) + to_spread * variance_shares(model, edges)
        )


@remembered(512)
def _factors(curve: Curve, times: Array) -> tuple[Array, Array]:
    """The curve's factors for discounting and for projection at these times. Bonds of one maturity share them."""
    return curve.discount(times), curve.projection(times)


@remembered(8)  # for a sheet with a formula in each cell
def prepare(method: Method, model: RateModel, prepayment: GainModel, settings: Settings) -> PricerFactory:
    lattices = term_lattices(method, model, settings.refinement, in_blocks)
    density = _densities(model, prepayment)
    usual = prepayment.under(model)
    livelier = replace(prepayment, refi=prepayment.refi.under(model, 1 + NUDGE))

    def pricer(schedule: Schedule) -> GainPricer:
        blocks = lattices(schedule.notice_times, schedule.times, density(schedule))

        def problem(borrowers: GainModel) -> _Problem:
            return _Problem(
                blocks,
                schedule.times,
                schedule.amounts,
                schedule.balances,
                schedule.known,
                len(borrowers.groups),
                *_borrowers(schedule, borrowers, settings.speed),
                borrowers.delivery,
            )

        follows = livelier.refi != usual.refi
        return GainPricer(
            model.curve, schedule, model, problem(usual), (lambda: problem(livelier)) if follows else None
        )

    return pricer


@remembered(1200)  # Each takes about 40 KB.
def _borrowers(schedule: Schedule, model: GainModel, speed: float) -> tuple[Leaving, Array, Array]:
    curves = model.gain_curves(schedule)
    return model.leaving(schedule, speed), curves.on_swaps, newton_form(curves.on_swaps, curves.refinanced)


def _densities(model: RateModel, prepayment: GainModel) -> Callable[[Schedule], Array]:
    """Nodes to a step's deviation: more early on, and enough that a step in gain is about the narrowest width."""
    alike = diffusion_of(model).gaussian(15.0)
    move = float(alike.loadings(15.0)[0] * np.sqrt(alike.mean_variance(15.0) / 4))
    least = min(max(round(move / prepayment.table[3].min(), 1), 1.1), 4.0)
    return lambda schedule: least + 0.7 * np.exp(-schedule.notice_times / 6)


@kernel
def _shares(problem: _Problem, projections: Array, scale: float, kept: Array) -> Array:
    """By group and node, the share that would leave if the loan were worth `scale` times its value on the swap curve.

    `kept`, if given, gets that value on each node: without the coming term, and with it.
    """
    blocks, leaving, nodes = problem.blocks, problem.leaving, problem.blocks.offsets[-1]
    shares, later, values = aligned(problem.groups, nodes), node_rows(blocks, 1), node_rows(blocks, 1)
    gains, shares[:, :WIDTH] = node_rows(blocks, 1), 0.0
    for k in range(len(projections) - 1, -1, -1):
        first, count = blocks.offsets[k + 1], blocks.offsets[k + 2] - blocks.offsets[k + 1]
        is_open = len(problem.known) <= k < len(projections) - 1
        for j in range(0, count, WIDTH):
            value, bond = load(values, j), projections[k] * load(blocks.bonds, first + j)
            store(later, j, value + problem.amounts[k] * bond)
            store(gains, j, root_of(scale * value / (bond * problem.balances[k] + 1e-300)))
            if len(kept):
                store(kept, first + j, value)
                store(kept, nodes + first + j, load(later, j))
        step_back(blocks, k, later, values)
        if not is_open:
            shares[:, first : first + count] = problem.known[k] if k < len(problem.known) else 0.0
            continue
        for j in range(0, count, WIDTH):
            store(gains, j, interpolated_gain(problem.roots, problem.differences, k, load(gains, j)))
        for g in range(problem.groups):
            top, mean, slope = leaving.tops[k, g], leaving.means[k, g], leaving.slopes[g]
            for j in range(0, count, WIDTH):
                store(shares, g * nodes + first + j, share_of(top, mean, slope, load(gains, j)))
    return shares


@inlined
def _term(problem: _Problem, discounts: Array, oas: float, k: int) -> tuple[float, float]:
    """Today's value of the balance after a term, and of its payment."""
    discount = discounts[k] * math.exp(-oas * problem.times[k])
    return discount * problem.balances[k], discount * problem.amounts[k]


@kernel
def _sweep(problem: _Problem, shares: Array, discounts: Array, oas: float, kept: Array) -> float:
    """Today's value. Values are held discounted to today.

    `kept`, if given, gets each node's weight above par, that weight's derivative to the bond's value, and the groups'
    values after the term.
    """
    blocks, weights, groups = problem.blocks, problem.leaving.weights, problem.groups
    nodes, room = blocks.offsets[-1], blocks.room
    later, values, premiums = node_rows(blocks, groups), node_rows(blocks, groups), np.zeros(room)
    if len(kept):
        kept[:, :WIDTH] = 0.0
    for k in range(len(discounts) - 1, -1, -1):
        first, count = blocks.offsets[k + 1], blocks.offsets[k + 2] - blocks.offsets[k + 1]
        par, paid = _term(problem, discounts, oas, k)
        has_rule = problem.delivery and k >= len(problem.known)
        for j in range(0, count if has_rule else 0, WIDTH):
            premium = -par * load(blocks.bonds, first + j)
            for g in range(groups):
                premium += item(weights, g) * load(values, g * room + j)
            store(premiums, j + 1, premium)
        premiums[0], premiums[count + 1] = premiums[1], premiums[count]
        for j in range(0, count, WIDTH):
            gate, rise, bond = spread(1.0), spread(0.0), load(blocks.bonds, first + j)
            if has_rule:
                slope = larger(absolute(load(premiums, j + 2) - load(premiums, j)) * 0.5, 1e-100)
                cells = load(premiums, j + 1) / slope
                gate = beyond(cells)
                if len(kept):
                    rise = beyond_slope(cells) / slope
            for g in range(groups):
                value, share = load(values, g * room + j), gate * load(shares, g * nodes + first + j)
                store(later, g * room + j, value - share * (value - par * bond) + paid * bond)
            if len(kept):
                store(kept, first + j, gate)
                store(kept, nodes + first + j, rise)
                for g in range(groups):
                    store(kept, (2 + g) * nodes + first + j, load(values, g * room + j))
        step_back(blocks, k, later, values)
    return float((weights[:groups] * values[:, 0]).sum())


@kernel
def _sweep_forward(
    problem: _Problem, shares: Array, nudged: Array, discounts: Array, oas: float, kept: Array, loans: Array
) -> tuple[Array, Array]:
    """The levels and bends of `adjoints`. Below the groups' rows of weights is one for the loan's value."""
    blocks, groups, mix = problem.blocks, problem.groups, problem.leaving.weights
    nodes, room = blocks.offsets[-1], blocks.room
    after, before, values = (
        node_rows(blocks, groups + 1),
        node_rows(blocks, groups + 1),
        node_rows(blocks, groups + 1),
    )
    levels, bends = np.zeros((2, len(discounts))), np.zeros(len(discounts))
    after[:groups, 0] = mix[:groups]
    for k in range(len(discounts)):
        step_forward(blocks, k, after, before)
        first, (par, paid) = blocks.offsets[k + 1], _term(problem, discounts, oas, k)
        for at in range(first, blocks.offsets[k + 2], WIDTH):
            j, gate, bond = at - first, load(kept, at), load(blocks.bonds, at)
            to_gate = to_loan = spread(0.0)
            for g in range(groups):
                value, share = load(kept, (2 + g) * nodes + at), load(shares, g * nodes + at)
                store(values, g * room + j, value - gate * share * (value - par * bond) + paid * bond)
                lost = load(before, g * room + j) * (value - par * bond)
                to_gate -= lost * share
                to_loan -= lost * gate * (load(nudged, g * nodes + at) - share)
            for g in range(groups):
                staying = load(before, g * room + j) * (1 - gate * load(shares, g * nodes + at))
                store(after, g * room + j, staying + mix[g] * to_gate * load(kept, nodes + at))
            to_loan /= NUDGE * larger(load(loans, at), 1e-100)
            store(after, groups * room + j, load(before, groups * room + j) + to_loan)
            store(values, groups * room + j, load(loans, nodes + at))
        for g in range(groups + 1):
            level, bend = level_and_bend(before[g], values[g], blocks.counts[k], 1)
            levels[int(g == groups), k] += level
            bends[k] += bend
    return levels, bends


@kernel
def _expected_shares(problem: _Problem, shares: Array) -> Array:
    """Carry the surviving debt forward. A step's state prices over their sum are its probabilities."""
    blocks, groups, expected = problem.blocks, problem.groups, np.zeros(len(problem.balances))
    alive, reached = node_rows(blocks, groups), node_rows(blocks, groups)
    ones, sums = node_rows(blocks, 1) + 1.0, node_rows(blocks, 1) + 1.0
    alive[:, 0] = problem.leaving.weights[:groups]
    for k in range(len(expected) - 1):
        step_back(blocks, k, ones, sums)
        step_forward(blocks, k, alive / sums, reached)
        alive[:], prepaid, held = 0.0, 0.0, 0.0
        for g in range(groups):
            for j in range(blocks.counts[k]):
                leaving = reached[g, j] * shares[g, blocks.offsets[k + 1] + j]
                alive[g, j], prepaid, held = reached[g, j] - leaving, prepaid + leaving, held + reached[g, j]
        expected[k] = min(max(prepaid / held, 0.0), 1.0) if held > 0 else 0.0
    return expected
