"""The spread of a new mortgage over swaps. It holds the price of the borrower's option, so it follows volatility."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from xlmbs.core.arrays import BP, Array, floats
from xlmbs.core.errors import require
from xlmbs.core.memory import remembered
from xlmbs.rates.model import RateModel, Rescalable

USUAL = 125 * BP  # the mean of 2005 to 2024, by the rule below
FLOOR, PER_VOLATILITY = 10 * BP, 1.9


@dataclass(frozen=True)
class RefiSpread:
    """From `today`'s level to `long_run`. Without `today`, both follow the rate model unless stated."""

    today: float | None = None
    long_run: float | None = None
    half_life: float = 2.0  # years

    def __post_init__(self) -> None:
        require(
            max(abs(self.today or 0), abs(self.long_run or 0)) <= 0.1,
            "refi_spread and long_run must be within 1,000 basis points",
        )
        require(0.01 <= self.half_life <= 1000, "half_life must be from 0.01 to 1,000 years")

    def under(self, model: RateModel, variance: float = 1.0) -> "RefiSpread":
        """With the model's variance multiplied by `variance`."""
        if self.today is not None:
            return self
        level = min(FLOOR + PER_VOLATILITY * model.long_rate_volatility() * variance**0.5, 0.1)
        return replace(self, today=level, long_run=level if self.long_run is None else self.long_run)

    def at(self, times: Array) -> Array:
        today, long_run = (USUAL if level is None else level for level in (self.today, self.long_run))
        return long_run + (today - long_run) * np.exp2(-times / self.half_life)


@remembered(8)
def variance_shares(model: RateModel, edges: Array) -> Array:
    """Each period's share of the variance that the spread follows."""
    before = floats([cast(Rescalable, model).scaled(0.0, edge).long_rate_volatility() for edge in edges]) ** 2
    return np.diff(before) / max(before[-1], 1e-300)
