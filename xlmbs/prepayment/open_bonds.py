"""The bonds in which new loans are made, whose yield is the rate at which borrowers can refinance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from xlmbs.core.errors import require
from xlmbs.market.curve import Curve
from xlmbs.products.bond import Bond
from xlmbs.products.schedule import Schedule
from xlmbs.products.yields import asset_swap_rate, continuous_yield

NEAR_BEST = 0.01  # in price: issuers' bonds of one coupon lie this close
LEAST_PRICE = 0.93  # lower down a yield understates the rate at par, and institutes open a higher coupon
LEAST_YEARS = 25  # the spread is that of a 30-year loan, and a shorter one's is far lower


@dataclass(frozen=True, eq=False)
class OpenBond:
    bond: Bond
    schedule: Schedule
    curve: Curve
    clean: float  # per unit

    @property
    def rate(self) -> float:
        """The yield of the scheduled payments, compounded each term."""
        schedule = self.schedule
        times, dirty = schedule.times - schedule.settlement_time, self.clean + schedule.accrued
        return schedule.frequency * math.expm1(
            continuous_yield(schedule.amounts, times, dirty) / schedule.frequency
        )

    @property
    def spread(self) -> float:
        return self.rate - asset_swap_rate(self.schedule, self.curve)


def lent_in(offered: Sequence[OpenBond]) -> list[OpenBond]:
    """Of the longest callable series, those nearest below par. No loan is made above par."""
    callables = [each for each in offered if each.bond.callable]
    require(callables, "bonds: need a callable bond")
    last = max(each.bond.maturity.year for each in callables)
    require(
        last - callables[0].curve.date.year >= LEAST_YEARS,
        f"the longest callable bond ends in {last}, but the spread is that of a 30-year loan; add its open bond",
    )
    below = [each for each in callables if each.bond.maturity.year >= last - 1 and each.clean <= 1]
    best = max((each.clean for each in below), default=0.0)
    require(
        best >= LEAST_PRICE,
        f"none of the longest bonds ({last}) is priced from {100 * LEAST_PRICE:g} to 100, so no loans are made in "
        "them; add the open bond that is nearest below par",
    )
    return [each for each in below if each.clean >= best - NEAR_BEST]
