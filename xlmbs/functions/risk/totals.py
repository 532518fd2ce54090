"""Laying out results in money: a row for each holding or group, the holdings' own columns, and the total."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, TypeVar

from xlmbs.cells.bonds.bond_list import BondList, attempt
from xlmbs.cells.bonds.groups import read_columns, read_groups
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import Options, option
from xlmbs.cells.results import Labelled
from xlmbs.cells.scalars import words
from xlmbs.cells.values import Cell, Grid
from xlmbs.core.errors import Refusal, require
from xlmbs.functions.arguments import listed
from xlmbs.functions.bonds.bond_rows import PerRow, as_table
from xlmbs.functions.risk.books import PricedBook

Value = TypeVar("Value")

Names = Annotated[tuple[str, ...], listed(words.text)]
Members = list[int]  # Positions in a list of bonds.


def groups_of(grid: Grid, bonds: BondList, by: Sequence[str]) -> list[tuple[Cell, Members]]:
    """Returns each group with its members, in order. A row whose group is unknown fails, and so spoils them all."""
    labels = read_groups(grid, bonds, by) if by else []
    unknown = [row for row, label in enumerate(labels) if label is None and bonds.entries[row] is not None]
    members: dict[Cell, Members] = {}
    for row, label in enumerate(labels):
        if label is not None:
            members.setdefault(label, [*unknown]).append(row)
    return sorted(members.items(), key=lambda group: in_order(group[0]))


def in_order(label: Cell) -> tuple[str, object]:
    """The key by which groups are sorted: dates, numbers and then texts."""
    return type(label).__name__, label.lower() if isinstance(label, str) else label


def everyone(bonds: BondList) -> Members:
    return [row for row, entry in enumerate(bonds.entries) if entry is not None]


def picked(found: PerRow[Value], rows: Iterable[int]) -> list[Value]:
    """Returns the results of these rows, or raises the first failure among them."""
    return PerRow[Value](found[row] for row in rows).complete()


@dataclass(frozen=True)
class TotalOptions(Options):
    group: Names = option(
        (),
        "A row for each value of a column of the holdings, or of issuer, kind, coupon, maturity, maturity_year or "
        "interest_only. Several may be listed.",
    )
    total: bool = option(True, "FALSE leaves out the total, so that the rows can be summed.")


@dataclass(frozen=True)
class GroupOptions(TotalOptions):
    columns: Names = option(
        (), "Columns of the holdings, or terms as for group, to show at the right; or all."
    )

    def refuse_layout(self, of_what: str) -> None:
        require(
            self.total and not self.group + self.columns, f"group, columns and total are not for {of_what}"
        )

    def require_money(self, result: str) -> None:
        if result != "money":
            self.refuse_layout(f"result={result}; give result=money")

    def table(
        self,
        grid: Grid,
        bonds: BondList,
        header: Sequence[object],
        rows: PerRow[list[object]],
        together: Callable[[Members], list[object]],
    ) -> Labelled:
        """Returns the holdings' `rows`, or the groups', and the total. Each row begins with its name.

        `together` gives the other cells of a group or the total. Its failure takes the place of those cells.
        """
        require(not (self.group and self.columns), "columns are for single holdings, so not for a group")

        def row_of(label: Cell, members: Members) -> list[object]:
            cells = attempt(together, members)
            return [label, *([cells] * (len(header) - 1) if isinstance(cells, Refusal) else cells)]

        total = [row_of("total", list(range(len(rows))))] if self.total else []
        if self.group:
            return as_table(header, [*(row_of(*each) for each in groups_of(grid, bonds, self.group)), *total])
        table = as_table(header, rows, *total)
        for column in read_columns(grid, bonds, self.columns, header) if self.columns else ():
            for row, cell in zip(table, [*column, None], strict=False):
                row.append(cell)
        return table

    def summed(
        self, grid: Grid, bonds: BondList, header: Sequence[object], rows: PerRow[list[object]]
    ) -> Labelled:
        """Returns `table` for rows of a name and sums of money. One failure spoils its column's sums."""

        def together(members: Members) -> list[object]:
            return list(map(_sum, list(zip(*picked(rows, members), strict=True))[1:]))

        return self.table(grid, bonds, header, rows, together)

    def blocks(
        self,
        book: PricedBook,
        header: Sequence[object],
        rows_of: Callable[[Members], Iterable[Sequence[object]]],
    ) -> Rows:
        """Returns the rows of the whole book. With groups each has its rows, which a first column tells apart."""
        require(not self.columns and (self.group or self.total), "columns and total are for the part figures")
        if not self.group:
            return [header, *rows_of(everyone(book.bonds))]
        groups = groups_of(book.grid, book.bonds, self.group) + [("total", everyone(book.bonds))] * self.total
        return [["group", *header], *([label, *row] for label, members in groups for row in rows_of(members))]


def _sum(column: Sequence[object]) -> object:
    amounts = [cell for cell in column if isinstance(cell, float)]
    return next((cell for cell in column if isinstance(cell, Refusal)), sum(amounts) if amounts else None)
