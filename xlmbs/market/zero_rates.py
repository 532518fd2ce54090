"""Continuous zero rates from rates that are quoted in another way."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import NoSolution
from xlmbs.market.interpolation import Interpolant
from xlmbs.market.tenor import DAYS_A_YEAR

Compounding = Literal["continuous", "annual", "semiannual", "quarterly", "simple"]

_CALENDAR_YEAR = 365.25  # days


def compounding_period(compounding: Compounding, time: float) -> float:
    """In years; zero for continuous rates."""
    return {"continuous": 0, "annual": 1, "semiannual": 0.5, "quarterly": 0.25, "simple": time}[compounding]


def continuous(rates: ArrayLike, compounding: Compounding, time: float) -> Array:
    period = compounding_period(compounding, time)
    return np.log1p(floats(rates) * period) / period if period else floats(rates)


def from_par(tenors: Array, rates: Array, deposits: Array) -> Array:
    """For many curves at once, a row each: annual 30/360 swaps, but ACT/360 deposits where `deposits` is true.

    Payments fall at whole years before each tenor, with no calendar. Interpolation is that of a built curve.
    """
    owners, times, accruals = [], [], []
    for at, tenor in enumerate(tenors):
        paid = floats([tenor]) if deposits[at] else np.arange(tenor, 1e-6, -1)[::-1]
        owners += [at] * len(paid)
        times += paid.tolist()
        accruals += (np.diff(paid, prepend=0) * (_CALENDAR_YEAR / 360 if deposits[at] else 1)).tolist()
    basis = Interpolant(tenors, np.eye(len(tenors)), "hermite")(floats(times))
    legs = (np.arange(len(tenors))[:, None] == owners) * floats(accruals)  # by swap and payment
    values = rates * tenors  # minus the logarithm of each tenor's discount factor
    for _ in range(30):
        factors, ends = np.exp(-values @ basis.T), np.exp(-values)
        errors = rates * (factors @ legs.T) + ends - 1
        if np.abs(errors).max() < 1e-12:
            return values / tenors * DAYS_A_YEAR / _CALENDAR_YEAR
        annuities = np.stack([(factors * leg) @ basis for leg in legs], axis=1)
        slopes = rates[:, :, None] * annuities + ends[:, :, None] * np.eye(len(tenors))
        values = values + np.clip(np.linalg.solve(slopes, errors[:, :, None])[:, :, 0], -0.5, 0.5)
    raise NoSolution("on some day, no curve reprices all the par rates")
