"""Stanton's rational prepayment, with Rode's delivery option and fees (Rode 3.3-3.6, 6.2).

A borrower with cost X owes L and would pay G = (1 + X) min(F, A) to leave, where F is the value of
repaying at par and A is the market value of the bond. Where L > G, the share
1 - exp(-(intensity + baseline) / terms a year) leaves; elsewhere 1 - exp(-baseline / terms a year).
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

from xlmbs.core.arrays import floats
from xlmbs.core.errors import require
from xlmbs.prepayment.costs import Costs, beta_costs
from xlmbs.products.schedule import Schedule


@dataclass(frozen=True)
class StantonModel:
    """Costs are Beta(alpha, beta), or all equal to `cost`. Fees are yearly rates on the balance."""

    intensity: float = 0.5773
    alpha: float = 0.0612
    beta: float = 2.2511
    cost: float | None = None
    delivery: bool = True
    baseline: float = 0.0
    fixed_fee: float = 0.0
    floating_fee: float = 0.0
    fee_horizon: Literal["life", "term"] = "life"

    def __post_init__(self) -> None:
        require(self.intensity >= 0 and self.baseline >= 0, "intensity and baseline cannot be negative")
        require(
            min(self.alpha, self.beta) >= 1e-3 and max(self.alpha, self.beta) <= 1e4,
            "alpha and beta must be from 0.001 to 10,000",
        )
        require(0 <= (self.cost or 0) <= 1, "cost must be from 0 to 1")
        require(0 <= self.fixed_fee <= 0.1 and 0 <= self.floating_fee <= 0.1, "fees must be from 0 to 10%")

    @property
    def name(self) -> str:
        return "Stanton"

    def leaving(self, frequency: int, speed: float = 1.0) -> tuple[float, float]:
        """The share that leaves in a term when it is not worth while, and when it is."""
        idle, keen = (
            -math.expm1(-rate / frequency) for rate in (self.baseline, self.baseline + self.intensity)
        )
        return min(speed * idle, 1.0), min(speed * keen, 1.0)

    def fees(self, frequency: int) -> tuple[float, float]:
        """What staying costs a term per unit of balance, and the mark-up on G.

        Over the loan's life only the difference between the two fees matters. Rode charges the floating
        fee for one term alone.
        """
        if self.fee_horizon == "life":
            return (self.fixed_fee - self.floating_fee) / frequency, 0.0
        return self.fixed_fee / frequency, self.floating_fee / frequency

    def costs(self, schedule: Schedule, speed: float) -> Costs:
        """The costs of the borrowers left after past prepayments and those already known.

        A given share burns the pool as a lower pool factor does, which is all that is left of it after its term. One
        that was announced lately is still that of the borrowers whom the model itself would have let go.
        """
        pool, (idle, keen) = schedule.pool, self.leaving(schedule.frequency)
        costs = beta_costs(self.alpha, self.beta) if self.cost is None else Costs.single(self.cost)
        shares = [*pool.prepaid_since, *schedule.known]
        if pool.critical_costs:
            costs = costs.after(floats(pool.critical_costs), (keen - idle) / max(1 - idle, 1e-12))
        else:
            given, first, new = schedule.given, pool.coming_term, costs
            costs, shares = new.burnt(schedule.survival), shares[len(given) :]
            if first < len(given) and pool.recency and 0 < given[first] < 1:
                idle, keen = self.leaving(schedule.frequency, speed)
                # What exceeds the model's most counts as a pool factor at once.
                own = min(given[first], keen)
                before = new.burnt(
                    min(pool.survival * math.prod(1 - each for each in given) / (1 - own), 1.0)
                )
                decided = before.without(own, idle, keen)
                costs = replace(
                    costs, weights=pool.recency * decided.weights + (1 - pool.recency) * costs.weights
                )
        for share in shares:
            costs = costs.without(share, *self.leaving(schedule.frequency, speed))
        return costs
