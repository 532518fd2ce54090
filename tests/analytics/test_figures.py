import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from tests import peers
from tests.tables import columns, figures, hull_white
from xlmbs import call
from xlmbs.analytics.figures import FIGURES

MODEL = hull_white()
BOND = call("MBS_BOND", 0.04, "2055-04-01")
ENGINES = pytest.mark.parametrize("prepayment", ["STANTON_MODEL", "PROBIT_MODEL"])


def quantlib_annuity(curve):
    start, rule = peers.day("2025-04-01"), ql.Unadjusted
    terms = ql.Schedule(
        start,
        peers.day("2055-04-01"),
        ql.Period("3M"),
        ql.Denmark(),
        rule,
        rule,
        ql.DateGeneration.Backward,
        False,
    )
    notionals = ql.sinkingNotionals(ql.Period("30Y"), ql.Quarterly, 0.04, 100.0)
    bond = ql.AmortizingFixedRateBond(
        2, notionals, terms, [0.04], ql.ActualActual(ql.ActualActual.ISMA), ql.Following
    )
    bond.setPricingEngine(ql.DiscountingBondEngine(curve))
    return bond


@ENGINES
def test_without_prepayment_the_figures_are_quantlibs(prepayment):
    curve = peers.flat("2025-04-07", 0.03)
    bond, price = quantlib_annuity(curve), ql.BondPrice(105.0, ql.BondPrice.Clean)
    found = figures(
        BOND, 105, MODEL, [name for name in FIGURES if name != "implied_speed"], call(prepayment), "speed=0"
    )
    rate = ql.InterestRate(
        bond.bondYield(price, peers.ACT_365, ql.Compounded, ql.Annual),
        peers.ACT_365,
        ql.Compounded,
        ql.Annual,
    )
    spread = ql.BondFunctions.zSpread(
        bond, price, curve.currentLink(), peers.ACT_365, ql.Continuous, ql.Annual
    )
    down, dirty, up = (
        quantlib_annuity(peers.flat("2025-04-07", 0.03 + spread + shift)).dirtyPrice()
        for shift in (-1e-3, 0, 1e-3)
    )
    principal = [(flow.amount(), flow.date() - bond.settlementDate()) for flow in bond.redemptions()]
    exact = {
        "accrued": bond.accruedAmount(),
        "dirty_price": dirty,
        "yield": rate.rate(),
        "oa_yield": rate.rate(),
        "macaulay_duration": ql.BondFunctions.duration(bond, rate, ql.Duration.Macaulay),
        "modified_duration": ql.BondFunctions.duration(bond, rate, ql.Duration.Modified),
        "average_life": sum(amount * days for amount, days in principal) / 36500,
        "zero_prepayment_spread": 1e4 * spread,
    }
    modelled = {
        "oas": 1e4 * spread,
        "bpv": (down - up) / 0.2,
        "spread_risk": (down - up) / 0.2,
        "convexity": (down + up - 2 * dirty) / 0.01,
        "duration": 100 * (down - up) / 0.2 / dirty,
        "oa_life": exact["average_life"],
        "theta": dirty * (0.03 + spread) / 365,
        "vega": 0,
        "prepayment_1": 0,
        "speed_risk": 0,
    }
    assert {name: found[name] for name in exact} == approx(exact, rel=1e-6)
    assert {name: found[name] for name in modelled} == approx(modelled, rel=2e-4, abs=2e-5)
    assert found["option_value"] == approx(0, abs=0.001)


def test_nordeas_modified_duration_of_the_1_percent_2050():
    model, names = hull_white("2021-07-06", 0.003, 0.02, 0.0062), "modified_duration, yield"
    by_name, one_annuity = (
        figures(b, 96.775, model, names) for b in ("NDA 1 01Oct50 (2)", call("MBS_BOND", 1, "2050-10-01"))
    )
    assert by_name["modified_duration"] == approx(12.95, abs=0.35)
    assert one_annuity == approx({"modified_duration": 13.69, "yield": 0.01241}, rel=1e-3)


def test_oad_is_the_derivative_in_the_short_rate():
    bond, options = call("MBS_BOND", 0, "2035-04-01", "amortisation=bullet"), "speed=0; settlement_days=0"
    loading = (1 - math.exp(-0.05 * (date(2035, 4, 2) - date(2025, 4, 7)).days / 365)) / 0.05
    assert figures(bond, 70, MODEL, "oad, oac", None, options) == approx(
        {"oad": 0.7 * loading, "oac": 0.007 * loading**2}, rel=1e-4
    )


@ENGINES
def test_vega_is_per_basis_point_of_the_swaptions_volatility(prepayment):
    prepayment, curve = call(prepayment), call("CURVE_BUILD", "2025-04-07", 0.03)
    low, high = hull_white(sigma=0.0077), hull_white(sigma=0.0083)
    vols = [
        call("SWAPTION_VOL", curve, 5, 10, "ATM", call("SWAPTION_PRICE", model, 5, 10, "ATM"))
        for model in (low, high)
    ]
    slope = (
        np.diff([call("MBS_PRICE", BOND, model, prepayment) for model in (low, high)])[0]
        / np.diff(vols)[0]
        / 1e4
    )
    price = call("MBS_PRICE", BOND, MODEL, prepayment)
    vega = figures(BOND, price, MODEL, "name, vega", prepayment)["vega"]
    # Sigma moves the expiries' volatilities in proportion, not by equal amounts.
    assert vega == approx(slope, rel=0.08)
    assert sum(call("MBS_VEGA", BOND, price, MODEL, prepayment)[1]) == approx(vega, rel=0.03)


@ENGINES
def test_implied_speed_and_speed_risk(prepayment):
    prepayment, bond = call(prepayment), "NYK 5 01Oct45"
    slow, usual, fast = (
        call("MBS_PRICE", bond, MODEL, prepayment, 20, f"speed={speed}") for speed in (0.9, 1, 1.1)
    )
    assert figures(bond, slow, MODEL, "name, implied_speed", prepayment, "oas=20")["implied_speed"] == approx(
        0.9, abs=1e-5
    )
    assert figures(bond, usual, MODEL, "name, speed_risk", prepayment)["speed_risk"] == approx(
        (fast - slow) / 2, abs=1e-6
    )


@ENGINES
def test_a_range_overrides_the_next_prepayments(prepayment):
    found = figures(
        BOND, 101, MODEL, "prepayment_1, prepayment_2", call(prepayment), [["prepayments", 0.3, 0.02]]
    )
    assert list(found.values()) == approx([0.3, 0.02])


@ENGINES
def test_bpv_and_convexity_are_smooth_over_600_basis_points(prepayment):
    """Each lies on the line between its neighbours, within the accuracy asked of the reference cases."""
    prices = np.array(call("MBS_SCENARIOS", BOND, 100, MODEL, call(prepayment), np.arange(-310, 311, 5))[1])
    bpv, convexity = (prices[:-4] - prices[4:]) / 0.2, (prices[:-4] + prices[4:] - 2 * prices[2:-2]) / 0.01
    at_market = figures(BOND, 100, MODEL, "bpv, convexity", call(prepayment))
    assert at_market == approx({"bpv": bpv[60], "convexity": convexity[60]}, abs=1e-4)
    assert bpv[1:-1] == approx((bpv[:-2] + bpv[2:]) / 2, abs=0.05)
    assert convexity[1:-1] == approx((convexity[:-2] + convexity[2:]) / 2, abs=0.25)


@ENGINES
@pytest.mark.parametrize("coupon", [0.02, 0.04, 0.055])
def test_oas_does_not_jump_on_a_notice_date(prepayment, coupon):
    prepayment, before, after = call(prepayment), hull_white("2025-04-29"), hull_white("2025-04-30")
    bond = call("MBS_BOND", coupon, "2055-04-01")
    price = call("MBS_PRICE", bond, before, prepayment, 30)
    expected = figures(bond, price, before, "name, prepayment_1", prepayment)["prepayment_1"]
    for told in (bond, call("MBS_BOND", coupon, "2055-04-01", [["next_prepayment", expected]])):
        assert call("MBS_OAS", told, price, after, prepayment) == approx(30, abs=1)


@ENGINES
@pytest.mark.parametrize("coupon", [0.02, 0.04, 0.055])
def test_oas_does_not_jump_when_settlement_crosses_a_term(prepayment, coupon):
    """The price that is fair after the term is what the holder had, less what the term pays."""
    prepayment, before, after = call(prepayment), hull_white("2025-06-26"), hull_white("2025-06-27")
    bond = call("MBS_BOND", coupon, "2055-04-01")
    term = {
        name: column[0]
        for name, column in columns(call("MBS_CASHFLOWS", bond, before, prepayment, 30)).items()
    }
    dirty = call("MBS_PRICE", bond, before, prepayment, 30, "price=dirty") * math.exp(0.033 / 365)
    pool = [
        ["pool_factor", term["outstanding"] / 100],
        ["age_terms", 1],
        ["average_prepayment", term["prepayment_rate"]],
    ]
    later = call("MBS_BOND", coupon, "2055-04-01", pool)
    assert call(
        "MBS_OAS", later, (dirty - term["total"]) / term["outstanding"] * 100, after, prepayment
    ) == approx(30, abs=1)


def test_only_what_is_asked_for_is_computed():
    assert figures(BOND, 400, MODEL, "accrued, dirty_price") == approx(
        {"accrued": 8 / 91, "dirty_price": 400 + 8 / 91}
    )
    assert "unreachable" in figures(BOND, 400, MODEL, "accrued, oas")["oas"].message


def test_loan_to_value_is_at_the_cheaper_of_price_and_par():
    assert call("MBS_LTV", 2.4e6, 3e6, [[85, 104]]) == [approx([0.68, 0.8])]


def test_the_labels_say_how_each_row_was_read():
    names = [
        "RD 4 01Oct56",
        "NYK 1 01Jan30 Blt",
        "NYK 2.45 01Jul28 CIBOR3M+15bp",
        "payer swap 10Y ATM",
        "payer swaption 1Y x 5Y ATM",
    ]
    bonds = [["name", "pool_factor"], [names[0], 0.7], *([name, None] for name in names[1:])]
    model = call("HW_MODEL", call("CURVE_BUILD", "2025-04-07", 0.03), 0.05, 0.008)
    prices = [[99], [93], [100], [None], [None]]
    assert call("MBS_FIGURES", bonds, prices, model, None, "kind, coupon, maturity, pool_factor")[1:] == [
        ["callable", 0.04, date(2056, 10, 1), 0.7],
        ["non-callable", 0.01, date(2030, 1, 1), ""],
        ["floater", "", date(2028, 7, 1), ""],
        ["swap", "", date(2035, 4, 9), ""],
        ["swaption", "", date(2031, 4, 9), ""],
    ]
