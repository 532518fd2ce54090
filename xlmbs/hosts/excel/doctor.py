"""Finding what keeps the add-in from working. Whatever may fail to load is imported within its check."""

import subprocess
from collections.abc import Iterator
from pathlib import Path

from xlmbs.core.extras import own_command
from xlmbs.core.version import __version__
from xlmbs.hosts.excel import policies
from xlmbs.hosts.excel.installation import Installation, interpreter_fault
from xlmbs.hosts.excel.interpreter import PYTHON_FLAGS
from xlmbs.hosts.findings import Finding, checked

PATIENCE = 120  # seconds

_REINSTALL = f"Close Excel and run: {own_command()} install"
# What Excel has the interpreter do, short of serving. Without pywin32, xlwings has no com_server.
# xlwings' exit handler is dropped: it kills every Excel that has no workbook window.
_PROBE = (
    "import atexit, sys, xlwings\n"
    "atexit._clear()\n"
    "import xlmbs, xlmbs.hosts.excel.udfs, xlmbs.hosts.excel.control\n"
    "if sys.platform == 'win32': import xlwings.com_server\n"
    "print(xlmbs.__version__)"
)


def examine(where: Installation) -> Iterator[Finding]:
    yield checked("add-in", lambda: (_addin_fault(where), str(where.addin)))
    interpreter = where.configured_interpreter()
    if interpreter is None:
        yield Finding(
            "settings", f"{where.settings} is missing, or not Unicode, or names no interpreter. {_REINSTALL}"
        )
    elif not interpreter.is_file():
        yield Finding(
            "settings", f"{where.settings} names {interpreter}, which is gone. Run install.cmd again"
        )
    else:
        yield Finding("settings", "", f"{where.settings} names {interpreter}")
        yield checked("xlwings DLL", lambda: interpreter_fault(interpreter, where.code_page))
        yield checked("Excel's Python", lambda: _python_fault(interpreter))
    yield checked("compiled kernels", _kernel_fault)
    yield checked("background jobs", _job_fault)
    yield checked("Excel's security settings", lambda: _security_fault(where))
    yield checked(
        "Microsoft Defender", lambda: policies.defender_fault(interpreter or where.interpreter, where.addin)
    )
    yield Finding("examples", "" if any(where.examples.glob("*.xlsx")) else f"there are none. {_REINSTALL}")


def _addin_fault(where: Installation) -> str:
    from xlmbs.hosts.excel.addin import is_current

    if not where.addin.is_file():
        return f"{where.addin} is missing. {_REINSTALL}"
    if not is_current(where.addin):
        return f"{where.addin} is damaged, or built from another release. {_REINSTALL}"
    second = where.roaming / "Microsoft" / "AddIns" / where.addin.name
    return f"there is a second copy, and Excel opens only one. Delete {second}" if second.exists() else ""


def _security_fault(where: Installation) -> str | tuple[str, str]:
    from xlmbs.hosts.excel.addin import is_signed

    if not is_signed(where.addin):
        return policies.office_fault()
    return policies.office_fault(
        is_signed=True
    ), "The add-in is signed. Whether Excel trusts its publisher is not checked."


def _python_fault(interpreter: Path) -> str | tuple[str, str]:
    try:
        run = subprocess.run(
            [interpreter, *PYTHON_FLAGS, "-c", _PROBE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=PATIENCE,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return f"{interpreter} does not run ({error}). Ask your IT department to allow it"
    if run.returncode:
        cause = run.stderr.strip().rpartition("\n")[2] or f"exit code {run.returncode}"
        return f"{interpreter} cannot load xlmbs ({cause}). Run install.cmd again", run.stderr
    if run.stdout.strip() != __version__:
        return f"{interpreter} has xlmbs {run.stdout.strip()}, but this is {__version__}. {_REINSTALL}"
    return ""


def _kernel_fault() -> str:
    from xlmbs.core.jit import UNCACHED
    from xlmbs.functions import all_functions

    all_functions()
    remedy = "Set the user's variable NUMBA_CACHE_DIR to a folder of your own"
    return f"no folder can keep them, so every start of Excel compiles them for minutes. {remedy}" * bool(
        UNCACHED
    )


def _job_fault() -> str:
    from xlmbs.functions import find_function
    from xlmbs.jobs.runner import Runner

    runner = Runner(1)
    try:
        job = runner.submit(find_function("XLMBS_VERSION"), [])
        job.wait(PATIENCE)
    finally:
        runner.close()
    if job.result == __version__:
        return ""
    cause = getattr(job.result, "message", job.result)
    return f"a trial job failed ({cause}). Ask your IT department to let Python start other processes"
