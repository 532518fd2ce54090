"""Recalculating a workbook, or one formula, as Excel with the add-in would."""

from xlmbs import calculator
from xlmbs.calculator import AddIn, Comparison, Package, Recalculated
from xlmbs.cells.values import Result
from xlmbs.functions import FUNCTIONS
from xlmbs.hosts.headless.cached_jobs import CachedJobs, Caller, call_directly


def recalculate(content: bytes, call: Caller = call_directly, keep_stored: bool = False) -> Recalculated:
    """Return an .xlsx or .xlsm workbook with every formula calculated, or refuse if one cannot be.

    With `keep_stored`, such a formula keeps its stored value, unless a formula that it reads has changed.

    `call(function, args)` makes every call of a worksheet function, once for each set of arguments,
    except of a job whose result is on the cache sheet.
    """
    package = Package(content)
    jobs = CachedJobs(package, call)
    recalculated = calculator.recalculate(package, _add_in(jobs), keep_stored)
    jobs.store()
    return recalculated


def check(content: bytes) -> Comparison:
    """Return how each of Excel's own formulas compares with the value that Excel stored for it."""
    return calculator.check(Package(content), frozenset(FUNCTIONS))


def evaluate(text: str, call: Caller = call_directly) -> Result:
    """Return the value of a formula that refers to no cells."""
    return calculator.evaluate(text, _add_in(call))


def _add_in(call: Caller) -> AddIn:
    return AddIn(frozenset(FUNCTIONS), lambda name, args: call(FUNCTIONS[name], args))
