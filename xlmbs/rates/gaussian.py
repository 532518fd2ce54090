"""The K-factor Gaussian model, of which Ho-Lee, Hull-White and factor HJM are cases.

With decays l, B_i(tau) = (1 - exp(-l_i tau)) / l_i and the factor covariance C(t) = sigma(t) sigma(t)':

    dx = (y(t) 1 - l x) dt + sigma(t) dW,    x(0) = 0,    r(t) = f(0, t) + sum(x)
    y_ij(t) = integral of C_ij(s) exp(-(l_i + l_j)(t - s)) ds from 0 to t
    P(t, T) = P(0, T) / P(0, t) exp(-B'x - B'y(t)B / 2),    B = B(T - t)

The state is the deviation from today's forward rates, so no drift has to be fitted to the curve, and
zero or negative decays need no special case. Under the t-forward measure x(t) is N(0, y(t)).
"""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.core.arrays import Array, Integers, decay_integral, floats, increasing
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import KeyedByFields
from xlmbs.market.curve import Curve, Shift
from xlmbs.market.tenor import years_between
from xlmbs.rates.model import AHEAD, LONG_RATE

MAX_FACTORS = 12
MAX_PIECES = 200
DECAYS = (-0.2, 50.0)
SHORT_TENOR = 2.0  # years


@dataclass(frozen=True, eq=False)
class GaussianModel(KeyedByFields):
    """sigma(t) is `scales[p]` x `sigma` on piece p; a piece ends at `breaks[p]`, and the last never ends.

    `sigma` is K by K, or has one such matrix for each piece.
    """

    curve: Curve
    decays: Array
    sigma: Array
    breaks: Array = field(default_factory=lambda: np.zeros(0))
    scales: Array = field(default_factory=lambda: np.ones(1))
    name: str = "Factor HJM"

    def __post_init__(self) -> None:
        count, pieces = self.decays.size, self.breaks.size + 1
        require(self.decays.ndim == 1 and 0 < count <= MAX_FACTORS, f"a model has 1 to {MAX_FACTORS} factors")
        require(
            np.all((self.decays >= DECAYS[0]) & (self.decays <= DECAYS[1])),
            f"mean reversion must be from {DECAYS[0]:g} to {DECAYS[1]:g} a year",
        )
        require(
            self.sigma.shape in ((count, count), (pieces, count, count)),
            f"sigma must be {count} by {count} for {count} decays, not {' by '.join(map(str, self.sigma.shape))}",
        )
        require(
            increasing(self.breaks) and np.all(self.breaks > 0), "volatility dates must differ and lie ahead"
        )
        require(pieces <= MAX_PIECES, f"volatility may have at most {MAX_PIECES} periods")
        require(
            self.scales.shape == (pieces,) and np.all(self.scales >= 0),
            "each period needs a scale of 0 or more",
        )

    @property
    def factors(self) -> int:
        return len(self.decays)

    @lazy
    def sigmas(self) -> Array:
        """sigma(t) on each piece."""
        return self.scales[:, None, None] * self.sigma

    def loadings(self, tenors: ArrayLike) -> Array:
        """B(tenor), with the factors on a new last axis."""
        return decay_integral(self.decays, floats(tenors)[..., None])

    def covariance(self, start: ArrayLike, end: ArrayLike) -> Array:
        """The covariance of x(end) given x(start), on two new last axes; from time 0 it is y(end)."""
        return np.einsum("...pij,pij->...ij", self.exposures(start, end), self.sigmas @ self.sigmas.mT)

    def exposures(self, start: ArrayLike, end: ArrayLike) -> Array:
        """What multiplies each piece's C_ij in `covariance`."""
        first, last = floats(start)[..., None], floats(end)[..., None]
        opens = np.clip(np.append(0.0, self.breaks), first, last)[..., None, None]
        closes = np.clip(np.append(self.breaks, np.inf), first, last)[..., None, None]
        speed = self.decays[:, None] + self.decays
        return decay_integral(speed, closes - opens) * np.exp(-speed * (last[..., None, None] - closes))

    def mean_variance(self, horizon: float) -> float:
        """The short rate's instantaneous variance, averaged up to `horizon`."""
        spans = np.diff(np.minimum(np.concatenate([[0.0], self.breaks, [horizon]]), horizon))
        return float(spans @ np.sum(self.sigmas.sum(axis=1) ** 2, axis=1) / horizon)

    def bond_prices(
        self, time: float, maturities: ArrayLike, states: Array, projection: bool = False
    ) -> Array:
        """P(time, maturity) for states with the factors on their last axis, which the maturities replace."""
        factors = self.curve.projection if projection else self.curve.discount
        loadings = self.loadings(floats(maturities) - time)
        convexity = np.sum(loadings @ self.covariance(0.0, time) * loadings, axis=-1) / 2
        return factors(maturities) / factors(time) * np.exp(-states @ loadings.T - convexity)

    def long_rate_volatility(self) -> float:
        spans = np.diff(np.minimum(np.concatenate([[0.0], self.breaks, [AHEAD]]), AHEAD))
        return (
            math.sqrt(spans @ np.sum((self.loadings(LONG_RATE) @ self.sigmas) ** 2, axis=1) / AHEAD)
            / LONG_RATE
        )

    def with_curve(self, curve: Curve) -> Self:
        return replace(self, curve=curve)

    @property
    def short_tenor(self) -> float:
        """No quote pins down how the instantaneous rate of several factors moves, so a zero rate stands for it."""
        return 0.0 if self.factors == 1 else SHORT_TENOR

    def short_rate_move(self, size: float) -> tuple[Shift, ...]:
        """A single factor moves by `size`, and several by their regression on the short rate over a year."""
        if self.factors == 1:
            return (Shift.parallel(size, self.decays[0]),)
        loadings = self.loadings(SHORT_TENOR) / SHORT_TENOR
        covariances = self.covariance(0.0, 1.0) @ loadings
        variance = covariances @ loadings
        require(variance > 1e-12, "the model's short rate has no volatility, so it cannot be shifted")
        moves = size * covariances / variance
        return tuple(Shift.parallel(move, decay) for move, decay in zip(moves, self.decays, strict=True))

    def scaled(self, factor: float, start: float = 0.0, end: float = math.inf) -> Self:
        breaks = np.union1d(self.breaks, [time for time in (start, end) if 0 < time < math.inf])
        opens = np.append(0.0, breaks)
        model = self._on_pieces(self.breaks.searchsorted(opens, side="right"), breaks)
        return replace(model, scales=model.scales * np.where((opens >= start) & (opens < end), factor, 1.0))

    def rolled(self, curve: Curve) -> Self:
        breaks = self.breaks - years_between(self.curve.date, curve.date)
        ahead = breaks > 1e-9
        return self._on_pieces(np.flatnonzero(np.append(ahead, True)), breaks[ahead]).with_curve(curve)

    def _on_pieces(self, pieces: Integers, breaks: Array) -> Self:
        sigma = self.sigma[pieces] if self.sigma.ndim == 3 else self.sigma
        return replace(self, sigma=sigma, breaks=breaks, scales=self.scales[pieces])


def hull_white(curve: Curve, kappa: float, sigmas: ArrayLike, breaks: ArrayLike = ()) -> GaussianModel:
    """dr = (theta(t) - kappa r) dt + sigma(t) dW, with one more sigma than there are breaks."""
    return GaussianModel(
        curve, floats([kappa]), np.ones((1, 1)), floats(breaks), floats(sigmas).ravel(), "Hull-White"
    )


def matrix_root(covariance: Array) -> Array:
    """R with R R' = covariance, largest direction first. Unlike Cholesky it takes singular matrices."""
    variances, directions = np.linalg.eigh(covariance)
    return (directions * np.sqrt(np.maximum(variances, 0.0))[..., None, :])[..., ::-1]
