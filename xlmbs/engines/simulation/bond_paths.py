"""One bond on a simulation and a curve: all that does not depend on the OAS."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core.arrays import BP, Array
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import FLOAT32, SINGLES, aligned, load, singles, store
from xlmbs.core.lazy import lazy
from xlmbs.core.threads import parallel_map
from xlmbs.engines.asset_swap import AssetSwap
from xlmbs.engines.simulation.blocks import Item, Simulation, Store, deflated
from xlmbs.engines.simulation.delivery import Block, Terms, inverse_moments, states
from xlmbs.market.curve import Curve
from xlmbs.products.schedule import Schedule

# A parallel move within this needs no new zero bonds: the asset swap's `tilts` give its effect.
SMALL_MOVE = 15 * BP


@dataclass(frozen=True, eq=False)
class BondPaths:
    curve: Curve
    schedule: Schedule
    simulation: Simulation
    asset_swap: AssetSwap
    shares: Callable[[Array], Array]
    weights: Array  # of the groups of borrowers
    before: "BondPaths | None" = None  # the curve was moved

    def on_curve(self, curve: Curve) -> "BondPaths":
        return replace(
            self, curve=curve, simulation=self.simulation.on_curve(curve), before=self.before or self
        )

    @lazy
    def factors(self) -> Array:
        return self.curve.discount(self.schedule.times)

    @lazy
    def terms(self) -> Terms:
        schedule = self.schedule
        life = np.clip(schedule.times[-1] - schedule.times, 0.25, 10)
        factors = self.curve.projection(schedule.times)
        growth = np.append(factors[1:] / factors[:-1], 0.0)
        return Terms(
            schedule.coupon,
            self.weights.astype(FLOAT32),
            schedule.amounts,
            schedule.balances,
            4000 / life,
            growth,
            len(schedule.known),
        )

    @lazy
    def blocks(self) -> Callable[[int], Block]:
        """From a block's number. It does not refer to `self`, which would leave the blocks to the garbage collector."""
        count, groups, portfolios = len(self.schedule.times), len(self.weights), self._portfolios
        term_bonds = self.simulation.term_bonds(self.schedule.times)
        swap, shares = self.asset_swap, self.shares

        def block(number: int) -> Block:
            deflators, hedges = term_bonds(number)[:count], portfolios(number)[0]
            swap_rates = swap.rates(hedges, deflators)
            leaving = singles(shares(swap_rates)).reshape(groups, *hedges.shape)
            return Block(deflators, swap_rates, leaving, hedges)

        return self._kept(block)

    @lazy
    def pilot(self) -> Block:
        blocks = parallel_map(self.blocks, self.simulation.pilot)
        return Block(*(np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True)))

    @lazy
    def regression(self) -> tuple[Array, Array]:
        table = states(self.pilot, self.terms)
        return table, inverse_moments(table)

    @lazy
    def holdings(self) -> Array:
        return self.asset_swap.weights(self.curve)

    @lazy
    def _portfolios(self) -> Callable[[int], tuple[Array, ...]]:
        """From a block's number: its `hedges` and, where they come free, those of the asset swap's `tilts`."""
        swap, holdings, before = self.asset_swap, self.holdings, self.before
        paths, shortcuts = self.simulation.paths, self.simulation.shortcuts
        if not shortcuts:
            return lambda number: (deflated(paths(number), swap.maturities, holdings),)
        if before:
            times = self.schedule.times
            falls = np.log(self.curve.projection(times) / before.curve.projection(times)) / times
            if np.ptp(falls) < 1e-12 and abs(falls[0]) < SMALL_MOVE:
                usual, scales = before._portfolios, holdings.sum(axis=1) / before.holdings.sum(axis=1)
                return lambda number: (_tilted(falls[0], scales, *usual(number)),)
        tilts = swap.tilts(self.curve)
        return self._kept(lambda number: shortcuts.deflated(paths(number), swap.maturities, holdings, tilts))

    def _kept(self, make: Callable[[int], Item]) -> Callable[[int], Item]:
        """For the search for the OAS. After a move, one price is all that is asked."""
        size = 4 * (4 + len(self.weights)) * len(self.schedule.times) * self.simulation.points
        return make if self.before else Store(make, size)


@kernel
def _tilted(fall: float, scales: Array, hedges: Array, tilts: Array) -> Array:
    dates, points = hedges.shape
    moved = aligned(dates, points, FLOAT32)
    for k in range(dates):
        scale = scales[k]
        for at in range(k * points, (k + 1) * points, SINGLES):
            store(moved, at, scale * (load(hedges, at) + fall * load(tilts, at)))
    return moved
