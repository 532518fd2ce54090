"""Calibrating Hull-White to caps or swaptions by least squares in normal volatility."""

import numpy as np

from xlmbs.core.arrays import BP, Array
from xlmbs.core.errors import NoSolution, require
from xlmbs.engines.closed_forms.gaussian_options import BondOptions
from xlmbs.fitting.rates.vol_quotes import VolFit, VolMarket
from xlmbs.rates.gaussian import GaussianModel, hull_white

KAPPAS = (-0.1, 2.0)
MAX_SIGMA = 0.2


def calibrate_hull_white(
    market: VolMarket, kappa: float | None = None, by_expiry: bool = False
) -> tuple[GaussianModel, VolFit]:
    """`by_expiry` gives sigma a new level after each quoted expiry."""
    from scipy.optimize import least_squares

    fitted = market.weights > 0
    breaks = np.unique(market.expiries[fitted])[:-1] if by_expiry else np.zeros(0)
    levels, free = len(breaks) + 1, kappa is None
    require(
        fitted.sum() >= levels + free,
        f"{fitted.sum()} quotes cannot determine both kappa and sigma{' by expiry' * by_expiry}; give the option kappa",
    )

    def model(parameters: Array) -> GaussianModel:
        return hull_white(
            market.curve, parameters[-1] if kappa is None else kappa, parameters[:levels], breaks
        )

    start = np.array([np.median(market.vols)] * levels + [0.02] * free)
    options = BondOptions.of(model(start), market.options)

    def errors(parameters: Array) -> Array:
        return market.weights * (market.model_vols(options.premiums(model(parameters))) - market.vols) / BP

    bounds = np.array([(1e-6, MAX_SIGMA)] * levels + [KAPPAS] * free).T
    solution = least_squares(
        errors, np.clip(start, *bounds), bounds=bounds, x_scale=0.01, ftol=1e-8, xtol=1e-8
    )
    if not solution.success:
        raise NoSolution("the calibration did not converge; check the quotes and their vol_type")
    best = model(solution.x)
    return best, VolFit(market, market.model_vols(options.premiums(best)))
