"""What the server answers. Every failure, whatever its status, is {"error": code, "message": text}."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from xlmbs.cells.values import CellError, Result
from xlmbs.core.remarks import Remark, lines_of
from xlmbs.jobs.transport import to_json


class Reply(NamedTuple):
    status: int
    body: bytes
    kind: str = "application/json"


class Refused(Exception):
    """A request that is not served. `code` is what a cell should show."""

    def __init__(self, status: int, message: str, code: str = "#VALUE!") -> None:
        super().__init__(message)
        self.error = CellError(code, message)
        self.reply = as_json(outcome(self.error), status)


def as_json(data: object, status: int = 200) -> Reply:
    return Reply(status, json.dumps(data, separators=(",", ":"), allow_nan=False).encode())


def outcome(result: Result, remarks: Sequence[Remark] = ()) -> dict[str, Any]:
    if isinstance(result, CellError):
        return to_json(result)
    return {"result": to_json(result)} | ({"warnings": lines_of(remarks)} if remarks else {})


def of_result(result: Result, remarks: Sequence[Remark] = ()) -> Reply:
    return as_json(outcome(result, remarks), 422 if isinstance(result, CellError) else 200)
