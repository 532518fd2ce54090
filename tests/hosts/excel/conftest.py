import importlib
from contextlib import ExitStack

import pytest

from tests.hosts.excel.com import xlwings_server
from tests.hosts.excel.simulated import Excel
from tests.jobs.meeting import Meeting, sample_job
from xlmbs.hosts.excel import session
from xlmbs.hosts.excel.installation import Installation, install
from xlmbs.hosts.excel.interpreter import xlwings_version


def windows_pc(folder):
    """A user's folders and a virtual environment, with spaces and Danish letters in their names."""
    profile = folder / "Søren Ågård & Co"
    python = profile / "AppData" / "Local" / "xlmbs æ" / "Scripts" / "python.exe"
    python.parent.mkdir(parents=True)
    for name in (
        "Scripts/python.exe",
        "Scripts/pythonw.exe",
        *(f"xlwings{n}-{xlwings_version()}.dll" for n in (32, 64)),
    ):
        (python.parents[1] / name).touch()
    return Installation(profile, profile / "AppData" / "Roaming", python, "cp1252")


@pytest.fixture
def pc(tmp_path):
    return windows_pc(tmp_path)


@pytest.fixture(scope="module")
def com_server():
    with xlwings_server() as server, sample_job():
        for name in ("udfs", "control"):  # an earlier import got xlwings' decorators that do nothing
            importlib.reload(importlib.import_module(f"xlmbs.hosts.excel.{name}"))
        yield server


@pytest.fixture
def restart_python(monkeypatch):
    def restart():
        session.SESSION.runner.close()
        monkeypatch.setattr(session, "SESSION", session.Session())

    restart()
    yield restart
    session.SESSION.runner.close()


@pytest.fixture
def server(com_server, restart_python):
    """xlwings' COM server, as in a Python process that has just started."""
    return com_server


@pytest.fixture(scope="module")
def installed(com_server, tmp_path_factory):
    where = windows_pc(tmp_path_factory.mktemp("pc"))
    install(where, {})
    return where


@pytest.fixture
def start_excel(installed, server, restart_python):
    with ExitStack() as stack:

        def start(profile=installed.profile, takes_help=lambda excel: True):
            stack.close()
            restart_python()
            excel = Excel(installed.addin, server, profile)
            excel.takes_help = lambda: takes_help(excel)
            return stack.enter_context(excel.running())

        yield start


@pytest.fixture
def excel(start_excel):
    return start_excel()


@pytest.fixture
def meeting(tmp_path):
    return Meeting(tmp_path / "møde")
