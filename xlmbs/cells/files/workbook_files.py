"""The sheets of an Excel file as ranges. Error cells stay errors, and a percent format is a unit."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import time, timedelta
from typing import Any

from xlmbs.cells.values import MAX_CELLS, CellError, Grid, to_grid
from xlmbs.core.errors import InvalidInput, Refusal, require, unknown

MAX_UNPACKED = 100_000_000  # bytes

ZIP_MARK, OLD_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_Rows = Iterable[Iterable[object]]
_Sheets = list[tuple[str, bool, _Rows]]  # each one's name, whether it is visible, and its rows


def read_workbook(data: bytes, sheet: str | None) -> Grid:
    """The first visible sheet that holds anything, unless `sheet` names one."""
    with _opened(data) as sheets:
        if sheet is None:
            return next((grid for _, grid in _filled(sheets)), [[None]])
        for name, _, rows in sheets:
            if name.lower() == sheet.lower():
                return _bounded(rows)
        raise unknown("sheet", sheet, [name for name, _, _ in sheets])


def all_sheets(data: bytes) -> dict[str, Grid]:
    with _opened(data) as sheets:
        return dict(_filled(sheets))


def _filled(sheets: _Sheets) -> Iterator[tuple[str, Grid]]:
    return (
        (name, grid) for name, visible, rows in sheets if visible and (grid := _bounded(rows)) != [[None]]
    )


@contextmanager
def _opened(data: bytes) -> Iterator[_Sheets]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            yield list(_xlsx(data) if data.startswith(ZIP_MARK) else _xls(data))
    except Refusal:
        raise
    except Exception as error:  # both libraries raise whatever a damaged file trips over
        raise InvalidInput(
            f"it is damaged, has a password, or is no .xlsx, .xlsm or .xls file ({error})"
        ) from error


def _bounded(rows: _Rows) -> Grid:
    kept: list[Sequence[object]] = []
    seen = width = 0
    for number, cells in enumerate(rows):
        row = list(cells)
        seen += len(row) + 1
        while row and row[-1] in (None, ""):
            row.pop()
        if row:
            width = max(width, len(row))
            kept += [*[()] * (number - len(kept)), row]
        require(max(seen, len(kept) * width) <= MAX_CELLS, f"the sheet spans more than {MAX_CELLS:,} cells")
    return to_grid(kept)


def _shown(value: object, number_format: str) -> object:
    if isinstance(value, time | timedelta):
        return str(value)
    if type(value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{100 * value:.15g}%"  # type: ignore[operator]
    return value


def require_bounded(archive: zipfile.ZipFile) -> None:
    unpacked = sum(entry.file_size for entry in archive.infolist())
    require(unpacked <= MAX_UNPACKED, f"it unpacks to more than {MAX_UNPACKED // 10**6} MB")


def _xlsx(data: bytes) -> Iterator[tuple[str, bool, _Rows]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_bounded(archive)
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )

    def content(cell: Any, written: Any) -> object:
        if cell.value is None:
            uncalculated = written.data_type == "f" and cell.data_type == "n"
            return (
                CellError("#N/A", "a formula with no stored value; recalculate and save")
                if uncalculated
                else None
            )
        return _shown(cell.value, cell.number_format)

    def rows(name: str) -> _Rows:
        for book in (values, formulas):
            book[name].reset_dimensions()  # some programs declare too few rows
        for pair in zip(values[name].iter_rows(), formulas[name].iter_rows(), strict=True):
            yield map(content, *pair)

    for sheet in values.worksheets:
        yield sheet.title, sheet.sheet_state == "visible", rows(sheet.title)


def _xls(data: bytes) -> Iterator[tuple[str, bool, _Rows]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def content(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return CellError(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return _shown(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str)

    for sheet in book.sheets():
        yield sheet.name, not sheet.visibility, (map(content, row) for row in sheet.get_rows())
