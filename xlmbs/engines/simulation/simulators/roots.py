"""The root of a step's covariance, which says what each draw moves."""

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.rates.gaussian import matrix_root

# Where a matrix is singular, rounding would choose which draw moves what. These make the choice instead.
_RIDGE = 1e-13  # of the first exposure's variance, for a factor that has no noise of its own
_NUDGE = 1e-7  # for factors with the same decay


def ordered_roots(covariances: Array, exposures: Array) -> Array:
    """Return for each step a matrix R with R R' = covariance, which is the same on every processor.

    `exposures` is square. The first draw raises what its first row measures, the second raises what is left of the
    second row's, and so on.
    """
    identity, first = np.eye(len(exposures)), exposures[0] / np.linalg.norm(exposures[0])
    roots = matrix_root(covariances + _RIDGE * (covariances @ first @ first)[:, None, None] * identity)
    rotation, triangle = np.linalg.qr(roots.mT @ (exposures + _NUDGE * identity).T)
    return roots @ (rotation * np.where(np.diagonal(triangle, axis1=1, axis2=2) < 0, -1, 1)[:, None, :])
