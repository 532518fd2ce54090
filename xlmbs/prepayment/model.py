"""What every prepayment model offers."""

from collections.abc import Callable, Mapping
from typing import Protocol, Self, TypeVar, runtime_checkable

from xlmbs.core.arrays import Array
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel


@runtime_checkable
class PrepaymentModel(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def delivery(self) -> bool:
        """Whether borrowers may buy back the bond when it is worth less than par."""


@runtime_checkable
class PathPrepayment(PrepaymentModel, Protocol):
    """A model that reads prepayments off the path of rates so far, which Monte Carlo can price."""

    def gains_along_paths(self, schedule: Schedule) -> Callable[[Array], Array]:
        """A function from asset swap rates to the gains from refinancing.

        Both are by notice date (all but the last) and path, and may be in single precision. Bonds with the same
        payments share the gains, so these must not depend on the pool or the known shares.
        """

    def along_paths(self, schedule: Schedule, speed: float) -> Callable[[Array], Array]:
        """A function from those gains to the shares that leave, with `schedule.known` first.

        Modelled shares are multiplied by `speed`.
        """


@runtime_checkable
class SmoothPrepayment(PathPrepayment, Protocol):
    """A model whose shares have derivatives, so that one pass back along the paths gives all the risk."""

    def rate_slopes(self, schedule: Schedule, speed: float) -> Callable[[Array, Array], Array]:
        """A function from the rates, and a value's derivatives to the shares, to its derivatives to the rates.

        The derivatives to the shares are by group, date and path.
        """


@runtime_checkable
class ShareModel(Protocol):
    """A model that predicts one term's prepayment from named variables."""

    def predict(self, variables: Mapping[str, Array]) -> Array: ...


@runtime_checkable
class GroupedPrepayment(PathPrepayment, Protocol):
    """A model whose groups of borrowers leave at their own speeds. `along_paths` gives the shares of each in turn."""

    def under(self, model: RateModel) -> Self:
        """With what it takes from the rate model filled in."""

    def weights(self, schedule: Schedule, speed: float) -> Array: ...


Prepayment = TypeVar("Prepayment", bound=PathPrepayment)


def under(prepayment: Prepayment, model: RateModel) -> Prepayment:
    return prepayment.under(model) if isinstance(prepayment, GroupedPrepayment) else prepayment
