"""A bond as the sum of its debtor groups, each priced by the engine that takes its model.

A prepayment that is given for the whole bond shifts the mix as the groups' models would divide it today. While it is
recent, it burns each group by that group's own part of it. By its term it burns each as the bond's pool factor will, so
that the value jumps neither when it is announced nor when it is paid.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import located, require
from xlmbs.engines.mixture import Mixture
from xlmbs.engines.pricer import PricerFactory, Settings
from xlmbs.prepayment.groups import DebtorModel
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class _Groups:
    shares: Array  # of the debt, before the pool's `prepaid_since`
    factories: tuple[PricerFactory, ...]

    def pricer(self, schedule: Schedule) -> "GroupsPricer":
        pool, given = schedule.pool, floats(schedule.given)
        mix = floats(pool.mix) if pool.mix else self._mix_after(schedule, given)
        decided = floats(pool.decided).reshape(-1, len(mix)).T
        paid = max(len(pool.prepaid_since) - len(given), 0)
        left = mix * np.prod(1 - decided[:, :paid], axis=1)
        as_factor = replace(schedule, pool=replace(pool, recency=0.0))
        pricers = [
            factory(_of_group(as_factor, given, own))
            for factory, own in zip(self.factories, decided, strict=True)
        ]
        if pool.recency and pool.coming_term == len(given) - 1 and 0 < given[-1] < 1:
            before, recent = (
                self._mix_after(schedule, given[:-1]),
                replace(schedule, pool=replace(pool, recency=1.0)),
            )
            shares = np.clip(1 - (1 - given[-1]) * mix / np.maximum(before, _TINY), 0, 1)
            is_paid = len(pool.prepaid_since) >= len(given)
            sizes = (
                np.column_stack([pool.recency * (left if is_paid else before), (1 - pool.recency) * left])
                + _TINY
            )
            left = sizes.sum(axis=1)
            for at, factory in enumerate(self.factories):
                by_own_share = factory(_of_group(recent, np.append(given[:-1], shares[at]), decided[at]))
                pricers[at] = Mixture(sizes[at] / left[at], (by_own_share, pricers[at]))
        return GroupsPricer(left / left.sum() if left.any() else mix, tuple(pricers), mix)

    def _mix_after(self, schedule: Schedule, given: Array) -> Array:
        """The groups' shares after these terms. They lose as their modelled rates say, and the rest evenly."""
        shares = self.shares
        if not given.any():
            return shares
        rates = floats([factory(_decided_today(schedule)).prepayments(0.0)[0] for factory in self.factories])
        for total in given:
            modelled = float(shares @ rates)
            staying = 1 - rates * min(total / max(modelled, _TINY), 1.0)
            shares = shares * staying / (shares @ staying) if shares @ staying > 0 else shares
        return shares


def _decided_today(schedule: Schedule) -> Schedule:
    """With the coming term open again, and its notice date no later than today."""
    notices = np.append(min(schedule.notices[0], schedule.today.toordinal()), schedule.notices[1:])
    return replace(schedule, notices=notices, pool=replace(schedule.pool, prepaid_since=())).with_known([])


def _of_group(schedule: Schedule, given: Array, decided: Array) -> Schedule:
    """The schedule with one group's own shares in place of the whole bond's."""
    pool, totals = schedule.pool, floats(schedule.pool.prepaid_since)
    past, known = np.split(np.append(given, decided), [len(totals)])
    own = replace(
        pool,
        factor=pool.factor * float(np.prod(1 - past)) / max(float(np.prod(1 - totals)), _TINY),
        average_prepayment=pool.average_prepayment + float(np.sum(past - totals)) / max(pool.age_terms, 1),
        prepaid_since=tuple(past.tolist()),
        decided=tuple((share,) for share in decided.tolist()),
        mix=(),
    )
    return replace(schedule, pool=own).with_known(known)


@dataclass(frozen=True, eq=False)
class GroupsPricer(Mixture):
    mix: Array  # `shares` before the decided terms that have been paid

    def by_group(self, oas: float) -> Array:
        return self.by_part(oas)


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
