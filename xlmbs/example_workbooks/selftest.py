"""The self-test: every function's example against the value it had when the workbook was built.

It has no spills, which LibreOffice lacks: a table is an array formula of fixed size.
"""

from dataclasses import dataclass
from datetime import date

from xlsxwriter.utility import xl_rowcol_to_cell

from xlmbs import call
from xlmbs.cells.examples import Call
from xlmbs.cells.handles import is_handle
from xlmbs.cells.values import Cell, CellError, Grid, Result, XlmbsError
from xlmbs.core.version import __version__
from xlmbs.example_workbooks.kit import DATE, TEXT, Area, Book, Sheet
from xlmbs.functions import all_functions
from xlmbs.functions.samples import CURVE
from xlmbs.hosts.excel.wire import WORKING

UNCALCULATED = True  # it is handed out as built, so that PASS is never a stored answer
NOT_RUN = "NOT RUN"
NEEDS_EXTRA = "pip install"  # in the message of a function whose optional package is missing
MAX_ROWS, MAX_COLUMNS = 24, 8  # of a table, that are compared
# Times one plus the value's size. A fit's parameters are less well determined than the prices they give.
TOLERANCE, HANDLE_TOLERANCE = 1e-6, 1e-4

_FIRST = 8  # the row of the first verdict
_SHOWN = "0.000000"
_ONLY_CELLS = "ISERROR(XLMBS_ERROR(NA()))"  # true in LibreOffice, which passes an error only in a cell


@dataclass(frozen=True)
class _Check:
    name: str
    formula: str
    expected: Grid
    tolerance: float = TOLERANCE
    skipped_if: str = ""


def _at(area: Area) -> str:
    return str(xl_rowcol_to_cell(area.top, area.left))


def _grid(result: Result) -> Grid:
    return result if isinstance(result, list) else [[result]]


def _write(sheet: Sheet, area: Area, rows: Grid, style: str) -> None:
    for down, row in enumerate(rows):
        for across, cell in enumerate(row):
            number = DATE if isinstance(cell, date) else TEXT
            sheet.values(_at(area.cell(down, across)), [[cell]], [number], style=style)


class _Inputs:
    """The examples' ranges and handles, each in cells of its own, as a user would have them."""

    def __init__(self, book: Book) -> None:
        self._sheet = book.sheet("Inputs", "Inputs", "Illustrative data for the examples.", [22, *[12] * 10])
        self._places: dict[str, Area] = {}
        self._results: dict[str, Result] = {}
        self._row = 3

    @property
    def handles(self) -> Area:
        return Area("Inputs", 3, 2, self._row - 3)

    def result(self, example: Call) -> Result:
        """Each call is made once, however many examples build on it."""
        if str(example) not in self._results:
            args = [self.result(arg) if isinstance(arg, Call) else arg for arg in example.args]
            self._results[str(example)] = call(example.name, *args)
        return self._results[str(example)]

    def formula(self, example: Call) -> str:
        arguments = ",".join(self.argument(arg, example.name) for arg in example.args)
        return f"{example.name}({arguments})"

    def argument(self, value: object, owner: str) -> str:
        if isinstance(value, Call) and isinstance(self.result(value), list):
            return self.formula(value)
        if value is None:
            return ""
        if isinstance(value, int | float):
            return str(value).upper()
        if isinstance(value, str) and len(value) < 255:
            return '"{}"'.format(value.replace('"', '""'))
        if str(value) not in self._places:
            self._places[str(value)] = self._placed(value, owner)
        return str(self._places[str(value)])

    def _placed(self, value: object, owner: str) -> Area:
        if isinstance(value, Call):
            formula = self.formula(value)
            area = self._next(value.name, 1, 1)
            self._sheet.formula(_at(area), f"={formula}", style="handle")
            return area
        rows: Grid = value if isinstance(value, list) else [[value]]  # type: ignore[list-item]
        area = self._next(f"for {owner}", len(rows), max(map(len, rows)))
        _write(self._sheet, area, rows, "result")
        return area

    def _next(self, label: str, height: int, width: int) -> Area:
        self._sheet.text(f"B{self._row + 1}", label)
        self._row += height + 1
        return Area("Inputs", self._row - height - 1, 2, height, width)


def _checks(inputs: _Inputs) -> list[_Check]:
    checks = []
    for function in all_functions():
        example, tolerance = function.example, TOLERANCE
        try:
            result = inputs.result(example)
        except XlmbsError as error:
            if NEEDS_EXTRA in error.message:
                continue
            raise
        if not isinstance(result, list) and is_handle(result):  # its text differs between PCs
            example, tolerance = Call("XLMBS_SHOW", example), HANDLE_TOLERANCE
        checks.append(
            _Check(function.name, inputs.formula(example), _grid(inputs.result(example)), tolerance)
        )
    curve, mixed = inputs.argument(CURVE, ""), inputs.argument([[0], ["æøå"]], "the errors")
    day = inputs.argument(date(2026, 4, 7), "the date")
    return [
        *checks,
        _Check("a cell date", f"LN(CURVE_DF({curve},{day}))", [[-0.03]]),
        _Check("a real error", f'ISERROR(CURVE_DF({curve},"soon"))', [[True]]),
        _Check("an error in a table", f"ISERROR(CURVE_DF({curve},{mixed}))", [[False], [True]]),
        _Check(
            "its message",
            f'ISNUMBER(FIND("æøå",XLMBS_ERROR(CURVE_DF({curve},{mixed}))))',
            [[True]],
            skipped_if=_ONLY_CELLS,
        ),
    ]


def _stored(cell: Cell) -> Cell:
    """A handle within a table is known by its label."""
    if isinstance(cell, str) and is_handle(cell):
        return cell.rpartition("|")[0]
    return "any error" if isinstance(cell, CellError) else cell


def _agreement(found: str, stored: str, expected: Cell, tolerance: float) -> str:
    if isinstance(expected, CellError):
        test = f"ISERROR({found})"
    elif isinstance(expected, bool):
        test = f"N({found})=N({stored})"
    elif isinstance(expected, float | date):
        test = f"AND(ISNUMBER({found}),ABS({found}-{stored})<={tolerance:f}*(1+ABS({stored})))"
    else:
        test = f"EXACT({f'LEFT({found},LEN({stored}))' if is_handle(expected) else found},{stored})"
    return f"=IFERROR(IF({test},1,0),0)"


def _compare(sheet: Sheet, top: int, check: _Check) -> tuple[Area, Area]:
    """Writes the calculated cells, the expected ones and their agreement side by side."""
    expected = [row[:MAX_COLUMNS] for row in check.expected[:MAX_ROWS]]
    found, stored, agreed = (
        Area(sheet.name, top, 2 + block * (MAX_COLUMNS + 1), len(expected), len(expected[0]))
        for block in range(3)
    )
    sheet.text(f"B{top + 1}", check.name)
    look = sheet.book.format("result", align="left")
    if found.height * found.width == 1:
        sheet.native.write_formula(top, found.left, f"={check.formula}", look)
    else:
        sheet.native.write_array_formula(*found.corners, f"{{={check.formula}}}", look)
    _write(sheet, stored, [[_stored(cell) for cell in row] for row in expected], "result")
    for down, row in enumerate(expected):
        for across, cell in enumerate(row):
            if isinstance(cell, date) and (down or across):  # only to give the array's cell a format
                sheet.native.write_number(
                    top + down, found.left + across, 0, sheet.book.format("result", DATE)
                )
            here, there, verdict = (_at(area.cell(down, across)) for area in (found, stored, agreed))
            sheet.formula(verdict, _agreement(here, there, cell, check.tolerance))
    return found, agreed


def _telling_cell(check: _Check, area: Area) -> tuple[int, int]:
    """The cell that the summary shows: the last number other than zero, or else the first cell."""
    cells = [(down, across) for down in range(area.height) for across in range(area.width)]
    numbers = [at for at in cells if isinstance(cell := check.expected[at[0]][at[1]], float) and cell]
    return max(numbers, default=(0, 0))


def _verdict(sheet: Sheet, at: str, formula: str, style: str) -> None:
    sheet.native.write_formula(at, formula, sheet.book.format(style), NOT_RUN)
    for word, colour in (("PASS", "#D5EFD8"), ("FAIL", "#F8C9C4")):
        look = sheet.book.native.add_format({"bg_color": colour})
        sheet.native.conditional_format(
            at, {"type": "cell", "criteria": "==", "value": f'"{word}"', "format": look}
        )


def build() -> bytes:
    book = Book("xlmbs self-test")
    book.native.calc_on_load = True
    advice = "If it says NOT RUN, enable editing and calculate everything (Ctrl+Alt+F9)."
    summary = book.sheet("Self-test", f"Self-test of xlmbs {__version__}", advice, [24, 13, 9, 24, 24, 60])
    widths = [22, *([*[13] * MAX_COLUMNS, 2] * 2), *[3] * MAX_COLUMNS]
    extent = (
        f"A handle is checked by its content, and a table up to {MAX_ROWS} rows by {MAX_COLUMNS} columns."
    )
    details = book.sheet("Details", "Every cell compared", extent, widths)
    for block, title in enumerate(["Calculated", "Expected", "1 if they agree"]):
        details.text(_at(Area("Details", 3, 2 + block * (MAX_COLUMNS + 1))), title, "heading")
    inputs = _Inputs(book)
    checks = _checks(inputs)

    summary.header(
        f"B{_FIRST - 1}", ["Check", "Result", "Cells", "Calculated (one cell)", "Expected", "Problem, if any"]
    )
    top, shown = 4, book.format("result", _SHOWN, "left")
    for row, check in enumerate(checks, _FIRST):
        found, agreed = _compare(details, top, check)
        top += found.height + 1
        size, telling = found.height * found.width, _telling_cell(check, found)
        summary.values(f"B{row}", [[check.name, None, size]])
        agrees = f"SUM({agreed})=D{row}"
        skipped = check.skipped_if or f'ISNUMBER(FIND("{NEEDS_EXTRA}",G{row}))'
        _verdict(summary, f"C{row}", f'=IF({agrees},"PASS",IF({skipped},"SKIPPED","FAIL"))', "result")
        summary.native.write_formula(f"E{row}", f"={found.cell(*telling)}", shown, NOT_RUN)
        value = _stored(check.expected[telling[0]][telling[1]])
        summary.native.write(f"F{row}", value[:22] if isinstance(value, str) else value, shown)
        problem = f'=IF({agrees},"",IFERROR(XLMBS_ERROR({found}),"the add-in is not loaded"))'
        summary.native.write_formula(f"G{row}", problem, book.format("result"), " ")

    verdicts = Area(summary.name, _FIRST - 1, 2, len(checks))
    summary.text("B4", "This installation", "heading")
    outcome = f'IF(COUNTIF({inputs.handles},"{WORKING}*")>0,"WORKING","FAIL")'
    _verdict(summary, "C4", f'=IF(C5+COUNTIF({verdicts},"SKIPPED")={len(checks)},"PASS",{outcome})', "title")
    summary.native.set_row(3, 24)
    book.name("selftest", Area(summary.name, 3, 2))
    summary.text("B5", f"Checks passed, of {len(checks)}")
    summary.native.write_formula("C5", f'=COUNTIF({verdicts},"PASS")', book.format("plain", align="left"))
    summary.native.freeze_panes(_FIRST - 1, 0)
    for sheet in (summary, details):
        sheet.native.fit_to_pages(1, 0)
    return book.finish()
