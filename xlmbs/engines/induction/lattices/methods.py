"""The three ways to put a one-factor model on a lattice. What is priced on one is priced on all."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.lanes import WIDTH
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import remembered
from xlmbs.engines.induction.lattices.crank_nicolson import pde_transitions
from xlmbs.engines.induction.lattices.diffusions import CirDiffusion, Diffusion, GaussianDiffusion
from xlmbs.engines.induction.lattices.lattice import Lattice, bond_factors, build_lattice
from xlmbs.engines.induction.lattices.transitions import fitted_lattice
from xlmbs.engines.induction.lattices.trinomial import tree_transitions
from xlmbs.rates.cir import CirModel
from xlmbs.rates.gaussian import GaussianModel
from xlmbs.rates.model import RateModel

Arranged = TypeVar("Arranged")

KEPT_BYTES = 85_000_000  # of lattices: about 60 of 30 years

_DIFFUSIONS: dict[type, Callable[[Any], Diffusion]] = {
    GaussianModel: GaussianDiffusion,
    CirModel: CirDiffusion,
}


def diffusion_of(model: RateModel) -> Diffusion:
    return _DIFFUSIONS[type(model)](model)


@dataclass(frozen=True, eq=False)
class NodeCurves:
    """A lattice with the curve on each node. It serves as `Paths`, with a date's nodes in place of paths.

    Rows are filled up to one width by repeating the last node, with a state price of zero.
    """

    lattice: Lattice
    dates: Array
    diffusion: Diffusion

    @lazy
    def counts(self) -> Integers:
        return np.diff(self.lattice.offsets)[1:]

    @lazy
    def _states(self) -> Array:
        columns = np.arange(WIDTH * math.ceil(self.counts.max() / WIDTH))
        return self.lattice.states[
            self.lattice.offsets[1:-1, None] + np.minimum(columns, self.counts[:, None] - 1)
        ]

    @lazy
    def _state_prices(self) -> Array:
        lattice, prices, earlier = self.lattice, np.zeros_like(self._states), np.ones(1)
        for k, band in enumerate(lattice.bands):
            rows = slice(lattice.offsets[k], lattice.offsets[k + 1])
            targets, flows = lattice.starts[rows, None] + np.arange(band), lattice.weights[rows, :band]
            earlier = floats(np.bincount(targets.ravel(), (earlier[:, None] * flows).ravel(), self.counts[k]))
            prices[k, : len(earlier)] = earlier
        return prices

    @property
    def deflators(self) -> Array:
        return self._state_prices * self._state_prices.shape[1]

    def portfolios(self, maturities: Array, weights: Array) -> Array:
        """Each zero bond has its closed-form shape, at the level that the state prices reprice."""
        states, prices = self._states[: len(maturities)], self._state_prices[: len(maturities)]
        loadings = self.diffusion.loadings(self.dates[: len(maturities), None], maturities)
        values = np.zeros_like(states)
        for weight, loading in zip(weights.T, loadings.T, strict=True):
            bonds = np.exp(-loading[:, None] * states)
            values += (weight / (prices * bonds).sum(axis=1))[:, None] * bonds
        return values

    def zero_bonds(self, maturities: Array) -> Array:
        """One bond on each date, over its forward price."""
        return self.portfolios(maturities[:, None], np.ones((len(maturities), 1)))

    def by_node(self, rows: Array) -> Array:
        """Values in the order of the lattice's nodes, with 1 for today's."""
        return np.append(1.0, rows[np.arange(rows.shape[1]) < self.counts[:, None]])


@dataclass(frozen=True)
class Method:
    models: tuple[type, ...]
    needs: str
    build: Callable[[Any, Array, float, Array, float], Lattice]

    def takes(self, model: RateModel) -> bool:
        return type(model) in self.models and model.factors == 1

    def curves(
        self, model: RateModel, dates: Array, horizon: float, density: Array, refinement: float
    ) -> NodeCurves:
        """A lattice about as accurate as the exact grid with `density` nodes to a step's deviation."""
        diffusion = diffusion_of(model)
        return NodeCurves(self.build(diffusion, dates, horizon, density, refinement), dates, diffusion)


def _grid(diffusion: GaussianDiffusion, dates: Array, horizon: float, density: Array, more: float) -> Lattice:
    return build_lattice(diffusion.model, dates, horizon, density * more)


# These two are of lower order and need more nodes. Refinement is shared between states and time steps.
def _tree(diffusion: GaussianDiffusion, dates: Array, horizon: float, density: Array, more: float) -> Lattice:
    return fitted_lattice(tree_transitions(diffusion, dates, horizon, 1.3 * density * math.sqrt(more)))


def _pde(diffusion: Diffusion, dates: Array, horizon: float, density: Array, more: float) -> Lattice:
    return fitted_lattice(pde_transitions(diffusion, dates, horizon, 2 * density * math.sqrt(more)))


METHODS = {  # the first that takes a model is its default
    "grid": Method((GaussianModel,), "a one-factor Gaussian model", _grid),
    "tree": Method((GaussianModel,), "a one-factor Gaussian model", _tree),
    "pde": Method((GaussianModel, CirModel), "CIR or a one-factor Gaussian model", _pde),
}


def _bytes(part: object) -> int:
    return sum(map(_bytes, part)) if isinstance(part, tuple) else getattr(part, "nbytes", 0)


def term_lattices(
    method: Method, model: RateModel, refinement: float, arrange: Callable[[Lattice, Array], Arranged]
) -> Callable[[Array, Array, Array], Arranged]:
    """A function from a bond's notice times, payment times and node densities to its arranged lattice.

    `arrange` gets the lattice, and on each node the coming term's zero bond over its forward price. Bonds of one
    maturity mostly share the result, on any curve.
    """
    return partial(_term_lattice, method, diffusion_of(model).without_curve, refinement, arrange)


@remembered(KEPT_BYTES, lambda kept: _bytes(kept) + 5_000)
def _term_lattice(
    method: Method,
    model: RateModel,
    refinement: float,
    arrange: Callable[[Lattice, Array], Arranged],
    notices: Array,
    payments: Array,
    density: Array,
) -> Arranged:
    curves = method.curves(model, notices, payments[-1], density, refinement)
    if method.build is _grid:  # The grid is exact, so its zero bonds need no fitting.
        return arrange(
            curves.lattice, bond_factors(curves.lattice, curves.diffusion.loadings(notices, payments))
        )
    return arrange(curves.lattice, curves.by_node(curves.zero_bonds(payments)))
