"""From a day's market to its curve and its models."""

from xlmbs.cells.days.markets import Market
from xlmbs.cells.values import to_grid
from xlmbs.core.errors import located
from xlmbs.functions.market.curves import CurveOptions, curve_build
from xlmbs.market.calendars import Currency
from xlmbs.market.curve import Curve


def curve_on(market: Market, currency: Currency | None = None) -> Curve:
    """Returns the curve that CURVE_BUILD makes of the day's quotes."""
    with located(str(market.day)):
        return curve_build(market.day, to_grid(market.quotes), None, CurveOptions(currency)).value
