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

# A smaller parallel move needs no new zero bonds, as the slopes in `AssetSwap.tilts` give its effect.
SMALL_MOVE = 15 * BP


@dataclass(frozen=True, eq=False)
class BondPaths:
    curve: Curve
    schedule: Schedule
    simulation: Simulation
    asset_swap: AssetSwap
    shares: Callable[[Array], Array]  # gives the shares that leave at given swap rates
    weights: Array  # each group of borrowers' share of the debt
    before: "BondPaths | None" = None  # the same bond before its curve was moved

    def on_curve(self, curve: Curve) -> "BondPaths":
        """Return the same bond, with the same random numbers, on another curve."""
        return replace(
            self, curve=curve, simulation=self.simulation.on_curve(curve), before=self.before or self
        )

    @lazy
    def factors(self) -> Array:
        """Today's discount factor to each payment, without the OAS."""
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
        """A function that returns the block of a given number.

        It does not refer to `self`, since such a circle would keep the blocks until the garbage collector ran.
        """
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
        """The pilot's blocks, joined into one."""
        blocks = parallel_map(self.blocks, self.simulation.pilot)
        return Block(*(np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True)))

    @lazy
    def regression(self) -> tuple[Array, Array]:
        """The pilot's states and their inverse moments, which `fit_policy` takes at any OAS."""
        table = states(self.pilot, self.terms)
        return table, inverse_moments(table)

    @lazy
    def holdings(self) -> Array:
        """The weights of the zero bonds that stand for each term's later payments."""
        return self.asset_swap.weights(self.curve)

    @lazy
    def _portfolios(self) -> Callable[[int], tuple[Array, ...]]:
        """A function that returns a numbered block's `hedges` and, where they come free, their slopes to a parallel
        move.
        """
        swap, holdings, before = self.asset_swap, self.holdings, self.before
        paths, shortcuts = self.simulation.paths, self.simulation.shortcuts
        if not shortcuts:
            return lambda number: (deflated(paths(number), swap.maturities, holdings),)
        if before:
            times = self.schedule.times
            falls = np.log(self.curve.projection(times) / before.curve.projection(times)) / times
            if np.ptp(falls) < 1e-12 and abs(falls[0]) < SMALL_MOVE:
                usual, scales = before._portfolios, holdings.sum(axis=1) / before.holdings.sum(axis=1)
                return lambda number: (_moved_hedges(falls[0], scales, *usual(number)),)
        tilts = swap.tilts(self.curve)
        return self._kept(lambda number: shortcuts.deflated(paths(number), swap.maturities, holdings, tilts))

    def _kept(self, make: Callable[[int], Item]) -> Callable[[int], Item]:
        """Return `make`, with its blocks kept for the search for the OAS. A moved curve is priced once, so it keeps
        none.
        """
        size = 4 * (4 + len(self.weights)) * len(self.schedule.times) * self.simulation.points
        return make if self.before else Store(make, size)


@kernel
def _moved_hedges(fall: float, scales: Array, hedges: Array, tilts: Array) -> Array:
    """Return `hedges` after a small parallel `fall` in rates, from their slopes `tilts` and each term's new scale."""
    dates, points = hedges.shape
    moved = aligned(dates, points, FLOAT32)
    for k in range(dates):
        scale = scales[k]
        for at in range(k * points, (k + 1) * points, SINGLES):
            store(moved, at, scale * (load(hedges, at) + fall * load(tilts, at)))
    return moved
