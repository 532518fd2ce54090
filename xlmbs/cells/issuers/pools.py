"""A bond's pool on a date: each figure, and the report that it comes from."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from xlmbs.cells.issuers.reports import STATE, Balance, CashFlows, Report, Terms, of_kind
from xlmbs.cells.issuers.series import Series
from xlmbs.core.errors import Refusal
from xlmbs.market.tenor import add_months
from xlmbs.products.amortisation import balances, term_date
from xlmbs.products.bond import Bond
from xlmbs.products.dated_facts import Drawn
from xlmbs.products.known_on import drawings, settlement_date, share_left
from xlmbs.products.open_series import with_loans_to_come

# The days after which a newer report should have come.
STALE_AFTER = {"pool_factor": 100, "loan_sizes": 45, "cashflows": 100, "under_notice": 14}
APART = 0.1  # a gap between two measures of the debt that unsettled loans do not explain

PAST_TERMS = 4  # The drawings that are kept with a bond, to bring an older nominal up to date.

# These are of one term, and of no later one.
_COMING = ("next_prepayment", "prepayment_term", "under_notice", "notices_date", "notices_term")
_SMALLEST_FACTOR = 1e-9


@dataclass(frozen=True)
class Pool:
    """`figures` are named as the fields of a bond, with outstanding and private_share besides."""

    series: Series
    figures: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, Report] = field(default_factory=dict)

    def take(self, origin: Report, **figures: Any) -> None:
        self.figures.update(figures)
        self.origins.update(dict.fromkeys(figures, origin))

    @property
    def as_of(self) -> date | None:
        """A floater's typed coupon is for the date that came with it, whatever day its reports are read for."""
        bond = self.series.bond
        return bond.facts.as_of if bond.terms.floating else self.series.day

    @property
    def bond(self) -> Bond | None:
        state = {name: self.figures[name] for name in STATE if name in self.figures}
        unset: dict[str, Any] = dict.fromkeys(_COMING)
        return self.series.bond.changed(**unset | state, as_of=self.as_of) if self.series.terms else None


def pool_of(series: Series, with_new_loans: bool = True) -> Pool:
    """Problems are left in the notes of `series`."""
    pool, period = Pool(series), series.period(settlement_date(series.day))
    if not series.terms:
        series.note("missing", "", "no source gives its terms; add a table of isin and name")
    elif period == 0:
        series.note("stale", series.terms.source, f"it matured on {series.bond.terms.maturity}")
    _debt(pool, period)
    if series.bond.terms.callable:
        _debtors(pool)
        _coming_term(pool, period)
    _cash_flows(pool, period, with_new_loans)
    for terms in of_kind(series.reports, Terms):
        _given(pool, terms, period)
    _past_drawings(pool, period)
    if known := [each.known for each in pool.origins.values() if each.known > date.min]:
        pool.figures["known_from"] = max(known)
    if series.terms and series.bond.terms.callable and period and "pool_factor" not in pool.figures:
        series.note("missing", "", "no report gives its pool, so it is priced as a new one")
    for name, days in STALE_AFTER.items():
        if (
            (origin := pool.origins.get(name))
            and date.min < origin.known
            and (series.day - origin.known).days > days
        ):
            series.note("stale", origin.source, f"{name} is from {origin.known}")
    return pool


def _debt(pool: Pool, period: int) -> None:
    series, history = pool.series, pool.series.history
    seen = [each for each in series.balances if series.period(each.day) >= period]
    if not seen:
        return
    # When last reported: new loans, not prepayments, then part the debtors' debt from an earlier count of the bonds.
    is_open = series.closing is None or series.closing >= max(each.day for each in seen)
    # Loans that are repaid at once leave the debtors' debt before their bonds are drawn, so the bonds come first.
    latest = max(
        seen, key=lambda each: (-series.period(each.day), not is_open and each.of == "bonds", each.day)
    )
    since = series.period(latest.day)
    outstanding = latest.amount * series.scheduled(since, period)
    for number in range(period, since):
        outstanding *= 1 - history[number].drawing.prepaid if number in history else 1
    pool.take(latest, outstanding=outstanding)
    _compare(series, seen, latest, is_open)
    if not (series.terms and series.bond.terms.callable and period):
        return
    if unknown := [number for number in range(period, since) if number not in history]:
        series.note(
            "stale",
            latest.source,
            f"the prepayment of {term_date(series.bond.terms, unknown[0])} is not known",
        )
    peak, start = max(series.terms.peak or 0.0, *(each.amount for each in seen)), series.period(seen[0].day)
    closed = series.period(series.closing) if series.closing else start
    if not series.terms.peak and (start < closed - 1 or not series.closing):
        peak /= series.scheduled(closed, start) or 1
        text = f"pool_factor leaves out what was prepaid before {seen[0].day}; give max_outstanding or older reports"
        series.note("missing", seen[0].source, text)
    pool.take(latest, pool_factor=min(max(outstanding / (peak or 1), _SMALLEST_FACTOR), 1.0))
    _age(pool, latest, period)


def _age(pool: Pool, latest: Balance, period: int) -> None:
    series = pool.series
    past = [term for number, term in series.history.items() if number >= period and term.drawing.source]
    opened = series.terms and series.terms.opened
    if not opened and series.closing:
        opened = add_months(series.closing, -round(12 * series.bond.terms.opening_years))
    age = max(series.period(opened) - period if opened else 0, len(past))
    if opened or past:
        pool.take(latest, age_terms=age)
    if past:
        shares = [0.0 if term.remark == "buy-backs" else term.drawing.prepaid for term in past]
        pool.take(past[-1].drawing, average_prepayment=sum(shares) / len(shares))


def _compare(series: Series, seen: list[Balance], used: Balance, is_open: bool) -> None:
    other = next((each for each in reversed(seen) if each.of != used.of), None)
    if other and not is_open and series.period(other.day) == series.period(used.day):
        notice = series.notices.get(series.period(used.day) - 1)
        if abs(other.amount - used.amount) > (APART + (notice.share if notice else 0)) * used.amount:
            text = (
                f"{other.amount:,.0f} is outstanding on {other.day}, but {used.amount:,.0f} in {used.source}"
            )
            series.note("disagree", other.source, f"{text}, which is used")


def _debtors(pool: Pool) -> None:
    if mix := next((each for each in reversed(pool.series.balances) if each.sizes), None):
        pool.take(mix, loan_sizes=mix.sizes, private_share=mix.private)


def _coming_term(pool: Pool, period: int) -> None:
    series = pool.series
    if coming := series.history.get(period - 1):
        pool.take(coming.drawing, next_prepayment=coming.drawing.prepaid, prepayment_term=coming.drawing.term)
    if notice := series.notices.get(period - 2 if coming else period - 1):
        pool.take(notice, under_notice=notice.share, notices_date=notice.known, notices_term=notice.term)
    debt = next((each for each in reversed(series.balances) if each.noticed is not None), None)
    if debt and series.period(debt.day) == period:
        pool.take(debt, ck92_notice=debt.noticed)


def _past_drawings(pool: Pool, period: int) -> None:
    """The latest drawings that the issuer has stated. A fall in the debtors' debt is too rough for a nominal."""
    series = pool.series
    found = {series.period(each.term): each for each in pool.figures.get("past_drawings", ())}
    for number in range(period - 1, period + PAST_TERMS) if series.terms else ():
        stated, notice = series.drawings.get(number), series.notices.get(number)
        if stated and not stated.is_derived:
            found[number] = Drawn(stated.term, stated.prepaid * series.bond.terms.callable, stated.ordinary)
        elif number >= period and notice and series.is_final(notice) and series.bond.terms.callable:
            found[number] = Drawn(term_date(series.bond.terms, number), notice.share)
    if found:
        pool.figures["past_drawings"] = tuple(found[number] for number in sorted(found, reverse=True))


def _cash_flows(pool: Pool, period: int, with_new_loans: bool) -> None:
    series, published = pool.series, of_kind(pool.series.reports, CashFlows)
    if not (published and series.terms and period):
        return
    latest = published[-1]
    bond = series.bond
    try:
        left = balances(bond.terms, period, latest.repayments)[0]
    except Refusal as refusal:
        series.note("disagree", latest.source, f"{refusal}, so they are left out")
        return
    if not left:
        return
    repayments, counted = (
        latest.repayments,
        add_months(latest.repayments.dates[0], -12 // bond.terms.frequency),
    )
    if series.closing and counted < series.closing:
        opened = series.terms.opened or add_months(series.closing, -round(12 * bond.terms.opening_years))
        if with_new_loans and opened < counted:
            repayments = with_loans_to_come(bond.terms, repayments, opened, counted, series.closing)
            series.note("assumed", latest.source, f"loans are made at the same pace until {series.closing}")
    pool.take(latest, cashflows=repayments)
    near = [each for each in series.balances if series.period(each.day) == series.period(counted)]
    total = sum(latest.repayments.amounts)
    if (
        near
        and repayments is latest.repayments
        and all(abs(total - each.amount) > 2 * APART * total for each in near)
    ):
        series.note(
            "disagree", latest.source, f"they sum to {total:,.0f}, but {near[0].amount:,.0f} is outstanding"
        )


def _given(pool: Pool, terms: Terms, period: int) -> None:
    """What a table of terms says of the pool counts, unless a report is newer or a term has passed since."""
    specified, series = terms.bond.specified(), pool.series
    described = period if terms.known == date.min else series.period(settlement_date(terms.known))
    if described != period:
        specified = _brought_forward(pool, terms, described, period)
    for name in STATE:
        given, other = specified.get(name, 1.0), pool.origins.get(name)
        is_set = name in specified or (name == "pool_factor" and terms.known > date.min)
        if not is_set or (other and date.min < terms.known < other.known):
            continue
        if other and isinstance(given, float) and abs(given - pool.figures[name]) > 0.005:
            text = f"{name} is {pool.figures[name]:.4f}, but {given:.4f} in {terms.source}, which is used"
            series.note("disagree", other.source, text)
        if name == "next_prepayment":
            pool.figures.pop("prepayment_term", None)
        pool.take(terms, **{name: given})


def _brought_forward(pool: Pool, terms: Terms, described: int, period: int) -> dict[str, Any]:
    """The facts of an older table of terms, after the terms that have been paid since."""
    series, bond = pool.series, terms.bond
    facts = {name: value for name, value in bond.specified().items() if name not in _COMING}
    drawn = drawings(bond, terms.known) | {
        number: Drawn(term.drawing.term, term.drawing.prepaid)
        for number, term in series.history.items()
        if term.drawing.source
    }
    paid = tuple(drawn[number] for number in sorted(drawn, reverse=True) if number >= period)
    try:
        start, end = (term_date(bond.terms, number) for number in (described, period))
        left = share_left(bond.changed(next_prepayment=None, past_drawings=paid), start, end, series.day)
    except Refusal:
        text = f"a term has passed since {terms.known} whose drawing is not known, so its pool is out of date"
        series.note("stale", terms.source, text)
        return facts
    age, shares = bond.facts.age_terms, [each.prepaid for each in paid if each.term > start]
    facts["pool_factor"] = max(bond.facts.pool_factor * left, _SMALLEST_FACTOR)
    if age is not None:
        facts["age_terms"] = age + described - period
        facts["average_prepayment"] = (bond.facts.average_prepayment * age + sum(shares)) / facts["age_terms"]
    stated = drawings(bond, terms.known)
    return facts | {"past_drawings": tuple(stated[number] for number in stated if number >= period)}
