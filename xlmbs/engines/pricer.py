"""How products, models and engines meet: an engine turns a schedule and two models into a pricer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.errors import require
from xlmbs.market.curve import Curve
from xlmbs.prepayment.model import PrepaymentModel
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

MAX_PATHS = 2**22
MAX_REFINEMENT = 8


@dataclass(frozen=True)
class Settings:
    engine: str | None = None  # None: the first that takes the models
    paths: int | None = None  # None: the engine's own default
    seed: int = 0
    refinement: float = 1.0  # multiplies a grid's nodes
    speed: float = 1.0  # multiplies modelled prepayments

    def __post_init__(self) -> None:
        require(self.paths is None or 1 <= self.paths <= MAX_PATHS, f"paths must be from 1 to {MAX_PATHS:,}")
        require(0 <= self.seed < 2**32, "seed must be from 0 to 4,294,967,295")
        require(1 <= self.refinement <= MAX_REFINEMENT, f"grid must be from 1 to {MAX_REFINEMENT}")
        require(0 <= self.speed <= 100, "speed must be from 0 to 100")


class Pricer(Protocol):
    """One bond under one pair of models. Values are today's, per unit of principal."""

    def value(self, oas: float) -> float: ...

    def standard_error(self, oas: float) -> float: ...

    def prepayments(self, oas: float) -> Array:
        """Each term's expected prepayment at par over its expected balance, under the risk-neutral measure."""

    def on_curve(self, curve: Curve) -> "Pricer":
        """The pricer after a move of the curve, with the same grid or random numbers."""


@runtime_checkable
class GroupedPricer(Pricer, Protocol):
    """A pricer of groups of borrowers. What it says here comes back in `Pool.mix` and `Pool.decided`."""

    @property
    def mix(self) -> Array:
        """The groups' shares of the debt after the schedule's `given` prepayments."""

    def by_group(self, oas: float) -> Array:
        """`prepayments` by group and term."""


class Slopes(NamedTuple):
    """A value's derivatives to the logs of the curve's factors at `times`, which may repeat and be in any order.

    `to_variance` takes the edges of periods, from 0 to infinity. For each it gives the derivative to c under
    `model.scaled(sqrt(1 + c), start, end)`, with what the prepayment model takes from that. Without it the model is
    bumped. Slopes are remembered between calls, so they must not hold on to a lattice or to paths.
    """

    times: Array
    to_discount: Array
    to_projection: Array
    to_variance: Callable[[Array], Array] | None = None

    @classmethod
    def weighted(cls, parts: Sequence["Slopes"], weights: Sequence[float]) -> "Slopes":
        """Those of a weighted sum of values."""
        pairs = list(zip(weights, parts, strict=True))
        by_period = [(weight, part.to_variance) for weight, part in pairs if part.to_variance]
        return cls(
            np.concatenate([part.times for part in parts]),
            np.concatenate([weight * part.to_discount for weight, part in pairs]),
            np.concatenate([weight * part.to_projection for weight, part in pairs]),
            (lambda edges: np.sum([weight * each(edges) for weight, each in by_period], axis=0))
            if len(by_period) == len(parts)
            else None,
        )


@runtime_checkable
class SlopedPricer(Pricer, Protocol):
    def slopes(self, oas: float) -> Slopes | None:
        """The derivatives of `value`, all from one pass. With None, the pricer is bumped like any other."""


@runtime_checkable
class RoughPricer(Pricer, Protocol):
    def rough_value(self, oas: float) -> float:
        """Near `value` and much cheaper, so that the search for the OAS begins on it."""


PricerFactory = Callable[[Schedule], Pricer]


@dataclass(frozen=True)
class Engine:
    """`prepare` does the work that the bonds of one call share; threads call what it returns."""

    name: str
    needs: str
    takes: Callable[[RateModel, PrepaymentModel], bool]
    prepare: Callable[[Any, Any, Settings], PricerFactory]
    delegates: bool = False  # hands the settings on to other engines, so it serves whichever is asked for
