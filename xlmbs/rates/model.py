"""What every term-structure model offers."""

from typing import Protocol, Self, runtime_checkable

from xlmbs.market.curve import Curve, Shift

LONG_RATE, AHEAD = 10.0, 5.0


@runtime_checkable
class RateModel(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def curve(self) -> Curve:
        """Today's curve, which the model reprices."""

    @property
    def factors(self) -> int: ...

    def long_rate_volatility(self) -> float:
        """The normal volatility of the `LONG_RATE`-year zero rate over the coming `AHEAD` years."""

    def with_curve(self, curve: Curve) -> Self:
        """The same volatility, by time from the curve's date, on another curve."""


@runtime_checkable
class Rescalable(RateModel, Protocol):
    """A model whose volatility can be bumped and rolled forward: what vega, theta and horizons need."""

    def scaled(self, factor: float, start: float = 0.0, end: float = float("inf")) -> Self:
        """Volatility times `factor` between two times."""

    def rolled(self, curve: Curve) -> Self:
        """The model on a later date's curve, with the volatility of each calendar day unchanged."""


@runtime_checkable
class ShortRateModel(RateModel, Protocol):
    @property
    def short_tenor(self) -> float:
        """The tenor in years of the zero rate that is called the short rate."""

    def short_rate_move(self, size: float) -> tuple[Shift, ...]:
        """How today's curve is expected to move when the short rate moves by `size`."""
