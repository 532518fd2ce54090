"""The gain model's parameters by least squares, with a prior, and their intervals.

Most histories hold a few waves of prepayment, which cannot settle thirteen parameters. The prior keeps the unsettled
ones sane. It weighs as much as the history is noisy, so exact data overrule it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import NoSolution, require
from xlmbs.core.progress import report
from xlmbs.fitting.prepayment.gain_history import Walk
from xlmbs.prepayment.gain import Borrowers, GainModel

# The slow group is wide: it is all that an old pool has left, and some of it leaves at any gain.
PRIOR = GainModel(
    (Borrowers(0.4, 0.5, 0.08, 0.06), Borrowers(0.4, 0.3, 0.14, 0.1), Borrowers(0.2, 0.08, 0.08, 0.15)),
    patience=5.0,
    memory=0.6,
)
PRIOR_DEVIATION = 0.8  # in the units of `_coded`: a factor of about two, or 4% of gain
GAIN_UNIT, PATIENCE_UNIT = 0.05, 4.0
USUAL_NOISE = 0.06
UNSURPRISED = 0.3  # the weight of errors without the last surprise, by which later terms are priced


def _logit(share: Array) -> Array:
    share = np.clip(share, 1e-4, 1 - 1e-4)
    return np.log(share / (1 - share))


def _coded(model: GainModel) -> Array:
    weights, tops, means, widths = model.table
    last = [model.patience / PATIENCE_UNIT, _logit(np.array(model.memory))]
    return np.concatenate(
        [np.log(weights[1:] / weights[0]), _logit(tops), means / GAIN_UNIT, np.log(widths), last]
    )


def values_of(code: Array) -> Array:
    """Each group's weight, top, mean and width, then the patience and the memory."""
    logs, tops, means, widths = np.append(0.0, np.clip(code[:-2], -19, 19)).reshape(4, -1)
    groups = (
        np.exp(logs) / np.exp(logs).sum(),
        1 / (1 + np.exp(-tops)),
        GAIN_UNIT * means,
        np.exp(widths).clip(0.005, 1),
    )
    last = PATIENCE_UNIT * np.clip(code[-2], -12, 12), 1 / (1 + np.exp(-np.clip(code[-1], -19, 19)))
    return np.append(np.transpose(groups), last)


def _decoded(code: Array, prior: GainModel) -> GainModel:
    *groups, patience, memory = values_of(code).tolist()
    found = tuple(Borrowers(*groups[at : at + 4]) for at in range(0, len(groups), 4))
    return replace(prior, groups=found, patience=patience, memory=memory)


@dataclass(frozen=True, eq=False)
class GainFit:
    """Arrays are in the order of `values_of`."""

    model: GainModel
    values: Array
    intervals: Array  # the 2.5% and 97.5% points
    from_prior: Array  # whether the history has left most of the prior's doubt


def fit_gain(
    walk: Callable[[GainModel], Walk],
    at: Integers,
    shares: Array,
    weights: Array,
    years: Integers,
    prior: GainModel,
) -> GainFit:
    """`at` are the fitted rows of the walk. The errors of one calendar year may be related."""
    from scipy.optimize import least_squares

    require(len(at) > 3, "the fit needs more than 3 terms")
    if not walk(prior).unsurprised[at].any():
        raise NoSolution("no bond of this history was above par, so it says nothing about the required gains")
    centre, roots = _coded(prior), np.sqrt(np.outer([1 - UNSURPRISED, UNSURPRISED], weights))

    def residuals(code: Array, pull: float) -> Array:
        found = walk(_decoded(code, prior))
        errors = roots * (np.array([found.forecasts[at], found.unsurprised[at]]) - shares)
        return np.append(errors, pull * (code - centre))

    code, noise = centre, USUAL_NOISE
    for attempt in range(8):
        report(0.3 + 0.08 * attempt, "minimising the errors")
        pull = noise / PRIOR_DEVIATION
        result = least_squares(residuals, code, args=(pull,), method="lm", xtol=1e-9, ftol=1e-9, max_nfev=600)
        code, before, noise = (
            result.x,
            noise,
            _noise(result.fun[: roots.size].reshape(roots.shape), len(centre)),
        )
        if abs(noise / before - 1) < 0.1:
            break
    inverse = np.linalg.inv(result.jac.T @ result.jac)
    scores = (result.jac * result.fun[:, None])[: roots.size].reshape(2, len(at), -1).sum(axis=0)
    by_year = np.array([scores[years == year].sum(axis=0) for year in np.unique(years)])
    clustered = inverse @ (by_year.T @ by_year + (noise * pull) ** 2 * np.eye(len(code))) @ inverse
    slopes = (
        np.array([values_of(code + step) - values_of(code - step) for step in 1e-4 * np.eye(len(code))])
        / 2e-4
    )
    values = values_of(code)
    deviations = np.sqrt(
        np.max([np.sum(slopes * (each @ slopes), axis=0) for each in (noise**2 * inverse, clustered)], axis=0)
    )
    doubt = (
        np.sqrt(np.sum(slopes * (inverse @ slopes), axis=0) / np.maximum(np.sum(slopes**2, axis=0), 1e-300))
        * pull
    )
    return GainFit(_decoded(code, prior), values, _intervals(values, deviations), doubt > 0.8)


def _noise(errors: Array, parameters: int) -> float:
    """The deviation of independent errors that would tell as little as these, which persist from term to term."""
    plain = errors[1]
    persistence = float(np.clip(plain[1:] @ plain[:-1] / max(plain @ plain, 1e-300), 0, 0.8))
    found = np.sqrt(np.sum(errors**2) / len(plain) * (1 + persistence) / (1 - persistence))
    # A short history can be fitted closely by chance.
    return float(max(found, USUAL_NOISE * np.exp(-len(plain) / parameters), 1e-4))


def _intervals(values: Array, deviations: Array) -> Array:
    """Even on the scale on which each is fitted, so that they stay within its limits."""
    steps = 1.96 * np.outer([-1, 1], deviations)
    kinds = np.append(np.arange(len(values) - 2) % 4, [2, 1])
    shares = np.clip(values, 1e-4, 1 - 1e-4)
    of_share = 1 / (1 + np.exp(-np.clip(_logit(shares) + steps / (shares * (1 - shares)), -30, 30)))
    of_width = values * np.exp(np.clip(steps / shares, -30, 30))
    return np.select([kinds < 2, kinds == 2], [of_share, values + steps], of_width).T
