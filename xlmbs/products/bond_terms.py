"""What a bond promises. Its terms hold on every date, and several issuers often sell bonds with the same terms."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from xlmbs.core.errors import require
from xlmbs.products.floating import Floating

Amortisation = Literal["annuity", "bullet", "serial"]


@dataclass(frozen=True)
class BondTerms:
    """`io_until` and `maturity` are those of the last loan. Loans from earlier in the opening period end sooner."""

    coupon: float
    maturity: date
    io_until: date | None = None
    amortisation: Amortisation = "annuity"
    opening_years: float = 0.0
    frequency: int = 4
    notice_months: int = 2
    bank_days: bool = True
    callable: bool = True
    floating: Floating | None = None  # A floater's `coupon` is only the rate at which an annuity is repaid.
    currency: str = ""  # It is blank if nothing tells it, and the bond is then priced on any curve.

    def __post_init__(self) -> None:
        require(-0.05 <= self.coupon <= 0.25, f"a coupon of {self.coupon:.2%} is outside -5% to 25%")
        require(self.frequency in (1, 2, 3, 4, 6, 12), "frequency must be 1, 2, 3, 4, 6 or 12 terms a year")
        require(0 <= self.notice_months <= 6, "notice_months must be from 0 to 6")
        require(0 <= self.opening_years <= 15, "opening_years must be from 0 to 15")
        if self.floating:
            require(
                self.currency in ("", self.floating.currency),
                f"its index is in {self.floating.currency}, but its currency is {self.currency}",
            )
            require(not self.callable, "a floater's call is not valued; give callable=FALSE to leave it out")
            require(
                self.floating.months % (12 // self.frequency) == 0,
                f"a rate that is set every {self.floating.months} months needs a term at least as often",
            )
        require(
            self.io_until is None or self.io_until <= self.maturity,
            f"io_until {self.io_until} is after the maturity {self.maturity}",
        )
