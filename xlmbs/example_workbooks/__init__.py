"""The builders of the shipped workbooks. They are in the package so that an installation can write them.

A module here with a function `build() -> bytes` is a workbook of that name.
"""

import importlib
import pkgutil
from collections.abc import Callable

from xlmbs.calculator import Recalculated
from xlmbs.core.errors import unknown
from xlmbs.hosts.headless.recalc import recalculate


def builders() -> dict[str, Callable[[], bytes]]:
    modules = (
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    )
    return {
        module.__name__.rpartition(".")[2]: module.build for module in modules if hasattr(module, "build")
    }


def is_uncalculated(name: str) -> bool:
    """Whether the workbook is handed out without its values, as its module says with UNCALCULATED."""
    return getattr(importlib.import_module(f"{__name__}.{name}"), "UNCALCULATED", False)


def computed(name: str) -> Recalculated:
    """The workbook with all its values."""
    known = builders()
    if name not in known:
        raise unknown("workbook", name, known)
    return recalculate(known[name]())
