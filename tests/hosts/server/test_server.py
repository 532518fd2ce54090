"""`xlmbs serve` as its clients meet it. Every request goes to a server that the test started on loopback."""

import csv
import json
import math
import re
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlencode

import psutil
import pytest

import xlmbs
from tests.hosts.processes import Server, is_running, run_xlmbs
from tests.jobs.meeting import until
from tests.last_digits import Near
from tests.prepayment.test_debtors import CK92
from xlmbs.cells.days.desk_file import ILLUSTRATIVE
from xlmbs.functions import all_functions
from xlmbs.hosts.server.settings import MAX_BODY, MAX_CALLS, MAX_JOBS, MAX_REQUESTS

TOKEN = "the-token-of-the-server-tests"
FLAT = {"function": "CURVE_BUILD", "args": ["2025-04-07", 0.03]}
FORMULA = '=CURVE_BUILD("2025-04-07",0.03)'
DF = pytest.approx(math.exp(-0.03), abs=1e-14)
VERSION = "/functions/XLMBS_VERSION"


@pytest.fixture(scope="module")
def server():
    with Server("--workers", "1", token=TOKEN, samples=True) as running:
        yield running


@pytest.fixture(scope="module")
def described(server):
    return server.send("GET", "/openapi.json", headers={})[1]


def assert_same(sent, result):
    """The server sends a date as an object, and any other cell as it is."""
    if isinstance(result, list):
        for pair in zip(sent, result, strict=True):
            assert_same(*pair)
    elif isinstance(result, float):
        assert isinstance(sent, float) and sent == Near(result)
    else:
        assert sent in (Near(result), {"date": str(result)})


def test_a_server_reads_the_desk_that_it_was_given_and_no_other_file(server, tmp_path):
    desk, other = (shutil.copy(ILLUSTRATIVE, tmp_path / name) for name in ("desk.sqlite", "other.sqlite"))

    def asked(running, function, *args):
        return running.send("POST", f"/functions/{function}", {"args": [str(each) for each in args]})[1]

    assert "--desk" in str(asked(server, "DESK_TABLE", desk, "trades"))
    with Server("--workers", "1", "--desk", str(desk)) as serving:
        assert_same(
            asked(serving, "DESK_TABLE", "desk.sqlite", "trades")["result"],
            xlmbs.call("DESK_TABLE", str(desk), "trades"),
        )
        assert "reads only desk.sqlite" in str(asked(serving, "DESK_TABLE", other, "trades"))
        assert "reads no files" in str(asked(serving, "MBS_DATA", desk))


def get(server, name, **query):
    return server.send("GET", f"/functions/{name}?{urlencode({**query, 'token': TOKEN})}", headers={})


def slow(meeting, rate=0.03):
    return {"function": "SLOW_CURVE", "args": [rate, str(meeting)]}


def job_in(server, key, *states):
    until(lambda: server.send("GET", f"/jobs/{key}")[1]["state"] in states)
    return server.send("GET", f"/jobs/{key}")[1]


@pytest.mark.parametrize("function", all_functions(), ids=lambda function: function.name)
def test_the_documented_example_gives_what_call_gives(server, described, function):
    path = f"/functions/{function.name}"
    example = described["paths"][path]["post"]["requestBody"]["content"]["application/json"]["example"]
    expected = xlmbs.call(function.name, *function.example.arguments(xlmbs.call))
    status, answer = server.send("POST", path, example)
    assert status == 200, answer
    assert_same(answer["result"], expected)


def test_the_documentation_needs_nothing_from_the_internet(server):
    page = server.send("GET", "/docs", headers={})[1]
    files = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(files) >= 2 and "://" not in page
    for file in files:
        with closing(server.connection()) as connection:
            connection.request("GET", file)
            assert connection.getresponse().status == 200


def test_arguments_by_name_dates_ranges_and_errors_in_a_table(server):
    args = {"when": [{"date": "2026-04-07"}, "soon", {"error": "#REF!"}, None], "curve": FLAT}
    status, answer = server.send("POST", "/functions/curve_df", {"args": args})
    [good], [text], [error], _ = answer["result"]
    assert (status, good, text["error"]) == (200, DF, "#VALUE!")
    assert "'soon'" in text["message"] and "#REF!" in error["message"]


@pytest.mark.parametrize(
    ("path", "body", "status", "says"),
    [
        ("/functions/CURVE_DF", {"args": [FLAT, "soon"]}, 422, "CURVE_DF: when:"),
        ("/functions/CURVE_DF", {"args": [FLAT]}, 422, "required"),
        ("/functions/CURVE_DF", {"args": [FLAT, 1, 2]}, 422, "found 3 arguments"),
        ("/functions/CURVE_DF", {"args": [FLAT, 10**400]}, 422, "when"),
        ("/functions/CURVE_DF", {"args": [FLAT, "\ud800"]}, 422, "when"),
        ("/functions/CURVE_DF", {"args": [FLAT, {"date": "2025-02-30"}]}, 400, "a cell is"),
        ("/functions/CURVE_DF", {"args": [FLAT, [[[1]]]]}, 400, "a cell is"),
        ("/functions/CURVE_DF", {"args": {"wen": 1}}, 400, "Did you mean when"),
        ("/functions/STANTON_MODEL", {"arg": [0.1]}, 400, "Did you mean args"),
        ("/functions/STANTON_MODEL", '{"args": [NaN]}', 400, "NaN is no number"),
        ("/functions/STANTON_MODEL", '{"args": [1e999]}', 422, "intensity"),
        ("/functions/STANTON_MODEL", '{"args": [0.1], "args": []}', 400, "given twice"),
        ("/functions/STANTON_MODEL", b"\xff\xfe\x00", 400, "not JSON"),
        ("/functions/STANTON_MODEL", "[" * 100_000, 400, "nested too deeply"),
        ("/functions/STANTON_MODEL", {"args": [[[0] * 3000] + [[]] * 3000]}, 413, "cells"),
        ("/functions/MBS_PRISE", {}, 404, "Did you mean MBS_PRICE"),
        ("/calls", {"calls": [FLAT] * (MAX_CALLS + 1)}, 413, "at most 10,000 calls"),
        ("/jobs", {"function": "FHJM_CALIBRATE", "args": ["no curve"]}, 422, "curve"),
        ("/nowhere", {}, 404, "/docs"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_bad_request_is_told_what_is_wrong(server, path, body, status, says):
    found, answer = server.send("POST", path, body)
    assert (found, set(answer)) == (status, {"error", "message"})
    assert says in answer["message"]


def test_one_failure_among_many_calls_spoils_no_other(server):
    calls = [{"function": "CURVE_DF", "args": [FLAT, when]} for when in (1, "soon", 0)]
    status, answer = server.send("POST", "/calls", {"calls": [*calls, {"function": "NOTHING"}, 7]})
    shown = [each.get("result", each.get("error")) for each in answer["results"]]
    assert (status, shown) == (200, [DF, "#VALUE!", 1.0, "#NAME?", "#VALUE!"])


def test_the_get_form_gives_a_value_as_text_and_a_table_as_csv(server):
    handle = server.call("CURVE_BUILD", *FLAT["args"])
    assert [float(get(server, "CURVE_DF", curve=curve, when="1")[1]) for curve in (FORMULA, handle)] == [
        DF
    ] * 2
    table = get(server, "CURVE_DF", curve=FORMULA, when='{0;1;"soon"}')[1]
    [one], [discount], [error] = csv.reader(table.splitlines())
    assert (float(one), float(discount), error) == (1.0, DF, "#VALUE!")
    assert get(server, "CURVE_DF", curve=FORMULA, when="soon")[0] == 422
    assert get(server, "CURVE_DF", curve="=CURVE_BUILD(", when="1")[0] == 422


@pytest.mark.parametrize(
    ("method", "path", "headers", "says"),
    [
        ("POST", VERSION, {}, "needs its token"),
        ("POST", VERSION, {"Authorization": f"Bearer {TOKEN[:-1]}"}, "wrong"),
        ("POST", VERSION, {"Authorization": "Bearer æøå"}, "wrong"),
        ("POST", f"{VERSION}?token={TOKEN}", {}, "needs its token"),
        ("GET", VERSION, {}, "needs its token"),
        ("GET", f"{VERSION}?token=another", {}, "wrong"),
        ("POST", "/calls", {}, "needs its token"),
        ("POST", "/jobs", {}, "needs its token"),
        ("GET", "/jobs", {}, "needs its token"),
        ("DELETE", "/jobs/1", {}, "needs its token"),
    ],
)
def test_a_missing_or_wrong_token_is_refused(server, method, path, headers, says):
    status, answer = server.send(method, path, headers=headers)
    assert status == 401 and says in answer["message"]


@pytest.mark.parametrize(
    ("header", "value", "status"),
    [
        ("Host", "localhost:{port}", 200),
        ("Host", "page.invalid:{port}", 403),
        ("Host", "localhost.page.invalid", 403),
        ("Host", "", 403),
        ("Origin", "http://127.0.0.1:{port}", 200),
        ("Origin", "http://127.0.0.1:1", 403),
        ("Origin", "https://page.invalid", 403),
        ("Origin", "null", 403),
        ("Sec-Fetch-Site", "cross-site", 403),
    ],
)
def test_a_web_page_cannot_drive_it_even_with_the_token(server, header, value, status):
    headers = server.headers | {header: value.format(port=server.port)}
    assert [server.send(method, VERSION, headers=headers)[0] for method in ("GET", "POST")] == [status] * 2


@pytest.mark.parametrize("is_announced", [True, False])
def test_an_oversized_body_is_refused(server, is_announced):
    body = b'{"args": []' + b" " * (MAX_BODY - 12) + b"}"
    assert server.send("POST", VERSION, body)[0] == 200
    status, answer = server.send("POST", VERSION, body + b" " if is_announced else iter([body, b" "]))
    assert status == 413 and "10 MB" in answer["message"]


def test_no_file_is_read_for_a_client_by_any_route(server, tmp_path):
    path = tmp_path / "debtors.xml"
    path.write_text(CK92)
    expected = xlmbs.call("DEBTOR_MIX", str(path))
    assert_same(server.call("DEBTOR_MIX", CK92), expected)
    call = {"function": "DEBTOR_MIX", "args": [str(path)]}
    answers = [
        server.send("POST", "/functions/DEBTOR_MIX", {"args": call["args"]}),
        server.send("POST", "/functions/XLMBS_ERROR", {"args": [call]}),
        server.send("POST", "/calls", {"calls": [call]}),
        get(server, "DEBTOR_MIX", source=path),
        get(server, "XLMBS_ERROR", cell=f'=DEBTOR_MIX("{path}")'),
    ]
    status, job = server.send("POST", "/jobs", call)
    answers.append(job_in(server, job["id"], "done", "failed") if status == 202 else job)
    assert [answer for answer in answers if "reads no files" not in json.dumps(answer)] == []


def test_a_job_shows_its_progress_and_then_its_result(server, meeting):
    meeting.hold()
    status, job = server.send("POST", "/jobs", slow(meeting))
    assert status == 202
    until(lambda: server.send("GET", f"/jobs/{job['id']}")[1]["doing"] == "fitting")
    running = server.send("GET", "/jobs")[1]["jobs"][0]
    assert (running["id"], running["state"], running["progress"]) == (job["id"], "running", 0.4)
    assert job["id"] in server.call("XLMBS_JOBS")[1]
    meeting.release()
    assert server.call("CURVE_DF", job_in(server, job["id"], "done", "failed")["result"], 1) == DF
    assert server.send("GET", "/jobs/another")[0] == 404


def test_a_failed_job_has_its_message(server, meeting):
    job = job_in(server, server.send("POST", "/jobs", slow(meeting, 2))[1]["id"], "done", "failed")
    assert (job["state"], job["error"]) == ("failed", "#NUM!") and "that steep" in job["message"]


def test_the_queue_of_jobs_is_limited_and_cancelling_ends_their_processes(server, meeting):
    meeting.hold()
    keys = [server.send("POST", "/jobs", slow(meeting))[1]["id"] for _ in range(MAX_JOBS)]
    status, answer = server.send("POST", "/jobs", slow(meeting))
    assert status == 503 and "64 jobs" in answer["message"]
    until(meeting.runs)
    processes = list(map(psutil.Process, meeting.runs()))
    assert {server.send("DELETE", f"/jobs/{key}")[1]["state"] for key in reversed(keys)} == {"cancelled"}
    until(lambda: not any(map(is_running, processes)))
    assert server.health()["jobs"] == 0


def test_a_long_call_does_not_hold_up_short_ones(server, meeting):
    """The server has one worker, and the long call cannot end before the short ones have."""
    meeting.hold()
    with ThreadPoolExecutor() as clients:
        long = clients.submit(server.call, "CURVE_DF", slow(meeting), 1)
        until(meeting.runs)
        assert [server.call("CURVE_DF", FLAT, 1) for _ in range(20)] == [DF] * 20
        assert not long.done() and server.health()["long_requests"] == 1
        meeting.release()
        assert long.result() == DF


def test_a_crash_costs_one_call_and_the_work_of_a_client_that_left_is_stopped(server, meeting):
    meeting.hold()
    with ThreadPoolExecutor() as clients:
        lost = clients.submit(server.send, "POST", "/calls", {"calls": [slow(meeting)]})
        until(meeting.runs)
        [first] = meeting.runs()
        psutil.Process(first).kill()
        status, answer = lost.result()
    assert status == 500 and "killed" in answer["message"]
    with closing(server.connection()) as leaving:
        leaving.request("POST", "/calls", json.dumps({"calls": [slow(meeting)]}), server.headers)
        until(lambda: len(meeting.runs()) == 2)
        worker = psutil.Process((set(meeting.runs()) - {first}).pop())
    until(lambda: not is_running(worker))
    assert server.call("CURVE_DF", FLAT, 1) == DF


def test_waiting_requests_are_limited(server):
    connections = [server.connection() for _ in range(MAX_REQUESTS)]
    try:
        for connection in connections:  # each has yet to send its body
            connection.request("POST", VERSION, headers=server.headers | {"Content-Length": "2"})
        until(lambda: server.health()["requests"] == MAX_REQUESTS)
        status, answer = server.send("POST", VERSION)
    finally:
        for connection in connections:
            connection.close()
    assert status == 503 and "try again" in answer["message"]
    until(lambda: server.health()["requests"] == 0)


def test_handles_outlive_a_restart_and_no_worker_outlives_its_server(meeting):
    with Server("--workers", "1") as first:
        handle, workers = first.call("CURVE_BUILD", *FLAT["args"]), first.workers()
        listening = [c.laddr.ip for c in psutil.Process(first.process.pid).net_connections() if not c.raddr]
        assert listening == ["127.0.0.1"]
        assert first.send("POST", VERSION, headers={"Origin": "https://page.invalid"})[0] == 403
        taken = run_xlmbs("serve", "--port", first.port)
        assert taken.returncode == 1 and f"cannot listen on 127.0.0.1, port {first.port}" in taken.stderr
        first.process.kill()
        until(lambda: not any(map(is_running, workers)))
    with Server("--workers", "1", "--time-limit", "1", port=first.port, samples=True) as second:
        assert second.call("CURVE_DF", handle, 1) == DF
        meeting.hold()
        status, answer = second.send("POST", "/calls", {"calls": [slow(meeting)]})
        assert status == 504 and "stopped after 1 s" in answer["message"]
        workers = second.workers()
        second.process.send_signal(signal.SIGTERM)
        second.process.wait(60)
        assert not any(map(is_running, workers))
