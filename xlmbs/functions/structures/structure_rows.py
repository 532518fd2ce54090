"""What the functions of pools, CMOs and strips share: their arguments, options and rows of figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from xlmbs.analytics.bonds.pool_figures import (
    NEED_A_MODEL,
    PRICED_FIGURES,
    UNPRICED_FIGURES,
    Deal,
    Holding,
    Priced,
    QuoteKind,
)
from xlmbs.cells.bonds.bond_list import attempt
from xlmbs.cells.bonds.speeds import read_speed
from xlmbs.cells.handles import handle_of, is_handle
from xlmbs.cells.options import option
from xlmbs.cells.readers import Each, Whole, one
from xlmbs.cells.scalars import numbers, words
from xlmbs.cells.tables import read_table, split_list
from xlmbs.cells.values import Cell, Grid
from xlmbs.core.arrays import BP
from xlmbs.core.errors import Refusal, located, require
from xlmbs.engines.pricer import Settings
from xlmbs.functions.arguments import Date, Spread, listed
from xlmbs.functions.engine_options import SimulationOptions
from xlmbs.prepayment.monthly import MonthlyModel
from xlmbs.prepayment.speed import SpeedModel
from xlmbs.products.pass_through import PassThrough
from xlmbs.products.tranches import Security, Tranche
from xlmbs.rates.model import RateModel

MAX_ROWS = 10_000

_YIELD_FIGURES = ("name", "clean_price", "yield", "average_life", "modified_duration", "cashflow_convexity")
_MODEL_FIGURES = (
    "name",
    "clean_price",
    "yield",
    "average_life",
    "oas",
    "effective_duration",
    "effective_convexity",
)

read_pool = handle_of(PassThrough, "a pool from PASSTHROUGH_POOL")
_read_model = handle_of(SpeedModel | MonthlyModel, "a handle from SPEED_MODEL or MONTHLY_MODEL")


def _read_prepayment(cell: Cell) -> SpeedModel | MonthlyModel:
    return _read_model(cell) if is_handle(cell) else read_speed(cell)


def _read_tranches(grid: Grid) -> list[Tranche]:
    return [
        Tranche(
            words.text(row.cells.get("name") or row.cells.get("tranche") or f"T{number}"),
            row.read("balance", numbers.amount),
            row.read("coupon", numbers.coupon),
        )
        for number, row in enumerate(read_table(grid, ["balance", "coupon"], ["name", "tranche"]).rows, 1)
    ]


OnePool = Annotated[PassThrough, one(read_pool)]
Prepayment = Annotated[SpeedModel | MonthlyModel, one(_read_prepayment)]
Tranches = Annotated[list[Tranche], Whole(_read_tranches)]
FigureNames = Annotated[tuple[str, ...], listed(words.choice([*UNPRICED_FIGURES, *PRICED_FIGURES], "figure"))]


@dataclass(frozen=True)
class DealOptions(SimulationOptions):
    settlement: Date | None = option(
        None, "The date of settlement. Default: the model's date, or else the first of a month."
    )


def deal_of(
    options: DealOptions,
    pool: PassThrough,
    securities: Sequence[Security],
    prepayment: SpeedModel | MonthlyModel,
    model: RateModel | None,
    bump: float = Deal.bump,
) -> Deal:
    settings = Settings(paths=options.paths, seed=options.seed)
    deal = Deal(pool, securities, prepayment, model, options.settlement, settings, bump)
    _ = deal.projection  # what is wrong with the deal fails it once, not in each security
    return deal


@dataclass(frozen=True)
class QuoteOptions(DealOptions):
    price: QuoteKind = option(
        "clean",
        "What the price argument holds. A yield is bond-equivalent, an OAS in basis points. Default clean.",
    )
    bump: Spread = option(
        Deal.bump, "The shift each way for the effective figures, in basis points. Default 10."
    )

    def __post_init__(self) -> None:
        require(1 <= self.bump / BP <= 500, "bump must be from 1 to 500 basis points")

    @property
    def is_rate(self) -> bool:
        """One yield or OAS may stand for securities that cannot have one price."""
        return self.price in ("yield", "oas")

    def quotes(self, grid: Grid) -> list[Cell]:
        with located("price"):
            if isinstance(grid[0][0], str) and not numbers.is_number(grid[0][0]):
                grid = split_list(grid)
            if self.price == "oas":
                grid = Each(numbers.spread, numbers.unit_of_spreads).with_units(grid)
            return in_line(grid)

    def names(self, figures: Sequence[str], model: RateModel | None) -> Sequence[str]:
        for name in (self.price, *figures):
            require(model or name not in NEED_A_MODEL, f"model: {name} needs a rate model")
        return figures or (_MODEL_FIGURES if model else _YIELD_FIGURES)

    def row(self, holding: Holding, quote: Cell, names: Sequence[str]) -> list[object]:
        """A figure that cannot be found, such as the OAS at an absurd price, spoils its own cell alone."""
        with located(f"{holding.security.name}, price"):
            read = {"yield": numbers.rate, "oas": numbers.spread}.get(self.price, numbers.price)
            priced = Priced(holding, self.price, read(quote))

        def figure(index: int) -> object:
            name = names[index]
            with located(f"{holding.security.name}, {name}"):
                return (
                    PRICED_FIGURES[name](priced)
                    if name in PRICED_FIGURES
                    else UNPRICED_FIGURES[name](holding)
                )

        return [attempt(figure, index) for index in range(len(names))]

    def rows(
        self, deal: Deal, quotes: Sequence[Cell], names: Sequence[str]
    ) -> list[list[object] | Refusal | None]:
        return [
            attempt(lambda at: self.row(Holding(deal, at), quotes[at], names), at)
            for at in range(len(quotes))
        ]


def in_line(grid: Grid) -> list[Cell]:
    """With the blanks at its end, so that a range with one value is not taken for a single cell."""
    require(len(grid) == 1 or len(grid[0]) == 1, "need one row or one column")
    cells = [cell for row in grid for cell in row]
    require(len(cells) <= MAX_ROWS, f"need at most {MAX_ROWS:,} cells")
    return cells
