import os
import subprocess
import sys
from pathlib import Path

from xlmbs.hosts.python.typing_stub import stub

ROOT = Path(__file__).parents[3]
SCRIPT = """\
from typing import assert_type

import numpy as np

import xlmbs

curve = xlmbs.curve_build("2025-04-07", 0.03, interpolation="linear")
model = xlmbs.hw_model(curve, kappa=0.05, sigma=0.008)
assert_type(model, xlmbs.Handle)
assert_type(model.label, str)
assert_type(xlmbs.mbs_price("NYK 4 01Oct56", model, oas=25, speed=1.5, price="dirty"), float)
xlmbs.mbs_oas(["NYK 4 01Oct56"], np.array([99.5]), model, price_type="dirty", errors="coerce").mean()
try:
    xlmbs.call("CURVE_DF", curve, "10Y")
except xlmbs.XlmbsError as error:
    print(error.code, xlmbs.__version__)
"""
MISTAKES = {
    "option": 'xlmbs.mbs_price("NYK 4 01Oct56", model, sped=1.5)',
    "option_of_a_table": 'xlmbs.mbs_figures("NYK 4 01Oct56", 99.5, model, bumb=5)',
    "choice": 'xlmbs.mbs_price("NYK 4 01Oct56", model, price="dirt")',
    "function": 'xlmbs.mbs_prise("NYK 4 01Oct56", model)',
    "missing_argument": 'xlmbs.mbs_price("NYK 4 01Oct56")',
}


def test_the_stub_is_up_to_date():
    assert (ROOT / "xlmbs" / "__init__.pyi").read_text("utf-8") == stub(), "run docs/reference.py"


def test_mypy_accepts_a_script_against_the_installed_wheel_and_rejects_each_mistake(tmp_path):
    def run(*args, cwd=tmp_path, **more):
        command = [sys.executable, "-m", *map(str, args)]
        return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=900, **more)

    run("hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    run("pip", "install", "--no-deps", "--no-index", "--no-compile", "--target", "site", wheel, check=True)
    scripts = {"good": "", **MISTAKES}
    for name, mistake in scripts.items():
        (tmp_path / f"{name}.py").write_text(f"{SCRIPT}{mistake}\n")
    installed = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    output = run("mypy", "--strict", *(f"{name}.py" for name in scripts), env=installed).stdout
    places = {tuple(line.split(":")[:2]) for line in output.splitlines() if ": error:" in line}
    assert places == {(f"{name}.py", str(SCRIPT.count("\n") + 1)) for name in MISTAKES}, output
