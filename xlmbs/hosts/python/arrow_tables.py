"""Tables and columns of other libraries, such as polars and pyarrow, as pandas objects."""

import warnings
from typing import Any

from xlmbs.core.errors import InvalidInput

BY_POSITION = "xlmbs_by_position"  # This key in `attrs` says that an index is ours, and labels nothing.

_ARROW_METHODS = ("__arrow_c_stream__", "__arrow_c_array__")


def has_table_interface(value: object) -> bool:
    return any(hasattr(value, method) for method in (*_ARROW_METHODS, "__dataframe__"))


def to_pandas(value: Any) -> Any:
    """Returns a DataFrame or a Series of anything with the Arrow or the dataframe interchange interface."""
    import pandas as pd

    try:
        if any(hasattr(value, method) for method in _ARROW_METHODS):
            found = _from_arrow(value)
        else:
            # Pandas calls the interchange interface deprecated.
            with warnings.catch_warnings(action="ignore"):
                found = pd.api.interchange.from_dataframe(value).reset_index(drop=True)
    except Exception as error:  # The other library may raise anything.
        raise InvalidInput(f"this {type(value).__name__} cannot be read as a table: {error}") from error
    found.attrs[BY_POSITION] = True
    return found


def _from_arrow(value: Any) -> Any:
    """The stream is read once and directly, because `nanoarrow.Array` aborts the process on polars' text."""
    import nanoarrow
    import pandas as pd
    from nanoarrow.iterator import iter_py, iter_tuples

    if hasattr(value, "with_columns"):  # polars exports an empty column in a layout that nanoarrow refuses.
        value = value.cast({name: str for name, kind in value.schema.items() if str(kind) == "Null"})
    stream = nanoarrow.c_array_stream(value)
    schema = nanoarrow.Schema(stream.get_schema())

    def series(field: Any, cells: Any) -> Any:
        return pd.Series(
            list(cells), name=field.name or None, dtype="float32" if field.type.name == "FLOAT" else object
        )

    if schema.type.name != "STRUCT":
        return series(schema, iter_py(stream))
    rows = list(iter_tuples(stream))
    return pd.concat(
        [series(field, (row[at] for row in rows)) for at, field in enumerate(schema.fields)], axis=1
    )
