"""The Gaussian simulation's `Shortcuts`, under the rolling measure. `to_x` is the derivative to x."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import (
    FLOAT32,
    SINGLES,
    aligned,
    item,
    like,
    load,
    store,
    total,
)
from xlmbs.engines.paths import Holding
from xlmbs.engines.simulation.simulators.gaussian_steps import GaussianSteps, zero_bonds
from xlmbs.rates.model import LONG_RATE


@dataclass(frozen=True)
class GaussianShortcuts:
    steps: GaussianSteps

    def deflated(self, paths: Any, maturities: Array, weights: Array, others: Array) -> tuple[Array, Array]:
        return _deflated(paths.states, paths.deflators, self.steps.exponents(maturities), weights, others)

    def backwards(self, paths: Any, holdings: Sequence[Holding]) -> list[Array]:
        steps, dates, found = self.steps, max(len(each.weights) for each in holdings), []
        to_states, to_variances = np.zeros_like(paths.states[:dates]), np.zeros_like(steps.variances[:dates])
        to_logs = np.zeros_like(paths.deflators[:dates])
        for maturities, weights, to_deflated in holdings:
            exponents, to_values = steps.exponents(maturities), to_deflated * paths.deflators[: len(weights)]
            found.append(
                _portfolios_backwards(paths.states, exponents, weights, to_values, to_states, to_logs)
            )
            loadings = exponents[:, :, :-1]
            to_variances[: len(weights)] -= (loadings.mT * (weights * found[-1])[:, None]) @ loadings / 2
        to_drifts, to_noise = _evolve_backwards(
            steps.fading, steps.loadings, steps.drifts, paths.states, to_states, to_logs
        )
        through_y = _variances_backwards(
            steps.fading, steps.loadings, steps.variances, to_drifts, to_variances
        )
        return [*found, to_noise / 2 + through_y]

    def to_variance(self, by_step: Array) -> Callable[[Array], Array]:
        """Return a function that sums the derivatives `by_step` over the periods between given times.

        A step that lies in two periods is split in proportion to the long rate's variance in each.
        """
        model, ends = self.steps.model, np.append(0.0, self.steps.request.times[: len(by_step)])
        times = np.union1d(ends, np.minimum(model.breaks, ends[-1]))
        rates = np.sum((model.loadings(LONG_RATE) @ model.sigmas) ** 2, axis=1)[
            model.breaks.searchsorted(times[1:])
        ]
        variances = np.append(0.0, np.cumsum(rates * np.diff(times)))
        so_far = np.interp(variances, np.interp(ends, times, variances), np.append(0.0, np.cumsum(by_step)))
        return lambda edges: np.diff(np.interp(edges, times, so_far))


@kernel
def _deflated(
    states: Array, deflators: Array, exponents: Array, weights: Array, others: Array
) -> tuple[Array, Array]:
    """Return the deflated values of two portfolios of the same zero bonds, each by date and path."""
    (dates, bonds), points, rounded = weights.shape, states.shape[2], exponents.astype(FLOAT32)
    first, second = weights.astype(FLOAT32), others.astype(FLOAT32)
    firsts, seconds = aligned(dates, points, FLOAT32), aligned(dates, points, FLOAT32)
    for k in range(dates):
        for p in range(0, points, SINGLES):
            one = other = like(states, 0.0)
            for m in range(bonds):
                prices = zero_bonds(states, rounded, k, m, p)
                one, other = (
                    one + item(first, k * bonds + m) * prices,
                    other + item(second, k * bonds + m) * prices,
                )
            store(firsts, k * points + p, one * load(deflators, k * points + p))
            store(seconds, k * points + p, other * load(deflators, k * points + p))
    return firsts, seconds


@kernel
def _portfolios_backwards(
    states: Array, exponents: Array, weights: Array, to_values: Array, to_states: Array, to_logs: Array
) -> Array:
    """Return the derivatives to a portfolio's weights, given those to its values.

    Those to the states are added to `to_states`, and those to the logs of the values to `to_logs`.
    """
    (count, points), rounded = states.shape[1:], exponents.astype(FLOAT32)
    to_weights, by_bond = np.empty(weights.shape), aligned(weights.shape[1], points, FLOAT32)
    for k in range(len(weights)):
        for m, weight in enumerate(weights[k]):
            summed = like(states, 0.0)
            for p in range(0, points, SINGLES):
                to_weight = load(to_values, k * points + p) * zero_bonds(states, rounded, k, m, p)
                summed += to_weight
                store(by_bond, m * points + p, weight * to_weight)
                store(to_logs, k * points + p, load(to_logs, k * points + p) + weight * to_weight)
            to_weights[k, m] = total(summed)
        for p in range(0, points, SINGLES):
            for i in range(count):
                to_state = load(to_states, (k * count + i) * points + p)
                for m in range(len(by_bond)):
                    to_state += item(rounded, (k * len(by_bond) + m) * (count + 1) + i) * load(
                        by_bond, m * points + p
                    )
                store(to_states, (k * count + i) * points + p, to_state)
    return to_weights


@kernel
def _evolve_backwards(
    fading: Array, loadings: Array, drifts: Array, states: Array, to_states: Array, to_log_deflators: Array
) -> tuple[Array, Array]:
    """Return the derivatives to each step's drifts, and to the log of the size of its random move."""
    steps, count, points = to_states.shape
    to_drifts, to_noise, zero = np.empty((steps, count + 1)), np.zeros(steps), like(states, 0.0)
    later, to_integral = np.zeros_like(to_states[0]), np.zeros(points, FLOAT32)
    for k in range(steps - 1, -1, -1):
        to_integral -= to_log_deflators[k]
        to_drifts[k, count] = to_integral.sum()
        for i in range(count):
            kept, loading, drift, to_drift, to_size = fading[k, i], loadings[k, i], drifts[k, i], zero, zero
            for p in range(0, points, SINGLES):
                at = (k * count + i) * points + p
                to_state = load(to_states, at) + load(later, i * points + p)
                before = load(states, at - count * points) if k else zero
                to_drift += to_state
                to_size += to_state * (load(states, at) - kept * before - drift)
                store(later, i * points + p, kept * to_state + loading * load(to_integral, p))
            to_drifts[k, i] = total(to_drift)
            to_noise[k] += total(to_size)
    return to_drifts, to_noise


@kernel
def _variances_backwards(
    fading: Array, loadings: Array, variances: Array, to_drifts: Array, to_variances: Array
) -> Array:
    """Return the derivatives to the log of each step's covariance, through its part in y on that date and later."""
    steps, count, _ = to_variances.shape
    by_step = np.zeros(steps)
    for i in range(count):
        for j in range(count):
            later = 0.0
            for k in range(steps - 1, -1, -1):
                to_y, kept = to_variances[k, i, j] + later, fading[k, i] * fading[k, j]
                by_step[k] += to_y * (variances[k, i, j] - (kept * variances[k - 1, i, j] if k else 0.0))
                to_pull = to_drifts[k, i] * fading[k, i] + to_drifts[k, count] * loadings[k, i] / 2
                later = kept * to_y + to_pull * loadings[k, j]
    return by_step
