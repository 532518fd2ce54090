"""Recalculating a workbook, or one formula, as Excel with the add-in would."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from xlmbs.cells.registry import Function
from xlmbs.cells.scalars.dates import counting_from
from xlmbs.cells.values import Cell, CellError, Grid, Result, is_single
from xlmbs.core.errors import InvalidInput, require
from xlmbs.hosts.headless.areas import Area, Position, cell_name
from xlmbs.hosts.headless.cached_jobs import CachedJobs
from xlmbs.hosts.headless.calculation import calculate, evaluate_formula
from xlmbs.hosts.headless.cells import Cells
from xlmbs.hosts.headless.evaluation import Caller, Scope, without_blank_tail
from xlmbs.hosts.headless.forms import FORMS
from xlmbs.hosts.headless.package import Package
from xlmbs.hosts.headless.references import resolve
from xlmbs.hosts.headless.scalars import as_date
from xlmbs.hosts.headless.stored import has_changed
from xlmbs.hosts.headless.support import check_formula
from xlmbs.hosts.headless.syntax import Reference, parse, walk
from xlmbs.hosts.headless.witness import Disagreement, Testimony, witness
from xlmbs.hosts.headless.workbook import OUR_VALUES, Formula, Sheet, Workbook, read_workbook

_SELDOM = 10_000


class ErrorCell(NamedTuple):
    sheet: str
    cell: str
    code: str
    message: str


def call_directly(function: Function, args: Sequence[object]) -> Result:
    return function(*args)


class Recalculated:
    """`content` is the workbook with its new values. `errors` has causes before their consequences.

    `kept` has the cells that keep their stored values, each with the reason. `disagreements` has those whose
    value from Excel does not follow, here, from the stored values that they read. `warnings` has them, and other
    doubts, as lines.
    """

    def __init__(self, content: bytes, cells: Cells, disagreements: list[Disagreement]) -> None:
        self.content, self.disagreements = content, disagreements
        self.warnings = [
            *(f"{cell}: {text}" for cell, text in cells.warnings.items()),
            *map(str, disagreements),
        ]
        self.kept = [(str(formula.stored), reason) for formula, reason in cells.kept.items()]
        self.errors = _errors(cells)
        self._cells = cells

    def values(self, name_or_ref: str) -> Grid:
        """The cells of a defined name, "Sheet!A1:C9", "Sheet!A1#" or a table. Dates come as dates."""
        book = self._cells.book
        home = Area.at(next(iter(book.sheets.values())).name, 1, 1)
        sheet, _, address = name_or_ref.rpartition("!")
        if sheet.lower() in book.sheets:  # so that a name with spaces needs no quotes
            name_or_ref = "'{}'!{}".format(sheet.replace("'", "''"), address)
        scope = Scope(self._cells, call_directly, FORMS, home)
        with counting_from(book.epoch):
            grid = without_blank_tail(scope.grid(value := scope.value(parse(name_or_ref))))
        if not isinstance(value, Area) and isinstance(failure := grid[0][0], CellError):
            raise InvalidInput(f"{name_or_ref}: {failure.message or failure.code}")
        return [[as_date(cell, book.epoch) for cell in row] for row in grid]


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Python would spend a quarter of a large workbook's time looking for garbage among its formulas."""
    before = gc.get_threshold()
    gc.set_threshold(before[0], before[1], _SELDOM)
    try:
        yield
    finally:
        if before[2] != _SELDOM:  # or another thread's workbook puts it back
            gc.set_threshold(*before)


@_collecting_seldom()
def recalculate(content: bytes, call: Caller = call_directly, keep_stored: bool = False) -> Recalculated:
    """Calculate every formula of an .xlsx or .xlsm workbook, or refuse if one cannot be calculated.

    With `keep_stored`, such a formula keeps its stored value, unless a formula that it reads has changed.

    `call(function, args)` makes every call of a worksheet function, once for each set of arguments,
    except of a job whose result is on the cache sheet. It is called within the workbook's
    `dates.counting_from`.
    """
    package = Package(content)
    book = read_workbook(package)
    jobs = CachedJobs(package, call)
    cells = calculate(book, jobs, keep_stored)
    disagreements = []
    if book.calculated_by == "Excel" and any(has_changed(formula, cells) for formula in cells.filled):
        disagreements, package.comment = witness(book).disagreements, OUR_VALUES
    for sheet in book.sheets.values():
        values: dict[Position, Cell] = {}
        for formula in sheet.formulas.values():
            if formula in cells.kept:
                continue
            for at in (*formula.stored.positions(), *cells.filled[formula].positions()):
                values[at] = cells.at(sheet.name, *at)
        spills = {
            at: cells.filled[formula] for at, formula in sheet.formulas.items() if formula.kind == "spilling"
        }
        if values:
            package.store(sheet.name, values, spills)
    jobs.store()
    return Recalculated(package.to_bytes(), cells, disagreements)


@_collecting_seldom()
def check(content: bytes) -> Testimony:
    """Compare each of Excel's own formulas with the value that Excel stored for it."""
    book = read_workbook(Package(content))
    require(
        book.calculated_by == "Excel",
        "its values are not Excel's, so they prove nothing: calculate and save it in Excel first",
    )
    return witness(book)


def evaluate(text: str, call: Caller = call_directly) -> Result:
    """The value of a formula that refers to no cells."""
    book = Workbook({"sheet": Sheet("Sheet")})
    formula, cells = Formula(text, Area.at("Sheet", 1, 1), "spilling"), Cells(book, {})
    check_formula(formula, book)
    for node in walk(parse(text)):
        if isinstance(node, Reference) and isinstance(resolve(book, node.text, formula.cell), Area):
            raise InvalidInput(
                f"{node.text} refers to cells, but there is no workbook; text needs double quotes"
            )
    with counting_from(book.epoch):
        grid = [[as_date(cell) for cell in row] for row in evaluate_formula(formula, cells, call)]
    return grid[0][0] if is_single(grid) else grid


def _errors(cells: Cells) -> list[ErrorCell]:
    """Typed errors, then calculated ones as they arose, with those that only pass another on coming last."""
    places = [(sheet.name, at) for sheet in cells.book.sheets.values() for at in sheet.inputs]
    places += [(area.sheet, at) for area in cells.filled.values() for at in area.positions()]
    causes: list[ErrorCell] = []
    consequences: list[ErrorCell] = []
    seen = set()
    for sheet, at in places:
        if isinstance(value := cells.at(sheet, *at), CellError):
            passed_on = id(value) in seen or "found the error #" in value.message
            seen.add(id(value))
            found = ErrorCell(
                sheet, cell_name(*at), value.code, value.message or "the error is written in the formula"
            )
            (consequences if passed_on else causes).append(found)
    return causes + consequences
