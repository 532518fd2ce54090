"""Simulation of the CIR model by Andersen's quadratic-exponential scheme.

Each step has the exact mean and variance under its measure, never goes below zero, and takes one normal
draw, so it keeps the Sobol points and the common random numbers of the other models.
"""

import math
from dataclasses import dataclass

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.errors import require
from xlmbs.core.jit import kernel
from xlmbs.engines.paths import Request, Simulator
from xlmbs.engines.simulation.simulators.normals import normals
from xlmbs.rates.cir import CirModel

LONGEST_STEP = 0.27  # years: a quarter is one step
RISK_NEUTRAL_STEP = 0.09  # shorter, as the short rate is integrated by the trapezoid rule
SPAN = 128


@dataclass(frozen=True, eq=False)
class CirPaths:
    model: CirModel
    times: Array
    states: Array  # by date and path
    deflators: Array

    def portfolios(self, maturities: Array, weights: Array) -> Array:
        return _portfolios(self.model, self.times[: len(maturities)], self.states, maturities, weights)


def _portfolios(model: CirModel, times: Array, states: Array, maturities: Array, weights: Array) -> Array:
    starts = times[:, None]
    levels, loadings = model.bond_terms(starts, maturities)
    scaled = weights * np.exp(levels - model.log_discount(maturities) + model.log_discount(starts))
    values = np.zeros_like(states[: len(times)])
    for weight, loading in zip(scaled.T, loadings.T, strict=True):
        values += weight[:, None] * np.exp(-loading[:, None] * states[: len(times)])
    return values


def simulator(model: CirModel, request: Request) -> Simulator:
    times, measure = request.times, request.measure
    longest = min(RISK_NEUTRAL_STEP if measure == "risk_neutral" else LONGEST_STEP, 0.3 / model.speed)
    dates = np.append(0.0, times)
    last_steps = np.cumsum(np.maximum(np.ceil(np.diff(dates) / longest), 1).astype(np.int64))
    require(last_steps[-1] <= 10_000, "CIR would need more than 10,000 steps; use fewer or earlier dates")
    grid = np.interp(np.arange(last_steps[-1] + 1), np.append(0, last_steps), dates)
    starts, ends = grid[:-1], grid[1:]
    step = model.transition(starts, ends, {"rolling": ends, "forward": times[-1]}.get(measure))
    levels, loadings = (terms[:, None] for terms in model.bond_terms(starts, ends))
    log_discounts = model.log_discount(times)[:, None]

    def block(number: int) -> CirPaths:
        draws = normals(request.seed, number, request.points, 1, len(ends), SPAN)[:, 0]
        fine = _evolve(model.short_rate, *step, draws)
        states = fine[last_steps]
        if measure == "forward":
            last = np.full((len(times), 1), times[-1])
            return CirPaths(
                model, times, states, 1 / _portfolios(model, times, states, last, np.ones_like(last))
            )
        if measure == "rolling":
            growth = loadings * fine[:-1] - levels
        else:
            growth = (ends - starts)[:, None] * (fine[:-1] + fine[1:]) / 2
        return CirPaths(model, times, states, np.exp(-growth.cumsum(axis=0)[last_steps - 1] - log_discounts))

    return Simulator(block, curve_free=True, bytes_a_block=16 * len(times) * request.points)


@kernel
def _evolve(first: float, floors: Array, fading: Array, scales: Array, draws: Array) -> Array:
    """Return the short rate today and after each step, by step and path."""
    steps, points = draws.shape
    states = np.full((steps + 1, points), first)
    for k in range(steps):
        for p in range(points):
            kept = fading[k] * states[k, p]
            mean, variance = floors[k] + kept, scales[k] * (2 * floors[k] + 4 * kept)
            if variance <= 1.5 * mean * mean:  # the square of a normal
                centre = math.sqrt(mean * mean - variance / 2)
                spread = variance / (2 * (mean + centre)) if variance else 0.0
                states[k + 1, p] = (math.sqrt(centre) + math.sqrt(spread) * draws[k, p]) ** 2
            else:  # zero, or exponential
                positive = 2 * mean * mean / (mean * mean + variance)
                tail = math.erfc(draws[k, p] * math.sqrt(0.5)) / 2
                states[k + 1, p] = mean / positive * math.log(positive / tail) if tail < positive else 0.0
    return states
