"""xlmbs import."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from xlmbs.cells.files.writing import require_table_fits, write_tables
from xlmbs.cells.results import to_result
from xlmbs.cells.values import to_grid
from xlmbs.cli.app import app
from xlmbs.cli.model_options import explained
from xlmbs.cli.printing import counted, print_line, print_notes
from xlmbs.core.errors import require


@app.command("import")
def import_command(
    sources: Annotated[
        list[Path], typer.Argument(help="The issuers' files and plain tables, or folders of them.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The .xlsx file to write, or a .csv file for one part.")
    ],
    date: Annotated[str | None, explained("Read nothing that was published later.")] = None,
    part: Annotated[
        Literal["bonds", "history", "notes"] | None, explained("Default: all, or bonds for a .csv file.")
    ] = None,
    options: Annotated[str, explained("As for MBS_DATA.")] = "",
) -> None:
    """Tables of bonds and of their prepayments, from the issuers' files.

    The exit status is 1 if a file could not be read. The tables are written all the same.
    """
    from rich.console import Console
    from rich.progress import Progress

    from xlmbs.cells.issuers.data_tables import PARTS, SHEETS
    from xlmbs.cells.issuers.lookup import describe
    from xlmbs.cells.issuers.reports import Terms, of_kind
    from xlmbs.core.progress import listening
    from xlmbs.functions.bonds.issuer_data import DataOptions

    require_table_fits(output)
    require(
        not any(output.resolve().is_relative_to(source.resolve()) for source in sources),
        f"{output} would be among the sources; write the tables elsewhere",
    )
    chosen = DataOptions.read(to_grid([[options], ["date", date]]))
    parts = [part] if part else PARTS if output.suffix.lower() == ".xlsx" else PARTS[:1]
    require(not chosen.start or "history" in parts, "the option start is for the part history")
    with Progress(console=Console(stderr=True), transient=True) as progress:
        bar = progress.add_task("Reading", total=1)
        with listening(lambda share, _: progress.update(bar, completed=share)):
            data = chosen.data([[str(source)] for source in sources])
            tables = {SHEETS[name]: to_grid(to_result(data.table(name))) for name in parts}
    write_tables(output, tables)
    print_notes([describe(note) for note in data.notes if note.kind != "missing"])
    named, terms = (
        sum(bool(pool.series.terms) for pool in data.pools),
        sum(len(pool.series.history) for pool in data.pools),
    )
    derived = sum(bool(pool.series.terms) and not of_kind(pool.series.reports, Terms) for pool in data.pools)
    from_flows = f" ({derived:,} from their cash flows)" * bool(derived)
    print_line(
        f"Wrote {output} as of {data.day}: {counted(len(data.pools), 'bond')}, {named:,} with their terms{from_flows}; "
        f"{counted(terms, 'past term')}"
    )
    if any(note.kind == "not read" for note in data.notes):
        raise typer.Exit(1)
