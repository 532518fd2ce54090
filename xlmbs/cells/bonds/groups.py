"""The group that each row of a table of holdings belongs to: by one of its columns, or by a term of its bond."""

from collections.abc import Callable, Sequence

from xlmbs.analytics.figures import kind_of
from xlmbs.cells.bonds.bond_list import BondList
from xlmbs.cells.scalars import words
from xlmbs.cells.tables import SYNONYMS, header_unit
from xlmbs.cells.values import Cell, CellError, ErrorInInput, Grid
from xlmbs.core.errors import Refusal, located, require, unknown
from xlmbs.products.bond import Bond
from xlmbs.products.hedge import Product

BLANK = "(blank)"

# A swap or swaption has none of these terms, and a floater no coupon. Their group is their kind.
_TERMS: dict[str, Callable[[Bond], Cell]] = {
    "name": str,
    "isin": lambda bond: bond.isin or BLANK,
    "issuer": lambda bond: bond.issuer or BLANK,
    "kind": kind_of,
    "coupon": lambda bond: kind_of(bond) if bond.terms.floating else round(bond.terms.coupon, 10),
    "maturity": lambda bond: bond.terms.maturity,
    "maturity_year": lambda bond: float(bond.terms.maturity.year),
    "interest_only": lambda bond: "interest-only" if bond.terms.io_until else "repaying",
}
_OTHER_NAMES = {other: name for name in ("issuer", "coupon", "maturity") for other in SYNONYMS[name]} | {
    "io": "interest_only",
    "afdragsfri": "interest_only",
}
# The bond has read these columns, in whatever way they were written, so its terms speak for them.
_READ_BY_THE_BOND = ("name", "coupon", "maturity", "interest_only")


def read_groups(grid: Grid, bonds: BondList, by: Sequence[str]) -> list[Cell]:
    """Returns the group of each entry of `bonds`, which was read from `grid`. A blank row has None.

    Each of `by` is a header or a term; several give labels such as "Trading / NYK". Texts that differ only in letter
    case are one group. A row whose bond could not be read keeps its column's group, but has None for a term.
    """
    with located("group"):
        parts = [_in_one_spelling(_labels(grid, bonds, name)) for name in by]
    return parts[0] if len(parts) == 1 else list(map(_joined, *parts))


def _in_one_spelling(labels: list[Cell]) -> list[Cell]:
    spellings: dict[str, str] = {}
    return [spellings.setdefault(each.lower(), each) if isinstance(each, str) else each for each in labels]


def _joined(*labels: Cell) -> Cell:
    return None if None in labels else " / ".join(map(words.text, labels))


def _labels(grid: Grid, bonds: BondList, written: str) -> list[Cell]:
    header = header_unit(written)[0]
    term = _OTHER_NAMES.get(header, header)
    headers = [header_unit(cell)[0] for cell in grid[bonds.rows_above - 1]] if bonds.rows_above else []
    if term not in _TERMS and (not header or header not in headers):
        raise unknown("column or term", written, [*filter(None, headers), *_TERMS])
    cells: list[Cell] = [None] * len(bonds.entries)
    if header in headers and term not in _READ_BY_THE_BOND:
        require(headers.count(header) == 1, f"two columns are headed {written}; remove or rename one")
        cells = _own_column(grid, bonds, headers.index(header))

    def label(held: Product | Refusal | None, cell: Cell, place: str) -> Cell:
        if held is not None and isinstance(cell, CellError):
            with located(f"{place}, column {written}"):
                raise ErrorInInput(cell)
        if held is None or cell is not None:
            return None if held is None else cell
        if term not in _TERMS:
            return BLANK
        if isinstance(held, Bond):
            return _TERMS[term](held)
        return None if isinstance(held, Refusal) else str(held) if term == "name" else kind_of(held)

    return list(map(label, bonds.entries, cells, bonds.places))


def read_columns(
    grid: Grid, bonds: BondList, names: Sequence[str], shown: Sequence[object]
) -> list[list[Cell]]:
    """Returns columns of the table as they were written, each under its header, or else terms as for groups.

    The name all stands for every column whose header is not `shown` already.
    """
    written = grid[bonds.rows_above - 1]
    headers = [header_unit(cell)[0] for cell in written]
    if [name.lower() for name in names] == ["all"]:
        kept = [at for at, header in enumerate(headers) if header and written[at] not in shown]
        return [[written[at], *_own_column(grid, bonds, at)] for at in kept]
    with located("columns"):
        require(
            not set(names) & set(shown), f"the result already has the columns {', '.join(map(str, shown))}"
        )
        found = (header_unit(name)[0] for name in names)
        return [
            [
                name,
                *(
                    _own_column(grid, bonds, headers.index(own))
                    if own in headers
                    else _labels(grid, bonds, name)
                ),
            ]
            for name, own in zip(names, found, strict=True)
        ]


def _own_column(grid: Grid, bonds: BondList, position: int) -> list[Cell]:
    """Returns the cell that each entry of `bonds` has in one column of its table."""
    return [row[position] for row in grid[bonds.rows_above : bonds.rows_above + len(bonds.entries)]]
