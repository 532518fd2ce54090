"""xlmbs demo."""

from pathlib import Path
from typing import Annotated

import typer

from xlmbs.cli.app import app
from xlmbs.cli.printing import print_error, print_line, print_result
from xlmbs.core.disk import write_atomically


def _free_path(stem: str) -> Path:
    """The user may have worked in an earlier demo workbook, so none is overwritten."""
    path, number = Path(f"{stem}.xlsx"), 1
    while path.exists():
        number += 1
        path = Path(f"{stem}-{number}.xlsx")
    return path


@app.command()
def demo(
    workbook: Annotated[
        str | None, typer.Argument(help="Write this example instead, such as desk, as xlmbs-NAME.xlsx.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: a new xlmbs-demo.xlsx here.")
    ] = None,
) -> None:
    """Write the trader workbook, recalculate it and print its bond table."""
    from xlmbs.example_workbooks import computed

    print_line(
        "Calculating. The first run also compiles the pricing kernels, for up to a minute.", problem=True
    )
    book = computed(workbook or "trader")
    path = output or _free_path(f"xlmbs-{workbook or 'demo'}")
    write_atomically(path, book.content)
    if workbook is None:
        rows = zip(book.values("bonds"), book.values("prices"), book.values("figures"), strict=True)
        print_result([[bond[0], *price, *figures] for bond, price, figures in rows if bond[0] is not None], 2)
        print_line("")
    print_line(f"Illustrative data{', under the gain model' * (workbook is None)}. The workbook is {path}")
    for error in book.errors:
        print_error(f"{error.sheet}!{error.cell}", error.code, error.message)
    if book.errors:
        raise typer.Exit(1)
