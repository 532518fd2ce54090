"""The probit model of prepayment (FH 8.5): share = N(sum of coefficient x variable)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array, floats, slope_of
from xlmbs.core.errors import require
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import (
    Lanes,
    aligned,
    exponential,
    if_positive,
    item,
    larger,
    like,
    load,
    normal_cdf,
    smaller,
    store,
    width,
)
from xlmbs.prepayment.refinancing import TERMS_A_YEAR, Refinancing
from xlmbs.products.schedule import Schedule

VARIABLES = {
    "constant": "1",
    "gain_factor": "the refinancing gain times the pool factor",
    "pool_factor": "outstanding over its maximum, on the notice date",
    "average_prepayment": "the mean share prepaid a term so far",
    "years_left": "from the coming term to maturity",
    "io": "1 for an interest-only series",
    "q1": "1 for the January term",
    "q2": "1 for the April term",
    "q3": "1 for the July term",
    "issuer": "1 for the marked issuer",
    "gain": "the refinancing gain alone",
}
_PATH_VARIABLES = ("gain", "gain_factor", "pool_factor", "average_prepayment")

# FH table 8.1, in the order of VARIABLES.
PUBLISHED = {
    name: tuple(zip(VARIABLES, values, strict=False))
    for name, values in {
        "A": (-1.5881, 23.7780, -0.9284, -2.0542),
        "B": (-1.7290, 21.4669, -0.8806, -4.4054, 0.0110),
        "C": (-1.7216, 21.6227, -0.8656, -4.5859, 0.0093, 0.0744),
        "D": (-1.7260, 21.8112, -0.8691, -4.6105, 0.0092, 0.0765, 0.0857, 0.0350, -0.0294, -0.0407),
    }.items()
}


def term_variables(schedule: Schedule, marked_issuer: str) -> dict[str, Array]:
    """The variables that no path changes, on each notice date but the last."""
    require(schedule.frequency == TERMS_A_YEAR, "this prepayment model is for bonds with four terms a year")
    quarters = np.array([(date.fromordinal(term).month + 2) // 3 for term in schedule.terms[:-1].tolist()])
    ones = np.ones(len(quarters))
    return {
        "constant": ones,
        "years_left": np.arange(len(ones), 0, -1) / TERMS_A_YEAR,
        "io": ones * schedule.pool.interest_only,
        "issuer": ones * (schedule.pool.issuer.upper() == marked_issuer.upper()),
        **{f"q{quarter}": floats(quarters == quarter) for quarter in (1, 2, 3)},
    }


class _OnBond(NamedTuple):
    """The model on one bond's notice dates."""

    levels: Array  # the score of the variables that no path changes
    slopes: Array  # a row for each of `_PATH_VARIABLES`: its coefficient, and the ends of its range
    factors: Array  # the pool factor if nobody leaves
    summed: float  # the shares of the past `age` terms
    age: int
    known: Array
    speed: float


@dataclass(frozen=True)
class ProbitModel:
    coefficients: tuple[tuple[str, float], ...] = PUBLISHED["B"]
    refinancing: Refinancing = Refinancing()
    delivery: bool = True
    marked_issuer: str = "RD"
    # What a fit's history covered. Without a range of its own, gain_factor is the product of its two parts as held.
    ranges: tuple[tuple[str, float, float], ...] = ()

    @property
    def name(self) -> str:
        return "probit"

    @property
    def free_variables(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.coefficients)

    @property
    def holds_parts(self) -> bool:
        """Holding the product instead would let a burnt-out pool overtake a new one at a high gain."""
        return (
            "gain_factor" in self.free_variables
            and all(name != "gain_factor" for name, *_ in self.ranges)
            and bool(self.ranges)
        )

    def _range(self, name: str) -> tuple[float, float]:
        return next(((low, high) for each, low, high in self.ranges if each == name), (-1e300, 1e300))

    def predict(self, variables: Mapping[str, Array]) -> Array:
        from scipy.special import ndtr

        self._require_only(variables)
        held = {name: np.clip(values, *self._range(name)) for name, values in variables.items()}
        if self.holds_parts:
            held["gain_factor"] = held["gain"] * held["pool_factor"]
        return ndtr(sum(value * held[name] for name, value in self.coefficients))

    def gains_along_paths(self, schedule: Schedule) -> Callable[[Array], Array]:
        return self.refinancing.along_paths(schedule.coupon, len(schedule.terms) - 1)

    def along_paths(self, schedule: Schedule, speed: float) -> Callable[[Array], Array]:
        model = self._on_bond(schedule, speed)
        return lambda gains: _shares(gains, model)

    def rate_slopes(self, schedule: Schedule, speed: float) -> Callable[[Array, Array], Array]:
        gains, model = self.gains_along_paths(schedule), self._on_bond(schedule, speed)

        def to_rates(swap_rates: Array, to_shares: Array) -> Array:
            return _gain_slopes(gains(swap_rates), model, to_shares) * slope_of(gains, swap_rates)

        return to_rates

    def _on_bond(self, schedule: Schedule, speed: float) -> _OnBond:
        self._require_only(VARIABLES)
        fixed, weights, pool = (
            term_variables(schedule, self.marked_issuer),
            dict(self.coefficients),
            schedule.pool,
        )
        levels = floats(
            sum(weights.get(name, 0.0) * values.clip(*self._range(name)) for name, values in fixed.items())
        )
        slopes = floats([[weights.get(name, 0.0), *self._range(name)] for name in _PATH_VARIABLES])
        factors, past = pool.factor * schedule.opening_balances, (pool.summed_prepayments, pool.age_terms)
        return _OnBond(levels, slopes, factors, *past, schedule.known, speed)

    def _require_only(self, available: Mapping[str, object]) -> None:
        missing = [name for name, _ in self.coefficients if name not in available]
        require(
            not missing,
            f"the model uses {', '.join(missing)}, which is not known here; give it by PREPAY_HOLD",
        )


@inlined
def _held(slopes: Array, number: int, value: Lanes) -> Lanes:
    return smaller(larger(value, item(slopes, 3 * number + 1)), item(slopes, 3 * number + 2))


@inlined
def _score(slopes: Array, level: float, gain: Lanes, factor: Lanes, mean: Lanes) -> Lanes:
    held_gain, held_factor = _held(slopes, 0, gain), _held(slopes, 2, factor)
    by_gain = (
        level + item(slopes, 0) * held_gain + item(slopes, 3) * _held(slopes, 1, held_gain * held_factor)
    )
    return by_gain + (item(slopes, 6) * held_factor + item(slopes, 9) * _held(slopes, 3, mean))


@inlined
def _slope(slopes: Array, number: int, value: Lanes, through_product: Lanes) -> Lanes:
    """Of `_score` to one variable, which may also act through the product."""
    within = smaller(value - item(slopes, 3 * number + 1), item(slopes, 3 * number + 2) - value)
    return if_positive(within, item(slopes, 3 * number) + through_product, 0.0)


@kernel
def _shares(gains: Array, model: _OnBond) -> Array:
    (dates, points), precision = gains.shape, gains.dtype
    shares, slopes = aligned(dates, points, precision), model.slopes.astype(precision)
    alive, prepaid = np.ones(points, precision), np.full(points, model.summed, precision)
    for k in range(dates):
        level, scheduled, per_term = model.levels[k], model.factors[k], 1 / max(model.age + k, 1)
        for p in range(0, points, width(gains)):
            if k < len(model.known):
                share = like(gains, item(model.known, k))
            else:
                gain, factor = load(gains, k * points + p), scheduled * load(alive, p)
                score = _score(slopes, level, gain, factor, load(prepaid, p) * per_term)
                share = smaller(model.speed * normal_cdf(score), 1.0)
            store(shares, k * points + p, share)
            store(alive, p, load(alive, p) * (1 - share))
            store(prepaid, p, load(prepaid, p) + share)
    return shares


@kernel
def _gain_slopes(gains: Array, model: _OnBond, to_shares: Array) -> Array:
    """`_shares` backwards: a share also moves the pool factor and the mean of every later term."""
    (dates, points), precision = gains.shape, gains.dtype
    shares, slopes = _shares(gains, model), model.slopes.astype(precision)
    alive, prepaid = (
        np.ones((dates + 1, points), precision),
        np.full((dates + 1, points), model.summed, precision),
    )
    for at in range(0, dates * points, width(gains)):
        store(alive, at + points, load(alive, at) * (1 - load(shares, at)))
        store(prepaid, at + points, load(prepaid, at) + load(shares, at))
    to_gains, to_alive, to_prepaid = (
        np.zeros_like(gains),
        np.zeros(points, precision),
        np.zeros(points, precision),
    )
    for k in range(dates - 1, len(model.known) - 1, -1):
        level, scheduled, per_term = model.levels[k], model.factors[k], 1 / max(model.age + k, 1)
        for p in range(0, points, width(gains)):
            at = k * points + p
            gain, factor, mean = load(gains, at), scheduled * load(alive, at), load(prepaid, at) * per_term
            score, staying = _score(slopes, level, gain, factor, mean), 1 - load(shares, at)
            density = if_positive(
                staying, model.speed * 0.3989422804014327 * exponential(-0.5 * score * score), 0.0
            )
            to_score = density * (
                load(to_shares, at) + load(to_prepaid, p) - load(to_alive, p) * load(alive, at)
            )
            held_gain, held_factor, none = _held(slopes, 0, gain), _held(slopes, 2, factor), like(gains, 0.0)
            both = _slope(slopes, 1, held_gain * held_factor, none)
            store(to_gains, at, to_score * _slope(slopes, 0, gain, both * held_factor))
            to_factor = to_score * _slope(slopes, 2, factor, both * held_gain)
            store(to_alive, p, load(to_alive, p) * staying + to_factor * scheduled)
            store(to_prepaid, p, load(to_prepaid, p) + to_score * _slope(slopes, 3, mean, none) * per_term)
    return to_gains
