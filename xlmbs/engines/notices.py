"""The notices given so far for the coming term, under any prepayment model and engine.

The term's share is `scale` x the notices plus `weight` x the model's share. So the bond is priced as two parts: one of
size `weight` that follows the model, and the rest, in which the scaled notices are certain.
"""

from dataclasses import replace

from xlmbs.core.arrays import floats
from xlmbs.engines.mixture import Mixture
from xlmbs.engines.pricer import Pricer, PricerFactory
from xlmbs.prepayment.estimates import blend
from xlmbs.products.schedule import Schedule


def parts_of(schedule: Schedule) -> list[tuple[float, Schedule]]:
    """Each with its size. They have no notices left to count."""
    notices, at = schedule.pool.notices, len(schedule.known)
    if notices is None or at >= len(schedule.terms) - 1 or notices.term != schedule.terms[at]:
        return [(1.0, schedule)]
    certain, weight = blend(notices.share, notices.days_left)
    modelled = replace(schedule, pool=replace(schedule.pool, notices=None))
    if weight == 1:
        return [(1.0, modelled)]
    rest = modelled.with_known([*schedule.known, min(certain / (1 - weight), 1.0)])
    return [(weight, modelled), (1 - weight, rest)] if weight else [(1.0, rest)]


def with_notices(factory: PricerFactory, schedule: Schedule) -> Pricer:
    sizes, schedules = zip(*parts_of(schedule), strict=True)
    return Mixture(floats(sizes), tuple(map(factory, schedules))) if len(sizes) > 1 else factory(schedules[0])
