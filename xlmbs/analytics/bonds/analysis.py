"""A bond at a market price, and its sensitivities at the OAS that the price implies. Points are per 100."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from xlmbs.analytics.bonds.spreads import static_spread
from xlmbs.analytics.bonds.valuation import Valuation, Valuer
from xlmbs.analytics.bonds.vol_shifts import VARIANCE_BUMP, VolShifts
from xlmbs.core.arrays import BP, Array
from xlmbs.core.errors import NoSolution
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import KeyedByFields, remembered
from xlmbs.engines.pricer import Slopes
from xlmbs.market.curve import Curve, Shift
from xlmbs.products.hedge import Product
from xlmbs.products.schedule import CashFlows, Schedule
from xlmbs.products.yields import Yield

SPEED_BUMP = 0.1
SPEEDS = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 20.0)  # between which an implied speed is looked for


@remembered(8)
def in_parallel(curve: Curve, size: float) -> Curve:
    """One object for all the bonds of a call, so that they share what is worked out on it."""
    return curve.shifted(Shift.parallel(size))


def with_decisions_held(valuer: Valuer, valuation: Valuation, oas: float, day: date) -> Valuation | None:
    """The valuation with the model's forecast fixed for the terms whose deadline has passed by `day`; None if none has.

    That forecast stands for the notices that were given, and no later move of the market takes them back.
    """
    schedule = valuation.schedule
    passed = np.count_nonzero(schedule.notices <= day.toordinal())
    if passed <= len(schedule.known) or not schedule.callable:
        return None
    return valuer.of_schedule(schedule.with_known(valuation.pricer.prepayments(oas)[:passed]))


@dataclass(frozen=True)
class Sensitivity:
    """Points lost for 100bp, and the second derivative in the same units."""

    first: float
    second: float


@dataclass(frozen=True, eq=False)
class Analysis(KeyedByFields):
    """Its slow figures are remembered, so that formulas on the same bond, price and models share them."""

    valuer: Valuer
    bond: Product
    valuation: Valuation
    dirty: float
    bump: float = 10 * BP
    given_oas: float = 0.0  # at which `implied_speed` explains the price
    over: Curve | None = None  # the curve over which spreads are quoted, if not the model's

    @property
    def schedule(self) -> Schedule:
        return self.valuation.schedule

    @property
    def clean(self) -> float:
        return self.dirty - self.valuation.accrued

    @property
    def invested(self) -> float:
        """What a return is a share of: the price, or a swap's or swaption's notional."""
        return self.dirty if self.schedule.funded else 100.0

    @lazy
    @remembered(4096)
    def oas(self) -> float:
        return self.valuation.oas(self.dirty) if self.schedule.funded else 0.0

    @lazy
    def unexplained(self) -> float:
        """How far the price given for a swap or swaption is from the model's. No move of the market changes that."""
        return 0.0 if self.schedule.funded else self.dirty - self.valuation.dirty(0.0)

    @lazy
    def with_notices_given(self) -> tuple[Valuation, float]:
        """The valuation to move, and what it lacks of today's price."""
        held = with_decisions_held(self.valuer, self.valuation, self.oas, self.schedule.today)
        return (held, self.dirty - held.dirty(self.oas)) if held else (self.valuation, self.unexplained)

    def moved(self, valuer: Valuer | None = None, curve: Curve | None = None, spread: float = 0.0) -> float:
        """The dirty price at once under another model, on another curve, or at a wider OAS."""
        valuation, rest = self.with_notices_given
        if valuer:
            valuation = valuer.of_schedule(valuation.schedule)
        return (valuation.on_curve(curve) if curve else valuation).dirty(self.oas + spread) + rest

    def on_curve(self, curve: Curve) -> float:
        return self.moved(curve=curve)

    @lazy
    @remembered(1200)  # Each takes about 10 KB, and holds its model.
    def slopes(self) -> Slopes | None:
        """The derivatives of `moved`, if the engine has them."""
        valuation, rest = self.with_notices_given
        return valuation.slopes(self.oas, self.dirty - rest)

    def _central(self, dirty_at: Callable[[float], float]) -> Sensitivity:
        down, up, step = dirty_at(-self.bump), dirty_at(self.bump), 100 * self.bump
        return Sensitivity((down - up) / (2 * step), (down + up - 2 * self.dirty) / step**2)

    @lazy
    @remembered(4096)
    def to_curve(self) -> Sensitivity:
        return self._central(lambda size: self.on_curve(in_parallel(self.valuation.curve, size)))

    @lazy
    @remembered(4096)
    def to_short_rate(self) -> Sensitivity:
        return self._central(
            lambda size: self.on_curve(
                self.valuation.curve.shifted(*self.valuer.short_rate.short_rate_move(size))
            )
        )

    @lazy
    def to_spread(self) -> Sensitivity:
        return self._central(lambda size: self.moved(spread=size))

    def vega(self) -> float:
        bump = self.valuer.vols.bump
        down, up = (self.moved(self.valuer.with_vol_shift(size)) for size in (-bump, bump))
        return (up - down) / (2 * bump / BP)

    def vega_by_expiry(self, vols: VolShifts) -> Array:
        if self.slopes and self.slopes.to_variance:
            return vols.by_expiry(self.slopes.to_variance(vols.edges))

        def slope(period: int) -> float:
            down, up = (
                self.moved(self.valuer.with_model(vols.in_period(period, change)))
                for change in (-VARIANCE_BUMP, VARIANCE_BUMP)
            )
            return (up - down) / (2 * VARIANCE_BUMP)

        return vols.by_expiry([slope(period) for period in range(len(vols.edges) - 1)])

    def theta(self, tomorrow: Curve | None = None) -> float:
        """Trade and settlement both move on one calendar day. Default: the curve keeps its rate for each tenor."""
        schedule, day = self.schedule, timedelta(1)
        fixed = schedule.set_before(schedule.today + day, lambda _: self.valuation.curve)
        later = replace(fixed, today=schedule.today + day, settlement=schedule.settlement + day)
        curve = tomorrow or self.valuation.curve.unchanged_on(later.today)
        valuer = self.valuer.shared(("later", tomorrow), lambda: self.valuer.later(curve))
        return valuer.of_schedule(later).dirty(self.oas) + self.unexplained - self.dirty

    def speed_risk(self) -> float:
        def price(change: float) -> float:
            speed = self.valuer.settings.speed * (1 + change)
            valuer = self.valuer.shared(("speed", speed), lambda: self.valuer.with_speed(speed))
            return valuer.of_schedule(self.schedule).dirty(self.oas)

        return (price(SPEED_BUMP) - price(-SPEED_BUMP)) / 2

    def implied_speed(self) -> float:
        """The lowest that explains the price."""
        from scipy.optimize import brentq

        def excess(speed: float) -> float:
            return self.valuer.with_speed(speed).of_schedule(self.schedule).dirty(self.given_oas) - self.dirty

        gaps = [excess(SPEEDS[0])]
        for low, high in pairwise(SPEEDS):
            gaps.append(excess(high))
            if gaps[-2] * gaps[-1] <= 0:
                return float(brentq(excess, low, high, xtol=1e-7))
        raise NoSolution(
            f"no speed from 0 to {SPEEDS[-1]:g} explains the price at an OAS of {self.given_oas / BP:g}bp: "
            f"they give {self.clean + min(gaps):.2f} to {self.clean + max(gaps):.2f}; set the option oas"
        )

    @lazy
    @remembered(4096)
    def prepayments(self) -> Array:
        return self.valuation.pricer.prepayments(self.oas)

    @lazy
    def expected_flows(self) -> CashFlows:
        return self.schedule.cash_flows(self.prepayments)

    @property
    def _from_settlement(self) -> Array:
        return self.schedule.times - self.schedule.settlement_time

    @lazy
    def scheduled(self) -> Yield:
        return Yield(
            self.schedule.cash_flows(np.zeros(len(self.schedule.terms))),
            self._from_settlement,
            self.dirty / 100,
        )

    @lazy
    def expected(self) -> Yield:
        return Yield(self.expected_flows, self._from_settlement, self.dirty / 100)

    def zero_prepayment_spread(self) -> float:
        factors = self.over.projection if self.over else self.valuation.curve.discount
        return static_spread(self.schedule, self.schedule.amounts, factors, self.dirty)

    def option_value(self) -> float:
        schedule = self.schedule
        factors = self.valuation.curve.discount(schedule.times) * np.exp(-self.oas * schedule.times)
        return self.valuation.at_settlement(float(schedule.amounts @ factors), self.oas) - self.dirty
