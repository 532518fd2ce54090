"""A Danish bond: its terms, and the state of the pool of loans behind it."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from xlmbs.core.arrays import Array
from xlmbs.core.errors import require
from xlmbs.products.floating import Floating

Amortisation = Literal["annuity", "bullet", "serial"]

_STATE = (
    "pool_factor", "average_prepayment", "age_terms", "next_prepayment", "critical_costs", "under_notice",
    "notices_date", "notices_term", "loan_sizes", "group_weights", "surprise", "state_term", "as_of",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class PublishedRepayments:
    """The issuer's scheduled repayments, in any unit. Without dates they are the last terms, in order."""

    amounts: Array
    dates: tuple[date, ...] = ()

    def __post_init__(self) -> None:
        require(
            self.amounts.ndim == 1 and len(self.dates) in (0, self.amounts.size),
            "each repayment needs a date",
        )
        require(
            self.amounts.sum() > 0 and self.amounts.min() >= 0, "repayments cannot be negative or all zero"
        )


@dataclass(frozen=True, eq=False)
class Bond:
    """`io_until` and `maturity` are those of the last loan; earlier loans of the opening period end sooner.

    `critical_costs` are, for each past term, the highest cost at which prepaying was worth while.
    """

    coupon: float
    maturity: date
    io_until: date | None = None
    amortisation: Amortisation = "annuity"
    opening_years: float = 0.0
    frequency: int = 4
    notice_months: int = 2
    bank_days: bool = True
    cashflows: PublishedRepayments | None = None
    pool_factor: float = 1.0
    average_prepayment: float = 0.0
    age_terms: int | None = None  # None: see `products/seasoning.py`
    next_prepayment: float | None = None
    critical_costs: tuple[float, ...] = ()
    issuer: str = ""
    isin: str = ""
    name: str = ""
    callable: bool = True
    as_of: date | None = None  # the trade date for which its pool was given
    under_notice: float | None = None
    notices_date: date | None = None
    notices_term: date | None = None
    loan_sizes: tuple[float, ...] = ()
    group_weights: tuple[float, ...] = ()
    surprise: float = 1.0
    state_term: date | None = None  # the last term behind `group_weights` and `surprise`
    unused: tuple[str, ...] = ()  # what its label or its row said beyond these terms, each with the reason
    floating: Floating | None = None  # `coupon` is then only the rate at which an annuity is repaid

    def __post_init__(self) -> None:
        require(-0.05 <= self.coupon <= 0.25, f"a coupon of {self.coupon:.2%} is outside -5% to 25%")
        require(self.frequency in (1, 2, 3, 4, 6, 12), "frequency must be 1, 2, 3, 4, 6 or 12 terms a year")
        require(0 <= self.notice_months <= 6, "notice_months must be from 0 to 6")
        require(0 <= self.opening_years <= 15, "opening_years must be from 0 to 15")
        require(0 < self.pool_factor <= 1, "pool_factor must be above 0 and at most 1")
        require(0 <= (self.age_terms or 0) <= 1200, "age_terms must be from 0 to 1200")
        require(0 <= self.average_prepayment <= 1, "average_prepayment must be from 0 to 1")
        require(0 <= (self.next_prepayment or 0) <= 1, "next_prepayment must be from 0 to 1")
        require(0 <= (self.under_notice or 0) <= 1, "under_notice must be from 0 to 1")
        for name in ("next_prepayment", "under_notice"):
            require(self.callable or not getattr(self, name), f"a bond that is not callable has no {name}")
        require(
            self.under_notice is not None or not (self.notices_date or self.notices_term),
            "notices_date and notices_term need under_notice",
        )
        if self.floating:
            require(not self.callable, "a floater's call is not valued; give callable=FALSE to leave it out")
            require(
                self.floating.months % (12 // self.frequency) == 0,
                f"a rate that is set every {self.floating.months} months needs a term at least as often",
            )
        require(
            len(self.loan_sizes) in (0, 5, 7),
            "loan_sizes needs the debt in each of CK92's 7 sizes, or its older 5",
        )
        for name in ("loan_sizes", "group_weights"):
            parts = getattr(self, name)
            require(not parts or min(parts) >= 0 < max(parts), f"{name} cannot be negative or all zero")
        require(0.01 <= self.surprise <= 100, "surprise is a ratio from 0.01 to 100; 1 is no surprise")
        require(
            self.io_until is None or self.io_until <= self.maturity,
            f"io_until {self.io_until} is after the maturity {self.maturity}",
        )

    def without_state(self) -> "Bond":
        """Its terms alone, as they hold on any date."""
        return replace(self, **{name: getattr(Bond, name) for name in _STATE})

    def __str__(self) -> str:
        rate = self.floating or f"{100 * self.coupon:g}%"
        return self.name or f"{self.issuer} {rate} {self.maturity}{' IO' * bool(self.io_until)}".strip()
