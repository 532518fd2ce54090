"""xlmbs explain."""

from pathlib import Path
from typing import Annotated

import typer

from xlmbs.cells.bonds.bond_list import bond_table, read_bonds
from xlmbs.cells.files.reading import read_file
from xlmbs.cells.files.writing import write_table
from xlmbs.cells.scalars import dates
from xlmbs.cells.tables import missing_headers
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
    from xlmbs.cells.days.markets import Market
    from xlmbs.cells.issuers.lookup import Joiner
    from xlmbs.functions.days.markets import RULES
    from xlmbs.hosts.batch.pricing import MarketFiles, Pricing

    pricing = Pricing(
        model, kappa, sigma, prepayment, refi_spread, currency, vol_options, three_month, "", options
    )
    require(
        refi_spread not in RULES, "--refi-spread must be a number here; xlmbs price tells it for either date"
    )
    markets, _, unused = MarketFiles(curves, discount_curves, vols, None, fixings).read(
        pricing, function="MBS_EXPLAIN"
    )
    print_unused(unused)

    def market_on(flag: str, written: str) -> Market:
        with located(flag):
            market = markets.on(dates.day(written))
        require(not market.lacks, f"{market.lacks}: it has nothing for {market.day}")
        return pricing.with_spread(market, (), (), [])[0]

    before, after = market_on("--start", start), market_on("--end", end)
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
    given = first, pricing.rates_on(before), last, pricing.rates_on(after)
    found = call(
        "MBS_EXPLAIN",
        grid,
        *given,
        pricing.borrowers(before.refi_spread),
        pricing.options_for("MBS_EXPLAIN", "price"),
        later,
    )
    if output:
        write_table(output, found)
    if not print_result(found, 4):
        raise typer.Exit(1)
