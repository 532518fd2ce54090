"""The kinds of argument that many functions share."""

import datetime
from collections.abc import Callable
from typing import Annotated

from xlmbs.cells.handles import handle_of
from xlmbs.cells.market.fixing_tables import read_fixings
from xlmbs.cells.market.histories import read_history
from xlmbs.cells.market.vols import read_strike
from xlmbs.cells.readers import Each, Whole, one
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.tables import read_list, split_list
from xlmbs.cells.values import Cell, Grid
from xlmbs.core.errors import require
from xlmbs.market import tenor
from xlmbs.market.curve import Curve
from xlmbs.market.fixings import Fixings
from xlmbs.market.history import CurveHistory
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.rates.gaussian import GaussianModel
from xlmbs.rates.model import RateModel


def listed(read: Callable[[Cell], object]) -> Whole:
    """Reads a tuple from a row, a column, or text with commas."""
    return Whole(lambda grid: tuple(read_list(split_list(grid), read)))


def read_frequency(cell: Cell) -> int:
    frequency = numbers.whole(cell)
    require(
        frequency in (1, 2, 3, 4, 6, 12), f"found {frequency}, but need 1, 2, 3, 4, 6 or 12 payments a year"
    )
    return frequency


read_curve = handle_of(Curve, "a curve from CURVE_BUILD")
read_model = handle_of(RateModel, "a rate model, such as HW_MODEL gives")
read_gaussian = handle_of(GaussianModel, "a Hull-White or factor HJM model")
read_prepayment = handle_of(PrepaymentModel, "a prepayment model, such as STANTON_MODEL gives")

Cells = Annotated[Grid, Whole(lambda grid: grid)]
CellsOrBlank = Annotated[Grid, Whole(lambda grid: grid, reads_blank=True)]
Date = Annotated[datetime.date, Each(dates.day)]
When = Annotated[tenor.When, Each(dates.when)]
Rate = Annotated[float, Each(numbers.rate)]
Coupon = Annotated[float, Each(numbers.coupon)]
Share = Annotated[float, Each(numbers.share)]
Amount = Annotated[float, Each(numbers.amount)]
Spread = Annotated[float, Each(numbers.spread, numbers.unit_of_spreads)]  # basis points in, a decimal out
Strike = Annotated[float | None, Each(read_strike)]  # None is at the money
Frequency = Annotated[int, Each(read_frequency)]
NormalVol = Annotated[float, Each(numbers.normal_vol)]
LognormalVol = Annotated[float, Each(numbers.lognormal_vol)]
LognormalShift = Annotated[float, Each(numbers.lognormal_shift)]
OneDate = Annotated[datetime.date, one(dates.day)]
CurveHandle = Annotated[Curve, Each(read_curve)]
OneCurve = Annotated[Curve, one(read_curve)]
ModelHandle = Annotated[RateModel, Each(read_model)]
OneModel = Annotated[RateModel, one(read_model)]
GaussianHandle = Annotated[GaussianModel, Each(read_gaussian)]
OnePrepayment = Annotated[PrepaymentModel, one(read_prepayment)]
FixingsTable = Annotated[Fixings, Whole(read_fixings)]
History = Annotated[CurveHistory, Whole(read_history)]
Shares = Annotated[tuple[float, ...], listed(numbers.share)]
Whens = Annotated[tuple[tenor.When, ...], listed(dates.when)]
