"""A hedge of a few trades."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from xlmbs.analytics.bonds.buckets import SMALL_BUMP, buckets_on
from xlmbs.analytics.bonds.few_trades import few_trades, stylised_moves
from xlmbs.analytics.bonds.hedging import usual_swaptions
from xlmbs.analytics.bonds.market_moves import Spreads
from xlmbs.cells.bonds.bond_list import BondList
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import option
from xlmbs.cells.readers import Whole
from xlmbs.cells.registry import worksheet
from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import require
from xlmbs.core.remarks import Remark
from xlmbs.functions.arguments import Cells, OneModel, OnePrepayment, Whens
from xlmbs.functions.bonds.bond_rows import PriceOptions, valuer_of
from xlmbs.functions.days.options import Curves
from xlmbs.functions.risk.books import Positions, PricedBook
from xlmbs.functions.risk.past_moves import MoveOptions, Past, past_of
from xlmbs.functions.risk.portfolio import figures_of, read_swaptions
from xlmbs.functions.samples import HOLDINGS, HULL_WHITE
from xlmbs.market.tenor import Tenor
from xlmbs.products.hedge import Hedge

_FIGURES = ("bpv", "convexity", "vega")


@dataclass(frozen=True)
class HedgeOptions(MoveOptions, PriceOptions):
    days: int = option(10, "The days that a move spans, for which the hedge is to hold. Default 10.")
    trades: int = option(4, "The most trades. Default 4.")
    swaps: Whens = option(
        tuple(Tenor(12 * years) for years in (2, 5, 7, 10, 15, 20, 30)),
        "The tenors of the swaps to choose from. Default 2Y, 5Y, 7Y, 10Y, 15Y, 20Y, 30Y.",
    )
    swaptions: Annotated[tuple[Hedge, ...], Whole(read_swaptions)] | None = option(
        None, "A row of the swaptions to choose from, or none. Default: those of MBS_PORTFOLIO's hedges."
    )


@worksheet("Risk", example=[HOLDINGS, HULL_WHITE])
def mbs_hedge(
    holdings: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    curves: Curves | None = None,
    options: HedgeOptions = HedgeOptions(),
) -> Rows:
    """The few swaps and swaptions that remove most risk of rates and volatility, as holdings, and the risk left.

    Each row shows what is left with that trade and those above it. risk_left is the standard deviation of the gain in
    a move, in money. It leaves out spreads, which no swap hedges.

    Args:
        holdings: As for MBS_PORTFOLIO.
        curves: As for MBS_VAR: the past moves to which the hedge is fitted. Default: stylised moves.
    """
    require(1 <= options.trades <= 20, "trades must be from 1 to 20")
    require(1 <= options.days <= 250, "days must be from 1 to 250")
    book, curve = PricedBook.read(holdings, valuer_of(model, prepayment, options), options), model.curve
    if curves:
        found = past_of(curves, None, curve, options)
        moves, remarks = found.moves, found.remarks
    else:
        require((options.window, options.end) == (MoveOptions.window, None), "window and end need curves")
        moves, remarks = stylised_moves(curve.date, options.days), [Remark("", "fitted to stylised moves")]
    moves = moves.with_opposites()  # The trend of the past is no reason to lean either way.
    past = Past(moves, Spreads((), np.zeros((0, len(moves) + 1)), 1), remarks)
    held = past.exposures(book).complete()
    figures = _figures(book)
    usual = usual_swaptions(curve) if figures[:, -1].any() else []  # A book with no vega is given none.
    swaptions = usual if options.swaptions is None else options.swaptions
    hedges = [
        each.fixed_on(curve)
        for each in (*buckets_on(curve, options.swaps, "zero", SMALL_BUMP).swaps, *swaptions)
    ]
    offered = Positions(BondList([*hedges], [""] * len(hedges)), [[1.0]])
    each_one = replace(book, positions=offered, prices=options.prices([[None]]))
    own, theirs = (
        floats([each.estimates for each in side]) for side in (held, past.exposures(each_one).complete())
    )
    require(own.sum(axis=0).std() > 1e-9 * np.abs(own).max(), "holdings: they have no risk to hedge")
    gross = sum(abs(each.nominal) for each in held)
    chosen = few_trades(own, gross, theirs, floats([bool(each.expiry) for each in hedges]), options.trades)
    require(chosen, "holdings: no trade on offer lowers their risk")
    per_unit = _figures(each_one)
    gains, left, rows = own.sum(axis=0), figures.sum(axis=0), []
    for row, size in chosen.items():
        notional = round(size, 2 - math.floor(math.log10(abs(size))))  # One trades three digits.
        gains, left = gains + notional * theirs[row], left + notional * per_unit[row]
        price, removed = book.valuer.value(hedges[row]).dirty(0.0), 1 - gains.var() / own.sum(axis=0).var()
        rows.append([str(hedges[row]), notional, price, removed, gains.std(), *left, None])
    rows[-1][-1] = past.notes([])
    return [
        [
            "name",
            "nominal",
            "price",
            "variance_removed",
            *(f"{each}_left" for each in ("risk", *_FIGURES)),
            "notes",
        ],
        *rows,
    ]


def _figures(book: PricedBook) -> Array:
    return floats([[each[name] for name in _FIGURES] for each in figures_of(book, _FIGURES).complete()])
