"""The supervisor's shocks to a curve, and the worst periods among past moves."""

from collections.abc import Iterator

import numpy as np

from xlmbs.analytics.bonds.market_moves import Moves
from xlmbs.core.arrays import BP, Array, floats
from xlmbs.market.curve import Curve
from xlmbs.market.tenor import Tenor

# Commission Delegated Regulation (EU) 2024/856: the parallel, short and long shocks of its Annex, in basis points.
SIZES = {"DKK": (200, 250, 150), "EUR": (200, 250, 100)}
SHOCKS = ("parallel up", "parallel down", "steepener", "flattener", "short up", "short down")
TOLERANCE = 1e-5  # The most by which a table's straight lines may miss the log of a discount factor.

_LONGEST = 60  # years


def supervisory_shifts(curve: Curve, years: Array) -> Array:
    """Returns the moves of the zero rates, by shock and tenor. None takes a rate below the floor, or further below."""
    parallel, short, long = BP * floats(SIZES[curve.currency])
    fading = np.exp(-years / 4)
    level, near, far = np.full(len(years), parallel), short * fading, long * (1 - fading)
    shocks = floats([level, -level, 0.9 * far - 0.65 * near, 0.8 * near - 0.6 * far, near, -near])
    floor = np.minimum(-150 + 3 * years, 0) * BP
    return np.maximum(shocks, np.minimum(floor - curve.zero_rate(years), 0))


def supervisory_tenors(curve: Curve) -> list[Tenor]:
    """Returns enough tenors for straight lines between them to follow the shocks, which bend sharply at the floor.

    The tenor with the largest error is added, until none is left: first among whole months, and then among days.
    """
    chosen = {1 / 365: Tenor(days=1), float(_LONGEST): Tenor(12 * _LONGEST)}
    for a_year in (12, 365):
        years = np.arange(1, a_year * _LONGEST) / a_year
        wanted = supervisory_shifts(curve, years)
        while True:
            known = floats(sorted(chosen))
            lines = floats([np.interp(years, known, each) for each in supervisory_shifts(curve, known)])
            errors = np.abs(lines - wanted).max(axis=0) * years
            if errors.max() <= TOLERANCE * (0.8 if a_year == 12 else 1):
                break
            at = int(errors.argmax())
            chosen[years[at]] = Tenor(at + 1) if a_year == 12 else Tenor(days=at + 1)
    return [chosen[years] for years in sorted(chosen)]


def worst_periods(moves: Moves, spreads: Array, count: int) -> Iterator[tuple[str, int]]:
    """Yields the name of each kind of stress with its `count` largest moves, no two of which overlap."""
    short, long = moves.at(floats([2, 10])).T
    kinds = {
        "rates up": long, "rates down": -long, "steeper": long - short, "flatter": short - long,
        "volatility up": moves.sigmas, "spreads wider": spreads, "spreads tighter": -spreads,
    }  # fmt: skip
    starts, ends = np.array(moves.starts), np.array(moves.ends)
    for kind, sizes in kinds.items():
        left = sizes.copy()
        for _ in range(count):
            if left[move := int(left.argmax())] > 1e-12:
                yield kind, move
                left[(starts < ends[move]) & (ends > starts[move])] = 0.0
