"""Calibrating a factor HJM model to swaptions.

The exponentials are nearly collinear, so the unknowns are the loadings of orthonormal combinations of
them, and the fit is held to forward rates that make sense: their volatilities and correlations are drawn
toward a prior, and toward smoothness across tenors. The optimiser works with swap rates whose weights are
frozen, for which the Jacobian is analytic; between its runs the exact formula corrects the targets.
"""

from dataclasses import dataclass

import numpy as np

from xlmbs.core import progress
from xlmbs.core.arrays import BP, Array, floats
from xlmbs.core.errors import require
from xlmbs.engines.closed_forms.gaussian_options import BondOptions
from xlmbs.fitting.rates.vol_quotes import VolFit, VolMarket
from xlmbs.rates.basis import Basis, triangular
from xlmbs.rates.gaussian import GaussianModel

TENORS = floats([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 7, 10, 14, 18, 23, 30, 40, 50, 60])
ROUNDS = 6
MAX_SCALES = 30
# Penalties, each as the root-mean-square error in bp that the fit would pay to avoid one unit of it:
PRIOR_VOL = 0.01  # a bp of distance from the prior's forward volatilities
PRIOR_CORRELATION = 2.0  # a distance of 1 from its correlations
BEND = 0.06  # a bp of second difference in the forward volatility over TENORS
SCALE_STEP = 0.02  # a percent of change from one scale to the next


@dataclass(frozen=True, eq=False)
class Prior:
    """A covariance of the forward rates at the first of TENORS. Only its shape counts, not its level."""

    covariance: Array

    @classmethod
    def smooth(cls) -> "Prior":
        """Slowly falling volatility, and correlations from 0.99 between neighbours to 0.45 between the ends."""
        vols, place = np.exp(-0.01 * TENORS), np.log1p(TENORS)
        return cls(np.outer(vols, vols) * (0.45 + 0.55 * np.exp(-(((place[:, None] - place) / 2) ** 2))))

    @classmethod
    def estimated(cls, basis: Basis, sigma: Array, longest: float) -> "Prior":
        exposures = basis.at(TENORS[: max(TENORS.searchsorted(longest, side="right"), 2)]) @ sigma
        require(np.all(np.linalg.norm(exposures, axis=1) > 1e-8), "the rates in the history never move")
        return cls(exposures @ exposures.T)


@dataclass(frozen=True)
class Method:
    premiums: bool = False  # fit premiums, not volatilities
    scales: bool = True
    shrinkage: float = 1.0  # multiplies the penalties


def calibrate_fhjm(
    market: VolMarket, basis: Basis, prior: Prior, method: Method
) -> tuple[GaussianModel, VolFit]:
    from scipy.optimize import least_squares

    require(all(each.quote.tenor for each in market.instruments), "swaptions: found caps, but need swaptions")
    basis.require_distinct()
    problem = _Problem(market, basis, prior, method)
    parameters = problem.start()
    options = BondOptions.of(problem.model(parameters), market.options)
    problem.freeze(options)
    for done in range(ROUNDS):
        progress.report(done / ROUNDS, "fitting swaptions")
        frozen = problem.frozen_vols(parameters)
        exact = market.model_vols(options.premiums(problem.model(parameters))) / BP
        moved, problem.correction = np.abs(exact / frozen - problem.correction).max(), exact / frozen
        if done and moved < 2e-4:
            break
        parameters = least_squares(problem.residuals, parameters, problem.jacobian, ftol=1e-5, max_nfev=60).x
    model = problem.model(parameters)
    return model, VolFit(market, market.model_vols(options.premiums(model)))


class _Problem:
    """Parameters: a lower triangle of loadings in bp, then the log of each scale in percent."""

    def __init__(self, market: VolMarket, basis: Basis, prior: Prior, method: Method) -> None:
        self.market, self.basis, self.shrinkage = market, basis, method.shrinkage
        expiries = np.unique(market.expiries[market.weights > 0])
        every = -(-len(expiries) // MAX_SCALES)
        self.breaks = expiries[:-1:every] if method.scales else np.zeros(0)
        self.shapes, triangle = np.linalg.qr(basis.at(TENORS))
        self.to_sigma = basis.mixing @ np.linalg.inv(triangle)
        self.lower = np.tril_indices(basis.size)
        self.pairs = np.tril_indices(len(prior.covariance), -1)
        self.level = float(np.median(market.vols)) / BP
        self.prior = (
            prior.covariance * self.level**2 / np.median(np.diag(prior.covariance)[: TENORS.searchsorted(30)])
        )
        self.prior_vols = np.sqrt(np.diag(self.prior))
        self.prior_correlations = (self.prior / np.outer(self.prior_vols, self.prior_vols))[self.pairs]
        self.bends = np.diff(np.eye(len(TENORS)), 2, axis=0)
        self.bends[:2] *= 2.5  # no swaption sees the first months by themselves
        self.scale_steps = np.vstack(
            [np.diff(np.eye(len(self.breaks) + 1), axis=0), np.ones(len(self.breaks) + 1)]
        )
        vegas = floats([option.annuity for option in market.options]) * np.sqrt(market.expiries)
        weights = market.weights * (vegas if method.premiums else 1.0)
        self.weights = weights / np.linalg.norm(weights)
        self.correction = np.ones(len(weights))

    def start(self) -> Array:
        """The prior, as nearly as the basis can give it."""
        inverse = np.linalg.pinv(self.shapes[: len(self.prior)], rcond=1e-2)
        loadings = np.linalg.cholesky(
            inverse @ self.prior @ inverse.T + (0.02 * self.level) ** 2 * np.eye(self.basis.size)
        )
        return np.append(loadings[self.lower], np.zeros(len(self.breaks) + 1))

    def split(self, parameters: Array) -> tuple[Array, Array]:
        loadings = np.zeros((self.basis.size, self.basis.size))
        loadings[self.lower] = parameters[: len(self.lower[0])]
        return loadings, parameters[len(self.lower[0]) :]

    def model(self, parameters: Array) -> GaussianModel:
        loadings, logs = self.split(parameters)
        sigma = np.pad(self.to_sigma @ loadings * BP, [(0, 0), (0, len(self.to_sigma) - len(loadings))])
        return GaussianModel(
            self.market.curve, self.basis.decays, triangular(sigma), self.breaks, np.exp(logs / 100)
        )

    def freeze(self, options: BondOptions) -> None:
        """A swap rate's variance a year becomes the sum over periods of scale^2 x <form, loadings loadings'>."""
        model = self.model(self.start())
        annuities = floats([option.annuity for option in self.market.options])
        slopes = (options.values[:, None, :] @ model.loadings(options.tenors))[:, 0] / annuities[:, None]
        expiries, which = np.unique(options.expiries, return_inverse=True)
        exposures = (model.exposures(0.0, expiries) / expiries[:, None, None, None])[which]
        mixed = (slopes[:, :, None] * self.to_sigma)[:, None]
        self.forms = (mixed.mT @ exposures @ mixed).reshape(*exposures.shape[:2], -1)

    def _variances(self, parameters: Array) -> Array:
        """By swaption and period."""
        loadings, logs = self.split(parameters)
        return self.forms @ (loadings @ loadings.T).ravel() * np.exp(logs / 50)

    def frozen_vols(self, parameters: Array) -> Array:
        return np.sqrt(np.maximum(self._variances(parameters).sum(axis=1), 1e-12))

    def residuals(self, parameters: Array) -> Array:
        loadings, logs = self.split(parameters)
        vols, directions = _polar(self.shapes @ loadings)
        return np.concatenate(
            [
                self.weights * (self.correction * self.frozen_vols(parameters) - self.market.vols / BP),
                self._penalty(PRIOR_VOL, vols[: len(self.prior)] - self.prior_vols),
                self._penalty(
                    PRIOR_CORRELATION, (directions @ directions.T)[self.pairs] - self.prior_correlations
                ),
                self._penalty(BEND, self.bends @ vols),
                self._penalty(SCALE_STEP, self.scale_steps @ logs),
            ]
        )

    def jacobian(self, parameters: Array) -> Array:
        loadings, logs = self.split(parameters)
        vols, directions = _polar(self.shapes @ loadings)
        rows, columns = self.lower
        first, second = self.pairs
        outer = (self.weights * self.correction / self.frozen_vols(parameters))[:, None]
        forms = (np.exp(logs / 50) @ self.forms).reshape(-1, *loadings.shape)
        vol_slopes = self.shapes[:, rows] * directions[:, columns]
        turns, along = self.shapes[:, rows] / vols[:, None], directions[:, columns]
        correlations = (directions @ directions.T)[self.pairs][:, None]
        correlation_slopes = turns[first] * (along[second] - correlations * along[first])
        correlation_slopes += turns[second] * (along[first] - correlations * along[second])
        by_loading = np.vstack(
            [
                outer * (forms @ loadings)[:, rows, columns],
                self._penalty(PRIOR_VOL, vol_slopes[: len(self.prior)]),
                self._penalty(PRIOR_CORRELATION, correlation_slopes),
                self._penalty(BEND, self.bends @ vol_slopes),
                np.zeros((len(logs), len(rows))),
            ]
        )
        by_scale = np.zeros((len(by_loading), len(logs)))
        by_scale[: len(outer)] = outer * self._variances(parameters) / 100
        by_scale[-len(logs) :] = self._penalty(SCALE_STEP, self.scale_steps)
        return np.hstack([by_loading, by_scale])

    def _penalty(self, weight: float, rows: Array) -> Array:
        return rows * (weight * self.shrinkage / len(rows) ** 0.5)


def _polar(vectors: Array) -> tuple[Array, Array]:
    lengths = np.maximum(np.linalg.norm(vectors, axis=1), 1e-100)
    return lengths, vectors / lengths[:, None]
