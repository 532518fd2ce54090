"""The return to a horizon under a scenario (Rode 5.4).

The bond is walked from notice date to notice date. On each, the model decides that term's prepayment on
the scenario's curve, and the pool is burnt out by it. At the horizon what is left is priced again.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, field, replace
from datetime import date
from functools import partial
from typing import Literal

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.scenarios import Scenario
from xlmbs.analytics.bonds.valuation import Valuation, Valuer
from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import Refusal, require
from xlmbs.engines.notices import NoticedPricer, parts_of
from xlmbs.engines.pricer import GroupedPricer
from xlmbs.market.calendars import add_bank_days
from xlmbs.market.curve import Curve, Shift
from xlmbs.market.tenor import years_between
from xlmbs.products.schedule import CashFlows, Schedule

Base = Literal["unchanged", "forwards", "short_rate"]

PATHS_ON_THE_WAY = 2048  # decisions and reinvestment prices move the return far less than the last price does


@dataclass(frozen=True)
class Horizon:
    end: date  # the trade date of the sale
    base: Base = "unchanged"
    of_short_rate: bool = False
    gradual: bool = False
    reinvestment: float | None = None  # an annual rate, or None for the bond itself

    def progress(self, today: date, day: date) -> float:
        """The share of a scenario's move that has come by `day`."""
        return (
            min(max(years_between(today, day), 0) / years_between(today, self.end), 1.0)
            if self.gradual
            else 1.0
        )


@dataclass(frozen=True)
class Return:
    """Shares of what was invested, not annualised. The four after `total` sum to it."""

    total: float
    interest: float
    repayment: float
    price: float
    reinvestment: float
    prepaid: float  # the share of the debt, compounded over the terms on the way
    end_price: float | None  # clean; None if the bond is gone
    left: float  # of the nominal first bought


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
    """A pool with notices is priced in parts that burn out differently, so it is walked in those parts too."""
    schedule, pricer, parts = analysis.schedule, analysis.valuation.pricer, parts_of(analysis.schedule)
    if parts is None or (deadline := date.fromordinal(schedule.notices[len(schedule.known)])) > horizon.end:
        return _walked(analysis, scenarios, horizon)

    def sizes(scenario: Scenario) -> Array:
        """The notices that are still to come depend on the scenario's price at the deadline."""
        if not isinstance(pricer, NoticedPricer):
            return floats([parts.weight, 0.0, 1 - parts.weight])
        share = horizon.progress(schedule.today, deadline) * (deadline > schedule.today)
        curve = analysis.valuation.curve.shifted(
            *scenario.shifts(analysis.valuer, horizon.of_short_rate, share)
        )
        return pricer.on_curve(curve).mixture(analysis.oas + scenario.spread * share).shares

    valuations = map(analysis.valuer.of_schedule, parts[1:])
    wholes = [replace(analysis, valuation=each, dirty=each.dirty(analysis.oas)) for each in valuations]
    by_part = zip(*(_walked(whole, scenarios, horizon) for whole in wholes), strict=True)
    return [
        _together(analysis, sizes(scenario), wholes, each)
        for scenario, each in zip(scenarios, by_part, strict=True)
    ]


def _together(whole: Analysis, sizes: Array, parts: Sequence[Analysis], returns: Sequence[Return]) -> Return:
    dirty, prepaid = floats([part.dirty for part in parts]), floats([each.prepaid for each in returns])
    total, interest, _, _, rest = (sizes * dirty / whole.dirty) @ [astuple(each)[:5] for each in returns]
    total += sizes @ dirty / whole.dirty - 1
    left = sizes * floats([each.left for each in returns])
    end_price = float(left @ [each.end_price or 0.0 for each in returns] / left.sum()) if left.any() else None
    price = left.sum() * ((end_price or 0.0) - whole.clean) / whole.dirty
    return Return(
        total,
        interest,
        total - interest - price - rest,
        price,
        rest,
        float(sizes @ prepaid),
        end_price,
        left.sum(),
    )


def _walked(analysis: Analysis, scenarios: Sequence[Scenario], horizon: Horizon) -> list[Return]:
    schedule = analysis.schedule
    end = add_bank_days(horizon.end, 0, "DKK")
    require(
        end > schedule.today, f"the horizon {horizon.end} must lie after the curve's date {schedule.today}"
    )
    sale = schedule.settles(end, analysis.valuer.settlement_days)
    paid = schedule.paid_by(sale)
    walk = _Walk(analysis, horizon, end, [_Path(scenario, schedule.known.tolist()) for scenario in scenarios])
    for term in range(len(schedule.known), len(schedule.terms)) if schedule.callable else ():
        notice = date.fromordinal(min(schedule.notices[term], schedule.terms[term] - 1))
        if term >= paid and notice > end:
            break
        walk.decide(term, notice)
    prices = [walk.prices_on_payment(term) for term in range(paid)]
    returns = []
    sales = walk.valuations(end, sale, final=True)
    for number, (path, sold) in enumerate(zip(walk.paths, sales, strict=True)):
        realised, shares = walk.realised(path, end), [*path.shares, *[0.0] * paid][:paid]
        dirty, accrued = (sold.dirty(walk.oas(path, end)), sold.accrued) if sold else (0.0, 0.0)
        nominal, cash = 100.0, 0.0
        for term, share in enumerate(shares):  # a term's cash buys the bond at its price, if it has one
            left = schedule.balances[term] / schedule.opening_balances[term] * (1 - share)
            received = nominal * (realised.interest[term] + schedule.funded * (1 - left))
            nominal *= left
            if price := prices[term][number]:
                nominal += 100 * received / price
            else:
                cash += received * walk.deposit(path, date.fromordinal(schedule.payments[term]), sale)
        flows, prepaid = realised.paid_until(sale, shares), 1 - math.prod(1 - share for share in shares)
        returns.append(_split(analysis, flows, cash + nominal * dirty / 100, dirty, accrued, prepaid))
    return returns


def _split(
    analysis: Analysis, flows: CashFlows, worth: float, dirty: float, accrued: float, prepaid: float
) -> Return:
    """The parts are those of the nominal first bought; what reinvesting adds is the rest."""
    clean = analysis.clean - analysis.unexplained
    interest = 100 * float(flows.interest.sum()) + flows.left * accrued - analysis.valuation.accrued
    repaid = float(flows.principal.sum())
    points = [interest, repaid * (100 - clean), (1 - repaid) * (dirty - accrued - clean)]
    gain = worth + analysis.unexplained - analysis.dirty
    interest, repayment, price, rest, total = floats([*points, gain - sum(points), gain]) / analysis.invested
    return Return(
        total, interest, repayment, price, rest, prepaid, dirty - accrued if dirty else None, flows.left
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
    _bases: dict[date, Curve] = field(default_factory=dict)

    def _progress(self, day: date) -> float:
        return replace(self.horizon, end=self.end).progress(self.analysis.schedule.today, day)

    def oas(self, path: _Path, day: date) -> float:
        return self.analysis.oas + path.scenario.spread * self._progress(day)

    def _base(self, day: date) -> Curve:
        if day not in self._bases:
            self._bases[day] = base_curve(self.analysis.valuer, day, self.horizon.base)
        return self._bases[day]

    def _shifts(self, path: _Path, day: date) -> tuple[Shift, ...]:
        return path.scenario.shifts(self.analysis.valuer, self.horizon.of_short_rate, self._progress(day))

    def _curve(self, path: _Path, day: date) -> Curve:
        return self._base(day).shifted(*self._shifts(path, day))

    def realised(self, path: _Path, day: date) -> Schedule:
        """Today's schedule, with the floating rates that the path sets before `day`."""
        return self.analysis.schedule.set_before(day, partial(self._curve, path))

    def valuations(self, day: date, settlement: date, final: bool = False) -> Iterator[Valuation | None]:
        """The bond on a later day on each path, or None once it has matured."""
        first, valuer = self.analysis.schedule, self.analysis.valuer
        gone = first.paid_by(settlement)
        if gone == len(first.terms):
            yield from [None] * len(self.paths)
            return
        pricer = self.analysis.valuation.pricer
        mix = tuple(pricer.mix.tolist()) if isinstance(pricer, GroupedPricer) else ()
        announced = int(np.sum(first.notices <= day.toordinal()))
        curve, progress = self._base(day), self._progress(day)
        valuers: dict[tuple[float, float], Valuer] = {}
        for path in self.paths:
            scenario = path.scenario
            vols = scenario.vol * progress, scenario.sigma * progress
            if vols not in valuers:
                moved = replace(scenario, vol=vols[0], sigma=vols[1]).valuer(valuer).later(curve)
                valuers = {vols: moved if final else _quicker(moved)}
            shares = path.shares[: max(announced, gone, len(first.known))]
            schedule = self.realised(path, day).carried(day, settlement, shares)
            decided = tuple(path.decided[: len(shares) - len(first.known)])
            schedule = replace(schedule, pool=replace(schedule.pool, decided=decided, mix=mix))
            yield valuers[vols].of_schedule(schedule).shifted(*self._shifts(path, day))

    def decide(self, term: int, notice: date) -> None:
        first = self.analysis.schedule
        if notice <= first.today:  # before the scenario begins
            for path in self.paths:
                path.record(self.analysis.valuation, self.analysis.oas, term)
            return
        day = max(notice, first.settlement)
        for path, valuation in zip(self.paths, self.valuations(day, day), strict=True):
            if valuation:
                path.record(valuation, self.oas(path, day), term - first.paid_by(day))

    def deposit(self, path: _Path, day: date, sale: date) -> float:
        """What cash that buys no bond grows to: at the rate given, or on the scenario's curve."""
        if self.horizon.reinvestment is not None:
            return float((1 + self.horizon.reinvestment) ** years_between(day, sale))
        return 1 / float(self._curve(path, day).discount(years_between(day, sale))) if day < sale else 1.0

    def prices_on_payment(self, term: int) -> list[float | None]:
        """On each path, the dirty price at which this term's cash buys more of the bond, if it does."""
        day = date.fromordinal(self.analysis.schedule.payments[term])
        if self.horizon.reinvestment is not None or not self.analysis.schedule.funded:
            return [None] * len(self.paths)
        found = zip(self.paths, self.valuations(day, day), strict=True)
        return [valuation.dirty(self.oas(path, day)) if valuation else None for path, valuation in found]
