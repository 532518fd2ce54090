"""Bonds from the issuers' files, and finding them by ISIN."""

import datetime
from dataclasses import dataclass
from typing import Annotated, Literal

from xlmbs.cells.bonds.bond_list import attempt, read_bond
from xlmbs.cells.handles import Rows, stacked
from xlmbs.cells.issuers.data_tables import PARTS, Data
from xlmbs.cells.issuers.lookup import Finder, finder_in_table, with_bonds, with_names
from xlmbs.cells.issuers.sources import read_sources, stamps
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Whole, one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.results import Labelled, Vector
from xlmbs.cells.scalars import words
from xlmbs.cells.tables import is_total
from xlmbs.cells.values import CellError, Grid, is_single
from xlmbs.core.errors import located, require
from xlmbs.functions.arguments import Cells, Date

_DRAWINGS = [
    ["isin", "term", "outstanding", "ordinary", "extraordinary"],
    ["DK0000000019", "2025-01-01", 900e6, 0.004, 0.05],
    ["DK0000000019", "2025-04-01", 851.4e6, 0.004, 0.08],
]
_BONDS = [["isin", "name", "pool_factor"], ["DK0000000019", "NYK 5 01Oct53", 0.8]]


@dataclass(frozen=True)
class DataOptions(Options):
    date: Date | None = option(
        None, "Read nothing that was published later. Default: the day of the latest report."
    )
    start: Date | None = option(
        None, "Leave earlier terms out of the history, as when the curves begin later."
    )
    open_series: Literal["extended", "published"] = option(
        "extended", "Whether an open series' cash flows allow for the loans still to come. Default extended."
    )

    def data(self, sources: Grid) -> Data:
        with located("sources"):
            reports = read_sources(sources, self.date)
        day = self.date or reports.latest
        require(
            day > datetime.date.min, "the sources hold only terms, which have no date; give the option date"
        )
        return Data(reports, day, self.open_series == "extended", self.start or datetime.date.min)


@worksheet(
    "Bonds", example=[_DRAWINGS, "history"], job=True, method=2, stamps=lambda sources, *_: stamps(sources)
)
def mbs_data(
    sources: Cells,
    part: Annotated[str, one(words.choice([*PARTS, "all"], "part"))] = "bonds",
    options: DataOptions = DataOptions(),
) -> Rows:
    """A table from the issuers' files: the bonds with their pools, or their history of prepayments.

    It reads Nykredit's exports, CK92 and CK94 files, and tables of terms, debtors, balances, drawings, notices or cash
    flows. A file that cannot be read is named under the table.

    Args:
        sources: The paths of files or folders (not on a server), each with its date beside it if its name has none;
            or one table, or one file's XML.
        part: bonds (the default), for any function's bonds; history, for any fit; notes, on what was not read, is
            stale or disagrees; or all, each under its name.
    """
    require(not options.start or part in ("history", "all"), "the option start is for the part history")
    data = options.data(sources)
    if part == "all":
        return stacked({name: data.table(name) for name in PARTS})
    return data.table(part)


@dataclass(frozen=True)
class BondTable:
    grid: Grid

    def finder(self, ids: Grid) -> Finder:
        return finder_in_table(with_names(self.grid, ids))


@dataclass(frozen=True)
class LookupOptions(Options):
    missing: Literal["error", "name"] = option(
        "error",
        "For a table: name leaves a bond that is not in the data to be priced by its name. Default error.",
    )
    problems: bool = option(
        False,
        "For a table: TRUE adds a column with each failure's message, which a range of errors does not carry.",
    )


@worksheet("Bonds", example=["DK0000000019", _BONDS])
def mbs_lookup(
    ids: Cells, bonds: Annotated[BondTable, Whole(BondTable)] | None, options: LookupOptions = LookupOptions()
) -> Vector | Rows:
    """The bonds with these ISINs or names, as handles. One that is not found spoils its own cell.

    Args:
        ids: ISINs or names. Or a table with the column isin or name, such as a list of positions: it comes back with
            the bonds in its column name, ready for MBS_PORTFOLIO.
        bonds: A table of bonds, such as MBS_DATA gives. It may be blank with missing=name.
    """
    by_name = options.missing == "name"
    with located("bonds"):
        require(bonds or by_name, "it is required, but blank")
        find = bonds.finder(ids) if bonds else Finder((), read_bond)
    if not is_single(ids) and (table := with_bonds(ids, find, by_name)):
        if options.problems:
            said = (
                next((cell.message for cell in row if isinstance(cell, CellError)), None) for row in table[1:]
            )
            table = [[*row, text] for row, text in zip(table, ["problem", *said], strict=True)]
        return Labelled(map(list, table), range(len(table) - 1), rows_above=1)
    require(not options.problems, "the option problems needs ids to be a table with the column isin or name")
    require(not by_name, "missing=name needs ids to be a table with the column isin or name")
    if is_single(ids):
        with located("ids"):
            return Vector([[find(ids[0][0])]], range(1))
    found: list[list[object]] = [
        [cell if cell is None or is_total([cell]) else attempt(find, cell) for cell in row] for row in ids
    ]
    return Vector(found, range(len(ids) * len(ids[0]))) if 1 in (len(ids), len(ids[0])) else found
