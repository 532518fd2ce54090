"""Risk by bucket, scenarios and horizon returns, each for a table of bonds."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields, replace
from typing import Annotated, Literal

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.buckets import BUCKETS, Basis, buckets_on
from xlmbs.analytics.bonds.horizon import Base, Horizon, Return, horizon_returns
from xlmbs.analytics.bonds.scenarios import Scenario, scenario_price
from xlmbs.analytics.bonds.vol_shifts import EXPIRIES, vol_shifts
from xlmbs.cells.bonds.bond_list import attempt
from xlmbs.cells.handles import Rows
from xlmbs.cells.market.scenario_tables import parallel_scenarios, read_scenarios
from xlmbs.cells.options import option
from xlmbs.cells.readers import Each, Whole, one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.values import Cell, Grid
from xlmbs.core.arrays import BP
from xlmbs.core.errors import Refusal, located, require
from xlmbs.functions.arguments import Amount, Cells, OneModel, OnePrepayment, Spread, Whens
from xlmbs.functions.bonds.bond_rows import (
    Holdings,
    PerRow,
    PriceOptions,
    RiskOptions,
    analyse,
    as_blocks,
    as_table,
    by_row,
    valuer_of,
)
from xlmbs.functions.risk.books import Books, Positions
from xlmbs.functions.risk.totals import GroupOptions
from xlmbs.functions.samples import BOND, HULL_WHITE
from xlmbs.market import tenor
from xlmbs.products.hedge import Product

Scenarios = Annotated[tuple[Scenario, ...], Whole(read_scenarios)]

USUAL_SHIFTS = parallel_scenarios([BP * shift for shift in (-200, -100, -50, 0, 50, 100, 200)])


@dataclass(frozen=True)
class BucketOptions(RiskOptions):
    basis: Basis = option("zero", "Shift zero rates (the default), or the market quotes behind the curve.")


@dataclass(frozen=True)
class DeltaOptions(BucketOptions):
    result: Literal["bpv", "hedge", "both"] = option(
        "bpv",
        "hedge is the notional per 100 nominal on which to pay fixed; both puts it after the bpv columns.",
    )


@worksheet("Risk", example=[BOND, 99.5, HULL_WHITE, None, "2Y, 5Y, 10Y, 30Y", "result=both"])
def mbs_delta(
    bonds: Holdings,
    price: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    buckets: Whens = BUCKETS,
    options: DeltaOptions = DeltaOptions(),
) -> Rows:
    """Bpv by bucket, or the swap notionals that hedge it: a header row, and a row for each bond.

    Args:
        buckets: Tenors in order. Default 3M, 6M, 1Y, 2Y, 3Y, 5Y, 7Y, 10Y, 15Y, 20Y, 30Y.
    """
    valuer = valuer_of(model, prepayment, options)
    with located("buckets"):
        bumped = buckets_on(model.curve, buckets, options.basis, options.bump)

    def row(bond: Product, quoted: float | None) -> list[float]:
        bpv = bumped.bpv(analyse(valuer, bond, quoted, options))
        return [
            *([] if options.result == "hedge" else bpv),
            *([] if options.result == "bpv" else bumped.hedge(bpv)),
        ]

    labels = [tenor.describe(bucket) for bucket in buckets]
    return as_table(
        labels + [f"hedge {label}" for label in labels if options.result == "both"],
        by_row(bonds, row, options.prices(price), remember=True),
    )


@worksheet("Risk", example=[BOND, 99.5, HULL_WHITE, None, "2Y, 5Y, 10Y"])
def mbs_vega(
    bonds: Holdings,
    price: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    expiries: Whens = EXPIRIES,
    options: PriceOptions = PriceOptions(),
) -> Rows:
    """Points gained when the normal volatility of one swaption on ten years rises by 1bp, by its expiry.

    Args:
        expiries: Tenors in order. Default 1Y, 2Y, 3Y, 5Y, 7Y, 10Y, 15Y, 20Y.
    """
    valuer = valuer_of(model, prepayment, options)
    require(len(expiries) <= 40, "expiries: there may be at most 40")
    vols = vol_shifts(model, valuer.settings, expiries)

    def row(bond: Product, quoted: float | None) -> list[float]:
        return list(analyse(valuer, bond, quoted, options).vega_by_expiry(vols))

    return as_table(
        [tenor.describe(expiry) for expiry in expiries],
        by_row(bonds, row, options.prices(price), remember=True),
    )


@dataclass(frozen=True)
class ShiftOptions(GroupOptions, PriceOptions):
    shift_of: Literal["curve", "short_rate"] = option(
        "curve", "What a scenario's shift moves. Default all zero rates."
    )


@dataclass(frozen=True)
class ScenarioOptions(ShiftOptions):
    result: Literal["price", "change", "return", "money"] = option(
        "price",
        "The new price (the default), its change in points, that change over the dirty price, or in money by the "
        "column nominal, with a total.",
    )


@worksheet(
    "Risk",
    example=[
        BOND,
        99.5,
        HULL_WHITE,
        None,
        [["name", "2Y", "10Y", "vol"], ["steeper", -25, 25, 0], ["calmer", 0, 0, -10]],
    ],
)
def mbs_scenarios(
    bonds: Books,
    price: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    scenarios: Scenarios = USUAL_SHIFTS,
    options: ScenarioOptions = ScenarioOptions(),
) -> Rows:
    """Prices at once after moves of the curve, volatility and spread: a header row, and a row for each bond."""
    valuer = valuer_of(model, prepayment, options)

    options.require_money(options.result)
    positions = bonds.read(options.result == "money")

    def result(analysis: Analysis, nominal: float, scenario: Scenario) -> float:
        with located(f"{analysis.bond}, scenario {words.text(scenario.name)}"):
            change = scenario_price(analysis, scenario, options.shift_of == "short_rate") - analysis.dirty
        if options.result == "price":
            return change + (analysis.clean if options.price == "clean" else analysis.dirty)
        return change / analysis.invested if options.result == "return" else change * nominal / 100

    def row(analysis: Analysis, nominal: float) -> list[object]:
        found = [attempt(result, analysis, nominal, scenario) for scenario in scenarios]
        if all(isinstance(each, Refusal) for each in found):
            scenario_price(analysis, scenarios[0], options.shift_of == "short_rate")  # fails the row as one
        return [str(analysis.bond), *found]

    found = positions.each(
        valuer, options, options.prices(price), row, lambda held, _: [str(held), *[0.0] * len(scenarios)]
    )
    return _by_scenario(scenarios, found, bonds.grid, positions, options)


def _by_scenario(
    scenarios: Sequence[Scenario],
    named: PerRow[list[object]],
    grid: Grid,
    positions: Positions,
    options: GroupOptions,
) -> Rows:
    """Money keeps each row's name, as it has a total under the rows."""
    header = [scenario.name for scenario in scenarios]
    if positions.nominals:
        return options.summed(grid, positions.bonds, ["name", *header], named)
    return as_table(header, named.map(lambda row: row[1:]))


def _reinvestment(cell: Cell) -> float | None:
    return None if isinstance(cell, str) and cell.lower() == "bond" else numbers.rate(cell)


@dataclass(frozen=True)
class HorizonOptions(ShiftOptions):
    base: Base = option(
        "unchanged",
        "What holds apart from the scenario: each tenor's rate (the default), forward rates, or the short rate.",
    )
    timing: Literal["immediate", "gradual"] = option(
        "immediate", "The move comes at once, or evenly up to the horizon."
    )
    reinvest: Annotated[float | None, Each(_reinvestment)] = option(
        None, "bond (the default), or an annual rate."
    )
    oas_change: Spread = option(0.0, "Added to the OAS in every scenario, in basis points. Default 0.")
    result: Literal[
        "all", "return", "interest", "repayment", "price", "reinvestment", "prepaid", "end_price", "money"
    ] = option(
        "all",
        "A row for each bond and scenario (the default), or one figure with a row a bond and a column a scenario. "
        "money is the return on the column nominal, with a total.",
    )


@worksheet("Risk", example=[BOND, 99.5, HULL_WHITE, None, "6M", [[-100, 0, 100]]])
def mbs_horizon(
    bonds: Books,
    price: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    horizon: Annotated[tenor.When, one(dates.when)] = tenor.Tenor(12),
    scenarios: Scenarios = USUAL_SHIFTS,
    options: HorizonOptions = HorizonOptions(),
) -> Rows:
    """The return to a horizon in each scenario, split into its parts, with the share prepaid on the way.

    Returns are shares of the dirty price, or of a swap's or swaption's notional, and are not annualised.

    Args:
        horizon: A date or tenor. Default 1Y.
    """
    valuer = valuer_of(model, prepayment, options)
    end = tenor.to_date(horizon, model.curve.date)
    require(end > model.curve.date, f"horizon: {end} must lie after the curve's date {model.curve.date}")
    terms = Horizon(
        end, options.base, options.shift_of == "short_rate", options.timing == "gradual", options.reinvest
    )
    moves = [replace(scenario, spread=scenario.spread + options.oas_change) for scenario in scenarios]
    columns = ["return", *(field.name for field in fields(Return)[1:-1])]

    options.require_money(options.result)
    positions = bonds.read(options.result == "money")

    def ended(held: Product, cash: float) -> list[list[object]]:
        return [[str(held), move.name, 0.0] for move in moves]

    def rows(analysis: Analysis, nominal: float) -> list[list[object]]:
        def cells(found: Return | Refusal) -> Sequence[object]:
            if isinstance(found, Refusal):
                return [found] * len(columns)
            return (
                [found.total * analysis.invested * nominal / 100]
                if options.result == "money"
                else astuple(found)[:-1]
            )

        returns = horizon_returns(analysis, moves, terms)
        return [
            [str(analysis.bond), move.name, *cells(found)] for move, found in zip(moves, returns, strict=True)
        ]

    found = positions.each(valuer, options, options.prices(price), rows, ended)
    if options.result == "all":
        return as_blocks(["name", "scenario", *columns], found, len(moves))
    at = 2 if options.result == "money" else 2 + columns.index(options.result)
    named = found.map(lambda each: [each[0][0], *(row[at] for row in each)])
    return _by_scenario(moves, named, bonds.grid, positions, options)


@worksheet("Risk", example=[2_400_000, 3_000_000, 85])
def mbs_ltv(debt: Amount, property_value: Amount, price: Annotated[float, Each(numbers.price)]) -> float:
    """Loan to value, with the debt at what it costs to leave: the bond's price, but at most par.

    Args:
        debt: The loan's outstanding principal.
        property_value: The property's value, in the same unit.
        price: The bond's clean price per 100.
    """
    require(
        debt >= 0 and property_value > 0,
        "the debt cannot be negative, and the property's value must be positive",
    )
    require(price > 1.5, f"price: found {price:g}, but need a price per 100, such as 85")
    return debt / property_value * min(price, 100) / 100
