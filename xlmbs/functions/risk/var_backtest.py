"""Testing value at risk against the losses that followed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.holdings import nominal_left
from xlmbs.analytics.bonds.market_moves import Moves
from xlmbs.analytics.bonds.value_at_risk import Exposure, exposure, gain_in, kupiec
from xlmbs.cells.days.closes import Listed
from xlmbs.cells.days.markets import Market
from xlmbs.cells.days.spreads import NO_HISTORY, read_spread_rows
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import option
from xlmbs.cells.registry import worksheet
from xlmbs.cells.results import to_rows
from xlmbs.cells.values import to_grid
from xlmbs.core.errors import Refusal, located, require
from xlmbs.core.progress import report
from xlmbs.core.remarks import Remark
from xlmbs.functions.arguments import Date, OnePrepayment
from xlmbs.functions.bonds.bond_rows import PriceOptions
from xlmbs.functions.days.history import HistoryOptions, mbs_history
from xlmbs.functions.days.options import Closes, Curves, DayOptions
from xlmbs.functions.days.valuing import analysis_on, valuer_on
from xlmbs.functions.risk.past_moves import ConfidenceOptions, MoveOptions, Past, past_of
from xlmbs.functions.samples import CURVE_HISTORY
from xlmbs.products.hedge import Hedge

_CLOSES = [
    ["date", "name", "price", "nominal"],
    *(
        [row[0], "NYK 4 01Oct35", price, 10e6]
        for row, price in zip(CURVE_HISTORY[3:], [100.9, 100.7, 101.0, 100.8, 101.1, 100.8], strict=True)
    ),
]


@dataclass(frozen=True)
class VarTestOptions(ConfidenceOptions, DayOptions):
    days: int = option(
        1, "The rows of curves that a move spans. The periods tested do not overlap. Default 1."
    )
    window: int = option(250, "The number of moves behind each figure. Default 250.")
    spreads: bool = option(True, "FALSE tests the figure from rates and volatility alone.")
    start: Date | None = option(
        None, "The first day whose figure is tested. Default: the first whose window has closes."
    )


@worksheet("Risk", example=[_CLOSES, CURVE_HISTORY, None, "window=3; kappa=0.03; sigma=0.008"], job=True)
def mbs_var_backtest(
    closes: Closes,
    curves: Curves,
    prepayment: OnePrepayment | None = None,
    options: VarTestOptions = VarTestOptions(),
) -> Rows:
    """Each day's value at risk beside the loss that followed, with the exceptions so far and Kupiec's test of them.

    The loss is the fall in the clean prices of that day's holdings. A kupiec below 0.05 in the last row says that
    there are too many exceptions, or too few.

    Args:
        closes: As for MBS_HISTORY, which gives the spreads. Without the column nominal, 100 of each bond is held.
        curves: As for MBS_HISTORY.
    """
    models, markets, _ = options.setting(curves, prepayment, None)
    window, quoted = MoveOptions(options.days, options.window), options.only(PriceOptions)
    require(min(window.days, window.window) >= 1, "days and window must be at least 1")
    with located("closes"):
        by_day = closes.by_day()
    days, span = list(curves), window.window + window.days
    starts = [
        (days[at], days[at + window.days])
        for at in range(span - 1, len(days) - window.days)
        if (days[at] >= options.start if options.start else days[at - span + 1] >= min(by_day))
        if days[at] in by_day and days[at + window.days] in by_day
    ]
    require(
        starts,
        f"no day has a window of {window.window} moves before it and closes after it; give a shorter window",
    )
    history = NO_HISTORY
    if options.spreads:
        table = mbs_history(closes, curves, prepayment, ("oas",), options.only(HistoryOptions))
        history = read_spread_rows(to_grid(to_rows(table)))
    on_day = {market.day: market for market in options.each_market(models, markets, by_day)}

    def analysis_of(market: Market, row: Listed) -> Analysis:
        return analysis_on(models, quoted, market, row.entry(options.price == "dirty"))

    rows: list[list[object]] = []
    exceptions, tested_to = 0, days[0]
    for done, (start, end) in enumerate(starts):
        report(done / len(starts), f"testing {start}")
        if start < tested_to:
            continue
        with located(str(start)):
            valuer = valuer_on(models, quoted, on_day[start])
            curve, own = valuer.model.curve, by_day[start]
            past = past_of(curves, history, curve, window, [row.held for row in own])
            followed = past_of(curves, None, curve.unchanged_on(end), replace(window, window=1)).moves
            if "nominal" in closes.table.columns:
                own = [row for row in own if row.cells.get("nominal")]
            then, later = (partial(analysis_of, on_day[day]) for day in (start, end))
            held, loss = _outcome(past, followed, own, by_day[end], then, later)
            if not held:
                continue
            tail = options.tail(valuer, past.moves, held, np.ones(len(held)))
        exceptions, count, tested_to = exceptions + (loss > tail.var), len(rows) + 1, end
        so_far = exceptions, exceptions / count, kupiec(exceptions, count, options.confidence)
        rows.append([start, end, tail.var, tail.shortfall, loss, *so_far, tail.priced, past.notes(held)])
    require(rows, f"closes: no holding could be valued at both ends of a period. {past.notes([])}")
    return [
        ["start", "end", "var", "shortfall", "loss", "exceptions", "share", "kupiec", "priced", "notes"],
        *rows,
    ]


def _outcome(
    past: Past,
    followed: Moves,
    rows: Sequence[Listed],
    later_rows: Sequence[Listed],
    then: Callable[[Listed], Analysis],
    later: Callable[[Listed], Analysis],
) -> tuple[list[Exposure], float]:
    """Returns the holdings that can be tested, and their loss. The others are added to the remarks of `past`.

    A swap or swaption has no clean price, so its loss is the model's in the move that `followed`.
    """
    ends, held, loss = {row.isin or row.name: row for row in later_rows}, [], 0.0
    for row in rows:
        try:
            start, entry = then(row), row.entry(False)
            is_hedge = isinstance(start.bond, Hedge)
            require(is_hedge or (row.isin or row.name) in ends, "it has no later close")
            nominal = nominal_left(start.valuer, start.bond, entry.nominal or 100.0, entry.nominal_date)
            own = exposure(past.moves, past.spreads, start, nominal)
            if is_hedge:
                loss -= gain_in(start.valuer, followed.scenario(0), 0, own)
            else:
                loss -= nominal * (later(ends[row.isin or row.name]).clean - start.clean) / 100
            held.append(own)
        except Refusal as refusal:
            past.remarks.append(Remark(row.name, f"left out, as {refusal}"))
    return held, loss
