"""xlmbs batch."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from xlmbs.cells.scalars import dates
from xlmbs.cli import model_options as shared
from xlmbs.cli.app import app
from xlmbs.cli.model_options import explained
from xlmbs.cli.printing import cell_text, print_line, print_notes, print_unused
from xlmbs.core.errors import located, require
from xlmbs.core.extras import require_extra

if TYPE_CHECKING:
    from xlmbs.hosts.batch.items import Batch, Workers

MAX_LISTED = 20  # problems; the output has them all

_batch = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(_batch, name="batch", help="Long runs, on this computer's cores or a Dask cluster.")

Output = Annotated[Path, typer.Option("--output", "-o", help="The .csv or .xlsx file of results.")]
Cores = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Processes to use here. Default: one a core.")
]
Scheduler = Annotated[str | None, explained("Use the Dask cluster at this address, such as tcp://host:8786.")]


@_batch.command("workbooks")
def workbooks_command(
    workbooks: Annotated[list[Path], typer.Argument(help=".xlsx or .xlsm files, or folders of them.")],
    output: Output,
    ranges: Annotated[
        list[str] | None, typer.Option("--range", help="A name or Sheet!A1:C9 to collect. May be repeated.")
    ] = None,
    save_to: Annotated[Path | None, explained("Save the recalculated workbooks in this folder.")] = None,
    in_place: Annotated[bool, typer.Option("--in-place", help="Store the values in the workbooks.")] = False,
    workers: Cores = None,
    scheduler: Scheduler = None,
) -> None:
    """Recalculate many workbooks, and collect ranges from them in one table.

    Run the same command again to resume after an interruption.
    """
    from xlmbs.hosts.batch.workbook_batch import workbook_batch

    chosen = chosen_workers(workers, scheduler)
    _run(workbook_batch(workbooks, ranges or [], output, save_to, in_place), output, chosen)


@_batch.command("bonds")
def bonds_command(
    curves: Annotated[
        Path, typer.Argument(help="File of date, type, tenor and rate; or of zero rates, a row a date.")
    ],
    bonds: Annotated[
        Path, typer.Argument(help="File of bonds, with price, dirty_price or oas, and perhaps date.")
    ],
    output: Output,
    scenarios: Annotated[Path | None, explained("File of scenarios, as for MBS_SCENARIOS.")] = None,
    start: Annotated[str | None, explained("The first date. Default: the files' first.")] = None,
    end: Annotated[str | None, explained("The last date. Default: the files' last.")] = None,
    kappa: shared.Kappa = None,
    sigma: shared.Sigma = None,
    vols: shared.Vols = None,
    model: shared.Model = "hw",
    prepayment: shared.Prepayment = None,
    refi_spread: shared.RefiSpread = None,
    discount_curves: Annotated[Path | None, explained("File of separate discount curves, as CURVES.")] = None,
    currency: shared.Currency = None,
    figures: shared.Figures = shared.USUAL_FIGURES,
    options: shared.FigureOptions = "",
    vol_options: shared.VolOptions = "",
    spread_over: shared.SpreadOver = None,
    forward: shared.Forward = None,
    repo: shared.Repo = None,
    data: shared.Data = None,
    fixings: shared.Fixings = None,
    three_month: shared.ThreeMonth = False,
    workers: Cores = None,
    scheduler: Scheduler = None,
) -> None:
    """Key figures and scenarios for each bond on each date.

    Run the same command again to resume after an interruption.
    """
    from xlmbs.cells.issuers.lookup import Joiner
    from xlmbs.hosts.batch.bond_batch import bond_batch
    from xlmbs.hosts.batch.pricing import MarketFiles, Pricing

    chosen = chosen_workers(workers, scheduler)
    with located("--start"):
        first = dates.day(start) if start else date.min
    with located("--end"):
        last = dates.day(end) if end else date.max
    pricing = Pricing(
        model,
        kappa,
        sigma,
        prepayment,
        refi_spread,
        currency,
        vol_options,
        three_month,
        figures,
        options,
        forward,
        repo,
    )
    files = MarketFiles(curves, discount_curves, vols, spread_over, fixings)
    require(
        not data or all(path.resolve() != output.resolve() for path in data),
        f"{output} is among the data; write the results elsewhere",
    )
    joiner = Joiner.of(data) if data else None
    batch = bond_batch(bonds, files, scenarios, pricing, (first, last), output, joiner)
    print_notes(joiner.lines() if joiner else [])
    _run(batch, output, chosen)


def chosen_workers(count: int | None, scheduler: str | None) -> "Workers":
    if scheduler is None:
        from xlmbs.hosts.batch.local import on_cores

        return partial(on_cores, count)
    require(count is None, "give --workers or --scheduler, not both")
    require_extra("cluster", "--scheduler", "distributed")
    from xlmbs.hosts.batch.cluster import on_cluster

    return partial(on_cluster, scheduler)


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[..., None]]:
    """Gives what moves a bar on standard error, by `advance` or to `completed`. Ctrl+C ends the command with advice."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    try:
        with Progress(*columns, console=Console(stderr=True), refresh_per_second=2) as progress:
            bar = progress.add_task("Calculating", total=total)
            yield partial(progress.update, bar)
            progress.update(bar, completed=total)
    except KeyboardInterrupt:
        print_line("Stopped. What is finished is kept: run the same command again to go on", problem=True)
        raise typer.Exit(130) from None


def _run(batch: "Batch", output: Path, workers: "Workers") -> None:
    from xlmbs.hosts.batch.running import run_batch

    print_unused(batch.unused)
    with progress_bar(len(batch.items)) as show:
        report = run_batch(batch, output, workers, lambda: show(advance=1))
    for problem in report.problems[:MAX_LISTED]:
        print_line(cell_text(problem), problem=True)
    if report.resumed:
        print_line(f"Took {report.resumed:,} of {len(batch.items):,} items from an earlier run")
    problems = f", {len(report.problems):,} with a problem" * bool(report.problems)
    print_line(f"Wrote {output}: {report.rows:,} rows{problems}")
    if report.unfinished:
        print_line(
            f"Items left unfinished: {report.unfinished:,}. Run the same command again to try only those"
        )
    if report.failed:
        raise typer.Exit(1)
