"""The shortcuts to a simulated bond's risk, each against the bumps or the new simulation that it stands for."""

import math
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from xlmbs import call
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.cells.handles import unpack
from xlmbs.core.arrays import BP
from xlmbs.engines.pricer import Settings
from xlmbs.engines.simulation import monte_carlo
from xlmbs.example_workbooks.market import illustrative
from xlmbs.market.curve import Shift
from xlmbs.prepayment.probit import PUBLISHED, ProbitModel
from xlmbs.products.bond import Bond
from xlmbs.rates.gaussian import GaussianModel

OIS = call("CURVE_BUILD", "2025-04-07", illustrative("ois"))
CURVE = unpack(call("CURVE_BUILD", "2025-04-07", illustrative("swaps"), OIS)).value
SIGMA = np.array([[0.008, 0, 0], [-0.004, 0.006, 0], [0.001, -0.003, 0.004]])
MODEL = GaussianModel(CURVE, np.array([0.02, 0.25, 1.5]), SIGMA, np.array([3.0]), np.array([1.1, 0.9]))
BOND = Bond.of(0.04, date(2045, 4, 1), pool_factor=0.8, age_terms=8, average_prepayment=0.02)
OAS = 40 * BP
GAIN = unpack(call("GAIN_MODEL")).value
HELD_IN_RANGES = ProbitModel(
    (*PUBLISHED["B"], ("gain", 3.0)),
    ranges=(("gain", -0.05, 0.03), ("gain_factor", -0.1, 0.04), ("pool_factor", 0.5, 1.0)),
)
CASES = {
    "the probit": (ProbitModel(), {}),
    "at par, fast, and in ranges": (replace(HELD_IN_RANGES, delivery=False), {"speed": 3.0}),
    "the gain model": (GAIN, {}),
}


def pricer(prepayment=GAIN, model=MODEL, known=(), **settings):
    valuer = Valuer(model, prepayment, Settings(**{"paths": 4096} | settings), overrides=known)
    return valuer.value(BOND).pricer


@pytest.mark.parametrize("known", [(), (0.1, 0.3)])
@pytest.mark.parametrize("case", CASES)
def test_buckets_are_those_of_bumps_of_10bp(case, known):
    """Within 0.012 points per 100bp, of a bpv near 5."""
    found, tenors = pricer(CASES[case][0], known=known, **CASES[case][1]), np.array([1.0, 5, 10, 20])
    slopes = found.slopes(OAS)
    for peak in np.eye(len(tenors)):
        shift = Shift(tenors, 10 * BP * peak)
        down, up = (found.on_curve(CURVE.shifted(shift.scaled(sign))).value(OAS) for sign in (-1, 1))
        change = (slopes.to_discount + slopes.to_projection) @ shift.at(slopes.times)
        assert 1000 * change == approx(1000 * (down - up) / 2, abs=0.012)


@pytest.mark.parametrize("case", CASES)
def test_the_two_curves_have_their_own_slopes(case):
    found, nodes = pricer(CASES[case][0], **CASES[case][1]), CURVE.forwarding
    moved = [replace(nodes, values=nodes.values + size * nodes.times) for size in (-10 * BP, 10 * BP)]
    down, up = (found.on_curve(replace(CURVE, forwarding=each)).value(OAS) for each in moved)
    slopes = found.slopes(OAS)
    assert slopes.to_projection @ slopes.times == approx((down - up) / (20 * BP), rel=0.01)


@pytest.mark.parametrize("case", CASES)
def test_the_slopes_to_variance_are_those_of_new_simulations(case):
    (prepayment, settings), edges = CASES[case], np.array([0, 1.1, 6, math.inf])

    def value(change, period):
        return pricer(prepayment, MODEL.scaled(math.sqrt(1 + change), *period), **settings).value(OAS)

    bumped = [(value(0.2, period) - value(-0.2, period)) / 0.4 for period in pairwise(edges)]
    found = pricer(prepayment, **settings).slopes(OAS).to_variance(edges)
    assert found == approx(bumped, abs=0.015 * np.abs(bumped).max())


@pytest.mark.parametrize("maturity", [date(2025, 7, 1), date(2025, 10, 1), date(2060, 4, 1)])
def test_the_fewest_paths_and_terms_and_more_terms_than_sobol_points_shape(maturity):
    found = Valuer(MODEL, ProbitModel(), Settings(paths=256)).value(Bond.of(0.04, maturity)).pricer
    down, up = (found.on_curve(CURVE.shifted(Shift.parallel(size))).value(OAS) for size in (-BP, BP))
    slopes = found.slopes(OAS)
    assert (slopes.to_discount + slopes.to_projection) @ slopes.times == approx(
        (down - up) / (2 * BP), rel=0.03
    )


@pytest.mark.parametrize("size", [-14, 10, 16])
def test_a_parallel_move_gives_the_price_of_a_new_simulation(size):
    curve = CURVE.shifted(Shift.parallel(size * BP))
    anew = pricer(model=MODEL.with_curve(curve)).value(OAS)
    assert 100 * pricer().on_curve(curve).value(OAS) == approx(100 * anew, abs=5e-5)


def test_fitting_at_steps_of_the_oas_moves_the_price_by_a_tenth_of_its_error_at_most(monkeypatch):
    spreads, found = OAS + BP * np.linspace(0.05, 0.2, 21), pricer()
    values, error = np.array([found.value(oas) for oas in spreads]), found.standard_error(OAS)
    assert np.all(np.diff(values) < 0)
    monkeypatch.setattr(monte_carlo, "STEP", 1e-4 * BP)
    assert values[::5] == approx([pricer().value(oas) for oas in spreads[::5]], abs=error / 10)


def test_no_digit_depends_on_threads_earlier_questions_or_longer_bonds(monkeypatch):
    def risk(found):
        slopes, moved = found.slopes(OAS), found.on_curve(CURVE.shifted(Shift.parallel(10 * BP)))
        vega = slopes.to_variance(np.array([0, 5, math.inf]))
        return [moved.value(OAS), found.value(OAS), *slopes.to_discount, *slopes.to_projection, *vega]

    monkeypatch.setenv("XLMBS_THREADS", "1")
    alone = risk(pricer())
    monkeypatch.setenv("XLMBS_THREADS", "3")
    valuer = Valuer(MODEL, GAIN, Settings(paths=4096))
    valuer.value(Bond.of(0.03, date(2059, 10, 1))).pricer.slopes(0.0)
    used = valuer.value(BOND).pricer
    used.rough_value(OAS + 0.3 * BP), used.value(OAS - 0.2 * BP)
    assert risk(used) == alone
    monkeypatch.setattr("xlmbs.engines.simulation.blocks.KEPT_BYTES", 0)
    assert risk(pricer()) == alone
