"""The three-month forward curve beside the six-month and overnight ones."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from tests import peers
from tests.market import three_curves
from tests.market.three_curves import HEADER, OIS, SIX, THREE, TODAY
from tests.tables import columns, figures, shown
from xlmbs import XlmbsError, call
from xlmbs.cells.days.markets import curves_by_date
from xlmbs.cells.handles import unpack
from xlmbs.cells.values import to_grid

CURVE, DUAL = three_curves.curve(), three_curves.dual()
TIMES = np.linspace(0.05, 9.9, 40)


def factors(handle):
    curve = unpack(handle).value
    return np.array([curve.discount(TIMES), curve.projection(TIMES), curve.projection(TIMES, 3)])


@pytest.mark.parametrize("currency", ["DKK", "EUR"])
def test_the_three_curves_against_quantlib(currency):
    market, three = three_curves.peer(currency)
    expected = [[each.discount(time) for time in TIMES] for each in (market.discount, market.forward, three)]
    assert factors(three_curves.curve(currency)) == approx(np.array(expected), abs=1e-7)


def test_three_month_quotes_move_no_other_rate():
    assert factors(CURVE)[:2] == approx(factors(DUAL)[:2], abs=1e-15)
    assert call("SWAP_RATE", CURVE, 0, "3Y", "index=3M") == approx(0.0211, abs=1e-10)
    assert call("CURVE_FORWARD", CURVE, "2025-09-17", "3M") == approx(0.0197, abs=1e-10)
    assert call("CURVE_FORWARD", CURVE, "1Y", "6M") == call("CURVE_FORWARD", DUAL, "1Y", "6M")


def test_one_table_may_hold_all_three_curves_in_percent():
    def rows(table, index):
        return [[*row[:2], row[2] * (100 if row[2] < 1 else 1), index] for row in table[1:]]

    table = [[*HEADER, "index"], *rows(THREE, "CIBOR3M"), *rows(OIS, "DESTR"), *rows(SIX, "6M")]
    assert factors(call("CURVE_BUILD", TODAY, table)) == approx(factors(CURVE), abs=1e-12)


def test_a_file_of_curves_by_date_may_hold_futures_and_basis_swaps():
    rows = [["swap", "2Y", 2.1], ["swap", "10Y", 2.5], ["future", "Sep25", 98.03], ["basis", "5Y", 11.5]]
    (quotes,) = curves_by_date(to_grid([["date", *HEADER], *([TODAY, *row] for row in rows)])).values()
    assert factors(call("CURVE_BUILD", TODAY, quotes)) == approx(
        factors(call("CURVE_BUILD", TODAY, [HEADER, *rows]))
    )


def test_names_of_futures_and_basis_swaps():
    names = ["DEPO 3M", "FRA 3x6", "FUT Sep25", "DKK future Dec25", "SWAP 2Y vs 3M", "SWAP 3M 3Y", "3s6s 5Y"]
    names.append("DKK BASIS SWAP 3M/6M 10Y")
    table = [["name", "rate"], *([name, row[2]] for name, row in zip(names, THREE[1:], strict=True))]
    assert factors(call("CURVE_BUILD", TODAY, table, DUAL)) == approx(factors(CURVE), abs=1e-12)


def test_a_futures_convexity_lowers_its_rate():
    table = [[*HEADER, "convexity"], ["future", "Sep25", 98.03, 0.4]]
    curve = call("CURVE_BUILD", TODAY, table, DUAL, "index=3M")
    assert call("CURVE_FORWARD", curve, "2025-09-17", "3M") == approx(0.01966, abs=1e-10)


def test_a_banks_export_gives_its_fras_when_asked_and_keeps_their_basis(market):
    export = market("as-published/dkk-swap-quotes-2021-07-06.csv")
    plain, both = (call("CURVE_BUILD", "2021-07-06", export, None, each) for each in ("", "index=both"))
    assert factors(both)[:2] == approx(factors(plain)[:2], abs=1e-15)
    assert "index=both" in shown(plain, "unused_quotes")["DKK FRA 3M Dec21"]
    assert call("CURVE_FORWARD", both, "2021-12-15", "2022-03-16") == approx(-0.00251166789)
    _, six, three = factors(both)
    basis = (np.log(three / six) / TIMES)[TIMES > 2.8]  # the last FRA ends in 2.7 years
    assert basis == approx(basis[0]) and 0.0002 < basis[0] < 0.0015


def test_shifts_and_rolls_carry_the_three_month_curve():
    assert factors(call("CURVE_SHIFT", CURVE, 50)) == approx(factors(CURVE) * np.exp(-0.005 * TIMES))
    curve = unpack(CURVE).value
    later = curve.forward_on(date(2026, 4, 7)).projection(TIMES / 2, 3)
    assert later == approx(curve.projection(1 + TIMES / 2, 3) / curve.projection(1, 3), abs=1e-7)


def test_a_quarterly_cap_is_on_the_three_month_rate():
    market, three = three_curves.peer()
    leg = ql.IborLeg([100.0], market.schedule(market.spot, "5Y", 3), market.index("3M", three))
    cap = ql.Cap(leg[1:], [0.022])
    cap.setPricingEngine(ql.BachelierCapFloorEngine(market.discount, ql.QuoteHandle(ql.SimpleQuote(0.007))))
    assert call("CAP_BACHELIER", CURVE, "5Y", 0.022, 0.007, "frequency=4") == approx(cap.NPV(), abs=1e-6)


def test_the_asset_swap_spread_over_three_months_against_quantlib():
    market, three = three_curves.peer()
    rule = ql.Unadjusted
    terms = ql.MakeSchedule(
        peers.day("2025-01-01"), peers.day("2031-01-01"), ql.Period("1Y"), convention=rule
    )
    terms = ql.Schedule(list(terms), ql.Denmark(), rule, rule, ql.Period("1Y"), None, None, [True] * 6)
    bond = ql.FixedRateBond(2, 100.0, terms, [0.01], ql.ActualActual(ql.ActualActual.ISMA), ql.Following)
    floating = ql.MakeSchedule(
        market.spot, terms[-1], ql.Period("3M"), calendar=ql.Denmark(), convention=ql.ModifiedFollowing
    )
    swap = ql.AssetSwap(True, bond, 92.0, market.index("3M", three), 0.0, floating, peers.ACT_360, True)
    swap.setPricingEngine(ql.DiscountingSwapEngine(market.discount))
    found = figures("NYK 1 01Jan31 Blt", 92, call("HW_MODEL", CURVE, 0.03, 0.008), "asw, asw_3m")
    assert found["asw_3m"] == approx(1e4 * swap.fairSpread(), abs=0.01)
    assert 8 < found["asw_3m"] - found["asw"] < 13  # the basis
    with pytest.raises(XlmbsError, match="needs a curve with three-month quotes"):
        figures("NYK 1 01Jan31 Blt", 92, call("HW_MODEL", DUAL, 0.03, 0.008), "asw_3m")


def test_three_month_quotes_on_an_overnight_curve_are_its_only_forward_rates():
    curve = call("CURVE_BUILD", TODAY, THREE[:-2], call("CURVE_BUILD", TODAY, OIS), "index=3M")
    discount, six, three = factors(curve)
    assert six == approx(three) and six != approx(discount, rel=1e-3)
    assert columns(call("XLMBS_SHOW", curve, "three_month_quotes"))["rate"][-1] == 0.0211


@pytest.mark.parametrize(
    ("rows", "base", "options", "message"),
    [
        ([["basis", "5Y", 10]], None, "", "needs a curve of six-month swaps"),
        ([["basis", "5Y", 0.1]], DUAL, "", "could be in basis points or percent"),
        ([["basis", "5Y", "10%"]], DUAL, "", "within 200 basis points"),
        ([["future", "Sep25", 0.02]], DUAL, "index=3M", "a future's price"),
        ([["future", "2025-09-25", 98]], DUAL, "index=3M", "IMM date such as 2025-09-17"),
        (SIX[1:], None, "index=both", "none of the quotes is on the 3M rate"),
        (OIS[1:] + SIX[1:] + THREE[-2:], DUAL, "", "leave out those, or discount_curve"),
    ],
)
def test_refusals(rows, base, options, message):
    with pytest.raises(XlmbsError, match=message):
        call("CURVE_BUILD", TODAY, [HEADER, *rows], base, options)
