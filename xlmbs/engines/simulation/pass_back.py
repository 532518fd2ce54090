"""A simulated bond's derivatives to the whole curve and to the volatility, from one pass back along its paths.

Each step undoes one of the price's: the flows, the fit on the pilot, the shares, the asset swap rate, and the
simulation. `to_x` is the derivative to x.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from xlmbs.core.arrays import Array, floats, slope_of
from xlmbs.core.threads import parallel_map
from xlmbs.engines.paths import Holding, Shortcuts
from xlmbs.engines.pricer import Slopes
from xlmbs.engines.simulation.bond_paths import BondPaths
from xlmbs.engines.simulation.delivery import Block
from xlmbs.engines.simulation.delivery_backwards import fit_back, follow_back
from xlmbs.prepayment.model import SmoothPrepayment, under
from xlmbs.prepayment.refi_spread import variance_shares

# The relative rise in volatility that measures its effect on the borrowers' refinancing spread.
VOL_BUMP = 0.005


class PassBack:
    def __init__(self, bond: BondPaths, shortcuts: Shortcuts, prepayment: SmoothPrepayment) -> None:
        model: Any = bond.loan.simulation.model
        speed = bond.loan.simulation.settings.speed
        usual, raised = under(prepayment, model), under(prepayment, model.scaled(1 + VOL_BUMP))
        self._bond, self._shortcuts, self._delivery = bond, shortcuts, prepayment.delivery
        self._to_rates = usual.rate_slopes(bond.schedule, speed)
        self._raised_shares: Callable[[Array], Array] | None = None
        if raised != usual:
            gains, shares = raised.gains_along_paths(bond.schedule), raised.along_paths(bond.schedule, speed)
            self._raised_shares = lambda swap_rates: shares(gains(swap_rates))

    def slopes(self, policy: Array, mix: Array, discounts: Array) -> Slopes:
        """Return the derivatives of the bond's value to both curves and to the variance.

        Those to the discount factors hold only their effect through the policy. The caller adds the flows' own values.
        """
        bond, simulation = self._bond, self._bond.loan.simulation
        count, model = len(simulation.priced) * bond.blocks(0).deflators.shape[1], simulation.model

        def priced(number: int) -> list[Array]:
            block = bond.blocks(number)
            to, to_growth, to_policy = follow_back(block, bond.terms, policy, discounts, mix)
            return [to_growth, to_policy, *self._from_block(number, block, to)]

        by_block = zip(*parallel_map(priced, simulation.priced), strict=True)
        to_growth, to_policy, *sums = (np.sum(each, axis=0) / count for each in by_block)
        to_discounts = np.zeros(len(discounts))
        if self._delivery:
            to_pilot = fit_back(bond.pilot, bond.regression[1], bond.terms, policy, discounts, to_policy)
            to_discounts = np.sum(to_pilot.deflators * bond.pilot.deflators, axis=1, dtype=float)
            parts = [np.split(each, len(simulation.pilot), axis=-1) for each in to_pilot]
            for number in simulation.pilot:
                more = self._from_block(
                    number, bond.blocks(number), Block(*(each[number].copy() for each in parts))
                )
                sums = [a + b for a, b in zip(sums, more, strict=True)]

        to_holdings, by_step, by_borrowers = sums
        by_paths = self._shortcuts.to_variance(by_step)
        to_projection = bond.loan.asset_swap.curve_slopes(bond.loan.curve, to_holdings)
        return Slopes(
            bond.schedule.times,
            to_discounts,
            to_projection - np.diff(to_growth, prepend=0.0, append=0.0),
            lambda edges: by_paths(edges) + by_borrowers * variance_shares(model, edges),
        )

    def _from_block(self, number: int, block: Block, to: Block) -> list[Array]:
        """Return three derivatives of one block's value, given those to the block in `to`.

        They are to the asset swap's weights, to the log of each step's variance, and to the log of the variance that
        the borrowers' refinancing spread follows.
        """
        bond, (deflators, swap_rates, shares, hedges) = self._bond, block
        swap, payments = bond.loan.asset_swap, bond.schedule.times[:, None]
        to_rates = to.swap_rates + self._to_rates(swap_rates, to.shares)
        to_logs = to_rates * slope_of(lambda scale: swap.rates(hedges * scale, deflators), 1.0, 1e-3)
        to.deflators[:-1] -= to_logs / deflators[:-1]
        holdings = [
            Holding(swap.maturities, bond.loan.holdings, to.hedges + to_logs / hedges),
            Holding(payments, np.ones_like(payments), to.deflators),
        ]
        to_holdings, _, by_step = self._shortcuts.backwards(bond.loan.simulation.paths(number), holdings)
        change = (
            np.sum(to.shares * (self._raised_shares(swap_rates) - shares)) if self._raised_shares else 0.0
        )
        return [to_holdings, by_step, floats(change) / (2 * VOL_BUMP)]
