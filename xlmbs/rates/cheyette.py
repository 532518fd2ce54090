"""The multi-factor Cheyette model (Savine), set by the forward rates at a few skew tenors.

With H_ij = exp(-kappa_j tenor_i), those rates move by H dx. So their volatilities and correlations give
the factors' by one inversion, and the kappas only interpolate between the tenors.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.core.arrays import Array, floats, increasing
from xlmbs.core.errors import require
from xlmbs.market.curve import Curve
from xlmbs.rates.basis import Basis, triangular
from xlmbs.rates.gaussian import GaussianModel, matrix_root

NAME = "Cheyette"
MAX_TENORS = 8
USUAL_KAPPAS = {1: (0.03,), 2: (0.0001, 0.25), 3: (0.0, 0.1, 0.5), 4: (0.0, 0.1, 0.3, 1.0)}
MAX_SKEW = 1.0
MAX_VOL_OF_VOL = 1.5
MAX_MULTIPLIER = 5.0  # without a limit, volatility that grows with rates sends them to infinity
SKEW_UNIT = 0.01


@dataclass(frozen=True, eq=False)
class SkewTenors:
    """The tenors in years, with as many kappas."""

    tenors: Array
    kappas: Array

    def __post_init__(self) -> None:
        count = self.tenors.size
        require(0 < count <= MAX_TENORS, f"need 1 to {MAX_TENORS} skew tenors, not {count}")
        require(increasing(self.tenors), "the skew tenors must be in increasing order")
        require(self.kappas.size == count, f"need {count} kappas, one for each tenor, not {self.kappas.size}")
        require(len(set(self.kappas.tolist())) == count, "the kappas must differ")
        require(
            np.linalg.svd(self.exposures, compute_uv=False)[-1] > 1e-5,
            "these kappas cannot move each skew tenor by itself; spread the kappas or the tenors further "
            "apart, or use smaller kappas",
        )

    @classmethod
    def of(cls, tenors: ArrayLike, kappas: ArrayLike = ()) -> "SkewTenors":
        count = np.size(tenors)
        require(np.size(kappas) or count in USUAL_KAPPAS, f"{count} skew tenors need their kappas given")
        return cls(floats(tenors), floats(kappas if np.size(kappas) else USUAL_KAPPAS[count]))

    @property
    def basis(self) -> Basis:
        return Basis.exponential(self.kappas)

    @property
    def exposures(self) -> Array:
        return self.basis.at(self.tenors)

    def model(self, curve: Curve, vols: Array, correlations: Array, breaks: ArrayLike = ()) -> GaussianModel:
        """`vols` has a row for each period, and so one more than there are breaks."""
        count = len(self.tenors)
        require(vols.shape[1] == count, f"need {count} volatilities, one for each tenor, not {vols.shape[1]}")
        sigma = floats(
            np.linalg.solve(self.exposures, vols[:, :, None] * _correlation_root(correlations, count))
        )
        return GaussianModel(
            curve, self.kappas, sigma if len(vols) > 1 else sigma[0], floats(breaks), np.ones(len(vols)), NAME
        )


def _correlation_root(correlations: Array, count: int) -> Array:
    require(correlations.shape == (count, count), f"the correlations must be {count} by {count}")
    require(np.allclose(np.diag(correlations), 1), "the correlations need 1 on their diagonal")
    require(np.abs(correlations).max() <= 1 + 1e-9, "a correlation must be from -1 to 1")
    require(np.allclose(correlations, correlations.T), "the correlations must be symmetric")
    require(
        np.linalg.eigvalsh(correlations)[0] > -1e-8,
        "the correlations contradict each other: the matrix is not positive semi-definite",
    )
    return triangular(matrix_root(correlations))


def vols_and_correlations(exposures: Array) -> tuple[Array, Array]:
    """Of the rates whose rows these are. One that never moves is uncorrelated with the rest."""
    vols = np.linalg.norm(exposures, axis=1)
    correlations = exposures @ exposures.T / np.maximum(np.outer(vols, vols), 1e-300)
    np.fill_diagonal(correlations, 1.0)
    return vols, correlations


@dataclass(frozen=True, eq=False)
class SmileModel:
    """The Gaussian model with its sigma multiplied by local and stochastic volatility:

        m = (1 + skew X / 1%) exp(v - variance of v),    dv = -vol_reversion v dt + vol_of_vol dZ

    X is the move that the factors have given the skew tenors' forward rates, on average, and Z is
    independent of the rates. m stays from 0 to MAX_MULTIPLIER. Bond prices keep their formula, but y
    depends on the path.
    """

    gaussian: GaussianModel
    tenors: Array
    skew: float
    vol_of_vol: float
    vol_reversion: float

    def __post_init__(self) -> None:
        require(increasing(self.tenors) and self.tenors.size, "the skew tenors must be in increasing order")
        require(
            abs(self.skew) <= MAX_SKEW,
            f"skew must be from {-MAX_SKEW:g} to {MAX_SKEW:g}: 0.1 adds a tenth to the volatility for each 100bp",
        )
        require(
            0 <= self.vol_of_vol <= MAX_VOL_OF_VOL,
            f"vol_of_vol must be from 0 to {MAX_VOL_OF_VOL:g}, such as 0.3 or 30%",
        )
        require(0 <= self.vol_reversion <= 10, "vol_reversion must be from 0 to 10 a year")

    @property
    def name(self) -> str:
        return f"{NAME} with smile"

    @property
    def curve(self) -> Curve:
        return self.gaussian.curve

    @property
    def factors(self) -> int:
        return self.gaussian.factors

    @property
    def tilts(self) -> Array:
        """The local multiplier's slope in each factor."""
        return self.skew / SKEW_UNIT * Basis.exponential(self.gaussian.decays).at(self.tenors).mean(axis=0)

    def long_rate_volatility(self) -> float:
        return self.gaussian.long_rate_volatility()

    def with_curve(self, curve: Curve) -> Self:
        return replace(self, gaussian=self.gaussian.with_curve(curve))

    def scaled(self, factor: float, start: float = 0.0, end: float = math.inf) -> Self:
        return replace(self, gaussian=self.gaussian.scaled(factor, start, end))

    def rolled(self, curve: Curve) -> Self:
        return replace(self, gaussian=self.gaussian.rolled(curve))
