"""Figures that must not rest on what no input pins down, or on a grid that has not converged."""

import numpy as np
import pytest
from pytest import approx

from tests.tables import figures, hull_white, records
from xlmbs import CellError, XlmbsError, call
from xlmbs.cells.handles import unpack
from xlmbs.products.swaption import swaption

BOND = "NYK 4 01Oct56"


def test_oad_under_six_factors_does_not_depend_on_the_shortest_expiries(market):
    curve = call("CURVE_BUILD", "2024-03-15", market("eur-2024-03-15/ois.csv"), None, "currency=EUR")
    quotes = market("eur-2024-03-15/swaptions.csv")
    found = []
    for rows in (quotes, [quotes[0], *(row for row in quotes[1:] if row[0].endswith("Y"))]):
        model = call("FHJM_CALIBRATE", curve, rows)
        moved = call("MBS_SCENARIOS", BOND, 101, model, None, 50, "shift_of=short_rate; result=change")[1]
        found.append([*figures(BOND, 101, model, "oad, oac", None, "bump=30").values(), *moved])
    assert found[0] == approx(found[1], rel=0.1)


def test_the_short_rate_of_several_factors_is_the_two_year_rate():
    model = call("CHEYETTE_MODEL", call("CURVE_BUILD", "2025-04-07", 0.03), "1Y, 10Y", "80bp, 55bp", 0.7)
    bond = call("MBS_BOND", 0, "2027-04-07", "amortisation=bullet; callable=FALSE")
    assert figures(bond, 94, model, "oad", None, "settlement_days=0")["oad"] == approx(2 * 0.94, rel=1e-5)


def test_convexity_near_the_floor_of_cir_is_smooth_and_the_same_on_every_grid():
    model = call("CIR_MODEL", call("CURVE_BUILD", "2025-04-07", 0.003), 0.05, 0.03, 0.046)
    bond = call("MBS_BOND", 0.015, "2055-10-01")
    price = call("MBS_PRICE", bond, model, None, 30)
    convexities = (
        np.diff(call("MBS_SCENARIOS", bond, price, model, None, np.arange(-40, 21, 10))[1], 2) / 0.01
    )
    assert convexities[1:-1] == approx((convexities[:-2] + convexities[2:]) / 2, abs=0.15)
    for grid in (4, 8):
        found = figures(bond, price, model, "convexity", None, f"grid={grid}")
        assert found["convexity"] == approx(convexities[3], abs=0.25)


@pytest.mark.parametrize("age", ["age_terms=0", None])
def test_the_probits_grid_follows_a_pool_that_all_but_leaves_in_one_term(age):
    model, bond = hull_white("2025-09-25", 0.03, 0.03, 0.001), call("MBS_BOND", 0.07, "2047-10-01", age)
    on_grid, simulated = (
        call("MBS_PRICE", bond, model, call("PROBIT_MODEL"), 0, options)
        for options in ("engine=grid", "paths=2048")
    )
    assert on_grid == approx(simulated, abs=0.003)


@pytest.mark.parametrize(("function", "horizon"), [("MBS_SCENARIOS", []), ("MBS_HORIZON", ["3M"])])
def test_an_impossible_scenario_fails_alone(function, horizon):
    def results(*vols):
        scenarios = [["shift", "vol"], *([25, vol] for vol in vols)]
        return call(function, BOND, 101, hull_white(), None, *horizon, scenarios, "result=return")[1]

    fine, impossible = results(5, -200)
    assert [fine] == results(5)
    assert isinstance(impossible, CellError) and "below zero" in impossible.message
    with pytest.raises(XlmbsError, match="below zero"):
        results(-200, -300)


@pytest.mark.parametrize(("short", "has_total"), [(-1e6, True), (-45e6, False)])
def test_a_portfolio_has_no_oas_or_duration_where_its_holdings_cancel(short, has_total):
    holdings = [["name", "nominal", "price"], [BOND, 50e6, 99], ["RD 4 01Oct53", short, 96]]
    long, _, total = records(
        call("MBS_PORTFOLIO", holdings, hull_white(), None, None, "figures=oas, duration")
    )
    for name in ("oas", "duration"):
        assert total[name] == (approx(long[name], rel=0.05) if has_total else "")


def test_vega_under_strong_mean_reversion():
    """The swaptions' volatilities are then about 3bp, and nearly in proportion to sigma."""
    models = [hull_white(kappa=0.5, sigma=sigma) for sigma in (0.0078, 0.008, 0.0082)]
    low, price, high = (call("MBS_PRICE", BOND, model, None, 30) for model in models)
    vegas = call("MBS_VEGA", BOND, price, models[1])
    total = records(call("MBS_PORTFOLIO", [["name", "nominal", "price"], [BOND, 100, price]], models[1]))[-1]
    assert total["vega"] == approx(sum(vegas[1]), rel=0.03)
    curve = unpack(models[1]).value.curve
    options = [swaption(curve, float(expiry[:-1]), 10.0, None) for expiry in vegas[0]]
    vols = [
        call("SWAPTION_PRICE", models[1], expiry, "10Y", "ATM")
        * 100
        / each.annuity
        * np.sqrt(2 * np.pi / each.expiry)
        for expiry, each in zip(vegas[0], options, strict=True)
    ]
    assert np.dot(vegas[1], vols) * 0.05 == approx(high - low, rel=0.05)


def test_cheyettes_skew_follows_the_factors_without_their_convexity_term():
    """Against plain Euler steps of the equations in docs/models.md."""
    kappa, vol, skew, tenor, paths, steps = 0.03, 0.008, 0.2, 10, 60_000, 120
    model = call(
        "CHEYETTE_MODEL", call("CURVE_BUILD", "2025-04-07", 0.03), "10Y", vol, None, kappa, f"skew={skew}"
    )
    curve = unpack(model).value.curve
    option, random = swaption(curve, 10.0, 10.0, 0.04), np.random.default_rng(0)
    dt, fading = option.expiry / steps, np.exp(-kappa * tenor)
    x, y, integral = np.zeros((3, paths))
    for _ in range(steps):
        sigma, draws = (
            vol / fading * np.clip(1 + skew * fading * x / 0.01, 0, 5),
            random.standard_normal(paths // 2),
        )
        move = (y - kappa * x) * dt + sigma * np.sqrt(dt) * np.append(draws, -draws)
        x, y, integral = x + move, y + (sigma**2 - 2 * kappa * y) * dt, integral + (x + move / 2) * dt
    b = -np.expm1(-kappa * (option.times - option.expiry))[:, None] / kappa
    swaps = option.amounts * curve.discount(option.times) @ np.exp(-b * x - b * b * y / 2)
    plain = 100 * np.mean(np.exp(-integral) * np.maximum(swaps, 0))
    assert call("SWAPTION_PRICE", model, "10Y", "10Y", 0.04) == approx(plain, rel=0.015)
