"""A view of the background jobs. The host that runs them supplies the listing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from xlmbs.cells.handles import Rows
from xlmbs.cells.registry import worksheet

HEADER = ["function", "cell", "state", "progress", "seconds", "detail"]

_listing: ContextVar[Callable[[], Rows]] = ContextVar("jobs", default=list)


@contextmanager
def jobs_listed_by(listing: Callable[[], Rows]) -> Iterator[None]:
    """Within this, XLMBS_JOBS shows the rows of `listing`, whose columns are `HEADER`."""
    token = _listing.set(listing)
    try:
        yield
    finally:
        _listing.reset(token)


@worksheet("Service", example=[], volatile=True)
def xlmbs_jobs() -> Rows:
    """The background jobs that are queued or running, and the latest that have ended.

    A host that waits for its jobs, such as the command line, lists none.
    """
    return [HEADER, *_listing.get()()]
