"""Historical simulation: every move is estimated from a few prices, and those that could be the worst are priced."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis, in_parallel
from xlmbs.analytics.bonds.buckets import BUCKETS, SMALL_BUMP, buckets_on
from xlmbs.analytics.bonds.market_moves import Moves, SpreadMoves, Spreads
from xlmbs.analytics.bonds.scenarios import Scenario
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.core.arrays import BP, Array, Integers, floats
from xlmbs.core.errors import located
from xlmbs.core.memory import remembered
from xlmbs.core.threads import parallel_map
from xlmbs.market.curve import Curve
from xlmbs.products.schedule import Schedule

WIDE = 100 * BP  # Where rates move by more than this, the estimates rest on two more prices.
LEAST_PRICED = 6  # The estimates' error is judged from at least this many moves.
SAFETY = (
    2.5  # For its size, an estimate is taken to be wrong by at most this many times the worst error seen.
)

_BUCKET_YEARS = floats([tenor.years for tenor in BUCKETS])


@dataclass(frozen=True, eq=False)
class Exposure:
    """A holding's estimated gain in each move, in money, and what it takes to price a move in full.

    It holds no lattice or paths, so a large book's can all be remembered.
    """

    name: str
    nominal: float
    estimates: Array
    spreads: SpreadMoves
    schedule: Schedule | None = None  # Cash has none.
    oas: float = 0.0
    price: float = 0.0  # The dirty price of the schedule at that OAS.

    @property
    def size(self) -> int:
        """The room that it takes among remembered results. Its estimates count, as in other rows of numbers."""
        return len(self.estimates)


def exposure(moves: Moves, spreads: Spreads, analysis: Analysis, nominal: float) -> Exposure:
    own, (valuation, rest) = spreads.of(analysis.bond), analysis.with_notices_given
    estimates = _estimates(analysis, moves, own.changes) * nominal / 100
    return Exposure(
        str(analysis.bond), nominal, estimates, own, valuation.schedule, analysis.oas, analysis.dirty - rest
    )


@remembered(128)  # A benchmark and the book often hold the same bonds.
def _estimates(analysis: Analysis, moves: Moves, spreads: Array) -> Array:
    """Returns each move's gain in points.

    The buckets give the part that is linear in the rates. The rest is a polynomial through a few prices, in the move's
    level x, its spread s and its sigma v, each as a share of the largest.
    """
    curve, shifts = analysis.valuation.curve, moves.at(_BUCKET_YEARS)
    bpv = buckets_on(curve, BUCKETS, "zero", SMALL_BUMP).bpv(analysis, is_rough=True)
    reach, spread, sigma = (float(np.abs(each).max()) for each in (shifts, spreads, moves.sigmas))
    has_options = analysis.schedule.callable or analysis.schedule.leg
    points = [(x, 0.0, 0.0) for x in ((-1, -0.5, 0.5, 1) if reach > WIDE else (-0.5, 0.5))]
    powers = [(power, 0, 0) for power in range(2, 2 + len(points))]
    if spread:
        points += [(x, s, 0) for x in (-0.5, 0, 0.5) for s in (-1, 1)]
        powers += [(x, s, 0) for x in (0, 1, 2) for s in (1, 2)]
    if sigma and has_options:
        points += [(-0.5, 0, 1), (0, 0, 1), (0.5, 0, 1), *[(0, -1, 1)] * bool(spread)]
        powers += [(0, 0, 1), (1, 0, 1), (2, 0, 1), *[(0, 1, 1)] * bool(spread)]
    reach, (valuation, rest) = max(reach, BP), analysis.with_notices_given
    valuations, found = {}, []
    for x, s, v in points:
        if (x, v) not in valuations:
            moved = (
                analysis.valuer.with_sigma_shift(sigma).of_schedule(valuation.schedule) if v else valuation
            )
            valuations[x, v] = moved.on_curve(in_parallel(curve, x * reach))
        price = valuations[x, v].dirty(analysis.oas + s * spread) + rest
        found.append(price - analysis.dirty + 100 * bpv.sum() * x * reach)

    def terms(at: Array) -> Array:
        return np.prod(at[:, None, :] ** np.array(powers), axis=2)

    sizes = shifts @ _weights(analysis, bpv) / reach, spreads / (spread or 1), moves.sigmas / (sigma or 1)
    return -100 * shifts @ bpv + terms(np.column_stack(sizes)) @ np.linalg.solve(terms(floats(points)), found)


def _weights(analysis: Analysis, bpv: Array) -> Array:
    """Returns the buckets' weights in the rate on which the price bends.

    A callable bends on the rate that its borrowers' option is on, whose buckets are those of the scheduled payments
    less the bond's own. Where the buckets nearly cancel, as a floater's may, only their sizes count.
    """
    schedule = analysis.schedule
    if schedule.callable:
        times = schedule.times
        risks = (
            times
            * schedule.amounts
            * analysis.valuation.curve.discount(times)
            * np.exp(-analysis.oas * times)
        )
        bpv = floats([risks @ np.interp(times, _BUCKET_YEARS, peak) for peak in np.eye(len(bpv))]) - bpv
    weights = bpv if abs(bpv.sum()) > 0.3 * np.abs(bpv).sum() else np.abs(bpv) + 1e-12
    return weights / weights.sum()


@remembered(2)
def _moved_market(valuer: Valuer, scenario: Scenario) -> tuple[Valuer, Curve]:
    """One pair for all the holdings, so that they share its lattices or paths."""
    return scenario.valuer(valuer), valuer.model.curve.shifted(*scenario.shifts(valuer, False))


@remembered(20_000)
def _moved_price(valuer: Valuer, scenario: Scenario, schedule: Schedule, oas: float) -> float:
    moved, curve = _moved_market(valuer, scenario)
    return moved.of_schedule(schedule).on_curve(curve).dirty(oas)


def gain_in(valuer: Valuer, scenario: Scenario, move: int, held: Exposure) -> float:
    """Returns the holding's gain in money, priced in full, with its own change of spread in that move."""
    if held.schedule is None:
        return 0.0
    with located(f"{held.name}, the move of {scenario.name}"):
        price = _moved_price(valuer, scenario, held.schedule, held.oas + float(held.spreads.changes[move]))
    return (price - held.price) * held.nominal / 100


def tail_size(moves: int, confidence: float) -> int:
    """Rounding comes first, as 500 x (1 - 0.99) is just above 5 in binary."""
    return max(math.ceil(round(moves * (1 - confidence), 9)), 1)


class Tail(NamedTuple):
    """`worst` lists the moves of the tail, the worst first, and `losses` has each holding's loss in them."""

    worst: Integers
    losses: Array
    gains: Array  # The whole's gain in every move: exact where it was priced, and else estimated.
    priced: int

    @property
    def var(self) -> float:
        return float(self.losses[-1].sum())

    @property
    def shortfall(self) -> float:
        return float(self.losses.mean(axis=0).sum())


def tail_of(
    valuer: Valuer,
    moves: Moves,
    held: Sequence[Exposure],
    weights: Array,
    count: int,
    prices_all: bool = False,
) -> Tail:
    """Returns the `count` worst moves for these multiples of the holdings.

    The worst by their estimates are priced first. Any other follows if the errors seen so far could bring it into
    the tail. Errors grow with a move's size in basis points, whichever way it goes. A basis point of sigma
    counts as three of rates.
    """
    rows = np.flatnonzero(weights).tolist()
    each = floats([weights[row] * held[row].estimates for row in rows]).reshape(len(rows), len(moves))
    spreads = np.max([np.zeros(len(moves)), *(np.abs(held[row].spreads.changes) for row in rows)], axis=0)
    estimates, sizes = (
        each.sum(axis=0),
        np.abs(moves.shifts).max(axis=1) + spreads + 3 * np.abs(moves.sigmas) + BP,
    )
    gains, by_holding = estimates.copy(), {}
    waiting = np.argsort(estimates, kind="stable")[
        : len(moves) if prices_all else max(count + 1, LEAST_PRICED)
    ]
    while len(waiting):
        for move in waiting.tolist():
            by_holding[move] = found = np.zeros(len(held))
            work = partial(gain_in, valuer, moves.scenario(move), move)
            found[rows] = weights[rows] * floats(parallel_map(work, [held[row] for row in rows]))
            gains[move] = found.sum()
        priced = np.array(sorted(by_holding, key=lambda move: (gains[move], move)))
        errors = np.abs(gains - estimates)[priced]
        margins = SAFETY * sizes * np.max(errors / sizes[priced])
        lowest = (
            estimates - margins + 1e-9 * np.abs(each).max(initial=0)
        )  # Rounding alone brings no move into the tail.
        lowest[priced] = np.inf
        waiting = np.argsort(lowest)[: int(lowest.min() < gains[priced[count - 1]])]
    return Tail(priced[:count], -floats([by_holding[move] for move in priced[:count]]), gains, len(priced))


def kupiec(exceptions: int, days: int, confidence: float) -> float:
    """Returns the chance of a count so far from the expected one, either way, by Kupiec's likelihood ratio."""
    pairs = (exceptions, days * (1 - confidence)), (days - exceptions, days * confidence)
    ratio = 2 * sum(seen * math.log(seen / expected) for seen, expected in pairs if seen)
    return math.erfc(math.sqrt(max(ratio, 0.0) / 2))
