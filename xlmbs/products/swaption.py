"""European options on rates. A caplet is a swaption on one period, so a cap is a strip of them."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.memory import remembered
from xlmbs.market.calendars import SPOT_LAG, Periods, add_bank_days, modified_following, periods, spot_date
from xlmbs.market.curve import Curve
from xlmbs.market.quotes import FLOATING_MONTHS, Swap, overnight_swap, standard_swap
from xlmbs.market.tenor import When, to_date


@dataclass(frozen=True, eq=False)
class RateOption:
    """The right at `expiry` (years) to pay `strike` on a swap, or to receive it.

    `amounts` at `times` are the payer swap as zero bonds of the discount curve. On a dual curve they keep
    today's ratio between the two curves, which is how a one-curve model sees the basis.
    """

    expiry: float
    strike: float
    payer: bool
    forward: float
    annuity: float
    times: Array
    amounts: Array


def forward_swap(
    curve: Curve,
    expiry: When,
    tenor: When,
    frequency: int = 1,
    overnight: bool = False,
    index_months: int = FLOATING_MONTHS,
) -> tuple[date, Swap]:
    """The expiry date, and the swap that starts at spot from it."""
    day = to_date(expiry, curve.date)
    if day < curve.date:
        raise InvalidInput(f"the expiry {day} is before the curve's date {curve.date}")
    if day > curve.date:
        day = max(modified_following(day, curve.currency), curve.date)
    start = spot_date(day, curve.currency)
    end = to_date(tenor, start)
    if end <= start:
        raise InvalidInput(f"the swap starts on {start} and must end later, not on {end}")
    if overnight:
        return day, overnight_swap(start, end, curve.currency, 12 // frequency)
    return day, standard_swap(start, end, curve.currency, 12 // frequency, index_months)


def swaption(
    curve: Curve, expiry: When, tenor: When, strike: float | None, payer: bool = True, frequency: int = 1
) -> RateOption:
    """A physically settled swaption. A strike of None is at the money."""
    return option_on(curve, *forward_swap(curve, expiry, tenor, frequency), strike, payer)


def caplets(
    curve: Curve,
    maturity: When,
    strike: float | None,
    cap: bool = True,
    frequency: int = 2,
    start: When | None = None,
) -> list[RateOption]:
    """The options of a cap or floor. One from spot leaves out its first period, whose rate is known."""
    spot = spot_date(curve.date, curve.currency)
    first, end = spot if start is None else to_date(start, spot), to_date(maturity, spot)
    require(
        spot <= first < end, f"a cap must start on or after spot ({spot}) and end later, not {first} to {end}"
    )
    months = 12 // frequency
    leg = periods(first, end, months, "ACT/360", curve.currency)
    if first == spot:
        require(len(leg.accruals) > 1, "the cap has only its first period, whose rate is already fixed")
        leg = Periods(leg.days[1:], leg.accruals[1:])
    if strike is None:
        strike = curve.swap_rate(Swap(leg, leg, months))
    options = []
    for index, day in enumerate(leg.days[:-1]):
        period = Periods(leg.days[index : index + 2], leg.accruals[index : index + 1])
        fixing = add_bank_days(date.fromordinal(day), -SPOT_LAG, curve.currency)
        options.append(option_on(curve, max(fixing, curve.date), Swap(period, period, months), strike, cap))
    return options


@remembered(4096)
def _days(floating: Periods, fixed: Periods) -> tuple[Integers, Integers, Integers]:
    """All of a swap's days, and where among them it resets and pays its fixed leg."""
    days = np.union1d(floating.days, fixed.days)
    return days, days.searchsorted(floating.days), days.searchsorted(fixed.days[1:])


def option_on(curve: Curve, expiry: date, swap: Swap, strike: float | None, payer: bool) -> RateOption:
    days, resets, paid = _days(swap.floating, swap.fixed)
    times = curve.times(days)
    discount = curve.discount(times)
    amounts = np.zeros(len(days))
    if curve.forwarding or curve.three_month:
        basis = curve.projection(times[resets], swap.index_months) / discount[resets]
        amounts[resets[:-1]] = basis[:-1] / basis[1:]
        amounts[resets[1:]] -= 1
    else:
        amounts[resets[0]], amounts[resets[-1]] = 1.0, -1.0
    annuity = float(swap.fixed.accruals @ discount[paid])
    forward = float(amounts @ discount) / annuity
    strike = forward if strike is None else strike
    amounts[paid] -= strike * swap.fixed.accruals
    used = amounts != 0
    return RateOption(curve.time(expiry), strike, payer, forward, annuity, times[used], amounts[used])
