"""Adjusting a prepayment model to today's prices."""

from dataclasses import dataclass

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.implied_prepayment import MOST, imply
from xlmbs.cells.examples import Call
from xlmbs.cells.handles import Handle
from xlmbs.cells.options import option
from xlmbs.cells.registry import worksheet
from xlmbs.core.arrays import BP, floats
from xlmbs.core.errors import Refusal, require
from xlmbs.fitting.prepayment.forecast_errors import MAX_LINES
from xlmbs.functions.arguments import Cells, OneModel, OnePrepayment
from xlmbs.functions.bonds.bond_rows import Bonds, PriceOptions, analyse, by_row, valuer_of
from xlmbs.functions.samples import HULL_WHITE
from xlmbs.products.bond import Bond

FAIR_WITHIN = 3 * BP


@dataclass(frozen=True)
class ImplyOptions(PriceOptions):
    prior: float = option(
        1.0, "How firmly the model is kept near the one given; 0 for not at all. Default 1."
    )


@worksheet(
    "Prepayment",
    example=[
        [["NYK 3 01Oct35"], ["NYK 4 01Oct35"], ["NYK 5 01Oct35"]],
        [[97.3], [100.4], [101.9]],
        HULL_WHITE,
        Call("GAIN_MODEL"),
    ],
    job=True,
)
def prepay_imply(
    bonds: Bonds,
    prices: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    options: ImplyOptions = ImplyOptions(),
) -> Handle:
    """The prepayment model adjusted to today's prices, so that OAS differs as little as it can between coupons.

    XLMBS_SHOW's part bonds shows each as rich or cheap, and its part fit the common OAS and the scatter around it.

    Args:
        prices: The clean price per 100 of each bond.
    """
    require(0 <= options.prior <= 1000, "prior must be from 0 to 1,000")
    valuer = valuer_of(model, prepayment, options)

    def priced(bond: Bond, price: float) -> Analysis:
        require(bond.terms.callable, "it is not callable, so its price says nothing of prepayment")
        analysis = analyse(valuer, bond, price, options)
        _ = analysis.oas
        return analysis

    rows = by_row(bonds, priced, options.prices(prices, "prices"))
    analyses, refused = (
        [row for row in rows if isinstance(row, Analysis)],
        [row for row in rows if isinstance(row, Refusal)],
    )
    if refused and not analyses:
        raise refused[0]
    found, before = imply(analyses, options.prior), floats([each.oas for each in analyses])
    gaps = found.spreads - found.spreads.mean()
    table: list[list[object]] = [["name", "oas_before", "oas", "over_common", "verdict"]]
    for at in np.sort(np.argsort(-np.abs(gaps), kind="stable")[:MAX_LINES]):
        verdict = "fair" if abs(gaps[at]) < FAIR_WITHIN else "cheap" if gaps[at] > 0 else "rich"
        table.append(
            [
                str(analyses[at].bond)[:60],
                *np.round(floats([before[at], found.spreads[at], gaps[at]]) / BP, 2),
                verdict,
            ]
        )
    fit = [
        ["common_oas", found.spreads.mean() / BP],
        ["scatter", gaps.std() / BP],
        ["scatter_before", before.std() / BP],
        *found.steps._asdict().items(),
        ["bonds", len(analyses)],
    ]
    warnings = [f"{len(refused)} rows are left out"] * (len(refused) > 1) + [
        f"left out: {each}"[:300] for each in refused[:20]
    ]
    if np.abs(found.steps).max() > MOST / 2:
        warnings.append(
            "the prices want borrowers far from the model's; check the volatility and the pool factors"
        )
    return Handle(
        found.model, {"fit": fit, "bonds": table, "warnings": [[text] for text in warnings or ["none"]]}
    )
