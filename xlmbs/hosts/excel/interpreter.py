"""How Excel's Python is started, which the add-in's builder and the doctor must agree on."""

from importlib import metadata

# Python takes no modules from the current folder or from PYTHONPATH, which other programs may have set.
PYTHON_FLAGS = ("-E", "-P")


def xlwings_version() -> str:
    """The DLL is named after it."""
    return metadata.version("xlwings")
