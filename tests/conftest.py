import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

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
# Hypothesis also draws constants from whichever of our modules a worker has loaded, which would undo the seed.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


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
    texts = {path: path.read_text("utf-8") for path in package.rglob("*.py")}
    kernels = {path for path, text in texts.items() if "numba" in text or "core.jit" in text}

    @cache
    def changed(path):
        called = [
            other for other in kernels - {path} if f"{other.parent.name}.{other.stem} import" in texts[path]
        ]
        return max([path.stat().st_mtime, *map(changed, called)])

    for path in kernels:
        for index in path.parent.glob(f"__pycache__/{path.stem}.*.nbi"):
            if index.stat().st_mtime < changed(path):
                index.unlink(missing_ok=True)
