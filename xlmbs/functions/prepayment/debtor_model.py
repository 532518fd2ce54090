"""The issuers' files, and pricing a bond by its debtor groups."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from xlmbs.cells.bonds.published_terms import published_repayments
from xlmbs.cells.codec import storable
from xlmbs.cells.files.issuer_files import (
    Repayments,
    read_borrower,
    read_debtors,
    read_isin,
    read_repayments,
    read_size,
)
from xlmbs.cells.handles import KINDS, Rows, handle_kind, handle_of
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Each, Whole, one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import numbers, words
from xlmbs.cells.tables import Row, Table, find_table, read_table
from xlmbs.core.errors import InvalidInput, located, require
from xlmbs.functions.arguments import Cells, read_prepayment
from xlmbs.prepayment.groups import DebtorGroup, DebtorModel
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.products.dated_facts import PublishedRepayments
from xlmbs.products.debtors import BORROWERS, SIZES, Debt

Debtors = Annotated[tuple[Debt, ...], Whole(read_debtors)]
OneIsin = Annotated[str, one(read_isin)]

_MIX = [
    ["borrower", "size", "debt"],
    ["private", 3, 420e6],
    ["private", 4, 910e6],
    ["commercial", 6, 270e6],
]
_CK94 = (
    "<ydelsesraekke><isin>DK0000000001</isin><terminer><termin><terminsdato>2025-07-01</terminsdato>"
    "<afdrag_belob>1000</afdrag_belob></termin></terminer></ydelsesraekke>"
)
_stanton = handle_of(StantonModel, "a Stanton model, since the row has a cost")


def _group_rows(model: DebtorModel) -> dict[str, Rows]:
    rows = [
        [each.label, each.share, KINDS[type(each.model)].label(each.model), getattr(each.model, "cost", None)]
        for each in model.groups
    ]
    return {"groups": [["group", "share", "model", "cost"], *rows]}


storable(debtor_group=DebtorGroup, debtor_model=DebtorModel)
handle_kind(
    DebtorModel,
    "a prepayment model",
    lambda model: f"{len(model.groups)} debtor groups {model.isin}",
    _group_rows,
)


def _chosen(isin: str | None, listed: Iterable[str]) -> str:
    """The ISIN that is asked for, or the only one. A table without the column is one bond's."""
    known = list(dict.fromkeys(listed))
    if isin is None or known == [""]:
        require(len(known) == 1, f"isin: the source has {len(known)} bonds; say which")
        return known[0]
    if isin not in known:
        raise InvalidInput(f"isin: {isin[:20]} is not among the source's {len(known)} bonds")
    return isin


def _of_bond(debts: Sequence[Debt], isin: str | None) -> list[Debt]:
    chosen = _chosen(isin, (debt.isin for debt in debts))
    return [debt for debt in debts if debt.isin == chosen]


@dataclass(frozen=True)
class MixOptions(Options):
    by: Literal["group", "borrower", "size", "isin", "total"] = option(
        "group", "What a row sums. Default group: each bond's borrower types and loan sizes."
    )


_KEYS = {
    "group": ("isin", "borrower", "size"),
    "borrower": ("isin", "borrower"),
    "size": ("isin", "size"),
    "isin": ("isin",),
    "total": (),
}


@worksheet("Prepayment", example=[_MIX, None, "by=borrower"])
def debtor_mix(source: Debtors, isin: OneIsin | None = None, options: MixOptions = MixOptions()) -> Rows:
    """Bond debt by type of borrower and size of loan, and the amounts under notice, from an issuer's CK92 file.

    Sizes 1 to 7 are loans of up to DKK 200k, 500k, 1m, 3m, 10m, 50m, and above. Amounts under notice have a size
    but no borrower. `share` is of the bond's debt.

    Args:
        source: The file's path (not on a server); its XML text, in one cell or a line a cell; or a table of
            borrower, size and debt, with isin and under_notice if wanted.
        isin: One bond. Default: all.
    """
    debts, keys = _of_bond(source, isin) if isin else source, _KEYS[options.by]
    if "size" in keys or "borrower" in keys:
        debts = [debt for debt in debts if debt.debt or debt.under_notice]
    sums: dict[tuple[object, ...], tuple[float, float]] = {}
    totals: dict[tuple[object, ...], float] = {}
    order = (*BORROWERS, "")
    for debt in sorted(debts, key=lambda d: (d.isin, order.index(d.borrower) * ("borrower" in keys), d.size)):
        key = tuple(getattr(debt, name) for name in keys)
        owed, noticed = sums.get(key, (0.0, 0.0))
        sums[key] = owed + debt.debt, noticed + debt.under_notice
        totals[key[:1]] = totals.get(key[:1], 0.0) + debt.debt
    rows = [[*key, owed, owed / (totals[key[:1]] or 1), noticed] for key, (owed, noticed) in sums.items()]
    table: Rows = [[*keys, "debt", "share", "under_notice"], *rows]
    return table if not keys or source[0].isin else [row[1:] for row in table]


@worksheet("Prepayment", example=[[["size_from", "cost"], [5, 0.005], [1, 0.03]], _MIX])
def debtor_model(groups: Cells, source: Debtors | None = None, isin: OneIsin | None = None) -> DebtorModel:
    """A prepayment model for one bond: the sum of its debtor groups, each with its own model or cost.

    Args:
        groups: A table with a row a group. It has prepayment (a handle), cost (for Stanton's model) or both;
            and either share, or any of borrower, size, size_from and size_to, which pick debt from the source.
            Debt goes to the first row that fits it, and a blank fits all.
        source: The debtors, as for DEBTOR_MIX.
        isin: The bond, if the source has several.
    """
    debts = _of_bond(source, isin) if source else None
    with located("groups"):
        columns = ["prepayment", "cost", "share", "name", "borrower", "size", "size_from", "size_to"]
        table = find_table(groups, ["prepayment"], columns) or read_table(groups, ["cost"], columns)
        require(table.rows, "the table has a header but no rows")
        shares = _given_shares(table) if debts is None else _shares_of_debt(table, debts)
        found = [
            DebtorGroup(_label(row), share, _model(row))
            for row, share in zip(table.rows, shares, strict=True)
        ]
        return DebtorModel(tuple(group for group in found if group.share), debts[0].isin if debts else "")


def _given_shares(table: Table) -> list[float]:
    require("share" in table.columns, "need the column share, or a source to take the shares from")
    shares = table.read("share", numbers.share)
    require(abs(sum(shares) - 1) <= 0.002, f"the shares sum to {sum(shares):.2%}, but must sum to 100%")
    return [share / sum(shares) for share in shares]


def _shares_of_debt(table: Table, debts: Sequence[Debt]) -> list[float]:
    require("share" not in table.columns, "give the column share or a source, not both")
    takers = [_selection(row) for row in table.rows]
    for row, (at, taken) in zip(table.rows, enumerate(takers), strict=True):
        require(
            taken.difference(*takers[:at]),
            f"row {row.number} can get no debt: its sizes are reversed, or the rows above take all that it fits",
        )
    owed = [0.0] * len(takers)
    for debt in debts:
        if debt.debt:
            fits = [at for at, taken in enumerate(takers) if (debt.borrower, debt.size) in taken]
            require(
                fits, f"no row fits the {debt.borrower} loans of size {debt.size} ({SIZES[debt.size - 1]})"
            )
            owed[fits[0]] += debt.debt
    require(sum(owed) > 0, "the bond has no debt in the source")
    return [amount / sum(owed) for amount in owed]


def _selection(row: Row) -> set[tuple[str, int]]:
    ends = [("size_from", 1), ("size_to", len(SIZES))]
    low, high = (row.read(name, read_size) if row.has(name) else end for name, end in ends)
    sizes = set(range(low, high + 1))
    if row.has("size"):
        sizes &= {row.read("size", read_size)}
    borrowers = [row.read("borrower", read_borrower)] if row.has("borrower") else BORROWERS
    return {(borrower, size) for borrower in borrowers for size in sizes}


def _label(row: Row) -> str:
    if row.has("name"):
        return row.read("name", words.text)[:40]
    picks = [name for name in ("borrower", "size", "size_from", "size_to") if row.has(name)]
    return ", ".join(f"{name} {row.read(name, words.text)}" for name in picks) or f"row {row.number}"


def _model(row: Row) -> PrepaymentModel:
    if not row.has("cost"):
        return row.read("prepayment", read_prepayment)
    model = row.read("prepayment", _stanton) if row.has("prepayment") else StantonModel()
    return replace(model, cost=row.read("cost", numbers.share))


@worksheet("Bonds", example=[_CK94])
def ck94_schedule(
    source: Annotated[Repayments, Whole(read_repayments)], isin: Annotated[str, Each(read_isin)] | None = None
) -> PublishedRepayments:
    """A bond's published repayments from an issuer's CK94 file, for the `cashflows` of a bond.

    Its dates and interest also give the bond its frequency.

    Args:
        source: The file's path (not on a server); its XML text, in one cell or a line a cell; or a table of
            isin, date, repayment and interest.
        isin: The bond, or a range of bonds, if the source has several.
    """
    return published_repayments(source[_chosen(isin, source)])
