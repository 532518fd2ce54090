"""A bond's spread over another curve, over swaps and against the swap rate.

Of another curve, the forward rates count: a dual curve stands for its six-month curve.
"""

from collections.abc import Callable
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.analytics.bonds.valuation import SPREADS, Valuation
from xlmbs.core.arrays import BP, Array
from xlmbs.core.errors import require
from xlmbs.core.roots import solve_decreasing
from xlmbs.market.calendars import periods
from xlmbs.market.curve import Curve
from xlmbs.market.quotes import SHORT_MONTHS, standard_swap
from xlmbs.products.schedule import Schedule
from xlmbs.products.yields import continuous_yield


def static_spread(
    schedule: Schedule, amounts: Array, factors: Callable[[ArrayLike], Array], dirty: float
) -> float:
    """The continuous spread over discount `factors` at which amounts that are certain are worth the price."""
    start = schedule.settlement_time
    return continuous_yield(
        100 * amounts * factors(schedule.times) / factors(start), schedule.times - start, dirty
    )


def spread_over(valuation: Valuation, oas: float, other: Curve | None) -> float:
    """The OAS as it is quoted over another curve. The model and its prepayments stay on their own.

    The two differ as the static spreads of the expected cash flows do.
    """
    if other is None:
        return oas
    schedule, dirty = valuation.schedule, valuation.dirty(oas)
    amounts = schedule.cash_flows(valuation.pricer.prepayments(oas)).total
    own, over = (
        static_spread(schedule, amounts, each, dirty) for each in (valuation.curve.discount, other.projection)
    )
    return oas + over - own


def own_spread(valuation: Valuation, quoted: float, other: Curve | None) -> float:
    """The inverse of `spread_over`."""
    if other is None or not valuation.schedule.funded:
        return quoted
    return solve_decreasing(
        lambda oas: quoted - spread_over(valuation, oas, other), quoted, -1.0, SPREADS, 1e-6 * BP
    )


def asset_swap_spread(
    valuation: Valuation, dirty: float, other: Curve | None, over_3m: bool = False
) -> float:
    """Returns the spread of the par asset swap on the scheduled balances, ACT/360.

    It is paid with each period of the index, or with each term if that is sooner.
    """
    schedule, curve = valuation.schedule, valuation.curve
    over = other or curve
    require(over.three_month or not over_3m, "asw_3m needs a curve with three-month quotes")
    index_months = SHORT_MONTHS if over_3m else over.main_nodes.index_months
    months = min(index_months, 12 // schedule.frequency)
    leg = periods(
        schedule.settlement, date.fromordinal(schedule.terms[-1]), months, "ACT/360", curve.currency
    )
    running = np.minimum(
        schedule.terms.searchsorted((leg.days[:-1] + leg.days[1:]) / 2), len(schedule.terms) - 1
    )
    annuities = schedule.opening_balances[running] * leg.accruals * curve.discount(curve.times(leg.days[1:]))
    coupons = schedule.opening_balances * schedule.interest @ curve.discount(schedule.times)
    discount = (1 - dirty / 100) * curve.discount(schedule.settlement_time)
    return float((coupons + discount - annuities @ over.forward_rates(leg, index_months)) / annuities.sum())


def swap_rate_to_maturity(schedule: Schedule, curve: Curve) -> float:
    maturity, months = date.fromordinal(schedule.terms[-1]), curve.main_nodes.index_months
    return curve.swap_rate(standard_swap(schedule.settlement, maturity, curve.currency, index_months=months))
