"""What the releases gave, the list of corrected results, and the rule by which today's values agree with them."""

import json
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from tests.promises.net import results
from tests.promises.net.results import MESSAGE, is_refusal

RELEASED, CORRECTED = (Path(__file__).with_name(name) for name in ("released", "corrected"))

# The releases, newest first, with their workbooks.
_FIRST_WORKBOOKS = ("calibration", "forecast", "models", "prepayment", "selftest", "structures", "trader")
RELEASES = {"a85770a": ("desk", *_FIRST_WORKBOOKS), "4e722ca": _FIRST_WORKBOOKS}
WORKBOOKS = [f"{release}/{name}.xlsx" for release, names in RELEASES.items() for name in names]

# Each tolerance is relative and absolute. They are some three times the largest gap between a processor with
# AVX-512 and one without AVX. Simulated bonds are in single precision, so their risk figures differ more.
TOLERANCE = 3e-5, 3e-6
SIMULATED_TOLERANCE, SIMULATED_MONEY_TOLERANCE = (1e-4, 3e-3), (5e-3, 0)
_SIMULATED = re.compile(
    r"MBS_(?!PRICE|CASHFLOWS).*(probit\b|PROBIT_MODEL|_factors|paths=)|\w+/calibration\.xlsx"
)


class Move(NamedTuple):
    case: str
    cell: str
    then: object
    now: object

    def __str__(self):
        case = self.case if len(self.case) < 170 else f"{self.case[:110]} ... {self.case[-50:]}"
        return f"{case}  {self.cell}  was {self.then!r}, is {self.now!r}"


def read_lines(path):
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()] if path.exists() else []


def write_lines(path, lines):
    path.parent.mkdir(exist_ok=True)
    text = "".join(json.dumps(line, ensure_ascii=False, separators=(",", ":")) + "\n" for line in lines)
    path.write_text(text, "utf-8", newline="\n")


def groups():
    return sorted({path.stem for path in RELEASED.glob("*/*.jsonl")})


@cache
def corrections():
    """For each case, its listed cells with their new values. A later turn overrules an earlier one."""
    listed = [line for path in sorted(CORRECTED.glob("*.jsonl")) for line in read_lines(path)[1:]]
    found = {}
    for line in sorted(listed, key=lambda line: line["turn"]):
        found.setdefault(line["case"], {}).update(line["now"])
    return found


def _tolerance(case, number):
    if not _SIMULATED.match(case):
        return TOLERANCE
    return SIMULATED_MONEY_TOLERANCE if abs(number) > 1000 else SIMULATED_TOLERANCE


def agree(case, then, now):
    """Returns whether today's cell keeps the promise of a released one."""
    if then is None or (is_refusal(then) and not is_refusal(now)):
        return True
    if is_refusal(then) or is_refusal(now):
        return is_refusal(then) and "internal error" not in now
    if then == MESSAGE:
        return isinstance(now, str)
    if type(then) in (int, float) and type(now) in (int, float):
        relative, absolute = _tolerance(case, then)
        if then == round(then, 4) and now == round(now, 4):
            absolute = max(absolute, 1.01e-4)  # A fit's errors are rounded, and may round the other way.
        return abs(now - then) <= absolute + relative * abs(then)
    return type(then) is type(now) and then == now


def _moved(case, then, now):
    """The cells that are neither as released nor as listed. A listed refusal or blank must stay one."""
    listed = corrections().get(case, {})
    whole = now.get("value:1") if is_refusal(now.get("value:1")) else None
    for cell, released in then.items():
        found = now.get(cell, whole)
        if cell not in listed:
            if not agree(case, released, found):
                yield Move(case, cell, released, found)
        elif not (
            agree(case, listed[cell], found)
            and is_refusal(listed[cell]) == is_refusal(found)
            and (listed[cell] is None) == (found is None)
        ):
            yield Move(case, cell, listed[cell], found)


def moves(subject, containing=""):
    """The unlisted moves of a group of formulas or of a workbook, such as "pools" or "a85770a/desk.xlsx"."""
    if subject in WORKBOOKS:
        return _workbook_moves(subject) if containing in subject else []
    found = {}
    for release in RELEASES:
        for formula, rows in read_lines(RELEASED / release / f"{subject}.jsonl"):
            if containing in formula:
                now = results.cells_of(results.formula_rows(formula))
                for move in _moved(formula, results.cells_of(rows), now):
                    found.setdefault((formula, move.cell), move)
    return list(found.values())


def released_workbook(subject):
    release, name = subject.split("/")
    return results.from_git("show", f"{release}:workbooks/{name}")


def _workbook_moves(subject):
    content = released_workbook(subject)
    fresh = results.recalculated(content)
    now = results.workbook_cells(fresh.content)
    errors = {f"{error.sheet}!{error.cell}": f"{results.REFUSED} {error.message}" for error in fresh.errors}
    # A self-test repeats the examples, which the net holds already, so it only has to calculate without an error.
    then = {} if subject.endswith("selftest.xlsx") else results.workbook_cells(content)
    then |= {cell: "no error" for cell in errors if then.get(cell) is None}
    return list(_moved(subject, then, now | errors))
