"""A bond resolved, on a trade date, into the dates and amounts that engines price."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.market.calendars import SPOT_LAG, add_bank_days
from xlmbs.market.tenor import DAYS_A_YEAR, MAX_YEARS, add_months, years_between
from xlmbs.products.amortisation import balances, term_date, terms_after
from xlmbs.products.bond import Bond


@dataclass(frozen=True)
class Pool:
    """What prepayment models may know of the borrowers."""

    factor: float = 1.0  # outstanding over its maximum
    survival: float = 1.0  # the share of borrowers who have not prepaid
    average_prepayment: float = 0.0
    age_terms: int = 0
    critical_costs: tuple[float, ...] = ()
    interest_only: bool = False
    issuer: str = ""
    opening_years: float = 0.0
    prepaid_since: tuple[float, ...] = ()  # in the terms after those behind `survival` and `critical_costs`
    in_scenario: bool = False  # those terms are a scenario's, so they were decided on its moved curve
    isin: str = ""

    def after(self, shares: Sequence[float], scheduled: float) -> "Pool":
        """Some terms on, when these shares were prepaid and the schedule left `scheduled` of the balance."""
        if not shares:
            return self
        age = self.age_terms + len(shares)
        return replace(
            self,
            factor=self.factor * scheduled * math.prod(1 - share for share in shares),
            average_prepayment=(self.average_prepayment * self.age_terms + sum(shares)) / age,
            age_terms=age,
            prepaid_since=(*self.prepaid_since, *shares),
        )


@dataclass(frozen=True, eq=False)
class Schedule:
    """The terms that a buyer gets, without prepayment, per unit of principal at settlement.

    Dates are ordinals. A prepayment is decided on its term's notice date, is a share of that term's
    `balances`, and is paid with the term. `known` holds the shares of the first terms where they are given.
    """

    today: date
    settlement: date
    coupon: float
    frequency: int
    accrued: float
    terms: Integers
    notices: Integers
    payments: Integers
    balances: Array  # after each term's scheduled repayment
    known: Array
    pool: Pool
    callable: bool = True

    @lazy
    def times(self) -> Array:
        return (self.payments - self.today.toordinal()) / DAYS_A_YEAR

    @lazy
    def notice_times(self) -> Array:
        """A notice date that has passed is decided today."""
        return np.maximum(self.notices - self.today.toordinal(), 0) / DAYS_A_YEAR

    @property
    def settlement_time(self) -> float:
        return years_between(self.today, self.settlement)

    @lazy
    def opening_balances(self) -> Array:
        return np.append(1.0, self.balances[:-1])

    @lazy
    def amounts(self) -> Array:
        """Interest and scheduled repayment."""
        return self.opening_balances * (1 + self.coupon / self.frequency) - self.balances

    def with_known(self, shares: ArrayLike) -> "Schedule":
        return replace(self, known=floats(shares)[: len(self.terms)]) if self.callable else self

    def cash_flows(self, shares: Array) -> "CashFlows":
        """The flows if each term prepays its share."""
        alive = np.append(1.0, np.cumprod(1 - shares)[:-1])
        return CashFlows(
            interest=alive * self.opening_balances * self.coupon / self.frequency,
            repayment=alive * (self.opening_balances - self.balances),
            prepayment=alive * shares * self.balances,
            outstanding=alive * (1 - shares) * self.balances,
        )


@dataclass(frozen=True, eq=False)
class CashFlows:
    interest: Array
    repayment: Array
    prepayment: Array
    outstanding: Array

    @property
    def principal(self) -> Array:
        return self.repayment + self.prepayment

    @property
    def total(self) -> Array:
        return self.interest + self.principal


def settlement_date(trade_date: date, settlement_days: int = SPOT_LAG) -> date:
    require(0 <= settlement_days <= 260, "settlement_days must be from 0 to 260")
    return add_bank_days(trade_date, settlement_days, "DKK") if settlement_days else trade_date


def resolve(bond: Bond, today: date, settlement_days: int = SPOT_LAG) -> Schedule:
    settlement = settlement_date(today, settlement_days)
    count = terms_after(bond, settlement)
    require(
        count > 0,
        f"the bond has matured: its last term {bond.maturity} is not after settlement on {settlement}",
    )
    require(count <= MAX_YEARS * bond.frequency, f"the bond runs for more than {MAX_YEARS} years")
    scheduled = balances(bond, count + bond.age_terms)
    at_settlement = scheduled[bond.age_terms]
    require(
        at_settlement > 0,
        f"the bond has matured: its cashflows repay nothing after settlement on {settlement}",
    )
    live = np.count_nonzero(scheduled[bond.age_terms :])  # published cash flows may end before maturity
    terms, notices, payments = _dates(
        bond.maturity, bond.frequency, bond.notice_months, bond.bank_days, count
    )[:, :live]
    previous = term_date(bond, count).toordinal()
    announced = bond.next_prepayment is not None and notices[0] <= today.toordinal()
    return Schedule(
        today=today,
        settlement=settlement,
        coupon=bond.coupon,
        frequency=bond.frequency,
        accrued=float(
            bond.coupon / bond.frequency * (settlement.toordinal() - previous) / (terms[0] - previous)
        ),
        terms=terms,
        notices=notices,
        payments=payments,
        balances=scheduled[bond.age_terms + 1 :][:live] / at_settlement,
        known=floats([bond.next_prepayment or 0.0] if announced else []),
        pool=Pool(
            factor=bond.pool_factor,
            survival=min(bond.pool_factor * scheduled[0] / at_settlement, 1.0),
            average_prepayment=bond.average_prepayment,
            age_terms=bond.age_terms,
            critical_costs=bond.critical_costs,
            interest_only=bond.io_until is not None,
            issuer=bond.issuer,
            opening_years=bond.opening_years,
            isin=bond.isin,
        ),
        callable=bond.callable,
    )


@lru_cache(maxsize=512)
def _dates(maturity: date, frequency: int, notice_months: int, bank_days: bool, count: int) -> Integers:
    """Rows of term, notice and payment dates for the last `count` terms."""
    rows = []
    for number in range(count - 1, -1, -1):
        term = add_months(maturity, -number * 12 // frequency)
        notice = add_months(term, -notice_months) - timedelta(1) if notice_months else term
        payment = add_bank_days(term, 0, "DKK") if bank_days else term
        rows.append([term.toordinal(), notice.toordinal(), payment.toordinal()])
    return np.array(rows, dtype=np.int64).T.copy()
