"""Spreadsheet functions for Danish callable mortgage bonds.

Each worksheet function is here under its name in lower case, such as `mbs_price`, and takes and gives pandas objects.
The names exported here are the package's whole public interface. Its subpackages may change in any release.
"""

# The functions load the compiler, so they are imported on use. Editors read `__init__.pyi` in place of this file.

import sys
from typing import Any

from xlmbs.cells.values import CellError as CellError
from xlmbs.cells.values import XlmbsError as XlmbsError
from xlmbs.cells.values import XlmbsWarning as XlmbsWarning
from xlmbs.cells.values import error_cell as _error_cell
from xlmbs.core.errors import Refusal as _Refusal
from xlmbs.core.version import __version__ as __version__
from xlmbs.hosts.python.warning import remarks_as_warnings as _remarks_as_warnings

_PLAIN = str | float | int | list | None  # Any other argument may be a table of pandas or Arrow.


def call(name: str, *args: object) -> Any:
    """Run a worksheet function as a cell would, waiting for it if it is a background job.

    A range is a list of rows, a pandas object or an Arrow table. A table result is a list of rows, in which a bad row
    holds `CellError` values. Any other failure raises `XlmbsError`.
    """
    from xlmbs.functions import find_function

    try:
        function = find_function(name)
    except _Refusal as refusal:
        raise XlmbsError("#NAME?", str(refusal)) from None
    if not all(isinstance(arg, _PLAIN) for arg in args):
        from xlmbs.hosts.python.ranges import without_pandas

        try:
            args, _ = without_pandas(function, args)
        except _Refusal as refusal:
            raise XlmbsError(_error_cell(refusal).code, f"{function.name}: {refusal}") from None
    with _remarks_as_warnings(1):
        result = function(*args)
    if isinstance(result, CellError):
        raise XlmbsError(result.code, result.message)
    return result


def __getattr__(name: str) -> Any:
    from importlib.util import find_spec

    # Tools probe for private names, and `from xlmbs import cli` asks here before it imports the subpackage.
    is_ours = name == "__all__" or (name.isidentifier() and name[0] != "_" and not find_spec(f"xlmbs.{name}"))
    if not is_ours:
        raise AttributeError(f"module 'xlmbs' has no attribute {name!r}")
    from xlmbs.functions import FUNCTIONS
    from xlmbs.hosts.python.callables import python_function
    from xlmbs.hosts.python.frames import Handle

    if name == "__all__":
        return [
            "CellError",
            "Handle",
            "XlmbsError",
            "XlmbsWarning",
            "__version__",
            "call",
            *sorted(map(str.lower, FUNCTIONS)),
        ]
    if name == "Handle":
        return Handle
    if name.islower() and name.upper() in FUNCTIONS:
        return globals().setdefault(name, python_function(FUNCTIONS[name.upper()]))
    raise AttributeError(f"module 'xlmbs' has no attribute {name!r}", name=name, obj=sys.modules[__name__])


def __dir__() -> list[str]:
    return sorted({*__getattr__("__all__"), *(name for name in globals() if name.startswith("__"))})
