"""The par rule over a history: nobody repays at par a bond that is worth less, as they can buy it back.

As in pricing, a bond is above par if it is worth more than it would be were all of it repaid on the coming term.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from typing import TypeVar

import numpy as np

from xlmbs.core.arrays import BP, Array, Integers
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.roots import solve_decreasing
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
from xlmbs.products.known_on import settlement_date
from xlmbs.rates.model import RateModel

Fittable = GainModel | ProbitModel | BoostedModel | StantonModel
Result = TypeVar("Result")

# In price. Further from par the OAS cannot tip the balance, nor the loans of some of Stanton's borrowers be below it.
NEAR_PAR, STANTON_NEAR_PAR = 0.006, 0.06
USUAL_OAS = 50 * BP  # from notice to payment, where no rate model tells the bond's own
ROUNDS = 4


def at_par(features: Features, model: Fittable, rows: Integers) -> Array:
    """The share of those who leave that repay at par; NaN where the history has neither price nor OAS."""
    columns, blank = features.history.columns, np.full(len(features.history), np.nan)
    for pair in (("price", "dirty_price"), ("oas", "spread")):
        require(not set(pair) <= columns.keys(), f"history: keep one of the columns {' and '.join(pair)}")
    if not model.delivery:
        return np.ones(len(rows))
    prices = columns.get("price", columns.get("dirty_price", blank)) / 100
    spreads = columns.get("oas", columns.get("spread", blank))
    found = np.full(len(rows), np.nan)

    def of_row(row: int) -> float:
        with features.of_row(row):
            return _at_par(features, model, row, prices[row], spreads[row])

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
    if math.isnan(price):
        if (rates := features.rate_model(row)) is None:
            raise InvalidInput("an OAS needs Hull-White's kappa and sigma: give them as options or in curves")
        return _as_priced(features, model, row, rates, lambda pricer: oas)
    if not features.has_terms:
        require("price" in features.history.columns, "dirty_price needs the bond's terms")
        return float(price > 1)
    schedule, (settles, value) = features.schedules[row], _today(features, row, price)
    wait, called = schedule.times[0], schedule.amounts[0] + schedule.balances[0]
    if not features.has_curves:
        return float(value > called * math.exp(-schedule.coupon * (wait - settles)))
    premium = value - called * float(features.curve(row).discount(wait)) * math.exp(
        -USUAL_OAS * (wait - settles)
    )
    is_near = -NEAR_PAR < premium < (STANTON_NEAR_PAR if isinstance(model, StantonModel) else NEAR_PAR)
    if not is_near or (rates := features.rate_model(row)) is None:
        return float(premium > 0)

    def implied(pricer: Pricer) -> float:
        return solve_decreasing(
            lambda x: float(pricer.value(x) * math.exp(x * settles) - value), 0.0, -3.0, (-0.5, 0.5), 1e-9
        )

    return _as_priced(features, model, row, rates, implied)


def _as_priced(
    features: Features, model: Fittable, row: int, rates: RateModel, oas_of: Callable[[Pricer], float]
) -> float:
    """What the model's own engine lets prepay on the notice date, over what it would without the par rule."""
    model, schedule = (
        _on_the_day(model, features, row, rates),
        replace(features.schedules[row], pool=features.pool_on(row)),
    )
    pricer, unruled = (
        prepare(rates, each, Settings())(schedule) for each in (model, replace(model, delivery=False))
    )
    oas, wait = oas_of(pricer), schedule.times[0]
    if (leaving := unruled.prepayments(oas)[0]) > 1e-9:
        return min(float(pricer.prepayments(oas)[0] / leaving), 1.0)
    called = (schedule.amounts[0] + schedule.balances[0]) * rates.curve.discount(wait) * math.exp(-oas * wait)
    return float(pricer.value(oas) > called)


def _today(features: Features, row: int, price: float) -> tuple[float, float]:
    """The years to settlement, and the dirty price discounted from there on the curve."""
    schedule, history = features.schedules[row], features.history
    settlement = min(settlement_date(schedule.today).toordinal(), int(schedule.terms[0]))
    if "price" in history.columns:
        bond = history.pools[history.pool_numbers[row]].bond()
        last = term_date(bond.terms, terms_after(bond.terms, schedule.today - timedelta(1))).toordinal()
        price += schedule.coupon / schedule.frequency * (settlement - last) / (schedule.terms[0] - last)
    time = (settlement - schedule.today.toordinal()) / DAYS_A_YEAR
    return time, price * (float(features.curve(row).discount(time)) if features.has_curves else 1.0)


def _on_the_day(model: Fittable, features: Features, row: int, rates: RateModel) -> Fittable:
    """With that day's refinancing spread. The published probit stands in for a model of the user's own columns."""
    if isinstance(model, StantonModel):
        return model
    if isinstance(model, GainModel):
        return replace(model, refi=replace(model.refi.under(rates), today=features.spread(row)))
    if not set(model.free_variables) <= set(VARIABLES):
        model = ProbitModel()
    return replace(model, refinancing=replace(features.refinancing, spread=features.spread(row)))
