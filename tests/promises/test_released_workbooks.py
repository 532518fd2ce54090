"""The example workbooks of the first release, as git has them, go on recalculating.

The self-test calls every function of that release, so the four other slow workbooks are left out.
"""

import subprocess
from pathlib import Path

import pytest

from xlmbs.example_workbooks.selftest import outcome
from xlmbs.hosts.headless.recalc import recalculate

RELEASE = "4e722ca"


@pytest.mark.parametrize("name", ["trader", "calibration", "selftest"])
def test_it_recalculates_without_an_error(name):
    try:
        command = ["git", "show", f"{RELEASE}:workbooks/{name}.xlsx"]
        content = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this copy has no git history")
    if name == "selftest":
        pytest.importorskip("catboost")
    result = recalculate(content)
    assert result.errors == []
    assert name != "selftest" or outcome(result)[0]
