"""A batch of bonds on many dates: a row for each bond and date, with its figures and its scenarios."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple, TypeVar

from xlmbs.cells.bonds.bond_list import read_bonds
from xlmbs.cells.days.markets import by_date, curves_by_date, date_column
from xlmbs.cells.files.reading import file_and_sheet, read_file
from xlmbs.cells.files.writing import require_table_fits
from xlmbs.cells.handles import Handle, pack, unpack
from xlmbs.cells.issuers.lookup import Joiner
from xlmbs.cells.market.scenario_tables import read_scenarios
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.values import Cell, CellError, Grid, XlmbsError, place, to_grid
from xlmbs.core.errors import Refusal, located, require
from xlmbs.core.memory import remembered
from xlmbs.functions import find_function
from xlmbs.hosts.batch.items import Batch, Item, Outcome
from xlmbs.hosts.batch.pricing import FORWARD_FIGURES, LEVELS, OPEN, Pricing, fixings_in, quoted_bonds
from xlmbs.jobs.journal import digest
from xlmbs.products.amortisation import terms_after
from xlmbs.products.hedge import Hedge, Product
from xlmbs.products.known_on import drawings

Value = TypeVar("Value")

MAX_CELLS = 20_000_000  # in the output
TOGETHER = 32  # bonds in an item; they share their model's grid or paths

Frozen = tuple[tuple[Cell, ...], ...]


@dataclass(frozen=True)
class Files:
    bonds: Path
    curves: Path
    discount_curves: Path | None
    vols: Path | None
    scenarios: Path | None
    spread_over: Path | None = None
    fixings: Path | None = None


class Quoted(NamedTuple):
    labels: tuple[str, ...]
    bond: str | CellError  # a handle
    value: Cell


@dataclass(frozen=True)
class Market:
    """One date's tables. `lacks` names a file that has none for it."""

    day: date
    quotes: Frozen | None
    discount_quotes: Frozen | None
    vols: Frozen | None
    spread_over: Frozen | None
    lacks: str
    fixings: str | None = None  # a handle of those that were known on the date
    refi_spread: str | CellError | None = None  # from the open bonds of the whole date


@dataclass(frozen=True)
class Task:
    pricing: Pricing
    level: str
    scenarios: Grid | None
    width: int  # of the figures and scenarios


# The column that gives the bonds' level, those that label them, the bonds by date, and what is unused.
_Listed = tuple[str, list[str], dict[date | None, list[Quoted]], list[tuple[str, str]]]


def bond_batch(
    files: Files, pricing: Pricing, start: date, end: date, output: Path, joiner: Joiner | None = None
) -> Batch:
    inputs = [file_and_sheet(path)[0].resolve() for path in vars(files).values() if path]
    require(output.resolve() not in inputs, f"{output} is one of the inputs; write the results elsewhere")
    pricing.check(bool(files.vols), bool(files.scenarios))
    if not files.vols:
        pricing.rates(pricing.curve(date(2025, 1, 2), [[0.0]]), None)
    figures = next(each for each in find_function("MBS_FIGURES").parameters if each.name == "figures")
    columns = list(figures.read(to_grid(pricing.figures)))
    columns += FORWARD_FIGURES * bool(pricing.forward)
    scenarios = read_file(files.scenarios, argument="scenarios") if files.scenarios else None
    if scenarios:
        with located(str(files.scenarios)):
            columns += [f"scenario {words.text(each.name)}" for each in read_scenarios(scenarios)]
    curves = _read(files.curves, curves_by_date)

    def quoted(grid: Grid) -> _Listed:
        if joiner is None:
            return _bonds_by_date(grid, pricing)
        tables = by_date(grid) or dict.fromkeys(curves, grid)
        days = [day for day in tables if start <= day <= end]
        require(days, "no date is left between --start and --end")
        found = {day: _bonds_by_date(joiner.joined(tables[day], day), pricing) for day in days}
        level, labels, _, unused = found[days[0]]
        return level, labels, {day: each[2][None] for day, each in found.items()}, unused

    level, labels, bonds, unused = _read(files.bonds, quoted)
    discounting = _read(files.discount_curves, curves_by_date) if files.discount_curves else None
    vols = (
        _read(files.vols, lambda grid: by_date(grid) or dict.fromkeys(curves, grid)) if files.vols else None
    )

    others = _read(files.spread_over, curves_by_date) if files.spread_over else None
    fixings = fixings_in(files.fixings) if files.fixings else None

    def market(day: date) -> Market:
        sources = [
            (files.curves, curves),
            (files.discount_curves, discounting),
            (files.vols, vols),
            (files.spread_over, others),
        ]
        quotes, discount, vol, over = (
            tuple(map(tuple, t[day])) if t and day in t else None for _, t in sources
        )
        lacks = next((str(path) for path, tables in sources if tables and day not in tables), "")
        known = pack(Handle(fixings.known_on(day))) if fixings else None
        return Market(day, quotes, discount, vol, over, lacks, known)

    every_day = bonds.pop(None, None)
    listed = {day: every_day or bonds[day] for day in sorted(curves if every_day else filter(None, bonds))}
    listed = {day: rows for day, rows in listed.items() if start <= day <= end}
    require(listed, "no date is left between --start and --end")
    if len(listed) > 1 and not _read(files.bonds, by_date):
        for each in listed[min(listed)]:
            fact = isinstance(each.bond, str) and _undated_fact(
                unpack(each.bond).value, min(listed), max(listed)
            )
            require(
                not fact,
                f"{files.bonds}: the {fact} of {each.labels[0]} changes with time; add a column date or as_of"
                + ", or leave the rate out and give --fixings" * (fact == "floating rate"),
            )
    header, count = ["date", *labels, *columns], sum(map(len, listed.values()))
    require(
        count * len(header) <= MAX_CELLS,
        f"{count:,} rows of {len(header):,} columns are more than {MAX_CELLS:,} cells; use --start and --end",
    )
    require_table_fits(output, count + 1)
    task, items = Task(pricing, level, scenarios, len(columns)), []
    task_key = digest(task)
    for day, rows in listed.items():
        today = market(day)
        if pricing.refi_spread == OPEN and not today.lacks:
            today = replace(today, refi_spread=_open_spread(pricing, level, today, rows))
        for at in range(0, len(rows), TOGETHER):
            items.append(_item(task, task_key, today, rows[at : at + TOGETHER]))
    return Batch(header, items, labels=2, unused=unused + (fixings.unused if fixings else []))


def _open_spread(pricing: Pricing, level: str, market: Market, bonds: list[Quoted]) -> str | CellError | None:
    held = [(unpack(each.bond).value, each.value) for each in bonds if isinstance(each.bond, str)]
    try:
        return pricing.with_open_bonds(_market_curve(pricing, market), held, level).refi_spread
    except (Refusal, XlmbsError) as error:
        return CellError("#N/A", str(error))


def _undated_fact(held: Product, first: date, last: date) -> str:
    """The name of a typed fact that has no date and cannot hold on both of these trade dates, or empty text."""
    if isinstance(held, Hedge):
        return "floating rate" * (not held.as_of and any(isinstance(each, float) for each in held.fixings))
    facts = held.facts
    if not facts.as_of and any(
        isinstance(each, float) for each in (facts.running_coupon, *facts.next_coupon)
    ):
        return "floating rate"
    if drawings(held, first).keys() != drawings(held, last).keys():
        return "next_prepayment"
    is_undated = facts.under_notice is not None and not (
        facts.as_of or facts.notices_date or facts.notices_term
    )
    return "under_notice" * (is_undated and terms_after(held.terms, first) != terms_after(held.terms, last))


def _item(task: Task, task_key: str, market: Market, bonds: list[Quoted]) -> Item:
    return Item(
        digest(task_key, market, bonds),
        calculate,
        lambda: (task, market, bonds),
        lambda reason: [_row(market, each, [CellError("#N/A", reason)] * task.width) for each in bonds],
    )


def _read(path: Path, read: Callable[[Grid], Value]) -> Value:
    grid = read_file(path)
    with located(str(path)):
        return read(grid)


def _bonds_by_date(grid: Grid, pricing: Pricing) -> _Listed:
    """Units are judged on the whole file. Without a date column, all rows are under None."""
    table, level = quoted_bonds(grid, pricing)
    listed = read_bonds(grid, LEVELS)
    column = date_column(grid[table.header_row - 1])
    unit = numbers.unit_of_spreads(table.column(level)) if level == "oas" else ""
    labels = ["name", "isin"] if "isin" in table.columns else ["name"]
    found = defaultdict(list)
    for row in table.rows:
        day, bond = None, listed.entries[row.number - table.header_row - 1]
        if column is not None:
            with located(place(grid, row.number - 1, column)):
                day = dates.day(grid[row.number - 1][column])
        written = {name: str(row.cells.get(name) or "") for name in labels}
        if isinstance(bond, Product):
            written["name"] = str(bond)
        value = "model" if isinstance(bond, Hedge) and not row.has(level) else row.cells[level]
        handle = pack(Handle(bond)) if isinstance(bond, Product) else CellError("#VALUE!", str(bond))
        found[day].append(Quoted(tuple(written.values()), handle, numbers.with_unit(value, unit)))
    return level, labels, dict(found), pricing.unused(listed)


def calculate(task: Task, market: Market, bonds: list[Quoted]) -> Outcome:
    rates, pricing = _rates(task.pricing, market), task.pricing
    if isinstance(market.refi_spread, str):
        pricing = replace(pricing, refi_spread=market.refi_spread)

    def figures(some: list[Quoted]) -> Grid:
        cause = rates if isinstance(rates, CellError) else some[0].bond if len(some) == 1 else None
        if isinstance(cause, CellError):
            return [[cause] * task.width] * len(some)
        handles, values = to_grid([[each.bond] for each in some]), [[each.value] for each in some]
        try:
            over = market.spread_over and _curve(task.pricing, market.day, market.spread_over)
            return pricing.table(str(rates), handles, task.level, values, task.scenarios, over or None)[1:]
        except XlmbsError as error:
            return [[CellError(error.code, error.message)] * task.width] * len(some)

    # A bond that fails is priced again alone, for a message that does not count rows within this item.
    found = [
        figures([each])[0] if _problem(cells) else cells
        for each, cells in zip(bonds, figures(bonds), strict=True)
    ]
    return Outcome([_row(market, each, cells) for each, cells in zip(bonds, found, strict=True)])


@remembered(8)
def _curve(pricing: Pricing, day: date, quotes: Frozen) -> str:
    return pricing.curve(day, to_grid(quotes))


def _market_curve(pricing: Pricing, market: Market) -> str:
    discounting = market.discount_quotes and _curve(pricing, market.day, market.discount_quotes)
    fixings = unpack(market.fixings).value if market.fixings else None
    return pricing.market_curve(market.day, to_grid(market.quotes), discounting or None, fixings)


@remembered(8)
def _rates(pricing: Pricing, market: Market) -> str | CellError:
    if market.lacks:
        return CellError("#N/A", f"{market.lacks} has nothing for this date")
    if isinstance(market.refi_spread, CellError):
        return market.refi_spread
    try:
        return pricing.rates(_market_curve(pricing, market), to_grid(market.vols) if market.vols else None)
    except XlmbsError as error:
        return CellError(error.code, error.message)


def _problem(cells: list[Cell]) -> str:
    return next((cell.message or cell.code for cell in cells if isinstance(cell, CellError)), "")


def _row(market: Market, bond: Quoted, cells: list[Cell]) -> list[Cell]:
    return [market.day, *bond.labels, *cells, _problem(cells)]
