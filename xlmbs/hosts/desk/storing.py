"""Keeping what is given in a desk's file. Each figure that is replaced goes to the corrections."""

import hashlib
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import zip_longest
from pathlib import Path

from xlmbs.analytics.days.entries import OWNERS
from xlmbs.cells.bonds.bond_list import attempt
from xlmbs.cells.days.closes import IDS, PRICES, Listed, read_closes
from xlmbs.cells.days.desk_file import Record, records_in, replace_records, stored, time_now
from xlmbs.cells.days.markets import MODEL_COLUMNS, STALE_DAYS, Market, by_date, header_of, read_curves
from xlmbs.cells.files.file_access import files_in, read_bytes
from xlmbs.cells.market.fixing_tables import read_fixings
from xlmbs.cells.options import entries
from xlmbs.cells.scalars import numbers, words
from xlmbs.cells.scalars.locales import settled
from xlmbs.cells.tables import find_table, header_unit
from xlmbs.cells.values import Cell, CellError, Failure, Grid, has_only_header, is_blank_row
from xlmbs.core.arrays import BP
from xlmbs.core.errors import InvalidInput, located, require
from xlmbs.functions.days.desk import Desk
from xlmbs.market.fixings import DAYS_KEPT

_READERS = dict.fromkeys([*PRICES, "rate", "tenor"], numbers.number) | {"nominal": numbers.amount}


@dataclass
class Given:
    """What one run brings: rows by table and date, the issuers' files, and settings. An empty setting is forgotten."""

    rows: dict[str, dict[date, list[Record]]] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    replaces_days: bool = False  # Its closes and trades are all that their dates have.
    has_nominals: bool = False
    unused: list[tuple[str, str]] = field(default_factory=list)

    def read(self, table: str, grid: Grid) -> None:
        """Takes in one of the tables of INPUTS. Undated volatilities are for the dates of this run's curves."""
        found: dict[date, list[Record]] = defaultdict(list)
        if has_only_header(grid):
            return
        if table in ("closes", "trades"):
            listed = read_closes(grid)
            has_nominals = "nominal" in listed.table.columns
            require(
                has_nominals or table == "closes", "it needs the column nominal, which is negative for a sale"
            )
            self.has_nominals |= has_nominals and table == "closes"
            self.unused += listed.unused(table)
            found |= {day: list(map(_record_of, rows)) for day, rows in listed.by_day().items()}
        elif table == "fixings":
            fixings = read_fixings(grid)
            self.unused += fixings.unused
            for day, index, rate in fixings.rows():
                found[day].append({"index": index, "rate": rate})
        elif table == "vols":
            tables = by_date(grid) or dict.fromkeys(self.rows.get("curves", ()), grid)
            require(tables, "it needs the column date, or curves to take its dates from")
            for day, own in tables.items():
                header, *rows = own[header_of(grid) :]
                names = [str(cell or "") for cell in header]
                require(
                    len(set(names)) == len(names),
                    "each column needs a header of its own, with no title above",
                )
                found[day] = [dict(zip(names, map(stored, row), strict=True)) for row in rows]
        else:
            found |= {day: _quotes_of(market, table == "curves") for day, market in read_curves(grid).items()}
        self.rows[table] = dict(found)

    def read_workbook(self, tables: Mapping[str, Grid]) -> None:
        """Takes in a workbook's ranges xlmbs_desk_closes and so on, by the last part of their names."""
        # It shows the whole book, so a row that has gone from it goes from the close too.
        self.replaces_days = True
        for part, grid in tables.items():
            with located(f"xlmbs_desk_{part}"):
                if error := next((cell for row in grid for cell in row if isinstance(cell, CellError)), None):
                    raise InvalidInput(f"nothing is stored, as a cell has an error: {error.message or error}")
                if part == "settings":
                    pairs = ((words.key(name), cells[0]) for name, cells in entries(grid))
                    self.settings |= {name: "" if cell is None else words.text(cell) for name, cell in pairs}
                elif not all(map(is_blank_row, grid)):
                    self.read(part, settled(grid))
        require(self.rows.get("closes"), "xlmbs_desk_closes has no rows; see the workbook's checks")

    def add_files(self, paths: Sequence[Path], desk: Path) -> None:
        """Takes in the issuers' files in these folders, which may hold the desk's own too."""
        with located("--data"):
            found = [file for path in paths for file in files_in(str(path))]
        self.files += [file for file in found if not str(file.resolve()).startswith(str(desk.resolve()))]


def _plain(name: str, cell: Cell) -> float | str | bool | None:
    """Returns a cell as it is stored. A CSV file's number becomes a number, so that a workbook's is the same."""
    value = attempt(_READERS[name], cell) if name in _READERS and numbers.bare_numbers([cell]) else None
    return value if isinstance(value, float) else stored(cell)


def _record_of(row: Listed) -> Record:
    return {name: _plain(name, cell) for name, cell in row.cells.items()}


def _quotes_of(market: Market, with_inputs: bool) -> list[Record]:
    header, *rows = market.quotes
    names = list(map(header_unit, header))
    if (table := find_table([list(header)], ["type", "tenor", "rate"])) and "type" in table.headers:
        for name, at in table.positions.items():
            names[at] = name, names[at][1]
    records: list[Record] = [
        {
            name: _plain(name, numbers.with_unit(cell, unit))
            for (name, unit), cell in zip(names, row, strict=True)
            if cell is not None and name not in MODEL_COLUMNS
        }
        for row in rows
    ]
    for name in MODEL_COLUMNS if with_inputs else ():
        if isinstance(value := getattr(market, name), CellError):
            raise Failure(value)
        if value is not None:
            records[0][name] = f"{value / BP:.10g}bp" if name == "refi_spread" else value
    return records


def store(file: sqlite3.Connection, given: Given) -> Counter[str]:
    """Writes what is new, and marks the days that it may touch as due. Returns what it counted of each kind."""
    counts, now = Counter[str](), time_now()
    touched: list[tuple[date, date]] = []

    def correct(*row: object) -> None:
        file.execute("INSERT INTO corrections VALUES (?, ?, ?, ?, ?, ?, ?)", (now, *row))
        counts["corrections"] += 1

    for table, days in given.rows.items():
        for day, rows in days.items():
            old = records_in(file, table, day, day).get(day, [])
            if table in ("closes", "trades"):
                is_prices = table == "closes" and not given.has_nominals
                rows = sorted(rows if given.replaces_days else _merged(old, rows, is_prices), key=_subject)
            elif table == "fixings":
                rows = sorted({_subject(each): each for each in (*old, *rows)}.values(), key=_subject)
            if rows == old:
                continue
            for change in _changes(old, rows):
                correct(table, str(day), *change)
            replace_records(file, table, day, rows)
            counts[table] += 1
            if table in ("closes", "trades"):
                file.execute("INSERT OR IGNORE INTO days (date) VALUES (?)", (str(day),))
            reach = 0 if table in ("closes", "trades") else DAYS_KEPT if table == "fixings" else STALE_DAYS
            is_first = not old and table in ("vols", "discount_curves", "spread_over") and counts[table] == 1
            touched += [(day, day + timedelta(reach))]
            if (
                is_first
                and not file.execute(f"SELECT 1 FROM {table} WHERE date != ?", (str(day),)).fetchone()
            ):
                touched += [(date.min, date.max)]  # From now on every day needs this table.
    for path in given.files:
        content = read_bytes(str(path))
        row = path.name, path.stat().st_mtime, hashlib.sha256(path.name.encode() + content).digest(), content
        counts["files"] += file.execute("INSERT OR IGNORE INTO files VALUES (NULL, ?, ?, ?, ?)", row).rowcount
    remembered = Desk(file).settings()
    for name, value in given.settings.items():
        if value != remembered.get(name, ""):
            file.execute("DELETE FROM settings WHERE name = ?", (name,))
            file.executemany("INSERT INTO settings VALUES (?, ?)", [(name, value)] * bool(value))
            counts["settings"] += 1
            if name in remembered and name != "columns":
                correct("settings", None, name, None, remembered[name], value or None)
    for first, last in _joined(
        [*touched, *[(date.min, date.max)] * bool(counts["files"] or counts["settings"])]
    ):
        file.execute("UPDATE days SET is_due = 1 WHERE date BETWEEN ? AND ?", (str(first), str(last)))
        # A last payment may fall between two days, and is booked with the later one.
        later = "SELECT min(date) FROM days WHERE date > ?"
        file.execute(f"UPDATE days SET is_due = 1 WHERE date = ({later})", (str(last),))
    return +counts


def _joined(spans: list[tuple[date, date]]) -> list[tuple[date, date]]:
    """Returns the same days in spans that do not overlap."""
    found: list[tuple[date, date]] = []
    for first, last in sorted(spans):
        if found and first <= found[-1][1]:
            first, earlier_last = found.pop()
            last = max(last, earlier_last)
        found.append((first, last))
    return found


def _bond(record: Mapping[str, object]) -> str:
    terms = (
        ("name",) if "name" in record else ("isin",) if "isin" in record else ("issuer", "coupon", "maturity")
    )
    text = " ".join(str(record[name]) for name in terms if name in record)
    return " ".join(text.rpartition(" |xlmbs")[0].split() or text.split()).upper()


def _subject(record: Mapping[str, object]) -> str:
    """Returns what a row is about: its bond or quote, whose it is, and a trade's number."""
    others = [
        str(record[name]) for name in ("index", "type", "tenor") if name in record and "name" not in record
    ]
    others += [str(record[name]).removesuffix(".0") for name in (*OWNERS, *IDS) if name in record]
    return " / ".join(filter(None, [_bond(record), *others]))


def _merged(old: list[Record], new: list[Record], is_prices: bool) -> list[Record]:
    """Returns a day's rows, in which the new ones have replaced the old ones of the same bond, portfolio and id.

    Prices that come without nominals go to every holding of their bond, and a holding without a price keeps the old.
    """
    isins = {_bond(each): each["isin"] for each in (*old, *new) if "isin" in each}

    def bond(record: Record) -> object:
        return record.get("isin") or isins.get(_bond(record)) or _bond(record)

    def scope(record: Record) -> object:
        return bond(record), *(
            str(record.get(name, "")).removesuffix(".0").lower() for name in (*OWNERS, *IDS)
        )

    def with_price(record: Record, source: Record | None) -> Record:
        price = {name: source[name] for name in PRICES if source and name in source}
        return {name: cell for name, cell in record.items() if not (price and name in PRICES)} | price

    latest = {bond(each): each for each in new}
    held = [each for each in old if "nominal" in each]
    others = [each for each in old if "nominal" not in each and bond(each) not in latest]
    if is_prices:
        bonds = set(map(bond, held))
        repriced = [with_price(each, latest.get(bond(each))) for each in held]
        return [*repriced, *others, *(each for each in new if bond(each) not in bonds)]
    scopes, earlier = set(map(scope, new)), {bond(each): each for each in old if each.keys() & PRICES}
    priced = [each if each.keys() & PRICES else with_price(each, earlier.get(bond(each))) for each in new]
    return [*(each for each in held if scope(each) not in scopes), *others, *priced]


def _changes(old: list[Record], new: list[Record]) -> Iterator[tuple[str, str, object, object]]:
    """Yields the subject, the column, and the old and the new value of each cell that is replaced or removed."""
    pairs: dict[str, tuple[list[Record], list[Record]]] = defaultdict(lambda: ([], []))
    for side, records in enumerate((old, new)):
        for record in records:
            pairs[_subject(record)][side].append(record)
    by_bond = {_bond(record): record for record in new}
    for subject, (before, after) in pairs.items():
        gone = [each for each in before if each not in after]
        for first, last in zip_longest(gone, [each for each in after if each not in before][: len(gone)]):
            last = last or ("nominal" not in first and _bond(first) and by_bond.get(_bond(first))) or {}
            yield from (
                (subject, name, cell, last.get(name))
                for name, cell in first.items()
                if cell != last.get(name)
            )
