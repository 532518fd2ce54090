"""Tables of swaption and cap volatilities."""

import re
from collections.abc import Callable
from dataclasses import replace

from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.scalars.words import key
from xlmbs.cells.tables import Row, Table, find_table, is_hole, read_matrix
from xlmbs.cells.values import Cell, Grid
from xlmbs.core.errors import Refusal, located, require
from xlmbs.fitting.rates.vol_quotes import VolQuote

VolReader = Callable[[Cell], float]


def read_strike(cell: Cell) -> float | None:
    """A rate, or None for ATM."""
    return None if isinstance(cell, str) and cell.upper() == "ATM" else numbers.rate(cell)


def read_vol_quotes(grid: Grid, vol_type: str | None) -> list[VolQuote]:
    """A list, or a matrix of expiry by tenor (swaptions) or of maturity by strike (caps)."""
    extra = ["strike", "strike_offset", "weight"]
    table = find_table(grid, ["expiry", "tenor", "vol"], extra) or find_table(
        grid, ["maturity", "vol"], extra
    )
    quotes = _from_list(table, vol_type) if table else _from_matrix(grid, vol_type)
    require(quotes, "the table holds no volatilities")
    return quotes


def _vol_reader(cells: list[Cell], vol_type: str | None) -> VolReader:
    """Numbers such as 75 are basis points or percent, which only a stated vol_type can settle."""
    lognormal = vol_type in ("lognormal", "shifted")
    sizes = numbers.bare_numbers(cells)
    large = bool(sizes) and min(sizes) > numbers.MAX_LOGNORMAL_VOL
    require(
        vol_type or not large,
        "the volatilities could be normal in basis points or lognormal in percent; give the option vol_type",
    )
    unit = ("%" if lognormal else "bp") if large else ""
    read = numbers.lognormal_vol if lognormal else numbers.normal_vol
    return lambda cell: read(numbers.with_unit(cell, unit))


def _from_list(table: Table, vol_type: str | None) -> list[VolQuote]:
    read_vol = _vol_reader(table.column("vol"), vol_type)
    table = table.in_one_unit("strike", numbers.unit_of_rates)
    offset_unit = "bp" if max(numbers.bare_numbers(table.column("strike_offset")), default=0) >= 10 else ""

    def quote(row: Row) -> VolQuote:
        is_swaption = "tenor" in table.columns
        expiry = row.read("expiry" if is_swaption else "maturity", dates.date_or_tenor)
        found = VolQuote(
            expiry, row.read("tenor", dates.date_or_tenor) if is_swaption else None, row.read("vol", read_vol)
        )
        if row.has("strike"):
            found = replace(found, strike=row.read("strike", read_strike))
        if row.has("strike_offset"):
            offset = row.read("strike_offset", lambda c: numbers.rate(numbers.with_unit(c, offset_unit)))
            found = replace(found, offset=offset)
        return replace(found, weight=row.read("weight", numbers.number)) if row.has("weight") else found

    return [quote(row) for row in table.rows if not is_hole(row.cells["vol"])]


def _reads(reader: Callable[[Cell], object], cell: Cell) -> bool:
    try:
        reader(cell)
    except Refusal:
        return False
    return True


def _from_matrix(grid: Grid, vol_type: str | None) -> list[VolQuote]:
    entries = read_matrix(grid, lambda cell: _reads(dates.when, cell) or _reads(read_strike, cell))
    read_vol = _vol_reader([entry.value for entry in entries], vol_type)
    labels = list(dict.fromkeys(entry.column_label for entry in entries))
    corner = key(str(entries[0].corner)) if entries else ""
    require(
        not re.search(r"tenor.*expir|strike.*matur", corner),
        "the corner names the rows last; put expiries or maturities down the left, and write expiry/tenor",
    )
    # A bare 1, 2, 5 along the top is years, unless the corner or a neighbour says that it is a strike.
    says_caps = re.search(r"strike|^caps?\b|^maturity(?!.*(?:tenor|swap))", corner)
    are_caps = any(_reads(read_strike, label) for label in labels) or bool(
        says_caps and all(map(numbers.is_number, labels))
    )
    with located("the strikes along the top"):
        unit = numbers.unit_of_rates(labels) if are_caps else ""
    quotes = []
    for entry in entries:
        with located(entry.place):
            vol = read_vol(entry.value)
            with located("its labels"):
                expiry = dates.date_or_tenor(entry.row_label)
                if are_caps:
                    quotes.append(
                        VolQuote(expiry, None, vol, read_strike(numbers.with_unit(entry.column_label, unit)))
                    )
                else:
                    quotes.append(VolQuote(expiry, dates.tenor(entry.column_label), vol))
    return quotes
