"""Installing, removing and examining, on a folder laid out as a Windows user's."""

import dataclasses
import subprocess
import sys
import zipfile
from pathlib import Path
from unittest.mock import patch

import openpyxl
import pytest
from pyopenvba import ExcelFile
from typer.testing import CliRunner

from xlmbs import __version__
from xlmbs.cells.registry import FUNCTIONS
from xlmbs.cli import app
from xlmbs.core.errors import InvalidInput
from xlmbs.example_workbooks import selftest
from xlmbs.hosts.excel.doctor import examine
from xlmbs.hosts.excel.installation import Installation, install, uninstall

EXAMPLES = {"trader": b"a workbook"}
OFFICE = r"Software\Microsoft\Office\16.0"
POLICY = r"Software\Policies\Microsoft\Office\16.0"
needs_scripts = pytest.mark.skipif(
    sys.platform == "win32", reason="the stand-in for Python is a shell script"
)


def files(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


def test_install_twice_and_uninstall_leave_only_the_users_own_files(pc):
    before = files(pc.profile)
    install(pc, EXAMPLES)
    install(pc, EXAMPLES)
    assert zipfile.is_zipfile(pc.profile / "AppData/Roaming/Microsoft/Excel/XLSTART/xlmbs.xlam")
    assert (
        pc.settings.read_text("utf-16")
        .strip()
        .endswith(r"Søren Ågård & Co\AppData\Local\xlmbs æ\Scripts\pythonw.exe")
    )
    own = pc.examples / "mine.xlsx"
    own.touch()
    assert len(uninstall(pc, list(EXAMPLES))) == 3
    assert files(pc.profile) == before | {own}
    assert uninstall(pc, list(EXAMPLES)) == []


@pytest.mark.parametrize(
    ("folder", "cause"),
    [("Łukasz", "code page"), ("a$(b)", "variable"), ("bare", "xlwings64-.*force-reinstall")],
)
def test_an_interpreter_that_excel_cannot_start_is_refused_before_anything_is_written(pc, folder, cause):
    with pytest.raises(InvalidInput, match=cause):
        install(dataclasses.replace(pc, python=pc.profile / folder / "python.exe"), EXAMPLES)
    assert not pc.addin.exists()
    assert not pc.settings.exists()


def test_a_pc_where_excel_would_not_find_the_files_is_refused(pc):
    store = r"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.3.12_qbz5n2kfra8p0"
    with pytest.raises(InvalidInput, match="Microsoft Store"):
        install(dataclasses.replace(pc, base_prefix=store), EXAMPLES)
    with pytest.raises(InvalidInput, match="would not find its settings"):
        install(dataclasses.replace(pc, profile=pc.profile / "Łukasz"), EXAMPLES)
    assert not pc.addin.exists()


def test_a_locked_add_in_is_reported_and_the_settings_stay(pc, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InvalidInput, match="open in Excel"):
        install(pc, EXAMPLES)
    assert not pc.settings.exists()


def python_that(pc, script):
    pc.interpreter.write_text(f"#!/bin/sh\n{script}\n")
    pc.interpreter.chmod(0o755)


@pytest.fixture
def faults(pc, monkeypatch):
    install(pc, EXAMPLES)
    python_that(pc, f"echo {__version__}")

    def found(registry=None, jobs=False):
        with monkeypatch.context() as change:
            if not jobs:
                change.setattr("xlmbs.hosts.excel.doctor._job_fault", str)
            findings = examine(pc, lambda key: (registry or {}).get(key, {}))
            return {finding.subject: finding.fault for finding in findings if finding.fault}

    return found


@needs_scripts
def test_the_doctor_passes_a_sound_installation(pc, faults):
    """Its trial runs no exit handler, as xlwings' kills other Excels. Without -P it finds this checkout."""
    with_a_handler = "import atexit, sys; atexit.register(print, 'killed'); exec(sys.argv[-1])"
    python_that(pc, f'exec "{sys.executable}" -c "{with_a_handler}" "$@"')
    assert faults(jobs=True) == {}


@needs_scripts
def test_the_doctor_names_each_fault_and_its_remedy(pc, faults, monkeypatch):
    def only(subject, **options):
        found = faults(**options)
        assert list(found) == [subject]
        return found[subject]

    blocked = {rf"{OFFICE}\Excel\Security": {"requireaddinsig": 1}}
    assert "signed" in only("Excel's security settings", registry=blocked)
    assert faults(blocked | {rf"{POLICY}\Excel\Security": {"requireaddinsig": 0}}) == {}
    disabled = {
        rf"{OFFICE}\Excel\Resiliency\DisabledItems": {"1a": b"\1\0" + r"c:\XLMBS.xlam".encode("utf-16-le")}
    }
    assert "Disabled Items" in only("Excel's security settings", registry=disabled)
    with monkeypatch.context() as change:
        change.setattr(sys, "executable", "missing")
        assert "could not be run" in only("background jobs", jobs=True)

    python_that(pc, "echo 0.0.1")
    assert "has xlmbs 0.0.1" in only("Excel's Python")
    python_that(pc, "echo 'ImportError: no pywin32' >&2; exit 1")
    assert "no pywin32" in only("Excel's Python")
    python_that(pc, f"echo {__version__}")
    next(pc.python.parents[1].glob("xlwings32*")).unlink()
    assert "xlwings32" in only("xlwings DLL")
    pc.interpreter.unlink()
    assert "is gone" in only("settings")
    pc.settings.write_text("interpreter=python.exe", "utf-8")
    assert "not Unicode" in only("settings")

    with ExcelFile(pc.addin) as book:
        book.set_module("XlmbsFunctions", "' an earlier release")
        book.save()
    assert "another release" in faults()["add-in"]
    pc.addin.write_bytes(b"rubbish")
    assert "damaged" in faults()["add-in"]
    pc.addin.unlink()
    assert "xlmbs install" in faults()["add-in"]


@needs_scripts
def test_the_commands_install_examine_and_remove(pc, monkeypatch):
    def run(command):
        result = CliRunner().invoke(app, [command], catch_exceptions=False)
        return result.exit_code, result.output

    python_that(pc, f"echo {__version__}")
    before = files(pc.profile)
    ran = []
    version = dataclasses.replace(FUNCTIONS["XLMBS_VERSION"], body=lambda: ran.append(1) or __version__)
    few = {name: FUNCTIONS[name] for name in FUNCTIONS if name.startswith(("CURVE_", "XLMBS_"))}
    monkeypatch.setattr(Installation, "of_this_user", lambda: pc)
    monkeypatch.setattr("xlmbs.example_workbooks.builders", lambda: {"selftest": selftest.build})
    monkeypatch.setattr("xlmbs.hosts.excel.doctor._job_fault", str)
    with patch.dict(FUNCTIONS, few | {version.name: version}, clear=True):
        assert run("doctor")[0] == 1
        assert run("install")[0] == 0
        assert len(ran) == 2, "once to compile, and once for the self-test's expected value"
        assert run("doctor")[0] == 0
    assert (
        openpyxl.load_workbook(pc.examples / "selftest.xlsx", data_only=True).active["C4"].value == "NOT RUN"
    )
    assert "FAULT add-in" in run("doctor")[1], "the add-in lacks functions that Python has"
    assert run("uninstall")[1].count("Removed") == 3
    assert files(pc.profile) == before


@pytest.mark.skipif(sys.platform == "win32", reason="it would install for real")
@pytest.mark.parametrize("command", ["install", "uninstall", "doctor"])
def test_elsewhere_than_windows_the_commands_say_what_works_instead(command):
    run = subprocess.run([sys.executable, "-m", "xlmbs", command], capture_output=True, text=True)
    assert run.returncode == 1
    assert "needs Windows" in run.stderr


def test_the_scripts_are_what_cmd_can_read():
    for script in (Path(__file__).parents[3] / "install" / name for name in ("install.cmd", "uninstall.cmd")):
        text = script.read_bytes().decode("ascii")
        assert text.count("\n") == text.count("\r\n"), "cmd misses labels in a file with Unix line ends"
        labels = {line[1:] for line in text.splitlines() if line.startswith(":")}
        assert {line.split()[-1] for line in text.splitlines() if "goto " in line} == labels
