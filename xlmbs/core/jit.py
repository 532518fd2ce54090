"""How kernels are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# Everything in fastmath that lets loops vectorise, but not the promise that no NaN or infinity occurs.
_FAST = {"contract", "reassoc", "arcp", "nsz"}

# numba's cache does not tell checked code from unchecked, so with NUMBA_BOUNDSCHECK=1 it is neither read nor written.
CHECKS_BOUNDS = bool(numba.config.BOUNDSCHECK)  # type: ignore[attr-defined]

# The kernels for which numba found no folder to write to, so that each process compiles them.
UNCACHED: list[str] = []


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL so that threads run side by side."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath=_FAST)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT
        return function
    if CHECKS_BOUNDS:
        return cast(Function, compiled)
    try:
        compiled.enable_caching()
    except RuntimeError:
        UNCACHED.append(function.__name__)
        return cast(Function, compiled)
    if numba.version_info.short == (0, 68):
        compiled._cache.load_overload = partial(_load, compiled._cache)
    return cast(Function, compiled)


def _load(cache: Any, signature: Any, context: Any) -> Any:
    """numba imports all of its compiler before it reads a kernel from disk, a third of our start-up. Only its
    runtime is needed. This uses numba's internals, so it is done on the release that it was tested on alone."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)


def inlined(function: Function) -> Function:
    """A helper that is compiled into its callers, so that their loops still vectorise."""
    return cast(Function, numba.njit(inline="always", error_model="numpy", fastmath=_FAST)(function))
