"""The exact step of a one-factor Gaussian model between dates, as banded matrices on even grids.

Under the forward measure of the step's end the state is Gaussian, and summing its density over nodes no
further apart than its standard deviation is accurate to nine digits. So each date has its own grid,
spaced by the step that leads to it, and there are no steps in between. The lattice does not depend on the
curve: the discount factor between two dates multiplies its weights.
"""

import math
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import require
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import (
    WIDTH,
    aligned,
    item,
    load,
    spread,
    store,
)
from xlmbs.rates.gaussian import GaussianModel

REACH = 4.4  # standard deviations on each side
MAX_NODES = 400  # on one date, before refinement
MAX_SPREAD = 30.0  # of the log of the longest zero bond across a grid
MAX_WEIGHTS = 30_000_000


class Lattice(NamedTuple):
    """Date k has the nodes `offsets[k]` to `offsets[k + 1]`. Date 0 is today, with one node.

    From node j, `weights[j]` are the state prices of the next date's nodes from its `starts[j]` on, before
    the curve's discount factor.
    """

    offsets: Integers
    states: Array
    starts: Integers
    weights: Array
    bands: Integers  # how many of the weights each date uses
    variances: Array


def cells(lattice: Lattice) -> Array:
    """On each date after today, the distance between its first two nodes: between any two, in a Gaussian model."""
    first = lattice.offsets[1:-1]
    return lattice.states[first + 1] - lattice.states[first]


def bond_factors(lattice: Lattice, loadings: Array) -> Array:
    """On each node, a zero bond over its forward price, given its loading on each date after today."""
    counts = np.diff(lattice.offsets)[1:]
    convexity = np.repeat(loadings**2 * lattice.variances[1:] / 2, counts)
    return np.append(1.0, np.exp(-np.repeat(loadings, counts) * lattice.states[1:] - convexity))


def build_lattice(model: GaussianModel, dates: Array, horizon: float, density: Array) -> Lattice:
    """Grids on `dates` for claims that pay until `horizon`, with `density` nodes to a step's deviation."""
    times = np.append(0.0, dates)
    variances = model.covariance(0.0, times)[:, 0, 0]
    step_deviations = np.sqrt(model.covariance(times[:-1], dates)[:, 0, 0])
    deviations = np.sqrt(variances[1:])
    longest = model.loadings(horizon - dates)[:, 0]
    require(
        np.max(longest * deviations) * 2 * REACH < MAX_SPREAD,
        "the model's volatility over the bond's life is too large to price; check sigma and kappa",
    )
    # Long payments weigh most where rates are low, so the grid reaches further down.
    down, up = REACH * deviations + longest * variances[1:], REACH * deviations
    spacing = np.maximum(np.maximum(step_deviations, (down + up) / MAX_NODES) / density, 1e-10)
    bands = 2 * np.ceil(4.9 * density).astype(np.int64)
    below, above = (np.maximum(np.ceil(side / spacing), bands // 2).astype(np.int64) for side in (down, up))
    offsets = np.cumsum(np.concatenate([[0, 1], below + above + 1]))
    require(offsets[-1] * bands.max() <= MAX_WEIGHTS, "the grid is too large; lower the grid option")
    states, starts, weights = _transitions(
        offsets,
        below,
        spacing,
        step_deviations,
        np.exp(-model.decays[0] * np.diff(times)),
        model.loadings(np.diff(times))[:, 0],
        variances,
        bands,
    )
    return Lattice(offsets, states, starts, weights, bands, variances)


@kernel
def _transitions(
    offsets: Integers,
    below: Integers,
    spacing: Array,
    deviations: Array,
    fading: Array,
    loadings: Array,
    variances: Array,
    bands: Integers,
) -> tuple[Array, Integers, Array]:
    states = np.zeros(offsets[-1])
    starts = np.zeros(offsets[-2], dtype=np.int64)
    weights = np.zeros((offsets[-2], max(bands)))
    for k, band in enumerate(bands):
        taps = np.empty(band)
        count = offsets[k + 2] - offsets[k + 1]
        for j in range(count):
            states[offsets[k + 1] + j] = (j - below[k]) * spacing[k]
        b, y, deviation = loadings[k], variances[k], deviations[k] / spacing[k]
        bend = math.exp(-1 / deviation**2) if deviation > 0 else 0.0
        discount = math.exp(-b * states[offsets[k]] - b * b * y / 2)
        falling = math.exp(-b * spacing[k - 1]) if k else 1.0  # of the discount factor from node to node
        for node in range(offsets[k], offsets[k + 1]):
            centre = fading[k] * (states[node] + y * b) / spacing[k] + below[k]
            first = math.floor(centre) - band // 2 + 1
            scale = discount / _gaussian_taps(centre - first, deviation, bend, taps)
            starts[node] = start = min(max(first, 0), count - band)
            if start == first:
                for tap in range(band):
                    weights[node, tap] = scale * taps[tap]
            else:  # beyond the grid's ends, values are extended flat
                for tap in range(band):
                    weights[node, min(max(first + tap - start, 0), band - 1)] += scale * taps[tap]
            discount *= falling
    return states, starts, weights


@inlined
def _gaussian_taps(mean: float, deviation: float, bend: float, taps: Array) -> float:
    """Weights on 0, 1, 2, ... with this mean and deviation, and their sum. `bend` is exp(-1 / deviation^2)."""
    if deviation < 0.85:  # too narrow to sample: three nodes match the two moments
        nearest = round(mean)
        gap = mean - nearest
        second = deviation * deviation + gap * gap
        for tap in range(len(taps)):
            taps[tap] = 0.0
        taps[nearest - 1], taps[nearest], taps[nearest + 1] = (
            (second - gap) / 2,
            1 - second,
            (second + gap) / 2,
        )
        weights = 1.0
    else:
        weight, weights, ratio = 1.0, 0.0, math.exp((mean - 0.5) / deviation**2)
        for tap in range(len(taps)):
            taps[tap] = weight
            weights += weight
            weight *= ratio
            ratio *= bend
    return weights


@kernel
def roll_back(lattice: Lattice, k: int, discount: float, later: Array, earlier: Array) -> None:
    """Discounted expectations on date k of the columns of `later`, which is on date k + 1.

    Rows are nodes, and the number of columns is a multiple of `WIDTH`.
    """
    starts, weights, first = lattice.starts, lattice.weights, lattice.offsets[k]
    columns, pairs = later.shape[1], lattice.bands[k] // 2
    for node in range(first, lattice.offsets[k + 1]):
        for c in range(0, columns, WIDTH):
            at, tap = starts[node] * columns + c, node * weights.shape[1]
            even = odd = spread(0.0)
            for _ in range(pairs):
                even += item(weights, tap) * load(later, at)
                odd += item(weights, tap + 1) * load(later, at + columns)
                at, tap = at + 2 * columns, tap + 2
            store(earlier, (node - first) * columns + c, discount * (even + odd))


@kernel
def roll_back_pair(
    lattice: Lattice,
    k: int,
    discounts: tuple[float, float],
    later: tuple[Array, Array],
    earlier: tuple[Array, Array],
) -> None:
    """`roll_back` of two matrices of one shape. Sharing the weights keeps the processor twice as busy."""
    starts, weights, first = lattice.starts, lattice.weights, lattice.offsets[k]
    (one, other), (new_one, new_other) = later, earlier
    columns, pairs = one.shape[1], lattice.bands[k] // 2
    for node in range(first, lattice.offsets[k + 1]):
        for c in range(0, columns, WIDTH):
            at, tap = starts[node] * columns + c, node * weights.shape[1]
            even = odd = other_even = other_odd = spread(0.0)
            for _ in range(pairs):
                even += item(weights, tap) * load(one, at)
                other_even += item(weights, tap) * load(other, at)
                odd += item(weights, tap + 1) * load(one, at + columns)
                other_odd += item(weights, tap + 1) * load(other, at + columns)
                at, tap = at + 2 * columns, tap + 2
            store(new_one, (node - first) * columns + c, discounts[0] * (even + odd))
            store(new_other, (node - first) * columns + c, discounts[1] * (other_even + other_odd))


@kernel
def roll_on(lattice: Lattice, k: int, discount: float, earlier: Array, later: Array) -> None:
    """The transpose of `roll_back`: state prices on date k + 1 from those on date k."""
    starts, weights, first = lattice.starts, lattice.weights, lattice.offsets[k]
    columns, band = earlier.shape[1], lattice.bands[k]
    for at in range(0, (lattice.offsets[k + 2] - lattice.offsets[k + 1]) * columns, WIDTH):
        store(later, at, spread(0.0))
    for node in range(first, lattice.offsets[k + 1]):
        for c in range(0, columns, WIDTH):
            at, prices = starts[node] * columns + c, discount * load(earlier, (node - first) * columns + c)
            for tap in range(node * weights.shape[1], node * weights.shape[1] + band):
                store(later, at, load(later, at) + item(weights, tap) * prices)
                at += columns


@kernel
def roll_forward(lattice: Lattice, k: int, earlier: Array) -> Array:
    """Risk-neutral probabilities on date k + 1 from those on date k, in columns as for `roll_back`."""
    scaled = aligned(len(earlier), earlier.shape[1])
    for j in range(len(earlier)):
        scale = 1 / lattice.weights[lattice.offsets[k] + j].sum()
        for c in range(earlier.shape[1]):
            scaled[j, c] = scale * earlier[j, c]
    later = aligned(lattice.offsets[k + 2] - lattice.offsets[k + 1], earlier.shape[1])
    roll_on(lattice, k, 1.0, scaled, later)
    return later
