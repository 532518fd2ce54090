"""A factor HJM model's sigma from a history of curves (FH 7.1.1, algorithm 1).

Each day's forward rates, less those that the first curve implied for that day and less the model's
convexity, are projected on the factors. The covariance of the factors' innovations gives sigma. The
convexity depends on sigma, so the two steps repeat until it settles.
"""

import numpy as np

from xlmbs.core.arrays import Array, decay_integral
from xlmbs.core.errors import NoSolution, require
from xlmbs.market.history import CurveHistory, RateType
from xlmbs.market.interpolation import Interpolant
from xlmbs.rates.basis import Basis, triangular
from xlmbs.rates.gaussian import matrix_root

CHANGES_A_FACTOR = 3


def estimate_sigma(
    history: CurveHistory, basis: Basis, rate_type: RateType, days_a_year: float = 252
) -> Array:
    """Lower triangular, in the basis' own shapes."""
    decays, count = basis.decays, len(basis.decays)
    basis.require_distinct()
    require(
        len(history.tenors) >= count,
        f"too few tenors: the history has {len(history.tenors)}, and {count} factors need {count}; give fewer decays",
    )
    needed = CHANGES_A_FACTOR * count + 1
    require(
        len(history.days) >= needed,
        f"too few dates: the history has {len(history.days)}, and {count} factors need at least {needed}",
    )
    steps = history.steps(days_a_year)
    times = np.append(0.0, np.cumsum(steps))
    surprises, exposures, convexities = _forward_rates(history, times, decays, rate_type)
    left, sizes, right = np.linalg.svd(exposures, full_matrices=False)
    require(sizes[-1] > 1e-9 * sizes[0], "the history's tenors cannot tell these decays apart; give fewer")
    projection = left / sizes @ right
    speeds = decays[:, None] + decays
    fading, step_loadings = np.exp(-np.outer(steps, decays)), decay_integral(decays, steps[:, None])
    accumulated = decay_integral(speeds, times[:, None, None])
    covariance = np.zeros((count, count))
    for _ in range(50):
        variances = covariance * accumulated
        states = (
            surprises - variances.reshape(len(times), -1) @ convexities.reshape(len(exposures), -1).T
        ) @ projection
        expected = fading * (states[:-1] + (variances[:-1] @ step_loadings[:, :, None])[:, :, 0])
        innovations = (states[1:] - expected) * np.sqrt(steps.mean() / steps)[:, None]
        previous, covariance = (
            covariance,
            np.atleast_2d(np.cov(innovations.T)) / decay_integral(speeds, steps.mean()),
        )
        if np.abs(exposures @ (covariance - previous) @ exposures.T).max() < 1e-13:
            # The root is taken where rates are measured: the factors' own covariance is ill-conditioned.
            to_rates = sizes[:, None] * right
            root = np.linalg.solve(to_rates, matrix_root(to_rates @ covariance @ to_rates.T))
            return triangular(np.linalg.pinv(exposures @ basis.mixing) @ exposures @ root)
    raise NoSolution("the estimate does not settle; check the history's units, or give fewer decays")


def _forward_rates(
    history: CurveHistory, times: Array, decays: Array, rate_type: RateType
) -> tuple[Array, Array, Array]:
    """Forward rates less the first curve's forecast of them, and their exposures to x and to y."""
    tenors = history.tenors
    loadings = decay_integral(decays, tenors[:, None])
    if rate_type == "forward":
        exposures = np.exp(-np.outer(tenors, decays))
        forecast = np.interp(times[:, None] + tenors, tenors, history.rates[0])
        return history.rates - forecast, exposures, exposures[:, :, None] * loadings[:, None, :]
    require(tenors[0] > 0, "a zero rate needs a tenor above zero")
    between = (np.eye(len(tenors)) - np.eye(len(tenors), k=-1)) / np.diff(tenors, prepend=0.0)[:, None]
    first = Interpolant(tenors, tenors * history.rates[0], "hermite")
    surprises = tenors * history.rates - first(times[:, None] + tenors) + first(times)[:, None]
    convexities = np.einsum("mt,ti,tj->mij", between, loadings, loadings) / 2
    return surprises @ between.T, between @ loadings, convexities
