"""Simulation of the Cheyette model with a smile. The state is x and the lower triangle of y."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array, Integers, decay_integral
from xlmbs.core.errors import require
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import WIDTH, exponential, item, larger, load, smaller, spread, store
from xlmbs.engines.paths import Request, Simulator
from xlmbs.engines.simulation.simulators.roots import ordered_roots
from xlmbs.engines.simulation.simulators.short_steps import Steps
from xlmbs.rates.cheyette import MAX_MULTIPLIER, SmileModel
from xlmbs.rates.gaussian import GaussianModel

LONGEST_STEP = 1 / 12
MAX_BLOCK_BYTES = 400_000_000


class _Moves(NamedTuple):
    """The coefficients of each step, for a path on which the volatility's multiplier is one."""

    fading: Array
    loadings: Array
    roots: Array
    covariances: Array
    numeraire_vols: Array  # by draw
    # The log volatility v's variance at the start, its fading, and its deviation over the step.
    vol_moves: Array


@dataclass(frozen=True, eq=False)
class SmilePaths:
    model: GaussianModel
    times: Array
    states: Array  # by date, variable and path
    deflators: Array

    def portfolios(self, maturities: Array, weights: Array) -> Array:
        tenors = maturities - self.times[: len(maturities), None]
        return _portfolios(self.states, self.model.loadings(tenors), np.ascontiguousarray(weights))


def simulator(model: SmileModel, request: Request) -> Simulator:
    gaussian, count = model.gaussian, model.factors
    size = 8 * len(request.times) * (1 + count * (count + 3) // 2) * request.points
    require(size <= MAX_BLOCK_BYTES, f"too many dates to simulate with {count} factors and a smile")
    steps = Steps.of(request, LONGEST_STEP)
    lengths, speed = steps.ends - steps.starts, model.vol_reversion
    covariances = gaussian.covariance(steps.starts, steps.ends)
    # The first draw, which gets the best Sobol dimensions, moves the 10-year bond.
    roots = ordered_roots(covariances, gaussian.loadings(10 * 0.5 ** np.arange(count)))
    moves = _Moves(
        np.exp(-np.outer(lengths, gaussian.decays)),
        gaussian.loadings(lengths),
        np.ascontiguousarray(roots),
        np.ascontiguousarray(covariances),
        np.einsum("ki,kij->kj", gaussian.loadings(steps.numeraires - steps.ends), roots, order="C"),
        np.column_stack(
            [
                model.vol_of_vol**2 * decay_integral(2 * speed, steps.starts),
                np.exp(-speed * lengths),
                model.vol_of_vol * np.sqrt(decay_integral(2 * speed, lengths)),
            ]
        ),
    )
    tilts = model.tilts

    def block(number: int) -> SmilePaths:
        states, deflators = _evolve(moves, tilts, steps.taken, steps.draws(number, count + 1))
        return SmilePaths(gaussian, request.times, states, deflators)

    return Simulator(block, curve_free=True, bytes_a_block=size)


@kernel
def _evolve(moves: _Moves, tilts: Array, taken: Integers, draws: Array) -> tuple[Array, Array]:
    """Return the states by date, variable and path, and the deflators by date and path.

    The second draw of a step moves the volatility, and the others move the rates.
    """
    fading, loadings, roots, covariances, numeraire_vols, vol_moves = moves
    _, sources, points = draws.shape
    count = sources - 1
    variables = count * (count + 3) // 2
    states, deflators = np.empty((len(taken), variables, points)), np.empty((len(taken), points))
    x, y, shocks = np.empty(count * WIDTH), np.empty(count * count * WIDTH), np.empty(count * WIDTH)
    for p in range(0, points, WIDTH):
        x[:], y[:] = 0.0, 0.0
        v = log_deflator = spread(0.0)
        for date in range(len(taken)):
            for k in range(taken[date - 1] if date else 0, taken[date]):
                local = spread(1.0)
                for i in range(count):
                    local += item(tilts, i) * load(x, i * WIDTH)
                m = smaller(larger(local, 0.0) * exponential(v - vol_moves[k, 0]), MAX_MULTIPLIER)
                v = vol_moves[k, 1] * v + vol_moves[k, 2] * load(draws, (k * sources + 1) * points + p)
                for j in range(count):
                    draw = load(draws, (k * sources + (j + 1 if j else 0)) * points + p)
                    risk = m * item(numeraire_vols, k * count + j)
                    log_deflator += risk * (draw - 0.5 * risk)
                    store(shocks, j * WIDTH, m * (draw - risk))
                for i in range(count):
                    row, fade = k * count + i, item(fading, k * count + i)
                    pull = shock = spread(0.0)
                    for j in range(count):
                        at = (i * count + j) * WIDTH
                        pull += load(y, at) * item(loadings, k * count + j)
                        shock += item(roots, row * count + j) * load(shocks, j * WIDTH)
                        kept = fade * item(fading, k * count + j) * load(y, at)
                        store(y, at, kept + m * m * item(covariances, row * count + j))
                    log_deflator -= item(loadings, row) * (load(x, i * WIDTH) + 0.5 * pull)
                    store(x, i * WIDTH, fade * (load(x, i * WIDTH) + pull) + shock)
            store(deflators, date * points + p, exponential(log_deflator))
            at = date * variables * points + p
            for i in range(count):
                store(states, at, load(x, i * WIDTH))
                for j in range(i + 1):
                    store(states, at + (j + 1) * points, load(y, (i * count + j) * WIDTH))
                at += (i + 2) * points
    return states, deflators


@kernel
def _portfolios(states: Array, loadings: Array, weights: Array) -> Array:
    """Return the weighted sum of each date's zero bonds over their forward prices, by date and path."""
    _, variables, points = states.shape
    values, slopes = np.zeros((len(weights), points)), np.empty(variables)
    for date, bond in zip(*np.nonzero(weights)):  # noqa: B905  numba has no strict
        b, n = loadings[date, bond], 0
        for i in range(len(b)):
            slopes[n] = b[i]
            for j in range(i + 1):
                slopes[n + 1 + j] = b[i] * b[j] * (0.5 if i == j else 1.0)
            n += i + 2
        for p in range(0, points, WIDTH):
            exponent = spread(0.0)
            for n in range(variables):
                exponent -= item(slopes, n) * load(states, (date * variables + n) * points + p)
            at = date * points + p
            store(values, at, load(values, at) + weights[date, bond] * exponential(exponent))
    return values
