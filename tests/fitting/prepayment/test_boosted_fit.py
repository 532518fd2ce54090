import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.special import ndtr

from tests.fitting.prepayment import panels
from tests.fitting.prepayment.panels import part
from xlmbs import XlmbsError, call
from xlmbs.cells.handles import Handle, pack
from xlmbs.core.errors import InvalidInput
from xlmbs.fitting.prepayment.boosted_fit import Boosting, from_catboost, grow
from xlmbs.prepayment.boosted import BoostedModel
from xlmbs.products.bond import Bond
from xlmbs.products.schedule import resolve

NAMES = ("gain", "gain_factor", "pool_factor", "average_prepayment", "years_left", "q2", "ltv")


@pytest.fixture
def catboost():
    return pytest.importorskip("catboost", reason='needs the extra: pip install "xlmbs[boost]"')


@pytest.fixture(scope="module")
def rates():
    return call("HW_MODEL", call("CURVE_BUILD", "2025-04-07", 0.03), 0.03, 0.007)


def random_trees():
    random = np.random.default_rng(0)
    questions = random.integers(len(NAMES), size=(40, 3))
    borders = random.random((40, 3)) * np.array([0.15, 0.1, 1, 0.08, 10, 1, 1])[questions]
    return BoostedModel(NAMES, questions.astype(float), borders, 0.08 * random.standard_normal((40, 8)), -1.8)


@pytest.mark.parametrize("held", [{"ltv": 0.6}, {"ltv": 0.1, "pool_factor": 0.5, "q2": 1}])
def test_the_kernel_agrees_with_walking_each_tree_along_each_path(held):
    model = random_trees().holding(held)
    bond = Bond.of(0.05, date(2033, 10, 1), pool_factor=0.8, average_prepayment=0.03, age_terms=6)
    schedule = resolve(bond, date(2025, 4, 7)).with_known([0.07])
    swaps = np.random.default_rng(1).uniform(0, 0.05, (len(schedule.terms) - 1, 16))
    found = model.along_paths(schedule, 1.5)(model.gains_along_paths(schedule)(swaps))
    for path in range(16):
        alive, past = 1.0, [0.03] * 6
        for k, swap in enumerate(swaps[:, path]):
            left, factor = len(swaps) - k, 0.8 * schedule.opening_balances[k] * alive
            gain, april = model.refinancing.gain(0.05, swap + 0.01, left), k % 4 == 3
            values = (
                dict(
                    zip(NAMES, [gain, gain * factor, factor, np.mean(past), left / 4, april, 0], strict=True)
                )
                | held
            )
            score = model.level
            for asked, borders, leaves in zip(model.questions, model.borders, model.leaves, strict=True):
                score += leaves[sum(2**d for d in range(3) if values[NAMES[int(asked[d])]] > borders[d])]
            share = 1.5 * ndtr(score) if k else 0.07
            assert found[k, path] == pytest.approx(share)
            alive, past = alive * (1 - share), [*past, share]


def test_pricing_needs_no_catboost_and_fitting_says_how_to_get_it(monkeypatch, rates):
    monkeypatch.setitem(sys.modules, "catboost", None)
    constant = BoostedModel(("gain",), np.zeros((1, 1)), np.zeros((1, 1)), np.full((1, 2), -0.5), -1.5)
    price = call("MBS_PRICE", "NYK 4 01Oct56", rates, pack(Handle(constant)))
    assert price == pytest.approx(
        call("MBS_PRICE", "NYK 4 01Oct56", rates, call("PROBIT_MODEL", "constant=-2")), abs=1e-4
    )
    with pytest.raises(XlmbsError, match="ltv, which is not known here; give it by PREPAY_HOLD"):
        call("MBS_PRICE", "NYK 4 01Oct56", rates, pack(Handle(random_trees())))
    with pytest.raises(XlmbsError, match="xlmbs install --extra boost"):
        call("BOOSTED_FIT", [["prepaid_share", "gain"], [0.1, 0.1], [0.2, 0.2]], None, None, "gain")


@pytest.mark.parametrize(
    "change", [{"leaves": np.zeros((40, 4))}, {"variables": NAMES[:2]}, {"borders": np.zeros(3)}]
)
def test_trees_that_do_not_fit_never_reach_the_kernel(change):
    with pytest.raises(InvalidInput, match="do not fit"):
        replace(random_trees(), **change)


@pytest.mark.parametrize("names", [NAMES[:5], ("pool_factor",)])
def test_our_trees_predict_as_catboosts(catboost, names):
    fitted, other = (panels.probit_panel(30, 20, seed) for seed in (0, 1))
    shares = fitted["prepaid_share"].ravel()
    regressor = grow({name: fitted[name].ravel() for name in names}, shares, np.ones(600), Boosting(40, 6))
    variables = {name: other[name].ravel() for name in names}
    expected = regressor.predict(np.column_stack(list(variables.values())))
    assert from_catboost(regressor, names).scores(variables) == pytest.approx(expected, abs=1e-9)


def test_trees_fitted_to_a_probits_history_predict_and_price_like_it(catboost, rates, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = panels.probit_history(panels.probit_panel(100, 28)), panels.flat_curves(28)
    fit = call("BOOSTED_FIT", *data)
    assert part(fit, "fit")["r_squared"] > 0.95 and abs(part(fit, "fit")["bias"]) < 2e-4
    assert part(fit, "variables")["gain"][0] > 0.5
    shares = np.ravel(call("PREPAY_PROBIT", np.linspace(-0.1, 0.15, 26), 0.8, 0.02, 22, fit))
    assert np.all(np.diff(shares) >= 0) and shares[-1] > 0.1
    prices = [call("MBS_PRICE", "NYK 4 01Oct53", rates, model) for model in (fit, call("PROBIT_MODEL"))]
    assert prices[0] == pytest.approx(prices[1], abs=0.6)
    assert not list(tmp_path.iterdir())


def test_rescaling_removes_the_bias_of_fitting_scores(catboost):
    random = np.random.default_rng(0)
    gains = random.uniform(-0.1, 0.1, 2000)
    history = [
        ["gain", "prepaid_share"],
        *zip(gains, ndtr(-2 + 8 * gains + 0.5 * random.standard_normal(2000)), strict=True),
    ]
    plain, rescaled = (
        part(call("BOOSTED_FIT", history, None, None, "gain", f"trees=60; depth=2; rescale={flag}"), "fit")[
            "bias"
        ]
        for flag in (False, True)
    )
    assert plain < -0.008 and abs(rescaled) < 2e-4


def test_the_largest_model_and_its_backtest_fit_in_a_cell(catboost):
    data = panels.probit_history(panels.probit_panel(265, 8)), panels.flat_curves(8)
    fit = call("PREPAY_BACKTEST", *data, None, None, "model=boosted; trees=512; depth=4")
    assert len(call("XLMBS_SHOW", fit, "by_bond")) == 266
