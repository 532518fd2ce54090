"""An illustrative market of overnight, six-month and three-month quotes, and its curves in QuantLib."""

import QuantLib as ql

from tests import peers
from xlmbs import call

TODAY, HEADER = "2025-04-07", ["type", "tenor", "rate"]
OIS = [HEADER, *(["ois", f"{years}Y", 0.017 + 0.0007 * years**0.7] for years in (1, 2, 3, 5, 7, 10, 15))]
SIX = [
    HEADER,
    ["deposit", "6M", 0.0215],
    *(["swap", f"{years}Y", 0.0205 + 0.0008 * years**0.7] for years in (1, 2, 3, 5, 7, 10, 15)),
]
THREE = [
    HEADER,
    ["deposit", "3M", 0.0201],
    ["fra", "3x6", 0.0198],
    ["future", "Sep25", 98.03],
    ["future", "2025-12-17", 97.99],
    ["swap", "2Y", 0.0206],
    ["swap", "3Y", 0.0211],
    ["basis", "5Y", 11.5],
    ["basis", "10Y", 9],
]
FUTURES = {"Sep25": "2025-09-17", "2025-12-17": "2025-12-17"}


def dual(currency="DKK"):
    return call("CURVE_BUILD", TODAY, SIX, call("CURVE_BUILD", TODAY, OIS, None, f"currency={currency}"))


def curve(currency="DKK"):
    return call("CURVE_BUILD", TODAY, THREE, dual(currency), "index=3M")


def peer(currency="DKK"):
    """Returns QuantLib's market, and its three-month curve."""
    market = peers.Market(TODAY, currency, SIX, OIS)
    rule, three, six = ql.ModifiedFollowing, market.index("3M"), market.index("6M", market.forward)

    def helper(kind, tenor, rate):
        quote = ql.QuoteHandle(ql.SimpleQuote(rate / 1e4 if kind == "basis" else rate))
        if kind == "future":
            return ql.FuturesRateHelper(quote, peers.day(FUTURES[tenor]), three)
        if kind == "basis":
            return ql.IborIborBasisSwapRateHelper(
                quote, ql.Period(tenor), 2, market.calendar, rule, False, three, six, market.discount, True
            )
        if kind == "swap":
            return ql.SwapRateHelper(
                quote, ql.Period(tenor), market.calendar, ql.Annual, rule, peers.THIRTY, three,
                ql.QuoteHandle(), ql.Period(0, ql.Days), market.discount,
            )  # fmt: skip
        return market._helper(kind, tenor, rate)

    solved = peers.CURVES["hermite"](market.today, [helper(*row) for row in THREE[1:]], peers.ACT_365)
    solved.enableExtrapolation()
    solved.nodes()
    solved.freeze()
    return market, ql.YieldTermStructureHandle(solved)
