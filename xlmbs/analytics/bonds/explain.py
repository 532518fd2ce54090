"""The realised return between two dates, by source.

Time passes first, on the market of the first date. From there each part of the market is moved by itself, and the
remainder is what the moves add together beyond that.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.horizon import Base, base_curve
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.market.calendars import add_bank_days
from xlmbs.market.curve import Curve, Shift
from xlmbs.market.tenor import Tenor
from xlmbs.products.bond import Bond
from xlmbs.products.floating import observed
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

LEVEL_TENORS = tuple(
    Tenor(12 * years) for years in (2, 5, 10, 20, 30)
)  # the mean move of these zero rates is the level's


@dataclass(frozen=True)
class Sources:
    """Points per 100 held on the first date."""

    carry: float = 0.0
    roll: float = 0.0
    level: float = 0.0
    shape: float = 0.0
    convexity: float = 0.0
    volatility: float = 0.0
    spread: float = 0.0
    prepayment: float = 0.0


@dataclass(frozen=True)
class Explained:
    total: float
    sources: Sources
    estimated: (
        bool  # A forecast stands for a paid term's prepayment, or for overnight rates, that were not given.
    )

    @property
    def points(self) -> list[float]:
        """The total, its sources and the remainder."""
        return [self.total, *astuple(self.sources), self.total - sum(astuple(self.sources))]


@dataclass(frozen=True, eq=False)
class Markets:
    """The models from the first date's to the second's, which all the bonds of a call share."""

    start: Valuer
    end_model: RateModel

    def __post_init__(self) -> None:
        first, last = self.start.model.curve, self.end_model.curve
        require(
            last.date >= first.date, f"end_model: its date {last.date} is before the start on {first.date}"
        )
        require(last.currency == first.currency, "end_model: its currency is not that of start_model")

    @lazy
    def end(self) -> Valuer:
        return self.start.with_model(self.end_model)

    @lazy
    def forwards(self) -> Valuer:
        day = self.end_model.curve.date
        if day == self.start.model.curve.date:
            return self.unchanged
        return self.start.later(base_curve(self.start, day, "forwards"))

    @lazy
    def unchanged(self) -> Valuer:
        curve = base_curve(self.start, self.end_model.curve.date, "unchanged")
        return self.start.with_model(self.start.model.with_curve(curve))

    @lazy
    def new_volatility(self) -> Valuer:
        return self.start.with_model(self.end_model.with_curve(self.unchanged.model.curve))

    @lazy
    def level_moves(self) -> tuple[Curve, Curve]:
        """The unchanged curve after the move of its level, and after the opposite move."""
        curve = self.unchanged.model.curve
        times = [curve.time(tenor) for tenor in LEVEL_TENORS]
        size = float(np.mean(self.end_model.curve.zero_rate(times) - curve.zero_rate(times)))
        return curve.shifted(Shift.parallel(size)), curve.shifted(Shift.parallel(-size))


def _announced(start: Analysis, day: date) -> tuple[float, ...]:
    """The bond's `next_prepayment`, which counts from its notice date."""
    share = start.bond.facts.next_prepayment if isinstance(start.bond, Bond) else None
    return (share,) if share is not None and start.schedule.notices[0] <= day.toordinal() else ()


def _with_rates_forecast(start: Analysis, day: date, base: Base) -> Schedule:
    """Returns the schedule with the floating rates that the first date's market sets before the day."""
    is_compounded = start.schedule.leg is not None and start.schedule.leg.compounded
    return start.schedule.set_before(
        day, partial(base_curve, start.valuer, base="unchanged" if is_compounded else base)
    )


def _with_real_rates(start: Analysis, curve: Curve) -> tuple[Schedule, bool]:
    """Returns the schedule with the floating rates up to the curve's date, and whether some are only estimates.

    Overnight rates that are not among the fixings come from the first curve, which knows only its own day's.
    """
    known, first = start.schedule.with_rates_known_on(curve), start.valuation.curve
    if known.leg and known.leg.compounded and known.leg.first_missing(curve.date) is not None:
        is_guess = add_bank_days(first.date, 1, first.currency) < curve.date
        return _with_rates_forecast(start, curve.date, "unchanged"), is_guess
    return known.set_before(curve.date, observed([first])), False


def explain(
    start: Analysis, markets: Markets, end_price: float | None, is_dirty: bool, prepaid: Sequence[float]
) -> Explained:
    """`prepaid` are the shares that the first terms really prepaid. A hedge's `end_price` may be left to the model."""
    first, curve = start.schedule, markets.end_model.curve
    settlement = first.settles(curve.date, start.valuer.settlement_days)
    paid = first.paid_by(settlement)
    realised, guessed = _with_real_rates(start, curve)
    prepaid = (prepaid or _announced(start, curve.date)) if first.callable else ()
    announced = max(int(np.count_nonzero(first.notices <= curve.date.toordinal())), paid)
    require(
        len(prepaid) <= announced,
        f"found {len(prepaid)} prepayments, but only {announced} are known by {curve.date}",
    )
    forecast = [*(start.prepayments[:paid].tolist() if paid else []), *first.known[paid:].tolist()]
    actual = [*prepaid, *forecast[len(prepaid) :]]
    on_forwards = _with_rates_forecast(start, curve.date, "forwards")
    held = realised.paid_until(settlement, actual)
    cash, paid_for = 100 * float(held.total.sum()), start.dirty - start.unexplained
    estimated = guessed or (
        first.callable and max(len(prepaid), len(first.known)) < min(paid, len(first.terms) - 1)
    )

    def with_surprise(sources: Sources, size: float) -> Sources:
        """Returns them with the gain from real prepayments, or real fixings, in place of the forecast ones."""
        return (
            replace(sources, shape=sources.shape + size) if first.leg else replace(sources, prepayment=size)
        )

    if paid == len(first.terms):
        carry = 100 * float(on_forwards.paid_until(settlement, forecast).total.sum()) - start.dirty
        return Explained(
            cash - start.dirty, with_surprise(Sources(carry), cash - start.dirty - carry), estimated
        )

    def forecast_worth(valuer: Valuer, schedule: Schedule, afresh: bool) -> float:
        expected, left = (
            schedule.paid_until(settlement, forecast),
            schedule.carried(curve.date, settlement, forecast),
        )
        price = valuer.of_schedule(left.afresh() if afresh else left).dirty(start.oas)
        return 100 * float(expected.total.sum()) + expected.left * price

    later = realised.carried(curve.date, settlement, actual).afresh()
    aged, end = markets.unchanged.of_schedule(later), markets.end.of_schedule(later)
    dirty = end.dirty(0.0) if end_price is None else end_price + (0.0 if is_dirty else end.accrued)
    sold = replace(start, valuer=markets.end, valuation=end, dirty=dirty)
    along_forwards = forecast_worth(markets.forwards, on_forwards, afresh=False)
    rolled = forecast_worth(
        markets.unchanged, _with_rates_forecast(start, curve.date, "unchanged"), afresh=True
    )
    still = aged.dirty(start.oas)
    moved, opposite, reshaped = (
        aged.on_curve(each).dirty(start.oas) for each in (*markets.level_moves, curve)
    )
    sources = Sources(
        carry=along_forwards - paid_for,
        roll=rolled - along_forwards,
        level=held.left * (moved - opposite) / 2,
        shape=held.left * (reshaped - moved),
        convexity=held.left * ((moved + opposite) / 2 - still),
        volatility=held.left * (markets.new_volatility.of_schedule(later).dirty(start.oas) - still),
        spread=held.left * (aged.dirty(sold.oas) - still + sold.unexplained) - start.unexplained,
    )
    sources = with_surprise(sources, cash + held.left * still - rolled)
    return Explained(cash + held.left * dirty - start.dirty, sources, estimated)
