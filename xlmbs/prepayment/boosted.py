"""Prepayment by boosted trees (FH 8.17): share = N(level + the sum of one leaf from each tree).

The trees are oblivious, as CatBoost's are: all nodes at one depth ask the same question, so the answers are
the bits of the leaf's number.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import require
from xlmbs.core.jit import inlined, kernel
from xlmbs.prepayment.probit import VARIABLES, term_variables
from xlmbs.prepayment.refinancing import Refinancing
from xlmbs.products.schedule import Schedule

MAX_DEPTH = 8  # so that a leaf's number is one byte
MAX_LEAVES = 8192  # so that the model fits in a cell

Bytes = NDArray[np.uint8]

_ON_PATHS = ("gain", "gain_factor", "pool_factor", "average_prepayment")


@dataclass(frozen=True, eq=False)
class BoostedModel:
    """At depth d, tree t asks whether the variable numbered `questions[t, d]` is above `borders[t, d]`."""

    variables: tuple[str, ...]
    questions: Array
    borders: Array
    leaves: Array
    level: float
    refinancing: Refinancing = Refinancing()
    delivery: bool = True
    marked_issuer: str = "RD"
    held: tuple[tuple[str, float], ...] = ()  # variables that keep one value

    def __post_init__(self) -> None:
        require(
            self.questions.ndim == 2
            and 0 < self.questions.shape[1] <= MAX_DEPTH
            and self.borders.shape == self.questions.shape
            and self.leaves.shape == (len(self.questions), 2 ** self.questions.shape[1])
            and 0 < self.leaves.size <= MAX_LEAVES
            and np.isin(self.questions, np.arange(len(self.variables))).all(),
            "the trees' questions, borders and leaves do not fit each other",
        )

    @property
    def name(self) -> str:
        return "boosted"

    @property
    def free_variables(self) -> tuple[str, ...]:
        return tuple(name for name in self.variables if name not in dict(self.held))

    def holding(self, values: Mapping[str, float]) -> "BoostedModel":
        return replace(self, held=tuple((dict(self.held) | dict(values)).items()))

    def scores(self, variables: Mapping[str, Array]) -> Array:
        self._require_only(variables)
        numbers = self._bits({name: variables[name] for name in self.free_variables} | self._held)
        return self.level + self.leaves[np.arange(len(self.leaves)), numbers].sum(axis=-1)

    def predict(self, variables: Mapping[str, Array]) -> Array:
        from scipy.special import ndtr

        return ndtr(self.scores(variables))

    def gains_along_paths(self, schedule: Schedule) -> Callable[[Array], Array]:
        return self.refinancing.along_paths(schedule.coupon, len(schedule.terms) - 1)

    def along_paths(self, schedule: Schedule, speed: float) -> Callable[[Array], Array]:
        self._require_only(VARIABLES)
        pool, dates = schedule.pool, len(schedule.terms) - 1
        by_date = self._bits(term_variables(schedule, self.marked_issuer) | self._held)
        by_date = np.broadcast_to(by_date, (dates, len(self.leaves))).copy()
        borders, by_band = self._bands()
        factors = pool.factor * schedule.opening_balances
        past = pool.summed_prepayments, pool.age_terms
        trees = by_date, borders, by_band, np.ascontiguousarray(self.leaves), self.level
        return lambda gains: _shares(gains, trees, factors, *past, schedule.known, speed)

    @property
    def _held(self) -> dict[str, Array]:
        return {name: floats([value]) for name, value in self.held}

    def _bits(self, variables: Mapping[str, Array]) -> Bytes:
        """By row and tree, the bits of the leaf's number that these variables settle."""
        bits = np.zeros((max(map(len, variables.values())), len(self.leaves)), dtype=np.uint8)
        for number, name in enumerate(self.variables):
            if name in variables:
                for depth in range(self.questions.shape[1]):
                    above = (variables[name][:, None] > self.borders[:, depth]) & (
                        self.questions[:, depth] == number
                    )
                    bits |= above.astype(np.uint8) << depth
        return bits

    def _bands(self) -> tuple[Array, Bytes]:
        """For each variable that paths change: its borders, and its bits when it is above none, one, two..."""
        numbers = [self.variables.index(name) if name in self.free_variables else -1 for name in _ON_PATHS]
        own = [np.unique(self.borders[self.questions == number]) for number in numbers]
        borders = np.full((len(own), max(map(len, own)) + 1), np.inf)
        for row, each in zip(borders, own, strict=True):
            row[: len(each)] = each
        bits = [
            self._bits({name if number >= 0 else "": row})
            for name, number, row in zip(_ON_PATHS, numbers, borders, strict=True)
        ]
        return borders, np.array(bits)

    def _require_only(self, available: Iterable[str]) -> None:
        missing = [name for name in self.free_variables if name not in available]
        require(
            not missing,
            f"the model uses {', '.join(missing)}, which is not known here; give it by PREPAY_HOLD",
        )


@inlined
def _band(borders: Array, variable: int, value: float) -> int:
    count = 0
    for at in range(borders.shape[1]):
        count += value > borders[variable, at]
    return count


@kernel
def _shares(
    gains: Array,
    trees: tuple[Bytes, Array, Bytes, Array, float],
    factors: Array,
    summed: float,
    age: int,
    known: Array,
    speed: float,
) -> Array:
    """Paths crowd into few combinations of bands, so each date remembers the shares that it has worked out."""
    by_date, borders, by_band, leaves, level = trees
    dates, points = gains.shape
    shares = np.empty_like(gains)
    alive, prepaid = np.ones(points), np.full(points, summed)
    slots, width = 4093, borders.shape[1]
    seen, remembered = np.full(slots, -1), np.empty(slots)
    numbers = np.empty(len(leaves), dtype=np.uint8)
    for k in range(dates):
        for p in range(points):
            if k < len(known):
                share = known[k]
            else:
                gain, factor = gains[k, p], factors[k] * alive[p]
                a, b, c = _band(borders, 0, gain), _band(borders, 1, gain * factor), _band(borders, 2, factor)
                d = _band(borders, 3, prepaid[p] / max(age + k, 1))
                cell = (((k * width + a) * width + b) * width + c) * width + d
                slot = cell % slots
                if seen[slot] != cell:
                    for t in range(len(leaves)):  # apart from the sum, so that it takes many bytes at a time
                        bits = by_band[0, a, t] | by_band[1, b, t] | by_band[2, c, t] | by_band[3, d, t]
                        numbers[t] = bits | by_date[k, t]
                    score = level
                    for t in range(len(leaves)):
                        score += leaves[t, numbers[t]]
                    seen[slot], remembered[slot] = (
                        cell,
                        min(speed * math.erfc(-score / math.sqrt(2)) / 2, 1.0),
                    )
                share = remembered[slot]
            shares[k, p] = share
            alive[p] *= 1 - share
            prepaid[p] += share
    return shares
