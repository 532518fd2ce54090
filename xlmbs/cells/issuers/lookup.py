"""Finding bonds by ISIN or by name."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from xlmbs.cells.bonds.bond_list import BondList, attempt, bond_table, read_bonds
from xlmbs.cells.bonds.bond_names import agreeing, bond_from_name
from xlmbs.cells.files.issuer_files import check_digit, read_isin
from xlmbs.cells.handles import is_handle
from xlmbs.cells.issuers.data_tables import Data
from xlmbs.cells.issuers.reports import ISIN, Note, Reports, Terms, of_kind
from xlmbs.cells.issuers.series import essence
from xlmbs.cells.issuers.sources import read_sources
from xlmbs.cells.results import result_cell
from xlmbs.cells.scalars import words
from xlmbs.cells.tables import Row, find_table, is_total
from xlmbs.cells.values import Cell, Grid, to_cell
from xlmbs.core.errors import InvalidInput, Refusal, located, require
from xlmbs.products.bond import Bond
from xlmbs.products.hedge import Hedge, Product

_NEARLY = re.compile(r"[A-Z]{2}[0-9O]{7,13}")


class NotInData(InvalidInput):
    """No bond in the data has the name or the ISIN."""


def _key(cell: Cell) -> str:
    """Returns an ISIN, a fondskode or a name as it is compared, or nothing for any other cell."""
    return read_isin("".join(words.text(cell).split())) if isinstance(cell, str | float) else ""


class Finder:
    """`listed` has each bond's ISIN or other key, with its terms if they are known; `bond` gives it in full."""

    def __init__(self, listed: Iterable[tuple[str, Bond | None]], bond: Callable[[str], Bond]) -> None:
        self._bond, self._keys = bond, defaultdict[object, dict[str, Bond | None]](dict)
        for key, terms in listed:
            for label in (key, *((_key(terms.name), _key(terms.isin), essence(terms)) if terms else ())):
                self._keys[label][key] = terms

    def __call__(self, cell: Cell) -> Bond:
        written = words.text(cell)[:200]
        text = _key(written)
        keys = list(self._keys.get(text, ()))
        if not keys and ISIN.fullmatch(text):
            right = check_digit(text[:-1])
            require(right == int(text[-1]), f"{text} has a wrong check digit, so it is mistyped")
            raise NotInData(f"{text} is a valid ISIN, but is not in the data")
        require(
            keys or not _NEARLY.fullmatch(text), f"{text} is no ISIN, which has two letters and ten digits"
        )
        if not keys and isinstance(named := attempt(bond_from_name, written), Bond):
            alike = self._keys.get(essence(named), {})
            keys = [key for key, terms in alike.items() if terms and named.issuer in ("", terms.issuer)]
        if not keys:
            raise NotInData(f"{written[:60]!r} is not in the data")
        require(len(keys) == 1, f"{written[:60]!r} fits several bonds: {', '.join(keys[:5])}")
        return self._bond(keys[0])


def finder_in_table(grid: Grid) -> Finder:
    listed, table = read_bonds(grid), bond_table(grid)
    isins = {f"row {row.number}": _key(row.cells.get("isin")) for row in table.rows} if table else {}
    found: dict[str, Bond | Refusal] = {}
    for entry, place in zip(listed.entries, listed.places, strict=False):
        if isinstance(entry, Bond | Refusal):
            isin = isins.get(place, "")
            found[place if isinstance(entry, Bond) or not isin else isin] = entry

    if not isins and not any(isinstance(entry, Bond) for entry in found.values()):
        raise next(
            (entry for entry in found.values() if isinstance(entry, Refusal)), InvalidInput("it has no bond")
        )

    def bond(key: str) -> Bond:
        if isinstance(entry := found[key], Refusal):
            raise InvalidInput(f"{key}: {entry}")
        return entry

    return Finder(((key, entry if isinstance(entry, Bond) else None) for key, entry in found.items()), bond)


def _as_written(grid: Grid) -> dict[int, Product]:
    """By row number, what a table's rows describe without any data."""
    listed = attempt(read_bonds, grid)
    entries = enumerate(listed.entries, listed.rows_above + 1) if isinstance(listed, BondList) else ()
    return {number: each for number, each in entries if isinstance(each, Bond | Hedge)}


def with_names(bonds: Grid, ids: Grid) -> Grid:
    """The table of bonds, in which an ISIN that has no terms takes the name that stands beside it in `ids`."""
    table, given = bond_table(bonds), find_table(ids, ["isin", "name"])
    if not (table and given and {"isin", "name"} <= set(table.columns)):
        return bonds
    names = {_key(row.cells["isin"]): row.cells["name"] for row in given.rows}
    named = [list(row) for row in bonds]
    for row in table.rows:
        if row.has("isin") and not any(map(row.has, ("name", "coupon", "maturity"))):
            named[row.number - 1][table.positions["name"]] = names.get(_key(row.cells["isin"]))
    return named


def with_bonds(grid: Grid, find: Callable[[Cell], Bond | Cell], by_name: bool = False) -> Grid | None:
    """A table that has isin or name, with each row's bond as its name. None for any other range.

    What has no pool needs no data, so a row that describes a bullet, a floater or a hedge may stay as it is. With
    `by_name`, so may any row that has a name and is not in the data.
    """
    table = find_table(grid, ["isin"], ["name"]) or find_table(grid, ["name"], ["isin"])
    if table is None:
        return None
    written = _as_written(grid)

    def bond(row: Row) -> Bond | Cell:
        name, own = row.cells.get("name"), written.get(row.number)
        has_no_pool = isinstance(own, Hedge) or (own and not own.terms.callable)
        if is_handle(name) or isinstance(own, Hedge) or (has_no_pool and not row.has("isin")):
            return name
        found = attempt(find, row.cells.get("isin") or name)
        is_named = name is not None and not ISIN.fullmatch(_key(name))
        if isinstance(found, NotInData) and (has_no_pool or (by_name and is_named)):
            return name
        if isinstance(found, Refusal):
            raise found
        if isinstance(found, Bond) and own and not found.terms.floating:
            agreeing(found, own.terms.coupon, own.terms.maturity)
        return found

    at = table.positions.get("name", len(grid[0]))
    found = [[*row[:at], row[at] if at < len(row) else None, *row[at + 1 :]] for row in grid]
    found[table.header_row - 1][at] = "name"
    for row in table.rows:
        is_holding = row.number in written or ISIN.fullmatch(_key(row.cells.get("isin")))
        if is_holding or not is_total(grid[row.number - 1]):
            found[row.number - 1][at] = to_cell(result_cell(attempt(bond, row)))
    return found


@dataclass(frozen=True)
class Joiner:
    """Gives a command's bond list its bonds from the issuers' data, and gathers what there is to say of them."""

    reports: Reports
    notes: dict[Note, None] = field(default_factory=dict)

    @classmethod
    def of(cls, paths: Iterable[Path]) -> "Joiner":
        with located("--data"):
            return cls(read_sources([[str(path)] for path in paths]))

    def joined(self, grid: Grid, day: date) -> Grid:
        """The list's own names serve for the bonds whose terms no source gives."""
        for own in _as_written(grid).values():
            reports = self.reports.by_isin.get(_key(own.isin)) if isinstance(own, Bond) else None
            if isinstance(own, Bond) and reports and not of_kind(reports, Terms):
                reports.append(
                    Terms("the list of bonds", date.min, own.undated().changed(cashflows=own.facts.cashflows))
                )
        data = Data(self.reports, day)
        self.notes.update(dict.fromkeys(self.reports.too_late(day)))

        def bond(isin: str) -> Bond:
            pool = data.pool(isin)
            require(pool, f"{isin} is in the data, but nothing of it was known on {day}")
            require(
                pool and pool.bond,
                f"{isin} is in the data, but its terms are not; add a table of isin and name",
            )
            assert pool and pool.bond
            self.notes.update(dict.fromkeys(pool.series.notes))
            return pool.bond

        listed = [
            (isin, terms.bond if terms else None)
            for isin, reports in self.reports.by_isin.items()
            for terms in [*of_kind(reports, Terms)] or (None,)
        ]
        finder = Finder(listed, bond)

        def find(cell: Cell) -> Bond | Cell:
            try:
                return finder(cell)
            except NotInData as refusal:
                if ISIN.fullmatch(_key(cell)):
                    raise
                self.notes[Note("missing", "", "", f"{refusal}, so it is priced by its name")] = None
                return cell

        return with_bonds(grid, find) or grid

    def lines(self) -> list[str]:
        return [describe(note) for note in (*self.reports.notes, *self.notes)]


def describe(note: Note) -> str:
    return ": ".join(filter(None, [note.kind, note.isin, note.source, note.text]))
