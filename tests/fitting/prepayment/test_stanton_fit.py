import math
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import beta as beta_distribution

from tests.fitting.prepayment import panels
from tests.fitting.prepayment.panels import columns, part, term
from xlmbs import CellError, XlmbsError, call
from xlmbs.core.progress import listening
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.prepayment.survivors import Survivors, expected_shares

VOLATILITY = "kappa=0.03; sigma=0.007"


def ho_lee_critical_cost(coupon, terms, rate, sigma, intensity, fee=0.0):
    """By bisection, on a dense grid of the Brownian motion with a plain yes or no at each node."""
    payments = np.array([(term(k) - panels.notice(0)).days / 365 for k in range(terms)])
    notices = np.array([(panels.notice(k) - panels.notice(0)).days / 365 for k in range(terms)])
    growth = 1 + coupon / 4
    balances = (growth**terms - growth ** np.arange(terms + 1)) / (growth**terms - 1)
    paid, w = balances[:-1] * (growth + fee / 4) - balances[1:], np.linspace(-22, 22, 1101)

    def bond(start, end):
        return np.exp(-(rate + sigma * w + sigma**2 * start * end / 2) * (end - start))

    def gain(cost):
        debt = np.zeros(len(w))
        for k in range(terms - 1, 0, -1):
            zero, step = bond(notices[k], payments[k]), notices[k] - notices[k - 1]
            debt += (1 - math.exp(-intensity / 4)) * np.minimum((1 + cost) * balances[k + 1] * zero - debt, 0)
            taps = np.exp(-((w[450:651] + sigma * step**2 / 2) ** 2) / (2 * step))
            later = np.correlate(np.pad(debt + paid[k] * zero, 100, "edge"), taps / taps.sum())
            debt = bond(notices[k - 1], notices[k]) * later
        return debt[550] - (1 + cost) * balances[1] * bond(0, payments[0])[550]

    return brentq(gain, -0.2, 1)


@pytest.mark.parametrize(
    ("coupon", "terms", "sigma", "intensity", "fee"),
    [
        (0.05, 120, 0.007, 0.5773, 0),
        (0.04, 120, 0.005, 0.1, 0),
        (0.08, 100, 0.01, 3.0, 0),
        (0.045, 40, 0.002, 1.0, 0),
        (0.04, 80, 0.006, 0.6, 0.004),
    ],
)
def test_critical_costs_agree_with_an_independent_bisection(coupon, terms, sigma, intensity, fee):
    history = [
        ["coupon", "maturity", "bank_days", "term", "prepaid_share"],
        [coupon, term(terms - 1), False, term(0), 0],
    ]
    model = call("STANTON_MODEL", intensity, None, None, f"fixed_fee={fee}; delivery=FALSE")
    curves = [["date", "10Y"], [panels.notice(0), 0.03]]
    found = call("PREPAY_PREDICT", history, curves, None, model, f"kappa=0; sigma={sigma}")[1][-1]
    assert found == pytest.approx(ho_lee_critical_cost(coupon, terms, 0.03, sigma, intensity, fee), rel=1e-3)
    assert found > 0.005


def test_buying_back_changes_critical_costs_only_where_it_can_pay():
    history = panels.stanton_history(2, 3, (0.6, 0.3, 3))

    def critical(options):
        model = call("STANTON_MODEL", None, None, None, options)
        table = call("PREPAY_PREDICT", history, panels.flat_curves(3), None, model, VOLATILITY)
        return columns(table)["critical_cost"]

    # The least baseline makes the sweep carry the bond's value, which it otherwise leaves out.
    assert critical(None) == pytest.approx(critical("baseline=1e-12"), abs=2e-5)
    assert critical("baseline=0.1")[-1] != pytest.approx(
        critical("baseline=0.1; delivery=FALSE")[-1], abs=1e-3
    )


def test_a_bonds_critical_costs_do_not_depend_on_its_neighbours_or_on_how_curves_are_given():
    history, curves, model = (
        panels.stanton_history(4, 6, (0.6, 0.3, 3)),
        panels.flat_curves(6),
        call("STANTON_MODEL"),
    )
    together = columns(call("PREPAY_PREDICT", history, curves, None, model, VOLATILITY))["critical_cost"][-6:]
    handles = [call("HW_MODEL", call("CURVE_BUILD", day, rate), 0.03, 0.007) for day, rate in curves[:0:-1]]
    with_columns = [[*curves[0], "kappa", "sigma (bp)"], *([*row, 0.03, 70] for row in curves[1:])]
    for given_as in (handles, with_columns):
        alone = columns(call("PREPAY_PREDICT", history, given_as, None, model, "bond=b3"))["critical_cost"]
        assert alone == pytest.approx(together, abs=1e-6)
    assert together.max() > 0.05


def test_expected_shares_and_survivors_match_borrowers_simulated_one_by_one():
    critical, model = np.array([0.1, 0.3, 0.0, 0.2, 0.2, 0.45, -0.1, 0.05]), StantonModel(1.5, 2, 5)
    shares, costs = panels.borrowers_leaving(critical, np.random.default_rng(0), 1_000_000, intensity=1.5)
    assert expected_shares(model, critical, np.array([0, 8]), 4) == pytest.approx(shares, abs=1.5e-3)
    left, levels = Survivors.after(model, critical, 4), np.array([0.1, 0.25, 0.5])
    assert left.share_below(levels) == pytest.approx([(costs < x).mean() for x in levels], abs=2e-3)
    assert left.quantiles(levels) == pytest.approx(np.quantile(costs, levels), abs=1e-3)
    assert left.mean == pytest.approx(costs.mean(), abs=1e-3)


@given(st.lists(st.floats(-0.1, 1), min_size=1, max_size=12), st.floats(0.05, 5), st.floats(0.05, 4))
def test_expected_shares_follow_rodes_equation_4_5(critical, intensity, alpha):
    cdf, chances = beta_distribution(alpha, 3).cdf, []
    for i, level in enumerate(critical):
        edges = np.array([0, *sorted(np.clip(critical[:i], 0, 1)), 1])
        bands = np.maximum(cdf(np.minimum(level, edges[1:])) - cdf(edges[:-1]), 0)
        chances.append(-math.expm1(-intensity / 4) * bands @ np.exp(-np.arange(i, -1, -1) * intensity / 4))
    expected = chances / (1 - np.cumsum([0, *chances[:-1]]))
    found = expected_shares(
        StantonModel(intensity, alpha, 3), np.array(critical), np.array([0, len(critical)]), 4
    )
    assert found == pytest.approx(expected, abs=1e-8)


def test_rodes_experiment_is_recovered_within_its_intervals():
    fit = call("STANTON_FIT", panels.rode_experiment(0))
    for name, true in {"intensity": 0.5, "alpha": 2, "beta": 5}.items():
        _, lower, upper, _ = part(fit, "estimates")[name]
        assert true / 2 < lower < true < upper < 2 * true
    assert part(fit, "fit")["resampled"] == "borrowers"


def test_one_pool_of_unknown_size_resamples_its_years_and_a_parameter_can_be_held():
    fit = call(
        "STANTON_FIT", [row[:3] for row in panels.rode_experiment(0)], None, None, "alpha=2; bootstrap=60"
    )
    found = part(fit, "estimates")
    assert found["alpha"] == [2, "", "", "held"]
    assert 4 < found["beta"][1] < found["beta"][0] < found["beta"][2] < 6
    assert part(fit, "fit")["resampled"] == "years"


def test_many_pools_are_fitted_from_curves_with_progress():
    truth, done = {"intensity": 0.8, "alpha": 0.4, "beta": 4.0}, []
    history = panels.stanton_history(10, 20, tuple(truth.values()))
    with listening(lambda share, doing: done.append(share)):
        fit = call("STANTON_FIT", history, panels.flat_curves(20), None, VOLATILITY + "; bootstrap=40")
    for name, true in truth.items():
        assert part(fit, "estimates")[name][0] == pytest.approx(true, rel=0.06)
    assert part(fit, "fit")["resampled"] == "pools"
    assert len(done) > 60 and min(done) < 0.1 and max(done) == pytest.approx(1)
    rates = call("HW_MODEL", call("CURVE_BUILD", "2025-04-07", 0.03), 0.03, 0.007)
    prices = [
        call("MBS_PRICE", "NYK 5 01Oct53", rates, m) for m in (fit, call("STANTON_MODEL", *truth.values()))
    ]
    assert prices[0] == pytest.approx(prices[1], abs=0.1)


@pytest.mark.parametrize(
    ("coupon", "options", "message"),
    [
        (0.05, None, "need Hull-White's kappa and sigma"),
        (0.01, VOLATILITY, "never worth while"),
        (0.05, VOLATILITY + "; bootstrap=5", "bootstrap must be"),
        (0.05, VOLATILITY + "; alpha=0", "alpha must be from"),
    ],
)
def test_refusals(coupon, options, message):
    history = [
        ["coupon", "maturity", "term", "prepaid_share"],
        *([coupon, term(99), term(k), k / 99] for k in range(6)),
    ]
    with pytest.raises(XlmbsError, match=message):
        call("STANTON_FIT", history, panels.flat_curves(6), None, options)


class TestCosts:
    HISTORY = (
        ["bond", "term", "outstanding", "prepaid_share", "critical_cost"],
        ["NYK 5 01Oct53", "2024-10-01", 100, 0.1, 0.05],
        ["NYK 5 01Oct53", "2025-01-01", 89, 0.2, 0.15],
        ["NYK 5 01Oct53", "2025-04-01", 70, 0.3, 0.10],
        ["RD 5 01Oct53", "2024-10-01", 100, 0.1, 0.05],
    )

    def costs(self, options, model=None):
        return call(
            "STANTON_COSTS", self.HISTORY, None, None, model or call("STANTON_MODEL", 2, 1, 1), options
        )

    def test_the_distribution_of_uniform_costs(self):
        q = math.exp(-0.5)
        bands = np.array([0.05 * q**3, 0.05 * q**2, 0.05 * q, 0.85])
        table = columns(self.costs("costs=0.05, 0.1, 0.15, 1"))
        assert table["new_pool"] == pytest.approx([0.05, 0.1, 0.15, 1])
        assert table["NYK 5 01Oct53"] == pytest.approx(np.cumsum(bands) / bands.sum())
        by_term = columns(self.costs("result=terms"))
        assert by_term["mean_cost"][2] == pytest.approx(bands @ [0.025, 0.075, 0.125, 0.575] / bands.sum())
        assert by_term["predicted"][3] == pytest.approx(0.05 * (1 - q))

    def test_the_bond_has_the_pools_state_and_a_stale_history_spoils_its_own_row(self):
        (bond,), (stale,) = self.costs("result=bonds; date=2025-02-10")
        terms = part(bond, "terms")
        assert (terms["age_terms"], terms["next_prepayment"], terms["maturity"]) == (
            2,
            0.3,
            date(2053, 10, 1),
        )
        assert terms["average_prepayment"] == pytest.approx(0.15)
        assert terms["pool_factor"] == pytest.approx(0.89 * 0.8, rel=0.005)  # less one scheduled repayment
        assert call("XLMBS_SHOW", bond, "critical_costs") == [[0.05], [0.15]]
        assert isinstance(stale, CellError) and "2025-01-01 is paid by 2025-02-10" in stale.message
        assert part(self.costs("result=bonds; date=2025-01-20")[0][0], "terms")["next_prepayment"] == ""

    def test_the_bond_prices_as_its_surviving_borrowers(self):
        model = call("STANTON_MODEL", 2, 1.5, 12)
        rates = call("HW_MODEL", call("CURVE_BUILD", "2025-04-07", 0.03), 0.03, 0.007)
        bond = self.costs("result=bonds; bond=NYK 5 01Oct53", model)
        _, left = panels.borrowers_leaving([0.05, 0.15, 0.1], np.random.default_rng(0), 400_000, 1.5, 12, 2)
        costs = [each.mean() for each in np.array_split(np.sort(left), 40)]
        alone = [
            call("MBS_PRICE", "NYK 5 01Oct53", rates, call("STANTON_MODEL", 2, 1, 1, f"cost={x}"))
            for x in costs
        ]
        assert call("MBS_PRICE", bond, rates, model) == pytest.approx(np.mean(alone), abs=0.02)
        assert np.mean(alone) > call("MBS_PRICE", "NYK 5 01Oct53", rates, model) + 1
