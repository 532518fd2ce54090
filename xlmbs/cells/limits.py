"""How many rows an argument may have. A range that is far too long is refused before its cells are read."""

import math
from collections.abc import Mapping
from typing import Any

from xlmbs.cells.values import MAX_CELLS
from xlmbs.core.errors import require

MAX_BONDS = 50_000
MAX_SCENARIOS = 2000
MAX_SWAPS = 5000
MAX_HISTORY = 200_000

_QUICKLY_READ = 10_000  # Up to this many rows are left to the argument's own reader, which counts exactly.
_TITLES = 100  # These rows allow for titles, a header and notes.

# By the name of an argument, or by a category of functions and that name.
_LIMITS = {
    **dict.fromkeys(
        ["bonds", "holdings", "benchmark"], (MAX_BONDS, f"a call takes at most {MAX_BONDS:,} bonds")
    ),
    **dict.fromkeys(
        ["quotes", "swaptions"], (0, "a curve takes at most 500 quotes, and a calibration 1,000")
    ),
    "scenarios": (MAX_SCENARIOS, f"need 1 to {MAX_SCENARIOS:,} scenarios"),
    "buckets": (0, "there may be at most 100 buckets"),
    "swaps": (MAX_SWAPS, f"a netting set may have at most {MAX_SWAPS:,} swaps"),
    "Prepayment history": (MAX_HISTORY, f"it may have at most {MAX_HISTORY:,} rows"),
}


def require_within_limit(value: Any, argument: str, category: str = "") -> None:
    """Refuses a list, array or table that has too many filled rows for the argument, or too many cells for any."""
    if isinstance(value, Mapping):
        value = next(iter(value.values()), None)
    if isinstance(value, list | tuple) and len(value) == 1 and isinstance(value[0], list | tuple):
        value = value[0]
    shape = getattr(value, "shape", ())
    is_list = isinstance(value, list | tuple) or (shape and getattr(value, "dtype", None) == "O")
    require(is_list or math.prod(shape) <= MAX_CELLS, f"it has more than {MAX_CELLS:,} cells")
    limit = _LIMITS.get(argument) or _LIMITS.get(f"{category} {argument}")
    if limit and (is_list or shape):
        most = max(limit[0] + _TITLES, _QUICKLY_READ)
        if len(value) > most:  # A reference to whole columns is long, but nearly all blank.
            require(is_list and sum(map(_is_filled, value[: 2 * most])) <= most, limit[1])


def _is_filled(row: Any) -> bool:
    cells = row if isinstance(row, list | tuple) or getattr(row, "shape", None) else (row,)
    return any(cell.strip(',;|\t\r" ') if isinstance(cell, str) else cell is not None for cell in cells)
