"""One day of a desk's file, as the risk functions take it, and its limits."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

from xlmbs.analytics.days.ledger import FAILED, NO_CLOSE, UNPRICED
from xlmbs.cells.bonds.limit_tables import read_limits
from xlmbs.cells.options import entries
from xlmbs.cells.scalars import words
from xlmbs.cells.values import Cell, Grid, to_grid
from xlmbs.core.errors import InvalidInput, located, require
from xlmbs.core.lazy import lazy
from xlmbs.core.remarks import remark
from xlmbs.functions.days.desk import Desk
from xlmbs.functions.days.markets import call
from xlmbs.functions.days.summary import Holding
from xlmbs.functions.risk.book_risk import OF_MOVES
from xlmbs.functions.risk.reports import LimitOptions
from xlmbs.hosts.desk.adding import pricing_of


@dataclass(frozen=True)
class DeskDay:
    """A day's holdings on its own models, and the file's history up to it. `options` are those of MBS_LIMITS."""

    desk: Desk
    day: date
    options: Grid
    scenarios: Grid | None = None
    benchmark: Grid | None = None

    @classmethod
    def of(cls, desk: Desk, day: date | None, options: str | None, *tables: Grid | None) -> "DeskDay":
        """Returns that day, by default the last. `tables` are the scenarios and the benchmark."""
        days = desk.days()
        require(day in days if day else days, f"the file has no closes{f' on {day}' * bool(day)}")
        # The file's prices are clean, however they were given.
        stored = [
            row for row in pricing_of(desk.settings()).options_for("MBS_LIMITS", "price") if row[0] != "price"
        ]
        return cls(desk, day or days[-1], to_grid([*stored, [options]]), *tables)

    @lazy
    def holdings(self) -> Grid:
        return self.desk.holdings(self.day, self.day)

    @lazy
    def models(self) -> list[Cell]:
        """The handles of the rate model and the prepayment model."""
        return self.desk.models(self.day, self.day)[1][1:3]

    @lazy
    def missing(self) -> list[tuple[Holding, str]]:
        """The holdings that have no value, each with the reason. One that stays at an earlier close is remarked on."""
        results, found = self.desk.results(self.day - timedelta(1), self.day), []
        for _, at, note in results.notes:
            if note.kind == FAILED or note == UNPRICED:
                found.append((results.holdings[at], note.text))
            elif note.kind == NO_CLOSE:
                remark(note.text, results.holdings[at].name)
        return found

    def book(self) -> tuple[object, ...]:
        """Returns the holdings and the two models. It refuses a book that is empty, or that lacks a holding."""
        for holding, reason in self.missing:
            raise InvalidInput(
                f"{holding.name} has no value on {self.day}, so the book is not whole: {reason}"
            )
        require(len(self.holdings) > 1, f"nothing was held on {self.day}")
        return self.holdings, *self.models

    def only(self, keys: Collection[str]) -> Grid:
        """Returns those of the options that have these keys."""
        return [[key, *cells] for key, cells in entries(self.options) if words.key(key) in keys]

    def past(self) -> tuple[Grid, Grid | None]:
        """Returns the curves and the history of spreads for value at risk."""
        chosen = LimitOptions.read(self.options)
        end = min(chosen.end or self.day, self.day)
        start = date.fromordinal(max(end.toordinal() - 2 * (chosen.window + chosen.days) - 14, 1))
        figures = self.desk.figures(start, end)
        return self.desk.given("curves", end=end), figures if "oas" in figures[0] else None

    def limits(self, limits: Grid) -> Grid:
        """Returns the table of MBS_LIMITS."""
        past = self.past() if needs_past(limits) else (None, None)
        return call("MBS_LIMITS", *self.book(), limits, self.scenarios, self.benchmark, *past, self.options)


def needs_past(limits: Grid) -> bool:
    """Returns whether any limit is on a figure that comes from past moves."""
    with located("limits"):
        return any(words.key(limit.figure) in OF_MOVES for limit in read_limits(limits))
