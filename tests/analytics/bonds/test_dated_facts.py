"""A bond's facts have dates: no look-ahead, nothing stale, and no jump without news, under every prepayment model."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.analytics.bonds.test_carrying import EVERY_MODEL, MODELS, POOLS, QUICK, UNSHRUNK
from tests.tables import figures, records
from xlmbs import XlmbsError, call
from xlmbs.market.calendars import add_bank_days

GAIN = call("GAIN_MODEL", 110)
COUPONS = st.sampled_from([2, 4, 5, 6])
QUARTERS = st.builds(date, st.integers(2024, 2028), st.sampled_from([1, 4, 7, 10]), st.just(1))
FEW = settings(max_examples=4, phases=UNSHRUNK)
named = "NYK {} 01Oct53".format


def flat(day, rate, sigma=0.008):
    return call("HW_MODEL", call("CURVE_BUILD", day, rate), 0.03, sigma)


def row(name, **columns):
    return [["name", *columns], [name, *columns.values()]]


def bank_day(day, later=0):
    return add_bank_days(day, later, "DKK")


def deadline_after(term):
    """The last day of the month in which this term falls is the deadline for the next."""
    return term.replace(month=term.month + 1) - timedelta(1)


def next_term(term):
    return (term + timedelta(93)).replace(day=1)


def forecast(bond, model, prepayment):
    return records(call("MBS_CASHFLOWS", bond, model, prepayment, 30, QUICK))[0]


def explained(*arguments, options="", end_bonds=None):
    return records(call("MBS_EXPLAIN", *arguments, f"result=points; {options}", end_bonds))[0]


@EVERY_MODEL
@FEW
@given(COUPONS, QUARTERS, st.integers(0, 170), st.lists(st.floats(0, 0.4), min_size=4, max_size=4))
def test_reports_that_were_published_later_change_nothing(name, coupon, first, days, shares):
    terms = [first]
    for _ in shares[1:]:
        terms.append(next_term(terms[-1]))
    amounts = 1e9 * np.cumprod([1, *(0.997 * (1 - share) for share in shares)])
    header = ["isin", "name", "term", "published", "outstanding", "ordinary", "prepaid_share"]
    reports = [
        ["DK0000000019", named(coupon), term, term - timedelta(38), amount, 0.003, share]
        for term, amount, share in zip(terms, amounts.tolist(), shares, strict=False)
    ]
    today = bank_day(first + timedelta(days))

    def price(rows, options):
        return call(
            "MBS_PRICE",
            call("MBS_DATA", [header, *rows], None, options),
            flat(today, 0.025),
            MODELS[name],
            30,
            QUICK,
        )

    assert price(reports, f"date={today}") == approx(
        price([each for each in reports if each[3] <= today], f"date={today}")
    )
    with pytest.raises(XlmbsError, match=f"after the trade date {today}"):
        price(reports, None)


@EVERY_MODEL
@FEW
@given(COUPONS, POOLS, QUARTERS, st.integers(0, 80), st.floats(0, 0.5))
def test_a_pool_of_an_earlier_term_is_rolled_on_by_its_drawing_or_refused(
    name, coupon, pool, first, days, share
):
    bond, term = named(coupon), next_term(first)
    as_of, today = bank_day(term, -12), bank_day(term + timedelta(days))
    model, prepayment = flat(today, 0.025), MODELS["stanton" if name == "groups" else name]
    with pytest.raises(XlmbsError, match=f"is of {as_of}, and what was prepaid on {term} is not known"):
        call("MBS_PRICE", row(bond, **pool, as_of=as_of), model, prepayment, 30, QUICK)
    dated = row(bond, **pool, as_of=as_of, next_prepayment=share)
    left, age = forecast(dated, flat(as_of, 0.025), prepayment)["outstanding"] / 100, pool["age_terms"]
    by_hand = row(
        bond,
        pool_factor=pool["pool_factor"] * left,
        age_terms=age + 1,
        average_prepayment=(pool["average_prepayment"] * age + share) / (age + 1),
    )
    found, expected = (call("MBS_PRICE", each, model, prepayment, 30, QUICK) for each in (dated, by_hand))
    assert found == approx(expected, abs=1e-3)
    assert figures(dated, 100, model, "pool_factor", prepayment)["pool_factor"] == approx(by_hand[1][1])


@EVERY_MODEL
@FEW
@given(COUPONS, POOLS, QUARTERS, st.integers(0, 40), st.sampled_from([0.01, 0.025]))
def test_publishing_the_models_own_forecast_does_not_move_the_oas(name, coupon, pool, first, days, rate):
    today = bank_day(deadline_after(first) + timedelta(days))
    bond, model, prepayment = row(named(coupon), **pool), flat(today, rate), MODELS[name]
    price, share = (
        call("MBS_PRICE", bond, model, prepayment, 30, QUICK),
        forecast(bond, model, prepayment)["prepayment_rate"],
    )
    for fact in ("next_prepayment", "under_notice"):
        told = row(named(coupon), **pool, **{fact: share})
        assert call("MBS_OAS", told, price, model, prepayment, QUICK) == approx(30, abs=1)


@EVERY_MODEL
@FEW
@given(COUPONS, POOLS, QUARTERS, st.sampled_from(["deadline", "last weeks", "term"]))
def test_a_day_without_news_earns_its_cash_and_no_spread(name, coupon, pool, first, event):
    """The forecast comes true. Each date has the bond as it was then known, at one OAS."""
    deadline, term, prepayment = deadline_after(first), next_term(first), MODELS[name]
    start = {
        "deadline": bank_day(deadline, -1),
        "last weeks": bank_day(term, -8),
        "term": bank_day(term, -3),
    }[event]
    end, bond = bank_day(start, 1), row(named(coupon), **pool, as_of=start)
    before, after = flat(start, 0.015), flat(end, 0.015)
    flows = forecast(bond, before, prepayment)
    told = row(named(coupon), **pool, as_of=start, next_prepayment=flows["prepayment_rate"])
    bond = bond if event == "deadline" else told
    options = f"price=dirty; {QUICK}"
    first_price, last_price = (
        call("MBS_PRICE", each, model, prepayment, 30, options)
        for each, model in ((bond, before), (told, after))
    )
    is_paid = bank_day(end, 2) >= term
    worth = flows["total"] + flows["outstanding"] * last_price / 100 if is_paid else last_price
    found = explained(bond, first_price, before, last_price, after, prepayment, options=options)
    one_bp = figures(bond, first_price, before, "spread_risk", prepayment, options)["spread_risk"] / 100
    earned = first_price * math.expm1(0.018 * (bank_day(end, 2) - bank_day(start, 2)).days / 365)
    assert found["return"] == approx(worth - first_price, abs=1e-9)
    assert [found["spread"], found["return"]] == approx([0, earned], abs=one_bp)


def test_notices_that_are_not_yet_given_obey_the_par_rule():
    bond, low, high = (
        row("NYK 5 01Oct53", under_notice=0.08),
        flat("2025-04-02", 0.02),
        flat("2025-04-02", 0.05),
    )
    certain = call("MBS_PRICE", "NYK 5 01Oct53", high, GAIN, 30, "prepayments=0.08")
    assert call("MBS_PRICE", bond, high, GAIN, 30) == approx(certain, abs=0.01) == approx(93.80, abs=0.02)
    assert forecast(bond, high, GAIN)["prepayment_rate"] == approx(0.08, abs=1e-4)
    assert forecast(bond, low, GAIN)["prepayment_rate"] > 2.05 * 0.08
    price = call("MBS_PRICE", bond, low, GAIN, 30)
    assert call("MBS_SCENARIOS", bond, price, low, GAIN, 300)[1][0] == approx(certain, abs=0.01)
    up, same = call("MBS_HORIZON", bond, price, low, GAIN, "2025-07-07", [[300, 0]], "result=prepaid")[1]
    assert up == approx(0.08, abs=1e-3) and same > 2.05 * 0.08


def test_buckets_near_par_sum_to_the_bpv_under_notices():
    bond, model = row("NYK 5 01Oct53", under_notice=0.1), flat("2025-04-10", 0.03)
    for price in (96, 100.3, 104):
        bpv = figures(bond, price, model, "bpv", GAIN)["bpv"]
        assert sum(call("MBS_DELTA", bond, price, model, GAIN)[1]) == approx(bpv, abs=0.03)


def test_an_old_pools_own_forecast_as_its_drawing_leaves_the_oas_alone():
    pool, model = {"pool_factor": 0.3, "age_terms": 16}, flat("2025-05-01", 0.01)
    price = call("MBS_PRICE", row("NYK 6 01Oct53", **pool), model, GAIN, 30)
    told = row("NYK 6 01Oct53", **pool, next_prepayment=0.25128)
    assert call("MBS_OAS", told, price, model, GAIN) == approx(30, abs=0.05)


@pytest.mark.parametrize("name", ["gain at a stated spread", "stanton", "probit"])
@pytest.mark.parametrize("day", ["2025-05-15", "2025-06-24"])
def test_a_prepayment_is_not_decided_again_after_its_deadline(name, day):
    bond, before, after, prepayment = "NYK 5 01Oct53", flat(day, 0.03), flat(day, 0.0275), MODELS[name]
    price = call("MBS_PRICE", bond, before, prepayment, 30, QUICK)
    moved = call("MBS_SCENARIOS", bond, price, before, prepayment, -25, QUICK)[1][0]
    assert explained(bond, price, before, moved, after, prepayment, options=QUICK)["spread"] == approx(
        0, abs=1e-3
    )


def test_news_of_a_pool_is_prepayment_when_the_later_bond_is_given():
    before, after, bond = flat("2025-05-22", 0.02), flat("2025-05-23", 0.021), "NYK 5 01Oct53"
    told = row(bond, next_prepayment=0.5)
    prices = call("MBS_PRICE", bond, before, GAIN, 30), call("MBS_PRICE", told, after, GAIN, 30)
    surprise = prices[1] - call("MBS_PRICE", bond, after, GAIN, 30)
    found = explained(bond, prices[0], before, prices[1], after, GAIN, end_bonds=told)
    assert found["spread"] == approx(0, abs=1e-5) and found["prepayment"] == approx(surprise, abs=0.03)
    with pytest.raises(XlmbsError, match="end_bonds: it has NYK 4 01Oct53, but need NYK 5 01Oct53"):
        explained(bond, prices[0], before, prices[1], after, GAIN, end_bonds="NYK 4 01Oct53")


def test_a_typed_drawing_counts_for_its_own_term_alone():
    def oas(day, **facts):
        return call("MBS_OAS", row("NYK 2 01Oct47", **facts), 101, flat(day, 0.005), GAIN)

    typed = {"next_prepayment": 0.2, "prepayment_term": "2021-10-01"}
    assert (
        oas("2021-09-01", **typed)
        == approx(oas("2021-09-01", next_prepayment=0.2))
        != approx(oas("2021-09-01"))
    )
    assert oas("2021-11-01", **typed) == approx(oas("2021-11-01"))
    with pytest.raises(XlmbsError, match="prepayment_term: 2021-10-20 is not one of the bond's terms"):
        oas("2021-09-01", next_prepayment=0.2, prepayment_term="2021-10-20")


def book(day, name, part="figures", **columns):
    return records(call("MBS_PORTFOLIO", row(name, nominal=100e6, **columns), flat(day, 0.005), GAIN, part))


@pytest.mark.parametrize(
    "drawing",
    [
        {"next_prepayment": 0.2, "prepayment_term": "2021-10-01"},
        {"past_drawings": "2021-07-01 5% | 2021-10-01 20%"},
    ],
)
@pytest.mark.parametrize("held_on", ["2021-07-01", "2021-09-28", "2021-09-30"])
def test_a_drawing_lowers_the_nominal_two_bank_days_before_its_term(drawing, held_on):
    """Of loans with 93 to 105 quarters left, at 0.5% a quarter, the annuities repay 0.79%."""
    left = np.arange(93, 106)
    ordinary = 1 - (1 - 1.005 ** -(left - 1)).sum() / (1 - 1.005**-left).sum()
    given = {"price": 101, "nominal_date": held_on, **drawing}
    assert book("2021-09-28", "NYK 2 01Oct47", **given)[0]["nominal"] == 100e6
    holding, total = book("2021-09-29", "NYK 2 01Oct47", **given)
    assert holding["nominal"] == approx(80e6 * (1 - ordinary)) == approx(79.37e6, abs=0.01e6)
    bpv = figures("NYK 2 01Oct47", 101, flat("2021-09-29", 0.005), "bpv", GAIN)["bpv"]
    assert total["bpv"] == approx(bpv * holding["nominal"] / 100)
    assert sum(each["bpv"] for each in book("2021-09-29", "NYK 2 01Oct47", "buckets", **given)) == approx(
        total["bpv"], rel=0.01
    )


def test_a_nominal_is_refused_if_a_drawing_since_is_not_known_and_follows_a_published_ordinary_one():
    with pytest.raises(
        XlmbsError, match="nominal is of 2021-06-01, and what was prepaid on 2021-07-01 is not known"
    ):
        book(
            "2021-10-05",
            "NYK 2 01Oct47",
            "total",
            price=101,
            nominal_date="2021-06-01",
            past_drawings="2021-10-01 20%",
        )
    drawn = "2021-07-01 10% 1%; 2021-10-01 20% 2%"
    found = book("2021-10-05", "NYK 2 01Oct47", price=101, nominal_date="2021-06-01", past_drawings=drawn)
    assert found[0]["nominal"] == approx(100e6 * 0.9 * 0.99 * 0.8 * 0.98)


def test_a_bond_that_has_matured_is_cash_and_needs_no_price():
    name, before, after = "NYK 1 01Oct21 Blt", flat("2021-09-28", 0.005), flat("2021-09-29", 0.005)
    holdings = [["name", "nominal", "price"], [name, 100e6, None], ["NYK 1 01Jan25 Blt", 10e6, 101]]
    repaid, other, total = records(call("MBS_PORTFOLIO", holdings, after))
    assert [repaid["nominal"], repaid["market_value"], repaid["bpv"]] == approx([0, 101e6, 0])
    assert [total["market_value"], total["bpv"]] == approx([101e6 + other["market_value"], other["bpv"]])
    moves = records(call("MBS_SCENARIOS", holdings, [[None], [101]], after, None, 100, "result=money"))
    assert moves[0][100] == 0 > moves[2][100]
    made = records(call("MBS_EXPLAIN", holdings[:2], 100, before, "n/a", after, None, "result=money"))
    assert made[-1]["return"] == approx(1e6 * (101 - 100 - 364 / 365))
    assert book("2021-11-01", name, price=None)[0]["market_value"] == 0
    assert book("2021-11-01", name, price=None, nominal_date="2021-09-01")[0]["market_value"] == approx(101e6)
    with pytest.raises(XlmbsError, match="has matured"):
        book("2021-11-01", name, "total", price=97.5)


def test_the_convexity_on_the_eve_of_a_deadline_is_that_of_the_par_rules_last_day():
    """Near par, who prepays turns on tomorrow's price. That is an option, whose convexity grows as it runs out."""

    def convexity(day, prepayment=GAIN, options=None):
        return figures("NYK 5 01Oct53", 100.3, flat(day, 0.03), "convexity", prepayment, options)["convexity"]

    eve, after = convexity("2025-04-29"), convexity("2025-04-30")
    assert eve < convexity("2025-04-22") - 2 < after - 3
    assert convexity("2025-04-29", options="engine=pde; grid=4") == approx(eve, abs=0.25)
    assert convexity("2025-04-29", options="prepayments=0.13") == approx(after, abs=0.25)
    unruled = call("GAIN_MODEL", 110, None, "delivery=FALSE")
    assert convexity("2025-04-29", unruled) == approx(convexity("2025-04-30", unruled), abs=0.5)


@pytest.mark.parametrize("as_of", ["2024-01-05", "2026-01-05"])
def test_a_figure_that_needs_no_pool_is_not_stopped_by_one_of_another_term(as_of):
    curve, dated = call("CURVE_BUILD", "2025-04-07", 0.03), row(named(4), pool_factor=0.9, as_of=as_of)
    assert call("MBS_ACCRUED", dated, "2025-04-07") == approx(8 / 91)
    assert call("REFI_RATE", dated, curve) == call("REFI_RATE", named(4), curve)
    assert call("REFI_SPREAD", dated, 99, curve) == call("REFI_SPREAD", named(4), 99, curve)


def test_a_paid_share_in_the_column_prepaid_leaves_the_next_announced_drawing_in_place():
    facts = {"as_of": "2025-05-15", "past_drawings": "2025-07-01 10%; 2025-10-01 30%"}
    market = (102, flat("2025-05-15", 0.025), 102, flat("2025-08-15", 0.025), GAIN)
    assert explained(row(named(5), prepaid=0.1, **facts), *market) == explained(
        row(named(5), **facts), *market
    )


def test_a_lone_holding_that_needs_no_price_is_explained_without_one():
    first, last, swap = flat("2021-09-28", 0.01), flat("2021-09-29", 0.011), "payer swap 2022-01-04 to 5Y 1%"
    repaid = explained("NYK 1 01Oct21 Blt", 100, first, None, last, None)
    assert repaid["return"] == approx(1 / 365)
    change = call("MBS_PRICE", swap, last) - call("MBS_PRICE", swap, first)
    assert explained(swap, None, first, None, last, None)["return"] == approx(change)
    with pytest.raises(XlmbsError, match="end_price"):
        explained(named(4), 100, first, None, last, None)


@pytest.mark.parametrize(
    "held", ["payer swap 10Y ATM", "payer swap 2024-10-09 to 2034-10-09 2.5% fixing 3%; 4%"]
)
def test_a_swap_that_is_copied_into_end_bonds_is_still_the_first_dates_trade(held):
    market = (None, flat("2025-04-07", 0.025), None, flat("2025-04-10", 0.03), None)
    assert explained(held, *market, end_bonds=held) == explained(held, *market)
