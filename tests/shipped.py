"""The shipped workbooks, each calculated once in a process for all the tests that read it."""

from functools import cache

from tests.promises.net.results import recalculated
from xlmbs.example_workbooks import builders


@cache
def computed(name):
    """The workbook as built today. It shares the results of the calls that the released workbooks also make."""
    return recalculated(builders()[name]())
