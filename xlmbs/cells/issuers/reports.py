"""What the sources say of each bond, and from when it could be known."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Literal, NamedTuple, TypeVar

from xlmbs.products.bond import Bond
from xlmbs.products.dated_facts import DatedFacts, PublishedRepayments

ISIN = re.compile(r"[A-Z]{2}[0-9]{10}")  # as the Danish issuers have them


@dataclass(frozen=True)
class Report:
    source: str
    known: date


@dataclass(frozen=True)
class Terms(Report):
    """`bond` may also hold a pool's state that the user gave."""

    bond: Bond
    opened: date | None = None
    closes: date | None = None
    closed: date | None = None
    peak: float | None = None  # the most that has been outstanding


@dataclass(frozen=True)
class Balance(Report):
    """The debtors' debt differs from the bonds in circulation by loans that are sold or repaid but not yet settled."""

    day: date
    amount: float
    of: Literal["bonds", "debtors"] = "bonds"
    sizes: tuple[float, ...] = ()  # the debt by band of loan size
    private: float | None = None  # the part of the debt that is on owner-occupied homes
    noticed: float | None = None  # the share of the debt; None if the source does not report notices
    price: float | None = None
    is_dated: bool = True  # else `day` is a guess, too rough to place it between two terms


@dataclass(frozen=True)
class Drawing(Report):
    term: date
    prepaid: float  # of what the ordinary drawing leaves
    ordinary: float | None = None
    outstanding: float | None = None  # before the term
    price: float | None = None
    is_derived: bool = False
    weight: float = 1.0


@dataclass(frozen=True)
class Notice(Report):
    term: date
    share: float


@dataclass(frozen=True)
class CashFlows(Report):
    repayments: PublishedRepayments


Kind = TypeVar("Kind", bound=Report)
NoteKind = Literal["not read", "unused", "assumed", "missing", "disagree", "stale"]


class Note(NamedTuple):
    kind: NoteKind
    isin: str
    source: str
    text: str


@dataclass(frozen=True)
class Reports:
    by_isin: dict[str, list[Report]] = field(default_factory=lambda: defaultdict(list))
    notes: list[Note] = field(default_factory=list)

    def add(self, other: "Reports") -> None:
        for isin, reports in other.by_isin.items():
            self.by_isin[isin] += reports
        self.notes.extend(other.notes)

    @property
    def latest(self) -> date:
        return max(report.known for reports in self.by_isin.values() for report in reports)

    def too_late(self, day: date) -> list[Note]:
        """A note on each source of which nothing was known yet."""
        first: dict[str, date] = {}
        for reports in self.by_isin.values():
            for report in reports:
                known = date.min if isinstance(report, Terms) else report.known
                first[report.source] = min(known, first.get(report.source, known))
        return [
            Note("unused", "", source, f"it is from {known}, and counts on no earlier date")
            for source, known in first.items()
            if known > day
        ]

    def known_on(self, isin: str, day: date) -> list[Report]:
        """Oldest first. Terms do not change, so they count, but not a later state or closing that came with them."""
        found: list[Report] = []
        for report in self.by_isin.get(isin, ()):
            if isinstance(report, Terms):
                if (report.opened or day) <= day:
                    found.append(_terms_on(report, day))
            elif report.known <= day:
                found.append(report)
        return sorted(found, key=lambda report: report.known)


# The dated facts that the issuers' reports give. Saved workbooks depend on the order of the columns, so the facts
# that later releases add stand at the right end.
ADDED_LATER = ("prepayment_term", "past_drawings", "known_from")
STATE = tuple(
    each.name
    for each in fields(DatedFacts)
    if each.name not in ("as_of", "is_new_pool", "running_coupon", "next_coupon")
)


def _terms_on(terms: Terms, day: date) -> Terms:
    if terms.closed and terms.closed > day:
        terms = replace(terms, closed=None)
    if terms.known <= day:
        return terms
    return replace(terms, known=date.min, bond=terms.bond.undated(), peak=None)


def of_kind(reports: list[Report], kind: type[Kind]) -> list[Kind]:
    return [report for report in reports if isinstance(report, kind)]
