"""What the functions on dated tables share: their options, and the reading of their markets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from typing import Annotated, TypeVar

from xlmbs.cells.days.closes import DatedList, Listed, read_closes
from xlmbs.cells.days.markets import Market, MarketDays, model_columns, read_curves, vols_by_date
from xlmbs.cells.handles import Handle, pack
from xlmbs.cells.options import option
from xlmbs.cells.readers import Each, Whole
from xlmbs.cells.scalars import numbers, words
from xlmbs.cells.values import Cell, Grid
from xlmbs.core.errors import require
from xlmbs.core.memory import remembered
from xlmbs.core.remarks import remark
from xlmbs.functions.arguments import NormalVol
from xlmbs.functions.bonds.bond_rows import FixingsOptions, PriceOptions
from xlmbs.functions.days.markets import RULES, Models
from xlmbs.market.calendars import Currency
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.prepayment.open_bonds import Offer

Chosen = TypeVar("Chosen", bound=PriceOptions)

Closes = Annotated[DatedList, Whole(read_closes)]
Curves = Annotated[dict[date, Market], Whole(remembered(2)(read_curves))]

EXAMPLE_CLOSES = [
    ["date", "name", "price", "nominal"],
    ["2025-04-02", "NYK 4 01Oct35", 101.0, 10e6],
    ["2025-04-03", "NYK 4 01Oct35", 101.2, 12e6],
]


def _refi_spread(cell: Cell) -> str:
    if not numbers.is_number(cell):
        return words.choice(RULES, "rule")(cell)
    numbers.spread(cell)
    return words.text(cell)


@dataclass(frozen=True)
class DayOptions(FixingsOptions, PriceOptions):
    kappa: float | None = option(None, "Hull-White's mean reversion. Default: the curves' column kappa.")
    sigma: NormalVol | None = option(
        None, "Hull-White's volatility on every day. Default: the curves' column sigma."
    )
    refi_spread: Annotated[str, Each(_refi_spread)] | None = option(
        None,
        "For the gain model or the probit: smooth or open takes it from each day's closes, curves from that column, "
        "and a number is in basis points. Default: the model's own; else that column, if sigma is a column too.",
    )
    currency: Currency | None = option(None, "Of the curves. Default: that of their names, else DKK.")

    def only(self, kind: type[Chosen]) -> Chosen:
        """Returns those of the options that another function takes."""
        return kind(
            **{each.name: getattr(self, each.name) for each in fields(kind) if hasattr(self, each.name)}
        )

    def setting(
        self, curves: dict[date, Market], prepayment: PrepaymentModel | None, vols: Grid | None
    ) -> tuple[Models, MarketDays, list[tuple[str, str]]]:
        """Returns the models, the markets, and which of the inputs go unused."""
        borrowers = pack(Handle(prepayment)) if prepayment else None
        models = Models("hw", self.kappa, self.sigma, borrowers, self.refi_spread, self.currency)
        columns = model_columns(curves.values())
        require(not vols or self.sigma is None, "give vols or the option sigma, not both")
        for name in () if vols else ("kappa", "sigma"):
            is_given = getattr(self, name) is not None or name in columns
            require(is_given, f"give the option {name}, a column {name} in the curves, or vols")
        require(
            not self.refi_spread or models.takes_spread(),
            "the option refi_spread needs the gain model or the probit",
        )
        markets = MarketDays(
            {"curves": curves.get, **({"vols": vols_by_date(vols)} if vols else {})}, self.fixings
        )
        return models, markets, models.unused_columns(columns, bool(vols))

    def each_market(
        self, models: Models, markets: MarketDays, closes: Mapping[date, Sequence[Listed]]
    ) -> Iterator[Market]:
        """Yields the market of each of these days in turn, with its refinancing spread."""
        options: Grid = [["price", self.price], ["settlement_days", float(self.settlement_days)]]
        recent: tuple[Offer, ...] = ()
        for day, rows in closes.items():
            market, recent = models.with_spread(markets.on(day), rows, recent, options)
            yield market


def remark_unused(unused: Sequence[tuple[str, str]]) -> None:
    for where, reason in unused:
        remark(f"{where} is not used: {reason}")
