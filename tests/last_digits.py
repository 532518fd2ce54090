"""Comparing results from two processes, which need not agree in their last digits.

A fit rounds differently on another number of BLAS threads, and so does a kernel in the process that compiles it. A
handle's text then differs throughout.
"""

from pytest import approx

import xlmbs.functions  # noqa: F401 (It declares the classes that handles hold.)
from xlmbs.cells import codec
from xlmbs.cells.handles import is_handle, unpack

TOLERANCE = 1e-7


def _content(text):
    handle = unpack(text)
    return [codec.encode(handle.value), {name: codec.encode(rows) for name, rows in handle.notes.items()}]


class Near:
    """Equals a result with the same cells apart from their last digits. A handle counts by what it holds."""

    def __init__(self, expected):
        self.expected = expected

    def __eq__(self, found):
        expected = self.expected
        if isinstance(expected, list):
            return found == [Near(each) for each in expected]
        if isinstance(expected, dict):
            return found == {key: Near(each) for key, each in expected.items()}
        if isinstance(expected, float):
            return found == approx(expected, rel=TOLERANCE, abs=TOLERANCE)
        if is_handle(expected) and is_handle(found) and found != expected:
            return _content(found) == Near(_content(expected))
        return found == expected

    def __repr__(self):
        return f"Near({self.expected!r})"
