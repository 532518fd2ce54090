"""The pricing equation between two dates by Crank-Nicolson (Rode 3.4), as one matrix.

A decision leaves a jump in the values, which plain Crank-Nicolson turns into oscillations. So the first
step back from each date is two fully implicit half steps (Rannacher; Rode 5.3). Each date has its own
grid, and cubics carry the values to the grid of the date before.
"""

from collections.abc import Iterator

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import kernel
from xlmbs.engines.induction.lattices.diffusions import Diffusion
from xlmbs.engines.induction.lattices.transitions import Transition, check_work, even_grids


def pde_transitions(
    diffusion: Diffusion, dates: Array, horizon: float, density: Array
) -> Iterator[Transition]:
    starts = np.append(0.0, dates[:-1])
    grids = even_grids(diffusion, dates, horizon, diffusion.deviations(starts, dates) / density, density)
    counts = np.ceil(density * (2 + dates - starts)).astype(np.int64)
    check_work(grids, 3 * counts)
    earlier = np.full(1, diffusion.start)
    for states, start, end, count in zip(grids, starts, dates, counts, strict=True):
        times = np.linspace(start, end, count + 1)
        times = np.insert(times, count, (times[-2] + end) / 2)
        prices = _cubic_weights(states, earlier)
        _step_forward(
            prices,
            states,
            diffusion.drift(states),
            diffusion.shape(states),
            diffusion.variance(times[:-1], times[1:]),
            np.diff(times),
        )
        yield Transition(states, prices)
        earlier = states


@kernel
def _cubic_weights(states: Array, points: Array) -> Array:
    """By state and point: the weights of the cubic through the four nearest states, flat outside them all."""
    weights = np.zeros((len(states), len(points)))
    for i, unbounded in enumerate(points):
        point = min(max(unbounded, states[0]), states[-1])
        first = min(max(np.searchsorted(states, point) - 2, 0), len(states) - 4)
        for j in range(first, first + 4):
            weights[j, i] = 1.0
            for other in range(first, first + 4):
                if other != j:
                    weights[j, i] *= (point - states[other]) / (states[j] - states[other])
    return weights


@kernel
def _operator(states: Array, drifts: Array, variances: Array) -> tuple[Array, Array, Array]:
    """drift V' + variance V'' / 2 - x V, as weights on the node below, the node itself and the node above.

    At the ends there is no convexity, and the slope is one-sided. At a CIR rate of zero that is the equation.
    """
    cells, last = np.diff(states), len(states) - 1
    below, above = np.zeros(last + 1), np.zeros(last + 1)
    for j in range(1, last):
        down, up = cells[j - 1], cells[j]
        below[j] = (variances[j] - drifts[j] * up) / (down * (down + up))
        above[j] = (variances[j] + drifts[j] * down) / (up * (down + up))
    above[0], below[last] = max(drifts[0], 0.0) / cells[0], max(-drifts[last], 0.0) / cells[-1]
    return below, -below - above - states, above


@kernel
def _step_forward(
    prices: Array, states: Array, drifts: Array, shapes: Array, variances: Array, steps: Array
) -> None:
    """Carry state prices forward with the transposed scheme, whose implicit steps are therefore the last two.

    With M = 1 - L dt / 2, a Crank-Nicolson step is 2 / M - 1, so each kind of step is one tridiagonal solve.
    """
    count, sources = prices.shape
    solved, ratios = np.zeros((count + 2, sources)), np.zeros(count + 1)
    for n, step in enumerate(steps):
        implicit = n >= len(steps) - 2
        share, doubled, less = (step, 1.0, 0.0) if implicit else (step / 2, 2.0, 1.0)
        below, centre, above = _operator(states, drifts, variances[n] * shapes)
        for j in range(count):
            lower = -share * above[j - 1] if j else 0.0
            pivot = 1 / (1 - share * centre[j] - lower * ratios[j])
            ratios[j + 1] = -share * below[j + 1] * pivot if j < count - 1 else 0.0
            row, before, given = solved[j + 1], solved[j], prices[j]
            for i in range(sources):
                row[i] = (given[i] - lower * before[i]) * pivot + 1e-200  # keeps the tails from denormals
        for j in range(count - 1, -1, -1):
            row, after, given, ratio = solved[j + 1], solved[j + 2], prices[j], ratios[j + 1]
            for i in range(sources):
                row[i] -= ratio * after[i]
                given[i] = doubled * row[i] - less * given[i]
