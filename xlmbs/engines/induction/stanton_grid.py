"""The Stanton model on a one-factor lattice.

For a few costs, the investor's value and the borrower's debt are carried back from notice date to notice
date. The first decision may be today's, with no spread of states to smooth it, so it is taken on the
fine cells of the cost distribution.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import WIDTH, aligned, load, store
from xlmbs.core.lazy import lazy
from xlmbs.engines.induction.lattices.lattice import (
    Lattice,
    roll_back,
    roll_back_pair,
    roll_forward,
)
from xlmbs.engines.induction.lattices.methods import Method, diffusion_of, term_lattices
from xlmbs.engines.induction.stanton_decision import Term, decide
from xlmbs.engines.pricer import PricerFactory, Settings
from xlmbs.market.curve import Curve
from xlmbs.prepayment.costs import Costs
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.products.schedule import Schedule
from xlmbs.rates.gaussian import GaussianModel
from xlmbs.rates.model import RateModel

MAX_COSTS = 80
STRIDE = 4  # terms between checkpoints

_NO_ROWS, _NO_VALUES, _NO_CHECKPOINTS = (np.zeros((0,) * axes) for axes in (2, 3, 4))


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
    """A bucket's shift leaves the forward rates after it alone, so a sweep on the moved curve starts from the
    values that its `origin` had there."""

    curve: Curve
    schedule: Schedule
    grid: _Grid
    origin: "StantonPricer | None" = None
    _checkpoints: dict[float, Array] = field(default_factory=dict, init=False)

    @lazy
    def _discounts(self) -> Array:
        return _forward_discounts(
            self.curve, self.schedule.notice_times.tobytes() + self.schedule.times.tobytes()
        )

    def value(self, oas: float) -> float:
        if self.origin:
            moved = np.flatnonzero((self._discounts != self.origin._discounts).any(axis=0))
            checkpoint = moved.max(initial=0) // STRIDE + 1
            if checkpoint * STRIDE < len(self.schedule.times):
                later = self.origin._values_by_checkpoint(oas)[checkpoint]
                return _sweep(self.grid, self._discounts[:, : checkpoint * STRIDE].copy(), oas, later)[0]
        return _sweep(self.grid, self._discounts, oas)[0]

    def _values_by_checkpoint(self, oas: float) -> Array:
        found = self._checkpoints.get(oas)
        if found is None:
            nodes = np.diff(self.grid.lattice.offsets).max()
            found = np.empty((len(self.schedule.times) // STRIDE + 1, 2, nodes, len(self.grid.markups)))
            _sweep(self.grid, self._discounts, oas, checkpoints=found)
            self._checkpoints.clear()
            self._checkpoints[oas] = found
        return found

    def standard_error(self, oas: float) -> float:
        return 0.0

    def prepayments(self, oas: float) -> Array:
        shares = np.zeros((self.grid.lattice.offsets[-1], len(self.grid.markups)))
        return _expected_shares(self.grid, shares, _sweep(self.grid, self._discounts, oas, shares=shares)[1])

    def on_curve(self, curve: Curve) -> "StantonPricer":
        return StantonPricer(curve, self.schedule, self.grid, self.origin or self)


@lru_cache(maxsize=512)
def _forward_discounts(curve: Curve, dates: bytes) -> Array:
    """To each notice date from the one before, and from it to its payment. Bonds of one maturity share them."""
    factors = curve.discount(np.append(0.0, np.frombuffer(dates)))
    count = len(factors) // 2
    return factors[1:].reshape(2, count) / (factors[:count], factors[1 : count + 1])


def prepare(method: Method, model: RateModel, prepayment: StantonModel, settings: Settings) -> PricerFactory:
    lattices, diffusion = term_lattices(method, model, settings.refinement), diffusion_of(model)

    def pricer(schedule: Schedule) -> StantonPricer:
        alike = diffusion.gaussian(schedule.times[-1])
        density, count = _resolution(alike, prepayment, schedule, settings.refinement)
        if diffusion.floored:  # rates gather there and barely move, so do not smooth the value between costs
            count = MAX_COSTS
        lattice, bonds = lattices(schedule.notice_times, schedule.times, density)
        return _pricer_on(lattice, bonds, count, model.curve, schedule, prepayment, settings.speed)

    return pricer


_rule = lru_cache(maxsize=32)(Costs.rule)  # new pools share one `Costs`


def _pricer_on(
    lattice: Lattice,
    bonds: Array,
    count: int,
    curve: Curve,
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
    return StantonPricer(curve, schedule, grid)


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


def _sweep(
    grid: _Grid,
    discounts: Array,
    oas: float,
    later: Array = _NO_VALUES,
    shares: Array = _NO_ROWS,
    checkpoints: Array = _NO_CHECKPOINTS,
) -> tuple[float, Array]:
    """Today's value, and the shares prepaid on the first date.

    `later` holds the assets and debts after the last of `discounts`, if that is not maturity. `shares` and
    `checkpoints` are filled if they are given.
    """
    return _compiled_sweep(grid, discounts, oas, later, shares, checkpoints)


@kernel
def _compiled_sweep(
    grid: _Grid, discounts: Array, oas: float, later: Array, kept: Array, checkpoints: Array
) -> tuple[float, Array]:
    to_notice, to_payment, offsets = discounts[0], discounts[1], grid.lattice.offsets
    nodes, costs = 0, len(grid.markups)
    for k in range(len(offsets) - 1):
        nodes = max(nodes, offsets[k + 1] - offsets[k])
    space = aligned(5 * nodes, costs).reshape(5, nodes, costs)
    assets, debts, new_assets, new_debts, scratch = space[0], space[1], space[2], space[3], space[4]
    space[:2] = 0.0
    _copy(later, space)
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
        if len(checkpoints) and k % STRIDE == 0:
            _copy(space[:2], checkpoints[k // STRIDE])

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
    for at in range(0, source.size, WIDTH):
        store(target, at, load(source, at))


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
