"""The parts of a day's report. Every figure comes from a worksheet function or from the desk's file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

from xlmbs.analytics.days.entries import OWNERS
from xlmbs.cells.bonds.bond_list import attempt
from xlmbs.cells.days.desk_file import grid_of
from xlmbs.cells.handles import Handle, pack, unpack
from xlmbs.cells.values import CellError
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.core.remarks import Remark, collected, lines_of
from xlmbs.functions.days.markets import call
from xlmbs.functions.days.valuing import WARNING
from xlmbs.functions.desk.checks import close_before, snapshot_on, stored_findings
from xlmbs.functions.risk.past_moves import ConfidenceOptions, MoveOptions
from xlmbs.functions.risk.portfolio import PortfolioOptions
from xlmbs.functions.risk.reports import LimitOptions
from xlmbs.functions.risk.value_at_risk import VarOptions
from xlmbs.hosts.desk.checking import DeskDay, needs_past

Row = dict[Any, Any]  # A table's row, by the names in its header.

LEAST_MOVES = 20  # From fewer, a value at risk would say nothing.
SHOWN = 8  # The rows of a list of the largest.
_NO_NOMINALS = "A close is a holding only if it has a nominal"
_OF_THE_PAST = {*MoveOptions.described(), *ConfidenceOptions.described()}


def _rows(table: Sequence[Sequence[object]]) -> list[Row]:
    return [dict(zip(table[0], row, strict=True)) for row in table[1:]]


def _largest(rows: Sequence[Row], figure: str) -> list[Row]:
    known = [row for row in rows if isinstance(row.get(figure), float)]
    return sorted(known, key=lambda row: -abs(row[figure]))[:SHOWN]


@dataclass(frozen=True)
class Report:
    """Each public method returns one part, or refuses with the reason that the page then gives."""

    today: DeskDay
    limit_table: list[list[Any]] | None = None
    group: Sequence[str] = ()

    def parts(self) -> dict[str, Any]:
        """Returns all that the page shows. A part that cannot be given is its refusal."""
        today, options = self.today, LimitOptions.read(self.today.options)
        # A mistake in the command or an unfinished file stops the report, as no page should be sent on it.
        if self.limit_table:
            needs_past(self.limit_table)
        _ = today.holdings
        with collected() as stale:
            found: dict[str, Any] = {"missing": today.missing, "stale": stale}
        with collected() as remarks:
            found |= {"value": attempt(self.value), "risk": attempt(self.risk)}
        with collected():  # These two have their remarks in their own notes.
            found |= {"limits": attempt(self.limits), "value_at_risk": attempt(self.value_at_risk)}
        checks = [Remark(each.subject, each.text) for each in stored_findings(today.desk, today.day)]
        handles = [str(handle) for handle in today.models if handle]
        return found | {
            "results": attempt(self.results),
            "movers": attempt(self.movers),
            "warnings": lines_of([*checks, *self._warnings(), *remarks]),
            "doubts": list(dict.fromkeys(each.subject for each in checks)),
            "day": today.day,
            "has_closes": bool(today.desk.given("closes", today.day, today.day)[1:]),
            "options": options,
            "models": [handle.rpartition(" |")[0] for handle in handles],
            "currency": today.models[0] and unpack(handles[0]).value.curve.currency,
        }

    @lazy
    def _days(self) -> list[date]:
        return [day for day in self.today.desk.days() if day <= self.today.day]

    @lazy
    def _owner(self) -> list[str]:
        """The column that tells portfolios apart, if the holdings have one."""
        return [column for column in OWNERS if column in self.today.holdings[0]][:1]

    def value(self) -> Row:
        """Returns MBS_PORTFOLIO by group and by holding. A holding with no value spoils its groups and the total."""
        today, rows = self.today, _rows(self.today.holdings)
        require(rows or today.missing, f"nothing was held on this day. {_NO_NOMINALS}")
        if not rows:
            today.book()
        for (name, held, labels), reason in today.missing:
            unknown = CellError("#N/A", reason)
            rows.append({**labels, "name": pack(Handle(held)) if held else name, "nominal": unknown})

        def table(by: str | None = None) -> list[Row]:
            options = [
                *today.only(PortfolioOptions.described()),
                ["group", by],
                ["columns", None if by else own],
            ]
            return _rows(call("MBS_PORTFOLIO", grid_of(rows), *today.models, None, options))

        own = ",".join(self._owner)
        *holdings, total = table()
        groups = self.group or [*self._owner, "kind", "issuer"]
        return {
            "total": total,
            "groups": {by: attempt(lambda each: table(each)[:-1], by) for by in groups},
            "largest": _largest(holdings, "market_value"),
            "count": len(holdings),
            "owner": own,
        }

    def risk(self) -> Row:
        """Returns the book's bpv by tenor and gains in scenarios, and its figures beside the benchmark's."""
        today = self.today

        def table(figures: str, scenarios: object = None, benchmark: object = None) -> list[Row]:
            options = [
                *today.only(LimitOptions.described().keys() - {"near", *_OF_THE_PAST}),
                ["figures", figures],
            ]
            return _rows(call("MBS_RISK", *today.book(), scenarios, benchmark, None, None, options))

        usual = "market_value,oas,duration,bpv,convexity,spread_risk,vega"
        return {
            "buckets": list(table("buckets")[0].items())[1:],
            "scenarios": list(table("scenarios", today.scenarios)[0].items())[1:],
            "sides": attempt(table, usual, None, today.benchmark) if today.benchmark else [],
        }

    def limits(self) -> list[Row]:
        """Returns the rows of MBS_LIMITS, as xlmbs desk limits has them. With no table of limits there are none."""
        if not self.limit_table:
            return []
        unused = set() if needs_past(self.limit_table) else _OF_THE_PAST
        options = self.today.only(LimitOptions.described().keys() - unused)
        return _rows(replace(self.today, options=options).limits(self.limit_table))

    def results(self) -> Row:
        """Returns the result of the day, the month and the year, each from the last close before it."""
        desk, day, days = self.today.desk, self.today.day, self._days
        opened = desk.first_held() or date.max
        require(opened <= day, f"nothing has been held. {_NO_NOMINALS}")
        has_begun = opened < day or (days[1:] and desk.given("trades", day, day)[1:])
        require(has_begun, "this is the book's first day, and a result needs an earlier close")
        firsts = {
            "Day": day,
            "Month to date": day.replace(day=1),
            "Year to date": day.replace(month=1, day=1),
        }
        periods, by = [], self.group[:1] or self._owner
        for name, first in firsts.items():
            start = max((each for each in days if each < first), default=days[0])
            results = desk.results(start, day)
            *groups, total = _rows(results.table(by))
            named = {row["name"]: row for row in groups if by}
            periods.append(
                {"name": name, "start": start, "is_short": opened >= first, "total": total, "groups": named}
            )
        return {
            "periods": periods,
            "opened": opened,
            "by": by,
            "daily": _rows(results.table(["date"]))[:-1],
            "largest": _largest(_rows(desk.results(days[-2], day).table())[:-1], "result"),
        }

    def value_at_risk(self) -> Row:
        """Returns MBS_VAR with its worst moves. Unless a window is asked for, it shrinks to the file's curves."""
        today, chosen = self.today, LimitOptions.read(self.today.options)
        book, past, options = today.book(), today.past(), today.only(VarOptions.described())
        moves = max(len({row[0] for row in past[0][1:]}) - chosen.days, 0)
        if is_short := moves < chosen.window and not today.only(["window"]):
            require(
                moves >= LEAST_MOVES,
                f"it needs at least {LEAST_MOVES} past moves, and the curves have {moves}",
            )
            options.append(["window", moves])

        def table(*more: list[object]) -> list[Row]:
            return _rows(call("MBS_VAR", *book, *past, [*options, *more]))

        (total,), by = table(), [*self.group, *self._owner, "kind"][0]
        return total | {
            "is_short": is_short,
            "by": by,
            "groups": attempt(table, ["group", by], ["total", False]),
            "worst": table(["part", "worst"], ["count", min(3, total["moves"])]),
        }

    def movers(self) -> Row:
        """Returns the bonds whose OAS changed most since the close before."""
        desk, day = self.today.desk, self.today.day
        require(len(self._days) > 1, "this is the file's first day, so nothing has moved")
        now, close = snapshot_on(desk, day), close_before(desk, day)
        rows = [
            new._asdict() | {"price_change": new.price - old.price, "oas_change": new.oas - old.oas}
            for new in (now.quotes if now else ())
            if close and (old := close.find(new.name, new.isin))
        ]
        require(rows, "no bond has a stored price and OAS both on this day and at the close before")
        return {"start": close and close.day, "largest": _largest(rows, "oas_change")}

    def _warnings(self) -> list[Remark]:
        """Returns what the file notes on the day, and the closes that could not be valued."""
        desk, day = self.today.desk, self.today.day
        results = desk.results(self._days[-2] if self._days[1:] else day - timedelta(1), day)
        gravest_first = sorted(results.notes, key=lambda each: each[2].kind == WARNING)
        found = [Remark(results.holdings[at].name, note.text) for _, at, note in gravest_first]
        for _, name, *cells in desk.figures(day, day)[1:]:
            errors = (cell.message for cell in cells if isinstance(cell, CellError))
            found += [Remark(str(name), text.rpartition(f"{name}: ")[2]) for text in errors]
        return found
