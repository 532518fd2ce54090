"""Swaps that are held, as the periods that each has left."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import InvalidInput, require
from xlmbs.market.calendars import SPOT_LAG, add_bank_days, spot_date
from xlmbs.market.curve import Curve
from xlmbs.market.fixings import INTERBANK, index_name, require_agreement
from xlmbs.market.quotes import Swap

KNOWN = 0  # as the day from which a period's rate is set: before any other


@dataclass(frozen=True, eq=False)
class Flows:
    """Floating periods, and fixed amounts. Days are ordinals, and what we receive is positive.

    On its end a period pays notional x (growth - 1), where `growths` holds the known rate or today's forward.
    """

    starts: Integers
    ends: Integers
    notionals: Array
    growths: Array
    fixed_days: Integers
    fixed_amounts: Array

    @classmethod
    def netted(cls, swaps: Sequence["Flows"]) -> "Flows":
        return cls(*map(np.concatenate, zip(*(vars(swap).values() for swap in swaps), strict=True)))


def remaining_flows(
    curve: Curve, swap: Swap, notional: float, rate: float | None, fixing: float | None
) -> Flows:
    """`notional` is positive for the payer of the fixed rate. A rate of None is at the money.

    `fixing` is the floating rate of the first period that has yet to be paid. The curve's fixings count too.
    """
    today, floating, fixed = curve.date.toordinal(), swap.floating, swap.fixed
    require(
        floating.days[-1] > today, f"the swap ended on {date.fromordinal(floating.days[-1])}; leave it out"
    )
    if rate is None:
        require(floating.days[0] >= today, "a swap that has started needs its rate, not ATM")
        rate = curve.swap_rate(swap)
    first = int(floating.days[1:].searchsorted(today, side="right"))
    starts, ends = floating.days[first:-1].copy(), floating.days[first + 1 :]
    at_start, at_end = (
        curve.projection(curve.times(days), swap.index_months) for days in (np.maximum(starts, today), ends)
    )
    growths, rates = at_start / at_end, np.full(len(ends), np.nan)
    published = curve.fixings.of(index_name(INTERBANK[curve.currency], swap.index_months))
    for at, start in enumerate(starts[:2].tolist()):  # No later period can have been fixed.
        day = add_bank_days(date.fromordinal(start), -SPOT_LAG, curve.currency)
        rates[at] = published.get(day.toordinal(), np.nan)
    period = f"the period from {date.fromordinal(starts[0])}"
    if fixing is not None:
        require(
            starts[0] <= spot_date(curve.date, curve.currency).toordinal(),
            f"{period} has not been fixed yet; leave fixing blank",
        )
        require_agreement(fixing, rates[0], f"the rate of {period}")
        rates[0] = fixing
    elif starts[0] < today and np.isnan(rates[0]):
        raise InvalidInput(
            f"{period} is running; give its floating rate in a column headed fixing, or among the fixings"
        )
    is_set = ~np.isnan(rates)
    starts[is_set], growths[is_set] = KNOWN, (1 + rates * floating.accruals[first:])[is_set]
    unpaid = fixed.days[1:] > today
    amounts = -notional * rate * fixed.accruals
    return Flows(starts, ends, np.full(len(ends), notional), growths, fixed.days[1:][unpaid], amounts[unpaid])
