"""What the screens need of a desk's file. It is read once, and again only when the file changes."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from xlmbs.analytics.days.ledger import Ledger, Step
from xlmbs.cells.days.closes import read_closes
from xlmbs.cells.days.markets import Market, read_curves
from xlmbs.cells.days.spreads import SpreadRows, read_spread_rows
from xlmbs.cells.values import Grid, to_grid
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import remembered
from xlmbs.functions.bonds.bond_rows import PriceOptions
from xlmbs.functions.days.desk import open_desk, path_of
from xlmbs.functions.days.markets import Models
from xlmbs.functions.days.valuing import Line, booked, lines_of
from xlmbs.functions.desk.checks import Snapshot, close_before
from xlmbs.market.calendars import SPOT_LAG
from xlmbs.products.known_on import settlement_date

DAYS = 251  # These curves give the 250 moves of value at risk.
HOW_TO_START = "To keep them, name a desk's file on Start, and store the close each evening"


@dataclass(frozen=True, eq=False)
class Past:
    """The days before one date. `periods` has the first day and the total row of the month and the year so far."""

    close: Snapshot
    figures: Grid
    curves: dict[date, Market]
    ledger: Ledger  # What was held at the close.
    periods: dict[str, tuple[date, list[Any]]]

    @lazy
    def spreads(self) -> SpreadRows:
        return read_spread_rows(self.figures)

    @lazy
    def _series(self) -> dict[str, dict[date, dict[Any, Any]]]:
        found: dict[str, dict[date, dict[Any, Any]]] = defaultdict(dict)
        for cells in self.figures[1:]:
            row: dict[Any, Any] = dict(zip(self.figures[0], cells, strict=True))
            if type(row.get("oas")) is float:
                found[(row.get("isin") or row["name"]).upper()][row["date"]] = row
                found[f"any {row['name'].upper()}"][row["date"]] = row
        return found

    def series(self, name: str, isin: str) -> dict[date, dict[Any, Any]]:
        """Returns a bond's figures by date: those under its ISIN, and on other days those under its name alone."""
        by_name = self._series.get(name.upper() if isin else f"any {name.upper()}", {})
        return by_name | self._series.get(isin.upper(), {})


def past_of(file: str | None, day: date) -> Past:
    """Returns what the file has from before the day. A refusal says how to start one."""
    require(file, f"there are no earlier closes. {HOW_TO_START}")
    try:
        path = path_of(str(file))
        stamp = path.stat()
    except (InvalidInput, OSError) as error:
        raise InvalidInput(f"the first close that you store makes the desk's file ({error})") from error
    return _read(path, day, (stamp.st_mtime_ns, stamp.st_size))


@remembered(2)
def _read(path: Path, day: date, stamp: tuple[int, int]) -> Past:
    with open_desk(path) as desk:
        if not (close := close_before(desk, day)):
            raise InvalidInput(f"the desk's file has no close from before {day}; store one each evening")
        days = [each for each in desk.days() if each <= close.day]
        first, ledger = close.day - timedelta(DAYS * 3 // 2), Ledger()
        # Only the day before shows that a close which settles after a term has had its drawing.
        is_before_a_term = settlement_date(close.day, SPOT_LAG).month != close.day.month
        for each in days[-1 - is_before_a_term :]:
            tables = desk.holdings(each, each), desk.given("trades", each, each)
            held, traded = (read_closes(to_grid(table)).rows if table[1:] else [] for table in tables)
            ledger, _, _ = booked(ledger, each, held, traded, PriceOptions(), None)
        periods = {}
        for name, begins in ("month", day.replace(day=1)), ("year", day.replace(month=1, day=1)):
            start = min(max(begins - timedelta(1), days[0]), close.day)
            periods[name] = start, list(desk.results(start, close.day).table(["year"])[-1])
        curves = dict([*read_curves(to_grid(desk.given("curves", first, close.day))).items()][-DAYS:])
        return Past(close, to_grid(desk.figures(first, close.day)), curves, ledger, periods)


@dataclass(frozen=True)
class Between(Models):
    """The models of the close and of today, which are given and not built from quotes."""

    close: date = date.min
    handles: tuple[tuple[str, str | None], ...] = ()

    def handles_on(self, market: Market) -> tuple[str, str | None]:
        return self.handles[market.day > self.close]


@remembered(8192)
def line_of(models: Between, step: Step) -> Line:
    markets = {day: Market(day) for day in (models.close, step.day)}
    return lines_of(models, PriceOptions(), markets, [step])[0]
