import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests import peers
from xlmbs import XlmbsError, call
from xlmbs.example_workbooks.market import illustrative

CURVE = call("CURVE_BUILD", "2025-04-07", 0.03)


@pytest.fixture(params=["illustrative", "dkk-2021-07-06", "eur-2019-12-30", "eur-2016-02-05"])
def both(request):
    """A dual curve, and its twin in QuantLib."""
    if request.param == "illustrative":
        today, currency, swaps, ois = "2025-04-07", "DKK", illustrative("swaps"), illustrative("ois")
    else:
        folder, read = request.param, request.getfixturevalue("market")
        today, currency, swaps, ois = (
            folder[4:],
            folder[:3].upper(),
            read(f"{folder}/swap.csv"),
            read(f"{folder}/ois.csv"),
        )
    curve = call("CURVE_BUILD", today, swaps, call("CURVE_BUILD", today, ois, None, f"currency={currency}"))
    return curve, peers.Market(today, currency, swaps, ois)


def quote(value):
    return ql.QuoteHandle(ql.SimpleQuote(value))


def test_swaptions_agree_with_quantlib(both):
    curve, peer = both
    normal = ql.BachelierSwaptionEngine(peer.discount, quote(0.007))
    shifted = ql.BlackSwaptionEngine(peer.discount, quote(0.2), peers.ACT_365, 0.02)
    for *trade, kind in [
        ("3M", "2Y", -0.002, "payer"),
        ("5Y", "10Y", 0.01, "receiver"),
        ("20Y", "20Y", 0.02, "payer"),
    ]:
        assert call("SWAPTION_BACHELIER", curve, *trade, 0.007, f"type={kind}") == approx(
            peer.swaption(normal, *trade, kind == "payer"), abs=1e-7
        )
        assert call("SWAPTION_BLACK", curve, *trade, 0.2, f"type={kind}; shift=2%") == approx(
            peer.swaption(shifted, *trade, kind == "payer"), abs=1e-7
        )


def test_caps_and_floors_agree_with_quantlib(both):
    curve, peer = both
    normal = ql.BachelierCapFloorEngine(peer.discount, quote(0.007))
    shifted = ql.BlackCapFloorEngine(peer.discount, quote(0.2), peers.ACT_365, 0.02)
    for *trade, kind in [("3Y", -0.002, "cap"), ("10Y", 0.01, "floor"), ("20Y", 0.02, "cap")]:
        assert call("CAP_BACHELIER", curve, *trade, 0.007, f"type={kind}") == approx(
            peer.cap(normal, *trade, kind == "cap"), abs=1e-7
        )
        assert call("CAP_BLACK", curve, *trade, 0.2, f"type={kind}; shift=200") == approx(
            peer.cap(shifted, *trade, kind == "cap"), abs=1e-7
        )


@given(st.floats(0.001, 0.08), st.floats(0.0, 1.0), st.integers(1, 20), st.integers(1, 20))
def test_payer_less_receiver_is_the_swap(strike, vol, expiry, tenor):
    payer, receiver = (
        call("SWAPTION_BLACK", CURVE, expiry, tenor, strike, vol, f"type={kind}")
        for kind in ("payer", "receiver")
    )
    peer = peers.Market("2025-04-07", "DKK", illustrative("ois")[:3])
    peer.discount = peer.forward = peers.flat("2025-04-07", 0.03)
    assert payer - receiver == approx(peer.swap(f"{expiry}Y", f"{tenor}Y", strike)[1].NPV(), abs=1e-9)


@given(st.floats(0.02, 0.04), st.floats(0.3, 1.5), st.integers(2, 20))
def test_implied_volatility_undoes_the_premium(strike, size, years):
    for product, terms in [("SWAPTION", [years, "5Y"]), ("CAP", [years])]:
        premium = call(f"{product}_BACHELIER", CURVE, *terms, strike, size / 100)
        assert call(f"{product}_VOL", CURVE, *terms, strike, premium) == approx(size / 100, rel=1e-8)
        premium = call(f"{product}_BLACK", CURVE, *terms, strike, size / 3, "shift=1%")
        implied = call(f"{product}_VOL", CURVE, *terms, strike, premium, "vol_type=shifted; shift=1%")
        assert implied == approx(size / 3, rel=1e-8)


def test_the_premium_follows_the_notional():
    premiums = [
        call("SWAPTION_BLACK", CURVE, "5Y", "5Y", "ATM", 0.2, options) for options in (None, "notional=2e6")
    ]
    assert premiums[1] == approx(2e4 * premiums[0])


@pytest.mark.parametrize(
    ("name", "args", "message"),
    [
        ("SWAPTION_BLACK", ["5Y", "5Y", -0.001, 0.2], "give a larger shift"),
        ("SWAPTION_BACHELIER", ["5Y", "5Y", "ATM", 75], "75 is too large for a normal volatility"),
        ("SWAPTION_BACHELIER", ["5Y", "5Y", "ATM", 0.25], "too large for a normal volatility"),
        ("SWAPTION_BLACK", ["5Y", "5Y", "ATM", 25], "too large for a lognormal volatility"),
        ("SWAPTION_BLACK", ["5Y", "5Y", 3, 0.2], "strike: 3 is too large for a rate"),
        ("SWAPTION_BLACK", ["2020-01-01", "5Y", "ATM", 0.2], "before the curve's date"),
        ("SWAPTION_VOL", ["5Y", "5Y", 0.01, 0.5], "below the option's value at zero volatility"),
        ("SWAPTION_VOL", ["5Y", "5Y", "ATM", 90, "vol_type=lognormal"], "too high"),
        ("SWAPTION_VOL", ["5Y", "5Y", "ATM", 2, "shift=2%"], "add vol_type=lognormal"),
        ("CAP_BLACK", ["6M", 0.03, 0.2], "only its first period"),
    ],
)
def test_refusals(name, args, message):
    with pytest.raises(XlmbsError, match=message):
        call(name, CURVE, *args)
