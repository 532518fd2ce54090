"""`xlmbs eval` and `xlmbs recalc`."""

import time
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from xlmbs.cli.app import app
from xlmbs.cli.printing import counted, print_error, print_line, print_result
from xlmbs.core.disk import read_bounded, write_atomically
from xlmbs.core.errors import located, require
from xlmbs.core.progress import Listener, listening
from xlmbs.hosts.headless.writable import require_writable
from xlmbs.jobs.journal import Journal

MAX_WARNINGS = 20
PROGRESS_SECONDS = 5.0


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
    check: Annotated[
        bool,
        typer.Option(
            "--check",
            help="Write nothing: compare each of Excel's own formulas with the value that Excel stored.",
        ),
    ] = False,
    keep_stored: Annotated[
        bool,
        typer.Option(
            "--keep-stored",
            help="A formula that only Excel can calculate keeps its stored value, and is listed.",
        ),
    ] = False,
) -> None:
    """Calculate a workbook and store the values in it.

    Formulas, formats, charts and macros stay as they are. Cells with errors are listed, and the exit status
    is then 1.
    """
    require(not check or not (output or keep_stored), "--check writes nothing, so it takes no other option")
    with listening(_progress_lines()):
        is_clean = _check(workbook) if check else _recalculate(workbook, output or workbook, keep_stored)
    if not is_clean:
        raise typer.Exit(1)


def _recalculate(workbook: Path, target: Path, keep_stored: bool) -> bool:
    from xlmbs.example_workbooks.selftest import outcome
    from xlmbs.hosts.headless.cached_jobs import kept_in
    from xlmbs.hosts.headless.recalc import recalculate

    require_writable(target)
    with closing(Journal(target)) as journal:
        with located(str(workbook)):
            content = read_bounded(workbook)
            result = recalculate(content, kept_in(journal), keep_stored)
            is_overtaken = target.resolve() == workbook.resolve() and read_bounded(workbook) != content
            require(not is_overtaken, "it was changed during the calculation, and is left as it is")
        require_writable(target)
        write_atomically(target, result.content)
        journal.delete()
    if self_test := outcome(result):
        print_line("\n".join([*self_test[1], f"Wrote {target}"]))
        return self_test[0]
    for error in result.errors:
        print_error(f"{error.sheet}!{error.cell}", error.code, error.message)
    for cell, reason in result.kept:
        print_error(cell, "", f"keeps its stored value: {reason}")
    for warning in result.warnings[:MAX_WARNINGS]:
        print_error("warning", "", warning)
    notes = {
        "errors in": len(result.errors),
        "stored values kept in": len(result.kept),
        "warnings in": len(result.warnings),
    }
    counts = " and ".join(f"{note} {counted(count, 'cell')}" for note, count in notes.items() if count)
    print_line(f"Wrote {target}" + (f", with {counts}" if counts else ""))
    return not result.errors


def _check(workbook: Path) -> bool:
    from xlmbs.hosts.headless.recalc import check

    with located(str(workbook)):
        found = check(read_bounded(workbook))
    for disagreement in found.disagreements:
        print_error("", "", str(disagreement))
    for cell, reason in found.refused:
        print_error(cell, "", f"not checked: {reason}")
    print_line(
        f"Checked {counted(found.checked, 'formula')}: Excel disagrees in {counted(len(found.disagreements), 'cell')}"
    )
    if found.refused:
        print_line(
            f"Only Excel can calculate {counted(len(found.refused), 'formula')}: a run needs --keep-stored"
        )
    if found.passed_over:
        print_line(
            f"Passed over {counted(found.passed_over, 'formula')} with xlmbs, the clock, chance or no value"
        )
    return not found.disagreements


def _progress_lines() -> Listener:
    """Whole lines, since an overnight run writes to a log."""
    last = time.monotonic()

    def listener(share: float, doing: str) -> None:
        nonlocal last
        if time.monotonic() - last >= PROGRESS_SECONDS:
            last = time.monotonic()
            print_line(f"{share:4.0%} {doing}", problem=True)

    return listener
