"""Principal components, forecasts and their back-test, against closed forms, simulation and known truths."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.multivariate.pca import PCA

from tests.tables import columns
from xlmbs import XlmbsError, call
from xlmbs.analytics.forecasts.forecast_backtest import equal_accuracy
from xlmbs.functions.samples import CURVE_HISTORY

TENORS = np.array([0.25, 1, 2, 5, 10, 20, 30])
WEEKDAYS = np.arange(np.datetime64("2015-01-01"), np.datetime64("2020-01-01"))
WEEKDAYS = WEEKDAYS[np.is_busday(WEEKDAYS)].tolist()
PAPER = "start=2018-01-01; end=2023-12-31"


def table(rates, days=None, tenors=TENORS):
    days = range(len(rates)) if days is None else days
    return [["day", *tenors.tolist()], *([day, *row] for day, row in zip(days, rates.tolist(), strict=False))]


def wandering(days, seed=0):
    """Level, slope and hump, each a random walk."""
    shapes = np.array([0.006 + 0 * TENORS, 0.005 * np.exp(-TENORS / 4), 0.002 * TENORS * np.exp(-TENORS / 3)])
    steps = np.random.default_rng(seed).standard_normal((days, 3)) / np.sqrt(252)
    return 0.03 - 0.01 * np.exp(-TENORS / 5) + steps.cumsum(axis=0) @ shapes


def zigzag(vols, last, tenors=TENORS):
    """A year of daily curves that ends on `last`, with exactly these annual volatilities and one component."""
    return table(last + np.outer(np.arange(253) % 2, vols) * np.sqrt(251 / 252 / 252), tenors=tenors)


def test_components_match_statsmodels():
    rates = wandering(300)
    peer = PCA(np.diff(rates, axis=0), 3, standardize=False)
    shares = columns(call("RATES_PCA", table(rates), "factors=3"))
    assert shares["cumulative"] == pytest.approx(peer.rsquare[1:])
    assert shares["vol"] == pytest.approx(np.sqrt(252 * peer.eigenvals / 298))
    loadings = np.array(call("RATES_PCA", table(rates), "factors=3; result=loadings")[1:])[:, 1:]
    assert np.abs(loadings) == pytest.approx(np.abs(peer.loadings))
    assert loadings[:, 0].min() > 0
    papers_year = columns(call("RATES_PCA", table(rates), "factors=3; days_a_year=265"))
    assert papers_year["vol"] == pytest.approx(shares["vol"] * np.sqrt(265 / 252))


@given(st.floats(0.3, 0.999))
def test_the_fewest_components_that_explain_the_share_are_kept(share):
    cumulative = [0, *columns(call("RATES_PCA", table(wandering(30)), [["explained", share]]))["cumulative"]]
    assert cumulative[-2] < share <= cumulative[-1]


def test_fit_shows_what_the_components_leave_out():
    rates = wandering(300)
    one, three = (columns(call("RATES_PCA", table(rates), f"result=fit; factors={n}")) for n in (1, 3))
    assert one["history_vol"] == pytest.approx(np.diff(rates, axis=0).std(axis=0, ddof=1) * np.sqrt(252))
    assert one["explained"].min() < 0.9
    assert three["explained"] == pytest.approx(1)


def test_forward_vols_make_the_same_model_as_the_history_and_zero_vols_are_refused():
    history, curve = table(wandering(60)), call("CURVE_BUILD", "2025-04-07", 0.03)
    vols = call("RATES_PCA", history, "result=forward_vols")
    models = call("HJM_MODEL", curve, "table", vols), call("HJM_MODEL", curve, "pca", history)
    assert call("XLMBS_SHOW", models[0], "sigma") == call("XLMBS_SHOW", models[1], "sigma")
    for result in "vols", "loadings":
        with pytest.raises(XlmbsError, match="use result=forward_vols"):
            call("HJM_MODEL", curve, "table", call("RATES_PCA", history, f"result={result}"))


@pytest.mark.parametrize("holds", ["zero", "forward"])
@pytest.mark.parametrize("kind", ["zero", "forward"])
def test_parallel_moves_give_ho_lees_forecast(holds, kind):
    """Forward rates of 2% + 0.1% a year of tenor, so zero rates of half that slope."""
    tenors, wanted, h = np.array([1e-4, 1, 5, 10, 30]), np.array([0.5, 3, 20]), 2.0
    history = zigzag([0.01] * 5, 0.02 + 0.001 * tenors / (2 if holds == "zero" else 1), tenors)
    middle = wanted / 2 if kind == "zero" else wanted

    def forecast(options=""):
        return columns(
            call("HJM_FORECAST", history, h, [wanted.tolist()], f"rates={holds}; forecast={kind}; {options}")
        )

    found, forwards = forecast("confidence=90%"), 0.02 + 0.001 * (h + middle)
    assert found["today"] == pytest.approx(0.02 + 0.001 * middle, abs=1e-7)
    assert found["forward"] == pytest.approx(forwards, abs=1e-7)
    assert found["forecast"] == pytest.approx(forwards + 1e-4 * h * (h / 2 + middle), abs=1e-7)
    assert found["lower"] == pytest.approx(stats.norm.ppf(0.05, found["forecast"], 0.01 * np.sqrt(h)))
    assert found["upper"] == pytest.approx(stats.norm.ppf(0.95, found["forecast"], 0.01 * np.sqrt(h)))
    assert forecast("drift=zero")["forecast"] == pytest.approx(forwards, abs=1e-7)
    assert forecast("risk_premium=0.2")["forecast"] == pytest.approx(found["forecast"] - 0.2 * 0.01 * h)


def test_fading_moves_give_hull_whites_forecast():
    tenors, h = np.arange(1.0, 31), 5.0
    lives = (1 - np.exp(-0.1 * tenors)) / 0.1
    found = columns(call("HJM_FORECAST", zigzag(0.01 * lives / tenors, 0.03, tenors), h, "2Y, 10Y"))
    variance, b = 1e-4 * (1 - np.exp(-0.2 * h)) / 0.2, lives[[1, 9]]
    assert found["deviation"] == pytest.approx(np.sqrt(variance) * b / [2, 10], rel=5e-4)
    convexity = (b * (0.01 * lives[4]) ** 2 + b * b * variance) / 2 / [2, 10]
    assert found["forecast"] - 0.03 == pytest.approx(convexity, rel=5e-4)


def test_each_zero_rate_keeps_its_volatility_however_rough_the_history():
    tenors = np.cumsum(np.arange(1, 25) / 10)
    history = table(0.03 + np.random.default_rng(0).normal(0, 1e-4, (60, 24)).cumsum(axis=0), tenors=tenors)
    found = columns(call("HJM_FORECAST", history, 1e-6, None, "factors=24"))
    seen = columns(call("RATES_PCA", history, "result=fit"))
    assert found["deviation"] == pytest.approx(1e-3 * seen["history_vol"], rel=1e-4)


def test_three_components_agree_with_the_simulated_discrete_model():
    rates = wandering(253)
    quotes = [["zero", f"{round(365 * tenor)}D", rate] for tenor, rate in zip(TENORS, rates[-1], strict=True)]
    curve = call("CURVE_BUILD", "2025-04-07", [["type", "tenor", "rate"], *quotes])
    model = call("HJM_MODEL", curve, "pca", table(rates), "factors=3")
    for tenor in "1Y", "10Y":
        simulated = np.array(call("MODEL_PATHS", model, "1, 6", tenor, "quantiles=10%, 90%; paths=8192")[1:])
        found = columns(call("HJM_FORECAST", table(rates), "1, 6", tenor, "factors=3; confidence=80%"))
        assert simulated[:, 1] == pytest.approx(found["forecast"], abs=2e-5)
        assert simulated[:, 3] - simulated[:, 2] == pytest.approx(found["upper"] - found["lower"], rel=0.02)


def test_a_weekend_is_one_day_of_risk_and_three_of_roll_down():
    history = table(wandering(262), WEEKDAYS)
    assert history[-1][0] == date(2016, 1, 1)  # a Friday
    found = columns(call("HJM_FORECAST", history, "0D, 2016-01-04, 2016-01-05", "10Y"))
    assert found["years"] == pytest.approx(np.array([0, 3, 4]) / 365)
    assert found["deviation"] / found["deviation"][1] == pytest.approx([0, 1, np.sqrt(2)], rel=1e-3)


def test_a_back_test_repeats_the_forecasts_that_could_have_been_made():
    history = table(wandering(600), WEEKDAYS)
    options, actual = "window=6M; risk_premium=0.1", {row[0]: row[5] for row in history}
    _, *rows = call("HJM_BACKTEST", history, "3M", "10Y", f"result=forecasts; {options}")
    assert [row[0] for row in rows[:3]] == [date(2015, 7, 1), date(2015, 10, 1), date(2016, 1, 1)]
    assert [row[1] for row in rows[:-1]] == [row[0] for row in rows[1:]]
    for start, end, _, outcome, mean, lower, upper, walk, *_ in rows:
        known = [history[0], *(row for row in history[1:] if row[0] <= start)]
        made = call("HJM_FORECAST", known, end, "10Y", options)[1]
        assert [mean, lower, upper] == pytest.approx([made[4], *made[6:]], abs=1e-14)
        assert [walk, outcome] == pytest.approx([actual[start], actual[end]], abs=1e-14)


@settings(max_examples=12)
@given(cut=st.integers(70, 195), dated=st.booleans())
def test_no_forecast_changes_with_what_came_later(cut, dated):
    rates = wandering(200)
    changed = np.vstack([rates[: cut + 1], 0.01 + 2 * wandering(199 - cut, seed=1)])
    days = WEEKDAYS if dated else range(200)
    before, after = (
        call("HJM_BACKTEST", table(each, days), "1M", "1Y, 30Y", "window=3M; result=forecasts")[1:]
        for each in (rates, changed)
    )
    for old, new in zip(before, after, strict=True):
        assert (old[4:] == new[4:]) == (old[0] <= days[cut])


def test_the_summary_is_of_the_listed_forecasts():
    arguments = table(wandering(900), WEEKDAYS), "1M", "2Y, 10Y"
    listed = columns(call("HJM_BACKTEST", *arguments, "confidence=70%; result=forecasts"))
    summary = columns(call("HJM_BACKTEST", *arguments, "confidence=70%"))
    assert list(summary["tenor"]) == ["2Y", "10Y", "all"]
    for at, rows in enumerate([listed["tenor"] == 2, listed["tenor"] == 10, listed["tenor"] > 0]):
        actual, losses = listed["actual"][rows], []
        for prefix, mean in ("", "forecast"), ("walk_", "walk"):
            errors = 1e4 * (actual - listed[mean][rows])
            inside = (listed[f"{prefix}lower"][rows] < actual) & (actual < listed[f"{prefix}upper"][rows])
            figures = [summary[prefix + name][at] for name in ("bias_bp", "rmse_bp", "coverage")]
            assert figures == pytest.approx([errors.mean(), np.sqrt(np.mean(errors**2)), inside.mean()])
            losses.append((errors**2).reshape(summary["forecasts"][at].astype(int), -1).mean(axis=1))
        assert summary["p_value"][at] == pytest.approx(stats.ttest_rel(*losses).pvalue)


def test_bands_cover_what_they_claim_when_the_model_is_true():
    rates = wandering(1200, seed=2)
    row = columns(call("HJM_BACKTEST", table(rates, WEEKDAYS), "1D", "10Y", "confidence=80%; factors=3"))
    assert row["forecasts"][0] > 900
    assert [row["coverage"][0], row["walk_coverage"][0]] == pytest.approx([0.8, 0.8], abs=0.035)


def test_the_model_wins_where_forwards_come_true_and_the_walk_where_they_do_not():
    times, noise = np.arange(1000)[:, None] / 252, 0.1 * (wandering(1000) - wandering(1))
    rolling, resting = (0.01 + 0.004 * (t + TENORS / 2) + noise for t in (times, 0 * times))
    wins, loses = (columns(call("HJM_BACKTEST", table(each), "2M")) for each in (rolling, resting))
    assert wins["rmse_ratio"][-1] < 0.6 and loses["rmse_ratio"][-1] > 1.6
    assert max(wins["p_value"][-1], loses["p_value"][-1]) < 0.01


def test_overlapping_losses_keep_the_tests_size():
    noise = np.random.default_rng(0).standard_normal((2000, 203))
    overlapping = sum(noise[:, k : k + 200] for k in range(4))
    assert np.mean([equal_accuracy(each, 4) < 0.05 for each in overlapping]) == pytest.approx(0.05, abs=0.02)
    assert equal_accuracy(overlapping[0, :19], 4) is None


def test_month_ends_and_gaps():
    ends = [date(2015 + month // 12, month % 12 + 1, 1) - timedelta(1) for month in range(2, 50)]
    kept = ends[:24] + ends[31:]
    _, *rows = call(
        "HJM_BACKTEST",
        table(wandering(41), kept),
        "3M",
        "10Y",
        "window=2Y; start=2016-02-28; result=forecasts",
    )
    assert len(rows) >= 7
    assert all(88 <= (end - start).days <= 92 for start, end, *_ in rows)


def test_the_papers_back_test_on_the_euro_curve(market):
    history = market("history/ecb-aaa-spot-daily.csv")
    found = columns(call("HJM_BACKTEST", history, None, None, PAPER))
    assert list(found["forecasts"]) == [24] * 6
    _, *listed = call("HJM_BACKTEST", history, None, "10Y", f"{PAPER}; result=forecasts")
    assert (listed[0][0], listed[-1][1]) == (date(2018, 1, 2), date(2023, 12, 29))
    published = {str(row[0]): float(row[4]) for row in history[1:]}
    moves = [100 * (published[str(end)] - published[str(start)]) for start, end, *_ in listed]
    assert found["walk_rmse_bp"][3] == pytest.approx(np.sqrt(np.mean(np.square(moves))))
    until_then = [history[0], *(row for row in history[1:] if str(row[0]) <= "2021-01-05")]
    assert (
        call("HJM_BACKTEST", until_then, None, "10Y", "start=2018-01-01; result=forecasts")[1:] == listed[:12]
    )


def test_a_counted_history_of_forward_rates(market):
    history = market("history/gbp-forward-daily.csv")
    found = columns(call("HJM_FORECAST", history, "1Y", "1Y, 9Y", "rates=forward; drift=zero"))
    assert found["forecast"] == pytest.approx([float(history[-1][at]) / 100 for at in (5, 21)], abs=1e-7)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("RATES_PCA", ("factors=4",), "factors must be from 1 to 3"),
        ("RATES_PCA", ("window=2D",), "too few dates"),
        ("RATES_PCA", ("end=2020-01-01",), "the history starts after"),
        ("RATES_PCA", ("end=7",), "need a date"),
        ("HJM_FORECAST", ("2025-01-01",), "give the option end"),
        ("HJM_FORECAST", ("3M", "30Y"), "no rates beyond 10Y"),
        ("HJM_FORECAST", ("3M", "5Y, 1Y"), "increasing order"),
        ("HJM_FORECAST", ("3M", None, "drift=zero; risk_premium=0.1"), "cannot go with drift=zero"),
        ("HJM_FORECAST", ("3M", None, "factors=1; risk_premium=0.1, 0.1"), "set factors"),
        ("HJM_FORECAST", ("3M", None, "risk_premium=20"), "a Sharpe ratio"),
        ("HJM_FORECAST", ("3M", None, "confidence=100%"), "confidence must be"),
        ("HJM_BACKTEST", (), "no two rows 3M apart"),
        ("HJM_BACKTEST", (0,), "horizon must be at least one day"),
        ("HJM_BACKTEST", ("1D", None, "step=0"), "step must be at least one day"),
        ("HJM_BACKTEST", ("1D", None, "start=2025-03-27"), "the forecast from 2025-03-27: too few dates"),
        ("HJM_BACKTEST", ("1D", None, "start=2020-01-01"), "the history begins on 2025-03-26"),
    ],
)
def test_refusals(name, arguments, message):
    with pytest.raises(XlmbsError, match=message):
        call(name, CURVE_HISTORY, *arguments)
