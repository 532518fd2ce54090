"""The steps of the Gaussian model between a simulation's dates, and its zero bonds on them.

Under the forward measure of a step's end, x(t) has the mean exp(-l (t - s)) (x(s) + y(s) B(t - s)) and
the numeraire grows by 1 / P(s, t). Under the risk-neutral measure the integral of the short rate is drawn
jointly with the state, whose mean is then higher by the covariance of the two.
"""

from functools import partial

import numpy as np

from xlmbs.core.arrays import Array, decay_integral, floats
from xlmbs.core.jit import inlined
from xlmbs.core.lanes import Lanes, exponential, item, like, load
from xlmbs.core.memory import remembered
from xlmbs.engines.paths import Request
from xlmbs.engines.simulation.simulators.normals import normals
from xlmbs.engines.simulation.simulators.roots import ordered_roots
from xlmbs.rates.gaussian import GaussianModel

# The first draw of a step moves the 10-year bond, the second what is left of the 2-year, and so on.
_TENORS_BY_IMPORTANCE = (10, 2, 30, 0.5, 5, 20, 1, 15, 3, 7, 40, 0.1)


class GaussianSteps:
    """The drifts and covariances of each step, which all blocks of paths share."""

    def __init__(self, model: GaussianModel, request: Request) -> None:
        times, count = request.times, model.factors
        starts = np.append(0.0, times[:-1])
        self.model, self.request = model, request
        self.variances = model.covariance(0.0, times)  # y, the state's covariance on each date
        self.loadings = model.loadings(times - starts)
        self.fading = np.exp(-np.outer(times - starts, model.decays))
        opening = np.concatenate([0 * self.variances[:1], self.variances[:-1]])
        pull = (opening @ self.loadings[:, :, None])[:, :, 0]
        # The last of the K + 1 variables is the integral of the short rate, less today's forward rates.
        self.drifts = np.column_stack([self.fading * pull, np.sum(self.loadings * pull, axis=1) / 2])
        self.roots = np.zeros((len(times), count + 1, count + (request.measure == "risk_neutral")))
        bonds = model.loadings(_TENORS_BY_IMPORTANCE[:count])
        if request.measure == "risk_neutral":
            joint = np.array(
                [_joint_covariance(model, start, end) for start, end in zip(starts, times, strict=True)]
            )
            self.drifts += joint[:, -1] * np.append(np.ones(count), 0.5)
            exposures = np.eye(count + 1)
            exposures[:count, :count] = bonds
            self.roots[:] = ordered_roots(joint, exposures)
        else:
            self.roots[:, :count] = ordered_roots(model.covariance(starts, times), bonds)
        self._exponents = remembered(16)(partial(_exponents_of, model.decays, times, self.variances))

    def draws(self, number: int) -> Array:
        """Return the normal draws of a numbered block, by step, source and path."""
        request = self.request
        return normals(
            request.seed, number, request.points, self.roots.shape[2], len(request.times), request.span
        )

    def exponents(self, maturities: Array) -> Array:
        """Return the log of each zero bond as a linear function of the state.

        The result is by date and maturity, and holds the coefficient of each factor and then the constant.
        """
        return self._exponents(floats(maturities))


def _exponents_of(decays: Array, times: Array, variances: Array, maturities: Array) -> Array:
    tenors = maturities - times[: len(maturities), None]
    loadings = decay_integral(decays, tenors[:, :, None])
    convexities = np.sum(loadings @ variances[: len(maturities)] * loadings, axis=2, keepdims=True) / 2
    return -np.concatenate([loadings, convexities], axis=2)


def _joint_covariance(model: GaussianModel, start: float, end: float) -> Array:
    """Return the covariance of the state and the short rate's integral over one step.

    It uses quadrature, because the closed form divides by the decays, which may be zero.
    """
    nodes, weights = np.polynomial.legendre.leggauss(8)
    graded = end - (end - start) * 0.5 ** np.arange(12)  # fast decays live near the step's end
    cuts = np.union1d([*graded, end], np.clip(model.breaks, start, end))
    if len(cuts) < 2:
        return np.zeros((model.factors + 1,) * 2)
    half = np.diff(cuts)[:, None] / 2
    moments = (cuts[:-1, None] + half * (1 + nodes)).ravel()
    sigmas = model.sigmas[model.breaks.searchsorted(moments)]
    state = np.exp(-np.outer(end - moments, model.decays))[:, :, None] * sigmas
    exposure = np.concatenate([state, model.loadings(end - moments)[:, None, :] @ sigmas], axis=1)
    return np.einsum("t,tiw,tjw->ij", (half * weights).ravel(), exposure, exposure)


@inlined
def zero_bonds(states: Array, exponents: Array, k: int, m: int, p: int) -> Lanes:
    """Return the m-th zero bond of date k over its forward price, on the paths from p on."""
    count, points = states.shape[1:]
    row = (k * exponents.shape[1] + m) * (count + 1)
    exponent = like(states, item(exponents, row + count))
    for i in range(count):
        exponent += item(exponents, row + i) * load(states, (k * count + i) * points + p)
    return exponential(exponent)
