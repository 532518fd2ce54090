"""One bond's pool on the paths of its loan: all that does not depend on the OAS."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.lanes import FLOAT32, singles
from xlmbs.core.lazy import lazy
from xlmbs.engines.simulation.delivery import Block, Terms, inverse_moments, states
from xlmbs.engines.simulation.loan_paths import LoanPaths, Rates
from xlmbs.market.curve import Curve
from xlmbs.products.schedule import Schedule


@dataclass(frozen=True, eq=False)
class BondPaths:
    loan: LoanPaths
    schedule: Schedule
    shares: Callable[[Array], Array]  # gives the shares that leave at given gains
    weights: Array  # each group of borrowers' share of the debt
    unmoved: LoanPaths | None = None  # the loan before its curve was moved

    def on_curve(self, curve: Curve) -> "BondPaths":
        """Return the same bond, with the same random numbers, on another curve."""
        unmoved = self.unmoved or self.loan
        return replace(self, loan=unmoved.on_curve(curve), unmoved=unmoved)

    @lazy
    def terms(self) -> Terms:
        schedule = self.schedule
        life = np.clip(schedule.times[-1] - schedule.times, 0.25, 10)
        return Terms(
            schedule.coupon,
            self.weights.astype(FLOAT32),
            schedule.amounts,
            schedule.balances,
            4000 / life,
            self.loan.growth,
            len(schedule.known),
        )

    @lazy
    def blocks(self) -> Callable[[int], Block]:
        """A function that returns the block of a given number. Like the loan's, it does not refer to `self`.

        The blocks are kept for the search for the OAS. A moved curve is priced once, so it keeps none.
        """
        rates, shares = self.loan.blocks, self.shares

        def block(number: int) -> Block:
            return _with_shares(shares, rates(number))

        return block if self.unmoved else self.loan.kept(block)

    @lazy
    def pilot(self) -> Block:
        """The pilot's blocks, joined into one."""
        return _with_shares(self.shares, self.loan.pilot)

    @lazy
    def regression(self) -> tuple[Array, Array]:
        """The pilot's states and their inverse moments, which `fit_policy` takes at any OAS."""
        table = states(self.pilot, self.terms)
        return table, inverse_moments(table)


def _with_shares(shares: Callable[[Array], Array], rates: Rates) -> Block:
    """Return a loan's block as the bond sees it whose pool has these `shares`."""
    leaving = singles(shares(rates.gains))
    by_group = leaving if leaving.ndim == 3 else leaving[None]
    return Block(rates.deflators, rates.swap_rates, by_group, rates.hedges)
