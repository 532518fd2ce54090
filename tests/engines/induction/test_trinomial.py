"""HW_TREE against Lyuu's worked example, Hull's bond option, and the conditions that define a tree."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tables import columns
from xlmbs import XlmbsError, call

TODAY = "2025-04-07"


def zero_curve(days, rates):
    quotes = [["zero", f"{day}D", rate] for day, rate in zip(days, rates, strict=True)]
    return call("CURVE_BUILD", TODAY, [["type", "tenor", "rate"], *quotes], None, "interpolation=linear")


@pytest.fixture(scope="module")
def curve():
    years = np.arange(1, 13)
    return zero_curve(365 * years, 0.08 - 0.05 * np.exp(-0.18 * years))


@pytest.fixture(scope="module")
def lyuu(curve):
    return call("HW_MODEL", curve, 0.1, 0.01)


def test_lyuus_rates_state_prices_and_probabilities(lyuu):
    tree = columns(call("HW_TREE", lyuu, 2))
    last = tree["step"] == 2
    assert tree["rate"][tree["node"] == 0] == pytest.approx([0.0382365, 0.0520459, 0.0625359], abs=1e-7)
    assert tree["rate"][tree["step"] == 1] == pytest.approx([0.0693664, 0.0520459, 0.0347254], abs=1e-7)
    assert tree["state_price"][last] == pytest.approx(
        [0.018209, 0.199799, 0.473597, 0.203263, 0.018851], abs=1e-6
    )
    assert tree["up"][last] == pytest.approx([0.88667, 0.12167, 0.16667, 0.22167, 0.08667], abs=1e-5)
    assert tree["middle"][last] == pytest.approx([0.02667, 0.65667, 0.66667, 0.65667, 0.02667], abs=1e-5)
    assert list(tree["middle_to"][last]) == [1, 1, 0, -1, -1]


def test_one_figure_is_laid_out_by_node_and_date(lyuu):
    table = call("HW_TREE", lyuu, 2, "1Y", "result=state_prices")
    assert table[0] == ["node", 0, 1, 2]
    assert table[1] == [2, "", "", pytest.approx(0.018209, abs=1e-6)]
    assert table[3] == pytest.approx([0, 1, 0.641657, 0.473597], abs=1e-6)


@pytest.mark.parametrize(("kappa", "step"), [(0.1, 1), (0.1, 0.25), (0.03, 0.5), (0.9, 1)])
def test_the_regular_tree_stops_widening_at_j_max(curve, kappa, step):
    tree = columns(call("HW_TREE", call("HW_MODEL", curve, kappa, 0.01), 30, step))
    assert tree["node"].max() == -tree["node"].min() == np.ceil(0.184 / (kappa * step))


def test_the_regular_tree_reprices_the_curve_and_the_irregular_nearly(lyuu):
    published = np.exp(-np.arange(11) * (0.08 - 0.05 * np.exp(-0.18 * np.arange(11))))
    regular = columns(call("HW_TREE", lyuu, 10, 1, "result=fit"))
    irregular = columns(call("HW_TREE", lyuu, 10, 1, "result=fit; method=irregular"))
    assert regular["tree_discount"] == pytest.approx(published, abs=1e-12)
    assert 1e-10 < np.abs(irregular["tree_discount"] - published).max() < 1e-6


def test_the_irregular_tree_has_fixed_rates_and_theta_tends_to_the_closed_form():
    model = call("HW_MODEL", call("CURVE_BUILD", TODAY, 0.03), 0.1, 0.01)
    tree = columns(call("HW_TREE", model, 8, 0.25, "method=irregular"))
    assert tree["rate"] == pytest.approx(0.03 + tree["node"] * 0.01 * np.sqrt(0.75))
    fit = columns(call("HW_TREE", model, 100, 0.05, "method=irregular; result=fit"))
    assert fit["theta"] == pytest.approx(0.003 + 0.0005 * (1 - np.exp(-0.2 * fit["years"])), abs=4e-6)


@pytest.mark.parametrize("method", ["regular", "irregular"])
def test_hulls_put_on_a_zero_bond_from_the_table(method):
    days = [3, 31, 62, 94, 185, 367, 731, 1096, 1461, 1826, 2194, 2558, 2922, 3287, 3653]
    rates = [5.01772, 4.98282, 4.97234, 4.96157, 4.99058, 5.09389, 5.79733, 6.30595]
    rates += [6.73464, 6.94816, 7.08807, 7.27527, 7.30852, 7.39790, 7.49015]
    model = call("HW_MODEL", zero_curve(days, np.array(rates) / 100), 0.1, 0.01)
    step, expiry, maturity = 0.05, 60, 180
    tree = columns(call("HW_TREE", model, maturity, step, f"method={method}"))
    level = {name: values[tree["step"] == maturity] for name, values in tree.items()}
    bonds = np.full(len(level["node"]), 100.0)
    for i in range(maturity - 1, expiry - 1, -1):
        top, level = level["node"][0], {name: values[tree["step"] == i] for name, values in tree.items()}
        at = (top - level["middle_to"]).astype(int)
        later = level["up"] * bonds[at - 1] + level["middle"] * bonds[at] + level["down"] * bonds[at + 1]
        bonds = later * np.exp(-level["rate"] * step)
    assert level["state_price"] @ np.maximum(63 - bonds, 0) == pytest.approx(1.809294, abs=0.015)


@given(
    kappa=st.floats(-0.1, 0.9),
    sigmas=st.tuples(st.floats(0.003, 0.02), st.floats(0.003, 0.02)),
    method=st.sampled_from(["regular", "irregular"]),
)
def test_branches_are_probabilities_with_the_models_variance(curve, kappa, sigmas, method):
    model = call("HW_MODEL", curve, kappa, [[2.0, sigmas[0]], [9.0, sigmas[1]]])
    tree = columns(call("HW_TREE", model, 8, 0.5, f"method={method}"))
    up, middle, down = tree["up"], tree["middle"], tree["down"]
    assert min(up.min(), middle.min(), down.min()) >= 0
    assert up + middle + down == pytest.approx(1)
    for step in range(8):
        here, later = tree["step"] == step, tree["rate"][tree["step"] == step + 1]
        variances = (up + down - (up - down) ** 2)[here] * (later[0] - later[1]) ** 2
        assert variances == pytest.approx(sigmas[step >= 4] ** 2 * 0.5)


@pytest.mark.parametrize(
    ("kappa", "sigma", "steps", "step", "message"),
    [
        (0.1, 0.0, 3, 1, "sigma above zero"),
        (2.0, 0.01, 3, 1, "shorten the step"),
        (0.1, 0.01, -1, 1, "steps must be from 0"),
        (0.1, 0.01, 200, 1, "at most 120 years"),
        (0.1, 0.01, 3, 0, "step must be at least"),
        (0.0, 0.01, 1000, 0.01, "more than 200,000 nodes"),
    ],
)
def test_refusals(curve, kappa, sigma, steps, step, message):
    with pytest.raises(XlmbsError, match=message):
        call("HW_TREE", call("HW_MODEL", curve, kappa, sigma), steps, step)
