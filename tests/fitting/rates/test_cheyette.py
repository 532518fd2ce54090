import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlmbs import XlmbsError, call
from xlmbs.functions.samples import CURVE_HISTORY, SWAPTIONS

CURVE = call("CURVE_BUILD", "2025-04-07", 0.03)


def show(model, part):
    return call("XLMBS_SHOW", model, part)


def test_savines_rebasing_example():
    model = call("CHEYETTE_MODEL", CURVE, "1Y, 10Y", "15bp, 55bp", "65%", [[0.0001, 0.25]])
    assert show(model, "lambdas")[1][1:] == pytest.approx([0.0060413, 0.0067053], abs=5e-8)
    assert show(model, "rho")[1][2] == pytest.approx(-0.97496, abs=5e-6)


@given(st.lists(st.floats(0.001, 0.02), min_size=3, max_size=3), st.floats(-0.49, 1))
def test_the_skew_rates_have_the_vols_and_correlation_given(vols, correlation):
    model = call("CHEYETTE_MODEL", CURVE, "1Y, 5Y, 30Y", [vols], correlation)
    found = dict(show(model, "forward_vols"))
    assert [found[tenor] for tenor in ("1Y", "5Y", "30Y")] == pytest.approx(vols)
    assert show(model, "correlations")[2][4] == pytest.approx(correlation, abs=1e-7)


def test_one_factor_is_hull_white_also_on_the_grid():
    steps = [["3Y", 0.006], [None, 0.009]]
    later = [[date, vol * np.exp(-0.05 * 10)] for date, vol in steps]
    models = call("CHEYETTE_MODEL", CURVE, "10Y", later, None, 0.05), call("HW_MODEL", CURVE, 0.05, steps)
    for prices in (
        [call("SWAPTION_PRICE", model, "5Y", "10Y", "ATM") for model in models],
        [call("MBS_PRICE", "NYK 4 01Oct56", model) for model in models],
    ):
        assert prices[0] == pytest.approx(prices[1], rel=1e-8)


def test_a_calibration_recovers_the_model_that_made_its_quotes():
    vols = [
        ["date", "1Y", "10Y"],
        ["2026-04-07", 0.010, 0.008],
        ["2030-04-08", 0.009, 0.0075],
        [None, 0.008, 0.007],
    ]
    truth = call("CHEYETTE_MODEL", CURVE, "1Y, 10Y", vols, [[1, None], [0.7, 1]])
    expiries, tenors = [["1Y"], ["5Y"], ["10Y"]], [["1Y", "5Y", "20Y"]]
    premiums = call("SWAPTION_PRICE", truth, expiries, tenors, "ATM")
    quoted = call("SWAPTION_VOL", CURVE, expiries, tenors, "ATM", premiums)
    quotes = [["expiry", *tenors[0]], *(label + row for label, row in zip(expiries, quoted, strict=True))]
    model = call("CHEYETTE_CALIBRATE", CURVE, quotes, None, None, "tenors=1Y, 10Y; correlation=0.7")
    found = show(model, "skew_vols")
    assert np.array([row[1:] for row in found[1:]]) == pytest.approx(
        np.array([r[1:] for r in vols[1:]]), rel=0.01
    )
    again = call(
        "CHEYETTE_MODEL", CURVE, "1Y, 10Y", found, show(model, "skew_correlations"), show(model, "kappas")
    )
    prices = [call("SWAPTION_PRICE", each, "7Y", "3Y", "ATM") for each in (model, again)]
    assert prices[0] == pytest.approx(prices[1], rel=1e-6)


def test_a_history_gives_back_the_kappas_vols_and_correlation_that_made_it():
    tenors, kappas, days = np.array([0.5, 1, 2, 5, 10, 20]), np.array([0.02, 0.5]), 4000
    sigma = np.array([[0.007, 0], [-0.004, 0.006]])
    states = np.zeros((days, 2))
    for day, shock in enumerate(
        np.random.default_rng(1).standard_normal((days - 1, 2)) @ sigma.T / np.sqrt(252)
    ):
        states[day + 1] = states[day] * np.exp(-kappas / 252) + shock
    rates = 0.03 + states @ np.exp(-np.outer(kappas, tenors))
    history = [["day", *tenors.tolist()], *([day, *row] for day, row in enumerate(rates.tolist()))]
    model = call(
        "CHEYETTE_CALIBRATE", CURVE, None, history, None, "tenors=1Y, 10Y; kappas=fit; rates=forward"
    )
    assert np.ravel(show(model, "kappas")) == pytest.approx(kappas, rel=1e-3)
    exposures = np.exp(-np.outer([1, 10], kappas)) @ sigma
    vols = np.linalg.norm(exposures, axis=1)
    assert show(model, "skew_vols")[1][1:] == pytest.approx(vols, rel=0.04)
    assert show(model, "skew_correlations")[1][2] == pytest.approx(
        exposures[0] @ exposures[1] / vols.prod(), abs=0.03
    )


@pytest.fixture(scope="module")
def euro(market):
    return call("CURVE_BUILD", "2024-03-15", market("eur-2024-03-15/ois.csv"), None, "currency=EUR")


def test_swaptions_are_fitted_at_the_historical_correlations(market, euro):
    history, window = market("history/ecb-aaa-spot-daily.csv"), "window=2Y; end=2024-03-15"
    model = call("CHEYETTE_CALIBRATE", euro, market("eur-2024-03-15/swaptions.csv"), history, None, window)
    historical = call("CHEYETTE_CALIBRATE", euro, None, history, None, window)
    assert dict(show(model, "fit"))["rms_error_bp"] < 1
    assert show(model, "skew_correlations")[1][1:] == pytest.approx(
        show(historical, "skew_correlations")[1][1:]
    )


def test_the_5y_10y_smile_is_within_2bp_out_to_200bp(market, euro):
    header, *rows = market("eur-2024-03-15/smile.csv")
    rows = [row for row in rows if row[:2] == ["5Y", "10Y"]]
    model = call("CHEYETTE_CALIBRATE", euro, None, None, [header, *rows], "tenors=2Y, 10Y")
    assert dict(show(model, "smile_fit"))["left_out"] == 8
    forward = call("SWAP_RATE", euro, "5Y", "10Y")
    for offset, vol in [(float(row[2]), float(row[3])) for row in rows if abs(float(row[2])) <= 0.02]:
        terms = "5Y", "10Y", forward + offset
        premium = call("SWAPTION_PRICE", model, *terms, "seed=7")
        assert call("SWAPTION_VOL", euro, *terms, premium) == pytest.approx(vol, abs=2e-4)


def test_a_smile_with_swaptions_keeps_both_and_holds_a_given_skew():
    smile = [["expiry", "tenor", "strike_offset", "vol"]]
    smile += [["1Y", "5Y", offset, vol] for offset, vol in ((-100, 0.0079), (0, 0.0076), (100, 0.0079))]
    model = call("CHEYETTE_CALIBRATE", CURVE, SWAPTIONS, None, smile, "tenors=1Y, 10Y; skew=0; paths=4096")
    assert dict(show(model, "smile"))["skew"] == 0
    assert dict(show(model, "smile_fit"))["max_error_bp"] < 1.5
    premium = call("SWAPTION_PRICE", model, "10Y", "10Y", "ATM")
    assert call("SWAPTION_VOL", CURVE, "10Y", "10Y", "ATM", premium) == pytest.approx(0.0065, abs=2e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("10Y, 1Y", "80bp, 70bp", 0.5), "increasing order"),
        (("1Y, 10Y", "80bp, 70bp"), "required with more than one"),
        (("1Y, 10Y", "80bp", 0.5), "need 2 volatilities"),
        (("1Y, 10Y", [[80, 70]], 0.5), "too large for a normal volatility"),
        (("1Y, 10Y", [["1Y", 0.008, None], ["2Y", 0.008, 0.007]], 0.5), "row 1, column 3"),
        (("1Y, 10Y", [["date", "10Y", "1Y"], ["1Y", 0.008, 0.007]], 0.5), "in that order"),
        (("1Y, 10Y", "80bp, 70bp", 65), "from -1 to 1"),
        (("1Y, 10Y", "80bp, 70bp", [[1, 0.5], [0.6, 1]]), "symmetric"),
        (("1Y, 5Y, 10Y", "80bp, 70bp, 60bp", -0.9), "contradict"),
        (("1Y, 10Y", "80bp, 70bp", 0.5, "0.1, 0.1"), "must differ"),
        (("1Y, 10Y", "80bp, 70bp", 0.5, 0.1), "need 2 kappas"),
        (("20Y, 30Y", "80bp, 70bp", 0.5, "0, 5"), "cannot move each skew tenor"),
        (("1Y, 2Y, 3Y, 4Y, 5Y", [[0.008] * 5], 0.5), "need their kappas"),
        (("1Y", 0.008, None, None, "vol_of_vol=30"), "vol_of_vol must be"),
        (("1Y", 0.008, None, None, "skew=10"), "skew must be"),
    ],
)
def test_bad_models_are_refused(arguments, message):
    with pytest.raises(XlmbsError, match=message):
        call("CHEYETTE_MODEL", CURVE, *arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "need swaptions, a history or a smile"),
        ((SWAPTIONS, None, None, "skew=0.1"), "give a smile"),
        ((SWAPTIONS, None, None, "kappas=fit"), "needs a history"),
        ((None, CURVE_HISTORY), "history: too few tenors"),
        ((None, None, SWAPTIONS), "smile: need at least three strikes"),
        (([["maturity", "vol"], ["5Y", 0.007]],), "swaptions: found caps"),
    ],
)
def test_bad_calibrations_are_refused(arguments, message):
    with pytest.raises(XlmbsError, match=message):
        call("CHEYETTE_CALIBRATE", CURVE, *arguments)
