"""A table of holdings with its nominals, for results in money and their total."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from xlmbs.cells.bonds.bond_list import BondList, bond_table, read_bonds
from xlmbs.cells.readers import Whole
from xlmbs.cells.results import Labelled
from xlmbs.cells.scalars import numbers
from xlmbs.cells.values import Grid, is_single
from xlmbs.core.errors import Refusal, located, require
from xlmbs.functions.bonds.bond_rows import Column, PerRow, as_table


@dataclass(frozen=True)
class Book:
    grid: Grid

    def column(self, name: str) -> Grid | None:
        """As a range beside the holdings, if they are a table that has it."""
        table = None if is_single(self.grid) else bond_table(self.grid, [name])
        return table.beside(name) if table and table.rows and name in table.columns else None

    def read(self, in_money: bool, extra: Sequence[str] = ()) -> tuple[BondList, Column]:
        """The holdings, and their nominals. A result that is not in money is for 100 of each."""
        with located("bonds"):
            nominals: Grid | None = self.column("nominal") if in_money else [[100.0]]
            require(nominals, "result=money needs a table with the column nominal")
            holdings = read_bonds(self.grid, [*extra, *["nominal"] * in_money])
        return holdings, Column("nominal", nominals or [], numbers.amount)


Books = Annotated[Book, Whole(Book)]


def with_total(header: Sequence[object], rows: PerRow[list[object]]) -> Labelled:
    """Rows of a name and sums of money, and under them the total. One failure spoils its column's total."""
    filled = [row if isinstance(row, list) else [row] * len(header) for row in rows if row is not None]
    return as_table(header, rows, ["total", *map(_sum, list(zip(*filled, strict=True))[1:])])


def _sum(column: Sequence[object]) -> object:
    amounts = [cell for cell in column if isinstance(cell, float)]
    return next((cell for cell in column if isinstance(cell, Refusal)), sum(amounts) if amounts else None)
