"""The Cheyette model."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np

from xlmbs.cells.codec import storable
from xlmbs.cells.handles import Handle, Rows, handle_kind
from xlmbs.cells.market.tenor_tables import read_correlations, read_vols_by_date
from xlmbs.cells.market.vols import read_vol_quotes
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Whole
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.values import Grid
from xlmbs.core.arrays import BP, Array
from xlmbs.core.errors import located, require
from xlmbs.engines.pricer import Settings
from xlmbs.fitting.rates.cheyette_fit import SkewRates, fit_kappas, imply_vols, rate_exposures
from xlmbs.fitting.rates.pca import annual_covariance
from xlmbs.fitting.rates.smile_fit import SmileMethod, calibrate_smile, within_reach
from xlmbs.fitting.rates.vol_quotes import VolMarket
from xlmbs.functions.arguments import Cells, CurveHandle, OneCurve, Spread, listed
from xlmbs.functions.options.vanilla import VolTypeOptions
from xlmbs.functions.rate_models.calibration import fit_notes
from xlmbs.functions.rate_models.gaussian_handles import (
    by_date,
    gaussian_parts,
    labelled,
    model_label,
    model_summary,
)
from xlmbs.functions.rate_models.window_options import Numbers, Tenors, WindowOptions
from xlmbs.functions.samples import CURVE, SWAPTIONS
from xlmbs.market.curve import Curve
from xlmbs.market.history import CurveHistory
from xlmbs.market.tenor import describe
from xlmbs.rates.cheyette import SkewTenors, SmileModel, vols_and_correlations
from xlmbs.rates.gaussian import GaussianModel

MAX_FIT_PATHS = 2**18


def _parts(model: SmileModel) -> dict[str, Rows]:
    smile = [["skew", model.skew], ["vol_of_vol", model.vol_of_vol], ["vol_reversion", model.vol_reversion]]
    return {**gaussian_parts(model.gaussian), "summary": model_summary(model), "smile": smile}


storable(cheyette_smile=SmileModel)
handle_kind(SmileModel, "a Cheyette model with a smile", model_label, _parts)


def _skew_notes(model: GaussianModel, axes: SkewTenors) -> dict[str, Rows]:
    """The arguments of CHEYETTE_MODEL that give this model. Notes hold dates as text."""
    labels, exposures = [describe(tenor) for tenor in axes.tenors.tolist()], axes.exposures @ model.sigmas
    vols = by_date(model, model.breaks, labels, np.linalg.norm(exposures, axis=2).round(10))
    return {
        "skew_vols": [[row[0] and str(row[0]), *row[1:]] for row in vols],
        "skew_correlations": labelled("tenor", labels, vols_and_correlations(exposures[0])[1].round(10)),
    }


@dataclass(frozen=True)
class SmileOptions(Options):
    skew: float | None = option(
        None, "Local volatility: the share by which volatility rises when rates rise 100bp, such as 0.1."
    )
    vol_of_vol: float | None = option(None, "Stochastic volatility: its lognormal volatility, such as 0.3.")
    vol_reversion: float = option(0.2, "The mean reversion a year of stochastic volatility. Default 0.2.")


@worksheet("Rate models", example=[CURVE, "1Y, 10Y", [[0.008, 0.007]], 0.65])
def cheyette_model(
    curve: CurveHandle,
    tenors: Tenors,
    vols: Cells,
    correlations: Cells | None = None,
    kappas: Numbers = (),
    options: SmileOptions = SmileOptions(),
) -> Handle:
    """The Cheyette model, set by the volatilities and correlations of the forward rates at its skew tenors.

    It is Gaussian unless it has a skew or a vol_of_vol, with which everything is priced by simulation.

    Args:
        tenors: The skew tenors in increasing order, one for each factor: a range, or separated by commas.
        vols: The normal volatility of the instantaneous forward rate at each tenor. Or a table headed date and
            the tenors, in which each row holds until its date.
        correlations: Between those rates: a matrix, or one number for every pair. One tenor needs none.
        kappas: A mean reversion for each factor; they shape the other tenors. Up to four have a default.
    """
    axes = SkewTenors.of([tenor.years for tenor in tenors], kappas)
    with located("vols"):
        breaks, levels = read_vols_by_date(vols, curve, tenors)
    with located("correlations"):
        require(correlations or len(tenors) == 1, "they are required with more than one tenor")
        matrix = read_correlations(correlations or [[1.0]], tenors)
    model = axes.model(curve, levels, matrix, breaks)
    notes = _skew_notes(model, axes)
    if not (options.skew or options.vol_of_vol):
        return Handle(model, notes)
    smile = options.skew or 0.0, options.vol_of_vol or 0.0, options.vol_reversion
    return Handle(SmileModel(model, axes.tenors, *smile), notes)


def _kappas(grid: Grid) -> tuple[float, ...] | str:
    return "fit" if str(grid[0][0]).lower() == "fit" else listed(numbers.number).read(grid)


@dataclass(frozen=True)
class CheyetteFitOptions(SmileOptions, WindowOptions, VolTypeOptions):
    tenors: Tenors = option(
        tuple(map(dates.tenor, ("6M", "2Y", "10Y", "30Y"))), "The skew tenors. Default 6M, 2Y, 10Y, 30Y."
    )
    kappas: Annotated[tuple[float, ...] | str, Whole(_kappas)] = option(
        (),
        "One for each tenor, or fit to take them from the history. Default for four tenors 0, 0.1, 0.3, 1.",
    )
    correlation: float | None = option(
        None, "One correlation between all skew tenors, in place of a history's."
    )
    vols: Literal["by_expiry", "constant"] = option(
        "by_expiry", "Whether implied volatilities change at each expiry (the default)."
    )
    width: Spread = option(
        200 * BP, "Smile quotes further from the money are left out. Default 200 basis points."
    )
    paths: int = option(16384, "Monte Carlo paths of the smile's fit. Default 16,384.")
    seed: int = option(0, "The same seed gives the same fit. Default 0.")

    def market(self, curve: Curve, quotes: Grid, every_strike: bool) -> VolMarket:
        found = read_vol_quotes(quotes, self.vol_type)
        require(
            all(quote.tenor for quote in found),
            "found caps, but need swaptions; list a smile under expiry, tenor, strike or strike_offset, and vol",
        )
        return VolMarket(curve, found, self.quoting, every_strike)

    def prior(self, history: CurveHistory | None) -> SkewRates:
        axes = SkewTenors.of(
            [tenor.years for tenor in self.tenors], () if self.kappas == "fit" else self.kappas
        )
        if history is None:
            require(self.kappas != "fit", "kappas=fit needs a history")
            prior = SkewRates.smooth(axes)
        else:
            with located("history"):
                if self.kappas == "fit":
                    axes = fit_kappas(axes, history, self.rate_type, self.days_a_year)
                prior = SkewRates.estimated(axes, history, self.rate_type, self.days_a_year)
        if self.correlation is None:
            return prior
        return replace(prior, correlations=read_correlations([[self.correlation]], self.tenors))

    @property
    def method(self) -> SmileMethod:
        require(1024 <= self.paths <= MAX_FIT_PATHS, f"paths must be from 1,024 to {MAX_FIT_PATHS:,}")
        seed = Settings(seed=self.seed).seed
        return SmileMethod(
            self.skew, self.vol_of_vol, self.vol_reversion, self.vols == "by_expiry", self.paths, seed
        )


def _history_notes(model: GaussianModel, history: CurveHistory, options: CheyetteFitOptions) -> Rows:
    """The volatilities of the history's own rates, beside the model's in its first period."""
    seen: Array = np.sqrt(np.diag(annual_covariance(history, options.days_a_year)))
    fitted = np.linalg.norm(
        rate_exposures(model.decays, history.tenors, options.rate_type) @ model.sigmas[0], axis=1
    )
    labels = map(describe, history.tenors.tolist())
    return [["tenor", "history_vol", "model_vol"], *zip(labels, seen.round(8), fitted.round(8), strict=True)]


@worksheet("Rate models", example=[CURVE, SWAPTIONS, None, None, "tenors=1Y, 10Y"], job=True, method=2)
def cheyette_calibrate(
    curve: OneCurve,
    swaptions: Cells | None = None,
    history: Cells | None = None,
    smile: Cells | None = None,
    options: CheyetteFitOptions = CheyetteFitOptions(),
) -> Handle:
    """The Cheyette model that best fits a history, swaptions, a smile, or all three. XLMBS_SHOW gives its errors.

    Correlations come from the history, or are a smooth assumption without one. Volatilities are implied
    from the quotes, or come from the history without any. A skew or vol_of_vol in the options is held fixed.

    Args:
        swaptions: At-the-money volatilities: a labelled matrix of expiry by tenor, or a list of expiry, tenor
            and vol.
        history: Curves, with tenors along the top and dates or day numbers down the left.
        smile: A list of expiry, tenor, strike or strike_offset, and vol, to which skew and vol_of_vol are fitted.
    """
    require(swaptions or history or smile, "need swaptions, a history or a smile to calibrate to")
    require(
        smile or (options.skew is None and options.vol_of_vol is None),
        "skew and vol_of_vol belong to a smile's fit; give a smile, or set them in CHEYETTE_MODEL",
    )
    with located("history"):
        curves = options.recent(options.curves(history)) if history else None
    with located("swaptions"):
        market = options.market(curve, swaptions, False) if swaptions else None
    prior = options.prior(curves)
    notes: dict[str, Rows] = {}
    model: GaussianModel | SmileModel
    if smile:
        with located("smile"):
            quoted = options.market(curve, smile, True)
            near = within_reach(quoted, options.width)
        model, fit, smile_fit = calibrate_smile(near, market, prior, options.method)
        gaussian, report = model.gaussian, fit_notes(smile_fit)
        left_out = ["left_out", float(len(quoted.instruments) - len(near.instruments))]
        notes = {**fit_notes(fit), "smile_fit": [*report["fit"], left_out], "smile_quotes": report["quotes"]}
    elif market:
        gaussian, fit = imply_vols(market, prior, options.vols == "by_expiry")
        model, notes = gaussian, fit_notes(fit)
    else:
        model = gaussian = prior.axes.model(curve, prior.vols[None], prior.correlations)
    if curves:
        notes["history"] = _history_notes(gaussian, curves, options)
    return Handle(model, {**_skew_notes(gaussian, prior.axes), **notes})
