"""Tables of bonds by date: closes, trades and a benchmark's weights."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

from xlmbs.analytics.days.entries import OWNERS, Entry, Labels
from xlmbs.cells.bonds.bond_list import BondList, attempt, bond_table, holding_of, passed_over
from xlmbs.cells.bonds.column_units import rows_with_units
from xlmbs.cells.days.markets import date_column
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import SYNONYMS, Row, Table, find_table, header_unit, is_hole, missing_headers
from xlmbs.cells.values import Cell, CellError, Grid, place
from xlmbs.core.errors import InvalidInput, Refusal, located, require
from xlmbs.products.dated_facts import DatedFacts
from xlmbs.products.hedge import Hedge, Product

PRICES = ("price", "dirty_price")
NOMINALS = ("nominal", "nominal_date")
IDS = ("id", "trade_id", "handelsnummer")

_OURS = ("name", "isin", *PRICES, *NOMINALS)  # These columns go by our names, however they are headed.
_SIDE_COLUMNS = (
    "side",
    "direction",
    "buy_sell",
    "b_s",
    "køb_salg",
    "retning",
    "action",
    "trade_type",
    "type",
)
_SIDES = dict.fromkeys(["buy", "b", "bought", "purchase", "køb", "k"], 1) | dict.fromkeys(
    ["sell", "s", "sold", "sale", "salg"], -1
)
_NO_LABELS = {*_OURS, "coupon", "maturity", "weight", *(each.name for each in fields(DatedFacts))}
_NO_LABELS |= {*SYNONYMS["coupon"], *SYNONYMS["maturity"], *SYNONYMS["pool_factor"]}


@dataclass(frozen=True)
class Listed:
    """One row of such a table. `cells` are its filled cells by header, with their units written in."""

    day: date | None
    name: str
    isin: str
    held: Product | CellError
    level: str  # The column that has its price, or whatever else the table quotes.
    cells: dict[str, Cell]

    @property
    def value(self) -> Cell:
        """Returns the cell of its level. A hedge that has none is left to the model."""
        return self.cells.get(self.level, "model" if isinstance(self.held, Hedge) else None)

    @property
    def labels(self) -> Labels:
        """Returns the cells that it may be grouped by: words, dates and small whole numbers, but no amounts."""
        return {
            header: words.text(cell)
            for header, cell in self.cells.items()
            if header not in _NO_LABELS and not is_hole(cell) and not isinstance(cell, CellError)
            if header in OWNERS or not numbers.is_number(cell) or _is_code(numbers.number(cell))
        }

    def entry(self, is_dirty: bool) -> Entry:
        """Returns it as a close. `is_dirty` says that the column price holds dirty prices too."""
        if isinstance(self.held, CellError):
            raise InvalidInput(self.held.message)
        read: dict[str, Any] = {}
        price = numbers.number if isinstance(self.held, Hedge) else numbers.price
        for column, reader in (self.level, price), ("nominal", numbers.amount), ("nominal_date", dates.day):
            cell = self.cells.get(column)
            with located(f"column {column}"):
                is_blank = is_hole(cell) or (column == self.level and str(cell).lower() == "model")
                read[column] = None if is_blank else reader(cell)
        is_dirty = is_dirty or self.level == "dirty_price"
        return Entry(
            self.held, read[self.level], is_dirty, read["nominal"], self.labels, read["nominal_date"]
        )

    def trade(self, is_dirty: bool) -> Entry:
        """Returns it as a trade, with the sign that a column such as side gives its nominal."""
        entry = self.entry(is_dirty)
        require(entry.nominal is not None and entry.has_price, "a trade needs its nominal and its price")
        labels, nominal = dict(entry.labels), entry.nominal or 0.0
        for column in labels.keys() & _SIDE_COLUMNS:
            if sign := _SIDES.get(words.key(labels[column])):
                require(
                    sign < 0 or nominal >= 0, f"column {column}: a purchase cannot have a negative nominal"
                )
                nominal, _ = sign * abs(nominal), labels.pop(column)
            else:
                is_other = column.endswith("type") or isinstance(entry.held, Hedge)
                require(is_other, f"column {column}: found {labels[column]!r}, but need buy or sell")
        return replace(entry, nominal=nominal, labels=labels)


def _is_code(number: float) -> bool:
    return number.is_integer() and 0 <= number < 10_000


@dataclass(frozen=True)
class DatedList:
    table: Table
    rows: list[Listed]
    bonds: BondList  # Each different bond once, for what there is to say of them.

    def unused(self, name: str, closes: "DatedList | None" = None) -> list[tuple[str, str]]:
        """Returns what plays no part. A close's labels serve to group by, and a trade's only to find its holding."""
        used = {*OWNERS, *IDS, *_SIDE_COLUMNS}
        if source := (self if name == "closes" else closes):
            used |= {column for row in source.rows[:: len(source.rows) // 1000 + 1] for column in row.labels}
        unread = tuple(header for header in self.bonds.unread if header_unit(header)[0] not in used)
        return [(f"{name}: {where}", why) for where, why in replace(self.bonds, unread=unread).unused]

    def by_day(self) -> dict[date, list[Listed]]:
        require(all(row.day for row in self.rows), "it needs the column date")
        found = defaultdict(list)
        for row in self.rows:
            found[row.day or date.min].append(row)
        return dict(sorted(found.items()))


def quoted_table(grid: Grid, levels: Sequence[str], extra: Sequence[str] = ()) -> tuple[Table, str]:
    """Returns the table of bonds, and the first of `levels` that is among its columns."""
    table = bond_table(grid, [*levels, *extra])
    level = next((name for name in levels if table and name in table.columns), None)
    require(
        table is not None or find_table(grid, ["isin"]) is None,
        "an ISIN does not say what a bond is; add a column name, or give --data a table of isin and name",
    )
    if table is None or level is None or not table.rows:
        raise missing_headers(
            grid, f"name (or coupon and maturity) and {' or '.join(levels)}, and rows below them"
        )
    return table, level


def read_closes(grid: Grid) -> DatedList:
    """Returns closes or trades. A bond that has only its ISIN is an error until something else names it."""
    if not bond_table(grid) and (table := find_table(grid, ["isin"])):
        grid = [[*row, "name" if at == table.header_row else None] for at, row in enumerate(grid, 1)]
    return read_listed(grid, PRICES, NOMINALS)


def read_listed(grid: Grid, levels: Sequence[str], extra: Sequence[str] = ()) -> DatedList:
    """Returns the rows of a table of bonds, which may have a column date. Units are judged on the whole table."""
    table, level = quoted_table(grid, levels, extra)
    if level == "oas":
        table = table.in_one_unit(level, numbers.unit_of_spreads)
    top = grid[table.header_row - 1]
    dated, ours = date_column(top), {at: name for name, at in table.positions.items()}
    headers = [(at, *header_unit(cell)) for at, cell in enumerate(top) if at != dated]
    describing = [name for name in table.columns if name not in (*levels, *extra)]
    bonds: dict[tuple[Cell, ...], tuple[Product | Refusal, str]] = {}
    rows = []
    for written, (number, row) in zip(table.rows, rows_with_units(table), strict=True):
        own, line = (written if isinstance(row, Refusal) else row).cells, grid[number - 1]
        key = tuple(own[name] for name in describing)
        if isinstance(row, Refusal) or key not in bonds or isinstance(bonds[key][0], Refusal):
            found = (
                row
                if isinstance(row, Refusal)
                else holding_of(Row(number, dict(zip(describing, key, strict=True))))
            )
            bonds[key] = found, f"row {number}"
        cells: dict[str, Cell] = {
            (ours[at] if ours.get(at) in (*_OURS, *levels) else name): cell
            for at, name, unit in headers
            if name
            and (cell := own[ours[at]] if at in ours else numbers.with_unit(line[at], unit)) is not None
        }
        day = None if dated is None else attempt(dates.day, line[dated])
        if isinstance(day, Refusal):
            with located(place(grid, number - 1, dated or 0)):
                raise day
        held = bonds[key][0]
        rows.append(
            Listed(
                day,
                str(cells.get("name", "") if isinstance(held, Refusal) else held),
                str(cells.get("isin") or ("" if isinstance(held, Refusal) else held.isin)),
                CellError("#VALUE!", str(held)) if isinstance(held, Refusal) else held,
                next((name for name in PRICES if name in cells), level) if levels == PRICES else level,
                cells,
            )
        )
    entries, places = zip(*bonds.values(), strict=True)
    return DatedList(table, rows, BondList(list(entries), list(places), unread=passed_over(table)))


def named(rows: Iterable[Listed], others: Iterable[Product | CellError]) -> list[Listed]:
    """Returns the rows, in which one that has only an ISIN has taken its bond from among `others`."""
    known = {held.isin.upper(): held for held in others if not isinstance(held, CellError) and held.isin}
    return [
        replace(row, held=known[row.isin.upper()]) if not row.name and row.isin.upper() in known else row
        for row in rows
    ]
