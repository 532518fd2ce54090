"""Danish bonds: their terms, price, spread and cash flows."""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated

import numpy as np

from xlmbs.analytics.bonds.spreads import own_spread
from xlmbs.analytics.figures import DEFAULT_FIGURES, FIGURES, LABELS, figure
from xlmbs.cells.bonds.bond_list import BondOptions, attempt, read_maturity
from xlmbs.cells.bonds.published_terms import published_repayments
from xlmbs.cells.files.issuer_files import flow_of_row
from xlmbs.cells.handles import Rows
from xlmbs.cells.options import option
from xlmbs.cells.readers import Each
from xlmbs.cells.registry import worksheet
from xlmbs.cells.results import Vector
from xlmbs.cells.scalars import dates, words
from xlmbs.cells.tables import read_table
from xlmbs.core.errors import Refusal, located, require
from xlmbs.functions.arguments import Cells, Coupon, OneModel, OnePrepayment, Spread, listed
from xlmbs.functions.bonds.bond_rows import (
    Bonds,
    Column,
    FixingsOptions,
    Holdings,
    OverOptions,
    RiskOptions,
    SettlementOptions,
    ValuationOptions,
    analyse,
    as_blocks,
    as_table,
    as_vector,
    by_row,
    remark_on_guesses,
    spreads,
    valuer_of,
)
from xlmbs.functions.samples import BOND, DATE, HULL_WHITE
from xlmbs.market.fixings import NO_FIXINGS
from xlmbs.products.bond import Bond
from xlmbs.products.dated_facts import PublishedRepayments
from xlmbs.products.hedge import Product
from xlmbs.products.schedule import resolve


@worksheet("Bonds", example=[0.04, "2056-10-01", "io_until=2036-10-01; opening_years=3"])
def mbs_bond(
    coupon: Coupon, maturity: Annotated[date, Each(read_maturity)], options: BondOptions = BondOptions()
) -> Bond:
    """A fixed-rate bond from its terms, by default a callable mortgage bond.

    Args:
        coupon: The yearly coupon: 0.04, 4% or 4.
        maturity: The date of the last term.
    """
    return options.applied_to(Bond.of(coupon, maturity))


@worksheet(
    "Bonds", example=[[["date", "repayment"], ["2025-07-01", 40], ["2025-10-01", 35], ["2026-01-01", 25]]]
)
def mbs_schedule(cashflows: Cells) -> PublishedRepayments:
    """An issuer's published repayments, for the `cashflows` of a bond. Interest follows from the coupon.

    Args:
        cashflows: A table of date and repayment, in any unit. Terms that are left out repay nothing.
            With a column interest, its dates give the bond its frequency.
    """
    with located("cashflows"):
        rows = read_table(cashflows, ["date", "repayment"], ["interest"]).rows
        return published_repayments([flow_of_row(row, "date") for row in rows])


@dataclass(frozen=True)
class AccruedOptions(FixingsOptions, SettlementOptions):
    pass


@worksheet("Bonds", example=[BOND, DATE])
def mbs_accrued(bonds: Bonds, trade_date: Cells, options: AccruedOptions = AccruedOptions()) -> Vector:
    """Accrued interest per 100 at settlement.

    Args:
        trade_date: One date, or one for each bond.
    """

    def accrued(bond: Bond, day: date) -> float:
        bond = bond.without_pool()
        if not bond.terms.floating:  # Its interest is the same whenever its repayments were published.
            bond = bond.changed(as_of=None, known_from=None)
        interest = resolve(bond, day, options.settlement_days, options.fixings or NO_FIXINGS).accrued
        require(
            not math.isnan(interest),
            "the coupon that accrues at settlement is not set; give it as next_coupon",
        )
        return 100 * interest

    return as_vector(bonds, by_row(bonds, accrued, Column("trade_date", trade_date, dates.day)), trade_date)


@worksheet("Bonds", example=[BOND, HULL_WHITE, None, 25])
def mbs_price(
    bonds: Holdings,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    oas: Cells | None = None,
    options: OverOptions = OverOptions(),
) -> Vector:
    """The clean price per 100 at settlement."""
    valuer = valuer_of(model, prepayment, options)

    options.check_over(model)

    def price(bond: Product, spread: float) -> float:
        valuation = valuer.value(bond)
        dirty = valuation.dirty(own_spread(valuation, spread, options.spread_over))
        remark_on_guesses(valuer, bond, dirty - valuation.accrued)
        return dirty - (valuation.accrued if options.price == "clean" else 0.0)

    return as_vector(bonds, by_row(bonds, price, spreads(oas), remember=True), oas)


@worksheet("Bonds", example=[BOND, 99.5, HULL_WHITE])
def mbs_oas(
    bonds: Bonds,
    price: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    options: OverOptions = OverOptions(),
) -> Vector:
    """The option-adjusted spread over the discount curve, in basis points, continuously compounded."""
    valuer = valuer_of(model, prepayment, options)
    options.check_over(model)
    found = by_row(
        bonds,
        lambda bond, quoted: figure("oas", analyse(valuer, bond, quoted, options)),
        options.prices(price),
        remember=True,
    )
    return as_vector(bonds, found, price)


FigureNames = Annotated[tuple[str, ...], listed(words.choice([*LABELS, *FIGURES], "figure"))]


@dataclass(frozen=True)
class FigureOptions(RiskOptions, OverOptions):
    oas: Spread = option(
        0.0, "The OAS at which implied_speed explains the price, in basis points. Default 0."
    )


@worksheet(
    "Bonds",
    example=[[[BOND], ["RD 1 01Oct53 IO"]], [[99.5], [72.0]], HULL_WHITE, None, "oas, bpv, convexity"],
)
def mbs_figures(
    bonds: Holdings,
    price: Cells,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    figures: FigureNames = DEFAULT_FIGURES,
    options: FigureOptions = FigureOptions(),
) -> Rows:
    """Key figures: a header row, and a row for each bond.

    Args:
        figures: The figures' names, in a range or separated by commas. Only these are computed. Default oas,
            bpv, convexity, duration, yield, oa_life, prepayment_1, accrued.
    """
    valuer = valuer_of(model, prepayment, options)
    options.check_over(model, figures)
    is_alone = len(bonds.entries) == 1

    def row(bond: Product, quoted: float | None) -> list[object]:
        analysis = replace(analyse(valuer, bond, quoted, options), given_oas=options.oas)
        found = {name: attempt(figure, name, analysis) for name in figures if name in FIGURES}
        failures = [value for value in found.values() if isinstance(value, Refusal)]
        if failures and len(failures) == len(found) and is_alone:
            raise failures[0]
        for failure in failures:  # each spoils its own cell alone
            failure.args = (f"{bond}: {failure}",)
        return [found[name] if name in found else LABELS[name](analysis) for name in figures]

    return as_table(figures, by_row(bonds, row, options.prices(price), remember=True))


@worksheet("Bonds", example=["NYK 4 01Oct27", HULL_WHITE])
def mbs_cashflows(
    bonds: Holdings,
    model: OneModel,
    prepayment: OnePrepayment | None = None,
    oas: Cells | None = None,
    options: ValuationOptions = ValuationOptions(),
) -> Rows:
    """The expected cash flows per 100, term by term. The option speed=0 gives the scheduled ones.

    They are risk-neutral means, so discounting them does not give the price: prepayments come when rates are
    low. Buy-backs are not cash flows of the bond. With several bonds, the first column names the bond.
    """
    valuer = valuer_of(model, prepayment, options)

    def flows(bond: Product, spread: float) -> list[list[object]]:
        valuation = valuer.value(bond)
        schedule, shares = valuation.schedule, valuation.pricer.prepayments(spread)
        cash = schedule.cash_flows(shares)
        remark_on_guesses(
            valuer, bond, valuation.dirty(spread) - valuation.accrued if schedule.callable else None
        )
        amounts = 100 * np.column_stack(
            [cash.interest, cash.repayment, cash.prepayment, cash.total, cash.outstanding]
        )
        return [
            [str(bond), date.fromordinal(term), date.fromordinal(paid), *row, share]
            for term, paid, row, share in zip(schedule.terms, schedule.payments, amounts, shares, strict=True)
        ]

    header = [
        "name",
        "date",
        "payment_date",
        "interest",
        "repayment",
        "prepayment",
        "total",
        "outstanding",
        "prepayment_rate",
    ]
    found = by_row(bonds, flows, spreads(oas))
    if sum(each is not None for each in found) > 1:
        return as_blocks(header, found)
    return as_blocks(header[1:], found.map(lambda rows: [row[1:] for row in rows]))
