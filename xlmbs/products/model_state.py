"""What a prepayment model has worked out from a bond's history. Each field means something to one model only."""

from dataclasses import dataclass
from datetime import date

from xlmbs.core.errors import require


@dataclass(frozen=True)
class ModelState:
    # For Stanton's model: for each past term, the highest cost at which prepaying was worth while.
    critical_costs: tuple[float, ...] = ()
    # For the gain model: the debt left in each group, the latest prepayment over its forecast, and the term of both.
    group_weights: tuple[float, ...] = ()
    surprise: float = 1.0
    state_term: date | None = None

    def __post_init__(self) -> None:
        require(
            not self.group_weights or min(self.group_weights) >= 0 < max(self.group_weights),
            "group_weights cannot be negative or all zero",
        )
        require(0.01 <= self.surprise <= 100, "surprise is a ratio from 0.01 to 100; 1 is no surprise")
