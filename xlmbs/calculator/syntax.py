"""Formulas as trees, from formualizer's tokens."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import formualizer

from xlmbs.calculator.areas import find_area
from xlmbs.calculator.grids import Array
from xlmbs.cells.values import Cell, CellError, Grid
from xlmbs.core.errors import InvalidInput, require

MAX_LENGTH = 1_000_000  # characters; Excel allows 8,192, but handles may be pasted into `xlmbs eval`

_BINDING = {
    **dict.fromkeys(["=", "<>", "<", "<=", ">", ">="], 1),
    "&": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": 5, "%": 6, ",": 8, " ": 9, ":": 10, "#": 11,
}  # fmt: skip
_PREFIX_BINDING = 7
_VARIABLE_PREFIX = re.compile(r"^_xlpm\.", re.IGNORECASE)
_FUNCTION_PREFIX = re.compile(r"^(?:.*!)?(?:_xl(?:fn|ws|udf|l)\.)*", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True, slots=True)
class Constant:
    grid: Grid


@dataclass(frozen=True, slots=True)
class Reference:
    """An address, a defined name or part of a table."""

    text: str


@dataclass(frozen=True, slots=True)
class Apply:
    """A function, named in capitals without any prefix, or an operator. "(" calls its first argument, a LAMBDA."""

    name: str
    args: tuple["Node", ...]


Node = Constant | Reference | Apply

SKIPPED = Constant([[None]])


@lru_cache(maxsize=4096)
def parse(formula: str) -> Node:
    require(len(formula) <= MAX_LENGTH, f"the formula is longer than {MAX_LENGTH:,} characters")
    text = formula.strip().removeprefix("=")
    require(text, "the formula is empty")
    try:
        tokens = [(str(t.token_type), str(t.subtype), t.value) for t in formualizer.tokenize(f"={text}") if t]
    except Exception as error:  # its errors share no narrower class
        raise InvalidInput(f"the formula cannot be read: {error}") from error
    parser = _Parser([token for token in tokens if token[0] != "Whitespace"])
    try:
        tree = parser.expression()
    except RecursionError:
        raise InvalidInput("the formula is nested too deeply") from None
    parser.expect("End")
    return tree


def walk(tree: Node) -> Iterator[Node]:
    waiting = [tree]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, Apply):
            waiting += reversed(node.args)


def _named(text: str) -> Node:
    if text.upper() in ("TRUE", "FALSE"):
        return Constant([[text.upper() == "TRUE"]])
    if text.lower().startswith("_xleta."):  # a function's bare name, as in BYROW(A1:C9, SUM)
        return Apply("_xleta", (Apply(_FUNCTION_PREFIX.sub("", text[7:]).upper(), ()),))
    if text.lower().startswith("_xlop."):  # a parameter that may be left out
        return Reference(f"[{text[6:]}]")
    if ":" in text and not re.search(r"[!\[]", text) and not find_area("", text):  # a range between names
        return Apply(":", tuple(map(_named, text.split(":", 1))))
    return Reference(_VARIABLE_PREFIX.sub("", text))


class _Parser:
    def __init__(self, tokens: list[tuple[str, str, str]]) -> None:
        self._tokens = [("End", "", ""), *reversed(tokens)]

    def expression(self, binding: int = 0, joins: bool = True) -> Node:
        """A comma `joins` ranges, except between arguments."""
        tree = self._operand(joins)
        while True:
            kind, _, text = self._tokens[-1]
            operator = text.strip() or " "
            if kind not in ("OpInfix", "OpPostfix") or _BINDING.get(operator, 0) <= binding:
                return tree
            if operator == "," and not joins:
                return tree
            self._tokens.pop()
            if kind == "OpPostfix":
                tree = (
                    Apply("ANCHORARRAY", (tree,)) if text == "#" else Apply("/", (tree, Constant([[100.0]])))
                )
            else:
                tree = Apply(operator, (tree, self.expression(_BINDING[operator], joins)))

    def expect(self, kind: str, subtype: str = "") -> None:
        if not self._take(kind, subtype):
            raise self._misplaced()

    def _take(self, kind: str, subtype: str = "") -> str | None:
        found = self._tokens[-1]
        if found[0] != kind or subtype not in ("", found[1]):
            return None
        return self._tokens.pop()[2] or kind

    def _misplaced(self) -> InvalidInput:
        text = self._tokens[-1][2]
        advice = "; separate arguments with commas" if text == ";" else ""
        found = f"{text[:40]!r} is out of place{advice}" if text else "it ends too early"
        return InvalidInput(f"the formula cannot be read: {found}")

    def _operand(self, joins: bool) -> Node:
        if sign := self._take("OpPrefix"):
            operand = self.expression(_PREFIX_BINDING, joins)
            if sign == "-":
                return Apply("*", (operand, Constant([[-1.0]])))
            return Apply("SINGLE" if sign == "@" else "+x", (operand,))
        if self._take("Paren", "Open"):
            tree = self.expression()
            self.expect("Paren", "Close")
            return self._called(tree)
        if name := self._take("Func", "Open"):
            args = self._arguments("Func")
            if _VARIABLE_PREFIX.match(name):
                return self._called(Apply("(", (Reference(_VARIABLE_PREFIX.sub("", name[:-1])), *args)))
            return self._called(Apply(_FUNCTION_PREFIX.sub("", name[:-1]).upper(), args))
        if self._take("Array", "Open"):
            return self._array()
        if text := self._take("Operand", "Range"):
            item = self._take("Operand", "Range") if text.endswith("!") else None  # of a live link
            return _named(text + (item or ""))
        value = self._literal()
        if isinstance(value, CellError):  # a deleted sheet leaves #REF!A1
            self._take("Operand", "Range") or self._take("Operand", "Error")
        return Constant([[value]])

    def _called(self, tree: Node) -> Node:
        while self._take("Paren", "Open"):
            tree = Apply("(", (tree, *self._arguments("Paren")))
        return tree

    def _arguments(self, bracket: str) -> tuple[Node, ...]:
        """The tokens have the commas of LAMBDA(x, y, x + y)(1, 2) as operators."""
        args: list[Node] = []
        while args or self._tokens[-1][:2] != (bracket, "Close"):
            skipped = self._tokens[-1][2] in (",", ")")
            args.append(SKIPPED if skipped else self.expression(joins=False))
            if self._tokens[-1][2] != ",":
                break
            self._tokens.pop()
        self.expect(bracket, "Close")
        return tuple(args)

    def _array(self) -> Node:
        rows: Grid = [[]]
        while True:
            sign = self._take("OpPrefix")
            value = self._literal()
            require(not sign or isinstance(value, float), "an array constant can hold only plain values")
            rows[-1].append(-value if sign == "-" and isinstance(value, float) else value)
            if self._take("Sep", "Row"):
                rows.append([])
            elif not self._take("Sep", "Arg"):
                break
        self.expect("Array", "Close")
        require(len(set(map(len, rows))) == 1, "the rows of an array constant differ in length")
        return Constant(Array(rows))

    def _literal(self) -> Cell:
        if text := self._take("Operand", "Text"):
            return text[1:-1].replace('""', '"')
        if text := self._take("Operand", "Number"):
            require(math.isfinite(float(text)), f"{text[:40]} is not a number that a cell can hold")
            return float(text)
        if text := self._take("Operand", "Error"):
            return CellError(text[text.rindex("#") :].upper())
        if self._tokens[-1][2].upper() in ("TRUE", "FALSE"):
            return self._tokens.pop()[2].upper() == "TRUE"
        raise self._misplaced()
