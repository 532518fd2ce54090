"""Curve instruments as terminals name them: "DKK DEPO 3M", "DKK FRA 3M Sep21", "EUR SWAP 10Y", "DKSW10 Curncy"."""

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal, cast, get_args

from xlmbs.cells.scalars import dates, words
from xlmbs.cells.values import Cell
from xlmbs.core.errors import require
from xlmbs.market.calendars import Currency
from xlmbs.market.quotes import FLOATING_MONTHS, NEXT_DAY, SHORT_MONTHS, QuoteType
from xlmbs.market.tenor import Tenor, add_months

TYPE_SYNONYMS = {
    "depo": "deposit", "dep": "deposit", "indskud": "deposit", "irs": "swap", "renteswap": "swap", "df": "discount",
    "nulkupon": "zero", "fut": "future", "futures": "future", "basis_swap": "basis", "3s6s": "basis",
}  # fmt: skip

InstrumentType = QuoteType | Literal["future"]  # a future becomes a FRA

TYPES = (*get_args(QuoteType), "future")
_TYPES = {name: name for name in TYPES} | TYPE_SYNONYMS
_INDICES = {"cibor": "deposit", "euribor": "deposit"} | dict.fromkeys(
    ["cita", "destr", "estr", "eonia"], "ois"
)
_IMM = re.compile(r"(mar|jun|sep|dec)-?((?:20)?[0-9]{2})")
_FRA = re.compile(r"([0-9]{1,3})m? ?x ?([0-9]{1,3})m?")

_EXPORTED_SWAP = re.compile(r"(?P<swap>(?:\w+ )?swap \w+) ?(?P<remark>\([^()]*\))?(?P<family> inf)?")
_TERM_RATE = re.compile(r"(?:fix|ibor) ?([0-9]+[my])\b|\b([0-9]+m) (?:cibor|euribor)")
_OVERNIGHT = re.compile(r"\b(?:ois|tns|cita|destr|estr|eonia)\b")

_TICKERS = {
    "DKSW": "DKK SWAP", "EUSA": "EUR SWAP", "EESWE": "EUR OIS", "EUSWE": "EUR OIS",
    "CIBO": "DKK DEPO", "EUR": "EUR DEPO",
}  # fmt: skip
_TICKER = re.compile(
    rf"({'|'.join(_TICKERS)})([0-9]{{0,3}})([A-KMWZ]?)(?: [A-Z]{{3,4}})??(?: CURNCY| INDEX)?"
)


def from_ticker(cell: Cell) -> str | None:
    """A terminal's ticker in words. After a swap's years, A to K count months; Z counts weeks."""
    match = _TICKER.fullmatch(" ".join(cell[:60].upper().split())) if isinstance(cell, str) else None
    if not match or not (match[2] or match[3]):
        return None
    kind, count, letter = _TICKERS[match[1]], int(match[2] or 0), match[3]
    if kind.endswith("DEPO"):
        return f"{kind} {count}{letter}" if letter in ("M", "W") else None
    if letter in ("M", "W", "Z"):
        return f"{kind} {count}W" if letter == "Z" else None
    return f"{kind} {12 * count + (ord(letter) - ord('A') + 1 if letter else 0)}M"


@dataclass(frozen=True)
class Instrument:
    type: InstrumentType
    start: date | Tenor | None
    end: date | Tenor
    index_months: int = FLOATING_MONTHS  # of the rate that a FRA or swap is on
    currency: Currency | None = None


def period(cell: Cell) -> tuple[date | Tenor | None, date | Tenor]:
    """A start and an end, from a tenor or from a FRA's months, as in 6x12."""
    if isinstance(cell, str) and (fra := _FRA.fullmatch(cell.lower())):
        return Tenor(int(fra[1])), Tenor(int(fra[2]))
    if isinstance(cell, str) and (days := NEXT_DAY.get(cell.lower().replace("/", ""))):
        return days
    return None, dates.date_or_tenor(cell)


def exported_names(names: list[str], curves: list[str]) -> list[str]:
    """Returns a bank's names of swaps with their index: "DKK SWAP 1W (1W TNS) INF" becomes "DKK SWAP 1W OIS".

    The index shows in a remark in brackets, in the label of the row's curve, or in the others that end in INF.
    """
    family = " ".join(name.partition("(")[2] for name in names if name.upper().split()[-1] == "INF").lower()

    def with_index(name: str, curve: str) -> str:
        if not (match := _EXPORTED_SWAP.fullmatch(" ".join(name[:100].lower().split()))):
            return name
        told = f"{match['remark'] or ''} {curve.lower()} {family if match['family'] else ''}"
        # In FIX 3M OIS, the OIS is only what the swaps are discounted on.
        if term := _TERM_RATE.search(told):
            months = next(filter(None, term.groups()))
            return match["swap"] + f" {months}" * (months != "6m")
        return f"{match['swap']} ois" if _OVERNIGHT.search(told) else name

    return list(map(with_index, names, curves))


def instrument(cell: Cell) -> Instrument:
    name = from_ticker(cell) or words.text(cell)
    problem = f"cannot read {name[:60]!r} as an instrument such as DKK SWAP 10Y or DKK FRA 6M Sep25"
    tokens = [token for token in re.split(r"[\s_]+", name[:100].lower()) if token not in ("vs", "vs.", "imm")]
    currencies = [token.upper() for token in tokens if token.upper() in get_args(Currency)]
    indices = {_INDICES[token] for token in tokens if token in _INDICES}
    types = {_TYPES[token] for token in tokens if token in _TYPES} or indices
    types = (
        {"ois"} if types == {"swap"} and "ois" in indices else types - ({"swap"} if "ois" in types else set())
    )
    types -= {"swap"} if "basis" in types else set()
    months = [match for token in tokens if (match := _IMM.fullmatch(token))]
    rest = [
        t
        for t in tokens
        if t not in _TYPES and t not in _INDICES and t.upper() not in currencies and not _IMM.fullmatch(t)
    ]
    if types == {"future"} and len(months) == 1 and rest in ([], ["3m"]) and len(currencies) <= 1:
        return replace(future(months[0][0]), currency=cast(Currency | None, next(iter(currencies), None)))
    if types == {"basis"}:
        require("ois" not in indices, problem)
        rest = [token for token in rest if token not in ("3m/6m", "6m/3m", "3m6m")]
    require(types != {"future"}, problem)
    require(len(types) == 1 and len(currencies) <= 1 and 1 <= len(rest) <= 2 and len(months) <= 1, problem)
    require(all(_FRA.fullmatch(token) or dates.tenor_from_text(token) for token in rest), problem)
    kind, currency = (
        cast(QuoteType, types.pop()),
        cast(Currency | None, currencies[0] if currencies else None),
    )
    if kind == "swap" and len(rest) == 2 and not months:
        index, length = sorted(map(dates.tenor, rest), key=lambda tenor: tenor.years)
        require(index.months in (1, 3, 6), problem)
        return Instrument(kind, None, length, index.months, currency)
    start, end = period(rest[0])
    require(len(rest) == 1 and (not months or (kind == "fra" and start is None)), problem)
    assert isinstance(end, Tenor)
    if months:
        first = date(dates.full_year(months[0][2]), dates.month_number(months[0][1]) or 0, 1)
        return Instrument(
            kind,
            _third_wednesday(first),
            _third_wednesday(add_months(first, end.months)),
            end.months,
            currency,
        )
    return Instrument(
        kind,
        start,
        end,
        (end.months - start.months if isinstance(start, Tenor) else 0) or FLOATING_MONTHS,
        currency,
    )


def future(cell: Cell) -> Instrument:
    """Returns the three-month future of a month such as Sep25, or of its IMM date.

    A spreadsheet turns the name of a month into its first day, so that day also stands for the month.
    """
    if isinstance(cell, str) and (month := _IMM.fullmatch(cell.lower().replace(" ", ""))):
        day = date(dates.full_year(month[2]), dates.month_number(month[1]) or 0, 1)
    else:
        day = dates.day(cell)
    start = _third_wednesday(day.replace(day=1))
    require(day.day == 1 or day == start, f"a future starts on an IMM date such as {start}, not on {day}")
    return Instrument("future", start, add_months(start, SHORT_MONTHS), SHORT_MONTHS)


def _third_wednesday(first: date) -> date:
    return first + timedelta(14 + (2 - first.weekday()) % 7)
