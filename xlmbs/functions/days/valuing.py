"""Valuing one day: the figures of its closes, and the money that each step of the ledger made."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from datetime import date

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.explain import Markets, explain
from xlmbs.analytics.bonds.holdings import has_ended
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.analytics.days.entries import Entry, Labels
from xlmbs.analytics.days.ledger import FAILED, Day, Ledger, Note, Step
from xlmbs.analytics.days.periods import AMOUNTS, SOURCES
from xlmbs.cells.days.closes import Listed, named
from xlmbs.cells.days.markets import Market
from xlmbs.cells.handles import Handle, pack, unpack
from xlmbs.cells.values import Cell, CellError, Grid, error_cell
from xlmbs.core.errors import Refusal
from xlmbs.core.memory import remembered
from xlmbs.core.remarks import collected, remark_again
from xlmbs.core.threads import parallel_map
from xlmbs.functions.bonds.bond_rows import PriceOptions, analyse, valuer_of
from xlmbs.functions.days.markets import Models
from xlmbs.market.fixings import NO_FIXINGS, Fixings
from xlmbs.products.hedge import Product

NO_CURVE, WARNING = "no curve", "warning"

# It takes a rate model, a prepayment model, a column of bonds, the name of their level and a column of levels.
Tabulate = Callable[[str, str | None, Grid, str, Grid], Grid]


def figure_rows(
    models: Models, market: Market, closes: Sequence[Listed], tabulate: Tabulate, width: int
) -> Grid:
    """Returns a row of `width` figures for each close. A close that fails has its error in every cell."""

    def figures(some: Sequence[Listed]) -> Grid:
        try:
            if market.lacks:
                return [[CellError("#N/A", f"{market.lacks} has nothing for this date")] * width] * len(some)
            rates, borrowers = models.rates_on(market), models.borrowers(market.refi_spread)
            if len(some) == 1 and isinstance(some[0].held, CellError):
                return [[some[0].held] * width]
            bonds: Grid = [
                [row.held if isinstance(row.held, CellError) else pack(Handle(row.held))] for row in some
            ]
            return tabulate(rates, borrowers, bonds, some[0].level, [[row.value] for row in some])
        except Refusal as refusal:
            return [[error_cell(refusal)] * width] * len(some)

    found: dict[int, list[Cell]] = {}
    for level in {row.level for row in closes}:
        places = [at for at, row in enumerate(closes) if row.level == level]
        found |= zip(places, figures([closes[at] for at in places]), strict=True)
    # A bond that fails is priced again alone, for a message that does not count rows within this day.
    return [figures([row])[0] if problem_in(found[at]) else found[at] for at, row in enumerate(closes)]


def problem_in(cells: Sequence[Cell]) -> str:
    return next((cell.message or cell.code for cell in cells if isinstance(cell, CellError)), "")


@dataclass(frozen=True)
class Line:
    """What one holding made on one day. `amounts` are AMOUNTS, in money, and there are none if the day failed."""

    day: date
    name: str
    held: Product | None  # None for a row that names no bond.
    labels: Labels
    notes: tuple[Note, ...]
    amounts: tuple[float, ...] = ()
    closing: tuple[float, float, float] | None = None  # The trader's nominal, the clean price and the value.


def booked(
    ledger: Ledger,
    day: date,
    closes: Sequence[Listed],
    trades: Sequence[Listed],
    options: PriceOptions,
    fixings: Fixings | None,
) -> tuple[Ledger, list[Step], list[Line]]:
    """Returns the ledger after a day's rows, the steps to it, and a failed line for each holding that is unreadable."""
    known = [*(mark.entry.held for mark in ledger.marks), *(row.held for row in closes)]
    entries: dict[str, list[Entry]] = {"closes": [], "trades": []}
    failed = []
    for table, rows, read in ("closes", closes, Listed.entry), ("trades", trades, Listed.trade):
        for row in named(rows, known):
            try:
                entries[table].append(read(row, options.price == "dirty"))
            except Refusal as refusal:
                if table == "trades" or "nominal" in row.cells:
                    held = None if isinstance(row.held, CellError) else row.held
                    notes = (Note(FAILED, f"{table}: {refusal}"),)
                    failed.append(Line(day, str(held or row.name or row.isin), held, row.labels, notes))
    today = Day(day, entries["closes"], entries["trades"], options.settlement_days, fixings or NO_FIXINGS)
    return *ledger.after(today), failed


@remembered(8)
def valuer_on(models: Models, options: PriceOptions, market: Market) -> Valuer:
    rates, borrowers = models.handles_on(market)
    return valuer_of(unpack(rates).value, unpack(borrowers).value if borrowers else None, options)


def analysis_on(models: Models, options: PriceOptions, market: Market, entry: Entry) -> Analysis:
    """Returns a close as it is valued on its day's market."""
    quoted = replace(options, price="dirty" if entry.is_dirty else "clean")
    return analyse(valuer_on(models, options, market), entry.held, entry.price, quoted)


@remembered(4)
def _between(start: Valuer, end: Valuer) -> Markets:
    return Markets(start, end.model, None if end.prepayment == start.prepayment else end.prepayment)


def lines_of(
    models: Models, options: PriceOptions, markets: Mapping[date, Market], steps: Sequence[Step]
) -> list[Line]:
    """Returns the line of each step. `markets` has the day of each, and the day of its earlier mark."""

    def valued(step: Step, notes: list[Note]) -> tuple[tuple[float, ...], tuple[float, float, float] | None]:
        before, after, market = step.before, step.after, markets[step.day]
        amounts, closing = dict.fromkeys(AMOUNTS, 0.0), None
        if before and step.ends:  # A last payment needs no curve of its own day.
            market = replace(markets[before.day], day=step.day, fixings=market.fixings)
        elif after and market.lacks and market.quotes:
            notes.append(
                Note(NO_CURVE, f"{market.lacks} has nothing for this date, so the last rates before it hold")
            )
        if after and has_ended(valuer_on(models, options, market), after.held):
            after = None
        if (
            before
            and before.nominal
            and not has_ended(valuer_on(models, options, markets[before.day]), before.entry.held)
        ):
            start = analysis_on(models, options, markets[before.day], before.entry)
            amounts["opening"] = before.nominal * start.dirty / 100
            if step.after or step.ends:
                between = _between(start.valuer, valuer_on(models, options, market))
                end = (
                    (after.price, after.is_dirty, step.prepaid, after.held)
                    if after
                    else (None, True, step.prepaid)
                )
                found = explain(start, between, *end)
                points = [found.total, *astuple(found.sources)]
                for name, size in zip(("result", *SOURCES), points, strict=False):
                    amounts[name] = (before.nominal - step.late) * size / 100
                worth = before.awaited and before.awaited.worth
                for name in "result", "prepayment":
                    amounts[name] += step.late * ((worth or 100.0) - start.dirty) / 100
                if found.estimated:
                    notes.append(Note(WARNING, "overnight fixings are missing, so the curve stands for them"))
            else:
                closing = before.nominal, start.clean, amounts["opening"]
        if after:
            close = analysis_on(models, options, market, after)
            for name in "result", "prepayment":
                amounts[name] += step.off_schedule * (100 - close.dirty) / 100
            for trade in step.trades:
                paid = (
                    close.dirty
                    if trade.price is None
                    else trade.price + close.valuation.accrued * (not trade.is_dirty)
                )
                for name in "result", "trading":
                    amounts[name] += (trade.nominal or 0.0) * (close.dirty - paid) / 100
                if (trade.nominal or 0.0) * (
                    before.nominal if before else step.trades[0].nominal or 0.0
                ) >= 0:
                    amounts["bought"] += abs(trade.nominal or 0.0) * paid / 100
            closing = (
                (after.nominal, close.clean, after.nominal * close.dirty / 100) if after.nominal else None
            )
        return tuple(amounts.values()), closing

    def line(step: Step) -> Line:
        notes, entry = list(step.notes), step.after or step.known_as
        found = Line(step.day, str(step.known_as.held), entry.held, step.known_as.labels, step.notes)
        if any(note.kind == FAILED for note in notes):
            return found
        try:
            with collected() as remarks:
                amounts, closing = valued(step, notes)
        except Refusal as refusal:
            return replace(found, notes=(*notes, Note(FAILED, str(refusal))))
        remark_again(remarks)
        notes += [Note(WARNING, text) for text in dict.fromkeys(each.text for each in remarks)]
        return replace(found, notes=tuple(notes), amounts=amounts, closing=closing)

    return parallel_map(line, steps)


def days_needed(steps: Sequence[Step]) -> set[date]:
    return {step.day for step in steps} | {step.before.day for step in steps if step.before}
