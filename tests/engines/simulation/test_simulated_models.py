"""What every Cheyette and HJM model must do: bar arbitrage, reduce to the simple ones, and price."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from xlmbs import XlmbsError, call
from xlmbs.cells.handles import unpack
from xlmbs.engines.catalogue import simulator
from xlmbs.engines.paths import Request
from xlmbs.functions.samples import CURVE_HISTORY

QUOTES = [["type", "tenor", "rate"], ["zero", "1Y", 0.02], ["zero", "10Y", 0.03], ["zero", "30Y", 0.032]]
CURVE = call("CURVE_BUILD", "2025-04-07", QUOTES)
BOND = "NYK 4 01Oct46"
TWO_FACTORS = ("1Y, 10Y", "90bp, 70bp", 0.6, None)
MODELS = {
    "constant": ("HJM_MODEL", "constant", 0.01),
    "exponential": ("HJM_MODEL", "exponential", 0.01, "kappa=0.1"),
    "linear_absolute": ("HJM_MODEL", "linear_absolute", 0.01, "slope=-0.0002"),
    "mercurio_moraleda": ("HJM_MODEL", "mercurio_moraleda", 0.008, "gamma=0.4; kappa=0.2"),
    "proportional": ("HJM_MODEL", "proportional", 0.25),
    "nearly_proportional": ("HJM_MODEL", "nearly_proportional", 0.3, "cap=4%"),
    "linear_proportional": ("HJM_MODEL", "linear_proportional", 0.2, "slope=-0.004; shift=2%"),
    "dampened": ("HJM_MODEL", "dampened", 0.3, "kappa=0.1"),
    "ritchken": ("HJM_MODEL", "ritchken_sankarasubramanian", 0.06, "gamma=0.5; kappa=0.2, 0.03; kappa_until=4Y"),
    "pca": ("HJM_MODEL", "pca", CURVE_HISTORY, "factors=2"),
    "table": ("HJM_MODEL", "table", [["tenor", "a", "b"], [0, 0.008, -0.005], [10, 0.007, 0.002]]),
    "gaussian": ("CHEYETTE_MODEL", "1Y, 10Y", [["3Y", 0.012, 0.006], [None, 0.005, 0.009]], 0.6),
    "local": ("CHEYETTE_MODEL", *TWO_FACTORS, "skew=0.2"),
    "stochastic": ("CHEYETTE_MODEL", *TWO_FACTORS, "vol_of_vol=0.5"),
    "smile": ("CHEYETTE_MODEL", *TWO_FACTORS, "skew=-0.1; vol_of_vol=0.4"),
}  # fmt: skip


def model(name, curve=CURVE):
    function, *arguments = MODELS[name]
    return call(function, curve, *arguments)


@pytest.mark.parametrize("measure", ["rolling", "risk_neutral", "forward"])
@pytest.mark.parametrize("name", MODELS)
def test_discounted_bonds_are_martingales(name, measure):
    times = np.array([0.0, 0.7, 0.7, 4.9, 10.1])  # none on the grid of maturities
    draw = simulator(unpack(model(name)).value, Request(times, 0, 512, 5, measure)).block
    blocks = [draw(number) for number in range(16)]
    for tenor in (0.0, 0.1, 9.83):
        bonds = [b.deflators * b.portfolios(times[:, None] + tenor, np.ones((5, 1))) for b in blocks]
        means = np.mean(bonds, axis=2)
        errors = means.std(axis=0, ddof=1) / 4
        assert np.all(np.abs(means.mean(axis=0) - 1) <= 4 * errors + 1e-10)
        assert errors.max() < 0.004  # a missing drift is worth 0.02 or more


REDUCTIONS = [
    (0.0, ("HJM_MODEL", "constant", 0.01)),
    (0.0, ("HJM_MODEL", "linear_absolute", 0.01, "slope=0")),
    (0.0, ("HJM_MODEL", "table", [["tenor", "a", "b"], ["5Y", "60bp", "-80bp"]])),
    (0.0, ("HJM_MODEL", "nearly_proportional", 0.5, "cap=2%; shift=5000")),
    (0.1, ("HJM_MODEL", "exponential", 0.01, "kappa=0.1")),
    (0.1, ("HJM_MODEL", "mercurio_moraleda", 0.01, "gamma=0; kappa=0.1")),
    (0.1, ("HJM_MODEL", "dampened", 0.5, "kappa=0.1; cap=2%; shift=5000")),
    (0.1, ("HJM_MODEL", "ritchken_sankarasubramanian", 0.01, "gamma=0; kappa=0.1")),
    (0.1, ("CHEYETTE_MODEL", 0, 0.01, None, 0.1, "skew=1e-9; vol_of_vol=1e-9")),
    (0.0, ("CHEYETTE_MODEL", "5Y", 0.01, None, 0, "vol_of_vol=1e-9")),
]


@pytest.mark.parametrize(("kappa", "made"), REDUCTIONS)
def test_reduces_to_hull_white_or_ho_lee(kappa, made):
    general, simple = call(made[0], CURVE, *made[1:]), call("HW_MODEL", CURVE, kappa, 0.01)
    for function, *terms in (("SWAPTION_PRICE", "5Y", "10Y", 0.04), ("CAP_PRICE", "4Y", 0.025)):
        assert call(function, general, *terms) == pytest.approx(call(function, simple, *terms), rel=0.005)
    for measure in ("risk_neutral", "forward"):
        fans = [call("MODEL_PATHS", m, "5Y, 10Y", "2Y", f"measure={measure}")[1:] for m in (general, simple)]
        assert np.array(fans[0])[:, 1] == pytest.approx(np.array(fans[1])[:, 1], abs=5e-5)
        assert np.array(fans[0]) == pytest.approx(np.array(fans[1]), abs=0.002)
    probit = call("PROBIT_MODEL")
    assert call("MBS_PRICE", BOND, general, probit) == pytest.approx(
        call("MBS_PRICE", BOND, simple, probit), abs=0.06
    )


def test_a_vanishing_smile_leaves_the_multi_factor_gaussian_model():
    _, *terms = MODELS["gaussian"]
    smile = call("CHEYETTE_MODEL", CURVE, *terms, None, "skew=1e-9")
    prices = [call("SWAPTION_PRICE", each, "5Y", "5Y", "ATM") for each in (smile, model("gaussian"))]
    assert prices[0] == pytest.approx(prices[1], rel=0.004)


def test_local_volatility_is_the_same_in_both_simulators():
    """On a flat curve at 3%, sigma r is 0.03 sigma (1 + x / 3%)."""
    flat = call("CURVE_BUILD", "2025-04-07", 0.03)
    markov = call("CHEYETTE_MODEL", flat, 0, 0.0075, None, 0.1, f"skew={1 / 3}")
    general = call("HJM_MODEL", flat, "dampened", 0.25, "kappa=0.1; step=1M")
    for strike in (0.03, 0.04):
        prices = [call("SWAPTION_PRICE", m, "3Y", "5Y", strike, "paths=65536") for m in (markov, general)]
        assert prices[0] == pytest.approx(prices[1], rel=0.01)


def test_proportional_volatility_is_nearly_blacks():
    flat = call("CURVE_BUILD", "2025-04-07", 0.03)
    general = call("HJM_MODEL", flat, "proportional", 0.2, "step=1M")
    for strike in (0.025, 0.03, 0.04):
        premium = call("SWAPTION_PRICE", general, "2Y", "1Y", strike, "paths=65536")
        vol = call("SWAPTION_VOL", flat, "2Y", "1Y", strike, premium, "vol_type=lognormal")
        assert vol == pytest.approx(0.203, abs=0.003)  # an annual rate moves 1.5% more than a continuous one


SHAPES = {
    "linear_absolute": lambda u: 0.01 - 0.0002 * u,
    "mercurio_moraleda": lambda u: 0.008 * (1 + 0.4 * u) * np.exp(-0.2 * u),
}


@pytest.mark.parametrize("name", SHAPES)
def test_gaussian_forms_have_the_distribution_of_their_integral(name):
    deviation = np.sqrt(quad(lambda s: quad(SHAPES[name], s, s + 5)[0] ** 2, 0, 3)[0]) / 5
    _, (_, _, low, high) = call("MODEL_PATHS", model(name), 3, "5Y", "quantiles=10%, 90%; paths=32768")
    assert (high - low) / 2 == pytest.approx(norm.ppf(0.9) * deviation, rel=0.01)


def test_kappa_changes_on_its_calendar_date():
    made = call(
        "HJM_MODEL", CURVE, "ritchken_sankarasubramanian", 0.01, "gamma=0; kappa=0.3, 0; kappa_until=4"
    )
    deviation = np.sqrt(quad(lambda s: (0.01 * np.exp(-0.3 * (4 - min(s, 4)))) ** 2, 0, 6)[0])
    _, (_, _, low, high) = call("MODEL_PATHS", made, 6, "5Y", "quantiles=10%, 90%; paths=32768")
    assert (high - low) / 2 == pytest.approx(norm.ppf(0.9) * deviation, rel=0.01)


def test_skew_tilts_the_smile_and_vol_of_vol_bends_it():
    def smile(name):
        strikes = call("SWAP_RATE", CURVE, "5Y", "5Y") + np.array([[-0.015, 0, 0.015]])
        premiums = call("SWAPTION_PRICE", model(name), "5Y", "5Y", strikes.tolist())
        return call("SWAPTION_VOL", CURVE, "5Y", "5Y", strikes.tolist(), premiums)[0]

    low, middle, high = smile("local")
    assert (high - low) / middle == pytest.approx(0.2 * 1.5, rel=0.15)  # implied skew is half the local one
    low, middle, high = smile("stochastic")
    assert min(low, high) > 1.03 * middle


@pytest.mark.parametrize("name", [name for name, made in MODELS.items() if made[0] == "HJM_MODEL"])
def test_the_tree_agrees_with_simulation(name):
    for function, *terms in (("SWAPTION_PRICE", "2Y", "5Y", "ATM"), ("CAP_PRICE", "2Y", 0.02)):
        tree = call(function, model(name), *terms, "engine=tree")
        assert tree == pytest.approx(call(function, model(name), *terms), rel=0.015)


@pytest.mark.parametrize("name", ["proportional", "ritchken", "table"])
def test_the_tree_reprices_the_curve(name):
    _, *rows = call("HJM_TREE", model(name), 5, "1Y")
    leaves = np.array([row[2:] for row in rows if row[0] == 5])
    assert leaves[:, 0].sum() == pytest.approx(1)
    for years in range(5):
        bond = leaves[:, 1] @ np.exp(-leaves[:, 2 : 2 + years].sum(axis=1))
        assert bond == pytest.approx(call("CURVE_DF", CURVE, 5 + years), rel=1e-12)


def test_the_ho_lee_tree_by_hand():
    flat = call("CURVE_BUILD", "2025-04-07", 0.03)
    _, root, up, down = call("HJM_TREE", call("HJM_MODEL", flat, "constant", 0.01), 1, "1Y", "rates=1")
    assert root == [0, "root", 1, 1, pytest.approx(0.03)]
    assert (up[1], down[1]) == ("u", "d")
    assert [up[4], down[4]] == pytest.approx(0.03 + np.log(np.cosh(0.01)) + np.array([0.01, -0.01]))


@pytest.mark.parametrize("name", ["proportional", "smile"])
def test_one_factor_or_more_the_curve_bump_is_a_new_model(name):
    probit = call("PROBIT_MODEL")
    price = call("MBS_PRICE", BOND, model(name), probit)
    down, up = (
        call("MBS_PRICE", BOND, model(name, call("CURVE_SHIFT", CURVE, s)), probit) for s in (-10, 10)
    )
    assert call("MBS_FIGURES", BOND, price, model(name), probit, "bpv")[1][-1] == pytest.approx(
        (down - up) / 0.2, abs=0.02
    )


@pytest.mark.parametrize("name", ["dampened", "smile"])
def test_a_bond_has_the_same_price_beside_a_longer_one(name):
    probit = call("PROBIT_MODEL")
    together = call("MBS_PRICE", [["NYK 4 01Oct59"], [BOND]], model(name), probit, None, "paths=512")
    assert together[1][0] == pytest.approx(
        call("MBS_PRICE", BOND, model(name), probit, None, "paths=512"), abs=1e-8
    )


def test_a_one_factor_model_without_a_stanton_engine_points_to_the_probit():
    for made in (model("proportional"), call("CHEYETTE_MODEL", CURVE, "5Y", 0.008, None, None, "skew=0.1")):
        with pytest.raises(XlmbsError, match="use the probit"):
            call("MBS_PRICE", BOND, made)


def test_scaling_and_rolling_keep_each_calendar_days_volatility():
    later = unpack(call("CURVE_BUILD", "2030-04-06", 0.03)).value  # five years of 365 days
    general = unpack(model("ritchken")).value.scaled(2.0, 6.0, 7.0)
    assert general.variances([0, 6, 7], [6, 7, 8]) == pytest.approx([6, 4, 1])
    rolled = general.rolled(later)
    assert rolled.variances([0, 1], [1, 2]) == pytest.approx([1, 4])
    assert rolled.shapes(1.0, 9.0) == pytest.approx(general.shapes(6.0, 14.0))
    smile = unpack(model("smile")).value
    assert smile.scaled(2.0, 6.0).rolled(later).gaussian.sigmas[1] == pytest.approx(2 * smile.gaussian.sigma)
