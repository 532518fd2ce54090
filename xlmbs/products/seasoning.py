"""How old the loans of a bond are when it does not say."""

from datetime import date

from xlmbs.products.bond_terms import BondTerms

USUAL_LOAN_YEARS = 30
USUAL_OPENING_YEARS = 3


def loan_age(months_left: int, opening_years: float, loan_years: int = USUAL_LOAN_YEARS) -> int:
    """The mean age in months of loans that were made evenly over the opening period."""
    youngest = 12 * loan_years - months_left  # negative while the series is open
    return (max(youngest, 0) + max(youngest + round(12 * opening_years), 0)) // 2


def series_age(bond: BondTerms, terms_left: int) -> int:
    """The terms behind a pool's average prepayment, or 0 where the bond's terms do not tell.

    The Danish series that end on 1 October close every third year (2020, 2023, ...), so the year of maturity
    tells whether the loans ran for 10, 20 or 30 years.
    """
    months = 12 // bond.frequency
    if (bond.maturity.month, bond.maturity.day) == (10, 1):
        years = _loan_years(bond)
        return loan_age(terms_left * months, bond.opening_years or USUAL_OPENING_YEARS, years) // months
    return loan_age(terms_left * months, bond.opening_years) // months if bond.opening_years else 0


def usual_closing(bond: BondTerms) -> date | None:
    """The last day of new loans, for a series that ends on 1 October."""
    if (bond.maturity.month, bond.maturity.day) != (10, 1) or not bond.callable:
        return None
    return date(bond.maturity.year - _loan_years(bond), 8, 31)


def _loan_years(bond: BondTerms) -> int:
    return USUAL_LOAN_YEARS if bond.io_until else (20, 30, 10)[bond.maturity.year % 3]
