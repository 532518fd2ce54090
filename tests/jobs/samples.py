"""A job for tests. Its worker process imports this module, which declares it."""

import os
import time
from datetime import date as Date
from pathlib import Path
from typing import Annotated

from xlmbs.cells.readers import Each
from xlmbs.cells.registry import FUNCTIONS, worksheet
from xlmbs.cells.scalars import dates
from xlmbs.core.errors import NoSolution
from xlmbs.core.progress import report


@worksheet("Test", example=[], job=True)
def slow_curve(rate: float, folder: str, date: Annotated[Date, Each(dates.day)] | None = None) -> str:
    """A flat curve, once `folder` has no file "hold". Each run leaves a file named for its process.

    Args:
        rate: Above 1 there is no solution.
        folder: Where the test and the job meet.
        date: Named as a reserved word of VBA.
    """
    (Path(folder) / f"run {os.getpid()}").write_text(str(rate))
    print("libraries print things")
    report(0.4, "fitting")
    while (Path(folder) / "hold").exists():
        (Path(folder) / "waiting").touch()
        time.sleep(0.02)
    if rate > 1:
        raise NoSolution("no curve is that steep")
    return FUNCTIONS["CURVE_BUILD"](date or "2025-04-07", rate)


SLOW_CURVE = FUNCTIONS["SLOW_CURVE"]
