"""The units of a bond table's rates. Floaters have paid 0.08%, so a small number is judged by its whole column."""

from collections.abc import Iterator

from xlmbs.cells.bonds.floaters import is_floater
from xlmbs.cells.bonds.hedges import has_a_side, names_a_hedge
from xlmbs.cells.handles import is_handle, read_handle
from xlmbs.cells.scalars import numbers
from xlmbs.cells.tables import Row, Table
from xlmbs.core.errors import InvalidInput, Refusal

# Each column of rates, with the columns that show its unit.
_JUDGED_BY = {name: (name,) for name in ("coupon", "cap", "floor", "fixing", "fixed_rate")} | {
    "next_coupon": ("next_coupon", "coupon")
}


def rows_with_units(table: Table) -> Iterator[tuple[int, Row | Refusal]]:
    """Yields each row by its number, with units written into its floating rates; or why one stays in doubt."""
    columns = [name for name in (*_JUDGED_BY, "spread") if name in table.columns]
    floating = {row.number: row for row in table.rows if columns and _has_floating_rate(row)}
    units = {name: _unit(table, name) for name in columns if name != "spread"}
    if "spread" in columns:
        units["spread"] = numbers.unit_of_margins([row.cells["spread"] for row in floating.values()])
    if units.get("spread") and units.get("coupon") == "":  # The table has percentages, but in another column.
        units["coupon"] = None
    has_percentages = max(numbers.bare_numbers(table.column("coupon")), default=0) >= numbers.LEAST_PERCENT
    for row in table.rows:
        if row.number in floating:
            doubtful = [name for name in units if units[name] is None and _is_small(row, name, 0.0)]
            cells = {name: numbers.with_unit(row.cells[name], unit) for name, unit in units.items() if unit}
            row = Row(row.number, {**row.cells, **cells})
        else:  # No fixed-rate bond pays 0.04%, but 0.125 could be either.
            doubtful = ["coupon"] * (has_percentages and _is_small(row, "coupon", 0.0999))
        problem = (
            "a small rate could be a decimal or a percentage here; add the % sign, or put % in the header"
        )
        yield (
            row.number,
            InvalidInput(f"bonds: row {row.number}, column {doubtful[0]}: {problem}") if doubtful else row,
        )


def _is_small(row: Row, column: str, above: float) -> bool:
    return any(above < size < numbers.LEAST_PERCENT for size in numbers.bare_numbers([row.cells.get(column)]))


def _unit(table: Table, name: str) -> str | None:
    """Returns a column's unit, or None if it is in doubt."""
    try:
        return numbers.unit_of_coupons([cell for column in _JUDGED_BY[name] for cell in table.column(column)])
    except Refusal:
        return None


def _has_floating_rate(row: Row) -> bool:
    name = row.cells.get("name")
    if not is_handle(name):
        return is_floater(row) or has_a_side(row) or names_a_hedge(name)
    try:
        terms = getattr(read_handle(name).value, "terms", None)
    except Refusal:
        return False  # The row's own reader says what is wrong with the handle.
    return terms is None or bool(getattr(terms, "floating", None))
