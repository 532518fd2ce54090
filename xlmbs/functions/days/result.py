"""The money that a book made over a period, by source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Literal

from xlmbs.analytics.days.entries import OWNERS, Entry, quote_of
from xlmbs.analytics.days.ledger import CHANGE, DRAWING, TRADE, Day, Ledger, Step
from xlmbs.cells.bonds.bond_list import attempt
from xlmbs.cells.days.closes import DatedList, Listed, read_closes, read_listed
from xlmbs.cells.days.markets import Market
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import option
from xlmbs.cells.readers import Whole
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import numbers
from xlmbs.cells.values import Grid, has_only_header
from xlmbs.core.arrays import floats
from xlmbs.core.errors import located, require
from xlmbs.core.progress import report
from xlmbs.core.remarks import remark
from xlmbs.functions.arguments import Cells, OnePrepayment
from xlmbs.functions.bonds.bond_rows import PriceOptions
from xlmbs.functions.days.options import EXAMPLE_CLOSES, Closes, Curves, DayOptions, remark_unused
from xlmbs.functions.days.summary import PeriodOptions, Results
from xlmbs.functions.days.valuing import WARNING, Line, booked, days_needed, lines_of
from xlmbs.functions.samples import CURVE_HISTORY
from xlmbs.market.fixings import NO_FIXINGS

_PLACE = " place"  # The label that numbers a benchmark's bonds. No header can be read as this.


@dataclass(frozen=True)
class ResultOptions(PeriodOptions, DayOptions):
    result: Literal["money", "return", "excess", "notes"] = option(
        "money",
        "The sources in money (the default), as parts of the time-weighted return, or in money less the benchmark's. "
        "notes lists each unexplained change, inferred drawing and missing close.",
    )


def _trades(grid: Grid) -> DatedList | None:
    """Returns no trades for a table that has only its header."""
    if has_only_header(grid):
        return None
    found = read_closes(grid)
    require("nominal" in found.table.columns, "it needs the column nominal, which is negative for a sale")
    return found


_TRADES = [["date", "name", "nominal", "price"], ["2025-04-03", "NYK 4 01Oct35", 2e6, 101.1]]


@worksheet(
    "Days", example=[EXAMPLE_CLOSES, CURVE_HISTORY, None, _TRADES, "kappa=0.03; sigma=0.008"], job=True
)
def mbs_result(
    closes: Closes,
    curves: Curves,
    prepayment: OnePrepayment | None = None,
    trades: Annotated[DatedList, Whole(_trades)] | None = None,
    options: ResultOptions = ResultOptions(),
    vols: Cells | None = None,
    benchmark: Annotated[DatedList, Whole(lambda grid: read_listed(grid, ["weight"]))] | None = None,
) -> Rows:
    """The money made from the close of start to that of end, by source: a row a holding or group, and the total last.

    It chains each day's MBS_EXPLAIN, with coupons and drawings, and trades at their own prices. A change of nominal
    that no trade or drawing explains is taken at the close, and named in the column notes. return is time-weighted.

    Args:
        closes: As for MBS_HISTORY, with the column nominal for each holding, and any columns to group by.
        curves: As for MBS_HISTORY.
        trades: A table of date, a bond, nominal (negative for a sale) and price.
        vols: As for MBS_HISTORY.
        benchmark: A table of bonds that have closes, with weight: each one's part of the value. With a column date,
            the weights hold from that close on.
    """
    models, markets, unused = options.setting(curves, prepayment, vols)
    with located("closes"):
        options.check_header(closes.table, closes.rows[0].level)
        require(
            trades or "nominal" in closes.table.columns, "it needs the column nominal, as there are no trades"
        )
        closed = closes.by_day()
    with located("trades"):
        traded = trades.by_day() if trades else {}
    require(benchmark or options.result != "excess", "result=excess needs a benchmark")
    require(
        options.result != "notes" or not (options.group or benchmark),
        "result=notes has no groups or benchmark",
    )
    start, end = options.start or min(closed), options.end or max([*closed, *traded])
    require(min(closed) <= end, f"end: the closes begin later, on {min(closed)}")
    require(start <= end, f"start: the closes end sooner, on {end}")
    days = {day: closed.get(day, []) for day in sorted({*closed, *traded}) if day <= end}
    valued, pricing = (
        {each.day: each for each in options.each_market(models, markets, days)},
        options.only(PriceOptions),
    )

    def lines(steps: Sequence[Step]) -> list[Line]:
        steps = [step for step in steps if start < step.day <= end]
        needed: dict[date, Market] = {day: valued.get(day) or markets.on(day) for day in days_needed(steps)}
        return lines_of(models, pricing, needed, steps)

    index = _Benchmark(benchmark, options) if benchmark else None
    ledger, found, compared = Ledger(), [], []
    for done, day in enumerate([*days, *[end] * (end not in days)]):
        report(done / (len(days) + 1), f"valuing {day}")
        ledger, steps, failed = booked(
            ledger, day, days.get(day, ()), traded.get(day, ()), pricing, options.fixings
        )
        if day not in days:  # Only a last payment can fall after the last close.
            steps = [
                step
                for step in steps
                if step.day < day or any(each.ends for each in steps if each.day == day)
            ]
        found += lines(steps) + failed * (day > start)
        compared += lines(index.steps(day, days.get(day, ()))) if index else []
    results = Results.of_lines(found)
    if early := sum(len(rows) for day, rows in traded.items() if day <= start and not options.start):
        unused.append(
            (f"the price of each trade up to {start} ({early:,} in all)", "the result begins at that close")
        )
    unused += closes.unused("closes") + (trades.unused("trades", closes) if trades else [])
    remark_unused(unused)
    for day, at, note in results.notes:
        if note.kind != WARNING:
            is_rare = note.kind in (CHANGE, DRAWING, TRADE)
            remark(
                f"on {day}, {note.text}" if is_rare else f"{note.kind} on some days; see result=notes",
                results.holdings[at].name,
            )
    if options.result == "notes":
        return results.notes_table([f"{where} is not used: {reason}" for where, reason in unused])
    with located("benchmark"):
        other = index.weighted(compared, results) if index else None
    return results.table(options.group, options.result, other)


class _Benchmark:
    """Buys 100 of each of its bonds at the first close, and holds them. The weights then scale each day's result."""

    def __init__(self, listed: DatedList, options: ResultOptions) -> None:
        self._options, self._ledger = options, Ledger()
        self._bonds: dict[str, Entry] = {}
        self._weights: dict[date, dict[str, float]] = {}
        self._bought: dict[str, date] = {}
        for row in sorted(listed.rows, key=lambda row: row.day or date.min):
            with located(f"benchmark: {row.name}"):
                weight, key = numbers.amount(row.value), row.isin or row.name
                require(weight >= 0, "a weight cannot be negative")
                self._bonds[key] = replace(row, level="price").entry(False)
            own = self._weights.setdefault(row.day or date.min, {})
            own[key] = own.get(key, 0.0) + weight

    def steps(self, day: date, closes: Sequence[Listed]) -> list[Step]:
        read = (attempt(row.entry, self._options.price == "dirty") for row in closes)
        prices, trades = [replace(each, nominal=None) for each in read if isinstance(each, Entry)], []
        for key, bond in self._bonds.items():
            if key not in self._bought and (close := quote_of(bond, prices)):
                labels = {column: text for column, text in close.labels.items() if column not in OWNERS}
                trades.append(replace(close, nominal=100.0, labels={**labels, **bond.labels, _PLACE: key}))
                self._bought[key] = day
        today = Day(day, prices, trades, self._options.settlement_days, self._options.fixings or NO_FIXINGS)
        self._ledger, steps = self._ledger.after(today)
        return [step for step in steps if closes or step.ends or step.day < day]

    def weighted(self, lines: Sequence[Line], book: Results) -> Results:
        """Returns what the book's value would have made in the benchmark on each day."""
        weights = {
            day: self._weights_on(day)
            for day in sorted(
                {date.fromordinal(each) for each in book.daily.days.tolist()} | {line.day for line in lines}
            )
        }
        lines = [line for line in lines if weights[line.day].get(line.labels[_PLACE])]
        found = Results.of_lines(lines)
        shares = floats([weights[line.day][line.labels[_PLACE]] for line in lines])
        return replace(found, daily=found.daily.weighted(shares, book.daily))

    def _weights_on(self, day: date) -> Mapping[str, float]:
        earlier = [each for each in self._weights if each < day]
        require(earlier, f"it has no weights from before {day}")
        weights = self._weights[max(earlier)]
        for key in weights:
            require(not weights[key] or self._bought.get(key, day) < day, f"{key} has no close before {day}")
        return weights
