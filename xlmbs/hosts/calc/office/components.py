"""The UNO components: the one that Basic calls for a cell, and the one that it runs when LibreOffice starts."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import unohelper
from com.sun.star.document import XDocumentEventListener
from com.sun.star.task import XJob
from com.sun.star.util import XChangesListener

from .adoption import adopt_document, adopt_edit
from .bars import Bar
from .client import Client, Unavailable
from .library import lend, take_back
from .manual import FullCalculation
from .messages import Messages
from .sheets import document_of, is_spreadsheet, values_of
from .values import EPOCH, error_code, from_basic, messages_in, to_calc

_MADE = json.loads(Path(__file__).with_name("registry.json").read_text("utf-8"))
_FUNCTIONS, _WHOLE_COLUMN = _MADE["functions"], _MADE["whole_column"]

_client, _messages = Client(_MADE["default_server"]), Messages(_FUNCTIONS, _WHOLE_COLUMN)
_server_bar, _protection_bar = Bar("xlmbs-server"), Bar("xlmbs-protection")
_opening: list[Any] = []
_unfit: dict[str, str] = {}  # why a document is not calculated, by its id


class Component(unohelper.Base, XJob):
    def __init__(self, context: Any) -> None:
        self._make = lambda service: context.ServiceManager.createInstanceWithContext(service, context)


class Calculator(Component):
    def execute(self, call: Any) -> Any:
        """`call` is one named value: the function, and its arguments. A reference comes as its range."""
        name = call[0].Name
        if name not in _FUNCTIONS:  # it becomes part of a URL
            raise ValueError(f"{name} is no function of xlmbs")
        given = [arg.getCellRange() if hasattr(arg, "getCellRange") else arg for arg in call[0].Value]
        ranges = list(filter(_is_range, given))
        document = document_of(ranges[0]) if ranges else self._likely_document()
        values = [values_of(arg, _WHOLE_COLUMN) if _is_range(arg) else from_basic(arg) for arg in given]
        if name == "XLMBS_ERROR":
            found = _messages.behind(document, given[0]) if _is_range(given[0]) else _of_array(values[0])
            return found and (_unfitness(document) or found)
        result = _result(name, document, list(map(_sent, given, values)))
        rows = result if isinstance(result, list) else [[result]]
        _messages.note(name, values, messages_in(rows))
        return to_calc(rows) if rows is result else to_calc(rows)[0][0]

    def _likely_document(self) -> Any:
        """Calc does not say which document calls."""
        found = _opening[-1] if _opening else self._make("com.sun.star.frame.Desktop").getCurrentComponent()
        return found if is_spreadsheet(found) else None


def _is_range(arg: Any) -> bool:
    return hasattr(arg, "getRangeAddress")


def _unfitness(document: Any) -> str:
    return _unfit.get(document.RuntimeUID, "") if _unfit and document is not None else ""


def _of_array(value: Any) -> str:
    has_error = isinstance(value, tuple) and any(isinstance(cell, dict) for row in value for cell in row)
    return "In Calc, only a cell has a message: put the formula in cells, and refer to those" * has_error


def _sent(arg: Any, value: Any) -> Any:
    """Among a range's values, None is an error."""
    if not _is_range(arg):
        return value

    def error(row: int, column: int) -> dict[str, str]:
        code = error_code(arg.getCellByPosition(column, row).getError())
        return {"error": code if code.startswith("#") else "#VALUE!"}

    return [
        [error(down, across) if cell is None else cell for across, cell in enumerate(row)]
        for down, row in enumerate(value)
    ]


def _result(name: str, document: Any, args: list[Any]) -> Any:
    if problem := _unfitness(document):
        return {"error": "#VALUE!", "message": f"{name}: {problem}"}
    zero = document.NullDate if document is not None else None
    if zero and (zero.Year, zero.Month, zero.Day) != (EPOCH.year, EPOCH.month, EPOCH.day):
        advice = "choose 1899-12-30 under Tools, Options, Calc, Calculate, and check the dates"
        return {
            "error": "#VALUE!",
            "message": f"{name}: this document counts days from {zero.Year}; {advice}",
        }
    try:
        answer = _client.call(name, args[:-1] if args[-1] == "" else args)  # the last is one too many
    except Unavailable as cause:
        _server_bar.show(document, str(cause))
        return {"error": "#N/A", "message": f"{name}: {cause}"}
    _server_bar.show(document, "")
    return answer.get("result", answer)


class Listener(unohelper.Base, XChangesListener, XDocumentEventListener):
    def __init__(self, libraries: Any) -> None:
        self._libraries = libraries
        self._adopted: dict[str, bool] = {}  # Whether each document uses xlmbs, by its id.

    def documentEventOccured(self, event: Any) -> None:
        document = event.Source
        if event.EventName == "OnCloseApp":
            take_back(self._libraries, _MADE["modules"])
        if event.EventName == "OnLoad" and is_spreadsheet(document):  # only now has it a window
            _server_bar.notify(document)
            _protection_bar.notify(document)
            if self._adopted.get(document.RuntimeUID) and (window := document.getCurrentController()):
                window.getFrame().registerDispatchProviderInterceptor(FullCalculation(document))
        is_new = event.EventName in ("OnCreate", "OnLoadFinished") and is_spreadsheet(document)
        if is_new and document.RuntimeUID not in self._adopted:  # both events may come for one document
            self._adopted[document.RuntimeUID] = False
            document.addChangesListener(self)
            self._adopted[document.RuntimeUID] = _adopt(document)

    def changesOccurred(self, event: Any) -> None:
        for change in event.Changes:
            if change.Accessor == "cell-change":
                adopt_edit(event.Source, change.ReplacedElement, _FUNCTIONS)

    def disposing(self, event: Any) -> None:
        """It holds nothing to let go of."""


def _adopt(document: Any) -> bool:
    def refuse(sheet: str) -> None:
        _unfit[document.RuntimeUID] = problem = (
            f"an array formula on the protected sheet {sheet} cannot be made fit for Calc. "
            "Unprotect it, save the file and open it again"
        )
        _protection_bar.show(document, problem)

    _opening.append(document)
    try:
        return adopt_document(document, _FUNCTIONS, refuse)
    finally:
        _opening.pop()


class Starter(Component):
    def execute(self, _: Any) -> None:
        libraries = self._make("com.sun.star.script.ApplicationScriptLibraryContainer")
        lend(libraries, _MADE["modules"])
        self._make("com.sun.star.frame.GlobalEventBroadcaster").addDocumentEventListener(Listener(libraries))


g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(Calculator, "org.xlmbs.Calculator", ("org.xlmbs.Calculator",))
g_ImplementationHelper.addImplementation(Starter, "org.xlmbs.Starter", ("org.xlmbs.Starter",))
