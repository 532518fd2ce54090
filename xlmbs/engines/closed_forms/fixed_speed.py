"""Bonds at a stated speed. Their cash flows are fixed, so every rate model gives the curve's price."""

from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.lazy import lazy
from xlmbs.engines.pricer import PricerFactory, Settings
from xlmbs.market.curve import Curve
from xlmbs.prepayment.speed import SpeedModel
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel


@dataclass(frozen=True, eq=False)
class FixedPricer:
    curve: Curve
    schedule: Schedule
    shares: Array

    @lazy
    def _present_values(self) -> Array:
        return self.schedule.cash_flows(self.shares).total * self.curve.discount(self.schedule.times)

    def value(self, oas: float) -> float:
        return float(self._present_values @ np.exp(-oas * self.schedule.times))

    def standard_error(self, oas: float) -> float:
        return 0.0

    def prepayments(self, oas: float) -> Array:
        return self.shares

    def on_curve(self, curve: Curve) -> "FixedPricer":
        return replace(self, curve=curve)


def prepare(model: RateModel, prepayment: SpeedModel, settings: Settings) -> PricerFactory:
    return lambda schedule: FixedPricer(model.curve, schedule, prepayment.by_term(schedule, settings.speed))
