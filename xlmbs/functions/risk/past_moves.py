"""What the functions on past moves share: their options, the window of moves, and the notes on what it lacks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Annotated

import numpy as np

from xlmbs.analytics.bonds.buckets import BUCKET_YEARS
from xlmbs.analytics.bonds.market_moves import Moves, SpreadMoves, Spreads
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.analytics.bonds.value_at_risk import Exposure, Tail, exposure, tail_of, tail_size
from xlmbs.cells.days.markets import Market
from xlmbs.cells.days.spreads import NO_HISTORY, SpreadRows, read_spread_rows, spreads_on
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import Whole
from xlmbs.cells.values import CellError, ErrorInInput
from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import located, require
from xlmbs.core.memory import remembered
from xlmbs.core.remarks import Remark, lines_of, remark_again
from xlmbs.functions.arguments import Date, Share
from xlmbs.functions.bonds.bond_rows import PerRow
from xlmbs.functions.days.markets import curve_on
from xlmbs.functions.risk.books import PricedBook
from xlmbs.market.calendars import Currency
from xlmbs.market.curve import Curve
from xlmbs.products.bond import Bond
from xlmbs.products.hedge import Product

NO_SPREADS = "without spreads, which understates the risk; give a history of OAS"
MAX_NOTES = 10  # in one cell
HOLIDAYS = 5  # A move may span this many weekdays more than it should, or a fifth more, before that is noted.

PastSpreads = Annotated[SpreadRows, Whole(read_spread_rows)]


@dataclass(frozen=True)
class MoveOptions(Options):
    days: int = option(1, "The rows of curves that a move spans. Moves overlap. Default 1.")
    window: int = option(250, "The number of moves. Default 250.")
    end: Date | None = option(None, "The last move's end, for a stressed period. Default: the model's date.")


@dataclass(frozen=True)
class ConfidenceOptions(Options):
    confidence: Share = option(0.99, "Default 0.99.")
    exact: bool = option(False, "TRUE prices every move in full, not only those that could be in the tail.")

    def tail(
        self, valuer: Valuer, moves: Moves, held: Sequence[Exposure], weights: Array, count: int = 0
    ) -> Tail:
        require(0.5 <= self.confidence < 1, "confidence must be from 0.5 to just below 1, such as 0.99")
        return tail_of(
            valuer, moves, held, weights, count or tail_size(len(moves), self.confidence), self.exact
        )


@dataclass(frozen=True)
class Past:
    """The moves of a window, with what the user should know of them."""

    moves: Moves
    spreads: Spreads
    remarks: list[Remark]

    def exposures(self, book: PricedBook) -> PerRow[Exposure]:
        found = book.each(partial(exposure, self.moves, self.spreads), partial(_cash, len(self.moves)))
        remark_again(self.remarks_on(found.complete()))
        return found

    def remarks_on(self, held: Iterable[Exposure]) -> list[Remark]:
        found = []
        for each in held:
            _, peers, _, missing = each.spreads
            if missing and self.spreads.series:
                found.append(Remark(each.name, f"without spreads in {missing} of {len(self.moves)} moves"))
            if peers:
                found.append(Remark(each.name, f"borrows spread moves from {', '.join(peers)}"))
        return [*self.remarks, *sorted(found, key=lambda each: each.text.startswith("borrows"))]

    def notes(self, held: Iterable[Exposure]) -> str:
        """Returns the remarks as one cell, since a sheet and a job show none."""
        lines = lines_of(self.remarks_on(held))
        rest = len(lines) - MAX_NOTES
        return ". ".join(lines[:MAX_NOTES]) + f". And {rest} more, by holding in MBS_VAR's contributions" * (
            rest > 0
        )


def _cash(moves: int, held: Product, cash: float) -> Exposure:
    return Exposure(str(held), 0.0, np.zeros(moves), SpreadMoves(np.zeros(moves)))


def past_of(
    curves: Mapping[date, Market],
    history: SpreadRows | None,
    today: Curve,
    options: MoveOptions,
    held: Sequence[object] = (),
) -> Past:
    """Returns the window of moves that ends on the curve's date. `history` is None where spreads play no part."""
    last, step, count = options.end or today.date, options.days, options.window
    require(step >= 1 and count >= 1, "days and window must be at least 1")
    require(last <= today.date, f"end: {last} is after the model's date {today.date}")
    days = [day for day in curves if day <= last][-(count + step) :]
    require(
        len(days) == count + step,
        f"curves: up to {last} they have {max(len(days) - step, 0)} moves of {step} day{'s' * (step > 1)}, but the "
        f"window is {count}; give more curves, or a shorter window",
    )
    markets = [curves[day] for day in days]
    with located("curves"):
        (tenors, rates), sigmas = _zero_rates(markets, today.currency), _sigmas(markets)
    shifts, vols = rates[step:] - rates[:-step], sigmas[step:] - sigmas[:-step]
    moves = Moves(tuple(days[:-step]), tuple(days[step:]), tenors, shifts, np.nan_to_num(vols))
    spreads = spreads_on(history or NO_HISTORY, days, step, [each for each in held if isinstance(each, Bond)])
    long = np.count_nonzero(np.busday_count(moves.starts, moves.ends) > step + max(HOLIDAYS, step / 5))
    unknown = np.count_nonzero(np.isnan(vols))
    notes = {
        NO_SPREADS + f" from {days[0]} to {days[-1]}" * (history is not NO_HISTORY): history is not None
        and not spreads.series,
        "without volatility, as the curves have no sigma": unknown == count,
        f"without volatility in {unknown} of {count} moves": 0 < unknown < count,
        f"the curves end on {days[-1]}, before {last}": np.busday_count(days[-1], last) > 0,
        f"{long} moves span gaps in the curves, and are longer than they should be": long,
        "the curves' kappa and refi_spread are not moved": any(
            each.kappa or each.refi_spread for each in markets
        ),
    }
    return Past(moves, spreads, [Remark("", text) for text, holds in notes.items() if holds])


def _zero_rates(markets: Sequence[Market], currency: Currency) -> tuple[Array, Array]:
    """Returns tenors, and the rates by day and tenor. A table of zero rates is taken as it is, with no curve built."""
    first = [row[:2] for row in markets[0].quotes]
    if markets[0].quotes[0] == ("type", "tenor", "rate") and all(row[0] == "zero" for row in first[1:]):
        numbers = [[row[1:] for row in each.quotes[1:]] for each in markets]
        is_plain = all(type(cell) is float for day in numbers for row in day for cell in row)
        if is_plain and all([row[:2] for row in each.quotes] == first for each in markets):
            table = floats(numbers)[:, np.argsort([row[1] for row in first[1:]])]  # type: ignore[arg-type, index]
            return table[0, :, 0], table[:, :, 1]
    tenors = BUCKET_YEARS
    return tenors, floats([_built_rates(each, currency, tenors) for each in markets])


@remembered(4096)
def _built_rates(market: Market, currency: Currency, tenors: Array) -> Array:
    return curve_on(market, currency).zero_rate(tenors)


def _sigmas(markets: Sequence[Market]) -> Array:
    """Returns each day's sigma, or the last one before it, or NaN."""
    found = [np.nan]
    for market in markets:
        if isinstance(market.sigma, CellError):
            raise ErrorInInput(market.sigma)
        found.append(found[-1] if market.sigma is None else market.sigma)
    return floats(found[1:])
