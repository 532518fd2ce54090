"""The worksheet functions, in a folder for each category of Excel's function wizard.

A function reads its arguments, calls the layers below and lays out the result; the mathematics is not here. The
arguments and options that several categories share lie beside this file. Importing this package declares them all.
"""

import gc
import importlib
import pkgutil

from xlmbs.cells.registry import FUNCTIONS, Function
from xlmbs.core.errors import unknown


def _declare_all() -> None:
    """Imports every module here. That makes no garbage, and looking for it would take a tenth of the start-up."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        for module in pkgutil.walk_packages(__path__, f"{__name__}."):
            importlib.import_module(module.name)
        if not gc.get_freeze_count():  # This pair counts all objects as old, without a search through them.
            gc.freeze()
            gc.unfreeze()
    finally:
        if was_collecting:
            gc.enable()


_declare_all()


def all_functions() -> list[Function]:
    return sorted(FUNCTIONS.values(), key=lambda function: function.name)


def find_function(name: str) -> Function:
    if function := FUNCTIONS.get(name.strip().upper()):
        return function
    raise unknown("function", name, FUNCTIONS)
