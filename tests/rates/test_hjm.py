import numpy as np
import pytest

from xlmbs import XlmbsError, call

CURVE = call("CURVE_BUILD", "2025-04-07", 0.03)
STORED_HJM = (
    "HJM dampened DKK 2025-04-07 |xlmbs1:eJxNUctuwyAQ_Jc9kwi7jSr51ENv-YTKiohNahrM0gU7SiP_exdwrJ7Y2cfM7PKA"
    "WdlJQ_OAd2hg-B5BQDfRvKUKENCruOVyLMAEZFDL-rCTrzv5BkueJe26Oxc-jsc0Z0KHk4vGfT3HHfY6cCmakd_ms9rLVhQjCcq9"
    "fGFsXNTk0apo0CVvmkaTdX8mjLmz0GWY6O6eHcKvJmSkXf_Ui9ohcWpEFweeq-q0zp0jyY4pL5ZEBYSoKELjJmuXlmsXpJuiPntP"
    "Se4YzCUm7bU85nOMXjvdJw_qbLczzWhPJSGKh3W7tCzaBBjVbWIKFn1xIeCqvFeltWpXeDqTVtesy97JzJpYIAxI8UTlNzzeUrJK"
    "FJ3ya5T9rsQhap_C-iDgP1_olN0-gs24ct7HsvwBPJmo8A==:2e9032a8"
)
STORED_SMILE = (
    "Cheyette with smile DKK 2025-04-07 |xlmbs1:eJxNUcFuwjAM_RefQxXK0KaeJm03vmBCFcpaQyPahCUpqEP999nOynZyn"
    "v2e_ezc4Wr6EaG6wytU0HQ4YUp4iIPtERSczBijNW4hPLCCZgzXP6EABa1Jj5y8FdjoCZS63K7000o_wyzagK6ZqPC-27HOxsaPL"
    "ll3WuTOtxiplOxAsdqvC12rbJehLvSGsHUJw8X3JllPLqHDMFiZ-zX6JMzcTiC3my7kEL4xeELo2mVeQucDpQbvUke6dcnrTPTS5"
    "DjIYjxUQUwmJKjc2PdzTbWjDzcTWvHOSWJ09ph4NpdbbKQNWybH0Z4GQ4ihfqkp8xnQnIVN1cb0_9Z1ZmC3b7__wrcTn8zY5nZnv"
    "LGxNd3G9wd_PFDgxCYnAl4xRDmOLkrSu3yWuyiZzL32y29tP6BWe9ni4U-Ijacvy2fOguVeWcFBsed6nn8AKWS8JA==:f22b3bcf"
)


def forward_vols(model):
    return dict(call("XLMBS_SHOW", model, "forward_vols"))


def test_stored_handles_still_open():
    assert forward_vols(STORED_HJM)["10Y"] == pytest.approx(0.2 * 0.03 * np.exp(-1))
    assert forward_vols(STORED_SMILE)["5Y"] == pytest.approx(0.008)
    assert dict(call("XLMBS_SHOW", STORED_SMILE, "smile"))["vol_of_vol"] == 0.3


@pytest.mark.parametrize(
    ("form", "sigma", "options", "at_ten_years"),
    [
        ("constant", "80bp", None, 0.008),
        ("Mercurio-Moraleda", 0.008, "gamma=0.4; kappa=0.2", 0.008 * 5 * np.exp(-2)),
        ("proportional", "20%", "shift=100", 0.2 * 0.04),
        ("nearly proportional", 0.2, "cap=2%", 0.2 * 0.02),
        ("linear_proportional", 0.2, "slope=-0.005", 0.15 * 0.03),
        ("ritchken_sankarasubramanian", 0.05, "gamma=0.5; kappa=0.1", 0.05 * 0.03**0.5 * np.exp(-1)),
        ("table", [["tenor", "a (bp)", "b (bp)"], ["15Y", 40, -60], ["5Y", 20, -20]], None, 0.005),
    ],
)
def test_each_form_has_its_formula(form, sigma, options, at_ten_years):
    assert forward_vols(call("HJM_MODEL", CURVE, form, sigma, options))["10Y"] == pytest.approx(at_ten_years)


def test_negative_rates_need_a_shift_also_after_a_change_of_curve():
    negative = call("CURVE_BUILD", "2025-04-07", -0.005)
    with pytest.raises(XlmbsError, match="larger shift"):
        call("HJM_MODEL", negative, "proportional", 0.2)
    moved = call("MODEL_WITH_CURVE", call("HJM_MODEL", CURVE, "proportional", 0.2), negative)
    with pytest.raises(XlmbsError, match="larger shift"):
        call("SWAPTION_PRICE", moved, "1Y", "5Y", "ATM")
    shifted = call("HJM_MODEL", negative, "proportional", 0.2, "shift=3%")
    black = call("SWAPTION_BLACK", negative, "1Y", "5Y", "ATM", 0.2, "shift=3%")
    assert call("SWAPTION_PRICE", shifted, "1Y", "5Y", "ATM") == pytest.approx(black, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("exponential", 0.01), "needs the option kappa"),
        (("constant", 0.01, "kappa=0.1"), "no use for the option kappa"),
        (("constant", 0.2), "too large for a normal volatility"),
        (("dampened", 0.2, "kappa=0.1, 0.2"), "takes one kappa"),
        (("ritchken_sankarasubramanian", 0.2, "kappa=0.1; gamma=0"), "check the units"),
        (("ritchken_sankarasubramanian", 0.2, "kappa=0.1, 0.2; gamma=1"), "a date for each kappa"),
        (("exponential", 0.01, "kappa=5"), "fades within one step"),
        (("constant", 0.01, "step=1D"), "step must be"),
        (("table", 0.01), "need a table headed tenor"),
        (("table", [["tenor", "a"], ["1Y", 80]]), "row 2, column 2"),
        (("pca", 0.01), "date and then tenors"),
    ],
)
def test_bad_models_are_refused(arguments, message):
    with pytest.raises(XlmbsError, match=message):
        call("HJM_MODEL", CURVE, *arguments)


def test_the_tree_has_limits():
    with pytest.raises(XlmbsError, match="need 0 to 13"):
        call("HJM_TREE", call("HJM_MODEL", CURVE, "constant", 0.01), 14)
    four = call("HJM_MODEL", CURVE, "table", [["tenor", *"abcd"], [1, *[0.004] * 4]])
    with pytest.raises(XlmbsError, match="up to 3 factors"):
        call("SWAPTION_PRICE", four, "1Y", "1Y", "ATM", "engine=tree")
