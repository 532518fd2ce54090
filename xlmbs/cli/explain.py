"""xlmbs explain."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from xlmbs.cells.bonds.bond_list import bond_table, read_bonds
from xlmbs.cells.files.reading import read_file
from xlmbs.cells.files.writing import write_table
from xlmbs.cells.scalars import dates
from xlmbs.cells.tables import missing_headers
from xlmbs.cells.values import Grid
from xlmbs.cli import model_options as shared
from xlmbs.cli.app import app
from xlmbs.cli.model_options import explained
from xlmbs.cli.printing import print_notes, print_result, print_unused
from xlmbs.core.errors import located, require

_PRICES = ("start_price", "end_price")


@app.command()
def explain(
    curves: Annotated[
        Path, typer.Argument(help="File of date, type, tenor and rate; or of zero rates, a row a date.")
    ],
    bonds: Annotated[Path, typer.Argument(help="File of holdings, with start_price and end_price.")],
    start: Annotated[str, explained("The first trade date.")],
    end: Annotated[str, explained("The second trade date.")],
    kappa: shared.Kappa = None,
    sigma: shared.Sigma = None,
    vols: shared.Vols = None,
    model: shared.Model = "hw",
    prepayment: shared.Prepayment = None,
    refi_spread: shared.RefiSpread = None,
    discount_curves: Annotated[Path | None, explained("File of separate discount curves, as CURVES.")] = None,
    currency: shared.Currency = None,
    options: Annotated[str, explained("As for MBS_EXPLAIN, such as 'result=money'.")] = "result=points",
    vol_options: shared.VolOptions = "",
    fixings: shared.Fixings = None,
    three_month: shared.ThreeMonth = False,
    data: shared.Data = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also write a .csv or .xlsx file.")
    ] = None,
) -> None:
    """The return of each holding between two dates, by source."""
    from xlmbs import call
    from xlmbs.cells.days.markets import by_date, curves_by_date
    from xlmbs.cells.issuers.lookup import Joiner
    from xlmbs.hosts.batch.pricing import OPEN, Pricing, fixings_in

    pricing = Pricing(
        model,
        kappa,
        sigma,
        prepayment,
        currency,
        "",
        options,
        vol_options,
        refi_spread=refi_spread,
        three_month=three_month,
    )
    require(refi_spread != OPEN, "--refi-spread must be a number here; xlmbs price tells it for either date")
    pricing.check(bool(vols), function="MBS_EXPLAIN")
    published = fixings_in(fixings) if fixings else None
    print_unused(published.unused if published else [])

    def on_day(file: Path, day: date) -> Grid:
        grid = read_file(file)
        with located(str(file)):
            tables = (by_date(grid) or {day: grid}) if file is vols else curves_by_date(grid)
            require(day in tables, f"it has nothing for {day}")
        return tables[day]

    def rates(flag: str, written: str) -> str:
        with located(flag):
            day = dates.day(written)
        discounting = pricing.curve(day, on_day(discount_curves, day)) if discount_curves else None
        curve = pricing.market_curve(day, on_day(curves, day), discounting, published)
        return pricing.rates(curve, on_day(vols, day) if vols else None)

    grid, later = read_file(bonds, argument="bonds"), None
    if data:
        joiner = Joiner.of(data)
        grid, later = (joiner.joined(grid, dates.day(day)) for day in (start, end))
        print_notes(joiner.lines())
    with located(str(bonds)):
        table = bond_table(grid, _PRICES)
        if table is None or not table.rows or not set(_PRICES) <= set(table.columns):
            raise missing_headers(grid, "name (or coupon and maturity), start_price and end_price")
        print_unused(pricing.unused(read_bonds(grid, [*_PRICES, "prepaid"])))
    first, last = map(table.beside, _PRICES)
    given = first, rates("--start", start), last, rates("--end", end)
    found = call(
        "MBS_EXPLAIN", grid, *given, pricing.borrowers, pricing.options_for("MBS_EXPLAIN", "price"), later
    )
    if output:
        write_table(output, found)
    if not print_result(found, 4):
        raise typer.Exit(1)
