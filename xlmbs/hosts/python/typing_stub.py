"""The text of `xlmbs/__init__.pyi`, from which editors and type checkers know the functions."""

import inspect
import textwrap

import xlmbs
from xlmbs.functions import all_functions
from xlmbs.hosts.python.keywords import ALIASES, Form, form_of

_HEAD = """\
# Written by docs/reference.py from the functions' declarations.
import datetime
import os
from collections.abc import Mapping
from typing import Any, Literal, Protocol, TypeAlias, overload

import numpy as np
import pandas as pd  # type: ignore[import-untyped, unused-ignore]

from xlmbs.cells.values import CellError as CellError
from xlmbs.cells.values import XlmbsError as XlmbsError
from xlmbs.cells.values import XlmbsWarning as XlmbsWarning
from xlmbs.hosts.python.frames import Handle as Handle

class _ArrowData(Protocol):
    def __arrow_c_stream__(self) -> object: ...

__version__: str
"""


def stub() -> str:
    forms = [form_of(function) for function in all_functions()]
    exported = "".join(f'    "{name}",\n' for name in xlmbs.__all__)
    blocks = [
        f"{_HEAD}__all__ = [\n{exported}]",
        "\n".join(f"{name}: TypeAlias = {meaning}" for name, meaning in ALIASES.items()),
        f"def call(name: str, *args: object) -> Any:\n{_docstring(inspect.getdoc(xlmbs.call) or '')}",
        *map(_declarations, forms),
    ]
    return "\n\n".join(blocks) + "\n"


def _declarations(form: Form) -> str:
    if not form.spills:
        return f"{_head(form, True, form.returns)}\n{_docstring(form.doc)}"
    # A matrix gives a DataFrame, which the types of the arguments cannot foretell.
    return (
        f"@overload\n{_head(form, False, form.returns)}\n{_docstring(form.doc)}\n"
        f"@overload\n{_head(form, True, 'pd.Series[Any] | Any')} ..."
    )


def _head(form: Form, ranges: bool, returns: str) -> str:
    parameters = [
        f"{name}: {kind}" + ("" if name in form.required else ' = "raise"' if name == "errors" else " = None")
        for name, kind in form.types(ranges).items()
    ]
    if len(parameters) > len(form.arguments):
        parameters.insert(len(form.arguments), "*")
    return f"def {form.name}({', '.join(parameters)}) -> {returns}:"


def _docstring(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"""', r"\"\"\"")
    return textwrap.indent(f'"""{escaped}\n"""', " " * 4)
