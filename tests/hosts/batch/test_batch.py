"""`xlmbs batch` from the command line, on this computer's cores and on a Dask cluster of the test's own."""

import csv
import errno
import io
import math
import os
import signal
import socket
import subprocess
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from datetime import date
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import openpyxl
import psutil
import pytest
import xlsxwriter

from tests.hosts.processes import XLMBS, Cluster, end, environment, is_running, needs_extra, run_xlmbs
from tests.jobs.meeting import Meeting, until
from xlmbs import call
from xlmbs.cells.days.markets import curves_by_date
from xlmbs.cli import main
from xlmbs.hosts.batch.items import perform

pytestmark = pytest.mark.skipif(os.name != "posix", reason="they signal processes and limit file sizes")

RATES = {"2025-04-07": 0.025, "2025-04-08": 0.03}
PRICES = {"NYK 4 01Oct56": 99.5, "RD 2 01Oct47": 89.0}
BONDS = ["bonds", "curves.csv", "bonds.csv", "--kappa", "0.02", "--sigma", "62bp"]
BOOKS = ["workbooks", "books", "--range", "Sheet1!A2"]
LIKE_FORMULAS = ["=1+1", "+45 70", "-2+3", "@SUM(A1)"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("books").mkdir()
    quotes = [f"{day},swap,{tenor},{rate}" for day, rate in RATES.items() for tenor in ("2Y", "30Y")]
    Path("curves.csv").write_text("\n".join(["date,type,tenor,rate", *quotes]))
    Path("bonds.csv").write_text("\n".join(["name,price", *(f"{n},{p}" for n, p in PRICES.items())]))
    Path("moves.csv").write_text("name,shift\nup,50\ndown,-50\n")


def batch(*arguments):
    said = io.StringIO()
    with (
        patch("sys.argv", ["xlmbs", "batch", *map(str, arguments)]),
        redirect_stdout(said),
        redirect_stderr(said),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return SimpleNamespace(exit_code=ended.value.code, output=said.getvalue())


@contextmanager
def started(*arguments):
    command = [*XLMBS, "batch", *arguments]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    # A shell's background job ignores Ctrl+C, and would hand that down.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(command, env=environment(samples=True), **output)
    signal.signal(signal.SIGINT, before)
    try:
        yield process
    finally:
        if process.poll() is None:
            end(process)


def rows_of(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def collected(name):
    return [float(row["column_1"]) for row in rows_of(name) if row["range"]]


def discounts(*rates):
    return pytest.approx([math.exp(-rate) for rate in rates], abs=1e-14)


def book(name, rate, meeting=None, texts=()):
    """A2 is the discount factor of a year. With `meeting`, the calculation leaves a trace and can be held."""
    path = Path("books", f"{name}.xlsx")
    with xlsxwriter.Workbook(path) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write(
            "A1", f'=SLOW_CURVE({rate},"{meeting}")' if meeting else f'=CURVE_BUILD("2025-04-07",{rate})'
        )
        sheet.write("A2", "=CURVE_DF(A1,1)")
        for row, text in enumerate(texts):
            sheet.write_string(row, 1, text)
    return path


def stored(path):
    return openpyxl.load_workbook(path, data_only=True).active["A2"].value


def test_bonds_by_dates_by_scenarios_are_what_the_functions_give_and_a_bad_row_spoils_no_other():
    lines = [f"{day},{name},{price}" for day in RATES for name, price in PRICES.items()]
    bad = [
        "2025-04-07,NYK 4 01Oct20,100",
        "2025-04-07,=cmd,100",
        "2025-04-08,RD 2 01Oct47,",
        "2025-04-09,RD 2 01Oct47,89",
    ]
    Path("bonds.csv").write_text("\n".join(["date,name,price", *bad, *lines]))
    done = batch(*BONDS, "--scenarios", "moves.csv", "--figures", "oas,bpv", "--workers", 1, "-o", "out.csv")
    assert done.exit_code == 1 and "8 rows, 4 with a problem" in done.output
    rows = rows_of("out.csv")
    problems = [row for row in rows if row["problem"]]
    for row, cause in zip(problems, ["matured", "=cmd", "blank", "curves.csv has nothing"], strict=True):
        assert cause in row["problem"] and row["oas"].startswith("#") and row["scenario up"].startswith("#")
    assert problems[1]["name"] == "'=cmd"
    good = [row for row in rows if not row["problem"]]
    assert [(row["date"], row["name"]) for row in good] == [(day, name) for day in RATES for name in PRICES]
    for row in good:
        quotes = [
            ["type", "tenor", "rate"],
            *(["swap", tenor, RATES[row["date"]]] for tenor in ("2Y", "30Y")),
        ]
        model = call("HW_MODEL", call("CURVE_BUILD", row["date"], quotes), 0.02, 0.0062)
        given = row["name"], PRICES[row["name"]], model, None
        expected = call("MBS_FIGURES", *given, "oas,bpv")[1] + call("MBS_SCENARIOS", *given, [50, -50])[1]
        found = [float(row[name]) for name in ("oas", "bpv", "scenario up", "scenario down")]
        assert found == pytest.approx(expected, abs=1e-6)
    assert not Path("out.csv.resume").exists()


def test_each_date_is_calibrated_to_its_own_volatilities_and_none_is_borrowed():
    Path("vols.csv").write_text("date,expiry,tenor,vol\n2025-04-08,5Y,10Y,75bp")
    done = batch(*BONDS[:5], "--vols", "vols.csv", "--figures", "oas", "--workers", 1, "-o", "out.csv")
    *lacking, row, _ = rows_of("out.csv")
    assert done.exit_code == 1 and {each["problem"] for each in lacking} == {
        "vols.csv has nothing for this date"
    }
    quotes = [["type", "tenor", "rate"], ["swap", "2Y", 0.03], ["swap", "30Y", 0.03]]
    vols = [["expiry", "tenor", "vol"], ["5Y", "10Y", 0.0075]]
    model = call("HW_CALIBRATE", call("CURVE_BUILD", "2025-04-08", quotes), vols, "kappa=0.02")
    assert float(row["oas"]) == pytest.approx(call("MBS_OAS", "NYK 4 01Oct56", 99.5, model), abs=1e-4)


def test_the_unit_of_rates_is_judged_on_the_whole_file_not_on_one_date():
    percent = {date(2021, 1, 4): 0.02, date(2022, 1, 4): 0.25, date(2023, 1, 4): 3.0}
    listed = [["date", "type", "tenor", "rate"], *([day, "zero", "1Y", r] for day, r in percent.items())]
    wide = [["date", "1Y", "5Y"], *([day, r, r] for day, r in percent.items())]
    for grid in (listed, wide):
        tables = curves_by_date(grid)
        found = [call("CURVE_DF", call("CURVE_BUILD", day, tables[day]), 1) for day in percent]
        assert found == discounts(0.0002, 0.0025, 0.03)


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ([*BONDS, "-o", "bonds.csv"], "one of the inputs"),
        ([*BONDS, "-o", "out.txt"], ".csv or .xlsx"),
        ([*BONDS, "-o", "nowhere/out.csv"], "no such folder"),
        ([*BONDS, "-o", "out.csv", "--start", "2026-01-01"], "no date is left"),
        ([*BONDS, "-o", "out.csv", "--figures", "bvp"], "bpv"),
        ([*BONDS, "-o", "out.csv", "--options", "pahts=64"], "Did you mean paths"),
        ([*BONDS, "-o", "out.csv", "--scenarios", "curves.csv"], "curves.csv"),
        ([*BONDS[:3], "-o", "out.csv"], "--vols"),
        (["bonds", "bonds.csv", *BONDS[2:], "-o", "out.csv"], "date, type, tenor and rate"),
        ([*BOOKS, "-o", "books/a.xlsx"], "among the workbooks"),
        ([*BOOKS, "elsewhere/A.xlsx", "--save-to", ".", "-o", "out.csv"], "two results"),
        ([*BOOKS, "--save-to", ".", "--in-place", "-o", "out.csv"], "not both"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_run_that_cannot_work_is_refused_before_it_starts(arguments, says):
    book("a", 0.01)
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    done = batch(*arguments)
    assert done.exit_code == 1 and says in done.output
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


@pytest.mark.parametrize(
    ("fact", "dated_by"), [("next_prepayment", "prepayment_term"), ("under_notice", "notices_term")]
)
def test_a_fact_of_one_term_needs_its_date_in_a_batch_over_two(fact, dated_by):
    Path("curves.csv").write_text("date,10Y,30Y\n2025-03-03,0.03,0.03\n2025-05-15,0.03,0.03")
    Path("bonds.csv").write_text(f"name,price,{fact}\nNYK 5 01Oct53,102,0.2")
    done = batch(*BONDS, "-o", "out.csv")
    assert done.exit_code == 1 and f"the {fact} of NYK 5 01Oct53 changes with time" in done.output
    Path("bonds.csv").write_text(f"name,price,{fact},{dated_by}\nNYK 5 01Oct53,102,0.2,2025-04-01")
    done = batch(*BONDS, "-o", "out.csv", "--workers", "1", "--figures", "prepayment_1")
    first, second = rows_of("out.csv")
    assert float(first["prepayment_1"]) == pytest.approx(0.2)
    assert second["problem"] or float(second["prepayment_1"]) < 0.15
    assert "prepayment is blank" in done.output


def test_a_worker_of_another_release_calculates_nothing():
    assert "not 0.0.1" in perform("0.0.1", pytest.fail)


def test_text_that_looks_like_a_formula_stays_text():
    book("a", 0.01, texts=LIKE_FORMULAS)
    for output in ("out.csv", "out.xlsx"):
        assert batch("workbooks", "books", "--range", "Sheet1!B1:B4", "-o", output).exit_code == 0
    assert [row["column_1"] for row in rows_of("out.csv")[1:]] == [f"'{text}" for text in LIKE_FORMULAS]
    cells = openpyxl.load_workbook("out.xlsx").active["D"][2:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in LIKE_FORMULAS]


def test_failing_and_locked_workbooks_are_reported_and_the_rest_is_saved():
    good, wrong, locked = book("a", 0.01), book("b", '"high"'), book("c", 0.03)
    Path("books/d.xlsx").write_text("no workbook")
    lock, before = Path("books/~$c.xlsx"), locked.read_bytes()
    lock.touch()
    command = *BOOKS, "absent.xlsx", "--in-place", "--workers", 1, "-o", "out.csv"
    done = batch(*command)
    problems = {Path(row["workbook"]).stem: row["problem"] for row in rows_of("out.csv") if not row["range"]}
    assert (done.exit_code, problems.pop("a")) == (1, "")
    causes = {
        "b": "'high'",
        "c": "open in a spreadsheet program",
        "d": "not an .xlsx",
        "absent": "No such file",
    }
    assert {name: cause for name, cause in causes.items() if cause not in problems[name]} == {}, problems
    assert ([stored(good)], stored(wrong), locked.read_bytes()) == (discounts(0.01), "#VALUE!", before)
    lock.unlink()
    assert "Took 4 of 5 items from an earlier run" in batch(*command).output
    assert [stored(locked)] == discounts(0.03)


def test_a_full_disk_damages_nothing_and_loses_nothing(monkeypatch):
    import resource

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = book("a", 0.01)
    Path("out.csv").write_text("yesterday's results")
    before, command = path.read_bytes(), [*BOOKS, "--in-place", "-o", "out.csv"]
    run = run_xlmbs(
        "batch", *command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000,) * 2)
    )
    assert run.returncode == 1 and "Make room" in run.stderr and "Traceback" not in run.stderr
    # Now the journal has room, but neither the workbook nor the output.
    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", full)
        done = batch(*command)
    assert done.exit_code == 1 and "No space left" in done.output
    assert (path.read_bytes(), Path("out.csv").read_text()) == (before, "yesterday's results")
    assert not list(Path().rglob("*.tmp"))
    assert "Took 1 of 1 items" in batch(*command).output
    assert [stored(path)] == collected("out.csv") == discounts(0.01)


@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_an_interrupted_run_resumes_and_redoes_only_what_has_changed(meeting, tmp_path, stop):
    traces = Meeting(tmp_path / "traces")
    book("a", 0.01, traces), book("b", 0.02), book("c", 0.03, meeting)
    command = *BOOKS, "--in-place", "--workers", "1", "-o", "out.csv"
    meeting.hold()
    with started(*command) as first:
        until(lambda: meeting.runs() and stored("books/b.xlsx"))
        assert "another run is writing" in batch(*command).output
        [worker] = map(psutil.Process, meeting.runs())
        first.send_signal(getattr(signal, stop))
        said = first.communicate(timeout=60)[0]
    assert stop == "SIGKILL" or (first.returncode == 130 and "same command again" in said)
    until(lambda: not is_running(worker))
    assert not Path("out.csv").exists()
    meeting.release()
    book("b", 0.025)
    with started(*command) as second:
        assert "Took 1 of 3 items" in second.communicate(timeout=120)[0]
    assert (traces.rates(), collected("out.csv")) == ([0.01], discounts(0.01, 0.025, 0.03))
    assert not Path("out.csv.resume").exists()


def test_a_killed_process_is_replaced_and_a_workbook_saved_meanwhile_is_left_alone(meeting):
    book("a", 0.01, meeting), book("b", 0.02, meeting)
    meeting.hold()
    with started(*BOOKS, "--in-place", "--workers", "2", "-o", "out.csv") as run:
        until(lambda: len(meeting.runs()) == 2)
        next(psutil.Process(pid) for pid, rate in meeting.runs().items() if rate == 0.01).kill()
        saved = book("b", 0.05).read_bytes()
        meeting.release()
        said = run.communicate(timeout=120)[0]
    assert collected("out.csv") == discounts(0.01)
    assert "changed during the run" in said and Path("books/b.xlsx").read_bytes() == saved


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(meeting, tmp_path):
    rates = [0.01, 0.02, 0.03, 0.04, 0.05, 0.06]
    for number, rate in enumerate(rates):
        book(number, rate, meeting)
    bonds = *BONDS, "--scenarios", "moves.csv"
    assert batch(*bonds, "--workers", 1, "-o", "local.csv").exit_code == 0
    with Cluster(tmp_path, samples=True) as cluster:
        meeting.hold()
        with started(*BOOKS, "--scheduler", cluster.address, "-o", "out.csv") as run:
            until(lambda: set(meeting.runs()) == {worker.pid for worker in cluster.workers})
            end(cluster.workers[0])
            meeting.release()
            assert run.wait(120) == 0
        assert collected("out.csv") == discounts(*rates)
        assert batch(*bonds, "--scheduler", cluster.address, "-o", "cluster.csv").exit_code == 0
        local, clustered = (read_numbers(name) for name in ("local.csv", "cluster.csv"))
        assert len(local) == 4 and clustered == [pytest.approx(row, abs=1e-8) for row in local]

        meeting.hold()
        with started(*BOOKS, "--scheduler", cluster.address, "-o", "lost.csv") as run:
            until(meeting.is_waited_on)
            end(cluster.scheduler)
            said = run.communicate(timeout=120)[0]
        assert run.returncode == 1 and f"the cluster at {cluster.address} failed" in said
        assert "Traceback" not in said and not Path("lost.csv").exists()


def read_numbers(name):
    """Not compared as text, since the process that compiles a kernel may round otherwise than later ones."""
    labels = "date", "name", "problem"
    return [
        {key: cell if key in labels else float(cell) for key, cell in row.items()} for row in rows_of(name)
    ]


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    needs_extra("cluster", "distributed")
    monkeypatch.setattr("xlmbs.hosts.batch.cluster.CONNECTING", 1)
    with socket.socket() as silent:  # holds a port on which nothing listens
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        done = batch(*BONDS, "--scheduler", address, "-o", "out.csv")
    assert done.exit_code == 1 and f"no Dask scheduler answers at {address}" in done.output
