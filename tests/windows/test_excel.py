"""The installed add-in's VBA, through xlwings' real DLL and COM, to the Python that the DLL starts."""

from datetime import datetime
from decimal import Decimal
from math import exp

import psutil
import pytest

from tests.hosts.excel.com import ERRORS, example_of
from tests.jobs.meeting import until
from tests.last_digits import Near
from tests.windows.link import Excel
from tests.windows.pc import ADDIN, PROFILE, started
from xlmbs import CellError, call
from xlmbs.functions import all_functions
from xlmbs.jobs.cache import SHEET

CURVE, VALUE = call("CURVE_BUILD", "2025-04-07", 0.03), CellError("#VALUE!")


@pytest.fixture(scope="module")
def running():
    with Excel(ADDIN, PROFILE).running() as excel:
        yield excel
        excel.run("XlmbsCancelJobs")


@pytest.fixture
def excel(running):
    running.book = running.app.add_workbook()
    return running


def calibrate(excel, vol):
    excel.enter(A1=CURVE, B1=f'=FHJM_CALIBRATE(A1, {{"expiry", "5Y"; "5Y", {vol}}})', B2="=XLMBS_ERROR(B1)")
    assert excel.value("B1") == "#N/A working: FHJM_CALIBRATE"


def worker_of(excel):
    until(lambda: excel.tick() or len(started("jobs.worker")) == 2)
    return started("jobs.worker")


@pytest.mark.parametrize("function", [f for f in all_functions() if not f.volatile], ids=lambda f: f.name)
def test_every_function_gives_what_call_gives(running, function):
    arguments, expected = example_of(function.name) or pytest.skip("it needs an optional package")
    assert running.run(function.name, *arguments) == expected


def test_dates_currency_blanks_and_letters_survive_com(excel):
    assert excel.run("CURVE_BUILD", datetime(2025, 4, 7), Decimal("0.03"), None, "") == Near(CURVE)
    assert excel.run("CURVE_BUILD", None, 0.03) == VALUE
    excel.enter(A1=CURVE, A2="æ€ł", A3="=CURVE_DF(A1, A2)", A4="=XLMBS_ERROR(A3)")
    assert "found 'æ€ł'" in excel.value("A4")
    assert excel.run("XlmbsShowHandle", excel.range("A1")) == ""
    assert excel.value("A2:B2", excel.application.active_book) == [["date", 45754]]


def test_ranges_keep_their_shape(excel):
    one, two = (pytest.approx(exp(-0.03 * years)) for years in (1, 2))
    assert excel.run("CURVE_DF", CURVE, [[1, 2]]) == [[one, two]]
    assert excel.run("CURVE_DF", CURVE, [[1], [2]]) == [[one], [two]]
    assert excel.run("CURVE_DF", CURVE, [[1]]) == one


@pytest.mark.parametrize("code", ERRORS)
def test_an_error_cell_is_never_a_blank_or_a_number(running, code):
    expected = CellError("#N/A") if code in ("#N/A", "#GETTING_DATA") else VALUE
    assert running.run("CURVE_BUILD", "2025-04-07", 0.03, CellError(code)) == expected
    assert running.run("CURVE_DF", CURVE, [[0], [CellError(code)]]) == [[1.0], [expected]]


def test_a_job_that_is_killed_says_so_and_then_runs_to_its_cell_and_the_cache(excel):
    calibrate(excel, 0.007)
    worker_of(excel)[-1].kill()
    until(excel.is_idle)
    assert excel.value("B1") == VALUE
    assert "before it had a result" in excel.value("B2")
    assert excel.run("XlmbsCalibrateNow", excel.book) == ""
    until(excel.is_idle, 120)
    assert excel.value("B1") == Near(call("FHJM_CALIBRATE", CURVE, [["expiry", "5Y"], ["5Y", 0.007]]))
    assert excel.value("A1", sheet=SHEET) == "xlmbs1"
    excel.enter(D1="=XLMBS_ADDIN()", D3="=XLMBS_JOBS()")
    assert excel.value("E2:F2") == [["ok", 1]]
    assert excel.value("F4") == "done"


def test_cancelling_ends_the_jobs_processes(excel):
    calibrate(excel, 0.008)
    processes = worker_of(excel)
    assert excel.run("XlmbsCancelJobs", excel.book) == ""
    assert psutil.wait_procs(processes, 30)[1] == []
    assert excel.value("B1") == CellError("#N/A")


def test_a_killed_python_is_replaced_at_the_next_call_and_its_job_starts_again(excel):
    calibrate(excel, 0.009)
    orphans = worker_of(excel)
    python = started("xlwings.serve")[-1]
    python.kill()
    python.wait(30)
    excel.enter(C1="=CURVE_DF(A1, 1)")
    assert excel.value("C1") == pytest.approx(exp(-0.03))
    assert psutil.wait_procs(orphans, 30)[1] == []
    assert worker_of(excel)
