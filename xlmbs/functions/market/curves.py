"""Curves, and the rates read from them."""

import math
from dataclasses import dataclass
from typing import Literal

from xlmbs.cells.codec import storable
from xlmbs.cells.handles import Handle, Rows, handle_kind
from xlmbs.cells.market.quote_indices import IndexChoice
from xlmbs.cells.market.quote_tables import read_quotes, read_shift
from xlmbs.cells.options import Options, option
from xlmbs.cells.registry import worksheet
from xlmbs.core.arrays import BP
from xlmbs.core.errors import located, require
from xlmbs.functions.arguments import Cells, CurveHandle, Date, Frequency, When
from xlmbs.functions.market.fixings import fixings_parts
from xlmbs.functions.samples import CURVE, DATE
from xlmbs.market.bootstrap import build_curve
from xlmbs.market.calendars import Currency, periods
from xlmbs.market.curve import Curve, Nodes, Shift
from xlmbs.market.interpolation import Interpolation
from xlmbs.market.quotes import FLOATING_MONTHS, SHORT_MONTHS, Quote
from xlmbs.market.tenor import DAYS_A_YEAR, Tenor, to_date
from xlmbs.market.zero_rates import Compounding, compounding_period
from xlmbs.products.swaption import forward_swap


def curve_label(curve: Curve) -> str:
    marks = {
        "dual": curve.forwarding,
        "3M": curve.three_month,
        "fixings": curve.fixings.indices,
        "shifted": curve.shifts,
    }
    return " ".join([curve.currency, str(curve.date), *(word for word, part in marks.items() if part)])


def _node_rows(curve: Curve, nodes: Nodes) -> Rows:
    quotes = [[quote.type, quote.tenor, quote.rate] for quote in nodes.quotes]
    return [["type", "tenor", "rate", "end", "zero_rate", "discount_factor"]] + [
        [*quote, Tenor(days=round(time * DAYS_A_YEAR)).after(curve.date), value / time, math.exp(-value)]
        for quote, time, value in zip(quotes, nodes.times, nodes.values, strict=False)
    ]


def _curve_parts(curve: Curve) -> dict[str, Rows]:
    quoted = curve.main_nodes
    parts: dict[str, Rows] = {
        "summary": [
            ["date", curve.date],
            ["currency", curve.currency],
            ["interpolation", quoted.interpolation],
        ],
        "quotes": _node_rows(curve, quoted),
    }
    if curve.forwarding:
        parts["discount_quotes"] = _node_rows(curve, curve.discounting)
    if curve.three_month:
        parts["three_month_quotes"] = _node_rows(curve, curve.three_month)
    if curve.shifts:
        parts["shifts"] = [["number", "years", "shift_bp"]] + [
            [number, time, size / BP]
            for number, shift in enumerate(curve.shifts, 1)
            for time, size in zip(shift.times, shift.sizes, strict=True)
        ]
    return parts | fixings_parts(curve.fixings)


storable(curve=Curve, nodes=Nodes, shift=Shift, quote=Quote, tenor=Tenor)
handle_kind(Curve, "a curve", lambda curve: f"Curve {curve_label(curve)}", _curve_parts)


@dataclass(frozen=True)
class CurveOptions(Options):
    currency: Currency | None = option(
        None, "Sets the calendar. Default: that of the names or the discount curve, else DKK."
    )
    interpolation: Interpolation = option(
        "hermite", "Cubic in time x zero rate (the default), linear in zero rates, or flat forward rates."
    )
    compounding: Compounding | None = option(None, "Of the zero rates among the quotes. Default continuous.")
    index: IndexChoice | None = option(
        None,
        "3M adds three-month rates from these quotes to discount_curve. both builds six-month and three-month rates "
        "from one table. Default: both if a column index, a basis or a future shows that it has both; else six-month.",
    )


_QUOTES = [["type", "tenor", "rate"], ["deposit", "6M", 0.022], ["swap", "5Y", 0.024], ["swap", "30Y", 0.026]]


@worksheet("Market", example=[DATE, _QUOTES])
def curve_build(
    date: Date,
    quotes: Cells,
    discount_curve: CurveHandle | None = None,
    options: CurveOptions = CurveOptions(),
) -> Handle:
    """A curve that reprices every quote. XLMBS_SHOW gives the quotes as they were read, and any left unused.

    Args:
        date: The trade date.
        quotes: A table of type (deposit, fra, future, swap, basis, ois, zero, discount), tenor and rate, or of name
            (DKK SWAP 10Y) and rate; one day's row of a history of zero rates; or one number for a flat
            continuous ACT/365F curve.
        discount_curve: Discount on this curve, and take only the forward rates from the quotes.
    """
    with located("quotes"):
        listed = read_quotes(quotes, options.index)
    currency = options.currency or listed.currency or (discount_curve.currency if discount_curve else "DKK")
    require(
        listed.currency in (None, currency),
        f"the quotes are named {listed.currency}, but the option says {currency}",
    )
    require(
        not (discount_curve and "ois" in listed.by_curve),
        "the quotes have OIS rates to discount on; leave out those, or discount_curve",
    )
    curve = discount_curve
    for name, own in listed.continuous(date, options.compounding).items():
        months = SHORT_MONTHS if name == "3M" else FLOATING_MONTHS
        curve = build_curve(date, own, currency, options.interpolation, curve, months)
    unused = listed.unused + [(f"the date {listed.day}", f"the curve is of {date}")] * (
        listed.day not in (None, date)
    )
    return Handle(curve, {"unused_quotes": [("name", "reason"), *unused]} if unused else {})


@worksheet("Market", example=[CURVE, "10Y"])
def curve_df(curve: CurveHandle, when: When) -> float:
    """The discount factor.

    Args:
        when: A date, or a tenor or number of years from the curve's date.
    """
    return float(curve.discount(curve.time(when)))


@dataclass(frozen=True)
class ZeroOptions(Options):
    compounding: Compounding = option("continuous", "Default continuous. Time is ACT/365F.")


@worksheet("Market", example=[CURVE, "10Y", "compounding=annual"])
def curve_zero(curve: CurveHandle, when: When, options: ZeroOptions = ZeroOptions()) -> float:
    """The zero rate of the discount curve.

    Args:
        when: A date, or a tenor or number of years from the curve's date.
    """
    time = curve.time(when)
    period = compounding_period(options.compounding, time)
    rate = float(curve.zero_rate(time))
    return math.expm1(rate * period) / period if period else rate


@worksheet("Market", example=[CURVE, "1Y", "6M"])
def curve_forward(curve: CurveHandle, start: When, tenor: When = Tenor(6)) -> float:
    """The simple ACT/360 forward rate between two bank days. Up to three months, it is that of the 3M curve.

    Args:
        start: A date, or a tenor from the curve's date.
        tenor: The length of the period, or its end date. Default 6M.
    """
    first = to_date(start, curve.date)
    require(first >= curve.date, f"start: {first} is before the curve's date {curve.date}")
    last = to_date(tenor, first)
    months = round((last - first).days * 12 / DAYS_A_YEAR)
    return float(curve.forward_rates(periods(first, last, 0, "ACT/360", curve.currency), months)[0])


@worksheet("Market", example=[CURVE, 25])
def curve_shift(curve: CurveHandle, shift: Cells) -> Curve:
    """The curve with its continuous zero rates moved, for discounting and forwards alike.

    Args:
        shift: Basis points: one number, or a table of tenor and shift, linear between the tenors and flat
            outside them.
    """
    with located("shift"):
        return curve.shifted(read_shift(shift, curve))


@dataclass(frozen=True)
class SwapOptions(Options):
    frequency: Frequency = option(1, "Fixed payments a year. Default 1.")


@dataclass(frozen=True)
class SwapRateOptions(SwapOptions):
    type: Literal["swap", "ois"] = option(
        "swap", "30/360 against six-month rates (the default), or ACT/360 against the discount curve."
    )
    index: Literal["6M", "3M"] = option("6M", "The rate that a swap is against. Default 6M.")


@worksheet("Market", example=[CURVE, "5Y", "10Y"])
def swap_rate(
    curve: CurveHandle, expiry: When, tenor: When, options: SwapRateOptions = SwapRateOptions()
) -> float:
    """The par rate of the swap that starts two bank days after the expiry.

    Args:
        expiry: A date or tenor; 0 for a swap from spot.
        tenor: The swap's length, or its end date.
    """
    require(options.type == "swap" or options.index == "6M", "an overnight swap has no index=3M")
    months = SHORT_MONTHS if options.index == "3M" else FLOATING_MONTHS
    _, swap = forward_swap(curve, expiry, tenor, options.frequency, options.type == "ois", months)
    return (curve.discounting_only() if options.type == "ois" else curve).swap_rate(swap)
