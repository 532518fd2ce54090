"""The general HJM model, in which the whole forward curve is the state (Lyuu; Espinoza 2.2).

    df(t, T) = sigma(t, T) . (integral of sigma(t, u) du from t to T) dt + sigma(t, T) . dW
    sigma(t, T) = scale(t) (table(T - t) + slope (T - t)) exp(-integral of kappa from t to T) level

The level is 1, or min(cap, rate + shift) ^ power of the forward rate itself or of the short rate. Every
named form is a case of this.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.core.arrays import Array, floats, increasing
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.market.curve import Curve
from xlmbs.market.tenor import years_between
from xlmbs.rates.gaussian import DECAYS, MAX_FACTORS, GaussianModel, hull_white
from xlmbs.rates.model import AHEAD, LONG_RATE

Driver = Literal["none", "forward", "short_rate"]

MAX_TABLE = 500
MAX_CAP = 1.0  # proportional volatility explodes in finite time unless it stops growing somewhere


@dataclass(frozen=True, eq=False)
class VolTable:
    """Forward rates' volatilities by tenor and factor: linear between the tenors, flat outside them."""

    tenors: Array
    vols: Array

    def __post_init__(self) -> None:
        require(increasing(self.tenors) and self.tenors.size, "the volatilities' tenors must differ")
        require(self.vols.ndim == 2 and len(self.vols) == len(self.tenors), "each tenor needs a row")

    @property
    def factors(self) -> int:
        return self.vols.shape[1]

    def at(self, tenors: Array) -> Array:
        """With the factors on a new last axis."""
        return np.stack([np.interp(tenors, self.tenors, column) for column in self.vols.T], axis=-1)

    def integral(self, tenors: Array) -> Array:
        """From zero to each tenor: the volatility of that zero bond."""
        knots = np.union1d(0.0, self.tenors)
        vols = self.at(knots)
        areas = np.diff(knots)[:, None] * (vols[1:] + vols[:-1]) / 2
        whole = np.vstack([0 * vols[:1], np.cumsum(areas, axis=0)])
        last = knots.searchsorted(tenors, side="right") - 1
        return whole[last] + (tenors - knots[last])[..., None] * (vols[last] + self.at(tenors)) / 2


@dataclass(frozen=True, eq=False)
class HjmModel:
    """`kappas[p]` holds until `kappa_breaks[p]` and `scales[p]` until `breaks[p]`; the last of each for ever.

    `step` is the length in years of the discrete forward rates, and the longest step in time.
    """

    curve: Curve
    form: str
    table: VolTable
    slope: float = 0.0
    kappas: Array = field(default_factory=lambda: np.zeros(1))
    kappa_breaks: Array = field(default_factory=lambda: np.zeros(0))
    driver: Driver = "none"
    power: float = 1.0
    cap: float = MAX_CAP
    shift: float = 0.0
    step: float = 0.25
    breaks: Array = field(default_factory=lambda: np.zeros(0))
    scales: Array = field(default_factory=lambda: np.ones(1))

    def __post_init__(self) -> None:
        require(0 < self.factors <= MAX_FACTORS, f"a model has 1 to {MAX_FACTORS} factors")
        require(self.table.tenors.size <= MAX_TABLE, f"volatilities may have at most {MAX_TABLE} tenors")
        require(
            self.kappas.shape == (self.kappa_breaks.size + 1,),
            "kappa_until needs a date for each kappa but the last",
        )
        require(
            increasing(np.append(0.0, self.kappa_breaks)), "the dates of kappa_until must increase from today"
        )
        require(
            DECAYS[0] <= self.kappas.min() and self.kappas.max() <= DECAYS[1],
            f"kappa must be from {DECAYS[0]:g} to {DECAYS[1]:g} a year",
        )
        require(1 / 53 <= self.step <= 1, "step must be from 1W to 1Y")
        require(
            self.kappas.max() * self.step <= 0.5,
            f"a kappa of {self.kappas.max():g} fades within one step; kappa x step may be at most 0.5",
        )
        require(0 <= self.power <= 2, "gamma, the power of the short rate, must be from 0 to 2")
        require(0 < self.cap <= MAX_CAP, f"cap must be above 0 and at most {MAX_CAP:.0%}")
        require(0 <= self.shift <= 1, "shift must be from 0 to 100%")
        _ = self._clock

    @property
    def name(self) -> str:
        return f"HJM {self.form}"

    @property
    def factors(self) -> int:
        return self.table.factors

    @lazy
    def _clock(self) -> GaussianModel:
        """The scales, as the Ho-Lee model that has them for its sigma."""
        return hull_white(self.curve, 0.0, self.scales, self.breaks)

    def variances(self, starts: ArrayLike, ends: ArrayLike) -> Array:
        """The integral of scale^2 over each step."""
        return self._clock.covariance(starts, ends)[..., 0, 0]

    def shapes(self, times: ArrayLike, maturities: ArrayLike) -> Array:
        """sigma without its scale and level, with the factors on a new last axis. Arguments broadcast."""
        tenors = floats(maturities) - floats(times)
        fading = np.exp(self._reversion(floats(times)) - self._reversion(floats(maturities)))
        return (self.table.at(tenors) + self.slope * tenors[..., None]) * fading[..., None]

    def _reversion(self, times: Array) -> Array:
        later = np.maximum(times[..., None] - self.kappa_breaks, 0.0)
        return self.kappas[0] * times + later @ np.diff(self.kappas)

    def levels(self, rates: Array) -> Array:
        """What a driving rate multiplies the volatility by."""
        return np.clip(rates + self.shift, 0.0, self.cap) ** self.power

    def forwards(self, nodes: Array) -> Array:
        """Today's rates between the nodes (Espinoza 2.2.8)."""
        rates = -np.diff(np.log(self.curve.discount(nodes))) / np.diff(nodes)
        require(
            self.driver == "none" or not self.power or rates.min() + self.shift > 0,
            f"{self.name} has no volatility at rates of {0.0 - self.shift:.2%} or less, and the curve's forward "
            f"rate is {rates.min():.2%} at {nodes[rates.argmin()]:.3g} years; give HJM_MODEL a larger shift",
        )
        return rates

    def long_rate_volatility(self) -> float:
        """Where it depends on rates, at today's forward rates."""
        times, tenors = np.linspace(0, AHEAD, 21)[:, None], (np.arange(40) + 0.5) * LONG_RATE / 40
        middles = (times[1:] + times[:-1]) / 2
        shapes = self.shapes(middles, middles + tenors)
        if self.driver != "none":
            starts = middles + tenors * (self.driver == "forward")
            rates = np.log(self.curve.discount(starts) / self.curve.discount(starts + self.step)) / self.step
            shapes = shapes * self.levels(rates)[..., None]
        variances = self.variances(times[:-1, 0], times[1:, 0])
        return math.sqrt(variances @ np.sum(shapes.mean(axis=1) ** 2, axis=1) / AHEAD)

    def with_curve(self, curve: Curve) -> Self:
        return replace(self, curve=curve)

    def scaled(self, factor: float, start: float = 0.0, end: float = math.inf) -> Self:
        clock = self._clock.scaled(factor, start, end)
        return replace(self, breaks=clock.breaks, scales=clock.scales)

    def rolled(self, curve: Curve) -> Self:
        clock = self._clock.rolled(curve)
        ends = self.kappa_breaks - years_between(self.curve.date, curve.date)
        ahead = ends > 1e-9
        return replace(
            self,
            curve=curve,
            breaks=clock.breaks,
            scales=clock.scales,
            kappas=self.kappas[np.append(ahead, True)],
            kappa_breaks=ends[ahead],
        )
