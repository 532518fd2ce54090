"""Optional packages, and adding them to the Python environment that xlmbs runs in."""

import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from xlmbs.core.errors import require, unknown

EXTRAS = ("boost", "cluster", "server")
NEEDS_EXTRA = "install --extra"  # in the message of whatever lacks an optional package


def own_command() -> str:
    """What to type for this xlmbs. The private environment on Windows is not on the path."""
    found = shutil.which("xlmbs")
    is_ours = found and Path(found).parent == Path(sysconfig.get_path("scripts"))
    python = sys.executable.replace("pythonw.exe", "python.exe")
    return "xlmbs" if is_ours else f'"{python}" -m xlmbs'


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    missing = ", ".join(module for module in modules if not find_spec(module))
    require(
        not missing,
        f"{purpose} needs {missing}. Add it with: {own_command()} {NEEDS_EXTRA} {extra} "
        "(a plain pip install may go to another Python)",
    )


def add_extras(extras: Sequence[str], wheels: Path | None) -> None:
    """With a folder of `wheels` no network is used. pip is never asked for xlmbs itself, which is on no index."""
    for extra in extras:
        if extra not in EXTRAS:
            raise unknown("extra", extra, EXTRAS)
    require(wheels is None or wheels.is_dir(), f"{wheels} is not a folder")
    declared = (re.fullmatch(r"(.*); *extra == .(\w+).", line) for line in metadata.requires("xlmbs") or [])
    packages = [found[1] for found in declared if found and found[2] in extras]
    offline = ["--no-index", "--find-links", str(wheels)] if wheels else []
    pip = [sys.executable, "-E", "-P", "-m", "pip", "install", "--disable-pip-version-check"]
    require(
        subprocess.call([*pip, *offline, *packages]) == 0,
        "pip failed, and its message is above. With no network, give --wheels a folder that was made with that extra",
    )
