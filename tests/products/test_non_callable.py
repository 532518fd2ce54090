"""Bonds that are never prepaid."""

import math
from datetime import date

import pytest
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
