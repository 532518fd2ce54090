"""The issuers' CK92 (debtors) and CK94 (cash flows) files: from a path, from XML text in cells, or as a table."""

import re
from collections.abc import Callable
from typing import TypeVar
from xml.etree.ElementTree import Element, ParseError

from xlmbs.cells.bonds.published_terms import Flow
from xlmbs.cells.files.file_access import read_bytes
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, read_table
from xlmbs.cells.values import Cell, Grid, is_single, unexpected
from xlmbs.core.disk import MAX_BYTES
from xlmbs.core.errors import InvalidInput, located, require
from xlmbs.core.memory import remembered
from xlmbs.products.debtors import BORROWERS, SIZES, Debt

Value = TypeVar("Value")
Repayments = dict[str, list[Flow]]  # by ISIN

read_borrower = words.choice(BORROWERS, "borrower", a="private", b="commercial")
_loan_group = words.choice("ABC", "loan group")


def read_isin(cell: Cell) -> str:
    """Returns an ISIN. A fondskode is the last six digits of a Danish one, and may have its check digit after it."""
    text = words.text(cell).upper()
    if not (code := re.fullmatch(r"([0-9]{2})[-. ]?([0-9]{4})[- ]?([0-9])?", text)):
        return text
    body = f"DK000{code[1]}{code[2]}"
    return f"{body}{code[3] or check_digit(body)}"


def check_digit(body: str) -> int:
    """Returns Luhn's digit for an ISIN's first eleven characters, with A as 10."""
    digits = "".join(str(int(character, 36)) for character in body)[::-1]
    return -sum(sum(divmod(int(digit) * (2 - at % 2), 10)) for at, digit in enumerate(digits)) % 10


def read_size(cell: Cell) -> int:
    size = numbers.whole(cell)
    if not 1 <= size <= len(SIZES):
        raise unexpected(cell, f"a band of loan size from 1 to {len(SIZES)}")
    return size


def read_money(cell: Cell) -> float:
    amount = numbers.amount(cell)
    if amount < 0:
        raise unexpected(cell, "an amount of zero or more")
    return amount


def read_debtors(grid: Grid) -> tuple[Debt, ...]:
    if (content := _xml(grid)) is not None:
        return ck92(content)
    return tuple(
        map(_debt_of_row, read_table(grid, ["borrower", "size", "debt"], ["isin", "under_notice"]).rows)
    )


def read_repayments(grid: Grid) -> Repayments:
    if (content := _xml(grid)) is not None:
        return ck94(content)
    found: Repayments = {}
    for row in read_table(grid, ["date", "repayment"], ["isin", "interest"]).rows:
        found.setdefault(_isin_of_row(row), []).append(flow_of_row(row, "date"))
    return found


def flow_of_row(row: Row, day: str) -> Flow:
    """Returns a row's term, from the column `day`, with its repayment and any interest."""
    return row.read(day, dates.day), row.read("repayment", read_money), _interest(row.cells.get("interest"))


def _interest(cell: Cell) -> float | None:
    return numbers.number(cell) if numbers.is_number(cell) else None


def ck94(content: bytes | str) -> Repayments:
    found: Repayments = {}
    for number, record in enumerate(_records(content, "ydelsesraekke", "CK94"), 1):
        with located(f"record {number}"):
            isin = _field(record, "isin", read_isin)
            require(isin not in found, f"{isin} is listed twice")
            found[isin] = [
                (
                    _field(term, "terminsdato", dates.day),
                    _field(term, "afdrag_belob", _xml_money),
                    _interest(term.findtext("{*}rente_belob")) or 0.0,
                )
                for term in record.iterfind("{*}terminer/{*}termin")
            ]
    return found


def _isin_of_row(row: Row) -> str:
    return row.read("isin", read_isin) if "isin" in row.cells else ""


def _debt_of_row(row: Row) -> Debt:
    notice = row.read("under_notice", read_money) if row.has("under_notice") else 0.0
    debt = row.read("debt", read_money) if row.has("debt") or row.has("borrower") else 0.0
    borrower = row.read("borrower", read_borrower) if debt or row.has("borrower") else ""
    return Debt(_isin_of_row(row), borrower, row.read("size", read_size), debt, notice)


def xml_in_cells(grid: Grid) -> str | None:
    """A line or more in each."""
    cells = [cell for row in grid for cell in row if cell is not None]
    if isinstance(cells[0], str) and cells[0].lstrip("\ufeff").startswith("<"):
        text = "\n".join(map(words.text, cells)).lstrip("\ufeff")
        require(len(text) <= MAX_BYTES, f"the text is longer than {MAX_BYTES:,} characters")
        return text
    return None


def _xml(grid: Grid) -> bytes | str | None:
    """The XML in the cells, or in the file that one cell names. None for a table."""
    if (text := xml_in_cells(grid)) or not is_single(grid):
        return text
    if not isinstance(path := grid[0][0], str):
        raise unexpected(path, "a file's path, its text, or a table")
    return read_bytes(path.strip('"'))  # Explorer's "Copy as path" adds the quotes


def _records(content: bytes | str, tag: str, kind: str) -> list[Element]:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        root = fromstring(content, forbid_dtd=True)
    except DefusedXmlException:
        raise InvalidInput(
            f"the XML has a DOCTYPE or entities, which no {kind} file needs; remove them"
        ) from None
    except (ParseError, ValueError, LookupError) as error:
        raise InvalidInput(f"it is not XML that can be read: {error}") from error
    records = [element for element in root.iter() if element.tag.rpartition("}")[2] == tag]
    require(records, f"it is not a {kind} file: it has no {tag} element")
    return records


def _field(record: Element, path: str, reader: Callable[[Cell], Value]) -> Value:
    found = [record]
    for tag in path.split("/"):  # faster than a search in any namespace
        found = [
            child for each in found for child in each if child.tag == tag or child.tag.endswith("}" + tag)
        ]
    with located(path):
        require(len(found) == 1, f"need one such element, but found {len(found)}")
        return reader((found[0].text or "").strip() or None)


def _xml_money(cell: Cell) -> float:
    """Some issuers leave an element empty for zero. XML's point is always a decimal point."""
    plain = isinstance(cell, str) and re.fullmatch(r"[0-9]{1,20}(\.[0-9]*)?", cell)
    return float(plain[0]) if plain else 0.0 if cell is None else read_money(cell)


@remembered(5)  # one file for each issuer
def ck92(content: bytes | str) -> tuple[Debt, ...]:
    debts: dict[tuple[str, str, int], Debt] = {}
    for number, record in enumerate(_records(content, "debitormasse", "CK92"), 1):
        with located(f"record {number}"):
            isin, group = _field(record, "isin", read_isin), _field(record, "laan_gruppe", _loan_group)
            size = _field(record, "restgaeldinterval", read_size)
            require((isin, group, size) not in debts, f"{isin}, group {group}, size {size} is listed twice")
            if group == "C":
                debt = Debt(isin, "", size, under_notice=_field(record, "I/opsagt_beloeb", _xml_money))
            else:
                parts = ("D/restgaeld_obl", "D/restgaeld_obl_kontant")  # bond loans and cash loans
                debt = Debt(
                    isin, read_borrower(group), size, sum(_field(record, p, _xml_money) for p in parts)
                )
            debts[isin, group, size] = debt
    return tuple(debts.values())
