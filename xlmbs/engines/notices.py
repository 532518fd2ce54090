"""The notices given so far for the coming term, under any prepayment model and engine.

The term's share is `scale` x the notices plus `weight` x the model's share. So the bond is priced as two parts: one of
size `weight` that follows the model, and the rest, in which the scaled notices are certain.
"""

from xlmbs.core.arrays import floats
from xlmbs.engines.mixture import Mixture
from xlmbs.engines.pricer import Pricer, PricerFactory
from xlmbs.prepayment.estimates import blend
from xlmbs.products.schedule import Schedule


def with_notices(factory: PricerFactory, schedule: Schedule) -> Pricer:
    notices, at = schedule.pool.notices, len(schedule.known)
    if notices is None or at >= len(schedule.terms) - 1 or notices.term != schedule.terms[at]:
        return factory(schedule)
    certain, weight = blend(notices.share, notices.days_left)
    if weight == 1:
        return factory(schedule)
    rest = factory(schedule.with_known([*schedule.known, min(certain / (1 - weight), 1.0)]))
    return Mixture(floats([weight, 1 - weight]), (factory(schedule), rest)) if weight else rest
