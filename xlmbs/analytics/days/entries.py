"""Closes and trades, and how each finds the holding that it belongs to."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import product

from xlmbs.core.memory import KeyedByFields
from xlmbs.products.hedge import Hedge, Product

# The columns that say whose a holding is. One bond under two of their values is two holdings.
OWNERS = ("portfolio", "portefølje", "book", "account", "konto", "depot", "fund")

Labels = dict[str, str]


@dataclass(frozen=True)
class Entry(KeyedByFields):
    """A close or a trade. A close with no nominal is only a price, and a hedge with no price has the model's."""

    held: Product
    price: float | None
    is_dirty: bool = False
    nominal: float | None = None
    labels: Labels = field(default_factory=dict)  # What its other columns say, such as its portfolio.
    nominal_date: date | None = None

    @property
    def has_price(self) -> bool:
        return self.price is not None or isinstance(self.held, Hedge)


@dataclass
class Case:
    """What one day has of one holding: its place among the earlier holdings, its own close, and its trades."""

    known_as: Entry
    earlier: int | None = None
    close: Entry | None = None
    trades: list[Entry] = field(default_factory=list)
    quote: Entry | None = None  # The day's price of its bond, from any row.
    unaccounted: float = 0.0  # The change of its nominal that none of these trades explains.
    is_guessed: bool = False  # One of the trades could as well be another holding's.


def cases(earlier: Sequence[Entry], closes: Sequence[Entry], trades: Sequence[Entry]) -> Iterator[Case]:
    """Yields a case for each holding that was held before, has a nominal among the closes, or is traded."""
    alike: dict[object, tuple[list[int], list[Entry], list[Entry]]] = defaultdict(lambda: ([], [], []))
    for at, entry in enumerate(earlier):
        alike[_essence(entry.held)][0].append(at)
    for entry in closes:
        alike[_essence(entry.held)][1].append(entry)
    for entry in trades:
        alike[_essence(entry.held)][2].append(entry)
    for places, own_closes, own_trades in alike.values():
        decisive = {*OWNERS, *(column for trade in own_trades for column in trade.labels)}
        found = _continued({at: earlier[at] for at in places}, _summed(own_closes), decisive)
        for trade in own_trades:
            _assign(trade, found, decisive)
        for case in found:
            case.quote = (
                case.close if case.close and case.close.has_price else quote_of(case.known_as, own_closes)
            )
            yield case


def quote_of(entry: Entry, closes: Sequence[Entry]) -> Entry | None:
    """Returns the close that has a price for the entry's bond. Another series with the same terms will not do."""
    for close in closes:
        if close.has_price and _essence(close.held) == _essence(entry.held):
            isins, differences = {entry.held.isin, close.held.isin}, _words(entry.held) ^ _words(close.held)
            if len(isins) == 1 if "" not in isins else not any("(" in word for word in differences):
                return close
    return None


def _words(held: Product) -> set[str]:
    return set(str(held).upper().split())


def _essence(held: Product) -> object:
    """Returns what a holding keeps on every day, however its name is written."""
    if isinstance(held, Hedge):
        return held.payer, held.start, held.expiry, held.maturity, held.rate, held.overnight
    terms = held.terms
    return held.issuer, terms.maturity, terms.floating or terms.coupon, terms.io_until, terms.callable


def _summed(closes: Sequence[Entry]) -> list[Entry]:
    """Returns the closes that have a nominal. Those that differ in nothing else are lots of one holding."""
    found: list[Entry] = []
    for close in closes:
        if close.nominal is not None:
            at = next(
                (at for at, each in enumerate(found) if replace(each, nominal=close.nominal) == close), None
            )
            if at is None:
                found.append(close)
            else:
                found[at] = replace(close, nominal=close.nominal + (found[at].nominal or 0.0))
    return found


def _distance(first: Entry, second: Entry, decisive: set[str]) -> int | None:
    """Returns in how many labels two entries differ, or None if they cannot be of one holding."""
    shared = first.labels.keys() & second.labels.keys()
    differing = {column for column in shared if first.labels[column].lower() != second.labels[column].lower()}
    if differing & decisive or len({first.held.isin, second.held.isin} - {""}) > 1:
        return None
    return len(differing) + (str(first.held) != str(second.held))


def _continued(earlier: dict[int, Entry], closes: list[Entry], decisive: set[str]) -> list[Case]:
    """Pairs earlier holdings with closes, the most alike first, so that a new rating does not make a new holding."""
    found = [Case(close, close=close, unaccounted=close.nominal or 0.0) for close in closes]
    pairs = [
        (distance, abs(case.unaccounted - (earlier[at].nominal or 0.0)), at, number)
        for at, (number, case) in product(earlier, enumerate(found))
        if (distance := _distance(earlier[at], case.known_as, decisive)) is not None
    ]
    for *_, at, number in sorted(pairs):
        if at in earlier and found[number].earlier is None:
            found[number].earlier = at
            found[number].unaccounted -= earlier.pop(at).nominal or 0.0
    return found + [Case(entry, at, unaccounted=-(entry.nominal or 0.0)) for at, entry in earlier.items()]


def _assign(trade: Entry, found: list[Case], decisive: set[str]) -> None:
    """Gives a trade to the holding that it fits. Of several, it goes to the one whose change it explains best."""
    nominal = trade.nominal or 0.0
    fitting = [
        (distance, abs(case.unaccounted - nominal) - abs(case.unaccounted), number)
        for number, case in enumerate(found)
        if (distance := _distance(case.known_as, trade, decisive)) is not None
    ]
    if not fitting:
        found.append(Case(trade, trades=[trade]))
        return
    distance, _, number = min(fitting)
    found[number].trades.append(trade)
    found[number].unaccounted -= nominal
    found[number].is_guessed |= sum(each[0] == distance for each in fitting) > 1
