"""What is known of a bond and changes with time.

A new kind of dated fact is a new field of `DatedFacts`. `known_on.py` decides on which days each counts,
so name it there too: in `_OF_THE_POOL` if a term changes it, and in `_PUBLISHED_ANY_DAY` if it comes between terms.
"""

from dataclasses import dataclass
from datetime import date

from xlmbs.core.errors import require
from xlmbs.market.fixings import TypedRates


@dataclass(frozen=True)
class PublishedRepayments:
    """The issuer's scheduled repayments, in any unit. Without dates they are the last terms, in order."""

    amounts: tuple[float, ...]
    dates: tuple[date, ...] = ()
    # This and the coupon are given where the issuer's dates and interest show them.
    frequency: int | None = None
    coupon: float | None = None

    def __post_init__(self) -> None:
        require(len(self.dates) in (0, len(self.amounts)), "each repayment needs a date")
        require(
            self.frequency is None or (self.dates and self.frequency in (1, 2, 3, 4, 6, 12)),
            "a frequency needs dates, and must divide 12",
        )
        require(sum(self.amounts) > 0 and min(self.amounts) >= 0, "repayments cannot be negative or all zero")


@dataclass(frozen=True)
class Drawn:
    """A term's drawing. `prepaid` is a share of what the `ordinary` one leaves, which by default is as scheduled."""

    term: date
    prepaid: float
    ordinary: float | None = None

    def __post_init__(self) -> None:
        require(0 <= self.prepaid <= 1 and 0 <= (self.ordinary or 0) <= 1, "a drawing must be from 0 to 100%")

    def __str__(self) -> str:
        return " ".join(f"{each}" for each in (self.term, self.prepaid, self.ordinary) if each is not None)


@dataclass(frozen=True)
class DatedFacts:
    """The facts as they were on the trade date `as_of`. Without it, they are taken to be for the day of pricing.

    `BondOptions` in `cells/bonds/bond_list.py` explains each to users.
    """

    as_of: date | None = None
    cashflows: PublishedRepayments | None = None
    pool_factor: float = 1.0
    age_terms: int | None = None  # With None, `seasoning.py` infers the age from the terms.
    average_prepayment: float = 0.0
    next_prepayment: float | None = None
    under_notice: float | None = None
    notices_date: date | None = None
    notices_term: date | None = None
    loan_sizes: tuple[float, ...] = ()
    prepayment_term: date | None = None  # The term of `next_prepayment`.
    past_drawings: tuple[Drawn, ...] = ()
    known_from: date | None = None  # The day on which the last of these facts was published.
    is_new_pool: bool = False  # The pool factor was given as 1, and is not just the default.
    running_coupon: float | None = None  # A floater's coupon in the period in which `as_of` lies.
    next_coupon: TypedRates = ()  # Its coupons in the periods after that, or by date. Each counts once it is set.

    def __post_init__(self) -> None:
        require(0 < self.pool_factor <= 1, "pool_factor must be above 0 and at most 1")
        require(0 <= (self.age_terms or 0) <= 1200, "age_terms must be from 0 to 1200")
        require(0 <= self.average_prepayment <= 1, "average_prepayment must be from 0 to 1")
        require(0 <= (self.next_prepayment or 0) <= 1, "next_prepayment must be from 0 to 1")
        require(0 <= (self.under_notice or 0) <= 1, "under_notice must be from 0 to 1")
        require(
            self.under_notice is not None or not (self.notices_date or self.notices_term),
            "notices_date and notices_term need under_notice",
        )
        require(
            len({each.term for each in self.past_drawings}) == len(self.past_drawings),
            "past_drawings has a term twice",
        )
        require(
            len(self.loan_sizes) in (0, 5, 7),
            "loan_sizes needs the debt in each of CK92's 7 sizes, or its older 5",
        )
        require(
            not self.loan_sizes or min(self.loan_sizes) >= 0 < max(self.loan_sizes),
            "loan_sizes cannot be negative or all zero",
        )
