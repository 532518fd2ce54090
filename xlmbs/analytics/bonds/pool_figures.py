"""Figures of a pool's securities. Yields follow the Bond Market Association; docs/structures.md defines all."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from xlmbs.analytics.bonds.valuation import Valuation
from xlmbs.core.arrays import BP, Array
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.lazy import lazy
from xlmbs.engines.catalogue import simulator
from xlmbs.engines.pricer import Settings
from xlmbs.engines.simulation.pool_flows import Projection, SecurityPricer, at_speed, simulated
from xlmbs.market.curve import Curve, Shift
from xlmbs.prepayment.monthly import MonthlyModel
from xlmbs.prepayment.speed import SpeedModel
from xlmbs.products.pass_through import PassThrough, accrual
from xlmbs.products.schedule import Schedule
from xlmbs.products.tranches import Security
from xlmbs.products.yields import continuous_yield
from xlmbs.rates.model import RateModel

QuoteKind = Literal["clean", "dirty", "yield", "oas"]

_ANY_FIRST = date(2000, 1, 1)  # 30/360 figures are the same in every month
_DUST = 1e-12  # of a security's balance: rounding, not a payment


@dataclass(frozen=True, eq=False)
class Deal:
    """A pool's securities, with what they share. Without a date or a model, it settles on the first of a month."""

    pool: PassThrough
    securities: Sequence[Security]
    prepayment: SpeedModel | MonthlyModel
    model: RateModel | None = None
    settlement: date | None = None
    settings: Settings = Settings()
    bump: float = 10 * BP

    @property
    def dated(self) -> bool:
        return self.model is not None or self.settlement is not None

    @lazy
    def schedule(self) -> Schedule:
        today = self.model.curve.date if self.model else self.settlement or _ANY_FIRST
        return self.pool.schedule(today, self.settlement or today)

    @lazy
    def projection(self) -> Projection:
        if isinstance(self.prepayment, SpeedModel):
            return at_speed(self.schedule, self.securities, self.prepayment)
        if self.model is None:
            raise InvalidInput("model: the monthly prepayment model follows rates, so it needs a rate model")
        return simulated(
            simulator,
            self.schedule,
            self.securities,
            self.pool.gross_coupon,
            self.prepayment,
            self.model,
            self.settings,
        )

    @property
    def curve(self) -> Curve:
        if self.model is None:
            raise InvalidInput("model: an OAS and the effective figures need a rate model")
        return self.model.curve

    @lazy
    def bumped(self) -> list[tuple[Curve, Projection]]:
        curves = (self.curve.shifted(Shift.parallel(size)) for size in (-self.bump, self.bump))
        return [(curve, self.projection.on_curve(curve)) for curve in curves]


@dataclass(frozen=True, eq=False)
class Holding:
    """One security of a deal. Amounts are per 100 of its balance."""

    deal: Deal
    index: int

    @property
    def security(self) -> Security:
        return self.deal.securities[self.index]

    @property
    def balance(self) -> float:
        return self.deal.pool.balance * self.security.size

    @property
    def accrued(self) -> float:
        return 100 * self.security.coupon * accrual(self.deal.schedule.settlement)

    @lazy
    def years(self) -> Array:
        return self.deal.pool.years_to_payments(self.deal.schedule.settlement)

    @lazy
    def payments(self) -> tuple[Array, Array]:
        """Amounts and their 30/360 times, without the months that pay nothing."""
        amounts = 100 * self.deal.projection.flows[self.index, :2].sum(axis=0) / self.security.size
        paying = amounts > 0
        require(paying.any(), "it pays nothing")
        return amounts[paying], self.years[paying]

    @lazy
    def _paydown(self) -> Array:
        """The share of the balance, real or notional, that goes in each month."""
        return -np.diff(self.deal.projection.flows[self.index, 2] / self.security.size, prepend=1.0)

    @property
    def average_life(self) -> float:
        return float(self._paydown @ self.years)

    @property
    def window(self) -> tuple[int, int]:
        months = np.flatnonzero(self._paydown > _DUST) + 1
        return int(months[0]), int(months[-1])

    def valuation(self, curve: Curve, projection: Projection) -> Valuation:
        schedule = replace(self.deal.schedule, accrued=self.accrued / 100)
        pricer = SecurityPricer(curve, schedule.times, projection, self.index, self.security.size)
        return Valuation(pricer, curve, schedule, pricer)


@dataclass(frozen=True, eq=False)
class Priced:
    """A holding at a quote."""

    holding: Holding
    kind: QuoteKind
    quote: float

    @lazy
    def _valuation(self) -> Valuation:
        return self.holding.valuation(self.holding.deal.curve, self.holding.deal.projection)

    @lazy
    def dirty(self) -> float:
        if self.kind == "oas":
            return self._valuation.dirty(self.quote)
        if self.kind == "yield":
            return float(self._present_values.sum())
        return self.quote + (self.holding.accrued if self.kind == "clean" else 0.0)

    @lazy
    def growth(self) -> float:
        """One plus half the bond-equivalent yield."""
        if self.kind == "yield":
            return 1 + self.quote / 2
        amounts, years = self.holding.payments
        require(years[-1] > 0, "it has no yield: by 30/360, all is paid on the day of settlement")
        return math.exp(continuous_yield(amounts, years, self.dirty) / 2)

    @lazy
    def _present_values(self) -> Array:
        amounts, years = self.holding.payments
        return amounts * self.growth ** (-2 * years)

    @property
    def macaulay_duration(self) -> float:
        return float(self._present_values @ self.holding.payments[1]) / self.dirty

    @property
    def cashflow_convexity(self) -> float:
        years = self.holding.payments[1]
        return float(self._present_values @ (years * (years + 0.5))) / self.dirty / self.growth**2

    @lazy
    def oas(self) -> float:
        return self.quote if self.kind == "oas" else self._valuation.oas(self.dirty)

    @lazy
    def _bumped(self) -> list[float]:
        return [self.holding.valuation(*moved).dirty(self.oas) for moved in self.holding.deal.bumped]

    @property
    def bpv(self) -> float:
        down, up = self._bumped
        return (down - up) / (200 * self.holding.deal.bump)

    @property
    def effective_convexity(self) -> float:
        """About the model's own price, as the solver's tolerance would show at a small bump."""
        return (sum(self._bumped) / self._valuation.dirty(self.oas) - 2) / self.holding.deal.bump**2

    @property
    def standard_error(self) -> float:
        return self._valuation.at_settlement(self._valuation.pricer.standard_error(self.oas), self.oas)


UNPRICED_FIGURES: dict[str, Callable[[Holding], float | str]] = {
    "name": lambda h: h.security.name,
    "balance": lambda h: h.balance,
    "coupon": lambda h: h.security.coupon,
    "accrued": lambda h: h.accrued,
    "average_life": lambda h: h.average_life,
    "first_month": lambda h: h.window[0],
    "last_month": lambda h: h.window[1],
}
PRICED_FIGURES: dict[str, Callable[[Priced], float]] = {
    "clean_price": lambda p: p.dirty - p.holding.accrued,
    "dirty_price": lambda p: p.dirty,
    "value": lambda p: p.dirty * p.holding.balance / 100,
    "yield": lambda p: 2 * (p.growth - 1),
    "mortgage_yield": lambda p: 12 * (p.growth ** (1 / 6) - 1),
    "macaulay_duration": lambda p: p.macaulay_duration,
    "modified_duration": lambda p: p.macaulay_duration / p.growth,
    "cashflow_convexity": lambda p: p.cashflow_convexity,
    "oas": lambda p: p.oas / BP,
    "bpv": lambda p: p.bpv,
    "effective_duration": lambda p: 100 * p.bpv / p.dirty,
    "effective_convexity": lambda p: p.effective_convexity,
    "standard_error": lambda p: p.standard_error,
}
NEED_A_MODEL = ("oas", "bpv", "effective_duration", "effective_convexity", "standard_error")
