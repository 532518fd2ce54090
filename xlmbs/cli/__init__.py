"""The `xlmbs` command. Each module here adds its commands to `app.app`."""

import importlib
import pkgutil
import sys

from xlmbs.cells.values import XlmbsError
from xlmbs.cli.app import app
from xlmbs.core.errors import Refusal

_failures: list[Exception] = []
for _module in pkgutil.iter_modules(__path__):
    try:
        importlib.import_module(f"{__name__}.{_module.name}")
    except Exception as _error:  # the doctor is needed most when a package does not load
        _failures.append(_error)


def main() -> None:
    command = sys.argv[1:2]
    if _failures and command != ["doctor"]:
        raise _failures[0]
    try:
        # On Windows typer expands wildcards, as a shell would, and 2*3 would become a file's name.
        app(prog_name="xlmbs", windows_expand_args=command != ["eval"])
    except (Refusal, XlmbsError) as error:
        print(f"xlmbs: {error}", file=sys.stderr)
        sys.exit(1)
