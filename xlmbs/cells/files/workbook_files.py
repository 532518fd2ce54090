"""The sheets of an Excel file as ranges. Errors stay errors, a percent format is a unit, and merged cells repeat."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import time, timedelta
from itertools import product
from typing import Any

from xlmbs.cells.scalars.numbers import is_number
from xlmbs.cells.values import MAX_CELLS, CellError, Grid, is_blank_row, to_grid
from xlmbs.core.errors import InvalidInput, Refusal, require, unknown

MAX_UNPACKED = 100_000_000  # bytes

ZIP_MARK, OLD_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_Rows = Iterable[Iterable[object]]
# The first row, the row below, the first column and the one beyond.
_Merged = Iterable[tuple[int, int, int, int]]
_Sheet = tuple[str, bool, _Rows, _Merged]  # The flag says whether it is visible.
_Sheets = list[_Sheet]

_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z]+[0-9]+:[A-Z]+[0-9]+)")


def read_workbook(data: bytes, sheet: str | None) -> Grid:
    """The first visible sheet that holds anything, unless `sheet` names one."""
    with _opened(data) as sheets:
        if sheet is None:
            return next((grid for _, grid in _filled(sheets)), [[None]])
        for name, _, rows, merged in sheets:
            if name.lower() == sheet.lower():
                return _unmerged(_bounded(rows), merged)
        raise unknown("sheet", sheet, [name for name, *_ in sheets])


def all_sheets(data: bytes) -> dict[str, Grid]:
    with _opened(data) as sheets:
        return dict(_filled(sheets))


def _filled(sheets: _Sheets) -> Iterator[tuple[str, Grid]]:
    for name, visible, rows, merged in sheets:
        if visible and (grid := _bounded(rows)) != [[None]]:
            yield name, _unmerged(grid, merged)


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


def _unmerged(grid: Grid, merged: _Merged) -> Grid:
    """Returns the range with each merged value repeated in the rows below it, and a number also to its right.

    Text across is a title. A row or column that holds nothing of its own is only layout, and stays blank.
    """
    has_row = [not is_blank_row(row) for row in grid]
    has_column = [not is_blank_row(list(column)) for column in zip(*grid, strict=True)]
    area = 0
    for top, below, left, beyond in merged:
        rows, columns = range(top, min(below, len(grid))), range(left, min(beyond, len(grid[0])))
        require((area := area + len(rows) * len(columns)) <= MAX_CELLS, "its merged cells overlap")
        if rows and columns and (value := grid[top][left]) is not None:
            for row, column in product(rows, columns if is_number(value) else [left]):
                if has_row[row] and has_column[column]:
                    grid[row][column] = value
    return grid


def _shown(value: object, number_format: str) -> object:
    if isinstance(value, time | timedelta):
        return str(value)
    if type(value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{100 * value:.15g}%"  # type: ignore[operator]
    return value


def require_bounded(archive: zipfile.ZipFile) -> None:
    unpacked = sum(entry.file_size for entry in archive.infolist())
    require(unpacked <= MAX_UNPACKED, f"it unpacks to more than {MAX_UNPACKED // 10**6} MB")


def _xlsx(data: bytes) -> Iterator[_Sheet]:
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

    def merged(sheet: Any) -> _Merged:
        with sheet._get_source() as source:  # A sheet that is opened to be read alone does not list them.
            for reference in _MERGE.findall(source.read()):
                left, top, right, bottom = openpyxl.utils.range_boundaries(reference.decode())
                yield top - 1, bottom, left - 1, right

    for sheet in values.worksheets:
        yield sheet.title, sheet.sheet_state == "visible", rows(sheet.title), merged(sheet)


def _xls(data: bytes) -> Iterator[_Sheet]:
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
        yield (
            sheet.name,
            not sheet.visibility,
            (map(content, row) for row in sheet.get_rows()),
            sheet.merged_cells,
        )
