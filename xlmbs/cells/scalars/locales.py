"""Text that is ambiguous by itself, such as 500.000 or 01/10/2053, is read as its neighbours are written."""

import re
from collections.abc import Iterable, Sequence

from xlmbs.cells.scalars.dates import YEAR_LAST
from xlmbs.cells.scalars.numbers import ONE_MARK, decimal_mark
from xlmbs.cells.values import Grid, transposed

DATE_ORDER = re.compile(
    r"(?:(dd[-/.]mm)|(mm[-/.]dd))[-/.](?:yy|åå){1,2}|(?:yyyy|åååå)[-/.]?mm[-/.]?dd", re.IGNORECASE
)
# Accounts write a negative amount in brackets, or with the minus after it. The mark tells it from a footnote or year.
_MARKED = r"([0-9]{1,20}(?:[.,][0-9]{3}){0,5}[.,][0-9]{1,20})"
_NEGATIVE = re.compile(rf"\({_MARKED}\)|{_MARKED}-")
_MAYBE = re.compile(rf"{ONE_MARK.pattern}|[0-9]{{1,2}}[-/.] ?[0-9]{{1,2}}[-/.] ?[0-9]{{4}}.{{0,28}}")


def settled(grid: Grid) -> Grid:
    """The range with such text rewritten where its column, or else the rest of the range, shows what is meant."""
    every_text = {cell for row in grid for cell in row if isinstance(cell, str)}
    if signed := {
        text: f"-{found[1] or found[2]}" for text in every_text if (found := _NEGATIVE.fullmatch(text))
    }:
        return settled(
            [[signed.get(cell, cell) if isinstance(cell, str) else cell for cell in row] for row in grid]
        )
    if not any(map(_MAYBE.fullmatch, every_text)):
        return grid
    lines = grid if len(grid) == 1 else transposed(grid)
    texts = [{cell for cell in line if isinstance(cell, str)} for line in lines]
    doubts = [list(filter(_MAYBE.fullmatch, each)) for each in texts]
    marks = [set(map(decimal_mark, each)) - {""} for each in texts]
    everywhere = set().union(*marks)
    orders = _orders(text for each in doubts for text in each)
    rewritten: Grid = []
    for line, held, doubtful, own in zip(lines, texts, doubts, marks, strict=True):
        plain = _numbers(doubtful, own, everywhere) | _dates(doubtful, held, orders)
        rewritten.append([plain.get(cell, cell) if isinstance(cell, str) else cell for cell in line])
    return rewritten if len(grid) == 1 else transposed(rewritten)


def _numbers(texts: Sequence[str], own_marks: set[str], all_marks: set[str]) -> dict[str, str]:
    """Other columns can show that a mark is for thousands, but not the reverse: 500.000 may be pasted beside 96.79."""
    plain = {}
    for text in filter(ONE_MARK.fullmatch, texts):
        mark = text[-4]
        if own_marks == {mark}:
            plain[text] = text + "0"
        elif (own_marks or all_marks) == {".", ","} - {mark}:
            plain[text] = text.replace(mark, "")
    return plain


def _orders(texts: Iterable[str]) -> set[tuple[str, bool]]:
    """Returns the separator of each date that has a day above 12, and whether that day comes first."""
    matches = filter(None, (YEAR_LAST.fullmatch(text.lower()) for text in texts))
    return {(match[2], part == 1) for match in matches for part in (1, 3) if int(match[part]) > 12}


def _dates(texts: Sequence[str], column: set[str], everywhere: set[tuple[str, bool]]) -> dict[str, str]:
    """Returns each date with its year first, if its order shows.

    A day above 12 in the column shows it; else a header such as "Date (dd/mm/yyyy)"; else the other columns' dates
    that have the same separator.
    """
    matches = {text: match for text in texts if (match := YEAR_LAST.fullmatch(text.lower()))}
    separators = {match[2] for match in matches.values()}
    headers = (DATE_ORDER.search(text[:200]) for text in column if matches)
    day_first = (
        {is_first for _, is_first in _orders(matches)}
        or {bool(found[1]) for found in headers if found and found.lastindex}
        or {is_first for separator, is_first in everywhere if separator in separators}
    )
    if len(day_first) != 1:
        return {}
    day, month = (1, 3) if day_first.pop() else (3, 1)
    return {
        text: f"{match[4]}-{match[month]:0>2}-{match[day]:0>2}{match['time'] or ''}"
        for text, match in matches.items()
    }
