"""Which cell waits for which job.

A UDF can neither wait nor write to a sheet, so it only asks. The add-in's timer then calls `tick`, which
starts and drops jobs and tells the VBA what to recalculate and store. Nothing starts from the function
wizard, or from a call that Excel makes with inputs it has not calculated yet: the timer runs only when
Excel is idle, and has a cell calculated once more if it is in doubt about what the cell wants.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from xlmbs.cells.handles import Rows
from xlmbs.cells.registry import Function
from xlmbs.cells.scalars.dates import counting_from, current_epoch
from xlmbs.cells.values import CellError, Grid, Result
from xlmbs.hosts.excel.formulas import calls_a_job
from xlmbs.hosts.excel.wire import WORKING, Place, Reach
from xlmbs.jobs.cache import MAX_ROWS, Cache
from xlmbs.jobs.key import Key
from xlmbs.jobs.runner import Job, Runner, unreadable

MAX_REMEMBERED = 256  # ended jobs
MAX_LISTED = 20  # ended jobs in XLMBS_JOBS
_AGAIN = '. "Calibrate now" on the xlmbs ribbon runs it again'

Order = tuple[str, str]


@dataclass(eq=False)
class _Task:
    key: Key
    function: Function
    args: Sequence[Grid]
    place: Place  # of the first cell that asked
    epoch: date = field(default_factory=current_epoch)
    job: Job | None = None

    @property
    def result(self) -> Result | None:
        return self.job.result if self.job else None


@dataclass
class _Watch:
    formula: str
    calls: list[_Task | None] = field(default_factory=list)  # since the last tick; None was answered at once
    awaited: list[_Task] = field(default_factory=list)
    recalculations: int = 0  # ordered, and not seen yet
    stale: bool = False
    listed: Rows | None = None  # what its XLMBS_JOBS shows


@dataclass
class _Book:
    used: list[Key] = field(default_factory=list)
    unsaved: list[_Task] = field(default_factory=list)
    cancelled: list[Key] = field(default_factory=list)


class Background:
    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._tasks: list[_Task] = []
        self._watches: dict[Place, _Watch] = {}
        self._books: dict[str, _Book] = defaultdict(_Book)

    def request(
        self, function: Function, args: Sequence[Grid], caller: Reach, cache: Cache, *, trial: bool
    ) -> Result:
        """The result if it is known, and else the text of a waiting cell.

        A `trial` may have arguments that never reach the cell, so the cell is asked again before it counts.
        """
        result = unreadable(function, args)
        task = None
        if result is None:
            result, task = self._look_up(function, args, caller.place, cache)
        watch = self._watch(caller)
        watch.calls.append(task)
        watch.stale |= trial and not watch.recalculations
        return f"{WORKING}: {function.name}" if task else result

    def _look_up(
        self, function: Function, args: Sequence[Grid], place: Place, cache: Cache
    ) -> tuple[Result, _Task | None]:
        key, book = Key.of(function, args), self._books[place.book]
        if (stored := cache.find(key)) is not None:
            book.used = [*(used for used in book.used if used != key), key][-MAX_ROWS:]
            return stored, None
        if any(map(key.matches, book.cancelled)):
            return CellError("#N/A", f"{function.name}: the job was cancelled{_AGAIN}"), None
        task = next((task for task in self._tasks if key.matches(task.key)), None)
        if task is None:
            self._tasks.append(task := _Task(key, function, args, place))
        result = task.result
        if result is None:
            return None, task
        if isinstance(result, CellError):
            return CellError(result.code, result.message.rstrip(".") + _AGAIN), None
        if task not in book.unsaved:
            book.unsaved.append(task)
        return result, None

    def _watch(self, cell: Reach) -> _Watch:
        watch = self._watches.setdefault(cell.place, _Watch(cell.formula))
        watch.formula = cell.formula
        return watch

    def keep_listing(self, caller: Reach) -> None:
        """Refresh this cell while jobs run."""
        self._watch(caller).listed = self.listing()

    def recalculate(self, cell: Reach) -> None:
        self._watch(cell).stale = True

    def note_call(self, caller: Reach) -> None:
        """A cell is being calculated, so an order to do that needs no repeating."""
        if (watch := self._watches.get(caller.place)) and watch.recalculations and not watch.calls:
            watch.calls.append(None)

    def tick(self, formulas: Mapping[Place, str]) -> list[Order]:
        """Orders for the VBA, given the cells that it watches and their formulas now."""
        self._watches = {place: watch for place, watch in self._watches.items() if place in formulas}
        orders = [
            ("store", str(place))
            for book, place in {place.book: place for place in formulas}.items()
            if self._books[book].unsaved
        ]
        verbs = {place: self._verb(place, formula) for place, formula in formulas.items()}
        self._start_and_drop()
        for place, verb in verbs.items():
            if verb == "release" and (listed := self._watches[place].listed) is not None:
                verb = "wait" if listed == self.listing() else "list"
            if verb == "release":
                del self._watches[place]
            if verb != "wait":
                orders.append((verb, str(place)))
        return [*orders, ("status", self._status())]

    def _verb(self, place: Place, formula: str) -> str:
        watch = self._watches.get(place)
        if watch is None:  # Python has been restarted, or the cell was only asked about
            watch = self._watches[place] = _Watch(formula, stale=calls_a_job(formula))
        calls, watch.calls = watch.calls, []
        asked = list(dict.fromkeys(task for task in calls if task))
        if watch.formula != formula:
            watch.formula, watch.stale, watch.listed = formula, calls_a_job(formula), None
            if not watch.stale:
                watch.awaited, watch.recalculations = [], 0
        elif asked and len(set(calls)) > 1 and not watch.recalculations:
            watch.stale = True  # quick edits, or several jobs in one formula: one calculation tells which
        elif calls and not watch.stale:
            watch.awaited, watch.recalculations = asked, 0
        if watch.recalculations > 1:  # the formula no longer reaches the call, as within an IF
            watch.awaited, watch.recalculations = [], 0
        elif watch.stale or watch.recalculations or self._is_answered(place, watch):
            watch.stale = False
            watch.recalculations += 1
            return "recalculate" if watch.recalculations == 1 else "force"
        return "wait" if watch.awaited else "release"

    def _is_answered(self, place: Place, watch: _Watch) -> bool:
        cancelled = self._books[place.book].cancelled
        return any(task.result is not None or task.key in cancelled for task in watch.awaited)

    def _awaited(self) -> Iterator[tuple[Place, _Task]]:
        for place, watch in self._watches.items():
            yield from ((place, task) for task in watch.awaited if task.result is None)

    def _start_and_drop(self) -> None:
        wanted = {
            task for place, task in self._awaited() if task.key not in self._books[place.book].cancelled
        }
        ended = [task for task in self._tasks if task.result is not None][-MAX_REMEMBERED:]
        for task in self._tasks:
            if task not in wanted and task.job:
                task.job.cancel()
        self._tasks = [task for task in self._tasks if task in wanted or task in ended]
        for task in self._tasks:
            if task.job is None:
                with counting_from(task.epoch):
                    task.job, task.args = self._runner.submit(task.function, task.args), ()

    def _unfinished(self) -> list[Job]:
        return [task.job for task in self._tasks if task.job and task.result is None]

    def _status(self) -> str:
        """Empty once no cell waits."""
        jobs = self._unfinished()
        if not jobs:
            return "xlmbs: collecting results" if any(w.awaited for w in self._watches.values()) else ""
        more = f" (and {len(jobs) - 1} more)" if len(jobs) > 1 else ""
        return f"xlmbs: {jobs[0].name} {jobs[0].share_done:.0%} {jobs[0].doing or 'queued'}{more}"[:200]

    def wait(self, seconds: float) -> None:
        for job in self._unfinished()[:1]:
            job.wait(seconds)

    def listing(self) -> Rows:
        started = [(task.place, task.job) for task in self._tasks if task.job]
        unfinished = [(place, job) for place, job in started if job.result is None]
        ended = [entry for entry in reversed(started) if entry not in unfinished][:MAX_LISTED]
        return [
            [job.name, place.label, job.state, job.share_done, round(job.seconds, 1), _detail(job)]
            for place, job in unfinished + ended
        ]

    def stored(self, book: str, cache: Cache, *, if_room: bool) -> Cache:
        """`cache` with the results that this workbook has used since its sheet was last written."""
        state = self._books[book]
        for key in state.used:
            cache.find(key)
        for task in state.unsaved:
            cache.add(task.key, task.result, if_room=if_room)
        state.unsaved = []
        return cache

    def cancel(self, book: str) -> None:
        """A job goes on if another workbook waits for it."""
        for place, watch in self._watches.items():
            if place.book == book:
                pending = [task for task in [*watch.awaited, *watch.calls] if task and task.result is None]
                self._books[book].cancelled += [task.key for task in pending]

    def forget(self, book: str, *, results: bool) -> None:
        """Let failed and cancelled jobs run again; with `results`, those that succeeded too."""
        self._books[book].cancelled = []
        if results:
            del self._books[book]
        self._tasks = [
            task
            for task in self._tasks
            if task.result is None or not (results or isinstance(task.result, CellError))
        ]


def _detail(job: Job) -> str:
    if isinstance(job.result, CellError):
        return job.result.message[:255]
    return job.doing if job.result is None else ""
