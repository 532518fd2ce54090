"""The factor HJM model."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from xlmbs.cells.handles import Handle
from xlmbs.cells.market.histories import Held, read_history
from xlmbs.cells.market.series import read_steps
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Whole
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.tables import read_list, split_list
from xlmbs.cells.values import Grid, is_single, place
from xlmbs.core.arrays import Array
from xlmbs.core.errors import located, require
from xlmbs.fitting.rates.fhjm_fit import TENORS, Method, Prior, calibrate_fhjm
from xlmbs.fitting.rates.fhjm_history import estimate_sigma
from xlmbs.functions.arguments import Cells, CurveHandle, OneCurve, Share
from xlmbs.functions.rate_models.calibration import CalibrationOptions, fit_notes, history_notes
from xlmbs.functions.samples import CURVE, CURVE_HISTORY, SWAPTIONS
from xlmbs.market.history import CurveHistory, RateType
from xlmbs.market.zero_rates import Compounding
from xlmbs.rates.basis import PAPER_DECAYS, Basis, decays_for
from xlmbs.rates.gaussian import GaussianModel

_NAMED = re.compile(r"(nelson.?siegel|svensson)\b(.*)", re.IGNORECASE)
_BASIS_HELP = (
    'Decays; or "nelson-siegel 0.6" or "svensson 0.6 0.15", whose numbers are the decays and the defaults.'
)


def _named_basis(grid: Grid) -> Basis | None:
    match = _NAMED.fullmatch(grid[0][0]) if is_single(grid) and isinstance(grid[0][0], str) else None
    if not match:
        return None
    usual = [0.6, 0.15] if match[1].lower() == "svensson" else [0.6]
    humps = [numbers.number(word) for word in match[2].split()] or usual
    require(len(humps) == len(usual), f"{match[1]} takes {len(usual)} decay{'s' * (len(usual) > 1)}")
    return Basis.svensson(humps)


def _numbers(grid: Grid) -> tuple[float, ...]:
    return tuple(read_list(split_list(grid), numbers.number))


def _square(grid: Grid) -> Array:
    """A blank above the diagonal is zero, as a triangular matrix is usually written."""
    matrix = np.zeros((len(grid), len(grid[0])))
    for row, column in np.ndindex(matrix.shape):
        with located(place(grid, row, column)):
            if grid[row][column] is not None or column <= row:
                matrix[row, column] = numbers.number(grid[row][column])
    return matrix


Decays = Annotated[Basis, Whole(lambda grid: _named_basis(grid) or Basis.exponential(_numbers(grid)))]
PAPER = Basis.exponential()


@worksheet("Rate models", example=[CURVE, [[0.006, 0], [-0.002, 0.005]], [[0.01, 0.4]]])
def fhjm_model(
    curve: CurveHandle,
    sigma: Annotated[Array, Whole(_square)],
    decays: Decays = PAPER,
    scales: Cells | None = None,
) -> GaussianModel:
    """The factor HJM model: a forward rate's volatility is the sum of exp(-decay x tenor) x that row of sigma.

    Args:
        sigma: The K by K matrix, a row for each decay.
        decays: K decays. Default 0.0001, 0.02, 0.06, 0.16, 0.25, 2.5. Or "nelson-siegel 0.6" (K = 3) or
            "svensson 0.6 0.15" (K = 4), with any decays.
        scales: Multiplies sigma: one number, or a table of date and scale in which each holds until its date.
    """
    with located("scales"):
        breaks, levels = read_steps(scales or [[1.0]], curve, "scale", numbers.number)
    model = GaussianModel(curve, decays.decays, decays.model_sigma(sigma), breaks, levels)
    highest = np.linalg.norm(decays.at(TENORS[TENORS <= 10]) @ sigma, axis=1).max() * levels.max()
    require(
        highest < 0.2,
        f"sigma gives forward rates a volatility of {highest:.0%}; write it in decimals, 0.0075 for 75bp",
    )
    return model


@dataclass(frozen=True)
class BasisOptions(Options):
    first: Annotated[tuple[float, ...], Whole(_numbers)] = option(
        PAPER_DECAYS[:2], "The slowest decays. Default 0.0001, 0.02."
    )


@worksheet("Rate models", example=["1Y, 5Y, 10Y, 30Y"])
def fhjm_basis(key_tenors: Cells, options: BasisOptions = BasisOptions()) -> Array:
    """A column of decays in which each neighbouring pair makes a hump at a key tenor.

    Args:
        key_tenors: Tenors, in a range or separated by commas. Or "nelson-siegel" or "svensson", for the
            exponentials that stand for that basis.
    """
    with located("key_tenors"):
        if named := _named_basis(key_tenors):
            require(options == BasisOptions(), "a named basis has its own decays; leave out the option first")
            return named.decays
        tenors = [tenor.years for tenor in read_list(split_list(key_tenors), dates.tenor)]
    return Basis.exponential(decays_for(tenors, options.first)).decays


@dataclass(frozen=True)
class HistoryOptions(Options):
    rates: Held | None = option(
        None,
        "What the history holds: zero rates (the default), instantaneous forwards, or par swap rates, "
        "which are turned into zero rates.",
    )
    compounding: Compounding | None = option(None, "Of the history's zero rates. Default continuous.")
    days_a_year: float = option(252.0, "For a history whose rows are counted, not dated. Default 252.")

    def __post_init__(self) -> None:
        require(1 <= self.days_a_year <= 366, "days_a_year must be from 1 to 366")

    @property
    def rate_type(self) -> RateType:
        return "forward" if self.rates == "forward" else "zero"

    def curves(self, history: Grid) -> CurveHistory:
        return read_history(history, self.rates, self.compounding)


@worksheet("Rate models", example=[CURVE_HISTORY, [[0.01, 0.4]]])
def fhjm_estimate(
    history: Cells, decays: Decays = PAPER, options: HistoryOptions = HistoryOptions()
) -> Array:
    """The sigma of FHJM_MODEL, estimated from a history of curves.

    Args:
        history: Tenors along the top, and dates or day numbers down the left.
        decays: As for FHJM_MODEL. The history needs a tenor for each.
    """
    with located("history"):
        curves = options.curves(history)
    return estimate_sigma(curves, decays, options.rate_type, options.days_a_year)


@dataclass(frozen=True)
class FactorFitOptions(HistoryOptions, CalibrationOptions):
    decays: Decays = option(PAPER, _BASIS_HELP)
    fit: Literal["vols", "premiums"] = option("vols", "What the least squares are taken of. Default vols.")
    scales: bool = option(
        True, "Fit a scale for each expiry. Default TRUE; FALSE is the paper's constant sigma."
    )
    shrinkage: float = option(1.0, "Multiplies the pull toward the history and toward smoothness. Default 1.")
    holdout: Share = option(
        0.0, "The share of quotes left out of the fit, to measure its error on them. Default 0."
    )


@worksheet("Rate models", example=[CURVE, SWAPTIONS], job=True)
def fhjm_calibrate(
    curve: OneCurve,
    swaptions: Cells,
    history: Cells | None = None,
    options: FactorFitOptions = FactorFitOptions(),
) -> Handle:
    """The factor HJM model that best fits swaption volatilities. XLMBS_SHOW gives its parameters and errors.

    Args:
        swaptions: A labelled matrix of expiry by tenor, which may have holes; or a list of expiry, tenor and
            vol, with strike and weight if wanted.
        history: Curves as for FHJM_ESTIMATE. The fit starts from their volatilities and correlations and is
            drawn toward them.
    """
    require(0.01 <= options.shrinkage <= 1000, "shrinkage must be from 0.01 to 1,000")
    require(options.holdout <= 0.5, "holdout may be at most 0.5")
    market = options.market(curve, swaptions, "swaptions")
    market.hold_out(options.holdout)
    prior, notes = Prior.smooth(), {}
    if history:
        with located("history"):
            curves = options.curves(history)
            sigma = estimate_sigma(curves, options.decays, options.rate_type, options.days_a_year)
            prior = Prior.estimated(options.decays, sigma, curves.tenors[-1])
            notes = history_notes(curves)
    method = Method(options.fit == "premiums", options.scales, options.shrinkage)
    model, fit = calibrate_fhjm(market, options.decays, prior, method)
    return Handle(model, fit_notes(fit) | notes)
