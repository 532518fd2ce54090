"""The one way by which a worksheet argument reaches a file, and a host's switch for it.

The switch is a context variable: it holds for the thread or task that entered `no_files` and for the threads of
`parallel_map`, but not in other processes. A background job runs within it too, unless its `Runner` allows files.
"""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from xlmbs.core.disk import read_bounded
from xlmbs.core.errors import InvalidInput, located, require

# Windows signs in to the host of a UNC path unasked, so another's workbook could collect the user's credentials.
_REMOTE = re.compile(r"[\\/][\\/?]|[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_HIDDEN = re.compile(r"\.|~\$|thumbs\.db$|desktop\.ini$", re.IGNORECASE)
MAX_FILES = 10_000
# A server names to its processes, in this variable, the one file that they may read.
SERVED_DESK = "XLMBS_SERVED_DESK"

_allowed: ContextVar[bool] = ContextVar("files", default=True)


@contextmanager
def no_files() -> Iterator[None]:
    """Functions called inside read no file. A host that calculates for others wraps each call in this."""
    token = _allowed.set(False)
    try:
        yield
    finally:
        _allowed.reset(token)


def _mode(name: str) -> int:
    require(_allowed.get(), "this host reads no files; give the file's content as text or as a table")
    require(
        not _REMOTE.match(name),
        "network addresses are not opened; copy the file to this computer, or give the share a drive letter",
    )
    with located(name[:200]):
        try:
            return Path(name).stat().st_mode
        except (OSError, ValueError) as error:
            raise InvalidInput(f"cannot read it: {getattr(error, 'strerror', None) or error}") from error


def read_bytes(name: str) -> bytes:
    """The content of the file that an argument names."""
    mode = _mode(name)
    with located(name[:200]):
        require(stat.S_ISREG(mode), "it is not a file")
        return read_bounded(Path(name))


def desk_path(name: str) -> Path:
    """Returns the desk's file that an argument names. A server's may be named by its path or by its name alone."""
    # Nothing on the disk is asked about, so that a client learns nothing of other files.
    if not _allowed.get():
        served = os.environ.get(SERVED_DESK, "")
        require(served, "this host reads no files; a server that is started with --desk FILE reads that one")
        path = Path(served)
        require(
            name == path.name or Path(name).absolute() == path,
            f"this server reads only {path.name}",
        )
        return path
    require(stat.S_ISREG(_mode(name)), f"{name[:200]}: it is not a file")
    return Path(name)


def files_in(name: str) -> list[Path]:
    """The file that an argument names, or those in the folder and its folders, but for hidden and lock files."""
    if not stat.S_ISDIR(_mode(name)):
        return [Path(name)]
    found: list[Path] = []
    for folder, folders, files in os.walk(name):
        folders[:] = [each for each in folders if not each.startswith(".")]
        found += [Path(folder, each) for each in files if not _HIDDEN.match(each)]
        require(len(found) <= MAX_FILES, f"{name[:200]} holds more than {MAX_FILES:,} files")
    return sorted(found)
