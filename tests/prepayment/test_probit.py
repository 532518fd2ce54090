import numpy_financial as npf
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

from xlmbs import XlmbsError, call


@pytest.mark.parametrize(
    ("variables", "share"),
    [((0, 1, 0, 30), 0.0113157), ((0.1, 1, 0, 28), 0.438446), ((0.08, 0.5, 0.05, 22), 0.0987175)],
)
def test_model_b(variables, share):
    assert call("PREPAY_PROBIT", *variables) == approx(share, rel=5e-6)


def test_model_d_has_the_dummies_of_table_8_1():
    score = -1.7260 + 21.8112 * 0.04 - 0.8691 * 0.5 - 4.6105 * 0.05 + 0.0092 * 22 + 0.0765 + 0.0350 - 0.0407
    assert call("PREPAY_PROBIT", 0.08, 0.5, 0.05, 22, "D", "io=TRUE; quarter=2; issuer=TRUE") == approx(
        norm.cdf(score)
    )


def test_own_coefficients_by_name():
    model = call("PROBIT_MODEL", [["Gain", 10], ["const", -2]])
    assert call("PREPAY_PROBIT", 0.1, 0.5, 0.05, 22, model) == approx(norm.cdf(-1))
    with pytest.raises(XlmbsError, match="Did you mean years_left"):
        call("PROBIT_MODEL", "years_lft=1")


@pytest.mark.parametrize(("cost", "gain"), [(0, 0.111912), (0.02, 0.094151)])
def test_the_published_refinancing_gain(cost, gain):
    assert call("REFI_GAIN", 0.05, 0.035, 28, f"refi_cost={cost}") == approx(gain, abs=1e-6)


def first_year(rate, terms):
    periods = [1, 2, 3, 4]
    interest, repaid = -npf.ipmt(rate / 4, periods, terms, 1), -npf.ppmt(rate / 4, periods, terms, 1)
    return (0.75 * interest * (1 + 0.007106 / rate) + repaid).sum()


@given(st.floats(0.005, 0.1), st.floats(0.001, 0.1), st.integers(4, 120))
def test_the_gain_is_that_of_numpy_financials_annuities(coupon, rate, terms):
    expected = 1 - 1.01 * first_year(rate, terms) / first_year(coupon, terms)
    assert call("REFI_GAIN", coupon, rate, terms / 4) == approx(expected, abs=1e-9)


def test_the_gain_is_continuous_through_a_zero_rate():
    assert call("REFI_GAIN", 0.02, 0, 20) == approx(
        1 - 1.01 * first_year(1e-7, 80) / first_year(0.02, 80), abs=1e-5
    )


def test_on_a_flat_curve_the_refinancing_rate_is_its_quarterly_rate_plus_the_spread():
    curve = call("CURVE_BUILD", "2025-04-07", 0.03)
    assert call("REFI_RATE", "NYK 4 01Oct56", curve, "refi_spread=80") == approx(
        4 * (1.0075282 - 1) + 0.008, abs=4e-5
    )
