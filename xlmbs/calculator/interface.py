"""What the calculator does for other packages: it calculates a workbook or one formula, and checks a workbook."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from xlmbs.calculator.areas import Area, Position, cell_name
from xlmbs.calculator.calculation import calculate, evaluate_formula
from xlmbs.calculator.cells import Cells
from xlmbs.calculator.comparison import Comparison, Disagreement, compare_with_stored
from xlmbs.calculator.evaluation import Caller, Scope, without_blank_tail
from xlmbs.calculator.forms import FORMS
from xlmbs.calculator.package import Package
from xlmbs.calculator.references import resolve
from xlmbs.calculator.scalars import as_date
from xlmbs.calculator.stored import has_changed
from xlmbs.calculator.support import check_formula
from xlmbs.calculator.syntax import Reference, parse, walk
from xlmbs.calculator.workbook import OUR_VALUES, Formula, Sheet, Workbook, read_workbook
from xlmbs.cells.scalars.dates import counting_from
from xlmbs.cells.values import Cell, CellError, Grid, Result, is_single
from xlmbs.core.errors import InvalidInput, require

_SELDOM = 10_000  # how many lesser garbage collections pass between two full ones


class ErrorCell(NamedTuple):
    sheet: str
    cell: str
    code: str
    message: str


class AddIn(NamedTuple):
    """The functions that formulas may call besides Excel's own. Their `names` are in capitals.

    `call(name, args)` returns the result of one. It runs within the workbook's `dates.counting_from`, and once for each
    set of arguments in a workbook.
    """

    names: frozenset[str]
    call: Caller


class Recalculated:
    """A workbook after its calculation. `errors` has causes before their consequences.

    `kept` has the cells that keep their stored values, each with the reason. `disagreements` has those whose
    value from Excel does not follow, here, from the stored values that they read. `warnings` has them, and other
    doubts, as lines.
    """

    def __init__(
        self, package: Package, cells: Cells, call: Caller, disagreements: list[Disagreement]
    ) -> None:
        self.disagreements = disagreements
        self.warnings = [
            *(f"{cell}: {text}" for cell, text in cells.warnings.items()),
            *map(str, disagreements),
        ]
        self.kept = [(str(formula.stored), reason) for formula, reason in cells.kept.items()]
        self.errors = _errors(cells)
        self._package, self._cells, self._call = package, cells, call

    @property
    def content(self) -> bytes:
        """The file with its new values, and with whatever the caller has written to the package since."""
        return self._package.to_bytes()

    def values(self, name_or_ref: str) -> Grid:
        """Return the cells of a defined name, "Sheet!A1:C9", "Sheet!A1#" or a table. Dates come as dates."""
        book = self._cells.book
        home = Area.at(next(iter(book.sheets.values())).name, 1, 1)
        sheet, _, address = name_or_ref.rpartition("!")
        if sheet.lower() in book.sheets:  # so that a name with spaces needs no quotes
            name_or_ref = "'{}'!{}".format(sheet.replace("'", "''"), address)
        scope = Scope(self._cells, self._call, FORMS, home)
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
def recalculate(package: Package, add_in: AddIn, keep_stored: bool = False) -> Recalculated:
    """Store the value of every formula in `package` and return the outcome, or refuse if one cannot be calculated.

    With `keep_stored`, such a formula keeps its stored value, unless a formula that it reads has changed.
    """
    book = read_workbook(package, add_in.names)
    cells = calculate(book, add_in.call, keep_stored)
    disagreements = []
    if book.calculated_by == "Excel" and any(has_changed(formula, cells) for formula in cells.filled):
        disagreements, package.comment = compare_with_stored(book).disagreements, OUR_VALUES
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
    return Recalculated(package, cells, add_in.call, disagreements)


@_collecting_seldom()
def check(package: Package, add_in_names: frozenset[str]) -> Comparison:
    """Return how each of Excel's own formulas compares with the value that Excel stored for it."""
    book = read_workbook(package, add_in_names)
    require(
        book.calculated_by == "Excel",
        "its values are not Excel's, so they prove nothing: calculate and save it in Excel first",
    )
    return compare_with_stored(book)


def formula_texts(package: Package) -> list[str]:
    """Return the text of every formula in the workbook's cells and defined names."""
    book = read_workbook(package)
    return [*(formula.text for formula in book.formulas()), *book.names.values()]


def evaluate(text: str, add_in: AddIn) -> Result:
    """Return the value of a formula that refers to no cells."""
    book = Workbook({"sheet": Sheet("Sheet")}, add_in_names=add_in.names)
    formula, cells = Formula(text, Area.at("Sheet", 1, 1), "spilling"), Cells(book, {})
    check_formula(formula, book)
    for node in walk(parse(text)):
        if isinstance(node, Reference) and isinstance(resolve(book, node.text, formula.cell), Area):
            raise InvalidInput(
                f"{node.text} refers to cells, but there is no workbook; text needs double quotes"
            )
    with counting_from(book.epoch):
        grid = [[as_date(cell) for cell in row] for row in evaluate_formula(formula, cells, add_in.call)]
    return grid[0][0] if is_single(grid) else grid


def _errors(cells: Cells) -> list[ErrorCell]:
    """Return the typed errors, then the calculated ones as they arose, and last those that only pass another on."""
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
