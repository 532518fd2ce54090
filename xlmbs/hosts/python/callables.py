"""Each worksheet function as a Python function."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from xlmbs.cells.readers import Each
from xlmbs.cells.registry import Function
from xlmbs.cells.results import Labelled, Vector, to_rows
from xlmbs.cells.values import CellError, Grid, Result, XlmbsError, error_cell, to_grid
from xlmbs.core.errors import Refusal, located, unknown
from xlmbs.hosts.python.frames import frame_of, has_header, series_of, value_of
from xlmbs.hosts.python.keywords import Form, form_of
from xlmbs.hosts.python.progress_line import progress_shown
from xlmbs.hosts.python.ranges import Labels, as_range, is_pandas, option_row, plain, without_pandas
from xlmbs.hosts.python.warning import remarks_as_warnings


class _Type(str):
    """A type's name, which `help` shows without quotes."""

    __repr__ = str.__str__


def python_function(function: Function) -> Callable[..., Any]:
    form = form_of(function)
    signature = _signature(form)

    def run(*args: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in signature.parameters:
                raise TypeError(f"{form.name}(): {unknown('keyword', name, signature.parameters)}")
        try:
            given = signature.bind(*args, **keywords).arguments
        except TypeError as error:
            raise TypeError(f"{form.name}(): {error}") from None
        for each in form.arguments:
            if not each.optional and each.name not in given:
                raise TypeError(f"{form.name}(): missing a required argument: {each.name!r}")
        return _run(form, given)

    run.__name__ = run.__qualname__ = form.name
    run.__module__, run.__doc__ = "xlmbs", form.doc
    vars(run)["__signature__"] = signature
    return run


def _signature(form: Form) -> inspect.Signature:
    Parameter = inspect.Parameter
    defaults = {each.name: Parameter.empty if each.name in form.required else None for each in form.arguments}
    parameters = [
        Parameter(
            name,
            Parameter.POSITIONAL_OR_KEYWORD if name in defaults else Parameter.KEYWORD_ONLY,
            default=defaults.get(name, "raise" if name == "errors" else None),
            annotation=_Type(kind),
        )
        for name, kind in form.types().items()
    ]
    return inspect.Signature(parameters, return_annotation=_Type(form.returns + " | pd.Series" * form.spills))


def _run(form: Form, given: Mapping[str, Any]) -> Any:
    errors = given.get("errors", "raise")
    if errors not in ("raise", "coerce"):
        raise ValueError(f'{form.name}(): errors must be "raise" or "coerce", not {errors!r}')
    try:
        form.function.require_within_limits([given.get(each.name) for each in form.arguments])
        values, labels = without_pandas(form.function, _arguments(form, given))
    except Refusal as refusal:
        raise XlmbsError(error_cell(refusal).code, f"{form.function.name}: {refusal}") from None
    with progress_shown(form.name), remarks_as_warnings(2):
        result, returned = form.function.run(values)
    grid = _grid(form, values, result, returned)
    if grid is None:
        if isinstance(result, CellError):
            raise XlmbsError(result.code, _message(form, result))
        return value_of(result)  # type: ignore[arg-type]
    table, failures = _labelled(form, grid, returned, labels)
    if errors == "coerce":
        table.attrs["errors"] = {label: _message(form, error) for label, error in failures.items()}
    elif failures:
        label, error = next(iter(failures.items()))
        others = f" ({len(failures) - 1} more failed)" * (len(failures) > 1)
        raised = XlmbsError(error.code, f"at {label!r}: {_message(form, error)}{others}")
        raised.add_note('With errors="coerce", bad rows give NaN and their messages are in attrs["errors"].')
        raise raised
    return table


def _message(form: Form, error: CellError) -> str:
    message = error.message
    for option in form.options:
        message = message.replace(f"option {option.declared}=", f"option {option.name}=")
    return message


def _arguments(form: Form, given: Mapping[str, Any]) -> list[Any]:
    values = []
    for argument in form.arguments:
        value = given.get(argument.name)
        with located(argument.name):
            values.append(
                _options(form, value, given) if argument.name == "options" else plain(argument, value)
            )
    return values


def _options(form: Form, options: Any, given: Mapping[str, Any]) -> list[Any]:
    """The options in any of their forms, with the keywords below them."""
    declared = {each.name: each.declared for each in form.options}
    pairs = [(declared[name], value) for name, value in given.items() if name in declared]
    if hasattr(options, "items") and getattr(options, "ndim", 1) == 1:
        pairs += [(declared.get(name, name), value) for name, value in options.items()]
        options = None
    return [
        *to_grid(as_range(options) if is_pandas(options) else options),
        *(option_row(name, value) for name, value in pairs if value is not None),
    ]


def _grid(form: Form, values: Sequence[Any], result: Result, returned: object) -> Grid | None:
    """The result as rows, or None if it is one value. A range of one cell gives a table too, unlike in a sheet."""
    if isinstance(result, list):
        return result
    if not (form.spills or isinstance(returned, Vector)):
        if isinstance(returned, Labelled) and isinstance(result, CellError):
            return to_rows([returned[0], *([result] * len(row) for row in returned[1:])])
        return [[result]] if isinstance(returned, list | tuple | np.ndarray) else None
    by_bond = isinstance(returned, Vector)
    sizes = [
        len(value) * (len(value[0]) if value and isinstance(value[0], list | tuple) else 1)
        for at, (each, value) in enumerate(zip(form.arguments, values, strict=True))
        if isinstance(value, list)
        and (at == 0 or each.is_cells if by_bond else isinstance(each.reader, Each))
    ]
    return [[result]] if sizes and (by_bond or max(sizes) == 1) else None


def _labelled(form: Form, grid: Grid, returned: object, labels: Labels) -> tuple[Any, dict[Any, CellError]]:
    """The Series or DataFrame, and the first error of each bad row by its label."""
    import pandas as pd

    if not (form.spills or isinstance(returned, Vector)):
        table, rows = frame_of(grid, returned), grid[has_header(grid, returned) :]
    elif isinstance(returned, Vector) or (len(grid[0]) == 1 and labels.columns is None):
        rows = [[cell] for row in grid for cell in row]
        table = series_of([cell for (cell,) in rows]).rename(form.name)
    else:
        table, rows = pd.DataFrame(dict(enumerate(map(series_of, zip(*grid, strict=True))))), grid
        if labels.columns is not None:
            table.columns = labels.columns
    if isinstance(returned, Labelled) and returned.owners is not None:
        table, kept = _by_owner(table, returned.owners, returned.rows_above, labels)
    else:
        if form.spills and labels.index is not None and len(labels.index) == len(table):
            table.index = labels.index
        kept = table.index
    failures: dict[Any, CellError] = {}
    for label, row in zip(kept, rows, strict=True):
        if error := next((cell for cell in row if isinstance(cell, CellError)), None):
            failures.setdefault(label, error)
    return table, failures


def _by_owner(table: Any, owners: Sequence[int | str], rows_above: int, labels: Labels) -> tuple[Any, Any]:
    """The table under the bonds' labels, or else their positions; and the labels of the rows that it had."""
    import pandas as pd

    skipped = 0 if labels.rows_above is None else rows_above - labels.rows_above  # titles among the data
    at = [owner + skipped for owner in owners if isinstance(owner, int)]
    index = labels.index
    if index is None or max(at) >= len(index):  # such as one bond with many prices
        index = pd.RangeIndex(max(at) + 1)
    kept = index.take(at)
    if isinstance(owners, range):  # a row each, also for the blank ones at the end, which a sheet leaves out
        return table.set_axis(at).reindex(range(len(index))).set_axis(index), kept
    if names := [owner for owner in owners if isinstance(owner, str)]:
        kept = pd.Index([*kept, *names], name=index.name, tupleize_cols=False)
    return table.set_axis(kept), kept
