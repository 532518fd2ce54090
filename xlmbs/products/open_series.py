"""The repayments of a series that is still taking new loans."""

from dataclasses import replace
from datetime import date

import numpy as np

from xlmbs.products.amortisation import balances, term_date, terms_after
from xlmbs.products.bond_terms import BondTerms
from xlmbs.products.dated_facts import PublishedRepayments


def with_loans_to_come(
    bond: BondTerms, so_far: PublishedRepayments, opened: date, counted: date, closing: date
) -> PublishedRepayments:
    """The repayments that a holder gets, when `so_far` are those of the loans made from `opened` to `counted`.

    Lending goes on at that pace until `closing`, in loans that run as long as the last one. A holder's share of each
    term's repayment is that of the whole series, new loans included.
    """
    count, length = terms_after(bond, counted), terms_after(bond, closing) - 1
    owed = balances(bond, count, so_far).copy()
    repaid = -np.diff(owed)
    loan = balances(replace(bond, opening_years=0.0), length)
    pace, published = owed[0] / (counted - opened).days, owed[0]
    for start in range(1, count - length + 1):  # the terms that pass before these loans begin to pay
        first, last = term_date(bond, count - start + 1), min(term_date(bond, count - start), closing)
        new = loan / loan[0] * pace * (last - first).days
        owed[start : start + length + 1] += new
        repaid[start : start + length] -= np.diff(new)
    shares = np.clip(repaid / np.maximum(owed[:-1], 1e-300), 0, 1)
    held = published * np.cumprod(np.append(1.0, 1 - shares))
    days = tuple(term_date(bond, number) for number in range(count - 1, -1, -1))
    return PublishedRepayments(tuple((-np.diff(held).round(2)).tolist()), days)
