"""Bonds by Monte Carlo, for any model that can be simulated and any prepayment that follows the path.

The controls are the scheduled payments and ways of hedging with them (see `delivery.follow`). Their
weights come from pilot paths, so the estimate has no bias, and without prepayment it is exact.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.lazy import lazy
from xlmbs.core.threads import parallel_map
from xlmbs.engines.asset_swap import AssetSwap
from xlmbs.engines.paths import Paths, Request, Simulate
from xlmbs.engines.pricer import PricerFactory, Settings
from xlmbs.engines.simulation.delivery import (
    REGRESSORS,
    Block,
    Terms,
    fit_premiums,
    follow,
    inverse_moments,
    regressors,
)
from xlmbs.engines.simulation.simulators.normals import block_layout
from xlmbs.market.curve import Curve
from xlmbs.prepayment.model import GroupedPrepayment, PathPrepayment
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

Item = TypeVar("Item")

DEFAULT_PATHS = 8192
PILOT_PATHS = 1024
SPAN = 128  # terms shaped by Sobol points; fixed, so that a bond's paths do not depend on its neighbours
KEPT_BYTES = 100_000_000  # by one store of blocks; the rest are made again when needed


class _Store(Generic[Item]):
    """Numbered blocks, of which only the first are kept, so that memory is bounded whatever the paths."""

    def __init__(self, make: Callable[..., Item], bytes_each: int) -> None:
        self._make = make
        self._room = KEPT_BYTES // max(bytes_each, 1)
        self._kept: dict[int, Item] = {}

    def __call__(self, number: int, *given: object) -> Item:
        if number in self._kept:
            return self._kept[number]
        made = self._make(number, *given)
        if number < self._room:
            self._kept[number] = made
        return made


class Simulation:
    """The paths on one set of notice dates. The first blocks are the pilot."""

    def __init__(self, simulate: Simulate, model: RateModel, times: Array, settings: Settings) -> None:
        self._simulate, self.model, self.times, self.settings = simulate, model, times, settings
        count, points = block_layout(settings.paths or DEFAULT_PATHS)
        pilots = min(PILOT_PATHS * (4 if count * points > 4 * DEFAULT_PATHS else 1) // points, count)
        self.points, self.pilot, self.priced = points, range(pilots), range(pilots, pilots + count)
        self._simulator = simulate(model, Request(times, settings.seed, points, SPAN))
        self.paths: Callable[[int], Paths] = _Store(self._simulator.block, self._simulator.bytes_a_block)
        self._term_bonds: tuple[Array, _Store[tuple[Array, Array]]] | None = None

    def term_bonds(self, payments: Array) -> _Store[tuple[Array, Array]]:
        """From a block's number and paths: each term's zero bond over its forward price, plain and deflated.

        Bonds with the usual terms share these too, so the rows may go on beyond `payments`.
        """
        kept, column = self._term_bonds, payments[:, None].copy()
        if kept and np.array_equal(kept[0][: len(payments)], payments):
            return kept[1]

        def make(_: int, block: Paths) -> tuple[Array, Array]:
            bonds = block.portfolios(column, np.ones_like(column))
            return bonds, bonds * block.deflators[: len(column)]

        self._term_bonds = kept = payments, _Store(make, 32 * len(payments) * self.points)
        return kept[1]

    def covers(self, times: Array) -> bool:
        return np.array_equal(self.times[: len(times)], times)

    def on_curve(self, curve: Curve) -> "Simulation":
        if self._simulator.curve_free:
            return self
        return Simulation(self._simulate, self.model.with_curve(curve), self.times, self.settings)


@dataclass(frozen=True, eq=False)
class MonteCarloPricer:
    curve: Curve
    schedule: Schedule
    simulation: Simulation
    asset_swap: AssetSwap
    shares: Callable[[Array], Array]
    weights: Array  # of the groups of borrowers
    delivery: bool
    _last: dict[float, tuple[Array, Array]] = field(default_factory=dict, init=False)

    def value(self, oas: float) -> float:
        return float(self._estimate(oas)[0].mean())

    def standard_error(self, oas: float) -> float:
        values = self._estimate(oas)[0]
        return float(values.std(ddof=1) / np.sqrt(len(values)))

    def prepayments(self, oas: float) -> Array:
        held, repaid = self._estimate(oas)[1]
        return repaid / np.maximum(held, 1e-300)

    def on_curve(self, curve: Curve) -> "MonteCarloPricer":
        return replace(self, curve=curve, simulation=self.simulation.on_curve(curve))

    def _estimate(self, oas: float) -> tuple[Array, Array]:
        """The value in each block, and the mean shares held and repaid."""
        if oas not in self._last:
            terms, blocks, pilot = self._terms, self._blocks, self._pilot
            discounts = self.curve.discount(self.schedule.times) * np.exp(-oas * self.schedule.times)
            fit = (
                fit_premiums(pilot, *self._regression, terms, discounts)
                if self.delivery
                else np.zeros((0, REGRESSORS))
            )
            weights = _control_weights(follow(pilot, terms, fit, discounts)[0])

            def priced(number: int) -> tuple[float, Array]:
                results, shares = follow(blocks(number), terms, fit, discounts)
                return weights @ results.mean(axis=1), shares

            values, shares = zip(*parallel_map(priced, self.simulation.priced), strict=True)
            self._last.clear()
            self._last[oas] = np.array(values), np.mean(shares, axis=0)
        return self._last[oas]

    @lazy
    def _terms(self) -> Terms:
        schedule = self.schedule
        life = np.clip(schedule.times[-1] - schedule.times, 0.25, 10)
        factors = self.curve.projection(schedule.times)
        growth = np.append(factors[1:] / factors[:-1], 0.0)
        return Terms(
            schedule.coupon,
            self.weights,
            schedule.amounts,
            schedule.balances,
            4000 / life,
            growth,
            len(schedule.known),
        )

    @lazy
    def _blocks(self) -> Callable[[int], Block]:
        count, groups, simulated = len(self.schedule.times), len(self.weights), self.simulation.paths
        term_bonds = self.simulation.term_bonds(self.schedule.times)
        asset_swap, shares, weights = self.asset_swap, self.shares, self.asset_swap.weights(self.curve)

        def block(number: int) -> Block:
            paths = simulated(number)
            bonds, deflators = term_bonds(number, paths)
            values = asset_swap.values(paths, weights)
            swap_rates = asset_swap.rates(values, bonds)
            values *= paths.deflators[: count - 1]
            return Block(
                deflators[:count], swap_rates, shares(swap_rates).reshape(groups, *values.shape), values
            )

        return _Store(block, 8 * (3 + groups) * count * self.simulation.points)

    @lazy
    def _pilot(self) -> Block:
        blocks = parallel_map(self._blocks, self.simulation.pilot)
        return Block(*(np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True)))

    @lazy
    def _regression(self) -> tuple[Array, Array]:
        table = regressors(self._pilot, self._terms)
        return table, inverse_moments(table)


def _control_weights(results: Array) -> Array:
    """Weights on a path's value and controls that leave the least variance."""
    moments = np.cov(results)
    return np.append(
        1.0,
        -np.linalg.pinv(moments[1:, 1:] + 1e-20 * np.eye(len(moments) - 1), hermitian=True) @ moments[1:, 0],
    )


def prepare(
    simulate: Simulate, model: RateModel, prepayment: PathPrepayment, settings: Settings
) -> PricerFactory:
    simulations: list[Simulation] = []
    lock = threading.Lock()
    grouped = prepayment.under(model) if isinstance(prepayment, GroupedPrepayment) else None

    def shared(times: Array) -> Simulation:
        """Bonds with the usual terms have the same notice dates as far as each goes."""
        with lock:
            for simulation in simulations:
                if simulation.covers(times):
                    return simulation
            new = Simulation(simulate, model, times, settings)
            simulations[:] = [new, *(old for old in simulations if not new.covers(old.times))][:3]
            return new

    def pricer(schedule: Schedule) -> MonteCarloPricer:
        shares = (grouped or prepayment).along_paths(schedule, settings.speed)
        weights = grouped.weights(schedule, settings.speed) if grouped else np.ones(1)
        simulation = shared(schedule.notice_times)
        return MonteCarloPricer(
            model.curve, schedule, simulation, AssetSwap.of(schedule), shares, weights, prepayment.delivery
        )

    return pricer
