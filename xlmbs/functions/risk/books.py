"""A table of holdings with its nominals, for results in money."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Annotated, TypeVar

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.holdings import final_cash, has_ended, nominal_left
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.cells.bonds.bond_list import BondList, bond_table, read_bonds
from xlmbs.cells.readers import Whole
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.tables import is_hole, missing_headers
from xlmbs.cells.values import Cell, Grid, is_single
from xlmbs.core.arrays import Array
from xlmbs.core.errors import located, require
from xlmbs.functions.bonds.bond_rows import (
    Column,
    OverOptions,
    PerRow,
    PriceOptions,
    RiskOptions,
    analyse,
    by_row,
)
from xlmbs.products.bond import Bond
from xlmbs.products.hedge import Product
from xlmbs.products.known_on import PAID_WITHIN

Value = TypeVar("Value")


@dataclass(frozen=True)
class Book:
    grid: Grid

    def column(self, name: str) -> Grid | None:
        """As a range beside the holdings, if they are a table that has it."""
        table = None if is_single(self.grid) else bond_table(self.grid, [name])
        return table.beside(name) if table and table.rows and name in table.columns else None

    def read(self, in_money: bool, extra: Sequence[str] = ()) -> "Positions":
        """The holdings with their nominals. A result that is not in money is for 100 of each."""
        with located("bonds"):
            nominals = self.column("nominal") if in_money else None
            require(nominals or not in_money, "result=money needs a table with the column nominal")
            bonds = read_bonds(self.grid, [*extra, *["nominal"] * in_money])
        return Positions(bonds, nominals, self.column("nominal_date") if in_money else None)


@dataclass(frozen=True)
class Positions:
    """Bonds and hedges, with the cells of their nominals and of those nominals' dates."""

    bonds: BondList
    nominals: Grid | None = None  # None stands for 100 of each.
    nominal_dates: Grid | None = None

    @property
    def columns(self) -> tuple[Column, Column]:
        """For `by_row`: each row's nominal and its date."""
        return (
            Column("nominal", self.nominals or [[100.0]], numbers.amount),
            Column("nominal_date", self.nominal_dates or [[None]], _day_or_none),
        )

    def unless_ended(self, prices: Column, valuer: Valuer) -> Column:
        """These prices, of which a holding in money needs none once it has ended by the valuer's date."""
        return replace(prices, is_needless=partial(has_ended, valuer)) if self.nominals else prices

    def each(
        self,
        valuer: Valuer,
        options: PriceOptions,
        prices: Column,
        work: Callable[[Analysis, float], Value],
        ended: Callable[[Product, float], Value],
    ) -> PerRow[Value]:
        """Each row's `work` on its analysis and the nominal that is left; or, if it has ended, `ended` on its cash.

        The results are remembered, as by `by_row`.
        """
        in_money = self.nominals is not None

        def row(held: Product, price: float | None, nominal: float, held_on: date | None) -> Value:
            if in_money and counts_as_cash(valuer, held, price, held_on):
                return ended(held, final_cash(valuer, held, nominal, held_on))
            left = nominal_left(valuer, held, nominal, held_on) if in_money else nominal
            return work(analyse(valuer, held, price, options), left)

        return by_row(self.bonds, row, self.unless_ended(prices, valuer), *self.columns, remember=True)


def counts_as_cash(valuer: Valuer, held: Product, price: float | None, held_on: date | None) -> bool:
    """A bond that still has a price well after its maturity is more likely mistyped, so it is left to be refused."""
    is_overdue = isinstance(held, Bond) and (valuer.model.curve.date - held.terms.maturity).days > PAID_WITHIN
    return has_ended(valuer, held) and not (is_overdue and price is not None and held_on is None)


def _day_or_none(cell: Cell) -> date | None:
    return None if is_hole(cell) else dates.day(cell)


Books = Annotated[Book, Whole(Book)]


@dataclass(frozen=True)
class _Analysed(RiskOptions, OverOptions):
    """All that `analyse` reads. Calls that differ in other options then share their remembered rows."""


@dataclass(frozen=True)
class PricedBook:
    """A table of holdings that has its own nominals and prices."""

    grid: Grid
    positions: Positions
    prices: Column
    valuer: Valuer
    options: PriceOptions

    @classmethod
    def read(
        cls, grid: Grid, valuer: Valuer, options: PriceOptions, argument: str = "holdings"
    ) -> "PricedBook":
        with located(argument):
            extra = ["nominal", "price", "dirty_price"]
            table = bond_table(grid, extra)
            found_columns = set(table.columns if table else ())
            if "dirty_price" in found_columns and "price" not in found_columns:
                options = replace(options, price="dirty")
            quoted = "dirty_price" if options.price == "dirty" and "dirty_price" in found_columns else "price"
            if table is None or not {"nominal", quoted} <= found_columns:
                raise missing_headers(grid, "name (or coupon and maturity), nominal and price")
            options.check_header(table, quoted)
            bonds = read_bonds(grid, extra)
        positions = Positions(bonds, table.beside("nominal"), Book(grid).column("nominal_date"))
        read = {
            name: getattr(options, name)
            for name in ("price", "bump", "spread_over")
            if hasattr(options, name)
        }
        return cls(grid, positions, options.prices(table.beside(quoted)), valuer, _Analysed(**read))

    @property
    def bonds(self) -> BondList:
        return self.positions.bonds

    def each(
        self, work: Callable[[Analysis, float], Value], ended: Callable[[Product, float], Value]
    ) -> PerRow[Value]:
        return self.positions.each(self.valuer, self.options, self.prices, work, ended)

    def in_money(self, points: Callable[[Analysis], Array], count: int) -> PerRow[Array]:
        """Returns `count` risks of each holding in money. Cash has none."""
        return self.each(
            lambda analysis, nominal: points(analysis) * nominal / 100, lambda *_: np.zeros(count)
        )
