import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import xlmbs
from xlmbs.cells.files.reading import read_file

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real market data, which is not ours to ship."""
    folder = Path(os.environ.get("XLMBS_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        pytest.skip("no market data: set XLMBS_TEST_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def market(data):
    """Reads a file of that folder as a range."""
    return lambda name: read_file(data / name)


def pytest_sessionstart():
    """numba notices a change to a kernel's own file only, not to the kernels that it calls."""
    package = Path(xlmbs.__file__).parent
    sources = [
        path
        for path in package.rglob("*.py")
        if "numba" in path.read_text("utf-8") or "core.jit" in path.read_text("utf-8")
    ]
    newest = max(path.stat().st_mtime for path in sources)
    for index in package.rglob("*.nbi"):
        if index.stat().st_mtime < newest:
            index.unlink(missing_ok=True)
