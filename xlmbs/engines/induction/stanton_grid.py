"""The Stanton model on a one-factor lattice.

For a few costs, the investor's value and the borrower's debt are carried back from notice date to notice
date. The first decision may be today's, with no spread of states to smooth it, so it is taken on the
fine cells of the cost distribution.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import WIDTH, aligned, load, store
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import remembered
from xlmbs.engines.induction.adjoints import lattice_slopes, level_and_bend
from xlmbs.engines.induction.lattices.lattice import (
    Lattice,
    cells,
    roll_back,
    roll_back_pair,
    roll_forward,
    roll_on,
)
from xlmbs.engines.induction.lattices.methods import Method, diffusion_of, term_lattices
from xlmbs.engines.induction.stanton_decision import Term, decide
from xlmbs.engines.pricer import PricerFactory, Settings, Slopes
from xlmbs.market.curve import Curve
from xlmbs.prepayment.costs import Costs
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.products.schedule import Schedule
from xlmbs.rates.gaussian import GaussianModel
from xlmbs.rates.model import RateModel

MAX_COSTS = 80

_NO_SHARES, _NO_VALUES = np.zeros((0, 0)), np.zeros((0, 0, 0))


class _Grid(NamedTuple):
    """All of the problem that neither the curve nor the OAS changes."""

    lattice: Lattice
    bonds: Array  # by node, the coming term's zero bond over its forward price
    markups: Array  # 1 + cost
    to_cells: Array
    cell_markups: Array
    cell_widths: Array
    cell_weights: Array
    balances: Array
    paid: Array
    owed: Array
    known: Array
    steps: Array  # years from the notice date before
    waits: Array  # years from notice to payment
    idle: float
    keen: float
    delivery: bool


@dataclass(frozen=True, eq=False)
class StantonPricer:
    curve: Curve
    schedule: Schedule
    model: RateModel
    grid: _Grid

    @lazy
    def _discounts(self) -> Array:
        return _forward_discounts(self.curve, self.schedule.notice_times, self.schedule.times)

    def value(self, oas: float) -> float:
        return _sweep(self.grid, self._discounts, oas, _NO_SHARES, _NO_VALUES)[0]

    def standard_error(self, oas: float) -> float:
        return 0.0

    def prepayments(self, oas: float) -> Array:
        shares = np.zeros((self.grid.lattice.offsets[-1], len(self.grid.markups)))
        return _expected_shares(
            self.grid, shares, _sweep(self.grid, self._discounts, oas, shares, _NO_VALUES)[1]
        )

    def on_curve(self, curve: Curve) -> "StantonPricer":
        return StantonPricer(curve, self.schedule, self.model, self.grid)

    def slopes(self, oas: float) -> Slopes:
        levels, bends = _sweep_forward(self.grid, self._discounts, oas)
        return lattice_slopes(self.model, self.schedule, levels, bends / cells(self.grid.lattice) ** 2)


@remembered(512)
def _forward_discounts(curve: Curve, notices: Array, payments: Array) -> Array:
    """The discount factors to each notice date from the one before, and from each notice date to its payment."""
    factors = curve.discount(np.concatenate([[0.0], notices, payments]))
    count = len(factors) // 2
    return factors[1:].reshape(2, count) / (factors[:count], factors[1 : count + 1])


def prepare(method: Method, model: RateModel, prepayment: StantonModel, settings: Settings) -> PricerFactory:
    lattices, diffusion = term_lattices(method, model, settings.refinement, _as_built), diffusion_of(model)

    def pricer(schedule: Schedule) -> StantonPricer:
        alike = diffusion.gaussian(schedule.times[-1])
        density, count = _resolution(alike, prepayment, schedule, settings.refinement)
        if diffusion.floored:  # rates gather there and barely move, so do not smooth the value between costs
            count = MAX_COSTS
        lattice, bonds = lattices(schedule.notice_times, schedule.times, density)
        return _pricer_on(lattice, bonds, count, model, schedule, prepayment, settings.speed)

    return pricer


def _as_built(lattice: Lattice, bonds: Array) -> tuple[Lattice, Array]:
    return lattice, bonds


_rule = remembered(32)(Costs.rule)  # new pools share one `Costs`


def _pricer_on(
    lattice: Lattice,
    bonds: Array,
    count: int,
    model: RateModel,
    schedule: Schedule,
    prepayment: StantonModel,
    speed: float,
) -> StantonPricer:
    """The pricer on any lattice over the notice dates, with `count` costs. `bonds` is as in `_Grid`."""
    costs = prepayment.costs(schedule, speed)
    rule = _rule(costs, count)
    fee, markup = prepayment.fees(schedule.frequency)
    grid = _Grid(
        lattice,
        bonds,
        (1 + rule.costs) * (1 + markup),
        np.ascontiguousarray(rule.to_cells.T),
        (1 + costs.costs) * (1 + markup),
        costs.edges[1:] - costs.edges[:-1],
        costs.weights,
        schedule.balances,
        schedule.amounts,
        schedule.amounts + fee * schedule.opening_balances,
        schedule.known,
        schedule.notice_times - np.append(0.0, schedule.notice_times[:-1]),
        schedule.times - schedule.notice_times,
        *prepayment.leaving(schedule.frequency, speed),
        prepayment.delivery,
    )
    return StantonPricer(model.curve, schedule, model, grid)


def _resolution(
    model: GaussianModel, prepayment: StantonModel, schedule: Schedule, refinement: float
) -> tuple[Array, int]:
    """Nodes to a step's standard deviation on each date before refinement, and the number of costs.

    Both follow from how far the bond's price moves in a quarter. Large moves need dense states; small ones
    do little to smooth the value as a function of the cost, and need more costs. So does eager prepayment.
    """
    life = float(schedule.amounts @ schedule.times / schedule.amounts.sum())
    move = float(model.loadings(life)[0] * np.sqrt(model.mean_variance(life) / 4))
    eagerness = max(prepayment.leaving(schedule.frequency)[1] / 0.15, 1.0)
    early = 0.6 * np.exp(-schedule.notice_times / 6)  # the first years weigh most, and have the fewest nodes
    density = (1 + early) * round(max(move / 0.035, 1.0) ** 0.25, 1) * eagerness ** (1 / 3)
    count = 16 * min(max(0.03 / max(move, 1e-9), 1), 3.5) * math.sqrt(eagerness * refinement)
    return density, min(WIDTH * math.ceil(count / WIDTH - 0.2), MAX_COSTS)


@inlined
def _term(grid: _Grid, k: int, to_payment: float, oas: float) -> Term:
    par, paid, owed = grid.balances[k] * to_payment, grid.paid[k] * to_payment, grid.owed[k] * to_payment
    spread = math.exp(-oas * grid.waits[k])
    if k < len(grid.known):
        return Term(par, paid, owed, spread, grid.known[k], grid.known[k], False)
    return Term(par, paid, owed, spread, grid.idle, grid.keen, grid.delivery)


@kernel
def _sweep(grid: _Grid, discounts: Array, oas: float, kept: Array, values: Array) -> tuple[float, Array]:
    """Today's value, and the shares prepaid on the first date.

    If they are given, `kept` gets the later dates' shares, and `values` the assets and debts after each term.
    """
    to_notice, to_payment, offsets = discounts[0], discounts[1], grid.lattice.offsets
    nodes, costs = 0, len(grid.markups)
    for k in range(len(offsets) - 1):
        nodes = max(nodes, offsets[k + 1] - offsets[k])
    space = aligned(5 * nodes, costs).reshape(5, nodes, costs)
    assets, debts, new_assets, new_debts, scratch = space[0], space[1], space[2], space[3], space[4]
    space[:2] = 0.0
    sharp = np.zeros(costs)
    for k in range(len(to_notice) - 1, 0, -1):
        first, last = offsets[k + 1], offsets[k + 2]
        shares = kept[first:last] if len(kept) else scratch[:]
        term = _term(grid, k, to_payment[k], oas)
        decide(
            assets, debts, grid.bonds[first:last], grid.markups, sharp, term, new_assets, new_debts, shares
        )
        step = (to_notice[k] * math.exp(-oas * grid.steps[k]), to_notice[k])
        roll_back_pair(grid.lattice, k, step, (new_assets, new_debts), (assets, debts))
        if len(values):
            _copy(assets, values[0, offsets[k] : first])
            _copy(debts, values[1, offsets[k] : first])

    bonds = grid.bonds[1 : offsets[2]]
    assets, debts = _times(assets[: len(bonds)], grid.to_cells), _times(debts[: len(bonds)], grid.to_cells)
    new_assets, new_debts, shares = np.empty_like(assets), np.empty_like(assets), np.empty_like(assets)
    term = _term(grid, 0, to_payment[0], oas)
    decide(assets, debts, bonds, grid.cell_markups, grid.cell_widths, term, new_assets, new_debts, shares)
    today = np.empty((1, new_assets.shape[1]))
    roll_back(grid.lattice, 0, to_notice[0] * math.exp(-oas * grid.steps[0]), new_assets, today)
    return sum(today[0] * grid.cell_weights), shares


@inlined
def _copy(source: Array, target: Array) -> None:
    for at in range(0, target.size, WIDTH):
        store(target, at, load(source, at))


@kernel
def _sweep_forward(grid: _Grid, discounts: Array, oas: float) -> tuple[Array, Array]:
    """The levels and bends of `adjoints`. Only the discount curve matters."""
    lattice, offsets, count = grid.lattice, grid.lattice.offsets, len(grid.balances)
    values = aligned(2 * offsets[-1], len(grid.markups)).reshape(2, offsets[-1], -1)
    values[:, offsets[-2] :] = 0.0
    _sweep(grid, discounts, oas, np.zeros((0, 0)), values)
    levels, bends = np.zeros((2, count)), np.zeros(count)
    of_assets, of_debts = grid.cell_weights.reshape(1, -1).copy(), np.zeros((1, len(grid.cell_weights)))
    markups, blur = grid.cell_markups, grid.cell_widths
    for k in range(count):
        first, last = offsets[k + 1], offsets[k + 2]
        assets, debts = values[0, first:last], values[1, first:last]
        if k == 0:
            assets, debts = _times(assets, grid.to_cells), _times(debts, grid.to_cells)
        space = aligned(7 * len(assets), len(markups)).reshape(7, len(assets), -1)
        weights, new, term = space[:4], space[4:], _term(grid, k, discounts[1, k], oas)
        roll_on(lattice, k, discounts[0, k] * math.exp(-oas * grid.steps[k]), of_assets, weights[0])
        roll_on(lattice, k, discounts[0, k], of_debts, weights[1])
        decide(assets, debts, grid.bonds[first:last], markups, blur, term, new[0], new[1], new[2], weights)
        for side in range(2):
            level, bend = level_and_bend(weights[side], new[side], len(assets), len(markups))
            levels[0, k] += level
            bends[k] += bend
        of_assets, of_debts = weights[2], weights[3]
        if k == 0:
            to_costs, markups, blur = grid.to_cells.T.copy(), grid.markups, np.zeros(len(grid.markups))
            of_assets, of_debts = _times(of_assets, to_costs), _times(of_debts, to_costs)
    return levels, bends


@kernel
def _expected_shares(grid: _Grid, shares: Array, first_shares: Array) -> Array:
    """Carry the surviving debt forward through the decisions of a sweep."""
    offsets = grid.lattice.offsets
    expected = np.zeros(len(grid.balances))
    alive = grid.cell_weights.reshape(1, -1).copy()
    for k in range(len(expected) - 1):
        alive = roll_forward(grid.lattice, k, alive)
        prepaid = alive * (shares[offsets[k + 1] : offsets[k + 2]] if k else first_shares)
        expected[k] = min(max(prepaid.sum() / alive.sum(), 0.0), 1.0) if alive.sum() > 0 else 0.0
        alive = alive - prepaid if k else _times(alive - prepaid, grid.to_cells.T.copy())
    return expected


@kernel
def _times(left: Array, right: Array) -> Array:
    """A small matrix product. BLAS would start threads of its own."""
    product = np.zeros((left.shape[0], right.shape[1]))
    for i in range(left.shape[0]):
        out = product[i]
        for j in range(left.shape[1]):
            factor, row = left[i, j], right[j]
            for c in range(len(out)):
                out[c] += factor * row[c]
    return product
