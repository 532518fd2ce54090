"""Holdings of bonds, swaps and swaptions taken together."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.buckets import BUCKETS, buckets_on
from xlmbs.analytics.bonds.hedging import Hedger, usual_swaptions
from xlmbs.analytics.figures import ADDITIVE, FIGURES, figure
from xlmbs.cells.bonds.bond_list import bond_table, read_bonds, read_holding
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import option
from xlmbs.cells.readers import Whole, one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import words
from xlmbs.cells.tables import missing_headers
from xlmbs.cells.values import Grid
from xlmbs.core.arrays import Array
from xlmbs.core.errors import Refusal, located, require
from xlmbs.functions.arguments import Cells, OneModel, OnePrepayment, Whens, listed
from xlmbs.functions.bonds.bond_rows import OverOptions, as_table, valuer_of
from xlmbs.functions.risk.bond_risk import BucketOptions
from xlmbs.functions.risk.books import Book, Positions
from xlmbs.functions.samples import BOND, HULL_WHITE
from xlmbs.market.tenor import describe
from xlmbs.products.hedge import Hedge, Product

NET_SHARE = 0.5  # of the gross amount, which a ratio's net denominator must exceed

_PARTS = words.choice(["figures", "total", "buckets", "hedges", "cashflows"], "part")


def _swaptions(grid: Grid) -> tuple[Hedge, ...]:
    found = tuple(
        each
        for each in map(read_holding, (cell for row in grid for cell in row))
        if isinstance(each, Hedge) and each.expiry
    )
    require(len(found) == len(grid[0]) <= 20, "need up to 20 swaptions, by their names or handles")
    return found


@dataclass(frozen=True)
class PortfolioOptions(BucketOptions, OverOptions):
    figures: Annotated[tuple[str, ...], listed(words.choice(FIGURES, "figure"))] = option(
        ("oas", "duration", "bpv", "convexity", "spread_risk", "vega"),
        "As for MBS_FIGURES. Those in points become money.",
    )
    buckets: Whens = option(BUCKETS, "As for MBS_DELTA.")
    by: Literal["term", "year"] = option("term", "Sum the cash flows by term (the default) or by year.")
    swaptions: Annotated[tuple[Hedge, ...], Whole(_swaptions)] = option(
        (),
        "For the part hedges: a row of the swaptions to use. Default: five on ten years, at 1Y, 5Y and 10Y.",
    )


@worksheet(
    "Risk",
    example=[[["name", "nominal", "price"], [BOND, 50e6, 99.5], ["RD 1 01Oct53 IO", 20e6, 72]], HULL_WHITE],
)
def mbs_portfolio(
    holdings: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    part: Annotated[str, one(_PARTS)] = "figures",
    options: PortfolioOptions = PortfolioOptions(),
) -> Rows:
    """The value, risk and expected cash flows of holdings. A holding that fails makes every total an error.

    Args:
        holdings: A table of bonds, swaps and swaptions with the columns nominal (negative if short) and price or
            dirty_price. A swap or swaption with no price gets the model's, and a bond that has matured is cash.
            With the column nominal_date, the drawings since then lower the nominal.
        part: figures (a row a holding, then the total; the default), total, buckets (bpv and the swaps that
            hedge it), hedges (the swaptions and swaps that also offset convexity and vega, as holdings) or cashflows.
    """
    valuer = valuer_of(model, prepayment, options)
    require(not options.swaptions or part == "hedges", "the option swaptions is for the part hedges")
    options.check_over(model, options.figures if part in ("figures", "total") else ())
    with located("holdings"):
        extra = ["nominal", "price", "dirty_price"]
        table = bond_table(holdings, extra)
        found_columns = set(table.columns if table else ())
        if "dirty_price" in found_columns and "price" not in found_columns:
            options = replace(options, price="dirty")
        quoted = "dirty_price" if options.price == "dirty" and "dirty_price" in found_columns else "price"
        if table is None or not {"nominal", quoted} <= found_columns:
            raise missing_headers(holdings, "name (or coupon and maturity), nominal and price")
        options.check_header(table, quoted)
        bonds = read_bonds(holdings, extra)
    positions = Positions(bonds, table.beside("nominal"), Book(holdings).column("nominal_date"))
    each = partial(positions.each, valuer, options, options.prices(table.beside(quoted)))

    def summed(risks: Callable[[Analysis], Array]) -> Array:
        """The risks of the whole book in money. Cash has none."""
        found = each(
            lambda analysis, nominal: [risks(analysis) * nominal / 100], lambda held, cash: []
        ).complete()
        require(any(found), "holdings: all have ended, so there is no risk")
        return np.sum([risk for holding in found for risk in holding], axis=0)

    if part == "buckets":
        buckets = buckets_on(model.curve, options.buckets, options.basis, options.bump)
        bpv = summed(buckets.bpv)
        return [
            ["bucket", "bpv", "hedge_notional"],
            *zip(map(describe, options.buckets), bpv, buckets.hedge(bpv), strict=True),
        ]
    if part == "hedges":
        hedger = Hedger(valuer, buckets_on(model.curve, options.buckets, options.basis, options.bump))
        risks = summed(hedger.risks)
        hedges = hedger.hedges(risks, options.swaptions or usual_swaptions(model.curve))
        return [
            ["name", "nominal", "price"],
            *([str(hedge), size, valuer.value(hedge).dirty(0.0)] for hedge, size in hedges),
        ]
    if part == "cashflows":
        return _cash_flows(each(_flows, lambda held, cash: {}).complete(), options.by == "year")
    header = ["name", "nominal", "market_value", *options.figures]
    found = each(partial(_figures, options.figures), partial(_cash, options.figures))
    failure = next((holding for holding in found if isinstance(holding, Refusal)), None)
    if part == "total":
        return [header, _total(found.complete(), header)]
    total = ["total", *[failure] * (len(header) - 1)] if failure else _total(found.complete(), header)
    return as_table(header, found.map(lambda holding: [holding[name] for name in header]), total)


def _cash(names: Sequence[str], held: Product, cash: float) -> dict[str, Any]:
    """The figures of a holding that has been repaid."""
    amounts = dict.fromkeys(["nominal", "principal", *ADDITIVE], 0.0)
    return dict.fromkeys(names) | amounts | {"name": str(held), "market_value": cash}


def _figures(names: Sequence[str], analysis: Analysis, nominal: float) -> dict[str, Any]:
    needed = {*names, *(["bpv"] if "duration" in names else []), *(["spread_risk"] if "oas" in names else [])}
    figures = {name: figure(name, analysis) for name in needed}
    return {
        "name": str(analysis.bond),
        "nominal": nominal,
        "principal": nominal * analysis.schedule.funded,
        "market_value": nominal * analysis.dirty / 100,
        **figures,
        **{name: (figures[name] or 0.0) * nominal / 100 for name in needed if name in ADDITIVE},
    }


def _total(holdings: list[dict[str, Any]], header: Sequence[str]) -> list[object]:
    """Sums of money; the OAS weighted by spread risk; the duration of the whole. Other figures have no total.

    Nor have those two where long and short holdings cancel, as the ratio then says nothing of any of them.
    """

    def cancels(name: str) -> bool:
        return bool(abs(totals[name]) <= NET_SHARE * sum(abs(each[name]) for each in holdings))

    totals = {
        name: sum(each[name] for each in holdings)
        for name in ("market_value", *ADDITIVE)
        if all(name in each for each in holdings)
    }
    totals["nominal"] = sum(each["principal"] for each in holdings)
    if "duration" in header and not cancels("market_value"):
        totals["duration"] = 100 * totals["bpv"] / totals["market_value"]
    if "oas" in header and not cancels("spread_risk"):
        totals["oas"] = (
            sum((each["oas"] or 0.0) * each["spread_risk"] for each in holdings) / totals["spread_risk"]
        )
    return ["total", *(totals.get(name) for name in header[1:])]


def _flows(analysis: Analysis, nominal: float) -> dict[date, Array]:
    flows = analysis.expected_flows
    amounts = nominal * np.column_stack([flows.interest, flows.repayment, flows.prepayment, flows.total])
    return dict(zip(map(date.fromordinal, analysis.schedule.payments.tolist()), amounts, strict=True))


def _cash_flows(holdings: list[dict[date, Array]], by_year: bool) -> Rows:
    sums: dict[date | int, Array] = defaultdict(lambda: np.zeros(4))
    for flows in holdings:
        for day, amounts in flows.items():
            sums[day.year if by_year else day] += amounts
    header = ["year" if by_year else "payment_date", "interest", "repayment", "prepayment", "total"]
    return [header, *([when, *sums[when]] for when in sorted(sums))]
