"""One-factor models as trees and finite differences see them: dx = drift dt + sqrt(variance x shape) dW.

The short rate is x plus a function of time, which fitting the lattice to the curve supplies.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.core.arrays import Array, decay_integral, floats
from xlmbs.core.errors import require
from xlmbs.engines.induction.lattices.lattice import MAX_SPREAD, REACH
from xlmbs.market.curve import Curve
from xlmbs.rates.cir import CirModel
from xlmbs.rates.gaussian import GaussianModel, hull_white
from xlmbs.rates.model import RateModel

MAX_DRIFT = 10  # CIR's move in the first quarter, in its deviations
_ZERO_RATES = Curve.flat(date(2000, 1, 3), 0.0)


class Diffusion(Protocol):
    """Grids are even in a coordinate in which the volatility does not depend on the level."""

    @property
    def start(self) -> float: ...

    @property
    def floored(self) -> bool:
        """Whether the state has a lowest value."""

    @property
    def without_curve(self) -> RateModel:
        """A model with the same lattices, which does not change with the curve if they do not."""

    def drift(self, states: Array) -> Array: ...

    def shape(self, states: Array) -> Array: ...

    def variance(self, starts: Array, ends: Array) -> Array:
        """The constant sigma squared that stands for each period."""

    def loadings(self, times: ArrayLike, maturities: ArrayLike) -> Array:
        """B in the zero bond's price, which is proportional to exp(-B x)."""

    def deviations(self, starts: Array, ends: Array) -> Array:
        """Of the coordinate over each period."""

    def reach(self, dates: Array, horizon: float) -> tuple[Array, Array]:
        """The lowest and highest coordinate that matter on each date to claims that pay until `horizon`."""

    def states(self, coordinates: Array) -> Array: ...

    def gaussian(self, horizon: float) -> GaussianModel:
        """A Hull-White model that moves about as much, by which to choose a resolution."""


@dataclass(frozen=True)
class GaussianDiffusion:
    model: GaussianModel
    start: float = 0.0
    floored: bool = False

    @property
    def without_curve(self) -> RateModel:
        return replace(self.model, curve=_ZERO_RATES)

    @property
    def kappa(self) -> float:
        return float(self.model.decays[0])

    def drift(self, states: Array) -> Array:
        return -self.kappa * states

    def shape(self, states: Array) -> Array:
        return np.ones_like(states)

    def variance(self, starts: Array, ends: Array) -> Array:
        spans = decay_integral(2 * self.kappa, np.maximum(ends - starts, 1e-12))
        return self.deviations(starts, ends) ** 2 / spans

    def loadings(self, times: ArrayLike, maturities: ArrayLike) -> Array:
        return decay_integral(self.kappa, floats(maturities) - floats(times))

    def deviations(self, starts: Array, ends: Array) -> Array:
        return np.sqrt(self.model.covariance(starts, ends)[..., 0, 0])

    def reach(self, dates: Array, horizon: float) -> tuple[Array, Array]:
        spread, longest = self.deviations(0 * dates, dates), self.loadings(dates, horizon)
        require(
            np.max(longest * spread) * 2 * REACH < MAX_SPREAD,
            "the model's volatility is too large to price so far ahead; check sigma and kappa",
        )
        # Discounting weighs low rates most: by up to half the time so far, and by the longest bond.
        return -REACH * spread - (longest + self.loadings(0.0, dates)) * spread**2, REACH * spread

    def states(self, coordinates: Array) -> Array:
        return coordinates

    def gaussian(self, horizon: float) -> GaussianModel:
        return self.model


@dataclass(frozen=True)
class CirDiffusion:
    """The coordinate is sqrt(x + offset^2). The offset keeps the cells from vanishing at zero."""

    model: CirModel
    floored: bool = True

    @property
    def start(self) -> float:
        return self.model.short_rate

    @property
    def without_curve(self) -> RateModel:
        return self.model

    @property
    def _offset(self) -> float:
        return self.model.sigma / 8

    def drift(self, states: Array) -> Array:
        return self.model.inflow - self.model.speed * states

    def shape(self, states: Array) -> Array:
        return states

    def variance(self, starts: Array, ends: Array) -> Array:
        return self.model.variance(starts, ends)

    def loadings(self, times: ArrayLike, maturities: ArrayLike) -> Array:
        return self.model.bond_terms(times, maturities)[1]

    def deviations(self, starts: Array, ends: Array) -> Array:
        return np.sqrt(self.model.transition(starts, ends).scale)

    def reach(self, dates: Array, horizon: float) -> tuple[Array, Array]:
        first_move = abs(np.sqrt(self.model.expected(0.25)) - np.sqrt(self.start))
        require(  # central differences cannot carry a narrow distribution far
            first_move <= MAX_DRIFT * self.model.sigma / 4,
            "the PDE needs more volatility beside so strong a drift; raise sigma, or bring short_rate nearer the mean",
        )
        spread = REACH * self.deviations(0 * dates, dates)
        low = np.sqrt(np.minimum(self.model.expected(dates, horizon), self.start)) - 1.1 * spread
        high = np.sqrt(np.maximum(self.model.expected(dates), self.start)) + spread
        return np.hypot(np.maximum(low, 0), self._offset), np.hypot(high, self._offset)

    def states(self, coordinates: Array) -> Array:
        return np.maximum(coordinates**2 - self._offset**2, 0.0)

    def gaussian(self, horizon: float) -> GaussianModel:
        model = self.model
        level = model.expected(np.linspace(0, horizon, 9)).mean()
        return hull_white(model.curve, model.speed, np.sqrt(model.variance(0.0, horizon) * level))
