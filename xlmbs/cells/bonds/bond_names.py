"""Bonds by their names: "NYK 1 01Oct50 IO (E)" at a bank, "NYKRE 1 10/01/50" on a terminal, "1NYK01EDA50" on Nasdaq.

A name by itself is refused for any word that is not understood, as that word may mean a floater or a bullet. So is a
name that both a callable bond and a bullet could have.
"""

import re
from dataclasses import dataclass, replace
from datetime import date

from xlmbs.cells.bonds.bond_words import GOVERNMENT, Said, said_by
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.memory import remembered
from xlmbs.market.tenor import add_months
from xlmbs.products.bond import Bond
from xlmbs.products.bond_terms import Amortisation

OPENING_YEARS = 3.0
LOAN_YEARS = 30
INTEREST_ONLY_YEARS = 10
IO_DENIED = "the column io says no, but the bond is interest-only"

# Mortgage bullets run for at most eleven years and nearly all pay 1% or 2%.
LAST_BULLET = date(2037, 7, 1)
_LAST_OCTOBER_BULLET = date(2031, 10, 1)  # those due in October run for about five years at most
_BULLET_COUPONS = (0.01, 0.02)
_LAST_HIGH_BULLET = date(2021, 1, 1)  # of 4%
_LAST_ODD_BULLET = date(2022, 1, 1)  # of another coupon, such as 3%, apart from Jyske's bonds in euros
# Nykredit's and RD's bullets are due in January, April or July, and pay 1%. The last that we know of in October was
# due in 2021, and the last of 2% in January 2026.
_NO_OCTOBER_BULLETS, _LAST_DOUBTFUL_YEAR = ("NYK", "RD"), 2026
_BULLET_CENTRES = ("G", "H", "T")  # which fund adjustable-rate loans
_FIRST_LOW_CALLABLE = date(2027, 10, 1)  # no callable bond below 2% was due before this


@dataclass(frozen=True)
class Stated(Said):
    """What the columns beside a name say of the bond's kind, which counts before the name's own words."""

    amortisation_option: Amortisation | None = None  # sets the repayments, and says nothing else of the bond


_NOTHING = Stated()


@remembered(4096)
def bond_from_name(name: str, stated: Stated = _NOTHING) -> Bond:
    said = _fixed_rate(name)
    if said.unknown or not said.coupons or not (said.maturity or said.year):
        raise InvalidInput(f"cannot read {name[:60]!r} as a bond: {_lack(said)}")
    require(len(said.coupons) == 1, f"the coupon in {name[:60]!r} could lack a comma; write it with a % sign")
    bond = _of_kind(Bond.of(said.coupons[0], _maturity(said), name=name), said, stated)
    require(
        bond.terms.amortisation != "bullet" or said.maturity or said.month or said.issuer == GOVERNMENT,
        f"{name[:60]!r} is a bullet, which may be due in any quarter; give its date, as in NYK 1 01Jan30 Blt",
    )
    return bond


def _lack(said: Said) -> str:
    if said == Said(isin=said.isin) and said.isin:
        return "an ISIN alone does not give the terms; find them with MBS_LOOKUP, or with --data on a command"
    cause = (
        f"{' and '.join(said.unknown[:3])} is not understood"
        if said.unknown
        else f"it has no {'maturity' if said.coupons else 'coupon'}"
    )
    return f"{cause}. Give a handle, a name such as NYK 1 01Oct50 IO, or a table of the bond's terms"


def labelled(bond: Bond, label: str, stated: Stated = _NOTHING) -> Bond:
    """A bond with the coupon and maturity that stand beside its label. What the label says counts, and must agree."""
    said, bond = _fixed_rate(label), bond.changed(name=label)
    is_dated = bool(said.maturity or said.year)
    is_whole = bool(said.coupons) and is_dated
    if not (is_whole and (said.issuer or said.percent or not said.unknown)) and not (
        said.issuer and said.maturity
    ):
        return _of_own_label(bond, said, stated)
    coupon = next(
        (each for each in said.coupons if _same(each, bond.terms.coupon)),
        (*said.coupons, bond.terms.coupon)[0],
    )
    is_completed = not (said.maturity or said.month) and said.year == bond.terms.maturity.year
    is_completed &= bond.terms.maturity.day == 1 or said.issuer == GOVERNMENT
    named = bond.changed(coupon=coupon, maturity=bond.terms.maturity if is_completed else _maturity(said))
    series = next((word for word in said.unknown if re.search(r"[0-9][A-Z]|[A-Z][0-9]", word)), "")
    require(
        not series or stated.callable is not None,
        f"the series {series} in {label[:60]!r} is not known, so neither is the bond's kind; "
        "give the columns callable, amortisation and io",
    )
    unused = tuple(f"the word {word} in its name is not understood" for word in said.unknown)
    return replace(_of_kind(agreeing(named, bond), said, stated), unused=unused)


def with_stated(bond: Bond, stated: Stated) -> Bond:
    """A bond from a handle, which has its kind already."""
    require(
        stated.amortisation in (None, bond.terms.amortisation),
        f"the handle's amortisation is {bond.terms.amortisation}, but the row says {stated.amortisation}",
    )
    is_callable = bond.terms.callable if stated.callable is None else stated.callable
    return _with_interest_only(bond.changed(callable=is_callable), Said(), stated)


def _of_own_label(bond: Bond, said: Said, stated: Stated) -> Bond:
    """A label that is no market name. Its words for a kind of bond count, and its numbers do not."""
    require(
        not said.percent or _same(said.coupons[0], bond.terms.coupon),
        f"the name {bond} disagrees with the coupon {bond.terms.coupon:.3%} beside it",
    )
    is_bullet = "bullet" in (said.amortisation, stated.amortisation) or said.issuer == GOVERNMENT
    amortisation = stated.amortisation or said.amortisation
    is_callable = said.callable if stated.callable is None else stated.callable
    require(
        is_callable is not False
        or amortisation
        or stated.amortisation_option
        or is_bullet
        or not _may_be_bullet(bond),
        "a bond that is not callable could be a bullet or an annuity; give the column repayment_profile",
    )
    if is_bullet and amortisation in ("bullet", None):
        return _bullet(bond, bool(is_callable))
    bond = bond.changed(amortisation=amortisation or "annuity", callable=is_callable is not False)
    return _with_interest_only(bond, said, stated)


def agreeing(named: Bond, bond: Bond) -> Bond:
    require(
        _same(named.terms.coupon, bond.terms.coupon) and named.terms.maturity == bond.terms.maturity,
        f"the name {named} disagrees with the coupon {bond.terms.coupon:.3%} "
        f"and maturity {bond.terms.maturity} beside it",
    )
    return named


def _same(coupon: float, *others: float) -> bool:
    return any(abs(coupon - other) < 1e-9 for other in others)


def _fixed_rate(name: str) -> Said:
    said = said_by(name)
    require(
        not said.other_kind,
        f"{name[:60]!r} does not name a fixed-rate callable bond or bullet, but {said.other_kind}",
    )
    return said


def _maturity(said: Said) -> date:
    """A year alone means 1 October, when nearly all callable series mature, or the government's 15 November."""
    if said.maturity:
        return said.maturity
    month = said.month or (11 if said.issuer == GOVERNMENT else 10)
    return date(said.year or 0, month, 15 if said.issuer == GOVERNMENT and month == 11 else 1)


def _of_kind(bond: Bond, said: Said, stated: Stated) -> Bond:
    """The bond of a market name."""
    bond = bond.changed(issuer=said.issuer or stated.issuer, isin=said.isin)
    amortisation = stated.amortisation or said.amortisation
    is_callable = said.callable if stated.callable is None else stated.callable
    if bond.issuer == GOVERNMENT:
        require(
            not _same(bond.terms.coupon, 0.001),
            f"the government's {bond.terms.coupon:.1%} bonds are index-linked",
        )
        amortisation, is_callable = amortisation or "bullet", bool(is_callable)
    if stated.amortisation_option:
        is_usual = stated.amortisation_option != "bullet" or _may_be_bullet(bond)
        amortisation = stated.amortisation_option if is_usual else amortisation or "annuity"
    if not (amortisation or said.interest_only or stated.interest_only or is_callable):
        is_bullet = bond.terms.maturity <= LAST_BULLET if is_callable is False else _is_bullet(bond, said)
        amortisation = "bullet" if is_bullet else None
    if amortisation == "bullet":
        require(not said.interest_only, f"{bond} says both bullet and interest-only")
        return _bullet(bond, bool(is_callable))
    bond = bond.changed(
        amortisation=amortisation or "annuity",
        callable=is_callable is not False,
        opening_years=OPENING_YEARS,
    )
    return _with_interest_only(bond, said, stated)


def _bullet(bond: Bond, is_callable: bool) -> Bond:
    return bond.changed(amortisation="bullet", callable=is_callable, frequency=4 if is_callable else 1)


def _may_be_bullet(bond: Bond) -> bool:
    return bond.terms.maturity <= LAST_BULLET and bond.terms.coupon < 0.0201


def _is_bullet(bond: Bond, said: Said) -> bool:
    """For a name with no word for its kind. Refuses where the market has both."""
    coupon, maturity = bond.terms.coupon, bond.terms.maturity
    require(
        not (_same(coupon, 0.025) and maturity.month in (1, 7)),
        f"{bond} could be index-linked, as most 2.5% bonds due in January or July are; if it is not, add the word "
        "callable or Blt",
    )
    if maturity > (_LAST_OCTOBER_BULLET if maturity.month == 10 else LAST_BULLET):
        return False
    if _same(coupon, *_BULLET_COUPONS) and maturity.day == 1 and maturity.month in (1, 4, 7):
        return True
    # A bank that writes the capital centre also writes Blt. DLR, whose centre is B, gives a bullet's month.
    would_say = said.centre and said.centre not in _BULLET_CENTRES and not (said.centre == "B" and said.month)
    if maturity.month == 10:
        is_usual = _same(coupon, *_BULLET_COUPONS) or (coupon < 0.02 and maturity < _FIRST_LOW_CALLABLE)
        if bond.issuer in _NO_OCTOBER_BULLETS and maturity.year > _LAST_DOUBTFUL_YEAR:
            is_usual = _same(coupon, 0.01) and not (
                said.maturity or said.month
            )  # A year alone may mean January.
        is_plain = would_say or not (is_usual or said.centre in _BULLET_CENTRES)
    else:
        is_plain = coupon > (0.029 if would_say else 0.039 if maturity > _LAST_HIGH_BULLET else 0.049)
        is_on_a_term = maturity.day == 1 and maturity.month in (1, 4, 7)
        if is_on_a_term and maturity > _LAST_ODD_BULLET and bond.issuer not in ("", "JYKRE"):
            is_plain = is_plain or would_say or not said.centre
    require(
        is_plain,
        f"{bond} could be a callable bond or a bullet; write {bond.name + ' callable'!r} or "
        f"{f'{bond.issuer} {100 * coupon:g} {maturity} Blt'.strip()!r}, or give the column callable",
    )
    return False


def _with_interest_only(bond: Bond, said: Said, stated: Stated) -> Bond:
    is_so = said.interest_only or bond.terms.io_until
    require(stated.interest_only is not False or not is_so, IO_DENIED)
    require(
        not (stated.interest_only and said.interest_only is False),
        "the column io says yes, but the name says that the loans are repaid from the start",
    )
    require(
        len({said.io_years, stated.io_years} - {None}) < 2,
        f"the name says {said.io_years} years without repayment, but the column beside it says {stated.io_years}",
    )
    if stated.io_years or (not bond.terms.io_until and (is_so or stated.interest_only)):
        return _interest_only(bond, stated.io_years or said.io_years or INTEREST_ONLY_YEARS)
    return bond


def _interest_only(bond: Bond, years: int) -> Bond:
    require(
        0 < years <= LOAN_YEARS,
        f"an interest-only period of {years} years does not fit a {LOAN_YEARS}-year loan",
    )
    return bond.changed(io_until=add_months(bond.terms.maturity, -max(12 * (LOAN_YEARS - years), 3)))
