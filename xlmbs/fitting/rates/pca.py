"""Principal components of the changes in a history of curves (Espinoza 2.3)."""

from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.errors import require
from xlmbs.market.history import CurveHistory, RateType
from xlmbs.market.interpolation import Interpolant
from xlmbs.rates.hjm import VolTable

LEAST_ROWS = 5
MAX_TENORS = 200
SAMPLES = 40  # about so many tenors describe the forward volatilities behind a few zero rates


def annual_covariance(history: CurveHistory, days_a_year: float) -> Array:
    """Of the absolute changes, each weighed by the time it took."""
    require(
        len(history.days) >= LEAST_ROWS,
        f"too few dates: found {len(history.days)} curves to estimate from, but need at least {LEAST_ROWS}",
    )
    require(len(history.tenors) <= MAX_TENORS, f"a history may have at most {MAX_TENORS} tenors")
    steps, changes = history.steps(days_a_year)[:, None], np.diff(history.rates, axis=0)
    surprises = (changes - steps * changes.sum(axis=0) / steps.sum()) / np.sqrt(steps)
    require(np.abs(surprises).max() > 1e-12, "the rates in the history never move, or only at a steady pace")
    return surprises.T @ surprises / (len(steps) - 1)


@dataclass(frozen=True, eq=False)
class Components:
    """`loadings` has unit columns, largest variance first. Each is signed so that the longest rate rises,
    but the first so that rates rise on the whole.
    """

    tenors: Array
    rate_type: RateType
    variances: Array
    loadings: Array
    total: float  # the variance of all components, also those left out

    @classmethod
    def of(cls, history: CurveHistory, rate_type: RateType, days_a_year: float) -> "Components":
        require(rate_type == "forward" or history.tenors[0] > 0, "a zero rate needs a tenor above zero")
        variances, loadings = np.linalg.eigh(annual_covariance(history, days_a_year))
        variances, loadings = np.maximum(variances[::-1], 0.0), loadings[:, ::-1]
        signs = np.copysign(1.0, np.append(loadings[:, 0].sum(), loadings[-1, 1:]))
        return cls(history.tenors, rate_type, variances, loadings * signs, float(variances.sum()))

    @property
    def shares(self) -> Array:
        return self.variances / self.total

    @property
    def vols(self) -> Array:
        """Of the history's own rates, by tenor and component."""
        return self.loadings * np.sqrt(self.variances)

    def first(self, count: int) -> "Components":
        available = len(self.variances)
        require(1 <= count <= available, f"factors must be from 1 to {available}, the history's tenors")
        return replace(self, variances=self.variances[:count], loadings=self.loadings[:, :count])

    def explaining(self, share: float) -> "Components":
        return self.first(min(int(np.cumsum(self.shares).searchsorted(share - 1e-12)) + 1, len(self.shares)))

    def forward_vols(self) -> VolTable:
        """Tenor x zero rate is the integral of the forward rates, so their volatility is its slope."""
        if self.rate_type == "forward":
            return VolTable(self.tenors, self.vols)
        knots = np.append(0.0, self.tenors)
        cuts = max(SAMPLES // len(self.tenors), 2)
        tenors = np.interp(np.arange(cuts * len(self.tenors) + 1) / cuts, np.arange(len(knots)), knots)
        bonds = Interpolant(self.tenors, self.tenors[:, None] * self.vols, "hermite")
        slopes = (bonds(tenors + 1e-6) - bonds(tenors)) / 1e-6
        # Straight lines between the samples miss a little area. The inner ones make up for it, so that each
        # zero rate keeps its own volatility.
        missing = np.diff(bonds(knots) - VolTable(tenors, slopes).integral(knots), axis=0)
        raised = np.repeat(missing / np.diff(knots)[:, None] * cuts / (cuts - 1), cuts, axis=0)
        raised[::cuts] = 0.0
        slopes[:-1] += raised
        return VolTable(tenors, slopes)
