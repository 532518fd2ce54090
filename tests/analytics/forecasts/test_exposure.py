"""SWAP_EXPOSURE against swaption formulas, QuantLib's swaps, and the quantiles of one factor."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy import stats

from tests.tables import columns
from xlmbs import XlmbsError, call
from xlmbs.analytics.forecasts import exposure

TODAY = date(2025, 4, 7)
HEADER = ["type", "notional", "rate", "maturity", "start", "fixing"]
FLAT = call("CURVE_BUILD", TODAY, 0.03)
HULL_WHITE = call("HW_MODEL", FLAT, 0.05, 0.01)
DUAL = call(
    "CURVE_BUILD", TODAY, [["type", "tenor", "rate"], ["swap", "2Y", 0.028], ["swap", "10Y", 0.036]], FLAT
)


def profile(swaps, model=HULL_WHITE, when=None, options=None):
    rows = [[*swap, *[None] * (len(HEADER) - len(swap))] for swap in swaps]
    return columns(call("SWAP_EXPOSURE", [HEADER, *rows], model, when, options))


@pytest.mark.parametrize(
    "made",
    [
        ("HW_MODEL", 0.05, 0.01),
        ("CIR_MODEL", 0.1, 0.03, 0.06),
        ("CHEYETTE_MODEL", "1Y, 10Y", "90bp, 70bp", 0.5),
        ("CHEYETTE_MODEL", "5Y", 0.008, None, None, "skew=0.2; vol_of_vol=0.3"),
        ("HJM_MODEL", "proportional", 0.25),
    ],
    ids=["hull_white", "cir", "two_factors", "smile", "proportional"],
)
@pytest.mark.parametrize("side", ["payer", "receiver"])
def test_discounted_exposure_before_a_swap_starts_is_the_swaption(made, side):
    model = call(made[0], DUAL, *made[1:])
    found = profile([[side, 100, 0.036, "7Y", date(2027, 4, 9)]], model, date(2027, 4, 7), "paths=8192")
    premium = call("SWAPTION_PRICE", model, "2Y", "7Y", 0.036, f"type={side}")
    assert found["discounted_exposure"] == pytest.approx(premium, rel=0.012)


def test_within_its_last_period_a_swap_keeps_the_rate_that_was_set():
    """So its discounted exposure stays the option on that one period, and does not grow with time."""
    swap = ["payer", 100, 0.03, date(2026, 10, 9), date(2026, 4, 9)]
    found = profile([swap], when="2026-04-09, 2026-07-01, 2026-10-08, 2026-10-09", options="paths=16384")
    option = call("SWAPTION_PRICE", HULL_WHITE, "1Y", "6M", 0.03)
    assert found["discounted_exposure"] == pytest.approx([option, option, option, 0], rel=0.008)


def quantlib_value(day, start, end, rate, fixing):
    """Of a payer swap on 100 on a day of the flat curve's future, if forward rates come true."""
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
        curve = ql.YieldTermStructureHandle(
            ql.FlatForward(ql.Date.from_date(TODAY), 0.03, ql.Actual365Fixed())
        )
        calendar, rule = ql.Denmark(), ql.ModifiedFollowing
        index = ql.IborIndex(
            "CIBOR", ql.Period("6M"), 2, ql.DKKCurrency(), calendar, rule, False, ql.Actual360(), curve
        )
        ends = ql.Date.from_date(start), ql.Date.from_date(end)
        fixed, floating = (
            ql.Schedule(*ends, ql.Period(length), calendar, rule, rule, ql.DateGeneration.Backward, False)
            for length in ("1Y", "6M")
        )
        index.addFixing(index.fixingDate(floating.previousDate(ql.Date.from_date(TODAY))), fixing)
        thirty = ql.Thirty360(ql.Thirty360.BondBasis)
        swap = ql.VanillaSwap(ql.Swap.Payer, 100, fixed, rate, thirty, floating, index, 0, ql.Actual360())
        later = ql.Date.from_date(day)
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve, False, later, later))
        value = swap.NPV()
        index.clearFixings()
        return value


def test_a_running_swap_without_volatility_is_worth_what_quantlib_says():
    start, end = date(2021, 1, 15), date(2029, 1, 15)
    found = profile([["payer", 100, 0.012, end, start, 0.041]], call("HW_MODEL", FLAT, 0.05, 0))
    assert (found["date"][0], found["date"][-1]) == (TODAY, date(2029, 4, 7))
    expected = [quantlib_value(day, start, end, 0.012, 0.041) for day in found["date"]]
    for name in "expected_value", "expected_exposure", "peak_exposure":
        assert found[name] == pytest.approx(expected, abs=1e-9)
    assert found["discounted_exposure"] == pytest.approx(expected * np.exp(-0.03 * found["years"]), abs=1e-9)


def test_the_peak_is_the_swap_at_the_short_rates_quantile():
    start = date(2030, 4, 9)
    found = profile([["payer", 100, 0.03, "3Y", start]], when=start, options="confidence=99%; paths=32768")
    t, ends = found["years"][0], [date(2031, 4, 9), date(2032, 4, 9), date(2033, 4, 11)]
    mean = 0.03 + (0.01 * (1 - np.exp(-0.05 * t)) / 0.05) ** 2 / 2
    short_rate = stats.norm.ppf(0.99, mean, 0.01 * np.sqrt((1 - np.exp(-0.1 * t)) / 0.1))
    curve = ql.YieldTermStructureHandle(ql.FlatForward(ql.Date.from_date(TODAY), 0.03, ql.Actual365Fixed()))
    bonds = [
        ql.HullWhite(curve, 0.05, 0.01).discountBond(t, (end - TODAY).days / 365, short_rate) for end in ends
    ]
    expected = 100 * (1 - bonds[-1] - 0.03 * np.dot(bonds, [1, 1, 362 / 360]))
    assert found["peak_exposure"] == pytest.approx(expected, rel=0.01)


def test_opposite_swaps_net_and_sides_mirror():
    payer, receiver = ["payer", 1e6, 0.025, "4Y"], ["receiver", 1e6, 0.025, "4Y"]
    assert profile([payer, receiver])["peak_exposure"] == pytest.approx(0, abs=1e-6)
    ours, theirs = profile([payer]), profile([receiver])
    assert ours["expected_exposure"].max() > 1e4
    assert ours["expected_exposure"] == pytest.approx(-theirs["negative_exposure"])
    assert ours["expected_value"] == pytest.approx(ours["expected_exposure"] + ours["negative_exposure"])


def test_a_swap_at_the_money_starts_at_zero_on_two_curves():
    found = profile([["receiver", 100, "ATM", "9Y", "18M"]], call("HW_MODEL", DUAL, 0.05, 0.01), 0)
    assert found["expected_value"] == pytest.approx(0, abs=1e-10)


def test_the_standard_error_is_the_spread_between_seeds():
    runs = [
        profile([["payer", 100, 0.03, "5Y"]], when="2Y", options=f"paths=256; seed={n}") for n in range(24)
    ]
    spread = np.std([run["expected_exposure"] for run in runs], ddof=1)
    assert np.mean([run["standard_error"] for run in runs]) == pytest.approx(spread, rel=0.3)


def test_a_large_set_loses_little_by_sharing_days(monkeypatch):
    generator = np.random.default_rng(0)
    swaps = [
        [side, 100, 0.03, f"{years}Y", TODAY + timedelta(days)]
        for side, years, days in zip(
            ["payer", "payer", "receiver"] * 20,
            generator.integers(2, 30, 60).tolist(),
            generator.integers(2, 365, 60).tolist(),
            strict=True,
        )
    ]
    arguments = swaps, HULL_WHITE, "1Y, 5Y, 15Y", "paths=2048"
    monkeypatch.setattr(exposure, "MAX_FIXING_DAYS", 10_000)
    shared = profile(*arguments)
    monkeypatch.setattr(exposure, "MAX_PAYMENT_DAYS", 10_000)
    exact = profile(*arguments)
    assert shared["expected_exposure"] == pytest.approx(exact["expected_exposure"], rel=1e-4)
    assert np.all(shared["expected_exposure"] != exact["expected_exposure"])
    monkeypatch.setattr(exposure, "MAX_FIXING_DAYS", 30)
    errors = profile(*arguments)["expected_exposure"] - exact["expected_exposure"]
    assert np.all(np.abs(errors) < 5 * exact["standard_error"])


@pytest.mark.parametrize(
    ("swap", "rest", "message"),
    [
        (["buyer", 100, 0.03, "5Y"], (), "row 2, column type"),
        (["payer", -100, 0.03, "5Y"], (), "type says who pays"),
        (["payer", 100, 3, "5Y"], (), "too large for a rate"),
        (["payer", 100, None, "5Y"], (), "row 2, column rate"),
        (["payer", 100, 0.03, "5Y", "2023-01-16"], (), "from 2025-01-16 is running; give its floating rate"),
        (["payer", 100, "ATM", "5Y", "2023-01-16", 0.02], (), "needs its rate, not ATM"),
        (["payer", 100, 0.03, "5Y", "1Y", 0.02], (), "has not been fixed yet"),
        (["payer", 100, 0.03, "1Y", "2023-01-16"], (), "the swap ended on 2024-01-16"),
        (["payer", 100, 0.03, "2024-01-01"], (), "must end later"),
        (["payer", 100, 0.03, "5Y"], ("2Y, 1Y",), "increasing order"),
        (["payer", 100, 0.03, "5Y"], ("2025-01-01",), "from 2025-04-07"),
        (["payer", 100, 0.03, "5Y"], (None, "confidence=5%"), "at least 50%"),
    ],
)
def test_refusals(swap, rest, message):
    with pytest.raises(XlmbsError, match=message):
        profile([swap], HULL_WHITE, *rest)
