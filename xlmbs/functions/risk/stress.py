"""Tables of stress scenarios."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from xlmbs.analytics.bonds.stress import SHOCKS, supervisory_shifts, supervisory_tenors, worst_periods
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import option
from xlmbs.cells.readers import one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import words
from xlmbs.core.arrays import BP, floats
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.memory import remembered
from xlmbs.core.remarks import remark_again
from xlmbs.functions.arguments import OneCurve
from xlmbs.functions.days.options import Curves
from xlmbs.functions.risk.past_moves import MoveOptions, PastSpreads, past_of
from xlmbs.functions.samples import CURVE
from xlmbs.market.curve import Curve
from xlmbs.market.tenor import describe


@dataclass(frozen=True)
class StressOptions(MoveOptions):
    days: int = option(10, "The rows of curves that a period spans. Default 10.")
    window: int = option(0, "The number of the latest moves to search. Default all.")
    count: int = option(1, "How many periods of each kind, which do not overlap. Default 1.")


@worksheet("Risk", example=["irrbb", CURVE])
def mbs_stress(
    name: Annotated[str, one(words.choice(["irrbb", "history"], "stress"))],
    curve: OneCurve,
    curves: Curves | None = None,
    history: PastSpreads | None = None,
    options: StressOptions = StressOptions(),
) -> Rows:
    """A table of scenarios for MBS_SCENARIOS, MBS_RISK or MBS_LIMITS, in basis points.

    Args:
        name: irrbb gives the six shocks of Regulation (EU) 2024/856 with its floor. history gives the past periods in
            which rates, the slope, volatility and spreads moved most.
        curve: Today's curve, which gives the currency, the room above the floor, and the last date that counts.
        curves: For history: as for MBS_VAR.
        history: For history: as for MBS_VAR. Each period then has the median move of its spreads.
    """
    if name == "irrbb":
        require(
            not (curves or history) and options == StressOptions(),
            "irrbb takes no curves, history or options",
        )
        return supervisory_table(curve)
    if curves is None:
        raise InvalidInput("curves: the worst periods need a table of past curves")
    require(1 <= options.count <= 100, "count must be from 1 to 100")
    known = sum(day <= (options.end or curve.date) for day in curves)
    past = past_of(
        curves, history, curve, replace(options, window=options.window or max(known - options.days, 1))
    )
    remark_again(past.remarks)
    moves, spreads = past.moves, past.spreads.medians()
    moved = {"sigma": moves.sigmas, "spread": spreads}
    moved = {column: sizes for column, sizes in moved.items() if np.nan_to_num(sizes).any()}
    rows = [
        [
            f"{kind} {moves.scenario(move).name}" + " without spreads" * bool(np.isnan(spreads[move])),
            *moves.shifts[move] / BP,
            *(np.nan_to_num(sizes[move]) / BP for sizes in moved.values()),
        ]
        for kind, move in worst_periods(moves, np.nan_to_num(spreads), options.count)
    ]
    require(rows, "curves: nothing moved")
    return [["name", *map(describe, moves.tenors.tolist()), *moved], *rows]


@remembered(4)
def supervisory_table(curve: Curve) -> Rows:
    tenors = supervisory_tenors(curve)
    shifts = supervisory_shifts(curve, floats([tenor.years for tenor in tenors])) / BP
    return [["name", *map(str, tenors)], *([name, *row] for name, row in zip(SHOCKS, shifts, strict=True))]
