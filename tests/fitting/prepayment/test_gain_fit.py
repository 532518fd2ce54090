"""GAIN_FIT on simulated borrowers, forecasts against pricing, the par rule over a history, and mortgage rates."""

from datetime import date, timedelta

import numpy as np
import numpy_financial as npf
import pytest
from pytest import approx
from scipy.special import ndtr

from tests.fitting.prepayment import panels
from tests.fitting.prepayment.panels import columns, notice, part, term
from tests.tables import figures, hull_white
from xlmbs import XlmbsError, call

GROUPS = np.array([[0.3, 0.6, 0.06, 0.03], [0.45, 0.25, 0.15, 0.06], [0.25, 0.06, 0.17, 0.05]])
HEADER = ["weight", "top", "mean", "width"]


def simulated(terms=40, loans=None, seed=0):
    """Pools of borrowers who follow `GROUPS`. With a number of `loans`, each tosses its own coin."""
    random, rates = np.random.default_rng(seed), panels.flat_rates(terms) + 0.01
    history = [["bond", "coupon", "maturity", "term", "prepaid_share", "refi_rate"]]
    for number, coupon in enumerate(np.linspace(0.04, 0.065, 12)):
        first, left = 2 * (number % 6), GROUPS[:, 0] * (loans or 1)
        for k in range(first, terms):
            count = 120 + first - k
            gain = npf.pv(rates[k] / 4, count, npf.pmt(coupon / 4, count, 1)) - 1
            chances = GROUPS[:, 1] * ndtr((gain - GROUPS[:, 2]) / GROUPS[:, 3]) * (gain > 0)
            leaving = random.binomial(left.astype(int), chances) if loans else left * chances
            history.append(
                [f"pool {number}", coupon, term(120 + first), term(k), leaving.sum() / left.sum(), rates[k]]
            )
            left = left - leaving
    return history, panels.flat_curves(terms)


def estimates(fit):
    table = part(fit, "estimates")
    return np.array([[table[f"{name}_{n}"][:3] for name in HEADER] for n in (1, 2, 3)])


def test_it_recovers_simulated_borrowers():
    history, curves = simulated()
    fit = call("GAIN_FIT", history, curves)
    assert estimates(fit)[..., 0] == approx(GROUPS, abs=0.003)
    assert call("XLMBS_SHOW", fit, "warnings") == "none"


def test_its_intervals_cover_the_truth():
    found = np.array([estimates(call("GAIN_FIT", *simulated(28, 20_000, seed))) for seed in range(4)])
    assert np.mean((found[..., 1] <= GROUPS) & (found[..., 2] >= GROUPS)) >= 0.85
    assert np.median(found[..., 2] - found[..., 1]) < 0.05


def test_a_back_test_forecasts_them_and_reads_nothing_later():
    history, curves = simulated(28)
    test = call("PREPAY_BACKTEST", history, curves, None, term(20), "model=gain")
    assert part(test, "backtest")["rmse"][0] < 0.05 * part(test, "backtest")["rmse"][1]
    assert part(test, "backtest")["verdict"][0] == "better than repeating the last term"
    changed = [history[0], *([*row[:4], 0.5, row[5]] if row[3] >= term(20) else row for row in history[1:])]
    before, after = (columns(call("PREPAY_PREDICT", each, curves, None, test)) for each in (history, changed))
    assert np.array_equal(*(each["predicted"][each["term"] <= term(20)] for each in (before, after)))


BOND = "NYK 5 01Oct53"
TERMS = [term(k, 2024) for k in range(6)]
NOTICES = [notice(96 + k) for k in range(6)]
MODELS = [
    hull_white(day, rate, 0.03)
    for day, rate in zip(NOTICES, [0.034, 0.027, 0.03, 0.022, 0.025, 0.024], strict=True)
]


def history_of(shares, **more):
    rows = zip(TERMS, 1000 * 0.9 ** np.arange(6), shares, *more.values(), strict=False)
    return [["bond", "term", "outstanding", "prepaid_share", *more], *([BOND, *row] for row in rows)]


@pytest.mark.parametrize("prepayment", [call("GAIN_MODEL"), call("GAIN_MODEL", 90, None, "burn_out=0.5")])
@pytest.mark.parametrize("bonds", [None, [["name", "loan_sizes"], [BOND, "1, 2, 3, 9, 9, 2, 0"]]])
def test_a_forecast_is_what_pricing_gives_on_the_same_day(prepayment, bonds):
    history, curves = history_of([0.01, 0.12, 0.05, 0.3, 0.08, None]), [[model] for model in MODELS]
    forecast = columns(call("PREPAY_PREDICT", history, curves, bonds, prepayment))["predicted"][-1]
    held = call("GAIN_BONDS", history, curves, bonds, prepayment)
    assert forecast > 0.05
    assert figures(held, 104, MODELS[-1], "name, prepayment_1", prepayment)["prepayment_1"] == approx(
        forecast, abs=5e-5
    )


def test_nothing_jumps_when_an_announced_term_is_paid():
    history, curves, days = (
        history_of([0.01, 0.12, 0.05, 0.3, 0.08, 0.4]),
        [[m] for m in MODELS],
        ("2025-03-27", "2025-03-28"),
    )
    later = []
    for skipped, day in zip((1, 0), days, strict=True):
        held = call("GAIN_BONDS", history, curves, None, None, f"date={day}")
        flows = call("MBS_CASHFLOWS", held, hull_white(day, 0.025), call("GAIN_MODEL"))
        later.append(columns(flows)["prepayment_rate"][skipped:][:8])
    assert later[0] == approx(later[1], abs=3e-4)


@pytest.mark.parametrize("name", ["GAIN_MODEL", "STANTON_MODEL", "PROBIT_MODEL"])
@pytest.mark.parametrize("price", [96, 99.9, 100.15, 100.6, 103])
def test_the_par_rule_of_a_forecast_is_that_of_pricing(name, price):
    """Once a 4% bond at 96 was forecast to lose 11% while its price counted on none."""
    model, prepayment = hull_white(NOTICES[1], 0.026, 0.03), call(name)
    held = [["name", "age_terms"], ["NYK 4 01Oct53", 0]]
    priced = figures(held, price, model, "oas, prepayment_1", prepayment)
    assert (priced["prepayment_1"] > 0) == (price > 100) or 100 < price < 101
    for column, value in (("price", price), ("oas", priced["oas"])):
        history = [
            ["bond", "term", "outstanding", "prepaid_share", column],
            [held[1][0], TERMS[1], 1, None, value],
        ]
        found = columns(call("PREPAY_PREDICT", history, model, None, prepayment))["predicted"][0]
        assert found == approx(priced["prepayment_1"], abs=2e-4)


def test_a_pool_that_stood_below_par_is_not_burnt_out():
    history, curves = history_of([0] * 5, price=[99] * 5), [[model] for model in MODELS]
    fresh = call("MBS_OAS", BOND, 102, MODELS[-1])
    assert call(
        "MBS_OAS", call("STANTON_COSTS", history, curves, None, None, "result=bonds"), 102, MODELS[-1]
    ) == approx(fresh, abs=0.01)
    unpriced = call("STANTON_COSTS", history_of([0] * 5), curves, None, None, "result=bonds")
    assert call("MBS_OAS", unpriced, 102, MODELS[-1]) > fresh + 5


@pytest.fixture(scope="module")
def priced_history():
    """Stanton's own shares and prices at an OAS of 40, for pools that are burnt out by what they have lost."""
    rates = 0.033 + 0.009 * np.sin(np.arange(10) / 1.3)
    models = [hull_white(notice(96 + k), rate, 0.03) for k, rate in enumerate(rates)]
    history = [["bond", "term", "outstanding", "prepaid_share", "price", "oas"]]
    for name in (f"NYK {coupon} 01Oct53" for coupon in (3.5, 4, 4.5, 5, 6)):
        own = [history[0][:5]]
        for k, model in enumerate(models):
            held = (
                call("STANTON_COSTS", own, [[m] for m in models[: k + 1]], None, None, "result=bonds")
                if k
                else name
            )
            price = call("MBS_PRICE", held, model, None, 40)
            own.append(
                [
                    name,
                    term(96 + k),
                    1,
                    figures(held, price, model, "name, prepayment_1")["prepayment_1"],
                    price,
                ]
            )
        history += [[*row, 40] for row in own[1:]]
    return history, [[model] for model in models]


@pytest.mark.parametrize("column", [4, 5])
def test_stanton_is_recovered_from_its_own_shares_given_prices_or_spreads(priced_history, column):
    history, curves = priced_history
    found = part(
        call("STANTON_FIT", [[*row[:4], row[column]] for row in history], curves, None, "bootstrap=0"),
        "estimates",
    )
    assert [found[name][0] for name in ("intensity", "alpha", "beta")] == approx(
        [0.5773, 0.0612, 2.2511], rel=0.1
    )


@pytest.mark.parametrize("fit", ["GAIN_FIT", "PROBIT_FIT", "STANTON_FIT"])
def test_a_series_that_is_still_issuing_is_left_out_of_a_fit(fit):
    history, curves = simulated(12)
    history = [[*history[0], "outstanding"], *([*row, 1] for row in history[1:])]
    growing = [[*row[:4], -0.2, *row[5:]] if n == 1 else row for n, row in enumerate(history)]
    more = {"GAIN_FIT": [], "PROBIT_FIT": ["gain"], "STANTON_FIT": ["kappa=0.03; sigma=0.008; bootstrap=0"]}[
        fit
    ]
    counts = [
        part(call(fit, each, curves, None, *more), "fit")["observations"] for each in (history, growing)
    ]
    assert counts[1] == counts[0] - 1


def test_a_fitted_probit_is_held_at_the_edge_of_its_history_in_pricing_and_forecasts():
    history, curves = panels.probit_history(panels.probit_panel(12, 12)), panels.flat_curves(12)
    fit, free = (call("PROBIT_FIT", history, curves, None, "B", each) for each in (None, "extrapolate=TRUE"))
    least = part(fit, "ranges")["years_left"][0]
    assert call("PREPAY_PROBIT", 0.02, 0.9, 0.02, 1, fit) == approx(
        call("PREPAY_PROBIT", 0.02, 0.9, 0.02, least, free)
    )
    short, model = call("MBS_BOND", 0.04, "2030-10-01"), hull_white()
    held = call("PREPAY_HOLD", fit, f"years_left={least}")
    for engine in ("engine=montecarlo; paths=512", "engine=grid"):
        prices = [call("MBS_PRICE", short, model, each, 0, engine) for each in (fit, held, free)]
        assert prices[0] == approx(prices[1], abs=1e-9) != prices[2]


def test_held_at_the_edge_a_burnt_out_pool_stays_slower_than_a_new_one():
    fit = call("PROBIT_FIT", panels.probit_history(panels.probit_panel(12, 12)), panels.flat_curves(12))
    slopes, ranges = part(fit, "coefficients"), part(fit, "ranges")
    new, burnt = (call("PREPAY_PROBIT", 0.9, factor, 0, 28, fit) for factor in (1, 0.7))
    score = slopes["constant"][0] + slopes["gain_factor"][0] * ranges["gain"][1] + slopes["pool_factor"][0]
    assert burnt < new == approx(ndtr(score + slopes["years_left"][0] * min(28, ranges["years_left"][1])))


def test_a_fit_that_is_worse_than_repeating_the_last_term_says_so():
    history = [["bond", "term", "prepaid_share", "gain"]]
    history += [
        [name, term(k), level, 0.1 * np.sin(k)]
        for name, level in (("a", 0.02), ("b", 0.2))
        for k in range(24)
    ]
    assert "worse than repeating the last term" in str(
        call("XLMBS_SHOW", call("PROBIT_FIT", history, None, None, "gain"), "warnings")
    )
    test = call("PREPAY_BACKTEST", history, None, None, None, "variables=gain")
    assert "SEE ITS WARNINGS" in test
    assert part(test, "backtest")["verdict"][0] == "worse than repeating the last term"


class TestMortgageRates:
    HISTORY = history_of([0.01, None])
    WEEKS = (
        ["År", "Uge", "Kort rente", "Lang rente"],
        [2023, 43, 3.9, 5.3],
        [None, 44, 3.9, 9.9],
        [2024, 4, 3.5, 4.2],
        [None, 5, 3.5, 9.9],
    )

    def rates(self, curves):
        return columns(call("PREPAY_PREDICT", self.HISTORY, curves, None, call("GAIN_MODEL")))["refi_rate"]

    def test_a_term_takes_the_last_week_that_has_ended_as_an_effective_rate(self):
        assert (1 + self.rates(self.WEEKS) / 4) ** 4 - 1 == approx([0.053, 0.042])

    def test_weeks_dates_and_a_place_beside_the_curves_give_the_same(self):
        by_date = [
            ["date", "mortgage_rate"],
            [date(2023, 10, 27), 0.053],
            [NOTICES[1] - timedelta(5), "4.2%"],
        ]
        joined = [["week", "long rate (%)"], ["2023W43", 5.3], ["2024U04", 4.2]]
        curves = [["date", "10Y"], [NOTICES[0], 0.03], [NOTICES[1], 0.03], [None] * 2, [None] * 2]
        for table in (by_date, joined, [[*a, *b] for a, b in zip(curves, self.WEEKS, strict=True)]):
            assert self.rates(table) == approx(self.rates(self.WEEKS))

    def test_the_probit_takes_them_too(self):
        found = columns(call("PREPAY_PREDICT", self.HISTORY, self.WEEKS))["gain"][1]
        assert found == approx(call("REFI_GAIN", 0.05, 4 * (1.042**0.25 - 1), 29.5))

    def test_a_week_that_does_not_exist_or_a_gap_is_refused(self):
        with pytest.raises(XlmbsError, match="2023 has no week 53"):
            self.rates([*self.WEEKS, [2023, 53, 3.5, 4.0]])
        with pytest.raises(XlmbsError, match="no mortgage_rate on the notice date 2024-01-31"):
            self.rates(self.WEEKS[:3])


def test_quiet_first_terms_need_no_curve_unless_they_are_fitted():
    curves = [[model] for model in MODELS[1:]]
    history = history_of([0.001, 0.12, 0.05, 0.3, 0.08, 0.1], weight=[0, 1, 1, 1, 1, 1])
    whole, later = (
        estimates(call("GAIN_FIT", each, curves)) for each in (history, history[:1] + history[2:])
    )
    assert whole[..., 0] == approx(later[..., 0], abs=1e-3)
    history[1][3] = 0.2
    with pytest.raises(XlmbsError, match="no curve on the notice date 2023-10-31"):
        call("GAIN_FIT", history, curves)
