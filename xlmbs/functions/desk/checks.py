"""The checks of a day's prices and models, against each other and against the close before.

The workbook, `xlmbs price`, `xlmbs desk add` and the report share them. A check never changes a figure.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from statistics import median
from typing import Any, Literal, NamedTuple

import numpy as np

from xlmbs.cells.bonds.bond_list import attempt, read_holding
from xlmbs.cells.handles import Handle, unpack
from xlmbs.cells.values import Grid
from xlmbs.core.arrays import BP, floats
from xlmbs.core.lazy import lazy
from xlmbs.functions.days.desk import Desk
from xlmbs.market.calendars import add_bank_days
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.products.bond import Bond

FIGURES = ("name", "isin", "kind", "clean_price", "oas", "bpv")  # A `Quote` is made of these.

# These sizes are in basis points. Those of moves are for one day, and grow with the square root of the days.
SIGMAS, REFI_SPREADS = (10, 300), (10, 500)
MAX_RMS, MAX_ERROR = 5, 15
FROM_ALL, FROM_TWINS = 100, 25  # Twins are the bonds with the same terms, from any issuer.
OWN_MOVE, COMMON_MOVE, RATE_MOVE, SIGMA_MOVE, REFI_MOVE, NO_MOVE = 15, 20, 30, 10, 25, 0.3
LEAST_POINTS = 0.75  # A short bond's OAS moves far on a small change of price.
LEAST_PEERS = 3

_TENORS = floats([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30])
_PLACE = re.compile(r"\b(?:bonds: |row \d+[:,] |price \d+ of \d+: )")


class Finding(NamedTuple):
    level: Literal["failed", "look", "note"]  # A note needs no action.
    subject: str
    text: str

    def __str__(self) -> str:
        return f"check {self.subject}: {self.text}"


class Quote(NamedTuple):
    name: str
    isin: str
    kind: str
    price: float
    oas: float  # In basis points.
    bpv: float


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One day's models, and the bonds that could be valued on them."""

    rates: Handle
    prepayment: PrepaymentModel | None
    quotes: Sequence[Quote]

    @classmethod
    def of(cls, rates: Handle, prepayment: PrepaymentModel | None, figures: Grid) -> "Snapshot":
        """Returns it from a table that has at least name, clean_price and oas among `FIGURES`."""
        rows: list[dict[Any, Any]] = [dict(zip(figures[0], row, strict=True)) for row in figures[1:]]
        valued = (row for row in rows if all(type(row.get(name)) is float for name in ("clean_price", "oas")))
        return cls(rates, prepayment, list(dict.fromkeys(map(_quote, valued))))

    @property
    def day(self) -> date:
        return self.rates.value.curve.date

    @property
    def sigma(self) -> float | None:
        model = self.rates.value
        return float(model.sigmas[0, 0, 0]) / BP if model.name == "Hull-White" else None

    @property
    def refi_spread(self) -> float | None:
        spread = self.prepayment.refi.today if isinstance(self.prepayment, GainModel) else None
        return None if spread is None else spread / BP

    @lazy
    def _known(self) -> dict[str, Quote]:
        return {key.upper(): each for each in self.quotes for key in (each.name, each.isin) if key}

    def find(self, name: str, isin: str) -> Quote | None:
        """Returns a bond's quote by its ISIN, or else by its name. Another ISIN under that name will not do."""
        found = self._known.get(isin.upper()) or self._known.get(name.upper())
        return None if found and isin and found.isin and found.isin.upper() != isin.upper() else found


def _quote(row: dict[str, Any]) -> Quote:
    bpv = row["bpv"] if type(row.get("bpv")) is float else 0.0
    return Quote(row["name"], row.get("isin") or "", row.get("kind", ""), row["clean_price"], row["oas"], bpv)


def own_words(refusal: object) -> str:
    """Returns a row's message without its place in a range, which is not its row on the sheet."""
    return _PLACE.sub("", str(refusal))


def snapshot_on(desk: Desk, day: date) -> Snapshot | None:
    """Returns a stored day, unless it has no model."""
    for _, rates, prepayment, _ in desk.models(day, day)[1:]:
        if rates:
            borrowers = unpack(str(prepayment)).value if prepayment else None
            return Snapshot.of(unpack(str(rates)), borrowers, desk.figures(day, day))
    return None


def close_before(desk: Desk, day: date) -> Snapshot | None:
    earlier = (snapshot_on(desk, each) for each in reversed(desk.days()) if each < day)
    return next((each for each in earlier if each and each.quotes), None)


def stored_findings(desk: Desk, day: date) -> list[Finding]:
    """Returns the findings on a day of a desk's file. Nothing is priced."""
    today = snapshot_on(desk, day)
    return findings(today, close_before(desk, day)) if today else []


def findings(today: Snapshot, close: Snapshot | None = None) -> list[Finding]:
    """Returns what looks wrong. A bond is named once, and first for what the close shows."""
    found = [*_of_models(today), *(_since(close, today) if close else ())]
    named = {each.subject for each in found}
    return found + [each for each in _among_peers(today) if each.subject not in named]


def _of_models(today: Snapshot) -> Iterator[Finding]:
    levels = ("Volatility", today.sigma, SIGMAS), ("Refinancing spread", today.refi_spread, REFI_SPREADS)
    for subject, size, (low, high) in levels:
        if size is not None and not low <= size <= high:
            yield Finding("look", subject, f"it is {size:.3g}bp, far from any market's; check its unit")
    fit = dict(today.rates.notes.get("fit", ()))  # type: ignore[arg-type, var-annotated]
    if (typical := fit.get("rms_error_bp", 0)) > MAX_RMS or fit.get("max_error_bp", 0) > MAX_ERROR:
        errors = f"by {typical:.1f}bp, and one by {fit['max_error_bp']:.1f}bp"
        yield Finding("look", "Swaptions", f"the model misses them {errors}; look for a wrong quote")


def _terms(quote: Quote) -> object:
    """Returns what a callable has in common with its twins, as far as its name tells."""
    if isinstance(named := attempt(read_holding, quote.name), Bond):
        return named.terms.coupon, named.terms.maturity.year, named.terms.io_until
    return quote.name


def _among_peers(today: Snapshot) -> Iterator[Finding]:
    callables, twins = [each for each in today.quotes if each.kind == "callable"], defaultdict(list)
    for each in callables:
        twins[_terms(each)].append(each.oas)
    usual = {terms: median(own) for terms, own in twins.items() if len(own) > 1}
    common = median(each.oas for each in callables) if len(callables) >= LEAST_PEERS else None
    first: dict[str, Quote] = {}
    for each in today.quotes:
        level, most = (usual[terms], FROM_TWINS) if (terms := _terms(each)) in usual else (common, FROM_ALL)
        if abs((other := first.setdefault(each.isin or each.name, each).price) - each.price) > 1e-6:
            yield Finding("look", each.name, f"it is listed at both {other:.3f} and {each.price:.3f}")
        elif each.kind == "callable" and level is not None and abs(each.oas - level) > most:
            gap = f"its OAS at {each.price:.3f} is {each.oas:.0f}bp, and that of its peers {level:.0f}bp"
            yield Finding("look", each.name, f"{gap}; check its price, its terms and its pool")


def _since(close: Snapshot, today: Snapshot) -> Iterator[Finding]:
    scale, since = math.sqrt(max(int(np.busday_count(close.day, today.day)), 1)), f"since {close.day}"
    if add_bank_days(close.day, 1, "DKK") < today.day:
        yield Finding("look", "The close", f"the last one is of {close.day}, so changes span several days")
    moves = (today.rates.value.curve.zero_rate(_TENORS) - close.rates.value.curve.zero_rate(_TENORS)) / BP
    if abs(largest := moves[at := np.abs(moves).argmax()]) > RATE_MOVE * scale:
        moved = f"the {_TENORS[at]:g}-year rate has moved {largest:+.0f}bp {since}"
        yield Finding("look", "Rates", f"{moved}; check the quotes")
    elif abs(largest) < NO_MOVE:
        yield Finding("look", "Rates", f"they have not moved {since}; are they today's?")
    for subject, first, last, most in (
        ("Volatility", close.sigma, today.sigma, SIGMA_MOVE),
        ("Refinancing spread", close.refi_spread, today.refi_spread, REFI_MOVE),
    ):
        if first is not None and last is not None and abs(last - first) > most * scale:
            yield Finding("look", subject, f"it has gone from {first:.0f}bp to {last:.0f}bp {since}")
    if (
        len(
            {
                (type(each.prepayment), each.rates.value.name, each.refi_spread is None)
                for each in (close, today)
            }
        )
        > 1
    ):
        other = "another model, or another source of the refinancing spread"
        yield Finding("look", "Models", f"the close has {other}, which shows as a change of OAS")
    pairs = [(old, new) for new in today.quotes if (old := close.find(new.name, new.isin))]
    same = sum(abs(old.price - new.price) < 1e-6 for old, new in pairs if new.kind == "callable")
    if same > 1 and same >= 0.8 * sum(new.kind == "callable" for _, new in pairs):
        yield Finding("look", "Prices", f"{same} callables have not moved {since}; are the prices today's?")
    changes = [new.oas - old.oas for old, new in pairs if new.kind == "callable"]
    common = median(changes) if len(changes) >= LEAST_PEERS else 0.0
    if abs(common) > COMMON_MOVE * scale:
        moved = f"the callables' OAS has moved {common:+.0f}bp {since}"
        yield Finding("look", "Prices", f"{moved}; are the prices and the rates of the same day?")
    level = float(np.median(moves))
    for old, new in pairs:
        own = new.oas - old.oas - common * (new.kind == "callable")
        points = new.price - old.price + old.bpv * level / 100
        if abs(own) > OWN_MOVE * scale and abs(points) > LEAST_POINTS * scale:
            moved = f"its price has gone from {old.price:.3f} to {new.price:.3f} {since}"
            yield Finding("look", new.name, f"{moved}, which is {own:+.0f}bp of OAS against the market")
