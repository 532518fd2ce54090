from datetime import date

import numpy as np
import numpy_financial as npf
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlmbs import CellError, XlmbsError, call
from xlmbs.functions import find_function

TODAY = date(2025, 4, 7)


@pytest.fixture(scope="module")
def curve():
    return call("CURVE_BUILD", TODAY, 0.03)


@pytest.fixture(scope="module")
def model(curve):
    return call("HW_MODEL", curve, 0.05, 0.008)


def rates(*args):
    header, *rows = call("XLMBS_SHOW", call("SPEED_MODEL", *args), "rates")
    return header[1], pytest.approx([row[1] for row in rows])


def shares(bond, model, speed, options=None):
    header, *rows = call("MBS_CASHFLOWS", bond, model, speed, None, options)
    return np.array([row[header.index("prepayment_rate")] for row in rows])


@pytest.mark.parametrize(
    ("args", "unit", "expected"),
    [
        (["165 PSA"], "PSA", [165]),
        (["psa 165%"], "PSA", [165]),
        (["6% CPR"], "CPR", [0.06]),
        (["6cpr"], "CPR", [0.06]),
        (["0,5 % SMM"], "SMM", [0.005]),
        (["0 CPR"], "CPR", [0]),
        ([0.06], "CPR", [0.06]),
        ([165, "unit=psa"], "PSA", [165]),
        ([[[0.02], [0.04], [None]]], "CPR", [0.02, 0.04]),
        ([[["SMM", 0.01, 0.02]]], "SMM", [0.01, 0.02]),
        ([[["CPR (%)"], [0.5], [8]]], "CPR", [0.005, 0.08]),
        (["100 PSA, 200 PSA"], "PSA", [100, 200]),
    ],
)
def test_speeds_are_read_as_the_market_writes_them(args, unit, expected):
    assert rates(*args) == (unit, expected)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["0.06 CPR"], "could mean 6% CPR or 0.06% CPR"),
        (["1.65 PSA"], "could mean 165 PSA"),
        ([165], "165 PSA"),
        (["120% CPR"], "from 0 to 100%"),
        (["-5 PSA"], "from 0 to 50,000"),
        (["fast"], "need a speed"),
        (["CPR"], "found no rate"),
        ([[[0.02], [None], [0.04]]], "row 2: found a blank"),
        ([[["100 PSA"], ["6% CPR"]]], "one unit"),
        (["6% CPR", "unit=smm"], "one unit"),
        ([[[0.01, 0.02], [0.01, 0.02]]], "one row or one column"),
        ([[0.01] * 1441], "1,440"),
    ],
)
def test_a_doubtful_speed_is_refused(args, message):
    with pytest.raises(XlmbsError, match=message):
        call("SPEED_MODEL", *args)


@given(st.lists(st.sampled_from([*"0159.,;% -e(", "PSA", "cpr", "SMM", "bp"]), max_size=7).map("".join))
def test_any_text_is_a_speed_or_a_clear_refusal(text):
    result = find_function("SPEED_MODEL")(text)
    assert "internal" not in result.message if isinstance(result, CellError) else result.startswith("Speed")


def test_conversions_follow_the_definitions():
    assert call("SPEED_CONVERT", "100 PSA", "CPR", [[0, 14, 29, 200]]) == [
        pytest.approx([0.002, 0.03, 0.06, 0.06])
    ]
    assert call("SPEED_CONVERT", "6% CPR", "smm") == pytest.approx(1 - 0.94 ** (1 / 12))
    assert call("SPEED_CONVERT", 0.0043527, "PSA", 16, "SMM") == pytest.approx(150, abs=0.005)
    assert call("SPEED_CONVERT", "2000 PSA", "SMM") == 1


@pytest.mark.parametrize(
    ("unit", "printed", "digit"), [("SMM", 0.00435270, 1e-8), ("CPR", 0.051000, 1e-6), ("PSA", 150.00, 0.01)]
)
def test_the_standard_formulas_speed_from_two_factors(unit, printed, digit):
    """Bond Market Association, SF-7."""
    found = call("SPEED_IMPLIED", 0.85150625, 0.84732282, 0.095, 344, unit, 16)
    assert found == pytest.approx(printed, abs=digit)


@given(st.integers(10, 1500), st.integers(0, 40), st.integers(1, 60), st.sampled_from([0.0, 0.03, 0.095]))
def test_the_implied_psa_is_the_one_that_made_the_factors(psa, age, span, coupon):
    factor = 0.9
    for month in range(span):
        cpr = psa / 100 * 0.002 * min(age + month + 1, 30)
        repaid = npf.ppmt(coupon / 12, 1, 300 - month, -1) if coupon else 1 / (300 - month)
        factor *= (1 - float(repaid)) * (1 - cpr) ** (1 / 12)
    assert call("SPEED_IMPLIED", 0.9, factor, coupon, 300, "PSA", age, span) == pytest.approx(psa, rel=1e-7)


def test_factors_that_fall_too_little_imply_a_negative_speed_and_rising_ones_none():
    assert call("SPEED_IMPLIED", 0.9, 0.9, 0.05, 300, "PSA", 3, 6) < 0
    with pytest.raises(XlmbsError, match="at most the start factor"):
        call("SPEED_IMPLIED", 0.8, 0.9, 0.05, 300, "CPR")
    with pytest.raises(XlmbsError, match="age"):
        call("SPEED_IMPLIED", 0.9, 0.8, 0.05, 300, "PSA")


@pytest.mark.parametrize("cpr", [0.0, 0.12])
def test_a_danish_bond_is_worth_its_discounted_cash_flows(model, cpr):
    bond = call("MBS_BOND", 0.04, "2045-04-01", "bank_days=FALSE")
    balance, value = 100.0, 0.0
    for number in range(1, 81):
        year, month = divmod(3 + 3 * number, 12)
        payment = float(npf.pmt(0.01, 81 - number, -balance))
        prepaid = (1.01 * balance - payment) * (1 - (1 - cpr) ** 0.25)
        balance = 1.01 * balance - payment - prepaid
        value += (payment + prepaid) * np.exp(
            -0.0325 * (date(2025 + year, month + 1, 1) - date(2025, 4, 9)).days / 365
        )
    speed = call("SPEED_MODEL", cpr)
    assert call("MBS_PRICE", bond, model, speed, 25, "price=dirty") == pytest.approx(value, abs=1e-9)
    assert call("MBS_OAS", bond, value, model, speed, "price=dirty") == pytest.approx(25, abs=1e-4)


def test_every_model_and_the_simulation_give_the_same_figures(curve, model):
    speed, two = (
        call("SPEED_MODEL", "300 PSA"),
        call("FHJM_MODEL", curve, [[0.01, 0], [0.004, 0.006]], [[0.02, 0.4]]),
    )
    bond, names = "NYK 4 01Oct53 IO", "oas, bpv, convexity"
    oas, bpv, convexity = call("MBS_FIGURES", bond, 101, model, speed, names)[1]
    assert call("MBS_FIGURES", bond, 101, two, speed, names)[1] == [oas, bpv, convexity]
    assert convexity > 0
    simulation = "engine=montecarlo; paths=1024"
    simulated, error = call("MBS_FIGURES", bond, 101, two, speed, "oas, standard_error", simulation)[1]
    assert abs(simulated - oas) * bpv / 100 <= 3 * error + 1e-6 < 0.05


@pytest.mark.parametrize("frequency", [1, 2, 4, 12])
def test_a_year_of_terms_prepays_the_cpr(model, frequency):
    bond = call("MBS_BOND", 0.04, "2045-04-01", f"frequency={frequency}")
    assert np.prod(1 - shares(bond, model, call("SPEED_MODEL", "10% CPR"))[:frequency]) == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("maturity", "terms", "options", "age"),
    [
        ("2055-04-01", None, None, 0),
        ("2054-04-01", None, None, 12),
        ("2045-04-01", None, None, 120),
        ("2055-04-01", "opening_years=3", None, 18),
        ("2057-04-01", "opening_years=3", None, 6),
        ("2045-04-01", "age_terms=2", None, 6),
        ("2045-04-01", "age_terms=2", "age=0", 0),
    ],
)
def test_the_psa_ramp_follows_the_loans_age(model, maturity, terms, options, age):
    found = shares(call("MBS_BOND", 0.04, maturity, terms), model, call("SPEED_MODEL", "100 PSA", options))
    cpr = 0.002 * np.minimum(age + np.arange(1, 37), 30)
    assert found[:12] == pytest.approx(1 - ((1 - cpr) ** (1 / 12)).reshape(12, 3).prod(axis=1))


def test_known_prepayments_come_first_and_speed_multiplies_the_rest(model):
    speed = call("SPEED_MODEL", [["SMM", 0.5, 0.5, 0.5, 0.01, 0.02, 0.03]])
    found = shares("NYK 4 01Oct53", model, speed, "prepayments=7%; speed=2")
    assert found[:3] == pytest.approx([0.07, 2 * (1 - 0.99 * 0.98 * 0.97), 2 * (1 - 0.97**3)])


def test_the_monthly_model_is_not_for_danish_bonds(model):
    with pytest.raises(XlmbsError, match="monthly prepayment model for pass-throughs"):
        call("MBS_PRICE", "NYK 4 01Oct53", model, call("MONTHLY_MODEL"))
