"""From a list of bonds as a trader types it to a table that every function takes."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from xlmbs.analytics.bonds.valuation import schedule_on
from xlmbs.cells.bonds.bond_list import BondOptions, attempt, bond_table, read_bonds
from xlmbs.cells.days.closes import PRICES
from xlmbs.cells.handles import is_handle, label_of
from xlmbs.cells.registry import worksheet
from xlmbs.cells.results import Labelled
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, is_hole, missing_headers, read_table
from xlmbs.cells.values import Cell
from xlmbs.core.errors import InvalidInput, Refusal, located, require
from xlmbs.functions.arguments import Cells, OneCurve
from xlmbs.functions.desk.checks import own_words
from xlmbs.functions.samples import BOND, CURVE
from xlmbs.market.calendars import SPOT_LAG
from xlmbs.market.curve import Curve
from xlmbs.products.bond import Bond
from xlmbs.products.hedge import Product
from xlmbs.products.known_on import settlement_date, share_left

HEADER = ("label", "problem", "benchmark", "date", "price", "nominal", "nominal_date")
_AMOUNTS = (*PRICES, "nominal", "benchmark")
_LIST = [
    ["name", "portfolio", "nominal", "dirty_price"],
    [BOND, "Own", 50e6, 99.6],
    [BOND, "Fund", 2e6, None],
]


@worksheet("Days", example=[_LIST, CURVE])
def mbs_holdings(bonds: Cells, curve: OneCurve, found: Cells | None = None) -> Labelled:
    """A typed list of bonds as holdings and closes: row for row, with the date, one clean price, and any problem.

    A row with no price takes the price and the pool of another row of its bond. A blank nominal is 0. A nominal with
    no date is what stands in the account, so a known drawing lowers it once a trade would settle on the term.

    Args:
        bonds: A table of bonds with any of price, dirty_price, nominal and benchmark. Other columns are kept.
        found: What MBS_LOOKUP gives for the list's ISINs and names. Those two columns are then left out, as Excel
            takes no handles among numbers; put the two results side by side.
    """
    with located("bonds"):
        table = bond_table(bonds, _AMOUNTS)
        if table is None or not table.rows or "name" not in table.columns:
            raise missing_headers(bonds, "name, and price or dirty_price, and rows below them")
    grid, at, top = [list(line) for line in bonds], table.positions, table.header_row
    labels = [_label(row, top) for row in table.rows]
    bonds_of = identities(
        [(row.cells.get("isin"), label) for row, label in zip(table.rows, labels, strict=True)]
    )
    pairs = list(zip(bonds_of, table.rows, strict=True))
    priced = {bond: row for bond, row in reversed(pairs) if any(map(row.has, PRICES))}
    shared = [name for name in (*PRICES, *BondOptions.described()) if name in at]
    for bond, row in pairs:
        for name in shared if bond in priced and not any(map(row.has, PRICES)) else ():
            if not row.has(name):
                grid[row.number - 1][at[name]] = bonds[priced[bond].number - 1][at[name]]
    with located("found"):
        looked_up = (
            {row.number: row.cells for row in read_table(found, ["name"], ["problem"]).rows} if found else {}
        )
    for number in looked_up.keys() & range(len(grid) + 1):
        grid[number - 1][at["name"]] = looked_up[number]["name"]
    entries, filled = read_bonds(grid, _AMOUNTS).entries, bond_table(grid, _AMOUNTS) or table
    taken = [*_AMOUNTS, "nominal_date", *["name", "isin"] * bool(found)]
    kept = [column for column in range(len(grid[0])) if column not in map(at.get, taken)]
    rows: list[list[object]] = [[] for _ in grid[top:]]
    for row, label in zip(filled.rows, labels, strict=True):
        held, problem = entries[row.number - top - 1], looked_up.get(row.number, {}).get("problem")
        cells = InvalidInput(str(problem)) if problem else attempt(_amounts, held, row, curve)
        if isinstance(cells, Refusal):
            # A holding's price is an error, so that no total and no close is made without it.
            nominal, problem = row.cells.get("nominal") or 0.0, own_words(cells)
            cells = [InvalidInput(f"{label}: {problem}") if nominal else None, nominal, None]
        others = (grid[row.number - 1][column] for column in kept)
        rows[row.number - top - 1] = [label, problem, row.cells.get("benchmark"), curve.date, *cells, *others]
    header: list[object] = [*HEADER, *(grid[top - 1][column] for column in kept)]
    return Labelled([header, *rows], range(len(rows)), rows_above=top)


def identities(bonds: Sequence[tuple[Cell, str]]) -> list[str]:
    """Returns the same text for each pair of ISIN and name that is one bond. A name alone joins an ISIN that has it."""
    keys = [(str(isin or "").upper(), " ".join(name.upper().split())) for isin, name in bonds]
    isins = {name: isin for isin, name in reversed(keys) if isin}
    return [isin or isins.get(name, name) for isin, name in keys]


def _label(row: Row, top: int) -> str:
    written = row.cells.get("name") or row.cells.get("isin")
    if not isinstance(written, str | float):
        return f"(line {row.number - top} of the list)"
    return label_of(str(written)) if is_handle(written) else words.text(written)[:100]


def _amounts(held: Product | Refusal | None, row: Row, curve: Curve) -> list[object]:
    """Returns a row's clean price, its nominal and the nominal's date."""
    require(row.has("name") or row.has("isin") or row.has("maturity"), "it has no name and no ISIN")
    if not isinstance(held, Product):
        raise InvalidInput(str(held))
    curve.require_currency(held.currency)
    require(
        row.has("prepayment_term") or "prepayment_term" not in row.cells or not row.has("next_prepayment"),
        "give the term of its next prepayment, so that it is not taken for a later term's",
    )
    read = numbers.price if isinstance(held, Bond) else numbers.number
    clean, dirty = (None if is_hole(row.cells.get(name)) else row.read(name, read) for name in PRICES)
    nominal, _ = (row.read(name, numbers.amount) if row.has(name) else 0.0 for name in _AMOUNTS[2:])
    held_on: date | None = row.read("nominal_date", dates.day) if row.has("nominal_date") else None
    settlement = settlement_date(curve.date, SPOT_LAG)
    if isinstance(held, Bond) and held.terms.maturity <= settlement:
        return [clean or dirty, nominal, held_on]
    require(clean or dirty or not isinstance(held, Bond), "it has no price")
    if dirty is not None:
        less_accrued = dirty - 100 * schedule_on(held, curve, SPOT_LAG).accrued
        require(
            clean is None or abs(clean - less_accrued) < 0.01,
            f"its dirty price is a clean {less_accrued:.3f}, not {clean}; give one of the two",
        )
        clean = less_accrued if clean is None else clean
    if isinstance(held, Bond) and nominal and held_on is None:
        with suppress(Refusal):  # The drawing is not known, which the checks then say.
            held_on = curve.date if share_left(held, curve.date, settlement, curve.date) < 1 else None
    return [clean, nominal, held_on]
