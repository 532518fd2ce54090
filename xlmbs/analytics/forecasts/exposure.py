"""The future value of a netting set of swaps on risk-neutral paths.

On any date the set is a portfolio of zero bonds, but for the floating periods that are running. Each of
those pays today's forward rate plus the move that the six-month rate had made on its path when it began.
"""

from typing import NamedTuple

import numpy as np

from xlmbs.analytics.forecasts.rate_paths import MAX_VALUES
from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import require
from xlmbs.core.threads import parallel_map
from xlmbs.engines.catalogue import simulator
from xlmbs.engines.paths import Request
from xlmbs.engines.simulation.simulators.normals import block_layout
from xlmbs.market.curve import Curve
from xlmbs.market.quotes import FLOATING_MONTHS
from xlmbs.products.netting_set import KNOWN, Flows
from xlmbs.rates.model import RateModel

# A larger set shares this many days of each kind, so that the work hardly grows with its size.
MAX_PAYMENT_DAYS = 360
MAX_FIXING_DAYS = 360
FLOATING_YEARS = FLOATING_MONTHS / 12


class Exposure(NamedTuple):
    """By date."""

    expected_value: Array
    expected_exposure: Array
    negative_exposure: Array
    peak_exposure: Array
    discounted_exposure: Array
    standard_error: Array  # of the expected exposure


class _Running(NamedTuple):
    """The periods on one date whose rate was set on the path."""

    set_on: Integers  # among the simulated dates
    lengths: Array
    waits: Array
    sizes: Array  # notional x growth, discounted on today's curve


def exposure_profile(
    flows: Flows, model: RateModel, days: Integers, confidence: float, paths: int, seed: int
) -> Exposure:
    """`days` are increasing ordinals. A payment on the day itself has been made."""
    count, points = block_layout(paths)
    require(len(days) * count * points <= MAX_VALUES, f"dates x paths may be at most {MAX_VALUES:,}")
    curve = model.curve
    running = (flows.starts > KNOWN) & (days.searchsorted(flows.starts) < days.searchsorted(flows.ends))
    simulated = np.union1d(days, _thinned(flows.starts[running], MAX_FIXING_DAYS))
    times, reported = curve.times(simulated), simulated.searchsorted(days)

    knots = _thinned(
        np.concatenate([flows.starts[flows.starts > KNOWN], flows.ends, flows.fixed_days]), MAX_PAYMENT_DAYS
    )
    maturities = np.maximum(curve.times(np.append(simulated[0], knots)), times[:, None])
    maturities[:, 0] = times
    weights = np.zeros_like(maturities)
    for row in reported:
        weights[row] = _spread_over(maturities[row], *_bonds(flows, curve, simulated[row]))
    periods = [_running(flows, curve, day, simulated) for day in days]
    discounts = curve.discount(times[reported])[:, None]
    draw = simulator(model, Request(times, seed, points, min(len(times), 128), "risk_neutral")).block

    def values_of(number: int) -> tuple[Array, Array]:
        block = draw(number)
        six_months = block.portfolios(times[:, None] + FLOATING_YEARS, np.ones((len(times), 1)))
        moves = -np.log(six_months) / FLOATING_YEARS
        values = block.portfolios(maturities, weights)[reported]
        for at, (set_on, lengths, waits, sizes) in enumerate(periods):
            surprises = np.expm1(lengths[:, None] * moves[set_on])
            values[at] += sizes @ (surprises * np.exp(-np.outer(waits, moves[reported[at]])))
        return values / discounts, np.mean(np.maximum(values, 0.0) * block.deflators[reported], axis=1)

    blocks, discounted = zip(*parallel_map(values_of, range(count)), strict=True)
    values = np.stack(blocks, axis=1)  # by date, block and path
    positive = np.maximum(values, 0.0)
    return Exposure(
        values.mean(axis=(1, 2)),
        positive.mean(axis=(1, 2)),
        np.minimum(values, 0.0).mean(axis=(1, 2)),
        np.quantile(positive, confidence, axis=(1, 2)),
        np.mean(discounted, axis=0),
        positive.mean(axis=2).std(axis=1, ddof=1) / np.sqrt(count),
    )


def _thinned(days: Integers, most: int) -> Integers:
    """The distinct days; if they are too many, the first and last and an even choice between."""
    days = np.unique(days)
    if len(days) <= most:
        return days
    return np.unique(days[days.searchsorted(np.linspace(days[0], days[-1], most))])


def _bonds(flows: Flows, curve: Curve, day: int) -> tuple[Array, Array]:
    """The times and today's values of the zero bonds that stand for all that is paid after the day."""
    ends, ahead = curve.times(flows.ends), flows.starts > day
    repaid = flows.notionals * curve.discount(ends)
    # Until a period begins, what grows at its rate is a bond that ends on that day.
    times = np.concatenate(
        [np.where(ahead, curve.times(flows.starts), ends), ends, curve.times(flows.fixed_days)]
    )
    values = np.concatenate(
        [repaid * flows.growths, -repaid, flows.fixed_amounts * curve.discount(curve.times(flows.fixed_days))]
    )
    unpaid = np.concatenate([flows.ends, flows.ends, flows.fixed_days]) > day
    return times[unpaid], values[unpaid]


def _spread_over(knots: Array, times: Array, values: Array) -> Array:
    """Each value shared between the knots around it, which keeps its sum and its mean time."""
    above = knots.searchsorted(times)
    share = (knots[above] - times) / (knots[above] - knots[above - 1])
    return floats(
        np.bincount(above, values * (1 - share), len(knots))
        + np.bincount(above - 1, values * share, len(knots))
    )


def _running(flows: Flows, curve: Curve, day: int, simulated: Integers) -> _Running:
    now = (flows.starts > KNOWN) & (flows.starts <= day) & (flows.ends > day)
    starts, ends = curve.times(flows.starts[now]), curve.times(flows.ends[now])
    return _Running(
        simulated.searchsorted(flows.starts[now], side="right") - 1,
        ends - starts,
        ends - curve.times(np.array(day)),
        flows.notionals[now] * flows.growths[now] * curve.discount(ends),
    )
