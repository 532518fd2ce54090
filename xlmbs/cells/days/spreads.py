"""The spreads in a table of figures by date, such as MBS_HISTORY gives."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmbs.analytics.bonds.market_moves import Series, Spreads
from xlmbs.cells.bonds.bond_list import attempt, read_holding
from xlmbs.cells.scalars import dates, numbers, words
from xlmbs.cells.tables import Row, is_hole, read_table
from xlmbs.cells.values import CellError, Grid
from xlmbs.core.errors import located
from xlmbs.core.memory import remembered
from xlmbs.products.bond import Bond


@dataclass(frozen=True, eq=False)
class SpreadRows:
    """The rows that have an OAS, by date. They are read only when their date is needed."""

    by_date: dict[date, list[Row]]


NO_HISTORY = SpreadRows({})


@remembered(2)
def read_spread_rows(grid: Grid) -> SpreadRows:
    """Returns the rows of a table of date, name, oas and perhaps isin, without those that failed or have no OAS."""
    found = defaultdict(list)
    for row in read_table(grid, ["date", "name", "oas"], ["isin"]).rows:
        if not (is_hole(row.cells["oas"]) or isinstance(row.cells["oas"], CellError)):
            found[row.read("date", dates.day)].append(row)
    return SpreadRows(dict(found))


@remembered(4)
def spreads_on(history: SpreadRows, days: Sequence[date], step: int, held: Sequence[Bond]) -> Spreads:
    """Returns the spreads of these days. A name that is only a label gets its terms from the bonds that are `held`.

    A bond with several rows on one day has their mean.
    """
    rows = [(at, row) for at, day in enumerate(days) for row in history.by_date.get(day, ())]
    unit = numbers.unit_of_spreads([row.cells["oas"] for _, row in rows])
    sums: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros((2, len(days))))
    with located("history"):
        for at, row in rows:
            isin = row.cells.get("isin")
            own = sums[row.read("name", words.text), isin if isinstance(isin, str) else ""]
            own[0, at] += row.read("oas", lambda cell: numbers.spread(numbers.with_unit(cell, unit)))
            own[1, at] += 1
    known = {str(bond): bond for bond in held}
    series, levels = [], np.full((len(sums), len(days)), np.nan)
    for (name, isin), level in zip(sorted(sums), levels, strict=True):
        bond: object = known[name] if name in known else attempt(read_holding, name)
        series.append(Series(name, isin, bond if isinstance(bond, Bond) else None))
        total, count = sums[name, isin]
        np.divide(total, count, out=level, where=count > 0)
    return Spreads(tuple(series), levels, step)
