"""Working out a formula or a workbook, and turning the result into the cells that the net holds."""

import csv
import io
import math
import re
import subprocess
import tarfile
import tempfile
import warnings
from collections import Counter
from contextlib import chdir
from datetime import date, datetime
from functools import cache
from pathlib import Path

import openpyxl

import xlmbs
from tests.promises.net.inputs import INPUTS, number_or_text

MESSAGE, HANDLE, REFUSED = "<a message>", "<a handle>", "<refused>"
MAX_ROWS = 16  # A longer table is held by a sample of its rows.

# These describe something and do not feed further formulas by position, so they may gain rows and columns.
MAY_GROW = ("XLMBS_SHOW", "MBS_DATA", "MBS_LOOKUP")

GUIDES_RELEASE = "a85770a"  # The group guides uses its desk workbook and its illustrative files.

_answers = {}


def call_once(function, args):
    """The function's result, which is remembered because the workbooks and formulas repeat many calls."""
    if function.volatile:
        return function(*args)
    key = function.name, repr(list(args))
    if key not in _answers:
        _answers[key] = function(*args)
    return _answers[key]


def _call(name, *args):
    from xlmbs.functions import FUNCTIONS

    if name not in FUNCTIONS:
        raise xlmbs.XlmbsError("#NAME?", f"there is no function {name}")
    result = call_once(FUNCTIONS[name], args)
    if isinstance(result, xlmbs.CellError):
        raise xlmbs.XlmbsError(result.code, result.message)
    return result


def _reading(name):
    model = value_of("model")
    figures = _call("MBS_FIGURES", name, 95, model, None, "accrued, average_life")
    return [[_call("MBS_PRICE", name, model), *figures[1]]]


def _in_the_desk_workbook(formula):
    return recalculated(from_git("show", f"{GUIDES_RELEASE}:workbooks/desk.xlsx")).values(formula)


def _written_by(words):
    """The table that a command writes, when it is run among the release's illustrative files."""
    from typer.testing import CliRunner

    from xlmbs.cli import app

    files = from_git("archive", f"{GUIDES_RELEASE}:xlmbs/example_workbooks/illustrative")
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        tarfile.open(fileobj=io.BytesIO(files)) as archive,
    ):
        for member in filter(tarfile.TarInfo.isfile, archive):
            Path(member.name).parent.mkdir(exist_ok=True)
            Path(member.name).write_bytes(archive.extractfile(member).read())
        if (done := CliRunner().invoke(app, [*words.split(), "-o", "out.csv"])).exit_code:
            raise xlmbs.XlmbsError("#VALUE!", done.output)
        rows = csv.reader(Path("out.csv").read_text("utf-8-sig").splitlines())
        return [[number_or_text(cell) for cell in row] for row in rows]


class _Names(dict):
    def __missing__(self, name):
        if name.isupper():
            return lambda *args: _call(name, *args)
        given = INPUTS[name]
        return value_of(given[1:]) if isinstance(given, str) and given.startswith("=") else given


def value_of(formula):
    """The result of one of the net's own formulas."""
    return eval(
        formula,
        {},
        _Names(reading=_reading, in_the_desk_workbook=_in_the_desk_workbook, written_by=_written_by),
    )


def _is_handle(cell):
    return isinstance(cell, str) and " |xlmbs" in cell


def held(cell):
    """A cell as the net holds it. Text with four or more plain words is a message, which may be reworded."""
    if isinstance(cell, xlmbs.CellError):
        return f"{REFUSED} {cell.message}"
    if _is_handle(cell):
        return HANDLE
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell).isoformat()
    if isinstance(cell, str):
        return (
            MESSAGE
            if len(re.findall(r"(?<!\S)[A-Za-z][a-z']+[,.:;]?(?!\S)", cell)) >= 4
            else cell.strip() or None
        )
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        rounded = float(f"{cell:.8g}")
        return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded
    return cell


def is_refusal(cell):
    return isinstance(cell, str) and cell.startswith(REFUSED)


def _labelled(grid):
    """The rows of a description by their part and first cell, so that a new row does not move the others."""
    part, seen = "", Counter()
    parts = {}
    for row in grid:
        if isinstance(row[0], str) and re.fullmatch(r"\[.+\]", row[0]):
            part = row[0]
        elif any(cell not in (None, "") for cell in row):
            label = held(row[0]) if isinstance(row[0], str) and not is_refusal(held(row[0])) else ""
            seen[part, label] += 1
            count = seen[part, label] if seen[part, label] > 1 or not label else ""
            parts.setdefault(part, {})[f"{part}{label or ''}{count and f'#{count}'}"] = row
    return [rows for part, rows in parts.items() if part not in ("[warnings]", "[unused]")]


def rows_of(result, may_grow=False, sampled=False):
    """A result as rows by label. A handle stands for the tables that XLMBS_SHOW gives of it."""
    if _is_handle(result):
        return rows_of(_call("XLMBS_SHOW", result), True, sampled)
    if not isinstance(result, list):
        return {"value": [held(result)]}
    found = {} if may_grow else {"shape": [f"{len(result)} by {len(result[0])}"]}
    for part in _labelled(result) if may_grow else [{f"row {n}": row for n, row in enumerate(result, 1)}]:
        step = math.ceil(len(part) / 8)
        for index, (label, row) in enumerate(part.items()):
            is_one_of_many = len(part) > MAX_ROWS and ("#" in label or not may_grow or label[-1].isdigit())
            if sampled and is_one_of_many and 5 <= index < len(part) - 1 and index % step:
                continue
            found[label] = [held(cell) for cell in row]
            for column, cell in enumerate(row, 1):
                if _is_handle(cell):
                    found |= {f"{label}:{column} {k}": v for k, v in rows_of(cell, sampled=sampled).items()}
    return found


def formula_rows(formula, sampled=False):
    """The rows that a formula gives with the xlmbs that is imported."""
    try:
        return rows_of(
            value_of(formula), formula.removeprefix("in_the_desk_workbook('").startswith(MAY_GROW), sampled
        )
    except xlmbs.XlmbsError as error:
        return {"value": [f"{REFUSED} {error}"]}


def cells_of(rows):
    return {f"{label}:{n}": cell for label, row in rows.items() for n, cell in enumerate(row, 1)}


@cache
def from_git(*words):
    """What a git command prints, or None where there is no git history."""
    try:
        return subprocess.run(
            ["git", *words], cwd=Path(__file__).parents[3], capture_output=True, check=True
        ).stdout
    except (OSError, subprocess.CalledProcessError):
        return None


@cache
def recalculated(content):
    from xlmbs.hosts.headless.recalc import recalculate

    return recalculate(content, call_once)


def workbook_cells(content):
    """The values that a workbook's file holds on its visible sheets."""
    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of the print areas that it drops.
        book = openpyxl.load_workbook(io.BytesIO(content), data_only=True, read_only=True)
        return {
            f"{sheet.title}!{cell.coordinate}": f"{REFUSED} {cell.value}"
            if cell.data_type == "e"
            else held(cell.value)
            for sheet in book
            if sheet.sheet_state == "visible"
            for row in sheet.iter_rows()
            for cell in row
            if cell.value is not None
        }
