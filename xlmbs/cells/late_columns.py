"""Telling our column from a user's own column under the same header.

A release that reads a new column takes a name that users may already have for something else. So give `find_table`
a `Late` for every column that you add to a table that has been released.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from difflib import SequenceMatcher

from xlmbs.cells.scalars.numbers import number
from xlmbs.cells.scalars.words import currency
from xlmbs.cells.values import Cell, CellError
from xlmbs.core.errors import Refusal

YES_OR_NO = "yes no true false ja nej sand falsk"

_LIKENESS = 0.66  # This still takes a word of three letters with two of them swapped.
_SENTENCE = 4  # A text with this many words is a remark, even if it has a number in it.


@dataclass(frozen=True)
class Late:
    """What a column of ours holds: whatever `read` takes, `words` on its subject, and perhaps numbers or dates."""

    read: Callable[[Cell], object] = number
    words: str = ""
    numbers: bool = True

    def is_users_own(self, cells: Iterable[Cell]) -> bool:
        """Returns whether the column is filled, and no cell in it could be one of our values, even mistyped."""
        filled = [cell for cell in cells if cell is not None]
        return bool(filled) and not any(map(self._could_be_ours, filled))

    def _could_be_ours(self, cell: Cell) -> bool:
        if isinstance(cell, CellError) or (self.numbers and type(cell) is float):
            return True
        with suppress(Refusal):
            self.read(cell)
            return True
        if not isinstance(cell, str | bool):
            return self.numbers or (isinstance(cell, float) and abs(cell) <= 2)  # It may be meant as a flag.
        text = str(cell)[:200].lower()
        words = re.findall(r"[^\W\d_]{2,}", text)
        if any(_is_like(word, ours) for word in words for ours in self.words.split()):
            return True
        if not self.numbers:
            return len(text) <= 2  # It may be an abbreviation.
        has_number = re.search(r"\d", re.sub(r"\b[qkh][1-4]\b", "", text))  # Q3 is a quarter, not a number.
        return bool(has_number) and len(words) < _SENTENCE


def _is_like(word: str, ours: str) -> bool:
    is_as_long = abs(len(word) - len(ours)) <= 1 + len(word) // 4
    return is_as_long and SequenceMatcher(None, word, ours).ratio() >= _LIKENESS


LATE_CURRENCY = Late(currency, "kroner krone kronor euro dollar pound franc dkk", numbers=False)
