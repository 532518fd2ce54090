"""Floaters, swaps and swaptions against QuantLib, and under every risk function."""

import math
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests import peers
from tests.tables import columns, figures, hull_white, records, shown
from xlmbs import XlmbsError, call
from xlmbs.example_workbooks.market import illustrative

TODAY = "2025-04-07"
CURVE = call("CURVE_BUILD", TODAY, illustrative("swaps"), call("CURVE_BUILD", TODAY, illustrative("ois")))
MODEL = call("HW_MODEL", CURVE, 0.03, 0.008)
ISMA = ql.ActualActual(ql.ActualActual.ISMA)


@pytest.fixture(params=[("dkk-2021-07-06", "DKK"), ("eur-2016-02-05", "EUR")], ids=lambda each: each[0])
def real(request, market):
    """Hull-White on a real dual curve, and that curve in QuantLib."""
    folder, currency = request.param
    today, (swaps, ois) = folder[4:], (market(f"{folder}/{name}.csv") for name in ("swap", "ois"))
    curve = call("CURVE_BUILD", today, swaps, call("CURVE_BUILD", today, ois, None, f"currency={currency}"))
    return call("HW_MODEL", curve, 0.02, 0.0062), peers.Market(today, currency, swaps, ois), currency


def quantlib_floater(peer, index, maturity, spread, coupon, multiplier=1.0, day_count=ISMA, fixing_days=2):
    """The unpaid coupons of a bullet that pays on Danish bank days, each with the index over its own tenor."""
    ql.IborCoupon.createIndexedCoupons()
    rule, end = ql.Unadjusted, peers.day(maturity)
    terms = ql.Schedule(
        end - ql.Period("40Y"),
        end,
        index.tenor(),
        ql.Denmark(),
        rule,
        rule,
        ql.DateGeneration.Backward,
        False,
    )
    leg = ql.IborLeg(
        [100.0], terms, index, day_count, ql.Following, [fixing_days], [multiplier], [spread * multiplier],
        withIndexedCoupons=True,
    )  # fmt: skip
    ql.IborCoupon.createAtParCoupons()
    coupons = [ql.as_floating_rate_coupon(each) for each in leg if each.date() > peer.spot]
    index.addFixing(coupons[0].fixingDate(), coupon / multiplier - spread, True)
    return coupons


def settled(peer, amounts, days, oas):
    """The dirty price of amounts on days, at a continuous spread."""
    settlement = ql.Denmark().advance(peer.today, 2, ql.Days)
    factors = [peer.discount.discount(day) * math.exp(-oas * (day - settlement) / 365) for day in days]
    return np.dot(amounts, factors) / peer.discount.discount(settlement)


@pytest.mark.parametrize(
    ("tenor", "overnight", "options", "terms"),
    [
        ("3M", False, "multiplier=365/360; fixing_days=4", {"multiplier": 365 / 360, "fixing_days": 4}),
        ("6M", False, "day_count=ACT/360", {"day_count": peers.ACT_360}),
        ("6M", True, "", {}),
    ],
)
def test_floaters_against_quantlib(real, tenor, overnight, options, terms):
    model, peer, currency = real
    name = "CITA" if overnight else "CIBOR" if currency == "DKK" else "EURIBOR"
    maturity = f"{peer.today.year() + 5}-07-01"
    bond = call("MBS_FLOATER", name + tenor, 15, maturity, f"coupon=-0.05%; {options}")
    if currency == "EUR" and overnight:
        with pytest.raises(XlmbsError, match="is in DKK, but the curve is in EUR"):
            call("MBS_PRICE", bond, model)
        return
    index = peer.index(tenor, peer.discount if overnight else peer.forward)
    coupons = quantlib_floater(peer, index, maturity, 0.0015, -0.0005, **terms)
    days = [ql.Denmark().adjust(each.accrualEndDate()) for each in coupons]
    dirty = settled(peer, [*(each.amount() for each in coupons), 100], [*days, days[-1]], 0.002)
    accrued = coupons[0].accruedAmount(ql.Denmark().advance(peer.today, 2, ql.Days))
    index.clearFixings()
    assert call("MBS_PRICE", bond, model, None, 20) == approx(dirty - accrued, abs=1e-6)
    assert figures(bond, dirty - accrued, model, "oas, accrued") == approx(
        {"oas": 20, "accrued": accrued}, abs=1e-4
    )


def test_a_cap_and_a_floor_against_quantlibs_hull_white(market):
    """Each caplet is a swaption on the period of the index, which expires on its fixing."""
    today, quotes = "2021-07-06", market("dkk-2021-07-06/swap.csv")
    peer, model = (
        peers.Market(today, "DKK", quotes),
        call("HW_MODEL", call("CURVE_BUILD", today, quotes), 0.02, 0.0062),
    )
    index, rates = peer.index("6M", peer.forward), ql.HullWhite(peer.forward, 0.02, 0.0062)
    coupons = quantlib_floater(peer, index, "2038-07-01", 0.008, 0.006)

    def option(kind, coupon, limit):
        start = index.valueDate(coupon.fixingDate())
        end = index.maturityDate(start)
        period = ql.Schedule([start, end])
        swap = ql.VanillaSwap(
            kind, 1.0, period, limit - 0.008, peers.ACT_360, period, index, 0.0, peers.ACT_360
        )
        caplet = ql.Swaption(swap, ql.EuropeanExercise(coupon.fixingDate()))
        caplet.setPricingEngine(ql.JamshidianSwaptionEngine(rates))
        return caplet.NPV() * 360 / (end - start) / peer.discount.discount(end)

    amounts = [coupons[0].amount()] + [
        each.amount() + 50 * (option(ql.Swap.Receiver, each, 0) - option(ql.Swap.Payer, each, 0.015))
        for each in coupons[1:]
    ]
    days = [each.date() for each in coupons]
    expected = settled(peer, [*amounts, 100], [*days, days[-1]], 0.003)
    index.clearFixings()
    bond = call("MBS_FLOATER", "CIBOR6M", 80, "2038-07-01", "coupon=0.6%; cap=1.5%; floor=0")
    assert call("MBS_PRICE", bond, model, None, 30, "price=dirty") == approx(expected, abs=1e-6)


@settings(max_examples=15)
@given(st.integers(0, 500), st.sampled_from(["CIBOR3M", "CITA6M"]))
def test_a_cap_and_a_floor_at_one_rate_make_a_fixed_bond(strike, index):
    rate = f"{strike / 100}%"
    floater = call(
        "MBS_FLOATER", index, 40, "2032-01-01", f"coupon={rate}; cap={rate}; floor={rate}; frequency=4"
    )
    fixed = call("MBS_BOND", strike / 1e4, "2032-01-01", "amortisation=bullet; callable=FALSE")
    assert call("MBS_PRICE", floater, MODEL, None, 25) == approx(
        call("MBS_PRICE", fixed, MODEL, None, 25), abs=1e-8
    )


def test_a_simulated_model_values_a_cap_as_the_exact_one_does():
    bond = call("MBS_FLOATER", "CIBOR6M", 80, "2031-01-01", "coupon=3%; cap=3.5%; frequency=4")
    simulated = call("HJM_MODEL", CURVE, "exponential", 0.008, "kappa=0.03")
    price = call("MBS_PRICE", bond, simulated, None, 0, "paths=4096")
    error = figures(bond, price, simulated, "standard_error", None, "paths=4096")["standard_error"]
    assert 0 < error < 0.01 and price == approx(call("MBS_PRICE", bond, MODEL), abs=0.01)


def test_a_floater_has_the_spread_risk_of_a_fixed_bond_and_little_bpv():
    floater = call("MBS_FLOATER", "CIBOR3M", 15, "2029-07-01", "coupon=2.5%")
    fixed = call("MBS_BOND", 0.025, "2029-07-01", "amortisation=bullet; callable=FALSE")
    own, other = (figures(bond, 100, MODEL, "bpv, spread_risk") for bond in (floater, fixed))
    assert own["spread_risk"] == approx(other["spread_risk"], rel=0.01) and abs(own["bpv"]) < 0.3


@pytest.mark.parametrize(
    ("today", "options", "message"),
    [
        ("2025-04-07", "", "from 2025-04-01 was set on 2025-03-28; give it as coupon"),
        (
            "2025-06-26",
            "coupon=2.5%; fixing_days=4",
            "from 2025-07-01 was set on 2025-06-25; give it as next_coupon",
        ),
        ("2025-06-30", "coupon=2.5%", "give it as next_coupon"),
    ],
)
def test_a_coupon_that_has_been_set_must_be_given(today, options, message):
    with pytest.raises(XlmbsError, match=message):
        call("MBS_PRICE", call("MBS_FLOATER", "CIBOR3M", 15, "2027-07-01", options), hull_white(today))


def test_the_next_coupon_accrues_once_settlement_has_passed_the_term():
    bond = call("MBS_FLOATER", "CIBOR3M", 15, "2027-07-01", "next_coupon=2%")
    assert call("MBS_ACCRUED", bond, "2025-06-30") == approx(0.5 / 92)


@pytest.mark.parametrize(
    "bonds",
    [
        "NYK 2.45 01Jul27 CIBOR3M+15bp floor 0%",
        [["name", "coupon", "floor"], ["NYK 01Jul27 3M Cibor + 0,15%", "2,45%", 0]],
        [["name", "Reference rate", "spread", "coupon", "floor"], ["NYK 0 01Jul27 FRN", "Cibor 3M", 15, 2.45, 0]],
        [["maturity", "index", "spread (%)", "coupon", "floor", "rate type"],
         ["2027-07-01", "CIBOR3", 0.15, 0.0245, 0, "V"]],
        [["name", "coupon"], [call("MBS_FLOATER", "CIBOR3M", 15, "2027-07-01", "coupon=1%; floor=0"), 0.0245]],
    ],
)  # fmt: skip
def test_a_floater_by_name_or_table(bonds):
    bond = call("MBS_FLOATER", "CIBOR3M", 15, "2027-07-01", "coupon=2.45%; floor=0")
    assert call("MBS_PRICE", bonds, MODEL) == approx(call("MBS_PRICE", bond, MODEL), abs=1e-10)


def test_the_coupon_in_a_capped_floaters_name_is_its_cap():
    table = [["name", "spread", "coupon"], ["RD 6 01Oct38 CF IO (General)", 75, 0.031]]
    terms = records(call("XLMBS_SHOW", table, "terms"))[0]
    assert [terms[name] for name in ("floating", "amortisation", "frequency", "io_until")] == [
        "CIBOR6M+75bp cap 6%", "annuity", 4, date(2018, 10, 1),
    ]  # fmt: skip
    flows = columns(call("MBS_CASHFLOWS", table, MODEL))
    rates = flows["interest"] / (flows["outstanding"] + flows["repayment"]) * 4
    assert rates[:2] == approx(0.031) and rates[2] == approx(rates[3]) and rates[2] != approx(rates[4])


@pytest.mark.parametrize(
    ("bonds", "message"),
    [
        ("NDA 5 01Oct38 CF (1)", "needs a table with the columns spread and coupon"),
        ([["name", "index", "spread"], ["RD 5 01Oct38 FF", "CIBOR6M", 80]], "floating-to-fixed"),
        ([["name", "index", "spread"], ["RD 01Oct28", "STIBOR3M", 80]], "CIBOR, CITA or EURIBOR"),
        ([["name", "spread"], ["NYK 2.4 01Jul27 CIBOR3M+15bp", 20]], "disagrees with the spread"),
        ([["name", "callable"], ["NYK 2.4 01Jul27 CIBOR3M+15bp", True]], "call is not valued"),
        ([["name", "coupon"], ["NYK 01Jul27 CIBOR3M+15bp", -0.1653]], "add the % sign"),
        ("NYK 2.4 01Jul27 CIBOR3M+0.15", "needs its unit"),
        (
            "payer swap 2024-04-09 to 2034-04-09 2.5%",
            "give as fixing the floating rate of the period from 2024-10-09",
        ),
        ("payer swap 2024-04-09 to 2034-04-09 ATM", "needs its rate"),
        ("payer swaption 2025-01-06 x 10Y 2%", "before the curve's date"),
        ("payer swaption 10Y 2%", "a name such as"),
    ],
)
def test_refusals(bonds, message):
    with pytest.raises(XlmbsError, match=message):
        call("MBS_PRICE", bonds, MODEL)


@pytest.mark.parametrize(("start", "tenor", "payer"), [("0D", "10Y", True), ("2Y", "7Y", False)])
def test_swaps_against_quantlib(real, start, tenor, payer):
    model, peer, _ = real
    swap = peer.swap(start, tenor, 0.004, payer)[1]
    first = swap.startDate().ISO()
    held = call("MBS_SWAP", tenor, 0.004, f"start={first}; type={'payer' if payer else 'receiver'}")
    assert call("MBS_PRICE", held, model) == approx(swap.NPV(), abs=1e-6)


def test_swaps_that_are_running_against_quantlib(real):
    model, peer, _ = real
    start, index = peer.calendar.advance(peer.today, -14, ql.Months), peer.index("6M", peer.forward)
    fixed, floating = (peer.schedule(start, "9Y", months) for months in (12, 6))
    index.addFixing(index.fixingDate(floating[2]), -0.002, True)
    swap = ql.VanillaSwap(
        ql.Swap.Payer, 100.0, fixed, 0.003, peers.THIRTY, floating, index, 0.0, peers.ACT_360
    )
    overnight = ql.OvernightIndex("ON", 0, ql.EURCurrency(), peer.calendar, peers.ACT_360, peer.discount)
    days, growth = list(peer.calendar.businessDayList(fixed[1], peer.today)), 1.0
    for day, following in pairwise(days):
        overnight.addFixing(day, -0.004, True)
        growth *= 1 - 0.004 * (following - day) / 360
    ois = ql.OvernightIndexedSwap(ql.Swap.Receiver, 100.0, fixed, 0.003, peers.ACT_360, overnight)
    for each in (swap, ois):
        each.setPricingEngine(ql.DiscountingSwapEngine(peer.discount))
    expected, so_far = [swap.NPV(), ois.NPV()], (growth - 1) * 360 / (peer.today - fixed[1])
    ql.IndexManager.instance().clearHistories()
    table = [
        ["type", "start", "maturity", "rate", "fixing"],
        ["payer", start.ISO(), "9Y", 0.003, -0.002],
        ["receiver ois", start.ISO(), "9Y", 0.003, so_far],
    ]
    assert np.ravel(call("MBS_PRICE", table, model)) == approx(expected, abs=1e-6)


def test_a_held_swaption_is_the_swaption_and_has_put_call_parity():
    payer, receiver = (
        call("MBS_PRICE", f"{side} swaption 5Yx10Y 2.5%", MODEL) for side in ("payer", "receiver")
    )
    assert payer == approx(call("SWAPTION_PRICE", MODEL, "5Y", "10Y", 0.025))
    assert payer - receiver == approx(call("MBS_PRICE", "payer swap 2030-04-10 to 10Y 2.5%", MODEL), abs=1e-9)
    assert shown(call("MBS_SWAPTION", "5Y", "10Y", 0.025), "terms")["expiry"] == "5Y"


HELD = [
    "NYK 2.45 01Jul27 CIBOR3M+15bp floor 0%",
    "NYK 2.3 01Jan26 CITA6M+40bp cap 2.4%",
    "payer swap 10Y 2%",
    "receiver ois 2024-11-11 to 5Y 3% fixing 2.6%",
    "payer swaption 6M x 5Y 1.5%",
    "receiver swaption 6M x 5Y 1.5%",
    "payer swaption 3Y x 5Y 1.5%",
]


@pytest.mark.parametrize("name", HELD)
@pytest.mark.parametrize("days", [30, 450])
def test_along_the_forwards_without_volatility_each_earns_the_curve_and_its_spread(name, days):
    model, end = call("HW_MODEL", CURVE, 0.03, 0), date(2025, 4, 7) + timedelta(days)
    is_bond, options = name.startswith("NYK"), "settlement_days=0; price=dirty"
    oas = 30 if name == HELD[0] else 0
    price = call("MBS_PRICE", name, model, None, oas, options)
    found = records(call("MBS_HORIZON", name, price, model, None, end, 0, f"base=forwards; {options}"))[0]
    growth = math.exp(oas / 1e4 * days / 365) / call("CURVE_DF", CURVE, end)
    assert found["return"] == approx((growth - 1) * (1 if is_bond else price / 100), abs=1e-6)


def test_every_risk_function_takes_them():
    prices = [100, 100, *[None] * 5]
    found = columns(call("MBS_FIGURES", HELD, prices, MODEL, None, "bpv, vega, theta"))
    assert np.sum(call("MBS_DELTA", HELD, prices, MODEL)[1:], axis=1) == approx(
        found["bpv"], rel=0.02, abs=1e-3
    )
    assert np.sum(call("MBS_VEGA", HELD, prices, MODEL)[1:], axis=1) == approx(
        found["vega"], rel=0.03, abs=1e-5
    )
    assert list(np.sign(np.round(found["vega"], 8))) == [1, -1, 0, 0, 1, 1, 1]
    down, up = np.transpose(call("MBS_SCENARIOS", HELD, prices, MODEL, None, [-10, 10], "result=change")[1:])
    assert (down - up) / 0.2 == approx(found["bpv"])
    assert np.abs(found["theta"]).max() < 0.02
    assert figures(HELD[2], "model", MODEL, "oas, yield") == {"oas": "", "yield": ""}
    with pytest.raises(XlmbsError, match="is a swap or swaption, but this needs a bond"):
        call("MBS_OAS", HELD[2], 100, MODEL)
    with pytest.raises(XlmbsError, match="leave it blank"):
        call("MBS_DELTA", HELD[2], 100, MODEL)


def test_a_coupon_with_its_date_is_not_taken_for_a_later_periods():
    bond = call("MBS_FLOATER", "CIBOR3M", 15, "2027-07-01", "coupon=2.5%; next_coupon=2%; as_of=2025-04-07")
    assert call("MBS_ACCRUED", bond, "2025-07-07") == approx(0.5 * 8 / 92)
    with pytest.raises(XlmbsError, match="coupon is that of 2025-04-07"):
        call("MBS_ACCRUED", bond, "2025-10-07")


def test_the_columns_beside_a_swaps_name_complete_it_or_are_refused():
    name = "payer swap 2024-04-09 to 10Y 2.5%"
    table = [["name", "type", "rate", "fixing"], [name, "payer", 0.025, 0.031], [name, None, 0.03, 0.031]]
    (agreed,), (other,) = call("MBS_PRICE", table, MODEL)
    assert (
        agreed == call("MBS_PRICE", f"{name} fixing 3.1%", MODEL)
        and "disagrees with the rate" in other.message
    )
