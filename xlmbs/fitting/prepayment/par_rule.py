"""The par rule over a history: nobody repays at par a bond that is worth less, as they can buy it back.

As in pricing, a bond is above par if it is worth more than it would be were all of it repaid on the coming term.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from typing import TypeVar

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.roots import OutOfRange, solve_decreasing
from xlmbs.core.threads import parallel_map
from xlmbs.engines.catalogue import prepare
from xlmbs.engines.pricer import Pricer, Settings
from xlmbs.fitting.prepayment.features import Features
from xlmbs.market.tenor import DAYS_A_YEAR
from xlmbs.prepayment.boosted import BoostedModel
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.probit import VARIABLES, ProbitModel
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.products.amortisation import term_date, terms_after
from xlmbs.products.schedule import Schedule, settlement_date
from xlmbs.rates.model import RateModel

Fittable = GainModel | ProbitModel | BoostedModel | StantonModel
Result = TypeVar("Result")

NEAR_PAR = 0.06  # in price. Further above it, the loans of all of Stanton's borrowers are worth more than par
ROUNDS = 4


def at_par(features: Features, model: Fittable, rows: Integers) -> Array:
    """The share of those who leave that repay at par; NaN where the history has neither price nor OAS."""
    columns, blank = features.history.columns, np.full(len(features.history), np.nan)
    for pair in (("price", "dirty_price"), ("oas", "spread")):
        require(not set(pair) <= columns.keys(), f"history: keep one of the columns {' and '.join(pair)}")
    prices = columns.get("price", columns.get("dirty_price", blank)) / 100
    spreads = columns.get("oas", columns.get("spread", blank))
    found = np.full(len(rows), np.nan if model.delivery else 1.0)

    def of_row(row: int) -> float:
        with features.of_row(row):
            return _at_par(features, model, row, prices[row], spreads[row])

    if model.delivery:
        told = np.flatnonzero(~(np.isnan(prices[rows]) & np.isnan(spreads[rows])))
        found[told] = parallel_map(of_row, rows[told].tolist())
    return found


def settled(
    features: Features, rows: Integers, start: Fittable, fit: Callable[[Array], tuple[Fittable, Result]]
) -> Result:
    """Fit at each row's `at_par`. That may depend on the model, so the two are found in turn."""
    shares = at_par(features, start, rows)
    for _ in range(ROUNDS):
        model, result = fit(shares)
        before, shares = shares, at_par(features, replace(model, delivery=start.delivery), rows)
        if not np.any(np.abs(shares - before) > 0.01):
            break
    return result


def _at_par(features: Features, model: Fittable, row: int, price: float, oas: float) -> float:
    by_price = not math.isnan(price)
    if by_price and not features.has_terms:
        require("price" in features.history.columns, "dirty_price needs the bond's terms")
        return float(price > 1)
    schedule = features.schedules[row]
    if by_price:
        settled_at, price = _today(features, row, price)
        wait = schedule.times[0]
        discount = (
            float(features.curve(row).discount(wait))
            if features.has_curves
            else math.exp(-schedule.coupon * wait)
        )
        premium = price - discount * (schedule.amounts[0] + schedule.balances[0])
        if not (isinstance(model, StantonModel) and abs(premium) < NEAR_PAR and features.has_curves):
            return float(premium > 0)
    if (rates := features.rate_model(row)) is None:
        if by_price:
            return float(premium > 0)
        raise InvalidInput(
            "an OAS needs Hull-White's kappa and sigma to give a price: give them as options or in curves"
        )
    schedule = replace(schedule, pool=features.pool_on(row))
    pricer = _pricer(rates, _on_the_day(model, features, row), schedule)
    if by_price:
        try:
            oas = solve_decreasing(
                lambda x: pricer.value(x) * math.exp(x * settled_at) - price, 0.0, -3.0, (-0.1, 0.5), 1e-9
            )
        except OutOfRange:
            return float(premium > 0)
    if isinstance(model, StantonModel):  # whose borrowers each look at the value of loans like their own
        leaving = _pricer(rates, replace(model, delivery=False), schedule).prepayments(oas)[0]
        if leaving > 1e-9:
            return min(float(pricer.prepayments(oas)[0] / leaving), 1.0)
    called = (schedule.amounts[0] + schedule.balances[0]) * rates.curve.discount(schedule.times[0])
    return float(pricer.value(oas) > called * math.exp(-oas * schedule.times[0]))


def _today(features: Features, row: int, price: float) -> tuple[float, float]:
    """The years to settlement, and the dirty price discounted from there on the curve."""
    schedule, history = features.schedules[row], features.history
    settlement = min(settlement_date(schedule.today).toordinal(), int(schedule.terms[0]))
    if "price" in history.columns:
        bond = history.pools[history.pool_numbers[row]].bond()
        last = term_date(bond, terms_after(bond, schedule.today - timedelta(1))).toordinal()
        price += schedule.coupon / schedule.frequency * (settlement - last) / (schedule.terms[0] - last)
    time = (settlement - schedule.today.toordinal()) / DAYS_A_YEAR
    return time, price * (float(features.curve(row).discount(time)) if features.has_curves else 1.0)


def _on_the_day(model: Fittable, features: Features, row: int) -> Fittable:
    """With that day's refinancing spread. The published probit stands in for a model of the user's own columns."""
    if isinstance(model, StantonModel):
        return model
    if isinstance(model, GainModel):
        return replace(model, refi=replace(model.refi, today=features.spread(row)))
    if not set(model.free_variables) <= set(VARIABLES):
        model = ProbitModel()
    return replace(model, refinancing=replace(features.refinancing, spread=features.spread(row)))


def _pricer(rates: RateModel, model: Fittable, schedule: Schedule) -> Pricer:
    return prepare(rates, model, Settings(paths=2048))(schedule)
