"""Jobs without Excel: they run at once, and share the add-in's cache sheet."""

from collections.abc import Callable, Sequence

from xlmbs.calculator import Package
from xlmbs.cells.registry import Function
from xlmbs.cells.values import CellError, Result, to_grid
from xlmbs.jobs.cache import SHEET, Cache
from xlmbs.jobs.journal import Journal, digest
from xlmbs.jobs.key import Key
from xlmbs.jobs.transport import from_json, to_json

Caller = Callable[[Function, Sequence[object]], Result]


def call_directly(function: Function, args: Sequence[object]) -> Result:
    return function(*args)


class CachedJobs:
    """A `Caller` that takes a job's result from the workbook if it is there."""

    def __init__(self, package: Package, call: Caller) -> None:
        self._package, self._call = package, call
        self._cache = Cache(package.read_sheet(SHEET) or [])
        self._has_news = False

    def __call__(self, function: Function, args: Sequence[object]) -> Result:
        if not function.job:
            return self._call(function, args)
        key = Key.of(function, [to_grid(arg) for arg in args])
        if (result := self._cache.find(key)) is None:
            result = self._call(function, args)
            self._cache.add(key, result)
            self._has_news |= not isinstance(result, CellError)
        return result

    def store(self) -> None:
        """Write the sheet, unless nothing new was calculated."""
        if self._has_news:
            self._package.write_hidden_sheet(SHEET, [list(row) for row in self._cache.rows()])


def kept_in(journal: Journal) -> Caller:
    """Return a caller whose finished jobs outlast a run that never gets to write the workbook."""

    def call(function: Function, args: Sequence[object]) -> Result:
        if not function.job:
            return function(*args)
        key = digest(Key.of(function, [to_grid(arg) for arg in args]))
        if found := journal.find(key):
            return from_json(found[0])
        if not isinstance(result := function(*args), CellError):
            journal.add(key, to_json(result))
        return result

    return call
