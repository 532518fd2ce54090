"""A view of the Excel add-in, which supplies it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from xlmbs.cells.handles import Rows
from xlmbs.cells.registry import worksheet

_state: ContextVar[Callable[[], Rows]] = ContextVar("add-in", default=list)


@contextmanager
def addin_described_by(state: Callable[[], Rows]) -> Iterator[None]:
    token = _state.set(state)
    try:
        yield
    finally:
        _state.reset(token)


@worksheet("Service", example=[], volatile=True)
def xlmbs_addin() -> Rows:
    """Excel's version, whether it took the function wizard's help, and how many results this workbook has cached.

    The wizard's entry is ok, or else the reason. Outside Excel there is only the header.
    """
    return [["excel", "wizard", "cached"], *_state.get()()]
