"""What the add-in's macros ask of Python, through the same CallUDF as the functions."""

from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import xlwings

from xlmbs.cells.values import CellError, Grid, to_cell
from xlmbs.functions import FUNCTIONS, find_function
from xlmbs.hosts.excel import formulas, session
from xlmbs.hosts.excel.closing import Closing
from xlmbs.hosts.excel.wire import Place, from_excel
from xlmbs.jobs.cache import COLUMNS, Cache

_MENU = "http://schemas.microsoft.com/office/2006/01/customui"


def _asked(*tables: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Declare a function to xlwings. The arguments named in `tables` arrive as lists of rows."""

    def declare(function: Callable[..., Any]) -> Callable[..., Any]:
        function.__annotations__ = {}  # xlwings would take type hints for converters
        for name in tables:
            xlwings.arg(name, ndim=2, err_to_str=True)(function)
        return xlwings.func(function)

    return declare


@_asked("watched")
def tick(watched: list[list[Any]]) -> list[list[str]]:
    """Rows of a verb and its object, given rows of a place and its formula."""
    now = {Place.parse(row[0]): str(row[1] or "") for row in watched if row[0]}
    return [list(order) for order in session.SESSION.background.tick(now)]


@_asked("sheet")
def cache_rows(book: str, sheet: list[list[Any]], if_room: bool) -> list[list[str]] | str:
    """What a workbook's cache sheet is to hold. Only rows of a later format need the apostrophe."""
    rows = session.SESSION.background.stored(book, Cache(sheet), if_room=if_room).rows()
    as_text = [[cell if cell[0].isalpha() else f"'{cell}" for cell in row] for row in rows]
    return [row + [""] * (COLUMNS - len(row)) for row in as_text] or ""


@_asked()
def introduce(excel: str, wizard: str) -> None:
    """Excel's version, and whether it took the wizard's help."""
    session.SESSION.introduction = [excel, wizard]


@_asked()
def wait(seconds: float) -> None:
    session.SESSION.background.wait(seconds)


@_asked()
def cancel(book: str) -> None:
    session.SESSION.background.cancel(book)


@_asked()
def forget(book: str, results: bool) -> None:
    session.SESSION.background.forget(book, results=results)


@_asked("cell")
def shown(cell: list[list[Any]]) -> Any:
    """The tables of a handle, or the reason why there are none. xlwings turns the dates into VBA's."""
    result = find_function("XLMBS_SHOW")(from_excel(cell))
    if not isinstance(result, list):
        return result.message if isinstance(result, CellError) else result
    return [[str(item) if isinstance(item, CellError) else item for item in row] for row in result]


@_asked()
def import_start(folder: str, day: Any) -> None:
    """Begin to read the issuers' files, in place of any reading that was left with Esc."""
    import_cancel()
    args: list[Grid] = [[[folder]], [["all"]], [["date", to_cell(day)]]]
    session.SESSION.importing = session.SESSION.runner.submit(find_function("MBS_DATA"), args)


@_asked()
def import_cancel() -> None:
    if session.SESSION.importing:
        session.SESSION.importing.cancel()
    session.SESSION.importing = None


@_asked()
def import_progress(seconds: float) -> str:
    """For the status bar. Empty once the reading has ended."""
    job = session.SESSION.importing
    return "" if job is None or job.wait(seconds) else f"{job.share_done:.0%} {job.doing or 'queued'}"[:150]


@_asked()
def imported(part: str) -> Any:
    """One table of what was read, or the reason why there is none."""
    result = session.SESSION.importing and session.SESSION.importing.result
    if not isinstance(result, list):
        return result.message if isinstance(result, CellError) else "Nothing has been read."
    start = next(at for at, row in enumerate(result, 1) if row[0] == f"[{part}]")
    rows = list(takewhile(lambda row: any(cell != "" for cell in row), result[start:]))
    width = sum(cell != "" for cell in rows[0])
    return [
        [None if cell == "" else str(cell) if isinstance(cell, CellError) else cell for cell in row[:width]]
        for row in rows
    ]


@_asked()
def desk_begin() -> None:
    session.SESSION.closing = Closing()


@_asked("table")
def desk_table(part: str, table: list[list[Any]]) -> None:
    session.SESSION.closing.tables[part] = from_excel(table)


@_asked()
def desk_start(file: str, folder: str) -> None:
    session.SESSION.closing.start(file, folder)


@_asked()
def desk_progress(seconds: float) -> str:
    """For the status bar. Empty once the close is stored or refused."""
    return session.SESSION.closing.progress(seconds)


@_asked()
def desk_outcome() -> list[str]:
    """The word stored or refused, and what there is to tell the user."""
    return session.SESSION.closing.outcome


@_asked()
def function_calls() -> str:
    """Return how a call of each function starts, so that the VBA sends only such formulas to `repaired`."""
    return " ".join(f"{name}(" for name in FUNCTIONS)


@_asked()
def repaired(formula: str) -> str:
    """The formula to enter in its place, or empty text if it calls nothing of ours."""
    return formulas.repaired(formula) if formulas.called(formula) else ""


@_asked()
def examples_menu(folder: str) -> str:
    """The ribbon's menu of example workbooks."""
    menu = ElementTree.Element("menu", xmlns=_MENU)
    for number, path in enumerate(sorted(Path(folder).glob("[!~]*.xlsx"))):
        button = {"id": f"xlmbsExample{number}", "label": path.stem, "tag": path.stem}
        ElementTree.SubElement(menu, "button", button, onAction="XlmbsExamplePressed")
    return ElementTree.tostring(menu, encoding="unicode")
