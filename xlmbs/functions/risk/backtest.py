"""Testing a bond's key figures against its history."""

from dataclasses import dataclass
from typing import Annotated

from xlmbs.analytics.bonds.bond_backtest import Observation, backtest
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import option
from xlmbs.cells.readers import Each
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.scalars.words import key
from xlmbs.cells.tables import is_hole, read_table
from xlmbs.cells.values import Cell
from xlmbs.core.arrays import BP
from xlmbs.core.errors import located, require
from xlmbs.functions.arguments import Cells, History, OneModel, OnePrepayment
from xlmbs.functions.bonds.bond_rows import Bonds, FixingsOptions, PriceOptions, remark_on_guesses, valuer_of
from xlmbs.functions.samples import BOND, CURVE_HISTORY, HULL_WHITE
from xlmbs.market.curve import Curve, Nodes

MAX_DATES = 10_000


def _driver(cell: Cell) -> float:
    return 0.0 if isinstance(cell, str) and key(cell) == "short_rate" else dates.tenor(cell).years


@dataclass(frozen=True)
class BacktestOptions(FixingsOptions, PriceOptions):
    driver: Annotated[float, Each(_driver)] = option(
        0.0, "short_rate (the default), or a zero rate's tenor such as 10Y."
    )


_PRICES = [["date", "price"], ["2025-04-01", 101.9], ["2025-04-02", 101.7], ["2025-04-03", 101.95]]


@worksheet("Risk", example=[BOND, _PRICES, CURVE_HISTORY, HULL_WHITE, None, "driver=10Y"])
def mbs_backtest(
    bond: Bonds,
    prices: Cells,
    curves: History,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    options: BacktestOptions = BacktestOptions(),
) -> Rows:
    """Each period's actual change in value, in points, beside the one that theta, oad and oac predicted.

    Args:
        bond: One bond, with its pool as it was on the first date.
        prices: A table of date and price, and if known prepayment: the share prepaid on a term since the row
            before. Where that is blank the model's is used.
        curves: Continuous zero rates: tenors along the top, and down the left every date of the prices.
        model: A rate model, whose volatility is put on each date's curve.
    """
    with located("curves"):
        require(curves.tenors[0] > 0, "a zero rate needs a tenor above zero")
        rates = dict(zip(curves.dates, curves.rates, strict=True))
    observations = {}
    with located("prices"):
        for row in read_table(prices, ["date", "price"], ["prepayment"]).rows:
            if is_hole(row.cells["price"]):
                continue
            day = row.read("date", dates.day)
            require(day in rates, f"row {row.number}: the curves have no rates for {day}")
            require(day not in observations, f"row {row.number}: {day} appears twice")
            curve = Curve(day, model.curve.currency, Nodes(curves.tenors, curves.tenors * rates[day]))
            curve = curve.with_fixings(options.fixings or model.curve.fixings)
            prepaid = row.read("prepayment", numbers.share) if row.has("prepayment") else None
            observations[day] = Observation(curve, row.read("price", numbers.price), prepaid)
        require(2 <= len(observations) <= MAX_DATES, f"need 2 to {MAX_DATES:,} dates")
    ordered = [observations[day] for day in sorted(observations)]
    valuer = valuer_of(model.with_curve(ordered[0].curve), prepayment, options)
    steps = backtest(valuer, bond.only(), ordered, options.driver, options.price == "dirty")
    remark_on_guesses(valuer, bond.only(), max(each.price for each in ordered))
    rows: list[list[object]] = [
        [
            "date",
            "oas",
            "rate_change",
            "actual",
            "predicted",
            "theta",
            "duration",
            "convexity",
            "error",
            "cumulative_error",
        ]
    ]
    cumulative = 0.0
    for step in steps:
        error = step.actual - step.predicted
        cumulative += error
        parts = step.actual, step.predicted, step.theta, step.duration, step.convexity
        rows.append([step.day, step.oas / BP, step.rate_change / BP, *parts, error, cumulative])
    return rows
