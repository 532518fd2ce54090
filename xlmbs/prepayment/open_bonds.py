"""The bonds in which new loans are made, whose yield is the rate at which borrowers can refinance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import require
from xlmbs.market.curve import Curve
from xlmbs.products.bond import Bond
from xlmbs.products.schedule import Schedule
from xlmbs.products.yields import asset_swap_rate, continuous_yield

Rule = Literal["nearest", "smooth"]

USUAL_PRICE = 0.98  # of a bond in which loans are made
FADING = 0.0125  # in price: under the smooth rule, a bond this much further away has about 1/e of the weight
NEAR_BEST = 0.01  # in price: issuers' bonds of one coupon lie this close
LEAST_PRICE = 0.93  # lower down a yield understates the rate at par, and institutes open a higher coupon
LEAST_YEARS = 25  # the spread is that of a 30-year loan, and a shorter one's is far lower
FADING_DAYS, MEMORY = (
    10,
    45,
)  # a close this many days old has 1/e of its weight, and an older one than this none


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


def open_spread(offered: Sequence[OpenBond], rule: Rule = "nearest") -> float:
    """Returns the spread of a new mortgage over swaps, as a decimal."""
    pairs = zip(weights(offered, rule).tolist(), offered, strict=True)
    return sum(weight * each.spread for weight, each in pairs if weight)


class Offer(NamedTuple):
    """An open bond's last close. The price is per unit and the spread a decimal."""

    name: str
    day: date
    last_year: int
    clean: float
    spread: float


def recent_offers(offers: Sequence[Offer], day: date) -> tuple[Offer, ...]:
    """Returns the last of each bond's offers, unless it is too old to count on that day."""
    return tuple({each.name: each for each in offers if (day - each.day).days <= MEMORY}.values())


def spread_of_offers(offers: Sequence[Offer], day: date) -> float:
    """Returns the smooth spread. A bond without a close on the day counts with its last, which fades with age."""
    require(
        offers,
        f"the refinancing spread needs a recent close of a callable bond with {LEAST_YEARS} years left",
    )
    last = max(each.last_year for each in offers)
    long = [each for each in offers if each.last_year >= last - 1]
    ages = floats([(day - each.day).days / FADING_DAYS for each in long])
    shares = _fading(floats([each.clean for each in long])) * np.exp(-(ages**2))
    return float(shares @ [each.spread for each in long] / shares.sum())


def weights(offered: Sequence[OpenBond], rule: Rule) -> Array:
    """Returns each bond's share in the spread. Only the longest callable series have any."""
    years = np.array([each.bond.terms.maturity.year * each.bond.terms.callable for each in offered])
    require(years.any(), "bonds: need a callable bond")
    last = int(years.max())
    require(
        last - offered[0].curve.date.year >= LEAST_YEARS,
        f"the longest callable bond ends in {last}, but the spread is that of a 30-year loan; add its open bond",
    )
    is_long, prices = years >= last - 1, floats([each.clean for each in offered])
    found = np.zeros(len(offered))
    found[is_long] = (
        _fading(prices[is_long]) if rule == "smooth" else _nearest_below_par(prices[is_long], last)
    )
    return found / found.sum()


def _nearest_below_par(prices: Array, last: int) -> Array:
    """Returns 1 for the bonds in which loans are made, and 0 for the rest. No loan is made above par."""
    best = prices[prices <= 1].max(initial=0.0)
    require(
        best >= LEAST_PRICE,
        f"none of the longest bonds ({last}) is priced from {100 * LEAST_PRICE:g} to 100, so no loans are made in "
        "them; add the open bond that is nearest below par",
    )
    return floats((prices <= 1) & (prices >= best - NEAR_BEST))


def _fading(prices: Array) -> Array:
    """Returns weights in proportion to 1 / cosh of the distance from the usual price of an open bond.

    The logarithm of such a weight has a bounded slope, so no small move of a price shifts much weight, however far
    from par the bonds are. A bell curve has no such bound.
    """
    distances = (prices - USUAL_PRICE) / FADING
    logs = -np.logaddexp(distances, -distances)
    return np.exp(logs - logs.max())
