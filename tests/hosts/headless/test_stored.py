"""Excel's stored values: as a witness, and kept on request."""

import dataclasses
from pathlib import Path

import pytest

from xlmbs.calculator.native.signatures import NATIVE
from xlmbs.cli import recalc as command
from xlmbs.core.errors import InvalidInput
from xlmbs.hosts.batch.workbook_batch import calculate
from xlmbs.hosts.headless.recalc import check, recalculate

EXAMPLE = Path(__file__).parents[3] / "workbooks" / "trader.xlsx"


@pytest.fixture
def saved(build, edit):
    """A workbook as Excel saves it. A formula is given with its stored value."""

    def make(cells):
        def write(_, sheet):
            for address, cell in cells.items():
                if isinstance(cell, tuple):
                    sheet.write_formula(address, cell[0], None, cell[1])

        inputs = {address: cell for address, cell in cells.items() if not isinstance(cell, tuple)}
        return edit(build(inputs, write), ' fullCalcOnLoad="1"', "", "xl/workbook.xml")

    return make


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def test_a_planted_fault_is_caught_in_its_own_cell_alone(saved, monkeypatch):
    content = saved({"A1": 4, "A2": 9, "B1": ("=MAX(A1:A2)", 9), "B2": ("=B1*2", 18)})
    assert (check(content).checked, check(content).disagreements) == (2, [])
    monkeypatch.setitem(NATIVE, "MAX", NATIVE["MIN"])
    assert check(content).disagreements == recalculate(content).disagreements == [("Main", "B1", 9, 4)]


def test_a_fault_of_a_millionth_is_caught_in_a_workbook_from_excel(data, monkeypatch):
    content, price = (data / "excel-saved/FINANCIAL/PRICE_YIELD.xlsx").read_bytes(), NATIVE["PRICE"]
    assert not check(content).disagreements
    faulty = dataclasses.replace(price, compute=lambda *args: price.compute(*args) + 1e-6)
    monkeypatch.setitem(NATIVE, "PRICE", faulty)
    assert check(content).disagreements


def test_check_names_both_values_and_what_it_left_out(run, saved, path):
    cells = {"A1": 5, "B1": ("=A1*2", 8), "B2": ("=B1+1", 9), "B3": ('=BDP("x")', 1), "B4": ("=TODAY()", 1)}
    path.write_bytes(content := saved(cells | {"B5": ("=XLMBS_VERSION()", "0"), "B6": ("=B3+B4", 2)}))
    status, out, err = run("recalc", path, "--check")
    assert (status, path.read_bytes()) == (1, content)
    assert err.startswith(
        "Main!B1: Excel stored 8, and xlmbs calculates 10\nMain!B3: not checked: unknown function"
    )
    assert "Checked 3 formulas: Excel disagrees in 1 cell\n" in out and "Passed over 2 formulas" in out
    assert "no other option" in run("recalc", path, "--check", "-o", path)[2]


def test_a_run_warns_and_its_own_values_are_no_witness(run, saved, build, path):
    path.write_bytes(saved({"A1": 4, "B1": ("=A1*2", 8)}))
    assert [run("recalc", path, *flag)[::2] for flag in ([], ["--check"])] == [(0, "")] * 2
    path.write_bytes(saved({"A1": 5, "B1": ("=A1*2", 8)}))
    assert run("recalc", path)[::2] == (0, "warning: Main!B1: Excel stored 8, and xlmbs calculates 10\n")
    for content in (path.read_bytes(), build({"A1": "=1+1"}), EXAMPLE.read_bytes()):
        with pytest.raises(InvalidInput, match="not Excel's"):
            check(content)


def test_a_batch_reports_a_disagreement(saved):
    [row] = calculate("book", saved({"A1": 5, "B1": ("=A1*2", 8)}), [], False).rows
    assert row[-1] == "warnings in 1 cell; Main!B1: Excel stored 8, and xlmbs calculates 10"


def test_stored_values_are_kept_on_request_and_listed(run, saved, path):
    cells = {"A1": 2, "A2": ("=A1*2", 4), "B1": ("=_xll.BDH(A2)", 99.5), "B2": ("=[1]Quotes!A1", "RD")}
    path.write_bytes(saved(cells | {"B3": ('=MONTH("04/07/2025")', 7), "C1": ("=B1+B3", 0)}))
    assert "--keep-stored" in run("recalc", path)[2]
    for _ in range(2):
        status, out, err = run("recalc", path, "--keep-stored")
        assert status == 0 and "stored values kept in 3 cells" in out
        assert all(f"Main!B{row}: keeps its stored value" in err for row in (1, 2, 3))
    assert recalculate(path.read_bytes(), keep_stored=True).values("Main!C1") == [[106.5]]


@pytest.mark.parametrize(
    "read", ["A2", "A:A", "OFFSET(C2,0,-2)", 'INDIRECT("A2")', "A2+[1]Quotes!A1", "A2&[1]!'DK0009,[PX_LAST]'"]
)
def test_a_stored_value_is_not_kept_once_a_formula_that_it_reads_has_changed(saved, read):
    content = saved({"A1": 3, "B1": (f"=BDH({read})", 99.5), "A2": ("=A1*2", 4)})
    with pytest.raises(InvalidInput, match="Main!B1: its stored value is stale, since Main!A2 has changed"):
        recalculate(content, keep_stored=True)


def test_a_librarys_placeholder_is_not_kept(build):
    with pytest.raises(InvalidInput, match="no stored value"):
        recalculate(build({"A1": "=BDP(1)"}), keep_stored=True)


def test_a_data_table_cannot_vary_what_a_kept_formula_reads(saved, edit):
    content = saved({"A1": 1, "D1": ("=BDP(A1)", 5), "C2": 2, "D2": ("=-1", 7)})
    result = recalculate(edit(content, "<f>-1</f>", '<f t="dataTable" ref="D2" r1="A1"/>'), keep_stored=True)
    assert result.values("Main!D2") == [[7]] and "Main!D2" in dict(result.kept)


def test_a_long_run_shows_progress(run, build, path, monkeypatch):
    monkeypatch.setattr(command, "PROGRESS_SECONDS", 0)
    path.write_bytes(build({"A1": "=1", "A2": "=2"}))
    assert run("recalc", path)[2] == "  0% calculating the workbook\n 50% calculating the workbook\n"
