"""A made-up history of curves and prepayments, from borrowers who follow Stanton's model with known parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

import xlmbs
from xlmbs.cells.bonds.bond_kinds import LOAN_YEARS, OPENING_YEARS
from xlmbs.cells.bonds.bond_names import bond_from_name
from xlmbs.core.arrays import Array
from xlmbs.example_workbooks.market import TRADE_DATE
from xlmbs.market.tenor import add_months
from xlmbs.products.amortisation import balances, terms_after

INTENSITY, ALPHA, BETA = 0.8, 0.6, 9.0
KAPPA, SIGMA = 0.03, 0.007
BORROWERS = 5000
MOOD = 0.3  # the deviation of the log of a pool's attention in a term, which no model can foresee

TERMS = [add_months(date(2025, 4, 1), -3 * back) for back in range(43, -1, -1)]
BONDS = (
    "NYK 4.5 01Oct47", "RD 4.5 01Oct47 IO", "RD 4 01Oct47", "NYK 4 01Oct47 IO", "NYK 3.5 01Oct47", "RD 3.5 01Oct47",
    "RD 4 01Oct50", "NYK 4 01Oct50 IO", "NYK 3.5 01Oct50", "RD 3.5 01Oct50 IO", "RD 3 01Oct50",
    "NYK 3.5 01Oct53", "RD 3 01Oct53 IO", "NYK 3 01Oct53", "NYK 5 01Oct56", "RD 4.5 01Oct56",
)  # fmt: skip

# Years, and the level of ten-year rates then. Each series opens near a peak, before prepaying pays.
_LEVELS = {
    2014.3: 0.041, 2015.2: 0.031, 2016.0: 0.034, 2016.7: 0.029, 2017.5: 0.037, 2018.4: 0.031, 2019.6: 0.021,
    2020.5: 0.031, 2021.3: 0.018, 2022.3: 0.029, 2023.5: 0.046, 2024.2: 0.035, 2025.1: 0.027,
}  # fmt: skip


@dataclass(frozen=True)
class Simulated:
    history: list[list[object]]
    curves: list[list[object]]


def simulate() -> Simulated:
    # Its numbers, unlike a Generator's, are the same in every numpy release.
    random = np.random.RandomState(0)
    curves = _curves(random)
    model = xlmbs.call("STANTON_MODEL", INTENSITY, ALPHA, BETA)
    rows = [[name, term, 0.0] for name in BONDS for term in TERMS if term >= _opening(name)]
    blank = [["bond", "term", "prepaid_share"], *rows]
    table = xlmbs.call("PREPAY_PREDICT", blank, curves, None, model, f"kappa={KAPPA}; sigma={SIGMA}")
    history: list[list[object]] = [["bond", "term", "outstanding", "prepaid_share"]]
    for name in BONDS:
        _, terms, *_, critical_costs = zip(*(row for row in table if row[0] == name), strict=True)
        bond, shares = bond_from_name(name), _prepaid(critical_costs, random)
        scheduled = balances(bond.terms, terms_after(bond.terms, terms[0]) + 1)[: len(terms)]
        left = scheduled / scheduled[0] * np.append(1.0, np.cumprod(1 - shares)[:-1])
        amounts = np.round(1000 * random.randint(5, 40) * left, 1)
        history += [[name, *row] for row in zip(terms, amounts.tolist(), shares.tolist(), strict=True)]
    return Simulated(history, curves)


def _opening(name: str) -> date:
    return add_months(bond_from_name(name).terms.maturity, -round(12 * (LOAN_YEARS + OPENING_YEARS)))


def _curves(random: np.random.RandomState) -> list[list[object]]:
    """On each notice date, and on the trade date."""
    rows: list[list[object]] = [["date", "2Y", "10Y", "30Y", "refi_spread"]]
    for day in [*(add_months(term, -2) - timedelta(1) for term in TERMS), TRADE_DATE]:
        year = day.year + day.timetuple().tm_yday / 365
        level = np.interp(year, list(_LEVELS), list(_LEVELS.values())) + 0.001 * random.standard_normal()
        rates = np.round([1.2 * level - 0.011, level, 0.9 * level + 0.003], 4).tolist()
        rows.append([day, *rates, round(70 + 5 * random.standard_normal())])
    return rows


def _prepaid(critical_costs: Sequence[float], random: np.random.RandomState) -> Array:
    """Borrower by borrower: each leaves who looks in a term and finds their cost below the critical one."""
    costs, shares = random.beta(ALPHA, BETA, BORROWERS), []
    left = np.ones(BORROWERS, dtype=bool)
    for critical in critical_costs:
        attention = -np.expm1(-INTENSITY / 4) * random.lognormal(-(MOOD**2) / 2, MOOD)
        leaves = left & (costs < round(critical, 5)) & (random.random_sample(BORROWERS) < attention)
        shares.append(leaves.sum() / left.sum())
        left &= ~leaves
    return np.round(shares, 4)
