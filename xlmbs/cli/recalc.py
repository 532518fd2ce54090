"""`xlmbs eval` and `xlmbs recalc`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from xlmbs.cli.app import app
from xlmbs.cli.printing import print_error, print_line, print_result
from xlmbs.core.disk import read_bounded, write_atomically
from xlmbs.core.errors import located, require
from xlmbs.hosts.headless.writable import require_writable
from xlmbs.jobs.journal import Journal


@app.command("eval", context_settings={"ignore_unknown_options": True})  # a formula may start with a minus
def evaluate_command(
    formula: Annotated[str, typer.Argument(help="As typed in English Excel, with or without the = sign.")],
) -> None:
    """Print the value of a formula."""
    from xlmbs.hosts.headless.recalc import evaluate

    if not print_result(evaluate(formula)):
        raise typer.Exit(1)


@app.command("recalc")
def recalc_command(
    workbook: Annotated[Path, typer.Argument(help="An .xlsx or .xlsm file.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write here, and leave the workbook as it is.")
    ] = None,
) -> None:
    """Calculate a workbook and store the values in it.

    Formulas, formats, charts and macros stay as they are. Cells with errors are listed, and the exit status
    is then 1.
    """
    from xlmbs.hosts.headless.cached_jobs import kept_in
    from xlmbs.hosts.headless.recalc import recalculate

    target = output or workbook
    require_writable(target)
    with closing(Journal(target)) as journal:
        with located(str(workbook)):
            content = read_bounded(workbook)
            result = recalculate(content, kept_in(journal))
            is_overtaken = target.resolve() == workbook.resolve() and read_bounded(workbook) != content
            require(not is_overtaken, "it was changed during the calculation, and is left as it is")
        require_writable(target)
        write_atomically(target, result.content)
        journal.delete()
    for error in result.errors:
        print_error(f"{error.sheet}!{error.cell}", error.code, error.message)
    count = len(result.errors)
    print_line(f"Wrote {target}" + (f", with errors in {count} cell{'s' * (count > 1)}" if count else ""))
    if count:
        raise typer.Exit(1)
