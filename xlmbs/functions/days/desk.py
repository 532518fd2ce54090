"""Reading a desk's file: DESK_TABLE, and `Desk` for the commands."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from xlmbs.analytics.days.ledger import Note
from xlmbs.analytics.days.periods import AMOUNTS
from xlmbs.cells.bonds.bond_list import BondOptions, attempt, holding_of, list_text, read_holding
from xlmbs.cells.days.desk_file import ILLUSTRATIVE, INPUTS, Record, grid_of, reading, records_in
from xlmbs.cells.files.file_access import desk_path
from xlmbs.cells.handles import Rows, unpack
from xlmbs.cells.options import option
from xlmbs.cells.readers import one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import words
from xlmbs.cells.tables import Row
from xlmbs.cells.values import MAX_CELLS, Cell, CellError, Grid, to_cell
from xlmbs.core.errors import require
from xlmbs.functions.days.summary import Holding, PeriodOptions, Results
from xlmbs.market.tenor import Tenor
from xlmbs.products.bond import Bond

PARTS = (*INPUTS, "figures", "results", "holdings", "notes", "models", "corrections", "files", "settings")
_TAKEN_BY = {
    "name": ("closes", "trades", "figures"),
    "group": ("results",),
    "result": ("results",),
    **dict.fromkeys(["start", "end"], PARTS[:-2]),
}


@dataclass(frozen=True)
class Desk:
    """A desk's file at one moment. Its tables have a header, and take in both their first and their last date."""

    file: sqlite3.Connection

    def days(self) -> list[date]:
        """Returns the dates that have closes or trades."""
        return [
            date.fromisoformat(day) for (day,) in self.file.execute("SELECT date FROM days ORDER BY date")
        ]

    def first_held(self) -> date | None:
        """Returns the first date with a holding or a trade. Earlier closes are only prices."""
        (day,) = self.file.execute("SELECT min(date) FROM results").fetchone()
        return date.fromisoformat(day) if day else None

    def settings(self) -> dict[str, str]:
        """Returns the flags that are remembered, by names such as refi_spread."""
        return dict(self.file.execute("SELECT name, value FROM settings ORDER BY name"))

    def given(self, part: str, start: date = date.min, end: date = date.max, name: str = "") -> Grid:
        """Returns one of INPUTS, as the functions on dated tables take it."""
        if not name:
            self._require_room(part, start, end)
        found = records_in(self.file, part, start, end, name)
        if part in ("curves", "discount_curves", "spread_over") and _are_zero_rates(found):
            found = {day: [_across(records)] for day, records in found.items()}
        rows: list[dict[str, Any]] = [
            {"date": day, **record} for day, records in found.items() for record in records
        ]
        return grid_of(rows, ["date", *INPUTS[part] * (not rows)])

    def figures(self, start: date = date.min, end: date = date.max, name: str = "") -> Grid:
        """Returns the table of MBS_HISTORY, for all bonds or for the one with this name or ISIN."""
        self._require_valued(end)
        names = json.loads(self.settings().get("columns", "[]"))
        columns = ", ".join(["date", "name", "isin", "problem", *(f'"{words.key(each)}"' for each in names)])
        chosen = "+date BETWEEN ?1 AND ?2 AND (name = ?3 COLLATE NOCASE OR isin = ?3 COLLATE NOCASE)"
        if not name:
            self._require_room("figures", start, end)
            chosen = "date BETWEEN ?1 AND ?2 AND ?3 = ''"
        query = f"SELECT {columns} FROM figures WHERE {chosen} ORDER BY {'+' * bool(name)}date, line"
        rows = self.file.execute(query, (str(start), str(end), name)).fetchall()
        require(rows or not name, f"the file has no figures of {name[:60]!r} for these dates")
        has_isin = any(row[2] for row in rows)
        found: Grid = [["date", "name", *names, *["isin"] * has_isin]]
        for day, bond, isin, problem, *cells in rows:
            if problem:
                cells = [CellError(*problem.split(" ", 1)) if cell is None else cell for cell in cells]
            if "maturity" in names and isinstance(cells[at := names.index("maturity")], str):
                cells[at] = date.fromisoformat(cells[at])
            found.append([date.fromisoformat(day), bond, *cells, *[isin] * has_isin])
        return found

    def results(self, start: date | None = None, end: date = date.max) -> Results:
        """Returns the daily results from the close of `start`, by default the first. `Results.table` sums them."""
        self._require_valued(end)
        span = (
            str(start or self.file.execute("SELECT min(date) FROM closes").fetchone()[0] or date.min),
            str(end),
        )
        blocks = [np.zeros((0, 2 + len(AMOUNTS)))]
        query = "SELECT date, content FROM packed_results WHERE date > ? AND date <= ? ORDER BY date"
        for day, content in self.file.execute(query, span):
            block = np.frombuffer(content, "<f8").reshape(-1, 1 + len(AMOUNTS))
            blocks.append(np.insert(block, 0, date.fromisoformat(day).toordinal(), axis=1))
        rows = np.vstack(blocks)
        numbers, first, places = np.unique(rows[:, 1], return_index=True, return_inverse=True)
        order = first.argsort()  # The holdings stand as they first appear, as in MBS_RESULT.
        rows[:, 1] = order.argsort()[places]
        place = {int(number): at for at, number in enumerate(numbers[order])}
        notes = self.file.execute(
            "SELECT date, holding, kind, note, nominal FROM notes WHERE date > ? AND date <= ?", span
        )
        listed = [(date.fromisoformat(day), place[holding], Note(*note)) for day, holding, *note in notes]
        return Results.of(list(map(self._holding, place)), rows, listed)

    def holdings(self, start: date | None = None, end: date = date.max) -> Grid:
        """Returns what was held on each date, or with no `start` on the last up to `end`, as MBS_PORTFOLIO takes it.

        A nominal is the trader's, after any drawing that a trade would settle on.
        """
        self._require_valued(end)
        start = start or max((day for day in self.days() if day <= end), default=end)
        self._require_room("results", start, end)
        query = """SELECT date, name, coalesce(handle, terms), labels, nominal, price, value
            FROM results JOIN holdings ON holding = holdings.id LEFT JOIN bonds ON bond = bonds.id
            WHERE date BETWEEN ? AND ? AND nominal != 0 ORDER BY date, line"""
        rows = []
        for day, name, handle, labels, *cells in self.file.execute(query, (str(start), str(end))):
            amounts = dict(zip(("nominal", "price", "market_value"), cells, strict=True))
            rows.append(
                {**json.loads(labels), "date": date.fromisoformat(day), **_described(name, handle), **amounts}
            )
        return grid_of(rows, ["date", "name", "nominal", "price", "market_value"])

    def models(self, start: date = date.min, end: date = date.max) -> Grid:
        """Returns the handles of each day's rate model and prepayment model. Dates are text, as Excel needs here."""
        self._require_valued(end)
        return self._listing("date, model, prepayment, valued", "models", start, end)

    def corrections(self, start: date = date.min, end: date = date.max) -> Grid:
        """Returns each figure that was replaced, oldest correction first. A setting has no date."""
        return self._listing('time, part, date, name, "column", old, new', "corrections", start, end, "rowid")

    def _listing(self, columns: str, table: str, start: date, end: date, order: str = "date") -> Grid:
        query = f"SELECT {columns} FROM {table} WHERE coalesce(date, ?1) BETWEEN ?1 AND ?2 ORDER BY {order}"
        cursor = self.file.execute(query, (str(start), str(end)))
        return [[each[0] for each in cursor.description], *map(list, cursor)]

    def _holding(self, number: int) -> Holding:
        name, terms, labels = self.file.execute(
            "SELECT name, terms, labels FROM holdings WHERE id = ?", (number,)
        ).fetchone()
        return Holding(name, unpack(terms).value if terms else None, json.loads(labels))

    def _require_valued(self, end: date) -> None:
        (due,) = self.file.execute(
            "SELECT min(date) FROM days WHERE is_due AND date <= ?", (str(end),)
        ).fetchone()
        require(
            not due,
            f"the days from {due} are not valued yet; wait for xlmbs desk add, or run it again if it was stopped",
        )

    def _require_room(self, table: str, start: date, end: date) -> None:
        query = f"SELECT count(*) FROM {table} WHERE date BETWEEN ? AND ?"
        (count,) = self.file.execute(query, (str(start), str(end))).fetchone()
        require(count <= MAX_CELLS // 10, f"{count:,} rows are too many; give the options start and end")


def _described(name: str, handle: str) -> dict[str, Cell]:
    """Returns a holding's name and its columns; or its handle, if no such row would read back as it."""
    held, cells = unpack(handle).value, dict[str, Cell](name=name)
    plain = attempt(read_holding, name)
    if isinstance(held, Bond) and isinstance(plain, Bond):
        by_name, columns = plain.flat(), BondOptions.described()
        for column, value in held.flat().items():
            if value != by_name[column] and column in columns and column != "cashflows":
                cells[column] = list_text(value) if isinstance(value, tuple) else to_cell(value)
    return cells if holding_of(Row(0, cells)) == held else {"name": handle}


def _are_zero_rates(found: dict[date, list[Record]]) -> bool:
    """Returns whether every day has just zero rates, at the same tenors."""
    shapes = {tuple((each.get("type"), each.get("tenor")) for each in records) for records in found.values()}
    is_plain = all(each.keys() <= set(INPUTS["curves"]) for records in found.values() for each in records)
    return (
        is_plain
        and len(shapes) == 1
        and all(kind == "zero" and isinstance(at, float) for kind, at in shapes.pop())
    )


def _across(records: list[Record]) -> Record:
    rates = {str(Tenor.of_years(float(each["tenor"] or 0))): each.get("rate") for each in records}
    return rates | {name: cell for name, cell in records[0].items() if name not in ("type", "tenor", "rate")}


def path_of(file: str) -> Path:
    """Returns the desk's file that a cell names, or ours for the word illustrative."""
    return ILLUSTRATIVE if file == "illustrative" else desk_path(file.strip('"'))


@contextmanager
def open_desk(path: Path) -> Iterator[Desk]:
    with reading(path) as file:
        yield Desk(file)


@dataclass(frozen=True)
class DeskOptions(PeriodOptions):
    name: str | None = option(
        None, "Only the bond with this name or ISIN, among the closes, trades or figures."
    )
    result: Literal["money", "return"] | None = option(None, "As for MBS_RESULT.")


@worksheet("Days", example=["illustrative", "results", "start=2025-02-28; group=portfolio"])
def desk_table(
    file: Annotated[str, one(words.text)],
    part: Annotated[str, one(words.choice(PARTS, "part"))],
    options: DeskOptions = DeskOptions(),
) -> Rows:
    """A table from a desk's file, which xlmbs desk add fills. It is read anew at each full recalculation.

    Args:
        file: The file's full path, or illustrative for our made-up half year. A server reads only its --desk.
        part: What was given: closes, trades, curves, fixings, vols. Or figures (as MBS_HISTORY), results (as
            MBS_RESULT), holdings, notes, models, corrections, files or settings.
    """
    for name, parts in _TAKEN_BY.items():
        require(
            part in parts or not getattr(options, name), f"the option {name} does nothing for the part {part}"
        )
    start, end, name = options.start or date.min, options.end or date.max, options.name or ""
    with open_desk(path_of(file)) as desk:
        if part in INPUTS:
            return desk.given(part, start, end, name)
        if part == "results":
            return desk.results(options.start, end).table(options.group, options.result or "money")
        if part == "notes":
            return desk.results(options.start, end).notes_table()
        if part == "holdings":
            return desk.holdings(options.start, end)
        if part == "settings":
            return [["name", "value"], *(each for each in desk.settings().items() if each[0] != "columns")]
        if part == "files":
            return [
                ["name", "bytes"],
                *desk.file.execute("SELECT name, length(content) FROM files ORDER BY id"),
            ]
        return desk.figures(start, end, name) if part == "figures" else getattr(desk, part)(start, end)
