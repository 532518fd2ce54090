"""The module that xlwings calls: one UDF for each function in the registry.

Each takes `origin` (see `wire.Origin`), `stored` (the cache sheet, for a job) and then the function's own
arguments. xlwings reloads this module when its file changes, so it keeps no state.
"""

import inspect
from collections.abc import Callable
from typing import Any

import xlwings

from xlmbs.cells.registry import Function
from xlmbs.cells.scalars.dates import counting_from
from xlmbs.functions import all_functions
from xlmbs.hosts.excel import session
from xlmbs.hosts.excel.wire import UNFINISHED, Origin, from_excel, to_excel


def _udf(function: Function) -> Callable[..., Any]:
    def udf(origin=None, stored=None, *args):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN002, ANN202
        source, grids = Origin.parse(origin), [from_excel(arg) for arg in args]
        with counting_from(source.epoch):
            result = session.SESSION.call(function, source, stored or [], grids)
            return UNFINISHED if result is None else to_excel(result)

    # No type hints: xlwings would take them for converters.
    names = ["_origin", "_stored", *(parameter.name for parameter in function.parameters)]
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    udf.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [inspect.Parameter(name, kind, default=None) for name in names]
    )
    udf.__name__, udf.__doc__ = function.name, function.summary
    for name in names:
        xlwings.arg(name, ndim=2, err_to_str=True)(udf)
    return xlwings.func(category=f"xlmbs {function.category}", volatile=function.volatile)(udf)


globals().update({function.name: _udf(function) for function in all_functions()})
