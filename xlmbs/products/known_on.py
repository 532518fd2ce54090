"""What was known of a bond on a day. Pricing, explained returns, back-tests, fits and imports all ask here.

Three rules hold. A fact counts only once it is published. A fact that has run out is rolled forward by later facts, or
else refused by name; it never lands on another term. A fact that has no date is for the trade date.

Terms are numbered back from maturity, as in `amortisation.py`, and `count` is the number of terms that a buyer gets.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from itertools import takewhile

from xlmbs.core.errors import InvalidInput, require
from xlmbs.market.calendars import SPOT_LAG, add_bank_days
from xlmbs.products.amortisation import notice_date, scheduled_left, term_date, terms_after
from xlmbs.products.bond import Bond
from xlmbs.products.dated_facts import Drawn

PAID_WITHIN = 7  # A term may be dated by its payment, which is at most this many days later.

# These hold for one term, and the next term's prepayment changes them.
_OF_THE_POOL = (
    "pool_factor",
    "average_prepayment",
    "critical_costs",
    "group_weights",
    "surprise",
    "age_terms",
)
# These are published in the course of a term, so a later day's cannot stand in for an earlier day's.
_PUBLISHED_ANY_DAY = (
    "next_prepayment",
    "under_notice",
    "loan_sizes",
    "cashflows",
    "group_weights",
    "surprise",
)


@dataclass(frozen=True)
class Notices:
    """The share that had given notice for a term (an ordinal) when so many days were left to its deadline."""

    term: int
    share: float
    days_left: int


@dataclass(frozen=True)
class Known:
    """The prepayments that bring a bond's pool up to a trade date, and what is known of those to come."""

    # The shares of the terms that were paid after the pool was described.
    prepaid_since: tuple[float, ...] = ()
    announced: tuple[float, ...] = ()  # The shares of the first terms that a buyer gets.
    notices: Notices | None = None


_NOTHING_NEW = Known()


def settlement_date(trade_date: date, settlement_days: int = SPOT_LAG) -> date:
    require(0 <= settlement_days <= 260, "settlement_days must be from 0 to 260")
    return add_bank_days(trade_date, settlement_days, "DKK") if settlement_days else trade_date


def is_drawing_known(deadline: date, published: date | None, day: date) -> bool:
    """Whether a term's prepayment counts on `day`: from its publication, and never before the deadline for notices."""
    return max(deadline, published or deadline) <= day


def known_on(bond: Bond, today: date, settlement_days: int = SPOT_LAG) -> Known:
    """What counts for one who buys the bond `today`. Refuses facts that are from later, or that have run out."""
    terms, facts = bond.terms, bond.facts
    if (
        not (facts.as_of or facts.known_from or facts.past_drawings)
        and facts.next_prepayment is facts.under_notice is None
    ):
        return _NOTHING_NEW
    if later := published_after(bond, today, settlement_days):
        raise InvalidInput(
            f"its {later} is of {facts.known_from or facts.as_of}, which is after the trade date {today}; "
            "import it with the option date"
        )
    if not terms.callable:
        return _NOTHING_NEW
    count, drawn = (
        terms_after(terms, settlement_date(today, settlement_days)),
        drawings(bond, today, settlement_days),
    )
    described = _terms_left(bond, facts.as_of, settlement_days) if facts.as_of else count
    since = tuple(
        drawn[number].prepaid for number in takewhile(drawn.__contains__, range(described - 1, count - 1, -1))
    )
    unknown = described - 1 - len(since)
    is_paid = unknown >= max(count, _terms_left(bond, today, settlement_days))
    if is_paid and (stale := _first_given(bond, _OF_THE_POOL)):
        raise InvalidInput(
            f"its {stale} is of {facts.as_of}, and what was prepaid on "
            f"{term_date(terms, unknown)} is not known; import it anew, or add that term to past_drawings"
        )
    announced = tuple(each.prepaid for each in drawn_by(bond, today, settlement_days, today))
    return Known(since, announced, _notices(bond, today, count, len(announced), drawn))


def before_coming_term(bond: Bond, today: date, settlement_days: int) -> Bond:
    """Returns the bond with a drawing put back in its pool, if one who settles sooner than the market still gets it."""
    facts = bond.facts
    if settlement_days >= SPOT_LAG or not (facts.as_of and facts.age_terms):
        return bond
    drawn = drawings(bond, today, settlement_days).get(_terms_left(bond, facts.as_of, settlement_days))
    if not drawn or drawn.term <= settlement_date(today, settlement_days):
        return bond
    age, left = facts.age_terms - 1, share_left(bond, today, drawn.term, today, settlement_days) or 1.0
    average = (facts.average_prepayment * facts.age_terms - drawn.prepaid) / age if age else 0.0
    return bond.changed(
        pool_factor=min(facts.pool_factor / left, 1.0),
        age_terms=age,
        average_prepayment=min(max(average, 0.0), 1.0),
    )


def published_after(bond: Bond, day: date, settlement_days: int = SPOT_LAG) -> str:
    """The name of one of the bond's facts that could not be known on `day`, or empty text."""
    terms, facts = bond.terms, bond.facts
    if (facts.known_from or facts.as_of or day) <= day and (facts.as_of or day) <= day:
        return ""
    if not terms.callable:
        is_later = terms.amortisation != "bullet" and (facts.known_from or facts.as_of or day) > day
        return _first_given(bond, ("cashflows",) * is_later)
    if facts.as_of and _terms_left(bond, facts.as_of, settlement_days) < _terms_left(
        bond, day, settlement_days
    ):
        return _first_given(bond, (*_OF_THE_POOL, *_PUBLISHED_ANY_DAY))
    if facts.known_from:
        return _first_given(bond, (*_PUBLISHED_ANY_DAY, *_OF_THE_POOL) * (facts.known_from > day))
    is_counted = facts.notices_date is not None and facts.notices_date <= day
    return _first_given(
        bond, tuple(name for name in _PUBLISHED_ANY_DAY if name != "under_notice" or not is_counted)
    )


def drawings(bond: Bond, today: date, settlement_days: int = SPOT_LAG) -> dict[int, Drawn]:
    """Every drawing that the bond states, by term number. An undated one is for the term after `today`."""
    terms, facts = bond.terms, bond.facts
    found = {_number(bond, each.term, "past_drawings"): each for each in facts.past_drawings}
    if facts.next_prepayment is None:
        return found
    if facts.prepayment_term:
        number = _number(bond, facts.prepayment_term, "prepayment_term")
    elif facts.as_of:
        number = _terms_left(bond, facts.as_of, settlement_days) - 1
    else:
        number = terms_after(terms, settlement_date(today, settlement_days)) - 1
    ordinary = found[number].ordinary if number in found else None
    found[number] = Drawn(term_date(terms, number), facts.next_prepayment, ordinary)
    return found


def drawn_by(
    bond: Bond, today: date, settlement_days: int, day: date, later: Mapping[int, Drawn] | None = None
) -> tuple[Drawn, ...]:
    """The drawings of the first terms that a buyer gets `today`, as far as they are known on `day`.

    `later` has the drawings that were published after the bond was described.
    """
    drawn, terms = {**drawings(bond, today, settlement_days), **(later or {})}, bond.terms

    def is_known(number: int) -> bool:
        return number in drawn and is_drawing_known(notice_date(terms, term_date(terms, number)), None, day)

    first = terms_after(terms, settlement_date(today, settlement_days)) - 1
    return tuple(drawn[number] for number in takewhile(is_known, range(first, -1, -1)))


def share_left(bond: Bond, held_on: date, until: date, today: date, settlement_days: int = SPOT_LAG) -> float:
    """What is left, after the terms up to the day `until`, of a nominal that stood in the account on `held_on`.

    A drawing leaves an account on its term. The day `until` is a settlement day, so that for a trader it leaves sooner.
    """
    terms, drawn, left = bond.terms, drawings(bond, today, settlement_days), 1.0
    for number in range(terms_after(terms, held_on) - 1, terms_after(terms, until) - 1, -1):
        kept = scheduled_left(terms, number + 1, number, bond.facts.cashflows)
        drawing = drawn.get(number) or Drawn(term_date(terms, number), 0.0)
        require(
            number in drawn or not (terms.callable and kept and left),
            f"its nominal is of {held_on}, and what was prepaid on {drawing.term} is not known; bring the nominal up "
            "to date, or add that term to past_drawings",
        )
        left *= (kept if drawing.ordinary is None else 1 - drawing.ordinary) * (1 - drawing.prepaid)
    return left


def _first_given(bond: Bond, names: tuple[str, ...]) -> str:
    specified = bond.specified()
    return next((name for name in names if name in specified), "")


def _terms_left(bond: Bond, trade_date: date, settlement_days: int) -> int:
    """The terms that a pool of this trade date has before it. A later settlement than the market's changes nothing."""
    days = SPOT_LAG if bond.facts.known_from else min(settlement_days, SPOT_LAG)
    return terms_after(bond.terms, settlement_date(trade_date, days))


def _number(bond: Bond, term: date, fact: str) -> int:
    number = terms_after(bond.terms, term)
    require(
        (term - term_date(bond.terms, number)).days <= PAID_WITHIN,
        f"{fact}: {term} is not one of the bond's terms",
    )
    return number


def _notices(bond: Bond, today: date, count: int, announced: int, drawn: dict[int, Drawn]) -> Notices | None:
    """The notices for the first term that is not announced, unless a drawing has taken their place."""
    terms, facts = bond.terms, bond.facts
    if facts.under_notice is None:
        return None
    counted = facts.notices_date or min(facts.as_of or today, today)
    require(counted <= today, f"notices_date {counted} is after the trade date {today}")
    number = first_open = count - 1 - announced
    if facts.notices_term:
        number = _number(bond, facts.notices_term, "notices_term")
    else:
        while counted < min(today, notice_date(terms, term_date(terms, number + 1))):
            number += 1
    term = term_date(terms, number)
    if number < 0 or (number > first_open and number in drawn):
        return None
    require(
        number <= first_open,
        f"notices_term {term} is not a term that a buyer gets; update under_notice"
        if facts.notices_term
        else f"under_notice is of {counted}, when notice could still be given for {term}; "
        "update it, or give notices_term",
    )
    require(number == first_open, f"notices for {term} need next_prepayment, for the term before it")
    return Notices(term.toordinal(), facts.under_notice, (notice_date(terms, term) - counted).days)
