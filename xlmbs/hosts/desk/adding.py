"""Adding to a desk's file. The inputs are stored in one transaction, and each day's figures in one more."""

import hashlib
import json
import sqlite3
from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path

import numpy as np

from xlmbs.analytics.days.ledger import FAILED, NO_CLOSE
from xlmbs.analytics.days.periods import AMOUNTS
from xlmbs.cells.bonds.bond_list import attempt
from xlmbs.cells.days.desk_file import INPUTS, stored, time_now, transaction, writing
from xlmbs.cells.days.markets import MODEL_COLUMNS
from xlmbs.cells.handles import Handle, pack
from xlmbs.cells.scalars import words
from xlmbs.cells.values import CellError, Grid
from xlmbs.core.errors import InvalidInput, Refusal, located, unknown
from xlmbs.core.progress import report
from xlmbs.core.remarks import Remark, remark_again
from xlmbs.core.version import __version__
from xlmbs.functions.days.desk import Desk
from xlmbs.functions.days.history import USUAL_FIGURES
from xlmbs.functions.days.valuing import WARNING, Line, lines_of
from xlmbs.functions.desk.checks import stored_findings
from xlmbs.hosts.batch.items import Item, Outcome, Workers, perform
from xlmbs.hosts.batch.local import on_cores
from xlmbs.hosts.batch.pricing import Pricing
from xlmbs.hosts.desk.storing import Given, store
from xlmbs.hosts.desk.walking import Walk, Walked, Work
from xlmbs.products.bond import Bond
from xlmbs.products.known_on import PAID_WITHIN

SETTINGS = tuple(each.name for each in fields(Pricing) if each.name not in ("forward", "repo"))
AT_A_TIME = 100_000  # The closes and steps that are held in memory and handed to the workers together.
FEW_DAYS = 5  # So many are valued here, as starting processes would take longer.


@dataclass
class Added:
    """What a run did. `stored` counts the days of each table that changed, the new files and the corrections."""

    stored: Counter[str]
    valued: list[date] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # The closes and holdings that could not be valued.
    notes: list[str] = field(default_factory=list)
    checks: list[str] = field(default_factory=list)  # What looks wrong on the last days that were valued.

    def __str__(self) -> str:
        def some(count: int, noun: str) -> str:
            return f"{count:,} {noun}{'s' * (count != 1)}"

        new = [f"{some(count, 'day')} of {table}" for table, count in self.stored.items() if table in INPUTS]
        new += [
            some(self.stored[f"{noun}s"], noun) for noun in ("file", "correction") if self.stored[f"{noun}s"]
        ]
        problems = f", with {some(len(self.problems), 'problem')}" * bool(self.problems)
        return f"stored {', '.join(new) or 'no new rows'}; valued {some(len(self.valued), 'day')}{problems}"


@dataclass(frozen=True)
class Valued(Outcome):
    lines: Sequence[Line] = ()
    models: tuple[str | None, ...] = ()


def pricing_of(settings: Mapping[str, str]) -> Pricing:
    """Returns the choices that a desk's settings stand for."""
    for name in settings.keys() - {*SETTINGS, "columns"}:
        raise unknown("setting", name, SETTINGS)
    chosen = {"figures": ",".join(USUAL_FIGURES)} | {
        name: settings[name] for name in SETTINGS if settings.get(name)
    }
    return Pricing(**{**chosen, "three_month": words.flag(chosen.get("three_month", "no"))})  # type: ignore[arg-type]


def add(path: Path, given: Given, workers: Workers | None = None, again: bool = False) -> Added:
    """Stores what is given, and values every day that is due, also those that an earlier run left."""
    with writing(path) as file:
        with transaction(file):
            pricing = pricing_of(Desk(file).settings() | given.settings)
            columns = [name for name in dict.fromkeys(pricing.columns) if name not in ("name", "isin")]
            given.settings["columns"] = json.dumps(columns)
            added, walk = Added(store(file, given)), Walk(file, pricing)
            _check(file, walk, added)
            for name in set(columns) - {row[1] for row in file.execute("PRAGMA table_info(figures)")}:
                file.execute(f'ALTER TABLE figures ADD COLUMN "{name}"')
            if again:
                file.execute("UPDATE days SET is_due = 1, inputs = NULL")
        (due,) = file.execute("SELECT count(*) FROM days WHERE is_due").fetchone()
        batch: list[Walked] = []
        size = 0
        for walked in walk:
            batch.append(walked)
            if (size := size + walked.size) > AT_A_TIME:
                _value(file, pricing, batch, workers, added, due)
                batch, size = [], 0
        if batch:
            _value(file, pricing, batch, workers, added, due)
        added.notes += walk.joiner.lines() if added.valued and walk.joiner else []
        for day in sorted(added.valued)[-FEW_DAYS:]:
            added.checks += [f"{day}, {finding}" for finding in stored_findings(Desk(file), day)]
    return added


def _check(file: sqlite3.Connection, walk: Walk, added: Added) -> None:
    """Refuses choices that cannot work, before they are remembered. Kappa and sigma can wait for the curves."""
    pricing, has_vols = walk.pricing, "vols" in walk.markets.tables
    columns = {
        name
        for name in MODEL_COLUMNS
        if file.execute(f"SELECT 1 FROM curves WHERE {name} NOT NULL").fetchone()
    }
    is_needed = file.execute("SELECT 1 FROM curves, closes").fetchone()
    pricing.check(has_vols, columns=columns if is_needed else MODEL_COLUMNS)
    pricing.borrowers()
    with located("kappa, sigma or currency"):
        trial = Pricing(kappa=pricing.kappa or 0.0, sigma=pricing.sigma or 0.01, currency=pricing.currency)
        trial.rates(trial.curve(date(2025, 1, 2), [[0.0]]), None)
    if added.stored["files"]:
        _ = walk.joiner
    if added.stored["curves"] or added.stored["settings"]:
        added.notes += [
            f"{where} is not used: {why}" for where, why in pricing.unused_columns(columns, has_vols)
        ]


def _value(
    file: sqlite3.Connection,
    pricing: Pricing,
    batch: list[Walked],
    workers: Workers | None,
    added: Added,
    due: int,
) -> None:
    """Values some days of the walk. They stay due until all are written, so a stopped run is taken up at the first."""
    with transaction(file):
        days = [each.day for each in batch] + [each.next_due for each in batch if each.next_due]
        file.executemany("UPDATE days SET is_due = 1 WHERE date = ?", [(str(day),) for day in days])
    items = {
        Item(each.inputs, _calculate, lambda work=each.work: (pricing, work), lambda reason: []): each.work  # type: ignore[misc]
        for each in batch
        if each.work
    }
    chosen = workers or (_here if len(items) <= FEW_DAYS else lambda some: on_cores(None, some))
    with closing((chosen if items else _here)(list(items))) as outcomes:
        for item, outcome in outcomes:
            work = items[item]
            if not isinstance(outcome, Valued):
                raise InvalidInput(
                    f"{work.day} could not be valued: {outcome}. What is finished is kept; run again"
                )
            remark_again(outcome.remarks)
            with transaction(file):
                _write(file, pricing, work, outcome, added)
                file.execute("UPDATE days SET inputs = ? WHERE date = ?", (item.key, str(work.day)))
            added.valued.append(work.day)
            report(min(len(added.valued) / max(due, len(items)), 1.0), f"valued {work.day}")
    with transaction(file):
        for each in batch:
            file.execute(
                "UPDATE days SET is_due = 0, carried = ? WHERE date = ?", (each.carried, str(each.day))
            )
            file.execute("DELETE FROM checkpoints WHERE date = ?", (str(each.day),))
            file.executemany(
                "INSERT INTO checkpoints VALUES (?, ?)",
                [(str(each.day), each.checkpoint)] * bool(each.checkpoint),
            )
        kept = "SELECT max(date) FROM days GROUP BY substr(date, 1, 7)"
        file.execute(
            f"DELETE FROM checkpoints WHERE date NOT IN ({kept}) AND date < date(?, '-7 days')",
            (str(batch[-1].day),),
        )


def _here(items: Sequence[Item]) -> Generator[tuple[Item, Outcome | str], None, None]:
    yield from ((item, perform(__version__, item.work, *item.arguments())) for item in items)


def _calculate(pricing: Pricing, work: Work) -> Valued:
    market = work.markets[work.day]
    rows = pricing.rows(market, work.closes, len(pricing.columns))
    lines = lines_of(pricing, pricing.price_options, work.markets, work.steps) + work.failed
    models = attempt(pricing.rates_on, market), attempt(pricing.borrowers, market.refi_spread)
    return Valued(
        rows, lines=lines, models=tuple(None if isinstance(each, Refusal) else each for each in models)
    )


def _write(file: sqlite3.Connection, pricing: Pricing, work: Work, valued: Valued, added: Added) -> None:
    day, now = str(work.day), time_now()
    for table in "figures", "results", "packed_results", "notes":
        file.execute(f"DELETE FROM {table} WHERE date > ? AND date <= ?", (str(work.previous), day))
    file.execute("REPLACE INTO models VALUES (?, ?, ?, ?)", (day, now, *valued.models))
    places = {name: at for at, name in enumerate(pricing.columns) if name not in ("name", "isin")}
    figures: Grid = []
    for line, (close, cells) in enumerate(zip(work.closes, valued.rows, strict=True), 1):
        error = next((cell for cell in cells if isinstance(cell, CellError)), None)
        own = [None if isinstance(cells[at], CellError) else stored(cells[at]) for at in places.values()]
        figures.append(
            [day, line, close.name, close.isin or None, error and f"{error.code} {error.message}", *own]
        )
        # A position system shows a bond until its last payment has come, though it then has no figures.
        is_repaid = (
            isinstance(close.held, Bond) and abs((close.held.terms.maturity - work.day).days) <= PAID_WITHIN
        )
        if error and not is_repaid:
            added.problems.append(f"{day}, {close.name or close.isin}: {error.message}")
    names = "".join(f', "{name}"' for name in places)
    file.executemany(
        f"INSERT INTO figures (date, line, name, isin, problem{names}) VALUES (?, ?, ?, ?, ?{', ?' * len(places)})",
        figures,
    )
    results: list[tuple[object, ...]] = []
    notes: list[tuple[object, ...]] = []
    for number, each in enumerate(valued.lines, 1):
        terms = each.held.undated() if isinstance(each.held, Bond) else each.held
        holding = _number(
            file,
            "holdings",
            each.name,
            pack(Handle(terms)) if terms else None,
            json.dumps(each.labels, ensure_ascii=False),
        )
        bond = _number(file, "bonds", pack(Handle(each.held))) if each.held != terms else None
        results.append(
            (
                str(each.day),
                number,
                holding,
                bond,
                *(each.closing or [None] * 3),
                *(each.amounts or [None] * len(AMOUNTS)),
            )
        )
        for note in each.notes:
            notes.append((str(each.day), len(notes) + 1, holding, *note))
            if note.kind not in (WARNING, NO_CLOSE):
                (added.problems if note.kind == FAILED else added.notes).append(
                    f"{each.day}, {each.name}: {note.text}"
                )
    if missing := [each.name for each in valued.lines for note in each.notes if note.kind == NO_CLOSE]:
        remark_again(Remark(name, "a close is missing; the part notes has the dates") for name in missing)
    file.executemany(f"INSERT INTO results VALUES (?, ?, ?, ?, ?, ?, ?{', ?' * len(AMOUNTS)})", results)
    for booked_on in {row[0] for row in results}:
        block = np.array([(row[2], *row[-len(AMOUNTS) :]) for row in results if row[0] == booked_on], "<f8")
        file.execute("INSERT INTO packed_results VALUES (?, ?)", (booked_on, block.tobytes()))
    file.executemany("INSERT INTO notes VALUES (?, ?, ?, ?, ?, ?)", notes)


def _number(file: sqlite3.Connection, table: str, *cells: str | None) -> int:
    """Returns the id of the row that has these cells, which is added if there is none."""
    key = hashlib.sha256(json.dumps(cells).encode()).digest()[:16]
    if row := file.execute(f"SELECT id FROM {table} WHERE digest = ?", (key,)).fetchone():
        return int(row[0])
    return int(
        file.execute(f"INSERT INTO {table} VALUES (NULL, ?{', ?' * len(cells)})", (*cells, key)).lastrowid
        or 0
    )
