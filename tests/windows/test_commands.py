"""The installed xlmbs.exe, and what only Windows does with files and the registry."""

import csv
import http.client
import json
import shutil
import stat
import subprocess
import sys
import winreg
from contextlib import ExitStack, closing
from math import exp
from pathlib import Path

import psutil
import pytest

from tests.jobs.meeting import until
from tests.windows.pc import ADDIN, ENVIRONMENT, SOURCE, WHEELS, XLMBS, environment, run, started
from xlmbs import call
from xlmbs.core.disk import write_atomically
from xlmbs.core.errors import InvalidInput
from xlmbs.functions import find_function
from xlmbs.hosts.excel.policies import defender_fault, office_fault

OFFICE, POLICY = r"Software\Microsoft\Office\16.0", r"Software\Policies\Microsoft\Office\16.0"
DEFENDER = r"Software\Policies\Microsoft\Windows Defender"
RULES = rf"{DEFENDER}\Windows Defender Exploit Guard\ASR"
CHILD_PROCESSES, WIN32_CALLS = "D4F940AB-401B-4EFC-AADC-AD5F3C50688A", "92E97FA1-2EDF-4476-BDD6-9DD0B4DDDC7B"
PYTHONW = ENVIRONMENT / "Scripts" / "pythonw.exe"


@pytest.fixture
def put():
    """Sets a value in the registry until the test ends."""
    with ExitStack() as stack:
        opened = {}

        def put(key, name, value):
            hive = winreg.HKEY_LOCAL_MACHINE if "Defender" in key else winreg.HKEY_CURRENT_USER
            if (key, name) not in opened:
                opened[key, name] = stack.enter_context(winreg.CreateKey(hive, key))
                stack.callback(winreg.DeleteValue, opened[key, name], name)
            kind = {int: winreg.REG_DWORD, str: winreg.REG_SZ, bytes: winreg.REG_BINARY}[type(value)]
            winreg.SetValueEx(opened[key, name], name, 0, kind, value)

        yield put


def test_the_package_under_test_is_the_installed_one_and_brings_its_own_visual_cpp():
    import numba

    assert Path(sys.modules["xlmbs"].__file__).is_relative_to(ENVIRONMENT)
    assert not Path("C:/windows/system32/msvcp140.dll").exists()
    assert numba.njit(lambda x: 2 * x)(3) == 6


def test_the_self_test_passes_with_the_values_of_another_system_and_no_catboost(tmp_path):
    book = shutil.copy(SOURCE / "workbooks" / "selftest.xlsx", tmp_path)
    status, output = run([XLMBS, "recalc", book])
    assert "SKIPPED BOOSTED_FIT" in output
    assert (status, "Self-test: PASS" in output, "#VALUE!" in output) == (0, True, False)


def test_the_doctor_writes_a_report_with_what_to_ask_of_it(put, tmp_path):
    put(rf"{RULES}\Rules", CHILD_PROCESSES, "1")
    assert run([XLMBS, "doctor", "--report", tmp_path / "rapport æ.txt"])[0] == 1
    report = (tmp_path / "rapport æ.txt").read_text("utf-8-sig")
    (fault,) = (line for line in report.splitlines() if line.startswith("FAULT"))
    assert f"Ask your IT department to exclude {PYTHONW} from the rule" in fault
    assert all(word in report for word in ("ok    background jobs", "Windows-10", "pywin32 ", "AMD64"))


@pytest.mark.parametrize("package", ["numpy", "llvmlite"])
def test_the_doctor_has_no_traceback_when_a_package_does_not_load(package, tmp_path):
    (tmp_path / f"{package}.py").write_text("raise OSError('blocked by group policy')")
    variables = {
        "PYTHONPATH": str(tmp_path),
        "USERPROFILE": str(tmp_path),
    }  # with no settings, it starts no Python
    status, output = run([XLMBS, "doctor", "--report", tmp_path / "report"], **variables)
    assert (status, "Traceback" in output) == (1, False)
    assert "FAULT background jobs: could not be checked (OSError: blocked by group policy)" in output
    assert "ok    Microsoft Defender" in output
    assert "Traceback" in (tmp_path / "report").read_text("utf-8-sig")


def test_defenders_rules_count_where_they_block_and_have_no_exclusion(put):
    def fault():
        return defender_fault(PYTHONW, ADDIN)

    assert fault() == ""
    put(rf"{DEFENDER}\Policy Manager", "ASRRules", f"{CHILD_PROCESSES}=2|{WIN32_CALLS}=1")
    assert (str(ADDIN) in fault(), str(PYTHONW) in fault()) == (True, False)
    put(rf"{RULES}\Rules", CHILD_PROCESSES, "6")
    assert str(PYTHONW) in fault()
    put(rf"{RULES}\ASROnlyExclusions", r"C:\Users\*\AppData\Local\xlmbs", "0")
    assert (str(ADDIN) in fault(), str(PYTHONW) in fault()) == (True, False)
    put(rf"{DEFENDER}\Policy Manager", "ASROnlyExclusions", rf"C:\other|{ADDIN}")
    assert fault() == ""


def test_offices_settings_are_read_with_a_policy_before_the_users_choice(put):
    put(rf"{OFFICE}\Excel\Security", "RequireAddinSig", 1)
    assert "signed" in office_fault()
    put(rf"{POLICY}\Excel\Security", "requireaddinsig", 0)
    assert office_fault() == ""
    put(rf"{OFFICE}\Excel\Resiliency\DisabledItems", "1A", b"\1\0" + r"c:\XLMBS.xlam".encode("utf-16-le"))
    assert "Disabled Items" in office_fault()


def test_a_formula_in_cmd_is_no_wildcard_and_may_hold_text(tmp_path):
    (tmp_path / "2025-04-03").mkdir()
    assert run([XLMBS, "eval", "2*3"], tmp_path) == (0, "6\n")
    assert run(f'cmd /c call "{XLMBS}" eval "LEN(""a b"")"') == (0, "3\n")


@pytest.mark.parametrize("mode", [stat.S_IREAD, stat.S_IWRITE])
def test_an_open_file_is_left_as_it_was_with_nothing_beside_it(tmp_path, mode):
    path = tmp_path / "book.xlsx"
    path.write_bytes(b"old")
    path.chmod(mode | stat.S_IREAD)
    with path.open("rb"), pytest.raises(InvalidInput, match="open in Excel"):
        write_atomically(path, b"new")
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")


def test_the_server_is_added_from_wheels_by_the_advised_command_and_survives_a_killed_job():
    status, advice = run([XLMBS, "serve", "--port", "0"])
    command = advice.partition("Add it with: ")[2].partition(" (")[0]
    assert (status, str(ENVIRONMENT) in command) == (1, True)
    assert run(f'{command} --wheels "{WHEELS}"')[0] == 0

    def send(method, path, body=None):
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
            connection.request(method, path, json.dumps(body) if body else None)
            return json.load(connection.getresponse())

    serve = [XLMBS, "serve", "--port", "0", "--workers", "1"]
    with subprocess.Popen(serve, env=environment(), stdout=subprocess.PIPE, text=True) as server:
        family = psutil.Process(server.pid)
        try:
            port = int(server.stdout.readline().split()[2].rpartition(":")[2])
            args = find_function("FHJM_CALIBRATE").example.arguments(call)
            job = "/jobs/" + send("POST", "/jobs", {"function": "FHJM_CALIBRATE", "args": args})["id"]
            until(lambda: len(started("jobs.worker")) == 2)
            started("jobs.worker")[-1].kill()
            until(lambda: send("GET", job)["state"] == "failed")
            assert send("POST", "/functions/CURVE_DF", {"args": [args[0], 1]}) == {
                "result": pytest.approx(exp(-0.03))
            }
        finally:
            children = family.children(recursive=True)
            server.kill()
    assert psutil.wait_procs(children, 30)[1] == [], "its workers end with it"


def test_a_batch_on_two_processes_gives_what_a_cell_gives(tmp_path):
    days = ["2025-04-07", "2025-04-08"]
    (tmp_path / "kurver æ.csv").write_text(
        "date,type,tenor,rate\n" + "".join(f"{day},zero,1Y,0.03\n" for day in days)
    )
    (tmp_path / "bonds.csv").write_text("name,oas\nNYK 4 01Oct56,25\n")
    model = ["--kappa", "0.05", "--sigma", "80bp", "--figures", "clean_price", "--workers", "2"]
    assert (
        run([XLMBS, "batch", "bonds", "kurver æ.csv", "bonds.csv", *model, "-o", "out.csv"], tmp_path)[0] == 0
    )
    rows = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    models = [call("HW_MODEL", call("CURVE_BUILD", day, 0.03), 0.05, 0.008) for day in days]
    expected = [call("MBS_PRICE", "NYK 4 01Oct56", model, None, 25) for model in models]
    assert [float(row["clean_price"]) for row in rows] == pytest.approx(expected, abs=1e-6)


def test_a_desks_file_takes_a_day_and_is_read_by_its_full_path(tmp_path):
    assert run([XLMBS, "desk", "example", "bord æ #1"], tmp_path)[0] == 0
    folder = tmp_path / "bord æ #1"
    tables = [f"--{name}=today\\{name}.csv" for name in ("curves", "closes", "trades")]
    assert run([XLMBS, "desk", "add", "desk.sqlite", *tables], folder)[0] == 0
    header, *_, total = call("DESK_TABLE", str(folder / "desk.sqlite"), "results", "start=2025-04-04")
    assert total[header.index("trading")] == pytest.approx(4500)
