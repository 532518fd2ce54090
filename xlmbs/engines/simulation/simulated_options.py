"""European options by simulation (FH 7.1.2), with the underlying swap as the control variate."""

from collections.abc import Sequence

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.threads import parallel_map
from xlmbs.engines.paths import Request, Simulate
from xlmbs.engines.pricer import Settings
from xlmbs.engines.simulation.simulators.normals import block_layout
from xlmbs.products.swaption import RateOption
from xlmbs.rates.model import RateModel

DEFAULT_PATHS = 16384


def simulated_premium(
    simulate: Simulate, model: RateModel, options: Sequence[RateOption], settings: Settings
) -> tuple[float, float]:
    """Return the total premium of the options, which must be in order of expiry, and its standard error."""
    premiums = simulated_premiums(simulate, model, options, settings, together=True)
    return max(float(premiums.mean()), 0.0), float(premiums.std(ddof=1) / np.sqrt(len(premiums)))


def simulated_premiums(
    simulate: Simulate,
    model: RateModel,
    options: Sequence[RateOption],
    settings: Settings,
    together: bool = False,
) -> Array:
    """Return each block of paths' estimate of each option's premium, or of their sum if `together`."""
    maturities, values = np.zeros((2, len(options), max(len(option.times) for option in options)))
    for row, option in enumerate(options):
        maturities[row] = option.expiry
        maturities[row, : len(option.times)] = option.times
        values[row, : len(option.times)] = (
            option.amounts * model.curve.discount(option.times) * (1 if option.payer else -1)
        )
    count, points = block_layout(settings.paths or DEFAULT_PATHS)
    expiries = floats([option.expiry for option in options])
    draw = simulate(model, Request(expiries, settings.seed, points, len(options))).block

    def moments(block: int) -> Array:
        paths = draw(block)
        swaps = paths.deflators * paths.portfolios(maturities, values)
        payoff, control = np.maximum(swaps, 0), swaps - values.sum(axis=1, keepdims=True)
        if together:
            payoff, control = payoff.sum(axis=0, keepdims=True), control.sum(axis=0, keepdims=True)
        return np.mean([payoff, control, payoff * control, control * control], axis=2)

    by_block = np.stack(parallel_map(moments, range(count)), axis=1)
    payoff, control, cross, square = by_block.mean(axis=1)
    variance = square - control**2
    slope = np.where(variance > 1e-24, (cross - payoff * control) / np.maximum(variance, 1e-24), 0.0)
    return floats(by_block[0] - slope * by_block[1])
