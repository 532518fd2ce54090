"""What a formula uses, and whether the calculator has all of it."""

from collections.abc import Iterator
from difflib import get_close_matches
from functools import lru_cache

from xlmbs.calculator.forms import FORMS
from xlmbs.calculator.native.signatures import NATIVE, VOLATILE
from xlmbs.calculator.operators import OPERATORS
from xlmbs.calculator.references import resolve
from xlmbs.calculator.scalars import Unsupported
from xlmbs.calculator.syntax import Apply, Reference, parse, walk
from xlmbs.calculator.workbook import Formula, Workbook
from xlmbs.core.errors import Refusal

DATA_TABLE = "TABLE"

_EXCELS = frozenset([*NATIVE, *FORMS, *OPERATORS, DATA_TABLE])


def check_formula(formula: Formula, book: Workbook) -> None:
    for name in functions_used(formula, book):
        if name not in _EXCELS and name not in book.add_in_names:
            raise Unsupported(
                f"unknown function {name[:60]}, or one that only Excel calculates.{_advice(name, book.add_in_names)}"
            )


@lru_cache(maxsize=256)
def _advice(name: str, known: frozenset[str]) -> str:
    nearest = get_close_matches(name, known, n=1)
    return f" Did you mean {nearest[0]}?" if nearest else ""


def is_volatile(formula: Formula, book: Workbook) -> bool:
    try:
        return not VOLATILE.isdisjoint(functions_used(formula, book))
    except Refusal:
        return False


def functions_used(formula: Formula, book: Workbook) -> Iterator[str]:
    """Yield the names of the functions that a formula calls, also through defined names, but not of its LAMBDAs."""
    trees, texts, declared = [formula.tree], set(), set()
    for tree in trees:  # grows by the names it uses
        for node in walk(tree):
            if isinstance(node, Apply) and node.name in ("LET", "LAMBDA"):
                declared |= {arg.text.upper() for arg in node.args[:-1] if isinstance(arg, Reference)}
            if isinstance(node, Apply) and (node.name in _EXCELS or node.name in book.add_in_names):
                yield node.name
            elif isinstance(node, Apply | Reference):
                found = resolve(book, node.name if isinstance(node, Apply) else node.text, formula.cell)
                if isinstance(found, str):
                    trees += [parse(found)] * (found not in texts)
                    texts.add(found)
                elif isinstance(node, Apply) and node.name not in declared:
                    yield node.name
