"""Keeping every call from Excel short.

When another process takes about 90 seconds to answer, Excel shows a dialog that stalls a macro until someone
clicks it. So a function runs on a thread, and the VBA repeats its call until the result is there.
"""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context

from xlmbs.cells.registry import Function
from xlmbs.cells.scalars.dates import current_epoch
from xlmbs.cells.values import Grid, Result

PATIENCE = 2.0  # seconds; also how long Esc may take


class SlowCalls:
    def __init__(self) -> None:
        # More than one, as a call that the user leaves with Esc runs on to its end.
        self._threads = ThreadPoolExecutor(8, "xlmbs-call")
        self._unfinished: tuple[object, Future[Result]] | None = None

    def result(self, function: Function, args: Sequence[Grid]) -> Result | None:
        """None if it takes longer. The same call then goes on waiting for the same calculation."""
        call = function.name, current_epoch(), args
        if self._unfinished and self._unfinished[0] == call:
            future = self._unfinished[1]
        else:
            future = self._threads.submit(copy_context().run, function, *args)
        is_done = wait([future], PATIENCE).done
        self._unfinished = None if is_done else (call, future)
        return future.result() if is_done else None
