"""Tables found by their headers, and matrices found by their labels."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from xlmbs.cells.late_columns import Late
from xlmbs.cells.scalars.locales import DATE_ORDER
from xlmbs.cells.scalars.numbers import UNITS, is_number, with_unit
from xlmbs.cells.scalars.words import key
from xlmbs.cells.values import (
    Cell,
    CellError,
    ErrorInInput,
    Grid,
    is_blank_row,
    is_single,
    place,
    to_cell,
    transposed,
)
from xlmbs.core.errors import InvalidInput, located, require
from xlmbs.core.memory import remembered

Value = TypeVar("Value")

_NOTE = re.compile(r"[^\W\d]+( [^\W\d]+){0,3}: |[*#] ")
_UNIT = re.compile(rf"[(\[]?(?:in |i )?(?:{'|'.join(UNITS)}|dkk|kr\.?|eur|€|-)[)\]]?", re.IGNORECASE)
_HOLES = ("-", "\u2013", ".", "..", "...", "na", "n/a", "n.a.", "nan", "null")
_TOTAL = re.compile(
    r"(?:grand |sub ?-?)?totals?\b.{0,40}|(?:sum|i ?alt)(?:[ :].{0,40})?|.{1,40} (?:total|i ?alt):?"
)

HEADER_WITHIN = 30  # rows; above the header may stand titles and blanks

# Other names of a column. They count only in a table that asks for that column and lacks its own name.
SYNONYMS = {
    "type": ("instrument", "kind", "instrument_type", "instrumenttype"),
    "tenor": ("term", "maturity", "løbetid", "loebetid", "udløb", "end"),
    "rate": (
        "quote",
        "rente",
        "rentesats",
        "sats",
        "mid",
        "value",
        "px_last",
        "px_mid",
        "last_price",
        "market_rate",
    ),
    "name": (
        "bond",
        "navn",
        "obligation",
        "papir",
        "papirnavn",
        "bond_name",
        "security",
        "instrument",
        "short_name",
        "kortnavn",
        "ticker",
    ),
    "index": ("reference_rate", "referencerente"),
    "spread": ("quoted_margin", "interest_rate_spread", "rentetillæg"),
    "cap": ("renteloft", "interest_rate_cap"),
    "floor": ("rentegulv", "interest_rate_floor"),
    "fixed_rate": ("strike", "rate"),
    "option_expiry": ("expiry",),
    "expiry": ("udløb", "option_expiry"),
    "io": ("interest_only", "afdragsfri", "afdragsfrihed"),
    "io_years": (
        "io_period",
        "interest_only_years",
        "interest_only_period",
        "afdragsfri_år",
        "afdragsfrie_år",
        "afdragsfrihed_år",
        "afdragsfri_periode",
    ),
    "repayment_profile": (
        "profile",
        "amortisation_type",
        "amortization_type",
        "repayment_type",
        "afdragsprofil",
        "afdragsform",
        "amortisering",
    ),
    "bond_type": ("type", "kind", "loan_type", "obligationstype", "papirtype", "låntype", "lånetype"),
    "callable": ("callable_non_callable", "is_callable", "konverterbar", "konvertering"),
    "rate_type": ("coupon_type", "interest_type", "rentetype", "fixed_variable_rate_of_interest_f_v"),
    "index_linked": ("indeksobligation", "index_linked_bond_yes_no"),
    "currency": ("ccy", "valuta", "denomination", "crncy", "currency_code", "valutakode", "local_currency"),
    "frequency": (
        "coupon_frequency",
        "terms_a_year",
        "no_of_annual_coupon_dates",
        "terminer_pr_år",
        "årlige_terminer",
    ),
    "unit": ("tenor_unit", "term_unit", "enhed"),
    "io_until": ("afdragsfri_til",),
    "pool_factor": ("poolfactor", "poolfaktor", "pool_faktor", "puljefaktor", "pulje_faktor", "factor"),
    "isin": ("fondskode", "isin_code", "isin_kode", "id_code_isin"),
    "coupon": ("kupon", "kuponrente", "coupon_prevailing_if_variable_interest_rate"),
    "maturity": ("udløb", "udloeb", "udløbsdato", "maturity_date", "last_coupon_date"),
    "price": ("clean_price", "kurs", "pris"),
    "date": ("dato", "term", "termin", "terminsdato", "coupon_date"),
    "vol": ("volatility", "volatilitet"),
    "nominal": ("holding", "notional", "nominel", "beholdning"),
    "notional": ("nominal", "hovedstol"),
    "year": ("år", "aar"),
    "week": ("uge", "uge_nr", "ugenummer", "week_number"),
    "mortgage_rate": ("lang_rente", "lang_rente_dkk", "lang_obligationsrente", "long_rate", "long_bond_rate"),
    "issuer": ("udsteder", "issuer_name", "udstedernavn"),
    "description": (
        "security_name",
        "security_description",
        "instrument_name",
        "long_name",
        "betegnelse",
        "værdipapir",
    ),
    "amortisation": ("amortization",),
    "repayment": ("principal", "afdrag"),
    "interest": ("interest_payments", "interest_payment", "rente", "renter"),
}


@dataclass(frozen=True)
class Row:
    """One row of a table: its position in the range, from 1, and its cells by column."""

    number: int
    cells: Mapping[str, Cell]

    def has(self, column: str) -> bool:
        return self.cells.get(column) is not None

    def read(self, column: str, reader: Callable[[Cell], Value]) -> Value:
        with located(f"row {self.number}, column {column}"):
            return reader(self.cells.get(column))


@dataclass(frozen=True)
class Table:
    """The rows under a header. A unit in a header, as in "rate (%)", is written into its cells."""

    columns: tuple[str, ...]
    rows: list[Row]  # without the blank ones
    header_row: int
    headers: tuple[str, ...] = ()  # all of them, before synonyms are resolved; blank for a user's own column
    unread: tuple[str, ...] = ()  # the headers, as written, of the other columns that hold anything
    positions: Mapping[str, int] = field(default_factory=dict)  # of the columns in the range, from 0

    def column(self, name: str) -> list[Cell]:
        return [row.cells.get(name) for row in self.rows]

    def in_one_unit(self, name: str, unit_of: Callable[[Sequence[Cell]], str]) -> "Table":
        """Returns the table with the unit that `unit_of` finds for a whole column written into its bare numbers."""
        with located(f"column {name}"):
            unit = unit_of(self.column(name))
        rows = [
            Row(row.number, {**row.cells, name: with_unit(row.cells.get(name), unit)}) for row in self.rows
        ]
        return replace(self, rows=rows)

    def beside(self, name: str) -> Grid:
        """A column as a range that keeps the blank rows between the others."""
        cells = {row.number: row.cells[name] for row in self.rows}
        return [[cells.get(number)] for number in range(self.header_row + 1, max(cells) + 1)]

    def read(self, column: str, reader: Callable[[Cell], Value]) -> list[Value]:
        return [row.read(column, reader) for row in self.rows]


@remembered(4096)
def header_unit(cell: Cell) -> tuple[str, str]:
    """A header's name and the unit at its end, if any."""
    text = DATE_ORDER.sub(" ", cell).replace("%", " pct ") if isinstance(cell, str) else ""
    words = key(text).split("_")
    unit = words.pop() if words[-1] in UNITS else ""
    if unit and words and words[-1] in ("in", "i"):
        words.pop()
    return "_".join(words), unit


def without_notes(grid: Grid) -> Grid:
    """The range without its last rows, if they hold only a note such as "Source: ..." or "Kilde: ..."."""
    end = len(grid)
    while end > 1:
        filled = [cell for cell in grid[end - 1] if cell is not None]
        if len(filled) > 1 or not all(isinstance(cell, str) and _NOTE.match(cell) for cell in filled):
            break
        end -= 1
    return grid[:end]


def find_table(
    grid: Grid,
    required: Sequence[str],
    optional: Collection[str] = (),
    synonyms: Mapping[str, Sequence[str]] | None = None,
    late: Mapping[str, Late] | None = None,
) -> Table | None:
    """The table under the first row that has all the `required` headers. `synonyms` count before `SYNONYMS`.

    A column in `late` is left unread if what it holds is plainly the user's own.
    """
    spellings = _spellings([*required, *optional], synonyms or {})
    for index, header in enumerate(grid[:HEADER_WITHIN]):
        names, units = zip(*map(header_unit, header), strict=True)
        if not all(any(spelling in names for spelling in spellings[name]) for name in required):
            continue
        body = without_notes(grid)[index + 1 :]
        guarded = {
            each: ours
            for name, ours in (late or {}).items()
            if name not in required
            for each in spellings.get(name, [name])
        }
        names = tuple(
            "" if name in guarded and guarded[name].is_users_own(row[at] for row in body) else name
            for at, name in enumerate(names)
        )
        columns = _match(names, spellings)
        for name, at in columns.items():
            require(names.count(names[at]) == 1, f"two columns are headed {name}; remove or rename one")
        if body and all(body[0][at] is None or _UNIT.fullmatch(str(body[0][at])) for at in columns.values()):
            units = tuple(own or header_unit(below)[1] for own, below in zip(units, body[0], strict=True))
            body[0] = [None] * len(header)  # The header's second row has its units.
        rows = [
            Row(number, {name: with_unit(row[at], units[at]) for name, at in columns.items()})
            for number, row in enumerate(body, index + 2)
            if not is_blank_row([row[at] for at in columns.values()])
            and not all(row[columns[name]] == header[columns[name]] for name in required)  # the header again
        ]
        unread = tuple(
            str(cell)
            for at, cell in enumerate(header)
            if cell is not None
            and at not in columns.values()
            and any(row[at] is not None for row in grid[index + 1 :])
        )
        return Table(tuple(columns), rows, index + 1, names, unread, columns)
    return None


def _spellings(wanted: Sequence[str], own: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    taken = set(wanted)
    return {
        name: [name, *(other for other in own.get(name, SYNONYMS.get(name, ())) if other not in taken)]
        for name in wanted
    }


def _match(names: Sequence[str], spellings: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """Each column's position, by the first of its spellings that is among the headers."""
    return {
        name: names.index(each) for name, own in spellings.items() for each in reversed(own) if each in names
    }


def read_table(
    grid: Grid,
    required: Sequence[str],
    optional: Collection[str] = (),
    late: Mapping[str, Late] | None = None,
) -> Table:
    table = find_table(grid, required, optional, late=late)
    if table is None:
        raise missing_headers(grid, ", ".join(required))
    require(table.rows, "the table has a header but no rows")
    return table


def missing_headers(grid: Grid, wanted: str) -> InvalidInput:
    """Quotes the likeliest header: the first of the rows with the most words."""
    rows = {n: row for n, row in enumerate(grid[:HEADER_WITHIN], 1) if not is_blank_row(row)} or {1: []}
    if error := next((cell for cell in rows[min(rows)] if isinstance(cell, CellError)), None):
        return ErrorInInput(error)
    at = max(rows, key=lambda n: sum(isinstance(cell, str) and not is_number(cell) for cell in rows[n]))
    found = ", ".join([str(cell)[:20] for cell in rows[at] if cell is not None][:8])
    where = "its first row" if at == min(rows) else f"row {at}"
    return InvalidInput(f"need a table with the headers {wanted}, but {where} has: {found}")


def is_total(row: Sequence[Cell]) -> bool:
    """Whether the row's first text is such as Total or I alt."""
    first = next((cell for cell in row if isinstance(cell, str)), "")
    return bool(_TOTAL.fullmatch(first.lower()))


@dataclass(frozen=True)
class Entry:
    """One filled cell of a labelled matrix."""

    place: str
    corner: Cell
    row_label: Cell
    column_label: Cell
    value: Cell


def read_matrix(grid: Grid, is_label: Callable[[Cell], bool]) -> list[Entry]:
    """The cells of a matrix with labels along its top and down its left. Blanks and #N/A are holes.

    A unit in the corner or in a title above applies to every cell.
    """
    grid = without_notes(grid)
    left = label_column(grid, ("expiry", "udløb", "maturity"))
    used = [at for at in range(len(grid[0])) if at != left]
    counts = [sum(is_label(row[at]) for at in used) for row in grid[:HEADER_WITHIN]]
    # Two labels where there are two, as one could be the date in a title.
    top = next((n for n, count in enumerate(counts) if count >= min(max(counts), 2) > 0), None)
    if top is None:
        raise missing_headers(grid, "of a matrix, with labels along the top and down the left")
    labels = grid[top]
    used = [at for at in used if is_label(labels[at]) or any(is_number(row[at]) for row in grid[top + 1 :])]
    titles = [cell for row in grid[:top] for cell in row] + [labels[left]]
    unit = next((unit for title in titles if not is_number(title) and (unit := header_unit(title)[1])), "")
    return [
        Entry(place(grid, index, at), labels[left], row[left], labels[at], with_unit(row[at], unit))
        for index, row in enumerate(grid[top + 1 :], top + 1)
        for at in used
        if not is_hole(row[at])
    ]


def label_column(grid: Grid, headers: Sequence[str]) -> int:
    """Where the rows' labels are: in the first column, unless the last has one of these headers."""
    filled = [at for at, cell in enumerate(grid[-1]) if cell is not None] or [0]
    is_last = any(header_unit(row[filled[-1]])[0] in headers for row in grid[:HEADER_WITHIN])
    return filled[-1] if is_last else filled[0]


def is_hole(cell: Cell) -> bool:
    if isinstance(cell, str):
        return cell.lower() in _HOLES
    return cell is None or (isinstance(cell, CellError) and cell.code == "#N/A")


def read_list(grid: Grid, reader: Callable[[Cell], Value]) -> list[Value]:
    """The cells of one row or one column. A blank among them is an error, as it would move the rest."""
    require(len(grid) == 1 or len(grid[0]) == 1, "need one row or one column")
    cells = [(row, column, cell) for row, line in enumerate(grid) for column, cell in enumerate(line)]
    while cells and cells[-1][2] is None:
        cells.pop()
    values = []
    for row, column, cell in cells:
        with located(place(grid, row, column)):
            values.append(reader(cell))
    return values


def split_list(grid: Grid) -> Grid:
    """Text such as "oas, bpv" as a row of cells; any other range as it is.

    Semicolons or ", " separate numbers if there are any, so that decimal commas survive.
    """
    only = grid[0][0]
    if len(grid) > 1 or len(grid[0]) > 1 or not isinstance(only, str):
        return grid
    require(
        not re.fullmatch(r"-?[0-9]+,[0-9]+", only),
        f"{only} could be one number or two; use a decimal point, or a space after the comma",
    )
    separator = ";" if ";" in only else ", " if re.search(r"[0-9], ", only) else ","
    return [[to_cell(part) for part in only.split(separator) if part.strip()] or [None]]


def read_named(
    grid: Grid, read_name: Callable[[Cell], str], reader: Callable[[Cell], Value]
) -> dict[str, Value]:
    """Names beside or above their numbers, with or without a header; or text such as "a=1; b=2"."""
    if is_single(grid):
        parts = filter(str.strip, str(grid[0][0]).split(";"))
        grid = [[to_cell(side) for side in part.partition("=")[::2]] for part in parts]
    elif len(grid) == 2 and (len(grid[0]) > 2 or is_number(grid[1][0])):
        grid = transposed(grid)
    require(len(grid[0]) > 1, "need names beside their numbers")
    found: dict[str, Value] = {}
    for number, (name, value, *_) in enumerate(grid, 1):
        is_header = number == 1 and len(grid) > 1 and key(str(name)) in ("name", "variable", "parameter")
        if not is_header and (name is not None or value is not None):
            with located(f"row {number}"):
                require(read_name(name) not in found, f"{name} is given twice")
                found[read_name(name)] = reader(value)
    return found
