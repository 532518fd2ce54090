"""Stretches of a history of curves, whether its rows are dated or counted."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import floats
from xlmbs.market.history import CurveHistory
from xlmbs.market.tenor import DAYS_A_YEAR, Tenor, add_months


def moved(history: CurveHistory, day: float, tenor: Tenor, times: int, days_a_year: float) -> float:
    """The day so many `times` the tenor later, or earlier."""
    if history.dated:
        return add_months(date.fromordinal(int(day)), times * tenor.months).toordinal() + times * tenor.days
    # Among counted rows 1D is one row, and longer tenors are their share of a year.
    return day + (
        times * tenor.days
        if not tenor.months and tenor.days < 7
        else round(times * tenor.years * days_a_year)
    )


def row_on(history: CurveHistory, day: float) -> int:
    """The last row on or before the day; -1 if there is none."""
    return int(history.days.searchsorted(day, side="right")) - 1


def known_on(history: CurveHistory, day: float, window: Tenor | None, days_a_year: float) -> CurveHistory:
    """The rows of the window that ends on the day. Without a window, all until then."""
    first = history.days.searchsorted(moved(history, day, window, -1, days_a_year)) if window else 0
    rows = slice(first, row_on(history, day) + 1)
    return replace(history, days=history.days[rows], rates=history.rates[rows])


def nearest_row(history: CurveHistory, day: float) -> int:
    """The earlier of two that are as near."""
    return int(np.abs(history.days - day).argmin())


class Horizon(NamedTuple):
    """In years. Curves roll down by the calendar, but move on trading days only."""

    calendar: float
    trading: float

    @classmethod
    def between(cls, history: CurveHistory, start: float, end: float, days_a_year: float) -> "Horizon":
        if end == start:
            return cls(0.0, 0.0)
        trading = float(replace(history, days=floats([start, end])).steps(days_a_year)[0])
        return cls((end - start) / DAYS_A_YEAR if history.dated else trading, trading)


def day_label(history: CurveHistory, day: float) -> date | int:
    return date.fromordinal(int(day)) if history.dated else int(day)
