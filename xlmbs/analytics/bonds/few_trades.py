"""The few trades that remove most of a book's variance over a set of moves."""

from datetime import date

import numpy as np

from xlmbs.analytics.bonds.buckets import BUCKET_YEARS
from xlmbs.analytics.bonds.market_moves import Moves
from xlmbs.core.arrays import BP, Array

RIDGE = 0.01  # This share of each trade's own variance counts against it, so trades that cancel do not pay.
MAX_GROSS = 1.5  # The sum of the trades' risks is at most this many times that of the holdings'.
LEAST_GAIN = 0.002  # A further trade must remove this share of the variance.
BEAM = 40  # The best sets of one size, from which those of the next are made.


def stylised_moves(today: date, days: int, count: int = 250) -> Moves:
    """Returns seeded normal moves, for when there is no history.

    In a day each rate moves by 5bp and sigma by 0.5bp. The two-year and ten-year rates have a correlation of 0.8.
    """
    years = BUCKET_YEARS
    correlation = np.exp(-0.14 * np.abs(np.log(years[:, None] / years)))
    draws = np.random.RandomState(0).standard_normal((count, len(years) + 1)) * BP * np.sqrt(days)
    shifts = 5 * draws[:, 1:] @ np.linalg.cholesky(correlation).T
    return Moves((today,) * count, (today,) * count, years, shifts, 0.5 * draws[:, 0])


def few_trades(book: Array, nominal: float, trades: Array, is_option: Array, most: int) -> dict[int, float]:
    """Returns the notional of each chosen trade by its row, the riskiest first.

    `book` has the gains by holding and move, and `nominal` is the holdings' gross nominal. `trades` has the gains by
    trade and move, for a notional of 1. No option is sold against another, and of several trades none
    is larger than that nominal.
    """
    gains, gross, risks = (
        book.sum(axis=0) - book.mean(axis=1).sum(),
        book.std(axis=1).sum(),
        trades.std(axis=1) + 1e-300,
    )
    scaled = (trades - trades.mean(axis=1, keepdims=True)) / risks[:, None]
    between = scaled @ scaled.T / len(gains) + RIDGE * np.eye(len(trades))
    with_book = scaled @ gains / len(gains)

    def fitted(chosen: frozenset[int]) -> tuple[float, list[int], Array]:
        """Returns the variance that these trades remove, their rows, and the risk to take in each."""
        rows = sorted(chosen)
        among, own = between[np.ix_(rows, rows)], with_book[rows]
        sizes = -np.linalg.solve(among, own)
        largest = np.abs(sizes / risks[rows]).max() if len(rows) > 1 else 0.0
        sizes /= max(np.abs(sizes).sum() / gross / MAX_GROSS, largest / nominal, 1.0)
        is_spread = len(set(np.sign(sizes[is_option[rows] > 0]))) > 1
        return -np.inf if is_spread else float(-2 * own @ sizes - sizes @ among @ sizes), rows, sizes

    best: tuple[float, list[int], Array] = 0.0, [], np.zeros(0)
    beam = [best]
    for size in range(1, min(most, len(trades)) + 1):
        larger = {
            frozenset([*rows, row]) for _, rows, _ in beam for row in range(len(trades)) if row not in rows
        }
        beam = sorted(map(fitted, larger), key=lambda each: (-each[0], each[1]))[:BEAM]
        if beam[0][0] > best[0] + (size - len(best[1])) * LEAST_GAIN * gains.var():
            best = beam[0]
    _, rows, sizes = best
    return {rows[at]: float(sizes[at] / risks[rows[at]]) for at in np.argsort(-np.abs(sizes))}
