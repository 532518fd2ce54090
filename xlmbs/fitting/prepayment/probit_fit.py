"""The probit's coefficients by maximum likelihood (FH 8.16), with standard errors that hold for shares.

A share is a fraction, not a yes or no, so the likelihood's own standard errors do not apply. They are the
sandwich instead, summed within clusters, which lets one bond's errors be correlated over time.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import InvalidInput, NoSolution, require

_DEPENDENT = 1e-7  # the least singular value of columns scaled to unit length


@dataclass(frozen=True, eq=False)
class ProbitFit:
    names: tuple[str, ...]
    coefficients: Array
    standard_errors: Array
    log_likelihood: float
    clusters: int

    @property
    def margins(self) -> Array:
        """Half the width of each 95% interval."""
        from scipy.special import stdtrit

        return stdtrit(self.clusters - 1, 0.975) * self.standard_errors


def fit_probit(
    variables: Mapping[str, Array], shares: Array, weights: Array, clusters: Integers
) -> ProbitFit:
    """`weights` are positive and average 1. Rows with the same number in `clusters` may have related errors."""
    from scipy.special import log_ndtr
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    names, table = tuple(variables), np.column_stack(list(variables.values()))
    require(
        len(shares) > len(names), f"{len(names)} coefficients need more rows than the {len(shares)} found"
    )
    require(np.ptp(shares) > 0, f"every prepaid share is {shares[0]:g}, so there is nothing to explain")
    sizes = np.maximum(np.sqrt(np.mean(table**2, axis=0)), 1e-300)
    table = table / sizes
    _require_identified(names, table, shares)
    model = GLM(shares, table, families.Binomial(families.links.Probit()), var_weights=weights)
    with warnings.catch_warnings(action="ignore"):  # it takes a close fit for separation, which is ruled out
        result = model.fit(maxiter=200, tol=1e-10, tol_criterion="params")
    if not result.converged:
        raise NoSolution(f"the fit does not converge; look for extreme values in {', '.join(names)}")

    # From logarithms, as statsmodels' own score clips the probabilities in the tails.
    scores = table @ result.params
    log_density = -(scores**2) / 2 - np.log(2 * np.pi) / 2
    leave, stay = np.exp(log_density - log_ndtr(scores)), np.exp(log_density - log_ndtr(-scores))
    slopes = weights * (shares * leave - (1 - shares) * stay)
    bends = weights * (shares * leave * (leave + scores) + (1 - shares) * stay * (stay - scores))
    groups = np.unique(clusters, return_inverse=True)[1]
    count = int(groups.max()) + 1
    require(count > len(names), f"{len(names)} coefficients need more than {count} clusters; use cluster=row")
    sums = np.array([np.bincount(groups, slopes * column) for column in table.T])
    influence = np.linalg.solve((table.T * bends) @ table, sums)
    errors = np.sqrt((influence**2).sum(axis=1) * count / (count - 1))
    likelihood = weights @ (shares * log_ndtr(scores) + (1 - shares) * log_ndtr(-scores))
    return ProbitFit(names, result.params / sizes, errors / sizes, float(likelihood), count)


def _require_identified(names: tuple[str, ...], table: Array, shares: Array) -> None:
    if columns := _fewest(names, table, lambda part: _null_space(part).size > 0):
        if len(columns) == 1 or ("constant" in columns and len(columns) == 2):
            raise InvalidInput(
                f"{(set(columns) - {'constant'}).pop()} is the same in every row; leave it out"
            )
        raise InvalidInput(f"{', '.join(columns)} are collinear: each follows from the others; leave one out")
    if columns := _fewest(names, table, lambda part: _separates(part, shares)):
        named = [name for name in columns if name != "constant"]
        raise NoSolution(
            f"{', '.join(named)} separate{'s' * (len(named) == 1)} rows that prepay nothing or everything from "
            "the rest, so the best coefficient is infinite; leave it out or add history"
        )


def _fewest(names: tuple[str, ...], table: Array, faulty: Callable[[Array], bool]) -> list[str]:
    """Columns that have the fault together, and would not have it without any one of them."""
    kept = list(range(len(names)))
    if not faulty(table):
        return []
    for column in reversed(range(len(names))):
        rest = [other for other in kept if other != column]
        if rest and faulty(table[:, rest]):
            kept = rest
    return [names[column] for column in kept]


def _null_space(table: Array) -> Array:
    padded = np.vstack([table, np.zeros((table.shape[1], table.shape[1]))])
    _, values, directions = np.linalg.svd(padded, full_matrices=False)
    return directions[values <= _DEPENDENT * np.sqrt(len(table))].T


def _separates(table: Array, shares: Array) -> bool:
    """Whether some direction raises the scores of shares of 1, lowers those of 0, and moves no other."""
    from scipy.optimize import linprog

    between = (shares > 0) & (shares < 1)
    directions = _null_space(table[between])
    if not directions.size or between.all():
        return False
    margins = np.where(shares[~between] > 0, 1.0, -1.0)[:, None] * table[~between] @ directions
    best = linprog(-margins.sum(axis=0), A_ub=-margins, b_ub=np.zeros(len(margins)), bounds=(-1, 1))
    return bool(best.success and (margins @ best.x).max() > 1e-5)
