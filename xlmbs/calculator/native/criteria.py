"""SUMIFS, COUNTIFS and their kin, which all test their cells through `_meeting`."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from xlmbs.calculator.areas import LAST_COLUMN, LAST_ROW, Area
from xlmbs.calculator.blocks import Block, raise_errors
from xlmbs.calculator.native.declaration import native
from xlmbs.calculator.native.lookups import equal_places
from xlmbs.calculator.native.totals import TOTALS_OF
from xlmbs.calculator.operators import COMPARISONS
from xlmbs.calculator.scalars import LOGICALS, Failed, demand, local_text, order
from xlmbs.calculator.typed_text import readings
from xlmbs.cells.scalars.dates import current_epoch
from xlmbs.cells.values import ERROR_CODES, Cell, CellError


def _meeting(block: Block, criterion: Cell) -> np.ndarray:
    """For each of the cells, whether it meets a criterion such as 5, ">3%", "<>" or "RD*"."""
    sign = ""
    wanted: Cell = 0.0 if criterion is None else criterion
    if isinstance(wanted, str):
        sign = re.findall("^(?:<>|[<>]?=?)", wanted)[0]
        wanted = _typed(block, wanted[len(sign) :], sign)
    meets, key = np.zeros(block.size, bool), order(wanted)
    if sign not in ("", "=", "<>"):
        if isinstance(wanted, float):
            return np.asarray(COMPARISONS[sign](block.floats, wanted))
        alike = block.kinds.get(key[0], []) if wanted != "" else []
        places = [at for at in alike if COMPARISONS[sign](block.keys[at], key)]
    elif wanted == "":
        places = equal_places(block, None) + (equal_places(block, "") if not sign else [])
    elif isinstance(wanted, float):
        meets = block.floats == wanted
        places = _texts_of(block, wanted) if sign != "<>" else []  # "5" is both equal and unequal to 5
    else:
        places = equal_places(block, wanted)
    meets[places] = True
    return ~meets if sign == "<>" else meets


def _typed(block: Block, text: str, sign: str) -> Cell:
    if text.upper() in ERROR_CODES:
        return CellError(text.upper())
    found = readings(text, current_epoch())
    if len(found) == 1:
        return LOGICALS.get(text.lower(), text) if found[0] is None else found[0]
    # A label such as "1-3" may be a date, but among other labels it finds itself under any settings.
    if sign not in ("", "=") or any((block.floats == number).any() for number in found if number is not None):
        raise local_text(text)
    return text


def _texts_of(block: Block, number: float) -> list[int]:
    if "numerals" not in block.notes:
        block.notes["numerals"] = numerals = defaultdict(list)
        for text, places in block.texts:
            for reading in readings(text, current_epoch()):
                numerals[reading].append((text, places))
    found = block.notes["numerals"].get(number, [])
    for text, _ in found:
        if len(readings(text, current_epoch())) > 1:
            raise local_text(text)
    return [at for _, places in found for at in places]


def _chosen(tests: tuple[Any, ...], *others: Block) -> tuple[np.ndarray, tuple[int, int]]:
    """Which of the cells in use meet all `tests`, pairs of a range and a criterion, and the shape of those."""
    blocks = [*tests[::2], *others]
    for block in blocks:
        if not isinstance(block.source, Area):
            raise_errors(block.cells if block.is_typed else [])
            raise Failed("#VALUE!", "Excel takes only ranges here, and no arrays")
    demand(len({block.shape for block in blocks}) == 1, "#VALUE!", "the ranges differ in size")
    height, width = (max(block.extent[axis] for block in blocks) for axis in (0, 1))
    pairs = zip(tests[::2], tests[1::2], strict=True)
    meets = [_meeting(block.part(0, 0, height, width), criterion) for block, criterion in pairs]
    return np.logical_and.reduce(meets), (height, width)


def _count(*tests: Any) -> int:
    meets, _ = _chosen(tests)
    return int(meets.sum() + meets[-1] * (tests[0].size - len(meets)))


def _total(of: Callable[[list[float]], Cell], values: Block, *tests: Any) -> Cell:
    meets, shape = _chosen(tests, values)
    chosen = list(map(values.part(0, 0, *shape).cells.__getitem__, np.flatnonzero(meets).tolist()))
    numbers = [cell for cell in chosen if isinstance(cell, float)]
    raise_errors(chosen if len(numbers) < len(chosen) else [])
    return of(numbers)


def _total_if(
    of: Callable[[list[float]], Cell], tested: Block, criterion: Cell, values: Block | None
) -> Cell:
    """Excel takes only the corner of the range to add up, and gives it the shape of the range it tests."""
    if values and isinstance(area := values.source, Area):
        shape = min(tested.height, LAST_ROW + 1 - area.top), min(tested.width, LAST_COLUMN + 1 - area.left)
        tested, values = tested.part(0, 0, *shape), values.part(0, 0, *shape)
    return _total(of, values or tested, tested, criterion)


CRITERIA = {
    "COUNTIF": native("r e", _count),
    "COUNTIFS": native("| r e", _count),
    "COUNTBLANK": native("r", lambda block: _count(block, "")),
    **{f"{name}IF": native("r e r?", partial(_total_if, TOTALS_OF[name])) for name in ("SUM", "AVERAGE")},
    **{
        f"{name}IFS": native("r | r e", partial(_total, TOTALS_OF[name]))
        for name in ("SUM", "AVERAGE", "MIN", "MAX")
    },
}
