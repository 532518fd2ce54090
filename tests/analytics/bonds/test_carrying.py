"""A pool is carried forward in one way: over a term, along a horizon and in a back-test, under every model."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.tables import columns, figures, hull_white, records
from xlmbs import XlmbsError, call
from xlmbs.cells.handles import KINDS, Handle, pack, unpack
from xlmbs.example_workbooks.market import illustrative
from xlmbs.prepayment.boosted import BoostedModel
from xlmbs.prepayment.model import PrepaymentModel

QUICK = "paths=512"
UNSHRUNK = [Phase.generate]  # shrinking a failure would take minutes


def boosted():
    """Three trees, on the gain, the pool factor and the average."""
    names, leaves = ("gain", "pool_factor", "average_prepayment"), [[-0.4, 0.5], [-0.2, 0.1], [0.1, -0.2]]
    borders = np.array([[0.0137], [0.4137], [0.0537]])
    return pack(Handle(BoostedModel(names, np.arange(3.0)[:, None], borders, np.array(leaves), -1.7)))


def debtors(shares):
    groups = [call("STANTON_MODEL", 2), call("STANTON_MODEL", 0.3, 0.5, 4)]
    return call("DEBTOR_MODEL", [["share", "prepayment"], *zip(shares, groups, strict=True)])


MODELS = {
    "stanton": call("STANTON_MODEL"),
    "stanton with a baseline": call("STANTON_MODEL", 1.5, 1, 15, "baseline=0.05"),
    "probit": call("PROBIT_MODEL"),
    "boosted": boosted(),
    "gain": call("GAIN_MODEL"),
    "gain at a stated spread": call("GAIN_MODEL", 160),
    "psa": call("SPEED_MODEL", "400 PSA"),
    "groups": debtors([0.4, 0.6]),
}
EVERY_MODEL = pytest.mark.parametrize("name", MODELS)
POOLS = st.fixed_dictionaries(
    {
        "pool_factor": st.floats(0.05, 1),
        "age_terms": st.integers(1, 20),
        "average_prepayment": st.floats(0, 0.1),
    }
)


def test_no_kind_of_prepayment_model_is_left_out():
    offered = {
        kind
        for kind in KINDS
        if all(hasattr(kind, name) or name in kind.__annotations__ for name in ("name", "delivery"))
    }
    tested = [unpack(handle).value for handle in MODELS.values()]
    assert all(isinstance(model, PrepaymentModel) for model in tested)
    assert offered == set(map(type, tested))


def oas_after_the_term(coupon, pool, share, prepayment, later_prepayment=None):
    """Of the price that is fair on the next day: what the holder had at an OAS of 50, less what the term pays."""
    before, after = (hull_white(day, 0.028, 0.03) for day in ("2025-06-26", "2025-06-27"))
    bond = call("MBS_BOND", coupon, "2053-10-01", [*pool.items(), ("next_prepayment", share)])
    term = records(call("MBS_CASHFLOWS", bond, before, prepayment, 50, QUICK))[0]
    dirty = call("MBS_PRICE", bond, before, prepayment, 50, f"price=dirty; {QUICK}") * math.exp(0.033 / 365)
    age, left = pool["age_terms"], term["outstanding"] / 100
    later = {
        "pool_factor": pool["pool_factor"] * left,
        "age_terms": age + 1,
        "average_prepayment": (pool.get("average_prepayment", 0) * age + share) / (age + 1),
    }
    bond = call("MBS_BOND", coupon, "2053-10-01", list(later.items()))
    return call("MBS_OAS", bond, (dirty - term["total"]) / left, after, later_prepayment or prepayment, QUICK)


def test_a_share_above_stantons_most_burns_the_pool_as_its_factor_will():
    assert oas_after_the_term(0.05, {"pool_factor": 0.5, "age_terms": 10}, 0.3, None) == approx(50, abs=0.2)


@EVERY_MODEL
@settings(max_examples=8, phases=UNSHRUNK)
@given(st.sampled_from([0.02, 0.04, 0.05, 0.06]), POOLS, st.floats(0, 0.9))
def test_value_is_continuous_over_a_term_at_any_announced_share(name, coupon, pool, share):
    later = None
    if name == "groups":  # the mix is part of what the user brings up to date
        bond = call("MBS_BOND", coupon, "2053-10-01", list(pool.items()))
        model, weights = hull_white("2025-06-26", 0.028, 0.03), np.array([0.4, 0.6])
        alone = [debtors(each) for each in np.eye(2)]
        rates = np.array(
            [records(call("MBS_CASHFLOWS", bond, model, each))[0]["prepayment_rate"] for each in alone]
        )
        left = weights * (1 - rates * min(share / max(weights @ rates, 1e-12), 1))
        later = debtors(left / left.sum())
    assert oas_after_the_term(coupon, pool, share, MODELS[name], later) == approx(50, abs=1)


@EVERY_MODEL
@settings(max_examples=5, phases=UNSHRUNK)
@given(
    st.sampled_from([0.01, 0.035, 0.05, 0.06]),
    st.just({}) | POOLS,
    st.integers(0, 90),
    st.none() | st.floats(0, 0.6),
    st.none() | st.floats(0, 0.4),
    st.integers(-20, 100),
)
def test_along_the_forwards_without_volatility_a_bond_earns_the_curve_plus_its_oas(
    name, coupon, pool, days, announced, notices, oas
):
    today = date(2025, 4, 7) + timedelta(days)
    today -= timedelta(max(today.weekday() - 2, 0))
    curve = call("CURVE_BUILD", today, illustrative("swaps"))
    model, prepayment = call("HW_MODEL", curve, 0.03, 0), MODELS[name]
    bond = call(
        "MBS_BOND",
        coupon,
        "2053-10-01",
        [*pool.items(), ("next_prepayment", announced), ("under_notice", notices)],
    )
    price = call("MBS_PRICE", bond, model, prepayment, oas, f"settlement_days=0; {QUICK}")
    end = date(2026, 3, 18) + timedelta(7 * (days // 7))
    options = f"base=forwards; result=return; settlement_days=0; {QUICK}"
    found = call("MBS_HORIZON", bond, price, model, prepayment, end, 0, options)[1][0]
    earned = math.exp(oas / 1e4 * (end - today).days / 365) / call("CURVE_DF", curve, end) - 1
    # Without volatility a value jumps between Stanton's costs and at par, which a lattice follows less well:
    # by up to 3.6e-4 of return, with a sign that changes with the grid.
    assert found == approx(earned, abs=5e-4 if name.startswith(("stanton", "groups", "gain")) else 1e-5)


def test_a_speed_that_depends_on_time_keeps_its_clock_along_a_horizon():
    bond, model = call("MBS_BOND", 0.05, "2055-10-01"), hull_white(kappa=0.03)
    speed = call("SPEED_MODEL", [["CPR", *[0.6] * 6, 0]])
    price = call("MBS_PRICE", bond, model, speed, 40)
    found = records(call("MBS_HORIZON", bond, price, model, speed, "2026-04-07", 0, "base=forwards"))[0]
    assert [found["return"], found["prepaid"]] == approx([math.expm1(0.034), 1 - 0.4**0.5], abs=1e-6)


def backtest(prices, prepayment=None, options=None, bond=None):
    curves = [["date", "1Y", "10Y"], *([row[0], 0.03, 0.03] for row in prices[1:])]
    bond = bond or call("MBS_BOND", 0.05, "2053-10-01")
    return columns(call("MBS_BACKTEST", bond, prices, curves, hull_white(kappa=0.03), prepayment, options))


def test_a_backtest_takes_the_option_prepayments():
    by_option = backtest(
        [["date", "price"], ["2025-06-02", 103], ["2025-07-07", 103]], None, "prepayments=0.6"
    )
    by_column = backtest(
        [["date", "price", "prepayment"], ["2025-06-02", 103, None], ["2025-07-07", 103, 0.6]]
    )
    assert [*by_option["actual"], *by_column["actual"]] == approx([-1.391] * 2, abs=1e-3)


def test_a_backtest_refuses_a_prepayment_without_a_term():
    with pytest.raises(XlmbsError, match="no term that can be prepaid"):
        backtest([["date", "price", "prepayment"], ["2025-06-02", 103, None], ["2025-06-03", 103, 0.6]])


@pytest.mark.parametrize("name", [name for name in MODELS if name != "groups"])
def test_a_backtest_carries_the_pool_that_a_user_would_give(name):
    prices = [
        ["date", "price", "prepayment"],
        ["2025-06-02", 103, None],
        ["2025-07-07", 103, 0.3],
        ["2025-07-08", 103, None],
    ]
    bond = call("MBS_BOND", 0.05, "2053-10-01", "pool_factor=0.5; age_terms=4; average_prepayment=0.05")
    term = records(call("MBS_CASHFLOWS", bond, hull_white("2025-06-02"), None, 0, "prepayments=0.3"))[0]
    pool = [["pool_factor", term["outstanding"] / 200], ["age_terms", 5], ["average_prepayment", 0.1]]
    later, model = call("MBS_BOND", 0.05, "2053-10-01", pool), hull_white("2025-07-07", kappa=0.03)
    expected = call("MBS_OAS", later, 103, model, MODELS[name], QUICK)
    assert backtest(prices, MODELS[name], QUICK, bond)["oas"][1] == approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "bond", ["NYK 5 01Oct53", call("MBS_BOND", 0.05, "2053-10-01")], ids=["name", "terms"]
)
@pytest.mark.parametrize(
    ("factor", "average", "at_ten_terms"), [(0.2, 0.15, [116, 5.56]), (1, 0, [39, 0.55])]
)
def test_the_probit_infers_the_age_of_a_danish_series(bond, factor, average, at_ten_terms):
    """The series is ten terms old. Its loans, if made evenly over three years, are twelve."""
    table = [["name", "pool_factor", "average_prepayment"], [bond, factor, average]]
    found = figures(table, 103, hull_white(rate=0.028, kappa=0.03), "oas, bpv", MODELS["probit"])
    assert found["oas"] == approx(at_ten_terms[0], abs=3) and found["bpv"] == approx(at_ten_terms[1], abs=0.2)


@pytest.mark.parametrize("name", ["probit", "boosted"])
@pytest.mark.parametrize(("maturity", "age"), [("2053-04-01", ""), ("2053-10-01", "age_terms=0")])
def test_an_average_over_no_known_terms_is_refused(name, maturity, age):
    bond = call("MBS_BOND", 0.05, maturity, f"average_prepayment=0.15; {age}")
    with pytest.raises(XlmbsError, match="average_prepayment needs age_terms"):
        call("MBS_OAS", bond, 103, hull_white(), MODELS[name])


@pytest.mark.parametrize("name", ["stanton", "boosted", "groups"])
def test_the_parts_of_a_return_under_notices_are_those_of_the_whole_pool(name):
    bond, model = call("MBS_BOND", 0.06, "2053-10-01", "under_notice=0.1"), hull_white(sigma=0)
    price, given = call("MBS_PRICE", bond, model, MODELS[name], 30, QUICK), (model, MODELS[name])
    found = records(call("MBS_HORIZON", bond, price, *given, "2025-07-07", 0, QUICK))[0]
    term = records(call("MBS_CASHFLOWS", bond, *given, 30, QUICK))[0]
    repaid, dirty = 1 - term["outstanding"] / 100, price + 1.5 * 8 / 91
    assert found["return"] == approx(np.expm1(0.033 * 91 / 365), abs=1e-4)
    assert [found["prepaid"], found["repayment"]] == approx(
        [term["prepayment_rate"], repaid * (100 - price) / dirty], rel=2e-3
    )
