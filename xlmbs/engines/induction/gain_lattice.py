"""The required gain model on a one-factor lattice. Each group is a row of one backward induction.

The par rule looks at the whole bond, which is the groups at today's weights. Where the bond is near par little has
been prepaid, and prepaying there costs the holder little, so the true weights would hardly move the price.

Who gains enough to leave depends on the payments and the curve alone, so bonds that differ in their pools share that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import (
    WIDTH,
    Lanes,
    absolute,
    aligned,
    item,
    larger,
    load,
    normal_cdf,
    smaller,
    spread,
    store,
)
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import Remembered, remembered
from xlmbs.engines.induction.adjoints import lattice_slopes, level_and_bend
from xlmbs.engines.induction.lattices.blocks import Blocks, in_blocks, node_rows, step_back, step_forward
from xlmbs.engines.induction.lattices.methods import Method, diffusion_of, term_lattices
from xlmbs.engines.induction.lattices.smoothing import beyond, beyond_slope
from xlmbs.engines.pricer import PricerFactory, Settings, Slopes
from xlmbs.market.curve import Curve
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.gain_curves import interpolated_gain, newton_form, root_of
from xlmbs.prepayment.refi_spread import variance_shares
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

NUDGE = 1e-6  # relative: the step by which the shares are differentiated

_NOTHING = np.zeros((0, 0))


class _Gains(NamedTuple):
    """What borrowers gain by refinancing, and what they require."""

    roots: Array  # with `differences`, as `interpolated_gain` takes them
    differences: Array
    means: Array  # by term and group
    widths: Array  # by group


class _Problem(NamedTuple):
    """What a sweep needs of one bond, apart from who is willing to leave. Neither the curve nor the OAS changes it."""

    blocks: Blocks
    times: Array
    amounts: Array
    balances: Array
    announced: int  # how many of the first terms have a share that is known
    groups: int
    weights: Array  # each group's share of the debt after the known terms
    tops: Array  # by term and group; zero where the share is known
    known: Array  # by term; zero where it is not known
    delivery: bool


@dataclass(frozen=True, eq=False)
class _Loan:
    """All that depends on the payments alone: their lattice, and the borrowers' gains."""

    schedule: Schedule
    blocks: Blocks
    gains: _Gains

    def willing(self, projections: Array, scale: float = 1.0, kept: Array = _NOTHING) -> Array:
        """Returns the share of each group that gains enough, on each node. See `_willing`."""
        schedule = self.schedule
        return _willing(
            self.blocks, schedule.amounts, schedule.balances, self.gains, projections, scale, kept
        )


@remembered(4_000_000, lambda found: found[0].nbytes + 2_000, by_thread=True)  # about 20 curves for 30 years
def _on_curve(loan: _Loan, curve: Curve) -> tuple[Array, Array]:
    """Returns who is willing to leave on this curve, and its discount factor to each payment."""
    discounts, projections = _factors(curve, loan.schedule.times)
    return loan.willing(projections), discounts


@dataclass(frozen=True, eq=False)
class GainPricer:
    curve: Curve
    model: RateModel
    loan: _Loan
    problem: _Problem
    # If the refinancing spread follows the model's variance: the borrowers at `NUDGE` more of that.
    livelier: GainModel | None

    @lazy
    def _on_curve(self) -> tuple[Array, Array]:
        return _on_curve(self.loan, self.curve)

    def value(self, oas: float) -> float:
        return _sweep(self.problem, *self._on_curve, oas, _NOTHING)

    def standard_error(self, oas: float) -> float:
        return 0.0

    def prepayments(self, oas: float) -> Array:
        kept = np.empty((2 + self.problem.groups, self.problem.blocks.offsets[-1]))
        willing, discounts = self._on_curve
        _sweep(self.problem, willing, discounts, oas, kept)
        return _expected_shares(self.problem, _shares(self.problem, willing) * kept[0])

    def on_curve(self, curve: Curve) -> "GainPricer":
        return GainPricer(curve, self.model, self.loan, self.problem, self.livelier)

    def slopes(self, oas: float) -> Slopes:
        problem, loan, model, (willing, discounts) = self.problem, self.loan, self.model, self._on_curve
        _, projections = _factors(self.curve, problem.times)
        kept, loans = (np.empty((rows, problem.blocks.offsets[-1])) for rows in (2 + problem.groups, 2))
        value = _sweep(problem, willing, discounts, oas, kept)
        shares = _shares(problem, willing)
        nudged = _shares(problem, loan.willing(projections, 1 + NUDGE, loans))
        levels, bends = _sweep_forward(problem, shares, nudged, discounts, oas, kept, loans)
        slopes = lattice_slopes(model, loan.schedule, levels, bends / problem.blocks.cells**2)
        if not (self.livelier and (to_rates := slopes.to_variance)):
            return slopes
        willing = replace(loan, gains=_gains(loan.schedule, self.livelier)).willing(projections)
        to_spread = (_sweep(problem, willing, discounts, oas, _NOTHING) - value) / NUDGE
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
    usual = prepayment.under(model)
    loan_of = _loans.given(lattices, _densities(model, prepayment), usual)
    livelier = replace(prepayment, refi=prepayment.refi.under(model, 1 + NUDGE))
    follows_variance = livelier.refi != usual.refi

    def pricer(schedule: Schedule) -> GainPricer:
        loan = loan_of(schedule.without_pool)
        problem = _Problem(
            loan.blocks,
            loan.schedule.times,
            loan.schedule.amounts,
            schedule.balances,
            len(schedule.known),
            len(prepayment.groups),
            *_pool(schedule, prepayment, settings.speed),
            prepayment.delivery,
        )
        return GainPricer(model.curve, model, loan, problem, livelier if follows_variance else None)

    return pricer


def _loan(
    lattices: Callable[..., Blocks],
    density: Callable[[Schedule], Array],
    model: GainModel,
    schedule: Schedule,
) -> _Loan:
    blocks = lattices(schedule.notice_times, schedule.times, density(schedule))
    return _Loan(schedule, blocks, _gains(schedule, model))


# A loan keeps its lattice alive, so only the last few are kept: six of 30 years.
_loans = Remembered(_loan, 8_000_000, lambda loan: loan.blocks.weights.nbytes + 30_000, by_thread=True)


@remembered(1200)  # Each takes about 20 KB.
def _gains(schedule: Schedule, model: GainModel) -> _Gains:
    curves = model.gain_curves(schedule)
    differences = newton_form(curves.on_swaps, curves.refinanced)
    return _Gains(curves.on_swaps, differences, model.mean_gains(schedule), model.table[3])


@remembered(1200)  # Each takes about 4 KB.
def _pool(schedule: Schedule, model: GainModel, speed: float) -> tuple[Array, Array, Array]:
    """Returns the `weights`, `tops` and `known` of a `_Problem`."""
    weights, count = model.weights(schedule, speed), len(schedule.known)
    tops, known = model.tops(schedule, speed), np.zeros(len(schedule.terms))
    tops[:count], known[:count] = 0.0, schedule.known
    return weights, tops, known


def _densities(model: RateModel, prepayment: GainModel) -> Callable[[Schedule], Array]:
    """Nodes to a step's deviation: more early on, and enough that a step in gain is about the narrowest width."""
    alike = diffusion_of(model).gaussian(15.0)
    move = float(alike.loadings(15.0)[0] * np.sqrt(alike.mean_variance(15.0) / 4))
    least = min(max(round(move / prepayment.table[3].min(), 1), 1.1), 4.0)
    return lambda schedule: least + 0.7 * np.exp(-schedule.notice_times / 6)


@kernel
def _willing(
    blocks: Blocks,
    amounts: Array,
    balances: Array,
    gains: _Gains,
    projections: Array,
    scale: float,
    kept: Array,
) -> Array:
    """Returns by group and node the share that gains enough, if the loan is worth `scale` times its value on swaps.

    `kept`, if given, gets that value on each node: without the coming term, and with it.
    """
    nodes, groups = blocks.offsets[-1], len(gains.widths)
    willing, later, values = aligned(groups, nodes), node_rows(blocks, 1), node_rows(blocks, 1)
    gain, willing[:, :WIDTH] = node_rows(blocks, 1), 0.0
    for k in range(len(projections) - 1, -1, -1):
        first, count = blocks.offsets[k + 1], blocks.offsets[k + 2] - blocks.offsets[k + 1]
        for j in range(0, count, WIDTH):
            value, bond = load(values, j), projections[k] * load(blocks.bonds, first + j)
            store(later, j, value + amounts[k] * bond)
            store(gain, j, root_of(scale * value / (bond * balances[k] + 1e-300)))
            if len(kept):
                store(kept, first + j, value)
                store(kept, nodes + first + j, load(later, j))
        step_back(blocks, k, later, values)
        if k == len(projections) - 1:  # Nothing is left to prepay.
            willing[:, first:] = 0.0
            continue
        for j in range(0, count, WIDTH):
            store(gain, j, interpolated_gain(gains.roots, gains.differences, k, load(gain, j)))
        for g in range(groups):
            mean, slope = gains.means[k, g], 1 / gains.widths[g]
            for j in range(0, count, WIDTH):
                store(willing, g * nodes + first + j, normal_cdf((load(gain, j) - mean) * slope))
    return willing


@inlined
def _share(problem: _Problem, k: int, g: int, willing: Lanes) -> Lanes:
    """Returns the share of group g that leaves at term k: the known one, or else its top times the `willing`."""
    return smaller(item(problem.known, k) + item(problem.tops, k * problem.groups + g) * willing, 1.0)


@kernel
def _shares(problem: _Problem, willing: Array) -> Array:
    """Returns the share that leaves, by group and node."""
    offsets, shares = problem.blocks.offsets, np.zeros_like(willing)
    for g in range(problem.groups):
        for k in range(len(problem.times)):
            for at in range(g * offsets[-1] + offsets[k + 1], g * offsets[-1] + offsets[k + 2], WIDTH):
                store(shares, at, _share(problem, k, g, load(willing, at)))
    return shares


@inlined
def _term(problem: _Problem, discounts: Array, oas: float, k: int) -> tuple[float, float]:
    """Today's value of the balance after a term, and of its payment."""
    discount = discounts[k] * math.exp(-oas * problem.times[k])
    return discount * problem.balances[k], discount * problem.amounts[k]


@kernel
def _sweep(problem: _Problem, willing: Array, discounts: Array, oas: float, kept: Array) -> float:
    """Today's value. Values are held discounted to today.

    `kept`, if given, gets each node's weight above par, that weight's derivative to the bond's value, and the groups'
    values after the term.
    """
    blocks, weights, groups = problem.blocks, problem.weights, problem.groups
    nodes, room = blocks.offsets[-1], blocks.room
    later, values, premiums = node_rows(blocks, groups), node_rows(blocks, groups), np.zeros(room)
    if len(kept):
        kept[:, :WIDTH] = 0.0
    for k in range(len(discounts) - 1, -1, -1):
        first, count = blocks.offsets[k + 1], blocks.offsets[k + 2] - blocks.offsets[k + 1]
        par, paid = _term(problem, discounts, oas, k)
        has_rule = problem.delivery and k >= problem.announced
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
                value = load(values, g * room + j)
                share = gate * _share(problem, k, g, load(willing, g * nodes + first + j))
                store(later, g * room + j, value - share * (value - par * bond) + paid * bond)
            if len(kept):
                store(kept, first + j, gate)
                store(kept, nodes + first + j, rise)
                for g in range(groups):
                    store(kept, (2 + g) * nodes + first + j, load(values, g * room + j))
        step_back(blocks, k, later, values)
    return float((weights * values[:, 0]).sum())


@kernel
def _sweep_forward(
    problem: _Problem, shares: Array, nudged: Array, discounts: Array, oas: float, kept: Array, loans: Array
) -> tuple[Array, Array]:
    """The levels and bends of `adjoints`. Below the groups' rows of weights is one for the loan's value."""
    blocks, groups, mix = problem.blocks, problem.groups, problem.weights
    nodes, room = blocks.offsets[-1], blocks.room
    after, before, values = (
        node_rows(blocks, groups + 1),
        node_rows(blocks, groups + 1),
        node_rows(blocks, groups + 1),
    )
    levels, bends = np.zeros((2, len(discounts))), np.zeros(len(discounts))
    after[:groups, 0] = mix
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
    alive[:, 0] = problem.weights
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
