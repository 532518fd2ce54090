"""Simulation of the discrete HJM model (Espinoza 2.2.9 and 2.2.10).

Maturities are cut into buckets of the model's step, each with one volatility. With S(T) the integral of
the volatility up to T, a step adds S(T)^2 / 2 to the integral of the forward rates, which is the exact
discrete drift. Within a bucket that drift is linear in maturity, so each bucket carries a level and a
slope, and bonds that end between the nodes are martingales too.

The curves would fill the memory, so a block keeps only its draws and evolves again for each question.
A forward rate never depends on later ones, so the answers agree however far each looks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import require
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import WIDTH, Lanes, exponential, item, larger, load, smaller, spread, store
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import remembered
from xlmbs.engines.paths import Request, Simulator
from xlmbs.engines.simulation.simulators.short_steps import Steps
from xlmbs.rates.hjm import HjmModel

MAX_VOLS = 20_000_000
_NONE, _FORWARD, _SHORT_RATE = range(3)


class _Buckets(NamedTuple):
    width: float
    forwards: Array  # today's forward rate in each bucket, plus the model's shift
    deviations: Array  # the standard deviation of a move at a level of one, by step, factor and bucket
    starts: Array
    ends: Array
    numeraires: Array
    driver: int
    power: float
    cap: float


def _buckets(model: HjmModel, steps: Steps, count: int) -> _Buckets:
    require(
        len(steps.ends) * count * model.factors <= MAX_VOLS,
        "the simulation has too many steps and maturities; use fewer dates, fewer factors or a longer step",
    )
    nodes = model.step * np.arange(count + 1.0)
    ends = steps.ends[:, None]
    middles = (np.maximum(nodes[:-1], ends) + np.maximum(nodes[1:], ends)) / 2
    shapes = model.shapes((steps.starts[:, None] + ends) / 2, middles)
    deviations = shapes * np.sqrt(model.variances(steps.starts, steps.ends))[:, None, None]
    return _Buckets(
        model.step,
        model.forwards(nodes) + model.shift,
        np.ascontiguousarray(deviations.mT),
        steps.starts,
        steps.ends,
        steps.numeraires,
        {"none": _NONE, "forward": _FORWARD, "short_rate": _SHORT_RATE}[model.driver],
        model.power,
        model.cap,
    )


@dataclass(frozen=True, eq=False)
class HjmPaths:
    steps: Steps
    width: float
    buckets: Callable[[int], _Buckets]
    draws: Array

    @lazy
    def deflators(self) -> Array:
        nothing = np.zeros((len(self.steps.taken), 0))
        return self._evolved(nothing, nothing)[1]

    def portfolios(self, maturities: Array, weights: Array) -> Array:
        return self._evolved(maturities, weights)[0]

    def _evolved(self, maturities: Array, weights: Array) -> tuple[Array, Array]:
        """Return the portfolios' values and the deflators, each by date and path, from a new pass over the draws."""
        times = self.steps.request.times
        if not len(weights):
            return np.zeros((0, self.draws.shape[2])), np.zeros((0, self.draws.shape[2]))
        dates = times[: len(weights)]
        maturities = np.ascontiguousarray(np.maximum(maturities, dates[:, None]))
        reach = times[-1] if self.steps.request.measure == "forward" else dates[-1]
        buckets = self.buckets(int(maturities.max(initial=reach) / self.width) + 2)
        return _evolve(
            buckets, dates, self.steps.taken, self.draws, maturities, np.ascontiguousarray(weights)
        )


def simulator(model: HjmModel, request: Request) -> Simulator:
    steps = Steps.of(request, model.step)
    buckets = remembered(4)(partial(_buckets, model, steps))
    return Simulator(
        lambda number: HjmPaths(steps, model.step, buckets, steps.draws(number, model.factors)),
        curve_free=model.driver == "none",
        bytes_a_block=8 * request.points * (len(steps.ends) * model.factors + len(request.times)),
    )


@inlined
def _bucket_integral(moves: Array, slopes: Array, j: int, low: float, high: float) -> Lanes:
    """Return the integral of the forward rates' move in bucket j, between two distances from its middle."""
    return (high - low) * (load(moves, j * WIDTH) + load(slopes, j * WIDTH) * ((low + high) / 2))


@kernel
def _evolve(
    buckets: _Buckets, dates: Array, taken: Integers, draws: Array, maturities: Array, weights: Array
) -> tuple[Array, Array]:
    """Return the portfolios' values and the deflators, each by date and path."""
    width, points = buckets.width, draws.shape[2]
    values, deflators = np.empty((len(dates), points)), np.empty((len(dates), points))
    size = len(buckets.forwards) * WIDTH
    moves, slopes, levels, integrals = np.empty(size), np.empty(size), np.ones(size), np.empty(size)
    for p in range(0, points, WIDTH):
        moves[:], slopes[:] = 0.0, 0.0
        log_deflator = spread(0.0)
        for date, time in enumerate(dates):
            for k in range(taken[date - 1] if date else 0, taken[date]):
                start, end = buckets.starts[k], buckets.ends[k]
                for j in range(int(start / width), int(end / width) + 1):
                    middle = (j + 0.5) * width
                    low, high = max(start - middle, -width / 2), min(end - middle, width / 2)
                    log_deflator -= _bucket_integral(moves, slopes, j, low, high)
                if buckets.driver != _NONE:
                    _set_levels(buckets, start, moves, slopes, levels)
                log_deflator += _shock(buckets, k, draws, p, levels, moves, slopes)
            store(deflators, date * points + p, exponential(log_deflator))
            first = known = int(time / width)
            store(
                integrals,
                first * WIDTH,
                _bucket_integral(moves, slopes, first, time - (first + 0.5) * width, -width / 2),
            )
            value = spread(0.0)
            for bond in range(weights.shape[1]):
                if weights[date, bond] != 0:
                    j = int(maturities[date, bond] / width)
                    while known < j:
                        whole = load(integrals, known * WIDTH) + width * load(moves, known * WIDTH)
                        known += 1
                        store(integrals, known * WIDTH, whole)
                    rest = _bucket_integral(
                        moves, slopes, j, -width / 2, maturities[date, bond] - (j + 0.5) * width
                    )
                    value += weights[date, bond] * exponential(0.0 - load(integrals, j * WIDTH) - rest)
            store(values, date * points + p, value)
    return values, deflators


@inlined
def _set_levels(buckets: _Buckets, time: float, moves: Array, slopes: Array, levels: Array) -> None:
    """Fill `levels` with what multiplies each bucket's volatility: its forward rate, or a power of the short rate."""
    first = int(time / buckets.width)
    if buckets.driver == _FORWARD:
        for j in range(first, len(buckets.forwards)):
            rate = item(buckets.forwards, j) + load(moves, j * WIDTH)
            store(levels, j * WIDTH, smaller(larger(rate, 0.0), buckets.cap))
        return
    for at in range(first * WIDTH, (first + 1) * WIDTH):
        short = buckets.forwards[first] + moves[at] + slopes[at] * (time - (first + 0.5) * buckets.width)
        levels[at] = min(max(short, 0.0), buckets.cap) ** buckets.power
    for j in range(first + 1, len(buckets.forwards)):
        store(levels, j * WIDTH, load(levels, first * WIDTH))


@inlined
def _shock(
    buckets: _Buckets, k: int, draws: Array, p: int, levels: Array, moves: Array, slopes: Array
) -> Lanes:
    """Move the forward rates beyond step k's end, and return what the numeraire adds to the log deflator."""
    width, deviations = buckets.width, buckets.deviations
    _, factors, count = deviations.shape
    end, numeraire = buckets.ends[k], buckets.numeraires[k]
    first = int(end / width)
    change = spread(0.0)
    for factor in range(factors):
        row = (k * factors + factor) * count
        # S starts below zero at the first bucket's node, so as to be zero at the step's end.
        opening = item(deviations, row + first) * load(levels, first * WIDTH) * (first * width - end)
        risk, last = opening, max(int(numeraire / width), first)
        for j in range(first, last + 1):
            length = width if j < last else numeraire - j * width
            risk += item(deviations, row + j) * length * load(levels, j * WIDTH)
        draw = load(draws, (k * factors + factor) * draws.shape[2] + p)
        change += risk * (draw - 0.5 * risk)
        push = opening + draw - risk
        for j in range(first, count):
            deviation = item(deviations, row + j) * load(levels, j * WIDTH)
            store(moves, j * WIDTH, load(moves, j * WIDTH) + deviation * (push + deviation * (width / 2)))
            store(slopes, j * WIDTH, load(slopes, j * WIDTH) + deviation * deviation)
            push += deviation * width
    return change
