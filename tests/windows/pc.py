"""The PC that `.ci/windows` makes. Nothing here needs xlmbs, which is not always installed."""

import os
import subprocess
from pathlib import Path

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
        timeout=800,
    )
    print(done.stdout)
    return done.returncode, done.stdout


def script(path, *arguments, **variables):
    return run(["cmd", "/c", "call", path, *arguments], **variables)
