"""A bond's terms and its scheduled balance. Terms are counted back from maturity, which is number 0."""

from datetime import date, timedelta

import numpy as np

from xlmbs.core.arrays import Array, decay_integral
from xlmbs.core.errors import require
from xlmbs.core.memory import remembered
from xlmbs.market.tenor import add_months
from xlmbs.products.bond_terms import BondTerms
from xlmbs.products.dated_facts import PublishedRepayments


def term_date(bond: BondTerms, number: int) -> date:
    """The date of the term that lies `number` terms before maturity."""
    return add_months(bond.maturity, -number * 12 // bond.frequency)


def notice_date(bond: BondTerms, term: date) -> date:
    """The last day on which a borrower can give notice to prepay on this term."""
    return add_months(term, -bond.notice_months) - timedelta(1) if bond.notice_months else term


def terms_after(bond: BondTerms, day: date) -> int:
    """How many terms fall after `day`."""
    months = (bond.maturity.year - day.year) * 12 + bond.maturity.month - day.month
    number = months * bond.frequency // 12
    return max(number + (term_date(bond, number) > day), 0)


@remembered(512)
def balances(bond: BondTerms, count: int, published: PublishedRepayments | None = None) -> Array:
    """The scheduled balance, in any unit, with `count` terms left, then one fewer, down to none.

    It follows the issuer's `published` repayments if they are given, and else the bond's terms. Bonds with the same
    terms share the result, so it must not be changed.
    """
    if published:
        repayments = _published(bond, published, count)
        return np.append(0.0, np.cumsum(repayments))[::-1]
    # Equal lending in each term of the opening period: a loan that started earlier has fewer terms left.
    started_earlier = np.arange(round(bond.opening_years * bond.frequency) + 1)
    left = np.maximum(np.arange(count, -1, -1)[:, None] - started_earlier, 0)
    if bond.amortisation == "bullet":
        left = np.minimum(left, 1)
    elif bond.io_until:
        left = np.minimum(left, max(terms_after(bond, bond.io_until), 1))
    rate = bond.coupon / bond.frequency if bond.amortisation == "annuity" else 0.0
    return decay_integral(np.log1p(rate), left).sum(axis=1)


def scheduled_left(bond: BondTerms, earlier: int, later: int, published: PublishedRepayments | None) -> float:
    """The scheduled balance with `later` terms left, over that with `earlier` terms left.

    Published repayments that begin after those terms say nothing of them, so the bond's terms are then used.
    """
    if earlier == later:
        return 1.0
    if published and published.dates and terms_after(bond, min(published.dates)) < earlier - 1:
        published = None
    scheduled = balances(bond, earlier, published)
    return float(scheduled[earlier - later] / (scheduled[0] or 1))


def _published(bond: BondTerms, published: PublishedRepayments, count: int) -> Array:
    """The repayment of each of the last `count` terms, by term number."""
    if not published.dates:
        return np.append(published.amounts[::-1], np.zeros(count))[:count]
    repayments, seen = np.zeros(count), set()
    for day, amount in zip(published.dates, published.amounts, strict=True):
        number = terms_after(bond, day)
        require(
            (day - term_date(bond, number)).days <= 7,  # the term itself, or the bank day on which it is paid
            f"cashflows: {day} is not a term of a bond with {bond.frequency} terms a year to {bond.maturity}",
        )
        require(number not in seen, f"cashflows: the term {term_date(bond, number)} is listed twice")
        seen.add(number)
        if number < count:
            repayments[number] = amount
    return repayments
