"""The realised return between two dates, by source.

Time passes first, on the market of the first date. From there each part of the market is moved by itself, and the
remainder is what the moves add together beyond that.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis, with_decisions_held
from xlmbs.analytics.bonds.horizon import Base, base_curve
from xlmbs.analytics.bonds.valuation import Valuation, Valuer
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.market.calendars import add_bank_days
from xlmbs.market.curve import Curve, Shift
from xlmbs.market.tenor import Tenor
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.products.bond import Bond
from xlmbs.products.dated_facts import Drawn
from xlmbs.products.floating import observed
from xlmbs.products.hedge import Product
from xlmbs.products.known_on import drawings, drawn_by
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

# The mean move of these zero rates is the level's.
LEVEL_TENORS = tuple(Tenor(12 * years) for years in (2, 5, 10, 20, 30))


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
    # A forecast stands for a paid term's prepayment, or for overnight rates, that were not given.
    estimated: bool

    @property
    def points(self) -> list[float]:
        """The total, its sources and the remainder."""
        return [self.total, *astuple(self.sources), self.total - sum(astuple(self.sources))]


@dataclass(frozen=True, eq=False)
class Markets:
    """The models from the first date's to the second's, which all the bonds of a call share."""

    start: Valuer
    end_model: RateModel
    # It differs from the first date's if the refinancing spread moved.
    end_prepayment: PrepaymentModel | None = None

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
    def end_with_news(self) -> Valuer:
        return replace(self.end, prepayment=self.end_prepayment) if self.end_prepayment else self.end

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


def _drawn(start: Analysis, end_bond: Product | None, day: date) -> tuple[Drawn, ...]:
    """The drawings of the first terms, as far as the bond of either date tells them by `day`."""
    if not isinstance(start.bond, Bond):
        return ()
    days = start.valuer.settlement_days
    later = drawings(end_bond, day, days) if isinstance(end_bond, Bond) else {}
    return drawn_by(start.bond, start.schedule.today, days, day, later)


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
    start: Analysis,
    markets: Markets,
    end_price: float | None,
    is_dirty: bool,
    prepaid: Sequence[float],
    end_bond: Product | None = None,
) -> Explained:
    """The points that 100 of a holding made between the two dates, and their sources.

    `prepaid` are the shares that the first terms really prepaid, where the bond's own drawings do not tell. A hedge's
    `end_price` may be left to the model. `end_bond` is the holding as it was known on the second date: its OAS is then
    the one that counts, and what its new facts do to the price is put down to prepayment.
    """
    first, curve = start.schedule, markets.end_model.curve
    settlement = first.settles(curve.date, start.valuer.settlement_days)
    paid = first.paid_by(settlement)
    realised, guessed = _with_real_rates(start, curve)
    drawn = _drawn(start, end_bond, curve.date)
    realised = realised.with_ordinary([each.ordinary for each in drawn[:paid]])
    prepaid = [*prepaid, *(each.prepaid for each in drawn[len(prepaid) :])] if first.callable else ()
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
    aged = markets.unchanged.of_schedule(later)
    still = aged.dirty(start.oas)
    # What was decided before the first date stays decided. `rest` is what fixing that share alone does to the price.
    aged = with_decisions_held(markets.unchanged, aged, start.oas, first.today) or aged
    rest = still - aged.dirty(start.oas) if aged.schedule is not later else 0.0

    def price(valuation: Valuation, oas: float = start.oas) -> float:
        return valuation.dirty(oas) + rest

    end = markets.end.of_schedule(aged.schedule)
    if end_bond:
        own, offset = markets.end_with_news.value(end_bond), 0.0
    else:
        own, offset = (
            markets.end_with_news.of_schedule(aged.schedule) if markets.end_prepayment else end,
            rest,
        )
    dirty = own.dirty(0.0) if end_price is None else end_price + (0.0 if is_dirty else own.accrued)
    sold = replace(start, valuer=markets.end_with_news, valuation=own, dirty=dirty - offset)
    along_forwards = forecast_worth(markets.forwards, on_forwards, afresh=False)
    rolled = forecast_worth(
        markets.unchanged, _with_rates_forecast(start, curve.date, "unchanged"), afresh=True
    )
    moved, opposite, reshaped = (price(aged.on_curve(each)) for each in (*markets.level_moves, curve))
    sources = Sources(
        carry=along_forwards - paid_for,
        roll=rolled - along_forwards,
        level=held.left * (moved - opposite) / 2,
        shape=held.left * (reshaped - moved),
        convexity=held.left * ((moved + opposite) / 2 - still),
        volatility=held.left * (price(markets.new_volatility.of_schedule(aged.schedule)) - still),
        spread=held.left * (price(aged, sold.oas) - still + sold.unexplained) - start.unexplained,
    )
    news = 0.0 if own is end else own.dirty(start.oas) + offset - price(end)
    sources = with_surprise(sources, cash + held.left * (still + news) - rolled)
    return Explained(cash + held.left * dirty - start.dirty, sources, estimated)
