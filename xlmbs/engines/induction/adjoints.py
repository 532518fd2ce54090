"""A bond's derivatives to the curve and the variance, from one sweep forward after the sweep back.

The sweep forward finds each node's weight: the derivative of today's value to the node's value before the
decision. Two sums on each date then give everything.

- The level is the sum of weight x value. Scaling every factor of the curve from a date's term on scales that date's
  values alike, so the level is the derivative to those factors together.
- The bend is the sum of weight x the value's second derivative in the state. More variance v in the step to a date
  multiplies each later zero bond by exp(-B e - B^2 v / 2), where e is a move of the state with that variance. So it
  adds v / 2 x (the bend - the derivative to each later factor x B^2).
"""

import numpy as np

from xlmbs.core.arrays import Array, decay_integral
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import item
from xlmbs.core.memory import remembered
from xlmbs.engines.pricer import Slopes
from xlmbs.products.schedule import Schedule
from xlmbs.rates.gaussian import GaussianModel
from xlmbs.rates.model import RateModel


@kernel
def level_and_bend(weights: Array, values: Array, count: int, stride: int) -> tuple[float, float]:
    """Over `count` nodes of `stride` columns each. The bend is by differences of fourth order, in cells."""
    level = bend = 0.0
    for at in range(count * stride):
        level += item(weights, at) * item(values, at)
    for at in range(2 * stride, (count - 2) * stride):
        near = item(values, at - stride) + item(values, at + stride)
        far = item(values, at - 2 * stride) + item(values, at + 2 * stride)
        bend += item(weights, at) * (16 * near - far - 30 * item(values, at))
    return level, bend / 12


def lattice_slopes(model: RateModel, schedule: Schedule, levels: Array, bends: Array) -> Slopes:
    """`levels` has a row for the discount curve and one for the projection curve."""
    slopes = -np.diff(levels, append=0.0)
    if not isinstance(model, GaussianModel):
        return Slopes(schedule.times, *slopes)
    ends, payments, to_curves = schedule.notice_times, schedule.times, slopes.sum(axis=0)

    def to_variance(edges: Array) -> Array:
        of_bends, of_slopes = _by_period(model, ends, payments, edges)
        return (of_bends * bends - of_slopes * to_curves).sum(axis=1) / 2

    return Slopes(schedule.times, slopes[0], slopes[1], to_variance)


@remembered(128)
def _by_period(model: GaussianModel, ends: Array, payments: Array, edges: Array) -> tuple[Array, Array]:
    """By period and date: its part v of the variance of the step to the date, and the sum of v B^2 for the term.

    Bonds of one maturity share them.
    """
    decay = model.decays[0]
    cuts = np.union1d(ends, edges[edges < ends[-1]])  # each stretch lies in one step and one period
    steps, variances = ends.searchsorted(cuts[1:]), np.zeros((len(edges) - 1, len(ends)))
    fading = np.exp(-2 * decay * (ends[steps] - cuts[1:]))
    variances[edges.searchsorted(cuts[1:]) - 1, steps] = (
        model.covariance(cuts[:-1], cuts[1:])[:, 0, 0] * fading
    )
    loadings = np.triu(decay_integral(decay, np.maximum(payments - ends[:, None], 0.0)))
    return variances, np.einsum("ps,st->pt", variances, loadings * loadings)
