"""Simulated curves, as products see them. A lattice offers its nodes in the same form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from xlmbs.core.arrays import Array
from xlmbs.rates.model import RateModel

# rolling: each step under its own forward measure. forward: under that of the last date.
Measure = Literal["rolling", "risk_neutral", "forward"]


class Paths(Protocol):
    """One block of paths. Results are by date and path, and relative to today's forward prices."""

    @property
    def deflators(self) -> Array:
        """One over the numeraire, divided by today's discount factor: its mean is 1 on every date."""

    def portfolios(self, maturities: Array, weights: Array) -> Array:
        """On each of the first dates, the sum of weight x zero bond / its forward price.

        Both arguments have a row for each of those dates.
        """


@dataclass(frozen=True, eq=False)
class Request:
    """The dates to simulate, as times that never fall. `span` is as in `normals`."""

    times: Array
    seed: int
    points: int
    span: int
    measure: Measure = "rolling"
    single: bool = False  # whether results may come as `lanes.singles`


class Holding(NamedTuple):
    """The arguments of `Paths.portfolios`, and a value's derivatives to the results times the deflators."""

    maturities: Array
    weights: Array
    to_deflated: Array


class Shortcuts(Protocol):
    """What a simulator may offer, in single precision, so that risk needs no further simulation."""

    def deflated(self, paths: Paths, maturities: Array, weights: Array, others: Array) -> tuple[Array, Array]:
        """Two portfolios of the same zero bonds, times the deflators, for the cost of one."""

    def backwards(self, paths: Paths, holdings: Sequence[Holding]) -> list[Array]:
        """Summed over one block's paths: the derivatives to each holding's weights, and last those to the log
        of the variance in each step."""

    def to_variance(self, by_step: Array) -> Callable[[Array], Array]:
        """From the last of those, as in `pricer.Slopes`."""


@dataclass(frozen=True)
class Simulator:
    """`block(number)` draws one block. Its paths are `curve_free` if they hold on any other curve too."""

    block: Callable[[int], Paths]
    curve_free: bool
    bytes_a_block: int
    shortcuts: Shortcuts | None = None


Simulate = Callable[[RateModel, Request], Simulator]
