"""A pool in parts, each with a pricer of its own."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.engines.pricer import Pricer, SlopedPricer, Slopes
from xlmbs.market.curve import Curve


@dataclass(frozen=True, eq=False)
class Mixture:
    shares: Array  # of the debt
    pricers: tuple[Pricer, ...]

    def value(self, oas: float) -> float:
        return float(self.shares @ [each.value(oas) for each in self.pricers])

    def standard_error(self, oas: float) -> float:
        """An upper bound, and a close one, as the parts are simulated on the same paths."""
        return float(self.shares @ [each.standard_error(oas) for each in self.pricers])

    def by_part(self, oas: float) -> Array:
        return np.array([each.prepayments(oas) for each in self.pricers])

    def prepayments(self, oas: float) -> Array:
        rates = self.by_part(oas)
        left = np.cumprod(np.column_stack([self.shares, 1 - rates[:, :-1]]), axis=1)
        return (left * rates).sum(axis=0) / np.maximum(left.sum(axis=0), 1e-300)

    def on_curve(self, curve: Curve) -> Self:
        return replace(self, pricers=tuple(each.on_curve(curve) for each in self.pricers))

    def slopes(self, oas: float) -> Slopes | None:
        parts = [
            found for each in self.pricers if isinstance(each, SlopedPricer) and (found := each.slopes(oas))
        ]
        return Slopes.weighted(parts, self.shares.tolist()) if len(parts) == len(self.pricers) else None
