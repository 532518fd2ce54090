"""The columns of a bond table that say in words what kind of bond a row is, as exports have them."""

from dataclasses import replace

from xlmbs.cells.bonds.bond_kinds import RowDescription
from xlmbs.cells.bonds.bond_words import Description, description_of
from xlmbs.cells.late_columns import LATE_CURRENCY, YES_OR_NO, Late
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, is_hole
from xlmbs.cells.values import Cell, quoted, unexpected
from xlmbs.core.errors import located, require

KIND_COLUMNS = ("io", "io_years", "repayment_profile", "bond_type", "rate_type", "index_linked")

_IO_MARKS = ("IO", "OA", "X")


def io_mark(cell: Cell) -> bool:
    return _io(cell)[0]


def _io(cell: Cell) -> tuple[bool, int | None]:
    """Whether the loans are interest-only, and for how many years if the cell says so. 1 is TRUE."""
    if isinstance(cell, str) and cell.upper() in _IO_MARKS:
        return True, None
    if words.is_flag(cell):
        return words.flag(cell), None
    years = _years(cell)
    return years > 0, years or None


def _years(cell: Cell) -> int:
    if numbers.is_number(cell):
        return numbers.whole(cell)
    if isinstance(cell, str):
        tenor = dates.tenor_from_text(cell[:60])
        if years := description_of(cell).io_years or (
            tenor and tenor.years.is_integer() and int(tenor.years)
        ):
            return years
    raise unexpected(cell, "TRUE, FALSE or the years without repayment")


def read_callable(cell: Cell) -> bool:
    """The exchange's lists have K for konverterbar and I for inkonverterbar."""
    if isinstance(cell, str):
        described = {"K": True, "I": False}.get(cell.upper(), description_of(cell).callable)
        if described is not None:
            return described
    return words.flag(cell)


def _kind(cell: Cell) -> Description:
    described = description_of(words.text(cell))
    require(not described.other_kind, f"{quoted(cell)} is no fixed-rate bond, but {described.other_kind}")
    return described


def _profile(cell: Cell) -> Description:
    described = _kind(cell)
    if described.unknown or not (described.amortisation or described.interest_only):
        raise unexpected(cell, "annuity, interest-only, bullet or serial")
    return described


def _is_fixed(cell: Cell) -> bool:
    """The issuers write F for fixed and V for variable."""
    return words.text(cell).upper() != "V" and not _kind(cell).other_kind


def _has_a_word_for_a_kind(cell: Cell) -> None:
    described = description_of(words.text(cell))
    is_known = (
        described.amortisation
        or described.other_kind
        or (described.callable, described.interest_only) != (None, None)
    )
    require(is_known, "it has no word for a kind of bond")


_REPAYMENT_WORDS = (
    "annuity annuitet bullet serial serielån stående interest afdragsfri "
    "hybrid amortising linear sinking balloon"
)
LATE_KIND_COLUMNS = {
    "callable": Late(_has_a_word_for_a_kind, f"{YES_OR_NO} callable call konverterbar par", numbers=False),
    "currency": LATE_CURRENCY,
    "description": Late(
        lambda cell: require(description_of(words.text(cell)).issuer, "no issuer"), numbers=False
    ),
    "index_linked": Late(words.flag, f"{YES_OR_NO} index indeks linked inflation cpi", numbers=False),
    "io_years": Late(_has_a_word_for_a_kind, f"{YES_OR_NO} years ten thirty"),
    "rate_type": Late(_has_a_word_for_a_kind, "fixed fast fastforrentet floating variable", numbers=False),
    "repayment_profile": Late(_has_a_word_for_a_kind, _REPAYMENT_WORDS, numbers=False),
}


def description_of_row(
    row: Row, flows: RowDescription = RowDescription()
) -> tuple[RowDescription, tuple[str, ...]]:
    """Returns what a row's columns add to what its cash `flows` say, and what in them is not used."""
    filled = {name for name in (*KIND_COLUMNS, "callable") if not is_hole(row.cells.get(name))}
    unused = []
    columns = replace(
        flows,
        is_fixed="rate_type" in filled,
        shows_repayments=flows.shows_repayments
        or not row.cells.keys().isdisjoint(["io", "io_years", "io_until"]),
    )
    for column, read in (("bond_type", _kind), ("repayment_profile", _profile)):
        if column in filled:
            described = row.read(column, read)
            if described.unknown:
                unused.append(f"{quoted(row.cells[column])} in the column {column} is not understood")
                continue
            facts = "issuer", "amortisation", "callable", "interest_only", "io_years"
            columns = replace(
                columns, **{k: v for k, v in vars(described).items() if k in facts and v not in (None, "")}
            )
    with located(f"row {row.number}"):
        require("rate_type" not in filled or _is_fixed(row.cells["rate_type"]), "its rate is not fixed")
        require(
            "index_linked" not in filled or not words.flag(row.cells["index_linked"]), "it is index-linked"
        )
    if not is_hole(row.cells.get("currency")) and not row.read("currency", words.currency):
        unused.append(f"{quoted(row.cells['currency'])} in the column currency is not understood")
    if "callable" in filled:
        columns = replace(columns, callable=row.read("callable", read_callable))
    if "io" in filled:
        marked, years = row.read("io", _io)
        columns = replace(
            columns, interest_only=marked, io_years=years or (columns.io_years if marked else None)
        )
    if "io_years" in filled:
        years = row.read("io_years", _years)
        with located(f"row {row.number}"):
            require(
                columns.interest_only in (None, years > 0) and columns.io_years in (None, years),
                f"{years} years without repayment disagree with the row's other columns",
            )
        columns = replace(columns, interest_only=years > 0, io_years=years or None)
    return columns, tuple(unused)
