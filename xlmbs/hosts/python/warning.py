"""Remarks on a result, as Python's warnings."""

import warnings

from xlmbs.cells.values import XlmbsWarning
from xlmbs.core.remarks import collected, is_collecting, lines_of, remark_again


class remarks_as_warnings(collected):
    """Warns the caller of the function that lies `stacklevel` up, unless another host is gathering the remarks."""

    def __init__(self, stacklevel: int) -> None:
        self._stacklevel = stacklevel

    def __exit__(self, *failure: object) -> None:
        super().__exit__(*failure)
        if is_collecting():
            remark_again(self.remarks)
        elif self.remarks and not any(failure):
            for line in lines_of(self.remarks):
                warnings.warn(line, XlmbsWarning, stacklevel=self._stacklevel + 2)
