"""xlmbs desk."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from xlmbs.cells.values import Grid, is_single, to_grid
from xlmbs.cli import model_options as shared
from xlmbs.cli.app import app
from xlmbs.cli.batch import Cores, Scheduler, chosen_workers, progress_bar
from xlmbs.cli.model_options import explained
from xlmbs.cli.printing import counted, print_line, print_notes, print_result, print_unused
from xlmbs.core.errors import Refusal, located, require

if TYPE_CHECKING:
    from xlmbs.hosts.desk.checking import DeskDay


desk = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(desk, name="desk", help="The desk's file: its closes, trades, figures and results, day by day.")

DeskFile = Annotated[Path, typer.Argument(help="The desk's file, such as desk.sqlite.")]
Day = Annotated[str | None, explained("The day. Default: the last.")]
Scenarios = Annotated[Path | None, explained("File of scenarios. Default: the supervisor's six.")]
Benchmark = Annotated[Path | None, explained("File of bonds with nominal and that day's price.")]
RiskOptions = Annotated[str | None, explained("As for MBS_LIMITS, such as 'days=10; window=500'.")]
_LIMITS = "File of figure, group, min and max, as for MBS_LIMITS."

BREACH = 3  # An exit status. 1 is for errors, and 2 for a command that is written wrongly.


@desk.command("add")
def add_command(
    file: DeskFile,
    curves: Annotated[
        Path | None, explained("File of date, type, tenor and rate; or of zero rates, a row a date.")
    ] = None,
    closes: Annotated[
        Path | None, explained("File of bonds with date and price, and nominal for a holding.")
    ] = None,
    trades: Annotated[
        Path | None, explained("File of date, a bond, nominal (negative for a sale) and price.")
    ] = None,
    workbook: Annotated[
        Path | None, explained("A desk workbook, which is calculated and stored as by Store the close.")
    ] = None,
    fixings: shared.Fixings = None,
    data: shared.Data = None,
    kappa: shared.Kappa = None,
    sigma: shared.Sigma = None,
    vols: shared.Vols = None,
    model: Annotated[
        Literal["hw", "fhjm"] | None, explained("Hull-White (the default), or factor HJM.")
    ] = None,
    prepayment: shared.Prepayment = None,
    refi_spread: shared.RefiSpread = None,
    discount_curves: Annotated[
        Path | None, explained("File of separate discount curves, as --curves.")
    ] = None,
    spread_over: shared.SpreadOver = None,
    currency: shared.Currency = None,
    figures: Annotated[str | None, explained("As for MBS_HISTORY.")] = None,
    options: Annotated[str | None, explained("As for MBS_FIGURES, such as 'paths=8192'.")] = None,
    vol_options: Annotated[
        str | None, explained("As for the calibration, such as 'vol_type=lognormal'.")
    ] = None,
    three_month: Annotated[bool | None, explained("Build three-month rates too, from the 3M quotes.")] = None,
    replace: Annotated[
        bool,
        typer.Option(
            "--replace", help="These closes and trades are all that their dates have: remove any others."
        ),
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Value every day again, as after an upgrade.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if a close or holding cannot be valued.")
    ] = False,
    workers: Cores = None,
    scheduler: Scheduler = None,
) -> None:
    """Create a desk's file or add to it, and value the days that changed.

    The flags for the models are remembered; an empty one, such as --sigma=, is forgotten. Run the command again,
    with or without its files, to go on after an interruption.
    """
    from xlmbs.core.progress import listening
    from xlmbs.hosts.batch.pricing import in_file
    from xlmbs.hosts.desk.adding import add
    from xlmbs.hosts.desk.storing import Given

    flags = {
        "model": model, "kappa": kappa, "sigma": sigma, "prepayment": prepayment, "refi_spread": refi_spread,
        "currency": currency, "figures": figures, "options": options, "vol_options": vol_options,
        "three_month": three_month,
    }  # fmt: skip
    tables = {
        "curves": curves, "discount_curves": discount_curves, "spread_over": spread_over, "vols": vols,
        "fixings": fixings, "closes": closes, "trades": trades,
    }  # fmt: skip
    given = Given(
        settings={name: str(value) for name, value in flags.items() if value is not None},
        replaces_days=replace,
    )
    require(
        file.exists() or given.settings or data or workbook or any(tables.values()),
        f"there is no {file}, and nothing to add",
    )
    require(closes or trades or not replace, "--replace needs --closes or --trades")
    if workbook:
        require(not any(tables.values()), "give --workbook or files of tables, not both")
        typed = dict(given.settings)
        given.read_workbook(_ranges_of(workbook))
        given.settings |= typed
    for table, path in tables.items():
        if path:
            in_file(path, partial(given.read, table))
    given.add_files(data or [], file)
    print_unused(given.unused)
    chosen = chosen_workers(workers, scheduler) if workers or scheduler else None
    with progress_bar(100) as show, listening(lambda share, _: show(completed=int(100 * share))):
        added = add(file, given, chosen, again)
    print_notes(added.notes)
    print_notes(added.checks)
    print_notes(added.problems)
    print_line(f"{file}: {added}")
    if strict and added.problems:
        raise typer.Exit(1)


@contextmanager
def _opened(file: Path, date: str | None, options: str | None, *tables: Path | None) -> Iterator["DeskDay"]:
    from xlmbs.cells.files.reading import read_file
    from xlmbs.cells.scalars import dates
    from xlmbs.functions.days.desk import open_desk
    from xlmbs.hosts.desk.checking import DeskDay

    given = [read_file(path) if path else None for path in tables]
    with open_desk(file) as opened:
        yield DeskDay.of(opened, dates.day(date) if date else None, options, *given)


@desk.command("limits")
def limits_command(
    file: DeskFile,
    limits: Annotated[Path, typer.Argument(help=_LIMITS)],
    date: Day = None,
    scenarios: Scenarios = None,
    benchmark: Benchmark = None,
    options: RiskOptions = None,
) -> None:
    """Check a day's holdings against limits. Exit with 3 on a breach, else with 1 if a limit cannot be checked."""
    from xlmbs.cells.files.reading import read_file

    with _opened(file, date, options, scenarios, benchmark) as today:
        day, found = today.day, today.limits(read_file(limits))
    is_checked = print_result([row[:-1] for row in found], 3)
    print_notes([f"{row[0]}, {row[1]}: {row[-1]}" for row in found[1:] if row[-1] and row[-2] != "error"])
    statuses = [row[-2] for row in found[1:]]
    print_line(f"{day}: {statuses.count('breach')} of {counted(len(statuses), 'limit')} breached")
    if "breach" in statuses or not is_checked:
        raise typer.Exit(BREACH if "breach" in statuses else 1)


@desk.command("report")
def report_command(
    file: DeskFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The page to write, such as report.html.")],
    date: Day = None,
    limits: Annotated[Path | None, explained(_LIMITS)] = None,
    scenarios: Scenarios = None,
    benchmark: Benchmark = None,
    options: RiskOptions = None,
    group: Annotated[str, explained("Columns or terms to group by. Default: portfolio, kind, issuer.")] = "",
    title: Annotated[str, explained("The page's heading.")] = "Desk report",
) -> None:
    """Write a day's value, risk, limits, result, value at risk, movers and data warnings on one page."""
    from xlmbs.cells.files.reading import read_file
    from xlmbs.core.disk import write_atomically
    from xlmbs.hosts.desk.report import Report
    from xlmbs.hosts.desk.report_page import page_of

    require(
        output.suffix.lower() in (".html", ".htm"), f"{output} must end in .html; a browser prints it as PDF"
    )
    groups = [name.strip() for name in group.split(",") if name.strip()]
    with _opened(file, date, options, scenarios, benchmark) as today:
        parts = Report(today, read_file(limits) if limits else None, groups).parts()
    write_atomically(output, page_of(parts, title, file.name).encode(errors="replace"))
    absent = [
        f"no {name.replace('_', ' ')}: {part}" for name, part in parts.items() if isinstance(part, Refusal)
    ]
    print_notes([*absent, *parts["warnings"]])
    print_line(f"Wrote the report of {today.day} to {output}")


def _ranges_of(workbook: Path) -> dict[str, Grid]:
    """Returns the ranges that Store the close reads, freshly calculated."""
    from xlmbs.cells.bonds.bond_list import attempt
    from xlmbs.core.disk import read_bounded
    from xlmbs.hosts.headless.recalc import recalculate

    with located(str(workbook)):
        book = recalculate(read_bounded(workbook))
    parts = "settings", "curves", "discount_curves", "vols", "fixings", "closes", "trades"
    found = {part: attempt(book.values, f"xlmbs_desk_{part}") for part in parts}
    return {
        part: to_grid(grid) for part, grid in found.items() if isinstance(grid, list) and not is_single(grid)
    }


@desk.command("example")
def example_command(folder: Annotated[Path, typer.Argument(help="A new folder.")]) -> None:
    """Write an illustrative half year: a desk's file, the tables that it was made from, and the next morning's."""
    from xlmbs import example_workbooks
    from xlmbs.cells.days.desk_file import ILLUSTRATIVE
    from xlmbs.cells.files.writing import write_table
    from xlmbs.core.disk import write_atomically
    from xlmbs.functions.days.desk import open_desk

    require(
        not folder.exists() or (folder.is_dir() and not any(folder.iterdir())),
        f"{folder} is there already; name a new folder",
    )
    for name in "history", "today":
        (folder / name).mkdir(parents=True)
    write_atomically(folder / "desk.sqlite", ILLUSTRATIVE.read_bytes())
    with open_desk(ILLUSTRATIVE) as example:
        for part in "curves", "closes", "trades", "fixings":
            write_table(folder / "history" / f"{part}.csv", example.given(part))
        days = len(example.days())
    for path in (Path(example_workbooks.__file__).parent / "illustrative" / "today").glob("*.csv"):
        write_atomically(folder / "today" / path.name, path.read_bytes())
    print_line(f"Wrote {counted(days, 'day')} of made-up figures to {folder}")
