"""Tables of terms, debtors, balances, drawings, notices and cash flows: plain ones, and Nykredit's sheets."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

from xlmbs.cells.bonds.bond_list import bond_table, read_bonds
from xlmbs.cells.bonds.bond_words import description_of
from xlmbs.cells.bonds.published_terms import Flow, published_repayments
from xlmbs.cells.files.issuer_files import flow_of_row, read_borrower, read_isin, read_money, read_size
from xlmbs.cells.issuers.reports import (
    ISIN,
    Balance,
    CashFlows,
    Drawing,
    Note,
    Notice,
    Report,
    Reports,
    Terms,
)
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import HEADER_WITHIN, SYNONYMS, Row, Table, find_table, header_unit, is_hole, is_total
from xlmbs.cells.values import Cell, Grid, transposed, unexpected
from xlmbs.core.errors import Refusal, require
from xlmbs.market.calendars import add_bank_days
from xlmbs.market.tenor import add_months
from xlmbs.products.bond import Bond
from xlmbs.products.debtors import SIZES, Debt

Value = TypeVar("Value")

OLD_SIZES = 5  # bands, of which the last is all above 3m
CASH_FLOW_LAG = 13  # bank days from a quarter's end to the publication of its cash flows

_TERM = ("coupon_date", "termin", "terminsdato", "payment_date", "date", "dato")
_DAY = ("calculation_date", "beregningsdato", "opgørelsesdato", "date", "dato", "month", "måned")
_HEADERS = {
    "term": _TERM,
    "calculated": _DAY,
    "published": ("publication_date", "committed"),
    "outstanding": ("circulating_vol", "circulating_volume", "balance", "cirkulerende", "cirkulerende_mængde"),
    "ordinary": ("ordinary_drawing_rate", "ordinary_drawing", "scheduled_share", "ordinær", "ordinær_udtrækning"),
    "extraordinary": (
        "extraordinary_drawing_rate", "extraordinary_drawing", "ekstraordinær", "ekstraordinær_udtrækning",
    ),
    "prepaid_share": ("prepayment_rate",),
    "prepaid_so_far": ("prepayments_rate_calculated", "under_notice", "notice_share", "opsagt", "opsigelser"),
    "borrower": ("debtor_type", "group", "laan_gruppe"),
    "size": ("debt_intervals", "restgaeldinterval"),
    "debt": ("remaining_bond_debt_bond_loans", "restgæld"),
    "cash_loans": ("remaining_bond_debt_cash_loans",),
    "under_notice": ("remaining_debt_redeemed_loans",),
}  # fmt: skip
_SERIES_DATES = {
    "opened": ("opening_date", "åbningsdato"),
    "closes": ("latest_closing_date", "closing_date", "lukkedato"),
    "closed": ("closing_date_if_closed",),
    "max_outstanding": (),
    "as_of": (),
}
_ISIN_HEADERS = ("isin", *SYNONYMS["isin"])
_TERM_COLUMNS = (
    "name", "coupon", "maturity", "io_until", "amortisation", "opening_years", "frequency", "notice_months",
    "bank_days", "issuer", "max_outstanding", "currency",
)  # fmt: skip
# Columns that are read elsewhere, or that tell nothing more.
_REPEATED = (*_TERM_COLUMNS, "bond", "interest", "loans", "source", "remark")


@dataclass(frozen=True)
class Origin:
    """What a file's name tells, for a table that does not."""

    name: str
    isin: str = ""
    day: date | None = None


def read_reports(grid: Grid, origin: Origin) -> Reports | None:
    """None if the range is no table of a known kind. A bad row is noted, and the others are read."""
    heading = next(
        (row for row in grid[:HEADER_WITHIN] if len(row) > 1 and _is_isin_label(row[0]) and _is_isin(row[1])),
        None,
    )
    if heading:
        origin = replace(origin, isin=read_isin(heading[1]))
    for required, optional, read in _KINDS:
        if table := find_table(grid, required, ["isin", *optional], _HEADERS):
            found = Reports()
            rows = [row for row in table.rows if not is_total(grid[row.number - 1])]
            for isin, report in read(_Rows(rows, origin, found)):
                found.by_isin[isin].append(report)
            if not heading:  # the export's other columns are known, and play no part
                _note_unread(table, origin, found)
                found.add(_terms_beside(grid, origin) or Reports())
            return found
    if heading:
        return _terms(transposed([row[:2] for row in grid]), origin, is_export=True)
    return _terms(grid, origin, is_export=False)


def _is_isin_label(cell: Cell) -> bool:
    return header_unit(cell)[0] in _ISIN_HEADERS


def _is_isin(cell: Cell) -> bool:
    return isinstance(cell, str | float) and bool(ISIN.fullmatch(read_isin(cell)))


def _isin(cell: Cell) -> str:
    if not _is_isin(cell):
        raise unexpected(cell, "an ISIN")
    return read_isin(cell)


def _note_unread(table: Table, origin: Origin, found: Reports) -> None:
    if unread := [header for header in table.unread if header_unit(header)[0] not in _REPEATED]:
        found.notes.append(Note("unused", "", origin.name, f"the columns {', '.join(unread)}"))


@dataclass(frozen=True)
class _Rows:
    rows: list[Row]
    origin: Origin
    found: Reports

    def each(self, read: Callable[[Row], Value]) -> Iterator[tuple[str, Value]]:
        """Each row's ISIN and what `read` makes of it."""
        problems = []
        for row in self.rows:
            try:
                yield row.read("isin", _isin) if "isin" in row.cells else self.origin.isin, read(row)
            except Refusal as refusal:
                problems.append(str(refusal))
        if problems:
            more = f" (and {len(problems) - 1:,} more rows)" * (len(problems) > 1)
            self.found.notes.append(Note("not read", self.origin.isin, self.origin.name, problems[0] + more))


def _optional(row: Row, column: str, read: Callable[[Cell], Value]) -> Value | None:
    return None if is_hole(row.cells.get(column)) else row.read(column, read)


def _day(cell: Cell) -> date:
    return (isinstance(cell, str) and dates.in_text(cell, months_only=True)) or dates.day(cell)


def _dated(row: Row) -> tuple[date, date]:
    """When a figure became known, and the day that it is for."""
    day = row.read("calculated", _day)
    return _optional(row, "published", dates.day) or day, day


def _share_or_none(cell: Cell) -> float:
    """Below zero, new loans outweighed the prepayments."""
    return 0.0 if numbers.number(cell) < 0 else numbers.share(cell)


def _drawings(rows: _Rows) -> Iterable[tuple[str, Report]]:
    def read(row: Row) -> Drawing:
        term, ordinary = row.read("term", dates.day), _optional(row, "ordinary", numbers.share)
        if "extraordinary" in row.cells:
            drawn, left = row.read("extraordinary", numbers.share), 1 - row.read("ordinary", numbers.share)
            require(drawn <= left + 1e-6, f"row {row.number}: more than the whole bond is drawn")
            prepaid = min(drawn / left, 1.0) if left else 0.0
        else:
            prepaid = row.read("prepaid_share", _share_or_none)
        known = _optional(row, "published", dates.day) or _optional(row, "calculated", dates.day) or term
        weight = _optional(row, "weight", numbers.amount)
        return Drawing(
            rows.origin.name, known, term, prepaid, ordinary, _optional(row, "outstanding", read_money),
            _optional(row, "price", numbers.price), bool(_optional(row, "derived", words.flag)),
            1.0 if weight is None else weight,
        )  # fmt: skip

    return rows.each(read)


def _notices(rows: _Rows) -> Iterator[tuple[str, Report]]:
    def read(row: Row) -> list[Report]:
        (known, day), source = _dated(row), rows.origin.name
        notice = Notice(source, known, row.read("term", dates.day), row.read("prepaid_so_far", numbers.share))
        amount = _optional(row, "outstanding", read_money)
        return [notice, Balance(source, known, day, amount)] if amount else [notice]

    return ((isin, report) for isin, reports in rows.each(read) for report in reports)


def _debtors(rows: _Rows) -> Iterator[tuple[str, Report]]:
    def read(row: Row) -> tuple[tuple[date, date], Debt]:
        debt = sum(_optional(row, column, read_money) or 0.0 for column in ("debt", "cash_loans"))
        noticed = _optional(row, "under_notice", read_money) or 0.0
        size = row.read("size", read_size)
        when = _dated(row) if "calculated" in row.cells else (rows.origin.day or date.min,) * 2
        require(when[0] > date.min, "need the column date, or a date in the file's name")
        if row.cells["borrower"] in ("C", "c", None):  # loans under notice
            return when, Debt("", "", size, under_notice=noticed or debt)
        return when, Debt("", row.read("borrower", read_borrower), size, debt, noticed)

    groups = defaultdict(list)
    for isin, (when, debt) in rows.each(read):
        groups[isin, when].append(debt)
    has_notices = any(debt.under_notice for debts in groups.values() for debt in debts)
    is_old = all(debt.size <= OLD_SIZES for debts in groups.values() for debt in debts)
    for (isin, (known, day)), debts in groups.items():
        balance = balance_of(debts, rows.origin.name, known, day, has_notices)
        yield isin, replace(balance, sizes=balance.sizes[:OLD_SIZES]) if is_old else balance


def balance_of(debts: list[Debt], source: str, known: date, day: date, has_notices: bool) -> Balance:
    sizes = [0.0] * len(SIZES)
    for debt in debts:
        sizes[debt.size - 1] += debt.debt
    total = sum(sizes)
    if not total:
        return Balance(source, known, day, 0.0, "debtors")
    private = sum(debt.debt for debt in debts if debt.borrower == "private") / total
    noticed = min(sum(debt.under_notice for debt in debts) / total, 1.0) if has_notices else None
    return Balance(source, known, day, total, "debtors", tuple(sizes), private, noticed)


def _balances(rows: _Rows) -> Iterable[tuple[str, Report]]:
    def read(row: Row) -> Balance:
        column = "outstanding" if "outstanding" in row.cells else "debt"
        amount, noticed = row.read(column, read_money), _optional(row, "under_notice", read_money)
        return Balance(
            rows.origin.name, *_dated(row), amount, "debtors" if column == "debt" else "bonds",
            noticed=None if noticed is None else min(noticed / (amount or 1), 1.0),
            price=_optional(row, "price", numbers.price),
        )  # fmt: skip

    return rows.each(read)


def _cash_flows(rows: _Rows) -> Iterator[tuple[str, Report]]:
    found = defaultdict(list)
    flows = list(rows.each(lambda row: flow_of_row(row, "term")))
    # None may be lost.
    require(len(flows) == len(rows.rows), rows.found.notes[-1].text if rows.found.notes else "")
    for isin, flow in flows:
        found[isin].append(flow)
    for isin, own in found.items():
        if report := cash_flows_of(own, rows.origin):
            yield isin, report


def cash_flows_of(flows: list[Flow], origin: Origin) -> CashFlows | None:
    """Without a date in the file's name, they are those of the quarter's end before their first term."""
    if not any(amount for _, amount, _ in flows):
        return None
    published = published_repayments(flows)
    known = origin.day or add_bank_days(add_months(published.dates[0], -3), CASH_FLOW_LAG, "DKK")
    return CashFlows(origin.name, known, published)


def _terms_beside(grid: Grid, origin: Origin) -> Reports | None:
    """Those that a table of another kind repeats on each of a bond's rows."""
    table = find_table(grid, ["isin"], _TERM_COLUMNS)
    rows = {row.cells["isin"]: list(row.cells.values()) for row in table.rows} if table else {}
    return _terms([list(table.columns), *rows.values()], origin, is_export=False) if table else None


def _terms(grid: Grid, origin: Origin, is_export: bool) -> Reports | None:
    table = bond_table(grid, list(_SERIES_DATES))
    series = find_table(grid, ["isin"], _SERIES_DATES, _SERIES_DATES)
    if not (table and table.rows and series):
        return None
    listed, found = read_bonds(grid, list(_SERIES_DATES)), Reports()
    named = {row.number for row in table.rows if any(map(row.has, ("name", "coupon", "maturity")))}

    def read(row: Row) -> Terms:
        bond = listed.entries[row.number - table.header_row - 1]
        if not isinstance(bond, Bond):
            raise bond if isinstance(bond, Refusal) else Refusal("it is no bond")
        opened, closes, closed = (_optional(row, name, dates.day) for name in ("opened", "closes", "closed"))
        bond = replace(
            bond, isin=read_isin(bond.isin), issuer=description_of(bond.issuer).issuer or bond.issuer
        )
        peak = _optional(row, "max_outstanding", read_money)
        return Terms(
            origin.name, _optional(row, "as_of", dates.day) or date.min, bond, opened, closes, closed, peak
        )

    for row in series.rows:
        if row.number in named:  # each by itself, so that a note names its ISIN
            own = replace(origin, isin=str(row.cells["isin"] or "").upper())
            for isin, terms in _Rows([row], own, found).each(read):
                found.by_isin[isin].append(terms)
    if not is_export:
        unread = tuple(each for each in listed.unread if each in series.unread)
        _note_unread(replace(table, unread=unread), origin, found)
    return found


_DRAWN = ("calculated", "published", "ordinary", "outstanding", "price", "derived", "weight")
_AMOUNTS = ("published", "under_notice", "price")
# The columns that a kind of table must have, those that it may have, and its reader. The first that fits is taken.
_KINDS: list[tuple[list[str], tuple[str, ...], Callable[[_Rows], Iterable[tuple[str, Report]]]]] = [
    (["term", "extraordinary", "ordinary"], _DRAWN, _drawings),
    (["term", "prepaid_share"], _DRAWN, _drawings),
    (["borrower", "size", "debt"], ("calculated", "published", "cash_loans", "under_notice"), _debtors),
    (["term", "calculated", "prepaid_so_far"], ("published", "outstanding"), _notices),
    (["term", "repayment"], ("interest",), _cash_flows),
    (["calculated", "outstanding"], _AMOUNTS, _balances),
    (["calculated", "debt"], _AMOUNTS, _balances),
]
