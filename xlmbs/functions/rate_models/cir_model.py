"""The Cox-Ingersoll-Ross model."""

import datetime
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from xlmbs.cells.codec import storable
from xlmbs.cells.handles import Rows, handle_kind, is_handle
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Each
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import dates
from xlmbs.cells.values import Cell
from xlmbs.core.arrays import floats
from xlmbs.core.errors import InvalidInput, require
from xlmbs.functions.arguments import Rate, read_curve
from xlmbs.functions.market.curves import curve_label
from xlmbs.functions.rate_models.gaussian_handles import KEY_TENORS
from xlmbs.functions.samples import CURVE
from xlmbs.market.calendars import Currency
from xlmbs.market.curve import Curve
from xlmbs.rates.cir import CirModel


def _parts(model: CirModel) -> dict[str, Rows]:
    labels, tenors = zip(*KEY_TENORS, strict=True)
    zeros, plain = model.curve.zero_rate(tenors), -model.log_discount(tenors) / floats(tenors)
    return {
        "summary": [
            ["model", model.name],
            ["date", model.date],
            ["currency", model.currency],
            ["fitted", model.fitted_to is not None],
            ["reaches_zero", 2 * model.inflow < model.sigma**2],
        ],
        "parameters": [
            [name, getattr(model, name)] for name in ("kappa", "mean", "sigma", "short_rate", "risk_price")
        ],
        "zero_rates": [
            ["tenor", "zero_rate", "shift"],
            *zip(labels, zeros, zeros - plain if model.fitted_to else np.zeros(len(zeros)), strict=True),
        ],
    }


storable(cir=CirModel)
handle_kind(
    CirModel,
    "a rate model",
    lambda model: f"CIR {'fitted' if model.fitted_to else 'plain'} {curve_label(model.curve)}",
    _parts,
)


def _curve_or_date(cell: Cell) -> Curve | datetime.date:
    return read_curve(cell) if is_handle(cell) else dates.day(cell)


@dataclass(frozen=True)
class CirOptions(Options):
    risk_price: float = option(
        0.0, "The market price of risk q: prices use the drift kappa mean - (kappa + q) r. Default 0."
    )
    currency: Currency | None = option(None, "Sets the plain model's calendar. Default DKK.")


@worksheet("Rate models", example=[CURVE, 0.1, 0.03, 0.05])
def cir_model(
    curve: Annotated[Curve | datetime.date, Each(_curve_or_date)],
    kappa: float,
    mean: Rate,
    sigma: float,
    short_rate: Rate | None = None,
    options: CirOptions = CirOptions(),
) -> CirModel:
    """The Cox-Ingersoll-Ross model, dr = kappa (mean - r) dt + sigma sqrt(r) dW, plain or fitted to a curve.

    The fitted model adds to r the function of time that reprices the curve, so its rates may be negative.

    Args:
        curve: A curve to fit; or a trade date for the plain model, whose curve follows from its parameters.
        kappa: Mean reversion a year, above zero.
        mean: The level to which r reverts, above zero.
        sigma: Multiplies the square root of r: 0.05 is a normal volatility of 100bp at 4%.
        short_rate: Today's r. The plain model needs it. Default: the curve's short rate, or 0 if that is negative.
    """
    if isinstance(curve, Curve):
        require(options.currency in (None, curve.currency), f"currency: the curve is in {curve.currency}")
        start = max(float(curve.zero_rate(0.0)), 0.0) if short_rate is None else short_rate
        return CirModel(curve.date, curve.currency, kappa, mean, sigma, start, options.risk_price, curve)
    if short_rate is None:
        raise InvalidInput("short_rate: the plain model needs today's short rate; or give a curve to fit")
    return CirModel(curve, options.currency or "DKK", kappa, mean, sigma, short_rate, options.risk_price)
