import os
import signal
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

import xlmbs
from tests.jobs.meeting import until
from tests.last_digits import Near
from xlmbs import CellError
from xlmbs.functions import find_function
from xlmbs.jobs.runner import Runner, unreadable


@pytest.fixture
def runner():
    runner = Runner(1)
    yield runner
    runner.close()


def test_jobs_queue_report_progress_and_can_be_cancelled(runner, job_function, meeting):
    meeting.hold()
    first, second, third = (
        runner.submit(job_function, [[[rate]], [[str(meeting)]], [[date(2026, 1, 5)]]])
        for rate in (0.01, 0.02, 0.03)
    )
    until(lambda: first.doing == "fitting")
    assert (first.state, first.share_done, first.result) == ("running", 0.4, None)
    assert (second.state, second.seconds) == ("queued", 0)
    second.cancel()
    first.cancel()
    first.process.wait(30)
    meeting.release()
    assert third.wait(60)
    assert (first.state, second.state, third.state) == ("cancelled", "cancelled", "done")
    assert third.result == Near(xlmbs.call("CURVE_BUILD", "2026-01-05", 0.03))
    assert meeting.rates() == [0.01, 0.03]
    third.cancel()
    assert third.state == "done"


def test_a_large_table_with_errors_arrives_whole(runner):
    args = [
        [[xlmbs.call("CURVE_BUILD", "2025-04-07", 0.03)]],
        [[n / 1000] for n in range(10_000)] + [["æøå"]],
    ]
    job = runner.submit(find_function("CURVE_DF"), args)
    assert job.wait(60)
    assert job.result == Near(xlmbs.call("CURVE_DF", *args))
    assert "æøå" in job.result[-1][0].message


def test_a_killed_worker_is_noticed(runner, job_function, meeting):
    meeting.hold()
    job = runner.submit(job_function, [[[0.01]], [[str(meeting)]]])
    until(meeting.runs)
    os.kill(*meeting.runs(), signal.SIGTERM)
    assert job.wait(30)
    assert (job.state, job.result.code) == ("failed", "#VALUE!")
    assert "before it had a result" in job.result.message


@pytest.mark.parametrize(
    ("broken", "cause"), [("executable", "could not be run"), ("path", "No module named")]
)
def test_a_worker_that_cannot_start_gives_the_reason(runner, monkeypatch, tmp_path, broken, cause):
    function = find_function("XLMBS_VERSION")
    with monkeypatch.context() as patch:
        patch.setattr(sys, broken, str(tmp_path / "gone") if broken == "executable" else [str(tmp_path)])
        job = runner.submit(function, [])
        assert job.wait(30)
    assert cause in job.result.message


def test_a_worker_ends_with_the_process_that_asked(meeting):
    script = (
        "import os, sys; from tests.jobs.samples import SLOW_CURVE; from xlmbs.jobs.runner import Runner\n"
        "Runner().submit(SLOW_CURVE, [[[0.01]], [[sys.argv[1]]]]); sys.stdin.read(); os._exit(0)"
    )
    meeting.hold()
    with subprocess.Popen([sys.executable, "-c", script, str(meeting)], stdin=subprocess.PIPE):
        until(meeting.runs)
    try:
        until(lambda: not meeting.is_waited_on(), 20)
    finally:
        meeting.release()


def test_unreadable_arguments_need_no_process(job_function):
    assert unreadable(job_function, [[[0.01]], [["x"]]]) is None
    assert unreadable(job_function, [[[CellError("#N/A")]], [["x"]]]).code == "#N/A"
    assert unreadable(job_function, [[[0.01], ["x"]], [["x"]]]) is None, "one bad row spoils that row alone"


def test_a_worker_ignores_another_programs_python_settings_as_its_parent_does(tmp_path):
    script = (
        "from xlmbs.functions import find_function; from xlmbs.jobs.runner import Runner\n"
        "job = Runner().submit(find_function('XLMBS_VERSION'), []); job.wait(); print(repr(job.result))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-E", "-c", script],
        cwd=Path(xlmbs.__file__).parents[1],
        env=os.environ | {"PYTHONHOME": str(tmp_path)},
        text=True,
    )
    assert printed.strip() == repr(xlmbs.__version__)
