"""A long calculation's progress, on one line of a terminal or a notebook."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from xlmbs.core.progress import listening

PAUSE = 0.3  # seconds before the first line, and between two


@contextmanager
def progress_shown(name: str) -> Iterator[None]:
    """The line is wiped at the end. Nothing is written where output goes to a file."""
    in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
    stream = sys.stdout if in_notebook else sys.stderr  # a notebook shows stderr as a warning
    if not (in_notebook or (stream and stream.isatty())):
        yield
        return
    due, width = time.monotonic() + PAUSE, 0

    def show(share_done: float, doing: str) -> None:
        nonlocal due, width
        if time.monotonic() >= due:
            line = f"{name} {share_done:4.0%} {doing}"[:79].ljust(width)
            due, width = time.monotonic() + PAUSE, len(line)
            print(f"\r{line}", end="", file=stream, flush=True)

    try:
        with listening(show):
            yield
    finally:
        if width:
            print(f"\r{' ' * width}\r", end="", file=stream, flush=True)
