"""Placing the add-in and its settings for one Windows user, and removing them. No administrator is needed."""

import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from xlmbs.core.disk import write_atomically
from xlmbs.core.errors import InvalidInput, require
from xlmbs.hosts.excel.interpreter import xlwings_version

WINDOWS_ONLY = (
    "the Excel add-in needs Windows, as xlwings has worksheet functions nowhere else. "
    "Here, 'xlmbs install --calc' adds the functions to LibreOffice, "
    "'xlmbs recalc' calculates workbooks and 'xlmbs addin build' makes the add-in for another PC"
)


@dataclass(frozen=True)
class Installation:
    """Where everything goes. `vba/XlmbsLink.bas` finds the settings and the examples by the same rule."""

    profile: Path  # %USERPROFILE%
    roaming: Path  # %APPDATA%
    python: Path
    code_page: str = "mbcs"
    base_prefix: str = sys.base_prefix  # the Python that made the environment

    @classmethod
    def of_this_user(cls) -> "Installation":
        require(sys.platform == "win32", WINDOWS_ONLY)
        return cls(Path(os.environ["USERPROFILE"]), Path(os.environ["APPDATA"]), Path(sys.executable))

    @property
    def settings(self) -> Path:
        return self.profile / ".xlmbs" / "xlmbs.conf"

    @property
    def examples(self) -> Path:
        return self.profile / ".xlmbs" / "examples"

    @property
    def addin(self) -> Path:
        """Excel opens what lies in XLSTART, and trusts it."""
        return self.roaming / "Microsoft" / "Excel" / "XLSTART" / "xlmbs.xlam"

    @property
    def interpreter(self) -> Path:
        """The Python that Excel is to start: the one without a console window."""
        windowless = self.python.with_name("pythonw.exe")
        return windowless if windowless.exists() else self.python

    def configured_interpreter(self) -> Path | None:
        """As the VBA reads it."""
        try:
            lines = self.settings.read_text("utf-16").splitlines()
        except (OSError, UnicodeError):
            return None
        entries = {
            name.strip().lower(): value.strip() for name, _, value in (line.partition("=") for line in lines)
        }
        return Path(entries["interpreter"].replace("\\", "/")) if entries.get("interpreter") else None


def interpreter_fault(interpreter: Path, code_page: str) -> str:
    """Why Excel could not start this interpreter, and the remedy; or empty text."""
    elsewhere = "Set XLMBS_ENV to a plainly named folder and run install.cmd again"
    if not _fits(interpreter, code_page):
        return f"{interpreter} has a letter that xlwings cannot pass in this PC's code page. {elsewhere}"
    if "$(" in str(interpreter):
        return f"{interpreter} holds '$(', which xlwings takes for a variable. {elsewhere}"
    version = xlwings_version()
    for dll in (f"xlwings64-{version}.dll", f"xlwings32-{version}.dll"):
        if not any((folder / dll).is_file() for folder in list(interpreter.parents)[:2]):
            return (
                f"{dll} is neither beside {interpreter} nor one folder up. Run install.cmd, or in a virtual "
                f'environment: "{sys.executable}" -m pip install --force-reinstall --no-deps xlwings=={version}'
            )
    return ""


def _fits(path: Path, code_page: str) -> bool:
    try:
        str(path).encode(code_page)
    except UnicodeEncodeError:
        return False
    return True


def require_startable(where: Installation) -> None:
    require(
        "windowsapps" not in where.base_prefix.lower(),
        "this Python is from the Microsoft Store, and Windows would put the add-in in a private folder that "
        "Excel does not see. Install Python from python.org or with winget, and run install.cmd again",
    )
    require(
        _fits(where.profile, where.code_page),
        f"{where.profile} has a letter that VBA cannot read in this PC's code page, so the add-in would not "
        "find its settings. Choose a system locale that has it, under Region, Administrative",
    )
    fault = interpreter_fault(where.interpreter, where.code_page)
    require(not fault, fault)


def install(where: Installation, examples: Mapping[str, bytes]) -> None:
    """The add-in goes first: it is the one file that an open Excel locks, and then nothing has changed.

    A signed add-in with this release's VBA stays, as a new one would have to be signed again.
    """
    from xlmbs.hosts.excel.addin import build_addin, is_current, is_signed

    require_startable(where)
    interpreter = str(where.interpreter).replace("/", "\\")
    is_kept = is_current(where.addin) and is_signed(where.addin)
    files = {
        where.addin: where.addin.read_bytes() if is_kept else build_addin(),
        where.settings: f"\ufeffinterpreter={interpreter}\r\n".encode("utf-16-le"),
        **{where.examples / f"{name}.xlsx": content for name, content in examples.items()},
    }
    for path, content in files.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InvalidInput(f"cannot make the folder {path.parent}: {error.strerror}") from error
        write_atomically(path, content)


def uninstall(where: Installation, examples: list[str]) -> list[Path]:
    """Remove what `install` wrote, and return it. Any file of the user's own stays."""
    ours = [where.addin, where.settings, *(where.examples / f"{name}.xlsx" for name in examples)]
    removed = [path for path in ours if path.exists()]
    for path in removed:
        try:
            path.unlink()
        except OSError as error:
            raise InvalidInput(
                f"cannot remove {path}: {error.strerror}. Close Excel and try again"
            ) from error
    for folder in (where.examples, where.settings.parent):
        with suppress(OSError):
            folder.rmdir()
    return removed
