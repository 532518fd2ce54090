"""Floaters and swaps through time: no look-ahead, nothing stale, and no jump without news."""

import math
from datetime import date, timedelta
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

import xlmbs
from tests import peers
from tests.market import three_curves
from tests.products.test_floating import quantlib_floater, settled
from tests.tables import columns, records, shown
from xlmbs import XlmbsError, call
from xlmbs.cells.market.fixing_tables import read_fixings
from xlmbs.cells.values import to_grid
from xlmbs.core.errors import Refusal

DANISH, HEADER, RATE = ql.Denmark(), ["date", "index", "rate"], 0.025
DAYS = [each.to_date() for each in DANISH.businessDayList(peers.day("2024-01-02"), peers.day("2026-01-30"))]
DIRTY = "price=dirty; settlement_days=0"
FLOATERS = [
    call("MBS_FLOATER", "CIBOR3M", 15, "2028-07-01", "multiplier=365/360; fixing_days=4"),
    call("MBS_FLOATER", "CIBOR6M", 80, "2029-01-01", "frequency=4; cap=3.6%; floor=0"),
    "NYK 01Jan28 CITA6M+40bp",
]
SWAPS = [
    "payer swap 2024-04-09 to 2030-04-09 2.5%",
    "receiver swap 2024-02-29 to 2029-02-28 2.7% vs 3M",
    "payer ois 2024-05-21 to 2028-05-21 2.4%",
]
held = st.sampled_from(FLOATERS + SWAPS)
positions = st.integers(130, len(DAYS) - 130)
# Half of the dates lie in the days around a fixing or a term, where things go wrong.
events = [
    DAYS.index(date(*day))
    for day in [(2024, 10, 1), (2024, 10, 9), (2025, 1, 2), (2025, 2, 28), (2025, 5, 21)]
]
days = positions | st.builds(int.__add__, st.sampled_from(events), st.integers(-5, 1))


def period_days(day, index):
    if index == "DESTR":
        return DANISH.advance(peers.day(day), 1, ql.Days) - peers.day(day)
    start = DANISH.advance(peers.day(day), 2, ql.Days)
    return DANISH.advance(start, int(index[-2]), ql.Months, ql.ModifiedFollowing) - start


@cache
def table(as_forecast=False):
    """Every day's fixings: at random, or just as a flat curve at RATE forecasts them."""
    noise = np.random.default_rng(1)

    def rate(day, index):
        length = period_days(day, index)
        return math.expm1(RATE * length / 365) * 360 / length if as_forecast else noise.uniform(0.015, 0.035)

    indices = ("CIBOR3M", "CIBOR6M", "CITA6M", "DESTR")
    return [
        HEADER,
        *(
            [day, index, round(rate(day, index), 12 if as_forecast else 6)]
            for day in DAYS
            for index in indices
        ),
    ]


@cache
def handle(as_forecast=False):
    return call("FIXINGS", table(as_forecast))


def model(day, fixings=None, rate=RATE, sigma=0.008):
    curve = call("CURVE_BUILD", day, rate)
    return call("HW_MODEL", call("CURVE_FIXINGS", curve, fixings) if fixings else curve, 0.03, sigma)


def value(holding, on):
    return call("MBS_PRICE", holding, on, None, 20 * (holding in FLOATERS), DIRTY)


def explained(holding, first, last):
    prices = [value(holding, each) if holding in FLOATERS else "model" for each in (first, last)]
    found = call("MBS_EXPLAIN", holding, prices[0], first, prices[1], last, None, f"result=points; {DIRTY}")
    return records(found)[0]


def cash(holding, first, last, fixings):
    """What the holding paid after the first day and up to the last, each amount as it was known on its eve."""
    flows = columns(call("MBS_CASHFLOWS", holding, model(first, fixings), None, None, "settlement_days=0"))
    total = 0.0
    for term in flows["date"][flows["date"] <= last]:
        eve = model(term - timedelta(1), fixings)
        total += records(call("MBS_CASHFLOWS", holding, eve, None, None, "settlement_days=0"))[0]["interest"]
    return total


@settings(max_examples=25)
@given(held, days)
def test_later_fixings_change_no_figure(holding, at):
    day = DAYS[at]
    known = [HEADER, *(row for row in table()[1:] if row[0] < day or (row[0] == day and row[1] != "DESTR"))]
    assert value(holding, model(day, known)) == value(holding, model(day, handle()))


@settings(max_examples=25)
@given(held, days)
def test_fixings_that_have_run_out_are_refused_or_not_needed(holding, at):
    stale = [HEADER, *(row for row in table()[1:] if row[0] <= DAYS[at - 20])]
    try:
        found = value(holding, model(DAYS[at], stale))
    except XlmbsError as error:
        assert "fixings" in error.message and " 202" in error.message
    else:
        before_today = [HEADER, *(row for row in table()[1:] if row[0] < DAYS[at])]
        assert found == value(holding, model(DAYS[at], before_today))


@settings(max_examples=40)
@given(held, days)
def test_a_fixing_that_was_forecast_moves_nothing(holding, at):
    first, last = (model(day, handle(True), sigma=0) for day in DAYS[at : at + 2])
    growth = math.expm1((RATE + 0.002 * (holding in FLOATERS)) * (DAYS[at + 1] - DAYS[at]).days / 365)
    found = explained(holding, first, last)
    # A term that falls on a holiday is paid a day or more after it leaves the price.
    assert found["return"] == approx(value(holding, first) * growth, abs=3e-4)
    assert found["carry"] == approx(found["return"], abs=1e-6)


@settings(max_examples=40)
@given(held, days, st.sampled_from([1, 2, 5, 70, 128]), st.floats(0.02, 0.03))
def test_the_explained_result_is_the_change_in_value_and_the_cash(holding, at, length, rate):
    start, end = DAYS[at], DAYS[at + length]
    first, last = model(start, handle()), model(end, handle(), rate)
    found, paid = explained(holding, first, last), cash(holding, start, end, handle())
    # On its eve, an overnight period's last rate is still a forecast.
    margin = 0.01 if "ois" in holding and paid else 1e-9
    assert found["return"] == approx(value(holding, last) - value(holding, first) + paid, abs=margin)
    assert (found["spread"], found["prepayment"]) == approx((0, 0), abs=1e-6) and not found["drawings"]


@settings(max_examples=15)
@given(st.sampled_from(SWAPS[:2]), days, days)
def test_a_typed_rate_stays_on_the_period_of_its_date(swap, given_at, at):
    def terms(day):
        return columns(call("MBS_CASHFLOWS", swap, model(day, handle())))["date"]

    typed = f"{swap} fixing 9%; 9% as of {DAYS[given_at]}"
    assume(terms(DAYS[at])[0] not in terms(DAYS[given_at])[:2])
    with pytest.raises(XlmbsError, match=f"since fixing is that of {DAYS[given_at]}"):
        value(typed, model(DAYS[at]))
    assume(terms(DAYS[at])[1] != terms(DAYS[given_at])[0])
    assert value(typed, model(DAYS[at], handle())) == value(swap, model(DAYS[at], handle()))


def test_a_rate_that_is_set_between_the_dates_does_not_value_the_first():
    first, last = model("2025-01-09"), model("2025-04-08", rate=0.035)
    swap = "payer swap 2024-10-09 to 2034-10-09 2.5% fixing 2.5%"
    found = explained(f"{swap}; 3.5%", first, last)
    assert found["return"] == approx(value(f"{swap}; 3.5%", last) - value(swap, first))
    assert found["return"] == approx(8.188, abs=5e-4)
    assert found["carry"] == approx(explained(f"{swap}; 2%", first, last)["carry"])

    now, both = (
        call("MBS_FLOATER", "CIBOR6M", 15, "2028-04-09", f"coupon=2.6%; next_coupon={x}")
        for x in ("", "3.7%")
    )
    prices = call("MBS_PRICE", now, first), call("MBS_PRICE", both, last)
    found = records(call("MBS_EXPLAIN", both, prices[0], first, prices[1], last, None, "result=points"))[0]
    assert found["spread"] == approx(0, abs=1e-6)


def test_a_swaps_old_fixing_is_refused_or_rolled_forward():
    swap = "receiver swap 2024-04-09 to 2034-04-09 2.5%"
    old = [["name", "as_of"], [f"{swap} fixing 3.9%", "2024-05-01"]]
    with pytest.raises(XlmbsError, match="period from 2025-10-09, since fixing is that of 2024-05-01"):
        call("MBS_PRICE", old, model("2025-10-13", rate=0.02))
    later = model("2025-10-13", [HEADER, ["2025-10-07", "CIBOR6M", 0.02]], 0.02)
    assert np.ravel(call("MBS_PRICE", old, later)) == approx(4.944, abs=5e-4)


@pytest.mark.parametrize(
    "dates",
    [
        ["2024-04-05", "2024-10-07", "2025-04-07", "2025-10-07"],
        ["2024-04-09", "2024-10-09", "2025-04-09", "2025-10-09"],
    ],
    ids=["fixing days", "period starts"],
)
def test_a_series_of_rates_keeps_its_dates(dates):
    rates, on = pd.Series([3.9, 3.1, 2.2, 1.9], pd.to_datetime(dates)), model("2025-05-02")
    swap = xlmbs.mbs_swap("2034-04-09", 0.025, start="2024-04-09", fixing=rates)
    assert value(swap, on) == approx(value("payer swap 2024-04-09 to 2034-04-09 2.5% fixing 2.2%", on))
    floater = xlmbs.mbs_floater("CIBOR6M", 0, "2028-04-09", next_coupon=rates[::-1])
    assert call("MBS_ACCRUED", floater, "2025-05-02") == approx(2.2 / 2 * 27 / 183)


def test_a_daily_series_with_a_hole_on_the_fixing_day_is_refused():
    rates = pd.Series(0.02, pd.to_datetime(DAYS)).drop(pd.Timestamp("2025-04-07"))
    with pytest.raises(XlmbsError, match="CIBOR6M of 2025-04-07"):
        value(xlmbs.mbs_swap("2034-04-09", 0.025, start="2024-04-09", fixing=rates), model("2025-05-02"))


@pytest.mark.parametrize(
    "holding",
    [
        "NYK 9 01Jan28 CITA6M+40bp",
        f"{SWAPS[0]} fixing 9%",
        f"{SWAPS[2]} fixing 9%",
        f"{SWAPS[2]} fixing 2025-02-03 9%",
    ],
)
def test_a_typed_rate_that_differs_from_the_table_is_refused(holding):
    with pytest.raises(XlmbsError, match="is given as 9%, but the fixings make it"):
        value(holding, model("2025-02-14", handle()))


def test_a_coupon_that_the_issuer_rounded_agrees_with_the_table():
    fixings = [HEADER, ["2024-12-27", "CIBOR3M", "2.7233%"]]
    bonds = [
        call(
            "MBS_FLOATER",
            "CIBOR3M",
            15,
            "2027-07-01",
            f"multiplier=365/360; amortisation=annuity; coupon={each}",
        )
        for each in ("", "2.9132%")
    ]
    untyped, typed = np.ravel(call("MBS_PRICE", bonds, model("2025-02-14", fixings), None, 50))
    assert untyped == approx(typed, abs=1e-5) and typed == call(
        "MBS_PRICE", bonds[1], model("2025-02-14"), None, 50
    )


def test_an_overnight_swap_against_quantlib_and_from_its_rate_so_far():
    day, rates = date(2025, 2, 14), {row[0]: row[2] for row in table()[1:] if row[1] == "DESTR"}
    curve = peers.flat(day, RATE)
    index = ql.OvernightIndex("DESTR", 0, ql.DKKCurrency(), DANISH, peers.ACT_360, curve)
    for each in DAYS[: DAYS.index(day)]:
        index.addFixing(peers.day(each), rates[each], True)
    terms = ql.MakeSchedule(
        peers.day("2024-05-21"),
        peers.day("2028-05-21"),
        ql.Period("1Y"),
        calendar=DANISH,
        convention=ql.ModifiedFollowing,
    )
    swap = ql.OvernightIndexedSwap(ql.Swap.Payer, 100.0, terms, 0.024, peers.ACT_360, index)
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    expected = swap.NPV()
    index.clearFixings()
    assert value(SWAPS[2], model(day, handle())) == approx(expected, abs=1e-6)

    start, saturday = date(2024, 5, 21), date(2024, 11, 2)
    passed = [*(each for each in DAYS if start <= each < saturday), saturday]
    growth = math.prod(1 + rates[a] * (b - a).days / 360 for a, b in pairwise(passed))
    typed = f"{SWAPS[2]} fixing {(growth - 1) * 360 / (saturday - start).days} as of {saturday}"
    recent = [HEADER, *(row for row in table()[1:] if row[0] >= date(2024, 11, 1))]
    assert value(typed, model(day, recent)) == approx(expected, abs=1e-6)
    with pytest.raises(XlmbsError, match="the fixings lack DESTR of 2024-05-21"):
        value(SWAPS[2], model(day, recent))


def test_overnight_rates_that_are_not_given_are_marked_as_estimated():
    swap = f"{SWAPS[2]} fixing 2.5%"
    marks = [
        explained(swap, model("2025-02-14"), model(end))["drawings"] for end in ("2025-02-17", "2025-02-18")
    ]
    assert marks == ["", "estimated"]


@pytest.mark.parametrize(("currency", "name"), [("DKK", "CIBOR3M"), ("EUR", "EURIBOR3M")])
def test_three_month_floaters_and_swaps_against_quantlib(currency, name):
    peer, three = three_curves.peer(currency)
    index = peer.index("3M", three)
    coupons = quantlib_floater(peer, index, "2030-07-01", 0.0015, 0.0245)
    paid = [DANISH.adjust(each.accrualEndDate()) for each in coupons]
    dirty = settled(peer, [*(each.amount() for each in coupons), 100], [*paid, paid[-1]], 0.002)
    start = peers.day("2025-04-01")
    fixed, floating = (peer.schedule(start, "7Y", months) for months in (12, 3))
    swap = ql.VanillaSwap(
        ql.Swap.Payer, 100.0, fixed, 0.02, peers.THIRTY, floating, index, 0.0, peers.ACT_360
    )
    swap.setPricingEngine(ql.DiscountingSwapEngine(peer.discount))
    expected = swap.NPV()
    index.clearFixings()
    curve = call("CURVE_FIXINGS", three_curves.curve(currency), [HEADER, ["2025-03-28", name, 0.023]])
    on, bond = call("HW_MODEL", curve, 0.03, 0.008), call("MBS_FLOATER", name, 15, "2030-07-01")
    assert call("MBS_PRICE", bond, on, None, 20, "price=dirty") == approx(dirty, abs=1e-6)
    beside = [["name", "index"], ["payer swap 2025-04-01 to 7Y 2%", name]]
    for each in (beside, "payer swap 2025-04-01 to 7Y 2% vs 3M"):
        assert np.ravel(call("MBS_PRICE", each, on)) == approx(expected, abs=1e-6)


def test_risk_and_horizons_keep_the_three_month_curve_and_the_fixings():
    curve = call("CURVE_FIXINGS", three_curves.curve(), handle())
    on, still = call("HW_MODEL", curve, 0.03, 0.008), call("HW_MODEL", curve, 0.03, 0)
    swap = "payer swap 3Y ATM vs 3M"
    by_quote = np.ravel(call("MBS_DELTA", swap, "model", on, None, "2Y, 3Y, 5Y", "basis=quotes")[1:])
    # The swap is one of the quotes, so it has risk to that alone, and to the quarter of a year that is fixed.
    assert by_quote == approx([0.25, -2.9, 0], abs=0.05)
    price, end = value(SWAPS[1], still), date(2026, 2, 2)
    found = records(call("MBS_HORIZON", SWAPS[1], price, still, None, end, 0, "base=forwards"))[0]
    assert found["return"] == approx((1 / call("CURVE_DF", curve, end) - 1) * price / 100, abs=1e-6)
    collar = call("MBS_FLOATER", "CIBOR3M", 40, "2032-01-01", "cap=2.5%; floor=2.5%")
    bullet = call("MBS_BOND", 0.025, "2032-01-01", "amortisation=bullet; callable=FALSE")
    assert call("MBS_PRICE", collar, on) == approx(call("MBS_PRICE", bullet, on), abs=1e-8)
    netted = [
        ["type", "notional", "rate", "start", "maturity", "index"],
        ["payer", 100, 0, "2024-02-29", "5Y", "3M"],
    ]
    today = records(call("SWAP_EXPOSURE", netted, on, 0))[0]
    assert today["expected_exposure"] == approx(value("payer swap 2024-02-29 to 5Y 0% vs 3M", on), abs=1e-4)


def test_accrued_interest_and_a_back_test_take_the_table():
    fixings = [
        ["fixings", call("FIXINGS", [["date", "CIBOR3M"], ["2024-12-27", 0.03], ["2025-03-28", 0.02]])]
    ]
    bond = "NYK 01Jul27 CIBOR3M+20bp"
    found = call("MBS_ACCRUED", bond, ["2025-01-29", "2025-04-28"], fixings)
    assert np.ravel(found) == approx([0.8 * 30 / 90, 0.55 * 29 / 91])
    dates = ["2025-01-29", "2025-04-28"]
    prices, curves = (
        [["date", "price"], *([each, 100] for each in dates)],
        [["date", "1Y", "5Y"], *([each, RATE, RATE] for each in dates)],
    )
    (step,) = records(call("MBS_BACKTEST", bond, prices, curves, model(dates[0]), None, fixings))
    assert step["actual"] == approx(0.8 * 60 / 90 + 0.55 * 29 / 91)


def test_a_table_may_be_wide_and_in_percent_and_lists_what_it_does_not_use():
    wide = [
        ["Dato", "3M Cibor", "€STR", "STIBOR3M"],
        ["2025-04-03", 2.31, 2.417, 2.3],
        ["2025-04-04", "#N/A", 2.416, 2.3],
    ]
    long = [
        HEADER,
        ["2025-04-04", "ESTR", "2.416%"],
        ["2025-04-03", "CIBO03M Index", 0.0231],
        ["2025-04-03", "€STR", 0.02417],
    ]
    wide[2][1] = None
    assert call("XLMBS_SHOW", call("FIXINGS", wide), "fixings") == call(
        "XLMBS_SHOW", call("FIXINGS", long), "fixings"
    )
    assert "the index stibor3m" in shown(call("FIXINGS", wide), "unused_fixings")
    with pytest.raises(XlmbsError, match="CIBOR3M has two different rates for 2025-04-03"):
        call("FIXINGS", [*long, ["2025-04-03", "CIBOR3M", 0.024]])


CELLS = st.sampled_from(
    [*HEADER, "CIBOR3M", "DESTR", "2025-04-03", "2025-04-04", 45750.0, 0.02, 2.5, "-", "x", None, True]
)


@settings(max_examples=300)
@given(
    st.sampled_from([HEADER, ["date", "CIBOR3M", "DESTR"]]) | st.lists(CELLS, min_size=3, max_size=3),
    st.lists(st.lists(CELLS, min_size=3, max_size=3), max_size=3),
)
def test_any_table_is_read_whole_or_refused(header, rows):
    try:
        found = read_fixings(to_grid([header, *rows])).rows()
    except Refusal:
        return
    assert read_fixings(to_grid([HEADER, *found])).rows() == found
