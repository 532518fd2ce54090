"""Historical simulation: every move is estimated from a few prices, and those that could be the worst are priced."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis, in_parallel
from xlmbs.analytics.bonds.buckets import BUCKET_YEARS, BUCKETS, SMALL_BUMP, buckets_on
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
LEAST_PRICED = 5  # The estimates' error is judged from at least this many of the worst moves.
POOR, LEAST_IF_POOR = (
    0.2,
    24,
)  # Once an estimate misses by this share of the value at risk, it takes this many.
SAFETY = 1.75  # A move's error may be this many times as surprising as the worst one seen.
DEGREES = (0.03, 0.3, 1.0, 0.1, 0.0)  # The variance of the errors' terms, from the fourth degree down.
NOISES = (0.002, 0.05, 1.0)  # The variance that no other move tells anything of, over that of the polynomial.
RULED_OUT = 3.0  # An amount of noise is ruled out if another's log-likelihood is higher by this.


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
    curve, shifts = analysis.valuation.curve, moves.at(BUCKET_YEARS)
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
        bpv = floats([risks @ np.interp(times, BUCKET_YEARS, peak) for peak in np.eye(len(bpv))]) - bpv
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

    The worst by their estimates are priced first, and the largest move the other way. Any other follows if the
    errors seen so far could bring it into the tail.
    """
    rows = np.flatnonzero(weights).tolist()
    each = floats([weights[row] * held[row].estimates for row in rows]).reshape(len(rows), len(moves))
    estimates, rounding = each.sum(axis=0), 1e-9 * np.abs(each).max(initial=1e-100)
    places = _places(moves, [held[row].spreads.changes for row in rows])
    gains, by_holding = estimates.copy(), {}
    first = len(moves) if prices_all else max(count, LEAST_PRICED)
    waiting = np.argsort(estimates, kind="stable")[:first].tolist()
    waiting = list({*waiting, int(np.argmin(places @ places[waiting[0]]))})
    while waiting:
        for move in waiting:
            by_holding[move] = found = np.zeros(len(held))
            work = partial(gain_in, valuer, moves.scenario(move), move)
            found[rows] = weights[rows] * floats(parallel_map(work, [held[row] for row in rows]))
            gains[move] = found.sum()
        priced = np.array(sorted(by_holding, key=lambda move: (gains[move], move)))
        errors, edge = (gains - estimates)[priced], gains[priced[count - 1]]
        if len(priced) < LEAST_IF_POOR and np.abs(errors).max() > POOR * abs(edge) + rounding:
            edge = np.inf
        lowest = np.full(len(moves), np.inf)
        if len(priced) < len(moves):
            lowest = estimates + _lowest_errors(places, priced, errors) + rounding
            lowest[priced] = np.inf
        suspects = np.argsort(lowest)[: 1 + len(priced) // 50].tolist()
        waiting = [move for move in suspects if lowest[move] < edge]
    return Tail(priced[:count], -floats([by_holding[move] for move in priced[:count]]), gains, len(priced))


def _places(moves: Moves, spreads: Sequence[Array]) -> Array:
    """Returns a point for each move, near those of similar moves and at a distance of about 1 from no move.

    A basis point of sigma counts as three of rates. Rare kinds of move, such as twists, are stretched, because the
    estimates know least about them.
    """
    own = np.unique([np.zeros(len(moves)), *(each for each in spreads if each.any())], axis=0).T
    parts = (
        moves.shifts / math.sqrt(len(moves.tenors)),
        3 * moves.sigmas,
        own / math.sqrt(max(own.shape[1] - 1, 1)),
    )
    directions, sizes, _ = np.linalg.svd(np.column_stack(parts), full_matrices=False)
    return directions * np.sqrt(sizes * len(moves) / max(sizes.sum(), 1e-300))


def _lowest_errors(places: Array, priced: Integers, errors: Array) -> Array:
    """Returns how low each move's error may be, given the `errors` of the `priced` moves.

    A Gaussian process takes the error for an unknown polynomial in the move, mostly quadratic, plus noise. Its
    uncertainty is scaled by its worst miss in predicting each priced move from the others, or by the errors' overall
    size if that is more. Every amount of noise that the errors do not rule out has its say.
    """
    between = np.polyval(DEGREES, places @ places[priced].T)
    own, found = np.polyval(DEGREES, (places**2).sum(axis=1)), []
    for share in NOISES:
        noise = share * own + 1e-6
        inverse = np.linalg.inv(between[priced] + np.diag(noise[priced]))
        loads = inverse @ errors
        overall = math.sqrt(abs(loads @ errors) / len(errors)) + 1e-300
        scale = max(np.max(np.abs(loads) / np.sqrt(np.diag(inverse))), overall)
        variances = np.maximum(own + noise - (between @ inverse * between).sum(axis=1), 0.0)
        log_likelihood = np.linalg.slogdet(inverse)[1] / 2 - len(errors) * math.log(overall)
        found.append((log_likelihood, between @ loads - SAFETY * scale * np.sqrt(variances)))
    best = max(each for each, _ in found)
    return floats(np.min([lowest for each, lowest in found if each > best - RULED_OUT], axis=0))


def kupiec(exceptions: int, days: int, confidence: float) -> float:
    """Returns the chance of a count so far from the expected one, either way, by Kupiec's likelihood ratio."""
    pairs = (exceptions, days * (1 - confidence)), (days - exceptions, days * confidence)
    ratio = 2 * sum(seen * math.log(seen / expected) for seen, expected in pairs if seen)
    return math.erfc(math.sqrt(max(ratio, 0.0) / 2))
