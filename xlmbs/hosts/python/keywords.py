"""A worksheet function's form in Python: its arguments and keywords, their types, and its docstring."""

import keyword
import textwrap
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import takewhile
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from xlmbs.cells import handles
from xlmbs.cells.readers import Each, Reader
from xlmbs.cells.registry import Function
from xlmbs.cells.results import Vector
from xlmbs.cells.values import Grid
from xlmbs.market.tenor import Tenor

Returns = Literal["float", "bool", "str", "datetime.date", "Handle", "pd.DataFrame", "Any"]

_ACCEPTED: dict[object, tuple[str, ...]] = {
    float: ("float", "str"),
    int: ("int", "str"),
    bool: ("bool",),
    str: ("str",),
    date: ("Date",),
    Tenor: ("float", "str"),
}
_PLAIN: dict[object, Returns] = {float: "float", bool: "bool", str: "str", date: "datetime.date"}

# The names that the types below use. `Range` leaves out Sequence, as text is one.
ALIASES = {
    "Date": "datetime.date | np.datetime64 | str",
    "Value": "float | Date",
    "Range": "pd.DataFrame | pd.Series[Any] | pd.Index[Any] | np.ndarray[Any, Any] | list[Any] | tuple[Any, ...] "
    "| range | Mapping[Any, Any] | os.PathLike[str] | _ArrowData",
}


@dataclass(frozen=True)
class Keyword:
    """An argument or option. `declared` is its name in a sheet, and `hint` what it is read into."""

    name: str
    declared: str
    help: str
    hint: Any
    reader: Reader
    optional: bool = True

    @property
    def is_cells(self) -> bool:
        """Whether the function takes the range as it is, as it does the prices beside bonds."""
        return alternatives(self.hint) == [Grid]

    @property
    def one_value(self) -> str:
        """Its type when it is given as one cell."""
        if not (isinstance(self.reader, Each) or self.reader.single):
            return "Value"
        return " | ".join(dict.fromkeys(name for hint in alternatives(self.hint) for name in _accepted(hint)))


@dataclass(frozen=True)
class Form:
    """`returns` is the result for single values. Where `spills`, ranges give a Series or DataFrame of such.

    It is Any for a function that gives one value or a table, as its input asks.
    """

    function: Function
    arguments: tuple[Keyword, ...]
    options: tuple[Keyword, ...]
    returns: Returns
    spills: bool

    @property
    def name(self) -> str:
        return self.function.name.lower()

    @property
    def can_fail_by_row(self) -> bool:
        return self.spills or self.returns in ("pd.DataFrame", "Any")

    @property
    def required(self) -> list[str]:
        """Returns the arguments before the first optional one. Python's syntax gives all later ones a default."""
        return [each.name for each in takewhile(lambda each: not each.optional, self.arguments)]

    def types(self, ranges: bool = True) -> dict[str, str]:
        """Without `ranges`, the types for which the result does not spill."""
        found = {}
        for each in (*self.arguments, *self.options):
            if isinstance(each.reader, Each):
                many = ranges and each in self.arguments
            else:
                by_bond = self.spills and not self._broadcasts and each in self.arguments
                many = not each.reader.single and (ranges or not by_bond or each.name == "options")
            kind = "str" if each.name == "options" else each.one_value
            found[each.name] = kind + " | Range" * many + " | None" * (each.name not in self.required)
        return found | ({"errors": 'Literal["raise", "coerce"]'} if self.can_fail_by_row else {})

    @property
    def _broadcasts(self) -> bool:
        return any(isinstance(each.reader, Each) for each in self.arguments)

    @property
    def doc(self) -> str:
        function = self.function
        job = "It may take long: it shows its progress, and Ctrl+C stops it." * function.job
        paragraphs = [textwrap.fill(text, 100) for text in (function.summary, function.details, job) if text]
        lines = [f"{each.name}: {each.help}" for each in (*self.arguments, *self.options)]
        if self.can_fail_by_row:
            lines.append('errors: With "coerce", a bad row gives NaN and its message is in attrs["errors"].')
        wrapped = [
            textwrap.fill(line, 100, initial_indent=" " * 4, subsequent_indent=" " * 8) for line in lines
        ]
        return "\n\n".join([*paragraphs, *["\n".join(["Args:", *wrapped])] * bool(lines)])


@cache
def form_of(function: Function) -> Form:
    hints = get_type_hints(function.body)
    arguments, options = [], []
    taken = {parameter.name for parameter in function.parameters}
    for each in function.parameters:
        help = (
            'The keywords below as a dict, or as text such as "key=value; ...".'
            if each.options
            else each.help
        )
        arguments.append(
            Keyword(_legal(each.name), each.name, help, hints[each.name], each.reader, each.optional)
        )
        for name, option in each.options.described().items() if each.options else ():
            spelt = f"{name}_type" if name in taken else _legal(name)
            options.append(Keyword(spelt, name, option.explanation, option.hint, option.reader))
    result = hints["return"]
    is_handle = all(each is handles.Handle or _in_handles(each) for each in alternatives(result))
    returns = "float" if result is Vector else "Handle" if is_handle else _PLAIN.get(result, "pd.DataFrame")
    if not is_handle and len(alternatives(result)) > 1:
        return Form(function, tuple(arguments), tuple(options), "Any", False)
    broadcasts = any(isinstance(each.reader, Each) for each in arguments)
    spills = returns != "pd.DataFrame" and (broadcasts or result is Vector)
    return Form(function, tuple(arguments), tuple(options), returns, spills)


def alternatives(hint: Any) -> list[Any]:
    options = get_args(hint) if get_origin(hint) in (Union, UnionType) else [hint]
    return [each for each in options if each is not type(None)]


def _legal(name: str) -> str:
    return name + "_" * keyword.iskeyword(name)


def _in_handles(hint: Any) -> bool:
    return hint in handles.KINDS or getattr(hint, "_is_protocol", False)


def _accepted(hint: Any) -> tuple[str, ...]:
    if get_origin(hint) is Literal:
        return (f"Literal{list(get_args(hint))}".replace("'", '"'),)
    return ("str",) if _in_handles(hint) else _ACCEPTED.get(hint, ("Value",))
