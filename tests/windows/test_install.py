"""The shipped install.cmd. The tests follow one another, and leave xlmbs installed."""

import sys
import venv

from tests.windows.pc import ADDIN, ENVIRONMENT, PROFILE, SOURCE, WHEELS, script

INSTALL, UNINSTALL = SOURCE / "install" / "install.cmd", SOURCE / "install" / "uninstall.cmd"


def test_a_pc_with_no_python_is_told_what_to_do():
    status, output = script(INSTALL, PATH=r"C:\windows\system32", WINEPATH="")
    assert status == 1
    assert "winget install Python.Python.3.13 --scope user --architecture x64" in output
    assert not ENVIRONMENT.exists()


def test_a_python_for_arm_is_refused(tmp_path):
    venv.create(tmp_path)
    (tmp_path / "Lib/site-packages/sitecustomize.py").write_text(
        f"import sys; sys.version = {sys.version.replace('AMD64', 'ARM64')!r}"
    )
    status, output = script(INSTALL, XLMBS_PYTHON=str(tmp_path / "Scripts" / "python.exe"))
    assert (status, "An ARM PC runs the x64 one" in output, ENVIRONMENT.exists()) == (1, True, False)


def test_wheels_for_another_python_name_the_one_that_they_need(tmp_path):
    (tmp_path / "python-version.txt").write_text("3.12\n")
    status, output = script(INSTALL, tmp_path)
    assert (status, "Python.Python.3.12" in output, ENVIRONMENT.exists()) == (1, True, False)


def test_a_half_made_environment_can_be_removed():
    venv.create(ENVIRONMENT, with_pip=False)
    assert script(UNINSTALL)[0] == 0
    assert not ENVIRONMENT.parent.exists()


def test_over_a_half_made_environment_a_folder_of_wheels_gives_all_packages_with_no_network():
    """It is made to fail at its last step, by a user's folder that the code page cannot spell."""
    venv.create(ENVIRONMENT, with_pip=False)
    status, output = script(WHEELS / "install.cmd", USERPROFILE=r"C:\users\Łukasz")
    assert "Looking in indexes" not in output
    assert "has a letter that VBA cannot read" in output
    assert (status, ADDIN.exists()) == (1, False)


def test_after_a_failure_the_source_installs_and_the_doctor_passes_it():
    assert PROFILE.name == "Søren Ågård"
    status, output = script(INSTALL, PIP_NO_INDEX="1", PIP_FIND_LINKS=r"C:\build-wheels")
    assert status == 0
    assert "Making a private Python environment" not in output
    assert "Building wheel for xlmbs" in output
    assert "ok    Excel's Python" in output
    shipped = {path.name for path in (SOURCE / "workbooks").glob("*.xlsx")}
    assert shipped <= {path.name for path in (PROFILE / ".xlmbs" / "examples").iterdir()}
