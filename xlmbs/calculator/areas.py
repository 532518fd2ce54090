"""Rectangles of cells and their A1 addresses."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from xlmbs.core.errors import InvalidInput

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384

Position = tuple[int, int]  # row and column, from 1

_CORNER = re.compile(r"(?:(\$?)([A-Za-z]{1,3}))?(?:(\$?)([0-9]{1,7}))?")


class Area(NamedTuple):
    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def at(cls, sheet: str, row: int, column: int, height: int = 1, width: int = 1) -> "Area":
        return cls(sheet, row, column, row + height - 1, column + width - 1)

    @property
    def height(self) -> int:
        return self.bottom - self.top + 1

    @property
    def width(self) -> int:
        return self.right - self.left + 1

    @property
    def size(self) -> int:
        return self.height * self.width

    @property
    def corner(self) -> Position:
        return self.top, self.left

    @property
    def fits(self) -> bool:
        return 1 <= self.top <= self.bottom <= LAST_ROW and 1 <= self.left <= self.right <= LAST_COLUMN

    @property
    def address(self) -> str:
        first = cell_name(self.top, self.left)
        return first if self.size == 1 else f"{first}:{cell_name(self.bottom, self.right)}"

    def __str__(self) -> str:
        return f"{self.sheet}!{self.address}"

    def positions(self) -> Iterator[Position]:
        columns = range(self.left, self.right + 1)
        return ((row, column) for row in range(self.top, self.bottom + 1) for column in columns)

    def overlap(self, other: "Area") -> "Area | None":
        top, bottom = max(self.top, other.top), min(self.bottom, other.bottom)
        left, right = max(self.left, other.left), min(self.right, other.right)
        shared = self.sheet == other.sheet and top <= bottom and left <= right
        return Area(self.sheet, top, left, bottom, right) if shared else None

    def spanning(self, other: "Area") -> "Area":
        top, bottom = min(self.top, other.top), max(self.bottom, other.bottom)
        return Area(self.sheet, top, min(self.left, other.left), bottom, max(self.right, other.right))


@dataclass(frozen=True)
class Areas:
    """Ranges joined by commas, or one range on several sheets."""

    parts: tuple[Area, ...]


def cell_name(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{row}"


@lru_cache(maxsize=1024)
def find_area(sheet: str, address: str, shift: Position = (0, 0)) -> Area | None:
    """The area of A1, A1:C9, A:C or 1:9. Parts without a $ move by `shift`, wrapping at the sheet's edge."""
    rows, columns = [], []
    corners = address.split(":")
    for corner in corners:
        if not corner or not (match := _CORNER.fullmatch(corner)):
            return None
        fixed_column, letters, fixed_row, digits = match.groups()
        if letters:
            if (column := _column_number(letters)) > LAST_COLUMN:
                return None
            columns.append(column if fixed_column else (column + shift[1] - 1) % LAST_COLUMN + 1)
        if digits:
            if not 1 <= (row := int(digits)) <= LAST_ROW:
                return None
            rows.append(row if fixed_row else (row + shift[0] - 1) % LAST_ROW + 1)
    if not {len(rows), len(columns)} <= {0, len(corners)} or len(rows) + len(columns) < 2:
        return None
    rows, columns = rows or [1, LAST_ROW], columns or [1, LAST_COLUMN]
    return Area(sheet, min(rows), min(columns), max(rows), max(columns))


@lru_cache(maxsize=LAST_COLUMN)
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(letters.upper()[::-1]))


def read_area(sheet: str, address: str) -> Area:
    if area := find_area(sheet, address):
        return area
    raise InvalidInput(f"{address[:40]!r} is not the address of a cell or a range")
