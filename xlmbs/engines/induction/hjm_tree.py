"""The non-recombining tree of the HJM model (Lyuu).

A node holds a whole forward curve, and has one more branch than the model has factors, all equally likely.
The drift is the one that makes bonds martingales on these very branches, so the tree reprices the curve.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.errors import require
from xlmbs.products.swaption import RateOption
from xlmbs.rates.hjm import HjmModel

LEAVES = 2**14
MAX_FACTORS = 3
MAX_RATES = 40_000_000


@dataclass(frozen=True, eq=False)
class Level:
    """The nodes on one date. The children of a node are neighbours."""

    state_prices: Array
    forwards: Array  # by node, and by the periods from this date on


def branches(factors: int) -> Array:
    """By branch and factor: the corners of a simplex, with mean zero and unit covariance."""
    from scipy.linalg import helmert

    return helmert(factors + 1).T * math.sqrt(factors + 1)


def grow(model: HjmModel, times: Array, steps: int) -> Iterator[Level]:
    """The levels on the first `steps` + 1 of `times`, which start at zero and bound the forward rates."""
    require(
        model.factors <= MAX_FACTORS, f"the tree takes up to {MAX_FACTORS} factors; use engine=montecarlo"
    )
    shocks, widths = branches(model.factors), np.diff(times)
    require(len(shocks) ** steps * len(widths) <= MAX_RATES, "the tree is too large; use a smaller grid")
    middles = times[:-1] + widths / 2
    level = Level(np.ones(1), model.forwards(times)[None])
    for k in range(steps):
        yield level
        later = level.forwards[:, 1:]
        shapes = model.shapes(middles[k], middles[k + 1 :]) * np.sqrt(model.variances(times[k], times[k + 1]))
        moves = (shocks @ shapes.T)[None]
        if model.driver != "none":
            moves = (
                moves * model.levels(later if model.driver == "forward" else level.forwards[:, :1])[:, None]
            )
        convexity = np.log(np.exp(-np.cumsum(moves * widths[k + 1 :], axis=2)).mean(axis=1))
        drifted = later + np.diff(convexity, axis=1, prepend=0.0) / widths[k + 1 :]
        prices = level.state_prices * np.exp(-level.forwards[:, 0] * widths[k]) / len(shocks)
        level = Level(np.repeat(prices, len(shocks)), (drifted[:, None] + moves).reshape(-1, later.shape[1]))
    yield level


def tree_premium(model: HjmModel, option: RateOption, refinement: float) -> float:
    """The last step's branches stand for a normal distribution, or the premium would jump with the strike."""
    from scipy.special import ndtr

    amounts = option.amounts if option.payer else -option.amounts
    if option.expiry == 0:
        return max(float(amounts @ model.curve.discount(option.times)), 0.0)
    count = model.factors + 1
    steps = int(math.log(LEAVES * refinement, count) + 1e-9)
    later = np.union1d(option.times, np.arange(option.expiry, option.times[-1], max(model.step, 0.25)))
    later = later[np.diff(later, prepend=-1.0) > 1e-6]
    *_, last = grow(model, np.append(np.linspace(0, option.expiry, steps + 1)[:-1], later), steps)
    paid = np.bincount(later.searchsorted(option.times + 1e-6) - 1, amounts, len(later))
    swaps = paid[0] + np.exp(-np.cumsum(last.forwards * np.diff(later), axis=1)) @ paid[1:]
    values = (last.state_prices * swaps).reshape(-1, count)
    mean, deviation = values.mean(axis=1), np.maximum(values.std(axis=1), 1e-100)
    d = np.clip(mean / deviation, -30, 30)
    return count * float(np.sum(mean * ndtr(d) + deviation * np.exp(-d * d / 2) / math.sqrt(2 * math.pi)))
