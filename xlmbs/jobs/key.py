"""What makes two calls of a job the same call, on any PC.

Text, layout, the date system, the function, its method's version and the stamps of any files make a
digest. Numbers need only
be close, since a curve built on another PC differs in its last bits, and rounding them would part two
such numbers whenever they straddle a rounding boundary. So the numbers are summed with fixed
pseudo-random weights, and the sums are compared with a tolerance. A handle counts by its content, not by
its text, which depends on the PC's zlib.

The key is stored in workbooks: a change here needs a new `cache.FORMAT`.
"""

import dataclasses
import hashlib
import json
import math
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from xlmbs.cells import codec
from xlmbs.cells.handles import is_handle, unpack
from xlmbs.cells.registry import Function
from xlmbs.cells.scalars.dates import EXCEL_EPOCH, current_epoch, serial
from xlmbs.cells.values import Cell, CellError, Grid
from xlmbs.core.errors import Refusal

SUMS = 3
# A number enters as asinh(x / FLOOR), so the tolerance is relative above FLOOR and absolute below it.
FLOOR = 1e-3
TOLERANCE = 1e-9


@dataclasses.dataclass(frozen=True)
class Key:
    function: str
    digest: str
    sums: tuple[float, ...]

    @classmethod
    def of(cls, function: Function, args: Sequence[Grid]) -> "Key":
        given = list(args)
        while given and all(cell is None for row in given[-1] for cell in row):
            given.pop()  # so that a later release may add an optional argument
        numbers: list[float] = []
        layout = _without_numbers(
            [[[_content(cell) for cell in row] for row in grid] for grid in given], numbers
        )
        date_system = [] if current_epoch() == EXCEL_EPOCH else [current_epoch().isoformat()]
        files = function.stamps(*given) if function.stamps and given else []
        text = json.dumps([function.name, function.method, layout, *date_system, *files])
        return cls(function.name, hashlib.sha256(text.encode()).hexdigest()[:32], _sums(numbers))

    @classmethod
    def parse(cls, text: str) -> "Key":
        """Raises ValueError unless `text` is the `str` of a key."""
        function, digest, *sums = text.split(" ")
        if len(sums) != SUMS:
            raise ValueError("not a key")
        return cls(function, digest, tuple(map(float, sums)))

    def __str__(self) -> str:
        return " ".join([self.function, self.digest, *map(repr, self.sums)])

    def matches(self, other: "Key") -> bool:
        return self.digest == other.digest and all(
            abs(mine - theirs) <= TOLERANCE for mine, theirs in zip(self.sums, other.sums, strict=True)
        )


def _content(cell: Cell) -> Any:
    if isinstance(cell, date):
        return serial(cell)
    if isinstance(cell, CellError):
        return {"error": cell.code}
    if isinstance(cell, str) and is_handle(cell):
        try:
            return _without_defaults(unpack(cell).value)
        except Refusal:
            return cell
    return cell


def _without_defaults(value: Any) -> Any:
    """An object as plain data. A field that a later release adds has a default, and must not change the key."""
    if isinstance(value, tuple):
        return [_without_defaults(item) for item in value]
    data = codec.encode(value)
    if dataclasses.is_dataclass(value):
        for field, item in codec.stored_fields(value):
            if field.default is not dataclasses.MISSING and data[field.name] == codec.encode(field.default):
                del data[field.name]
            else:
                data[field.name] = _without_defaults(item)
    return data


def _without_numbers(data: Any, numbers: list[float]) -> Any:
    """`data` with its floats moved to `numbers`. Large ones stay, as a seed differs by one in a billion."""
    if isinstance(data, list):
        return [_without_numbers(item, numbers) for item in data]
    if isinstance(data, dict):
        return {name: _without_numbers(data[name], numbers) for name in sorted(data)}
    if isinstance(data, float) and not (abs(data) >= 1e8 and data.is_integer()):
        numbers.append(data)
        return []
    return data


def _sums(numbers: list[float]) -> tuple[float, ...]:
    noise = hashlib.shake_128(b"xlmbs job key").digest(4 * SUMS * len(numbers))
    spread = np.frombuffer(noise, "<i4").reshape(-1, SUMS).T / 2**31
    weights = spread + np.copysign(1, spread)  # 1 to 2 in size, so that no number goes unnoticed
    scaled = np.arcsinh(np.array(numbers) / FLOOR)
    return tuple(math.fsum(row * scaled) for row in weights)
