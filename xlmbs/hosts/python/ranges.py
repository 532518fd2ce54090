"""Python's values as ranges: pandas objects, arrays, dicts and files."""

import math
import os
import sys
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, get_args, get_origin

import numpy as np

from xlmbs.cells.files.reading import read_file
from xlmbs.cells.market.histories import tenor_label
from xlmbs.cells.readers import Each
from xlmbs.cells.registry import Function
from xlmbs.cells.scalars import dates
from xlmbs.cells.scalars.numbers import with_unit
from xlmbs.cells.tables import SYNONYMS, header_unit
from xlmbs.cells.values import listed, to_cell
from xlmbs.core.errors import located, require
from xlmbs.hosts.python.arrow_tables import BY_POSITION, has_table_interface, to_pandas
from xlmbs.hosts.python.keywords import Keyword, alternatives, form_of
from xlmbs.market.tenor import Tenor

_LISTS = ("ids", "bonds", "holdings", "pool")  # arguments whose rows are the rows of the result
_BY_DATE = ("fixing", "next_coupon")  # options that take rates with their dates
_FILES = ("source", "sources")  # arguments that open a file themselves


@dataclass(frozen=True)
class Labels:
    """What the result is labelled by.

    Where the index is the bonds' own, `rows_above` counts the header that was put above them.
    """

    index: Any = None
    columns: Any = None
    rows_above: int | None = None


def is_pandas(value: object) -> bool:
    """Without importing pandas, and while another thread may be halfway through that."""
    return (
        hasattr(value, "to_numpy")
        and any(kind.__module__.startswith("pandas") for kind in type(value).__mro__)
        and hasattr(value, "ndim")
    )


def plain(argument: Keyword, value: Any) -> Any:
    """A value other than a pandas object as cells, with NaN as a blank."""
    if isinstance(value, os.PathLike):
        return os.fspath(value) if argument.name in _FILES else read_file(Path(value), argument=argument.name)
    if isinstance(value, Mapping):
        columns = [_line(each) if np.ndim(each) else None for each in value.values()]
        if None in columns:
            return [[name, _blanked(each)] for name, each in value.items()]
        require(len({len(each or ()) for each in columns}) < 2, "its columns differ in length")
        return [list(value), *zip(*columns, strict=True)]
    return value if is_pandas(value) else _blanked(value)


def option_row(name: str, value: Any) -> list[object]:
    with located(name):
        cells = _line(value) if is_pandas(value) else _blanked(value)
        cells = cells if isinstance(cells, list) else [cells]
        require(not any(isinstance(cell, list) for cell in cells), "need one value, or a list of values")
        if name in _BY_DATE and isinstance(index := getattr(value, "index", None), Sized):
            cells = _with_dates(index, cells)
    return [name, *cells]


def _with_dates(index: Any, cells: list[Any]) -> list[Any]:
    """Returns the values of a Series as text with their dates, if its index holds dates. Blanks are then left out."""
    labels = _cells(index.to_timestamp() if hasattr(index, "to_timestamp") else index)
    if _meaning(labels) != "date":
        return cells
    pairs = zip(labels, cells, strict=True)
    return [f"{dates.day(to_cell(day))} {cell}" for day, cell in pairs if cell is not None]


def without_pandas(function: Function, given: Sequence[Any]) -> tuple[tuple[Any, ...], Labels]:
    """Returns the arguments with tables as ranges. Those that go row by row are first matched by their index."""
    if not any(is_pandas(value) or has_table_interface(value) for value in given):
        return tuple(given), Labels()
    function.require_within_limits(given)
    values, arguments = list(given), form_of(function).arguments[: len(given)]
    for at, argument in enumerate(arguments):
        if has_table_interface(values[at]) and not is_pandas(values[at]):
            with located(argument.name):
                values[at] = to_pandas(values[at])
    lead = next((at for at, each in enumerate(arguments) if each.name in _LISTS), None)
    beside = [at for at in range(len(arguments)) if _goes_by_row(arguments, at, lead, values[at])]
    leading = None if lead is None else values[lead]
    labels = _labels(leading, [values[at] for at in beside])
    for at, argument in enumerate(arguments):
        if is_pandas(value := values[at]):
            with located(argument.name):
                if at in beside:
                    values[at] = _values(argument, _matched(value, labels))
                elif value.ndim == 1 and (at == lead or _is_list(argument.hint)):
                    values[at] = _line(value)
                else:
                    values[at] = as_range(value)
    return tuple(values), labels


def _goes_by_row(arguments: Sequence[Keyword], at: int, lead: int | None, value: Any) -> bool:
    argument = arguments[at]
    if not is_pandas(value) or isinstance(argument.reader, Each):
        return is_pandas(value)
    after_bonds = lead is not None and lead < at and arguments[lead].name == "bonds"
    is_column = value.ndim == 1 or value.shape[1] == 1
    return is_column and argument.is_cells and (after_bonds or argument.name == "price")


def _is_list(hint: Any) -> bool:
    return any(
        get_origin(each) is tuple and set(alternatives(get_args(each)[0])) <= {float, int, str, date, Tenor}
        for each in alternatives(hint)
    )


def _labels(leading: Any, beside: Sequence[Any]) -> Labels:
    pd = sys.modules["pandas"]
    # One bond may have many prices, and one row of a DataFrame may stand against a column.
    indexed = [each for each in (leading, *beside) if isinstance(each, pd.Series | pd.DataFrame)]
    first = next((each for each in indexed if len(each) > 1), indexed[0] if indexed else None)
    columns = next((each.columns for each in beside if each.ndim == 2 and each.shape[1] > 1), None)
    if first is None:
        return Labels(next((each for each in (leading, *beside) if isinstance(each, pd.Index)), None))
    is_names = isinstance(leading, list | pd.Index) and all(isinstance(name, str) for name in leading)
    if is_names and all(name in first.index for name in leading):
        return Labels(pd.Index(leading))  # a list of names, and values under those names
    rows_above = int(first.ndim == 2 and _has_header(first)) if first is leading else None
    return Labels(first.index, columns, rows_above)


def _matched(value: Any, labels: Labels) -> Any:
    """In the order of the labels. Pairing by position would give a bond its neighbour's price."""
    pd = sys.modules["pandas"]
    if not isinstance(value, pd.Series | pd.DataFrame) or value.attrs.get(BY_POSITION):
        return value
    is_wide = value.ndim == 2 and value.shape[1] > 1
    for axis, wanted in enumerate([None if is_wide and len(value) == 1 else labels.index, labels.columns]):
        if wanted is None or (axis and not is_wide) or value.axes[axis].equals(wanted):
            continue
        found = value.axes[axis]
        advice = "to pair the rows by position, pass its .to_numpy()"
        require(found.is_unique, f"its labels repeat, and differ from those of the other arguments; {advice}")
        for label in wanted:
            require(label in found, f"it has no label {label!r}, which another argument has; {advice}")
        value = value.take(found.get_indexer(wanted), axis=axis)
    return value


def _values(argument: Keyword, value: Any) -> list[Any]:
    if value.ndim == 2 and value.shape[1] > 1:
        return list(zip(*(_line(column) for _, column in value.items()), strict=True))
    column = value if value.ndim == 1 else value.iloc[:, 0]
    # Of a header only the unit counts, and that a price is clean or dirty.
    words = header_unit(getattr(column, "name", None))[0].split("_")
    kinds = (
        [] if isinstance(argument.reader, Each) else [word for word in ("clean", "dirty") if word in words]
    )
    return [*(f"{kind} price" for kind in kinds[:1]), *_line(column)]


def _line(values: Any) -> list[Any]:
    """One column's cells, with the unit that its name ends in."""
    require(np.ndim(values) == 1, "need one column")
    unit = header_unit(getattr(values, "name", None))[1]
    cells = _cells(values)
    return [with_unit(to_cell(cell), unit) for cell in cells] if unit else cells


def as_range(value: Any) -> list[Any]:
    """A header, and the index in the first columns unless it only numbers the rows."""
    pd = sys.modules["pandas"]
    if not isinstance(value, pd.Series | pd.DataFrame):
        return _line(value)
    frame = value if value.ndim == 2 else value.to_frame(value.name)
    require(frame.columns.nlevels == 1, "its columns have several levels, but a table has one header row")
    has_header = _has_header(frame) if value.ndim == 2 else value.name is not None
    left = _index_columns(frame) if has_header or value.ndim == 1 else []
    if value.ndim == 1 and not left:
        return _line(value)
    columns = [*left, *frame.items()]
    rows = zip(*(_cells(column) for _, column in columns), strict=True)
    return [*[[name for name, _ in columns]] * has_header, *rows]


def _has_header(frame: Any) -> bool:
    return list(frame.columns) != list(range(frame.shape[1]))


def _index_columns(frame: Any) -> list[tuple[object, Any]]:
    pd = sys.modules["pandas"]
    headers = {header_unit(name)[0] for name in frame.columns}
    is_matrix = all(
        isinstance(name, str | int | float) and tenor_label(to_cell(name)) for name in frame.columns
    )
    columns = []
    for at, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(at)
        if name is not None:
            if header_unit(name)[0] not in headers:
                columns.append((name, level))
        elif level.dtype.kind not in "iu" or (is_matrix and not level.equals(pd.RangeIndex(len(level)))):
            name = _meaning(_cells(level[:1]))
            if is_matrix and name == "tenor":  # a matrix's corner says which way round it is
                columns.append((None, level))
            elif not headers & {name, *SYNONYMS.get(name, ())}:
                columns.append((name, level))
    return columns


def _meaning(labels: list[Any]) -> str:
    """The header of an index that has no name."""
    first = to_cell(labels[0]) if labels else None
    is_date = isinstance(first, date) or (
        isinstance(first, str) and first[:4].isdigit() and first[4:5] == "-"
    )
    return "date" if is_date else "tenor" if tenor_label(first) else "name"


def _cells(column: Any) -> list[Any]:
    is_short = getattr(column, "dtype", None) == np.float32
    return _blanked(np.asarray(column) if is_short else list(column))


def _blanked(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.float32):
        if value.dtype == np.float32:  # by its digits: 0.04, not 0.03999999910593033
            value = value.astype(str).astype(float)
        value = listed(value)
    if isinstance(value, list | tuple | range):
        return [_cells(each) if is_pandas(each) else _blanked(each) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return None if isinstance(value, float) and math.isnan(value) else value
