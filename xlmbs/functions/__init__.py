"""The worksheet functions, in a folder for each category of Excel's function wizard.

A function reads its arguments, calls the layers below and lays out the result; the mathematics is not here. The
arguments and options that several categories share lie beside this file. Importing this package declares them all.
"""

import importlib
import pkgutil

from xlmbs.cells.registry import FUNCTIONS, Function
from xlmbs.core.errors import unknown

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)


def all_functions() -> list[Function]:
    return sorted(FUNCTIONS.values(), key=lambda function: function.name)


def find_function(name: str) -> Function:
    if function := FUNCTIONS.get(name.strip().upper()):
        return function
    raise unknown("function", name, FUNCTIONS)
