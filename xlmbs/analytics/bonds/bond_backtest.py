"""Actual changes of a bond's value against those that its key figures predicted (Rode 5.14-5.17).

    predicted = theta x days - oad x 100 dr + oac x (100 dr)^2 / 2

Theta is taken at an unchanged short rate. With a longer yield as the driver, dr is the move of the short
rate that explains that yield's change in the model, beyond its drift at an unchanged short rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.horizon import base_curve
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.core.arrays import BP
from xlmbs.core.errors import located, require
from xlmbs.core.threads import parallel_map
from xlmbs.market.curve import Curve
from xlmbs.products.bond import Bond
from xlmbs.products.floating import observed
from xlmbs.products.known_on import drawn_by, settlement_date
from xlmbs.products.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Observation:
    curve: Curve
    price: float
    prepaid: float | None  # the share prepaid on each term since the last observation; None for the model's


@dataclass(frozen=True)
class Step:
    """Points per 100 held at the step's start, payments included."""

    day: date
    oas: float  # at the start
    rate_change: float
    actual: float
    theta: float
    duration: float
    convexity: float

    @property
    def predicted(self) -> float:
        return self.theta + self.duration + self.convexity


def backtest(
    valuer: Valuer, bond: Bond, observations: Sequence[Observation], driver: float, dirty: bool
) -> list[Step]:
    """`bond` describes the pool at the first observation. `driver` is a zero rate's tenor; 0 is the short rate."""

    def analysed(observation: Observation, schedule: Schedule) -> Analysis:
        on_day = valuer.with_model(valuer.model.with_curve(observation.curve))
        valuation = on_day.of_schedule(schedule)
        return Analysis(on_day, bond, valuation, observation.price + (0.0 if dirty else valuation.accrued))

    with located(str(observations[0].curve.date)):
        schedules = [valuer.with_model(valuer.model.with_curve(observations[0].curve)).schedule(bond)]
    actuals = []
    for before, after in pairwise(observations):
        start, settlement = schedules[-1], settlement_date(after.curve.date, valuer.settlement_days)
        paid = start.paid_by(settlement)
        shares = np.zeros(len(start.terms))
        with located(str(after.curve.date)):
            realised = start.with_rates_known_on(after.curve).set_before(
                after.curve.date, observed([before.curve])
            )
            require(
                not after.prepaid or (paid and start.callable),
                "it has a prepayment, but no term that can be prepaid has passed since the date before",
            )
        gone = len(schedules[0].terms) - len(start.terms)
        stated = drawn_by(bond, schedules[0].today, valuer.settlement_days, after.curve.date)[gone:]
        known = [*start.known, *(each.prepaid for each in stated[len(start.known) :])]
        if after.prepaid is not None:
            shares[:paid] = after.prepaid
        elif paid:
            with located(str(before.curve.date)):
                shares[:paid] = [*known, *analysed(before, start).prepayments[len(known) :]][:paid]
        with located(str(after.curve.date)):
            end = realised.carried(after.curve.date, settlement, [*shares[:paid], *known[paid:]])
        schedules.append(end.afresh())
        flows = realised.paid_until(settlement, shares.tolist())
        first, last = (
            each.price + (0.0 if dirty else 100 * at.accrued) for each, at in ((before, start), (after, end))
        )
        actuals.append(100 * flows.total.sum() + flows.left * last - first)

    def step(number: int) -> Step:
        before, after = observations[number : number + 2]
        with located(str(before.curve.date)):
            analysis = analysed(before, schedules[number])
            days = (schedules[number + 1].settlement - schedules[number].settlement).days
            theta = analysis.theta(
                base_curve(analysis.valuer, before.curve.date + timedelta(1), "short_rate")
            )
            still = base_curve(analysis.valuer, after.curve.date, "short_rate")
            model = analysis.valuer.short_rate
            tenor = driver or model.short_tenor
            response = still.shifted(*model.short_rate_move(BP)).zero_rate(tenor) - still.zero_rate(tenor)
            change = float(BP * (after.curve.zero_rate(tenor) - still.zero_rate(tenor)) / response)
            risk = analysis.to_short_rate
            return Step(
                after.curve.date, analysis.oas, change, actuals[number], theta * days,
                -risk.first * 100 * change, risk.second * (100 * change) ** 2 / 2,
            )  # fmt: skip

    return parallel_map(step, range(len(actuals)))
