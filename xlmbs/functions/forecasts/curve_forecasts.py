"""Principal components of a history of curves, forecasts from them, and the forecasts' back-test."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from xlmbs.analytics.forecasts.forecast import Drift, Forecaster, Rates, band_width
from xlmbs.analytics.forecasts.forecast_backtest import Backtest, Plan, Record, equal_accuracy, run_backtest
from xlmbs.analytics.forecasts.windows import Horizon, day_label, known_on, moved
from xlmbs.cells.handles import Rows
from xlmbs.cells.market.tenor_tables import years
from xlmbs.cells.options import option
from xlmbs.cells.readers import one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import dates
from xlmbs.core.arrays import BP, floats
from xlmbs.core.errors import located, require
from xlmbs.fitting.rates.pca import MAX_TENORS, annual_covariance
from xlmbs.functions.arguments import Cells, Share, Whens, listed
from xlmbs.functions.rate_models.window_options import ComponentOptions, Day, Length, Numbers, day_in
from xlmbs.functions.samples import CURVE_HISTORY
from xlmbs.market.history import CurveHistory, RateType
from xlmbs.market.tenor import Tenor, When, describe

MAX_ROWS = 100_000
MAX_HORIZONS = 2000

Years = Annotated[tuple[float, ...], listed(years)]


@dataclass(frozen=True)
class PcaOptions(ComponentOptions):
    result: Literal["shares", "loadings", "vols", "forward_vols", "fit"] = option(
        "shares",
        "Each component's share of the variance (the default); by tenor, its unit vector, its volatility, or that "
        "of forward rates as HJM_MODEL takes it; or how much of each rate's variance is kept.",
    )


@worksheet("Forecasts", example=[CURVE_HISTORY, "factors=2"])
def rates_pca(history: Cells, options: PcaOptions = PcaOptions()) -> Rows:
    """The principal components of the changes in a history of curves. Volatilities are normal and annual.

    Args:
        history: Curves, with tenors along the top and dates or day numbers down the left.
    """
    with located("history"):
        curves = options.curves(history)
    known = options.recent(curves)
    found = options.components(known)
    numbers = range(1, len(found.variances) + 1)
    if options.result == "shares":
        figures = zip(numbers, np.sqrt(found.variances), found.shares, np.cumsum(found.shares), strict=True)
        return [["component", "vol", "share", "cumulative"], *figures]
    if options.result == "fit":
        seen = np.sqrt(np.diag(annual_covariance(known, options.days_a_year)))
        vols = zip(found.tenors, seen, np.linalg.norm(found.vols, axis=1), strict=True)
        rows = ([tenor, whole, kept, (kept / whole) ** 2 if whole else None] for tenor, whole, kept in vols)
        return [["tenor", "history_vol", "model_vol", "explained"], *rows]
    # HJM_MODEL knows by these headers whether a table holds forward rates' volatilities.
    if options.result == "forward_vols":
        table = found.forward_vols()
        name, tenors, values = "forward", table.tenors, table.vols
    elif options.result == "vols":
        name, tenors, values = options.rate_type, found.tenors, found.vols
    else:
        name, tenors, values = "loading", found.tenors, found.loadings
    return [
        ["tenor", *(f"{name} {number}" for number in numbers)],
        *np.column_stack([tenors, values]).tolist(),
    ]


@dataclass(frozen=True)
class ForecastOptions(ComponentOptions):
    window: Length = option(Tenor(12), "How much of the history the volatility comes from. Default 1Y.")
    forecast: RateType | None = option(None, "The kind of rate to forecast. Default: the history's.")
    drift: Drift = option(
        "no_arbitrage", "Of the forward rates. With zero, they come true on average. Default no_arbitrage."
    )
    risk_premium: Numbers = option(
        (),
        "The Sharpe ratio of bonds for the first component, or for each. Above zero it lowers the forecast.",
    )
    confidence: Share = option(0.95, "The share of outcomes between lower and upper. Default 95%.")

    def wanted(self, history: CurveHistory, tenors: tuple[float, ...]) -> Rates:
        require(len(tenors) <= MAX_TENORS, f"tenors: at most {MAX_TENORS} can be forecast")
        require(
            not tenors or max(tenors) <= history.tenors[-1] + 1e-9,
            f"tenors: the history has no rates beyond {describe(float(history.tenors[-1]))}",
        )
        return Rates(self.forecast or self.rate_type, floats(tenors) if tenors else history.tenors)

    def forecaster(self, known: CurveHistory) -> Forecaster:
        return Forecaster(known, self.components(known), self.drift, floats(self.risk_premium))


def _horizon(known: CurveHistory, when: When, days_a_year: float) -> Horizon:
    """From the last row. A number of years is taken as it is."""
    if isinstance(when, float):
        return Horizon(when, when)
    last = float(known.days[-1])
    require(
        known.dated or isinstance(when, Tenor), f"found {when}, but the history has no dates; give a tenor"
    )
    end = moved(known, last, when, 1, days_a_year) if isinstance(when, Tenor) else when.toordinal()
    require(
        end >= last,
        f"{when} is before the last curve, of {day_label(known, last)}; to start earlier, give the option end",
    )
    return Horizon.between(known, last, end, days_a_year)


@worksheet("Forecasts", example=[CURVE_HISTORY, "3M, 1Y", "1Y, 10Y"])
def hjm_forecast(
    history: Cells, when: Whens, tenors: Years = (), options: ForecastOptions = ForecastOptions()
) -> Rows:
    """Forecasts of rates, with bands, from a history's last curve under the HJM model of its principal components.

    There is a row for each horizon and tenor. forward is the rate that the last curve implies for the horizon.

    Args:
        history: Curves, with tenors along the top and dates or day numbers down the left.
        when: Dates, or tenors or years from the last curve: a range, or separated by commas.
        tenors: The rates to forecast, in increasing order. Default: the history's.
    """
    with located("history"):
        curves = options.curves(history)
    known, rates = options.recent(curves), options.wanted(curves, tenors)
    require(
        len(when) <= MAX_HORIZONS and len(when) * len(rates.tenors) <= MAX_ROWS,
        f"when: at most {MAX_HORIZONS:,} horizons, and {MAX_ROWS:,} rows in all",
    )
    with located("when"):
        horizons = [_horizon(known, each, options.days_a_year) for each in when]
    forecaster, width = options.forecaster(known), band_width(options.confidence)
    rows: list[list[object]] = [
        ["years", "tenor", "today", "forward", "forecast", "deviation", "lower", "upper"]
    ]
    for horizon in horizons:
        found = forecaster.forecast(rates, horizon)
        band = found.means - width * found.deviations, found.means + width * found.deviations
        rows += [[horizon.calendar, *row] for row in np.column_stack([rates.tenors, *found, *band]).tolist()]
    return rows


@dataclass(frozen=True)
class ForecastTestOptions(ForecastOptions):
    start: Day | None = option(
        None, "The date or day number of the first forecast. Default: one window into the history."
    )
    step: Length | None = option(None, "The time between forecasts. Default: the horizon.")
    result: Literal["summary", "forecasts"] = option(
        "summary", "Errors and coverage by tenor (the default), or every forecast with its outcome."
    )

    def plan(self, history: CurveHistory, horizon: Tenor) -> Plan:
        first = float(history.days[0])
        if self.start is None:
            start = moved(history, first, self.window, 1, self.days_a_year)
        else:
            start = day_in(history, self.start, "start")
            require(
                start > first, f"start: the history begins on {day_label(history, first)}, which is too late"
            )
        return Plan(start, self.step or horizon, horizon, self.window, self.days_a_year)


def _summary(test: Backtest, rates: Rates, width: float) -> Rows:
    def scores(record: Record, columns: slice) -> list[float]:
        errors = record.errors[:, columns]
        covered = np.abs(errors) <= width * record.deviations[:, columns] + 1e-12
        return [errors.mean() / BP, np.sqrt(np.mean(errors**2)) / BP, covered.mean()]

    names = ["bias_bp", "rmse_bp", "coverage"]
    rows: list[list[object]] = [
        ["tenor", "forecasts", *names, *(f"walk_{name}" for name in names), "rmse_ratio", "p_value"]
    ]
    losses = test.model.errors**2 - test.walk.errors**2
    each = [(describe(tenor), slice(at, at + 1)) for at, tenor in enumerate(rates.tenors.tolist())]
    for label, columns in [*each, ("all", slice(None))]:
        model, walk = scores(test.model, columns), scores(test.walk, columns)
        chance = equal_accuracy(losses[:, columns].mean(axis=1), test.overlap)
        rows.append([label, len(losses), *model, *walk, model[1] / walk[1] if walk[1] else None, chance])
    return rows


def _forecasts(test: Backtest, history: CurveHistory, rates: Rates, width: float) -> Rows:
    require(
        test.model.means.size <= MAX_ROWS, f"more than {MAX_ROWS:,} rows; lengthen step or name fewer tenors"
    )
    columns = [test.model.actual]
    for record in (test.model, test.walk):
        columns += [record.means + side * width * record.deviations for side in (0, -1, 1)]
    rows: list[list[object]] = [
        ["from", "to", "tenor", "actual", "forecast", "lower", "upper", "walk", "walk_lower", "walk_upper"]
    ]
    for days, figures in zip(history.days[test.rows], np.stack(columns, axis=2), strict=True):
        labels = [day_label(history, day) for day in days]
        rows += [[*labels, *row] for row in np.column_stack([rates.tenors, figures]).tolist()]
    return rows


@worksheet("Forecasts", example=[CURVE_HISTORY, "1D", "10Y", "window=1W"])
def hjm_backtest(
    history: Cells,
    horizon: Annotated[Tenor, one(dates.tenor)] = Tenor(3),
    tenors: Years = (),
    options: ForecastTestOptions = ForecastTestOptions(),
) -> Rows:
    """The errors and band coverage of HJM_FORECAST on rolling windows, beside those of a random walk.

    Each forecast uses only the curves until its own date. An error is the outcome less the forecast. An
    rmse_ratio above 1 means that the random walk did better; a p_value above 0.05, that it may be chance.

    Args:
        history: Curves, with tenors along the top and dates or day numbers down the left.
        horizon: How far ahead each forecast looks. Default 3M.
        tenors: The rates to forecast, in increasing order. Default: the history's.
    """
    with located("history"):
        curves = options.curves(history)
    curves = known_on(curves, options.last_day(curves), None, options.days_a_year)
    rates, width = options.wanted(curves, tenors), band_width(options.confidence)
    test = run_backtest(curves, options.rate_type, rates, options.plan(curves, horizon), options.forecaster)
    return (
        _summary(test, rates, width)
        if options.result == "summary"
        else _forecasts(test, curves, rates, width)
    )
