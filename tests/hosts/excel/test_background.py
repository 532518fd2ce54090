"""The job cycle, through the add-in's VBA and with real worker processes."""

import os
import signal
from math import exp

import pytest
from pyopenvba.interpreter._values import error

from tests.jobs.meeting import until
from xlmbs import CellError
from xlmbs.hosts.excel import session, slow_calls
from xlmbs.jobs.cache import SHEET

WAITING = CellError("#N/A")
WORKING = "#N/A working: SLOW_CURVE"


def calibrate(excel, meeting, rate=0.03, book=None):
    excel.enter(book, A1=rate, A2=str(meeting), B1="=SLOW_CURVE(A1, A2)", B2="=CURVE_DF(B1, 1)")


def factor(rate):
    return pytest.approx(exp(-rate))


def tick_until(excel, condition):
    until(lambda: excel.tick() or condition())


def cached_rows(excel, book=None):
    return [row for row in excel.value("A1:D9", book, SHEET) if row[0]]


def unfinished():
    return [row for row in session.SESSION.background.listing() if row[2] in ("queued", "running")]


def test_from_pending_to_cached_to_reopened(start_excel, meeting, tmp_path):
    excel = start_excel()
    meeting.hold()
    calibrate(excel, meeting)
    excel.enter(D1="=XLMBS_JOBS()", B3="=XLMBS_ERROR(B2)")
    assert excel.value("B1:B2") == [[WORKING], [WAITING]]
    assert "still working" in excel.value("B3")
    tick_until(excel, lambda: excel.value("G2") == 0.4)
    assert excel.value("D2:F2") == [["SLOW_CURVE", f"[{excel.book.name}]Sheet1!B1", "running"]]
    tick_until(excel, lambda: excel.status == "xlmbs: SLOW_CURVE 40% fitting")
    meeting.release()
    until(excel.is_idle)
    assert excel.value("B2") == factor(0.03)
    assert excel.value("F2") == "done"
    assert excel.status is False
    assert excel.book.sheet_named(SHEET).vba_get("Visible") == 2  # very hidden
    assert excel.book.active_sheet is excel.book.sheets_[0]

    excel.app.save(tmp_path / "saved.xlsx", workbook=excel.book)
    excel = start_excel()
    excel.open(tmp_path / "saved.xlsx")
    excel.enter(B1="=SLOW_CURVE(A1, A2)")
    assert excel.value("B2") == factor(0.03)
    assert excel.is_idle()
    assert meeting.rates() == [0.03]

    excel.range("D1", sheet=SHEET).vba_set("Value", excel.value("D1", sheet=SHEET)[:-5] + "AAAAA")
    excel.enter(B1="=SLOW_CURVE(A1, A2)")
    assert excel.value("B2") == WAITING
    until(excel.is_idle)
    assert excel.value("B2") == factor(0.03)
    assert meeting.rates() == [0.03, 0.03]
    assert len(cached_rows(excel)) == 1

    assert excel.run("XlmbsClearCache") == ""
    assert cached_rows(excel) == []
    assert excel.value("B2") == WAITING


def test_changed_inputs_drop_the_job_and_quick_edits_start_one(excel, meeting):
    meeting.hold()
    calibrate(excel, meeting, 0.01)
    tick_until(excel, meeting.runs)
    first = session.SESSION.background._tasks[0].job
    for rate in (0.02, 0.03, 0.04):
        excel.enter(A1=rate)
    excel.tick()
    assert first.state == "cancelled"
    assert first.process.wait(30) != 0
    assert len(unfinished()) == 1
    meeting.release()
    until(excel.is_idle)
    assert meeting.rates() == [0.01, 0.04]
    assert excel.value("B2") == factor(0.04)
    excel.enter(A1=0.05)
    assert excel.value("B2") == WAITING, "never the old number"
    excel.enter(A1=0.04)
    assert excel.value("B2") == factor(0.04)
    assert excel.is_idle()
    assert unfinished() == []


@pytest.mark.parametrize("change", ["cleared", "replaced", "unreadable", "closed"])
def test_a_job_that_no_cell_wants_is_dropped(excel, meeting, change):
    meeting.hold()
    calibrate(excel, meeting)
    excel.tick()
    assert len(unfinished()) == 1
    if change == "closed":
        excel.book.sheets_[0].book = None  # in Excel, any use of a closed workbook's range is an error
        excel.application.workbooks_.books.remove(excel.book)
    else:
        excel.enter(**{"cleared": {"B1": None}, "replaced": {"B1": "=A1"}, "unreadable": {"A1": "x"}}[change])
    assert excel.is_idle()
    assert unfinished() == []


def test_a_killed_worker_gives_its_reason_and_can_be_run_again(excel, meeting):
    meeting.hold()
    calibrate(excel, meeting)
    excel.enter(B3="=XLMBS_ERROR(B1)")
    tick_until(excel, meeting.runs)
    os.kill(*meeting.runs(), signal.SIGTERM)
    until(excel.is_idle)
    assert excel.value("B1:B2") == [[CellError("#VALUE!")]] * 2
    assert "before it had a result" in excel.value("B3")
    meeting.release()
    assert excel.run("XlmbsCalibrateNow", excel.book, True) == ""
    assert excel.value("B2") == factor(0.03)


def test_a_refusal_is_an_error_and_is_not_stored(excel, meeting):
    calibrate(excel, meeting, 2)
    until(excel.is_idle)
    excel.enter(B3="=XLMBS_ERROR(B1)")
    assert excel.value("B1") == CellError("#NUM!")
    assert excel.value("B3").startswith("SLOW_CURVE: no curve is that steep")
    assert len(excel.book.sheets_) == 1


def test_two_workbooks_get_their_own_results_and_cancel_their_own_jobs(excel, meeting):
    meeting.hold()
    first, same, other = excel.book, excel.app.add_workbook(), excel.app.add_workbook()
    for book, rate in ((first, 0.01), (same, 0.01), (other, 0.02)):
        calibrate(excel, meeting, rate, book)
    excel.tick()
    assert excel.run("XlmbsCancelJobs", first) == ""
    assert excel.value("B1", first) == WAITING
    assert "cancelled" in excel.run("XlmbsExplainError", excel.range("B1", first))
    meeting.release()
    until(excel.is_idle)
    assert [excel.value("B2", book) for book in (first, same, other)] == [WAITING, factor(0.01), factor(0.02)]
    assert len(first.sheets_) == 1
    assert len(cached_rows(excel, same)) == len(cached_rows(excel, other)) == 1
    assert cached_rows(excel, same) != cached_rows(excel, other)
    assert excel.application.active_book is other
    excel.run("XlmbsCalibrateNow", first)
    assert cached_rows(excel, first) == cached_rows(excel, same)
    assert meeting.rates() == [0.01, 0.02]


def test_cancelling_stops_the_process_and_stays_cancelled(excel, meeting):
    meeting.hold()
    calibrate(excel, meeting)
    assert excel.press("xlmbsCancel") == []
    excel.enter(B1="=SLOW_CURVE(A1, A2)")
    assert excel.is_idle()
    assert (excel.value("B1"), unfinished()) == (WAITING, [])
    assert excel.press("xlmbsCalibrate") == []
    assert (excel.value("B1"), len(unfinished())) == (WORKING, 1)
    excel.press("xlmbsCancel")
    assert (excel.value("B1"), unfinished()) == (WAITING, [])


def test_two_jobs_in_one_formula_on_a_renamed_sheet_where_dirty_fails(excel, meeting):
    excel.dirty_works = False
    excel.enter(A2=str(meeting), B1="=CURVE_DF(SLOW_CURVE(0.01, A2), 1) * CURVE_DF(SLOW_CURVE(0.02, A2), 1)")
    excel.tick()
    excel.book.sheets_[0].vba_set("Name", "Omdøbt")
    until(excel.is_idle)
    assert excel.value("B1") == factor(0.03)
    assert meeting.rates() == [0.01, 0.02]


def test_jobs_resume_after_python_dies_and_after_saving_unfinished(
    start_excel, restart_python, meeting, tmp_path
):
    meeting.hold()
    excel = start_excel()
    calibrate(excel, meeting)
    excel.tick()
    restart_python()
    excel.tick()
    assert len(unfinished()) == 1
    excel.app.save(tmp_path / "unfinished.xlsx", workbook=excel.book)
    excel.event("Workbook_BeforeClose", False)
    assert excel.timers == []
    excel = start_excel()
    excel.open(tmp_path / "unfinished.xlsx")
    excel.tick()
    assert len(unfinished()) == 1


def test_the_timer_outlasts_a_passing_failure_and_gives_up_on_a_lasting_one(excel, meeting):
    def lose_python(name):
        raise error(462)

    meeting.hold()
    calibrate(excel, meeting)
    excel.server.after_call = lose_python
    assert not excel.is_idle()
    excel.server.after_call = lambda name: None
    tick_until(excel, lambda: "fitting" in excel.status)
    excel.server.after_call = lose_python
    assert [excel.is_idle() for _ in range(3)] == [False, False, True]
    assert "not being collected" in excel.status


def test_the_timer_waits_while_a_protected_view_window_is_on_top(excel, meeting):
    calibrate(excel, meeting)
    excel.application.active_book, excel.settings["ActiveProtectedViewWindow"] = None, excel.book
    assert not excel.is_idle()
    assert unfinished() == []
    excel.application.active_book = excel.book
    until(excel.is_idle)
    assert excel.value("B2") == factor(0.03)


def test_a_protected_workbook_gets_its_result_and_a_warning(excel, meeting):
    excel.book.vba_get("Protect", [], {"Structure": True})
    calibrate(excel, meeting)
    until(excel.is_idle)
    assert excel.value("B2") == factor(0.03)
    assert "will not be saved" in excel.status


def test_the_wizard_starts_no_job_and_disturbs_none(excel, meeting):
    meeting.hold()
    excel.in_wizard = True  # as Excel also claims while it starts
    calibrate(excel, meeting, 0.01)
    excel.tick()
    (running,) = session.SESSION.background._tasks
    assert excel.run("SLOW_CURVE", 0.02, str(meeting)).startswith(WORKING)
    for cell in ("B1", "C1"):
        excel.callers.append(excel.range(cell))
        assert excel.run("SLOW_CURVE", 0.02, str(meeting)) == WORKING
        excel.callers.pop()
    excel.tick()
    assert session.SESSION.background._tasks == [running]
    assert running.result is None


def test_a_macro_waits_for_a_slow_function_in_short_calls(excel, meeting, monkeypatch):
    monkeypatch.setattr(slow_calls, "PATIENCE", 0.01)
    meeting.hold()
    answers = []
    excel.server.after_call = lambda name: answers.append(name) or (len(answers) == 5 and meeting.release())
    curve = excel.run("SLOW_CURVE", 0.02, str(meeting))
    assert len(answers) > 5
    assert excel.run("CURVE_DF", curve, 1) == factor(0.02)


def test_a_call_left_with_esc_does_not_answer_the_next(excel, meeting, monkeypatch):
    monkeypatch.setattr(slow_calls, "PATIENCE", 0.01)
    meeting.hold()
    excel.settings["EnableCancelKey"] = 2
    excel.server.after_call = lambda name: excel.press_esc()
    assert excel.run("SLOW_CURVE", 0.02, str(meeting)) == CellError("#VALUE!")
    excel.server.after_call = lambda name: meeting.release()
    assert excel.run("CURVE_DF", excel.run("SLOW_CURVE", 0.04, str(meeting)), 1) == factor(0.04)


def test_in_manual_calculation_a_chain_of_jobs_is_awaited(excel, meeting):
    calibrate(excel, meeting, 0.01)
    excel.enter(C1="=SLOW_CURVE(-2 * LN(B2), A2)", C2="=CURVE_DF(C1, 1)")
    excel.application.vba_set("Calculation", -4135)
    assert excel.run("XlmbsRecalculateAll", True) == ""
    assert excel.value("C2") == factor(0.02)
