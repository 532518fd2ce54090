"""One bond's reports up to a date, and the history of prepayments that follows from them."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import pairwise

from xlmbs.cells.bonds.published_terms import bond_of_flows, with_flows
from xlmbs.cells.issuers.reports import (
    Balance,
    CashFlows,
    Drawing,
    Note,
    NoteKind,
    Notice,
    Report,
    Terms,
    of_kind,
)
from xlmbs.core.arrays import Array
from xlmbs.core.errors import Refusal
from xlmbs.core.lazy import lazy
from xlmbs.market.tenor import add_months, years_between
from xlmbs.products.amortisation import balances, term_date, terms_after
from xlmbs.products.bond import Bond
from xlmbs.products.seasoning import usual_closing

SAME_SPAN = timedelta(20)  # how far the time between two balances may be from a term's length
GROWTH = 0.01  # in a term, above which a series is still being issued in earnest
NEW_LOANS = 0.002  # a rise in the debt that no revision explains
# Below par, borrowers buy the bonds back and give no notice. Above it, CK92 shows at least this part of what leaves.
NOTICED_PART = 0.02
SMALL_SHARE = 0.005  # which misleads no fit, however it left

_QUARTERLY = Bond.of(0.0, date(2099, 10, 1))  # gives the terms of a bond of which nothing else is known


@dataclass(frozen=True)
class Term:
    """A row of the history. `left` is before it is bounded, so new loans make it negative."""

    drawing: Drawing
    left: float
    remark: str = ""


@dataclass(frozen=True, eq=False)
class Series:
    """Terms are numbered back from maturity. A day's period is the number of the last term on or before it."""

    isin: str
    reports: list[Report]
    day: date
    notes: list[Note] = field(default_factory=list)

    def note(self, kind: NoteKind, source: str, text: str) -> None:
        self.notes.append(Note(kind, self.isin, source, text))

    @lazy
    def terms(self) -> Terms | None:
        """Returns the issuer's own terms, which have the opening date; else the last given; else its cash flows'."""
        listed = sorted(of_kind(self.reports, Terms), key=lambda terms: bool(terms.opened))
        for other in listed[:-1]:
            if essence(other.bond) != essence(listed[-1].bond):
                self.note(
                    "disagree",
                    other.source,
                    f"it has {other.bond}, but {listed[-1].source} has {listed[-1].bond}",
                )
        return listed[-1] if listed else self._terms_of_flows()

    def _terms_of_flows(self) -> Terms | None:
        for flows in of_kind(self.reports, CashFlows)[-1:]:
            try:
                bond = bond_of_flows(flows.repayments, self.isin)
            except Refusal as refusal:
                self.note("missing", flows.source, f"its cash flows do not give its terms: {refusal}")
                return None
            kind = "a callable bond" if bond.terms.callable else "a bullet"
            self.note(
                "assumed", flows.source, f"its terms are those of its cash flows, and it is taken for {kind}"
            )
            return Terms(flows.source, date.min, bond)
        return None

    @lazy
    def bond(self) -> Bond:
        if not self.terms:
            return _QUARTERLY
        bond, opened, closing = self.terms.bond, self.terms.opened, self.terms.closed or self.terms.closes
        for flows in of_kind(self.reports, CashFlows)[-1:]:
            bond = with_flows(bond, flows.repayments)
            for problem in bond.unused[len(self.terms.bond.unused) :]:
                self.note("disagree", flows.source, problem)
        if opened and closing and bond.terms.opening_years:
            return bond.changed(
                opening_years=min(max(round(4 * years_between(opened, closing)) / 4, 0.0), 15.0)
            )
        return bond

    @lazy
    def closing(self) -> date | None:
        """The last day of new loans."""
        stated = self.terms and (self.terms.closed or self.terms.closes)
        return stated or (usual_closing(self.bond.terms) if self.terms else None)

    def period(self, day: date) -> int:
        return terms_after(self.bond.terms, day)

    @lazy
    def _scheduled(self) -> Array:
        first = min([self.day, *(each.day for each in self.balances), *filter(None, [self.closing])])
        return balances(self.bond.terms, self.period(first) + 1)[::-1]

    def scheduled(self, earlier: int, later: int) -> float:
        """What the bond's terms leave of the debt from one period to a later one."""
        if not self.terms or earlier == later:
            return 1.0
        return float(self._scheduled[later] / (self._scheduled[earlier] or 1))

    def _number(self, report: Drawing | Notice) -> int | None:
        number = self.period(report.term)
        if 0 <= (report.term - term_date(self.bond.terms, number)).days <= 7:
            return number
        self.note("disagree", report.source, f"{report.term} is no term of the bond, so its row is left out")
        return None

    @lazy
    def drawings(self) -> dict[int, Drawing]:
        """By term, the latest that was published."""
        found: dict[int, Drawing] = {}
        for drawing in sorted(of_kind(self.reports, Drawing), key=lambda each: not each.is_derived):
            if (number := self._number(drawing)) is not None:
                other = found.get(number)
                if other and not other.is_derived and abs(other.prepaid - drawing.prepaid) > 0.0005:
                    self._differ(
                        f"the drawing of {drawing.term}", other, other.prepaid, drawing, drawing.prepaid
                    )
                found[number] = replace(drawing, term=term_date(self.bond.terms, number))
        return found

    @lazy
    def notices(self) -> dict[int, Notice]:
        """By term, the latest."""
        latest = {notice.term: notice for notice in of_kind(self.reports, Notice)}
        found = {number: each for each in latest.values() if (number := self._number(each)) is not None}
        for number, notice in found.items():
            drawing = self.drawings.get(number)
            if drawing and notice.known >= drawing.known and abs(notice.share - drawing.prepaid) > 0.01:
                self._differ(
                    f"the prepayment of {drawing.term}", notice, notice.share, drawing, drawing.prepaid
                )
        return found

    def _differ(self, what: str, other: Report, theirs: float, used: Report, ours: float) -> None:
        self.note(
            "disagree",
            other.source,
            f"{what} is {theirs:.2%}, but {ours:.2%} in {used.source}, which is used",
        )

    def is_final(self, notice: Notice) -> bool:
        return notice.known >= add_months(notice.term, -self.bond.terms.notice_months)

    @lazy
    def balances(self) -> list[Balance]:
        """By day, with those that the drawings give before and after their terms."""
        found = {}
        for drawing in self.drawings.values():
            if drawing.outstanding is not None:
                day = min(drawing.known, drawing.term - timedelta(1))
                found[day, "bonds"] = Balance(drawing.source, drawing.known, day, drawing.outstanding)
                if drawing.ordinary is not None:
                    after = drawing.outstanding * (1 - drawing.ordinary) * (1 - drawing.prepaid)
                    found[drawing.term, "bonds"] = Balance(drawing.source, drawing.known, drawing.term, after)
        for each in of_kind(self.reports, Balance):
            other = found.get((each.day, each.of))
            if (
                other
                and other.source != each.source
                and abs(other.amount - each.amount) > 0.005 * each.amount
            ):
                text = f"{other.amount:,.0f} is outstanding on {each.day}, but {each.amount:,.0f} in {each.source}"
                self.note("disagree", other.source, f"{text}, which is used")
            found[each.day, each.of] = each
        return [found[key] for key in sorted(found)]

    @lazy
    def history(self) -> dict[int, Term]:
        """By term, oldest first, with none left out between the first and the last."""
        if not self.bond.terms.callable:
            return {}
        found = {number: self._drawn(number) for number in self.drawings}
        for number, notice in self.notices.items():
            if number not in found and self.is_final(notice):
                drawing = Drawing(
                    notice.source,
                    notice.known,
                    term_date(self.bond.terms, number),
                    notice.share,
                    is_derived=True,
                )
                found[number] = Term(drawing, notice.share, "the share under notice after the deadline")
        if self.terms:
            for side in "debtors", "bonds":
                dated = [each for each in self.balances if each.is_dated and each.of == side]
                periods = [self.period(each.day) for each in dated[:1] + dated[-1:]]
                for number in range(periods[0] - 1, max(periods[1], 1) - 1, -1) if dated else ():
                    derived = None if number in found else self._derived(number, dated)
                    if derived and (
                        derived.drawing.weight or number < max(self.drawings, default=number + 1)
                    ):
                        found[number] = derived
        history = {}
        for number in range(max(found, default=-1), min(found, default=0) - 1, -1):
            blank = Drawing(
                "", self.day, term_date(self.bond.terms, number), 0.0, is_derived=True, weight=0.0
            )
            history[number] = self._with_amounts(
                number, found.get(number) or Term(blank, 0.0, "nothing is known")
            )
        return history

    def _drawn(self, number: int) -> Term:
        """While a series grows it stands below par, and its drawings are shares of a pool that is still being made."""
        drawing, following = self.drawings[number], self.drawings.get(number - 1)
        if drawing.outstanding and following and following.outstanding:
            left = drawing.outstanding * (1 - (drawing.ordinary or 0.0)) * (1 - drawing.prepaid)
            if following.outstanding > left * (1 + GROWTH):
                return Term(replace(drawing, weight=0.0), drawing.prepaid, "new loans")
        return Term(drawing, drawing.prepaid)

    def _with_amounts(self, number: int, term: Term) -> Term:
        drawing = term.drawing
        if drawing.ordinary is None and self.terms and self.balances:
            drawing = replace(
                drawing,
                ordinary=1
                - self.scheduled(
                    min(number + 1, len(self._scheduled) - 1), min(number, len(self._scheduled) - 1)
                ),
            )
        if drawing.outstanding is None and self.balances:
            at = bisect_left(self.balances, drawing.term, key=lambda each: each.day)
            drawing = replace(drawing, outstanding=self.balances[max(at - 1, 0)].amount)
        return replace(term, drawing=drawing)

    def _derived(self, number: int, dated: list[Balance]) -> Term | None:
        """From the first balance after the term, and the one before it that is nearest a term's length earlier."""
        term, months = term_date(self.bond.terms, number), 12 // self.bond.terms.frequency
        at = bisect_left(dated, term, key=lambda each: each.day)
        after, start = dated[at], self.period(dated[at - 1].day)
        wanted = add_months(after.day, -months)
        first = bisect_left(dated, term_date(self.bond.terms, start), key=lambda each: each.day)
        before = min(dated[first:at], key=lambda each: abs(each.day - wanted))
        end = self.period(after.day)
        if not (expected := before.amount * self.scheduled(start, end)):
            return None
        left = 1 - (after.amount / expected) ** (1 / (start - end))
        price = next((each.price for each in reversed(dated[first:at]) if each.price), None)
        reason = self._unfit(number, left, dated[first:at], price)
        if start - end > 1 or abs(before.day - wanted) > SAME_SPAN:
            reason = "the balances are not one term apart"
        outstanding = before.amount * self.scheduled(start, number + 1) * (1 - left) ** (start - number - 1)
        source = " and ".join(dict.fromkeys([before.source, after.source]))
        drawing = Drawing(
            source, after.known, term, max(left, 0.0), None, outstanding, price, True, float(not reason)
        )
        is_blind = price is None and all(each.noticed is None for each in dated[first:at])
        return Term(drawing, left, reason or "may hold buy-backs, as no price or notice tells" * is_blind)

    def _unfit(self, number: int, left: float, before: list[Balance], price: float | None) -> str:
        """Why a fall in the debt is no measure of prepayment, if it is not."""
        is_open = self.closing and term_date(self.bond.terms, number + 1) < self.closing
        has_risen = any(later.amount > each.amount * (1 + NEW_LOANS) for each, later in pairwise(before))
        if is_open or has_risen or left < -NEW_LOANS:
            return "new loans"
        noticed = [each.noticed for each in before if each.noticed is not None]
        is_below_par = price < 100 if price else noticed and max(noticed) < NOTICED_PART * left
        return "buy-backs" if is_below_par and left > SMALL_SHARE else ""


def essence(bond: Bond) -> tuple[object, ...]:
    return (
        round(bond.terms.coupon, 8),
        bond.terms.maturity,
        bond.terms.io_until,
        bond.terms.amortisation,
        bond.terms.callable,
    )
