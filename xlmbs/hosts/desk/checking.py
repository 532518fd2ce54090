"""Checking a table of limits on one day of a desk's file."""

from datetime import date, timedelta

from xlmbs.analytics.days.ledger import FAILED, NO_CLOSE
from xlmbs.cells.bonds.limit_tables import read_limits
from xlmbs.cells.scalars import words
from xlmbs.cells.values import Grid, to_grid
from xlmbs.core.errors import located, require
from xlmbs.core.remarks import remark
from xlmbs.functions.days.desk import Desk
from xlmbs.functions.days.markets import call
from xlmbs.functions.risk.book_risk import OF_MOVES
from xlmbs.functions.risk.reports import LimitOptions
from xlmbs.hosts.desk.adding import pricing_of


def limits_on(
    desk: Desk,
    day: date | None,
    limits: Grid,
    scenarios: Grid | None,
    benchmark: Grid | None,
    options: str | None,
) -> tuple[date, Grid]:
    """Returns the day, by default the last, and MBS_LIMITS of its holdings on its own models and the file's history."""
    days = desk.days()
    require(day in days if day else days, f"the file has no closes{f' on {day}' * bool(day)}")
    day = day or days[-1]
    holdings = desk.holdings(day, day)
    for _, name, kind, _, note, _ in desk.results(day - timedelta(1), day).notes_table()[1:]:
        require(kind != FAILED, f"{name} has no value on {day}, so the limits cannot be checked: {note}")
        if kind == NO_CLOSE:
            remark(note, name)
    require(len(holdings) > 1, f"nothing was held on {day}")
    ((_, model, prepayment, _),) = desk.models(day, day)[1:]
    # The file's prices are clean, however they were given.
    stored = [
        row for row in pricing_of(desk.settings()).options_for("MBS_LIMITS", "price") if row[0] != "price"
    ]
    given = to_grid([*stored, [options]])
    curves = history = None
    with located("limits"):
        has_moves = any(words.key(limit.figure) in OF_MOVES for limit in read_limits(limits))
    if has_moves:
        chosen = LimitOptions.read(given)
        end = min(chosen.end or day, day)
        start = date.fromordinal(max(end.toordinal() - 2 * (chosen.window + chosen.days) - 14, 1))
        curves, figures = desk.given("curves", end=end), desk.figures(start, end)
        history = figures if "oas" in figures[0] else None
    return day, call(
        "MBS_LIMITS", holdings, model, prepayment, limits, scenarios, benchmark, curves, history, given
    )
