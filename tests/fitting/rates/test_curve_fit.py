import numpy as np
import pytest
from pytest import approx

from tests.tables import columns
from xlmbs import XlmbsError, call

TODAY = "2021-07-06"
BULLETS = [f"NYK 1 01{month}{year} Blt" for year in range(23, 31) for month in ("Jan", "Jul")]


def prices_on(curve, bonds, oas=0):
    return np.ravel(call("MBS_PRICE", bonds, call("HW_MODEL", curve, 0.02, 0.006), None, oas))


def test_the_government_curve_reprices_its_bonds_and_is_near_nordeas(market):
    names, _, prices = zip(*market(f"dkk-{TODAY}/government.csv")[1:], strict=True)
    curve = call("CURVE_FIT", TODAY, names, prices)
    assert prices_on(curve, names) == approx(np.array(prices, dtype=float), abs=1e-7)
    years, rates = np.array(market(f"dkk-{TODAY}/government-curve.csv")[3:12], dtype=float).T
    found = np.ravel(call("CURVE_ZERO", curve, years, "compounding=annual"))
    assert list(years) == list(range(2, 11)) and found == approx(rates, abs=3e-4)


def test_smoothing_finds_the_curve_behind_noisy_prices_and_the_cheap_bond():
    true = call("CURVE_SHIFT", call("CURVE_BUILD", TODAY, 0.01), [["1D", 0], ["20Y", 200]])
    spreads = np.random.default_rng(0).normal(0, 1, len(BULLETS)) + 8 * (np.arange(len(BULLETS)) == 7)
    prices, years = prices_on(true, BULLETS, [f"{each}bp" for each in spreads]), np.arange(2, 9, 0.5)
    exact, smooth = (call("CURVE_FIT", TODAY, BULLETS, prices, f"smoothing={each}") for each in (0, 2))
    misses = [
        np.abs(np.subtract(*(call("CURVE_ZERO", each, years) for each in (curve, true)))).max()
        for curve in (exact, smooth)
    ]
    assert misses[1] < 2e-4 < 6e-4 < misses[0]
    residuals = columns(call("XLMBS_SHOW", smooth, "residuals"))
    assert residuals["price_error"] == approx(prices - prices_on(smooth, BULLETS), abs=1e-9)
    assert residuals["spread"] == approx(
        np.ravel(call("MBS_OAS", BULLETS, prices, call("HW_MODEL", smooth, 0.02, 0.006))), abs=0.1
    )
    assert residuals["name"][residuals["spread"].argmax()] == BULLETS[7]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("NYK 4 01Oct56", "not certain"),
        ("RD 2 01Jan23 Blt", "end on the same day"),
        ("NYK 1 01Jan20 Blt", "matured"),
    ],
)
def test_refusals(other, message):
    with pytest.raises(XlmbsError, match=message):
        call("CURVE_FIT", TODAY, [BULLETS[0], other], [102, 103])
