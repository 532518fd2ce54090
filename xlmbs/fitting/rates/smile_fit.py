"""Fitting the Cheyette model's skew and volatility of volatility to swaption smiles, by simulation.

The optimiser sees the same paths at every trial. The errors that are reported come from other paths.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core import progress
from xlmbs.core.arrays import BP, Array, floats
from xlmbs.core.errors import require
from xlmbs.core.threads import parallel_map
from xlmbs.engines.catalogue import simulator
from xlmbs.engines.closed_forms.gaussian_options import BondOptions
from xlmbs.engines.closed_forms.quoted_vols import NORMAL
from xlmbs.engines.paths import Request
from xlmbs.engines.simulation.simulators.normals import block_layout
from xlmbs.fitting.rates.cheyette_fit import SkewRates, imply_vols
from xlmbs.fitting.rates.vol_quotes import VolFit, VolMarket, VolQuote
from xlmbs.rates.cheyette import MAX_SKEW, MAX_VOL_OF_VOL, SmileModel

MAX_DEVIATIONS = 3.0  # too few paths end further from the money to price an option there
ANCHOR = 10.0  # the weight among the at-the-money quotes of one that has a smile
EFFECT_PATHS = 4096


@dataclass(frozen=True)
class SmileMethod:
    """A skew or a vol_of_vol that is given is held fixed."""

    skew: float | None
    vol_of_vol: float | None
    vol_reversion: float
    by_expiry: bool
    paths: int
    seed: int


def within_reach(smile: VolMarket, width: float) -> VolMarket:
    """The quotes up to `width` from the money that a simulation can price."""
    kept = [
        each.quote
        for each, vol in zip(smile.instruments, smile.vols, strict=True)
        if abs(each.moneyness) <= min(width + BP / 100, MAX_DEVIATIONS * vol * math.sqrt(each.expiry))
    ]
    strikes = len(kept) - len({(quote.expiry, quote.tenor) for quote in kept})
    require(strikes >= 2, f"need at least three strikes of one swaption within {width / BP:g}bp of the money")
    return VolMarket(smile.curve, kept, smile.vol_type, every_strike=True)


def calibrate_smile(
    smile: VolMarket, swaptions: VolMarket | None, prior: SkewRates, method: SmileMethod
) -> tuple[SmileModel, VolFit, VolFit]:
    """The model, its fit at the money, and its fit to the smile.

    A smile moves the at-the-money volatilities, so the two fits take turns.
    """
    market = _at_the_money(smile, swaptions)
    gaussian, _ = imply_vols(market, prior, method.by_expiry)
    guess = 0.3 if method.vol_of_vol is None else method.vol_of_vol
    model = SmileModel(gaussian, prior.axes.tenors, method.skew or 0.0, guess, method.vol_reversion)
    progress.report(0.1, "fitting the smile")
    model = _fit_shape(model, smile, replace(method, paths=min(method.paths, EFFECT_PATHS)))
    progress.report(0.3, "fitting swaptions under the smile")
    gaussian, _ = imply_vols(market, prior, method.by_expiry, _smile_effect(model, market, method.seed))
    progress.report(0.5, "fitting the smile again")
    model = _fit_shape(replace(model, gaussian=gaussian), smile, method)
    progress.report(0.8, "measuring the errors")
    fresh = (method.seed + 1) % 2**32
    flat = market.model_vols(BondOptions.of(gaussian, market.options).premiums(model.gaussian))
    return (
        model,
        VolFit(market, flat * _smile_effect(model, market, fresh)),
        VolFit(smile, simulated_vols(model, smile, 2 * method.paths, fresh)),
    )


def _at_the_money(smile: VolMarket, swaptions: VolMarket | None) -> VolMarket:
    """The swaptions, with each smile's middle quote in the place of its own."""
    middles = VolMarket(smile.curve, [each.quote for each in smile.instruments], smile.vol_type, False)
    quotes: dict[object, VolQuote] = {}
    for market, weight in ((swaptions, 1.0), (middles, ANCHOR)):
        if market:
            for each, vol, own in zip(market.instruments, market.vols, market.weights, strict=True):
                quote = replace(each.quote, vol=float(vol), weight=float(own * weight))
                quotes[quote.expiry, quote.tenor] = quote
    return VolMarket(smile.curve, list(quotes.values()), NORMAL, every_strike=False)


def _fit_shape(model: SmileModel, smile: VolMarket, method: SmileMethod) -> SmileModel:
    """Skew, vol_of_vol and one multiplier of all volatilities."""
    from scipy.optimize import least_squares

    # The smile bends with the square of vol_of_vol, which unlike vol_of_vol itself has a slope at zero.
    values = floats([1.0, model.skew, model.vol_of_vol**2])
    free = np.array([True, method.skew is None, method.vol_of_vol is None])
    bounds = floats([(0.25, 4.0), (-MAX_SKEW, MAX_SKEW), (0.0, MAX_VOL_OF_VOL**2)])[free].T

    def trial(parameters: Array) -> SmileModel:
        level, skew, variance = np.where(free, np.eye(3)[:, free] @ parameters, values).tolist()
        return replace(model.scaled(level), skew=skew, vol_of_vol=math.sqrt(variance))

    def errors(parameters: Array) -> Array:
        vols = simulated_vols(trial(parameters), smile, method.paths, method.seed)
        return smile.weights * (vols - smile.vols) / BP

    best = least_squares(
        errors, values[free], bounds=bounds, diff_step=1e-3, ftol=1e-2, xtol=1e-3, max_nfev=12
    )
    return trial(best.x)


def _smile_effect(model: SmileModel, market: VolMarket, seed: int) -> Array:
    """Each quote's volatility over that without a smile. On the same paths, most of the noise cancels."""
    flat = simulated_vols(replace(model, skew=0.0, vol_of_vol=0.0), market, EFFECT_PATHS, seed)
    require(flat.min() > 0, "swaptions: a strike is too far from the money to simulate")
    return simulated_vols(model, market, EFFECT_PATHS, seed) / flat


def simulated_vols(model: SmileModel, market: VolMarket, paths: int, seed: int) -> Array:
    """Every swaption on one set of paths."""
    options = BondOptions.of(model.gaussian, market.options)
    order = np.argsort(options.expiries, kind="stable")
    expiries, values = options.expiries[order], options.values[order]
    maturities = expiries[:, None] + options.tenors[order]
    count, points = block_layout(paths)
    draw = simulator(model, Request(expiries, seed, points, len(expiries))).block

    def payoffs(number: int) -> Array:
        block = draw(number)
        return np.mean(block.deflators * np.maximum(block.portfolios(maturities, values), 0.0), axis=1)

    return market.model_vols(np.mean(parallel_map(payoffs, range(count)), axis=0)[np.argsort(order)])
