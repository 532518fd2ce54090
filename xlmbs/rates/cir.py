"""The Cox-Ingersoll-Ross model, plain or shifted onto a curve.

    dx = (kappa mean - (kappa + risk_price) x) dt + sigma sqrt(x) dW,    x(0) = short_rate
    r(t) = x(t) + shift(t),    P(t, T) = exp(level - loading x(t)) times the shift's discount factor

The shift is zero in the plain model, and otherwise whatever reprices the curve. Engines work with bonds
over their forward prices, which the shift does not change, so it is never formed.
"""

import datetime
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.core.arrays import Array, decay_integral, floats, increasing
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.market.calendars import Currency
from xlmbs.market.curve import Curve, Nodes
from xlmbs.market.tenor import MAX_YEARS, years_between
from xlmbs.rates.model import AHEAD, LONG_RATE

SIGMAS = (0.001, 1.0)
MAX_KAPPA = 10.0
CURVE_NODES = 2000  # they carry the plain model's closed form to nine digits


class Transition(NamedTuple):
    """Given x, the later state is `scale` times a noncentral chi-square, with mean `floor` + `fading` x."""

    floor: Array
    fading: Array
    scale: Array


@dataclass(frozen=True, eq=False)
class CirModel:
    """Sigma is multiplied by `scales[p]` until `breaks[p]`, and by the last scale for ever."""

    date: datetime.date
    currency: Currency
    kappa: float
    mean: float
    sigma: float
    short_rate: float
    risk_price: float = 0.0
    fitted_to: Curve | None = None
    breaks: Array = field(default_factory=lambda: np.zeros(0))
    scales: Array = field(default_factory=lambda: np.ones(1))

    def __post_init__(self) -> None:
        require(0 < self.kappa <= MAX_KAPPA, f"kappa must be above 0 and at most {MAX_KAPPA:g} a year")
        require(
            0 < self.speed <= MAX_KAPPA,
            f"kappa + risk_price must be above 0 and at most {MAX_KAPPA:g} a year",
        )
        require(self.mean > 0, "mean must be above 0")
        require(self.inflow / self.speed <= 1, "kappa x mean / (kappa + risk_price) may be at most 100%")
        require(
            SIGMAS[0] <= self.sigma <= SIGMAS[1],
            f"sigma must be from {SIGMAS[0]:g} to {SIGMAS[1]:g}. It multiplies the square root of the rate, "
            "so 0.05 is a normal volatility of 100bp at 4%",
        )
        require(self.short_rate >= 0, "short_rate cannot be negative; for negative rates, fit CIR to a curve")
        require(
            increasing(self.breaks) and self.scales.shape == (self.breaks.size + 1,),
            "each period of volatility needs one scale",
        )

    @property
    def name(self) -> str:
        return "CIR"

    @property
    def factors(self) -> int:
        return 1

    @property
    def speed(self) -> float:
        """Mean reversion under the risk-neutral measure."""
        return self.kappa + self.risk_price

    @property
    def inflow(self) -> float:
        """The drift at zero."""
        return self.kappa * self.mean

    @lazy
    def curve(self) -> Curve:
        if self.fitted_to:
            return self.fitted_to
        times = MAX_YEARS * np.linspace(0, 1, CURVE_NODES + 1)[1:] ** 3
        return Curve(self.date, self.currency, Nodes(times, -self.log_discount(times)))

    def variance(self, start: ArrayLike, end: ArrayLike) -> Array:
        """Sigma squared, averaged between two times."""
        later = np.maximum(end, floats(start) + 1e-6)
        return floats(sum(span * square for span, square in self._pieces(start, later)) / (later - start))

    def bond_terms(self, start: ArrayLike, end: ArrayLike) -> tuple[Array, Array]:
        """The level and the loading of a zero bond, before the shift."""
        level = loading = np.zeros(np.broadcast(start, end).shape)
        for span, square in reversed(self._pieces(start, end)):
            root = math.sqrt(self.speed**2 + 2 * square)
            life, limit = decay_integral(root, span), 2 / (root + self.speed)
            bend = square * life * (loading - limit) / 2
            level = level - self.inflow * (limit * span + 2 * np.log1p(bend) / square)
            loading = limit + (loading - limit) * np.exp(-root * span) / (1 + bend)
        return level, loading

    def log_discount(self, times: ArrayLike) -> Array:
        """The log of the plain model's discount factors."""
        level, loading = self.bond_terms(0.0, times)
        return level - loading * self.short_rate

    def transition(self, start: ArrayLike, end: ArrayLike, maturity: ArrayLike | None = None) -> Transition:
        """The step under the forward measure of `maturity`, or the risk-neutral one. Exact if sigma is constant."""
        span, square = floats(end) - floats(start), self.variance(start, end)
        root = self.speed if maturity is None else np.sqrt(self.speed**2 + 2 * square)
        life = decay_integral(root, span)
        tilt = 0.0 if maturity is None else self.bond_terms(end, maturity)[1] - 2 / (root + self.speed)
        damping = 1 + square * life * tilt / 2
        return Transition(
            self.inflow * life / damping, np.exp(-root * span) / damping**2, square * life / (4 * damping)
        )

    def expected(self, times: ArrayLike, maturity: ArrayLike | None = None) -> Array:
        """The state's mean, under the measure that `transition` takes."""
        step = self.transition(0.0, times, maturity)
        return step.floor + step.fading * self.short_rate

    def long_rate_volatility(self) -> float:
        variance = self.variance(0.0, AHEAD) * self.expected(np.linspace(0, AHEAD, 21)).mean()
        return math.sqrt(variance) * float(self.bond_terms(0.0, LONG_RATE)[1]) / LONG_RATE

    def with_curve(self, curve: Curve) -> Self:
        return replace(self, date=curve.date, currency=curve.currency, fitted_to=curve)

    def scaled(self, factor: float, start: float = 0.0, end: float = math.inf) -> Self:
        breaks = np.union1d(self.breaks, [time for time in (start, end) if 0 < time < math.inf])
        opens = np.append(0.0, breaks)
        scales = self.scales[self.breaks.searchsorted(opens, side="right")]
        bumps = np.where((opens >= start) & (opens < end), factor, 1.0)
        return replace(self, fitted_to=self.curve, breaks=breaks, scales=scales * bumps)

    def rolled(self, curve: Curve) -> Self:
        breaks = self.breaks - years_between(self.date, curve.date)
        ahead = breaks > 1e-9
        return replace(self, breaks=breaks[ahead], scales=self.scales[np.append(ahead, True)]).with_curve(
            curve
        )

    def _pieces(self, start: ArrayLike, end: ArrayLike) -> list[tuple[Array, float]]:
        """The time spent in each period of volatility, and its sigma squared."""
        edges = [-math.inf, *self.breaks, math.inf]
        return [
            (np.clip(end, opens, closes) - np.clip(start, opens, closes), max(scale * self.sigma, 1e-5) ** 2)
            for opens, closes, scale in zip(edges, edges[1:], self.scales, strict=False)
        ]
