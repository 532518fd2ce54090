import errno
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import xlmbs
from tests.jobs.meeting import sample_job
from xlmbs.hosts.headless import recalc


@pytest.fixture
def book(build, tmp_path):
    path = tmp_path / "book.xlsx"
    path.write_bytes(build({"A1": "=6*7"}))
    return path


def first_value(path):
    return openpyxl.load_workbook(path, data_only=True).active["A1"].value


def test_eval_prints_values_and_tables(run):
    assert run("eval", "-1/8") == (0, "-0.125\n", "")
    assert run("eval", '={"name","price";"RD",99.5}') == (0, "name  price\nRD     99.5\n", "")


def test_eval_explains_errors(run):
    status, out, err = run("eval", 'CURVE_BUILD("never",0.02)')
    assert (status, out) == (1, "") and err.startswith("#VALUE! CURVE_BUILD: date: found 'never'")
    assert run("eval", "1/{1;0}") == (1, "      1\n#DIV/0!\n", "row 2: #DIV/0! division by zero\n")


def test_recalc_writes_a_copy_or_in_place(run, book):
    copy = book.with_name("copy.xlsx")
    assert run("recalc", book, "-o", copy) == (0, f"Wrote {copy}\n", "")
    assert (first_value(book), first_value(copy)) == (0, 42)
    assert (run("recalc", book)[0], first_value(book)) == (0, 42)


def test_recalc_of_a_self_test_gives_its_verdict(run, build, book):
    def more(workbook, _):
        workbook.add_worksheet("Self-test").write_row("B50", ["Curves", "FAIL"])
        workbook.define_name("selftest", "=Main!$A$1")

    book.write_bytes(build({"A1": "FAIL"}, more))
    assert run("recalc", book) == (1, f"FAIL Curves.\nSelf-test: FAIL\nWrote {book}\n", "")


def test_recalc_stores_and_lists_errors(run, build, book):
    book.write_bytes(build({"A1": "=B1+1", "B1": "=1/0"}))
    status, _, err = run("recalc", book)
    assert (status, first_value(book)) == (1, "#DIV/0!")
    assert err == "Main!B1: #DIV/0! division by zero\nMain!A1: #DIV/0! division by zero\n"


@pytest.mark.parametrize(
    "cause", ["No space", "open in Excel", "open in a spreadsheet", "read-only", "unknown function"]
)
def test_a_failure_leaves_the_workbook_alone(run, build, book, monkeypatch, cause):
    def fail(*_):
        raise OSError(errno.ENOSPC if cause == "No space" else errno.EACCES, "No space")

    if cause == "No space":
        monkeypatch.setattr(os, "fsync", fail)
    elif cause == "open in Excel":
        monkeypatch.setattr(Path, "replace", fail)
    elif cause == "read-only":
        book.chmod(0o444)
    elif cause == "unknown function":
        book.write_bytes(build({"A1": "=BDP(1)"}))
    else:
        book.with_name("~$book.xlsx").touch()
    before = {path: path.read_bytes() for path in book.parent.iterdir()}
    status, _, err = run("recalc", book)
    assert status == 1 and cause in err
    assert {path: path.read_bytes() for path in book.parent.iterdir()} == before


def test_a_save_during_the_calculation_is_not_lost(run, book, monkeypatch):
    def while_saving(*args, original=recalc.recalculate):
        book.write_bytes(b"newer")
        return original(*args)

    monkeypatch.setattr(recalc, "recalculate", while_saving)
    assert "changed during" in run("recalc", book)[2]
    assert book.read_bytes() == b"newer"


def test_dying_while_writing_leaves_the_workbook_alone(book):
    before = book.read_bytes()
    script = "import os; from xlmbs.cli import main; os.fsync = lambda _: os._exit(9); main()"
    ended = subprocess.run(
        [sys.executable, "-c", script, "recalc", book], cwd=Path(xlmbs.__file__).parents[1]
    )
    assert (ended.returncode, book.read_bytes()) == (9, before)


def test_a_finished_job_outlasts_a_run_that_cannot_write(run, build, book, meeting, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    book.write_bytes(build({"A1": f'=SLOW_CURVE(0.03,"{meeting}")', "A2": "=CURVE_DF(A1,0)"}))
    with sample_job():
        with monkeypatch.context() as patched:
            patched.setattr("os.fsync", full)
            assert run("recalc", book)[0] == 1
        [trace] = meeting.folder.iterdir()
        trace.unlink()
        assert run("recalc", book)[0] == 0
    assert not meeting.runs() and not list(book.parent.glob("*.resume"))
    assert openpyxl.load_workbook(book, data_only=True)["Main"]["A2"].value == 1
