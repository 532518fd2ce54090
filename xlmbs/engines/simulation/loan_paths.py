"""A bond's scheduled payments on a simulation and a curve: all that depends on neither its pool nor its OAS.

Four issuers sell bonds with the same payments, and those bonds share this work.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import BP, Array
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import FLOAT32, SINGLES, aligned, load, store
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import remembered
from xlmbs.core.threads import parallel_map
from xlmbs.engines.asset_swap import AssetSwap
from xlmbs.engines.simulation.blocks import KEPT_BYTES, Item, Simulation, Store, deflated
from xlmbs.market.curve import Curve
from xlmbs.products.schedule import Schedule

# A smaller parallel move needs no new zero bonds, as the slopes in `AssetSwap.tilts` give its effect.
SMALL_MOVE = 15 * BP


class Rates(NamedTuple):
    """A `delivery.Block` with the gains from refinancing in place of a pool's shares."""

    deflators: Array
    swap_rates: Array
    gains: Array
    hedges: Array


@dataclass(frozen=True, eq=False)
class LoanPaths:
    curve: Curve
    schedule: Schedule
    simulation: Simulation
    asset_swap: AssetSwap
    gains: Callable[[Array], Array]  # gives the gains from refinancing at given swap rates
    groups: int  # of borrowers, whose shares also take memory
    is_kept: bool = True  # whether blocks are kept once they are made
    hedges: Callable[[int], Array] | None = None  # gives a block's `hedges` if they need no zero bonds

    def on_curve(self, curve: Curve) -> "LoanPaths":
        """Return the same payments, with the same random numbers, on another curve."""
        times = self.schedule.times
        falls = np.log(curve.projection(times) / self.curve.projection(times)) / times
        if self.simulation.shortcuts and np.ptp(falls) < 1e-12 and abs(falls[0]) < SMALL_MOVE:
            return self._in_parallel(self, curve, float(falls[0]))
        return replace(self, curve=curve, simulation=self.simulation.on_curve(curve), is_kept=False)

    @lazy
    def _in_parallel(self) -> Callable[["LoanPaths", Curve, float], "LoanPaths"]:
        """`_after_small_move`, remembering the two moves that every bond needs for its bpv."""
        return remembered(2)(_after_small_move)

    @lazy
    def factors(self) -> Array:
        """Today's discount factor to each payment, without the OAS."""
        return self.curve.discount(self.schedule.times)

    @lazy
    def growth(self) -> Array:
        """The next term's forward discount factor over each term's."""
        factors = self.curve.projection(self.schedule.times)
        return np.append(factors[1:] / factors[:-1], 0.0)

    @lazy
    def holdings(self) -> Array:
        """The weights of the zero bonds that stand for each term's later payments."""
        return self.asset_swap.weights(self.curve)

    @lazy
    def blocks(self) -> Callable[[int], Rates]:
        """A function that returns the block of a given number.

        It does not refer to `self`, since such a circle would keep the blocks until the garbage collector ran.
        """
        count, term_bonds = len(self.schedule.times), self.simulation.term_bonds(self.schedule.times)
        swap, gains, given = self.asset_swap, self.gains, self.hedges
        portfolios = (lambda number: (given(number),)) if given else self.portfolios

        def block(number: int) -> Rates:
            deflators, hedges = term_bonds(number)[:count], portfolios(number)[0]
            swap_rates = swap.rates(hedges, deflators)
            return Rates(deflators, swap_rates, gains(swap_rates), hedges)

        return self.kept(block)

    @lazy
    def pilot(self) -> Rates:
        """The pilot's blocks, joined into one."""
        blocks = parallel_map(self.blocks, self.simulation.pilot)
        return Rates(*(np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True)))

    @lazy
    def portfolios(self) -> Callable[[int], tuple[Array, ...]]:
        """A function that returns a numbered block's `hedges` and, where they come free, their slopes to a parallel
        move.
        """
        swap, holdings = self.asset_swap, self.holdings
        paths, shortcuts = self.simulation.paths, self.simulation.shortcuts
        if not shortcuts:
            return lambda number: (deflated(paths(number), swap.maturities, holdings),)
        tilts = swap.tilts(self.curve)
        return self.kept(lambda number: shortcuts.deflated(paths(number), swap.maturities, holdings, tilts))

    def kept(self, make: Callable[[int], Item]) -> Callable[[int], Item]:
        """Return `make`, with as many of its blocks kept as leave room for the rest of a bond's arrays."""
        return Store(make, self.block_bytes(4 + self.groups)) if self.is_kept else make

    def block_bytes(self, arrays: int) -> int:
        """Return the size of so many arrays by term and path, for one block."""
        return 4 * arrays * len(self.schedule.times) * self.simulation.points


def _after_small_move(loan: LoanPaths, curve: Curve, fall: float) -> LoanPaths:
    """Return the loan after a small parallel `fall` in rates. Its blocks are kept only if there is room for all."""
    usual, simulation = loan.portfolios, loan.simulation.on_curve(curve)
    scales = loan.asset_swap.weights(curve).sum(axis=1) / loan.holdings.sum(axis=1)
    # The unmoved curve has four arrays and the shares, and each of two moves has three.
    has_room = loan.block_bytes(4 + loan.groups + 2 * 3) * simulation.priced.stop <= KEPT_BYTES
    return replace(
        loan,
        curve=curve,
        simulation=simulation,
        is_kept=has_room,
        hedges=lambda number: _moved_hedges(fall, scales, *usual(number)),
    )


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
