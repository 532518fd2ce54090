"""The `options` argument: text such as "price=dirty; paths=8192", or a range of keys and values."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, Self, TypeVar, get_args, get_origin, get_type_hints

from xlmbs.cells.readers import Reader, Whole, one, reader_of, without_none
from xlmbs.cells.scalars.words import key
from xlmbs.cells.values import Cell, Grid, is_blank_row, to_cell, unexpected
from xlmbs.core.errors import located, require, unknown

Value = TypeVar("Value")

_SEPARATOR = re.compile(r"[;\n]|,(?=\s*[^\W\d][\w ]*=)")  # a comma only before the next key


def option(default: Value, help: str) -> Value:
    """Declare a field of an `Options` dataclass."""
    return dataclasses.field(default=default, metadata={"help": help})


@dataclass(frozen=True)
class Option:
    name: str
    help: str
    choices: tuple[str, ...]
    reader: Reader
    hint: Any  # the type that it is read into

    @property
    def explanation(self) -> str:
        return f"({', '.join(self.choices)}) {self.help}" if self.choices else self.help

    def read(self, grid: Grid) -> Any:
        reader = self.reader if isinstance(self.reader, Whole) else one(self.reader.read)
        return reader.read(grid)

    def read_cell(self, cell: Cell) -> Any:
        return self.read([[cell]])


@dataclass(frozen=True)
class Options:
    """The base of each function's options: a frozen dataclass whose fields are made by `option`."""

    @classmethod
    def described(cls) -> Mapping[str, Option]:
        return _described(cls)  # type: ignore[arg-type]  # mypy takes the class for unhashable

    @classmethod
    def read(cls, grid: Grid) -> Self:
        known = cls.described()
        values: dict[str, Any] = {}
        for written, cells in entries(grid):
            name = key(written)
            if name not in known:
                raise unknown("option", written, known)
            require(name not in values, f"the option {name} is given twice")
            while cells and cells[-1] is None:
                cells.pop()
            if cells:
                with located(name):
                    values[name] = known[name].read([cells])
        return cls(**values)


@cache
def _described(cls: type[Options]) -> dict[str, Option]:
    hints = get_type_hints(cls, include_extras=True)
    bare = get_type_hints(cls)
    described = {}
    for field in dataclasses.fields(cls):
        hint = without_none(hints[field.name])
        choices = get_args(hint) if get_origin(hint) is Literal else ()
        described[field.name] = Option(
            field.name, field.metadata["help"], choices, reader_of(hint), bare[field.name]
        )
    return described


def entries(grid: Grid) -> Iterator[tuple[str, list[Cell]]]:
    """Each key with its value: the cell after the = sign, or the rest of the row."""
    for row in grid:
        if is_blank_row(row):
            continue
        first, *rest = row[next(at for at, cell in enumerate(row) if cell is not None) :]
        if isinstance(first, str) and "=" not in first and rest:
            if not (key(first) in ("option", "key") and isinstance(rest[0], str) and key(rest[0]) == "value"):
                yield first, rest
            continue
        for cell in (first, *rest):
            if cell is None:
                continue
            for part in filter(str.strip, _SEPARATOR.split(cell)) if isinstance(cell, str) else [cell]:
                if not isinstance(part, str) or "=" not in part:
                    raise unexpected(to_cell(part), "key=value, or a range with keys in its first column")
                name, _, value = part.partition("=")
                yield name.strip(), [to_cell(value)]
