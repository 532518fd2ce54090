"""The `bonds` argument: handles, market names, or a table with a row a bond."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Annotated, Any, TypeVar

from xlmbs.cells.bonds.bond_kinds import IO_DENIED, RowDescription, with_columns
from xlmbs.cells.bonds.bond_names import agreeing, bond_from_name, is_legal_name, labelled
from xlmbs.cells.bonds.bond_words import description_of
from xlmbs.cells.bonds.column_units import rows_with_units
from xlmbs.cells.bonds.floaters import FLOATER_COLUMNS, floater_of_row, is_floater
from xlmbs.cells.bonds.hedges import HEDGE_COLUMNS, has_a_side, hedge_from_name, hedge_of_row, names_a_hedge
from xlmbs.cells.bonds.kind_columns import KIND_COLUMNS, LATE_KIND_COLUMNS, description_of_row, read_callable
from xlmbs.cells.bonds.published_terms import description_of_flows, with_flows
from xlmbs.cells.handles import handle_of, is_handle, read_handle
from xlmbs.cells.late_columns import Late
from xlmbs.cells.limits import MAX_BONDS
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Each, Whole
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import (
    HEADER_WITHIN,
    SYNONYMS,
    Row,
    Table,
    find_table,
    header_unit,
    is_hole,
    is_total,
    missing_headers,
    read_list,
    split_list,
)
from xlmbs.cells.values import Cell, CellError, Grid, is_blank_row, is_single, quoted, unexpected
from xlmbs.core.errors import InvalidInput, Refusal, located, require
from xlmbs.core.memory import remembered
from xlmbs.products.bond import Bond
from xlmbs.products.bond_terms import Amortisation
from xlmbs.products.dated_facts import Drawn, PublishedRepayments
from xlmbs.products.hedge import Hedge, Product

Value = TypeVar("Value")

_PRICES = ("price", *SYNONYMS["price"], "quote", "dirty_price")
_HEADERS = (*_PRICES, "oas", "spread", "date", "dato", "trade_date")
_BESIDE = (*_HEADERS, "nominal", *SYNONYMS["nominal"])  # columns that other arguments read
_REQUIRED = (["coupon", "maturity"], ["name"], ["index", "spread", "maturity"], ["bond_type", "maturity"])
# Beside a name alone, a last coupon date is as likely to be that of the coupon that was last paid.
_BESIDE_A_NAME = {"maturity": [each for each in SYNONYMS["maturity"] if each != "last_coupon_date"]}
# What MBS_DATA shows beside a bond.
_REMARK = re.compile(
    r"\w+_source|(?:cashflows|outstanding|pool|average|drawing|notice|debtors)_date|notes|outstanding|private_share|ck92_notice"
)
_FREQUENCIES = {
    "annual": 1, "yearly": 1, "årlig": 1, "helårlig": 1, "semiannual": 2, "semi_annual": 2, "halvårlig": 2,
    "quarterly": 4, "kvartalsvis": 4, "kvartårlig": 4, "monthly": 12,
}  # fmt: skip

_bond_handle = handle_of(Bond, "a bond")
_schedule_handle = handle_of(PublishedRepayments, "cash flows from MBS_SCHEDULE")


def _repayments(grid: Grid) -> PublishedRepayments:
    if is_single(grid) and is_handle(grid[0][0]):
        return _schedule_handle(grid[0][0])
    return PublishedRepayments(_numbers(grid))


def _numbers(grid: Grid) -> tuple[float, ...]:
    return tuple(read_list(split_list(grid), numbers.number))


def read_dated_shares(grid: Grid) -> tuple[Drawn, ...]:
    """Reads entries such as "2025-01-01 12%" or "2025-01-01 12% 0.4%", in cells of their own or parted by ; or |."""

    def drawn(entry: str) -> Drawn:
        term, *shares = re.sub(r"\s+%", "%", entry).replace(":", " ").split()
        if not 1 <= len(shares) <= 2:
            raise unexpected(
                entry, "a term and its prepaid share, such as 2025-01-01 12%, and perhaps the ordinary one"
            )
        return Drawn(dates.day(term), *map(numbers.share, shares))

    texts = [words.text(cell) for row in grid for cell in row if not is_hole(cell)]
    return tuple(drawn(entry) for text in texts for entry in re.split("[;|]", text) if entry.strip())


def list_text(values: tuple[Any, ...]) -> str:
    """A bond's list of numbers or drawings as the text of one cell, which its column reads back."""
    return "; ".join(str(each) if isinstance(each, Drawn) else words.text(each) for each in values)


def _terms_a_year(cell: Cell) -> int:
    named = _FREQUENCIES.get(words.key(cell)) if isinstance(cell, str) else None
    return named or numbers.whole(cell)


Share = Annotated[float, Each(numbers.share)]
TermsAYear = Annotated[int, Each(_terms_a_year)]
Repayments = Annotated[PublishedRepayments, Whole(_repayments)]


@dataclass(frozen=True)
class BondOptions(Options):
    """Each is named as its field in one of the parts of `Bond`, and is also a column of a bond table."""

    io_until: Annotated[date, Each(dates.day)] | None = option(None, "The last term without repayment.")
    amortisation: Amortisation | None = option(None, "Default annuity.")
    callable: Annotated[bool, Each(read_callable)] | None = option(
        None,
        "FALSE for a bond that is never prepaid. A Danish bullet also needs amortisation=bullet; frequency=1.",
    )
    opening_years: float | None = option(
        None,
        "The years in which the series took new loans; earlier loans end sooner. Default 0, or 3 by name.",
    )
    frequency: TermsAYear | None = option(None, "Terms a year. Default 4.")
    notice_months: int | None = option(None, "Months from the notice of prepayment to the term. Default 2.")
    bank_days: bool | None = option(None, "FALSE pays on the term itself, not on the next Danish bank day.")
    currency: Annotated[str, Each(words.currency)] | None = option(
        None, "Such as DKK or EUR. The bond is then refused on a curve in another currency."
    )
    pool_factor: Share | None = option(None, "Outstanding over its maximum. Default 1.")
    average_prepayment: Share | None = option(None, "The mean share prepaid a term so far. Default 0.")
    age_terms: int | None = option(
        None, "The terms behind the average and the pool factor. Default: inferred from the maturity."
    )
    next_prepayment: Share | None = option(
        None, "The share announced for the coming term; counts from its notice date."
    )
    under_notice: Share | None = option(
        None,
        "The share given notice so far for the first term that is not announced. It is a floor on that term.",
    )
    notices_date: Annotated[date, Each(dates.day)] | None = option(
        None, "The day on which under_notice was counted. Default: as_of, else the trade date."
    )
    notices_term: Annotated[date, Each(dates.day)] | None = option(
        None, "The term that under_notice is for. If that is the announced one, next_prepayment replaces it."
    )
    loan_sizes: Annotated[tuple[float, ...], Whole(_numbers)] | None = option(
        None,
        "The debt in each of CK92's sizes 1 to 7, in any unit. It sets the weights of the gain model's groups.",
    )
    group_weights: Annotated[tuple[float, ...], Whole(_numbers)] | None = option(
        None,
        "The debt left in each of the gain model's groups, from GAIN_BONDS. Default: from the pool factor.",
    )
    surprise: float | None = option(
        None, "The latest prepayment over the gain model's forecast of it, from GAIN_BONDS. Default 1."
    )
    state_term: Annotated[date, Each(dates.day)] | None = option(
        None, "The last term behind group_weights and surprise. Default: the last that is paid."
    )
    critical_costs: Annotated[tuple[float, ...], Whole(_numbers)] | None = option(
        None,
        "For each past term, the highest cost at which prepaying was worth while: Stanton's exact burn-out.",
    )
    cashflows: Repayments | None = option(
        None, "Published repayments: a handle from MBS_SCHEDULE, or the amounts of the last terms in order."
    )
    as_of: Annotated[date, Each(dates.day)] | None = option(
        None,
        "The trade date of the pool's figures. On a later term they are rolled on by its drawing, or refused.",
    )
    issuer: str | None = option(None, "Such as NYK or RD.")
    isin: str | None = option(None, "Kept for reference.")
    prepayment_term: Annotated[date, Each(dates.day)] | None = option(
        None, "The term of next_prepayment, so that it counts for no other. Default: the first after as_of."
    )
    past_drawings: Annotated[tuple[Drawn, ...], Whole(read_dated_shares)] | None = option(
        None,
        "Each term with its prepaid share, and perhaps its ordinary one: 2025-01-01 12% | 2025-04-01 8% 0.4%. "
        "They bring an older pool or nominal up to date.",
    )
    known_from: Annotated[date, Each(dates.day)] | None = option(
        None,
        "The day on which the last of its facts was published. They are refused on an earlier trade date.",
    )

    def applied_to(self, bond: Bond) -> Bond:
        if self.pool_factor is not None:
            bond = bond.changed(is_new_pool=self.pool_factor == 1)
        if self.amortisation == "bullet":  # all its loans end together, whenever they began
            bond = bond.changed(opening_years=0.0)
        if self.cashflows and self.frequency in (None, self.cashflows.frequency):
            bond = with_flows(bond, self.cashflows)
        elif self.cashflows and self.cashflows.frequency:
            bond = bond.changed(unused=(*bond.unused, "the frequency of its cash flows gives way to its own"))
        require(
            len({self.currency or "", bond.currency} - {""}) < 2,
            f"{bond} is in {bond.currency}, but its currency is given as {self.currency}",
        )
        return bond.changed(**{name: value for name, value in vars(self).items() if value not in (None, "")})

    @property
    def has_pool(self) -> bool:
        """Returns whether any figure is given that only a pool of callable loans has."""
        shares = self.average_prepayment, self.next_prepayment, self.under_notice, 1 - (self.pool_factor or 1)
        return any([*shares, self.opening_years, self.loan_sizes, self.group_weights, self.critical_costs])


# The first release took these names. A user may have a column of their own under the name of any later option.
_FIRST_OPTIONS = (
    "io_until", "amortisation", "opening_years", "frequency", "notice_months", "bank_days", "pool_factor",
    "average_prepayment", "age_terms", "next_prepayment", "critical_costs", "cashflows", "issuer", "isin",
)  # fmt: skip
LATE_COLUMNS = {
    name: Late(each.read_cell, " ".join(each.choices))
    for name, each in BondOptions.described().items()
    if name not in _FIRST_OPTIONS
} | {"nominal_date": Late(dates.day), **LATE_KIND_COLUMNS}


@dataclass(frozen=True)
class BondList:
    """One entry for each row: a bond, the reason why it is none, or None for a blank row."""

    entries: list[Product | Refusal | None]
    places: list[str]
    across: bool = False  # laid out in a row, not a column
    rows_above: int = 0  # of titles and header
    rows_below: int = 0  # down to a total, which a range beside the bonds may have too
    unread: tuple[str, ...] = ()  # the headers of the columns that were passed over

    @property
    def unused(self) -> list[tuple[str, str]]:
        """The place of each thing that was given and plays no part, and what it is."""
        pairs = zip(self.entries, self.places, strict=False)
        return [(f"column {header}", "its header or its content is not known") for header in self.unread] + [
            (f"part of {at or bond}", f"{bond}: {what}" if at else what)
            for bond, at in pairs
            if isinstance(bond, Bond)
            for what in bond.unused
        ]

    def without_hedges(self) -> "BondList":
        def refused(hedge: Hedge, at: str) -> Refusal:
            return InvalidInput(
                f"bonds: {at}{': ' * bool(at)}{hedge} is a swap or swaption, but this needs a bond"
            )

        pairs = zip(self.entries, self.places, strict=False)
        return replace(
            self, entries=[refused(each, at) if isinstance(each, Hedge) else each for each, at in pairs]
        )

    def only(self) -> Bond:
        require(len(self.entries) == 1, f"bonds: need one bond, but found {len(self.entries)}")
        (entry,) = self.without_hedges().entries
        if isinstance(entry, Bond):
            return entry
        raise entry if isinstance(entry, Refusal) else InvalidInput("bonds: it is blank")


def read_maturity(cell: Cell) -> date:
    is_tenor = isinstance(cell, str) and len(cell) < 60 and dates.tenor_from_text(cell)
    require(not is_tenor, "a bond has no trade date to count a tenor from; give the date of its last term")
    return dates.day(cell)


def read_bond(cell: Cell, columns: RowDescription | None = None) -> Bond:
    if is_handle(cell):
        return with_columns(_bond_handle(cell), columns) if columns else _bond_handle(cell)
    if not isinstance(cell, str):
        raise unexpected(cell, "a bond's handle or market name, or a table of bonds with its header")
    return bond_from_name(cell, columns or RowDescription())


@remembered(8192)
def read_holding(cell: Cell) -> Product:
    if is_handle(cell):
        held = read_handle(cell).value
        return held if isinstance(held, Hedge) else read_bond(cell)
    if names_a_hedge(cell):
        return hedge_from_name(cell)
    row = Row(0, {"name": cell})
    return floater_of_row(row) if is_floater(row) else read_bond(cell)


def attempt(work: Callable[..., Value], *args: Any) -> Value | Refusal:
    """The result, or the refusal as a value, so that a bad row spoils that row alone."""
    try:
        return work(*args)
    except Refusal as refusal:
        return refusal


# The functions on a book each look at it.
@remembered(8192, lambda table: 1 + len(table.rows if table else ()))
def bond_table(grid: Grid, extra: Sequence[str] = ()) -> Table | None:
    columns = [
        *BondOptions.described(),
        *KIND_COLUMNS,
        *FLOATER_COLUMNS,
        *HEDGE_COLUMNS,
        "nominal_date",
        *extra,
    ]
    headers = {header_unit(cell)[0] for row in grid[: HEADER_WITHIN * ("price" in extra)] for cell in row}
    prices = {"price": [*SYNONYMS["price"], *["quote"] * headers.isdisjoint(["oas", "dirty_price"])]}
    found = (
        find_table(
            grid,
            required,
            [each for each in ("name", "coupon", "maturity", *columns) if each not in required]
            + ["description"] * ("coupon" in required),
            prices if "maturity" in required else prices | _BESIDE_A_NAME,
            LATE_COLUMNS,
        )
        for required in _REQUIRED
    )
    table = next(filter(None, found), None)

    def is_holding(row: Row) -> bool:
        """A description by itself heads a section. A row that names a bond is no total, even in Total return."""
        is_filled = any(row.has(name) for name in row.cells if name != "description")
        if row.has("maturity") or not is_total(grid[row.number - 1]):
            return row.has("maturity") or is_filled
        name = row.cells.get("name")
        return bool(name) and not is_total([name]) and not isinstance(attempt(read_holding, name), Refusal)

    return table and replace(table, rows=list(filter(is_holding, table.rows)))


def read_bonds(grid: Grid, extra: Sequence[str] = ()) -> BondList:
    """A row with something in an `extra` column is no blank row, even if it names no bond."""
    require(len(grid) <= MAX_BONDS, f"a call takes at most {MAX_BONDS:,} bonds")
    if not is_single(grid) and (bonds := _read_bond_table(grid, extra)):
        return bonds
    if len(grid) > 1 and len(grid[0]) > 1:
        raise missing_headers(grid, "name, or coupon and maturity")
    cells = [cell for row in grid for cell in row]
    across = len(grid[0]) > 1
    places = [f"{'column' if across else 'row'} {n + 1}" if len(cells) > 1 else "" for n in range(len(cells))]
    totals = [n for n, cell in enumerate(cells, 1) if len(cells) > 1 and is_total([cell])]
    cells = [None if n in totals else cell for n, cell in enumerate(cells, 1)]
    require(any(cell is not None for cell in cells), "it names no bond")
    while cells[-1] is None:
        cells.pop()
    entries = [
        None if cell is None else _entry(at, read_holding, cell)
        for cell, at in zip(cells, places, strict=False)
    ]
    return BondList(entries, places, across, rows_below=max([len(cells), *totals]) - len(cells))


def passed_over(table: Table) -> tuple[str, ...]:
    """Returns the headers of the columns that neither a bond nor another argument reads."""
    return tuple(header for header in table.unread if not _is_beside(header_unit(header)[0], table))


def _room_taken(bonds: BondList | None) -> float:
    """Returns the number of rows. A list with a refusal is never kept, because callers add to its message."""
    if bonds is None or any(isinstance(entry, Refusal) for entry in bonds.entries):
        return math.inf
    return len(bonds.entries)


@remembered(4096, _room_taken)  # A table stays as it is while the prices beside it tick.
def _read_bond_table(grid: Grid, extra: Sequence[str]) -> BondList | None:
    """Returns the bonds under a header, or None if the range has none."""
    if not (table := bond_table(grid, extra)):
        return None
    require(table.rows, "the table has a header but no bonds")
    found = {
        number: row if isinstance(row, Refusal) else holding_of(row) for number, row in rows_with_units(table)
    }
    span = range(table.header_row + 1, max(found) + 1)
    below = max((n for n, row in enumerate(grid[max(found) :], 1) if is_total(row)), default=0)
    unread = passed_over(table)
    return BondList(
        [found.get(n) for n in span], [f"row {n}" for n in span], False, table.header_row, below, unread
    )


def _is_beside(header: str, table: Table) -> bool:
    return header in table.headers and (header in _BESIDE or bool(_REMARK.fullmatch(header)))


def _entry(place: str, read: Callable[..., Product], *source: object) -> Product | Refusal:
    """What `read` makes of a row or a cell, or its refusal with the place in front."""
    try:
        return read(*source)
    except Refusal as refusal:
        refusal.args = (": ".join(filter(None, ["bonds", place, str(refusal)])),)
        return refusal


def holding_of(row: Row) -> Product | Refusal:
    """Returns what one row of a table describes, or why it describes nothing."""
    return _entry("", _holding_in, row.number, row.cells)


@remembered(8192)
def _holding_in(number: int, cells: Mapping[str, Cell]) -> Product:
    return _holding_of_row(Row(number, cells))


def _holding_of_row(row: Row) -> Product:
    name = row.cells.get("name")
    held = row.read("name", read_holding) if is_handle(name) else None
    if isinstance(held, Hedge):
        return hedge_of_row(row, held)
    if names_a_hedge(name) and not held:  # with a side in its row, the name may be a mere label
        named = (
            attempt(row.read, "name", hedge_from_name)
            if has_a_side(row)
            else row.read("name", hedge_from_name)
        )
        return hedge_of_row(row, named if isinstance(named, Hedge) else None)
    if has_a_side(row):
        return hedge_of_row(row)
    options = BondOptions(
        **{
            name: row.read(name, each.read_cell)
            for name, each in BondOptions.described().items()
            if row.has(name)
        }
    )
    if held.terms.floating if held else is_floater(row):
        bond, idle = floater_of_row(row, held), [*HEDGE_COLUMNS]
        with located(f"row {row.number}"):
            bond = options.applied_to(bond)
    else:
        bond, idle = _bond_of_row(row, options), [*FLOATER_COLUMNS, *HEDGE_COLUMNS]
    filled = (column for column in idle if column not in _BESIDE and not is_hole(row.cells.get(column)))
    unused = tuple(f"its {column} is for another kind of holding" for column in filled)
    return bond.changed(unused=bond.unused + unused) if unused else bond


def _bond_of_row(row: Row, options: BondOptions) -> Bond:
    columns, unused = description_of_row(row, description_of_flows(options.cashflows))
    name = row.cells["name"] if row.has("name") else row.cells.get("description")
    if row.has("name") and row.has("description"):
        unused += ("its description gives way to its name",)
    has_label = name is not None or options.isin or options.issuer
    columns = replace(
        columns,
        amortisation_option=options.amortisation,
        interest_only=True if options.io_until and columns.interest_only is None else columns.interest_only,
        frequency=options.frequency or columns.frequency,
        has_pool=options.has_pool,
        label="issuer" if is_legal_name(options.issuer or "") else "own" if has_label else "none",
        issuer=columns.issuer or description_of(options.issuer or "").issuer,
    )
    coupon = row.read("coupon", numbers.coupon) if row.has("coupon") else None
    maturity = row.read("maturity", read_maturity) if row.has("maturity") else None
    has_terms = coupon is not None or maturity or columns.coupons
    if not has_terms and name is None and row.has("isin"):
        raise InvalidInput(
            f"row {row.number}: {row.cells['isin']} has no terms; give its name, or coupon and maturity"
        )
    is_whole = is_handle(name) or isinstance(name, CellError) or (not has_terms and "name" in row.cells)
    if is_whole:
        bond = Row(row.number, {"name": name}).read("name", partial(read_bond, columns=columns))
    with located(f"row {row.number}"):
        if is_whole:
            bond = agreeing(
                bond, bond.terms.coupon if coupon is None else coupon, maturity or bond.terms.maturity
            )
        else:
            bond = labelled(name if isinstance(name, str) else "", coupon, maturity, columns)
        if columns.io_years and options.io_until not in (None, bond.terms.io_until):
            unused += (f"{columns.io_years} years without repayment give way to io_until",)
        bond = options.applied_to(bond)
        require(columns.interest_only is not False or not bond.terms.io_until, IO_DENIED)
        return bond.changed(unused=bond.unused + unused) if unused else bond


def beside(bonds: BondList, grid: Grid, unit_of: Callable[[Sequence[Cell]], str] | None = None) -> list[Cell]:
    """A range with a value for each bond, or one value for all. It may include the table's header row.

    With one bond, the range may hold any number of values.
    """
    count = len(bonds.entries)
    if is_single(grid) or all(map(is_blank_row, grid)):
        return [grid[0][0]] * count
    require(len(grid) == 1 or len(grid[0]) == 1, "need one row or one column")
    cells = [cell for row in grid for cell in row]
    top, unit = max(bonds.rows_above, 1), ""
    if len(cells) > top and _starts_with_header(cells, top, count, bonds.rows_below):
        cells, unit = cells[top:], header_unit(cells[top - 1])[1]
    while len(cells) > count and cells[-1] is None:
        cells.pop()
    if len(cells) == count + bonds.rows_below:
        del cells[count:]
    require(
        len(bonds.places) == 1 or len(cells) == count, f"found {len(cells)} values for {count} rows of bonds"
    )
    unit = unit or (unit_of(cells) if unit_of else "")
    return [numbers.with_unit(cell, unit) for cell in cells]


def _starts_with_header(cells: list[Cell], top: int, count: int, below: int) -> bool:
    """Taking a note for a header, or the reverse, would give every bond its neighbour's value."""
    first = cells[top - 1]
    if not isinstance(first, str) or any(map(str.isdigit, first)) or is_hole(first):
        return False
    if header_unit(first)[0] in _HEADERS or any(
        cell is not None for cell in cells[top + count + below - 1 :]
    ):
        return True
    require(len(cells) < top + count, f"{quoted(first)} could be a header or the first bond's value")
    return False
