"""Bermudan and European options on the lattices, against QuantLib and the closed forms."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from xlmbs import XlmbsError, call
from xlmbs.market.curve import Curve
from xlmbs.market.tenor import Tenor
from xlmbs.products.bermudan import exercise_rights

ENGINES = ["grid", "tree", "pde"]
TODAY = date(2025, 4, 7)
DAYS, ZEROS = [365, 1825, 3650, 14600], [0.02, 0.026, 0.031, 0.033]


def sloping_curve():
    quotes = [["zero", f"{days}D", rate] for days, rate in zip(DAYS, ZEROS, strict=True)]
    return call(
        "CURVE_BUILD", TODAY, [["type", "tenor", "rate"], *quotes], None, "interpolation=flat_forward"
    )


@pytest.fixture(scope="module")
def curve():
    return sloping_curve()


def quantlib_bermudan(kappa, sigma, expiry, tenor, strike, kind):
    today, calendar = ql.Date(7, 4, 2025), ql.Denmark()
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        discounts = [1.0, *np.exp(-np.multiply(DAYS, ZEROS) / 365)]
        curve = ql.YieldTermStructureHandle(
            ql.DiscountCurve([today + days for days in (0, *DAYS)], discounts, ql.Actual365Fixed())
        )
        rule = ql.ModifiedFollowing
        index = ql.IborIndex(
            "CIBOR", ql.Period("6M"), 2, ql.DKKCurrency(), calendar, rule, False, ql.Actual360(), curve
        )
        start = calendar.advance(calendar.advance(today, ql.Period(expiry), rule), 2, ql.Days)
        fixed, floating = (
            ql.Schedule(
                start,
                start + ql.Period(tenor),
                ql.Period(length),
                calendar,
                rule,
                rule,
                ql.DateGeneration.Backward,
                False,
            )
            for length in ("1Y", "6M")
        )
        side = ql.Swap.Payer if kind == "payer" else ql.Swap.Receiver
        swap = ql.VanillaSwap(
            side, 100, fixed, strike, ql.Thirty360(ql.Thirty360.BondBasis), floating, index, 0, ql.Actual360()
        )
        option = ql.Swaption(
            swap, ql.BermudanExercise([calendar.advance(day, -2, ql.Days) for day in fixed][:-1])
        )
        option.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, kappa, sigma), 800, 400))
        return option.NPV()


BERMUDANS = [
    (0.05, 0.008, "1Y", "10Y", 0.03, "payer"),
    (0.01, 0.01, "5Y", "20Y", 0.035, "receiver"),
    (0.2, 0.012, "6M", "5Y", 0.04, "payer"),
    (0.03, 0.006, "2Y", "8Y", 0.045, "receiver"),
]


@pytest.mark.parametrize(("kappa", "sigma", "expiry", "tenor", "strike", "kind"), BERMUDANS)
def test_bermudans_agree_with_quantlib(curve, kappa, sigma, expiry, tenor, strike, kind):
    expected, model = (
        quantlib_bermudan(kappa, sigma, expiry, tenor, strike, kind),
        call("HW_MODEL", curve, kappa, sigma),
    )
    for engine in ENGINES:
        options = f"exercise=bermudan; type={kind}; engine={engine}"
        assert call("SWAPTION_PRICE", model, expiry, tenor, strike, options) == pytest.approx(
            expected, abs=0.003
        )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("kappa", "sigma"), [(0.05, 0.008), (0, [["2Y", 0.012], ["9Y", 0.005]]), (-0.04, 0.006)]
)
def test_europeans_agree_with_the_closed_form(curve, engine, kappa, sigma):
    model = call("HW_MODEL", curve, kappa, sigma)
    for name, *trade, options in [
        ("SWAPTION_PRICE", "5Y", "10Y", "ATM", "type=payer"),
        ("SWAPTION_PRICE", 0, "10Y", 0.04, "type=receiver"),
        ("CAP_PRICE", "10Y", 0.025, "type=floor"),
    ]:
        exact = call(name, model, *trade, options)
        assert call(name, model, *trade, f"{options}; engine={engine}") == pytest.approx(exact, rel=3e-4)


@pytest.mark.parametrize(
    "make", [("HW_MODEL", 0.05, 0.008), ("HW_MODEL", 0.05, 0.0), ("CIR_MODEL", 0.1, 0.03, 0.06)], ids=str
)
def test_a_bermudan_lies_between_its_best_european_and_their_sum(curve, make):
    model = call(make[0], curve, *make[1:])
    europeans = [call("SWAPTION_PRICE", model, year, date(2033, 4, 11), 0.032) for year in range(2, 8)]
    bermudan = call("SWAPTION_PRICE", model, "2Y", date(2033, 4, 11), 0.032, "exercise=bermudan")
    assert max(europeans) - 1e-3 < bermudan < sum(europeans)
    one_date = call("SWAPTION_PRICE", model, "2Y", "1Y", 0.025, "exercise=bermudan")
    assert one_date == pytest.approx(call("SWAPTION_PRICE", model, "2Y", "1Y", 0.025), abs=2e-4)


@given(days=st.integers(0, 1500), years=st.integers(1, 6), frequency=st.sampled_from([1, 2, 4]))
def test_each_right_is_into_the_rest_of_the_same_swap(days, years, frequency):
    curve = Curve.flat(TODAY, 0.03)
    rights = exercise_rights(curve, TODAY + timedelta(days), Tenor(12 * years), None, True, frequency)
    assert len(rights) == years * frequency
    assert np.all(np.diff([right.expiry for right in rights]) > 0.2)
    for right in rights[1:]:
        assert right.times[1:] == pytest.approx(rights[0].times[1 - len(right.times) :])
        assert right.amounts[1:] == pytest.approx(rights[0].amounts[1 - len(right.times) :])


def test_refusals(curve):
    two_factors = call("FHJM_MODEL", curve, [[0.006, 0], [0.002, 0.004]], [[0.01], [0.3]])
    for model, options, message in [
        (two_factors, "exercise=bermudan", "Bermudan exercise needs a one-factor"),
        (two_factors, "engine=tree", "exact or montecarlo, as it has more than one factor"),
        (
            call("HW_MODEL", curve, 0.05, 0.008),
            "exercise=bermudan; engine=montecarlo",
            "use grid or tree or pde",
        ),
        (call("CIR_MODEL", curve, 0.1, 0.03, 0.05), "exercise=bermudan; engine=tree", "use pde"),
    ]:
        with pytest.raises(XlmbsError, match=message):
            call("SWAPTION_PRICE", model, "1Y", "5Y", "ATM", options)
