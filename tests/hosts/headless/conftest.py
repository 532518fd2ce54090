import sys

import pytest

from tests.calculator.conftest import build, edit, parts  # noqa: F401
from xlmbs.cli import main


@pytest.fixture
def run(monkeypatch, capsys):
    def command(*args):
        monkeypatch.setattr(sys, "argv", ["xlmbs", *map(str, args)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return command
