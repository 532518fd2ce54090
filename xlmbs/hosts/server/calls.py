"""From the bytes of a request to its reply. This runs in the workers, and reads no file."""

import json
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from xlmbs.cells.files.file_access import no_files
from xlmbs.cells.files.writing import csv_bytes
from xlmbs.cells.handles import Rows
from xlmbs.cells.registry import Function
from xlmbs.cells.values import ERROR_CODES, MAX_CELLS, CellError, Grid, Result, to_grid
from xlmbs.core.errors import Refusal, unknown
from xlmbs.core.remarks import collected
from xlmbs.functions import find_function
from xlmbs.functions.service.job_list import jobs_listed_by
from xlmbs.hosts.server.replies import Refused, Reply, as_json, of_result, outcome
from xlmbs.hosts.server.settings import MAX_CALLS, MAX_DEPTH
from xlmbs.jobs.runner import unreadable
from xlmbs.jobs.transport import from_json

Value = TypeVar("Value")

_CELL = 'a number, text, true, false, null, {"date": "2025-04-07"} or {"error": "#N/A"}'


def serve(work: Callable[..., Value], jobs: Rows, *args: object) -> Value | Reply:
    try:
        with no_files(), jobs_listed_by(lambda: jobs):
            return work(*args)
    except Refused as refused:
        return refused.reply
    except RecursionError:
        return Refused(400, "the request is nested too deeply").reply


def named(name: object) -> Function:
    if not isinstance(name, str):
        raise Refused(400, 'need the name of a function under "function"')
    try:
        return find_function(name[:100])
    except Refusal as refusal:
        raise Refused(404, str(refusal), "#NAME?") from None


def one_call(name: str, body: bytes) -> Reply:
    function = named(name)
    given = _fields(_parsed(body or b"{}"), "args").get("args", [])
    with collected() as remarks:
        return of_result(function(*_Calls().arguments(function, given)), remarks)


def many_calls(body: bytes) -> Reply:
    listed = _fields(_parsed(body), "calls").get("calls")
    if not isinstance(listed, list):
        raise Refused(400, 'need {"calls": [{"function": NAME, "args": [...]}, ...]}')
    if len(listed) > MAX_CALLS:
        raise Refused(413, f"a request takes at most {MAX_CALLS:,} calls, but has {len(listed):,}")
    calls = _Calls()

    def alone(call: object) -> dict[str, Any]:
        try:
            with collected() as remarks:
                return outcome(calls.result(call), remarks)
        except Refused as refused:
            return outcome(refused.error)

    return as_json({"results": [alone(call) for call in listed]})


def job_call(body: bytes) -> tuple[str, list[Grid]] | Reply:
    """The function's name and its arguments, or at once the reason why they cannot be read."""
    call = _fields(_parsed(body), "function", "args")
    function = named(call.get("function"))
    args = [to_grid(arg) for arg in _Calls().arguments(function, call.get("args", []))]
    if failure := unreadable(function, args):
        return of_result(failure[0][0] if isinstance(failure, list) else failure)
    return function.name, args


def query_call(name: str, query: Sequence[tuple[str, str]]) -> Reply:
    """One value as plain text, or a table as CSV."""
    function, given = named(name), dict(query)
    if len(given) < len(query):
        raise Refused(400, "an argument is given twice")
    result = function(*_in_order(function, {key: _query_value(key, text) for key, text in given.items()}))
    if isinstance(result, list):
        return Reply(200, csv_bytes(result), "text/csv; charset=utf-8")
    if isinstance(result, CellError):
        return of_result(result)
    text = str(result).upper() if isinstance(result, bool) else str(result)
    return Reply(200, text.encode(errors="replace"), "text/plain; charset=utf-8")


def _query_value(key: str, text: str) -> Result:
    """A URL has no room for a handle, so an argument may be the formula that makes it, or an array constant."""
    if not text.startswith(("=", "{")):
        return text
    from xlmbs.hosts.headless.recalc import evaluate

    try:
        return evaluate(text)
    except Refusal as refusal:
        raise Refused(422, f"{key[:60]}: {refusal}") from None


class _Calls:
    """The calls of one request. One that several others take as an argument is made once."""

    def __init__(self) -> None:
        self._nested: dict[str, Result] = {}

    def result(self, call: object, depth: int = 0) -> Result:
        if depth > MAX_DEPTH:
            raise Refused(400, f"calls may be nested at most {MAX_DEPTH} deep")
        fields = _fields(call, "function", "args")
        function = named(fields.get("function"))
        return function(*self.arguments(function, fields.get("args", []), depth))

    def arguments(self, function: Function, given: object, depth: int = 0) -> list[object]:
        if isinstance(given, dict):
            given = _in_order(function, given)
        if not isinstance(given, list):
            raise Refused(400, '"args" must be a list, or an object with the arguments\' names')
        return [self._argument(value, depth) for value in given]

    def _argument(self, value: object, depth: int) -> object:
        if isinstance(value, dict) and "function" in value:
            key = json.dumps(value)
            if key not in self._nested:
                self._nested[key] = self.result(value, depth + 1)
            return self._nested[key]
        if not isinstance(value, list):
            return _cell(value)
        rows = [row if isinstance(row, list) else [row] for row in value]
        if len(rows) * max(map(len, rows), default=0) > MAX_CELLS:  # short rows are filled up
            raise Refused(413, f"an argument may have at most {MAX_CELLS:,} cells")
        return [[_cell(item) for item in row] for row in rows]


def _cell(item: object) -> object:
    if not isinstance(item, list | dict):
        return item
    try:
        if isinstance(item, dict):
            cell = from_json({"message": ""} | item)
            if not isinstance(cell, CellError) or cell.code in ERROR_CODES:
                return cell
    except (ValueError, TypeError, KeyError):
        pass
    raise Refused(400, f"found {json.dumps(item)[:60]}, but a cell is {_CELL}")


def _in_order(function: Function, given: dict[str, Any]) -> list[Any]:
    names = [parameter.name for parameter in function.parameters]
    for name in given:
        if name not in names:
            raise Refused(400, f"{function.name}: {unknown('argument', name, names)}")
    return [given.get(name) for name in names]


def _fields(data: object, *known: str) -> dict[str, Any]:
    """A misspelt field would otherwise leave every argument at its default."""
    if not isinstance(data, dict):
        raise Refused(400, f"need a JSON object with {' and '.join(map(json.dumps, known))}")
    for name in data:
        if name not in known:
            raise Refused(400, str(unknown("field", name, known)))
    return data


def _parsed(body: bytes) -> object:
    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is no number")

    def unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
        if len(fields := dict(pairs)) < len(pairs):
            raise Refused(400, "a field or argument is given twice")
        return fields

    try:
        return json.loads(body, parse_constant=refuse, object_pairs_hook=unique)
    except ValueError as error:
        raise Refused(400, f"the body is not JSON: {error}") from None
