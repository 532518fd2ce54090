"""The three arguments that every prepayment fit takes: the history, the curves and the bonds' terms."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import cache, partial
from itertools import groupby
from typing import Any

import numpy as np

from xlmbs.cells.bonds.bond_list import read_bonds
from xlmbs.cells.bonds.kind_columns import io_mark
from xlmbs.cells.handles import handle_of, is_handle
from xlmbs.cells.market.histories import read_history
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, Table, find_table, header_unit, is_hole, missing_headers
from xlmbs.cells.values import Cell, Grid, unexpected
from xlmbs.core.arrays import Array, Integers, floats, increasing
from xlmbs.core.errors import InvalidInput, Refusal, located, require
from xlmbs.market.curve import Curve, Nodes
from xlmbs.prepayment.pool_history import Markets, PoolHistory, PrepaymentHistory
from xlmbs.prepayment.probit import VARIABLES
from xlmbs.products.bond import Bond
from xlmbs.rates.model import RateModel

MAX_ROWS = 200_000

Reader = Callable[[Cell], float]

_curve_or_model = handle_of((Curve, RateModel), "a curve or a Hull-White model")


def _number(cell: Cell) -> float:
    return float(cell) if isinstance(cell, bool) else numbers.number(cell)


def _size(cell: Cell) -> float:
    if (amount := numbers.amount(cell)) < 0:
        raise unexpected(cell, "zero or more")
    return amount


def _fraction(cell: Cell) -> float:
    if abs(value := numbers.number(cell)) > 1:
        raise unexpected(cell, "a decimal of at most 1, such as 0.1 or 10%")
    return value


_OUTCOMES = {
    "prepaid_share": "prepaid_share",
    "prepayment_rate": "prepaid_share",
    "prepaid_amount": "prepaid_amount",
}
_READERS: dict[str, Reader] = {
    **{name: _number for name in VARIABLES if name not in ("constant", "issuer")},
    **dict.fromkeys(["prepaid_share", "prepayment_rate", "pool_factor", "average_prepayment"], numbers.share),
    **dict.fromkeys(["prepaid_amount", "outstanding", "max_outstanding", "repayment", "borrowers"], _size),
    **dict.fromkeys(["gain", "gain_factor", "critical_cost"], _fraction),
    "io": lambda cell: float(io_mark(cell)),
    "refi_rate": numbers.rate,
    "refi_spread": numbers.spread,
}
_BOND_TERMS = (
    "coupon", "maturity", "io_until", "amortisation", "opening_years", "frequency", "notice_months", "bank_days",
    "issuer", "isin",
)  # fmt: skip
_SERIES: dict[str, Reader] = {
    "refi_spread": numbers.spread,
    "sigma": numbers.normal_vol,
    "kappa": numbers.number,
}


def read_prepayment_history(
    history: Grid, curves: Grid | None, bonds: Grid | None, own: Iterable[str] = ()
) -> PrepaymentHistory:
    """`own` names the user's further columns. Rows may be in any order."""
    with located("curves"):
        markets = read_markets(curves) if curves else None
    listed = _listed(bonds) if bonds else None
    with located("history"):
        require(len(history) <= MAX_ROWS, f"it may have at most {MAX_ROWS:,} rows")
        readers = {name: _number for name in own if name not in VARIABLES} | _READERS
        table = _table(history, [*readers, "name", "date", *_BOND_TERMS])
        if any(isinstance(cell, float | bool) for cell in table.column("issuer")):
            readers["issuer"] = _number  # the ready-made variable, not the issuer's name
        label = next((name for name in ("name", "isin") if name in table.columns), None)
        names = table.read(label, words.text) if label else [""] * len(table.rows)
        days = [day.toordinal() for day in table.read("date", dates.day)] if "date" in table.columns else None
        names = _spelt_alike(names)
        first = {name: at for at, name in enumerate(dict.fromkeys(names))}
        order = sorted(range(len(names)), key=lambda at: (first[names[at]], days[at] if days else 0))
        terms = [column for column in _BOND_TERMS if column != "issuer" or column not in readers]
        rows, pools, start = [table.rows[at] for at in order], [], 0
        for name, members in groupby(names[at] for at in order):
            span = slice(start, start := start + len(list(members)))
            pools.append(PoolHistory(name, span, cache(partial(_bond, name, rows[span], terms, listed))))
        found = PrepaymentHistory(
            tuple(pools),
            np.array([row.number for row in rows]),
            np.array(days)[order] if days else None,
            {
                _OUTCOMES.get(name, name): _column(rows, name, reader)
                for name, reader in readers.items()
                if name in table.columns
            },
            markets,
            tuple(name for name, _ in map(header_unit, history[table.header_row - 1]) if name),
        )
    if label and days:
        found.require_ordered()
    return found


def _spelt_alike(names: Sequence[str]) -> list[str]:
    """Each name as it is first written, so that a slip of case or spacing does not start a new pool."""
    spellings: dict[str, str] = {}
    return [spellings.setdefault(_plain(name), name) for name in names]


def _plain(name: str) -> str:
    return " ".join(name.upper().split())


def _table(grid: Grid, columns: Sequence[str]) -> Table:
    for outcome in _OUTCOMES:
        if table := find_table(grid, [outcome], columns):
            require(table.rows, "the table has a header but no rows")
            given = [name for name in _OUTCOMES if name in table.columns]
            require(
                given[:2] != ["prepaid_share", "prepayment_rate"], f"keep one of {' and '.join(given[:2])}"
            )
            return table
    raise missing_headers(grid, "bond, term, outstanding, and prepaid_share or prepaid_amount")


def _column(rows: Sequence[Row], name: str, reader: Reader) -> Array:
    values = np.full(len(rows), np.nan)
    for at, row in enumerate(rows):
        if (cell := row.cells[name]) is not None:
            try:
                values[at] = reader(cell)
            except Refusal:
                # Fails again, with the cell's place, which is too slow to note for each.
                row.read(name, reader)
    return values


def _listed(grid: Grid) -> dict[str, list[Bond]]:
    listed: dict[str, list[Bond]] = {}
    for bond in read_bonds(grid).entries:
        if isinstance(bond, Refusal):
            raise bond
        if bond:
            for label in {_plain(str(bond)), _plain(bond.isin)}:
                listed.setdefault(label, []).append(bond)
    return listed


def _bond(
    name: str, rows: Sequence[Row], terms: Sequence[str], listed: Mapping[str, list[Bond]] | None
) -> Bond:
    if listed is not None:
        found = listed.get(_plain(name), []) if name else list({b for each in listed.values() for b in each})
        require(len(found) == 1, f"bonds must have one row with this name or ISIN, but has {len(found)}")
        return found[0]
    given: dict[str, Cell] = {}
    for column in terms:
        cells = {row.cells.get(column) for row in rows} - {None}
        require(len(cells) < 2, f"its rows differ in the column {column}")
        if cells:
            given[column] = cells.pop()
    if len(marks := {row.cells.get("io") for row in rows} - {None}) == 1:  # else it is a variable and no more
        given["io"] = marks.pop()
    try:
        return read_bonds([["name", *given], [name or None, *given.values()]]).only()
    except Refusal as refusal:
        cause = str(refusal).removeprefix("bonds: ").removeprefix("row 2").lstrip(",: ")
        raise InvalidInput(
            f"need its terms, from a market name, the columns coupon and maturity, or bonds ({cause})"
        ) from None


def read_markets(grid: Grid) -> Markets:
    """Zero rates by date and tenor, or handles of curves or models; with any of the columns of `_SERIES`."""
    handles = {n: cell for n, row in enumerate(grid, 1) for cell in row if is_handle(cell)}
    if not handles:
        curves = read_history(grid)
        days, ahead = np.array([day.toordinal() for day in curves.dates]), curves.tenors > 0

        def curve(at: int) -> Curve:
            times = curves.tenors[ahead]
            return Curve(date.fromordinal(days[at]), "DKK", Nodes(times, times * curves.rates[at, ahead]))

        return Markets(days, cache(curve), _series(grid, {}))
    require(sum(is_handle(cell) for row in grid for cell in row) == len(handles), "need one handle a row")
    found: dict[int, Any] = {}
    for number, cell in handles.items():
        with located(f"row {number}"):
            found[number] = _curve_or_model(cell)
    dated = {number: getattr(each, "curve", each).date.toordinal() for number, each in found.items()}
    order = sorted(found, key=dated.__getitem__)
    days = np.array([dated[number] for number in order])
    require(increasing(days), "two curves have the same date")
    return Markets(days, lambda at: found[order[at]], _series(grid, dated))


def _series(grid: Grid, dated: Mapping[int, int]) -> dict[str, tuple[Integers, Array]]:
    """A value's date is that of the handle in its row, else that in the column date."""
    series = {}
    for name, reader in _SERIES.items():
        if table := find_table(grid, [name], ["date"]):
            values: dict[int, float] = {}
            for row in table.rows:
                if not is_hole(row.cells[name]):
                    day = dated.get(row.number) or row.read("date", dates.day).toordinal()
                    require(day not in values, f"{name} is given twice for {date.fromordinal(day)}")
                    values[day] = row.read(name, reader)
            series[name] = (
                np.array(sorted(values), dtype=np.int64),
                floats([values[d] for d in sorted(values)]),
            )
    return series
