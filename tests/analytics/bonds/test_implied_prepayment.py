"""PREPAY_IMPLY on prices that were made by known borrowers."""

import numpy as np
import pytest
from pytest import approx

from tests.tables import hull_white, records, shown
from xlmbs import XlmbsError, call

BONDS = [
    ["coupon", "maturity", "pool_factor"],
    *(
        [coupon, "2040-10-01", factor]
        for coupon, factor in [(0.025, 1), (0.035, 1), (0.04, 1), (0.045, 0.9), (0.05, 0.5), (0.06, 0.3)]
    ),
]
GIVEN_AND_TRUE = {
    "gain": (call("GAIN_MODEL", 100), call("GAIN_MODEL", 100, None, "premium=140; burn_out=0.6")),
    "stanton": (None, call("STANTON_MODEL", 1.1)),
    "probit": (call("PROBIT_MODEL"), call("PROBIT_MODEL", None, "refi_spread=50")),
}


@pytest.mark.parametrize("name", GIVEN_AND_TRUE)
def test_it_finds_the_oas_of_a_coupon_that_it_has_not_seen(name):
    (given, true), model, quick = GIVEN_AND_TRUE[name], hull_white(), "paths=256"
    prices = call("MBS_PRICE", BONDS, model, true, 40, quick)
    fit = call(
        "PREPAY_IMPLY", BONDS[:5] + BONDS[6:], prices[:4] + prices[5:], model, given, f"prior=0.1; {quick}"
    )
    before, after = (np.ravel(call("MBS_OAS", BONDS, prices, model, each, quick)) for each in (given, fit))
    assert abs(after[4] - 40) < 1.5 < 10 < abs(before[4] - 40)
    assert shown(fit, "fit")["scatter"] == approx(np.delete(after, 4).std(), abs=0.01)


def test_it_shows_a_mispriced_bond_and_a_row_that_it_left_out_and_a_firm_prior_moves_nothing():
    model, given = hull_white(), call("GAIN_MODEL", 100)
    prices = call("MBS_PRICE", BONDS, model, given, [[40], [52], [40], [40], [40], [28]])
    fit = call(
        "PREPAY_IMPLY", [*BONDS, [0.04, "2020-01-01", 1]], [*prices, [100]], model, given, "prior=1000"
    )
    table = records(call("XLMBS_SHOW", fit, "bonds"))
    assert [row["verdict"] for row in table] == ["fair", "cheap", "fair", "fair", "fair", "rich"]
    assert [row["over_common"] for row in table] == approx([0, 12, 0, 0, 0, -12], abs=0.01)
    assert "has matured" in call("XLMBS_SHOW", fit, "warnings")


def test_one_coupon_is_not_enough():
    with pytest.raises(XlmbsError, match="at least two coupons"):
        call("PREPAY_IMPLY", "NYK 4 01Oct56", 99, hull_white())
