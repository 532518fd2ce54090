"""Remarks on a result, as Python's warnings."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from xlmbs.cells.values import XlmbsWarning
from xlmbs.core.remarks import collected, is_collecting, lines_of


@contextmanager
def remarks_as_warnings(stacklevel: int) -> Iterator[None]:
    """Warns the caller of the function that lies `stacklevel` up, unless another host is gathering the remarks."""
    if is_collecting():
        yield
        return
    with collected() as remarks:
        yield
    for line in lines_of(remarks):
        warnings.warn(line, XlmbsWarning, stacklevel=stacklevel + 3)
