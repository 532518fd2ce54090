"""Tables as CSV or xlsx files, in which text stays text."""

import csv
import io
from collections.abc import Mapping
from datetime import date
from pathlib import Path

from xlmbs.cells.values import Cell, CellError, Grid
from xlmbs.core.disk import write_atomically
from xlmbs.core.errors import require

MAX_SHEET_ROWS = 1_048_576


def write_table(path: Path, grid: Grid) -> None:
    """The format follows the name's ending. The first row is the header."""
    write_tables(path, {"Sheet1": grid})


def write_tables(path: Path, sheets: Mapping[str, Grid]) -> None:
    """A CSV file takes one table."""
    require_table_fits(path, max(map(len, sheets.values())))
    write_atomically(path, csv_bytes(*sheets.values()) if path.suffix.lower() == ".csv" else _xlsx(sheets))


def require_table_fits(path: Path, rows: int = 1) -> None:
    """So that a long run can be refused before it starts."""
    ending = path.suffix.lower()
    require(ending in (".csv", ".xlsx"), f"cannot write {path}: the name must end in .csv or .xlsx")
    require(
        ending == ".csv" or rows <= MAX_SHEET_ROWS, f"{rows:,} rows do not fit a sheet; write a .csv file"
    )


def _csv_field(cell: Cell) -> object:
    if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + cell  # a spreadsheet would take it for a formula
    return str(cell).upper() if isinstance(cell, bool) else cell


def csv_bytes(grid: Grid) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_csv_field(cell) for cell in row] for row in grid)
    # Excel needs the byte-order mark to read letters such as ø, and other programs are happier without it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", errors="replace")


def _xlsx(sheets: Mapping[str, Grid]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        bold, day = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
        for name, grid in sheets.items():
            sheet = book.add_worksheet(name)
            for down, row in enumerate(grid):
                for across, cell in enumerate(row):
                    if isinstance(cell, CellError):
                        code = cell.code if cell.code in ("#N/A", "#NUM!") else "#VALUE!"
                        sheet.write_formula(down, across, f"={code}", None, code)
                    elif isinstance(cell, str):
                        sheet.write_string(down, across, cell, None if down else bold)
                    else:
                        sheet.write(down, across, cell, day if isinstance(cell, date) else None)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return buffer.getvalue()
