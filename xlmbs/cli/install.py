"""xlmbs install, uninstall and doctor."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated

import typer

from xlmbs.cells.values import XlmbsError
from xlmbs.cli.app import app
from xlmbs.cli.printing import print_line
from xlmbs.core.disk import write_atomically
from xlmbs.core.errors import Refusal, require
from xlmbs.core.extras import EXTRAS, add_extras
from xlmbs.core.remarks import collected
from xlmbs.hosts import findings

Calc = Annotated[bool, typer.Option("--calc", help="The LibreOffice Calc extension, not the Excel add-in.")]


@app.command("install")
def install_command(
    calc: Calc = False,
    server: Annotated[
        str | None, typer.Option(help="With --calc: the server's URL. Default: as before, or this computer.")
    ] = None,
    token_file: Annotated[
        Path | None, typer.Option(help="With --calc: a file with the server's token. Default: XLMBS_TOKEN.")
    ] = None,
    extra: Annotated[
        list[str] | None,
        typer.Option(help=f"Only add this optional part: {', '.join(EXTRAS)}. May be repeated."),
    ] = None,
    wheels: Annotated[
        Path | None, typer.Option(help="With --extra: a folder of wheels to use in place of the network.")
    ] = None,
) -> None:
    """Add xlmbs to this user's Excel, or to LibreOffice Calc. That program must be closed."""
    from xlmbs.hosts.server.settings import read_token

    require(extra or not wheels, "--wheels belongs to --extra")
    require(not (extra and calc), "give --extra and --calc in a command each")
    require(calc or not (server or token_file), "--server and --token-file belong to --calc")
    if extra:
        add_extras(extra, wheels)
        print_line(f"Added {', '.join(extra)}. Restart Excel or the server, if it is running")
    elif calc:
        _install_in_calc(server, read_token(token_file))
    else:
        _install_in_excel()


@app.command("uninstall")
def uninstall_command(calc: Calc = False) -> None:
    """Remove the add-in, its settings and the examples. Workbooks are not touched."""
    if calc:
        from xlmbs.hosts.calc import installation

        removed = installation.uninstall()
    else:
        from xlmbs.example_workbooks import builders
        from xlmbs.hosts.excel.installation import Installation, uninstall

        removed = list(map(str, uninstall(Installation.of_this_user(), list(builders()))))
    for line in [f"Removed {path}" for path in removed] or ["The add-in was not installed"]:
        print_line(line)


@app.command("doctor")
def doctor_command(
    calc: Calc = False,
    report: Annotated[
        Path | None, typer.Option(help="Also write a text file to send to your IT department, or to us.")
    ] = None,
) -> None:
    """Check the Excel add-in or the Calc extension, and say how to mend what is wrong."""
    if calc:
        _report(_calc_findings, report)
    else:
        from xlmbs.hosts.excel.doctor import examine
        from xlmbs.hosts.excel.installation import Installation

        where = Installation.of_this_user()
        _report(lambda: examine(where), report)


def _calc_findings() -> Iterable[findings.Finding]:
    from xlmbs.hosts.calc import doctor

    yield from doctor.examine()
    yield doctor.examine_server()


def _install_in_excel() -> None:
    from xlmbs.hosts.excel.doctor import examine
    from xlmbs.hosts.excel.installation import Installation, install, require_startable

    where = Installation.of_this_user()
    require_startable(where)
    print_line("Compiling the kernels, which takes a few minutes the first time")
    _compile_kernels()
    install(where, _examples())
    print_line(f"Wrote {where.addin}")
    _report(lambda: examine(where))
    print_line("Start Excel, and check it with xlmbs > Examples > selftest")


def _install_in_calc(server: str | None, token: str | None) -> None:
    from xlmbs.hosts.calc.doctor import examine
    from xlmbs.hosts.calc.installation import install

    install(server, token)
    _report(examine)
    print_line("Installed. Calc calculates through 'xlmbs serve'; once that runs, check: xlmbs doctor --calc")
    print_line("Start LibreOffice from the desktop, not from a shell with a Python environment activated")


def _report(examine: Callable[[], Iterable[findings.Finding]], file: Path | None = None) -> None:
    found = []
    for finding in findings.to_the_end(examine):
        print_line(str(finding))
        found.append(finding)
    if file:
        write_atomically(file, findings.report(found).encode("utf-8-sig", "backslashreplace"))
        print_line(f"Wrote {file}")
    if any(finding.fault for finding in found):
        raise typer.Exit(1)


def _examples() -> dict[str, bytes]:
    from xlmbs.example_workbooks import builders, computed, is_uncalculated

    examples = {}
    for name, build in builders().items():
        print_line(f"Making the example {name}")
        try:
            examples[name] = build() if is_uncalculated(name) else computed(name).content
        except (Refusal, XlmbsError) as error:  # the add-in is worth having without it
            print_line(f"The example {name} is left out: {error}", problem=True)
    return examples


def _compile_kernels() -> None:
    """Running every example leaves the kernels in numba's cache, so that the first formula is quick."""
    from xlmbs import call
    from xlmbs.example_workbooks.desk.sample import calls_under_each_model
    from xlmbs.functions import all_functions

    for example in [*(function.example for function in all_functions()), *calls_under_each_model()]:
        try:
            with collected():  # The examples' warnings are of no concern here.
                call(example.name, *example.arguments(call))
        except XlmbsError as error:  # such as for want of an optional package
            print_line(f"Skipped {error}")
