"""The built add-in, running in pyopenvba's interpreter and calling xlwings' real CallUDF.

What pyopenvba lacks is supplied here from our reading of Excel's documentation: cells that call VBA,
Application.Caller, OnTime, MacroOptions, the calculation events, Range.Dirty, files and the DLL.
`tests/windows` runs it against the real DLL.
"""

import re
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from unittest.mock import patch

import openpyxl
from pyopenvba import ExcelFile
from pyopenvba.apps.excel import Application, ExcelApplication, Range, Workbook, Worksheet
from pyopenvba.apps.excel._engine_book import scalar
from pyopenvba.apps.excel._model import Area, ColumnsOf, Workbooks
from pyopenvba.formula._calc import registry, values
from pyopenvba.formula._values import ExcelError
from pyopenvba.interpreter import (
    EMPTY,
    MISSING,
    NOTHING,
    VBAArray,
    VBADate,
    VBAErrorValue,
    VBAInt,
    VBAObject,
    member,
    method,
)
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._values import error

from tests.hosts.excel import com
from xlmbs import CellError
from xlmbs.cells.registry import FUNCTIONS

# Properties of Application, with Excel's defaults: xlInterrupt and xlAnyKey.
SETTINGS = {
    "EnableCancelKey": 1,
    "CalculationInterruptKey": 2,
    "Interactive": True,
    "ActiveProtectedViewWindow": NOTHING,
}

_DLL = """
Public Function ActivatePython(ByRef server As Variant, ByVal commandLine As String, ByVal mode) As Long
    Set server = Application.ActivatedPython(commandLine, mode)
End Function
"""


def rows_of(array):
    ranges = [range(low, high + 1) for low, high in array.bounds]
    if len(ranges) == 1:
        return list(array.items)
    return [[array.get([row, column]) for column in ranges[1]] for row in ranges[0]]


def to_python(value):
    """What pywin32 makes of a variant."""
    if isinstance(value, VBAArray | list):
        return tuple(map(to_python, value if isinstance(value, list) else rows_of(value)))
    if isinstance(value, VBAErrorValue | ExcelError):
        return com.COM_ERROR + (value.number if isinstance(value, VBAErrorValue) else com.ERRORS[value.name])
    if isinstance(value, VBADate):
        return value.to_datetime()
    assert not isinstance(value, VBAObject), "the VBA sends values only"
    plain = int(value) if isinstance(value, VBAInt) else value
    return com.MISSING if value is MISSING else None if value is EMPTY else plain


def to_vba(value):
    """The variant that pywin32 makes. Its arrays count from 0."""
    if isinstance(value, list):
        if not isinstance(value[0], list):
            return VBAArray([(0, len(value) - 1)], items=list(map(to_vba, value)))
        items = [to_vba(item) for column in zip(*value, strict=True) for item in column]
        return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)
    if isinstance(value, CellError):
        return VBAErrorValue(com.ERRORS[value.code])
    if isinstance(value, datetime):
        return VBADate(com.in_cells(value.date()))
    return EMPTY if value is None else float(value) if type(value) is int else value


def plain(value):
    """A variant as tests compare it."""
    if isinstance(value, VBAArray | list):
        return [plain(item) for item in (value if isinstance(value, list) else rows_of(value))]
    if isinstance(value, VBAErrorValue | ExcelError):
        return CellError(com.CODES[value.number] if isinstance(value, VBAErrorValue) else value.name)
    return to_python(value)


def _guard_set(area, name, guard=Range.guard_set):
    """pyopenvba does not know that a protected sheet refuses Formula2."""
    if name == "Formula2" and area.sheet.vba_get("ProtectContents") and area.vba_get("Locked"):
        raise error(1004)
    guard(area, name)


class Server(VBAObject):
    def __init__(self, real):
        self.real = real
        self.after_call = lambda name: None

    @method
    def CallUDF(self, module, name, args):
        result = self.real.CallUDF(module, name, to_python(args))
        self.after_call(name)
        return to_vba(result)


class Files(VBAObject):
    """Scripting.FileSystemObject, and its text stream."""

    @method
    def FileExists(self, path):
        return Path(path.replace("\\", "/")).exists()

    @method
    def OpenTextFile(self, path, mode, create, form):
        self.text = Path(path.replace("\\", "/")).read_bytes().decode({-1: "utf-16", 0: "cp1252"}[form])
        return self

    @method
    def ReadAll(self):
        return self.text

    @method
    def Close(self):
        return EMPTY


class Control(VBAObject):
    """A control of the ribbon, or a command bar and its controls."""

    vba_type_name = "IRibbonControl"

    def __init__(self, name, tag="", enabled=True):
        self.name, self.tag, self.enabled = name, tag, enabled

    @method
    def Controls(self, index):
        return self

    @member
    def Enabled(self):
        return self.enabled

    @member
    def ID(self):
        return self.name

    @member
    def Tag(self):
        return self.tag


class Property(VBAObject):
    def __init__(self, value):
        self.value = value

    @member
    def Value(self):
        return self.value


class Excel:
    """`user` is the user's folder, which holds the settings."""

    def __init__(self, addin, server, user):
        self.app = ExcelApplication.open(addin, with_vba=False)
        self.application = self.app.application
        self.application._this_workbook = self.app.workbook
        self.server, self.user = Server(server), user
        self.callers, self.timers, self.commands, self.described = [], [], set(), {}
        self.templates = []
        self.dirty_works, self.in_wizard = True, False
        self.is_addin, self.takes_help = True, lambda: True
        self.on_events = lambda: None
        self.settings = dict(SETTINGS)
        with ExcelFile(addin) as book:
            for name, source in book.vba_modules().items():
                kind = "standard" if name.startswith("Xlmbs") else "document"
                self.app.add_module(
                    re.sub(r"Private Declare .*|WithEvents ", "", source), name=name, kind=kind
                )
        self.app.add_module(_DLL, name="Dll")
        self.app.interpreter.create_com = lambda name: {"Scripting.FileSystemObject": Files}[name]()
        self.app.interpreter._intrinsics = self.app.interpreter._intrinsics | {
            "environ": lambda _, args, named: {"USERPROFILE": str(user)}[args[0]],
            "strptr": lambda _, args, named: args[0],
            "loaddll": lambda _, args, named: VBAInt(self.load_dll(args[0]), "Long"),
            "doevents": lambda *_: self.on_events() or EMPTY,
        }
        self.book = self.app.add_workbook()

    @contextmanager
    def running(self):
        def spec(name, getter, *parameters, setter=None):
            return name.lower(), MemberSpec(name, "method", getter, setter, parameters=parameters)

        def setting(name):
            def put(_, value):
                self.settings[name] = plain(value)

            return spec(name, lambda _: self.settings[name], setter=put)

        members = {
            Application: [
                spec("Caller", lambda _: self.callers[-1] if self.callers else VBAErrorValue(2023)),
                spec("CommandBars", lambda *_: Control("New", enabled=not self.in_wizard), "Index"),
                spec("ActivatedPython", lambda _, *args: self.activate(*args), "command", "mode"),
                spec("OnTime", self._on_time, "EarliestTime", "Procedure", "LatestTime", "Schedule"),
                spec(
                    "MacroOptions", self._describe, "Macro", "Description", "Category", "ArgumentDescriptions"
                ),
                spec("OperatingSystem", lambda _: "Windows (64-bit) NT 10.00"),
                spec("CalculateFull", self._calculate_full),
                *map(setting, SETTINGS),
            ],
            ColumnsOf: [spec("AutoFit", lambda _: EMPTY)],
            Workbooks: [spec("Add", self._add_workbook, "Template")],
            Workbook: [
                spec("Date1904", lambda book: getattr(book, "from_1904", False)),
                spec(
                    "BuiltinDocumentProperties",
                    lambda book, _: Property(getattr(book, "saved_by", "")),
                    "Index",
                ),
                spec("IsAddin", lambda _: self.is_addin, setter=lambda _, on: setattr(self, "is_addin", on)),
            ],
            Worksheet: [
                spec(
                    "EnableCalculation",
                    lambda _: True,
                    setter=lambda sheet, on: self._enable_calculation(sheet, on),
                )
            ],
            Range: [
                spec(
                    "Dirty",
                    lambda area: self._dirty(area.sheet, area.positions() if self.dirty_works else []),
                )
            ],
        }
        functions = {
            name: registry.Function(name, self._udf(name), (registry.R,), 0, 255, volatile=False)
            for name in FUNCTIONS
        }
        bounded = Range.bounded
        with ExitStack() as stack:
            for cls, added in members.items():
                stack.enter_context(patch.dict(cls._vba_members, added))
            stack.enter_context(patch.dict(registry.FUNCTIONS, functions))
            # pyopenvba's Value2 leaves out the cells beyond the used range.
            stack.enter_context(
                patch.object(
                    Range, "bounded", lambda area: area.first if area.first.rows < 1e5 else bounded(area)
                )
            )
            stack.enter_context(patch.object(Range, "guard_set", _guard_set))
            self.event("Workbook_Open")
            yield self

    def load_dll(self, path):
        return Path(path.replace("\\", "/")).exists()

    def activate(self, command, mode):
        self.commands.add(command)
        return self.server

    def _calculate_full(self, application):
        for sheet in (sheet for book in self.app.workbooks() for sheet in book.sheets_):
            self._enable_calculation(sheet, True)
        return application.Calculate()

    def _add_workbook(self, workbooks, template):
        if not isinstance(template, str):
            return workbooks.Add()
        if not (path := Path(template.replace("\\", "/"))).exists():
            raise error(1004)
        self.templates.append(template)
        return self.app.open_workbook(path)

    def _on_time(self, _, when, macro, latest, schedule):
        assert not self.callers, "Excel ignores OnTime within a worksheet function"
        if schedule is False:
            self.timers.remove((when.serial, macro))
        else:
            self.timers.append((when.serial, macro))
        return EMPTY

    def _describe(self, _, macro, description, category, arguments):
        if not self.takes_help():
            raise error(1004, "Cannot edit a macro on a hidden workbook.")
        self.described[macro] = (description, category, [] if arguments is MISSING else plain(arguments))
        return EMPTY

    def _enable_calculation(self, sheet, enabled):
        if enabled:
            self._dirty(sheet, list(sheet.cells_))

    def _dirty(self, sheet, positions):
        for position in positions:
            if (cell := sheet.cells_.get(position)) and cell.formula:
                cell.stale = True
                sheet.book.calculator._spoil({(sheet.name.lower(), *position)}, set())
        return EMPTY

    def _udf(self, name):
        def call(context, *args):
            book = context.book.calculator.book
            here = Area(context.row, context.column, context.row, context.column, context.sheet)
            arguments = [self._argument(book, arg) for arg in args]
            self.callers.append(Range(book.sheet_named(context.sheet), [here]))
            try:
                result = self.app.interpreter.run(name, arguments)
            finally:
                self.callers.pop()
            if isinstance(result, VBAArray):
                if result.element_type != "String" and any(len(str(item)) > 255 for item in result.items):
                    return scalar(VBAErrorValue(com.ERRORS["#VALUE!"]))  # as xlwings' issue 456 shows
                return values.Array([list(map(scalar, row)) for row in rows_of(result)])
            return scalar(result)

        return call

    def _argument(self, book, value):
        if isinstance(value, values.Reference):
            areas = [Area(a.top, a.left, a.bottom, a.right, a.sheet) for a in value.areas]
            area = Range(book.sheet_named(areas[0].sheet), areas)
            area.vba_get("Value2") if areas[0].rows < 1000 else None  # calculates the precedents first
            return area
        if isinstance(value, values.Array):
            return to_vba([[plain(self._argument(book, item)) for item in row] for row in value.rows])
        if isinstance(value, values.CellError):
            return VBAErrorValue(com.ERRORS[value.code])
        return MISSING if isinstance(value, values.Empty) else value

    def event(self, handler, *args):
        self.app.interpreter.run(handler, args, module="ThisWorkbook")

    def run(self, macro, *args):
        return plain(self.app.interpreter.run(macro, [to_vba(arg) for arg in args]))

    def press(self, button):
        """Returns the messages that it showed."""
        before = len(self.app.dialogs)
        self.app.interpreter.run("XlmbsPressed", [Control(button)])
        return [dialog[1] for dialog in self.app.dialogs[before:]]

    def press_esc(self):
        """What VBA does at its next statement."""
        assert self.settings["EnableCancelKey"] != 1, "the user would be offered the debugger"
        if self.settings["EnableCancelKey"] == 2:
            raise error(18)

    def range(self, address, book=None, sheet=0):
        book = book or self.book
        return (book.sheets_[sheet] if isinstance(sheet, int) else book.sheet_named(sheet)).vba_get(
            "Range", [address]
        )

    def value(self, address, book=None, sheet=0):
        return plain(self.range(address, book, sheet).vba_get("Value2"))

    def enter(self, book=None, **cells):
        """Types into cells, one after another."""
        for address, content in cells.items():
            is_formula = isinstance(content, str) and content.startswith("=")
            self.range(address, book).vba_set("Formula2" if is_formula else "Value", to_vba(content))
            self.calculate()

    def calculate(self):
        if self.application.calculation != -4135:
            self.application.Calculate()
        self.event("host_AfterCalculate")

    def open(self, path):
        self.book = self.app.open_workbook(path)
        self.book.saved_by = openpyxl.load_workbook(path).properties.lastModifiedBy or ""
        self.event("host_WorkbookOpen", self.book)
        return self.book

    def tick(self):
        """Lets the timers go off."""
        assert len(self.timers) <= 1, "timers are piling up"
        while_due, self.timers = self.timers, []
        for _, macro in while_due:
            book, _, name = macro.partition("!")
            assert book == "'xlmbs.xlam'"
            self.run(name)

    def is_idle(self):
        self.tick()
        return not self.timers

    @property
    def status(self):
        return self.application.vba_get("StatusBar")
