"""Which kind of fixed-rate bond a row is: a callable annuity, an interest-only or serial one, or a bullet.

The row's columns count first, then the words of its name, and last what the market has issued with that coupon and
maturity. A row that has a label and fits two kinds, or none, is refused with the column that would settle it.
"""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from xlmbs.cells.bonds.bond_words import Description
from xlmbs.core.errors import require
from xlmbs.market.tenor import add_months
from xlmbs.products.bond import GOVERNMENT, Bond
from xlmbs.products.bond_terms import Amortisation

# A market name has the coupon and the maturity. A custodian may write only the issuer, and a user anything.
Label = Literal["market", "issuer", "own", "none"]

OPENING_YEARS = 3.0
LOAN_YEARS = 30
INTEREST_ONLY_YEARS = 10
IO_DENIED = "the column io says no, but the bond is interest-only"
LAST_FLOATER_YEAR = 2041

# Mortgage bullets run for at most eleven years and nearly all pay 1% or 2%.
_LAST_BULLET = date(2037, 7, 1)
_LAST_OCTOBER_BULLET = date(2031, 10, 1)  # those due in October run for about five years at most
_BULLET_COUPONS = (0.01, 0.02)
_LAST_HIGH_BULLET = date(2021, 1, 1)  # of 4%
_LAST_ODD_BULLET = date(2022, 1, 1)  # of another coupon, such as 3%, apart from Jyske's bonds in euros
# Nykredit's and RD's bullets are due in January, April or July, and pay 1%. The last that we know of in October was
# due in 2021, and the last of 2% in January 2026.
_NO_OCTOBER_BULLETS, _LAST_DOUBTFUL_YEAR = ("NYK", "RD"), 2026
_BULLET_CENTRES = ("G", "H", "T")  # which fund adjustable-rate loans
_FIRST_LOW_CALLABLE = date(2027, 10, 1)  # no callable bond below 2% was due before this
_FIRST_IO_YEAR = 2035  # Since then every third year has had thirty-year series, with and without repayments.
_CAPPED_YEARS, _CAPS = (2038, 2041), (0.05, 0.06)  # A list may show a capped floater's cap as its coupon.
_SERIAL_COUPON = 0.08  # Serial loans were common when coupons were this high.


@dataclass(frozen=True)
class RowDescription(Description):
    """What a row's columns say of its bond. Its coupon and maturity here are those of its published cash flows."""

    # It sets the repayments, and says nothing else of the bond.
    amortisation_option: Amortisation | None = None
    label: Label = "none"  # What the columns other than the name amount to, such as an ISIN or an issuer.
    frequency: int | None = None
    is_fixed: bool = False
    has_pool: bool = False  # The row has a pool's figures, such as its prepayments.
    # The row has cash flows, or a column in which interest-only bonds are marked.
    shows_repayments: bool = False


def with_kind(bond: Bond, label: Label, name: Description, row: RowDescription) -> Bond:
    """Returns a bond that has only its coupon and maturity as the kind that all the evidence shows."""
    issuer, is_series = name.issuer or row.issuer, label in ("market", "issuer")
    amortisation = row.amortisation or name.amortisation
    is_callable = name.callable if row.callable is None else row.callable
    if issuer == GOVERNMENT:
        require(not has_coupon(bond, 0.001), "the government's 0.1% bonds are index-linked")
        amortisation, is_callable = amortisation or "bullet", bool(is_callable)
    elif label == "issuer" and not is_callable:
        _require_fixed_rate(bond, row, 0.005)
    if is_series and row.amortisation_option:
        is_usual = row.amortisation_option != "bullet" or _may_be_bullet(bond)
        amortisation = row.amortisation_option if is_usual else amortisation or "annuity"
    if not (
        amortisation or row.amortisation_option or name.interest_only or row.interest_only or is_callable
    ):
        if is_callable is False:
            require(
                is_series or not _may_be_bullet(bond),
                "a bond that is not callable could be a bullet or an annuity; give the column repayment_profile",
            )
            amortisation = "bullet" if is_series and bond.terms.maturity <= _LAST_BULLET else None
        elif _is_bullet(bond, label, name, row):
            amortisation = "bullet"
    if is_series:
        bond = bond.changed(issuer=issuer, isin=name.isin)
    if amortisation == "bullet":
        require(not (is_series and name.interest_only), f"{bond} says both bullet and interest-only")
        return bond.changed(
            amortisation="bullet", callable=bool(is_callable), frequency=4 if is_callable else 1
        )
    if label == "issuer" and not (amortisation or name.coupons or name.year):
        _require_one_series(bond, name, row)
    bond = bond.changed(
        amortisation=amortisation or "annuity",
        callable=is_callable is not False,
        opening_years=OPENING_YEARS if is_series else 0.0,
    )
    return _with_interest_only(bond, name, row)


def with_columns(bond: Bond, row: RowDescription) -> Bond:
    """Returns a bond that has its kind already, as one from a handle does, with what its row adds."""
    require(
        row.amortisation in (None, bond.terms.amortisation),
        f"the handle's amortisation is {bond.terms.amortisation}, but the row says {row.amortisation}",
    )
    is_callable = bond.terms.callable if row.callable is None else row.callable
    return _with_interest_only(bond.changed(callable=is_callable), Description(), row)


def has_coupon(bond: Bond, *coupons: float) -> bool:
    return any(abs(bond.terms.coupon - each) < 1e-9 for each in coupons)


def is_term(day: date) -> bool:
    return day.day == 1 and day.month in (1, 4, 7, 10)


def _may_be_bullet(bond: Bond) -> bool:
    return bond.terms.maturity <= _LAST_BULLET and bond.terms.coupon < 0.0201


def _require_fixed_rate(bond: Bond, row: RowDescription, step: float) -> None:
    """Fixed coupons are whole steps, while a list shows a floater with the coupon that it pays now."""
    require(
        row.is_fixed or has_coupon(bond, step * round(bond.terms.coupon / step)),
        f"{bond} pays {bond.terms.coupon:.3%}, as a floater would; give the columns index and spread, "
        "or the column rate_type if its rate is fixed",
    )


def _is_bullet(bond: Bond, label: Label, name: Description, row: RowDescription) -> bool:
    """Returns whether a row that has no word for its kind is a bullet. If not, it is callable."""
    coupon, maturity = bond.terms.coupon, bond.terms.maturity
    if label == "none" or (label == "own" and row.has_pool):
        return False
    if label != "market" or maturity.year <= LAST_FLOATER_YEAR:
        _require_fixed_rate(bond, row, 0.00125)
    require(
        label == "market" or is_term(maturity),
        f"{bond} is due on {maturity}, which is no term of a mortgage bond; "
        "give the column repayment_profile, and frequency if it is not the usual one",
    )
    require(
        not (has_coupon(bond, 0.025) and maturity.month in (1, 7)) or row.frequency == 4,
        f"{bond} could be index-linked, as most 2.5% bonds due in January or July are; if it is not, add the word "
        "callable or Blt, or give the column repayment_profile",
    )
    if maturity > (_LAST_OCTOBER_BULLET if maturity.month == 10 else _LAST_BULLET):
        return False
    if has_coupon(bond, *_BULLET_COUPONS) and is_term(maturity) and maturity.month != 10:
        is_mortgage = label == "issuer" or name.issuer or row.issuer
        if label == "market" or (is_mortgage and row.frequency in (None, 1) and not row.has_pool):
            return True
    elif _is_plainly_callable(bond, name if label == "market" else Description()):
        return False
    # A floater is paid quarterly too, but is seldom due in October.
    is_quarterly = (row.frequency or 1) > 1 and (label == "own" or maturity.month == 10)
    advice = (
        f"write {bond.name + ' callable'!r} or {f'{name.issuer} {100 * coupon:g} {maturity} Blt'.strip()!r}, or "
        if label == "market"
        else ""
    )
    require(
        (row.frequency == 1) != (is_quarterly or (row.has_pool and maturity.month == 10)),
        f"{bond} could be a callable bond or a bullet; {advice}give the column "
        + ("repayment_profile" if label == "own" else "callable"),
    )
    return row.frequency == 1


def _is_plainly_callable(bond: Bond, name: Description) -> bool:
    """Returns whether no bullet has the coupon and maturity of this short bond, or is named as it is."""
    coupon, maturity = bond.terms.coupon, bond.terms.maturity
    # A bank that writes the capital centre also writes Blt. DLR, whose centre is B, gives a bullet's month.
    would_say = name.centre not in ("", *_BULLET_CENTRES) and not (name.centre == "B" and name.month)
    if maturity.month == 10:
        is_usual = has_coupon(bond, *_BULLET_COUPONS) or (coupon < 0.02 and maturity < _FIRST_LOW_CALLABLE)
        if name.issuer in _NO_OCTOBER_BULLETS and maturity.year > _LAST_DOUBTFUL_YEAR:
            # A year may mean January.
            is_usual = has_coupon(bond, 0.01) and not (name.maturity or name.month)
        return would_say or not (is_usual or name.centre in _BULLET_CENTRES)
    has_no_odd_bullets = (
        is_term(maturity) and maturity > _LAST_ODD_BULLET and name.issuer not in ("", "JYKRE")
    )
    if has_no_odd_bullets and (would_say or not name.centre):
        return True
    return coupon > (0.029 if would_say else 0.039 if maturity > _LAST_HIGH_BULLET else 0.049)


def _require_one_series(bond: Bond, name: Description, row: RowDescription) -> None:
    """An issuer has several series with one coupon and maturity, which its name alone does not tell apart."""
    maturity = bond.terms.maturity
    require(
        not (maturity.year in _CAPPED_YEARS and has_coupon(bond, *_CAPS)) or row.is_fixed or row.callable,
        f"{bond} could be a callable bond or a capped floater; give the columns rate_type and io",
    )
    require(
        bond.terms.coupon < _SERIAL_COUPON - 1e-9 or row.maturity,  # Cash flows would show the repayments.
        f"{bond} could be an annuity or a serial bond; give the column repayment_profile",
    )
    is_told = row.shows_repayments or (name.interest_only, row.interest_only) != (None, None)
    is_shorter_series = maturity.month == 10 and (maturity.year - _FIRST_IO_YEAR) % 3
    require(
        is_told or maturity.year < _FIRST_IO_YEAR or is_shorter_series,
        f"{bond} could be a bond with or without an interest-only period; give the column io",
    )


def _with_interest_only(bond: Bond, name: Description, row: RowDescription) -> Bond:
    is_so = name.interest_only or bond.terms.io_until
    require(row.interest_only is not False or not is_so, IO_DENIED)
    require(
        not (row.interest_only and name.interest_only is False),
        "the column io says yes, but the name says that the loans are repaid from the start",
    )
    require(
        len({name.io_years, row.io_years} - {None}) < 2,
        f"the name says {name.io_years} years without repayment, but the column beside it says {row.io_years}",
    )
    if not row.io_years and (bond.terms.io_until or not (is_so or row.interest_only)):
        return bond
    years = row.io_years or name.io_years or INTEREST_ONLY_YEARS
    require(
        0 < years <= LOAN_YEARS,
        f"an interest-only period of {years} years does not fit a {LOAN_YEARS}-year loan",
    )
    return bond.changed(io_until=add_months(bond.terms.maturity, -max(12 * (LOAN_YEARS - years), 3)))
