"""Holdings of bonds, swaps and swaptions taken together."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.buckets import BUCKETS, buckets_on
from xlmbs.analytics.bonds.hedging import Hedger, usual_swaptions
from xlmbs.analytics.figures import ADDITIVE, FIGURES, figure
from xlmbs.cells.bonds.bond_list import read_holding
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import option
from xlmbs.cells.readers import Whole, one
from xlmbs.cells.registry import worksheet
from xlmbs.cells.scalars import words
from xlmbs.cells.values import Grid
from xlmbs.core.arrays import Array
from xlmbs.core.errors import require
from xlmbs.functions.arguments import Cells, OneModel, OnePrepayment, Whens, listed
from xlmbs.functions.bonds.bond_rows import OverOptions, PerRow, valuer_of
from xlmbs.functions.risk.bond_risk import BucketOptions
from xlmbs.functions.risk.books import PricedBook
from xlmbs.functions.risk.totals import GroupOptions, picked
from xlmbs.functions.samples import BOND, HULL_WHITE
from xlmbs.market.tenor import describe
from xlmbs.products.hedge import Hedge, Product

NET_SHARE = 0.5  # of the gross amount, which a ratio's net denominator must exceed

_PARTS = words.choice(["figures", "total", "buckets", "hedges", "cashflows"], "part")


def read_swaptions(grid: Grid) -> tuple[Hedge, ...]:
    if [[str(cell).lower() for cell in row] for row in grid] == [["none"]]:
        return ()
    found = tuple(
        each
        for each in map(read_holding, (cell for row in grid for cell in row))
        if isinstance(each, Hedge) and each.expiry
    )
    require(len(found) == len(grid[0]) <= 20, "need up to 20 swaptions, by their names or handles")
    return found


@dataclass(frozen=True)
class PortfolioOptions(GroupOptions, BucketOptions, OverOptions):
    figures: Annotated[tuple[str, ...], listed(words.choice(FIGURES, "figure"))] = option(
        ("oas", "duration", "bpv", "convexity", "spread_risk", "vega"),
        "As for MBS_FIGURES. Those in points become money.",
    )
    buckets: Whens = option(BUCKETS, "As for MBS_DELTA.")
    by: Literal["term", "year"] = option("term", "Sum the cash flows by term (the default) or by year.")
    swaptions: Annotated[tuple[Hedge, ...], Whole(read_swaptions)] | None = option(
        None,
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
    require(options.swaptions is None or part == "hedges", "the option swaptions is for the part hedges")
    require(options.swaptions != (), "for swaps alone, ask for the part buckets")
    options.check_over(model, options.figures if part in ("figures", "total") else ())
    book = PricedBook.read(holdings, valuer, options)
    if part in ("figures", "total"):
        header = ["name", "nominal", "market_value", *options.figures]
        found = figures_of(book, options.figures)
        if part == "total" and not options.group:
            options.refuse_layout("the part total")
            return [header, ["total", *total_of(found.complete(), header[1:])]]
        summed = group_total if options.group else total_of
        shown = found.map(lambda holding: [holding[name] for name in header])
        return options.table(
            holdings, book.bonds, header, shown, lambda rows: summed(picked(found, rows), header[1:])
        )
    if part == "cashflows":
        header = [
            "year" if options.by == "year" else "payment_date",
            "interest",
            "repayment",
            "prepayment",
            "total",
        ]
        flows = book.each(_flows, lambda held, cash: {})
        return options.blocks(
            book, header, lambda rows: _cash_flows(picked(flows, rows), options.by == "year")
        )
    buckets = buckets_on(model.curve, options.buckets, options.basis, options.bump)
    hedger = Hedger(valuer, buckets)
    risks = book.in_money(buckets.bpv if part == "buckets" else hedger.risks, 0)
    require(any(map(len, risks.complete())), "holdings: all have ended, so there is no risk")

    def hedged(rows: Sequence[int]) -> Iterable[Sequence[object]]:
        if not (live := [each for each in picked(risks, rows) if len(each)]):
            return []
        risk = np.sum(live, axis=0)
        if part == "buckets":
            return zip(map(describe, options.buckets), risk, buckets.hedge(risk), strict=True)
        hedges = hedger.hedges(risk, options.swaptions or usual_swaptions(model.curve))
        return ([str(hedge), size, valuer.value(hedge).dirty(0.0)] for hedge, size in hedges)

    header = ["bucket", "bpv", "hedge_notional"] if part == "buckets" else ["name", "nominal", "price"]
    return options.blocks(book, header, hedged)


def figures_of(book: PricedBook, names: Sequence[str]) -> PerRow[dict[str, Any]]:
    """Returns each holding's figures by name, with those in points as money, and all that `total_of` needs."""
    return book.each(partial(_figures, names), partial(_cash, names))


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


def total_of(holdings: list[dict[str, Any]], names: Sequence[str]) -> list[object]:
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
    if "duration" in names and not cancels("market_value"):
        totals["duration"] = 100 * totals["bpv"] / totals["market_value"]
    if "oas" in names and not cancels("spread_risk"):
        totals["oas"] = (
            sum((each["oas"] or 0.0) * each["spread_risk"] for each in holdings) / totals["spread_risk"]
        )
    return [totals.get(name) for name in names]


def group_total(holdings: list[dict[str, Any]], names: Sequence[str]) -> list[Any]:
    """Returns `total_of`, but no duration for swaps and swaptions alone, whose value is near nothing."""
    has_bonds = any(each["principal"] for each in holdings)
    pairs = zip(names, total_of(holdings, names), strict=True)
    return [total if has_bonds or name != "duration" else None for name, total in pairs]


def _flows(analysis: Analysis, nominal: float) -> dict[date, Array]:
    flows = analysis.expected_flows
    amounts = nominal * np.column_stack([flows.interest, flows.repayment, flows.prepayment, flows.total])
    return dict(zip(map(date.fromordinal, analysis.schedule.payments.tolist()), amounts, strict=True))


def _cash_flows(holdings: list[dict[date, Array]], by_year: bool) -> Rows:
    sums: dict[date | int, Array] = defaultdict(lambda: np.zeros(4))
    for flows in holdings:
        for day, amounts in flows.items():
            sums[day.year if by_year else day] += amounts
    return [[when, *sums[when]] for when in sorted(sums)]
