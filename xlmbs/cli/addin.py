"""xlmbs addin build."""

from pathlib import Path
from typing import Annotated

import typer

from xlmbs.cli.app import app
from xlmbs.core.disk import write_atomically
from xlmbs.core.errors import require

_addin = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(_addin, name="addin", help="The Excel add-in or the Calc extension as a file.")


@_addin.command()
def build(
    output: Annotated[
        Path, typer.Option("--output", "-o", help="An .xlam for Excel, or an .oxt for Calc.")
    ] = Path("xlmbs.xlam"),
) -> None:
    """Build the add-in without installing it. It holds no path, so one file serves every PC."""
    from xlmbs.hosts.calc.extension import build_extension
    from xlmbs.hosts.excel.addin import build_addin

    makers = {".xlam": build_addin, ".oxt": build_extension}
    require(
        output.suffix.lower() in makers, f"{output}: an add-in's name must end in .xlam, or .oxt for Calc"
    )
    write_atomically(output, makers[output.suffix.lower()]())
    print(f"Wrote {output}")
