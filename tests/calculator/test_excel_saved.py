"""Workbooks that real Excel saved, calculated without their stored results. `-s` prints the figures."""

from collections import Counter

from xlmbs.calculator.calculation import calculate
from xlmbs.calculator.comparison import compare_with_stored
from xlmbs.calculator.native.signatures import ITERATED
from xlmbs.calculator.package import Package
from xlmbs.calculator.support import functions_used, is_volatile
from xlmbs.calculator.workbook import read_workbook
from xlmbs.cells.values import CellError


def same(ours, excels, tolerance):
    if isinstance(ours, float) and isinstance(excels, float):
        return abs(ours - excels) <= tolerance * max(abs(excels), 0.1)
    if isinstance(ours, CellError) and isinstance(excels, CellError):
        return excels.code == ("#VALUE!" if ours.code in ("#SPILL!", "#CALC!") else ours.code)
    return type(ours) is type(excels) and ours == excels


def outcomes(path):
    """For each formula: its cell, and "refused", "equal", "an error" or "wrong".

    One that is refused or volatile becomes an input, so that those which read it are judged too.
    """
    book = read_workbook(Package(path.read_bytes()))
    refused = dict(compare_with_stored(book).refused)
    excels = {}
    for formula in book.formulas():
        sheet = book.sheet(formula.stored.sheet)
        stored = {at: sheet.results.pop(at, "") for at in formula.stored.positions()}
        if str(formula.cell) in refused or is_volatile(formula, book):
            sheet.inputs |= stored
            del sheet.formulas[formula.stored.corner]
        else:
            excels[formula] = stored
    yield from ((cell, "refused") for cell in refused)
    cells = calculate(book, call=None)  # they use no add-in
    # Excel stops its search for a rate early, and that shows in all that reads the rate.
    tolerance = (
        1e-5 if any(ITERATED.intersection(functions_used(formula, book)) for formula in excels) else 1e-9
    )
    for formula, stored in excels.items():
        ours = {
            at: cells.at(formula.stored.sheet, *at) for at in [*stored, *cells.filled[formula].positions()]
        }
        unlike = [value for at, value in ours.items() if not same(value, stored.get(at), tolerance)]
        is_loud = all(value is None or isinstance(value, CellError) for value in unlike) and any(unlike)
        yield str(formula.cell), "equal" if not unlike else "an error" if is_loud else "wrong"


def test_no_cell_is_silently_wrong_and_99_in_100_equal_excels(data):
    paths = sorted((data / "excel-saved").rglob("*.xlsx"))
    found = {f"{path.stem} {cell}": outcome for path in paths for cell, outcome in outcomes(path)}
    counts = Counter(found.values())
    print(len(paths), "workbooks:", dict(counts))
    assert [cell for cell, outcome in found.items() if outcome == "wrong"] == []
    assert counts["equal"] >= 0.99 * (counts["equal"] + counts["an error"])
    assert counts["equal"] > 17_000  # so that refusing more is no way to pass
