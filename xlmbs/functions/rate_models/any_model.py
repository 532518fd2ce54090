"""What works under any rate model."""

from dataclasses import dataclass
from typing import Literal

from xlmbs.cells.examples import Call
from xlmbs.cells.options import option
from xlmbs.cells.registry import worksheet
from xlmbs.engines.catalogue import option_premium
from xlmbs.engines.induction.lattice_options import lattice_premium
from xlmbs.functions.arguments import CurveHandle, ModelHandle, Strike, When
from xlmbs.functions.engine_options import EngineOptions, engine_settings
from xlmbs.functions.options.vanilla import CapOptions, NotionalOptions, SwaptionOptions
from xlmbs.functions.samples import CURVE, HULL_WHITE
from xlmbs.products.bermudan import exercise_rights
from xlmbs.products.swaption import RateOption
from xlmbs.rates.model import RateModel


@dataclass(frozen=True)
class PremiumOptions(EngineOptions, NotionalOptions):
    result: Literal["premium", "standard_error"] = option(
        "premium", "The standard error is zero unless simulated."
    )


def _premium(
    options: PremiumOptions, model: RateModel, product: list[RateOption], bermudan: bool = False
) -> float:
    settings = engine_settings(options)
    if bermudan:
        premium, error = lattice_premium(model, product, settings, bermudan=True), 0.0
    else:
        premium, error = option_premium(model, product, settings)
    return options.notional * premium if options.result == "premium" else abs(options.notional) * error


@dataclass(frozen=True)
class ModelSwaptionOptions(PremiumOptions, SwaptionOptions):
    exercise: Literal["european", "bermudan"] = option(
        "european",
        "A Bermudan may also be exercised before each later fixed period, into the rest of the swap.",
    )


@dataclass(frozen=True)
class ModelCapOptions(PremiumOptions, CapOptions):
    pass


@worksheet("Rate models", example=[HULL_WHITE, "5Y", "10Y", "ATM"])
def swaption_price(
    model: ModelHandle,
    expiry: When,
    tenor: When,
    strike: Strike,
    options: ModelSwaptionOptions = ModelSwaptionOptions(),
) -> float:
    """A European or Bermudan swaption's premium under a rate model.

    A Bermudan needs a one-factor Gaussian model (engine grid, tree or pde) or CIR (pde). Its ATM strike is
    that of the first expiry.
    """
    if options.exercise == "bermudan":
        rights = exercise_rights(
            model.curve, expiry, tenor, strike, options.type == "payer", options.frequency
        )
        return _premium(options, model, rights, bermudan=True)
    return _premium(options, model, options.product(model.curve, expiry, tenor, strike))


@worksheet("Rate models", example=[HULL_WHITE, "10Y", 0.035])
def cap_price(
    model: ModelHandle, maturity: When, strike: Strike, options: ModelCapOptions = ModelCapOptions()
) -> float:
    """A cap's or floor's premium under a rate model."""
    return _premium(options, model, options.product(model.curve, maturity, strike))


@worksheet("Rate models", example=[HULL_WHITE, Call("CURVE_SHIFT", CURVE, -50)])
def model_with_curve(model: ModelHandle, curve: CurveHandle) -> RateModel:
    """The model's volatility on another curve, which may have another currency or date.

    Volatility that changes with time keeps its distance from the curve's date.
    """
    return model.with_curve(curve)
