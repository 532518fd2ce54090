"""The self-test workbook: each check's cells beside the values they had when it was built, and a verdict."""

import re
from datetime import date

from xlmbs.calculator import Recalculated
from xlmbs.cells.handles import is_handle
from xlmbs.cells.values import Cell, CellError
from xlmbs.core.errors import InvalidInput
from xlmbs.core.extras import NEEDS_EXTRA
from xlmbs.core.version import __version__
from xlmbs.example_workbooks.kit import DATE, Area, Book, Sheet
from xlmbs.example_workbooks.selftest_checks import (
    Check,
    Inputs,
    address,
    enter,
    function_checks,
    host_checks,
    write,
)
from xlmbs.hosts.excel.wire import WORKING

UNCALCULATED = True  # it is handed out as built, so that PASS is never a stored answer
NOT_RUN = "NOT RUN"
MAX_ROWS, MAX_COLUMNS = 24, 8  # of a table, that are compared

_SUMMARY = "Self-test"
_HEADING = "Self-test of xlmbs"
_TITLE = f"{_HEADING} {__version__}"
_FIRST = 8  # the row of the first verdict
_SHOWN = "0.000000"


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


def _compare(sheet: Sheet, top: int, check: Check) -> tuple[Area, Area]:
    """Writes the calculated cells, the expected ones and their agreement side by side."""
    expected = [row[:MAX_COLUMNS] for row in check.expected[:MAX_ROWS]]
    found, stored, agreed = (
        Area(sheet.name, top, 2 + block * (MAX_COLUMNS + 1), len(expected), len(expected[0]))
        for block in range(3)
    )
    sheet.text(f"B{top + 1}", check.name)
    look = sheet.book.format("result", align="left")
    enter(sheet, found.cell(0, 0) if check.spills else found, check.formula, look)
    write(sheet, stored, [[_stored(cell) for cell in row] for row in expected], "result")
    for down, row in enumerate(expected):
        for across, cell in enumerate(row):
            if isinstance(cell, date) and (down or across):  # only to give the array's cell a format
                sheet.native.write_number(
                    top + down, found.left + across, 0, sheet.book.format("result", DATE)
                )
            here, there, verdict = (address(area.cell(down, across)) for area in (found, stored, agreed))
            sheet.formula(verdict, _agreement(here, there, cell, check.tolerance))
    return found, agreed


def _telling_cell(check: Check, area: Area) -> tuple[int, int]:
    """The cell that the summary shows: the last number other than zero, or else the first cell."""
    cells = [(down, across) for down in range(area.height) for across in range(area.width)]
    numbers = [at for at in cells if isinstance(cell := check.expected[at[0]][at[1]], float) and cell]
    return max(numbers, default=(0, 0))


def _verdict(sheet: Sheet, cell: Area, formula: str, style: str) -> None:
    sheet.enter(cell, formula, sheet.book.format(style), NOT_RUN)
    for word, colour in (("PASS", "#D5EFD8"), ("LIMIT", "#FCE8B2"), ("FAIL", "#F8C9C4")):
        look = sheet.book.native.add_format({"bg_color": colour})
        sheet.native.conditional_format(
            *cell.corners, {"type": "cell", "criteria": "==", "value": f'"{word}"', "format": look}
        )


def _summarise(summary: Sheet, row: int, check: Check, found: Area, agreed: Area) -> None:
    line, telling = Area(summary.name, row - 1, 1, 1, 7), _telling_cell(check, found)
    shown, plain = summary.book.format("result", _SHOWN, "left"), summary.book.format("result")
    summary.values(f"B{row}", [[check.name, None, found.height * found.width]])
    agrees = f"SUM({agreed})=D{row}"
    skipped = check.skipped_if or f'ISNUMBER(FIND("{NEEDS_EXTRA}",G{row}))'
    otherwise = f'IF(IFERROR({skipped},FALSE),"SKIPPED","{"LIMIT" if check.limit else "FAIL"}")'
    _verdict(summary, line.cell(0, 1), f'=IF({agrees},"PASS",{otherwise})', "result")
    summary.enter(line.cell(0, 3), f"={found.cell(*telling)}", shown, NOT_RUN)
    value = _stored(check.expected[telling[0]][telling[1]])
    summary.native.write(f"F{row}", value[:22] if isinstance(value, str) else value, shown)
    problem = f'IFERROR(XLMBS_ERROR({found}),"the add-in is not loaded, or Repair formulas is needed")'
    summary.enter(line.cell(0, 5), f'=IF({agrees},"",{problem})', plain, " ")
    summary.enter(line.cell(0, 6), f'=IF(OR(C{row}="FAIL",C{row}="LIMIT"),"{check.meaning}","")', plain, " ")


def build() -> bytes:
    book = Book("xlmbs self-test")
    book.native.calc_on_load = True
    advice = "If it says NOT RUN, enable editing and calculate everything (Ctrl+Alt+F9)."
    summary = book.sheet(_SUMMARY, _TITLE, advice, [26, 15, 7, 24, 24, 50, 90])
    widths = [24, *([*[13] * MAX_COLUMNS, 2] * 2), *[3] * MAX_COLUMNS]
    extent = (
        f"A handle is checked by its content, and a table up to {MAX_ROWS} rows by {MAX_COLUMNS} columns."
    )
    details = book.sheet("Details", "Every cell compared", extent, widths)
    for block, title in enumerate(["Calculated", "Expected", "1 if they agree"]):
        details.text(address(Area("Details", 3, 2 + block * (MAX_COLUMNS + 1))), title, "heading")
    inputs = Inputs(book)
    checks = [*host_checks(inputs), *function_checks(inputs)]

    headers = [
        "Check",
        "Result",
        "Cells",
        "Calculated (one cell)",
        "Expected",
        "Error, if any",
        "What it means",
    ]
    summary.header(f"B{_FIRST - 1}", headers)
    top = 4
    for row, check in enumerate(checks, _FIRST):
        found, agreed = _compare(details, top, check)
        _summarise(summary, row, check, found, agreed)
        top += found.height + 1

    table = Area(_SUMMARY, _FIRST - 1, 1, len(checks), 7)
    verdicts = table.column(1)
    sound = "+".join(f'COUNTIF({verdicts},"{word}")' for word in ("PASS", "SKIPPED", "LIMIT"))
    waiting = "+".join(
        f'COUNTIF({area},"{WORKING}*")' for area in (inputs.handles, Area("Details", 4, 2, top))
    )
    summary.text("B4", "This installation", "heading")
    overall = f'=IF({sound}={len(checks)},"PASS",IF({waiting}>0,"WORKING","FAIL"))'
    _verdict(summary, book.name("selftest", Area(_SUMMARY, 3, 2)), overall, "title")
    name, meaning = (f'INDEX({table.column(at)},MATCH("FAIL",{verdicts},0))' for at in (0, 6))
    first = f'=IF(C4="FAIL","First to fail: "&{name}&". "&{meaning},"")'
    summary.enter(Area(_SUMMARY, 3, 4), first, book.format("heading"), " ")
    summary.native.set_row(3, 24)
    summary.text("B5", f"Checks passed, of {len(checks)}")
    summary.native.write_formula("C5", f'=COUNTIF({verdicts},"PASS")', book.format("plain", align="left"))
    summary.native.freeze_panes(_FIRST - 1, 0)
    for sheet in (summary, details):
        sheet.native.fit_to_pages(1, 0)
    return book.finish()


def outcome(calculated: Recalculated) -> tuple[bool, list[str]] | None:
    """Whether a self-test passed, and lines that say so and name each other check. None of another workbook.

    Another release's self-test holds that release's numbers, so it is given no verdict.
    """
    try:
        title = calculated.values(f"{_SUMMARY}!B1")[0][0]
        verdict = calculated.values("selftest")[0][0]
        rows = calculated.values(f"{_SUMMARY}!B{_FIRST}:H9999")
    except InvalidInput:
        return None
    if str(title).startswith(_HEADING) and title != _TITLE:
        advice = "Its expected values are that release's: xlmbs demo selftest writes this release's."
        return not calculated.errors, [f"{title}, calculated by xlmbs {__version__}. {advice}"]
    lines = [
        f"{word} {name}. {_cause(str(error or ''))} {meaning or ''}".strip()
        for name, word, *_, error, meaning in rows
        if name and word != "PASS"
    ]
    return verdict == "PASS", [*lines, f"Self-test: {verdict}"]


def _cause(message: str) -> str:
    """Of a missing package, only the advice, and not the errors that it led to."""
    advice = re.search(rf"\w+ needs .*{NEEDS_EXTRA} \w+", message)
    return advice[0] if advice else message
