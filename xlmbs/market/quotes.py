"""Market quotes and the swaps behind them."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from xlmbs.core.errors import require
from xlmbs.market.calendars import Currency, Periods, add_bank_days, periods, spot_date
from xlmbs.market.tenor import Tenor, to_date

QuoteType = Literal["deposit", "fra", "swap", "ois", "zero", "discount", "basis"]

FLOATING_MONTHS = 6
SHORT_MONTHS = 3  # the other index that may have a forward curve of its own
# A start and an end from spot. No tenor lies before spot, so tomorrow-next is the period that ends there.
NEXT_DAY = {"tn": (Tenor(), Tenor()), "sn": (Tenor(), Tenor(days=1))}


@dataclass(frozen=True, eq=False)
class Swap:
    """A fixed leg against a floating leg. A deposit or FRA is a swap with one period."""

    fixed: Periods
    floating: Periods
    index_months: int = FLOATING_MONTHS  # chooses the forward curve


def standard_swap(
    start: date, end: date, currency: Currency, fixed_months: int = 12, index_months: int = FLOATING_MONTHS
) -> Swap:
    """30/360 against the six-month rate, or another."""
    return Swap(
        periods(start, end, fixed_months, "30/360", currency),
        periods(start, end, index_months, "ACT/360", currency),
        index_months,
    )


def overnight_swap(start: date, end: date, currency: Currency, months: int = 12) -> Swap:
    """ACT/360 against the compounded overnight rate."""
    leg = periods(start, end, months, "ACT/360", currency)
    return Swap(leg, leg)


@dataclass(frozen=True)
class Quote:
    """One quote. Tenors count from spot, but from the curve's date for zero rates and discount factors.

    A basis is the spread over the three-month rate that is worth the six-month rate.
    """

    type: QuoteType
    end: date | Tenor
    rate: float
    start: date | Tenor | None = None

    def __post_init__(self) -> None:
        require(self.type != "fra" or self.start is not None, "a FRA needs a start and an end, as in 6x12")
        require(self.type != "discount" or self.rate > 0, "a discount factor must be positive")
        require(self.type != "discount" or self.rate < 3, "a discount factor is per 1, not per 100")
        require(self.type != "basis" or abs(self.rate) <= 0.02, "a basis must be within 200 basis points")
        require(not (self.is_point and self.start), f"a {self.type} quote cannot have a start")

    @property
    def is_point(self) -> bool:
        """Whether it gives a point of the curve outright."""
        return self.type in ("zero", "discount")

    @property
    def tenor(self) -> str:
        if (self.start, self.end) in NEXT_DAY.values():
            return next(name.upper() for name, days in NEXT_DAY.items() if days == (self.start, self.end))
        return f"{self.start} x {self.end}" if self.start else str(self.end)

    def swap(self, today: date, currency: Currency, index_months: int = FLOATING_MONTHS) -> Swap:
        spot = spot_date(today, currency)
        if self.end == Tenor(days=1) and self.start is None:  # overnight starts today
            start = add_bank_days(today, 0, currency)
            end = add_bank_days(start, 1, currency)
        elif (self.start, self.end) == NEXT_DAY["tn"]:
            start, end = add_bank_days(spot, -1, currency), spot
        else:
            start, end = to_date(self.start or Tenor(), spot), to_date(self.end, spot)
            if isinstance(self.end, Tenor) and not self.end.months:  # days and weeks roll forward
                end = add_bank_days(end, 0, currency)
        require(
            today <= start < end, f"it must start on or after {today} and end later, not {start} to {end}"
        )
        if self.type == "swap":
            return standard_swap(start, end, currency, index_months=index_months)
        if self.type == "ois":
            return overnight_swap(start, end, currency)
        leg = periods(start, end, index_months if self.type == "basis" else 0, "ACT/360", currency)
        return Swap(leg, leg, index_months)

    def __str__(self) -> str:
        return f"{self.type} {self.tenor}"
