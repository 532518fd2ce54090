"""A real headless LibreOffice, with a profile and extensions of its own."""

import json
import select
import shutil
import subprocess
import sys
import uuid
from datetime import date
from pathlib import Path

from tests.hosts.processes import end, environment, needs
from tests.last_digits import Near
from xlmbs import CellError
from xlmbs.cells.scalars.dates import serial
from xlmbs.hosts.calc.programs import system_python_first
from xlmbs.jobs.cache import SHEET as CACHE_SHEET


def office_environment(home):
    """Root can only install for all users, so that place is moved into `home` as well."""
    (home / "shared").mkdir(parents=True)
    return environment(
        HOME=str(home),
        XDG_CONFIG_HOME=str(home / ".config"),
        UNO_SHARED_PACKAGES_CACHE=(home / "shared").as_uri(),
    )


def calc_programs():
    """The folder of LibreOffice's programs, if Calc is among them."""
    needs(sys.platform == "linux", "the tests in LibreOffice are written for Linux")
    needs(
        shutil.which("soffice"), "LibreOffice is not installed: apt-get install libreoffice-calc python3-uno"
    )
    programs = Path(shutil.which("soffice")).resolve().parent
    needs((programs / "libsclo.so").exists(), "LibreOffice lacks Calc: apt-get install libreoffice-calc")
    return programs


def python_with_uno():
    programs = calc_programs()
    pythons = [python for python in (programs / "python", Path("/usr/bin/python3")) if python.exists()]
    able = [p for p in pythons if not subprocess.run([p, "-c", "import uno"], capture_output=True).returncode]
    needs(able, "LibreOffice has no Python: apt-get install python3-uno")
    return able[0]


class Office:
    """Has the methods of `driver.Calc`."""

    def __init__(self, python, env):
        pipe = f"xlmbs{uuid.uuid4().hex}"
        self._office = subprocess.Popen(
            ["soffice", "--headless", "--norestore", f"--accept=pipe,name={pipe};urp;"],
            env=env | {"PATH": system_python_first()},
        )
        self._driver = subprocess.Popen(
            [python, Path(__file__).with_name("driver.py"), pipe],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __getattr__(self, name):
        def ask(*args, **options):
            print(json.dumps([name, args, options]), file=self._driver.stdin, flush=True)
            assert select.select([self._driver.stdout], [], [], 300)[0], "Calc hangs"
            return json.loads(self._driver.stdout.readline())

        return ask

    def close(self):
        end(self._driver)
        end(self._office)


def differences(recalculated, sheets):
    """The cells in which Calc disagrees with the harness, by (sheet, row, column); and how many were compared."""
    found, compared = {}, 0
    for name, rows in sheets.items():
        if name == CACHE_SHEET:
            continue
        ours = recalculated.values(f"{name}!A1:CZ{len(rows)}")
        for row, (mine, theirs) in enumerate(zip(ours, rows, strict=True)):
            assert len(theirs) <= len(mine)
            for column, cell in enumerate(mine):
                seen = theirs[column] if column < len(theirs) else ""
                compared += cell is not None
                if seen != _as_in_calc(cell):
                    found[name, row, column] = cell, seen
    return found, compared


def _as_in_calc(cell):
    if isinstance(cell, date):
        return serial(cell)
    if isinstance(cell, float | bool):
        return Near(float(cell))
    return None if isinstance(cell, CellError) else Near(cell or "")
