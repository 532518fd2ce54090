import math

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

from tests import peers
from tests.tables import hull_white, shown
from xlmbs import XlmbsError, call
from xlmbs.cells.handles import unpack
from xlmbs.engines.closed_forms.gaussian_options import BondOptions
from xlmbs.example_workbooks.market import illustrative
from xlmbs.products.swaption import RateOption

TODAY = "2025-04-07"
CURVE = call("CURVE_BUILD", TODAY, illustrative("swaps"))


def test_hulls_zero_bond_put():
    days = [3, 31, 62, 94, 185, 367, 731, 1096, 1461, 1826, 2194, 2558, 2922, 3287, 3653]
    rates = [5.01772, 4.98282, 4.97234, 4.96157, 4.99058, 5.09389, 5.79733, 6.30595, 6.73464, 6.94816, 7.08807,
             7.27527, 7.30852, 7.39790, 7.49015]  # fmt: skip
    quotes = [
        ["type", "tenor", "rate"],
        *(["zero", f"{d}D", r / 100] for d, r in zip(days, rates, strict=True)),
    ]
    model = call("HW_MODEL", call("CURVE_BUILD", TODAY, quotes, None, "interpolation=linear"), 0.1, 0.01)
    assert call("HW_BOND_OPTION", model, 3, 9, 63, "type=put") == approx(1.809294, abs=1e-6)


@pytest.mark.parametrize("kappa", [0, 1e-12, 5e-11, -1e-10])
def test_the_ho_lee_limit_of_quantlib(kappa):
    assert call("HW_BOND_OPTION", hull_white(kappa=kappa, sigma=0.01), 5, 10, 85, "type=put") == approx(
        2.841725, abs=1e-6
    )


def test_tf_quant_finances_swaption_with_exact_quarters():
    model = unpack(hull_white(rate=0.01, kappa=0.03, sigma=0.02)).value
    amounts = np.array([1, 0, 0, 0, -1]) - 0.011 / 4 * np.array([0, 1, 1, 1, 1])
    option = RateOption(1.0, 0.011, True, math.nan, math.nan, np.linspace(1, 2, 5), amounts)
    assert 100 * BondOptions.of(model, [option]).premiums(model)[0] == approx(0.716324, abs=1e-6)


@pytest.mark.parametrize("kappa", [-0.05, 0.2])
def test_a_bond_option_under_changing_volatility_is_black_with_the_integrated_variance(kappa):
    model = hull_white(kappa=kappa, sigma=[["date", "sigma"], [2, 0.012], [None, 0.005]])
    loading = (math.exp(-5 * kappa) - math.exp(-12 * kappa)) / kappa
    variance = quad(
        lambda t: ((0.012 if t < 2 else 0.005) * loading * math.exp(kappa * t)) ** 2, 0, 5, points=[2]
    )[0]
    bond, strike = 100 * math.exp(-0.36), 80 * math.exp(-0.15)
    d = (math.log(bond / strike) + variance / 2) / variance**0.5
    assert call("HW_BOND_OPTION", model, 5, 12, 80) == approx(
        bond * norm.cdf(d) - strike * norm.cdf(d - variance**0.5)
    )


@pytest.mark.parametrize("folder", [None, "dkk-2021-07-06", "eur-2016-02-05"])
def test_swaptions_and_caps_agree_with_quantlib(request, folder):
    quotes = request.getfixturevalue("market")(f"{folder}/swap.csv") if folder else illustrative("swaps")
    today, currency = (folder[4:], folder[:3].upper()) if folder else (TODAY, "DKK")
    model = call("HW_MODEL", call("CURVE_BUILD", today, quotes, None, f"currency={currency}"), 0.04, 0.007)
    peer = peers.Market(today, currency, quotes)
    twin = ql.HullWhite(peer.discount, 0.04, 0.007)
    for *trade, kind in [
        ("1Y", "2Y", 0.002, "payer"),
        ("5Y", "10Y", 0.01, "receiver"),
        ("10Y", "20Y", 0.03, "payer"),
    ]:
        expected = peer.swaption(ql.JamshidianSwaptionEngine(twin), *trade, kind == "payer")
        assert call("SWAPTION_PRICE", model, *trade, f"type={kind}") == approx(expected, abs=2e-5)
    for *trade, kind in [("5Y", 0.0, "cap"), ("20Y", 0.02, "floor")]:
        expected = peer.cap_as_swaptions(ql.JamshidianSwaptionEngine(twin), *trade, kind == "cap")
        assert call("HW_CAP", model, *trade, f"type={kind}") == approx(expected, abs=1e-5)
        assert call("CAP_PRICE", model, *trade, f"type={kind}") == approx(expected, abs=1e-5)


def peer_swaption_vols(kappa, sigma):
    peer = peers.Market(TODAY, "DKK", illustrative("swaps"))
    engine, tenors = (
        ql.JamshidianSwaptionEngine(ql.HullWhite(peer.discount, kappa, sigma)),
        ["2Y", "10Y", "20Y"],
    )

    def vol(expiry, tenor):
        premium = peer.swaption(engine, expiry, tenor, peer.swap(expiry, tenor, 0.0)[1].fairRate())
        return call("SWAPTION_VOL", CURVE, expiry, tenor, "ATM", premium)

    return [
        ["expiry", *tenors],
        *([expiry, *(vol(expiry, tenor) for tenor in tenors)] for expiry in ("1Y", "5Y", "10Y")),
    ]


@pytest.mark.parametrize("options", [None, "kappa=0.06"])
def test_calibration_recovers_the_model_behind_quantlibs_swaptions(options):
    model = call("HW_CALIBRATE", CURVE, peer_swaption_vols(0.06, 0.009), options)
    assert shown(model, "parameters") == approx({"kappa": 0.06, "sigma": 0.009}, rel=1e-4)


def test_calibration_recovers_the_model_behind_quantlibs_caps_in_shifted_lognormal_quotes():
    peer = peers.Market(TODAY, "DKK", illustrative("swaps"))
    engine, quoting = (
        ql.JamshidianSwaptionEngine(ql.HullWhite(peer.discount, 0.06, 0.009)),
        "vol_type=shifted; shift=3%",
    )
    rows = [
        [m, 0.025, call("CAP_VOL", CURVE, m, 0.025, peer.cap_as_swaptions(engine, m, 0.025), quoting)]
        for m in ("3Y", "10Y", "20Y")
    ]
    model = call("HW_CALIBRATE", CURVE, [["maturity", "strike", "vol"], *rows], quoting)
    assert shown(model, "parameters") == approx({"kappa": 0.06, "sigma": 0.009}, rel=1e-4)


def test_sigma_by_expiry_reprices_one_swaption_for_each_expiry():
    quotes = [["1Y", "10Y", 0.0085], ["3Y", "10Y", 0.0078], ["10Y", "10Y", 0.0072]]
    model = call("HW_CALIBRATE", CURVE, [["expiry", "tenor", "vol"], *quotes], "kappa=0.03; sigma=by_expiry")
    for *terms, vol in quotes:
        assert call("SWAPTION_PRICE", model, *terms, "ATM") == approx(
            call("SWAPTION_BACHELIER", CURVE, *terms, "ATM", vol)
        )


def test_the_fit_to_280_swaptions_is_as_good_as_quantlibs(market):
    curve = call("CURVE_BUILD", "2024-03-15", market("eur-2024-03-15/ois.csv"), None, "currency=EUR")
    fit = shown(call("HW_CALIBRATE", curve, market("eur-2024-03-15/swaptions.csv")), "fit")
    assert fit["quotes"] == 280
    assert 6 < fit["rms_error_bp"] < 6.4


@pytest.mark.parametrize("options", [None, "kappa=0.02; sigma=by_expiry", "strikes=all"])
def test_eur_caps_price_a_bond_on_the_dkk_curve(market, options):
    today = "2019-12-30"
    ois = call("CURVE_BUILD", today, market("eur-2019-12-30/ois.csv"), None, "currency=EUR")
    eur = call("CURVE_BUILD", today, market("eur-2019-12-30/swap.csv"), ois)
    fitted = call("HW_CALIBRATE", eur, market("eur-2019-12-30/caps.csv"), options)
    dkk, sigma = (
        call("CURVE_BUILD", today, market("dkk-2019-12-30/swap.csv")),
        call("XLMBS_SHOW", fitted, "sigma"),
    )
    rebuilt = call("HW_MODEL", dkk, shown(fitted, "parameters")["kappa"], sigma)
    price = call("MBS_PRICE", "NYK 2 01Oct50", call("MODEL_WITH_CURVE", fitted, dkk))
    assert price == approx(call("MBS_PRICE", "NYK 2 01Oct50", rebuilt))
    assert 100 < price < 106


def test_one_quote_cannot_give_two_parameters():
    with pytest.raises(XlmbsError, match="give the option kappa"):
        call("HW_CALIBRATE", CURVE, [["expiry", "tenor", "vol"], ["5Y", "5Y", 0.007]])
