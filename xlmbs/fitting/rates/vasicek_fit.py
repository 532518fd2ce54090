"""The Vasicek model dr = kappa (mean - r) dt + sigma dW from a history, by maximum likelihood (Rode A.5).

Each step is Gaussian with the mean r exp(-kappa dt) + kappa mean B(kappa, dt) and the variance
sigma^2 B(2 kappa, dt), where B(k, t) = (1 - exp(-k t)) / k. For a given kappa the other two follow by
weighted least squares, so the search is in kappa alone. Steps may differ in length.
"""

import math
from dataclasses import dataclass

import numpy as np

from xlmbs.core.arrays import Array, decay_integral, floats
from xlmbs.core.errors import NoSolution, require

MIN_OBSERVATIONS = 5
REVERSIONS = (-1.0, 5.0)  # kappa x a typical step: from explosive to no memory


@dataclass(frozen=True, eq=False)
class VasicekFit:
    estimates: Array  # kappa, mean, sigma
    standard_errors: Array
    log_likelihood: float


def fit_vasicek(rates: Array, steps: Array) -> VasicekFit:
    """`steps` holds the years between the rates."""
    from scipy.optimize import minimize_scalar

    require(len(rates) >= MIN_OBSERVATIONS, f"need at least {MIN_OBSERVATIONS} rates, but found {len(rates)}")
    require(np.ptp(rates[:-1]) > 0, "the rate never changes")
    before, after = rates[:-1], rates[1:]

    def moments(kappa: float, inflow: float, sigma: float) -> Array:
        means = before * np.exp(-kappa * steps) + inflow * decay_integral(kappa, steps)
        return np.array([means, sigma**2 * decay_integral(2 * kappa, steps)])

    def best_given(kappa: float) -> tuple[float, float, float]:
        (kept, spans), lives = moments(kappa, 0.0, 1.0), decay_integral(kappa, steps)
        inflow = np.sum((after - kept) * lives / spans) / np.sum(lives**2 / spans)
        return kappa, inflow, math.sqrt(max(np.mean((after - kept - inflow * lives) ** 2 / spans), 1e-40))

    def misfit(kappa: float) -> float:
        variances = moments(*best_given(kappa))[1]
        return float(np.sum(np.log(2 * np.pi * variances) + 1) / 2)

    low, high = REVERSIONS[0] / steps.max(), REVERSIONS[1] / float(np.median(steps))
    found = minimize_scalar(misfit, bounds=(low, high), method="bounded", options={"xatol": 1e-10})
    best = floats(best_given(found.x))
    kappa, inflow, sigma = best
    if not 0.999 * low < kappa < 0.999 * high or sigma < 1e-7:
        raise NoSolution("the rates do not move as a Vasicek rate can: they have no memory or no noise")

    # Fisher's information, and from it the errors of the mean = inflow / kappa by the delta method.
    bumps = np.diag([1e-5, 1e-5, 1e-5 * sigma])
    slopes = np.array(
        [(moments(*(best + bump)) - moments(*(best - bump))) / (2 * bump.sum()) for bump in bumps]
    )
    variances = moments(*best)[1]
    information = np.einsum("imt,jmt,mt->ij", slopes, slopes, np.array([1 / variances, 0.5 / variances**2]))
    to_mean = floats([[1, 0, 0], [-inflow / kappa**2, 1 / kappa, 0], [0, 0, 1]])
    errors = np.sqrt(np.diag(to_mean @ np.linalg.inv(information) @ to_mean.T))
    return VasicekFit(floats([kappa, inflow / kappa, sigma]), errors, -float(found.fun))
