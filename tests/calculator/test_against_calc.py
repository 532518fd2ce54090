"""Excel's functions as the harness calculates them, against LibreOffice Calc on the same file."""

import io
import re
import subprocess
from datetime import date
from pathlib import Path

import openpyxl
import pytest

from tests.hosts.calc.office import calc_programs
from xlmbs.calculator.native.signatures import NATIVE
from xlmbs.hosts.headless.recalc import recalculate

FORMULAS = Path(__file__).with_name("formulas.txt").read_text("utf-8").replace(" | ", "\n").splitlines()
INPUTS = {
    "A": [1.5, 3, 2.25, -4, 5],
    "B": ["RD", "NYK", "RD", "Nordea", "rd"],
    "C": [date(2021, 7, 31), date(2022, 1, 3), date(2023, 4, 1), date(2024, 2, 29), date(2025, 10, 1)],
    "D": [10, 20, 30, 40, 50],
    "F": ["=1/0", "=NA()", 7],
    "G": ["lån", "Lån", "lan"],
}
PLAIN = ["A1:A5*2", "SUM(A1:A5*2)", "SUMPRODUCT(A1:A5*2)", "ABS(A1:A5)", "A1:A2"]


def block(index):
    return f"H{10 + 5 * index}:K{14 + 5 * index}"


@pytest.fixture(scope="module", params=[False, True], ids=["1900", "1904"])
def both(request, build, tmp_path_factory):
    calc_programs()
    cells = {f"{column}{row}": value for column in INPUTS for row, value in enumerate(INPUTS[column], 1)}
    cells |= {block(index): f"{{={formula}}}" for index, formula in enumerate(FORMULAS)}
    cells |= {f"{column}4": f"={formula}" for column, formula in zip("MNOPQ", PLAIN, strict=True)}
    content = build(cells, lambda _, sheet: sheet.write_string("E1", "12"), date_1904=request.param)
    folder = tmp_path_factory.mktemp("calc")
    # Without values, so Calc calculates.
    openpyxl.load_workbook(io.BytesIO(content)).save(folder / "book.xlsx")
    profile = f"-env:UserInstallation={(folder.parent / 'calc-profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "book.xlsx"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=180)
    files = recalculate(content).content, (folder / "out" / "book.xlsx").read_bytes()
    return [openpyxl.load_workbook(io.BytesIO(file), data_only=True)["Main"] for file in files]


def read(sheet, address):
    """Calc has other codes for some errors, and no logicals apart from numbers."""
    cells = [cell for row in sheet[address] for cell in row]
    return ["error" if c.data_type == "e" else int(c.value) if c.data_type == "b" else c.value for c in cells]


def test_array_formulas_agree(both):
    results = {formula: [read(sheet, block(n)) for sheet in both] for n, formula in enumerate(FORMULAS)}
    differing = [
        f"{formula}: {ours[:5]}, but Calc has {theirs[:5]}"
        for formula, (ours, theirs) in results.items()
        if ours != [pytest.approx(x, rel=1e-9, abs=0) if isinstance(x, float | int) else x for x in theirs]
    ]
    assert not differing, "\n".join(differing)


def test_plain_formulas_take_the_cell_in_their_own_row(both):
    assert read(both[0], "M4:Q4") == read(both[1], "M4:Q4") == [-8, -8, 15.5, 4, "error"]


def test_every_function_that_is_let_in_is_checked_here_or_by_its_definition():
    tested = " ".join(FORMULAS) + "".join(
        Path(__file__).with_name(name).read_text("utf-8") for name in ("test_evaluation.py", "test_rules.py")
    )
    called = set(re.findall(r"(?:_xlfn\.)?([A-Z][A-Z0-9.]*)\(", tested))
    assert NATIVE.keys() - called == set()
