"""CSV and Excel files as ranges. A worksheet argument gets their content through `file_access`."""

import codecs
import csv
import io
import re
from collections import Counter
from pathlib import Path

from xlmbs.cells.files.workbook_files import OLD_MARK, ZIP_MARK, all_sheets, read_workbook
from xlmbs.cells.limits import MAX_HISTORY, require_within_limit
from xlmbs.cells.scalars.locales import settled
from xlmbs.cells.scalars.numbers import is_number
from xlmbs.cells.tables import HEADER_WITHIN
from xlmbs.cells.values import MAX_CELLS, Grid, to_grid
from xlmbs.core.disk import read_bounded
from xlmbs.core.errors import InvalidInput, located, require

_DECIMALS = re.compile(r"[0-9]+ ?%?")
_WITH_SHEET = re.compile(r"(.+?\.[A-Za-z]{3,4})[#!](.+)")


def read_file(path: Path, sheet: str | None = None, argument: str = "") -> Grid:
    """Returns the cells of a CSV file, or of a workbook's first sheet unless `sheet` or the path names another.

    A CSV file with far too many lines for the `argument` that it is meant for is refused unread.
    """
    with located(str(path)):
        file, named = file_and_sheet(path)
        data = read_bounded(file)
        is_workbook = data.startswith((ZIP_MARK, OLD_MARK))
        require(is_workbook or not named, "only a workbook has sheets")
        if is_workbook:
            return settled(read_workbook(data, sheet or named))
        text = _decode(data)
        require_within_limit(text.split("\n", 2 * MAX_HISTORY), argument)
        return settled(_read_csv(text))


def read_sheets(data: bytes) -> dict[str, Grid]:
    """Every visible sheet that holds anything. A CSV file is one sheet with no name."""
    grids = all_sheets(data) if data.startswith((ZIP_MARK, OLD_MARK)) else {"": _read_csv(_decode(data))}
    return {name: settled(grid) for name, grid in grids.items()}


def file_and_sheet(path: Path) -> tuple[Path, str | None]:
    """book.xlsx#Quotes is a sheet of book.xlsx, unless a file has that very name."""
    named = _WITH_SHEET.fullmatch(path.name)
    return (path.with_name(named[1]), named[2]) if named and not path.exists() else (path, None)


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif data[:100].count(0) > len(data[:100]) / 4:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InvalidInput("it is not text in UTF-8, UTF-16 or Windows-1252")


def _read_csv(text: str) -> Grid:
    try:
        if declared := re.match(r'"?sep=(.)"?[\r\n]+', text):
            text, separator = text[declared.end() :], declared[1]
        else:
            separator = max("\t;|,", key=lambda candidate: _regularity(text[:50_000], candidate))
        require(
            text.count(separator) + text.count("\n") <= MAX_CELLS, f"it has more than {MAX_CELLS:,} cells"
        )
        rows = _rows(text, separator)
        if separator == ",":
            _require_no_decimal_commas(rows)
        return to_grid(rows)
    except csv.Error as error:
        raise InvalidInput(f"it is not a CSV file that can be read: {error}") from error


def _require_no_decimal_commas(rows: list[list[str]]) -> None:
    """A number such as 96,79 without quotes would be read as 96, and move the fields after it."""
    headers = [row for row in rows[:HEADER_WITHIN] if len(row) > 1 and not any(map(is_number, row))]
    width = max(map(len, headers), default=0)
    for number, row in enumerate(rows, 1):
        if width and any(map(str.strip, row[width:])) and any(map(_DECIMALS.fullmatch, row[1:])):
            raise InvalidInput(
                f"row {number} has {len(row)} fields under a header of {width}; "
                "if numbers have decimal commas, separate the fields by semicolons"
            )


def _rows(text: str, separator: str) -> list[list[str]]:
    return list(
        csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=separator != "\t")
    )


def _regularity(sample: str, separator: str) -> int:
    """How many rows split into the same number of fields. Decimal commas lose, as headers have none."""
    widths = Counter(len(row) for row in _rows(sample, separator) if len(row) > 1)
    return max(widths.values(), default=0)
