"""Spreads over other curves, forward prices, hedges and explained returns."""

from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from tests import peers
from tests.tables import columns, figures, hull_white, records
from xlmbs import CellError, XlmbsError, call
from xlmbs.example_workbooks.market import illustrative

TODAY, REAL = "2025-04-07", "2021-07-06"
OIS = call("CURVE_BUILD", TODAY, illustrative("ois"))
DUAL = call("CURVE_BUILD", TODAY, illustrative("swaps"), OIS)
MODEL = call("HW_MODEL", DUAL, 0.03, 0.0075)
CALLABLE = "NYK 4 01Oct56"
BOOK = [
    ["name", "nominal", "price", "coupon", "spread"],
    [CALLABLE, 300e6, 100.2, None, None],
    ["RD 1 01Oct53 IO", 100e6, 72, None, None],
    ["NDA 5 01Oct53", 150e6, 102.5, None, None],
    ["NYK 1 01Jan30 Blt", 200e6, 93, None, None],
    ["NYK 01Jul28 CIBOR3M+15bp floor 0%", 250e6, 100.1, 0.0245, None],
    ["RD 5 01Oct38 CF", 50e6, 101, 0.031, 80],
]


def quantlib_bond(coupon, maturity, frequency="1Y"):
    rule, end = ql.Unadjusted, peers.day(maturity)
    terms = ql.Schedule(
        end - ql.Period("40Y"),
        end,
        ql.Period(frequency),
        ql.Denmark(),
        rule,
        rule,
        ql.DateGeneration.Backward,
        False,
    )
    return ql.FixedRateBond(2, 100.0, terms, [coupon], ql.ActualActual(ql.ActualActual.ISMA), ql.Following)


@pytest.fixture
def real(market):
    swaps, ois = (market(f"dkk-{REAL}/{name}.csv") for name in ("swap", "ois"))
    curve = call("CURVE_BUILD", REAL, swaps, call("CURVE_BUILD", REAL, ois))
    quoted = [row for name in ("bullets", "government") for row in market(f"dkk-{REAL}/{name}.csv")[1:]]
    bonds = [
        (name, float(price), quantlib_bond(float(name.split()[1]) / 100, end)) for name, end, price in quoted
    ]
    return call("HW_MODEL", curve, 0.02, 0.0062), peers.Market(REAL, "DKK", swaps, ois), bonds


def test_asset_swap_and_yield_spreads_against_quantlib(real):
    model, peer, bonds = real
    for name, price, bond in bonds:
        rule, end = ql.ModifiedFollowing, ql.as_coupon(bond.cashflows()[-2]).accrualEndDate()
        fixed, floating = (
            ql.Schedule(
                peer.spot, end, ql.Period(tenor), peer.calendar, rule, rule, ql.DateGeneration.Backward, False
            )
            for tenor in ("1Y", "6M")
        )
        index = peer.index("6M", peer.forward)
        swaps = (
            ql.AssetSwap(True, bond, price, index, 0.0, floating, peers.ACT_360, True),
            ql.VanillaSwap(ql.Swap.Payer, 1.0, fixed, 0.0, peers.THIRTY, floating, index, 0.0, peers.ACT_360),
        )
        for swap in swaps:
            swap.setPricingEngine(ql.DiscountingSwapEngine(peer.discount))
        found = figures(name, price, model, "asw, yield_spread, yield")
        assert found["asw"] / 1e4 == approx(swaps[0].fairSpread(), abs=1e-6), name
        assert found["yield"] - found["yield_spread"] / 1e4 == approx(swaps[1].fairRate(), abs=1e-6), name


def test_an_annuity_on_the_curve_has_no_asset_swap_spread():
    model, options = call("HW_MODEL", OIS, 0.03, 0.0075), "callable=FALSE"
    low, high = (call("MBS_BOND", coupon, "2045-10-01", options) for coupon in (0.02, 0.03))
    for bond in (low, high):
        assert figures(bond, call("MBS_PRICE", bond, model), model, "asw")["asw"] == approx(0, abs=1e-6)
    assert figures(high, call("MBS_PRICE", high, model, None, 30), model, "asw")["asw"] == approx(30, abs=1)


def test_forward_prices_against_quantlib(real):
    model, peer, bonds = real
    repo = ql.YieldTermStructureHandle(ql.FlatForward(peer.spot, -0.0045, peers.ACT_360, ql.Simple))
    for name, price, bond in bonds[6:16] + bonds[-7:]:
        end = peers.day("2022-04-20")
        spread = ql.BondFunctions.zSpread(
            bond,
            ql.BondPrice(price, ql.BondPrice.Clean),
            repo.currentLink(),
            peers.ACT_360,
            ql.Continuous,
            ql.Annual,
            peer.spot,
            1e-14,
        )
        own = ql.ZeroSpreadedTermStructure(repo, ql.QuoteHandle(ql.SimpleQuote(spread)))
        bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(own)))
        trade = ql.BondForward(
            peer.spot,
            end,
            ql.Position.Long,
            0.0,
            2,
            peers.ACT_360,
            peer.calendar,
            ql.Following,
            bond,
            repo,
            repo,
        )
        found = records(call("MBS_FORWARD", name, price, model, None, end.ISO(), -0.0045))[0]
        assert found["forward_price"] == approx(trade.cleanForwardPrice(), abs=1e-6), name


def test_a_forward_through_a_drawing_by_hand():
    bond = [["name", "next_prepayment"], [call("MBS_BOND", 0.05, "2055-04-01", "amortisation=bullet"), 0.2]]
    found = records(call("MBS_FORWARD", bond, 102, hull_white("2025-05-28"), None, "2025-08-01", 0.02))[0]
    dirty = 102 + 1.25 * 63 / 91  # settled on 3 June
    owed = (dirty - 21.25 / (1 + 0.02 * 28 / 360)) * (1 + 0.02 * 59 / 360)
    assert [found["forward_price"], found["drawings"]] == approx([owed / 0.8 - 1.25 * 31 / 92, 20])
    assert 102 - found["carry"] == approx(20 + 0.8 * found["forward_price"])


def test_the_oas_over_another_curve_is_that_of_discounting_on_it():
    """The probit's borrowers follow the forward curve alone, so a dual curve can discount on any other."""
    other = [["type", "tenor", "rate"], ["zero", "1Y", 0.016], ["zero", "10Y", 0.023], ["zero", "30Y", 0.026]]
    zeros = [
        ["type", "tenor", "rate"],
        *(["zero", f"{n}Y", call("CURVE_ZERO", OIS, f"{n}Y")] for n in (1, 3, 5, 10, 20, 30)),
    ]
    government, probit = call("CURVE_BUILD", TODAY, other), call("PROBIT_MODEL", "B", "delivery=FALSE")
    own, dual = (
        call("HW_MODEL", call("CURVE_BUILD", TODAY, zeros, each), 0.03, 0.0075) for each in (None, government)
    )
    options = [["engine", "grid"], ["spread_over", government]]
    for bond, price in [(CALLABLE, 100), ("RD 1 01Oct53 IO", 72), ("NDA 5 01Oct53", 102.5)]:
        found = call("MBS_OAS", bond, price, own, probit, options)
        assert found == approx(call("MBS_OAS", bond, price, dual, probit, options[:1]), abs=0.5)
        assert call("MBS_PRICE", bond, own, probit, found, options) == approx(price, abs=1e-6)


def test_another_curve_changes_the_spreads_alone():
    names, over = (
        "oas, zero_prepayment_spread, bpv, prepayment_1",
        [["spread_over", call("CURVE_SHIFT", OIS, -25)]],
    )
    own, other = (list(figures(CALLABLE, 101, MODEL, names, None, each).values()) for each in (None, over))
    assert np.subtract(other, own) == approx([25, 25, 0, 0], abs=1e-5)
    with pytest.raises(XlmbsError, match="changes only the figures"):
        figures(CALLABLE, 101, MODEL, "bpv", None, over)
    with pytest.raises(XlmbsError, match="need a curve in DKK on 2025-04-08"):
        call("MBS_OAS", CALLABLE, 101, hull_white("2025-04-08"), None, over)


def money(function, book, model, *arguments):
    table = call(function, book, [row[2] for row in book[1:]], model, None, *arguments, "result=money")
    assert np.sum([row[1:] for row in table[1:-1]], axis=0) == approx(table[-1][1:])
    return np.array(table[-1][1:])


@pytest.mark.parametrize("curve", [DUAL, OIS], ids=["swaps", "ois"])
def test_the_reported_hedges_leave_under_five_percent(curve):
    model = call("HW_MODEL", curve, 0.03, 0.0075)
    hedged = BOOK + [
        [name, nominal, None, None, None]
        for name, nominal, _ in call("MBS_PORTFOLIO", BOOK, model, None, "hedges")[1:]
    ]
    moves = [["shift", "vol"], [-50, 0], [50, 0], [0, -10], [0, 10], [-50, 10], [50, -10], [-35, 0]]
    before, after = (money("MBS_SCENARIOS", book, model, moves) for book in (BOOK, hedged))
    assert np.abs(after / before).max() < 0.05
    alone, total = (records(call("MBS_PORTFOLIO", book, model, None, "total"))[0] for book in (BOOK, hedged))
    assert abs(total["vega"]) < 0.05 * abs(alone["vega"]) and abs(total["bpv"]) < 0.01 * alone["bpv"]
    assert [total["oas"], total["nominal"]] == approx([alone["oas"], 1050e6])
    left = columns(call("MBS_PORTFOLIO", hedged, model, None, "buckets"))["bpv"]
    assert np.abs(left).max() < 1e-3 * alone["bpv"]
    before, after = (money("MBS_HORIZON", book, model, "1M", [-50, 0, 50]) for book in (BOOK, hedged))
    assert np.ptp(after) < 0.05 * np.ptp(before)


def test_a_failed_holding_spoils_the_total_in_money():
    book = [*BOOK[:2], ["NYK 4 01Oct20", 1e6, 100, None, None]]
    table = call("MBS_SCENARIOS", book, 100, MODEL, None, 50, "result=money")
    assert isinstance(table[1][1], float) and isinstance(table[-1][1], CellError)
    with pytest.raises(XlmbsError, match="needs a table with the column nominal"):
        call("MBS_SCENARIOS", CALLABLE, 100, MODEL, None, 50, "result=money")


HELD = [
    CALLABLE,
    "NYK 1 01Jan30 Blt",
    "NYK 2.45 01Jul28 CIBOR3M+15bp cap 3%",
    "payer swaption 2027-04-07 x 10Y 3%",
]
TWIST = [["2Y", -20], ["5Y", -10], ["10Y", 0], ["20Y", 10], ["30Y", 20]]
SOURCES = ["carry", "roll", "level", "shape", "convexity", "volatility", "spread", "prepayment", "remainder"]


def explained(bonds, start, end, end_oas=40, options=None, later_bonds=None):
    prices = (
        call("MBS_PRICE", bonds, start, None, 40),
        call("MBS_PRICE", later_bonds or bonds, end, None, end_oas),
    )
    return columns(call("MBS_EXPLAIN", bonds, prices[0], start, prices[1], end, None, options))


@pytest.mark.parametrize(
    ("end", "oas", "parts"),
    [
        (call("HW_MODEL", call("CURVE_SHIFT", DUAL, 30), 0.03, 0.0075), 40, ["level", "convexity"]),
        (call("HW_MODEL", call("CURVE_SHIFT", DUAL, TWIST), 0.03, 0.0075), 40, ["shape"]),
        (call("HW_MODEL", DUAL, 0.03, 0.0085), 40, ["volatility"]),
        (MODEL, 55, ["spread"]),
    ],
    ids=lambda each: each[0] if isinstance(each, list) else "",
)
def test_an_input_that_moves_alone_takes_the_whole_return(end, oas, parts):
    found = explained(HELD, MODEL, end, oas)
    assert abs(found["return"][0]) > 1e-3
    assert sum(found[name] for name in parts) == approx(found["return"], abs=1e-6)
    assert np.abs([found[name] for name in SOURCES if name not in parts]).max() < 1e-6


def test_time_alone_on_a_flat_curve_is_carry_and_on_a_steep_one_also_roll():
    found = explained(HELD, hull_white(), hull_white("2025-04-23"))
    assert found["carry"] == approx(found["return"], abs=1e-7)
    assert found["carry"][1] == approx(np.expm1(0.034 * 16 / 365), abs=1e-7)
    steep = [["type", "tenor", "rate"], ["zero", "365D", 0.02], ["zero", "3650D", 0.03]]
    start, end = (
        call("HW_MODEL", call("CURVE_BUILD", day, steep), 0.03, 0.008) for day in (TODAY, "2025-04-23")
    )
    found = explained(HELD, start, end)
    assert found["carry"] + found["roll"] == approx(found["return"], abs=1e-7) and found["roll"][1] > 1e-4


def test_a_drawing_above_the_forecast_costs_the_premium():
    start, end, bond = (
        hull_white("2025-04-22"),
        hull_white("2025-07-07"),
        call("MBS_BOND", 0.05, "2055-04-01"),
    )
    model = call("SPEED_MODEL", "20% CPR")

    def parts(table, options=""):
        first, last = (call("MBS_PRICE", bond, each, model, 40) for each in (start, end))
        return records(
            call("MBS_EXPLAIN", table, first, start, last, end, model, f"result=points; {options}")
        )[0]

    forecast, real = parts(bond), parts([["name", "prepaid"], [bond, 0.3]])
    price = call("MBS_PRICE", bond, end, model, 40, "price=dirty")
    balance = 1 - records(call("MBS_CASHFLOWS", bond, start, model))[0]["repayment"] / 100
    assert real["prepayment"] == approx((0.3 - (1 - 0.8**0.25)) * balance * (100 - price))
    assert real["return"] - forecast["return"] == approx(real["prepayment"])
    assert [forecast["drawings"], real["drawings"], forecast["prepayment"]] == ["estimated", "", approx(0)]
    assert real == parts(bond, "prepayments=0.3") == parts([["name", "next_prepayment"], [bond, 0.3]])


def test_a_floaters_return_over_a_reset_needs_the_new_coupon():
    start, end = hull_white("2025-06-16"), hull_white("2025-07-14")
    with pytest.raises(XlmbsError, match=r"on 2025-06-27.*next_coupon"):
        call("MBS_EXPLAIN", HELD[2], 100, start, 100.1, end)
    found = records(
        call(
            "MBS_EXPLAIN",
            [["name", "next_coupon"], [HELD[2], 0.02]],
            100,
            start,
            100.1,
            end,
            None,
            "result=points",
        )
    )[0]
    assert found["return"] == approx(0.1 + 2.45 / 4 * 13 / 91 + 0.5 * 15 / 92)


def test_a_books_return_in_money():
    book = [["name", "nominal"], [CALLABLE, 50e6], ["payer ois 10Y 2.5%", 30e6]]
    start, end = hull_white(), hull_white("2025-04-23", 0.032)
    bond, swap, total = records(
        call("MBS_EXPLAIN", book, [101, None], start, [100.2, None], end, None, "result=money")
    )
    assert bond["return"] == approx(50e4 * (-0.8 + 16 / 91))
    later = call("MBS_PRICE", "payer ois 2025-04-09 to 10Y 2.5% fixing 2.96%", end)
    assert swap["return"] == approx(30e4 * (later - call("MBS_PRICE", book[2][0], start)), rel=1e-4)
    assert total["return"] == approx(bond["return"] + swap["return"]) == sum(total[name] for name in SOURCES)


def test_little_of_nordeas_daily_returns_is_left_over(market):
    tenors, *rates = market("dkk-2021-h1/ois-proxy.csv")
    prices = {row[0]: row[1] for row in market("dkk-2021-h1/nordea-1pct-2050-key-figures.csv")[1:]}
    days = []
    for day, *zeros in (row for row in rates if row[0] in prices):
        quotes = [
            ["type", "tenor", "rate"],
            *(["zero", *each] for each in zip(tenors[1:], zeros, strict=True)),
        ]
        days.append((prices[day], call("HW_MODEL", call("CURVE_BUILD", day, quotes), 0.02, 0.0062)))
    found = [
        records(call("MBS_EXPLAIN", "NDA 1 01Oct50", *first, *last))[0] for first, last in pairwise(days)
    ]
    left, returns = (sum(abs(each[name]) for each in found) for name in ("remainder", "return"))
    assert len(found) > 50 and left < 0.02 * returns
