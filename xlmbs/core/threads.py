"""Spreading independent work over the cores.

Hosts call from several threads, which numba's own parallel layer does not survive, so kernels are
serial and release the GIL instead.
"""

import math
import os
import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_PREFIX = "xlmbs-worker"


def thread_count() -> int:
    """XLMBS_THREADS if it is set, else the cores this process may use."""
    wanted = os.environ.get("XLMBS_THREADS", "")
    if wanted.isdecimal() and int(wanted) > 0:
        return int(wanted)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_runs(items: Sequence[Item], kind: Callable[[Item], Hashable]) -> list[list[Item]]:
    """Returns the items in runs of one kind, so that one thread can take a run and do its common work once.

    A kind with very many items gets several runs, lest the other threads stand idle.
    """
    by_kind: dict[Hashable, list[Item]] = {}
    for item in items:
        by_kind.setdefault(kind(item), []).append(item)
    most = math.ceil(len(items) / (4 * thread_count()))
    return [alike[at : at + most] for alike in by_kind.values() for at in range(0, len(alike), most)]


def parallel_map(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item, results in order. A call from within such work runs serially."""
    workers = min(thread_count(), len(items))
    if workers < 2 or threading.current_thread().name.startswith(_PREFIX):
        return [work(item) for item in items]
    context = copy_context()
    with ThreadPoolExecutor(workers, _PREFIX) as pool:
        return list(pool.map(lambda item: context.copy().run(work, item), items))
