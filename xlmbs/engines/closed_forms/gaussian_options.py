"""Exact European options in the Gaussian model.

Under the expiry's forward measure, zero bond i is worth F_i exp(-b_i.z - |b_i|^2 / 2) with z standard
normal. Along the direction of z that moves the underlying most, the payoff is integrated in closed form,
which for one factor is Jamshidian's formula. The other directions matter only in second order: the three
largest get a small Gauss-Hermite rule.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.jit import kernel
from xlmbs.products.swaption import RateOption
from xlmbs.rates.gaussian import GaussianModel, matrix_root

_NODES = (7, 3, 3)  # in the second, third and fourth direction


@dataclass(frozen=True, eq=False)
class BondOptions:
    """Options to receive portfolios of zero bonds, laid out in rows that are padded with zeros.

    It holds all that does not depend on the volatility, so a calibration makes it once.
    """

    expiries: Array
    tenors: Array  # of each bond at the expiry
    values: Array  # of each bond holding today
    counts: Integers

    @classmethod
    def of(cls, model: GaussianModel, options: Sequence[RateOption]) -> "BondOptions":
        counts = np.array([len(option.times) for option in options])
        times, amounts = np.zeros((2, len(options), counts.max()))
        for row, option in enumerate(options):
            times[row] = option.expiry
            times[row, : counts[row]] = option.times
            amounts[row, : counts[row]] = option.amounts if option.payer else -option.amounts
        expiries = floats([option.expiry for option in options])
        return cls(expiries, times - expiries[:, None], amounts * model.curve.discount(times), counts)

    def premiums(self, model: GaussianModel) -> Array:
        expiries, which = np.unique(self.expiries, return_inverse=True)
        exposures = model.loadings(self.tenors) @ matrix_root(model.covariance(0.0, expiries))[which]
        if model.factors > 1:
            exposures = _rotated(exposures, self.values)
        nodes, weights = _quadrature(exposures.shape[2] - 1)
        return _premiums(self.values, np.ascontiguousarray(exposures), self.counts, nodes, weights)


def zero_bond_option(
    model: GaussianModel, expiry: float, maturity: float, strike: float, call: bool
) -> float:
    times = floats([[expiry, maturity]])
    values = floats([[-strike, 1.0]]) * (1 if call else -1) * model.curve.discount(times)
    return float(BondOptions(floats([expiry]), times - expiry, values, np.array([2])).premiums(model)[0])


def _rotated(exposures: Array, values: Array) -> Array:
    """Exposures to the underlying's own direction, then to the largest of those at right angles to it."""
    gradient = values[:, None, :] @ exposures
    main = gradient / np.maximum(np.linalg.norm(gradient, axis=2, keepdims=True), 1e-150)
    along = exposures @ main.mT
    across = exposures - along * main
    _, directions = np.linalg.eigh(across.mT @ (np.abs(values)[:, :, None] * across))
    others = directions[:, :, :0:-1][:, :, : len(_NODES)]
    return np.concatenate([along, across @ others], axis=2)


@cache
def _quadrature(dimensions: int) -> tuple[Array, Array]:
    rules = [np.polynomial.hermite_e.hermegauss(count) for count in _NODES[:dimensions]]
    weights = floats([math.prod(w) for w in product(*(rule[1] for rule in rules))])
    nodes = floats(list(product(*(rule[0] for rule in rules)))).reshape(len(weights), dimensions)
    return nodes, weights / weights.sum()


@kernel
def _premiums(values: Array, exposures: Array, counts: Integers, nodes: Array, weights: Array) -> Array:
    premiums = np.zeros(len(counts))
    given = np.empty(values.shape[1])
    for option, count in enumerate(counts):
        b = exposures[option]
        root = 0.0
        for node, weight in enumerate(weights):
            for i in range(count):
                exponent = 0.0
                for axis in range(nodes.shape[1]):
                    exponent -= b[i, axis + 1] * (nodes[node, axis] + b[i, axis + 1] / 2)
                given[i] = values[option, i] * math.exp(exponent)
            premium, root = _one_direction(given[:count], b[:count, 0], root)
            premiums[option] += weight * premium
    return premiums


@kernel
def _one_direction(values: Array, b: Array, z: float) -> tuple[float, float]:
    """E max(sum of values_i exp(-b_i z - b_i^2 / 2), 0), and the z at which the sum is zero.

    Newton's method runs on log(gains / losses), which is nearly linear in z, so it needs no bracket.
    """
    slope = 0.0
    for _ in range(60):
        gains = losses = gains_slope = losses_slope = 0.0
        for i in range(len(values)):
            value = values[i] * math.exp(-b[i] * (z + b[i] / 2))
            if value > 0:
                gains, gains_slope = gains + value, gains_slope - b[i] * value
            else:
                losses, losses_slope = losses - value, losses_slope + b[i] * value
        slope = gains_slope / gains - losses_slope / losses
        if not abs(slope) > 1e-14:
            return max(values.sum(), 0.0), 0.0
        step = min(max(z - math.log(gains / losses) / slope, -40.0), 40.0) - z
        z += step
        if abs(step) < 1e-5:  # the premium is flat in z at the root, and this step squared the error
            break
    side = math.sqrt(0.5) if slope > 0 else -math.sqrt(0.5)
    premium = 0.0
    for i in range(len(values)):
        premium += values[i] * math.erfc(side * (z + b[i])) / 2
    return max(premium, 0.0), z
