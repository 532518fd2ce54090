"""The simulation against its hand-written adjoint on random inputs, and again with every index checked."""

import os
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from tests.engines.simulation.test_pass_back import CURVE, GAIN
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.core.arrays import BP
from xlmbs.core.jit import CHECKS_BOUNDS, kernel
from xlmbs.core.lanes import FLOAT32, WIDTH, item, load, spread, store, total
from xlmbs.engines.pricer import Settings
from xlmbs.engines.simulation.delivery import FLOWS, Block, Terms, fit_policy, follow, inverse_moments, states
from xlmbs.engines.simulation.delivery_backwards import fit_back, follow_back
from xlmbs.market.curve import Shift
from xlmbs.prepayment.probit import ProbitModel
from xlmbs.products.bond import Bond
from xlmbs.rates.gaussian import GaussianModel

SEEDS = range(24)
TOLERANCE = 0.01
# A large step crosses the corners of the policy's ramp, and a small one is lost in single precision.
STEPS = (0.1, 0.03, 0.01, 0.003, 0.001)

only_checked = pytest.mark.skipif(not CHECKS_BOUNDS, reason="it runs in the process that checks bounds")


class Case:
    """A random bond and paths. They need come from no model, as the adjoint must hold for any numbers."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        groups, dates, self.points = random.integers(1, 5), 1 + seed % 8, random.choice([32, 64, 128])
        left = np.append(np.sort(random.uniform(0.2, 1, dates))[::-1], 0.0)
        self.terms = Terms(
            random.uniform(0.02, 0.05),
            random.dirichlet(np.ones(groups)).astype(FLOAT32),
            0.01 - np.diff(left, prepend=1.0),
            left,
            random.uniform(2, 20, dates + 1),
            np.append(random.uniform(0.9, 1.1, dates), 0.0),
            int(random.integers(0, min(dates, 3))),
        )
        self.discounts = np.cumprod(random.uniform(0.97, 1, dates + 1))
        self.mix = np.append(1.0, random.normal(0, 0.5, FLOWS - 1))
        self.block = Block(
            self.uniform(0.8, 1.2, dates + 1),
            self.uniform(0.0, 0.06, dates),
            self.uniform(0.0, 0.4, groups, dates),
            self.uniform(0.3, 1.0, dates),
        )
        self.policy = random.normal(0, 0.3, (dates, 8)).astype(FLOAT32)
        self.policy[:, 0] += 0.5

    def uniform(self, low, high, *shape):
        return self.random.uniform(low, high, (*shape, self.points)).astype(FLOAT32)

    def value(self, block, terms, policy):
        """Summed over the paths, and without the scheduled payments, which depend on nothing that is moved."""
        means, by_path = follow(block, terms, policy, self.discounts)
        value = self.points * self.mix @ means[:FLOWS] @ self.discounts
        assert self.mix @ by_path.sum(axis=1, dtype=float) == pytest.approx(value, abs=1e-3)
        return value

    def assert_derivative(self, function, point, claimed, size):
        """Along random directions, so that an error in any one element shows."""
        for _ in range(2):
            direction = size * self.random.uniform(-1, 1, point.shape)
            errors = []
            for step in STEPS:
                up, down = ((point + sign * step * direction).astype(point.dtype) for sign in (1, -1))
                parts = claimed * (up.astype(float) - down)
                errors.append(
                    abs(function(up) - function(down) - parts.sum()) / (np.linalg.norm(parts) + 1e-9)
                )
            assert min(errors) < TOLERANCE


SIZES = {"deflators": 0.1, "swap_rates": 0.01, "shares": 0.2, "hedges": 0.2}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_flows_derivatives_are_those_of_differences(seed):
    case = Case(seed)
    block, terms, policy = case.block, case.terms, case.policy
    found = follow_back(block, terms, policy, case.discounts, case.mix)
    for name, size in SIZES.items():
        case.assert_derivative(
            lambda moved, name=name: case.value(block._replace(**{name: moved}), terms, policy),
            getattr(block, name),
            getattr(found.to_block, name),
            size,
        )
    case.assert_derivative(lambda moved: case.value(block, terms, moved), policy, found.to_policy, 0.1)
    case.assert_derivative(
        lambda logs: case.value(block, terms._replace(growth=np.append(np.exp(logs), 0.0)), policy),
        np.log(terms.growth[:-1]),
        found.to_growth,
        0.1,
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_fitted_policys_derivatives_are_those_of_differences(seed):
    case = Case(seed)

    def fit(pilot):
        table = states(pilot, case.terms)
        inverses = inverse_moments(table)
        return fit_policy(pilot, table, inverses, case.terms, case.discounts), inverses

    policy, inverses = fit(case.block)
    # The derivatives of a real value: random ones would weigh directions that the regression cannot determine.
    to_policy = follow_back(case.block, case.terms, policy, case.discounts, case.mix).to_policy
    found = fit_back(case.block, inverses, case.terms, policy, case.discounts, to_policy)
    for name, size in SIZES.items():
        case.assert_derivative(
            lambda moved, name=name: np.sum(to_policy * fit(case.block._replace(**{name: moved}))[0]),
            getattr(case.block, name),
            getattr(found, name),
            size,
        )


@pytest.mark.parametrize("seed", range(6))
def test_a_whole_prices_derivatives_are_those_of_bumps(seed):
    """This adds the passes back through the borrowers, the asset swap rate and the rate model."""
    random, factors = np.random.default_rng(seed), 1 + seed % 3
    decays, sigma = (
        np.sort(random.uniform(0.01, 1, factors)),
        np.tril(random.uniform(0.003, 0.006, (factors,) * 2)),
    )
    model = GaussianModel(CURVE, decays, sigma, np.array([3.0]), random.uniform(0.8, 1.2, 2))
    bond = Bond.of(random.uniform(0.035, 0.05), date(int(random.integers(2032, 2041)), 10, 1))
    oas, settings = random.uniform(0, 40) * BP, Settings(paths=2048, seed=seed, engine="montecarlo")

    def pricer(model):
        return Valuer(model, GAIN if seed % 2 else ProbitModel(), settings).value(bond).pricer

    usual = pricer(model)
    slopes = usual.slopes(oas)
    shift = Shift(np.array([1.0, 4, 8, 15]), random.uniform(-5, 5, 4) * BP)
    down, up = (usual.on_curve(CURVE.shifted(shift.scaled(sign))).value(oas) for sign in (-1, 1))
    parts = (slopes.to_discount + slopes.to_projection) * shift.at(slopes.times)
    assert parts.sum() == pytest.approx((down - up) / 2, abs=0.01 * np.abs(parts).sum())
    lower, higher = (pricer(model.scaled(np.sqrt(1 + change))).value(oas) for change in (-0.1, 0.1))
    assert slopes.to_variance(np.array([0, np.inf])) == pytest.approx([(higher - lower) / 0.2], rel=0.03)


@kernel
def _touch(array, loaded, stored, read):
    store(array, stored, spread(1.0))
    return total(load(array, loaded)) + item(array, read)


@only_checked
@pytest.mark.parametrize(
    "indices", [(3, 0, 0), (-1, 0, 0), (0, 3, 0), (0, -1, 0), (0, 0, WIDTH + 2), (0, 0, -1)]
)
def test_one_float_beyond_either_end_is_caught(indices):
    array = np.zeros(WIDTH + 2)
    assert _touch(array, 2, 2, WIDTH + 1) == WIDTH + 1
    with pytest.raises(IndexError, match="lanes reach outside"):
        _touch(array, *indices)


@only_checked
def test_an_overrun_within_the_simulation_is_caught():
    case = Case(3)
    with pytest.raises(IndexError, match="lanes reach outside"):
        case.value(case.block._replace(swap_rates=case.block.swap_rates[:-1]), case.terms, case.policy)


@pytest.mark.skipif(CHECKS_BOUNDS, reason="this is the process that it starts")
def test_all_of_this_holds_with_bounds_checked_and_nothing_is_cached(tmp_path):
    """Without optimisation, the kernels compile in a fraction of the time."""
    settings = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__]
    run = subprocess.run(
        command, cwd=Path(__file__).parents[3], env=os.environ | settings, capture_output=True, text=True
    )
    assert run.returncode == 0 and " 1 skipped" in run.stdout, run.stdout + run.stderr
    assert not list(tmp_path.rglob("*.nb[ic]"))
