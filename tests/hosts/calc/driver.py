"""Runs in LibreOffice's Python: does each line of its input to the Calc at a named pipe, and answers in JSON."""

import json
import sys
import time

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.table import TableSortField


def connect(pipe):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
    for _ in range(1200):
        try:
            return resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
        except NoConnectException:
            time.sleep(0.1)
    raise TimeoutError("LibreOffice did not start")


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


class Calc:
    def __init__(self, context):
        self.make = lambda service: context.ServiceManager.createInstanceWithContext(service, context)
        self.desktop, self.document = self.make("com.sun.star.frame.Desktop"), None

    def open(self, url, read_only=False):
        if self.document:
            self.document.close(True)
        self.document = self.desktop.loadComponentFromURL(
            url, "_blank", 0, properties(ReadOnly=read_only, OnMainThread=True)
        )

    def _cells(self, address):
        sheet, _, cells = address.rpartition("!")
        return self.document.Sheets[sheet or 0].getCellRangeByName(cells)

    def type(self, address, text):
        """As at the keyboard."""
        self.command("GoToCell", ToPoint=address)
        self.command("EnterString", StringName=text)

    def command(self, name, **arguments):
        frame = self.document.getCurrentController().getFrame()
        dispatcher = self.make("com.sun.star.frame.DispatchHelper")
        dispatcher.executeDispatch(frame, f".uno:{name}", "", 0, properties(**arguments))

    def calculate_automatically(self, is_on):
        self.document.enableAutomaticCalculation(is_on)

    def sort(self, address, column):
        """By one of the range's columns, from 0, with the largest first."""
        fields = uno.Any(
            "[]com.sun.star.table.TableSortField", (TableSortField(Field=column, IsAscending=False),)
        )
        self._cells(address).sort(properties(SortFields=fields, ContainsHeader=False))

    def named(self, name):
        return self.document.NamedRanges.getByName(name).getReferredCells().getDataArray()

    def recalculate(self):
        self.command("CalculateHard")

    def value(self, address):
        cell = self._cells(address)
        return cell.getString() if cell.getError() else cell.getDataArray()[0][0]

    def formula(self, address):
        return self._cells(address).FormulaLocal

    def sheets(self):
        """Every sheet from A1. An error is null."""
        found = {}
        for sheet in self.document.Sheets:
            cursor = sheet.createCursor()
            cursor.gotoEndOfUsedArea(True)
            found[sheet.Name] = cursor.getDataArray()
        return found

    def is_modified(self):
        return self.document.isModified()

    def has_bar(self, name):
        return self.document.getCurrentController().hasInfobar(name)

    def save(self, url, kind):
        self.document.storeToURL(url, properties(FilterName=kind))


calc = Calc(connect(sys.argv[1]))
for line in sys.stdin:
    name, arguments, options = json.loads(line)
    print(json.dumps(getattr(calc, name)(*arguments, **options)), flush=True)
