"""The Hull-White model."""

from dataclasses import dataclass
from typing import Literal

from xlmbs.cells.handles import Handle
from xlmbs.cells.market.series import read_steps
from xlmbs.cells.options import option
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import numbers
from xlmbs.core.errors import located, require
from xlmbs.engines.closed_forms.gaussian_options import BondOptions, zero_bond_option
from xlmbs.fitting.rates.hull_white_fit import calibrate_hull_white
from xlmbs.functions.arguments import Cells, CurveHandle, GaussianHandle, Strike, When
from xlmbs.functions.options.vanilla import CapOptions, NotionalOptions
from xlmbs.functions.rate_models.calibration import CalibrationOptions, fit_notes
from xlmbs.functions.samples import CURVE, HULL_WHITE, SWAPTIONS
from xlmbs.rates.gaussian import GaussianModel, hull_white


@worksheet("Rate models", example=[CURVE, 0.05, 0.008])
def hw_model(curve: CurveHandle, kappa: float, sigma: Cells) -> GaussianModel:
    """The Hull-White model, dr = (theta(t) - kappa r) dt + sigma dW, fitted to the curve.

    Args:
        kappa: Mean reversion a year. Zero is Ho-Lee, and it may be negative.
        sigma: The short rate's normal volatility: one number, or a table of date and sigma in which each
            holds until its date.
    """
    with located("sigma"):
        breaks, sigmas = read_steps(sigma, curve, "sigma", numbers.normal_vol)
    return hull_white(curve, kappa, sigmas, breaks)


@dataclass(frozen=True)
class HullWhiteFitOptions(CalibrationOptions):
    kappa: float | None = option(None, "Holds the mean reversion fixed. Default: it is fitted.")
    sigma: Literal["constant", "by_expiry"] = option(
        "constant", "by_expiry gives sigma a level for each expiry."
    )


@worksheet("Rate models", example=[CURVE, SWAPTIONS])
def hw_calibrate(
    curve: CurveHandle, quotes: Cells, options: HullWhiteFitOptions = HullWhiteFitOptions()
) -> Handle:
    """The Hull-White model that best fits cap or swaption volatilities. XLMBS_SHOW gives its errors.

    Args:
        quotes: A labelled matrix of expiry by tenor (swaptions) or maturity by strike (caps); or a list of
            expiry, tenor, vol or of maturity, vol, with strike and weight if wanted.
    """
    market = options.market(curve, quotes, "quotes")
    model, fit = calibrate_hull_white(market, options.kappa, options.sigma == "by_expiry")
    return Handle(model, fit_notes(fit))


@worksheet("Rate models", example=[HULL_WHITE, "10Y", 0.035])
def hw_cap(
    model: GaussianHandle, maturity: When, strike: Strike, options: CapOptions = CapOptions()
) -> float:
    """A cap's or floor's premium under Hull-White, in closed form."""
    caplets = BondOptions.of(model, options.product(model.curve, maturity, strike))
    return options.notional * float(caplets.premiums(model).sum())


@dataclass(frozen=True)
class BondOptionOptions(NotionalOptions):
    type: Literal["call", "put"] = option("call", "Default call.")


@worksheet("Rate models", example=[HULL_WHITE, "3Y", "9Y", 83, "type=put"])
def hw_bond_option(
    model: GaussianHandle,
    expiry: When,
    maturity: When,
    strike: float,
    options: BondOptionOptions = BondOptionOptions(),
) -> float:
    """The premium of a European option on a zero-coupon bond under Hull-White.

    Args:
        expiry: The option's expiry: a date, or a tenor or number of years from the curve's date.
        maturity: The bond's maturity, counted from the curve's date too.
        strike: The strike price per 100.
    """
    start, end = model.curve.time(expiry), model.curve.time(maturity)
    require(end >= start, "the bond matures before the option expires")
    require(strike > 1.5, f"strike: found {strike:g}, but need a price per 100, such as 85")
    return options.notional * zero_bond_option(model, start, end, strike / 100, options.type == "call")
