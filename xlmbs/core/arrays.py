"""Array types and units."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int64]

BP = 1e-4


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


def increasing(values: Array) -> bool:
    return values.ndim == 1 and bool(np.all(values[1:] > values[:-1]))


def slope_of(function: Callable[[Any], Array], at: Array | float, step: float = BP) -> Array:
    """The derivative of a function that works on each element alone, by a central difference."""
    slopes = function(at + step)
    slopes -= function(at - step)
    slopes *= 0.5 / step
    return slopes


def decay_integral(decay: ArrayLike, time: ArrayLike) -> Array:
    """(1 - exp(-decay x time)) / decay, which is `time` at zero decay. Arguments broadcast."""
    rate = floats(decay) + 1e-100  # which changes only zero
    return -np.expm1(-rate * floats(time)) / rate
