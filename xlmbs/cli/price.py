"""xlmbs price."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from xlmbs.cells.bonds.bond_list import read_bonds
from xlmbs.cells.files.reading import read_file
from xlmbs.cells.files.writing import write_table
from xlmbs.cells.handles import unpack
from xlmbs.cells.scalars import dates
from xlmbs.cli import model_options as shared
from xlmbs.cli.app import app
from xlmbs.cli.model_options import explained
from xlmbs.cli.printing import print_notes, print_result, print_unused
from xlmbs.core.errors import Refusal, located, require


@app.command()
def price(
    quotes: Annotated[Path, typer.Argument(help="CSV or Excel file of type, tenor and rate.")],
    bonds: Annotated[
        Path, typer.Argument(help="CSV or Excel file of bonds, with price, dirty_price or oas.")
    ],
    date: Annotated[str, explained("The trade date.")],
    kappa: shared.Kappa = None,
    sigma: shared.Sigma = None,
    vols: shared.Vols = None,
    model: shared.Model = "hw",
    prepayment: shared.Prepayment = None,
    refi_spread: shared.RefiSpread = None,
    discount_quotes: Annotated[
        Path | None, explained("File of the quotes of a separate discount curve.")
    ] = None,
    currency: shared.Currency = None,
    figures: shared.Figures = shared.USUAL_FIGURES,
    options: shared.FigureOptions = "",
    vol_options: shared.VolOptions = "",
    spread_over: shared.SpreadOver = None,
    forward: shared.Forward = None,
    repo: shared.Repo = None,
    portfolio: Annotated[
        Literal["figures", "total", "buckets", "hedges", "cashflows"] | None,
        explained("Give this part of MBS_PORTFOLIO, for a file with the column nominal."),
    ] = None,
    data: shared.Data = None,
    fixings: shared.Fixings = None,
    three_month: shared.ThreeMonth = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also write a .csv or .xlsx file.")
    ] = None,
) -> None:
    """Key figures for a file of bonds, on a curve from a file of quotes.

    A workbook's first sheet is read, unless another is named as in book.xlsx#Quotes.
    """
    from xlmbs import call
    from xlmbs.cells.days.closes import quoted_table
    from xlmbs.cells.issuers.lookup import Joiner
    from xlmbs.cells.market.fixing_tables import read_fixings
    from xlmbs.core.arrays import BP
    from xlmbs.functions.days.markets import CURVES, OPEN, SMOOTH, open_spread
    from xlmbs.functions.desk import checks
    from xlmbs.hosts.batch.pricing import LEVELS, Pricing, in_file

    pricing = Pricing(
        model,
        kappa,
        sigma,
        prepayment,
        refi_spread,
        currency,
        vol_options,
        three_month,
        f"name,{figures}",
        options,
        forward,
        repo,
    )
    require(
        refi_spread not in (SMOOTH, CURVES),
        f"--refi-spread {refi_spread} is for many dates; give open or a number",
    )
    pricing.check(bool(vols), function="MBS_PORTFOLIO" if portfolio else "MBS_FIGURES")
    require(not (portfolio and forward), "give --portfolio or --forward, not both")

    def reported(curve: str) -> str:
        print_unused(unpack(curve).notes.get("unused_quotes", ())[1:])
        return curve

    def curve_of(file: Path) -> str:
        return reported(pricing.curve(date, read_file(file)))

    published = in_file(fixings, read_fixings) if fixings else None
    print_unused(published.unused if published else [])
    discounting = curve_of(discount_quotes) if discount_quotes else None
    curve = reported(pricing.market_curve(date, read_file(quotes, argument="bonds"), discounting, published))
    rates = pricing.rates(curve, read_file(vols) if vols else None)
    grid = read_file(bonds, argument="bonds")
    if data:
        joiner = Joiner.of(data)
        grid = joiner.joined(grid, dates.day(date))
        print_notes(joiner.lines())
    with located(str(bonds)):
        table, level = quoted_table(grid, LEVELS)
        pricing.price_options.check_header(table, level)
        listed = read_bonds(grid, LEVELS)
        print_unused(pricing.unused(listed))
    spread = None
    if refi_spread == OPEN:
        require(level != "oas", "--refi-spread open needs the bonds' prices, not their OAS")
        prices = [row[0] for row in table.beside(level)]
        spread = open_spread(curve, zip(listed.entries, prices, strict=True), pricing.spread_options(level))
        print_notes([f"the open bonds give a refinancing spread of {spread / BP:.2f}bp"])
    borrowers = pricing.borrowers(spread)
    over = curve_of(spread_over) if spread_over else None
    if portfolio:
        chosen = [["figures", figures]] * (figures != shared.USUAL_FIGURES)
        given = [*pricing.options_for("MBS_PORTFOLIO", "price", over), *chosen]
        found = call("MBS_PORTFOLIO", grid, rates, borrowers, portfolio, given)
    else:
        found = pricing.table(rates, borrowers, grid, level, table.beside(level), over=over)
    if level != "oas":
        checked = replace(pricing, figures=",".join(checks.FIGURES), forward=None, repo=None)
        with suppress(Refusal):  # The table itself says what failed.
            quoted = checked.table(rates, borrowers, grid, level, table.beside(level))
            today = checks.Snapshot.of(unpack(rates), unpack(borrowers).value if borrowers else None, quoted)
            print_notes(list(map(str, checks.findings(today))))
    found = [row for row in found if any(cell != "" for cell in row)]
    if output:
        write_table(output, found)
    if not print_result(found, 3):
        raise typer.Exit(1)
