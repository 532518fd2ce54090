"""The gain model's record on real Danish data. `python -m tests.benchmarks.gain_record` prints the figures."""

import json

import numpy as np
from pytest import approx

from tests.fitting.prepayment import real
from tests.fitting.prepayment.panels import part
from tests.tables import shown
from tools import estimate
from xlmbs import call
from xlmbs.prepayment.estimates import FILE

DEFAULT = call("GAIN_MODEL")


def test_the_shipped_estimates_are_the_scripts(data):
    shipped, found = json.loads(FILE.read_text()), estimate.estimates(data)
    assert found["groups"] == [approx(group, abs=0.003) for group in shipped["groups"]]
    assert found["parameters"] == approx(shipped["parameters"], rel=0.02)
    assert found["notices"] == {name: approx(row, abs=0.03) for name, row in shipped["notices"].items()}


def test_refitted_each_year_it_beats_repeating_the_last_term(data):
    model, naive = real.errors(real.yearly_refits(data))
    assert model <= 0.85 * naive


def test_april_2024_which_it_has_not_seen(data):
    four, five, six = real.april_2024(data, DEFAULT)
    assert four < 3 and five < 7 and 6 <= six <= 16


def test_notices_help_more_as_the_deadline_nears(data):
    blended, alone = np.transpose(list(real.notices(data, DEFAULT).values()))
    assert np.all(np.diff(blended) < 0) and np.all(blended <= alone)


def test_bpv_and_convexity_are_near_nordeas(data):
    bpv, convexity = np.sqrt(np.mean(estimate.nordea_gaps(data / "dkk-2021-h1", DEFAULT) ** 2, axis=0))
    assert bpv <= 0.35 and convexity <= 0.5


def test_the_open_bonds_give_their_spread_and_prices_smooth_the_oas(data):
    bonds, prices, model, curve, options = real.july_2021(data)
    spread = call("REFI_SPREAD", bonds, prices[:, None], curve, options)
    assert spread == approx(93, abs=5)  # the open bond yielded 1.60% and its asset swap rate was 0.67%
    fit = shown(
        call("PREPAY_IMPLY", bonds, prices[:, None], model, call("GAIN_MODEL", spread), options), "fit"
    )
    assert fit["scatter"] < 10 < fit["scatter_before"]  # in sample


def test_the_probits_back_test_on_one_long_history_is_no_longer_absurd(data):
    history, curves = real.histories(data)
    official = [row for row in history if row[0] in ("bond", estimate.OFFICIAL)]
    for split in ("2008-01-01", "2010-01-01", None):
        model, naive, _ = part(call("PREPAY_BACKTEST", official, curves, None, split), "backtest")["rmse"]
        assert model < 3 * naive


def test_a_fit_to_the_three_terms_of_2024_runs_and_warns(market):
    history = market("prepayments/ck92-terms-2024.csv")
    history[0][history[0].index("left_share")] = "prepaid_share"
    assert min(float(row[5]) for row in history[1:]) < 0  # a series that was still issuing
    fit = call("PROBIT_FIT", history, market("prepayments/curves-proxy.csv"))
    assert "SEE ITS WARNINGS" in fit and "rests on 3 terms" in str(call("XLMBS_SHOW", fit, "warnings"))


def test_a_burnt_out_pool_still_prepays(data):
    """NYK 5% 2035 lost 7.7% in October 2013, when 6% of it was left."""
    history = [
        ["bond", "term", "prepaid_share", "pool_factor"],
        [estimate.OFFICIAL, "2013-10-01", None, 0.06],
    ]
    assert (
        0.03
        < real.predicted(history, real.histories(data)[1], DEFAULT)[estimate.OFFICIAL, "2013-10-01"]
        < 0.12
    )
