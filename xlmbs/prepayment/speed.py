"""Prepayment at a stated speed, in the units of the Bond Market Association's Standard Formulas.

SMM is the share of the balance, after scheduled repayment, that is prepaid in a month, and
1 - CPR = (1 - SMM)^12. 100 PSA is 0.2% CPR in the loans' first month, rising evenly to 6% in their 30th.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import require
from xlmbs.products.pass_through import MAX_MONTHS, annuity_balances, require_age
from xlmbs.products.schedule import Schedule

Unit = Literal["SMM", "CPR", "PSA"]

RAMP_MONTHS = 30
MAX_PSA = 50_000.0  # everyone leaves in the first month
MAX_RATES = 1440


def _cpr_of_one_psa(ages: ArrayLike) -> Array:
    """Ages are in months, at the start of the month."""
    return 0.0006 * np.minimum(floats(ages) + 1, RAMP_MONTHS) / RAMP_MONTHS


def _survival(rates: ArrayLike, unit: Unit, ages: ArrayLike) -> Array:
    """One minus SMM."""
    if unit == "SMM":
        return 1 - floats(rates)
    yearly = floats(rates) * (_cpr_of_one_psa(ages) if unit == "PSA" else 1.0)
    return np.maximum(1 - yearly, 0.0) ** (1 / 12)


def _speed(survival: float, unit: Unit, age: int) -> float:
    if unit == "SMM":
        return 1 - survival
    return (1 - survival**12) / (float(_cpr_of_one_psa(age)) if unit == "PSA" else 1.0)


@dataclass(frozen=True)
class SpeedModel:
    """A rate for each month from now; the last holds from then on. `age` overrides the loans' age in months."""

    unit: Unit
    rates: tuple[float, ...]
    age: int | None = None

    def __post_init__(self) -> None:
        require(1 <= len(self.rates) <= MAX_RATES, f"need from 1 to {MAX_RATES:,} monthly rates")
        most, written = (MAX_PSA, f"{MAX_PSA:,.0f}") if self.unit == "PSA" else (1.0, "100%")
        require(all(0 <= rate <= most for rate in self.rates), f"{self.unit} must be from 0 to {written}")
        require_age(self.age or 0)

    @property
    def name(self) -> str:
        return "fixed-speed"

    @property
    def delivery(self) -> bool:
        return False

    def __str__(self) -> str:
        first, last = (
            f"{rate:.6g}" if self.unit == "PSA" else f"{100 * rate:.6g}%"
            for rate in (self.rates[0], self.rates[-1])
        )
        if len(self.rates) == 1:
            return f"{first} {self.unit}"
        return f"{first} to {last} {self.unit} over {len(self.rates)} months"

    def monthly(self, count: int, age: int) -> Array:
        """The SMM of the next `count` months, for loans that are now `age` months old."""
        months = np.arange(count)
        rates = floats(self.rates)[np.minimum(months, len(self.rates) - 1)]
        return 1 - _survival(rates, self.unit, months + (age if self.age is None else self.age))

    def converted(self, unit: Unit, age: int) -> float:
        """The first month's speed in another unit."""
        require_age(age)
        return _speed(float(_survival(self.rates[0], self.unit, age)), unit, age)

    def by_term(self, schedule: Schedule, speed: float) -> Array:
        """The share that each term prepays: what leaves in the months since the term before."""
        count, months = len(schedule.terms), 12 // schedule.frequency
        gone = len(schedule.pool.prepaid_since)  # the rates count from before these terms
        monthly = self.monthly((gone + count) * months, schedule.pool.loan_months)
        staying = 1 - monthly.reshape(-1, months)[gone:]
        shares = np.minimum(speed * (1 - staying.prod(axis=1)), 1.0)
        shares[: len(schedule.known)] = schedule.known
        shares[-1] = 0.0  # nothing is left to prepay
        return shares

    def gains_along_paths(self, schedule: Schedule) -> Callable[[Array], Array]:
        """A stated speed takes no account of the gain."""
        return np.zeros_like

    def along_paths(self, schedule: Schedule, speed: float) -> Callable[[Array], Array]:
        shares = self.by_term(schedule, speed)[:-1, None]
        return lambda gains: np.repeat(shares, gains.shape[1], axis=1)


def implied_speed(
    factors: tuple[float, float], gross_coupon: float, months_left: int, unit: Unit, age: int, span: int
) -> float:
    """The constant speed that takes a pool from one factor to the other in `span` months."""
    start, end = factors
    require(0 < end <= start, "the end factor must be above 0 and at most the start factor")
    require(1 < months_left <= MAX_MONTHS, f"months_left must be from 2 to {MAX_MONTHS}")
    require(0 < span < months_left, "the factors must be at least 1 month apart, and fewer than months_left")
    require_age(age)
    survival = end / start / float(annuity_balances(gross_coupon, months_left)[span])
    steady = _speed(survival ** (1 / span), unit, age + span // 2)
    if unit != "PSA" or span == 1 or age + 1 >= RAMP_MONTHS:
        return steady
    from scipy.optimize import brentq

    ages, lowest = age + np.arange(span), min(RAMP_MONTHS * steady, 0.0)
    return float(
        brentq(lambda psa: _survival(psa, unit, ages).prod() - survival, lowest, MAX_PSA, maxiter=500)
    )
