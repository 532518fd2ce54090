"""Stanton's parameters by the generalised method of moments (Rode 4.2, 4.3), with bootstrap intervals.

Each pool's term is one moment: its prepaid share less the expected share. Their weighted squares are minimised.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import NoSolution, require
from xlmbs.core.progress import report
from xlmbs.core.threads import parallel_map
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.prepayment.survivors import expected_shares

PARAMETERS = ("intensity", "alpha", "beta")
BOUNDS = {"intensity": (0.02, 20.0), "alpha": (0.002, 500.0), "beta": (0.002, 5000.0)}
INTENSITIES = np.geomspace(*BOUNDS["intensity"], 5)  # at which critical costs are tabulated
ENOUGH_POOLS = 10  # to resample them

Resampling = Literal["borrowers", "pools", "years"]


@dataclass(frozen=True, eq=False)
class Moments:
    """Rows by pool and term; a pool's run from one of `starts` to the next. Rows of no weight still burn out."""

    critical: Callable[[float], Array]  # by intensity
    starts: Integers
    frequency: int
    shares: Array
    weights: Array
    years: Integers
    borrowers: Array | None = None  # on each pool's first term
    at_par: Array | float = 1.0  # the share of those who leave that repay at par

    def expected(self, parameters: Array) -> Array:
        model = StantonModel(*parameters.tolist())
        critical = np.where(self.at_par, self.critical(model.intensity), -1.0)
        return self.at_par * expected_shares(model, critical, self.starts, self.frequency)

    @property
    def resampling(self) -> Resampling:
        if self.borrowers is not None:
            return "borrowers"
        return "pools" if len(self.pools) >= ENOUGH_POOLS else "years"

    @property
    def pools(self) -> Integers:
        return np.flatnonzero(np.add.reduceat(self.weights, self.starts[:-1]))


def interpolated(table: Array) -> Callable[[float], Array]:
    """Critical costs at any intensity, from their columns at `INTENSITIES` or from one that holds for all."""
    from scipy.interpolate import CubicSpline

    if table.shape[1] == 1:
        return lambda intensity: table[:, 0]
    spline = CubicSpline(_abscissa(INTENSITIES), table.T)
    return lambda intensity: spline(_abscissa(intensity))


def _abscissa(intensity: Array | float) -> Array:
    """Critical costs are nearly a cubic in this: they level off both as the intensity vanishes and as it grows."""
    return np.log(0.025 - np.expm1(-intensity / 4))


def refined(moments: Moments, found: Array, exact: Array, held: Mapping[str, float]) -> tuple[Moments, Array]:
    """The moments and the estimate, once the interpolation is moved to meet the `exact` critical costs at `found`."""
    rough = moments.critical
    error = exact - rough(found[0])
    moments = replace(moments, critical=lambda intensity: rough(intensity) + error)
    return moments, _descend(moments, found, held, 1e-10)


def estimate(moments: Moments, held: Mapping[str, float]) -> Array:
    """`PARAMETERS`, of which those in `held` are not fitted.

    With much of the debt at costs near zero, the sum of squares has a step wherever a critical cost changes
    sign. So the search starts from the best few points of a coarse grid.
    """
    used = moments.weights > 0
    require(used.sum() > len(PARAMETERS), f"the fit needs more than {len(PARAMETERS)} terms")
    require(
        np.ptp(moments.shares[used]) > 0, "every prepaid share is the same, so there is nothing to explain"
    )
    if not np.any(moments.critical(held.get("intensity", BOUNDS["intensity"][0]))[used] > 0):
        raise NoSolution(
            "prepaying was never worth while in this history, so it says nothing about the costs"
        )
    grid = itertools.product(np.geomspace(0.1, 6.4, 13), (0.06, 0.4, 2.0), (2.0, 8.0, 40.0))
    starts = np.unique(
        [[held.get(name, x) for name, x in zip(PARAMETERS, point, strict=True)] for point in grid], axis=0
    )
    best = sorted(starts, key=lambda start: _loss(moments, start))[:4]
    return min((_descend(moments, start, held, 1e-10) for start in best), key=lambda end: _loss(moments, end))


def _loss(moments: Moments, parameters: Array) -> float:
    return float(moments.weights @ (moments.shares - moments.expected(parameters)) ** 2)


def _descend(moments: Moments, start: Array, held: Mapping[str, float], tolerance: float) -> Array:
    from scipy.optimize import least_squares

    free = np.array([name not in held for name in PARAMETERS])
    if not free.any():
        return start
    low, high = np.log([BOUNDS[name] for name in PARAMETERS]).T[:, free]
    roots = np.sqrt(moments.weights)

    def parameters(steps: Array) -> Array:
        found = start.copy()
        found[free] *= np.exp(steps - 1)  # from 1, which makes the first trust region a factor of e
        return found

    shift = 1 - np.log(start[free])
    result = least_squares(
        lambda steps: roots * (moments.expected(parameters(steps)) - moments.shares),
        np.clip(1.0, low + shift, high + shift),
        bounds=(low + shift, high + shift),
        diff_step=1e-4,
        ftol=tolerance,
        xtol=math.sqrt(tolerance) / 10,
        gtol=None,
        max_nfev=60,
    )
    return parameters(result.x)


def bootstrap(
    moments: Moments, fitted: Array, held: Mapping[str, float], draws: int, seed: int, progress: float
) -> Array:
    """The parameters fitted to each of `draws` resampled histories. Progress runs from `progress` to 1."""
    expected, finished = moments.expected(fitted), itertools.count(1)

    def draw(number: int) -> Array:
        found = _descend(
            _resampled(moments, expected, np.random.default_rng([seed, number])), fitted, held, 1e-6
        )
        done = next(finished)
        report(progress + (1 - progress) * done / draws, f"bootstrap {done} of {draws}")
        return found

    return floats(parallel_map(draw, range(draws)))


def _resampled(moments: Moments, expected: Array, random: np.random.Generator) -> Moments:
    lengths = np.diff(moments.starts)
    if moments.borrowers is not None:  # costs are drawn independently, so each term's leavers are binomial
        left, shares = moments.borrowers.astype(np.int64), expected.copy()
        for term in range(lengths.max()):
            pools = np.flatnonzero((lengths > term) & (left > 0))
            rows = moments.starts[pools] + term
            leavers = random.binomial(left[pools], np.clip(expected[rows], 0, 1))
            shares[rows] = leavers / left[pools]
            left[pools] -= leavers
        return replace(moments, shares=shares)
    if moments.resampling == "pools":
        counts = np.bincount(random.choice(moments.pools, len(moments.pools)), minlength=len(lengths))
        return replace(moments, weights=moments.weights * np.repeat(counts, lengths))
    years = moments.years - moments.years.min()  # the wild bootstrap: each year's errors keep or change sign
    signs = random.choice([-1.0, 1.0], years.max() + 1)[years]
    return replace(moments, shares=expected + signs * (moments.shares - expected))
