"""xlwings' own Windows code, running anywhere on stand-ins for pywin32, so that the VBA's tests need no Wine."""

import atexit
import ctypes
import importlib
import sys
from contextlib import ExitStack, contextmanager
from datetime import UTC, date, datetime
from functools import cache
from unittest.mock import MagicMock, patch

import xlmbs
from xlmbs import CellError
from xlmbs.cells.registry import FUNCTIONS
from xlmbs.core.extras import NEEDS_EXTRA

MISSING = -2147352572
COM_ERROR = -2146828288  # 0x800A0000; an error cell adds its number from Excel's XlCVError
ERRORS = {
    "#NULL!": 2000, "#DIV/0!": 2007, "#VALUE!": 2015, "#REF!": 2023, "#NAME?": 2029, "#NUM!": 2036,
    "#N/A": 2042, "#GETTING_DATA": 2043, "#SPILL!": 2045, "#CALC!": 2050,
}  # fmt: skip
CODES = {number: code for code, number in ERRORS.items()}

_PYWIN32 = (
    "pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com "
    "win32com.client win32com.server win32com.server.dispatcher win32com.server.policy win32com.server.util"
)


def _stand_ins():
    modules = {name: MagicMock(name=name) for name in _PYWIN32.split()}
    for name, module in modules.items():
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(modules[parent], child, module)
    modules["pythoncom"].__file__ = "pythoncom.dll"
    modules["pywintypes"].TimeType = datetime
    modules["win32timezone"].TimeZoneInfo.utc.return_value = UTC
    modules["win32com.server.util"].unwrap.side_effect = ValueError
    return modules


@contextmanager
def xlwings_server():
    """The object that xlwings' DLL hands to VBA."""
    import xlwings

    with ExitStack() as stack:
        if sys.platform != "win32":
            for name, module in _stand_ins().items():
                sys.modules[name] = module
                stack.callback(sys.modules.pop, name)
            for name in ("windll", "oledll", "PyDLL"):
                stack.enter_context(patch.object(ctypes, name, MagicMock(), create=True))
            windows = importlib.import_module("xlwings._xlwindows")
            atexit.unregister(windows.cleanup)
            if "excel" not in [engine.name for engine in xlwings.engines]:
                xlwings.engines.add(xlwings.Engine(impl=windows.engine))
            udfs = importlib.import_module("xlwings.udfs")
            stack.enter_context(patch.multiple(xlwings, func=udfs.xlfunc, arg=udfs.xlarg, ret=udfs.xlret))
        yield importlib.import_module("xlwings.com_server").XLPython()


def to_com(value):
    """A value as pywin32 delivers it from Excel."""
    if isinstance(value, list):
        return tuple(map(to_com, value))
    if isinstance(value, CellError):
        return COM_ERROR + ERRORS[value.code]
    return float(value) if type(value) is int else value


@cache
def example_of(name):
    """A function's example as cells hold it, with its result; None if an optional package is missing."""
    try:
        arguments = FUNCTIONS[name].example.arguments(xlmbs.call)
        return in_cells(arguments), in_cells(xlmbs.call(name, *arguments))
    except xlmbs.XlmbsError as error:
        if NEEDS_EXTRA in error.message:
            return None
        raise


def in_cells(result):
    """A result of `xlmbs.call` as cells hold it: dates are serial numbers and errors have no message."""
    if isinstance(result, list):
        return [in_cells(item) for item in result]
    if isinstance(result, date):
        return float(result.toordinal() - date(1899, 12, 30).toordinal())
    return CellError(result.code) if isinstance(result, CellError) else result
