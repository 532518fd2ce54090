# Written by docs/reference.py from the functions' declarations.
import datetime
import os
from collections.abc import Mapping
from typing import Any, Literal, Protocol, TypeAlias, overload

import numpy as np
import pandas as pd  # type: ignore[import-untyped, unused-ignore]

from xlmbs.cells.values import CellError as CellError
from xlmbs.cells.values import XlmbsError as XlmbsError
from xlmbs.cells.values import XlmbsWarning as XlmbsWarning
from xlmbs.hosts.python.frames import Handle as Handle

class _ArrowData(Protocol):
    def __arrow_c_stream__(self) -> object: ...

__version__: str
__all__ = [
    "CellError",
    "Handle",
    "XlmbsError",
    "XlmbsWarning",
    "__version__",
    "call",
    "boosted_fit",
    "cap_bachelier",
    "cap_black",
    "cap_price",
    "cap_vol",
    "cheyette_calibrate",
    "cheyette_model",
    "cir_model",
    "ck94_schedule",
    "cmo_cashflows",
    "cmo_figures",
    "curve_build",
    "curve_df",
    "curve_fit",
    "curve_fixings",
    "curve_forward",
    "curve_shift",
    "curve_zero",
    "debtor_mix",
    "debtor_model",
    "desk_table",
    "desk_view",
    "fhjm_basis",
    "fhjm_calibrate",
    "fhjm_estimate",
    "fhjm_model",
    "fixings",
    "gain_bonds",
    "gain_fit",
    "gain_model",
    "hjm_backtest",
    "hjm_forecast",
    "hjm_model",
    "hjm_tree",
    "hw_bond_option",
    "hw_calibrate",
    "hw_cap",
    "hw_model",
    "hw_tree",
    "mbs_accrued",
    "mbs_backtest",
    "mbs_bond",
    "mbs_cashflows",
    "mbs_data",
    "mbs_delta",
    "mbs_explain",
    "mbs_figures",
    "mbs_floater",
    "mbs_forward",
    "mbs_hedge",
    "mbs_history",
    "mbs_holdings",
    "mbs_horizon",
    "mbs_limits",
    "mbs_lookup",
    "mbs_ltv",
    "mbs_oas",
    "mbs_portfolio",
    "mbs_price",
    "mbs_relative",
    "mbs_result",
    "mbs_risk",
    "mbs_scenarios",
    "mbs_schedule",
    "mbs_stress",
    "mbs_swap",
    "mbs_swaption",
    "mbs_var",
    "mbs_var_backtest",
    "mbs_vega",
    "model_paths",
    "model_with_curve",
    "monthly_model",
    "passthrough_cashflows",
    "passthrough_figures",
    "passthrough_pool",
    "prepay_backtest",
    "prepay_hold",
    "prepay_imply",
    "prepay_predict",
    "prepay_probit",
    "probit_fit",
    "probit_model",
    "rates_pca",
    "refi_gain",
    "refi_rate",
    "refi_spread",
    "speed_convert",
    "speed_implied",
    "speed_model",
    "stanton_costs",
    "stanton_fit",
    "stanton_model",
    "strip_figures",
    "swap_exposure",
    "swap_rate",
    "swaption_bachelier",
    "swaption_black",
    "swaption_price",
    "swaption_vol",
    "vasicek_fit",
    "xlmbs_addin",
    "xlmbs_error",
    "xlmbs_help",
    "xlmbs_jobs",
    "xlmbs_show",
    "xlmbs_version",
]

Date: TypeAlias = datetime.date | np.datetime64 | str
Value: TypeAlias = float | Date
Range: TypeAlias = pd.DataFrame | pd.Series[Any] | pd.Index[Any] | np.ndarray[Any, Any] | list[Any] | tuple[Any, ...] | range | Mapping[Any, Any] | os.PathLike[str] | _ArrowData

def call(name: str, *args: object) -> Any:
    """Run a worksheet function as a cell would, waiting for it if it is a background job.

    A range is a list of rows, a pandas object or an Arrow table. A table result is a list of rows, in which a bad row
    holds `CellError` values. Any other failure raises `XlmbsError`.
    """

def boosted_fit(history: Value | Range, curves: Value | Range | None = None, bonds: Value | Range | None = None, variables: Value | Range | None = None, options: str | Range | None = None, *, outstanding: Literal["before", "after"] | None = None, max_age: int | str | None = None, kappa: float | str | None = None, sigma: float | str | None = None, start: Date | None = None, end: Date | None = None, weights: str | None = None, delivery: bool | None = None, refi_spread: float | str | None = None, refi_cost: float | str | None = None, tax: float | str | None = None, margin: float | str | None = None, issuer: str | None = None, seed: int | str | None = None, trees: int | str | None = None, depth: int | str | None = None, learning_rate: float | str | None = None, floor: float | str | None = None, monotone: bool | None = None, rescale: bool | None = None) -> Handle:
    """Boosted trees fitted to a prepayment history. Fitting needs the extra `boost`; pricing does not.

    It may take long: it shows its progress, and Ctrl+C stops it.

    Args:
        history: The bonds' prepayments by term, as for PROBIT_FIT.
        curves: The curves by date, as for PROBIT_FIT.
        bonds: The bonds' terms, if the history does not give them.
        variables: As for PROBIT_FIT. Default: gain, pool_factor, average_prepayment, years_left.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        outstanding: (before, after) Whether the column is the amount before its row's term (the
            default) or after it.
        max_age: The most days by which a curve may precede its notice date. Default 35.
        kappa: Hull-White's mean reversion, unless curves gives it: for Stanton's model, and for a
            column oas.
        sigma: Hull-White's volatility, unless curves gives it.
        start: The first term to use. Earlier ones still count in the pool's state.
        end: The last term to use.
        weights: The column that weighs each row, such as outstanding. A column weight counts in any
            case.
        delivery: Nobody repays at par a bond that is worth less. Default TRUE.
        refi_spread: The new loan's spread in basis points: for pricing, and for a history that gives
            none. Default: that of the last term fitted, else 100, or for the gain model by volatility.
        refi_cost: The cost of refinancing, added to the new loan. Default 1%, an assumption.
        tax: The tax relief on interest and margin. Default 25%.
        margin: The yearly administration margin. Default 0.7106%.
        issuer: The issuer whose bonds have the variable issuer at 1. Default RD.
        seed: The same seed gives the same result. Default 0.
        trees: Default 150. Trees times 2^depth is at most 8,192.
        depth: Questions in each tree, from 1 to 8. Default 4.
        learning_rate: Default 0.08.
        floor: Smaller shares count as this one when the trees grow. Default 0.05%.
        monotone: A higher gain never lowers prepayment. Default TRUE.
        rescale: Scale the trees so that the mean share is right. Default TRUE.
    """

@overload
def cap_bachelier(curve: str, maturity: Date | float | str, strike: float | str, vol: float | str, options: str | Range | None = None, *, notional: float | str | None = None, type: Literal["cap", "floor"] | None = None, frequency: int | str | None = None, start: Date | float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """A cap's or floor's premium by Bachelier's formula, at one flat volatility.

    Args:
        curve: A curve from CURVE_BUILD.
        maturity: The cap's last payment: a tenor from spot, or a date.
        strike: The strike rate, or ATM.
        vol: The volatility as a decimal: 0.0075 for 75bp normal, 0.25 for 25% lognormal.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        notional: Default 100.
        type: (cap, floor) Default cap.
        frequency: Periods a year. Default 2.
        start: A date, or a tenor from spot. Default: spot, without the first period.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def cap_bachelier(curve: str | Range, maturity: Date | float | str | Range, strike: float | str | Range, vol: float | str | Range, options: str | Range | None = None, *, notional: float | str | None = None, type: Literal["cap", "floor"] | None = None, frequency: int | str | None = None, start: Date | float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def cap_black(curve: str, maturity: Date | float | str, strike: float | str, vol: float | str, options: str | Range | None = None, *, notional: float | str | None = None, type: Literal["cap", "floor"] | None = None, frequency: int | str | None = None, start: Date | float | str | None = None, shift: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """A cap's or floor's premium by Black's formula, at one flat volatility.

    Args:
        curve: A curve from CURVE_BUILD.
        maturity: The cap's last payment: a tenor from spot, or a date.
        strike: The strike rate, or ATM.
        vol: The volatility as a decimal: 0.0075 for 75bp normal, 0.25 for 25% lognormal.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        notional: Default 100.
        type: (cap, floor) Default cap.
        frequency: Periods a year. Default 2.
        start: A date, or a tenor from spot. Default: spot, without the first period.
        shift: The shift of a shifted lognormal volatility: 200, 2% or 0.02.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def cap_black(curve: str | Range, maturity: Date | float | str | Range, strike: float | str | Range, vol: float | str | Range, options: str | Range | None = None, *, notional: float | str | None = None, type: Literal["cap", "floor"] | None = None, frequency: int | str | None = None, start: Date | float | str | None = None, shift: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def cap_price(model: str, maturity: Date | float | str, strike: float | str, options: str | Range | None = None, *, notional: float | str | None = None, type: Literal["cap", "floor"] | None = None, frequency: int | str | None = None, start: Date | float | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, result: Literal["premium", "standard_error"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """A cap's or floor's premium under a rate model.

    Args:
        model: A rate model, such as HW_MODEL gives.
        maturity: The cap's last payment: a tenor from spot, or a date.
        strike: The strike rate, or ATM.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        notional: Default 100.
        type: (cap, floor) Default cap.
        frequency: Periods a year. Default 2.
        start: A date, or a tenor from spot. Default: spot, without the first period.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        result: (premium, standard_error) The standard error is zero unless simulated.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def cap_price(model: str | Range, maturity: Date | float | str | Range, strike: float | str | Range, options: str | Range | None = None, *, notional: float | str | None = None, type: Literal["cap", "floor"] | None = None, frequency: int | str | None = None, start: Date | float | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, result: Literal["premium", "standard_error"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def cap_vol(curve: str, maturity: Date | float | str, strike: float | str, premium: float | str, options: str | Range | None = None, *, notional: float | str | None = None, type: Literal["cap", "floor"] | None = None, frequency: int | str | None = None, start: Date | float | str | None = None, shift: float | str | None = None, vol_type: Literal["normal", "lognormal", "shifted"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The flat volatility that a cap's or floor's premium implies.

    Args:
        curve: A curve from CURVE_BUILD.
        maturity: The cap's last payment: a tenor from spot, or a date.
        strike: The strike rate, or ATM.
        premium: The premium per 100 of notional, or for the option notional.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        notional: Default 100.
        type: (cap, floor) Default cap.
        frequency: Periods a year. Default 2.
        start: A date, or a tenor from spot. Default: spot, without the first period.
        shift: The shift of a shifted lognormal volatility: 200, 2% or 0.02.
        vol_type: (normal, lognormal, shifted) Default normal.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def cap_vol(curve: str | Range, maturity: Date | float | str | Range, strike: float | str | Range, premium: float | str | Range, options: str | Range | None = None, *, notional: float | str | None = None, type: Literal["cap", "floor"] | None = None, frequency: int | str | None = None, start: Date | float | str | None = None, shift: float | str | None = None, vol_type: Literal["normal", "lognormal", "shifted"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def cheyette_calibrate(curve: str, swaptions: Value | Range | None = None, history: Value | Range | None = None, smile: Value | Range | None = None, options: str | Range | None = None, *, shift: float | str | None = None, vol_type: Literal["normal", "lognormal", "shifted"] | None = None, rates: Literal["zero", "forward", "par"] | None = None, compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None, days_a_year: float | str | None = None, window: float | str | None = None, end: Date | int | str | None = None, skew: float | str | None = None, vol_of_vol: float | str | None = None, vol_reversion: float | str | None = None, tenors: Value | Range | None = None, kappas: Value | Range | None = None, correlation: float | str | None = None, vols: Literal["by_expiry", "constant"] | None = None, width: float | str | None = None, paths: int | str | None = None, seed: int | str | None = None) -> Handle:
    """The Cheyette model that best fits a history, swaptions, a smile, or all three. XLMBS_SHOW gives its
    errors.

    Correlations come from the history, or are a smooth assumption without one. Volatilities are implied
    from the quotes, or come from the history without any. A skew or vol_of_vol in the options is held
    fixed.

    It may take long: it shows its progress, and Ctrl+C stops it.

    Args:
        curve: A curve from CURVE_BUILD.
        swaptions: At-the-money volatilities: a labelled matrix of expiry by tenor, or a list of expiry,
            tenor and vol.
        history: Curves, with tenors along the top and dates or day numbers down the left.
        smile: A list of expiry, tenor, strike or strike_offset, and vol, to which skew and vol_of_vol
            are fitted.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        shift: The shift of a shifted lognormal volatility: 200, 2% or 0.02.
        vol_type: (normal, lognormal, shifted) Default normal.
        rates: (zero, forward, par) What the history holds: zero rates (the default), instantaneous
            forwards, or par swap rates, which are turned into zero rates.
        compounding: (continuous, annual, semiannual, quarterly, simple) Of the history's zero rates.
            Default continuous.
        days_a_year: For a history whose rows are counted, not dated. Default 252.
        window: Use only this much of the history, such as 2Y. Default: all of it.
        end: Ignore the history after this date or day number.
        skew: Local volatility: the share by which volatility rises when rates rise 100bp, such as 0.1.
        vol_of_vol: Stochastic volatility: its lognormal volatility, such as 0.3.
        vol_reversion: The mean reversion a year of stochastic volatility. Default 0.2.
        tenors: The skew tenors. Default 6M, 2Y, 10Y, 30Y.
        kappas: One for each tenor, or fit to take them from the history. Default for four tenors 0,
            0.1, 0.3, 1.
        correlation: One correlation between all skew tenors, in place of a history's.
        vols: (by_expiry, constant) Whether implied volatilities change at each expiry (the default).
        width: Smile quotes further from the money are left out. Default 200 basis points.
        paths: Monte Carlo paths of the smile's fit. Default 16,384.
        seed: The same seed gives the same fit. Default 0.
    """

@overload
def cheyette_model(curve: str, tenors: Value | Range, vols: Value | Range, correlations: Value | Range | None = None, kappas: Value | Range | None = None, options: str | Range | None = None, *, skew: float | str | None = None, vol_of_vol: float | str | None = None, vol_reversion: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """The Cheyette model, set by the volatilities and correlations of the forward rates at its skew
    tenors.

    It is Gaussian unless it has a skew or a vol_of_vol, with which everything is priced by simulation.

    Args:
        curve: A curve from CURVE_BUILD.
        tenors: The skew tenors in increasing order, one for each factor: a range, or separated by
            commas.
        vols: The normal volatility of the instantaneous forward rate at each tenor. Or a table headed
            date and the tenors, in which each row holds until its date.
        correlations: Between those rates: a matrix, or one number for every pair. One tenor needs none.
        kappas: A mean reversion for each factor; they shape the other tenors. Up to four have a
            default.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        skew: Local volatility: the share by which volatility rises when rates rise 100bp, such as 0.1.
        vol_of_vol: Stochastic volatility: its lognormal volatility, such as 0.3.
        vol_reversion: The mean reversion a year of stochastic volatility. Default 0.2.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def cheyette_model(curve: str | Range, tenors: Value | Range, vols: Value | Range, correlations: Value | Range | None = None, kappas: Value | Range | None = None, options: str | Range | None = None, *, skew: float | str | None = None, vol_of_vol: float | str | None = None, vol_reversion: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def cir_model(curve: str | Date, kappa: float | str, mean: float | str, sigma: float | str, short_rate: float | str | None = None, options: str | Range | None = None, *, risk_price: float | str | None = None, currency: Literal["DKK", "EUR"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """The Cox-Ingersoll-Ross model, dr = kappa (mean - r) dt + sigma sqrt(r) dW, plain or fitted to a
    curve.

    The fitted model adds to r the function of time that reprices the curve, so its rates may be
    negative.

    Args:
        curve: A curve to fit; or a trade date for the plain model, whose curve follows from its
            parameters.
        kappa: Mean reversion a year, above zero.
        mean: The level to which r reverts, above zero.
        sigma: Multiplies the square root of r: 0.05 is a normal volatility of 100bp at 4%.
        short_rate: Today's r. The plain model needs it. Default: the curve's short rate, or 0 if that
            is negative.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        risk_price: The market price of risk q: prices use the drift kappa mean - (kappa + q) r. Default
            0.
        currency: (DKK, EUR) Sets the plain model's calendar. Default DKK.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def cir_model(curve: str | Date | Range, kappa: float | str | Range, mean: float | str | Range, sigma: float | str | Range, short_rate: float | str | Range | None = None, options: str | Range | None = None, *, risk_price: float | str | None = None, currency: Literal["DKK", "EUR"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def ck94_schedule(source: Value | Range, isin: str | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """A bond's published repayments from an issuer's CK94 file, for the `cashflows` of a bond.

    Its dates and interest also give the bond its frequency.

    Args:
        source: The file's path (not on a server); its XML text, in one cell or a line a cell; or a
            table of isin, date, repayment and interest.
        isin: The bond, or a range of bonds, if the source has several.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def ck94_schedule(source: Value | Range, isin: str | Range | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def cmo_cashflows(pool: str, tranches: Value | Range, prepayment: str, model: str | None = None, options: str | Range | None = None, *, paths: int | str | None = None, seed: int | str | None = None, settlement: Date | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """A sequential CMO month by month: interest, principal and outstanding of each tranche and of the
    pool.

    The interest that no tranche is promised has its own column. Under MONTHLY_MODEL all are means over
    the paths.

    Args:
        pool: A pool from PASSTHROUGH_POOL.
        tranches: A table of balance, coupon and, if you like, name, in the order of repayment.
        prepayment: A speed such as 165 PSA, or a handle from SPEED_MODEL or MONTHLY_MODEL.
        model: A rate model. MONTHLY_MODEL, an OAS and the effective figures need one.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        settlement: The date of settlement. Default: the model's date, or else the first of a month.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def cmo_figures(pool: str, tranches: Value | Range, price: Value | Range, prepayment: str, model: str | None = None, figures: Value | Range | None = None, options: str | Range | None = None, *, paths: int | str | None = None, seed: int | str | None = None, settlement: Date | None = None, price_type: Literal["clean", "dirty", "yield", "oas"] | None = None, bump: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The figures of a sequential CMO: a header, a row a tranche, and a row for any excess interest.

    The excess interest is priced per 100 of the pool. Without a quote, its figures that need one are
    blank.

    Args:
        pool: A pool from PASSTHROUGH_POOL.
        tranches: A table of balance, coupon and, if you like, name, in the order of repayment.
        price: The clean price per 100, or what the option price says: one for all, or one for each
            tranche and, if you like, one more for the excess interest.
        prepayment: A speed such as 165 PSA, or a handle from SPEED_MODEL or MONTHLY_MODEL.
        model: A rate model. MONTHLY_MODEL, an OAS and the effective figures need one.
        figures: The figures' names, in a range or separated by commas. Default: the usual ones.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        settlement: The date of settlement. Default: the model's date, or else the first of a month.
        price_type: (clean, dirty, yield, oas) What the price argument holds. A yield is bond-
            equivalent, an OAS in basis points. Default clean.
        bump: The shift each way for the effective figures, in basis points. Default 10.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def curve_build(date: Date, quotes: Value | Range, discount_curve: str | None = None, options: str | Range | None = None, *, currency: Literal["DKK", "EUR"] | None = None, interpolation: Literal["hermite", "linear", "flat_forward"] | None = None, compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None, index: Literal["3M", "both"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """A curve that reprices every quote. XLMBS_SHOW gives the quotes as they were read, and any left
    unused.

    Args:
        date: The trade date.
        quotes: A table of type (deposit, fra, future, swap, basis, ois, zero, discount), tenor and
            rate, or of name (DKK SWAP 10Y) and rate; one day's row of a history of zero rates; or one
            number for a flat continuous ACT/365F curve.
        discount_curve: Discount on this curve, and take only the forward rates from the quotes.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        currency: (DKK, EUR) Sets the calendar. Default: that of the names or the discount curve, else
            DKK.
        interpolation: (hermite, linear, flat_forward) Cubic in time x zero rate (the default), linear
            in zero rates, or flat forward rates.
        compounding: (continuous, annual, semiannual, quarterly, simple) Of the zero rates among the
            quotes. Default continuous.
        index: (3M, both) 3M adds three-month rates from these quotes to discount_curve. both builds
            six-month and three-month rates from one table. Default: both if a column index, a basis or
            a future shows that it has both; else six-month.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def curve_build(date: Date | Range, quotes: Value | Range, discount_curve: str | Range | None = None, options: str | Range | None = None, *, currency: Literal["DKK", "EUR"] | None = None, interpolation: Literal["hermite", "linear", "flat_forward"] | None = None, compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None, index: Literal["3M", "both"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def curve_df(curve: str, when: Date | float | str, *, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The discount factor.

    Args:
        curve: A curve from CURVE_BUILD.
        when: A date, or a tenor or number of years from the curve's date.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def curve_df(curve: str | Range, when: Date | float | str | Range, *, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def curve_fit(date: Date, bonds: Value | Range, prices: Value | Range, options: str | Range | None = None, *, settlement_days: int | str | None = None, price: Literal["clean", "dirty"] | None = None, smoothing: float | str | None = None, interpolation: Literal["hermite", "linear", "flat_forward"] | None = None, currency: Literal["DKK", "EUR"] | None = None) -> Handle:
    """A government or mortgage curve through bond prices. XLMBS_SHOW's part residuals has each bond's
    error.

    Args:
        date: The trade date.
        bonds: Bonds with a fixed rate that are not callable, given as for MBS_PRICE.
        prices: The clean price per 100 of each bond.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        smoothing: About the years over which errors are evened out, such as 1. Default 0, which
            reprices every bond.
        interpolation: (hermite, linear, flat_forward) As for CURVE_BUILD.
        currency: (DKK, EUR) Default: that of the bonds, else DKK.
    """

@overload
def curve_fixings(curve: str, fixings: Value | Range, *, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """The curve with the fixings that were known on its date. Floaters and swaps then need no typed rate.

    Args:
        curve: A curve from CURVE_BUILD.
        fixings: A table of date, index and rate; or of date and a column for each index; or a handle
            from FIXINGS. An index is CIBOR, CITA or EURIBOR with its months, such as CIBOR3M, or DESTR
            or ESTR.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def curve_fixings(curve: str | Range, fixings: Value | Range, *, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def curve_forward(curve: str, start: Date | float | str, tenor: Date | float | str | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The simple ACT/360 forward rate between two bank days. Up to three months, it is that of the 3M
    curve.

    Args:
        curve: A curve from CURVE_BUILD.
        start: A date, or a tenor from the curve's date.
        tenor: The length of the period, or its end date. Default 6M.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def curve_forward(curve: str | Range, start: Date | float | str | Range, tenor: Date | float | str | Range | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def curve_shift(curve: str, shift: Value | Range, *, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """The curve with its continuous zero rates moved, for discounting and forwards alike.

    Args:
        curve: A curve from CURVE_BUILD.
        shift: Basis points: one number, or a table of tenor and shift, linear between the tenors and
            flat outside them.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def curve_shift(curve: str | Range, shift: Value | Range, *, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def curve_zero(curve: str, when: Date | float | str, options: str | Range | None = None, *, compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The zero rate of the discount curve.

    Args:
        curve: A curve from CURVE_BUILD.
        when: A date, or a tenor or number of years from the curve's date.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        compounding: (continuous, annual, semiannual, quarterly, simple) Default continuous. Time is
            ACT/365F.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def curve_zero(curve: str | Range, when: Date | float | str | Range, options: str | Range | None = None, *, compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def debtor_mix(source: Value | Range, isin: str | None = None, options: str | Range | None = None, *, by: Literal["group", "borrower", "size", "isin", "total"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Bond debt by type of borrower and size of loan, and the amounts under notice, from an issuer's CK92
    file.

    Sizes 1 to 7 are loans of up to DKK 200k, 500k, 1m, 3m, 10m, 50m, and above. Amounts under notice
    have a size but no borrower. `share` is of the bond's debt.

    Args:
        source: The file's path (not on a server); its XML text, in one cell or a line a cell; or a
            table of borrower, size and debt, with isin and under_notice if wanted.
        isin: One bond. Default: all.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        by: (group, borrower, size, isin, total) What a row sums. Default group: each bond's borrower
            types and loan sizes.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def debtor_model(groups: Value | Range, source: Value | Range | None = None, isin: str | None = None) -> Handle:
    """A prepayment model for one bond: the sum of its debtor groups, each with its own model or cost.

    Args:
        groups: A table with a row a group. It has prepayment (a handle), cost (for Stanton's model) or
            both; and either share, or any of borrower, size, size_from and size_to, which pick debt
            from the source. Debt goes to the first row that fits it, and a blank fits all.
        source: The debtors, as for DEBTOR_MIX.
        isin: The bond, if the source has several.
    """

def desk_table(file: str, part: str, options: str | Range | None = None, *, start: Date | None = None, end: Date | None = None, group: Value | Range | None = None, name: str | None = None, result: Literal["money", "return"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """A table from a desk's file, which xlmbs desk add fills. It is read anew at each full recalculation.

    Args:
        file: The file's full path, or illustrative for our made-up half year. A server reads only its
            --desk.
        part: What was given: closes, trades, curves, fixings, vols. Or figures (as MBS_HISTORY),
            results (as MBS_RESULT), holdings, notes, models, corrections, files or settings.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        start: The first date. A result counts from its close. Default: the first close.
        end: The last date. Default: the last.
        group: A row of the result for each value of a column such as portfolio, a term such as issuer
            or coupon, or date, month, quarter or year. Several are parted by commas. Default: a row a
            holding.
        name: Only the bond with this name or ISIN, among the closes, trades or figures.
        result: (money, return) As for MBS_RESULT.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def desk_view(part: Value | Range, holdings: Value | Range, model: Value, prepayment: str | None = None, file: str | None = None, options: str | Range | None = None, scenarios: Value | Range | None = None, trades: Value | Range | None = None, limits: Value | Range | None = None, pair: Value | Range | None = None, *, group: str | None = None, show: str | None = None, sort: str | None = None, horizon: Date | float | str | None = None, past_model: Value | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """A table of the desk workbook: today's prices and holdings, set against the closes in a desk's file.

    Several parts come under each other in 14 columns. Each then has a row with its name and any
    message, a header, and the number of rows that was asked for.

    Args:
        part: checks, market, coupons, book, groups, buckets, stress, var, limits, hedge, result,
            movers, periods, pair, switch, returns, history or cashflows. Or two columns: parts, and the
            rows of each.
        holdings: A table of bonds with price and nominal, and perhaps portfolio and benchmark, as
            MBS_HOLDINGS gives.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        file: As for DESK_TABLE. Only the days before the model's date are read.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        scenarios: Parallel shifts in bp (default -200 to 200); or a table with a row a scenario and any
            of the columns name, shift, vol, sigma, spread, and tenors such as 2Y for a shaped move.
        trades: As for MBS_RESULT. Those since the close count.
        limits: As for MBS_LIMITS.
        pair: A header and two rows of name, and any of price, oas, pool_factor and nominal. Blanks come
            from holdings.
        group: A column or term to sum by, as for MBS_PORTFOLIO. Default kind.
        show: Only the market's rows that have each of these words in their name, ISIN, kind, portfolio
            or verdict; held is one too.
        sort: A column of the market, such as oas or oas descending. Default: the order of the list.
        horizon: For carry and returns. Default 3M.
        past_model: Today's rate model of the kind that the file has, for all that is compared with it.
            Default: model.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def fhjm_basis(key_tenors: Value | Range, options: str | Range | None = None, *, first: Value | Range | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """A column of decays in which each neighbouring pair makes a hump at a key tenor.

    Args:
        key_tenors: Tenors, in a range or separated by commas. Or "nelson-siegel" or "svensson", for the
            exponentials that stand for that basis.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        first: The slowest decays. Default 0.0001, 0.02.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def fhjm_calibrate(curve: str, swaptions: Value | Range, history: Value | Range | None = None, options: str | Range | None = None, *, shift: float | str | None = None, vol_type: Literal["normal", "lognormal", "shifted"] | None = None, strikes: Literal["nearest", "all"] | None = None, rates: Literal["zero", "forward", "par"] | None = None, compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None, days_a_year: float | str | None = None, decays: Value | Range | None = None, fit: Literal["vols", "premiums"] | None = None, scales: bool | None = None, shrinkage: float | str | None = None, holdout: float | str | None = None) -> Handle:
    """The factor HJM model that best fits swaption volatilities. XLMBS_SHOW gives its parameters and
    errors.

    It may take long: it shows its progress, and Ctrl+C stops it.

    Args:
        curve: A curve from CURVE_BUILD.
        swaptions: A labelled matrix of expiry by tenor, which may have holes; or a list of expiry,
            tenor and vol, with strike and weight if wanted.
        history: Curves as for FHJM_ESTIMATE. The fit starts from their volatilities and correlations
            and is drawn toward them.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        shift: The shift of a shifted lognormal volatility: 200, 2% or 0.02.
        vol_type: (normal, lognormal, shifted) Default normal.
        strikes: (nearest, all) A Gaussian model has no smile, so by default it fits only the strike
            nearest the money.
        rates: (zero, forward, par) What the history holds: zero rates (the default), instantaneous
            forwards, or par swap rates, which are turned into zero rates.
        compounding: (continuous, annual, semiannual, quarterly, simple) Of the history's zero rates.
            Default continuous.
        days_a_year: For a history whose rows are counted, not dated. Default 252.
        decays: Decays; or "nelson-siegel 0.6" or "svensson 0.6 0.15", whose numbers are the decays and
            the defaults.
        fit: (vols, premiums) What the least squares are taken of. Default vols.
        scales: Fit a scale for each expiry. Default TRUE; FALSE is the paper's constant sigma.
        shrinkage: Multiplies the pull toward the history and toward smoothness. Default 1.
        holdout: The share of quotes left out of the fit, to measure its error on them. Default 0.
    """

def fhjm_estimate(history: Value | Range, decays: Value | Range | None = None, options: str | Range | None = None, *, rates: Literal["zero", "forward", "par"] | None = None, compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None, days_a_year: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The sigma of FHJM_MODEL, estimated from a history of curves.

    Args:
        history: Tenors along the top, and dates or day numbers down the left.
        decays: As for FHJM_MODEL. The history needs a tenor for each.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        rates: (zero, forward, par) What the history holds: zero rates (the default), instantaneous
            forwards, or par swap rates, which are turned into zero rates.
        compounding: (continuous, annual, semiannual, quarterly, simple) Of the history's zero rates.
            Default continuous.
        days_a_year: For a history whose rows are counted, not dated. Default 252.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def fhjm_model(curve: str, sigma: Value | Range, decays: Value | Range | None = None, scales: Value | Range | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """The factor HJM model: a forward rate's volatility is the sum of exp(-decay x tenor) x that row of
    sigma.

    Args:
        curve: A curve from CURVE_BUILD.
        sigma: The K by K matrix, a row for each decay.
        decays: K decays. Default 0.0001, 0.02, 0.06, 0.16, 0.25, 2.5. Or "nelson-siegel 0.6" (K = 3) or
            "svensson 0.6 0.15" (K = 4), with any decays.
        scales: Multiplies sigma: one number, or a table of date and scale in which each holds until its
            date.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def fhjm_model(curve: str | Range, sigma: Value | Range, decays: Value | Range | None = None, scales: Value | Range | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def fixings(table: Value | Range) -> Handle:
    """A table of fixings as one cell, for the option fixings of functions that have curves by date.

    Args:
        table: As for CURVE_FIXINGS.
    """

def gain_bonds(history: Value | Range, curves: Value | Range, bonds: Value | Range | None = None, prepayment: str | None = None, options: str | Range | None = None, *, outstanding: Literal["before", "after"] | None = None, max_age: int | str | None = None, kappa: float | str | None = None, sigma: float | str | None = None, bond: str | None = None, date: Date | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """A handle for each bond of a history, with the burn-out and the latest forecast error that it has
    today.

    Each also has its pool factor, average prepayment, age and any announced prepayment. Price it with a
    gain model that has the same groups.

    Args:
        history: The bonds' prepayments by term, as for GAIN_FIT.
        curves: The curves or mortgage rates by date, as for GAIN_FIT.
        bonds: The bonds' terms, if the history does not give them. Their loan sizes, notices and
            drawings are kept.
        prepayment: A gain model. Default: our estimates.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        outstanding: (before, after) Whether the column is the amount before its row's term (the
            default) or after it.
        max_age: The most days by which a curve may precede its notice date. Default 35.
        kappa: Hull-White's mean reversion, unless curves gives it: for Stanton's model, and for a
            column oas.
        sigma: Hull-White's volatility, unless curves gives it.
        bond: One bond of the history. Default: all.
        date: The trade date. Default: the last date of curves, else after the history's last term.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def gain_fit(history: Value | Range, curves: Value | Range, bonds: Value | Range | None = None, options: str | Range | None = None, *, outstanding: Literal["before", "after"] | None = None, max_age: int | str | None = None, kappa: float | str | None = None, sigma: float | str | None = None, start: Date | None = None, end: Date | None = None, weights: str | None = None, delivery: bool | None = None, refi_spread: float | str | None = None, prior: str | None = None) -> Handle:
    """The gain model that best fits a prepayment history. XLMBS_SHOW gives its estimates, intervals and
    warnings.

    It may take long: it shows its progress, and Ctrl+C stops it.

    Args:
        history: A table of bond, term, and prepaid_share or prepaid_amount; with each bond's price if
            you have it.
        curves: Zero rates by date and tenor with the column refi_spread, as for PROBIT_FIT; or mortgage
            rates by date or by year and week, alone or beside them.
        bonds: The bonds' terms, if the history does not give them.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        outstanding: (before, after) Whether the column is the amount before its row's term (the
            default) or after it.
        max_age: The most days by which a curve may precede its notice date. Default 35.
        kappa: Hull-White's mean reversion, unless curves gives it: for Stanton's model, and for a
            column oas.
        sigma: Hull-White's volatility, unless curves gives it.
        start: The first term to use. Earlier ones still count in the pool's state.
        end: The last term to use.
        weights: The column that weighs each row, such as outstanding. A column weight counts in any
            case.
        delivery: Nobody repays at par a bond that is worth less. Default TRUE.
        refi_spread: The new loan's spread in basis points: for pricing, and for a history that gives
            none. Default: that of the last term fitted, else 100, or for the gain model by volatility.
        prior: A gain model whose groups the fit starts from and is drawn toward. Default: three groups.
    """

def gain_model(refi_spread: float | str | None = None, groups: Value | Range | None = None, options: str | Range | None = None, *, long_run: float | str | None = None, half_life: float | str | None = None, patience: float | str | None = None, memory: float | str | None = None, size_effect: float | str | None = None, premium: float | str | None = None, burn_out: float | str | None = None, delivery: bool | None = None) -> Handle:
    """The required gain model of prepayment. The defaults are our estimates from Danish histories of 2005
    to 2024.

    Args:
        refi_spread: Today's spread of a new mortgage over swaps in basis points, as REFI_SPREAD gives.
            Default: it follows the rate model's volatility.
        groups: A table of weight, top, mean and width, with a row a group of borrowers; or a gain
            model, such as GAIN_FIT gives, whose other parameters are then the defaults too.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        long_run: The level to which the spread reverts, in basis points. Default 125, or as refi_spread
            if that is blank.
        half_life: The years in which the spread goes halfway to long_run. Default 2.
        patience: The rise of the required gain for a rise of the spread. Default: our estimate, or 0
            with a table of groups.
        memory: How much of a bond's surprise is left a term later. Default: our estimate.
        size_effect: How far large loans shift weight to the fast groups; 0 for not at all. Default: our
            estimate.
        premium: How much lower investors take the refinancing rate of later terms to be, in basis
            points. Default: our estimate, or 0 with a table of groups.
        burn_out: Scales the burn-out of a pool's past: 0 for none. Default 1.
        delivery: Nobody repays at par a bond that is worth less. Default TRUE.
    """

def hjm_backtest(history: Value | Range, horizon: float | str | None = None, tenors: Value | Range | None = None, options: str | Range | None = None, *, rates: Literal["zero", "forward", "par"] | None = None, compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None, days_a_year: float | str | None = None, window: float | str | None = None, end: Date | int | str | None = None, factors: int | str | None = None, explained: float | str | None = None, forecast: Literal["zero", "forward"] | None = None, drift: Literal["no_arbitrage", "zero"] | None = None, risk_premium: Value | Range | None = None, confidence: float | str | None = None, start: Date | int | str | None = None, step: float | str | None = None, result: Literal["summary", "forecasts"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The errors and band coverage of HJM_FORECAST on rolling windows, beside those of a random walk.

    Each forecast uses only the curves until its own date. An error is the outcome less the forecast. An
    rmse_ratio above 1 means that the random walk did better; a p_value above 0.05, that it may be
    chance.

    Args:
        history: Curves, with tenors along the top and dates or day numbers down the left.
        horizon: How far ahead each forecast looks. Default 3M.
        tenors: The rates to forecast, in increasing order. Default: the history's.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        rates: (zero, forward, par) What the history holds: zero rates (the default), instantaneous
            forwards, or par swap rates, which are turned into zero rates.
        compounding: (continuous, annual, semiannual, quarterly, simple) Of the history's zero rates.
            Default continuous.
        days_a_year: For a history whose rows are counted, not dated. Default 252.
        window: How much of the history the volatility comes from. Default 1Y.
        end: Ignore the history after this date or day number.
        factors: The number of principal components, in place of explained.
        explained: Keep components until they explain this share of the variance. Default 95%.
        forecast: (zero, forward) The kind of rate to forecast. Default: the history's.
        drift: (no_arbitrage, zero) Of the forward rates. With zero, they come true on average. Default
            no_arbitrage.
        risk_premium: The Sharpe ratio of bonds for the first component, or for each. Above zero it
            lowers the forecast.
        confidence: The share of outcomes between lower and upper. Default 95%.
        start: The date or day number of the first forecast. Default: one window into the history.
        step: The time between forecasts. Default: the horizon.
        result: (summary, forecasts) Errors and coverage by tenor (the default), or every forecast with
            its outcome.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def hjm_forecast(history: Value | Range, when: Value | Range, tenors: Value | Range | None = None, options: str | Range | None = None, *, rates: Literal["zero", "forward", "par"] | None = None, compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None, days_a_year: float | str | None = None, window: float | str | None = None, end: Date | int | str | None = None, factors: int | str | None = None, explained: float | str | None = None, forecast: Literal["zero", "forward"] | None = None, drift: Literal["no_arbitrage", "zero"] | None = None, risk_premium: Value | Range | None = None, confidence: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Forecasts of rates, with bands, from a history's last curve under the HJM model of its principal
    components.

    There is a row for each horizon and tenor. forward is the rate that the last curve implies for the
    horizon.

    Args:
        history: Curves, with tenors along the top and dates or day numbers down the left.
        when: Dates, or tenors or years from the last curve: a range, or separated by commas.
        tenors: The rates to forecast, in increasing order. Default: the history's.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        rates: (zero, forward, par) What the history holds: zero rates (the default), instantaneous
            forwards, or par swap rates, which are turned into zero rates.
        compounding: (continuous, annual, semiannual, quarterly, simple) Of the history's zero rates.
            Default continuous.
        days_a_year: For a history whose rows are counted, not dated. Default 252.
        window: How much of the history the volatility comes from. Default 1Y.
        end: Ignore the history after this date or day number.
        factors: The number of principal components, in place of explained.
        explained: Keep components until they explain this share of the variance. Default 95%.
        forecast: (zero, forward) The kind of rate to forecast. Default: the history's.
        drift: (no_arbitrage, zero) Of the forward rates. With zero, they come true on average. Default
            no_arbitrage.
        risk_premium: The Sharpe ratio of bonds for the first component, or for each. Above zero it
            lowers the forecast.
        confidence: The share of outcomes between lower and upper. Default 95%.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def hjm_model(curve: str, form: Literal["constant", "exponential", "linear_absolute", "mercurio_moraleda", "proportional", "nearly_proportional", "linear_proportional", "dampened", "ritchken_sankarasubramanian", "pca", "table"], sigma: Value | Range, options: str | Range | None = None, *, rates: Literal["zero", "forward", "par"] | None = None, compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None, days_a_year: float | str | None = None, window: float | str | None = None, end: Date | int | str | None = None, factors: int | str | None = None, explained: float | str | None = None, kappa: Value | Range | None = None, kappa_until: Value | Range | None = None, slope: float | str | None = None, gamma: float | str | None = None, cap: float | str | None = None, shift: float | str | None = None, step: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """The discrete HJM model with a chosen volatility of the forward rates, and the drift that bars
    arbitrage.

    With u the tenor, f the forward rate and r the short rate, the volatility is: constant, sigma;
    exponential, sigma exp(-kappa u); linear_absolute, sigma + slope u; mercurio_moraleda, sigma (1 +
    gamma u) exp(-kappa u); proportional, sigma f; nearly_proportional, sigma min(cap, f);
    linear_proportional, (sigma + slope u) f; dampened, sigma r exp(-kappa u);
    ritchken_sankarasubramanian, sigma r^gamma exp(-kappa u).

    Args:
        curve: A curve from CURVE_BUILD.
        form: constant, exponential, linear_absolute, mercurio_moraleda, proportional,
            nearly_proportional, linear_proportional, dampened, ritchken_sankarasubramanian, pca or
            table.
        sigma: One number. For pca, a history of curves. For table, forward rates' volatilities under
            the headers tenor and a name for each factor.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        rates: (zero, forward, par) What the history holds: zero rates (the default), instantaneous
            forwards, or par swap rates, which are turned into zero rates.
        compounding: (continuous, annual, semiannual, quarterly, simple) Of the history's zero rates.
            Default continuous.
        days_a_year: For a history whose rows are counted, not dated. Default 252.
        window: Use only this much of the history, such as 2Y. Default: all of it.
        end: Ignore the history after this date or day number.
        factors: The number of principal components, in place of explained.
        explained: Keep components until they explain this share of the variance. Default 95%.
        kappa: The volatility's decay a year of tenor. A list goes with kappa_until.
        kappa_until: For ritchken_sankarasubramanian: the date until which each kappa holds.
        slope: What a year of tenor adds to sigma in the linear forms.
        gamma: The hump of mercurio_moraleda, or the short rate's power in ritchken_sankarasubramanian.
        cap: The rate, with the shift, above which volatility stops growing. Default 100%.
        shift: Added to the rate that volatility follows, to let it be negative.
        step: The length of the forward rates, and the longest time step. Default 3M.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def hjm_model(curve: str | Range, form: Literal["constant", "exponential", "linear_absolute", "mercurio_moraleda", "proportional", "nearly_proportional", "linear_proportional", "dampened", "ritchken_sankarasubramanian", "pca", "table"] | Range, sigma: Value | Range, options: str | Range | None = None, *, rates: Literal["zero", "forward", "par"] | None = None, compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None, days_a_year: float | str | None = None, window: float | str | None = None, end: Date | int | str | None = None, factors: int | str | None = None, explained: float | str | None = None, kappa: Value | Range | None = None, kappa_until: Value | Range | None = None, slope: float | str | None = None, gamma: float | str | None = None, cap: float | str | None = None, shift: float | str | None = None, step: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def hjm_tree(model: str, steps: int | str, step: float | str | None = None, options: str | Range | None = None, *, rates: int | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The non-recombining tree of an HJM model: each node's probability, state price and forward rates.

    A node is named by the branches that lead to it: u and d with one factor, else a, b, c and d.

    Args:
        model: A model from HJM_MODEL, with up to three factors.
        steps: The number of steps.
        step: Their length, such as 1Y. Default: the model's.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        rates: The forward rates to show at each node, each one step long. Default 4.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def hw_bond_option(model: str, expiry: Date | float | str, maturity: Date | float | str, strike: float | str, options: str | Range | None = None, *, notional: float | str | None = None, type: Literal["call", "put"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The premium of a European option on a zero-coupon bond under Hull-White.

    Args:
        model: A rate model, such as HW_MODEL gives.
        expiry: The option's expiry: a date, or a tenor or number of years from the curve's date.
        maturity: The bond's maturity, counted from the curve's date too.
        strike: The strike price per 100.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        notional: Default 100.
        type: (call, put) Default call.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def hw_bond_option(model: str | Range, expiry: Date | float | str | Range, maturity: Date | float | str | Range, strike: float | str | Range, options: str | Range | None = None, *, notional: float | str | None = None, type: Literal["call", "put"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def hw_calibrate(curve: str, quotes: Value | Range, options: str | Range | None = None, *, shift: float | str | None = None, vol_type: Literal["normal", "lognormal", "shifted"] | None = None, strikes: Literal["nearest", "all"] | None = None, kappa: float | str | None = None, sigma: Literal["constant", "by_expiry"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """The Hull-White model that best fits cap or swaption volatilities. XLMBS_SHOW gives its errors.

    Args:
        curve: A curve from CURVE_BUILD.
        quotes: A labelled matrix of expiry by tenor (swaptions) or maturity by strike (caps); or a list
            of expiry, tenor, vol or of maturity, vol, with strike and weight if wanted.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        shift: The shift of a shifted lognormal volatility: 200, 2% or 0.02.
        vol_type: (normal, lognormal, shifted) Default normal.
        strikes: (nearest, all) A Gaussian model has no smile, so by default it fits only the strike
            nearest the money.
        kappa: Holds the mean reversion fixed. Default: it is fitted.
        sigma: (constant, by_expiry) by_expiry gives sigma a level for each expiry.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def hw_calibrate(curve: str | Range, quotes: Value | Range, options: str | Range | None = None, *, shift: float | str | None = None, vol_type: Literal["normal", "lognormal", "shifted"] | None = None, strikes: Literal["nearest", "all"] | None = None, kappa: float | str | None = None, sigma: Literal["constant", "by_expiry"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def hw_cap(model: str, maturity: Date | float | str, strike: float | str, options: str | Range | None = None, *, notional: float | str | None = None, type: Literal["cap", "floor"] | None = None, frequency: int | str | None = None, start: Date | float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """A cap's or floor's premium under Hull-White, in closed form.

    Args:
        model: A rate model, such as HW_MODEL gives.
        maturity: The cap's last payment: a tenor from spot, or a date.
        strike: The strike rate, or ATM.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        notional: Default 100.
        type: (cap, floor) Default cap.
        frequency: Periods a year. Default 2.
        start: A date, or a tenor from spot. Default: spot, without the first period.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def hw_cap(model: str | Range, maturity: Date | float | str | Range, strike: float | str | Range, options: str | Range | None = None, *, notional: float | str | None = None, type: Literal["cap", "floor"] | None = None, frequency: int | str | None = None, start: Date | float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def hw_model(curve: str, kappa: float | str, sigma: Value | Range, *, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """The Hull-White model, dr = (theta(t) - kappa r) dt + sigma dW, fitted to the curve.

    Args:
        curve: A curve from CURVE_BUILD.
        kappa: Mean reversion a year. Zero is Ho-Lee, and it may be negative.
        sigma: The short rate's normal volatility: one number, or a table of date and sigma in which
            each holds until its date.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def hw_model(curve: str | Range, kappa: float | str | Range, sigma: Value | Range, *, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def hw_tree(model: str, steps: int | str, step: float | str | None = None, options: str | Range | None = None, *, method: Literal["regular", "irregular"] | None = None, result: Literal["nodes", "rates", "state_prices", "up", "middle", "down", "fit"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The Hull-White trinomial tree: each node's rate, state price and branching probabilities.

    A rate is continuous and holds for one step. middle_to is the node that the middle branch reaches.

    Args:
        model: A one-factor model, such as HW_MODEL gives.
        steps: The number of steps, up to 1,000.
        step: The length of a step, as a tenor or in years. Default 1.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        method: (regular, irregular) The two-phase tree of 1994 (the default), or the 1993 tree on fixed
            rates.
        result: (nodes, rates, state_prices, up, middle, down, fit) A row for each node (the default);
            one of its figures by node and date; or each date's fit to the curve.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def mbs_accrued(bonds: Value, trade_date: Value, options: str | Range | None = None, *, settlement_days: int | str | None = None, fixings: Value | Range | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """Accrued interest per 100 at settlement.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        trade_date: One date, or one for each bond.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        fixings: A handle from FIXINGS, for the rates of floaters and swaps.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def mbs_accrued(bonds: Value | Range, trade_date: Value | Range, options: str | Range | None = None, *, settlement_days: int | str | None = None, fixings: Value | Range | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def mbs_backtest(bond: Value | Range, prices: Value | Range, curves: Value | Range, model: str, prepayment: str | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, fixings: Value | Range | None = None, driver: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Each period's actual change in value, in points, beside the one that theta, oad and oac predicted.

    Args:
        bond: One bond, with its pool as it was on the first date.
        prices: A table of date and price, and if known prepayment: the share prepaid on a term since
            the row before. Where that is blank the model's is used.
        curves: Continuous zero rates: tenors along the top, and down the left every date of the prices.
        model: A rate model, whose volatility is put on each date's curve.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        fixings: A handle from FIXINGS, for the rates of floaters and swaps.
        driver: short_rate (the default), or a zero rate's tenor such as 10Y.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def mbs_bond(coupon: float | str, maturity: Date, options: str | Range | None = None, *, io_until: Date | None = None, amortisation: Literal["annuity", "bullet", "serial"] | None = None, callable: bool | None = None, opening_years: float | str | None = None, frequency: int | str | None = None, notice_months: int | str | None = None, bank_days: bool | None = None, currency: str | None = None, pool_factor: float | str | None = None, average_prepayment: float | str | None = None, age_terms: int | str | None = None, next_prepayment: float | str | None = None, under_notice: float | str | None = None, notices_date: Date | None = None, notices_term: Date | None = None, loan_sizes: Value | Range | None = None, group_weights: Value | Range | None = None, surprise: float | str | None = None, state_term: Date | None = None, critical_costs: Value | Range | None = None, cashflows: Value | Range | None = None, as_of: Date | None = None, issuer: str | None = None, isin: str | None = None, prepayment_term: Date | None = None, past_drawings: Value | Range | None = None, known_from: Date | None = None, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """A fixed-rate bond from its terms, by default a callable mortgage bond.

    Args:
        coupon: The yearly coupon: 0.04, 4% or 4.
        maturity: The date of the last term.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        io_until: The last term without repayment.
        amortisation: (annuity, bullet, serial) Default annuity.
        callable: FALSE for a bond that is never prepaid. A Danish bullet also needs
            amortisation=bullet; frequency=1.
        opening_years: The years in which the series took new loans; earlier loans end sooner. Default
            0, or 3 by name.
        frequency: Terms a year. Default 4.
        notice_months: Months from the notice of prepayment to the term. Default 2.
        bank_days: FALSE pays on the term itself, not on the next Danish bank day.
        currency: Such as DKK or EUR. The bond is then refused on a curve in another currency.
        pool_factor: Outstanding over its maximum. Default 1.
        average_prepayment: The mean share prepaid a term so far. Default 0.
        age_terms: The terms behind the average and the pool factor. Default: inferred from the
            maturity.
        next_prepayment: The share announced for the coming term; counts from its notice date.
        under_notice: The share given notice so far for the first term that is not announced. It is a
            floor on that term.
        notices_date: The day on which under_notice was counted. Default: as_of, else the trade date.
        notices_term: The term that under_notice is for. If that is the announced one, next_prepayment
            replaces it.
        loan_sizes: The debt in each of CK92's sizes 1 to 7, in any unit. It sets the weights of the
            gain model's groups.
        group_weights: The debt left in each of the gain model's groups, from GAIN_BONDS. Default: from
            the pool factor.
        surprise: The latest prepayment over the gain model's forecast of it, from GAIN_BONDS. Default
            1.
        state_term: The last term behind group_weights and surprise. Default: the last that is paid.
        critical_costs: For each past term, the highest cost at which prepaying was worth while:
            Stanton's exact burn-out.
        cashflows: Published repayments: a handle from MBS_SCHEDULE, or the amounts of the last terms in
            order.
        as_of: The trade date of the pool's figures. On a later term they are rolled on by its drawing,
            or refused.
        issuer: Such as NYK or RD.
        isin: Kept for reference.
        prepayment_term: The term of next_prepayment, so that it counts for no other. Default: the first
            after as_of.
        past_drawings: Each term with its prepaid share, and perhaps its ordinary one: 2025-01-01 12% |
            2025-04-01 8% 0.4%. They bring an older pool or nominal up to date.
        known_from: The day on which the last of its facts was published. They are refused on an earlier
            trade date.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def mbs_bond(coupon: float | str | Range, maturity: Date | Range, options: str | Range | None = None, *, io_until: Date | None = None, amortisation: Literal["annuity", "bullet", "serial"] | None = None, callable: bool | None = None, opening_years: float | str | None = None, frequency: int | str | None = None, notice_months: int | str | None = None, bank_days: bool | None = None, currency: str | None = None, pool_factor: float | str | None = None, average_prepayment: float | str | None = None, age_terms: int | str | None = None, next_prepayment: float | str | None = None, under_notice: float | str | None = None, notices_date: Date | None = None, notices_term: Date | None = None, loan_sizes: Value | Range | None = None, group_weights: Value | Range | None = None, surprise: float | str | None = None, state_term: Date | None = None, critical_costs: Value | Range | None = None, cashflows: Value | Range | None = None, as_of: Date | None = None, issuer: str | None = None, isin: str | None = None, prepayment_term: Date | None = None, past_drawings: Value | Range | None = None, known_from: Date | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def mbs_cashflows(bonds: Value | Range, model: str, prepayment: str | None = None, oas: Value | Range | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The expected cash flows per 100, term by term. The option speed=0 gives the scheduled ones.

    They are risk-neutral means, so discounting them does not give the price: prepayments come when
    rates are low. Buy-backs are not cash flows of the bond. With several bonds, the first column names
    the bond.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        oas: The option-adjusted spread in basis points: one, or one for each bond. Default 0.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_data(sources: Value | Range, part: str | None = None, options: str | Range | None = None, *, date: Date | None = None, start: Date | None = None, open_series: Literal["extended", "published"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """A table from the issuers' files: the bonds with their pools, or their history of prepayments.

    It reads Nykredit's exports, CK92 and CK94 files, and tables of terms, debtors, balances, drawings,
    notices or cash flows. A file that cannot be read is named under the table.

    It may take long: it shows its progress, and Ctrl+C stops it.

    Args:
        sources: The paths of files or folders (not on a server), each with its date beside it if its
            name has none; or one table, or one file's XML.
        part: bonds (the default), for any function's bonds; history, for any fit; notes, on what was
            not read, is stale or disagrees; or all, each under its name.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        date: Read nothing that was published later. Default: the day of the latest report.
        start: Leave earlier terms out of the history, as when the curves begin later.
        open_series: (extended, published) Whether an open series' cash flows allow for the loans still
            to come. Default extended.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_delta(bonds: Value | Range, price: Value | Range, model: str, prepayment: str | None = None, buckets: Value | Range | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price_type: Literal["clean", "dirty"] | None = None, bump: float | str | None = None, basis: Literal["zero", "quotes"] | None = None, result: Literal["bpv", "hedge", "both"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Bpv by bucket, or the swap notionals that hedge it: a header row, and a row for each bond.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        price: The clean price per 100: one, or one for each bond.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        buckets: Tenors in order. Default 3M, 6M, 1Y, 2Y, 3Y, 5Y, 7Y, 10Y, 15Y, 20Y, 30Y.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price_type: (clean, dirty) Whether prices include accrued interest. Default clean.
        bump: The shift of the curve each way, in basis points. Default 10.
        basis: (zero, quotes) Shift zero rates (the default), or the market quotes behind the curve.
        result: (bpv, hedge, both) hedge is the notional per 100 nominal on which to pay fixed; both
            puts it after the bpv columns.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_explain(bonds: Value | Range, start_price: Value | Range, start_model: str, end_price: Value | Range, end_model: str, prepayment: str | None = None, options: str | Range | None = None, end_bonds: Value | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, group: Value | Range | None = None, total: bool | None = None, columns: Value | Range | None = None, result: Literal["return", "points", "money"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The realised return between two dates, split into carry, roll, curve, volatility, spread and
    prepayment.

    The last column says estimated where a term was paid and the model's forecast stands for its
    prepayment.

    Args:
        bonds: As for MBS_PRICE, with the pools as they were on the first date. A table may have the
            column prepaid: the share that each term between the dates really prepaid.
        start_price: The clean price per 100 on the first date: one, or one for each bond.
        start_model: A rate model on the first date's curve.
        end_price: The clean price on the second date. A swap needs neither price, nor a bond that has
            matured.
        end_model: A rate model on the second date's curve.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        end_bonds: The same bonds as they were known on the second date, such as a later MBS_DATA gives.
            Their drawings then count, and other news of their pools is put down to prepayment, not to
            spread.
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares that the terms between the dates really prepaid, for callable bonds with
            no column prepaid.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        group: A row for each value of a column of the holdings, or of issuer, kind, coupon, maturity,
            maturity_year or interest_only. Several may be listed.
        total: FALSE leaves out the total, so that the rows can be summed.
        columns: Columns of the holdings, or terms as for group, to show at the right; or all.
        result: (return, points, money) Shares of the dirty price (the default), points, or money by the
            column nominal, with a total.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_figures(bonds: Value | Range, price: Value | Range, model: str, prepayment: str | None = None, figures: Value | Range | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price_type: Literal["clean", "dirty"] | None = None, spread_over: str | None = None, bump: float | str | None = None, oas: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Key figures: a header row, and a row for each bond.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        price: The clean price per 100: one, or one for each bond.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        figures: The figures' names, in a range or separated by commas. Only these are computed. Default
            oas, bpv, convexity, duration, yield, oa_life, prepayment_1, accrued.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price_type: (clean, dirty) Whether prices include accrued interest. Default clean.
        spread_over: A curve over which to quote spreads, in place of the model's. Prepayments stay as
            they are.
        bump: The shift of the curve each way, in basis points. Default 10.
        oas: The OAS at which implied_speed explains the price, in basis points. Default 0.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def mbs_floater(index: Value, spread: float | str, maturity: Date, options: str | Range | None = None, *, coupon: float | str | None = None, next_coupon: Value | Range | None = None, cap: float | str | None = None, floor: float | str | None = None, multiplier: float | str | None = None, fixing_days: int | str | None = None, day_count: Literal["ACT/ACT", "ACT/360"] | None = None, frequency: int | str | None = None, amortisation: Literal["annuity", "bullet", "serial"] | None = None, io_until: Date | None = None, cashflows: Value | Range | None = None, as_of: Date | None = None, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """A floating-rate bond, with a cap and a floor if it has them. Every function of bonds takes it.

    Args:
        index: CIBOR, CITA or EURIBOR with its months, such as CIBOR3M.
        spread: Basis points over the index.
        maturity: The date of the last term.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        coupon: The coupon of the period in which the trade date lies.
        next_coupon: The next period's coupon; or a list, for the periods after it too. Each counts once
            it is set.
        cap: The highest coupon.
        floor: The lowest coupon.
        multiplier: Multiplies the fixing plus the spread, such as 365/360. Default 1.
        fixing_days: Bank days from the fixing to the start of its period. Default 2.
        day_count: (ACT/ACT, ACT/360) ACT/ACT (the default) pays the same share of the coupon in each
            term.
        frequency: Terms a year. Default: one at each fixing.
        amortisation: (annuity, bullet, serial) Default bullet. An annuity is repaid by maturity, as if
            the current coupon held.
        io_until: An annuity's last term without repayment.
        cashflows: Published repayments, as for MBS_BOND.
        as_of: The trade date for which coupon is given, so that it is not taken for a later period's.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def mbs_floater(index: Value | Range, spread: float | str | Range, maturity: Date | Range, options: str | Range | None = None, *, coupon: float | str | None = None, next_coupon: Value | Range | None = None, cap: float | str | None = None, floor: float | str | None = None, multiplier: float | str | None = None, fixing_days: int | str | None = None, day_count: Literal["ACT/ACT", "ACT/360"] | None = None, frequency: int | str | None = None, amortisation: Literal["annuity", "bullet", "serial"] | None = None, io_until: Date | None = None, cashflows: Value | Range | None = None, as_of: Date | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def mbs_forward(bonds: Value | Range, price: Value | Range, model: str, prepayment: str | None = None, date: Date | float | str | None = None, repo_rate: Value | Range | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price_type: Literal["clean", "dirty"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The forward price at which buying on repo breaks even, with the carry and the drawings on the way.

    Prices are per 100 outstanding on the later date. Carry, interest, funding and drawings are per 100
    bought today.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        price: The clean price per 100: one, or one for each bond.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        date: The later settlement: a date, or a tenor from today's settlement.
        repo_rate: Simple, ACT/360: one, or one for each bond.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price_type: (clean, dirty) Whether prices include accrued interest. Default clean.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_hedge(holdings: Value | Range, model: str, prepayment: str | None = None, curves: Value | Range | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, days: int | str | None = None, window: int | str | None = None, end: Date | None = None, trades: int | str | None = None, swaps: Value | Range | None = None, swaptions: Value | Range | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The few swaps and swaptions that remove most risk of rates and volatility, as holdings, and the risk
    left.

    Each row shows what is left with that trade and those above it. risk_left is the standard deviation
    of the gain in a move, in money. It leaves out spreads, which no swap hedges.

    Args:
        holdings: As for MBS_PORTFOLIO.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        curves: As for MBS_VAR: the past moves to which the hedge is fitted. Default: stylised moves.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        days: The days that a move spans, for which the hedge is to hold. Default 10.
        window: The number of moves. Default 250.
        end: The last move's end, for a stressed period. Default: the model's date.
        trades: The most trades. Default 4.
        swaps: The tenors of the swaps to choose from. Default 2Y, 5Y, 7Y, 10Y, 15Y, 20Y, 30Y.
        swaptions: A row of the swaptions to choose from, or none. Default: those of MBS_PORTFOLIO's
            hedges.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_history(closes: Value | Range, curves: Value | Range, prepayment: str | None = None, figures: Value | Range | None = None, options: str | Range | None = None, vols: Value | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, bump: float | str | None = None, fixings: Value | Range | None = None, kappa: float | str | None = None, sigma: float | str | None = None, refi_spread: str | None = None, currency: Literal["DKK", "EUR"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Key figures through time: the date, the name and the figures of each close, on that day's Hull-White
    model.

    A close that fails, as on a day with no curve, has errors for its figures. If the closes have ISINs,
    they come last.

    It may take long: it shows its progress, and Ctrl+C stops it.

    Args:
        closes: A table of bonds with the columns date and price or dirty_price.
        curves: Zero rates with a row a date; or date, type, tenor and rate. The columns sigma, kappa
            and refi_spread give each day's inputs to the models.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        figures: As for MBS_FIGURES. Default clean_price, oas, bpv, convexity, duration, kind.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        vols: Swaption volatilities with a column date, to which each day's model is calibrated.
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        bump: The shift of the curve each way, in basis points. Default 10.
        fixings: A handle from FIXINGS, for the rates of floaters and swaps.
        kappa: Hull-White's mean reversion. Default: the curves' column kappa.
        sigma: Hull-White's volatility on every day. Default: the curves' column sigma.
        refi_spread: For the gain model or the probit: smooth or open takes it from each day's closes,
            curves from that column, and a number is in basis points. Default: the model's own; else
            that column, if sigma is a column too.
        currency: (DKK, EUR) Of the curves. Default: that of their names, else DKK.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_holdings(bonds: Value | Range, curve: str, found: Value | Range | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """A typed list of bonds as holdings and closes: row for row, with the date, one clean price, and any
    problem.

    A row with no price takes the price and the pool of another row of its bond. A blank nominal is 0. A
    nominal with no date is what stands in the account, so a known drawing lowers it once a trade would
    settle on the term.

    Args:
        bonds: A table of bonds with any of price, dirty_price, nominal and benchmark. Other columns are
            kept.
        curve: A curve from CURVE_BUILD.
        found: What MBS_LOOKUP gives for the list's ISINs and names. Those two columns are then left
            out, as Excel takes no handles among numbers; put the two results side by side.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_horizon(bonds: Value | Range, price: Value | Range, model: str, prepayment: str | None = None, horizon: Date | float | str | None = None, scenarios: Value | Range | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price_type: Literal["clean", "dirty"] | None = None, group: Value | Range | None = None, total: bool | None = None, columns: Value | Range | None = None, shift_of: Literal["curve", "short_rate"] | None = None, base: Literal["unchanged", "forwards", "short_rate"] | None = None, timing: Literal["immediate", "gradual"] | None = None, reinvest: float | str | None = None, oas_change: float | str | None = None, result: Literal["all", "return", "interest", "repayment", "price", "reinvestment", "prepaid", "end_price", "money"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The return to a horizon in each scenario, split into its parts, with the share prepaid on the way.

    Returns are shares of the dirty price, or of a swap's or swaption's notional, and are not
    annualised.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        price: The clean price per 100: one, or one for each bond.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        horizon: A date or tenor. Default 1Y.
        scenarios: Parallel shifts in bp (default -200 to 200); or a table with a row a scenario and any
            of the columns name, shift, vol, sigma, spread, and tenors such as 2Y for a shaped move.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price_type: (clean, dirty) Whether prices include accrued interest. Default clean.
        group: A row for each value of a column of the holdings, or of issuer, kind, coupon, maturity,
            maturity_year or interest_only. Several may be listed.
        total: FALSE leaves out the total, so that the rows can be summed.
        columns: Columns of the holdings, or terms as for group, to show at the right; or all.
        shift_of: (curve, short_rate) What a scenario's shift moves. Default all zero rates.
        base: (unchanged, forwards, short_rate) What holds apart from the scenario: each tenor's rate
            (the default), forward rates, or the short rate.
        timing: (immediate, gradual) The move comes at once, or evenly up to the horizon.
        reinvest: bond (the default), or an annual rate.
        oas_change: Added to the OAS in every scenario, in basis points. Default 0.
        result: (all, return, interest, repayment, price, reinvestment, prepaid, end_price, money) A row
            for each bond and scenario (the default), or one figure with a row a bond and a column a
            scenario. money is the return on the column nominal, with a total.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_limits(holdings: Value | Range, model: str, prepayment: str | None = None, limits: Value | Range | None = None, scenarios: Value | Range | None = None, benchmark: Value | Range | None = None, curves: Value | Range | None = None, history: Value | Range | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, spread_over: str | None = None, bump: float | str | None = None, basis: Literal["zero", "quotes"] | None = None, days: int | str | None = None, window: int | str | None = None, end: Date | None = None, confidence: float | str | None = None, exact: bool | None = None, buckets: Value | Range | None = None, near: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Each limit's value, its use, and its status: ok, near, breach, empty if nothing is held, or error.

    Args:
        holdings: As for MBS_PORTFOLIO.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        limits: A table of figure (any of MBS_RISK's, such as bpv, bpv 10Y, share, stress_loss or var),
            min or max or both, and perhaps group, side, near and note. A group is blank for the whole
            book, such as issuer=NYK for one group, or such as issuer for each.
        scenarios: As for MBS_RISK.
        benchmark: As for MBS_RISK, for limits whose side is difference.
        curves: As for MBS_VAR, for limits on var, shortfall or tracking_error.
        history: As for MBS_VAR.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        spread_over: A curve over which to quote spreads, in place of the model's. Prepayments stay as
            they are.
        bump: The shift of the curve each way, in basis points. Default 10.
        basis: (zero, quotes) Shift zero rates (the default), or the market quotes behind the curve.
        days: The rows of curves that a move spans. Moves overlap. Default 1.
        window: The number of moves. Default 250.
        end: The last move's end, for a stressed period. Default: the model's date.
        confidence: Default 0.99.
        exact: TRUE prices every move in full, not only those that could be in the tail.
        buckets: As for MBS_DELTA.
        near: The use from which a limit is near, unless its row has its own. Default 90%.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_lookup(ids: Value | Range, bonds: Value | Range | None = None, options: str | Range | None = None, *, missing: Literal["error", "name"] | None = None, problems: bool | None = None, errors: Literal["raise", "coerce"] = "raise") -> Any:
    """The bonds with these ISINs or names, as handles. One that is not found spoils its own cell.

    Args:
        ids: ISINs or names. Or a table with the column isin or name, such as a list of positions: it
            comes back with the bonds in its column name, ready for MBS_PORTFOLIO.
        bonds: A table of bonds, such as MBS_DATA gives. It may be blank with missing=name.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        missing: (error, name) For a table: name leaves a bond that is not in the data to be priced by
            its name. Default error.
        problems: For a table: TRUE adds a column with each failure's message, which a range of errors
            does not carry.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def mbs_ltv(debt: float | str, property_value: float | str, price: float | str, *, errors: Literal["raise", "coerce"] = "raise") -> float:
    """Loan to value, with the debt at what it costs to leave: the bond's price, but at most par.

    Args:
        debt: The loan's outstanding principal.
        property_value: The property's value, in the same unit.
        price: The bond's clean price per 100.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def mbs_ltv(debt: float | str | Range, property_value: float | str | Range, price: float | str | Range, *, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def mbs_oas(bonds: Value, price: Value, model: str, prepayment: str | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price_type: Literal["clean", "dirty"] | None = None, spread_over: str | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The option-adjusted spread over the discount curve, in basis points, continuously compounded.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        price: The clean price per 100: one, or one for each bond.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price_type: (clean, dirty) Whether prices include accrued interest. Default clean.
        spread_over: A curve over which to quote spreads, in place of the model's. Prepayments stay as
            they are.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def mbs_oas(bonds: Value | Range, price: Value | Range, model: str, prepayment: str | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price_type: Literal["clean", "dirty"] | None = None, spread_over: str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def mbs_portfolio(holdings: Value | Range, model: str, prepayment: str | None = None, part: str | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, spread_over: str | None = None, bump: float | str | None = None, basis: Literal["zero", "quotes"] | None = None, group: Value | Range | None = None, total: bool | None = None, columns: Value | Range | None = None, figures: Value | Range | None = None, buckets: Value | Range | None = None, by: Literal["term", "year"] | None = None, swaptions: Value | Range | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The value, risk and expected cash flows of holdings. A holding that fails makes every total an
    error.

    Args:
        holdings: A table of bonds, swaps and swaptions with the columns nominal (negative if short) and
            price or dirty_price. A swap or swaption with no price gets the model's, and a bond that has
            matured is cash. With the column nominal_date, the drawings since then lower the nominal.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        part: figures (a row a holding, then the total; the default), total, buckets (bpv and the swaps
            that hedge it), hedges (the swaptions and swaps that also offset convexity and vega, as
            holdings) or cashflows.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        spread_over: A curve over which to quote spreads, in place of the model's. Prepayments stay as
            they are.
        bump: The shift of the curve each way, in basis points. Default 10.
        basis: (zero, quotes) Shift zero rates (the default), or the market quotes behind the curve.
        group: A row for each value of a column of the holdings, or of issuer, kind, coupon, maturity,
            maturity_year or interest_only. Several may be listed.
        total: FALSE leaves out the total, so that the rows can be summed.
        columns: Columns of the holdings, or terms as for group, to show at the right; or all.
        figures: As for MBS_FIGURES. Those in points become money.
        buckets: As for MBS_DELTA.
        by: (term, year) Sum the cash flows by term (the default) or by year.
        swaptions: For the part hedges: a row of the swaptions to use. Default: five on ten years, at
            1Y, 5Y and 10Y.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def mbs_price(bonds: Value, model: str, prepayment: str | None = None, oas: Value | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, spread_over: str | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The clean price per 100 at settlement.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        oas: The option-adjusted spread in basis points: one, or one for each bond. Default 0.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        spread_over: A curve over which to quote spreads, in place of the model's. Prepayments stay as
            they are.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def mbs_price(bonds: Value | Range, model: str, prepayment: str | None = None, oas: Value | Range | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, spread_over: str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def mbs_relative(history: Value | Range, curves: Value | Range, options: str | Range | None = None, *, date: Date | None = None, window: int | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """What is cheap: each bond's gap to the callables' median OAS, beside the gap that it usually has.

    cheap_by is the gap less the usual gap, and score is that in standard deviations. beta is the slope
    of five-day price changes on those that bpv predicts from the ten-year rate. With under 20 days
    these are blank.

    Args:
        history: A table of date, name and oas, such as MBS_HISTORY gives. beta also needs clean_price
            and bpv.
        curves: As for MBS_HISTORY.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        date: The day to judge. Later rows change nothing. Default: the last.
        window: The days of the history over which the usual gap is the mean. Default 60.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_result(closes: Value | Range, curves: Value | Range, prepayment: str | None = None, trades: Value | Range | None = None, options: str | Range | None = None, vols: Value | Range | None = None, benchmark: Value | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, fixings: Value | Range | None = None, kappa: float | str | None = None, sigma: float | str | None = None, refi_spread: str | None = None, currency: Literal["DKK", "EUR"] | None = None, start: Date | None = None, end: Date | None = None, group: Value | Range | None = None, result: Literal["money", "return", "excess", "notes"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The money made from the close of start to that of end, by source: a row a holding or group, and the
    total last.

    It chains each day's MBS_EXPLAIN, with coupons and drawings, and trades at their own prices. A
    change of nominal that no trade or drawing explains is taken at the close, and named in the column
    notes. return is time-weighted.

    It may take long: it shows its progress, and Ctrl+C stops it.

    Args:
        closes: As for MBS_HISTORY, with the column nominal for each holding, and any columns to group
            by.
        curves: As for MBS_HISTORY.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        trades: A table of date, a bond, nominal (negative for a sale) and price.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        vols: As for MBS_HISTORY.
        benchmark: A table of bonds that have closes, with weight: each one's part of the value. With a
            column date, the weights hold from that close on.
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        fixings: A handle from FIXINGS, for the rates of floaters and swaps.
        kappa: Hull-White's mean reversion. Default: the curves' column kappa.
        sigma: Hull-White's volatility on every day. Default: the curves' column sigma.
        refi_spread: For the gain model or the probit: smooth or open takes it from each day's closes,
            curves from that column, and a number is in basis points. Default: the model's own; else
            that column, if sigma is a column too.
        currency: (DKK, EUR) Of the curves. Default: that of their names, else DKK.
        start: The first date. A result counts from its close. Default: the first close.
        end: The last date. Default: the last.
        group: A row of the result for each value of a column such as portfolio, a term such as issuer
            or coupon, or date, month, quarter or year. Several are parted by commas. Default: a row a
            holding.
        result: (money, return, excess, notes) The sources in money (the default), as parts of the time-
            weighted return, or in money less the benchmark's. notes lists each unexplained change,
            inferred drawing and missing close.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_risk(holdings: Value | Range, model: str, prepayment: str | None = None, scenarios: Value | Range | None = None, benchmark: Value | Range | None = None, curves: Value | Range | None = None, history: Value | Range | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, spread_over: str | None = None, bump: float | str | None = None, basis: Literal["zero", "quotes"] | None = None, days: int | str | None = None, window: int | str | None = None, end: Date | None = None, confidence: float | str | None = None, exact: bool | None = None, buckets: Value | Range | None = None, group: Value | Range | None = None, total: bool | None = None, figures: Value | Range | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """A book's value, risk, buckets, gains in scenarios and value at risk, by group and against a
    benchmark.

    Args:
        holdings: As for MBS_PORTFOLIO.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        scenarios: As for MBS_SCENARIOS. Default: the supervisor's six.
        benchmark: A second table of holdings, which is scaled to the book's market value. The column
            side then tells the rows book, benchmark and difference apart.
        curves: As for MBS_VAR. They add var and shortfall, and with a benchmark the yearly
            tracking_error.
        history: As for MBS_VAR.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        spread_over: A curve over which to quote spreads, in place of the model's. Prepayments stay as
            they are.
        bump: The shift of the curve each way, in basis points. Default 10.
        basis: (zero, quotes) Shift zero rates (the default), or the market quotes behind the curve.
        days: The rows of curves that a move spans. Moves overlap. Default 1.
        window: The number of moves. Default 250.
        end: The last move's end, for a stressed period. Default: the model's date.
        confidence: Default 0.99.
        exact: TRUE prices every move in full, not only those that could be in the tail.
        buckets: As for MBS_DELTA.
        group: A row for each value of a column of the holdings, or of issuer, kind, coupon, maturity,
            maturity_year or interest_only. Several may be listed.
        total: FALSE leaves out the total, so that the rows can be summed.
        figures: Any of nominal, market_value, accrued, option_value, bpv, convexity, spread_risk, vega,
            theta, oad, oac, speed_risk, share, oas, duration, buckets, scenarios, stress_loss, var,
            shortfall, tracking_error. Default: the usual ones, and all that the arguments allow.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_scenarios(bonds: Value | Range, price: Value | Range, model: str, prepayment: str | None = None, scenarios: Value | Range | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price_type: Literal["clean", "dirty"] | None = None, group: Value | Range | None = None, total: bool | None = None, columns: Value | Range | None = None, shift_of: Literal["curve", "short_rate"] | None = None, result: Literal["price", "change", "return", "money"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Prices at once after moves of the curve, volatility and spread: a header row, and a row for each
    bond.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        price: The clean price per 100: one, or one for each bond.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        scenarios: Parallel shifts in bp (default -200 to 200); or a table with a row a scenario and any
            of the columns name, shift, vol, sigma, spread, and tenors such as 2Y for a shaped move.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price_type: (clean, dirty) Whether prices include accrued interest. Default clean.
        group: A row for each value of a column of the holdings, or of issuer, kind, coupon, maturity,
            maturity_year or interest_only. Several may be listed.
        total: FALSE leaves out the total, so that the rows can be summed.
        columns: Columns of the holdings, or terms as for group, to show at the right; or all.
        shift_of: (curve, short_rate) What a scenario's shift moves. Default all zero rates.
        result: (price, change, return, money) The new price (the default), its change in points, that
            change over the dirty price, or in money by the column nominal, with a total.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_schedule(cashflows: Value | Range) -> Handle:
    """An issuer's published repayments, for the `cashflows` of a bond. Interest follows from the coupon.

    Args:
        cashflows: A table of date and repayment, in any unit. Terms that are left out repay nothing.
            With a column interest, its dates give the bond its frequency.
    """

def mbs_stress(name: str, curve: str, curves: Value | Range | None = None, history: Value | Range | None = None, options: str | Range | None = None, *, days: int | str | None = None, window: int | str | None = None, end: Date | None = None, count: int | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """A table of scenarios for MBS_SCENARIOS, MBS_RISK or MBS_LIMITS, in basis points.

    Args:
        name: irrbb gives the six shocks of Regulation (EU) 2024/856 with its floor. history gives the
            past periods in which rates, the slope, volatility and spreads moved most.
        curve: Today's curve, which gives the currency, the room above the floor, and the last date that
            counts.
        curves: For history: as for MBS_VAR.
        history: For history: as for MBS_VAR. Each period then has the median move of its spreads.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        days: The rows of curves that a period spans. Default 10.
        window: The number of the latest moves to search. Default all.
        end: The last move's end, for a stressed period. Default: the model's date.
        count: How many periods of each kind, which do not overlap. Default 1.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def mbs_swap(maturity: Date | float | str, rate: float | str, options: str | Range | None = None, *, type: Literal["payer", "receiver"] | None = None, index: str | None = None, start: Date | float | str | None = None, floating: Literal["ibor", "overnight"] | None = None, fixing: Value | Range | None = None, as_of: Date | None = None, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """A swap to hold among bonds in the risk functions. Its price is its value today per 100 notional.

    Args:
        maturity: The end date, or a tenor from the start.
        rate: The fixed rate, or ATM for the par rate on the day of pricing.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        type: (payer, receiver) Of the fixed rate. Default payer.
        index: The floating rate, such as 3M. Default 6M.
        start: A date, or a tenor from spot. Default: spot on the day of pricing.
        floating: (ibor, overnight) 30/360 against index (the default), or annual ACT/360 against the
            overnight rate.
        fixing: The rate of the period that is running, then of later ones that are set. Overnight: the
            rate so far. Or rates by date. Default: the curve's fixings.
        as_of: The trade date for which fixing is given, so that it is not taken for a later period's.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def mbs_swap(maturity: Date | float | str | Range, rate: float | str | Range, options: str | Range | None = None, *, type: Literal["payer", "receiver"] | None = None, index: str | None = None, start: Date | float | str | None = None, floating: Literal["ibor", "overnight"] | None = None, fixing: Value | Range | None = None, as_of: Date | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def mbs_swaption(expiry: Date | float | str, tenor: Date | float | str, strike: float | str, options: str | Range | None = None, *, type: Literal["payer", "receiver"] | None = None, index: str | None = None, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """A European swaption to hold among bonds in the risk functions. Its price is its premium per 100
    notional.

    Args:
        expiry: The option's expiry: a date, or a tenor such as 5Y.
        tenor: The swap's length, such as 10Y, or its end date.
        strike: The strike rate, or ATM.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        type: (payer, receiver) Of the fixed rate. Default payer.
        index: The floating rate, such as 3M. Default 6M.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def mbs_swaption(expiry: Date | float | str | Range, tenor: Date | float | str | Range, strike: float | str | Range, options: str | Range | None = None, *, type: Literal["payer", "receiver"] | None = None, index: str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def mbs_var(holdings: Value | Range, model: str, prepayment: str | None = None, curves: Value | Range | None = None, history: Value | Range | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, days: int | str | None = None, window: int | str | None = None, end: Date | None = None, confidence: float | str | None = None, exact: bool | None = None, group: Value | Range | None = None, total: bool | None = None, columns: Value | Range | None = None, part: Literal["total", "contributions", "worst"] | None = None, count: int | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Historical value at risk and expected shortfall, as positive money, with notes on what they leave
    out.

    Of n moves, var is the k-th largest loss, where k is n x (1 - confidence) rounded up, and shortfall
    is the mean of those k. Only moves that ended by the model's date count.

    Args:
        holdings: As for MBS_PORTFOLIO.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        curves: Zero rates or quotes by date, and perhaps a column sigma with each day's Hull-White
            volatility.
        history: A table of date, name and oas, such as MBS_HISTORY gives. A bond that it lacks borrows
            the moves of its nearest peers. Without it spreads do not move, which understates the risk.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        days: The rows of curves that a move spans. Moves overlap. Default 1.
        window: The number of moves. Default 250.
        end: The last move's end, for a stressed period. Default: the model's date.
        confidence: Default 0.99.
        exact: TRUE prices every move in full, not only those that could be in the tail.
        group: A row for each value of a column of the holdings, or of issuer, kind, coupon, maturity,
            maturity_year or interest_only. Several may be listed.
        total: FALSE leaves out the total, so that the rows can be summed.
        columns: Columns of the holdings, or terms as for group, to show at the right; or all.
        part: (total, contributions, worst) The book's figures (the default); each holding's or group's
            share of them, which is the default with group; or the worst moves with their dates.
        count: For the part worst: how many moves. Default: those of the tail.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_var_backtest(closes: Value | Range, curves: Value | Range, prepayment: str | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, fixings: Value | Range | None = None, kappa: float | str | None = None, sigma: float | str | None = None, refi_spread: str | None = None, currency: Literal["DKK", "EUR"] | None = None, confidence: float | str | None = None, exact: bool | None = None, days: int | str | None = None, window: int | str | None = None, spreads: bool | None = None, start: Date | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Each day's value at risk beside the loss that followed, with the exceptions so far and Kupiec's test
    of them.

    The loss is the fall in the clean prices of that day's holdings. A kupiec below 0.05 in the last row
    says that there are too many exceptions, or too few.

    It may take long: it shows its progress, and Ctrl+C stops it.

    Args:
        closes: As for MBS_HISTORY, which gives the spreads. Without the column nominal, 100 of each
            bond is held.
        curves: As for MBS_HISTORY.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        fixings: A handle from FIXINGS, for the rates of floaters and swaps.
        kappa: Hull-White's mean reversion. Default: the curves' column kappa.
        sigma: Hull-White's volatility on every day. Default: the curves' column sigma.
        refi_spread: For the gain model or the probit: smooth or open takes it from each day's closes,
            curves from that column, and a number is in basis points. Default: the model's own; else
            that column, if sigma is a column too.
        currency: (DKK, EUR) Of the curves. Default: that of their names, else DKK.
        confidence: Default 0.99.
        exact: TRUE prices every move in full, not only those that could be in the tail.
        days: The rows of curves that a move spans. The periods tested do not overlap. Default 1.
        window: The number of moves behind each figure. Default 250.
        spreads: FALSE tests the figure from rates and volatility alone.
        start: The first day whose figure is tested. Default: the first whose window has closes.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def mbs_vega(bonds: Value | Range, price: Value | Range, model: str, prepayment: str | None = None, expiries: Value | Range | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price_type: Literal["clean", "dirty"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Points gained when the normal volatility of one swaption on ten years rises by 1bp, by its expiry.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        price: The clean price per 100: one, or one for each bond.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        expiries: Tenors in order. Default 1Y, 2Y, 3Y, 5Y, 7Y, 10Y, 15Y, 20Y.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price_type: (clean, dirty) Whether prices include accrued interest. Default clean.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def model_paths(model: str, when: Value | Range, tenor: float | str | None = None, options: str | Range | None = None, *, paths: int | str | None = None, seed: int | str | None = None, result: Literal["quantiles", "paths"] | None = None, quantiles: Value | Range | None = None, rate: Literal["zero", "swap", "discount"] | None = None, measure: Literal["risk_neutral", "forward"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """A simulated rate of the discount curve: a row for each date, with the mean and quantiles or with
    single paths.

    Args:
        model: A rate model, such as HW_MODEL gives.
        when: Dates, tenors or years, in order: a range, or separated by commas.
        tenor: The rate's tenor. Default: the short rate.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        result: (quantiles, paths) Quantiles of 4,096 paths (the default), or 10 paths.
        quantiles: Default 5%, 25%, 50%, 75%, 95%.
        rate: (zero, swap, discount) A continuous zero rate (the default), an annual par rate, or the
            discount factor along the path.
        measure: (risk_neutral, forward) forward is the measure of the last date.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def model_with_curve(model: str, curve: str, *, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """The model's volatility on another curve, which may have another currency or date.

    Volatility that changes with time keeps its distance from the curve's date.

    Args:
        model: A rate model, such as HW_MODEL gives.
        curve: A curve from CURVE_BUILD.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def model_with_curve(model: str | Range, curve: str | Range, *, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def monthly_model(options: str | Range | None = None, *, turnover: float | str | None = None, seasoning: int | str | None = None, seasons: Value | Range | None = None, refinancing: float | str | None = None, threshold: float | str | None = None, width: float | str | None = None, lag: int | str | None = None, burnout: float | str | None = None, mortgage_spread: float | str | None = None, rate_tenor: int | str | None = None, past_rate: float | str | None = None) -> Handle:
    """Monthly prepayment that follows rates, for pass-throughs, CMOs and strips. The defaults are
    illustrative.

    It has turnover with seasoning and seasons, and lagged refinancing with burn-out. The defaults are
    not estimated from data: set your own before you rely on an OAS.

    Args:
        options: The keywords below as a dict, or as text such as "key=value; ...".
        turnover: The CPR from house sales of seasoned loans. Default 6%.
        seasoning: The age in months at which turnover is full. Default 30.
        seasons: Turnover's 12 weights from January, in any unit. Default: highest in summer.
        refinancing: The highest CPR from refinancing. Default 60%.
        threshold: The incentive at which refinancing is at half strength, in basis points. Default 100.
        width: How gradually refinancing sets in around that, in basis points. Default 30.
        lag: The months from a mortgage rate to its prepayments. Default 2.
        burnout: Refinancing falls as the share of borrowers left to this power. Default 0.5.
        mortgage_spread: The mortgage rate over the swap rate, in basis points. Default 150.
        rate_tenor: That swap's length in years. Default 10.
        past_rate: The mortgage rate before the curve's date. Default: today's.
    """

def passthrough_cashflows(pool: str, prepayment: str, model: str | None = None, options: str | Range | None = None, *, paths: int | str | None = None, seed: int | str | None = None, settlement: Date | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """A pass-through's cash flows, month by month. The interest is its IO strip and the principal its PO
    strip.

    Under MONTHLY_MODEL they are means over the paths, so discounting them does not give the price.

    Args:
        pool: A pool from PASSTHROUGH_POOL.
        prepayment: A speed such as 165 PSA, or a handle from SPEED_MODEL or MONTHLY_MODEL.
        model: A rate model. MONTHLY_MODEL, an OAS and the effective figures need one.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        settlement: The date of settlement. Default: the model's date, or else the first of a month.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def passthrough_figures(pool: Value | Range, price: Value | Range, prepayment: str, model: str | None = None, figures: Value | Range | None = None, options: str | Range | None = None, *, paths: int | str | None = None, seed: int | str | None = None, settlement: Date | None = None, price_type: Literal["clean", "dirty", "yield", "oas"] | None = None, bump: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """A pass-through's price, yield, average life, duration, convexity and OAS: a header, and a row a
    quote.

    Args:
        pool: A pool from PASSTHROUGH_POOL, or a row or column of them.
        price: The clean price per 100, or what the option price says: one, one for each pool, or
            several for one.
        prepayment: A speed such as 165 PSA, or a handle from SPEED_MODEL or MONTHLY_MODEL.
        model: A rate model. MONTHLY_MODEL, an OAS and the effective figures need one.
        figures: The figures' names, in a range or separated by commas. Default: the usual ones.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        settlement: The date of settlement. Default: the model's date, or else the first of a month.
        price_type: (clean, dirty, yield, oas) What the price argument holds. A yield is bond-
            equivalent, an OAS in basis points. Default clean.
        bump: The shift each way for the effective figures, in basis points. Default 10.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def passthrough_pool(net_coupon: float | str, months: int | str, options: str | Range | None = None, *, gross_coupon: float | str | None = None, servicing: float | str | None = None, age: int | str | None = None, balance: float | str | None = None, delay: int | str | None = None, pool_factor: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """A pool of monthly level-payment loans, as it stands on the first day of the month of settlement.

    Args:
        net_coupon: The rate that investors get: 0.06, 6% or 6.
        months: The loans' remaining term.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        gross_coupon: The rate that the borrowers pay. Default: net plus servicing.
        servicing: The yearly servicing and guarantee fee, such as 0.5%. Default 0.
        age: The loans' age in months. Default 0.
        balance: The principal outstanding. Default 100.
        delay: The actual delay in days: 14 if investors are paid on the 15th, 24 on the 25th. Default
            0.
        pool_factor: Outstanding over original balance, for burn-out. Default: nobody has prepaid.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def passthrough_pool(net_coupon: float | str | Range, months: int | str | Range, options: str | Range | None = None, *, gross_coupon: float | str | None = None, servicing: float | str | None = None, age: int | str | None = None, balance: float | str | None = None, delay: int | str | None = None, pool_factor: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def prepay_backtest(history: Value | Range, curves: Value | Range | None = None, bonds: Value | Range | None = None, split: Date | None = None, options: str | Range | None = None, *, outstanding: Literal["before", "after"] | None = None, max_age: int | str | None = None, kappa: float | str | None = None, sigma: float | str | None = None, start: Date | None = None, end: Date | None = None, weights: str | None = None, delivery: bool | None = None, refi_spread: float | str | None = None, prior: str | None = None, refi_cost: float | str | None = None, tax: float | str | None = None, margin: float | str | None = None, issuer: str | None = None, cluster: Literal["bond", "term", "row"] | None = None, extrapolate: bool | None = None, seed: int | str | None = None, trees: int | str | None = None, depth: int | str | None = None, learning_rate: float | str | None = None, floor: float | str | None = None, monotone: bool | None = None, rescale: bool | None = None, intensity: float | str | None = None, alpha: float | str | None = None, beta: float | str | None = None, model: Literal["probit", "stanton", "boosted", "gain"] | None = None, variables: Value | Range | None = None) -> Handle:
    """A model fitted up to a date, with its errors after it beside those of repeating each bond's last
    prepayment.

    Each term is predicted from what was known on its notice date. XLMBS_SHOW gives the parts backtest,
    by_term and by_bond.

    It may take long: it shows its progress, and Ctrl+C stops it.

    Args:
        history: The bonds' prepayments by term, as for PROBIT_FIT.
        curves: The curves by date, as for PROBIT_FIT.
        bonds: The bonds' terms, if the history does not give them.
        split: The last term that is fitted. Default: the one that halves the rows.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        outstanding: (before, after) Whether the column is the amount before its row's term (the
            default) or after it.
        max_age: The most days by which a curve may precede its notice date. Default 35.
        kappa: Hull-White's mean reversion, unless curves gives it: for Stanton's model, and for a
            column oas.
        sigma: Hull-White's volatility, unless curves gives it.
        start: The first term to use. Earlier ones still count in the pool's state.
        end: The last term to use.
        weights: The column that weighs each row, such as outstanding. A column weight counts in any
            case.
        delivery: Nobody repays at par a bond that is worth less. Default TRUE.
        refi_spread: The new loan's spread in basis points: for pricing, and for a history that gives
            none. Default: that of the last term fitted, else 100, or for the gain model by volatility.
        prior: A gain model whose groups the fit starts from and is drawn toward. Default: three groups.
        refi_cost: The cost of refinancing, added to the new loan. Default 1%, an assumption.
        tax: The tax relief on interest and margin. Default 25%.
        margin: The yearly administration margin. Default 0.7106%.
        issuer: The issuer whose bonds have the variable issuer at 1. Default RD.
        cluster: (bond, term, row) Whose errors may be related. Default bond, or row with no more bonds
            than coefficients.
        extrapolate: Extend each slope beyond the range that the history covered. Default FALSE: hold it
            at the edge.
        seed: The same seed gives the same result. Default 0.
        trees: Default 150. Trees times 2^depth is at most 8,192.
        depth: Questions in each tree, from 1 to 8. Default 4.
        learning_rate: Default 0.08.
        floor: Smaller shares count as this one when the trees grow. Default 0.05%.
        monotone: A higher gain never lowers prepayment. Default TRUE.
        rescale: Scale the trees so that the mean share is right. Default TRUE.
        intensity: Hold the intensity at this value.
        alpha: Hold alpha at this value.
        beta: Hold beta at this value.
        model: (probit, stanton, boosted, gain) Default probit.
        variables: As for PROBIT_FIT and BOOSTED_FIT.
    """

def prepay_hold(prepayment: str, values: Value | Range) -> Handle:
    """A model with some variables held at one value. A model fitted to your own columns needs it for
    pricing.

    Args:
        prepayment: A probit or boosted model.
        values: Variables' names beside their values, or text such as "ltv=0.6; urban=1".
    """

def prepay_imply(bonds: Value | Range, prices: Value | Range, model: str, prepayment: str | None = None, options: str | Range | None = None, *, settlement_days: int | str | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, speed: float | str | None = None, prepayments: Value | Range | None = None, price: Literal["clean", "dirty"] | None = None, prior: float | str | None = None) -> Handle:
    """The prepayment model adjusted to today's prices, so that OAS differs as little as it can between
    coupons.

    XLMBS_SHOW's part bonds shows each as rich or cheap, and its part fit the common OAS and the scatter
    around it.

    It may take long: it shows its progress, and Ctrl+C stops it.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        prices: The clean price per 100 of each bond.
        model: A rate model, such as HW_MODEL gives.
        prepayment: A prepayment model. Default: Stanton's under a one-factor model, else the probit.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        speed: Multiplies the modelled prepayments. Default 1.
        prepayments: The shares prepaid in the next terms, in place of the model's: a row or list.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        prior: How firmly the model is kept near the one given; 0 for not at all. Default 1.
    """

def prepay_predict(history: Value | Range, curves: Value | Range | None = None, bonds: Value | Range | None = None, prepayment: str | None = None, options: str | Range | None = None, *, outstanding: Literal["before", "after"] | None = None, max_age: int | str | None = None, kappa: float | str | None = None, sigma: float | str | None = None, bond: str | None = None, start: Date | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Each term's predicted share beside the actual one, with the variables as they were on its notice
    date.

    A last row with a blank prepayment gets a forecast for the coming term. Under the gain model and
    Stanton's, so does each of several.

    Args:
        history: The bonds' prepayments by term, as for PROBIT_FIT.
        curves: The curves by date, as for PROBIT_FIT.
        bonds: The bonds' terms, if the history does not give them.
        prepayment: A gain, probit, boosted or Stanton model. Default: the probit's model B.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        outstanding: (before, after) Whether the column is the amount before its row's term (the
            default) or after it.
        max_age: The most days by which a curve may precede its notice date. Default 35.
        kappa: Hull-White's mean reversion, unless curves gives it: for Stanton's model, and for a
            column oas.
        sigma: Hull-White's volatility, unless curves gives it.
        bond: One bond of the history. Default: all.
        start: The first term to show. Earlier ones still count in the pool's state.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def prepay_probit(gain: float | str, pool_factor: float | str, average_prepayment: float | str, years_left: float | str, model: str | None = None, options: str | Range | None = None, *, io: bool | None = None, quarter: int | str | None = None, issuer: bool | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The share of a bond that is prepaid in one term.

    Args:
        gain: The refinancing gain, as REFI_GAIN gives: 0.1 for 10%.
        pool_factor: Outstanding over its maximum.
        average_prepayment: The mean share prepaid a term so far.
        years_left: Years to maturity.
        model: A handle, or A, B (the default), C or D.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        io: The series is interest-only. Default FALSE.
        quarter: The term's quarter: 1 for January. Default 4.
        issuer: The bond is the marked issuer's. Default FALSE.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def prepay_probit(gain: float | str | Range, pool_factor: float | str | Range, average_prepayment: float | str | Range, years_left: float | str | Range, model: str | Range | None = None, options: str | Range | None = None, *, io: bool | None = None, quarter: int | str | None = None, issuer: bool | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def probit_fit(history: Value | Range, curves: Value | Range | None = None, bonds: Value | Range | None = None, variables: Value | Range | None = None, options: str | Range | None = None, *, outstanding: Literal["before", "after"] | None = None, max_age: int | str | None = None, kappa: float | str | None = None, sigma: float | str | None = None, start: Date | None = None, end: Date | None = None, weights: str | None = None, delivery: bool | None = None, refi_spread: float | str | None = None, refi_cost: float | str | None = None, tax: float | str | None = None, margin: float | str | None = None, issuer: str | None = None, cluster: Literal["bond", "term", "row"] | None = None, extrapolate: bool | None = None) -> Handle:
    """The probit model that best fits a prepayment history. XLMBS_SHOW gives its coefficients and fit.

    It may take long: it shows its progress, and Ctrl+C stops it.

    Args:
        history: A table of bond, term, outstanding, and prepaid_share or prepaid_amount. A column named
            as a variable, such as gain, is used as it stands.
        curves: Continuous zero rates by date and tenor, or a column of curve or Hull-White handles;
            with the columns refi_spread, mortgage_rate, kappa and sigma if wanted. Not needed with
            ready-made variables.
        bonds: The bonds' terms, matched by name or ISIN. Default: the history's market names, or its
            columns coupon and maturity.
        variables: Any of PROBIT_MODEL's variables and the history's own columns, or a published model's
            letter for its variables, as in "B, ltv". There is always a constant. Default B.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        outstanding: (before, after) Whether the column is the amount before its row's term (the
            default) or after it.
        max_age: The most days by which a curve may precede its notice date. Default 35.
        kappa: Hull-White's mean reversion, unless curves gives it: for Stanton's model, and for a
            column oas.
        sigma: Hull-White's volatility, unless curves gives it.
        start: The first term to use. Earlier ones still count in the pool's state.
        end: The last term to use.
        weights: The column that weighs each row, such as outstanding. A column weight counts in any
            case.
        delivery: Nobody repays at par a bond that is worth less. Default TRUE.
        refi_spread: The new loan's spread in basis points: for pricing, and for a history that gives
            none. Default: that of the last term fitted, else 100, or for the gain model by volatility.
        refi_cost: The cost of refinancing, added to the new loan. Default 1%, an assumption.
        tax: The tax relief on interest and margin. Default 25%.
        margin: The yearly administration margin. Default 0.7106%.
        issuer: The issuer whose bonds have the variable issuer at 1. Default RD.
        cluster: (bond, term, row) Whose errors may be related. Default bond, or row with no more bonds
            than coefficients.
        extrapolate: Extend each slope beyond the range that the history covered. Default FALSE: hold it
            at the edge.
    """

def probit_model(coefficients: Value | Range | None = None, options: str | Range | None = None, *, refi_spread: float | str | None = None, refi_cost: float | str | None = None, tax: float | str | None = None, margin: float | str | None = None, delivery: bool | None = None, issuer: str | None = None) -> Handle:
    """The probit model of prepayment.

    The variables are constant, gain_factor, pool_factor, average_prepayment, years_left, io, q1, q2,
    q3, issuer and gain. One that is left out has the coefficient zero.

    Args:
        coefficients: A, B (the default), C or D from Fagerfjall and Hu's table 8.1; or variables' names
            beside their coefficients.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        refi_spread: The new loan's spread over swaps, in basis points. Default 100, an assumption.
        refi_cost: The cost of refinancing, added to the new loan. Default 1%, an assumption.
        tax: The tax relief on interest and margin. Default 25%.
        margin: The yearly administration margin. Default 0.7106%.
        delivery: Nobody repays at par a bond that is worth less. Default TRUE.
        issuer: The issuer whose bonds have the variable issuer at 1. Default RD.
    """

def rates_pca(history: Value | Range, options: str | Range | None = None, *, rates: Literal["zero", "forward", "par"] | None = None, compounding: Literal["continuous", "annual", "semiannual", "quarterly", "simple"] | None = None, days_a_year: float | str | None = None, window: float | str | None = None, end: Date | int | str | None = None, factors: int | str | None = None, explained: float | str | None = None, result: Literal["shares", "loadings", "vols", "forward_vols", "fit"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The principal components of the changes in a history of curves. Volatilities are normal and annual.

    Args:
        history: Curves, with tenors along the top and dates or day numbers down the left.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        rates: (zero, forward, par) What the history holds: zero rates (the default), instantaneous
            forwards, or par swap rates, which are turned into zero rates.
        compounding: (continuous, annual, semiannual, quarterly, simple) Of the history's zero rates.
            Default continuous.
        days_a_year: For a history whose rows are counted, not dated. Default 252.
        window: Use only this much of the history, such as 2Y. Default: all of it.
        end: Ignore the history after this date or day number.
        factors: The number of principal components, in place of explained.
        explained: Keep components until they explain this share of the variance. Default 95%.
        result: (shares, loadings, vols, forward_vols, fit) Each component's share of the variance (the
            default); by tenor, its unit vector, its volatility, or that of forward rates as HJM_MODEL
            takes it; or how much of each rate's variance is kept.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def refi_gain(coupon: float | str, refi_rate: float | str, years_left: float | str, options: str | Range | None = None, *, refi_cost: float | str | None = None, tax: float | str | None = None, margin: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The relative fall in the first year's payments after tax, from refinancing an annuity loan.

    Args:
        coupon: The old loan's rate.
        refi_rate: The new loan's rate.
        years_left: Years to maturity, the same for both loans.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        refi_cost: The cost of refinancing, added to the new loan. Default 1%, an assumption.
        tax: The tax relief on interest and margin. Default 25%.
        margin: The yearly administration margin. Default 0.7106%.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def refi_gain(coupon: float | str | Range, refi_rate: float | str | Range, years_left: float | str | Range, options: str | Range | None = None, *, refi_cost: float | str | None = None, tax: float | str | None = None, margin: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def refi_rate(bonds: Value, curve: str, options: str | Range | None = None, *, refi_spread: float | str | None = None, settlement_days: int | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The rate at which a bond's borrowers can refinance: its asset swap rate plus a spread.

    The asset swap rate is the yield of the payments after the coming term, valued as of that term on
    the swap curve.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        curve: A curve from CURVE_BUILD.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        refi_spread: The new loan's spread over swaps, in basis points. Default 100, an assumption.
        settlement_days: Bank days from the trade to settlement. Default 2.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def refi_rate(bonds: Value | Range, curve: str, options: str | Range | None = None, *, refi_spread: float | str | None = None, settlement_days: int | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def refi_spread(bonds: Value | Range, prices: Value | Range, curve: str, options: str | Range | None = None, *, settlement_days: int | str | None = None, price: Literal["clean", "dirty"] | None = None, result: Literal["spread", "bonds"] | None = None, rule: Literal["nearest", "smooth"] | None = None, bad_rows: Literal["refuse", "skip"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> Any:
    """The spread of a new mortgage over REFI_RATE's asset swap rate, in basis points, from today's open
    bonds.

    Borrowers take the longest callable bonds that are nearest below par. The result is the mean over
    those bonds of the yield, compounded each term, less the asset swap rate. To compare days, give
    rule=smooth.

    Args:
        bonds: A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the
            columns name, or coupon and maturity, and any options of MBS_BOND.
        prices: The clean price per 100 of each bond.
        curve: A curve from CURVE_BUILD.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        settlement_days: Bank days from the trade to settlement. Default 2.
        price: (clean, dirty) Whether prices include accrued interest. Default clean.
        result: (spread, bonds) The spread (the default), or a table of each bond's yield and spread,
            and whether or how much it counts.
        rule: (nearest, smooth) nearest (the default) takes the bonds nearest below par, and jumps when
            one crosses par. smooth weighs each by its distance from a price of 98, and is continuous in
            every price.
        bad_rows: (refuse, skip) skip passes over swaps, and rows that cannot be read. Default refuse,
            as one may be the open bond.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def speed_convert(speed: float | str | bool | Date | Value, unit: Literal["SMM", "CPR", "PSA"], age: int | str | None = None, from_unit: Literal["SMM", "CPR", "PSA"] | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> float:
    """A speed in another unit. SMM and CPR are decimals; PSA is a number such as 165.

    Args:
        speed: Text such as 165 PSA, 6% CPR or 5% SMM, or a number in from_unit.
        unit: The unit wanted: SMM, CPR or PSA.
        age: The loans' age in months as the month starts: 0 in their first month. Default: past the PSA
            ramp.
        from_unit: The unit of a plain number. Default CPR.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def speed_convert(speed: float | str | bool | Date | Value | Range, unit: Literal["SMM", "CPR", "PSA"] | Range, age: int | str | Range | None = None, from_unit: Literal["SMM", "CPR", "PSA"] | Range | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def speed_implied(start_factor: float | str, end_factor: float | str, gross_coupon: float | str, months_left: int | str, unit: Literal["SMM", "CPR", "PSA"], age: int | str | None = None, months_apart: int | str | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The constant speed that two pool factors imply. It is negative if less was repaid than scheduled.

    Args:
        start_factor: The earlier pool factor.
        end_factor: The later pool factor.
        gross_coupon: The rate that the borrowers pay.
        months_left: The loans' remaining term at the earlier factor.
        unit: The unit wanted: SMM, CPR or PSA.
        age: The loans' age in months at the earlier factor. PSA needs it.
        months_apart: The months between the factors. Default 1.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def speed_implied(start_factor: float | str | Range, end_factor: float | str | Range, gross_coupon: float | str | Range, months_left: int | str | Range, unit: Literal["SMM", "CPR", "PSA"] | Range, age: int | str | Range | None = None, months_apart: int | str | Range | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def speed_model(speed: Value | Range, options: str | Range | None = None, *, unit: Literal["SMM", "CPR", "PSA"] | None = None, age: int | str | None = None) -> Handle:
    """Prepayment at a stated speed, for bonds, pass-throughs, CMOs and strips. 0% CPR prices without
    prepayment.

    A bond's term prepays, at par, what leaves in its months. For the PSA ramp, the loans are as old as
    the bond's age_terms, or else are taken to be 30-year loans.

    Args:
        speed: Text such as 165 PSA, 6% CPR or 5% SMM; or a row or column with a rate for each month
            from now, of which the last goes on. Plain numbers are CPR, unless a header or the option
            unit says otherwise.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        unit: (SMM, CPR, PSA) The unit of numbers that name none. Default CPR.
        age: The loans' age in months for the PSA ramp, in place of the pool's or the bond's.
    """

def stanton_costs(history: Value | Range, curves: Value | Range | None = None, bonds: Value | Range | None = None, prepayment: str | None = None, options: str | Range | None = None, *, outstanding: Literal["before", "after"] | None = None, max_age: int | str | None = None, kappa: float | str | None = None, sigma: float | str | None = None, bond: str | None = None, date: Date | None = None, result: Literal["distribution", "terms", "bonds"] | None = None, costs: Value | Range | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The costs of the borrowers who are left in each pool after its history, or its bond with that burn-
    out.

    With result=bonds, each handle has the critical costs, pool factor, average prepayment, age and any
    announced prepayment. Price it with the same Stanton model.

    Args:
        history: The bonds' prepayments by term, as for PROBIT_FIT.
        curves: The curves by date, as for PROBIT_FIT.
        bonds: The bonds' terms, if the history does not give them.
        prepayment: A Stanton model. Default: Rode's estimates.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        outstanding: (before, after) Whether the column is the amount before its row's term (the
            default) or after it.
        max_age: The most days by which a curve may precede its notice date. Default 35.
        kappa: Hull-White's mean reversion, unless curves gives it: for Stanton's model, and for a
            column oas.
        sigma: Hull-White's volatility, unless curves gives it.
        bond: One bond of the history. Default: all.
        date: The trade date. Default: the last date of curves, else after the history's last term.
        result: (distribution, terms, bonds) The share of each pool below each cost (the default); the
            costs after each term; or a column of bond handles that price with this burn-out.
        costs: The costs of the distribution: a row or list.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def stanton_fit(history: Value | Range, curves: Value | Range | None = None, bonds: Value | Range | None = None, options: str | Range | None = None, *, outstanding: Literal["before", "after"] | None = None, max_age: int | str | None = None, kappa: float | str | None = None, sigma: float | str | None = None, start: Date | None = None, end: Date | None = None, weights: str | None = None, delivery: bool | None = None, seed: int | str | None = None, intensity: float | str | None = None, alpha: float | str | None = None, beta: float | str | None = None, bootstrap: int | str | None = None) -> Handle:
    """The Stanton model that best fits a prepayment history. XLMBS_SHOW gives its estimates and their
    intervals.

    Each bond's history must start before its borrowers first had a gain from prepaying.

    It may take long: it shows its progress, and Ctrl+C stops it.

    Args:
        history: The bonds' prepayments by term, as for PROBIT_FIT.
        curves: The curves by date, as for PROBIT_FIT.
        bonds: The bonds' terms, if the history does not give them.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        outstanding: (before, after) Whether the column is the amount before its row's term (the
            default) or after it.
        max_age: The most days by which a curve may precede its notice date. Default 35.
        kappa: Hull-White's mean reversion, unless curves gives it: for Stanton's model, and for a
            column oas.
        sigma: Hull-White's volatility, unless curves gives it.
        start: The first term to use. Earlier ones still count in the pool's state.
        end: The last term to use.
        weights: The column that weighs each row, such as outstanding. A column weight counts in any
            case.
        delivery: Nobody repays at par a bond that is worth less. Default TRUE.
        seed: The same seed gives the same result. Default 0.
        intensity: Hold the intensity at this value.
        alpha: Hold alpha at this value.
        beta: Hold beta at this value.
        bootstrap: Resampled histories behind the 95% intervals; 0 for none. Default 200.
    """

@overload
def stanton_model(intensity: float | str | None = None, alpha: float | str | None = None, beta: float | str | None = None, options: str | Range | None = None, *, cost: float | str | None = None, delivery: bool | None = None, baseline: float | str | None = None, fixed_fee: float | str | None = None, floating_fee: float | str | None = None, fee_horizon: Literal["life", "term"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> Handle:
    """Stanton's model of rational prepayment with the Danish delivery option. The defaults are Rode's
    estimates.

    Args:
        intensity: How often a year a borrower looks at whether prepaying is worth while. Default
            0.5773.
        alpha: The first parameter of the beta distribution of costs. Default 0.0612.
        beta: Its second parameter. Default 2.2511.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        cost: One cost for all, as a share of the amount prepaid, in place of the distribution.
        delivery: Borrowers buy back a bond that is worth less than par. Default TRUE.
        baseline: The intensity of leaving whether or not it is worth while. Default 0.
        fixed_fee: The yearly fee on the callable loan. Default 0.
        floating_fee: The yearly fee on the floating-rate loan that replaces it. Default 0.
        fee_horizon: (life, term) How long the borrower reckons with the floating fee: the loan's life,
            or one term as in Rode.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def stanton_model(intensity: float | str | Range | None = None, alpha: float | str | Range | None = None, beta: float | str | Range | None = None, options: str | Range | None = None, *, cost: float | str | None = None, delivery: bool | None = None, baseline: float | str | None = None, fixed_fee: float | str | None = None, floating_fee: float | str | None = None, fee_horizon: Literal["life", "term"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def strip_figures(pool: str, price: Value | Range, prepayment: str, model: str | None = None, figures: Value | Range | None = None, options: str | Range | None = None, *, paths: int | str | None = None, seed: int | str | None = None, settlement: Date | None = None, price_type: Literal["clean", "dirty", "yield", "oas"] | None = None, bump: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The figures of a pool's strips: a header, a row for the IO (all interest) and one for the PO (all
    principal).

    Args:
        pool: A pool from PASSTHROUGH_POOL.
        price: The IO's and the PO's clean price per 100 of the pool, or what the option price says. One
            yield or OAS may stand for both.
        prepayment: A speed such as 165 PSA, or a handle from SPEED_MODEL or MONTHLY_MODEL.
        model: A rate model. MONTHLY_MODEL, an OAS and the effective figures need one.
        figures: The figures' names, in a range or separated by commas. Default: the usual ones.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        settlement: The date of settlement. Default: the model's date, or else the first of a month.
        price_type: (clean, dirty, yield, oas) What the price argument holds. A yield is bond-
            equivalent, an OAS in basis points. Default clean.
        bump: The shift each way for the effective figures, in basis points. Default 10.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def swaption_bachelier(curve: str, expiry: Date | float | str, tenor: Date | float | str, strike: float | str, vol: float | str, options: str | Range | None = None, *, frequency: int | str | None = None, notional: float | str | None = None, type: Literal["payer", "receiver"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """A European swaption's premium by Bachelier's formula.

    Args:
        curve: A curve from CURVE_BUILD.
        expiry: The option's expiry: a date, or a tenor such as 5Y.
        tenor: The swap's length, such as 10Y, or its end date.
        strike: The strike rate, or ATM.
        vol: The volatility as a decimal: 0.0075 for 75bp normal, 0.25 for 25% lognormal.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        frequency: Fixed payments a year. Default 1.
        notional: Default 100.
        type: (payer, receiver) Default payer.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def swaption_bachelier(curve: str | Range, expiry: Date | float | str | Range, tenor: Date | float | str | Range, strike: float | str | Range, vol: float | str | Range, options: str | Range | None = None, *, frequency: int | str | None = None, notional: float | str | None = None, type: Literal["payer", "receiver"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def swaption_black(curve: str, expiry: Date | float | str, tenor: Date | float | str, strike: float | str, vol: float | str, options: str | Range | None = None, *, frequency: int | str | None = None, notional: float | str | None = None, type: Literal["payer", "receiver"] | None = None, shift: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """A European swaption's premium by Black's formula.

    Args:
        curve: A curve from CURVE_BUILD.
        expiry: The option's expiry: a date, or a tenor such as 5Y.
        tenor: The swap's length, such as 10Y, or its end date.
        strike: The strike rate, or ATM.
        vol: The volatility as a decimal: 0.0075 for 75bp normal, 0.25 for 25% lognormal.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        frequency: Fixed payments a year. Default 1.
        notional: Default 100.
        type: (payer, receiver) Default payer.
        shift: The shift of a shifted lognormal volatility: 200, 2% or 0.02.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def swaption_black(curve: str | Range, expiry: Date | float | str | Range, tenor: Date | float | str | Range, strike: float | str | Range, vol: float | str | Range, options: str | Range | None = None, *, frequency: int | str | None = None, notional: float | str | None = None, type: Literal["payer", "receiver"] | None = None, shift: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def swaption_price(model: str, expiry: Date | float | str, tenor: Date | float | str, strike: float | str, options: str | Range | None = None, *, frequency: int | str | None = None, notional: float | str | None = None, type: Literal["payer", "receiver"] | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, result: Literal["premium", "standard_error"] | None = None, exercise: Literal["european", "bermudan"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """A European or Bermudan swaption's premium under a rate model.

    A Bermudan needs a one-factor Gaussian model (engine grid, tree or pde) or CIR (pde). Its ATM strike
    is that of the first expiry.

    Args:
        model: A rate model, such as HW_MODEL gives.
        expiry: The option's expiry: a date, or a tenor such as 5Y.
        tenor: The swap's length, such as 10Y, or its end date.
        strike: The strike rate, or ATM.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        frequency: Fixed payments a year. Default 1.
        notional: Default 100.
        type: (payer, receiver) Default payer.
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        engine: The numerical method. Default: the best for the models.
        grid: Multiplies the nodes of a grid or tree, from 1 (the default) to 8.
        result: (premium, standard_error) The standard error is zero unless simulated.
        exercise: (european, bermudan) A Bermudan may also be exercised before each later fixed period,
            into the rest of the swap.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def swaption_price(model: str | Range, expiry: Date | float | str | Range, tenor: Date | float | str | Range, strike: float | str | Range, options: str | Range | None = None, *, frequency: int | str | None = None, notional: float | str | None = None, type: Literal["payer", "receiver"] | None = None, paths: int | str | None = None, seed: int | str | None = None, engine: str | None = None, grid: float | str | None = None, result: Literal["premium", "standard_error"] | None = None, exercise: Literal["european", "bermudan"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

@overload
def swaption_vol(curve: str, expiry: Date | float | str, tenor: Date | float | str, strike: float | str, premium: float | str, options: str | Range | None = None, *, frequency: int | str | None = None, notional: float | str | None = None, type: Literal["payer", "receiver"] | None = None, shift: float | str | None = None, vol_type: Literal["normal", "lognormal", "shifted"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The volatility that a swaption's premium implies.

    Args:
        curve: A curve from CURVE_BUILD.
        expiry: The option's expiry: a date, or a tenor such as 5Y.
        tenor: The swap's length, such as 10Y, or its end date.
        strike: The strike rate, or ATM.
        premium: The premium per 100 of notional, or for the option notional.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        frequency: Fixed payments a year. Default 1.
        notional: Default 100.
        type: (payer, receiver) Default payer.
        shift: The shift of a shifted lognormal volatility: 200, 2% or 0.02.
        vol_type: (normal, lognormal, shifted) Default normal.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def swaption_vol(curve: str | Range, expiry: Date | float | str | Range, tenor: Date | float | str | Range, strike: float | str | Range, premium: float | str | Range, options: str | Range | None = None, *, frequency: int | str | None = None, notional: float | str | None = None, type: Literal["payer", "receiver"] | None = None, shift: float | str | None = None, vol_type: Literal["normal", "lognormal", "shifted"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def swap_exposure(swaps: Value | Range, model: str, when: Value | Range | None = None, options: str | Range | None = None, *, paths: int | str | None = None, seed: int | str | None = None, confidence: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The expected and peak exposure by date to a counterparty whose swaps are netted, on risk-neutral
    paths.

    Exposure is the swaps' value together, if that is above zero. There is no collateral.

    Args:
        swaps: A table of type (payer or receiver, from our side), notional, rate (or ATM) and maturity,
            and if needed start, frequency, index (3M or 6M), and fixing: the floating rate of a period
            that is running.
        model: A rate model, such as HW_MODEL gives.
        when: Dates, tenors or years, in order: a range, or separated by commas. Default: every three
            months.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        paths: Monte Carlo paths. The default depends on the engine.
        seed: The same seed gives the same paths. Default 0.
        confidence: The quantile that is the peak exposure. Default 95%.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

@overload
def swap_rate(curve: str, expiry: Date | float | str, tenor: Date | float | str, options: str | Range | None = None, *, frequency: int | str | None = None, type: Literal["swap", "ois"] | None = None, index: Literal["6M", "3M"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> float:
    """The par rate of the swap that starts two bank days after the expiry.

    Args:
        curve: A curve from CURVE_BUILD.
        expiry: A date or tenor; 0 for a swap from spot.
        tenor: The swap's length, or its end date.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        frequency: Fixed payments a year. Default 1.
        type: (swap, ois) 30/360 against six-month rates (the default), or ACT/360 against the discount
            curve.
        index: (6M, 3M) The rate that a swap is against. Default 6M.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """
@overload
def swap_rate(curve: str | Range, expiry: Date | float | str | Range, tenor: Date | float | str | Range, options: str | Range | None = None, *, frequency: int | str | None = None, type: Literal["swap", "ois"] | None = None, index: Literal["6M", "3M"] | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.Series[Any] | Any: ...

def vasicek_fit(history: Value | Range, tenor: float | str | None = None, options: str | Range | None = None, *, days_a_year: float | str | None = None, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Maximum-likelihood estimates of dr = kappa (mean - r) dt + sigma dW, with their standard errors.

    They describe how the rate has moved, not what options cost. Kappa and sigma can go into HW_MODEL.

    Args:
        history: Dates beside rates; a column of rates, oldest first; or curves with tenors along the
            top.
        tenor: The column that stands for the short rate. Default: the shortest.
        options: The keywords below as a dict, or as text such as "key=value; ...".
        days_a_year: Rows a year in a history without dates: 12 if monthly. Default 252.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def xlmbs_addin(*, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """Excel's version, whether it took the function wizard's help, and how many results this workbook has
    cached.

    The wizard's entry is ok, or else the reason. Outside Excel there is only the header.

    Args:
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def xlmbs_error(cell: Value | Range | None = None) -> str:
    """The message behind an error, or empty text if there is no error.

    Args:
        cell: A cell that shows an error, or a range, whose first error is explained.
    """

def xlmbs_help(name: str | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The list of functions, or one function's arguments and options.

    Args:
        name: A function's name. Default: list them all.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def xlmbs_jobs(*, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """The background jobs that are queued or running, and the latest that have ended.

    A host that waits for its jobs, such as the command line, lists none.

    Args:
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def xlmbs_show(handle: Value | Range, part: str | None = None, *, errors: Literal["raise", "coerce"] = "raise") -> pd.DataFrame:
    """What a handle holds: its inputs as they were read, its parameters and any fit errors.

    Args:
        handle: Any handle; or bonds by name or in a table, to see how their terms are read and what is
            unused.
        part: The name of one table. Default: all of them, each under its name.
        errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].
    """

def xlmbs_version() -> str:
    """The release of xlmbs that is calculating.
    """
