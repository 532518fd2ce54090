"""Swaps and swaptions among bonds: by a name such as "payer swap 10Y 2.65%", or by the columns of their row."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from xlmbs.cells.bonds.floaters import floating_rate, floating_rates
from xlmbs.cells.market.fixing_tables import index_months, index_of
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
    "as_of": ("as_of", dates.day),
}
HEDGE_COLUMNS = tuple(column for column in _COLUMNS if column not in ("maturity", "coupon", "as_of"))

_KIND = r"(?P<side>payer|receiver|pay|receive)(?:[ _](?P<kind>swaption|swap|ois|irs))?"
_NAME = re.compile(
    rf"{_KIND} (?:(?P<first>\S+?)(?: to | ?x ?))?(?P<maturity>\S+) "
    r"(?:at |@ ?)?(?P<rate>\S+(?: ?%)?)(?: (?:vs\.?|against) (?P<index>\S+))?"
    r"(?: fixing (?P<fixing>.+?)(?: as[ _]of (?P<as_of>\S+))?)?"
)


def _text(cell: Cell) -> str:
    return " ".join(cell[:200].lower().split()) if isinstance(cell, str) else ""


def names_a_hedge(cell: Cell) -> bool:
    match = isinstance(cell, str) and re.match(rf"{_KIND}\b", _text(cell))
    return bool(match and match["kind"])


def has_a_side(row: Row) -> bool:
    return row.has("bond_type") and bool(re.match(rf"{_KIND}\b", _text(row.cells["bond_type"])))


def read_swap_index(cell: Cell) -> str:
    if not (months := index_months(cell)):
        raise unexpected(cell, "a floating rate such as 3M or CIBOR3M")
    return index_of(cell) or f"{months}M"


def _index_beside(row: Row, overnight: bool) -> str:
    """Returns the rate that the column index names. That column may also just number the rows."""
    cell = row.cells.get("index")
    name = index_of(cell) or (read_swap_index(cell) if index_months(cell) else "")
    return "" if overnight and "IBOR" not in name else name


def hedge_from_name(name: Cell) -> Hedge:
    parts = _text(name).split()
    currency = next((part for part in parts if part.upper() in words.CURRENCIES), "")
    match = _NAME.fullmatch(" ".join(part for part in parts if part != currency))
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
        as_of=dates.day(match["as_of"]) if match["as_of"] else None,
        index=read_swap_index(match["index"]) if match["index"] else "",
        currency=currency.upper(),
    )


def hedge_of_row(row: Row, named: Hedge | None = None) -> Hedge:
    """Its column bond_type says payer or receiver, and an expiry makes it a swaption.

    Beside a hedge that is `named` by its terms or handle, the columns must agree with it, and may add its fixing
    and its index. A fixing keeps the date that was given with it.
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
    index = _index_beside(row, terms.get("overnight", bool(named and named.overnight)))
    currencies = {row.read("currency", words.currency), named.currency if named else ""}
    currencies |= set() if named else set(re.findall(r"\w+", label.upper())) & set(words.CURRENCIES)
    with located(f"row {row.number}"):
        require(len(currencies - {""}) < 2, f"it is said to be in {' and '.join(sorted(currencies - {''}))}")
        if named:
            require(
                not (index and named.index) or index_months(index) == named.index_months,
                f"{named} disagrees with the index beside it",
            )
            for term in sorted(terms.keys() - {"fixings", "as_of"}):
                given, own = terms[term], getattr(named, term)
                is_near = isinstance(given, float) and isinstance(own, float) and abs(given - own) < 1e-9
                require(is_near or given == own, f"{named} disagrees with the {term} beside it")
            as_of = terms.get("as_of") if "fixings" in terms else named.as_of or terms.get("as_of")
            fixings, index = terms.get("fixings", named.fixings), max(named.index, index, key=len)
            return replace(named, fixings=fixings, as_of=as_of, index=index, currency=max(currencies))
        if not kind:
            raise InvalidInput("its type must be payer or receiver, and may add swap, ois or swaption")
        require(
            {"maturity", "rate"} <= terms.keys(), "a swap or swaption needs the columns maturity and rate"
        )
        require(
            kind["kind"] is None or (kind["kind"] == "swaption") == ("expiry" in terms),
            "a swaption, and nothing else, has an expiry",
        )
        return Hedge(**terms, name=label, index=index, currency=max(currencies))
