"""What the doctors report."""

import platform
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from importlib import metadata

from xlmbs.core.version import __version__


@dataclass(frozen=True)
class Finding:
    """`fault` says what is wrong and how to mend it, and is empty if nothing is. `detail` is for the report."""

    subject: str
    fault: str
    detail: str = ""

    def __str__(self) -> str:
        return f"FAULT {self.subject}: {self.fault}" if self.fault else f"ok    {self.subject}"


def checked(subject: str, check: Callable[[], str | tuple[str, str]]) -> Finding:
    """`check` gives the fault, or that and its detail. A check that breaks is a fault too."""
    try:
        found = check()
    except Exception as error:
        return _broken(subject, error)
    return Finding(subject, found) if isinstance(found, str) else Finding(subject, *found)


def to_the_end(findings: Callable[[], Iterable[Finding]]) -> Iterator[Finding]:
    try:
        yield from findings()
    except Exception as error:
        yield _broken("the other checks", error)


def _broken(subject: str, error: Exception) -> Finding:
    cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
    return Finding(subject, f"could not be checked ({cause}). Install xlmbs again", traceback.format_exc())


def report(findings: Iterable[Finding]) -> str:
    """One text to send on. It has paths and versions, but no token and nothing from a workbook."""
    packages = sorted(f"{package.name} {package.version}" for package in metadata.distributions())
    lines = [
        f"xlmbs {__version__}, examined {datetime.now():%Y-%m-%d %H:%M}",
        f"System: {platform.platform()} {platform.machine()}",
        f"Python: {sys.version} at {sys.executable}, from {sys.base_prefix}",
        "",
    ]
    for finding in findings:
        lines += [str(finding), *(f"          {line}" for line in finding.detail.splitlines())]
    return "\n".join([*lines, "", "Packages:", *packages, ""])
