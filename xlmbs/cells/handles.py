"""Handles: a curve, model or bond as one self-contained text.

    <label> |xlmbs1:<base64 of zlib of JSON>:<CRC-32 of all before it>

The JSON holds the object and any notes on how it was made, such as a calibration's errors.
"""

import base64
import json
import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from xlmbs.cells import codec
from xlmbs.cells.values import MAX_TEXT, Cell, unexpected
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.memory import KeyedByFields, remembered

Value = TypeVar("Value")
Rows = Sequence[Sequence[Any]]

VERSION = 1
MAX_UNPACKED = 4_000_000  # bytes

_MARK = " |xlmbs"
_FORM = re.compile(r"([0-9]{1,4}):([A-Za-z0-9_-]+={0,2}):([0-9a-f]{8})")
_DAMAGED = "the handle is damaged: {}. Recalculate the cell that made it"


@dataclass(frozen=True)
class Handle(KeyedByFields):
    """An object with named tables of notes, which hold numbers and text only."""

    value: Any
    notes: Mapping[str, Rows] = field(default_factory=dict)


@dataclass(frozen=True)
class Kind:
    noun: str
    label: Callable[[Any], str]
    parts: Callable[[Any], Mapping[str, Rows]]


KINDS: dict[type, Kind] = {}


def handle_kind(
    cls: type[Value], noun: str, label: Callable[[Value], str], parts: Callable[[Value], Mapping[str, Rows]]
) -> None:
    """Let functions return a storable class as a handle. `parts` gives the tables of XLMBS_SHOW."""
    KINDS[cls] = Kind(noun, label, parts)


def stacked(tables: Mapping[str, Rows]) -> Rows:
    """Each under its name in brackets, with a blank row between."""
    found: list[Sequence[Any]] = []
    for name, rows in tables.items():
        found += [[], [f"[{name}]"], *rows]
    return found[1:]


def is_handle(cell: Cell) -> bool:
    return isinstance(cell, str) and _MARK in cell


def label_of(text: str) -> str:
    return text.rpartition(_MARK)[0]


def parts_of(handle: Handle) -> dict[str, Rows]:
    return {**KINDS[type(handle.value)].parts(handle.value), **handle.notes}


def pack(handle: Handle) -> str:
    notes = {name: codec.encode(rows) for name, rows in handle.notes.items()}
    content = {"value": codec.encode(handle.value), "notes": notes}
    data = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
    label = " ".join(KINDS[type(handle.value)].label(handle.value).split())[:80]
    if any(row[0] != "none" for row in handle.notes.get("warnings", ())):
        label += ", SEE ITS WARNINGS"
    body = f"{label}{_MARK}{VERSION}:{base64.urlsafe_b64encode(zlib.compress(data)).decode()}"
    text = f"{body}:{_checksum(body)}"
    require(
        len(text) <= MAX_TEXT and len(data) <= MAX_UNPACKED,
        f"the handle would need {len(text):,} characters and a cell holds {MAX_TEXT:,}; use fewer inputs",
    )
    return text


@remembered(512)
def unpack(text: str) -> Handle:
    require(len(text) <= MAX_TEXT, _DAMAGED.format("it is longer than a cell"))
    form = _FORM.fullmatch(text.rpartition(_MARK)[2])
    if not form:
        raise InvalidInput(_DAMAGED.format("it is cut short or has been edited"))
    require(_checksum(text[:-9]) == form[3], _DAMAGED.format("its checksum does not match"))
    try:
        if int(form[1]) > VERSION:
            raise codec.Unknown(form[1])
        inflater = zlib.decompressobj()
        content = json.loads(inflater.decompress(base64.urlsafe_b64decode(form[2]), MAX_UNPACKED))
        value = codec.decode(content["value"])
        hint = tuple[tuple[float | str | None, ...], ...]
        notes = {name: codec.decode(rows, hint) for name, rows in content["notes"].items()}
        if type(value) not in KINDS:
            raise codec.Malformed("not a handle's kind")
    except codec.Unknown:
        raise InvalidInput("the handle was made by a later release of xlmbs; upgrade to read it") from None
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
        RecursionError,
        zlib.error,
    ) as error:
        raise InvalidInput(_DAMAGED.format(f"its content cannot be read ({error})")) from error
    return Handle(value, notes)


def _checksum(body: str) -> str:
    return f"{zlib.crc32(body.encode(errors='replace')):08x}"


def read_handle(cell: Cell, wanted: str = "a handle") -> Handle:
    if isinstance(cell, str) and _MARK in cell:
        return unpack(cell)
    raise unexpected(cell, wanted)


def handle_of(cls: Any, wanted: str) -> Callable[[Cell], Any]:
    """A reader of handles that hold a `cls`, which may be a runtime-checkable protocol."""
    fits: dict[type, bool] = {}  # checking a protocol takes longer than a small function

    def read(cell: Cell) -> Any:
        value = read_handle(cell, wanted).value
        if type(value) not in fits:
            fits[type(value)] = isinstance(value, cls)
        if not fits[type(value)]:
            raise InvalidInput(f"found the handle of {KINDS[type(value)].noun}, but need {wanted}")
        return value

    return read
