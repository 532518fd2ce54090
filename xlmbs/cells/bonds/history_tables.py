"""The three arguments that every prepayment fit takes: the history, the curves and the bonds' terms."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import cache, partial
from itertools import groupby

import numpy as np

from xlmbs.cells.bonds.bond_list import attempt, bond_table, holding_of, read_bonds, read_dated_shares
from xlmbs.cells.bonds.bond_words import description_of
from xlmbs.cells.bonds.column_units import rows_with_units
from xlmbs.cells.bonds.kind_columns import LATE_KIND_COLUMNS, io_mark
from xlmbs.cells.late_columns import Late
from xlmbs.cells.limits import MAX_HISTORY
from xlmbs.cells.market.past_markets import read_markets
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, Table, find_table, header_unit, is_hole, missing_headers
from xlmbs.cells.values import Cell, Grid, unexpected
from xlmbs.core.arrays import Array
from xlmbs.core.errors import InvalidInput, Refusal, located, require
from xlmbs.prepayment.pool_history import UNKNOWN_HEADER, Columns, PoolHistory, PrepaymentHistory
from xlmbs.prepayment.probit import VARIABLES
from xlmbs.products.bond import Bond

Reader = Callable[[Cell], float]
# By name and by ISIN. Under None are the rows that cannot be read.
Listed = dict[str | None, list[Bond | Refusal]]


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


def _share_or_growth(cell: Cell) -> float:
    """Below zero, new loans outweighed the prepayments."""
    value = numbers.number(cell)
    return value if value < 0 else numbers.share(cell)


def _or_hole(reader: Reader) -> Reader:
    return lambda cell: math.nan if is_hole(cell) else reader(cell)


_OUTCOMES = {
    "prepaid_share": "prepaid_share",
    "prepayment_rate": "prepaid_share",
    "prepaid_amount": "prepaid_amount",
}
_READERS: dict[str, Reader] = {
    **{name: _number for name in VARIABLES if name not in ("constant", "issuer")},
    **dict.fromkeys(["prepaid_share", "prepayment_rate"], _share_or_growth),
    **dict.fromkeys(["pool_factor", "average_prepayment"], numbers.share),
    **dict.fromkeys(["price", "dirty_price"], _or_hole(numbers.price)),
    **dict.fromkeys(["oas", "spread"], _or_hole(numbers.spread)),
    "prepaid_amount": numbers.amount,
    **dict.fromkeys(["weight", "outstanding", "max_outstanding", "repayment", "borrowers"], _size),
    **dict.fromkeys(["gain", "gain_factor", "critical_cost"], _fraction),
    "io": lambda cell: float(io_mark(cell)),
    **dict.fromkeys(["refi_rate", "mortgage_rate"], _or_hole(numbers.rate)),
    "refi_spread": _or_hole(numbers.spread),
}
_OWN_SYNONYMS = {"mortgage_rate": ("lang_rente",)}  # among a user's variables, a long rate may be any rate
_LATE = LATE_KIND_COLUMNS | dict.fromkeys(
    ["price", "dirty_price", "oas", "spread", "weight", "mortgage_rate", "final_notices"], Late()
)
_BOND_TERMS = (
    "coupon", "maturity", "io_until", "amortisation", "opening_years", "frequency", "notice_months", "bank_days",
    "io_years", "repayment_profile", "callable", "issuer", "isin",
)  # fmt: skip


def read_prepayment_history(
    history: Grid, curves: Grid | None, bonds: Grid | None, own: Iterable[str] = ()
) -> PrepaymentHistory:
    """`own` names the user's further columns. Rows may be in any order."""
    with located("curves"):
        markets = read_markets(curves) if curves else None
    listed = _listed(bonds) if bonds else None
    with located("history"):
        require(len(history) <= MAX_HISTORY, f"it may have at most {MAX_HISTORY:,} rows")
        readers = {name: _number for name in own if name not in VARIABLES} | _READERS
        table = _table(history, [*readers, "name", "date", "published", "final_notices", *_BOND_TERMS])
        if any(isinstance(cell, float | bool) for cell in table.column("issuer")):
            readers["issuer"] = _number  # the ready-made variable, not the issuer's name
        label = next((name for name in ("name", "isin") if name in table.columns), None)
        names = table.read(label, words.text) if label else [""] * len(table.rows)
        days = [day.toordinal() for day in table.read("date", dates.day)] if "date" in table.columns else None
        names = _told_apart(_spelt_alike(names), table.column("isin"))
        first = {name: at for at, name in enumerate(dict.fromkeys(names))}
        order = sorted(range(len(names)), key=lambda at: (first[names[at]], days[at] if days else 0))
        terms = [column for column in _BOND_TERMS if column != "issuer" or column not in readers]
        rows, pools, start = [table.rows[at] for at in order], [], 0
        for name, members in groupby(names[at] for at in order):
            span = slice(start, start := start + len(list(members)))
            pools.append(PoolHistory(name, span, cache(partial(_bond, name, rows[span], terms, listed))))
        published = () if "published" in readers else _published(rows)
        found = PrepaymentHistory(
            tuple(pools),
            np.array([row.number for row in rows]),
            np.array(days)[order] if days else None,
            Columns(
                {
                    _OUTCOMES.get(name, name): _column(rows, name, reader)
                    for name, reader in readers.items()
                    if name in table.columns
                }
            ),
            markets,
            tuple(name for name, _ in map(header_unit, history[table.header_row - 1]) if name),
            (
                *((header, UNKNOWN_HEADER) for header in table.unread),
                *(
                    (name, "bonds gives the terms")
                    for name in terms
                    if bonds and name != "isin" and name in table.columns
                ),
                *[("published", "it holds no dates")] * ("published" in table.columns and not published),
            ),
            published,
            tuple(row.read("final_notices", lambda cell: read_dated_shares([[cell]])) for row in rows),
        )
    if label and days:
        found.require_ordered()
    return found


def _published(rows: Sequence[Row]) -> tuple[date | None, ...]:
    """Each row's day of publication. A column of that name without any date is the user's own, and gives none."""
    cells = [row.cells.get("published") for row in rows]
    if not any(
        isinstance(found := attempt(dates.day, cell), date) and found.year > 1950 for cell in cells if cell
    ):
        return ()
    return tuple(
        None if is_hole(row.cells["published"]) else row.read("published", dates.day) for row in rows
    )


def _spelt_alike(names: Sequence[str]) -> list[str]:
    """Each name as it is first written, so that a slip of case or spacing does not start a new pool."""
    spellings: dict[str, str] = {}
    return [spellings.setdefault(_plain(name), name) for name in names]


def _told_apart(names: Sequence[str], isins: Sequence[Cell]) -> list[str]:
    """An issuer may have two series of one name. Each then gets its ISIN after the name."""
    pairs = [
        (name, _plain(isin) if isinstance(isin, str) else "") for name, isin in zip(names, isins, strict=True)
    ]
    counts = Counter(name for name, isin in set(pairs) if isin)
    return [f"{name} {isin}".strip() if counts[name] > 1 else name for name, isin in pairs]


def _plain(name: str) -> str:
    return " ".join(name.upper().split())


def _table(grid: Grid, columns: Sequence[str]) -> Table:
    for outcome in _OUTCOMES:
        if table := find_table(grid, [outcome], columns, _OWN_SYNONYMS, _LATE):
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


def _listed(grid: Grid) -> Listed:
    """Returns the bonds by label. One whose kind is in doubt is callable, as only a pool that prepays is looked up."""
    listed: Listed = {}
    bonds = read_bonds(grid).without_hedges()
    rows = dict(rows_with_units(table)) if bonds.rows_above and (table := bond_table(grid)) else {}
    for number, bond in enumerate(bonds.entries, bonds.rows_above + 1):
        if isinstance(bond, Refusal) and isinstance(row := rows.get(number), Row) and not row.has("callable"):
            as_callable = holding_of(Row(number, {**row.cells, "callable": True}))
            bond = as_callable if isinstance(as_callable, Bond) else bond
        if isinstance(bond, Refusal):
            listed.setdefault(None, []).append(bond)
        elif isinstance(bond, Bond):
            for label in {_plain(str(bond)), _plain(bond.isin)}:
                listed.setdefault(label, []).append(bond)
    return listed


def _among(listed: Listed, name: str, isins: Iterable[Cell]) -> Bond:
    """By ISIN, else by name. A row that cannot be read matters only if it could be the one."""
    isin = next((_plain(each) for each in isins if isinstance(each, str) and _plain(each) in listed), None)
    found = (
        listed.get(isin or _plain(name), listed.get(None, []))
        if name
        else list({b for each in listed.values() for b in each})
    )
    bonds = [each for each in found if isinstance(each, Bond)]
    if refusal := next((each for each in found if isinstance(each, Refusal)), None):
        raise InvalidInput(f"no row of bonds that can be read has this name or ISIN ({refusal})")
    require(len(bonds) == 1, f"bonds must have one row with this name or ISIN, but has {len(bonds)}")
    return bonds[0]


def _bond(name: str, rows: Sequence[Row], terms: Sequence[str], listed: Listed | None) -> Bond:
    if listed is not None:
        return _among(listed, name, (row.cells.get("isin") for row in rows))
    given: dict[str, Cell] = {}
    for column in terms:
        cells = {row.cells.get(column) for row in rows} - {None}
        require(len(cells) < 2, f"its rows differ in the column {column}")
        if cells:
            given[column] = cells.pop()
    if len(marks := {row.cells.get("io") for row in rows} - {None}) == 1:  # else it is a variable and no more
        given["io"] = marks.pop()
    label = description_of(name)
    if "coupon" in given and not (label.issuer or label.amortisation or "repayment_profile" in given):
        # A pool that prepays needs no other evidence.
        given.setdefault("callable", label.callable is not False)
    try:
        return read_bonds([["name", *given], [name or None, *given.values()]]).only()
    except Refusal as refusal:
        cause = str(refusal).removeprefix("bonds: ").removeprefix("row 2").lstrip(",: ")
        raise InvalidInput(
            f"need its terms, from a market name, the columns coupon and maturity, or bonds ({cause})"
        ) from None
