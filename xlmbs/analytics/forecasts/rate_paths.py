"""Simulated rates, for fans and for users' own calculations."""

from typing import Literal

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.errors import require
from xlmbs.core.threads import parallel_map
from xlmbs.engines.catalogue import simulator
from xlmbs.engines.paths import Measure, Paths, Request
from xlmbs.engines.simulation.simulators.normals import block_layout
from xlmbs.rates.model import RateModel

RateKind = Literal["zero", "swap", "discount"]

MAX_VALUES = 20_000_000
INSTANT = 1e-4  # years: the tenor that stands for the short rate


def simulate_rates(
    model: RateModel, times: Array, kind: RateKind, tenor: float, measure: Measure, paths: int, seed: int
) -> Array:
    """By time and path: a continuous zero rate, an annual par rate, or the discount factor along the path."""
    require(len(times) * paths <= MAX_VALUES, f"dates x paths may be at most {MAX_VALUES:,}")
    count, points = block_layout(paths)
    draw = simulator(model, Request(times, seed, points, min(len(times), 128), measure)).block
    curve, tenor = model.curve, max(tenor, INSTANT)
    starts = times[:, None]

    def bonds(block: Paths, tenors: Array, amounts: Array) -> Array:
        return block.portfolios(
            starts + tenors, amounts * curve.discount(starts + tenors) / curve.discount(starts)
        )

    def rates(number: int) -> Array:
        block = draw(number)
        if kind == "discount":
            return block.deflators * curve.discount(starts)
        last = bonds(block, np.array([tenor]), np.ones(1))
        if kind == "zero":
            return -np.log(last) / tenor
        ends = np.arange(tenor, 1e-9, -1.0)[::-1]
        return (1 - last) / bonds(block, ends, np.diff(ends, prepend=0.0))

    return np.concatenate(parallel_map(rates, range(count)), axis=1)[:, :paths]
