"""What the tree and the PDE share: their grids, and turning their steps into a `Lattice`."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import require
from xlmbs.core.jit import kernel
from xlmbs.engines.induction.lattices.diffusions import Diffusion
from xlmbs.engines.induction.lattices.lattice import MAX_WEIGHTS, Lattice

MIN_NODES = 8
MAX_NODES = 200  # on one date, for each unit of density
MAX_WORK = 2e10  # steps x nodes squared: up to a minute
NEGLIGIBLE = 1e-9  # of a node's largest weight

_TOO_LARGE = "the tree or grid is too large; lower the grid option, or price fewer dates"


class Transition(NamedTuple):
    """A date's states, and their state prices (rows) from each node of the date before (columns)."""

    states: Array
    prices: Array


def even_grids(
    diffusion: Diffusion, dates: Array, horizon: float, cells: Array, density: Array
) -> list[Array]:
    """Each date's states, `cells` apart in the diffusion's coordinate. A grid spans the one before it."""
    grids, low, high = [], np.inf, -np.inf
    lows, highs = diffusion.reach(dates, horizon)
    for k, cell in enumerate(cells):
        low, high = min(low, lows[k]), max(high, highs[k])
        cell = max(cell, (high - low) / (MAX_NODES * density[k]), 1e-10)
        count = max(int(np.ceil((high - low) / cell)) + 1, MIN_NODES)
        grids.append(diffusion.states(low + cell * np.arange(count + count % 2)))  # weights come in pairs
    return grids


def check_work(grids: Sequence[Array], steps: Integers) -> None:
    sizes = np.array([1, *map(len, grids)], dtype=float)
    require(steps @ (sizes[1:] * sizes[:-1]) <= MAX_WORK, _TOO_LARGE)


def fitted_lattice(transitions: Iterable[Transition]) -> Lattice:
    """Phase two: each date's weights are scaled so that its state prices sum to one.

    Times the curve's discount factors, the lattice then reprices any curve exactly.
    """
    states, starts, blocks, variances = [np.zeros(1)], [], [], [0.0]
    state_prices = np.ones(1)
    for later, prices in transitions:
        state_prices = (prices * state_prices).sum(axis=1)
        total = state_prices.sum()
        state_prices /= total
        first, block = _banded(prices)
        states.append(later)
        starts.append(first)
        blocks.append(block / total)
        variances.append(float(state_prices @ (later - state_prices @ later) ** 2))
    offsets = np.cumsum([0, *map(len, states)])
    bands = np.array([block.shape[1] for block in blocks])
    require(offsets[-2] * bands.max() <= MAX_WEIGHTS, _TOO_LARGE)
    weights = np.zeros((offsets[-2], bands.max()))
    for offset, block in zip(offsets, blocks, strict=False):
        weights[offset : offset + len(block), : block.shape[1]] = block
    return Lattice(
        offsets=offsets,
        states=np.concatenate(states),
        starts=np.concatenate(starts),
        weights=weights,
        bands=bands,
        variances=np.array(variances),
    )


@kernel
def _banded(prices: Array) -> tuple[Integers, Array]:
    """Each column's first node that matters, and an even number of weights from there, with the same sum."""
    count, sources = prices.shape
    starts, band = np.zeros(sources, dtype=np.int64), 2
    for i in range(sources):
        sizes = np.abs(prices[:, i])
        used = np.flatnonzero(sizes >= NEGLIGIBLE * sizes.max())
        starts[i], band = used[0], max(band, used[-1] - used[0] + 1)
    band += band % 2
    weights = np.zeros((sources, band))
    for i in range(sources):
        starts[i] = min(starts[i], count - band)
        for j in range(count):
            weights[i, min(max(j - starts[i], 0), band - 1)] += prices[j, i]
    return starts, weights
