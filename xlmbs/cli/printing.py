"""How commands print results: plain aligned text, never cut or wrapped, so that it can be piped."""

import re
import sys
from collections.abc import Sequence

from xlmbs.cells.values import Cell, CellError, Grid, Result, place

MAX_NOTES = 50  # lines

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def cell_text(cell: Cell, decimals: int | None = None) -> str:
    """A number shows Excel's 15 digits unless `decimals` is given."""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return f"{cell:z.15g}" if decimals is None else f"{cell:z.{decimals}f}"
    return "" if cell is None else _CONTROL.sub(" ", str(cell))


def table_text(grid: Grid, decimals: int | Sequence[int | None] | None = None) -> str:
    """Columns with numbers are set to the right. `decimals` is for all columns, or one for each."""
    columns = []
    for at, cells in enumerate(zip(*grid, strict=True)):
        texts = [
            cell_text(cell, decimals[at] if isinstance(decimals, Sequence) else decimals) for cell in cells
        ]
        align = str.rjust if any(isinstance(cell, float) for cell in cells) else str.ljust
        width = max(map(len, texts))
        columns.append([align(text, width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def print_line(text: str, *, problem: bool = False) -> None:
    """Problems go to standard error. A letter that the console lacks is escaped, not a crash."""
    stream = sys.stderr if problem else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def print_unused(unused: Sequence[Sequence[object]]) -> None:
    print_notes([f"{where} is not used: {reason}" for where, reason in unused])


def print_notes(notes: Sequence[str]) -> None:
    for note in notes[:MAX_NOTES]:
        print_line(cell_text(note), problem=True)
    if len(notes) > MAX_NOTES:
        print_line(f"and {len(notes) - MAX_NOTES:,} more such", problem=True)


def print_error(where: str, code: str, message: str) -> None:
    print_line(cell_text(" ".join(filter(None, [where and f"{where}:", code, message]))), problem=True)


def print_result(result: Result, decimals: int | Sequence[int | None] | None = None) -> bool:
    """Print a value or a table, then the message of each error in it. True if there was none."""
    grid = result if isinstance(result, list) else [[result]]
    if not isinstance(result, CellError):
        print_line(table_text(grid, decimals))
    errors: dict[tuple[int, CellError], str] = {}  # a bad row has the same error in every column
    for row, line in enumerate(grid):
        for column, cell in enumerate(line):
            if isinstance(cell, CellError):
                errors.setdefault((row, cell), place(grid, row, column))
    for (_, error), where in errors.items():
        print_error(where, error.code, error.message)
    return not errors


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
