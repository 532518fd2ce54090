"""Bonds that are never prepaid."""

import math
from datetime import date

import pytest
import QuantLib as ql
from pytest import approx

from xlmbs import XlmbsError, call

CURVE = call("CURVE_BUILD", "2025-04-07", 0.025)
BULLET = call(
    "MBS_BOND", 0.05, "2029-10-01", "callable=FALSE; amortisation=bullet; frequency=1; bank_days=FALSE"
)
MODELS = {
    "hull-white": ("HW_MODEL", CURVE, 0.03, 0.007),
    "cir": ("CIR_MODEL", CURVE, 0.05, 0.03, 0.046),
    "two factors": ("FHJM_MODEL", CURVE, [[0.006, 0], [-0.002, 0.005]], [[0.01, 0.4]]),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("prepayment", [("STANTON_MODEL",), ("PROBIT_MODEL",), ("SPEED_MODEL", "30% CPR")])
def test_a_bullet_above_par_is_its_discounted_cash_flows_under_any_models(model, prepayment):
    years = [(date(year, 10, 1) - date(2025, 4, 9)).days / 365 for year in range(2025, 2030)]
    expected = sum(5 * math.exp(-0.028 * t) for t in years) + 100 * math.exp(-0.028 * years[-1])
    found = call("MBS_PRICE", BULLET, call(*MODELS[model]), call(*prepayment), 30, "price=dirty")
    assert found == approx(expected, abs=1e-10)


def test_it_has_no_option_and_shows_its_kind():
    model = call(*MODELS["hull-white"])
    figures = call(
        "MBS_FIGURES", BULLET, 109, model, None, "option_value, vega, prepayment_1", "prepayments=0.5"
    )
    assert figures[1] == approx([0, 0, 0], abs=1e-6)
    assert ["callable", False] in call("XLMBS_SHOW", BULLET, "terms")
    assert "callable" not in dict(call("XLMBS_SHOW", call("MBS_BOND", 0.05, "2029-10-01"), "terms"))
    with pytest.raises(XlmbsError, match="not callable has no next_prepayment"):
        call("MBS_BOND", 0.05, "2029-10-01", "callable=FALSE; next_prepayment=0.1")


@pytest.mark.parametrize(("file", "count"), [("bullets", 16), ("government", 10)])
def test_real_bullets_agree_with_quantlib(market, file, count):
    """Yields and spreads are ACT/365F on the days of payment, and interest accrues by actual days in the period."""
    today, calendar, days = ql.Date(6, 7, 2021), ql.Denmark(), ql.Actual365Fixed()
    curve = call("CURVE_BUILD", "2021-07-06", market("dkk-2021-07-06/ois.csv"))
    rows = market(f"dkk-2021-07-06/{file}.csv")[1:]
    names, _, quotes = zip(*rows, strict=True)
    model = call("HW_MODEL", curve, 0.02, 0.0062)
    found = call("MBS_FIGURES", names, quotes, model, None, "yield, accrued, oas")[1:]
    assert len(found) == count
    settlement = calendar.advance(today, 2, ql.Days)
    for (name, maturity, quote), (annual, accrued, spread) in zip(rows, found, strict=True):
        end = ql.DateParser.parseISO(maturity)
        schedule = ql.MakeSchedule(end - ql.Period(40, ql.Years), end, ql.Period(ql.Annual))
        coupon, actual = float(name.split()[1]) / 100, ql.ActualActual(ql.ActualActual.ISMA)
        bond = ql.FixedRateBond(2, 100, schedule, [coupon], actual, ql.Following, paymentCalendar=calendar)
        nodes = sorted(
            {today, settlement, *(flow.date() for flow in bond.cashflows() if flow.date() > today)}
        )
        factors = [call("CURVE_DF", curve, node.ISO()) for node in nodes]
        price = ql.BondPrice(float(quote), ql.BondPrice.Clean)
        theirs = ql.BondFunctions.zSpread(
            bond, price, ql.DiscountCurve(nodes, factors, days), days, ql.Continuous, ql.Annual, settlement
        )
        assert accrued == approx(bond.accruedAmount(settlement), abs=1e-12)
        assert annual == approx(
            bond.bondYield(price, days, ql.Compounded, ql.Annual, settlement, 1e-13), abs=1e-10
        )
        assert spread == approx(1e4 * theirs, abs=1e-4)
