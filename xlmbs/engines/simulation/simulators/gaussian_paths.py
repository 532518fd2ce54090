"""Exact simulation of the Gaussian model: any step is drawn from its true distribution.

Under the forward measure of a step's end, x(t) has the mean exp(-l (t - s)) (x(s) + y(s) B(t - s)) and
the numeraire grows by 1 / P(s, t). Under the risk-neutral measure the integral of the short rate is drawn
jointly with the state, whose mean is then higher by the covariance of the two.
"""

from dataclasses import dataclass

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import WIDTH, aligned, exponential, item, load, spread, store
from xlmbs.engines.paths import Request, Simulator
from xlmbs.engines.simulation.simulators.normals import normals
from xlmbs.engines.simulation.simulators.roots import ordered_roots
from xlmbs.rates.gaussian import GaussianModel

# The first draw of a step moves the 10-year bond, the second what is left of the 2-year, and so on.
_TENORS_BY_IMPORTANCE = (10, 2, 30, 0.5, 5, 20, 1, 15, 3, 7, 40, 0.1)


@dataclass(frozen=True, eq=False)
class GaussianPaths:
    model: GaussianModel
    times: Array
    variances: Array  # y on each date
    states: Array  # by date, factor and path
    deflators: Array

    def portfolios(self, maturities: Array, weights: Array) -> Array:
        return _portfolios(
            self.states,
            self.model.decays,
            self.variances,
            maturities - self.times[: len(maturities), None],
            weights,
        )


def simulator(model: GaussianModel, request: Request) -> Simulator:
    times, count = request.times, model.factors
    starts = np.append(0.0, times[:-1])
    variances = model.covariance(0.0, times)
    loadings = model.loadings(times - starts)
    fading = np.exp(-np.outer(times - starts, model.decays))
    pull = (np.concatenate([0 * variances[:1], variances[:-1]]) @ loadings[:, :, None])[:, :, 0]
    # The last of the K + 1 variables is the integral of the short rate, less today's forward rates.
    drifts = np.column_stack([fading * pull, np.sum(loadings * pull, axis=1) / 2])
    roots = np.zeros((len(times), count + 1, count + (request.measure == "risk_neutral")))
    bonds = model.loadings(_TENORS_BY_IMPORTANCE[:count])
    if request.measure == "risk_neutral":
        joint = np.array(
            [_joint_covariance(model, start, end) for start, end in zip(starts, times, strict=True)]
        )
        drifts += joint[:, -1] * np.append(np.ones(count), 0.5)
        exposures = np.eye(count + 1)
        exposures[:count, :count] = bonds
        roots[:] = ordered_roots(joint, exposures)
    else:
        roots[:, :count] = ordered_roots(model.covariance(starts, times), bonds)

    def block(number: int) -> GaussianPaths:
        draws = normals(request.seed, number, request.points, roots.shape[2], len(times), request.span)
        states, deflators = _evolve(fading, loadings, drifts, roots, draws)
        if request.measure == "forward":
            states = _under_last_forward_measure(model, times, variances, fading, drifts, states)
            to_last = np.full((len(times), 1), times[-1]) - times[:, None]
            deflators = 1 / _portfolios(states, model.decays, variances, to_last, np.ones_like(to_last))
        return GaussianPaths(model, times, variances, states, deflators)

    return Simulator(block, curve_free=True, bytes_a_block=8 * len(times) * (count + 1) * request.points)


def _under_last_forward_measure(
    model: GaussianModel, times: Array, variances: Array, fading: Array, drifts: Array, states: Array
) -> Array:
    """A change of measure moves only the mean, which becomes -y(t) B(T - t)."""
    mean = np.zeros(model.factors)
    shifts = -(variances @ model.loadings(times[-1] - times)[:, :, None])
    for k in range(len(times)):
        mean = fading[k] * mean + drifts[k, :-1]
        shifts[k, :, 0] -= mean
    return states + shifts


def _joint_covariance(model: GaussianModel, start: float, end: float) -> Array:
    """Of the state and its integral over one step, by quadrature: the closed form divides by the decays."""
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


@kernel
def _evolve(fading: Array, loadings: Array, drifts: Array, roots: Array, draws: Array) -> tuple[Array, Array]:
    steps, sources, points = draws.shape
    count = fading.shape[1]
    states = aligned(steps * count, points).reshape(steps, count, points)
    deflators = np.empty((steps, points))
    integrals = np.zeros(points)
    for k in range(steps):
        for p in range(0, points, WIDTH):
            integral = load(integrals, p)
            for i in range(count + 1):
                move = spread(drifts[k, i])
                for j in range(sources):
                    move += item(roots, (k * (count + 1) + i) * sources + j) * load(
                        draws, (k * sources + j) * points + p
                    )
                if i == count:
                    integral += move
                else:
                    before = load(states, ((k - 1) * count + i) * points + p) if k else spread(0.0)
                    integral += loadings[k, i] * before
                    store(states, (k * count + i) * points + p, fading[k, i] * before + move)
            store(integrals, p, integral)
            store(deflators, k * points + p, exponential(0.0 - integral))
    return states, deflators


@kernel
def _portfolios(states: Array, decays: Array, variances: Array, tenors: Array, weights: Array) -> Array:
    count, points = states.shape[1:]
    values = aligned(len(tenors), points)
    values[:] = 0.0
    loadings = np.empty(count)
    for k in range(len(tenors)):
        for m in range(tenors.shape[1]):
            weight = weights[k, m]
            if weight == 0:
                continue
            convexity = 0.0
            for i in range(count):
                loadings[i] = -np.expm1(-decays[i] * tenors[k, m]) / decays[i] if decays[i] else tenors[k, m]
                for j in range(i + 1):
                    convexity += loadings[i] * loadings[j] * variances[k, i, j] * (0.5 if i == j else 1.0)
            for p in range(0, points, 2 * WIDTH):  # two at a time, as each step waits for the one before
                exponent = following = spread(-convexity)
                for i in range(count):
                    exponent -= item(loadings, i) * load(states, (k * count + i) * points + p)
                    following -= item(loadings, i) * load(states, (k * count + i) * points + p + WIDTH)
                at = k * points + p
                store(values, at, load(values, at) + weight * exponential(exponent))
                store(values, at + WIDTH, load(values, at + WIDTH) + weight * exponential(following))
    return values
