"""The lookup functions, which all find their place through `_exact` and `_bisected`."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import lru_cache

from xlmbs.calculator.areas import Area
from xlmbs.calculator.blocks import Block
from xlmbs.calculator.native.declaration import native
from xlmbs.calculator.scalars import Failed, Unsupported, demand, order
from xlmbs.cells.values import Cell, CellError, Grid, quoted


@lru_cache(maxsize=256)
def wildcards(pattern: str, to_the_end: bool = True) -> Callable[..., re.Match[str] | None]:
    """Matches where a text starts as `pattern`, in any case: * is any text, ? any letter, and ~ escapes them."""
    runs = [""]
    for token in re.findall(r"~.|[^~]", pattern, re.DOTALL):
        if token == "*":
            runs.append("")
        else:
            runs[-1] += "." if token == "?" else re.escape(token[-1])
    runs[-1] += r"\Z" * to_the_end
    # Each run takes its first place for good, or many stars would take exponential time.
    return re.compile(runs[0] + "".join(f"(?>.*?{run})" for run in runs[1:]), re.IGNORECASE | re.DOTALL).match


def equal_places(line: Block, wanted: Cell, is_pattern: bool = True) -> list[int]:
    if is_pattern and isinstance(wanted, str) and re.search("[*?~]", wanted):
        return sorted(at for text, places in line.texts if wildcards(wanted)(text) for at in places)
    return line.places.get(order(wanted), [])


def _exact(line: Block, wanted: Cell) -> int | None:
    return next(iter(equal_places(line.used, 0.0 if wanted is None else wanted)), None)


def _bisected(line: Block, wanted: Cell) -> int | None:
    """The last place not above `wanted`. Step for step as Excel searches, since sheets lean on that in unsorted
    cells: those of another kind are stepped over, and a hit moves on to the last of its equals."""
    key = order(0.0 if wanted is None else wanted)
    keys, alike = line.used.keys, line.used.kinds.get(key[0], [])
    low, high, found = 0, len(keys) - 1, None
    while low <= high:
        middle = (low + high) // 2
        at = alike[step] if (step := bisect_left(alike, middle)) < len(alike) else high + 1
        if at > high or keys[at] > key:
            high = middle - 1
            continue
        found, low = at, at + 1
        if keys[at] == key:
            while (step := step + 1) < len(alike) and keys[alike[step]] == key:
                found = alike[step]
            break
    return _with_tail(line, found)


def _with_tail(line: Block, at: int | None) -> int | None:
    """The last cell in use stands for all that repeat it."""
    return line.size - 1 if at == line.used.size - 1 else at


def _descending(line: Block, wanted: Cell) -> int | None:
    key, found = order(wanted), None
    for at in line.used.kinds.get(key[0], []) if wanted is not None else []:
        if line.used.keys[at] <= key:
            return at if line.used.keys[at] == key else found
        found = at
    return found


def _found(at: int | None, wanted: Cell) -> int:
    if at is None:
        raise Failed("#N/A", f"{quoted(wanted)} is not found")
    return at


def _unless_error(block: Block) -> Block:
    if block.is_typed and isinstance(cell := block.at(0, 0), CellError):
        raise Failed(cell)
    return block


def _match(wanted: Cell, line: Block, kind: float) -> int:
    demand(1 in _unless_error(line).shape, "#N/A", "it needs one row or one column")
    search = _exact if kind == 0 else _bisected if kind > 0 else _descending
    return _found(search(line, wanted), wanted) + 1


def _in_table(down: bool, wanted: Cell, table: Block, number: int, is_sorted: bool) -> Cell:
    line = _unless_error(table).part(0, 0, *((table.height, 1) if down else (1, table.width)))
    demand(not table.is_typed or not isinstance(table.at(0, 0), str), "#VALUE!", "the table is a text")
    at = _found((_bisected if is_sorted else _exact)(line, wanted), wanted)
    demand(
        1 <= number <= table.shape[down],
        "#REF!" if number > 0 else "#VALUE!",
        f"the table has no line {number}",
    )
    return table.at(at, number - 1) if down else table.at(number - 1, at)


def _lookup(wanted: Cell, table: Block, results: Block | None) -> Cell:
    down = _unless_error(table).height >= table.width
    if results is None:
        return _in_table(down, wanted, table, table.shape[down], True)
    at = _found(
        _bisected(table.part(0, 0, *((table.height, 1) if down else (1, table.width))), wanted), wanted
    )
    is_long = at < results.size or isinstance(results.source, Area)  # a range is read on beyond its end
    demand(1 in results.shape and is_long, "#N/A", "the results are not one row or column of that length")
    return results.part(*((at, 0) if results.height > 1 else (0, at)), 1, 1).at(0, 0)


def _place(wanted: Cell, line: Block, mode: int, direction: int) -> int | None:
    """`mode` is -1 or 1 for the next smaller or larger, and 2 for wildcards. `direction` is 2 or -2 to bisect."""
    demand(1 in _unless_error(line).shape, "#VALUE!", "it needs one row or one column")
    if mode == 3:
        raise Unsupported("it looks for a regular expression")
    is_known = mode in (-1, 0, 1, 2) and abs(direction) in ((1,) if mode == 2 else (1, 2))
    demand(is_known, "#VALUE!", "there is no such mode")
    used, key = line.used, order(wanted)
    if abs(direction) == 2:
        keys = used.keys if direction > 0 else used.keys[::-1]
        at = bisect_left(keys, key)
        if at == len(keys) or keys[at] != key:
            at = at - (mode < 0) if mode else -1
        return None if not 0 <= at < len(keys) else at if direction > 0 else len(keys) - 1 - at
    places = equal_places(used, wanted, mode == 2)
    if not places and abs(mode) == 1:
        if "ordered" not in used.notes:
            used.notes["ordered"] = sorted(key for key in used.places if key[0] != 3)
        ordered = used.notes["ordered"]
        at = bisect_right(ordered, key) - (mode < 0)
        places = used.places[ordered[at]] if 0 <= at < len(ordered) else []
    return None if not places else places[0] if direction > 0 else _with_tail(line, places[-1])


def _xlookup(
    wanted: Cell, line: Block, results: Block, otherwise: Block | None, mode: int, direction: int
) -> Area | Grid:
    down = line.height > 1 or (line.size == 1 and results.height == 1)
    at = _place(wanted, line, mode, direction)
    demand(_unless_error(results).shape[not down] == line.size, "#VALUE!", "the two ranges differ in length")
    if at is None and otherwise:
        return otherwise.source
    at = _found(at, wanted)
    return (results.part(at, 0, 1, results.width) if down else results.part(0, at, results.height, 1)).source


LOOKUPS = {
    "MATCH": native("v r n=1", _match),
    "VLOOKUP": native("v r i b=1", lambda *args: _in_table(True, *args)),
    "HLOOKUP": native("v r i b=1", lambda *args: _in_table(False, *args)),
    "LOOKUP": native("v a a?", _lookup),
    "XMATCH": native("v a i?0 i?1", lambda wanted, *args: _found(_place(wanted, *args), wanted) + 1),
    "XLOOKUP": native("v a a r? i?0 i?1", _xlookup),
}
