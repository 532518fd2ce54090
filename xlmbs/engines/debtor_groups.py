"""A bond as the sum of its debtor groups, each priced by the engine that takes its model.

A prepayment that is known only for the whole bond is divided between the groups as their models would divide
it today. So the mix shifts when the keen borrowers leave, whether by an announcement or on the way to a horizon.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import located, require
from xlmbs.engines.pricer import Pricer, PricerFactory, Settings
from xlmbs.market.curve import Curve
from xlmbs.prepayment.groups import DebtorModel
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class _Groups:
    shares: Array  # of the debt, before the pool's `prepaid_since`
    factories: tuple[PricerFactory, ...]

    def pricer(self, schedule: Schedule, curve: Curve | None = None) -> "GroupsPricer":
        """On the model's own curve, unless another is given."""

        def priced(factory: PricerFactory, own: Schedule) -> Pricer:
            return factory(own).on_curve(curve) if curve else factory(own)

        past = len(schedule.pool.prepaid_since)
        totals, rates = [*schedule.pool.prepaid_since, *schedule.known], np.zeros(len(self.shares))
        if any(totals):
            undecided = _decided_today(schedule)
            rates = floats([priced(factory, undecided).prepayments(0.0)[0] for factory in self.factories])
        divided = _divided(totals, self.shares, rates)
        left = self.shares * np.prod(1 - divided[:, :past], axis=1)
        pricers = tuple(
            priced(factory, _of_group(schedule, own[:past], own[past:]))
            for factory, own in zip(self.factories, divided, strict=True)
        )
        return GroupsPricer(left / left.sum() if left.any() else self.shares, pricers, self, schedule)


def _decided_today(schedule: Schedule) -> Schedule:
    """With the coming term open again, and its notice date no later than today."""
    notices = np.append(min(schedule.notices[0], schedule.today.toordinal()), schedule.notices[1:])
    return replace(schedule, notices=notices, pool=replace(schedule.pool, prepaid_since=())).with_known([])


def _divided(totals: list[float], shares: Array, rates: Array) -> Array:
    """By group and term: in proportion to the modelled `rates`, and evenly for what exceeds them."""
    divided = np.empty((len(shares), len(totals)))
    for term, total in enumerate(totals):
        modelled = float(shares @ rates) / max(shares.sum(), _TINY)
        if total <= modelled:
            divided[:, term] = rates * total / max(modelled, _TINY)
        else:
            divided[:, term] = 1 - (1 - rates) * (1 - total) / (1 - modelled)
        shares = shares * (1 - divided[:, term])
    return divided


def _of_group(schedule: Schedule, past: Array, known: Array) -> Schedule:
    """With one group's prepayments in place of the whole bond's."""
    pool, totals = schedule.pool, floats(schedule.pool.prepaid_since)
    own = replace(
        pool,
        factor=pool.factor * float(np.prod(1 - past)) / max(float(np.prod(1 - totals)), _TINY),
        average_prepayment=pool.average_prepayment + float(np.sum(past - totals)) / max(pool.age_terms, 1),
        prepaid_since=tuple(past.tolist()),
    )
    return replace(schedule, pool=own).with_known(known)


@dataclass(frozen=True, eq=False)
class GroupsPricer:
    shares: Array
    pricers: tuple[Pricer, ...]
    groups: _Groups
    schedule: Schedule

    def value(self, oas: float) -> float:
        return float(self.shares @ [each.value(oas) for each in self.pricers])

    def standard_error(self, oas: float) -> float:
        """An upper bound, and a close one, as the groups are simulated on the same paths."""
        return float(self.shares @ [each.standard_error(oas) for each in self.pricers])

    def prepayments(self, oas: float) -> Array:
        rates = np.array([each.prepayments(oas) for each in self.pricers])
        left = np.cumprod(np.column_stack([self.shares, 1 - rates[:, :-1]]), axis=1)
        return (left * rates).sum(axis=0) / np.maximum(left.sum(axis=0), _TINY)

    def on_curve(self, curve: Curve) -> "GroupsPricer":
        """Who left on the way to a horizon depends on the scenario. Who has really left does not."""
        if self.schedule.pool.in_scenario and self.schedule.pool.prepaid_since:
            return self.groups.pricer(self.schedule, curve)
        return replace(self, pricers=tuple(each.on_curve(curve) for each in self.pricers))


def prepare(
    prepare_group: Callable[[RateModel, PrepaymentModel, Settings], PricerFactory],
    model: RateModel,
    prepayment: DebtorModel,
    settings: Settings,
) -> PricerFactory:
    own = replace(settings, engine=None) if settings.engine == "groups" else settings
    factories = []
    for group in prepayment.groups:
        with located(f"group {group.label}"):
            factories.append(prepare_group(model, group.model, own))
    groups = _Groups(floats([group.share for group in prepayment.groups]), tuple(factories))

    def of_bond(schedule: Schedule) -> GroupsPricer:
        isin = schedule.pool.isin.upper()
        require(
            not (isin and prepayment.isin) or isin == prepayment.isin,
            f"the debtor groups are those of {prepayment.isin}, not of {isin}",
        )
        return groups.pricer(schedule)

    return of_bond
