"""A bond resolved, on a trade date, into the dates and amounts that engines price."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import remembered
from xlmbs.market.calendars import SPOT_LAG, add_bank_days
from xlmbs.market.curve import Curve
from xlmbs.market.fixings import NO_FIXINGS, Fixings
from xlmbs.market.tenor import DAYS_A_YEAR, MAX_YEARS, years_between
from xlmbs.products.amortisation import balances, notice_date, scheduled_left, term_date, terms_after
from xlmbs.products.bond import Bond
from xlmbs.products.bond_terms import BondTerms
from xlmbs.products.floating import CurveOn, Leg, floater_leg
from xlmbs.products.known_on import Known, Notices, before_coming_term, known_on, settlement_date
from xlmbs.products.seasoning import loan_age, series_age

RECENT_DAYS = 10  # The weekdays before a term in which its announced share comes to count as a pool factor.


@dataclass(frozen=True)
class Pool:
    """What prepayment models may know of the borrowers.

    `survival`, `critical_costs` and `loan_months` describe it before the terms in `prepaid_since`. Of those terms
    and a schedule's `known` ones, the last may have been `decided` by the model on the way to a horizon.
    """

    factor: float = 1.0  # outstanding over its maximum
    survival: float = 1.0  # `factor` over what the schedule alone would have left, so it may exceed 1
    average_prepayment: float = 0.0
    age_terms: int = 0
    critical_costs: tuple[float, ...] = ()
    interest_only: bool = False
    issuer: str = ""
    loan_months: int = 0  # the loans' mean age
    prepaid_since: tuple[float, ...] = ()
    decided: tuple[tuple[float, ...], ...] = ()  # by term, the share that left of each of the model's groups
    mix: tuple[float, ...] = ()  # those groups' shares of the debt before the first term that was decided
    isin: str = ""
    notices: Notices | None = None
    loan_sizes: tuple[float, ...] = ()
    group_weights: tuple[float, ...] = ()
    surprise: float = 1.0
    state_term: int = 0  # the last term behind `group_weights` and `surprise`
    coming_term: int = 0  # How many of `prepaid_since` were paid on the real trade date.
    # 1 while the next term is far off on that date, falling to 0 on the last day before it.
    recency: float = 0.0

    @property
    def summed_prepayments(self) -> float:
        require(
            self.age_terms or not self.average_prepayment,
            "average_prepayment needs age_terms, the number of terms that it is the average of",
        )
        return self.average_prepayment * self.age_terms

    def afresh(self, settlement: date, next_term: int) -> "Pool":
        """The pool as it is seen by a trade that really settles on this day."""
        return replace(self, coming_term=len(self.prepaid_since), recency=_recency(settlement, next_term))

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
    last_term: int = 0  # the one before `terms`, from which interest accrues
    years_carried: float = 0.0  # since the trade date on which it was resolved
    leg: Leg | None = None  # sets the interest, in place of `coupon`
    projected: Array | None = None  # the leg's `interest` as a model expects it
    funded: bool = True  # False for a swap: no principal is paid, so it has no spread and no accrued interest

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
    def interest(self) -> Array:
        """Each term's, per unit of its opening balance. NaN where a rate is neither set nor projected."""
        if self.projected is not None:
            return self.projected
        return (
            self.leg.interest(self.leg.rates)
            if self.leg
            else np.full(len(self.terms), self.coupon / self.frequency)
        )

    @lazy
    def amounts(self) -> Array:
        """Interest and scheduled repayment."""
        return self.opening_balances * (self.funded + self.interest) - self.funded * self.balances

    @lazy
    def without_pool(self) -> "Schedule":
        """The same payments from a new pool with no known share.

        Bonds that differ only in their pools get the same object, and so share all that is remembered under it.
        """
        names = [each.name for each in fields(self) if each.name not in ("pool", "known")]
        return _with_new_pool({name: getattr(self, name) for name in names})

    def settles(self, trade_date: date, settlement_days: int) -> date:
        return settlement_date(trade_date, settlement_days * self.funded)

    def accruing(self) -> "Schedule":
        """With the accrued interest that its dates give."""
        days = (self.settlement.toordinal() - self.last_term) * self.funded
        return replace(
            self, accrued=float(self.interest[0] * days / (self.terms[0] - self.last_term)) if days else 0.0
        )

    def with_rates_known_on(self, curve: Curve) -> "Schedule":
        """Returns the schedule with the floating rates that had really been set by the date of a later curve."""
        return (
            replace(self, leg=self.leg.known_on(curve.date, curve.fixings), projected=None)
            if self.leg
            else self
        )

    def set_before(self, day: date, curve_on: CurveOn) -> "Schedule":
        """With the floating rates that are set from today until before `day`. `carried` needs those."""
        return replace(self, leg=self.leg.set_before(day, curve_on), projected=None) if self.leg else self

    @property
    def given(self) -> tuple[float, ...]:
        """The shares, paid since or known, that are facts: the pool factor will tell no more of them."""
        shares = (*self.pool.prepaid_since, *self.known.tolist())
        return shares[: len(shares) - len(self.pool.decided)]

    @property
    def survival(self) -> float:
        """The share of borrowers who are left after the `given` shares."""
        return min(self.pool.survival * math.prod(1 - share for share in self.given), 1.0)

    def paid_by(self, settlement: date) -> int:
        """How many of the terms a buyer who settles then does not get."""
        return int(np.count_nonzero(self.terms <= settlement.toordinal()))

    def carried(self, today: date, settlement: date, shares: Sequence[float]) -> "Schedule":
        """On a later trade date, when the first terms prepay `shares`. Those not yet paid become `known`."""
        gone = self.paid_by(settlement)
        require(gone < len(self.terms), f"the bond has matured by {settlement}")
        left, last_term = self.opening_balances[gone], int(self.terms[gone - 1]) if gone else self.last_term
        later = replace(
            self,
            today=today,
            settlement=settlement,
            terms=self.terms[gone:],
            notices=self.notices[gone:],
            payments=self.payments[gone:],
            balances=self.balances[gone:] / left,
            pool=self.pool.after(shares[:gone], left),
            last_term=last_term,
            years_carried=self.years_carried + years_between(self.today, today),
            leg=self.leg and self.leg.without(gone),
            projected=None if self.projected is None else self.projected[gone:],
        )
        return later.with_known(shares[gone:]).accruing()

    def afresh(self) -> "Schedule":
        """For a later day that has really come: a model's view of the future then starts from that day."""
        return replace(self, years_carried=0.0, pool=self.pool.afresh(self.settlement, int(self.terms[0])))

    def with_ordinary(self, shares: Sequence[float | None]) -> "Schedule":
        """With these shares repaid by the first terms' ordinary drawings, where the issuer has published them."""
        kept = self.balances / self.opening_balances
        for term, share in enumerate(shares[: len(kept) - 1]):
            kept[term] = kept[term] if share is None else 1 - share
        return replace(self, balances=floats(np.cumprod(kept))) if any(shares) else self

    def with_known(self, shares: ArrayLike) -> "Schedule":
        return replace(self, known=floats(shares)[: len(self.terms)]) if self.callable else self

    def cash_flows(self, shares: Array) -> "CashFlows":
        """The flows if each term prepays its share."""
        alive = np.append(1.0, np.cumprod(1 - shares)[:-1])
        return CashFlows(
            interest=alive * self.opening_balances * self.interest,
            repayment=self.funded * alive * (self.opening_balances - self.balances),
            prepayment=alive * shares * self.balances,
            outstanding=alive * (1 - shares) * self.balances,
        )

    def paid_until(self, settlement: date, shares: Sequence[float]) -> "CashFlows":
        """What a holder gets who sells for that settlement, if the first terms prepay `shares`."""
        count = len(self.terms)
        flows = self.cash_flows(np.append(shares, np.zeros(count))[:count])
        return CashFlows(*(each[: self.paid_by(settlement)] for each in vars(flows).values()))


@remembered(256)
def _recency(settlement: date, next_term: int) -> float:
    """Returns `Pool.recency`."""
    weekdays = int(np.busday_count(settlement, date.fromordinal(next_term))) - 1
    return min(max(weekdays, 0) / RECENT_DAYS, 1.0)


@remembered(256)
def _with_new_pool(values: dict[str, Any]) -> Schedule:
    """Returns the schedule with these fields: the same one whenever they have the same content."""
    return Schedule(**values, known=floats([]), pool=Pool())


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

    @property
    def left(self) -> float:
        """What is outstanding after them all."""
        return float(self.outstanding[-1]) if self.outstanding.size else 1.0


def resolve(
    bond: Bond, today: date, settlement_days: int = SPOT_LAG, fixings: Fixings = NO_FIXINGS
) -> Schedule:
    """The dates and amounts that one who buys the bond `today` gets, with what is known of its pool."""
    settlement = settlement_date(today, settlement_days)
    count = terms_after(bond.terms, settlement)
    require(
        count > 0,
        f"the bond has matured: its last term {bond.terms.maturity} is not after settlement on {settlement}",
    )
    require(count <= MAX_YEARS * bond.terms.frequency, f"the bond runs for more than {MAX_YEARS} years")
    bond = _repaid_at_todays_coupon(bond, today, count, fixings)
    known, bond = known_on(bond, today, settlement_days), before_coming_term(bond, today, settlement_days)
    scheduled = balances(bond.terms, count, bond.facts.cashflows)
    require(
        scheduled[0] > 0,
        f"the bond has matured: its cashflows repay nothing after settlement on {settlement}",
    )
    live = int(np.count_nonzero(scheduled))  # Published cash flows may end before maturity.
    terms, notices, payments = _dates(
        bond.terms.maturity, bond.terms.frequency, bond.terms.notice_months, bond.terms.bank_days, count
    )[:, :live]
    previous, floating = term_date(bond.terms, count).toordinal(), bond.terms.floating
    schedule = Schedule(
        today=today,
        settlement=settlement,
        coupon=bond.terms.coupon,
        frequency=bond.terms.frequency,
        accrued=0.0,
        terms=terms,
        notices=notices,
        payments=payments,
        balances=scheduled[1:][:live] / scheduled[0],
        known=floats(known.announced[:live]),
        pool=_pool(bond, known, count, live).afresh(settlement, int(terms[0])),
        callable=bond.terms.callable,
        last_term=previous,
        leg=floater_leg(
            floating, bond.facts, bond.terms.maturity, bond.terms.frequency, count, live, today, fixings
        )
        if floating
        else None,
    )
    return schedule.accruing()


def _repaid_at_todays_coupon(bond: Bond, today: date, count: int, fixings: Fixings) -> Bond:
    """Returns a floating annuity with its current coupon as the rate of repayment, where none was typed for today."""
    terms, facts = bond.terms, bond.facts
    is_typed = facts.running_coupon is not None and facts.as_of in (None, today)
    if not terms.floating or terms.amortisation != "annuity" or is_typed:
        return bond
    (rate,) = floater_leg(
        terms.floating, facts, terms.maturity, terms.frequency, count, 1, today, fixings
    ).rates
    return bond if math.isnan(rate) else bond.changed(coupon=float(rate))


def _pool(bond: Bond, known: Known, count: int, live: int) -> Pool:
    """The pool as the bond describes it, then after the terms that have been paid since."""
    terms, facts, state = bond.terms, bond.facts, bond.state
    since, age, months = len(known.prepaid_since), facts.age_terms or 0, 12 // terms.frequency
    described = count + since
    return Pool(
        factor=facts.pool_factor,
        survival=facts.pool_factor / scheduled_left(terms, described + age, described, facts.cashflows),
        average_prepayment=facts.average_prepayment,
        age_terms=series_age(terms, described) if facts.age_terms is None else age,
        critical_costs=state.critical_costs,
        interest_only=terms.io_until is not None,
        issuer=bond.issuer,
        loan_months=age * months or loan_age((live + since) * months, terms.opening_years),
        isin=bond.isin,
        notices=known.notices,
        loan_sizes=facts.loan_sizes,
        group_weights=state.group_weights,
        surprise=state.surprise,
        state_term=(state.state_term or term_date(terms, described)).toordinal(),
    ).after(known.prepaid_since, scheduled_left(terms, described, count, facts.cashflows))


@remembered(512)
def _dates(maturity: date, frequency: int, notice_months: int, bank_days: bool, count: int) -> Integers:
    """Rows of term, notice and payment dates for the last `count` terms."""
    terms, rows = BondTerms(0.0, maturity, frequency=frequency, notice_months=notice_months), []
    for number in range(count - 1, -1, -1):
        term = term_date(terms, number)
        payment = add_bank_days(term, 0, "DKK") if bank_days else term
        rows.append([term.toordinal(), notice_date(terms, term).toordinal(), payment.toordinal()])
    return np.array(rows, dtype=np.int64).T.copy()
