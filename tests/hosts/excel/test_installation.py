"""Installing, removing and examining, on a folder laid out as a Windows user's."""

import dataclasses
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from pyopenvba import ExcelFile
from typer.testing import CliRunner

from xlmbs.cli import app
from xlmbs.core.errors import InvalidInput
from xlmbs.hosts.excel.addin import is_current
from xlmbs.hosts.excel.doctor import examine
from xlmbs.hosts.excel.installation import install, uninstall

EXAMPLES = {"trader": b"a workbook"}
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


def test_a_locked_add_in_is_reported_and_the_settings_stay(pc):
    pc.addin.mkdir(parents=True)
    with pytest.raises(InvalidInput, match="cannot write"):
        install(pc, EXAMPLES)
    assert not pc.settings.exists()


def edited(addin, change):
    with ExcelFile(addin) as book:
        for name, source in book.vba_modules().items():
            if name.startswith("Xlmbs"):
                book.set_module(name, change(source))
        book.save()


def test_an_add_in_that_the_vba_editor_has_signed_is_current_and_is_kept(pc):
    def as_the_editor_saves(source):
        source = source.replace(".Rows.", ".rows.").replace("Dim caller As", "Dim Caller  As")
        help = 'Attribute XLMBS_VERSION.VB_Description = "The release"'
        return source.replace("XLMBS_VERSION() As Variant", f"XLMBS_VERSION() As Variant\r\n{help}")

    install(pc, EXAMPLES)
    edited(pc.addin, as_the_editor_saves)
    with zipfile.ZipFile(pc.addin, "a") as addin:
        addin.writestr("xl/vbaProjectSignature.bin", "a signature")
    signed = pc.addin.read_bytes()
    assert is_current(pc.addin)
    install(pc, EXAMPLES)
    assert pc.addin.read_bytes() == signed


@needs_scripts
def test_the_doctor_names_each_fault_and_its_remedy(pc, monkeypatch):
    """A sound installation is examined in `tests/windows`. Here Excel's Python is a script that misbehaves."""

    def fault(subject):
        return next(finding.fault for finding in examine(pc) if finding.subject == subject)

    def python_that(script):
        pc.interpreter.write_text(f"#!/bin/sh\n{script}\n")
        pc.interpreter.chmod(0o755)

    install(pc, EXAMPLES)
    assert fault("add-in") == ""
    edited(pc.addin, lambda source: source.replace('"job"', '"Job"'))
    assert "another release" in fault("add-in")
    pc.addin.write_bytes(b"rubbish")
    assert "damaged" in fault("add-in")
    pc.addin.unlink()
    assert "xlmbs install" in fault("add-in")

    python_that("echo 0.0.1")
    assert "has xlmbs 0.0.1" in fault("Excel's Python")
    python_that("echo 'ImportError: no pywin32' >&2; exit 1")
    assert "no pywin32" in fault("Excel's Python")
    # The trial runs no exit handler, as xlwings' kills other Excels. Without -P it finds this checkout.
    with_a_handler = "import atexit, sys; atexit.register(print, 'killed'); exec(sys.argv[-1])"
    python_that(f'exec "{sys.executable}" -c "{with_a_handler}" "$@"')
    assert fault("Excel's Python") == ""
    next(pc.python.parents[1].glob("xlwings32*")).unlink()
    assert "xlwings32" in fault("xlwings DLL")
    pc.interpreter.unlink()
    assert "is gone" in fault("settings")
    pc.settings.write_text("interpreter=python.exe", "utf-8")
    assert "not Unicode" in fault("settings")
    monkeypatch.setattr(sys, "executable", "missing")
    assert "could not be run" in fault("background jobs")
    monkeypatch.setattr("xlmbs.core.jit.UNCACHED", ["a kernel"])
    assert "NUMBA_CACHE_DIR" in fault("compiled kernels")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--extra", "bost"], "Did you mean boost"),
        (["--wheels", "."], "belongs to --extra"),
        (["--extra", "boost", "--wheels", "nowhere"], "not a folder"),
    ],
)
def test_an_extra_that_cannot_be_added_is_refused_before_pip_runs(flags, cause):
    assert cause in str(CliRunner().invoke(app, ["install", *flags]).exception)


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
        assert "&&" not in text and "||" not in text, "Wine's cmd runs the right side whatever the left gave"
        labels = {line[1:] for line in text.splitlines() if line.startswith(":")}
        assert {line.split()[-1] for line in text.splitlines() if "goto " in line} == labels
