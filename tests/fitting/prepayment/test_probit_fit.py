import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import ndtr

from tests.fitting.prepayment import panels
from tests.fitting.prepayment.panels import MODEL_B, part
from xlmbs import XlmbsError, call
from xlmbs.fitting.prepayment.probit_fit import fit_probit


@pytest.fixture(scope="module")
def spector():
    data = sm.datasets.spector.load_pandas().data
    return [
        ["GPA", "TUCE", "PSI", "prepaid share"],
        *data[["GPA", "TUCE", "PSI", "GRADE"]].to_numpy().tolist(),
    ]


def test_spector_and_mazzeo(spector):
    fit = call("PROBIT_FIT", spector, None, None, "gpa, tuce, psi")
    found = part(fit, "coefficients")
    for name, value in {"gpa": 1.625810, "tuce": 0.051729, "psi": 1.426332, "constant": -7.452320}.items():
        assert found[name][0] == pytest.approx(value, abs=5e-7)
    # The published likelihood is that of the data in single precision; in double it is -12.818804.
    single = [spector[0], *np.array(spector[1:], dtype=np.float32).tolist()]
    fit = call("PROBIT_FIT", single, None, None, "gpa, tuce, psi")
    assert part(fit, "fit")["log_likelihood"] == pytest.approx(-12.818803, abs=5e-7)


def test_errors_and_measures_agree_with_statsmodels_probit(spector):
    table = np.array(spector[1:])
    x, y, bonds = sm.add_constant(table[:, :3]), table[:, 3], np.arange(32) % 8
    history = [[*spector[0], "bond"], *([*row, f"B{b}"] for row, b in zip(spector[1:], bonds, strict=True))]
    peer = sm.Probit(y, x).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": bonds, "use_correction": False}
    )
    fit = call("PROBIT_FIT", history, None, None, "gpa, tuce, psi")
    ratios = [row[2] for row in call("XLMBS_SHOW", fit, "coefficients")[1:]]
    assert ratios == pytest.approx(peer.tvalues * np.sqrt(7 / 8), rel=1e-6)
    mse, summary = np.mean((y - peer.predict()) ** 2), part(fit, "fit")
    assert [summary["mse"], summary["r_squared"], summary["aic"], summary["cluster"]] == pytest.approx(
        [mse, 1 - mse / y.var(), 32 * np.log(mse) + 8, "bond"]
    )


def test_a_weight_counts_as_repeating_the_row(spector):
    counts = np.arange(32) % 4
    weighted = [[*spector[0], "size"], *([*row, n] for row, n in zip(spector[1:], counts, strict=True))]
    repeated = [spector[0], *np.repeat(spector[1:], counts, axis=0).tolist()]
    one = call("PROBIT_FIT", weighted, None, None, "gpa, psi", "weights=size")
    other = call("PROBIT_FIT", repeated, None, None, "gpa, psi")
    for name in ("constant", "gpa", "psi"):
        assert part(one, "coefficients")[name][0] == pytest.approx(part(other, "coefficients")[name][0])
    assert part(one, "fit")["r_squared"] == pytest.approx(part(other, "fit")["r_squared"])


def test_known_coefficients_are_recovered_from_265_bonds_and_price():
    fit = call("PROBIT_FIT", panels.probit_history(panels.probit_panel()), panels.flat_curves(28))
    found = part(fit, "coefficients")
    for name, true in MODEL_B.items():
        value, _, error, *_ = found[name]
        assert abs(value - true) < 3 * error < 0.15 * abs(true)
    rates = call("HW_MODEL", call("CURVE_BUILD", "2025-04-07", 0.03), 0.03, 0.007)
    published = call("MBS_PRICE", "NYK 4 01Oct56", rates, call("PROBIT_MODEL"))
    assert call("MBS_PRICE", "NYK 4 01Oct56", rates, fit) == pytest.approx(published, abs=0.05)


def probit_covers(seed):
    panel = panels.probit_panel(seed=seed)
    shares = panel["prepaid_share"].ravel()
    variables = {name: panel[name].ravel() for name in MODEL_B}
    fit = fit_probit(variables, shares, np.ones(len(shares)), np.tile(np.arange(265), 28))
    return np.abs(fit.coefficients - list(MODEL_B.values())) <= fit.margins


def test_95_percent_intervals_cover_about_95_percent():
    assert 0.90 <= np.mean([probit_covers(seed) for seed in range(60)]) <= 0.99


def test_clustering_by_bond_keeps_coverage_when_a_bonds_errors_persist():
    random, bonds, covered = np.random.default_rng(1), np.repeat(np.arange(60), 12), []
    for _ in range(100):
        x = random.standard_normal(60)[bonds]
        shares = ndtr((-1.5 + 0.4 * x) * np.hypot(1, 0.2) + 0.2 * random.standard_normal(60)[bonds])
        variables = {"constant": np.ones(720), "x": x}
        fits = [fit_probit(variables, shares, np.ones(720), each) for each in (bonds, np.arange(720))]
        covered.append([abs(fit.coefficients[1] - 0.4) <= fit.margins[1] for fit in fits])
    by_bond, by_row = np.mean(covered, axis=0)
    assert by_bond > 0.85 > 0.6 > by_row


def faulty():
    random = np.random.default_rng(0)
    a, b, c = random.random((3, 60))
    shares = np.where(np.arange(60) < 10, 0, ndtr(-2 + a))
    table = {
        "prepaid_share": shares,
        "a": a,
        "b": b,
        "c": c,
        "sum": a + 2 * b,
        "flat": 0 * a + 3,
        "none": 0 * a,
    }
    table |= {"closed": shares == 0, "u": c + (shares == 0), "yes": a > 0.5}
    return [list(table), *np.column_stack(list(table.values())).tolist()]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ("a, c, b, sum", "FIT: a, b, sum are collinear"),
        ("a, flat", "FIT: flat is the same in every row"),
        ("none, a", "FIT: none is the same in every row"),
        ("a, closed, b", "FIT: closed separates"),
        ("a, c, u", "FIT: c, u separate rows"),
        ("a, summ", "unknown variable or column 'summ'. Did you mean"),
        ("prepaid_share", "own prepayment cannot explain it"),
        ("gain", "need the column term"),
    ],
)
def test_bad_columns_are_named(variables, message):
    with pytest.raises(XlmbsError, match=message):
        call("PROBIT_FIT", faulty(), None, None, variables)


def test_complete_separation_is_named():
    history = [["prepaid_share", "a", "b"], *([row[9], row[1], row[2]] for row in faulty()[1:])]
    with pytest.raises(XlmbsError, match="FIT: a separates"):
        call("PROBIT_FIT", history, None, None, "a, b")


def test_an_own_column_prices_once_it_is_held():
    history = panels.probit_history(panels.probit_panel(12, 12))
    history = [[*history[0], "LTV (%)"], *([*row, 40 + n % 37] for n, row in enumerate(history[1:]))]
    fit = call("PROBIT_FIT", history, panels.flat_curves(12), None, "A, ltv", "extrapolate=TRUE")
    slopes = {name: row[0] for name, row in part(fit, "coefficients").items()}
    with pytest.raises(XlmbsError, match="ltv"):
        call("PREPAY_PROBIT", 0.1, 1, 0, 28, fit)
    score = slopes["constant"] + 0.1 * slopes["gain_factor"] + slopes["pool_factor"] + 0.6 * slopes["ltv"]
    assert call("PREPAY_PROBIT", 0.1, 1, 0, 28, call("PREPAY_HOLD", fit, "ltv=60%")) == pytest.approx(
        ndtr(score)
    )
