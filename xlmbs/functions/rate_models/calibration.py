"""What the calibrations share: their options, and their reports in XLMBS_SHOW."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmbs.cells.handles import Rows
from xlmbs.cells.market.vols import read_vol_quotes
from xlmbs.cells.options import option
from xlmbs.cells.values import Grid
from xlmbs.core.arrays import BP
from xlmbs.core.errors import located
from xlmbs.fitting.rates.vol_quotes import VolFit, VolMarket
from xlmbs.functions.options.vanilla import VolTypeOptions
from xlmbs.market.curve import Curve
from xlmbs.market.history import CurveHistory


@dataclass(frozen=True)
class CalibrationOptions(VolTypeOptions):
    strikes: Literal["nearest", "all"] = option(
        "nearest", "A Gaussian model has no smile, so by default it fits only the strike nearest the money."
    )

    def market(self, curve: Curve, quotes: Grid, argument: str) -> VolMarket:
        quoting = self.quoting
        with located(argument):
            return VolMarket(curve, read_vol_quotes(quotes, self.vol_type), quoting, self.strikes == "all")


def fit_notes(fit: VolFit) -> dict[str, Rows]:
    """All in normal volatility; `quoted_vol` is the input as it was read."""
    market = fit.market
    summary: list[list[object]] = [
        ["quotes", float(np.count_nonzero(market.weights))],
        ["rms_error_bp", fit.rms_error() / BP],
        ["max_error_bp", np.abs(fit.errors[market.weights > 0]).max() / BP],
    ]
    if not market.weights.all():
        summary.append(["held_out_rms_error_bp", fit.rms_error(held_out=True) / BP])
    quotes = [
        [str(each.quote.expiry), str(each.quote.tenor or "cap"), round(each.options[0].strike, 8), each.quote.vol,
         round(vol, 8), round(fitted, 8), round((fitted - vol) / BP, 4)]
        for each, vol, fitted in zip(market.instruments, market.vols.tolist(), fit.vols.tolist(), strict=True)
    ]  # fmt: skip
    header = ["expiry", "tenor", "strike", "quoted_vol", "market_vol", "model_vol", "error_bp"]
    notes: dict[str, Rows] = {"fit": summary, "quotes": [header, *quotes]}
    if len({(row[0], row[1]) for row in quotes}) == len(quotes):
        layout = _layout(market)
        notes["model_vols"] = _matrix(layout, fit.vols.round(8).tolist())
        notes["errors"] = _matrix(layout, (fit.errors / BP).round(4).tolist())
    return notes


def history_notes(history: CurveHistory) -> dict[str, Rows]:
    """Enough to see that the dates and the unit were read as meant."""
    first, last = (str(history.dates[at]) if history.dated else history.days[at] for at in (0, -1))
    return {
        "history": [["rows", float(len(history.days))], ["first", first], ["last", last]],
        "last_rates": [
            ["years", "rate"],
            *zip(history.tenors.tolist(), history.rates[-1].tolist(), strict=True),
        ],
    }


def _layout(market: VolMarket) -> Rows:
    """Each instrument's number, with expiries down and tenors across in order of time. A hole is blank."""
    cells = {}
    expiries, tenors = {}, {}
    for number, each in enumerate(market.instruments):
        expiry, tenor = str(each.quote.expiry), str(each.quote.tenor or "cap")
        cells[expiry, tenor] = number
        expiries[expiry], tenors[tenor] = each.expiry, each.options[-1].times[-1] - each.expiry
    columns = sorted(tenors, key=tenors.__getitem__)
    rows = sorted(expiries, key=expiries.__getitem__)
    return [["expiry", *columns], *([row, *(cells.get((row, column)) for column in columns)] for row in rows)]


def _matrix(layout: Rows, values: list[float]) -> Rows:
    return [[values[cell] if isinstance(cell, int) else cell for cell in row] for row in layout]
