"""Finding out in time that a file must not be replaced."""

from pathlib import Path

from xlmbs.core.errors import require


def require_writable(path: Path) -> None:
    """Only Windows stops us replacing a file that is open or read-only, so look for the signs."""
    require(path.parent.is_dir(), f"cannot write {path}: there is no such folder")
    require(not path.exists() or path.is_file(), f"cannot write {path}: it is not a file")
    if path.exists():
        require(path.stat().st_mode & 0o222, f"cannot write {path}: it is read-only; write to another file")
        for lock in (f"~${path.name}", f".~lock.{path.name}#"):
            require(
                not path.with_name(lock).exists(),
                f"cannot write {path}: it is open in a spreadsheet program. "
                f"Close it, or delete {lock} if it is not",
            )
