"""Fixings, which floaters and swaps find on their curve."""

from datetime import date

from xlmbs.cells.codec import storable
from xlmbs.cells.handles import Rows, handle_kind
from xlmbs.cells.registry import worksheet
from xlmbs.functions.arguments import CurveHandle, FixingsTable
from xlmbs.functions.samples import CURVE
from xlmbs.market.curve import Curve
from xlmbs.market.fixings import Fixings, IndexFixings


def fixings_parts(table: Fixings) -> dict[str, Rows]:
    parts: dict[str, Rows] = {"fixings": [("date", "index", "rate"), *table.rows()]} if table.indices else {}
    if table.unread:
        parts["unused_fixings"] = [("name", "reason"), *table.unused]
    return parts


def _label(table: Fixings) -> str:
    last = max((day for each in table.indices for day in each.by_day), default=1)
    return f"Fixings to {date.fromordinal(last)} of {' '.join(each.index for each in table.indices)}"


storable(fixings=Fixings, index_fixings=IndexFixings)
handle_kind(Fixings, "fixings", _label, fixings_parts)

_TABLE = [["date", "index", "rate"], ["2025-03-28", "CIBOR3M", 0.0231], ["2025-04-07", "CIBOR6M", 0.0228]]


@worksheet("Market", example=[_TABLE])
def fixings(table: FixingsTable) -> Fixings:
    """A table of fixings as one cell, for the option fixings of functions that have curves by date.

    Args:
        table: As for CURVE_FIXINGS.
    """
    return table


@worksheet("Market", example=[CURVE, _TABLE])
def curve_fixings(curve: CurveHandle, fixings: FixingsTable) -> Curve:
    """The curve with the fixings that were known on its date. Floaters and swaps then need no typed rate.

    Args:
        fixings: A table of date, index and rate; or of date and a column for each index; or a handle from FIXINGS.
            An index is CIBOR, CITA or EURIBOR with its months, such as CIBOR3M, or DESTR or ESTR.
    """
    return curve.with_fixings(fixings)
