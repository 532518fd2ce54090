"""Bonds by their names: "NYK 1 01Oct50 IO (E)" at a bank, "NYKRE 1 10/01/50" on a terminal, "1NYK01EDA50" on Nasdaq.

This module finds the coupon and the maturity in a name and the columns beside it. `bond_kinds` decides the rest.
"""

import re
from datetime import date

from xlmbs.cells.bonds.bond_kinds import (
    LAST_FLOATER_YEAR,
    OPENING_YEARS,
    Label,
    RowDescription,
    has_coupon,
    is_term,
    with_kind,
)
from xlmbs.cells.bonds.bond_words import Description, description_of
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.memory import remembered
from xlmbs.market.tenor import add_months, years_between
from xlmbs.products.bond import GOVERNMENT, Bond

_NO_COLUMNS = RowDescription()


@remembered(4096)
def bond_from_name(text: str, row: RowDescription = _NO_COLUMNS) -> Bond:
    """Returns the bond of a name by itself. A word that is not understood is refused, as it may mean a floater."""
    name = _fixed_rate(text)
    if name.unknown or not name.coupons or not (name.maturity or name.year):
        raise InvalidInput(f"cannot read {text[:60]!r} as a bond: {_lack(name)}")
    return labelled(text, None, None, row)


def _lack(name: Description) -> str:
    if name == Description(isin=name.isin) and name.isin:
        return "an ISIN alone does not give the terms; find them with MBS_LOOKUP, or with --data on a command"
    cause = (
        f"{' and '.join(name.unknown[:3])} is not understood"
        if name.unknown
        else f"it has no {'maturity' if name.coupons else 'coupon'}"
    )
    return f"{cause}. Give a handle, a name such as NYK 1 01Oct50 IO, or a table of the bond's terms"


def labelled(text: str, coupon: float | None, maturity: date | None, row: RowDescription) -> Bond:
    """Returns the bond of a label and the terms beside it. A missing one comes from the label or cash flows."""
    name = _fixed_rate(text)
    label = _label(text, name, row, coupon is None or maturity is None)
    has_terms = label == "market" or (label == "issuer" and bool(name.issuer))
    if coupon is None:
        coupons = name.coupons if name.coupons and (has_terms or name.percent) else row.coupons
        require(coupons, "it needs a coupon, in the column coupon or in a market name")
        require(len(coupons) == 1, f"the coupon in {text[:60]!r} could lack a comma; write it with a % sign")
        coupon = coupons[0]
    is_named = has_terms and bool(name.maturity or name.year)
    if not (due := maturity or (_maturity(name) if is_named else row.maturity)):
        raise InvalidInput("it needs a maturity, in the column maturity or in a market name")
    bond = Bond.of(coupon, due, name=text, currency=name.currency)
    require(
        not (name.coupons and (label == "market" or name.percent)) or has_coupon(bond, *name.coupons),
        f"the name {bond} disagrees with the coupon {coupon:.3%} beside it",
    )
    _require_known_series(bond, label, name, row)
    is_completed = not (name.maturity or name.month) and name.year == due.year
    if label == "market" and not (is_completed and (due.day == 1 or name.issuer == GOVERNMENT)):
        bond = bond.changed(maturity=_maturity(name))
    bond = with_kind(bond, label, name, row)
    is_dated = maturity or name.maturity or name.month or not is_named or name.issuer == GOVERNMENT
    require(
        bond.terms.amortisation != "bullet" or is_dated,
        f"{text[:60]!r} is a bullet, which may be due in any quarter; give its date, as in NYK 1 01Jan30 Blt",
    )
    if has_terms and name.unknown:
        bond = bond.changed(
            unused=tuple(f"the word {word} in its name is not understood" for word in name.unknown)
        )
    return bond if due == bond.terms.maturity else _to_last_loan(bond, due)


def _label(text: str, name: Description, row: RowDescription, lacks_a_term: bool) -> Label:
    is_whole = name.coupons and (name.maturity or name.year)
    if (is_whole and (name.issuer or name.percent or not name.unknown)) or (name.issuer and name.maturity):
        return "market"
    is_issuers = name.issuer and (name == Description(name.issuer) or (lacks_a_term and not name.unknown))
    if is_issuers or is_legal_name(text) or row.label == "issuer":
        return "issuer"
    return "own" if text else row.label


def is_legal_name(text: str) -> bool:
    """Returns whether a text has an issuer's name in full, as custodians write it."""
    return bool(description_of(text).issuer and re.search(r"REALKR|(?:NORDEA|DLR) KREDIT|A/S", text.upper()))


def _require_known_series(bond: Bond, label: Label, name: Description, row: RowDescription) -> None:
    """An issuer's code for a series may stand for a floater or a bullet."""
    series = next((word for word in name.unknown if re.search(r"[0-9][A-Z]|[A-Z][0-9]", word)), "")
    is_short = bond.terms.maturity.year <= LAST_FLOATER_YEAR and not (
        row.amortisation or row.amortisation_option
    )
    require(
        not series
        or row.callable is not None
        or not (label == "market" or (name.issuer and is_short and series[:2].isdigit())),
        f"the series {series} in {bond.name[:60]!r} is not known, so neither is the bond's kind; "
        "give the columns callable, amortisation and io",
    )


def agreeing(bond: Bond, coupon: float, maturity: date) -> Bond:
    """Returns the bond if it has these terms. A series' last loan may end some terms before the date in its name."""
    terms = bond.terms
    is_series = terms.amortisation != "bullet" and (terms.opening_years or bond.facts.cashflows)
    is_near = (
        is_series and is_term(maturity) and abs(years_between(maturity, terms.maturity)) < OPENING_YEARS - 0.1
    )
    require(
        has_coupon(bond, coupon) and (maturity == terms.maturity or is_near),
        f"the name {bond} disagrees with the coupon {coupon:.3%} and maturity {maturity} beside it",
    )
    if maturity == terms.maturity:
        return bond
    return bond.changed(
        unused=(*bond.unused, f"the maturity {maturity} gives way to its own, {terms.maturity}")
    )


def _to_last_loan(bond: Bond, last: date) -> Bond:
    """Returns a named series that closed early, so that its `last` loan ends before the date in its name."""
    terms = agreeing(bond, bond.terms.coupon, last).terms
    is_bare_year = last == date(terms.maturity.year, 1, 1)  # Some exports write a year as its first day.
    require(
        last < terms.maturity and not is_bare_year,
        f"the name {bond} disagrees with the maturity {last} beside it",
    )
    months = round(12 * years_between(last, terms.maturity))
    return bond.changed(
        maturity=last,
        io_until=terms.io_until and add_months(terms.io_until, -months),
        opening_years=terms.opening_years - months / 12,
        unused=(*bond.unused, f"the date in its name gives way to {last}, which is taken as its last loan's"),
    )


def _fixed_rate(text: str) -> Description:
    name = description_of(text)
    require(
        not name.other_kind,
        f"{text[:60]!r} does not name a fixed-rate callable bond or bullet, but {name.other_kind}",
    )
    return name


def _maturity(name: Description) -> date:
    """A year alone means 1 October, when nearly all callable series mature, or the government's 15 November."""
    if name.maturity:
        return name.maturity
    month = name.month or (11 if name.issuer == GOVERNMENT else 10)
    return date(name.year or 0, month, 15 if name.issuer == GOVERNMENT and month == 11 else 1)
