"""The asset swap rate on every notice date of every path (FH 8.2.2).

It is the yield of the payments after the coming term, valued as of that term on the simulated swap curve.
Two approximations make it cheap. They are good to 0.2bp for ten years, and to 2bp in the last years, when
little debt is left. A zero bond's ratio to its forward price is smooth in maturity, so it is interpolated
from eight of the payments. And the yield is a fixed function of the value on each date, so it is a
polynomial fitted once for the schedule.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import aligned, item, larger, like, load, smaller, square_root, store, width
from xlmbs.engines.paths import Paths
from xlmbs.market.curve import Curve
from xlmbs.products.schedule import Schedule

BONDS = 8
DEGREE = 11  # odd
YIELDS = (-0.10, 0.25)  # continuous; beyond these, prepayment has long been all or nothing


@dataclass(frozen=True, eq=False)
class AssetSwap:
    """All that does not depend on the curve. Rows are the notice dates but the last, which has no payments left."""

    schedule: Schedule
    maturities: Array  # of the payments that are simulated
    interpolation: Array  # by date, simulated payment and payment
    ranges: Array  # of the value to the power -1/8, in which the yield is nearly linear
    polynomials: Array

    @classmethod
    def of(cls, schedule: Schedule) -> "AssetSwap":
        left = np.arange(len(schedule.terms) - 1, 0, -1)[:, None]
        order = np.arange(BONDS)
        spaced = np.rint((left - 1) * np.sin(order * np.pi / (2 * BONDS - 2)) ** 3).astype(np.int64)
        spaced = np.clip(spaced, order, np.maximum(left - BONDS + order, order))
        spaced = np.maximum.accumulate(spaced - order, axis=1) + order
        bonds = np.arange(1, len(left) + 1)[:, None] + np.minimum(spaced, left - 1)

        angles = np.linspace(0, np.pi, 4 * DEGREE)
        growth = np.exp((np.mean(YIELDS) + np.ptp(YIELDS) / 2 * np.cos(angles)) / schedule.frequency)
        roots = _values_at(schedule.amounts, 1 / growth) ** -0.125
        ranges = roots[:, [0, -1]]
        scaled = (2 * roots - ranges.sum(axis=1, keepdims=True)) / np.diff(ranges, axis=1)
        basis = np.polynomial.chebyshev.chebvander(scaled, DEGREE)
        moments = basis.mT @ (schedule.frequency * (growth - 1))
        fitted = np.linalg.solve(basis.mT @ basis, moments[:, :, None])[:, :, 0]
        return cls(
            schedule, schedule.times[bonds], _interpolation(bonds), ranges.copy(), fitted @ _in_powers()
        )

    def weights(self, curve: Curve) -> Array:
        """What each simulated bond stands for: its share in interpolating every payment, at forward prices."""
        return self._standing_for(self.schedule.amounts, curve)

    def tilts(self, curve: Curve) -> Array:
        """How `weights` change with a parallel fall of the curve, apart from their sum."""
        weights, timed = (
            self.weights(curve),
            self._standing_for(self.schedule.amounts * self.schedule.times, curve),
        )
        return timed - weights * (timed.sum(axis=1) / weights.sum(axis=1))[:, None]

    def _standing_for(self, amounts: Array, curve: Curve) -> Array:
        factors = curve.projection(self.schedule.times)
        return np.einsum("kmj,j->km", self.interpolation, amounts * factors) / factors[:-1, None]

    def curve_slopes(self, curve: Curve, to_weights: Array) -> Array:
        """From a value's derivatives to `weights`, those to the log of each payment's projection factor."""
        factors = curve.projection(self.schedule.times)
        later = np.einsum("kmj,km->j", self.interpolation, to_weights / factors[:-1, None])
        own = np.append((to_weights * self.weights(curve)).sum(axis=1), 0.0)
        return later * self.schedule.amounts * factors - own

    def values(self, paths: Paths, weights: Array) -> Array:
        """By date and path, the later payments' value over the forward price of the coming term's zero bond."""
        return paths.portfolios(self.maturities, weights)

    def rates(self, values: Array, term_bonds: Array) -> Array:
        """By date and path. `term_bonds` is the coming term's zero bond over its forward price.

        Both may be multiplied by the same deflators.
        """
        return _yields(values, term_bonds, self.ranges, self.polynomials)


@cache
def _in_powers() -> Array:
    """Chebyshev's polynomials, as rows of the coefficients of 1, x, x^2..."""
    rows = [np.polynomial.chebyshev.cheb2poly(row) for row in np.eye(DEGREE + 1)]
    return np.array([np.pad(row, (0, DEGREE + 1 - len(row))) for row in rows])


@kernel
def _values_at(amounts: Array, discounts: Array) -> Array:
    """On each term but the last, the later amounts at each discount factor a term."""
    values = np.zeros((len(amounts), len(discounts)))
    for k in range(len(amounts) - 2, -1, -1):
        for j, discount in enumerate(discounts):
            values[k, j] = (values[k + 1, j] + amounts[k + 1]) * discount
    return values[:-1]


@kernel
def _interpolation(bonds: Integers) -> Array:
    """Lagrange's weights in the square root of the terms left, which follows fast decays well."""
    dates = len(bonds)
    weights, roots = np.zeros((dates, BONDS, dates + 1)), np.sqrt(np.arange(dates + 1))
    for k in range(dates):
        used = min(BONDS, dates - k)
        nodes = roots[bonds[k, :used] - k]
        for m in range(used):
            shares = weights[k, m, k + 1 :]
            shares[:] = 1.0
            for other in range(used):
                if other != m:
                    node, scale = nodes[other], 1 / (nodes[m] - nodes[other])
                    for i in range(len(shares)):
                        shares[i] *= (roots[i + 1] - node) * scale
    return weights


@kernel
def _yields(values: Array, term_bonds: Array, ranges: Array, polynomials: Array) -> Array:
    dates, points = values.shape
    rates, powers = aligned(dates, points, values.dtype), polynomials.astype(values.dtype)
    for k in range(dates):
        middle, scale = (ranges[k, 0] + ranges[k, 1]) / 2, 2 / (ranges[k, 1] - ranges[k, 0])
        for at in range(k * points, (k + 1) * points, width(values)):
            root = square_root(
                square_root(square_root(load(term_bonds, at) / larger(load(values, at), 1e-100)))
            )
            x = larger(smaller((root - middle) * scale, 1.0), -1.0)
            even = odd = like(values, 0.0)  # apart, so that neither waits for the other
            for degree in range(DEGREE, 0, -2):
                odd = odd * (x * x) + item(powers, k * (DEGREE + 1) + degree)
                even = even * (x * x) + item(powers, k * (DEGREE + 1) + degree - 1)
            store(rates, at, even + x * odd)
    return rates
