"""The Hull-White trinomial tree as a table."""

from dataclasses import dataclass
from typing import Annotated, Literal

from xlmbs.cells.handles import Rows
from xlmbs.cells.market.tenor_tables import years
from xlmbs.cells.options import Options, option
from xlmbs.cells.readers import one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import numbers
from xlmbs.core.errors import require
from xlmbs.engines.induction.lattices.trinomial import MAX_NODES, Level, textbook_tree
from xlmbs.functions.arguments import read_gaussian
from xlmbs.functions.samples import HULL_WHITE
from xlmbs.market.tenor import MAX_YEARS
from xlmbs.rates.gaussian import GaussianModel

MAX_STEPS = 1000


@dataclass(frozen=True)
class TreeOptions(Options):
    method: Literal["regular", "irregular"] = option(
        "regular", "The two-phase tree of 1994 (the default), or the 1993 tree on fixed rates."
    )
    result: Literal["nodes", "rates", "state_prices", "up", "middle", "down", "fit"] = option(
        "nodes",
        "A row for each node (the default); one of its figures by node and date; or each date's fit to the curve.",
    )


def _figures(level: Level) -> dict[str, list[float]]:
    down, middle, up = level.probabilities.T.tolist()
    prices = level.state_prices.tolist()
    return {"rates": level.rates.tolist(), "state_prices": prices, "up": up, "middle": middle, "down": down}


@worksheet("Rate models", example=[HULL_WHITE, 2])
def hw_tree(
    model: Annotated[GaussianModel, one(read_gaussian)],
    steps: Annotated[int, one(numbers.whole)],
    step: Annotated[float, one(years)] = 1.0,
    options: TreeOptions = TreeOptions(),
) -> Rows:
    """The Hull-White trinomial tree: each node's rate, state price and branching probabilities.

    A rate is continuous and holds for one step. middle_to is the node that the middle branch reaches.

    Args:
        model: A one-factor model, such as HW_MODEL gives.
        steps: The number of steps, up to 1,000.
        step: The length of a step, as a tenor or in years. Default 1.
    """
    require(model.factors == 1, f"model: a tree needs one factor, but this has {model.factors}")
    require(0 <= steps <= MAX_STEPS, f"steps must be from 0 to {MAX_STEPS:,}")
    require(step >= 1e-3, "step must be at least 0.001 years")
    require(step * steps <= MAX_YEARS, f"the tree may span at most {MAX_YEARS} years")
    levels = textbook_tree(model, step, steps, options.method == "regular")
    times = [i * step for i in range(steps + 1)]
    rows: list[list[object]] = []
    if options.result == "fit":
        drift = "beta" if options.method == "regular" else "theta"
        for i, (level, discount) in enumerate(zip(levels, model.curve.discount(times), strict=True)):
            rows.append([i, times[i], level.drift, level.state_prices.sum(), discount])
        return [["step", "years", drift, "tree_discount", "curve_discount"], *rows]
    if options.result == "nodes":
        for i, level in enumerate(levels):
            nodes = zip(level.nodes.tolist(), *_figures(level).values(), level.middles.tolist(), strict=True)
            rows += reversed([[i, times[i], *node] for node in nodes])
        return [["step", "years", "node", "rate", "state_price", "up", "middle", "down", "middle_to"], *rows]
    top, bottom = max(level.nodes[-1] for level in levels), min(level.nodes[0] for level in levels)
    require((top - bottom) * steps <= 2 * MAX_NODES, "the tree is too wide to lay out; use result=nodes")
    columns = [dict(zip(each.nodes.tolist(), _figures(each)[options.result], strict=True)) for each in levels]
    rows = [[node, *(column.get(node) for column in columns)] for node in range(top, bottom - 1, -1)]
    return [["node", *times], *rows]
