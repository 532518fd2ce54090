"""Reading files within a limit, and writing them so that a crash or a full disk never leaves half of one."""

import os
import shutil
import stat
import uuid
from contextlib import suppress
from pathlib import Path

from xlmbs.core.errors import InvalidInput, require

MAX_BYTES = 50_000_000


def read_bounded(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InvalidInput(f"cannot read it: {error.strerror or error}") from error
    require(len(data) <= MAX_BYTES, f"the file is larger than {MAX_BYTES // 10**6} MB")
    return data


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` with `content` in one step, keeping its permissions, or leave it as it was."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        hint = " Is it open in Excel, or read-only?" if isinstance(error, PermissionError) else ""
        raise InvalidInput(f"cannot write {path}: {error.strerror or error}.{hint}") from error
    finally:
        with suppress(OSError):
            draft.chmod(stat.S_IWRITE)  # Windows removes no read-only file
            draft.unlink()
