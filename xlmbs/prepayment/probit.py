"""The probit model of prepayment (FH 8.5): share = N(sum of coefficient x variable)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import require
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import WIDTH, Lanes, item, larger, load, normal_cdf, smaller, spread, store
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


@dataclass(frozen=True)
class ProbitModel:
    coefficients: tuple[tuple[str, float], ...] = PUBLISHED["B"]
    refinancing: Refinancing = Refinancing()
    delivery: bool = True
    marked_issuer: str = "RD"
    ranges: tuple[
        tuple[str, float, float], ...
    ] = ()  # that a fit's history covered; variables are held within them

    @property
    def name(self) -> str:
        return "probit"

    @property
    def free_variables(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.coefficients)

    def _range(self, name: str) -> tuple[float, float]:
        return next(((low, high) for each, low, high in self.ranges if each == name), (-1e300, 1e300))

    def predict(self, variables: Mapping[str, Array]) -> Array:
        from scipy.special import ndtr

        self._require_only(variables)
        return ndtr(
            sum(value * np.clip(variables[name], *self._range(name)) for name, value in self.coefficients)
        )

    def along_paths(self, schedule: Schedule, speed: float) -> Callable[[Array], Array]:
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
        old_loan = self.refinancing.old_loan(schedule.coupon, len(levels))
        factors, past = pool.factor * schedule.opening_balances, (pool.summed_prepayments, pool.age_terms)

        def shares(swap_rates: Array) -> Array:
            gains = self.refinancing.gains(old_loan, swap_rates)
            return _shares(gains, levels, slopes, factors, *past, schedule.known, speed)

        return shares

    def _require_only(self, available: Mapping[str, object]) -> None:
        missing = [name for name, _ in self.coefficients if name not in available]
        require(
            not missing,
            f"the model uses {', '.join(missing)}, which is not known here; give it by PREPAY_HOLD",
        )


@inlined
def _scored(slopes: Array, number: int, value: Lanes) -> Lanes:
    """`slopes` has a row for each of `_PATH_VARIABLES`: its coefficient, and the ends of its range."""
    return item(slopes, 3 * number) * smaller(
        larger(value, item(slopes, 3 * number + 1)), item(slopes, 3 * number + 2)
    )


@kernel
def _shares(
    gains: Array,
    levels: Array,
    slopes: Array,
    factors: Array,
    summed: float,
    age: int,
    known: Array,
    speed: float,
) -> Array:
    dates, points = gains.shape
    shares = np.empty_like(gains)
    alive, prepaid = np.ones(points), np.full(points, summed)
    for k in range(dates):
        for p in range(0, points, WIDTH):
            if k < len(known):
                share = spread(known[k])
            else:
                gain, factor = load(gains, k * points + p), factors[k] * load(alive, p)
                mean = load(prepaid, p) * (1 / max(age + k, 1))
                score = levels[k] + _scored(slopes, 0, gain) + _scored(slopes, 1, gain * factor)
                score += _scored(slopes, 2, factor) + _scored(slopes, 3, mean)
                share = smaller(speed * normal_cdf(score), 1.0)
            store(shares, k * points + p, share)
            store(alive, p, load(alive, p) * (1 - share))
            store(prepaid, p, load(prepaid, p) + share)
    return shares
