"""Swaps and swaptions among bonds: by a name such as "payer swap 10Y 2.65%", or by the columns of their row."""

import re

from xlmbs.cells.bonds.floaters import floating_rates
from xlmbs.cells.market.vols import read_strike
from xlmbs.cells.scalars import dates, words
from xlmbs.cells.tables import Row
from xlmbs.cells.values import Cell, unexpected
from xlmbs.core.errors import InvalidInput, located, require
from xlmbs.products.hedge import Hedge

HEDGE_COLUMNS = ("fixed_rate", "start", "option_expiry", "fixing")

_KIND = r"(?P<side>payer|receiver|pay|receive)(?:[ _](?P<kind>swaption|swap|ois|irs))?"
_NAME = re.compile(
    rf"{_KIND} (?:(?P<first>\S+?)(?: to | ?x ?))?(?P<maturity>\S+) "
    r"(?:at |@ ?)?(?P<rate>\S+(?: ?%)?)(?: fixing (?P<fixing>.+))?"
)


def _text(cell: Cell) -> str:
    return " ".join(cell[:200].lower().split()) if isinstance(cell, str) else ""


def names_a_hedge(cell: Cell) -> bool:
    return bool(re.match(rf"{_KIND}\b", _text(cell)))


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


def hedge_of_row(row: Row) -> Hedge:
    """Its column bond_type says payer or receiver, and an expiry makes it a swaption."""
    kind = re.fullmatch(_KIND, _text(row.cells["bond_type"]))
    start, expiry = (
        row.read(name, dates.date_or_tenor) if row.has(name) else None for name in ("start", "option_expiry")
    )
    maturity = row.read("maturity", dates.date_or_tenor)
    rate = row.read(
        "coupon" if row.has("coupon") and not row.has("fixed_rate") else "fixed_rate", read_strike
    )
    fixings = row.read("fixing", lambda cell: floating_rates([[cell]])) if row.has("fixing") else ()
    name = row.read("name", words.text) if row.has("name") else ""
    with located(f"row {row.number}"):
        if not kind:
            raise InvalidInput("its type must be payer or receiver, and may add swap, ois or swaption")
        require(
            kind["kind"] is None or (kind["kind"] == "swaption") == bool(expiry),
            "a swaption, and nothing else, has an expiry",
        )
        return Hedge(
            kind["side"].startswith("pay"),
            maturity,
            rate,
            start,
            expiry,
            kind["kind"] == "ois",
            fixings,
            name,
        )
