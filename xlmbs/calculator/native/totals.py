"""The functions that sum up ranges. Which cells count is settled here; formualizer does the statistics."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial, reduce
from itertools import chain
from operator import xor
from typing import Any

from xlmbs.calculator.blocks import Block, raise_errors
from xlmbs.calculator.grids import broadcast, head
from xlmbs.calculator.native.corrections import corrected
from xlmbs.calculator.native.declaration import native
from xlmbs.calculator.operators import cancelled
from xlmbs.calculator.scalars import LOGICALS, Failed, as_logical, as_number, as_text, demand, shown
from xlmbs.cells.values import Cell, CellError, Grid


def numbers_in(blocks: Sequence[Block]) -> list[float]:
    """Text and logicals count as numbers where they are typed as arguments, and not in ranges or arrays."""
    lists = [[as_number(b.at(0, 0))] if b.is_typed else b.numbers for b in blocks]
    return lists[0] if len(lists) == 1 else list(chain(*lists))


def _of_numbers(name: str, *blocks: Block) -> Cell:
    notes = blocks[0].notes if len(blocks) == 1 else {}  # each row of a table may ask for its column's total
    if name not in notes:
        notes[name] = TOTALS_OF[name](numbers_in(blocks))
    return notes[name]


def _of_values(name: str, *blocks: Block) -> Cell:
    """Text in a range counts as 0, and logicals as 0 or 1."""
    cells = [0.0 if isinstance(c, str) and not b.is_typed else c for b in blocks for c in b.filled]
    return TOTALS_OF[name](list(map(as_number, cells)))


def _statistic(name: str, code: str, numbers: list[float]) -> Any:
    demand(numbers, code, "there are no numbers")
    return corrected(name, numbers)


def _count(*blocks: Block) -> int:
    count = 0
    for block in blocks:
        if block.is_typed:
            with suppress(Failed):
                count += len(numbers_in([block]))
        else:
            if "COUNT" not in block.notes:
                block.notes["COUNT"] = sum(isinstance(cell, float) for cell in block.filled)
            count += block.notes["COUNT"]
    return count


def _of_logicals(combine: Callable[[list[bool]], bool], *blocks: Block) -> bool:
    cells = [
        cell
        for block in blocks
        for cell in (block.cells if block.is_typed else block.filled)
        if not isinstance(cell, str) or (block.is_typed and cell.lower() in LOGICALS)
    ]
    demand(cells, "#VALUE!", "there are no logicals")
    return combine(list(map(as_logical, cells)))


def _product(*cells: Cell) -> Cell:
    product = 1.0
    for cell in cells:
        if isinstance(cell, CellError):
            return cell
        product *= cell if isinstance(cell, float) else 0.0
    return product


def _sumproduct(*blocks: Block) -> float:
    for block in blocks:
        raise_errors(block.filled if block.is_typed else [])
    demand(len({block.shape for block in blocks}) == 1, "#VALUE!", "the arrays differ in size")
    products = broadcast(_product, [block.grid for block in blocks])
    rows = head(products)
    total = sum(Block(rows, blocks[0].book).numbers)
    return total + (len(products) - len(rows)) * sum(Block(rows[-1:], blocks[0].book).numbers)


def _paired(name: str, *args: Any) -> Any:
    """The last two arguments are ranges, of which only the pairs of numbers count."""
    first, second = args[-2:]
    raise_errors(first.filled + second.filled)
    demand(first.size == second.size, "#N/A", "the ranges differ in size")
    if first.shape == second.shape:
        shape = [max(first.extent[axis], second.extent[axis]) for axis in (0, 1)]
        if not all(
            isinstance(block.at(first.height - 1, first.width - 1), float) for block in (first, second)
        ):
            first, second = first.part(0, 0, *shape), second.part(0, 0, *shape)
    pairs = [
        pair
        for pair in zip(first.cells, second.cells, strict=True)
        if all(isinstance(c, float) for c in pair)
    ]
    demand(pairs, "#DIV/0!", "there are no pairs of numbers")
    return corrected(name, *args[:-2], *map(list, zip(*pairs, strict=True)))


def _nth(from_top: bool, block: Block, place: float) -> float:
    numbers = numbers_in([block]) if block.is_typed else block.ascending
    demand(1 <= place <= len(numbers), "#NUM!", f"there are only {len(numbers)} numbers")
    return numbers[int(len(numbers) - place) if from_top else int(place) - 1]


def _rank(shares_ties: bool, number: float, block: Block, ascending: bool) -> float:
    below, up_to = bisect_left(block.ascending, number), bisect_right(block.ascending, number)
    demand(below < up_to, "#N/A", f"{shown(number):g} is not among the numbers")
    return (below if ascending else len(block.ascending) - up_to) + 1 + shares_ties * (up_to - below - 1) / 2


def _frequency(data: Block, bins: Block) -> Grid:
    edges = bins.numbers or [0.0]
    places = sorted(range(len(edges)), key=edges.__getitem__)
    counts, ordered = [0.0] * (len(edges) + 1), sorted(edges)
    for number in data.numbers:
        at = bisect_left(ordered, number)
        counts[places[at] if at < len(edges) else at] += 1
    return [[count] for count in counts]


def _of_range(name: str, block: Block, *args: Any) -> Any:
    numbers = numbers_in([block])
    demand(numbers, "#NUM!", "there are no numbers")
    return corrected(name, numbers, *args)


def _joined(separators: Block, skips_empty: bool, *blocks: Block) -> str:
    texts = [as_text(cell) for block in blocks for cell in (block.filled if skips_empty else block.cells)]
    texts = [text for text in texts if text or not skips_empty]
    between = list(map(as_text, separators.cells))
    return "".join(between[(at - 1) % len(between)] * (at > 0) + text for at, text in enumerate(texts))


TOTALS_OF: dict[str, Callable[[list[float]], Cell]] = {
    "SUM": lambda numbers: cancelled(sum(numbers, 0.0), numbers[-1] if numbers else 0.0),
    "AVERAGE": lambda numbers: sum(numbers) / len(numbers),
    "MIN": partial(min, default=0.0),
    "MAX": partial(max, default=0.0),
    "PRODUCT": lambda numbers: math.prod(numbers) if numbers else 0.0,
    "SUMSQ": lambda numbers: sum((number * number for number in numbers), 0.0),
    **{
        name: partial(_statistic, name, code)
        for code, names in {
            "#DIV/0!": "KURT SKEW STDEV STDEV.P STDEV.S STDEVP VAR VAR.P VAR.S VARP",
            "#NUM!": "AVEDEV DEVSQ GEOMEAN MEDIAN",
            "#N/A": "MODE MODE.SNGL",
        }.items()
        for name in names.split()
    },
}

_PAIRED = "CORREL COVAR COVARIANCE.P COVARIANCE.S INTERCEPT PEARSON RSQ SLOPE STEYX SUMX2MY2 SUMX2PY2 SUMXMY2"
_QUANTILES = "PERCENTILE PERCENTILE.EXC PERCENTILE.INC QUARTILE QUARTILE.EXC QUARTILE.INC TRIMMEAN"

TOTALS = {
    **{name: native("| s", partial(_of_numbers, name)) for name in TOTALS_OF},
    **{f"{name}A": native("| s", partial(_of_values, name)) for name in ("AVERAGE", "MIN", "MAX")},
    **{name: native("a a", partial(_paired, name)) for name in _PAIRED.split()},
    **{name: native("n a a", partial(_paired, name)) for name in ("FORECAST", "FORECAST.LINEAR")},
    **{name: native("r n", partial(_of_range, name)) for name in _QUANTILES.split()},
    **{
        f"PERCENTRANK{end}": native("r n i=3", partial(_of_range, f"PERCENTRANK{end}"))
        for end in ("", ".INC")
    },
    **{
        name: native("n r b=0", partial(_rank, name == "RANK.AVG"))
        for name in ("RANK", "RANK.EQ", "RANK.AVG")
    },
    "LARGE": native("r n", partial(_nth, True)),
    "SMALL": native("r n", partial(_nth, False)),
    "FREQUENCY": native("a a", _frequency),
    "COUNT": native("| s", _count),
    "COUNTA": native("| s", lambda *blocks: sum(block.is_typed or len(block.filled) for block in blocks)),
    "SUMPRODUCT": native("| a", _sumproduct),
    "AND": native("| s", partial(_of_logicals, all)),
    "OR": native("| s", partial(_of_logicals, any)),
    "XOR": native("| s", partial(_of_logicals, partial(reduce, xor))),
    "CONCAT": native(
        "| s", lambda *blocks: "".join(as_text(cell) for block in blocks for cell in block.filled)
    ),
    "TEXTJOIN": native("r b?1 | s", _joined),
}
