"""Calibrating the Gaussian Cheyette model: to a history, or to swaptions at given correlations (Savine).

The unknowns of the swaption fit are the skew tenors' volatilities in each period. Quotes seldom determine
them all, so they are drawn gently toward the prior's shape and toward those of the period before. Swap
rates with frozen weights steer the optimiser, and the exact formula corrects its targets between runs.
"""

from dataclasses import dataclass

import numpy as np

from xlmbs.core.arrays import BP, Array, decay_integral, floats
from xlmbs.core.errors import require
from xlmbs.engines.closed_forms.gaussian_options import BondOptions
from xlmbs.fitting.rates.fhjm_fit import MAX_SCALES, TENORS, Prior
from xlmbs.fitting.rates.fhjm_history import estimate_sigma
from xlmbs.fitting.rates.pca import annual_covariance
from xlmbs.fitting.rates.vol_quotes import VolFit, VolMarket
from xlmbs.market.history import CurveHistory, RateType
from xlmbs.rates.cheyette import SkewTenors, vols_and_correlations
from xlmbs.rates.gaussian import GaussianModel, matrix_root

ROUNDS = 5
KAPPA_GAP = 0.02  # closer kappas fit a hump a little better, with huge volatilities that cancel
# Penalties, each as the root-mean-square error in bp that the fit would pay to avoid a change of 100%:
SHAPE = 0.7  # in one tenor's volatility against the others', from the prior
STEP = 3.0  # in a volatility from one period to the next


@dataclass(frozen=True, eq=False)
class SkewRates:
    """The volatilities and correlations of the forward rates at the skew tenors."""

    axes: SkewTenors
    vols: Array
    correlations: Array

    @classmethod
    def smooth(cls, axes: SkewTenors) -> "SkewRates":
        """The factor HJM calibration's prior. Only the shape of its volatilities has a meaning."""
        weights = floats([np.interp(axes.tenors, TENORS, unit) for unit in np.eye(len(TENORS))]).T
        return cls(axes, *vols_and_correlations(weights @ matrix_root(Prior.smooth().covariance)))

    @classmethod
    def estimated(
        cls, axes: SkewTenors, history: CurveHistory, rate_type: RateType, days_a_year: float
    ) -> "SkewRates":
        sigma = estimate_sigma(history, axes.basis, rate_type, days_a_year)
        vols, correlations = vols_and_correlations(axes.exposures @ sigma)
        require(vols.min() > 1e-8, "the rates in the history never move")
        return cls(axes, vols, correlations)


def rate_exposures(kappas: Array, tenors: Array, rate_type: RateType) -> Array:
    """How a history's rates move with the factors."""
    if rate_type == "forward":
        return np.exp(-np.outer(tenors, kappas))
    return decay_integral(kappas, tenors[:, None]) / tenors[:, None]


def fit_kappas(
    axes: SkewTenors, history: CurveHistory, rate_type: RateType, days_a_year: float
) -> SkewTenors:
    """The kappas whose shapes span most of the covariance of the history's forward rates."""
    from scipy.optimize import least_squares

    tenors = history.tenors
    require(len(tenors) > len(axes.kappas), "to fit kappas, the history needs more tenors than the model")
    require(rate_type == "forward" or tenors[0] > 0, "a zero rate needs a tenor above zero")
    to_forwards = np.eye(len(tenors))
    if rate_type == "zero":
        to_forwards = np.diff(np.diag(tenors), axis=0, prepend=0.0) / np.diff(tenors, prepend=0.0)[:, None]
    covariance = to_forwards @ annual_covariance(history, days_a_year) @ to_forwards.T
    covariance /= np.linalg.norm(covariance)

    def misfit(gaps: Array) -> Array:
        shapes = np.linalg.qr(to_forwards @ rate_exposures(np.cumsum(gaps), tenors, rate_type)).Q
        return (shapes @ (shapes.T @ covariance @ shapes) @ shapes.T - covariance).ravel()

    bounds = floats([(-0.05, 0.5)] + [(KAPPA_GAP, 1.5)] * (len(axes.kappas) - 1)).T
    start = np.clip(np.diff(np.sort(axes.kappas), prepend=0.0), *bounds)
    return SkewTenors(axes.tenors, np.cumsum(least_squares(misfit, start, bounds=bounds, x_scale=0.1).x))


def imply_vols(
    market: VolMarket, prior: SkewRates, by_expiry: bool, smile_effect: Array | float = 1.0
) -> tuple[GaussianModel, VolFit]:
    """`smile_effect` multiplies each of the Gaussian model's quotes: it is what a smile will do to them."""
    from scipy.optimize import least_squares

    axes, count = prior.axes, len(prior.vols)
    expiries = np.unique(market.expiries[market.weights > 0])
    breaks = expiries[: -1 : -(-len(expiries) // MAX_SCALES)] if by_expiry else np.zeros(0)
    periods = len(breaks) + 1
    start = prior.vols * np.median(market.vols) / np.median(prior.vols)

    def vols(logs: Array) -> Array:
        return start * np.exp(logs.reshape(periods, count))

    def model(logs: Array) -> GaussianModel:
        return axes.model(market.curve, vols(logs), prior.correlations, breaks)

    logs = np.zeros(periods * count)
    options = BondOptions.of(model(logs), market.options)
    forms = _variance_forms(model(logs), axes, market, options) * prior.correlations
    weights = market.weights / np.linalg.norm(market.weights) / BP
    penalties = np.vstack(
        [
            SHAPE * np.kron(np.eye(periods), np.eye(count) - 1 / count),
            STEP * np.kron(np.diff(np.eye(periods), axis=0), np.eye(count)),
        ]
    ) / np.sqrt(logs.size)

    def frozen(logs: Array) -> tuple[Array, Array]:
        """The quotes' volatilities, and their slopes in the logs."""
        levels = vols(logs)
        parts = (np.einsum("qpij,pj->qpi", forms, levels) * levels).reshape(len(forms), -1)
        quoted = np.sqrt(np.maximum(parts.sum(axis=1), 1e-20))
        return quoted, parts / quoted[:, None]

    def residuals(logs: Array, correction: Array) -> Array:
        return np.append(weights * (correction * frozen(logs)[0] - market.vols), penalties @ logs)

    def jacobian(logs: Array, correction: Array) -> Array:
        return np.vstack([(weights * correction)[:, None] * frozen(logs)[1], penalties])

    def exact(logs: Array) -> Array:
        return smile_effect * market.model_vols(options.premiums(model(logs)))

    for _ in range(ROUNDS):
        before, correction = logs, exact(logs) / frozen(logs)[0]
        logs = least_squares(residuals, logs, jacobian, args=(correction,), ftol=1e-7, max_nfev=50).x
        if np.abs(logs - before).max() < 1e-3:
            break
    return model(logs), VolFit(market, exact(logs))


def _variance_forms(model: GaussianModel, axes: SkewTenors, market: VolMarket, options: BondOptions) -> Array:
    """By quote and period: what multiplies the skew tenors' covariance in the swap rate's variance a year."""
    slopes = np.einsum("qm,qmi->qi", options.values, model.loadings(options.tenors))
    slopes /= (floats([option.annuity for option in market.options]) * np.sqrt(options.expiries))[:, None]
    mixed = (slopes[:, :, None] * np.linalg.inv(axes.exposures))[:, None]
    return mixed.mT @ model.exposures(0.0, options.expiries) @ mixed
