import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests import peers
from tests.tables import columns
from xlmbs import XlmbsError, call
from xlmbs.example_workbooks.market import illustrative
from xlmbs.market.calendars import add_bank_days

TODAY = "2025-04-07"
HEADER = ["type", "tenor", "rate"]
YEARS = [0.01, 0.2, 0.7, 1.5, 2.2, 4.4, 9.1, 13, 17.5, 24, 29.9]
MARKETS = [
    ("dkk-2021-07-06", "ois", None), ("dkk-2021-07-06", "swap", None), ("dkk-2021-07-06", "swap", "ois"),
    ("dkk-2019-12-30", "swap", None), ("eur-2019-12-30", "swap", "ois"), ("eur-2016-02-05", "swap", "ois"),
    ("eur-2024-03-15", "ois", None),
]  # fmt: skip


def compare(today, currency, quotes, discount_quotes, interpolation):
    options = f"currency={currency}; interpolation={interpolation}"
    discount = discount_quotes and call("CURVE_BUILD", today, discount_quotes, None, options)
    curve = call("CURVE_BUILD", today, quotes, discount, options)
    peer = peers.Market(today, currency, quotes, discount_quotes, peers.CURVES[interpolation])
    assert np.ravel(call("CURVE_DF", curve, YEARS)) == approx(
        [peer.discount.discount(t) for t in YEARS], abs=1e-9
    )
    for expiry, tenor in [("1Y", "1Y"), ("18M", "7Y"), ("10Y", "20Y"), ("30Y", "30Y")]:
        assert call("SWAP_RATE", curve, expiry, tenor) == approx(
            peer.swap(expiry, tenor, 0.0)[1].fairRate(), abs=1e-9
        )
    start, end = peers.day("2030-03-14"), peers.day("2030-09-16")
    forward = peer.forward.forwardRate(start, end, peers.ACT_360, ql.Simple).rate()
    assert call("CURVE_FORWARD", curve, "2030-03-14", "6M") == approx(forward, abs=1e-9)


@pytest.mark.parametrize("interpolation", peers.CURVES)
@pytest.mark.parametrize(("folder", "quotes", "discount"), MARKETS)
def test_real_markets_agree_with_quantlib(market, folder, quotes, discount, interpolation):
    discount_quotes = discount and market(f"{folder}/{discount}.csv")
    compare(folder[4:], folder[:3].upper(), market(f"{folder}/{quotes}.csv"), discount_quotes, interpolation)


@pytest.mark.parametrize("interpolation", peers.CURVES)
def test_a_dual_curve_with_a_fra_agrees_with_quantlib(interpolation):
    compare(TODAY, "DKK", illustrative("swaps"), illustrative("ois"), interpolation)


@given(
    st.floats(-0.01, 0.09),
    st.lists(st.floats(-0.001, 0.001), min_size=5, max_size=5),
    st.sampled_from([0, 1e-9, 1]),
)
def test_every_quote_reprices_also_near_zero(level, steps, scale):
    tenors, rates = ["1Y", "2Y", "5Y", "10Y", "30Y"], scale * (level + np.cumsum(steps))
    curve = call(
        "CURVE_BUILD", TODAY, [HEADER, *(["swap", t, r] for t, r in zip(tenors, rates, strict=True))]
    )
    assert np.ravel(call("SWAP_RATE", curve, 0, tenors)) == approx(rates, abs=1e-10)


def test_a_parabola_in_time_times_rate_is_reproduced_and_ends_in_a_flat_forward():
    quotes = [["zero", f"{days}D", 0.02 + 0.001 * days / 365] for days in (365, 730, 1825, 3650)]
    curve = call("CURVE_BUILD", TODAY, [HEADER, *quotes])
    for time in (0.3, 1.7, 8):
        assert call("CURVE_ZERO", curve, time) == approx(0.02 + 0.001 * time, abs=1e-14)
    assert call("CURVE_DF", curve, 25) == approx(math.exp(-0.3 - 0.04 * 15))


def test_discount_factors_are_kept_as_given():
    curve = call("CURVE_BUILD", TODAY, [HEADER, ["discount", "2027-01-04", 0.95], ["df", "5Y", 1.01]])
    assert call("CURVE_DF", curve, [["2027-01-04", "5Y"]]) == [approx([0.95, 1.01])]


@pytest.mark.parametrize(
    ("compounding", "rate"),
    [
        ("continuous", 0.03),
        ("annual", math.exp(0.03) - 1),
        ("quarterly", 4 * math.exp(0.0075) - 4),
        ("simple", (math.exp(0.15) - 1) / 5),
    ],
)
def test_compounding(compounding, rate):
    assert call("CURVE_ZERO", call("CURVE_BUILD", TODAY, 0.03), 5, f"compounding={compounding}") == approx(
        rate
    )


def test_a_shaped_shift_is_linear_between_its_tenors_and_flat_outside():
    curve = call("CURVE_SHIFT", call("CURVE_BUILD", TODAY, 0.03), [["tenor", "shift"], [10, 30], [2, -10]])
    assert call("CURVE_ZERO", curve, [[1, 6, 20]]) == [approx([0.029, 0.031, 0.033])]


def test_show_gives_the_quotes_as_they_were_read():
    curve = call("CURVE_BUILD", TODAY, [HEADER, ["SWAP", "10 år", "2,6"], ["Swap", "2y", "2,1"]])
    quotes = columns(call("XLMBS_SHOW", curve, "quotes"))
    assert list(quotes["tenor"]) == ["2Y", "10Y"]
    assert quotes["rate"] == approx([0.021, 0.026])


def test_store_bededag_is_a_holiday_through_2023_only():
    assert add_bank_days(date(2023, 5, 4), 1, "DKK") == date(2023, 5, 8)
    assert add_bank_days(date(2024, 4, 25), 1, "DKK") == date(2024, 4, 26)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["swap", "5Y", 0.02], ["swap", "60M", 0.021]], "duplicate tenor: swap 5Y and swap 5Y"),
        ([["swap", "5Y", "#DIV/0!"]], "row 2, column rate: found the error #DIV/0!"),
        ([["swap", "5Y", None]], "row 2, column rate: found a blank"),
        ([["swop", "5Y", 0.02]], "Did you mean swap"),
        ([["fra", "6M", 0.02]], "a FRA needs a start and an end"),
        ([["zero", "2020-01-01", 0.02]], "after the curve's date"),
        ([["swap", "29Y", 0.02], ["swap", "30Y", 0.14]], "no curve reprices all the quotes"),
        ([], "a header but no rows"),
    ],
)
def test_bad_quotes_are_named(rows, message):
    with pytest.raises(XlmbsError, match=message):
        call("CURVE_BUILD", TODAY, [HEADER, *rows])


def test_a_discount_curve_of_another_day_is_refused():
    with pytest.raises(XlmbsError, match="dated 2025-04-04, not 2025-04-07"):
        call("CURVE_BUILD", TODAY, illustrative("swaps"), call("CURVE_BUILD", "2025-04-04", 0.02))


def test_an_overnight_swap_pays_as_often_as_is_asked():
    first, second = (math.exp(-0.03 * days / 365) for days in (183, 365))  # from spot, 9 April
    found = call("SWAP_RATE", call("CURVE_BUILD", TODAY, 0.03), 0, "1Y", "type=ois; frequency=2")
    assert found == approx((1 - second) / (183 / 360 * first + 182 / 360 * second))
