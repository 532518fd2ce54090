"""Forecasts from rolling windows, set against what happened and against a random walk (Espinoza 3.2)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from xlmbs.analytics.forecasts.forecast import Forecaster, Rates
from xlmbs.analytics.forecasts.windows import Horizon, day_label, known_on, moved, nearest_row
from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import located, require
from xlmbs.fitting.rates.pca import annual_covariance
from xlmbs.market.history import CurveHistory, RateType
from xlmbs.market.tenor import Tenor

MAX_FORECASTS = 10_000
HOLIDAYS = 4  # the days by which a dated row may miss its mark
GAP = 0.25  # a forecast is left out if a gap in the history changes its horizon by more than this share
LEAST_TO_COMPARE = 5  # forecasts that do not overlap


@dataclass(frozen=True)
class Plan:
    """A forecast over `horizon` every `step` from the day `start`, each from the `window` before it."""

    start: float
    step: Tenor
    horizon: Tenor
    window: Tenor
    days_a_year: float

    def rows(self, history: CurveHistory) -> Integers:
        """The row from which each forecast is made, beside the row of its outcome."""
        for name, tenor in (("horizon", self.horizon), ("step", self.step)):
            length = moved(history, self.start, tenor, 1, self.days_a_year) - self.start
            require(length >= 1, f"{name} must be at least one day")
        slack = HOLIDAYS * history.dated
        outcomes: dict[int, int] = {}
        for number in count():
            day = moved(history, self.start, self.step, number, self.days_a_year)
            due = moved(history, day, self.horizon, 1, self.days_a_year)
            if due > history.days[-1] + slack:
                break
            origin, outcome = nearest_row(history, day), nearest_row(history, due)
            miss = abs(history.days[outcome] - history.days[origin] - (due - day))
            if outcome > origin and miss <= max(GAP * (due - day), slack):
                outcomes.setdefault(origin, outcome)
            require(len(outcomes) <= MAX_FORECASTS, f"more than {MAX_FORECASTS:,} forecasts; lengthen step")
        require(
            outcomes,
            f"the history has no two rows {self.horizon} apart from {day_label(history, self.start)} on; "
            "shorten window, or change start or horizon",
        )
        return np.array(list(outcomes.items()))


@dataclass(frozen=True, eq=False)
class Record:
    """One method's forecasts, by forecast and tenor."""

    means: Array
    deviations: Array
    actual: Array

    @property
    def errors(self) -> Array:
        return self.actual - self.means


@dataclass(frozen=True, eq=False)
class Backtest:
    rows: Integers
    model: Record
    walk: Record

    @property
    def overlap(self) -> int:
        """The most forecasts that are open at once."""
        origins, outcomes = self.rows.T
        return int(np.max(origins.searchsorted(outcomes) - np.arange(len(origins))))


def run_backtest(
    history: CurveHistory,
    holds: RateType,
    rates: Rates,
    plan: Plan,
    forecaster: Callable[[CurveHistory], Forecaster],
) -> Backtest:
    """`forecaster` is handed the window and nothing else."""
    observed = replace(history, tenors=rates.tenors, rates=rates.implied(history, holds))
    rows, figures = plan.rows(history), []
    for start, end in history.days[rows]:
        horizon = Horizon.between(history, start, end, plan.days_a_year)
        known, own = (known_on(each, start, plan.window, plan.days_a_year) for each in (history, observed))
        with located(f"the forecast from {day_label(history, start)}"):
            forecast = forecaster(known).forecast(rates, horizon)
            variances = np.diag(annual_covariance(own, plan.days_a_year))
        figures.append(
            [forecast.means, forecast.deviations, own.rates[-1], np.sqrt(horizon.trading * variances)]
        )
    means, deviations, unchanged, spreads = np.swapaxes(figures, 0, 1)
    actual = observed.rates[rows[:, 1]]
    return Backtest(rows, Record(means, deviations, actual), Record(unchanged, spreads, actual))


def equal_accuracy(differences: Array, overlap: int) -> float | None:
    """The two-sided p-value of Diebold and Mariano's test that these differences in loss have a mean of zero.

    It has the small-sample correction of Harvey, Leybourne and Newbold. None if the forecasts are too few.
    """
    from scipy.special import stdtr

    n, centred = len(differences), differences - differences.mean()
    if n < LEAST_TO_COMPARE * overlap:
        return None
    variance = (centred @ centred + 2 * sum(centred[k:] @ centred[:-k] for k in range(1, overlap))) / n**2
    if variance <= 1e-40:
        return None
    correction = (n + 1 - 2 * overlap + overlap * (overlap - 1) / n) / n
    return float(2 * stdtr(n - 1, -abs(differences.mean()) * np.sqrt(correction / variance)))
