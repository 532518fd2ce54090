"""The distribution of borrowers' prepayment costs, its burn-out, and a quadrature rule for it."""

from dataclasses import dataclass

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import WIDTH
from xlmbs.core.memory import remembered
from xlmbs.core.roots import solve_decreasing

CELLS = 192
BURN_OUT_REACH = 0.10  # an assumption: see `Costs.burnt`


@dataclass(frozen=True, eq=False)
class Rule:
    """A few `costs` at which to value borrowers, and the matrix that interpolates from them to every cell."""

    costs: Array
    to_cells: Array  # cells by costs


@dataclass(frozen=True, eq=False)
class Costs:
    """Shares of the debt in cells of cost, as a fraction of the amount prepaid."""

    edges: Array
    costs: Array
    weights: Array

    @classmethod
    def single(cls, cost: float) -> "Costs":
        """Everyone at one cost, in as many equal cells as a kernel takes at a time."""
        return cls(np.full(WIDTH + 1, cost), np.full(WIDTH, cost), np.full(WIDTH, 1 / WIDTH))

    @property
    def is_single(self) -> bool:
        return bool(self.edges[0] == self.edges[-1])

    def surviving(self, survival: Array) -> "Costs":
        weights = np.maximum(self.weights * survival, self.weights * 1e-100 + 1e-300)
        return Costs(self.edges, self.costs, weights / weights.sum())

    def after(self, critical_costs: Array, leaving: float) -> "Costs":
        """Those left when, on each past term, the share `leaving` of costs below the critical one left (Rode 4.7)."""
        width = np.maximum(np.diff(self.edges), 1e-12)
        below = np.clip((critical_costs[:, None] - self.edges[:-1]) / width, 0, 1)
        return self.surviving(np.prod(1 - leaving * below, axis=0))

    def without(self, share: float, idle: float, keen: float) -> "Costs":
        """Those left after `share` prepaid in one term: the model's own leavers, up to the cost that explains it.

        `idle` and `keen` are the shares that leave above and below that cost. A larger share leaves evenly.
        """
        if share <= idle or keen <= idle:
            return self
        cheaper = np.cumsum(self.weights) - self.weights
        below = np.clip(((share - idle) / (keen - idle) - cheaper) / self.weights, 0, 1)
        return self.surviving(1 - idle - (keen - idle) * below)

    def burnt(self, survival: float) -> "Costs":
        """Those left when only the surviving share is known.

        In Rode's 4.4 a borrower survives with probability exp(-intensity x the time prepaying was worth
        while). That time is taken to fall with the cost as exp(-cost / BURN_OUT_REACH), at the level that
        gives `survival`.
        """
        if survival > 1 - 1e-12 or self.is_single:
            return self
        exposure = np.exp(-self.costs / BURN_OUT_REACH)
        target = np.log(max(survival, 1e-9))

        def excess(log_level: float) -> float:
            return float(np.log(max(self.weights @ np.exp(-np.exp(log_level) * exposure), 1e-300)) - target)

        level = np.exp(solve_decreasing(excess, np.log(-target), target, (-40.0, 20.0), 1e-12))
        return self.surviving(np.exp(-level * exposure))

    def rule(self, count: int) -> Rule:
        """Gauss quadrature in a variable u that crowds the nodes where the borrowers are.

        u is the running sum of the cube root of the cells' weights: in the cost itself most nodes would lie
        in the empty tail, and in the plain distribution function none would. Lanczos' recurrence gives the
        orthonormal polynomials in u. Interpolating through their roots keeps weighted sums over cells exact.
        """
        if self.is_single:
            return Rule(self.costs, np.eye(len(self.costs)))
        weights = self.weights + 1e-10  # so that no cell lies outside the rule's reach
        u = np.cumsum(np.cbrt(weights)) - np.cbrt(weights) / 2
        basis = _orthonormal_polynomials(u, weights, count)
        nodes, vectors = np.linalg.eigh((basis * weights * u) @ basis.T)
        costs = np.interp(nodes, u, np.sqrt(self.costs)) ** 2
        return Rule(costs, basis.T @ (vectors * vectors[0]) / basis[0, 0])


@kernel
def _orthonormal_polynomials(u: Array, weights: Array, count: int) -> Array:
    basis = np.zeros((count, len(u)))
    for degree in range(count):
        new = basis[degree]
        for i in range(len(u)):
            new[i] = u[i] * basis[degree - 1, i] if degree else 1.0
        for step in range(2 * degree):  # the second pass removes rounding
            old = basis[step % degree]
            overlap = _inner(new, old, weights)
            for i in range(len(u)):
                new[i] -= overlap * old[i]
        new *= _inner(new, new, weights) ** -0.5
    return basis


@inlined
def _inner(a: Array, b: Array, weights: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i] * weights[i]
    return total


@remembered(64)
def beta_costs(alpha: float, beta: float) -> Costs:
    """Beta(alpha, beta) in cells that are even in the square root of the cost."""
    from scipy.special import betainc, betaincinv, poch

    low, high = np.sqrt(betaincinv(alpha, beta, [1e-9, 1 - 1e-9]))
    edges = np.linspace(low, max(high, low + 1e-6), CELLS + 1) ** 2
    weights = np.maximum(np.diff(betainc(alpha, beta, edges)), 1e-30)
    mean_roots = (
        np.diff(betainc(alpha + 0.5, beta, edges)) * poch(alpha, 0.5) / poch(alpha + beta, 0.5) / weights
    )
    return Costs(edges, np.clip(mean_roots**2, edges[:-1], edges[1:]), weights / weights.sum())
