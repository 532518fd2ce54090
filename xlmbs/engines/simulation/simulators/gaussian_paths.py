"""Exact simulation of the Gaussian model: any step is drawn from its true distribution."""

from dataclasses import dataclass

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import WIDTH, aligned, exponential, item, load, singles, spread, store, width
from xlmbs.engines.paths import Request, Simulator
from xlmbs.engines.simulation.simulators.gaussian_shortcuts import GaussianShortcuts
from xlmbs.engines.simulation.simulators.gaussian_steps import GaussianSteps, zero_bonds
from xlmbs.rates.gaussian import GaussianModel


@dataclass(frozen=True, eq=False)
class GaussianPaths:
    steps: GaussianSteps
    states: Array  # by date, factor and path
    deflators: Array

    def portfolios(self, maturities: Array, weights: Array) -> Array:
        return _portfolios(self.states, self.steps.exponents(maturities), weights)


def simulator(model: GaussianModel, request: Request) -> Simulator:
    steps, times = GaussianSteps(model, request), request.times

    def block(number: int) -> GaussianPaths:
        states, deflators = _evolve(
            steps.fading, steps.loadings, steps.drifts, steps.roots, steps.draws(number)
        )
        if request.measure == "forward":
            states = _under_last_forward_measure(
                model, times, steps.variances, steps.fading, steps.drifts, states
            )
            last = np.full((len(times), 1), times[-1])
            deflators = 1 / _portfolios(states, steps.exponents(last), np.ones_like(last))
        if request.single:
            states, deflators = singles(states), singles(deflators)
        return GaussianPaths(steps, states, deflators)

    size = (4 if request.single else 8) * len(times) * (model.factors + 1) * request.points
    shortcuts = GaussianShortcuts(steps) if request.single and request.measure == "rolling" else None
    return Simulator(block, curve_free=True, bytes_a_block=size, shortcuts=shortcuts)


def _under_last_forward_measure(
    model: GaussianModel, times: Array, variances: Array, fading: Array, drifts: Array, states: Array
) -> Array:
    """Return the states under the forward measure of the last date T, where their mean is -y(t) B(T - t)."""
    mean = np.zeros(model.factors)
    shifts = -(variances @ model.loadings(times[-1] - times)[:, :, None])
    for k in range(len(times)):
        mean = fading[k] * mean + drifts[k, :-1]
        shifts[k, :, 0] -= mean
    return states + shifts


@kernel
def _evolve(fading: Array, loadings: Array, drifts: Array, roots: Array, draws: Array) -> tuple[Array, Array]:
    """Return the states by date, factor and path, and the deflators by date and path."""
    steps, sources, points = draws.shape
    count = fading.shape[1]
    states = aligned(steps * count, points).reshape(steps, count, points)
    deflators = np.empty((steps, points))
    integrals = np.zeros(points)
    for k in range(steps):
        for p in range(0, points, WIDTH):
            integral = load(integrals, p)
            for i in range(count + 1):
                move = spread(drifts[k, i])
                for j in range(sources):
                    move += item(roots, (k * (count + 1) + i) * sources + j) * load(
                        draws, (k * sources + j) * points + p
                    )
                if i == count:
                    integral += move
                else:
                    before = load(states, ((k - 1) * count + i) * points + p) if k else spread(0.0)
                    integral += loadings[k, i] * before
                    store(states, (k * count + i) * points + p, fading[k, i] * before + move)
            store(integrals, p, integral)
            store(deflators, k * points + p, exponential(0.0 - integral))
    return states, deflators


@kernel
def _portfolios(states: Array, exponents: Array, weights: Array) -> Array:
    """Return the weighted sum of each date's zero bonds over their forward prices, by date and path."""
    points, rounded = states.shape[2], exponents.astype(states.dtype)
    values = aligned(len(exponents), points, states.dtype)
    values[:] = 0.0
    for k in range(len(exponents)):
        for m in range(exponents.shape[1]):
            weight = weights[k, m]
            for p in range(0, points if weight else 0, width(states)):
                at = k * points + p
                store(values, at, load(values, at) + weight * zero_bonds(states, rounded, k, m, p))
    return values
