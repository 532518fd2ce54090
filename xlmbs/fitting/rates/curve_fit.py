"""A curve through the prices of bonds whose cash flows are certain, with a node at each maturity."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import NoSolution, require
from xlmbs.market.bootstrap import MAX_QUOTES, build_curve
from xlmbs.market.calendars import Currency
from xlmbs.market.curve import Curve
from xlmbs.market.interpolation import Interpolant, Interpolation
from xlmbs.market.quotes import Quote
from xlmbs.market.tenor import DAYS_A_YEAR
from xlmbs.products.schedule import Schedule

TOLERANCE = 1e-10  # of the last step in the log of any node's discount factor


@dataclass(frozen=True, eq=False)
class CurveFit:
    curve: Curve
    price_errors: Array  # the market's less the curve's, in points
    yield_errors: Array  # the same as a spread: positive for a bond that is cheap


def fit_curve(
    schedules: Sequence[Schedule],
    dirty: Array,
    currency: Currency,
    interpolation: Interpolation,
    smoothing: float,
) -> CurveFit:
    """Minimises the squared errors in yield, plus `smoothing` cubed x the integral of the zero rate's squared bend."""
    today = schedules[0].today
    ends = np.unique([each.payments[-1] for each in schedules])
    require(len(ends) <= MAX_QUOTES, f"the bonds may have at most {MAX_QUOTES} maturities")
    times = (ends - today.toordinal()) / DAYS_A_YEAR
    basis = Interpolant(times, np.eye(len(times)), interpolation)
    exposures = [basis(each.times) - basis(floats([each.settlement_time])) for each in schedules]
    lives = floats(
        [each.amounts @ each.times / each.amounts.sum() - each.settlement_time for each in schedules]
    )
    widths = np.sqrt((times[2:] - times[:-2]) / 2)[:, None]
    bends = (
        smoothing**1.5
        * np.diff(np.diff(np.diag(1 / times), axis=0) / np.diff(times)[:, None], axis=0)
        / widths
    )
    values = np.zeros(len(times))
    for _ in range(50):
        worths = [
            100 * each.amounts * np.exp(-own @ values) for each, own in zip(schedules, exposures, strict=True)
        ]
        prices = floats([each.sum() for each in worths])
        slopes = (
            floats([each @ own for each, own in zip(worths, exposures, strict=True)])
            / (prices * lives)[:, None]
        )
        errors = np.log(prices / dirty) / lives
        if not np.all(np.isfinite(slopes)):
            break
        step = np.linalg.lstsq(np.vstack([slopes, bends]), np.append(errors, -bends @ values))[0]
        if np.abs(step).max() < TOLERANCE:
            quotes = [
                Quote("zero", date.fromordinal(end), rate)
                for end, rate in zip(ends.tolist(), (values / times).tolist(), strict=True)
            ]
            return CurveFit(build_curve(today, quotes, currency, interpolation), dirty - prices, errors)
        values += np.clip(step, -1, 1)
    raise NoSolution("no curve gives these prices; check them and the bonds' terms")
