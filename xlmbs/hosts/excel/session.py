"""One running Excel, as Python sees it."""

from collections.abc import Sequence

from xlmbs.cells.registry import Function
from xlmbs.cells.scalars.dates import EPOCH_1904, EXCEL_EPOCH
from xlmbs.cells.values import CellError, Grid, Result
from xlmbs.core.extras import own_command
from xlmbs.core.version import __version__
from xlmbs.functions.service.addin_state import addin_described_by
from xlmbs.functions.service.job_list import jobs_listed_by
from xlmbs.hosts.excel.background import Background
from xlmbs.hosts.excel.closing import Closing
from xlmbs.hosts.excel.formulas import called
from xlmbs.hosts.excel.messages import Messages
from xlmbs.hosts.excel.slow_calls import SlowCalls
from xlmbs.hosts.excel.wire import WORKING, Origin, Reach, fit_for_cells
from xlmbs.jobs.cache import Cache
from xlmbs.jobs.runner import Job, Runner
from xlmbs.market.calendars import FIRST_DATE, LAST_DATE

_LOWEST_SERIAL, _HIGHEST_SERIAL = (FIRST_DATE - EPOCH_1904).days, (LAST_DATE - EXCEL_EPOCH).days + 1


class Session:
    def __init__(self) -> None:
        self.runner = Runner(with_files=True)
        self.importing: Job | None = None  # the ribbon's reading of the issuers' files
        self.closing = Closing()  # the ribbon's storing of a close in a desk's file
        self.background = Background(self.runner)
        self.introduction: list[str] = []
        self._messages = Messages()
        self._slow_calls = SlowCalls()

    def call(self, function: Function, origin: Origin, stored: Grid, args: Sequence[Grid]) -> Result | None:
        """Run a function for a cell or a macro. `stored` is the cache sheet of the cell's workbook.

        None means that it is still running, and that the call is to be repeated.
        """
        for grid, source in zip(args, origin.sources, strict=False):
            self._explain(grid, source, function, origin)
        caller = origin.caller
        result: Result
        if refusal := _refusal(function, origin, args):
            result = refusal if function.name == "XLMBS_ERROR" else CellError("#VALUE!", refusal)
        elif function.job and caller:
            result = self.background.request(function, args, caller, Cache(stored), trial=origin.in_wizard)
        elif function.job and origin.in_wizard:
            result = f"{WORKING}: {function.name} starts when the formula is entered"
        else:
            with (
                jobs_listed_by(self.background.listing),
                addin_described_by(lambda: [[*self.introduction, len(Cache(stored).rows())]]),
            ):
                result = self._slow_calls.result(function, args)
            if result is None:
                return None
        if caller:
            result = fit_for_cells(result)
            self._messages.note(caller, function.name, result)
            self.background.note_call(caller)
            if function.name == "XLMBS_JOBS":
                self.background.keep_listing(caller)
        return result

    def _explain(self, grid: Grid, source: Reach | str, function: Function, origin: Origin) -> None:
        """Give the errors in an argument the messages that they lost in Excel."""
        if source in ("range", "other dates"):
            return
        for down, row in enumerate(grid):
            for across, cell in enumerate(row):
                if not isinstance(cell, CellError) or cell.message:
                    continue
                if isinstance(source, Reach):
                    row[across] = CellError(cell.code, self._messages.behind(source, cell.code))
                    if function.name == "XLMBS_ERROR":
                        self._recover_message(source, cell.code)
                elif origin.caller:
                    message = self._messages.nested(origin.caller, function.name, (down, across), cell.code)
                    row[across] = CellError(cell.code, message)

    def _recover_message(self, source: Reach, code: str) -> None:
        """A saved or moved error has no message until its cell is calculated again."""
        if called(source.formula) and self._messages.is_newly_missed(source, code):
            self.background.recalculate(source)


def _refusal(function: Function, origin: Origin, args: Sequence[Grid]) -> str:
    if origin.release not in (None, __version__):
        return (
            f"the add-in is release {origin.release}, but Python has xlmbs {__version__}. "
            f"Close Excel and run: {own_command()} install"
        )
    for parameter, source, grid in zip(function.parameters, origin.sources, args, strict=False):
        if source == "areas":
            return f"{function.name}: {parameter.name}: found several ranges, but need one rectangle"
        if source == "other dates" and function.name != "XLMBS_ERROR" and _may_hold_a_date(grid):
            remedy = "Give both workbooks the same system" if origin.caller else "Pass the range's Value"
            return (
                f"{function.name}: {parameter.name}: the range and the caller differ in using the 1904 date "
                f"system, so a date in it would be read four years off. {remedy}"
            )
    return ""


def _may_hold_a_date(grid: Grid) -> bool:
    return any(
        isinstance(cell, float) and _LOWEST_SERIAL <= cell < _HIGHEST_SERIAL for row in grid for cell in row
    )


SESSION = Session()
