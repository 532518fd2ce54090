"""A bond's settlement price at a spread, and the spread that gives a price. Prices are per 100."""

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import cast

import numpy as np

from xlmbs.analytics.bonds.vol_shifts import VolShifts, vol_shifts, with_sigma_shifted
from xlmbs.core.arrays import BP, floats
from xlmbs.core.errors import InvalidInput, NoSolution
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import KeyedByFields, remembered
from xlmbs.core.roots import OutOfRange, solve_decreasing
from xlmbs.engines.catalogue import option_premiums, prepare
from xlmbs.engines.closed_forms.fixed_speed import FixedPricer
from xlmbs.engines.closed_forms.floating_leg import LegPricer
from xlmbs.engines.pricer import Pricer, PricerFactory, RoughPricer, Settings, SlopedPricer, Slopes
from xlmbs.market.calendars import SPOT_LAG
from xlmbs.market.curve import Curve, Shift
from xlmbs.market.fixings import NO_FIXINGS
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.products.bond import Bond
from xlmbs.products.hedge import Hedge, Product
from xlmbs.products.schedule import Schedule, resolve
from xlmbs.rates.model import RateModel, Rescalable, ShortRateModel

SPREADS = (-1000 * BP, 5000 * BP)
MAX_VARIANTS = 5  # as each may hold its own simulated paths
PRICE_TOLERANCE = 1e-9  # relative: 1e-7 points
ROUGH_TOLERANCE = 1e-4

# Calls on one date share each bond's schedule, and with it whatever is remembered under the schedule.
_bond_schedule = remembered(4096)(resolve)
_hedge_schedule = remembered(1024)(Hedge.schedule)
_with_known = remembered(1024)(Schedule.with_known)
_discount = remembered(128)(Curve.discount)  # Bonds share their settlement, and often their payment dates.


def schedule_on(held: Product, curve: Curve, settlement_days: int) -> Schedule:
    """Returns the schedule of a bond or hedge on a curve's date. All that is valued on a curve comes this way."""
    curve.require_currency(held.currency)
    if isinstance(held, Hedge):
        return _hedge_schedule(held, curve)
    return _bond_schedule(
        held, curve.date, settlement_days, curve.fixings if held.terms.floating else NO_FIXINGS
    )


@dataclass(frozen=True, eq=False)
class Valuer(KeyedByFields):
    """The models and conventions that the bonds of one call share."""

    model: RateModel
    prepayment: PrepaymentModel
    settings: Settings = Settings()
    settlement_days: int = SPOT_LAG
    overrides: tuple[float, ...] = ()  # the shares prepaid in the next terms
    is_default_prepayment: bool = False  # The user left the prepayment model blank.
    _variants: dict[Hashable, "Valuer"] = field(default_factory=dict, init=False, compare=False)

    @lazy
    def factory(self) -> PricerFactory:
        return prepare(self.model, self.prepayment, self.settings)

    def schedule(self, bond: Product) -> Schedule:
        schedule = schedule_on(bond, self.model.curve, self.settlement_days)
        return (
            _with_known(schedule, self.overrides) if self.overrides and isinstance(bond, Bond) else schedule
        )

    def value(self, bond: Product) -> "Valuation":
        return self.of_schedule(self.schedule(bond))

    def of_schedule(self, schedule: Schedule) -> "Valuation":
        curve = self.model.curve
        if schedule.leg:
            pricer = LegPricer(partial(option_premiums, self.settings), self.model, schedule, schedule.leg)
            return Valuation(self, curve, pricer.projected, pricer)
        if not schedule.callable:
            return Valuation(
                self, curve, schedule, FixedPricer(curve, schedule, np.zeros(len(schedule.terms)))
            )
        return Valuation(self, curve, schedule, self.factory(schedule))

    def with_model(self, model: RateModel) -> "Valuer":
        return replace(self, model=model)

    def with_speed(self, speed: float) -> "Valuer":
        return replace(self, settings=replace(self.settings, speed=speed))

    def with_vol_shift(self, size: float) -> "Valuer":
        return self.shared(("vol", size), lambda: self.with_model(self.vols.shifted(size)))

    def with_sigma_shift(self, size: float) -> "Valuer":
        return self.shared(("sigma", size), lambda: self.with_model(with_sigma_shifted(self.model, size)))

    def shared(self, key: Hashable, make: Callable[[], "Valuer"]) -> "Valuer":
        """A variant that each bond of the call needs, made once so that they share its lattices or paths."""
        if key in self._variants:
            return self._variants[key]
        return self._variants.setdefault(key, make()) if len(self._variants) < MAX_VARIANTS else make()

    def later(self, curve: Curve) -> "Valuer":
        """On a later date's curve."""
        model = self.model
        return self.with_model(
            model.rolled(curve) if isinstance(model, Rescalable) else model.with_curve(curve)
        )

    @lazy
    def vols(self) -> VolShifts:
        return vol_shifts(self.model, self.settings)

    @property
    def short_rate(self) -> ShortRateModel:
        if not isinstance(self.model, ShortRateModel):
            raise InvalidInput(
                f"a move of the short rate needs a Hull-White, factor HJM or Gaussian Cheyette model, "
                f"not {self.model.name}; shift the curve instead"
            )
        return self.model


@dataclass(frozen=True, eq=False)
class Valuation(KeyedByFields):
    """A schedule that is ready to be priced at any spread, on a curve that may be a shifted one."""

    source: object  # What made the pricer of this curve and schedule: a `Valuer`, or else the pricer itself.
    curve: Curve
    schedule: Schedule
    pricer: Pricer = field(compare=False)

    @property
    def accrued(self) -> float:
        return 100 * self.schedule.accrued

    def at_settlement(self, value: float, oas: float) -> float:
        """Today's value per unit, carried forward at the curve plus OAS, per 100."""
        time, discount = self._settlement
        return 100 * value * math.exp(oas * time) / discount

    @lazy
    def _settlement(self) -> tuple[float, float]:
        """The time to settlement, and its discount factor."""
        time = self.schedule.settlement_time
        return time, float(_discount(self.curve, time))

    def dirty(self, oas: float) -> float:
        return self.at_settlement(self.pricer.value(oas), oas)

    def slopes(self, oas: float, dirty: float) -> Slopes | None:
        """Those of the price, which is `dirty` at this OAS."""
        found = self.pricer.slopes(oas) if isinstance(self.pricer, SlopedPricer) else None
        if found is None:
            return None
        carried = Slopes(
            floats([self.schedule.settlement_time]),
            floats([-dirty]),
            np.zeros(1),
            lambda edges: np.zeros(len(edges) - 1),
        )
        return Slopes.weighted([found, carried], [self.at_settlement(1.0, oas), 1.0])

    def on_curve(self, curve: Curve) -> "Valuation":
        return Valuation(self.source, curve, self.schedule, self.pricer.on_curve(curve))

    def shifted(self, *shifts: Shift) -> "Valuation":
        return self.on_curve(self.curve.shifted(*shifts))

    def oas(self, dirty: float) -> float:
        flows = self.schedule.amounts * _discount(self.curve, self.schedule.times)
        life = float(flows @ self.schedule.times / flows.sum()) - self.schedule.settlement_time
        start, slope = 30 * BP, -0.7 * life

        def excess(value: Callable[[float], float], oas: float) -> float:
            return math.log(max(self.at_settlement(value(oas), oas), 1e-300) / dirty)

        if issubclass(type(self.pricer), RoughPricer):  # isinstance takes as long as half a price on a grid
            rough = partial(excess, cast(RoughPricer, self.pricer).rough_value)
            with suppress(NoSolution):
                start = solve_decreasing(rough, start, slope, SPREADS, ROUGH_TOLERANCE)
                slope = min((rough(start + BP) - rough(start)) / BP, slope / 100)
        try:
            return solve_decreasing(
                partial(excess, self.pricer.value), start, slope, SPREADS, PRICE_TOLERANCE
            )
        except OutOfRange as error:
            raise NoSolution(
                f"the clean price {dirty - self.accrued:.6g} is unreachable: even an OAS of {error.bound / BP:,.0f}bp "
                f"gives {self.dirty(error.bound) - self.accrued:.6g}"
            ) from None
