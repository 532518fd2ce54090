"""Hull and White's trinomial trees: the textbook ones to look at, and one through any dates to price on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array, Integers, decay_integral, floats
from xlmbs.core.errors import require
from xlmbs.core.jit import kernel
from xlmbs.engines.induction.lattices.diffusions import GaussianDiffusion
from xlmbs.engines.induction.lattices.transitions import Transition, check_work, even_grids
from xlmbs.rates.gaussian import GaussianModel

NEAREST = 0.5
# Branching turns inward at the first node where it can: (3 - sqrt 6) / 3 of a cell, rounded up.
EARLIEST = 0.184
MAX_NODES = 200_000


class Level(NamedTuple):
    """The nodes of one date, lowest first. Each rate holds for one step."""

    nodes: Integers
    rates: Array
    state_prices: Array
    middles: Integers  # the node of the next date that the middle branch reaches
    probabilities: Array  # down, middle, up
    drift: float  # beta in the regular tree, theta in the irregular


def branches(means: Array, variance: float, turn: float = NEAREST) -> tuple[Integers, Array]:
    """Middle nodes and the probabilities that match two moments, which are in cells of the next date.

    The middle node lies at most `turn` cells further from node zero than the mean.
    """
    middles = np.sign(means) * np.ceil(np.abs(means) + turn - 1 - 1e-12)
    gap = means - middles
    second = variance + gap * gap
    return middles.astype(np.int64), np.column_stack([(second - gap) / 2, 1 - second, (second + gap) / 2])


def textbook_tree(model: GaussianModel, step: float, steps: int, regular: bool) -> list[Level]:
    """Lyuu's trees, with the drift and variance of a step to first order.

    The regular tree (1994) is built around zero and then shifted by beta on each date, and reprices the
    curve exactly. The irregular one (1993) has fixed rates and solves for theta, which it does only nearly.
    """
    kappa, times = float(model.decays[0]), floats(step * np.arange(steps + 3))
    require(
        kappa * step <= 1, "kappa x step is above 1, so rates would overshoot their mean; shorten the step"
    )
    variances = _mean_variances(model, times)
    require(np.all(variances > 0), "a tree needs a sigma above zero")
    cells = np.sqrt(3 * variances * step)
    logs = -np.log(model.curve.discount(times))
    first_rate = logs[1] / step
    nodes, prices, levels, count = np.zeros(1, dtype=np.int64), np.ones(1), [], 0
    for i in range(steps + 1):
        heights = nodes * cells[max(i - 1, 0)]
        if regular:
            drift = (logs[i + 1] + math.log(prices @ np.exp(-heights * step))) / step
            rates, means = drift + heights, heights * (1 - kappa * step)
        else:
            rates = first_rate + heights
            two_steps = prices @ np.exp(-rates * step * (2 - kappa * step))
            drift = (logs[i + 2] + math.log(two_steps)) / step**2 + variances[i] * step / 2
            means = heights + (drift - kappa * rates) * step
        targets = means / cells[i]
        count += np.ptp(targets) + 3
        require(count <= MAX_NODES, f"the tree would have more than {MAX_NODES:,} nodes; use fewer steps")
        middles, probabilities = branches(targets, 1 / 3, EARLIEST if regular else NEAREST)
        levels.append(Level(nodes, rates, prices, middles, probabilities, drift))
        flows = (prices * np.exp(-rates * step))[:, None] * probabilities
        nodes = np.arange(middles.min() - 1, middles.max() + 2)
        prices = floats(np.bincount((middles[:, None] + [-1, 0, 1] - nodes[0]).ravel(), flows.ravel()))
    return levels


def _mean_variances(model: GaussianModel, times: Array) -> Array:
    """The constant sigma squared that gives each step its variance."""
    spans = decay_integral(2 * model.decays[0], np.diff(times))
    return model.covariance(times[:-1], times[1:])[:, 0, 0] / spans


def tree_transitions(
    diffusion: GaussianDiffusion, dates: Array, horizon: float, density: Array
) -> Iterator[Transition]:
    """Phase one of the regular tree, with its steps between two dates multiplied together.

    Steps have their exact mean and variance. Nodes lie sqrt(3) deviations of a step apart, so `density`
    nodes to the deviation between two dates take three times its square in steps.
    """
    kappa, spans = diffusion.kappa, np.diff(dates, prepend=0.0)
    counts = np.ceil(3 * density**2).astype(np.int64)
    steps = spans / counts
    variances = diffusion.variance(dates - spans, dates) * decay_integral(2 * kappa, steps)
    grids = even_grids(diffusion, dates, horizon, np.sqrt(3 * variances), density)
    check_work(grids, counts)
    earlier = np.zeros(1)
    for states, count, step, variance in zip(grids, counts, steps, variances, strict=True):
        cell, sources = states[1] - states[0], np.append(earlier, states)
        middles, probabilities = branches(
            (sources * math.exp(-kappa * step) - states[0]) / cell, variance / cell**2
        )
        weights = probabilities * np.exp(-sources * decay_integral(kappa, step))[:, None]
        yield Transition(states, _multiply(middles, weights, len(earlier), count))
        earlier = states


@kernel
def _multiply(middles: Integers, weights: Array, sources: int, steps: int) -> Array:
    """State prices by node and source. The first rows of the arguments branch from the sources."""
    count = len(middles) - sources
    prices = np.zeros((count, sources))
    for i in range(sources):
        for branch in range(3):  # beyond the outer nodes, values are extended flat
            prices[min(max(middles[i] + branch - 1, 0), count - 1), i] += weights[i, branch]
    for _ in range(steps - 1):
        later = np.zeros((count, sources))
        for j in range(count):
            for branch in range(3):
                target, source = later[min(max(middles[sources + j] + branch - 1, 0), count - 1)], prices[j]
                weight = weights[sources + j, branch]
                for i in range(sources):
                    target[i] += weight * source[i]
        prices = later
    return prices
