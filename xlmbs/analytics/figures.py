"""Key figures by name. Each is computed only when it is asked for; docs/key-figures.md defines them."""

from collections.abc import Callable
from datetime import date

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.guesses import guesses
from xlmbs.analytics.bonds.spreads import asset_swap_spread, spread_over, swap_rate_to_maturity
from xlmbs.core.arrays import BP
from xlmbs.products.hedge import Hedge, Product


def _prepayment(term: int) -> Callable[[Analysis], float]:
    return lambda a: float(a.prepayments[term]) if term < len(a.prepayments) else 0.0


def kind_of(held: Product) -> str:
    if isinstance(held, Hedge):
        return "swaption" if held.expiry else "swap"
    return "floater" if held.terms.floating else "callable" if held.terms.callable else "non-callable"


LABELS: dict[str, Callable[[Analysis], object]] = {
    "name": lambda a: str(a.bond),
    "isin": lambda a: a.bond.isin,
    "issuer": lambda a: None if isinstance(a.bond, Hedge) else a.bond.issuer,
    "kind": lambda a: kind_of(a.bond),
    "coupon": lambda a: None if a.schedule.leg else a.schedule.coupon,
    "maturity": lambda a: date.fromordinal(a.schedule.terms[-1]),
    "pool_factor": lambda a: a.schedule.pool.factor if a.schedule.callable else None,
    "warnings": lambda a: "; ".join(guesses(a.valuer, a.bond, a.clean)),
}
FIGURES: dict[str, Callable[[Analysis], float]] = {
    "clean_price": lambda a: a.clean,
    "dirty_price": lambda a: a.dirty,
    "accrued": lambda a: a.valuation.accrued,
    "oas": lambda a: spread_over(a.valuation, a.oas, a.over) / BP,
    "zero_prepayment_spread": lambda a: a.zero_prepayment_spread() / BP,
    "asw": lambda a: asset_swap_spread(a.valuation, a.dirty, a.over) / BP,
    "asw_3m": lambda a: asset_swap_spread(a.valuation, a.dirty, a.over, over_3m=True) / BP,
    "yield_spread": lambda a: (
        (a.scheduled.annual - swap_rate_to_maturity(a.schedule, a.over or a.valuation.curve)) / BP
    ),
    "option_value": Analysis.option_value,
    "yield": lambda a: a.scheduled.annual,
    "oa_yield": lambda a: a.expected.annual,
    "macaulay_duration": lambda a: a.scheduled.macaulay_duration,
    "modified_duration": lambda a: a.scheduled.modified_duration,
    "average_life": lambda a: a.scheduled.average_life,
    "oa_life": lambda a: a.expected.average_life,
    "bpv": lambda a: a.to_curve.first,
    "convexity": lambda a: a.to_curve.second,
    "duration": lambda a: 100 * a.to_curve.first / a.dirty,
    "spread_risk": lambda a: a.to_spread.first,
    "vega": Analysis.vega,
    "theta": Analysis.theta,
    "oad": lambda a: a.to_short_rate.first,
    "oac": lambda a: a.to_short_rate.second,
    **{f"prepayment_{term + 1}": _prepayment(term) for term in range(4)},
    "speed_risk": Analysis.speed_risk,
    "implied_speed": Analysis.implied_speed,
    "standard_error": lambda a: a.valuation.at_settlement(a.valuation.pricer.standard_error(a.oas), a.oas),
}
DEFAULT_FIGURES = ("oas", "bpv", "convexity", "duration", "yield", "oa_life", "prepayment_1", "accrued")
OVER_A_CURVE = ("oas", "zero_prepayment_spread", "asw", "asw_3m", "yield_spread")
_OF_HEDGES = (
    "clean_price", "dirty_price", "accrued", "bpv", "convexity", "vega", "theta", "oad", "oac", "standard_error",
)  # fmt: skip

# Figures in points, which a holding turns into money and a portfolio sums.
ADDITIVE = (
    "accrued",
    "option_value",
    "bpv",
    "convexity",
    "spread_risk",
    "vega",
    "theta",
    "oad",
    "oac",
    "speed_risk",
)


def figure(name: str, analysis: Analysis) -> float | None:
    """None for what a swap or swaption does not have, such as a spread or a yield."""
    return FIGURES[name](analysis) if analysis.schedule.funded or name in _OF_HEDGES else None
