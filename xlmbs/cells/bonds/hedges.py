"""Swaps and swaptions among bonds: by a name such as "payer swap 10Y 2.65%", or by the columns of their row."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from xlmbs.cells.bonds.floaters import floating_rate, floating_rates
from xlmbs.cells.market.vols import read_strike
from xlmbs.cells.scalars import dates, words
from xlmbs.cells.tables import Row
from xlmbs.cells.values import Cell, unexpected
from xlmbs.core.errors import InvalidInput, located, require
from xlmbs.products.hedge import Hedge

_COLUMNS: dict[str, tuple[str, Callable[[Cell], object]]] = {  # each with its field of `Hedge`
    "maturity": ("maturity", dates.date_or_tenor),
    "coupon": ("rate", floating_rate),
    "fixed_rate": ("rate", read_strike),
    "start": ("start", dates.date_or_tenor),
    "option_expiry": ("expiry", dates.date_or_tenor),
    "fixing": ("fixings", lambda cell: floating_rates([[cell]])),
}
HEDGE_COLUMNS = tuple(column for column in _COLUMNS if column not in ("maturity", "coupon"))

_KIND = r"(?P<side>payer|receiver|pay|receive)(?:[ _](?P<kind>swaption|swap|ois|irs))?"
_NAME = re.compile(
    rf"{_KIND} (?:(?P<first>\S+?)(?: to | ?x ?))?(?P<maturity>\S+) "
    r"(?:at |@ ?)?(?P<rate>\S+(?: ?%)?)(?: fixing (?P<fixing>.+))?"
)


def _text(cell: Cell) -> str:
    return " ".join(cell[:200].lower().split()) if isinstance(cell, str) else ""


def names_a_hedge(cell: Cell) -> bool:
    match = re.match(rf"{_KIND}\b", _text(cell))
    return bool(match and match["kind"])


def has_a_side(row: Row) -> bool:
    return bool(re.match(rf"{_KIND}\b", _text(row.cells.get("bond_type"))))


def hedge_from_name(name: Cell) -> Hedge:
    match = _NAME.fullmatch(_text(name))
    if not (match and match["kind"]) or (match["kind"] == "swaption" and not match["first"]):
        raise unexpected(
            name,
            "a name such as payer swap 10Y 2.65%, receiver ois 2025-04-09 to 2030-04-09 2.1% fixing 2.2%, "
            "or payer swaption 5Y x 10Y ATM",
        )
    first = dates.date_or_tenor(match["first"]) if match["first"] else None
    return Hedge(
        match["side"].startswith("pay"),
        dates.date_or_tenor(match["maturity"]),
        read_strike(match["rate"]),
        start=None if match["kind"] == "swaption" else first,
        expiry=first if match["kind"] == "swaption" else None,
        overnight=match["kind"] == "ois",
        fixings=floating_rates([[match["fixing"]]]) if match["fixing"] else (),
    )


def hedge_of_row(row: Row, named: Hedge | None = None) -> Hedge:
    """Its column bond_type says payer or receiver, and an expiry makes it a swaption.

    Beside a hedge that is `named` by its terms or handle, the columns must agree with it, and may add its fixing.
    """
    terms: dict[str, Any] = {
        term: row.read(column, read) for column, (term, read) in _COLUMNS.items() if row.has(column)
    }
    label = row.read("name", words.text) if row.has("name") else ""
    kind = re.fullmatch(_KIND, _text(row.cells.get("bond_type")))
    if kind:
        terms |= {"payer": kind["side"].startswith("pay")} | (
            {"overnight": True} if kind["kind"] == "ois" else {}
        )
    with located(f"row {row.number}"):
        if named:
            for term in sorted(terms.keys() - {"fixings"}):
                given, own = terms[term], getattr(named, term)
                is_near = isinstance(given, float) and isinstance(own, float) and abs(given - own) < 1e-9
                require(is_near or given == own, f"{named} disagrees with the {term} beside it")
            return replace(named, fixings=terms.get("fixings", named.fixings))
        if not kind:
            raise InvalidInput("its type must be payer or receiver, and may add swap, ois or swaption")
        require(
            {"maturity", "rate"} <= terms.keys(), "a swap or swaption needs the columns maturity and rate"
        )
        require(
            kind["kind"] is None or (kind["kind"] == "swaption") == ("expiry" in terms),
            "a swaption, and nothing else, has an expiry",
        )
        return Hedge(**terms, name=label)
