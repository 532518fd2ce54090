"""The columns of a bond table that say in words what kind of bond a row is, as exports have them."""

from dataclasses import replace

from xlmbs.cells.bonds.bond_names import Stated
from xlmbs.cells.bonds.bond_words import Said, said_by
from xlmbs.cells.late_columns import YES_OR_NO, Late
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, is_hole
from xlmbs.cells.values import Cell, quoted, unexpected
from xlmbs.core.errors import located, require

KIND_COLUMNS = ("io", "io_years", "repayment_profile", "bond_type", "rate_type", "index_linked", "currency")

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
        if years := said_by(cell).io_years or (tenor and tenor.years.is_integer() and int(tenor.years)):
            return years
    raise unexpected(cell, "TRUE, FALSE or the years without repayment")


def read_callable(cell: Cell) -> bool:
    """The exchange's lists have K for konverterbar and I for inkonverterbar."""
    if isinstance(cell, str):
        said = {"K": True, "I": False}.get(cell.upper(), said_by(cell).callable)
        if said is not None:
            return said
    return words.flag(cell)


def _kind(cell: Cell) -> Said:
    said = said_by(words.text(cell))
    require(not said.other_kind, f"{quoted(cell)} is no fixed-rate bond, but {said.other_kind}")
    return said


def _profile(cell: Cell) -> Said:
    said = _kind(cell)
    if said.unknown or not (said.amortisation or said.interest_only):
        raise unexpected(cell, "annuity, interest-only, bullet or serial")
    return said


def _is_fixed(cell: Cell) -> bool:
    """The issuers write F for fixed and V for variable."""
    return words.text(cell).upper() != "V" and not _kind(cell).other_kind


def _has_a_word_for_a_kind(cell: Cell) -> None:
    said = said_by(words.text(cell))
    is_known = said.amortisation or said.other_kind or (said.callable, said.interest_only) != (None, None)
    require(is_known, "it has no word for a kind of bond")


_REPAYMENT_WORDS = (
    "annuity annuitet bullet serial serielån stående interest afdragsfri "
    "hybrid amortising linear sinking balloon"
)
LATE_KIND_COLUMNS = {
    "callable": Late(_has_a_word_for_a_kind, f"{YES_OR_NO} callable call konverterbar par", numbers=False),
    "index_linked": Late(words.flag, f"{YES_OR_NO} index indeks linked inflation cpi", numbers=False),
    "io_years": Late(_has_a_word_for_a_kind, f"{YES_OR_NO} years ten thirty"),
    "rate_type": Late(_has_a_word_for_a_kind, "fixed fast fastforrentet floating variable", numbers=False),
    "repayment_profile": Late(_has_a_word_for_a_kind, _REPAYMENT_WORDS, numbers=False),
}


def stated_by(row: Row) -> tuple[Stated, tuple[str, ...]]:
    """What the row says, and what of that is not used."""
    filled = {name for name in (*KIND_COLUMNS, "callable") if not is_hole(row.cells.get(name))}
    stated, unused = Stated(), []
    for column, read in (("bond_type", _kind), ("repayment_profile", _profile)):
        if column in filled:
            said = row.read(column, read)
            if said.unknown:
                unused.append(f"{quoted(row.cells[column])} in the column {column} is not understood")
                continue
            facts = "issuer", "amortisation", "callable", "interest_only", "io_years"
            stated = replace(
                stated, **{k: v for k, v in vars(said).items() if k in facts and v not in (None, "")}
            )
    with located(f"row {row.number}"):
        require("rate_type" not in filled or _is_fixed(row.cells["rate_type"]), "its rate is not fixed")
        require(
            "index_linked" not in filled or not words.flag(row.cells["index_linked"]), "it is index-linked"
        )
    if "currency" in filled and row.read("currency", words.text).upper() not in ("DKK", "KR", "KR."):
        unused.append(
            f"its currency is {row.cells['currency']}, but it is priced on the curve that it is given"
        )
    if "callable" in filled:
        stated = replace(stated, callable=row.read("callable", read_callable))
    if "io" in filled:
        marked, years = row.read("io", _io)
        stated = replace(
            stated, interest_only=marked, io_years=years or (stated.io_years if marked else None)
        )
    if "io_years" in filled:
        years = row.read("io_years", _years)
        with located(f"row {row.number}"):
            require(
                stated.interest_only in (None, years > 0) and stated.io_years in (None, years),
                f"{years} years without repayment disagree with the row's other columns",
            )
        stated = replace(stated, interest_only=years > 0, io_years=years or None)
    return stated, tuple(unused)
