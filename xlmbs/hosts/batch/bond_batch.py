"""A batch of bonds on many dates: a row for each bond and date, with its figures and its scenarios."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from xlmbs.cells.days.closes import DatedList, Listed, read_listed
from xlmbs.cells.days.markets import Market, by_date
from xlmbs.cells.files.reading import file_and_sheet, read_file
from xlmbs.cells.files.writing import require_table_fits
from xlmbs.cells.issuers.lookup import Joiner
from xlmbs.cells.market.scenario_tables import read_scenarios
from xlmbs.cells.scalars import words
from xlmbs.cells.values import Cell, CellError, Grid
from xlmbs.core.errors import located, require
from xlmbs.functions.days.markets import SMOOTH
from xlmbs.functions.days.valuing import problem_in
from xlmbs.hosts.batch.items import Batch, Item, Outcome
from xlmbs.hosts.batch.pricing import LEVELS, MarketFiles, Pricing, in_file
from xlmbs.jobs.journal import digest
from xlmbs.prepayment.open_bonds import MEMORY, Offer
from xlmbs.products.amortisation import terms_after
from xlmbs.products.hedge import Hedge, Product
from xlmbs.products.known_on import drawings

MAX_CELLS = 20_000_000  # in the output
TOGETHER = 32  # bonds in an item; they share their model's grid or paths


@dataclass(frozen=True)
class Task:
    pricing: Pricing
    scenarios: Grid | None
    width: int  # of the figures and scenarios
    has_isin: bool

    def row(self, day: date, close: Listed, cells: list[Cell]) -> list[Cell]:
        return [day, close.name, *[close.isin] * self.has_isin, *cells, problem_in(cells)]


def bond_batch(
    bonds: Path,
    files: MarketFiles,
    scenario_file: Path | None,
    pricing: Pricing,
    period: tuple[date, date],
    output: Path,
    joiner: Joiner | None = None,
) -> Batch:
    inputs = [
        file_and_sheet(path)[0].resolve() for path in (bonds, scenario_file, *vars(files).values()) if path
    ]
    require(output.resolve() not in inputs, f"{output} is one of the inputs; write the results elsewhere")
    markets, curve_days, unused = files.read(pricing, bool(scenario_file))
    if pricing.kappa and pricing.sigma:
        pricing.rates(pricing.curve(date(2025, 1, 2), [[0.0]]), None)
    columns = pricing.columns
    scenarios = read_file(scenario_file, argument="scenarios") if scenario_file else None
    if scenarios:
        with located(str(scenario_file)):
            columns += [f"scenario {words.text(each.name)}" for each in read_scenarios(scenarios)]
    start, end = period
    # The smooth refinancing spread remembers the closes of the weeks before.
    first = start - timedelta(MEMORY) if pricing.refi_spread == SMOOTH and start > date.min else start

    def read(grid: Grid) -> tuple[DatedList, dict[date, list[Listed]], bool]:
        def chosen(days: Iterable[date]) -> list[date]:
            found = [day for day in sorted(days) if first <= day <= end]
            require(found and found[-1] >= start, "no date is left between --start and --end")
            return found

        if joiner:
            tables = by_date(grid)
            own = tables or dict.fromkeys(curve_days, grid)
            found = {day: read_listed(joiner.joined(own[day], day), LEVELS) for day in chosen(own)}
            return found[min(found)], {day: each.rows for day, each in found.items()}, bool(tables)
        whole = read_listed(grid, LEVELS)
        dated = whole.by_day() if whole.rows[0].day else dict.fromkeys(curve_days, whole.rows)
        return whole, {day: dated[day] for day in chosen(dated)}, bool(whole.rows[0].day)

    sample, listed, is_dated = in_file(bonds, read)
    pricing.price_options.check_header(sample.table, sample.rows[0].level)
    days = [day for day in listed if day >= start]
    for each in listed[days[0]] if len(days) > 1 and not is_dated else ():
        fact = not isinstance(each.held, CellError) and _undated_fact(each.held, days[0], days[-1])
        require(
            not fact,
            f"{bonds}: the {fact} of {each.name} changes with time; add a column date or as_of"
            + ", or leave the rate out and give --fixings" * (fact == "floating rate"),
        )
    task = Task(pricing, scenarios, len(columns), "isin" in sample.table.columns)
    header, count = (
        ["date", "name", *["isin"] * task.has_isin, *columns],
        sum(len(listed[day]) for day in days),
    )
    require(
        count * len(header) <= MAX_CELLS,
        f"{count:,} rows of {len(header):,} columns are more than {MAX_CELLS:,} cells; use --start and --end",
    )
    require_table_fits(output, count + 1)
    task_key, items = digest(task), []
    recent: tuple[Offer, ...] = ()
    for day, rows in listed.items():
        market, recent = pricing.with_spread(markets.on(day), rows, recent, pricing.spread_options())
        for at in range(0, len(rows) * (day >= start), TOGETHER):
            items.append(_item(task, task_key, market, rows[at : at + TOGETHER]))
    return Batch(header, items, labels=2, unused=pricing.unused(sample.bonds) + unused)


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


def _item(task: Task, task_key: str, market: Market, closes: Sequence[Listed]) -> Item:
    return Item(
        digest(task_key, market, closes),
        calculate,
        lambda: (task, market, closes),
        lambda reason: [
            task.row(market.day, each, [CellError("#N/A", reason)] * task.width) for each in closes
        ],
    )


def calculate(task: Task, market: Market, closes: Sequence[Listed]) -> Outcome:
    found = task.pricing.rows(market, closes, task.width, task.scenarios)
    return Outcome([task.row(market.day, *each) for each in zip(closes, found, strict=True)])
