import math
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import roots_jacobi

from tests import peers
from tests.engines.induction import plain_stanton
from tests.tables import columns, figures, hull_white, records
from xlmbs import XlmbsError, call
from xlmbs.core.memory import forget
from xlmbs.products.bond import Bond
from xlmbs.products.schedule import resolve

TODAY = "settlement_days=0; price=dirty"
MODEL = hull_white()
KEEN = 1 - math.exp(-0.5773 / 4)


@pytest.mark.parametrize("number", range(9))
def test_the_reference_cases_at_default_settings(market, number):
    case = records(market("reference/stanton.csv"))[number]
    model = hull_white(case["date"], case["rate"], case["kappa"], case["sigma"])
    bond = call(
        "MBS_BOND",
        case["coupon"],
        case["maturity"],
        [[key, case[key]] for key in ("io_until", "notice_months")],
    )
    stanton = call("STANTON_MODEL", case["intensity"], case["alpha"], case["beta"])
    price = call("MBS_PRICE", bond, model, stanton, case["oas"], TODAY)
    found = figures(bond, price, model, "oas, bpv, convexity", stanton, TODAY)
    assert price == approx(float(case["dirty_price"]), abs=0.01)
    assert found["oas"] == approx(float(case["oas"]), abs=1e-4)
    assert found["bpv"] == approx(float(case["bpv"]), abs=0.05)
    assert found["convexity"] == approx(float(case["convexity"]), abs=0.25)


def callable_bullet(sigma):
    bond = call("MBS_BOND", 0.04, "2055-01-01", "amortisation=bullet; notice_months=0; bank_days=FALSE")
    borrower = call("STANTON_MODEL", 1000, None, None, "cost=0")
    return call("MBS_PRICE", bond, hull_white("2025-01-01", 0.03, 0.075, sigma), borrower, 0, TODAY)


def test_the_callable_bullet():
    assert callable_bullet(0.008) == approx(99.322, abs=0.003)
    assert callable_bullet(0.012) == approx(peers.callable_bullet(1920, 0.012), abs=0.03)


def test_a_bond_called_on_its_first_term_pays_one_coupon():
    assert callable_bullet(1e-6) == approx(101 * math.exp(-0.03 * 90 / 365))


@pytest.mark.parametrize(
    ("coupon", "oas", "options", "plain"),
    [
        (0.04, 0, None, {}),
        (0.03, 120, None, {}),
        (0.03, 120, "delivery=FALSE", {"delivery": False}),
        (0.035, -30, "baseline=0.1", {"idle": 1 - math.exp(-0.025), "keen": 1 - math.exp(-0.6773 / 4)}),
        (0.03, 20, "fixed_fee=0.006; floating_fee=0.009", {"fee": -0.003 / 4}),
    ],
)
def test_against_the_plain_method(coupon, oas, options, plain):
    nodes, weights = roots_jacobi(16, 2.2511 - 1, 0.0612 - 1)
    schedule = resolve(Bond.of(coupon, date(2037, 10, 1)), date(2025, 4, 7), 0)
    expected = plain_stanton.value(
        schedule,
        0.03,
        0.05,
        0.008,
        (nodes + 1) / 2,
        weights / weights.sum(),
        oas=oas / 1e4,
        **{"keen": KEEN, **plain},
    )
    stanton = call("STANTON_MODEL", None, None, None, options)
    assert call("MBS_PRICE", call("MBS_BOND", coupon, "2037-10-01"), MODEL, stanton, oas, TODAY) == approx(
        expected, abs=0.004
    )


@pytest.mark.parametrize(("kappa", "sigma"), [(0, 0.009), (-0.02, 0.005), (0.5, 0.02), (0.05, 0)])
def test_without_prepayment_the_price_is_the_cash_flows_carried_to_settlement(kappa, sigma):
    model, bond = hull_white(kappa=kappa, sigma=sigma), "NYK 4 01Oct56 IO"
    flows = columns(call("MBS_CASHFLOWS", bond, model, None, None, "speed=0"))
    years = np.array([(paid - date(2025, 4, 9)).days / 365 for paid in flows["payment_date"]])
    price = call("MBS_PRICE", bond, model, call("STANTON_MODEL", 0), 40)
    assert price == approx(flows["total"] @ np.exp(-0.034 * years) - 8 / 91, abs=0.002)


@settings(max_examples=25)
@given(st.floats(0.005, 0.07), st.integers(2027, 2056), st.floats(-50, 200), st.floats(0.002, 0.012))
def test_the_price_falls_with_the_spread_and_is_below_the_non_callable(coupon, year, oas, sigma):
    bond, model, oas = call("MBS_BOND", coupon, f"{year}-10-01"), hull_white(sigma=sigma), round(oas)
    (price,), (wider,) = call("MBS_PRICE", bond, model, None, [oas, oas + 5])
    assert wider < price <= call("MBS_PRICE", bond, model, None, oas, "speed=0") + 0.002
    assert call("MBS_OAS", bond, price, model) == approx(oas, abs=1e-3)


def test_an_announced_prepayment_is_paid_at_par_and_counts_from_its_notice_date():
    after, before = hull_white("2025-05-15"), hull_white("2025-04-15")
    called, usual = (
        call("MBS_BOND", 0.06, "2056-10-01", "next_prepayment=1"),
        call("MBS_BOND", 0.06, "2056-10-01"),
    )
    assert call("MBS_PRICE", called, after, None, 0, TODAY) == approx(101.5 * math.exp(-0.03 * 47 / 365))
    assert call("MBS_PRICE", called, before) == call("MBS_PRICE", usual, before)


def test_buy_backs_are_not_prepayments():
    bond = "NYK 4 01Oct56"
    premium, discount = (
        columns(call("MBS_CASHFLOWS", bond, MODEL, None, oas))["prepayment_rate"][0] for oas in (0, 300)
    )
    assert premium > 0.05
    assert discount < 1e-4


def test_expected_principal_sums_to_100():
    flows = columns(call("MBS_CASHFLOWS", "NYK 4 01Oct56 IO", MODEL))
    assert flows["repayment"].sum() + flows["prepayment"].sum() == approx(100)


def test_a_burnt_out_premium_pool_is_worth_more():
    table = [["name", "pool_factor"], *(["NYK 6 01Oct53", factor] for factor in (1, 0.5, 0.1, 0.02))]
    assert np.all(np.diff(np.ravel(call("MBS_PRICE", table, MODEL))) > 0.1)


def test_the_62_real_bonds_return_to_their_prices(market):
    model = call(
        "HW_MODEL", call("CURVE_BUILD", "2021-07-06", market("dkk-2021-07-06/ois.csv")), 0.02, 0.0062
    )
    bonds = market("dkk-2021-07-06/callables.csv")
    prices = columns(bonds)["dirty_price"].astype(float)
    spreads = call("MBS_OAS", bonds, prices, model, None, "price=dirty")
    assert len(spreads) == 62
    assert np.ravel(call("MBS_PRICE", bonds, model, None, spreads, "price=dirty")) == approx(prices, abs=1e-6)


def test_an_unreachable_price_is_named():
    with pytest.raises(XlmbsError, match="the clean price 400 is unreachable") as error:
        call("MBS_OAS", "NYK 4 01Oct56", 400, MODEL)
    assert error.value.code == "#NUM!"


def test_threads_do_not_change_a_digit(monkeypatch):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("XLMBS_THREADS", threads)
        forget()
        bonds = ["NYK 4 01Oct56", "RD 2 01Oct40", "NYK 1 01Oct50 IO"]
        results.append(
            [
                call("MBS_FIGURES", bonds, [100, 92, 75], MODEL, call(name), "oas, bpv")
                for name in ("STANTON_MODEL", "PROBIT_MODEL")
            ]
        )
    assert results[0] == results[1]
