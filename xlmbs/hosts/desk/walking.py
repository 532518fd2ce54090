"""Finding the work that is due in a desk's file, by walking through its days without valuing anything.

A day's figures and results depend on its own rows and on what it carries from the day before. So the walk starts at a
checkpoint before a day that is due, and goes on until a day carries on just what it carried the last time.
"""

import json
import os
import sqlite3
import tempfile
import zlib
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from xlmbs.analytics.bonds.valuation import schedule_on
from xlmbs.analytics.days.entries import Entry
from xlmbs.analytics.days.ledger import Awaited, Ledger, Mark, Step
from xlmbs.cells.days.closes import Listed, named, read_closes
from xlmbs.cells.days.desk_file import grid_of, records_in
from xlmbs.cells.days.markets import Market, MarketDays, read_curves
from xlmbs.cells.handles import Handle, pack, unpack
from xlmbs.cells.issuers.lookup import Joiner
from xlmbs.cells.values import CellError, Grid
from xlmbs.core.errors import Refusal
from xlmbs.core.lazy import lazy
from xlmbs.core.version import __version__
from xlmbs.functions.days.valuing import Line, booked, days_needed
from xlmbs.hosts.batch.pricing import Pricing
from xlmbs.jobs.journal import digest
from xlmbs.market.fixings import Fixings, IndexFixings
from xlmbs.prepayment.open_bonds import Offer
from xlmbs.products.hedge import Hedge, Product

_FIELDS = {
    "curves": "curves",
    "discount_curves": "discount_quotes",
    "spread_over": "spread_over",
    "vols": "vols",
}


@dataclass(frozen=True)
class Work:
    """All that a worker needs to value one day. Its steps lie after the day `previous`."""

    day: date
    previous: date
    markets: dict[date, Market]
    closes: list[Listed]
    steps: list[Step]
    failed: list[Line]


@dataclass(frozen=True)
class Carried:
    """What one day hands to the next: the ledger, the open bonds' last closes, and the spreads of the marks' days."""

    ledger: Ledger = Ledger()
    recent: tuple[Offer, ...] = ()
    spreads: dict[date, float | CellError | None] = field(default_factory=dict)

    def packed(self) -> bytes:
        """Returns it as a checkpoint. That only saves time, so no other release needs to read it."""

        def plain(value: Any) -> Any:
            if isinstance(value, date):
                return {"#date": value.toordinal()}
            return (
                list(vars(value).values())
                if isinstance(value, Mark | Entry | CellError)
                else pack(Handle(value))
            )

        content = (
            __version__,
            self.ledger.marks,
            self.ledger.has_nominals,
            self.recent,
            list(self.spreads.items()),
        )
        return zlib.compress(json.dumps(content, default=plain).encode())

    @classmethod
    def unpacked(cls, content: bytes) -> "Carried | None":
        with suppress(ValueError, TypeError, zlib.error):
            release, marks, has_nominals, recent, spreads = json.loads(
                zlib.decompress(content),
                object_hook=lambda each: date.fromordinal(each["#date"]) if "#date" in each else each,
            )
            if release == __version__:
                kept = (
                    Mark(day, Entry(unpack(held).value, *entry), drawn, awaited and Awaited(*awaited), *rest)
                    for day, (held, *entry), drawn, awaited, *rest in marks
                )
                by_day = {day: CellError(*each) if isinstance(each, list) else each for day, each in spreads}
                return cls(Ledger(tuple(kept), has_nominals), tuple(Offer(*each) for each in recent), by_day)
        return None


@dataclass(frozen=True)
class Walked:
    """One day of the walk. `inputs` and `carried` are digests, and `work` is None if its figures still hold."""

    day: date
    inputs: str
    carried: str
    checkpoint: bytes | None
    work: Work | None
    size: int
    next_due: date | None  # The next day, if this one has changed what it gets.


@dataclass(frozen=True)
class Walk:
    file: sqlite3.Connection
    pricing: Pricing

    @lazy
    def markets(self) -> MarketDays:
        by_index: dict[str, dict[int, float]] = {}
        for day, index, rate in self.file.execute('SELECT date, "index", rate FROM fixings'):
            by_index.setdefault(index, {})[date.fromisoformat(day).toordinal()] = rate
        fixings = Fixings(tuple(IndexFixings.of(index, by_index[index]) for index in sorted(by_index)))
        tables: dict[str, Callable[[date], object]] = {
            name: partial(self._table, table)
            for table, name in _FIELDS.items()
            if table == "curves" or self.file.execute(f"SELECT 1 FROM {table}").fetchone()
        }
        return MarketDays(tables, fixings if by_index else None)

    def _table(self, table: str, day: date) -> Market | Grid | None:
        if not (records := records_in(self.file, table, day, day).get(day)):
            return None
        return (
            read_curves(grid_of({"date": day, **each} for each in records))[day]
            if table == "curves"
            else grid_of(records)
        )

    @lazy
    def joiner(self) -> Joiner | None:
        """The issuers' files are read as they were given, with their names and the times at which they were saved."""
        with tempfile.TemporaryDirectory() as folder:
            for number, name, saved, content in self.file.execute(
                "SELECT id, name, saved, content FROM files"
            ):
                path = Path(folder, f"{number:09}", Path(name).name)
                path.parent.mkdir()
                path.write_bytes(content)
                os.utime(path, (saved, saved))
            return Joiner.of([Path(folder)]) if any(Path(folder).iterdir()) else None

    def _listed(self, table: str, day: date) -> list[Listed]:
        if not (records := records_in(self.file, table, day, day).get(day)):
            return []
        grid = grid_of(records)
        grid = grid if "price" in grid[0] or "dirty_price" in grid[0] else grid_of(records, ["price"])
        return read_closes(self.joiner.joined(grid, day) if self.joiner else grid).rows

    def __iter__(self) -> Iterator[Walked]:
        rows = self.file.execute("SELECT date, is_due, inputs, carried FROM days ORDER BY date").fetchall()
        days, options = [date.fromisoformat(row[0]) for row in rows], self.pricing.price_options
        at, carried, is_changed = 0, Carried(), False
        for due in range(len(rows)):
            if not (rows[due][1] or is_changed):
                continue
            if at < due:
                at, carried = self._checkpoint(days, at, due) or (at, carried)
            for day in days[at : due + 1]:
                earlier, closes = carried, self._listed("closes", day)
                closes = named(closes, (mark.entry.held for mark in carried.ledger.marks))
                market, recent = self.pricing.with_spread(
                    self.markets.on(day), closes, carried.recent, self.pricing.spread_options()
                )
                ledger, steps, failed = booked(
                    carried.ledger, day, closes, self._listed("trades", day), options, self.markets.fixings
                )
                spreads = earlier.spreads | {day: market.refi_spread}
                carried = Carried(
                    ledger,
                    recent,
                    {each: spreads[each] for each in sorted({mark.day for mark in ledger.marks})},
                )
            markets = {
                each: market if each == day else replace(self.markets.on(each), refi_spread=spreads.get(each))
                for each in sorted({day, *days_needed(steps), *carried.spreads})
            }
            work = Work(day, days[due - 1] if due else date.min, markets, closes, steps, failed)
            inputs = digest(
                self.pricing,
                _without_fixings(markets, {day, *days_needed(steps)}),
                closes,
                steps,
                failed,
                self._rates_used(work),
            )
            handed = digest(carried, _without_fixings(markets, set(carried.spreads)))
            at, is_changed = due + 1, handed != rows[due][3]
            is_kept = at >= len(days) - 1 or days[at].month != day.month
            next_due = days[at] if is_changed and at < len(days) else None
            yield Walked(
                day,
                inputs,
                handed,
                carried.packed() if is_kept else None,
                work if inputs != rows[due][2] else None,
                len(closes) + len(steps),
                next_due,
            )

    def _checkpoint(self, days: list[date], at: int, due: int) -> tuple[int, Carried] | None:
        """Returns the place of the day after the last checkpoint among those from `at` to `due`, and what it gets."""
        query = (
            "SELECT date, content FROM checkpoints WHERE date >= ? AND date < ? ORDER BY date DESC LIMIT 1"
        )
        row = self.file.execute(query, (str(days[at]), str(days[due]))).fetchone()
        carried = row and Carried.unpacked(row[1])
        return (bisect_left(days, date.fromisoformat(row[0]) + timedelta(1)), carried) if carried else None

    def _rates_used(self, work: Work) -> list[object]:
        """Returns the fixings as the day's floaters and swaps see them, so that no other fixing makes the day due."""
        held = [(row.held, work.day, work.day) for row in work.closes if not isinstance(row.held, CellError)]
        held += [(step.after.held, step.day, step.day) for step in work.steps if step.after]
        held += [(step.before.entry.held, step.before.day, step.day) for step in work.steps if step.before]

        def rates(product: Product, first: date, last: date) -> object:
            try:
                curve, later = (
                    unpack(self.pricing.curve_on(work.markets[first])).value,
                    work.markets[last].fixings,
                )
                leg = schedule_on(product, curve, self.pricing.price_options.settlement_days).leg
                return leg and [
                    (each.rates.tolist(), each.growth)
                    for each in (leg, leg.known_on(last, unpack(later).value) if later else leg)
                ]
            except Refusal as refusal:
                return str(refusal)

        return [
            rates(*each)
            for each in dict.fromkeys(held)
            if isinstance(each[0], Hedge) or each[0].terms.floating
        ]


def _without_fixings(markets: dict[date, Market], days: set[date]) -> list[Market]:
    return [replace(markets[day], fixings="") for day in sorted(days)]
