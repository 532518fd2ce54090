"""The command group, and how commands print."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from xlmbs.cli.printing import print_notes
from xlmbs.core.remarks import collected, lines_of
from xlmbs.core.version import __version__

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@contextmanager
def _remarks_printed() -> Iterator[None]:
    """When a command ends, it says what its figures rest on that nobody gave."""
    with collected() as remarks:
        try:
            yield
        finally:
            print_notes(lines_of(remarks))


@app.callback()
def _group(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the release.")
    ] = False,
) -> None:
    """Danish callable mortgage bonds, in a spreadsheet and without one."""
    if context.invoked_subcommand not in ("serve", "install"):
        context.with_resource(_remarks_printed())
