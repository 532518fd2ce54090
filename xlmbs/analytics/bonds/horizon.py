"""The return to a horizon under a scenario (Rode 5.4).

The bond is walked from notice date to notice date. On each, the model decides that term's prepayment on
the scenario's curve, and the pool is burnt out by it. At the horizon what is left is priced again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.scenarios import Scenario
from xlmbs.analytics.bonds.valuation import Valuation, Valuer
from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import Refusal, require
from xlmbs.engines.pricer import GroupedPricer
from xlmbs.market.calendars import add_bank_days
from xlmbs.market.curve import Curve
from xlmbs.market.tenor import years_between
from xlmbs.products.schedule import Schedule, settlement_date

Base = Literal["unchanged", "forwards", "short_rate"]

PATHS_ON_THE_WAY = 2048  # decisions and reinvestment prices move the return far less than the last price does


@dataclass(frozen=True)
class Horizon:
    end: date  # the trade date of the sale
    base: Base = "unchanged"
    of_short_rate: bool = False
    gradual: bool = False
    reinvestment: float | None = None  # an annual rate, or None for the bond itself


@dataclass(frozen=True)
class Return:
    """Shares of the dirty price paid, not annualised. The four after `total` sum to it."""

    total: float
    interest: float
    repayment: float
    price: float
    reinvestment: float
    prepaid: float  # the share of the debt, compounded over the terms on the way
    end_price: float | None  # clean; None if the bond is gone


def base_curve(valuer: Valuer, day: date, base: Base) -> Curve:
    """The curve on a later day if its rates by tenor, its forward rates or its short rate hold."""
    curve = valuer.model.curve
    if base == "unchanged":
        return curve.unchanged_on(day)
    forward = curve.forward_on(day)
    if base == "forwards":
        return forward
    model = valuer.short_rate
    gap = curve.zero_rate(model.short_tenor) - forward.zero_rate(model.short_tenor)
    return forward.shifted(*model.short_rate_move(float(gap)))


def horizon_returns(
    analysis: Analysis, scenarios: Sequence[Scenario], horizon: Horizon
) -> list[Return | Refusal]:
    """A scenario that is impossible has the reason in its place."""

    def alone(scenario: Scenario) -> Return | Refusal:
        try:
            return _returns(analysis, [scenario], horizon)[0]
        except Refusal as refusal:
            return refusal

    try:
        return [*_returns(analysis, scenarios, horizon)]
    except Refusal:
        found = [alone(scenario) for scenario in scenarios]
        if all(isinstance(each, Refusal) for each in found):
            raise
        return found


def _returns(analysis: Analysis, scenarios: Sequence[Scenario], horizon: Horizon) -> list[Return]:
    schedule = analysis.schedule
    end = add_bank_days(horizon.end, 0, "DKK")
    require(
        end > schedule.today, f"the horizon {horizon.end} must lie after the curve's date {schedule.today}"
    )
    sale = settlement_date(end, analysis.valuer.settlement_days)
    paid = schedule.paid_by(sale)
    walk = _Walk(analysis, horizon, end, [_Path(scenario, schedule.known.tolist()) for scenario in scenarios])
    for term in range(len(schedule.known), len(schedule.terms)):
        notice = date.fromordinal(min(schedule.notices[term], schedule.terms[term] - 1))
        if term >= paid and notice > end:
            break
        walk.decide(term, notice)
    prices = [walk.prices_on_payment(term) for term in range(paid)]
    returns = []
    sales = walk.valuations(end, analysis.valuer.settlement_days, final=True)
    for number, (path, sold) in enumerate(zip(walk.paths, sales, strict=True)):
        shares = np.zeros(len(schedule.terms))
        shares[:paid] = path.shares[:paid]
        dirty, accrued = (sold.dirty(walk.oas(path, end)), sold.accrued) if sold else (0.0, 0.0)
        rate = walk.deposit_rate(path, sale) if horizon.reinvestment is None else horizon.reinvestment
        worth = _final_worth(schedule, shares, [each[number] for each in prices], dirty, rate, sale)
        returns.append(_split(analysis, shares, paid, worth, dirty, accrued))
    return returns


def _final_worth(
    schedule: Schedule, shares: Array, prices: list[float | None], sold_at: float, rate: float, sale: date
) -> float:
    """What 100 nominal has become. A term's cash buys the bond at its price, or without one earns `rate`."""
    nominal, cash = 100.0, 0.0
    for term, price in enumerate(prices):
        left = schedule.balances[term] / schedule.opening_balances[term] * (1 - shares[term])
        received = nominal * (1 + schedule.coupon / schedule.frequency - left)
        nominal *= left
        if price:
            nominal += 100 * received / price
        else:
            cash += received * (1 + rate) ** years_between(date.fromordinal(schedule.payments[term]), sale)
    return cash + nominal * sold_at / 100


def _split(
    analysis: Analysis, shares: Array, paid: int, worth: float, dirty: float, accrued: float
) -> Return:
    """The parts are those of the nominal first bought; what reinvesting adds is the rest."""
    flows = analysis.schedule.cash_flows(shares)
    repaid = float(flows.principal[:paid].sum())
    interest = 100 * float(flows.interest[:paid].sum()) + (1 - repaid) * accrued - analysis.valuation.accrued
    points = [interest, repaid * (100 - analysis.clean), (1 - repaid) * (dirty - accrued - analysis.clean)]
    gain = worth - analysis.dirty
    interest, repayment, price, rest, total = floats([*points, gain - sum(points), gain]) / analysis.dirty
    return Return(
        total,
        interest,
        repayment,
        price,
        rest,
        1 - float(np.prod(1 - shares)),
        dirty - accrued if dirty else None,
    )


def _quicker(valuer: Valuer) -> Valuer:
    return replace(valuer, settings=replace(valuer.settings, paths=valuer.settings.paths or PATHS_ON_THE_WAY))


@dataclass(frozen=True)
class _Path:
    scenario: Scenario
    shares: list[float]
    decided: list[tuple[float, ...]] = field(default_factory=list)  # as in `Pool`

    def record(self, valuation: Valuation, oas: float, term: int) -> None:
        pricer = valuation.pricer
        self.shares.append(float(pricer.prepayments(oas)[term]))
        own = (
            pricer.by_group(oas)[:, term].tolist() if isinstance(pricer, GroupedPricer) else self.shares[-1:]
        )
        self.decided.append(tuple(own))


@dataclass(frozen=True)
class _Walk:
    """All scenarios take each date together, so that they share its simulated paths."""

    analysis: Analysis
    horizon: Horizon
    end: date
    paths: list[_Path]

    def _progress(self, day: date) -> float:
        today = self.analysis.schedule.today
        return (
            min(years_between(today, day) / years_between(today, self.end), 1.0)
            if self.horizon.gradual
            else 1.0
        )

    def oas(self, path: _Path, day: date) -> float:
        return self.analysis.oas + path.scenario.spread * self._progress(day)

    def valuations(self, day: date, settlement_days: int, final: bool = False) -> Iterator[Valuation | None]:
        """The bond on a later day on each path, or None once it has matured."""
        first, valuer = self.analysis.schedule, self.analysis.valuer
        settlement = settlement_date(day, settlement_days)
        gone = first.paid_by(settlement)
        if gone == len(first.terms):
            yield from [None] * len(self.paths)
            return
        pricer = self.analysis.valuation.pricer
        mix = tuple(pricer.mix.tolist()) if isinstance(pricer, GroupedPricer) else ()
        announced = int(np.sum(first.notices <= day.toordinal()))
        curve, progress = base_curve(valuer, day, self.horizon.base), self._progress(day)
        valuers: dict[float, Valuer] = {}
        for path in self.paths:
            scenario = path.scenario
            if scenario.vol not in valuers:
                moved = replace(scenario, vol=scenario.vol * progress).valuer(valuer).later(curve)
                valuers = {scenario.vol: moved if final else _quicker(moved)}
            shares = path.shares[: max(announced, gone, len(first.known))]
            schedule = first.carried(day, settlement, shares)
            decided = tuple(path.decided[: len(shares) - len(first.known)])
            schedule = replace(schedule, pool=replace(schedule.pool, decided=decided, mix=mix))
            yield (
                valuers[scenario.vol]
                .of_schedule(schedule)
                .shifted(*scenario.shifts(valuer, self.horizon.of_short_rate, progress))
            )

    def decide(self, term: int, notice: date) -> None:
        first = self.analysis.schedule
        if notice <= first.today:  # before the scenario begins
            for path in self.paths:
                path.record(self.analysis.valuation, self.analysis.oas, term)
            return
        day = max(notice, first.settlement)
        for path, valuation in zip(self.paths, self.valuations(day, 0), strict=True):
            if valuation:
                path.record(valuation, self.oas(path, day), term - first.paid_by(day))

    def deposit_rate(self, path: _Path, sale: date) -> float:
        """The annual rate on the scenario's curve from the last payment to the sale, when no bond is left to buy."""
        valuer, day = self.analysis.valuer, date.fromordinal(self.analysis.schedule.payments[-1])
        if day >= sale:
            return 0.0
        shifts = path.scenario.shifts(valuer, self.horizon.of_short_rate, self._progress(day))
        curve = base_curve(valuer, day, self.horizon.base).shifted(*shifts)
        return float(np.expm1(curve.zero_rate(curve.time(sale))))

    def prices_on_payment(self, term: int) -> list[float | None]:
        """On each path, the dirty price at which this term's cash buys more of the bond, if it does."""
        day = date.fromordinal(self.analysis.schedule.payments[term])
        if self.horizon.reinvestment is not None:
            return [None] * len(self.paths)
        found = zip(self.paths, self.valuations(day, 0), strict=True)
        return [valuation.dirty(self.oas(path, day)) if valuation else None for path, valuation in found]
