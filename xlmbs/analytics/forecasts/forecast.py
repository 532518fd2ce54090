"""Forecasts of rates under the HJM model with principal-component volatilities (Espinoza 2.2, 3).

Those volatilities depend on the tenor alone, so a future rate is normal and needs no simulation. With S the
integral of the volatility over the tenor, h years from now the forward rates between the tenors a and b
integrate to today's between h + a and h + b, plus the integral over s from 0 to h of

    (|S(s + b)|^2 - |S(s + a)|^2) / 2 ds - risk premium . D ds + D . dW,    D = S(s + b) - S(s + a)
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from xlmbs.analytics.forecasts.windows import Horizon
from xlmbs.core.arrays import Array, increasing
from xlmbs.core.errors import require
from xlmbs.fitting.rates.pca import Components
from xlmbs.market.history import CurveHistory, RateType
from xlmbs.market.interpolation import Interpolant
from xlmbs.rates.hjm import VolTable

Drift = Literal["no_arbitrage", "zero"]

INSTANT = 1e-6  # years: the length that stands for an instantaneous rate
POINTS = 200  # of the midpoint rule over the horizon
MAX_RISK_PREMIUM = 3.0


@dataclass(frozen=True, eq=False)
class Rates:
    """The rates to forecast: zero rates or instantaneous forward rates at some tenors."""

    kind: RateType
    tenors: Array

    def __post_init__(self) -> None:
        require(increasing(self.tenors), "the tenors must be in increasing order")

    @property
    def spans(self) -> tuple[Array, Array]:
        """The tenors between which each is the mean of the forward rates."""
        if self.kind == "zero":
            return 0 * self.tenors, np.maximum(self.tenors, INSTANT)
        return self.tenors, self.tenors + INSTANT

    def implied(self, history: CurveHistory, holds: RateType, horizon: float = 0.0) -> Array:
        """By row and tenor: the rates that each curve implies for a horizon, which at zero are its own."""
        integral, (starts, ends) = _integral(history, holds), self.spans
        return (integral(horizon + ends) - integral(horizon + starts)).T / (ends - starts)


def _integral(history: CurveHistory, holds: RateType) -> Callable[[Array], Array]:
    """Of each row's forward rates, from zero to a tenor."""
    if holds == "forward":
        return VolTable(history.tenors, history.rates.T).integral
    require(history.tenors[0] > 0, "a zero rate needs a tenor above zero")
    return Interpolant(history.tenors, (history.tenors * history.rates).T, "hermite")


class Forecast(NamedTuple):
    """By tenor."""

    today: Array
    forwards: Array
    means: Array
    deviations: Array


@dataclass(frozen=True, eq=False)
class Forecaster:
    """`risk_premiums` are the Sharpe ratios of the first components: of a bond that loses when they rise."""

    known: CurveHistory
    components: Components
    drift: Drift
    risk_premiums: Array

    def __post_init__(self) -> None:
        given, kept = len(self.risk_premiums), len(self.components.variances)
        require(
            self.drift != "zero" or not self.risk_premiums.any(),
            "a risk_premium adjusts the no-arbitrage drift, so it cannot go with drift=zero",
        )
        require(
            given <= kept,
            f"risk_premium has {given} numbers, but the components kept are {kept}; set factors",
        )
        require(
            np.all(np.abs(self.risk_premiums) <= MAX_RISK_PREMIUM),
            f"risk_premium is a Sharpe ratio, such as 0.2, and may be at most {MAX_RISK_PREMIUM:g} in size",
        )

    def forecast(self, rates: Rates, horizon: Horizon) -> Forecast:
        last = replace(self.known, days=self.known.days[-1:], rates=self.known.rates[-1:])
        today, forwards = (
            rates.implied(last, self.components.rate_type, h)[0] for h in (0.0, horizon.calendar)
        )
        (starts, ends), table = rates.spans, self.components.forward_vols()
        moments = horizon.calendar * (np.arange(POINTS)[:, None] + 0.5) / POINTS
        near, far = table.integral(moments + starts), table.integral(moments + ends)
        vols = (far - near) / (ends - starts)[:, None]  # by moment, tenor and component
        convexity = np.sum(vols * (near + far) / 2, axis=2) * (self.drift == "no_arbitrage")
        drifts = convexity - vols[..., : len(self.risk_premiums)] @ self.risk_premiums
        variances = horizon.trading * np.sum(vols**2, axis=2).mean(axis=0)
        return Forecast(today, forwards, forwards + horizon.trading * drifts.mean(axis=0), np.sqrt(variances))


def band_width(confidence: float) -> float:
    """The standard deviations on each side of the mean that hold this share of the outcomes."""
    require(0.01 <= confidence <= 0.9999, "confidence must be from 1% to 99.99%")
    return NormalDist().inv_cdf((1 + confidence) / 2)
