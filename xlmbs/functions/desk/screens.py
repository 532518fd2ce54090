"""The tables on the market, the book, its risk and its result. The public functions work out their figures."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from xlmbs.analytics.days.relative import LEAST_DAYS
from xlmbs.cells.bonds.bond_list import attempt
from xlmbs.cells.bonds.limit_tables import read_limits
from xlmbs.cells.handles import Handle, Rows, handle_of, read_handle
from xlmbs.cells.market.scenario_tables import parallel_scenarios, read_scenarios
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Each, one
from xlmbs.cells.scalars import dates, words
from xlmbs.cells.values import Cell, Grid, has_only_header
from xlmbs.core.arrays import floats
from xlmbs.core.errors import Refusal, located, require
from xlmbs.core.lazy import lazy
from xlmbs.functions.days.summary import Results
from xlmbs.functions.days.valuing import Line
from xlmbs.functions.desk.past import Past
from xlmbs.functions.desk.today import IN_BOOK, Record, Today
from xlmbs.functions.risk.bond_risk import USUAL_SHIFTS, HorizonOptions, mbs_horizon
from xlmbs.functions.risk.books import Book, Positions
from xlmbs.functions.risk.few_trades import mbs_hedge
from xlmbs.functions.risk.portfolio import mbs_portfolio
from xlmbs.functions.risk.reports import LimitOptions, ReportOptions, mbs_limits, mbs_risk
from xlmbs.market.tenor import Tenor, When
from xlmbs.rates.model import RateModel

MARKET = (
    "name", "isin", "coupon", "maturity", "clean_price", "change", "oas", "oas_change", "cheap_by", "verdict",
    "zero_prepayment_spread", "asw", "over_government", "yield", "carry", "duration", "bpv", "convexity", "vega",
    "oa_life", "pool_factor", "prepayment_1", "nominal", "problem",
)  # fmt: skip
BOOK = ("name", "market_value", "nominal", *IN_BOOK, "portfolio", "isin", "problem")
ORDERS = (*MARKET, *(f"{name}_descending" for name in MARKET))
_GOVERNMENT = ("DK", "DGB")


def _rate_model(cell: Cell) -> Handle:
    handle_of(RateModel, "a rate model")(cell)
    return read_handle(cell)


FittedModel = Annotated[Handle, one(_rate_model)]  # It keeps its notes, which tell how well it fits.


@dataclass(frozen=True)
class ViewOptions(Options):
    group: str = option("kind", "A column or term to sum by, as for MBS_PORTFOLIO. Default kind.")
    show: str = option(
        "", "Only the market's rows that have each of these words in their name, ISIN, kind, portfolio or verdict; "
        "held is one too.",
    )  # fmt: skip
    sort: Annotated[str, Each(words.choice(ORDERS, "order"))] | None = option(
        None, "A column of the market, such as oas or oas descending. Default: the order of the list."
    )
    horizon: Annotated[When, Each(dates.when)] = option(Tenor(3), "For carry and returns. Default 3M.")
    past_model: FittedModel | None = option(
        None,
        "Today's rate model of the kind that the file has, for all that is compared with it. Default: model.",
    )


@dataclass(frozen=True)
class _Listed(Book):
    """Bonds that are read already, for a function that takes a table."""

    rows: Sequence[Record] = ()

    def read(self, in_money: bool, extra: Sequence[str] = ()) -> Positions:
        return Positions(Today.priced(list(self.rows))[0])


@dataclass(frozen=True, eq=False)
class Screens:
    """Each public method returns the part of DESK_VIEW that has its name."""

    today: Today
    options: ViewOptions
    trades: Grid | None
    given_limits: Grid | None
    given_scenarios: Grid | None

    @property
    def _models(self) -> tuple[Any, Any]:
        return self.today.rates.value, self.today.prepayment

    @lazy
    def _scenarios(self) -> Any:
        with located("scenarios"):
            is_given = self.given_scenarios and not has_only_header(self.given_scenarios)
            return read_scenarios(self.given_scenarios or []) if is_given else USUAL_SHIFTS

    def _returns(self, rows: list[Record], scenarios: Any) -> Rows:
        """Returns each row's return to the horizon in each scenario, with no header."""
        given = _Listed([], rows), Today.priced(rows)[1], *self._models
        return mbs_horizon(*given, self.options.horizon, scenarios, HorizonOptions(result="return"))[1:]

    @lazy
    def _lines(self) -> list[Line]:
        return self.today.lines(self.trades)

    def checks(self) -> Rows:
        return [["level", "subject", "finding"], *self.today.findings(attempt(lambda: self._lines))]

    def market(self) -> Rows:
        """Returns a row for each bond, however many portfolios hold it, and for each row that failed."""
        today, nominals, tags = self.today, Counter[str](), defaultdict[str, set[str]](set)
        for row in today.book[0]:
            nominals[row["key"]] += 0 if row["problem"] else row["nominal"]
            tags[row["key"]] |= {"held", *str(row["portfolio"] or "").lower().split()}
        first = {(row["key"], str(row["price"]), row["problem"]): row for row in reversed(today.rows)}
        rows = [row for row in today.rows if first[row["key"], str(row["price"]), row["problem"]] is row]
        bonds, changes = [row for row in rows if row.get("oas") is not None], today.changes()
        carries = attempt(self._returns, bonds, parallel_scenarios([0.0])) if bonds else []
        carry = {} if isinstance(carries, Refusal) else dict(zip(map(id, bonds), carries, strict=True))
        state = floats(sorted((row["oa_life"], row["oas"]) for row in bonds if row["issuer"] in _GOVERNMENT))
        shown: list[list[Any]] = []
        for row in rows:
            own = (
                row | changes.get((row["name"], row["isin"]), {}) | {"nominal": nominals[row["key"]] or None}
            )
            own["carry"] = carry.get(id(row), [None])[0]
            if len(state) and row.get("oas") is not None:
                own["over_government"] = row["oas"] - np.interp(row["oa_life"], state[:, 0], state[:, 1])
            if "clean_price" not in row:
                own = {name: own[name] for name in ("name", "isin")} | {
                    "problem": row["problem"] or "it has ended"
                }
            found = {*row["name"].lower().split(), row["isin"].lower(), row.get("kind"), own.get("verdict")}
            if {*self.options.show.lower().split()} <= found | tags[row["key"]]:
                shown.append(
                    [None if isinstance(cell := own.get(name), Refusal) else cell for name in MARKET]
                )
        if self.options.sort:
            at, is_down = ORDERS.index(self.options.sort) % len(MARKET), self.options.sort not in MARKET
            filled = sorted(
                (row for row in shown if row[at] is not None), key=lambda row: row[at], reverse=is_down
            )
            shown = filled + [row for row in shown if row[at] is None]
        return [MARKET, *(shown or [[None]])]

    def coupons(self) -> Rows:
        spreads = defaultdict(list)
        for row in {row["key"]: row for row in self.today.valued if row["kind"] == "callable"}.values():
            spreads[row["coupon"]].append(row["oas"])
        rows = (
            [coupon, len(own), np.mean(own), min(own), max(own)] for coupon, own in sorted(spreads.items())
        )
        return [["coupon", "bonds", "mean_oas", "lowest", "highest"], *rows]

    def book(self) -> Rows:
        return [BOOK, *([list(map(row.get, BOOK)) for row in self.today.book[0]] or [[None]])]

    @lazy
    def _holdings(self) -> Grid:
        return self.today.table_of()

    @lazy
    def _benchmark(self) -> Grid | None:
        return (
            self.today.table_of("benchmark") if any(row.get("benchmark") for row in self.today.rows) else None
        )

    def _risk(self, *figures: str, scenarios: Any = None, past: Past | None = None) -> list[Sequence[Any]]:
        """Returns the header, the book's row, and any benchmark's and the difference's, with no labels."""
        options = ReportOptions(figures=figures, **_window(past))
        table = mbs_risk(self._holdings, *self._models, scenarios, self._benchmark, *_moves(past), options)
        return [row[1 + bool(self._benchmark) :] for row in table]

    def groups(self) -> Rows:
        """Returns the total, any benchmark and the difference, and then each group of the book."""
        figures = ("market_value", "share", *IN_BOOK)
        options = ReportOptions(figures=figures, group=(self.options.group,))
        header, *rows = mbs_risk(self._holdings, *self._models, None, self._benchmark, options=options)
        if not self._benchmark:
            return [[*header, "bpv_over_benchmark"], rows[-1], *rows[:-1]]
        over = {row[0]: row[header.index("bpv")] for row in rows if row[1] == "difference"}
        book = [[label, *cells, over.get(label)] for label, side, *cells in rows if side == "book"]
        others = [row[1:] for row in rows[-2:]]
        return [["name", *figures, "bpv_over_benchmark"], book[-1], *others, *book[:-1]]

    def buckets(self) -> Rows:
        header, *rows = mbs_portfolio(self._holdings, *self._models, "buckets")
        over = self._risk("buckets")[3] if self._benchmark else [None] * len(rows)
        return [
            [*header, "bpv_over_benchmark"],
            *([*row, each] for row, each in zip(rows, over, strict=True)),
        ]

    def stress(self) -> Rows:
        """Returns the gains at once in the given scenarios and the supervisor's, and in the former to the horizon."""
        prices = Book(self._holdings).column("price") or []
        given = Book(self._holdings), prices, *self._models, self.options.horizon, self._scenarios
        later = iter(mbs_horizon(*given, HorizonOptions(result="money"))[-1][1:])
        tables = self._risk("scenarios", scenarios=self._scenarios), self._risk("scenarios")
        columns = (column for table in tables for column in zip(*table, strict=True))
        rows = (
            [name, gain, others[-1] if others else None, next(later, None)] for name, gain, *others in columns
        )
        return [["scenario", "gain", "over_benchmark", "to_horizon"], *rows]

    def var(self) -> Rows:
        past = self.today.earlier()
        count = len(past.curves) - 1
        require(count >= LEAST_DAYS, f"this needs {LEAST_DAYS} daily moves, and the desk's file has {count}")
        header, *rows = self._risk("var", "shortfall", *["tracking_error"] * bool(self._benchmark), past=past)
        sides = zip(("book", "benchmark", "difference"), rows, strict=False)
        found = ([side, *row[:2], row[2] if self._benchmark else None, count, row[-1]] for side, row in sides)
        return [["side", *header[:2], "tracking_error", "moves", "notes"], *found]

    def limits(self) -> Rows:
        """Returns MBS_LIMITS' rows, with the breaches first."""
        require(self.given_limits and not has_only_header(self.given_limits), "no limit is given")
        with located("limits"):
            limits = read_limits(self.given_limits or [])
        past = (
            known if isinstance(known := self.today.past, Past) and len(known.curves) > LEAST_DAYS else None
        )
        given = self._holdings, *self._models, limits, None, self._benchmark, *_moves(past)
        header, *rows = mbs_limits(*given, LimitOptions(**_window(past)))
        return [
            header,
            *sorted(rows, key=lambda row: ("breach", "error", "near", "empty", "ok").index(row[7])),
        ]

    def hedge(self) -> Rows:
        return mbs_hedge(self._holdings, *self._models)

    @lazy
    def _results(self) -> Results:
        lines, unset = self._lines, {words.key(self.options.group): None}
        require(lines, "nothing was held at the close or traded since")
        return Results.of_lines([replace(line, labels=unset | line.labels) for line in lines])  # type: ignore[arg-type]

    def result(self) -> Rows:
        """Returns the result since the close: the total, and then each group."""
        header, *groups = (row[:-1] for row in self._results.table([self.options.group]))
        return [header, groups[-1], *groups[:-1]]

    def movers(self) -> Rows:
        header, *rows, _ = self._results.table()
        rows.sort(key=lambda row: -abs(row[1]) if isinstance(row[1], float) else -np.inf)
        return [row[: header.index("notes")] for row in (header, *rows)]

    def periods(self) -> Rows:
        """Returns the result of the day, the month and the year. Each counts from the close of its last column."""
        past, (header, today, *_) = self.today.earlier(), self.result()
        rows = [["day", *today[1:], past.close.day]]
        for name, (start, stored) in past.periods.items():
            pairs = list(zip(stored[1:], today[1:], strict=False))
            sums = [
                sum(pair) if all(isinstance(each, float) for each in pair) else None for pair in pairs[:-1]
            ]
            earned = (1 + (pairs[-1][0] or 0)) * (1 + (today[-1] or 0)) - 1 if sums[0] is not None else None
            rows.append(
                [f"{name} to date", *(sums if earned is not None else ["failed", *sums[1:]]), earned, start]
            )
        return [[*header, "since"], *rows]


def _moves(past: Past | None) -> tuple[Any, Any]:
    return (past.curves, past.spreads) if past else (None, None)


def _window(past: Past | None) -> dict[str, Any]:
    return {"window": len(past.curves) - 1, "end": max(past.curves)} if past else {}
