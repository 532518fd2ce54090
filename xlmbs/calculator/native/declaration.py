"""How one of Excel's functions takes its arguments. Every argument is coerced here, and nowhere else.

A signature has a letter for each parameter:

    n  a number          i  a whole number     t  a text      b  a logical
    v  any value         e  any value, errors too
    m, d  as n and i in the functions of the old Analysis ToolPak, which take no logical and no range
    r  a range or array  a  the same, and calculated as an array even in a plain formula
    s  as r, or several ranges, each of which becomes an argument

Given an array for a single value, a function is applied to each element. `n=1` may be left out, and a skipped
argument is then blank; `n?1` or `n?` may be left out or skipped. The parameters after `|` repeat.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from xlmbs.calculator.areas import Area
from xlmbs.calculator.blocks import Block
from xlmbs.calculator.operators import bounded
from xlmbs.calculator.scalars import (
    Dated,
    Failed,
    as_logical,
    as_number,
    as_text,
    as_value,
    demand,
    shown,
)
from xlmbs.calculator.syntax import SKIPPED, Node
from xlmbs.cells.values import Cell, CellError, Grid
from xlmbs.core.errors import InvalidInput


def as_whole(cell: Cell) -> int:
    return int(shown(as_number(cell)))


def _no_logical(cell: Cell) -> Cell:
    demand(not isinstance(cell, bool), "#VALUE!", "a logical is given for a number")
    return cell


_READERS: dict[str, Callable[[Cell], Any]] = {
    "n": as_number, "i": as_whole, "t": as_text, "b": as_logical, "v": as_value, "e": lambda cell: cell,
    "m": lambda cell: as_number(_no_logical(cell)), "d": lambda cell: as_whole(_no_logical(cell)),
}  # fmt: skip


class Parameter:
    def __init__(self, written: str) -> None:
        self.kind, self.mark, default = written[0], written[1:2], written[2:]
        self.read = _READERS.get(self.kind)
        self.default = self.read(float(default)) if default and self.read else None

    def checked(self, blocks: list[Block]) -> list[Block]:
        demand(
            self.kind == "s" or len(blocks) == 1, "#VALUE!", "several ranges are given where one is wanted"
        )
        return blocks


@dataclass(frozen=True)
class Native:
    compute: Callable[..., Any]
    fixed: list[Parameter]
    repeated: list[Parameter]
    gives_date: bool

    def bind(self, name: str, args: Sequence[Node]) -> Iterator[tuple[Parameter, Node | None]]:
        """Each parameter with its argument, or with None where its default applies."""
        spare, group = len(args) - len(self.fixed), len(self.repeated)
        least = sum(not parameter.mark for parameter in self.fixed + self.repeated)
        if len(args) < least or (spare > 0 and (not group or (spare % group and not self.repeated[-1].mark))):
            raise InvalidInput(f"{name} cannot take {len(args)} arguments")
        parameters = self.fixed + self.repeated * (-(-spare // group) if group else 0)
        for at, parameter in enumerate(parameters):
            is_default = at >= len(args) or (args[at] is SKIPPED and parameter.mark == "?")
            yield parameter, None if is_default else args[at]

    def apply(
        self, name: str, given: list[Any], singles: Iterable[tuple[int, Parameter, Cell]]
    ) -> Area | Grid:
        """`singles` are the places in `given` that are yet to be read from cells."""
        try:
            for at, parameter, cell in singles:
                assert parameter.read
                given[at] = parameter.read(cell)
            result = self.compute(*given)
            if not isinstance(result, Area | Sequence) or isinstance(result, str):
                result = float(result) if type(result) is int else result
                return [[bounded(Dated(result) if self.gives_date and type(result) is float else result)]]
            demand(isinstance(result, Area) or (result and result[0]), "#CALC!", "the result is empty")
        except Failed as failure:
            return [[failure.within(name)]]
        except ZeroDivisionError:
            return [[CellError("#DIV/0!", f"{name}: division by zero")]]
        except OverflowError:
            return [[CellError("#NUM!", f"{name}: a number is out of range")]]
        return result  # type: ignore[return-value]


def native(signature: str, compute: Callable[..., Any], gives_date: bool = False) -> Native:
    fixed, _, repeated = (list(map(Parameter, part.split())) for part in signature.partition("|"))
    return Native(compute, fixed, repeated, gives_date)
