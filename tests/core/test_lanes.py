import numba
import numpy as np
from pytest import approx
from scipy.special import ndtr

from xlmbs.core.lanes import (
    SINGLES,
    WIDTH,
    exponential,
    if_positive,
    larger,
    load,
    normal_cdf,
    singles,
    store,
    total,
    width,
)


@numba.njit
def _applied(x):
    results = np.empty((4, len(x)), x.dtype)
    for at in range(0, len(x), width(x)):
        lanes = load(x, at)
        store(results, at, exponential(lanes))
        store(results, len(x) + at, normal_cdf(lanes))
        store(results, 2 * len(x) + at, if_positive(lanes, 3 / lanes, larger(lanes, -2) - 1))
        results[3, at : at + width(x)] = total(lanes)
    return results


def test_lanes_compute_what_numpy_does():
    x = np.linspace(-8, 8, 50 * WIDTH)
    exponentials, probabilities, chosen, totals = _applied(x)
    assert exponentials == approx(np.exp(x), rel=2e-10)
    assert probabilities == approx(ndtr(x), abs=8e-8)
    assert chosen == approx(np.where(x > 0, 3 / x, np.maximum(x, -2) - 1))
    assert totals[::WIDTH] == approx(x.reshape(-1, WIDTH).sum(axis=1))


def test_single_precision_keeps_six_digits():
    x = singles(np.linspace(-8, 8, 64 * SINGLES))
    exponentials, probabilities, chosen, totals = _applied(x)
    exact = x.astype(float)
    assert exponentials == approx(np.exp(exact), rel=1e-6)
    assert probabilities == approx(ndtr(exact), abs=4e-7)
    assert chosen == approx(np.where(x > 0, 3 / exact, np.maximum(exact, -2) - 1), rel=2e-7)
    assert totals[::SINGLES] == approx(exact.reshape(-1, SINGLES).sum(axis=1), rel=1e-6)
    assert _applied(singles(np.array([-1e30, 1e30])))[0] == approx(
        [2.0**-60, 2.0**60] * (SINGLES // 2), abs=0, rel=1e-6
    )
