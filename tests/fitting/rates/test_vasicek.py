"""VASICEK_FIT against least squares, a general optimiser and the parameters of simulated rates."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy import optimize, signal, stats

from xlmbs import XlmbsError, call
from xlmbs.fitting.rates.vasicek_fit import fit_vasicek


def simulated(seed, count=600, kappa=0.8, mean=0.03, sigma=0.01, step=1 / 12):
    noise = np.random.default_rng(seed).normal(
        0, sigma * np.sqrt(-np.expm1(-2 * kappa * step) / (2 * kappa)), count
    )
    return mean + signal.lfilter([1], [1, -np.exp(-kappa * step)], noise)


def estimates(*arguments):
    return {name: value for name, value, _ in call("VASICEK_FIT", *arguments)[1:]}


@pytest.mark.parametrize("kappa", [0.8, -0.05])
def test_even_steps_give_the_regression_of_each_rate_on_the_last(kappa):
    rates = simulated(1, 400, kappa, sigma=0.002)
    line = stats.linregress(rates[:-1], rates[1:])
    residuals, speed = rates[1:] - line.intercept - line.slope * rates[:-1], -12 * np.log(line.slope)
    fit = estimates(rates[:, None].tolist(), None, "days_a_year=12")
    assert fit["kappa"] == pytest.approx(speed, abs=1e-5)
    assert fit["mean"] == pytest.approx(line.intercept / (1 - line.slope), rel=1e-4)
    assert fit["sigma"] == pytest.approx(residuals.std() * np.sqrt(2 * speed / (1 - line.slope**2)))
    assert fit["log_likelihood"] == pytest.approx(stats.norm.logpdf(residuals, 0, residuals.std()).sum())
    assert fit["half_life"] == (pytest.approx(np.log(2) / speed, rel=1e-4) if kappa > 0 else "")


def test_uneven_steps_maximise_the_likelihood():
    kept = np.sort(np.random.default_rng(2).choice(600, 300, replace=False))
    rates, steps = simulated(2)[kept], np.diff(kept) / 12

    def misfit(parameters):
        kappa, mean, sigma = parameters
        fading = np.exp(-kappa * steps)
        deviations = sigma * np.sqrt((1 - fading**2) / (2 * kappa))
        return -stats.norm.logpdf(rates[1:], mean + (rates[:-1] - mean) * fading, deviations).sum()

    best = optimize.minimize(misfit, [0.8, 0.03, 0.01], method="Nelder-Mead", options={"xatol": 1e-8})
    assert fit_vasicek(rates, steps).estimates == pytest.approx(best.x, rel=1e-4)


def test_standard_errors_are_the_spread_of_the_estimates():
    fits = [fit_vasicek(simulated(seed), np.full(599, 1 / 12)) for seed in range(200)]
    found = np.array([fit.estimates for fit in fits])
    # Kappa's bias is 4 / years.
    assert found.mean(axis=0) == pytest.approx([0.8 + 4 / 50, 0.03, 0.01], rel=0.05)
    assert np.mean([fit.standard_errors for fit in fits], axis=0) == pytest.approx(found.std(axis=0), rel=0.2)


def test_every_layout_of_one_history_gives_one_answer():
    rates = simulated(3, 200, 3.0, step=1 / 52).tolist()
    dated = [[date(2020, 1, 1) + timedelta(7 * week), rate] for week, rate in enumerate(rates)]
    expected = pytest.approx(
        estimates([[rate] for rate in rates], None, f"days_a_year={365.25 / 7}"), rel=1e-4
    )
    assert estimates(dated) == expected
    assert estimates([["date", "rate"], *dated[::-1]]) == expected
    assert estimates([["Dato", "CIBOR (%)"], *[[day, 100 * rate] for day, rate in dated]]) == expected
    assert estimates([["date", "3M", "1Y"], *[[day, 0.01, rate] for day, rate in dated]], "1Y") == expected


@pytest.mark.parametrize(
    ("history", "tenor", "message"),
    [
        ([[0.01], [0.02], [0.015]], None, "at least 5 rates"),
        ([[0.01]] * 9, None, "never changes"),
        ([[0.01], [0.03]] * 9, None, "no memory"),
        ([["day", "3M", "1Y"], [1, 0.01, 0.02], [2, 0.01, 0.02]], "5Y", "no 5Y, only 3M, 1Y"),
    ],
)
def test_refusals(history, tenor, message):
    with pytest.raises(XlmbsError, match=message):
        call("VASICEK_FIT", history, tenor)
