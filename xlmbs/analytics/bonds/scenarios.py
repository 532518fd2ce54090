"""Prices after a move of the market."""

from dataclasses import dataclass

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.core.memory import KeyedByFields
from xlmbs.market.curve import Shift


@dataclass(frozen=True, eq=False)
class Scenario(KeyedByFields):
    """Moves as decimals: of all zero rates (or of the short rate), of the curve's shape, of vols and of the OAS.

    `vol` moves the volatilities of swaptions, and `sigma` that of Hull-White's short rate.
    """

    name: str | float
    shift: float = 0.0
    shape: Shift | None = None
    vol: float = 0.0
    spread: float = 0.0
    sigma: float = 0.0

    def shifts(self, valuer: Valuer, of_short_rate: bool, share: float = 1.0) -> tuple[Shift, ...]:
        level = (
            valuer.short_rate.short_rate_move(self.shift) if of_short_rate else (Shift.parallel(self.shift),)
        )
        return tuple(shift.scaled(share) for shift in (*level, self.shape) if shift)

    def valuer(self, base: Valuer) -> Valuer:
        moved = base.with_vol_shift(self.vol) if self.vol else base
        return moved.with_sigma_shift(self.sigma) if self.sigma else moved


def scenario_price(analysis: Analysis, scenario: Scenario, of_short_rate: bool) -> float:
    """The dirty price at once after the move."""
    curve = analysis.valuation.curve.shifted(*scenario.shifts(analysis.valuer, of_short_rate))
    valuer = scenario.valuer(analysis.valuer)
    return analysis.moved(None if valuer is analysis.valuer else valuer, curve, scenario.spread)
