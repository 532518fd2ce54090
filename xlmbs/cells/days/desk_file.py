"""The desk's file: its tables, and opening it so that every failure has a clear message.

It is a stored format, which docs/desk-file.md describes. A later release may add tables and columns. Any other change
needs a new VERSION and a migration.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from urllib.parse import quote

from xlmbs.analytics.days.periods import AMOUNTS
from xlmbs.cells.values import Cell, CellError, Grid, to_cell
from xlmbs.core.errors import InvalidInput, Refusal, require

APPLICATION_ID, VERSION = 0x786C6D62, 1  # The first spells xlmb.
PATIENCE = 10  # The seconds for which a reader and a writer wait for each other.
CHECKED_BELOW = 50_000_000  # A file of fewer bytes is checked whole before it is written to.
ILLUSTRATIVE = Path(__file__).with_name("illustrative.sqlite")

_QUOTES, _PRICES = ("type", "tenor", "rate"), ("name", "isin", "price", "dirty_price", "nominal")
# The tables of what was given, each with its own columns. A row's other cells are in its column `other`, as JSON.
INPUTS = {
    "closes": _PRICES,
    "trades": _PRICES,
    "curves": (*_QUOTES, "kappa", "sigma", "refi_spread"),
    "discount_curves": _QUOTES,
    "spread_over": _QUOTES,
    "vols": (),
    "fixings": ("index", "rate"),
}
_BY_DAY = "CREATE TABLE {} (date TEXT, line INTEGER, {}, PRIMARY KEY (date, line)) WITHOUT ROWID"
_SCHEMA = [
    *(
        _BY_DAY.format(name, ", ".join(f'"{each}"' for each in (*own, "other")))
        for name, own in INPUTS.items()
    ),
    _BY_DAY.format("figures", "name TEXT, isin TEXT, problem TEXT"),
    "CREATE INDEX figures_by_name ON figures (name COLLATE NOCASE)",
    "CREATE INDEX figures_by_isin ON figures (isin COLLATE NOCASE) WHERE isin IS NOT NULL",
    _BY_DAY.format("results", f"holding INTEGER, bond INTEGER, nominal, price, value, {', '.join(AMOUNTS)}"),
    _BY_DAY.format("notes", "holding INTEGER, kind TEXT, note TEXT, nominal"),
    # Each date's holdings and AMOUNTS once more, as rows of doubles, which are read ten times as fast.
    "CREATE TABLE packed_results (date TEXT PRIMARY KEY, content BLOB)",
    "CREATE TABLE holdings (id INTEGER PRIMARY KEY, name TEXT, terms TEXT, labels TEXT, digest BLOB UNIQUE)",
    "CREATE TABLE bonds (id INTEGER PRIMARY KEY, handle TEXT, digest BLOB UNIQUE)",
    "CREATE TABLE days (date TEXT PRIMARY KEY, is_due INTEGER, inputs TEXT, carried TEXT) WITHOUT ROWID",
    "CREATE TABLE models (date TEXT PRIMARY KEY, valued TEXT, model TEXT, prepayment TEXT)",
    "CREATE TABLE checkpoints (date TEXT PRIMARY KEY, content BLOB)",
    "CREATE TABLE files (id INTEGER PRIMARY KEY, name TEXT, saved REAL, digest BLOB UNIQUE, content BLOB)",
    "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT)",
    'CREATE TABLE corrections (time TEXT, part TEXT, date TEXT, name TEXT, "column" TEXT, old, new)',
]

Record = dict[str, float | str | bool | None]  # A row's cells by header, as they are stored.


def stored(cell: Cell) -> float | str | bool | None:
    """Returns a cell as it is stored. A date or an error is the text that reads back as it."""
    return str(cell) if isinstance(cell, date | CellError) else cell


def time_now() -> str:
    """Returns the time as it is stored, in UTC."""
    return datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%SZ")


def grid_of(records: Iterable[Mapping[str, Cell]], first: Iterable[str] = ()) -> Grid:
    """Returns a table with every header that any of the records has, and `first` in front."""
    rows = list(records)
    header = list(dict.fromkeys([*first, *(name for row in rows for name in row)]))
    return [[name or None for name in header], *([to_cell(row.get(name)) for name in header] for row in rows)]


def records_in(
    file: sqlite3.Connection, table: str, start: date, end: date, name: str = ""
) -> dict[date, list[Record]]:
    """Returns the rows of one of INPUTS from `start` to `end`, by date. A `name` or ISIN picks one bond."""
    found: dict[date, list[Record]] = {}
    columns = ", ".join(f'"{each}"' for each in ("date", "other", *INPUTS[table]))
    chosen = "name = ?3 COLLATE NOCASE OR isin = ?3 COLLATE NOCASE" if name else "?3 = ''"
    query = f"SELECT {columns} FROM {table} WHERE date BETWEEN ?1 AND ?2 AND ({chosen}) ORDER BY date, line"
    for day, other, *cells in file.execute(query, (str(start), str(end), name)):
        own = {column: cell for column, cell in zip(INPUTS[table], cells, strict=True) if cell is not None}
        found.setdefault(date.fromisoformat(day), []).append(own | json.loads(other) if other else own)
    return found


def replace_records(file: sqlite3.Connection, table: str, day: date, records: Iterable[Record]) -> None:
    columns = INPUTS[table]

    def row(line: int, record: Record) -> tuple[object, ...]:
        other = {name: cell for name, cell in record.items() if name not in columns}
        return (
            str(day),
            line,
            *map(record.get, columns),
            json.dumps(other, ensure_ascii=False) if other else None,
        )

    names = ", ".join(f'"{each}"' for each in ("date", "line", *columns, "other"))
    file.execute(f"DELETE FROM {table} WHERE date = ?", (str(day),))
    rows = (row(*each) for each in enumerate(records, 1))
    file.executemany(f"INSERT INTO {table} ({names}) VALUES (?, ?, ?{', ?' * len(columns)})", rows)


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """Gives the file as it is at one moment. Nothing is created or changed."""
    require(path.is_file(), f"there is no desk's file {path}; xlmbs desk add makes one")
    with _explained(path, "read"), closing(_connect(path, "ro")) as file:
        file.execute("BEGIN")
        require(_is_made(file, path), f"{path} holds no desk yet; xlmbs desk add fills it")
        yield file


@contextmanager
def writing(path: Path) -> Iterator[sqlite3.Connection]:
    """Gives the file to one writer, and makes it if there is none. Readers can read between its transactions."""
    with _explained(path, "write"), ExitStack() as stack:
        file = stack.enter_context(closing(_connect(path, "rwc")))
        is_made = _is_made(file, path)
        # The system frees this lock when its process ends, however it ends.
        lock = stack.enter_context(closing(_connect(path.with_name(f"{path.name}.lock"), "rwc", 1)))
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        if is_made and path.stat().st_size < CHECKED_BELOW:
            (verdict,) = file.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(" ".join(verdict.split()))
        if not _is_made(file, path):
            with transaction(file):
                for statement in (
                    *_SCHEMA,
                    f"PRAGMA application_id = {APPLICATION_ID}",
                    f"PRAGMA user_version = {VERSION}",
                ):
                    file.execute(statement)
        yield file


@contextmanager
def transaction(file: sqlite3.Connection) -> Iterator[None]:
    """All that is written within it reaches the disk, or none of it."""
    file.execute("BEGIN IMMEDIATE")
    with file:
        yield


def _connect(path: Path, mode: str, patience: float | None = None) -> sqlite3.Connection:
    name = path.absolute().as_posix()
    address = f"file://{quote(name if name.startswith('/') else f'/{name}', safe='/:')}?mode={mode}"
    file = sqlite3.connect(address, timeout=patience or PATIENCE, isolation_level=None, uri=True)
    file.execute("PRAGMA trusted_schema = OFF")
    return file


def _is_made(file: sqlite3.Connection, path: Path) -> bool:
    """Returns whether the file has our tables. It refuses one that has any others, or a later release's."""
    owner, version, tables = file.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    require(
        owner == APPLICATION_ID or not (owner or tables),
        f"{path} is another program's database, not a desk's file",
    )
    require(
        version <= VERSION, f"{path} is from a later release of xlmbs (format {version}); upgrade to use it"
    )
    return bool(owner)


@contextmanager
def _explained(path: Path, doing: str) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, ValueError) as error:  # A damaged date or JSON text gives the latter.
        if isinstance(error, Refusal):
            raise
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            text = f"another run or program is using {path}; try again when it has ended"
        elif code == "SQLITE_READONLY_ROLLBACK":
            text = f"a run was stopped while it wrote {path}; run xlmbs desk add on it again, which loses nothing"
        elif code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            text = f"cannot {doing} {path}: {error}. Is the disk full or the drive gone? What it held is kept"
        elif code.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_PERM")):
            text = f"cannot {doing} {path}: {error}. Is its folder there, and may you {doing} it?"
        else:
            text = f"{path} is damaged, or is no desk's file ({error}). It is left as it is; go back to a copy of it"
        raise InvalidInput(text) from error
