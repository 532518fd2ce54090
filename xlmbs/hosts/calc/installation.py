"""Adding the extension to this user's LibreOffice, and removing it. Run as root, it is for all users."""

import json
import os
import re
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from xlmbs.core.disk import write_atomically
from xlmbs.core.errors import InvalidInput, require
from xlmbs.hosts.calc.extension import DEFAULT_SERVER, IDENTIFIER, build_extension
from xlmbs.hosts.calc.office.client import Unavailable, read_settings, settings_path
from xlmbs.hosts.calc.programs import run_program

_URL = re.compile(r"https?://(?:[\w.-]+|\[[0-9a-fA-F:]+\])(?::[0-9]{1,5})?(?:/[\w./-]*)?", re.ASCII)


def install(server: str | None, token: str | None) -> None:
    """With neither a server nor a token, the settings stay. A new server never gets the old one's token."""
    require(not server or _URL.fullmatch(server), f"--server {server}: need a URL such as {DEFAULT_SERVER}")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "xlmbs.oxt")
        file.write_bytes(build_extension())
        _require_done(_unopkg("add", "--force", file))
    if server or token:
        _write_settings(server or _configured_server(), token)


def uninstall() -> list[str]:
    """What was removed."""
    removed = []
    if installed_version():
        _require_done(_unopkg("remove", IDENTIFIER))
        removed.append("the Calc extension")
    if (settings := settings_path()).exists():
        try:
            settings.unlink()
        except OSError as error:
            raise InvalidInput(f"cannot remove {settings}: {error.strerror}") from error
        removed.append(str(settings))
        with suppress(OSError):
            settings.parent.rmdir()
    return removed


def installed_version(*scope: str) -> str | None:
    listed = _unopkg("list", *scope)
    _require_done(listed)
    found = re.search(rf"{re.escape(IDENTIFIER)}\s+Version: (\S+)", listed.stdout)
    return found[1] if found else None


def _configured_server() -> str:
    try:
        return read_settings(DEFAULT_SERVER)[0]
    except Unavailable as problem:
        raise InvalidInput(str(problem)) from None


def _write_settings(server: str, token: str | None) -> None:
    path = settings_path()
    try:
        path.parent.mkdir(exist_ok=True)
        path.parent.chmod(0o700)  # it holds the token
    except OSError as error:
        raise InvalidInput(f"cannot make the folder {path.parent}: {error.strerror}") from error
    write_atomically(path, json.dumps({"server": server, "token": token}, indent=2).encode())


def _unopkg(command: str, *arguments: object) -> "subprocess.CompletedProcess[str]":
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # unopkg has no "this user" for root
    return run_program(
        "unopkg", command, *["--shared"] * (is_root and "--shared" not in arguments), *arguments
    )


def _require_done(run: "subprocess.CompletedProcess[str]") -> None:
    require(
        not run.returncode, f"unopkg failed; close LibreOffice and try again. {' '.join(run.stdout.split())}"
    )
