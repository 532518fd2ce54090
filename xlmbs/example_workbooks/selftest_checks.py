"""What the self-test checks: every function's example, and then the ways of the spreadsheet program."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from xlmbs import call
from xlmbs.cells.examples import Call
from xlmbs.cells.handles import is_handle
from xlmbs.cells.values import Grid, Result, XlmbsError
from xlmbs.core.extras import NEEDS_EXTRA
from xlmbs.example_workbooks.kit import DATE, TEXT, Area, Book, Sheet
from xlmbs.functions import all_functions, find_function
from xlmbs.functions.samples import CURVE

# Times one plus the value's size. A fit's parameters are less well determined than the prices they give.
TOLERANCE, HANDLE_TOLERANCE = 1e-6, 1e-4

_LONGEST_LITERAL = 40  # a macro cannot enter an array formula of over 255 characters
_ONLY_CELLS = "ISERROR(XLMBS_ERROR(NA()))"  # true in LibreOffice, which passes an error only in a cell
_NOT_EXCEL = "ROWS(XLMBS_ADDIN())=1"


@dataclass(frozen=True)
class Check:
    """`meaning` tells the user what a failure means. One that is only a `limit` leaves the verdict PASS."""

    name: str
    formula: str
    expected: Grid
    meaning: str
    tolerance: float = TOLERANCE
    skipped_if: str = ""
    spills: bool = False
    limit: bool = False


def address(area: Area) -> str:
    return str(xl_rowcol_to_cell(area.top, area.left))


def _grid(result: Result) -> Grid:
    return result if isinstance(result, list) else [[result]]


def write(sheet: Sheet, area: Area, rows: Grid, style: str) -> None:
    for down, row in enumerate(rows):
        for across, cell in enumerate(row):
            number = DATE if isinstance(cell, date) else TEXT
            sheet.values(address(area.cell(down, across)), [[cell]], [number], style=style)


def enter(sheet: Sheet, area: Area, formula: str, look: Any) -> None:
    """A table is an array formula of fixed size, as LibreOffice and older Excels have no spills."""
    if area.height * area.width == 1:
        sheet.enter(area, f"={formula}", look)
    else:
        sheet.native.write_array_formula(*area.corners, f"{{={formula}}}", look)


class Inputs:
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
        if value is None:
            return ""
        if isinstance(value, int | float):
            return str(value).upper()
        if isinstance(value, str) and len(value) <= _LONGEST_LITERAL:
            return '"{}"'.format(value.replace('"', '""'))
        if str(value) not in self._places:
            self._places[str(value)] = self._placed(value, owner)
        return str(self._places[str(value)])

    def cannot_spill(self) -> str:
        """A condition, which needs no xlmbs."""
        area = self._next("a spill", 2, 1)
        self._sheet.native.write_dynamic_array_formula(*area.cell(0, 0).corners, "={1;2}")
        return f"ISBLANK({area.cell(1, 0)})"

    def _placed(self, value: object, owner: str) -> Area:
        if isinstance(value, Call):
            formula, rows = self.formula(value), _grid(self.result(value))
            area = self._next(value.name, len(rows), len(rows[0]))
            enter(self._sheet, area, formula, self._sheet.book.format("handle"))
            return area
        rows = value if isinstance(value, list) else [[value]]  # type: ignore[list-item]
        area = self._next(f"for {owner}", len(rows), max(map(len, rows)))
        write(self._sheet, area, rows, "result")
        return area

    def _next(self, label: str, height: int, width: int) -> Area:
        self._sheet.text(f"B{self._row + 1}", label)
        self._row += height + 1
        return Area("Inputs", self._row - height - 1, 2, height, width)


def function_checks(inputs: Inputs) -> list[Check]:
    meaning = "The result is not the stored one. Do not use this function until the cause is known."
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
        expected = _grid(inputs.result(example))
        checks.append(Check(function.name, inputs.formula(example), expected, meaning, tolerance))
    return checks


def host_checks(inputs: Inputs) -> list[Check]:
    """The curve is flat at 3% from 2025-04-07, so the logarithm of a discount factor is -0.03 a year."""

    def cells(value: object, label: str) -> str:
        return inputs.argument(value, label)

    curve, day = cells(CURVE, ""), cells(date(2026, 4, 7), "the date")
    blank, years = cells([[None]], "the blank"), cells([[1], [2]], "the spill")
    mixed = cells([[0], ["æøå"]], "the errors")
    starts: Grid = [[date(2025, 4, 7)], [date(2024, 4, 7)]]
    bad_starts = cells([starts[0], ["never"], [None], starts[1]], "the bad rows")
    job = cells(find_function("FHJM_CALIBRATE").example, "")
    two_years: Grid = [[-0.03], [-0.06]]
    return [
        Check(
            "a cell date",
            f"LN(CURVE_DF({curve},{day}))",
            [[-0.03]],
            "Dates in cells are misread. Do not rely on any result.",
        ),
        Check(
            "a date as a result",
            f'{day}-INDEX(XLMBS_SHOW({curve},"summary"),1,2)',
            [[365.0]],
            "Dates come back wrong or as text. Do not rely on any date in a result.",
        ),
        Check(
            "a blank is no zero",
            f"ISERROR(CURVE_DF({curve},{blank}))",
            [[True]],
            "A blank cell is read as 0. Do not refer to blank cells.",
        ),
        Check(
            "a skipped argument",
            f'LN(CURVE_DF(CURVE_BUILD("2025-04-07",0.03,,{blank}),1))',
            [[-0.03]],
            "A skipped or blank argument does not take its default. Write it out.",
        ),
        Check(
            "a real error",
            f'ISERROR(CURVE_DF({curve},"soon"))',
            [[True]],
            "A failure is not a cell error, so IFERROR misses it and SUM passes over it.",
        ),
        Check(
            "an error in a table",
            f"ISERROR(CURVE_DF({curve},{mixed}))",
            [[False], [True]],
            "One bad row spoils a whole table, or is not shown as an error.",
        ),
        Check(
            "its message",
            f'ISNUMBER(FIND("æøå",XLMBS_ERROR(CURVE_DF({curve},{mixed}))))',
            [[True]],
            "XLMBS_ERROR loses messages or Danish letters. The numbers are not affected.",
            skipped_if=_ONLY_CELLS,
        ),
        Check(
            "a spill",
            f"LN(CURVE_DF({curve},{years}))",
            two_years,
            "Tables do not spill. Enter them with Ctrl+Shift+Enter.",
            skipped_if=inputs.cannot_spill(),
            spills=True,
        ),
        Check(
            "a nested handle",
            f"LN(CURVE_DF(CURVE_SHIFT({curve},100),1))",
            [[-0.04]],
            "A handle does not pass from one call to the next within a formula. Give each handle a cell.",
        ),
        Check(
            "a table of handles",
            f"LN(CURVE_DF({cells(Call('CURVE_BUILD', starts, 0.03), '')},{day}))",
            two_years,
            "A formula cannot give a table of handles. Make one handle a cell.",
        ),
        Check(
            "a bad row of handles",
            f'ISNUMBER(FIND("|xlmbs",CURVE_BUILD({bad_starts},0.03)))',
            [[True], [False], [False], [True]],
            "One bad or blank row spoils a whole table of handles. Make one handle a cell.",
        ),
        Check(
            "a nested table of handles",
            f"LN(CURVE_DF(CURVE_BUILD({cells(starts, '')},0.03),{day}))",
            two_years,
            "This program passes no table of handles within a formula. Put the table in cells, and refer to them.",
            limit=True,
        ),
        Check(
            "the wizard's help",
            'IFERROR(INDEX(XLMBS_ADDIN(),2,2),"")',
            [["ok"]],
            "The function wizard has no help for xlmbs. Use XLMBS_HELP. The numbers are not affected.",
            skipped_if=_NOT_EXCEL,
            limit=True,
        ),
        Check(
            "a background job",
            f'ISNUMBER(FIND("|xlmbs",{job}))',
            [[True]],
            "A calibration gave no result. Press Calibrate now, and then run xlmbs doctor.",
        ),
        Check(
            "the job's cache",
            "IFERROR(INDEX(XLMBS_ADDIN(),2,3),0)>0",
            [[True]],
            "Calibrations are not stored in the workbook, so they will run again each time it is opened.",
            skipped_if=_NOT_EXCEL,
        ),
    ]
