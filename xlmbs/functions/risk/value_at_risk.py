"""Value at risk by historical simulation."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmbs.analytics.bonds.value_at_risk import Exposure, Tail
from xlmbs.cells.days.spreads import NO_HISTORY
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import option
from xlmbs.cells.registry import worksheet
from xlmbs.core.arrays import BP, floats
from xlmbs.core.errors import require
from xlmbs.functions.arguments import Cells, OneModel, OnePrepayment
from xlmbs.functions.bonds.bond_rows import PerRow, PriceOptions, valuer_of
from xlmbs.functions.days.options import Curves
from xlmbs.functions.risk.books import PricedBook
from xlmbs.functions.risk.past_moves import (
    ConfidenceOptions,
    MoveOptions,
    Past,
    PastSpreads,
    past_of,
)
from xlmbs.functions.risk.totals import GroupOptions, Members, everyone, picked
from xlmbs.functions.samples import CURVE_HISTORY, HOLDINGS, HULL_WHITE, SPREAD_HISTORY


@dataclass(frozen=True)
class VarOptions(GroupOptions, ConfidenceOptions, MoveOptions, PriceOptions):
    part: Literal["total", "contributions", "worst"] | None = option(
        None,
        "The book's figures (the default); each holding's or group's share of them, which is the default with group; "
        "or the worst moves with their dates.",
    )
    count: int | None = option(None, "For the part worst: how many moves. Default: those of the tail.")


@worksheet("Risk", example=[HOLDINGS, HULL_WHITE, None, CURVE_HISTORY, SPREAD_HISTORY, "window=7"])
def mbs_var(
    holdings: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None,
    curves: Curves,
    history: PastSpreads | None = None,
    options: VarOptions = VarOptions(),
) -> Rows:
    """Historical value at risk and expected shortfall, as positive money, with notes on what they leave out.

    Of n moves, var is the k-th largest loss, where k is n x (1 - confidence) rounded up, and shortfall is the mean of
    those k. Only moves that ended by the model's date count.

    Args:
        holdings: As for MBS_PORTFOLIO.
        curves: Zero rates or quotes by date, and perhaps a column sigma with each day's Hull-White volatility.
        history: A table of date, name and oas, such as MBS_HISTORY gives. A bond that it lacks borrows the moves of
            its nearest peers. Without it spreads do not move, which understates the risk.
    """
    part = options.part or ("contributions" if options.group else "total")
    require(options.count is None or part == "worst", "count is for the part worst")
    require(
        options.count is None or 1 <= options.count <= options.window, "count must be from 1 to the window"
    )
    if part != "contributions":
        options.refuse_layout(f"the part {part}; give part=contributions")
    book = PricedBook.read(holdings, valuer_of(model, prepayment, options), options)
    past = past_of(curves, history or NO_HISTORY, model.curve, options, book.bonds.entries)
    found, moves = past.exposures(book), past.moves
    held = found.complete()
    tail = options.tail(book.valuer, moves, held, np.ones(len(held)), options.count or 0)
    if part == "contributions":
        return _contributions(book, past, found, tail, options)
    if part == "worst":
        return _worst(past, held, tail)
    return [
        ["var", "shortfall", "moves", "start", "end", "priced", "notes"],
        [
            tail.var,
            tail.shortfall,
            len(moves),
            moves.starts[0],
            moves.ends[-1],
            tail.priced,
            past.notes(held),
        ],
    ]


def _contributions(
    book: PricedBook, past: Past, found: PerRow[Exposure], tail: Tail, options: VarOptions
) -> Rows:
    """Returns the losses in the book's own tail, which sum to its figures. A group also has its figures alone."""
    rows, held = everyone(book.bonds), found.complete()

    def together(members: Members) -> list[object]:
        weights, own = floats(np.isin(rows, members)), picked(found, members)
        losses = tail.losses @ weights
        if options.group:
            alone = options.tail(book.valuer, past.moves, held, weights)
            return [losses[-1], losses.mean(), alone.var, alone.shortfall, past.notes(own)]
        borrowed = sum(each.spreads.borrowed for each in own)
        return [losses[-1], losses.mean(), borrowed, past.notes(own)]

    header = [
        "name",
        "var",
        "shortfall",
        *(["var_alone", "shortfall_alone"] if options.group else ["borrowed"]),
        "notes",
    ]
    shown = PerRow[list[object]]([None] * len(found), found.rows_above)
    for row, each in zip([] if options.group else rows, held, strict=False):
        shown[row] = [each.name, *together([row])]
    return options.table(book.grid, book.bonds, header, shown, together)


def _worst(past: Past, held: list[Exposure], tail: Tail) -> Rows:
    """Returns the tail's moves, in basis points. The change of the spread is a mean by the bonds' nominals."""
    moves, rates = past.moves, past.moves.at(floats([2, 10])) / BP
    sizes = floats([abs(each.nominal) * bool(each.schedule and each.schedule.funded) for each in held])
    spreads = sizes @ floats([each.spreads.changes for each in held]) / max(sizes.sum(), 1e-300) / BP
    rows: list[list[object]] = [
        [
            moves.starts[move],
            moves.ends[move],
            losses.sum(),
            *rates[move],
            moves.sigmas[move] / BP,
            spreads[move],
            None,
        ]
        for move, losses in zip(tail.worst, tail.losses, strict=True)
    ]
    rows[0][-1] = past.notes(held)
    return [["start", "end", "loss", "2Y", "10Y", "sigma", "spread", "notes"], *rows]
