"""The `bonds` argument: handles, market names, or a table with a row a bond."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Annotated, Any, TypeVar

from xlmbs.cells.bonds.bond_names import IO_DENIED, Stated, agreeing, bond_from_name, labelled, with_stated
from xlmbs.cells.bonds.floaters import FLOATER_COLUMNS, floater_of_row, is_floater
from xlmbs.cells.bonds.hedges import HEDGE_COLUMNS, has_a_side, hedge_from_name, hedge_of_row, names_a_hedge
from xlmbs.cells.bonds.kind_columns import KIND_COLUMNS, LATE_KIND_COLUMNS, read_callable, stated_by
from xlmbs.cells.handles import handle_of, is_handle, read_handle
from xlmbs.cells.late_columns import Late
from xlmbs.cells.limits import MAX_BONDS
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Each, Whole
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import (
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

_HEADERS = ("price", *SYNONYMS["price"], "dirty_price", "oas", "spread", "date", "dato", "trade_date")
_BESIDE = (*_HEADERS, "nominal", "nominal_date", *SYNONYMS["nominal"])  # columns that other arguments read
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


def _past_drawings(grid: Grid) -> tuple[Drawn, ...]:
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
    past_drawings: Annotated[tuple[Drawn, ...], Whole(_past_drawings)] | None = option(
        None,
        "Each term with its prepaid share, and perhaps its ordinary one: 2025-01-01 12% | 2025-04-01 8% 0.4%. "
        "They bring an older pool or nominal up to date.",
    )
    known_from: Annotated[date, Each(dates.day)] | None = option(
        None,
        "The day on which the last of its facts was published. They are refused on an earlier trade date.",
    )

    def applied_to(self, bond: Bond) -> Bond:
        if self.amortisation == "bullet":  # all its loans end together, whenever they began
            bond = bond.changed(opening_years=0.0)
        return bond.changed(**{name: value for name, value in vars(self).items() if value is not None})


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


def read_bond(cell: Cell, stated: Stated | None = None) -> Bond:
    if is_handle(cell):
        return with_stated(_bond_handle(cell), stated) if stated else _bond_handle(cell)
    if not isinstance(cell, str):
        raise unexpected(cell, "a bond's handle or market name, or a table of bonds with its header")
    return bond_from_name(cell, stated or Stated())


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


def bond_table(grid: Grid, extra: Sequence[str] = ()) -> Table | None:
    columns = [*BondOptions.described(), *KIND_COLUMNS, *FLOATER_COLUMNS, *HEDGE_COLUMNS, *extra]
    found = (
        find_table(
            grid,
            required,
            [each for each in ("name", "coupon", "maturity", *columns) if each not in required],
            None if "maturity" in required else _BESIDE_A_NAME,
            LATE_COLUMNS,
        )
        for required in _REQUIRED
    )
    table = next(filter(None, found), None)
    return table and replace(
        table, rows=[row for row in table.rows if row.has("maturity") or not is_total(grid[row.number - 1])]
    )


def read_bonds(grid: Grid, extra: Sequence[str] = ()) -> BondList:
    """A row with something in an `extra` column is no blank row, even if it names no bond."""
    require(len(grid) <= MAX_BONDS, f"a call takes at most {MAX_BONDS:,} bonds")
    if not is_single(grid) and (table := bond_table(grid, extra)):
        require(table.rows, "the table has a header but no bonds")
        coupons = numbers.bare_numbers(table.column("coupon"))
        require(
            max(coupons, default=0) < 0.2 or not any(0.1 <= coupon < 0.2 for coupon in coupons),
            "column coupon: among percentages, a coupon below 0.2 could be either unit; put % in the header",
        )
        found = {row.number: _entry("", _holding_in, row.number, row.cells) for row in table.rows}
        span = range(table.header_row + 1, max(found) + 1)
        below = max((n for n, row in enumerate(grid[max(found) :], 1) if is_total(row)), default=0)
        unread = tuple(header for header in table.unread if not _is_beside(header_unit(header)[0]))
        return BondList(
            [found.get(n) for n in span], [f"row {n}" for n in span], False, table.header_row, below, unread
        )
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


def _is_beside(header: str) -> bool:
    return header in _BESIDE or bool(_REMARK.fullmatch(header))


def _entry(place: str, read: Callable[..., Product], *source: object) -> Product | Refusal:
    """What `read` makes of a row or a cell, or its refusal with the place in front."""
    try:
        return read(*source)
    except Refusal as refusal:
        refusal.args = (": ".join(filter(None, ["bonds", place, str(refusal)])),)
        return refusal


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
    stated, unused = stated_by(row)
    stated = replace(stated, amortisation_option=options.amortisation)
    if options.io_until and stated.interest_only is None:
        stated = replace(stated, interest_only=True)
    name = row.cells.get("name")
    if row.has("isin") and not any(map(row.has, ("name", "coupon", "maturity"))):
        raise InvalidInput(
            f"row {row.number}: {row.cells['isin']} has no terms; give its name, or coupon and maturity"
        )
    if isinstance(name, CellError):
        row.read("name", read_bond)
    if row.has("coupon") or row.has("maturity") or (name is None and "coupon" in row.cells):
        coupon, maturity = row.read("coupon", numbers.coupon), row.read("maturity", read_maturity)
        with located(f"row {row.number}"):
            bond = _with_name(Bond.of(coupon, maturity), name, stated)
    else:
        bond = row.read("name", partial(read_bond, stated=stated))
    with located(f"row {row.number}"):
        if stated.io_years and options.io_until not in (None, bond.terms.io_until):
            unused += (f"{stated.io_years} years without repayment give way to io_until",)
        bond = options.applied_to(bond)
        require(stated.interest_only is not False or not bond.terms.io_until, IO_DENIED)
        return bond.changed(unused=bond.unused + unused) if unused else bond


def _with_name(bond: Bond, name: Cell, stated: Stated) -> Bond:
    if is_handle(name):
        return agreeing(read_bond(name, stated), bond)
    return labelled(bond, name if isinstance(name, str) else "", stated)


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
