"""The PC that `.ci/windows` makes. Nothing here needs xlmbs, which is not always installed."""

import os
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil

SOURCE, WHEELS = Path("C:/source"), Path("C:/wheels æ")
PROFILE = Path(os.environ["USERPROFILE"])
ENVIRONMENT = Path(os.environ["LOCALAPPDATA"], "xlmbs", "env")
XLMBS = ENVIRONMENT / "Scripts" / "xlmbs.exe"
ADDIN = Path(os.environ["APPDATA"], "Microsoft", "Excel", "XLSTART", "xlmbs.xlam")


def environment(**more):
    """Without this machine's settings for pip. Leaving packages uncompiled saves a minute."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PIP_")}
    return inherited | {"XLMBS_NO_PAUSE": "1", "PIP_COMPILE": "0"} | more


def run(command, cwd=None, **variables):
    """The exit status and the output, which pytest also shows if the test fails."""
    done = subprocess.run(
        command,
        cwd=cwd,
        env=environment(**variables),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=1500,
    )
    print(done.stdout)
    return done.returncode, done.stdout


def started(word):
    """The test's own processes that have the word in their command. A Python comes after its launcher."""
    found = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error, OSError):  # it is just starting or ending
            found += [process] * (word in " ".join(process.cmdline()))
    return found


def script(path, *arguments, **variables):
    return run(["cmd", "/c", "call", path, *arguments], **variables)
