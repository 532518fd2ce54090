import os
import subprocess
import sys

KERNEL = """
from xlmbs.core import jit

@jit.kernel
def double(x):
    return 2 * x

print(double(21), jit.UNCACHED)
"""


def test_a_kernel_runs_where_no_folder_can_cache_it(tmp_path):
    """A file stands where each folder would be, as permissions do not bind an administrator."""
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "__pycache__"))
    run = subprocess.run(
        [sys.executable, tmp_path / "kernel.py"], env=os.environ | homes, capture_output=True, text=True
    )
    assert run.stdout.startswith("42 "), run.stderr
    assert (
        "double" in run.stdout or sys.platform == "win32"
    )  # which does not ask the environment for its folder
