"""A boundary between nodes.

A hard yes or no at each node would make the price jump whenever the boundary crosses one, and ruin
convexity. Instead each node gets the weight it has in the integral, up to the boundary, of the cubic
through the nodes. That is a function of its distance to the boundary in cells, and is accurate to fourth order.
"""

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import WIDTH, Lanes, absolute, if_positive, larger, load, smaller, store


@inlined
def beyond(cells: Lanes) -> Lanes:
    """The weight of a node that lies this many cells inside a region."""
    a = smaller(absolute(cells), 2.0)
    s = (2.0 - a) * (2.0 - a)
    half = if_positive(
        a - 1, 1 / 2 + s * (1 / 12 - s * (1 / 24)), a * (1 - a * (1 / 4 + a * (1 / 3 - a * (1 / 8))))
    )
    return if_positive(cells, 0.5 + half, 0.5 - half)


@inlined
def beyond_slope(cells: Lanes) -> Lanes:
    """The derivative of `beyond`."""
    a = smaller(absolute(cells), 2.0)
    return (a - 1) * (a - 2) * if_positive(a - 1, (3 - a) * (1 / 6), (a + 1) * 0.5)


@kernel
def above_zero(values: Array) -> Array:
    """Whether values are positive, by node and column, smoothed over the cells where they change sign."""
    weights = np.empty_like(values)
    last, columns = len(values) - 1, values.shape[1]
    for j in range(last + 1):
        for c in range(0, columns, WIDTH):
            rise = load(values, min(j + 1, last) * columns + c) - load(values, max(j - 1, 0) * columns + c)
            cells = load(values, j * columns + c) / larger(absolute(rise) * 0.5, 1e-100)
            store(weights, j * columns + c, beyond(cells))
    return weights
