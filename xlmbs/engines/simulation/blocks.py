"""A simulation as numbered blocks of paths, which the bonds of a call share within a bound on memory."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.lanes import singles
from xlmbs.engines.paths import Paths, Request, Simulate
from xlmbs.engines.pricer import Settings
from xlmbs.engines.simulation.simulators.normals import block_layout
from xlmbs.market.curve import Curve
from xlmbs.rates.model import RateModel

Item = TypeVar("Item")

DEFAULT_PATHS = 8192
PILOT_PATHS = 1024
SPAN = 128  # Sobol points shape this many terms. It is fixed, so that a bond's paths do not depend on other bonds.
KEPT_BYTES = 100_000_000  # One store keeps this much, and makes further blocks again when they are needed.


class Store(Generic[Item]):
    """Numbered blocks, of which only the first are kept, so that memory is bounded whatever the paths."""

    def __init__(self, make: Callable[[int], Item], bytes_each: int) -> None:
        self._make = make
        self._room = KEPT_BYTES // max(bytes_each, 1)
        self._kept: dict[int, Item] = {}

    def __call__(self, number: int) -> Item:
        if number in self._kept:
            return self._kept[number]
        made = self._make(number)
        if number < self._room:
            self._kept[number] = made
        return made


def deflated(paths: Paths, maturities: Array, weights: Array) -> Array:
    """Return the values of portfolios of zero bonds times the deflators, by date and path, in single precision."""
    return singles(paths.portfolios(maturities, weights) * paths.deflators[: len(weights)])


class Simulation:
    """The paths on one set of notice dates. `pilot` and `priced` are the numbers of the two kinds of block."""

    def __init__(
        self, simulate: Simulate, model: RateModel, times: Array, settings: Settings, single: bool = False
    ) -> None:
        self._simulate, self.model, self.times, self.settings = simulate, model, times, settings
        self._single = single
        count, points = block_layout(settings.paths or DEFAULT_PATHS)
        pilots = min(PILOT_PATHS * (4 if count * points > 4 * DEFAULT_PATHS else 1) // points, count)
        self.points, self.pilot, self.priced = points, range(pilots), range(pilots, pilots + count)
        self._simulator = simulate(model, Request(times, settings.seed, points, SPAN, single=single))
        self.shortcuts = self._simulator.shortcuts
        self.paths: Callable[[int], Paths] = Store(self._simulator.block, self._simulator.bytes_a_block)
        self._term_bonds: tuple[Array, Store[Array]] | None = None

    def term_bonds(self, payments: Array) -> Callable[[int], Array]:
        """Return a function that gives a numbered block's deflated zero bond to each payment, over its forward price.

        Bonds with the usual terms share these, so the rows may go on beyond `payments`.
        """
        kept, column, paths = self._term_bonds, payments[:, None], self.paths
        if not (kept and np.array_equal(kept[0][: len(payments)], payments)):
            # The size is overstated four times, which leaves most of the memory to the paths.
            size = 16 * len(payments) * self.points
            store = Store(lambda number: deflated(paths(number), column, np.ones_like(column)), size)
            self._term_bonds = kept = payments, store
        return kept[1]

    def covers(self, times: Array) -> bool:
        """Return whether `times` are the first of this simulation's dates."""
        return np.array_equal(self.times[: len(times)], times)

    def on_curve(self, curve: Curve) -> "Simulation":
        """Return the simulation of the same random numbers on another curve."""
        if self._simulator.curve_free:
            return self
        return Simulation(
            self._simulate, self.model.with_curve(curve), self.times, self.settings, self._single
        )
