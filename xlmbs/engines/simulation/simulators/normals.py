"""Normal draws for simulation, in blocks that are independent of each other.

Within a block, the moves that matter most (slow ones, early on, in the first factors) come from one
scrambled Sobol sequence and the rest from a pseudo-random generator. The spread between blocks is
therefore an honest measure of the error. A draw depends on its seed, block, factor and step alone, so
bumped models and other bonds get the same numbers.
"""

import math

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.memory import remembered

SOBOL_DIMENSIONS = 64
MIN_BLOCKS = 16
POINTS = (16, 512)  # the least and most paths in a block


def block_layout(paths: int) -> tuple[int, int]:
    """Return the number of blocks and the paths in each, a power of two, that give at least `paths` in all."""
    points = int(np.clip(2 ** math.floor(math.log2(max(paths / MIN_BLOCKS, 1))), *POINTS))
    return max(math.ceil(paths / points), MIN_BLOCKS), points


def normals(seed: int, block: int, points: int, factors: int, steps: int, span: int) -> Array:
    """Return one block's normal draws by step, factor and path. Sobol points shape the first `span` steps."""
    draws = np.empty((steps, factors, points))
    for factor in range(factors):
        draws[:span, factor] = _shaped(seed, block, points, factor, span)[:steps]
        if steps > span:
            draws[span:, factor] = np.random.default_rng([seed, block, factor, 1]).standard_normal(
                (steps - span, points)
            )
    return draws


def _shaped(seed: int, block: int, points: int, factor: int, span: int) -> Array:
    small = points * span <= 2**16 and block < 64
    return (_remembered if small else _draw)(seed, block, points, factor, span)


def _draw(seed: int, block: int, points: int, factor: int, span: int) -> Array:
    """Return one factor's draws for the first `span` steps, by step and path."""
    from scipy.special import ndtri

    shapes, ranking = _shapes(span)
    amplitudes = np.random.default_rng([seed, block, factor, 0]).standard_normal((span, points))
    dimensions = np.flatnonzero(ranking[:, 0] == factor)
    amplitudes[ranking[dimensions, 1]] = ndtri(_sobol(seed, block, points)[:, dimensions].T)
    return shapes @ amplitudes


_remembered = remembered(192)(_draw)


@remembered(8)
def _sobol(seed: int, block: int, points: int) -> Array:
    from scipy.stats import qmc

    sequence = qmc.Sobol(SOBOL_DIMENSIONS, rng=np.random.default_rng([seed, block]))
    return sequence.random(points) + 2.0**-31  # the middle of each 30-bit cell, so never zero


@remembered(16)
def _shapes(span: int) -> tuple[Array, Array]:
    """Return the orthonormal shapes of a random walk's steps, and the (factor, shape) of each Sobol dimension.

    The shapes are columns in order of importance. They are the principal components of the walk, with late steps
    weighed down as late cash flows are.
    """
    walk = np.tril(np.ones((span, span))) * np.exp(-4 * np.arange(span) / span)[:, None]
    _, sizes, shapes = np.linalg.svd(walk)
    # The sign of a shape is arbitrary, so each is made to start upwards. Most start too near zero to tell, but shape k
    # changes sign k times, so its last value tells.
    shapes *= (np.sign(shapes[:, -1]) * (-1.0) ** np.arange(span))[:, None]
    importance = np.outer(1 / np.arange(1, 14) ** 1.5, sizes)
    order = np.argsort(-importance, axis=None, kind="stable")[:SOBOL_DIMENSIONS]
    return shapes.T.copy(), np.column_stack(np.unravel_index(order, importance.shape))
