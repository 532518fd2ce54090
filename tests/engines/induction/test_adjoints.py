"""Buckets and vega from one sweep forward, against the prices after each bump."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from tests.tables import hull_white
from xlmbs import call
from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.cells.handles import unpack
from xlmbs.engines.pricer import Settings
from xlmbs.example_workbooks.market import illustrative
from xlmbs.market.curve import Shift

TODAY = "2025-04-07"
CURVE = call("CURVE_BUILD", TODAY, illustrative("swaps"))
TWO_CURVES = call("CURVE_BUILD", TODAY, illustrative("swaps"), call("CURVE_BUILD", TODAY, 0.02))
MODEL = call("HW_MODEL", CURVE, 0.03, 0.0075)
BOND = call("MBS_BOND", 0.04, "2045-10-01")
STANTON, GAIN = call("STANTON_MODEL"), call("GAIN_MODEL")
CASES = {
    "Stanton": (BOND, MODEL, STANTON, None),
    "fees and idle leavers": (
        BOND,
        MODEL,
        call("STANTON_MODEL", 2, None, None, "baseline=0.05; fixed_fee=0.005"),
        None,
    ),
    "no delivery": (BOND, MODEL, call("STANTON_MODEL", None, None, None, "delivery=FALSE"), None),
    "gain": (BOND, MODEL, GAIN, None),
    "a stated spread": (BOND, MODEL, call("GAIN_MODEL", 90), None),
    "two curves": (BOND, call("HW_MODEL", TWO_CURVES, 0.03, 0.0075), GAIN, None),
    "no mean reversion": (BOND, call("HW_MODEL", CURVE, 0, 0.006), GAIN, None),
    "the day before a notice date": (BOND, hull_white("2025-04-29"), STANTON, None),
    "after a notice date": (BOND, hull_white("2025-05-15"), GAIN, None),
    "notices so far": (call("MBS_BOND", 0.04, "2045-10-01", "under_notice=5%"), MODEL, GAIN, None),
    "notices near par": (
        call("MBS_BOND", 0.04, "2045-10-01", "under_notice=15%"),
        hull_white("2025-04-14", 0.029),
        STANTON,
        None,
    ),
    "one term left": (call("MBS_BOND", 0.04, "2025-07-01"), hull_white("2025-05-15"), STANTON, None),
    "tree": (call("MBS_BOND", 0.03, "2033-10-01"), MODEL, GAIN, "tree"),
    "pde": (call("MBS_BOND", 0.03, "2033-10-01"), MODEL, STANTON, "pde"),
    "CIR": (call("MBS_BOND", 0.03, "2033-10-01"), call("CIR_MODEL", CURVE, 0.1, 0.03, 0.05), STANTON, None),
}


def analysis_of(bond, model, prepayment, engine):
    valuer = Valuer(unpack(model).value, unpack(prepayment).value, Settings(engine))
    valuation = valuer.value(unpack(bond).value)
    return Analysis(valuer, unpack(bond).value, valuation, valuation.dirty(0.004))


@pytest.mark.parametrize("case", CASES)
def test_the_slopes_give_the_change_on_a_moved_curve(case):
    analysis = analysis_of(*CASES[case])
    curve, slopes = analysis.valuation.curve, analysis.slopes
    for peak in np.eye(4):
        down, up = (curve.shifted(Shift(np.array([1.0, 5, 10, 20]), size * peak)) for size in (-1e-3, 1e-3))
        change = slopes.to_discount @ np.log(down.discount(slopes.times) / up.discount(slopes.times))
        change += slopes.to_projection @ np.log(down.projection(slopes.times) / up.projection(slopes.times))
        assert change / 0.2 == approx((analysis.on_curve(down) - analysis.on_curve(up)) / 0.2, abs=0.01)


def test_the_gain_models_slopes_tell_the_two_curves_apart():
    analysis = analysis_of(*CASES["two curves"])
    curve, slopes = analysis.valuation.curve, analysis.slopes
    nodes = curve.forwarding
    down, up = (
        analysis.on_curve(replace(curve, forwarding=replace(nodes, values=nodes.values + size * nodes.times)))
        for size in (-1e-4, 1e-4)
    )
    assert abs(down - up) > 0.005
    assert slopes.times @ slopes.to_projection == approx((down - up) / 2e-4, rel=2e-3)


@pytest.mark.parametrize("case", [case for case in CASES if case != "CIR"])
def test_the_slopes_give_the_change_with_each_periods_variance(case):
    analysis, edges = analysis_of(*CASES[case]), np.array([0, 1.1, 4, math.inf])
    valuer = analysis.valuer

    def price(change, start, end):
        return analysis.moved(valuer.with_model(valuer.model.scaled(math.sqrt(1 + change), start, end)))

    bumped = [(price(0.2, *period) - price(-0.2, *period)) / 0.4 for period in pairwise(edges)]
    assert analysis.slopes.to_variance(edges) == approx(bumped, rel=0.01, abs=0.002)


@pytest.mark.parametrize(
    ("model", "options", "size", "within"),
    [
        (MODEL, None, 10, 0.01),
        (MODEL, "bump=100", 100, 1e-6),
        (hull_white(sigma=0), None, 10, 1e-6),  # the price has steps, so it is bumped
    ],
)
def test_buckets_are_the_prices_after_a_bump_of_their_size(model, options, size, within):
    bond, tenors = "NYK 4 01Oct53 IO", ["2Y", "10Y", "30Y"]
    price = call("MBS_PRICE", bond, model, STANTON, 30)
    moves = [tenors, *np.vstack([-size * np.eye(3), size * np.eye(3)]).tolist()]
    down, up = np.reshape(call("MBS_SCENARIOS", bond, price, model, STANTON, moves)[1], (2, 3))
    found = call("MBS_DELTA", bond, price, model, STANTON, [2, 10, 30], options)[1]
    assert found == approx((down - up) / (2 * size / 100), abs=within)
