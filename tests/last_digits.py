"""Comparing results from two processes, which need not agree in their last digits.

A fit rounds differently on another number of BLAS threads, and so does a kernel in the process that compiles it. A
handle's text then differs throughout.
"""

from pytest import approx

from xlmbs import call
from xlmbs.cells.handles import is_handle

TOLERANCE = 1e-7


class Near:
    """Equals a result with the same cells apart from their last digits. A handle counts by what it holds."""

    def __init__(self, expected):
        self.expected = expected

    def __eq__(self, found):
        expected = self.expected
        if isinstance(expected, list):
            return found == [Near(each) for each in expected]
        if isinstance(expected, float):
            return found == approx(expected, rel=TOLERANCE, abs=TOLERANCE)
        if is_handle(expected) and is_handle(found) and found != expected:
            return call("XLMBS_SHOW", found) == Near(call("XLMBS_SHOW", expected))
        return found == expected

    def __repr__(self):
        return f"Near({self.expected!r})"
