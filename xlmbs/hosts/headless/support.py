"""What a formula uses, and whether the harness has all of it."""

from collections.abc import Iterator
from difflib import get_close_matches
from functools import lru_cache

from xlmbs.core.errors import Refusal
from xlmbs.functions import FUNCTIONS
from xlmbs.hosts.headless.forms import FORMS
from xlmbs.hosts.headless.native.signatures import NATIVE, VOLATILE
from xlmbs.hosts.headless.operators import OPERATORS
from xlmbs.hosts.headless.references import resolve
from xlmbs.hosts.headless.scalars import Unsupported
from xlmbs.hosts.headless.syntax import Apply, Reference, parse, walk
from xlmbs.hosts.headless.workbook import Formula, Workbook

DATA_TABLE = "TABLE"

_EXCELS = frozenset([*NATIVE, *FORMS, *OPERATORS, DATA_TABLE])


def check_formula(formula: Formula, book: Workbook) -> None:
    for name in functions_used(formula, book):
        if name not in _EXCELS and name not in FUNCTIONS:
            raise Unsupported(
                f"unknown function {name[:60]}, or one that only Excel calculates.{_advice(name)}"
            )


@lru_cache(maxsize=256)
def _advice(name: str) -> str:
    nearest = get_close_matches(name, FUNCTIONS, n=1)
    return f" Did you mean {nearest[0]}?" if nearest else ""


def is_volatile(formula: Formula, book: Workbook) -> bool:
    try:
        return not VOLATILE.isdisjoint(functions_used(formula, book))
    except Refusal:
        return False


def functions_used(formula: Formula, book: Workbook) -> Iterator[str]:
    """Also through defined names. A LAMBDA that is called by its name is no function of its own."""
    trees, texts, declared = [formula.tree], set(), set()
    for tree in trees:  # grows by the names it uses
        for node in walk(tree):
            if isinstance(node, Apply) and node.name in ("LET", "LAMBDA"):
                declared |= {arg.text.upper() for arg in node.args[:-1] if isinstance(arg, Reference)}
            if isinstance(node, Apply) and (node.name in _EXCELS or node.name in FUNCTIONS):
                yield node.name
            elif isinstance(node, Apply | Reference):
                found = resolve(book, node.name if isinstance(node, Apply) else node.text, formula.cell)
                if isinstance(found, str):
                    trees += [parse(found)] * (found not in texts)
                    texts.add(found)
                elif isinstance(node, Apply) and node.name not in declared:
                    yield node.name
