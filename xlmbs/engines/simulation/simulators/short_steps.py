"""The steps of models whose volatility moves with the path, and so is held still only for a short time.

Within a step such a model is Gaussian, so it is drawn under the step's own forward measure, and
discounted bonds are martingales whatever the step's length. Another numeraire bond only shifts the draws.
"""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import require
from xlmbs.core.memory import remembered
from xlmbs.engines.paths import Request
from xlmbs.engines.simulation.simulators.normals import normals

LEAST_STEPS = 16  # Every date is reached in at least so many, so that a short option sees its smile too.
FEW_DATES = 8  # With so few dates, Sobol points also shape the slowest `WAVES` waves between them.
WAVES = 4
MAX_STEPS = 8000
MAX_REMEMBERED = 350_000  # draws in a block: 90 MB in all


@dataclass(frozen=True, eq=False)
class Steps:
    """The short steps up to a request's dates. Those to a date do not depend on later dates, so nor do its paths."""

    request: Request
    starts: Array
    ends: Array
    taken: Integers  # how many steps lie before each of the request's dates

    @classmethod
    def of(cls, request: Request, longest: float) -> "Steps":
        times = request.times
        gaps = np.diff(times, prepend=0.0)
        counts = np.ceil(gaps / np.clip(times / LEAST_STEPS, 1e-9, longest) - 0.05).astype(np.int64)
        counts = np.where(gaps > 0, np.maximum(counts, 1), 0)
        taken = np.cumsum(counts)
        require(taken[-1] <= MAX_STEPS, f"the simulation would take more than {MAX_STEPS:,} steps")
        moves = counts > 0
        nodes = np.interp(np.arange(taken[-1] + 1), np.append(0, taken[moves]), np.append(0.0, times[moves]))
        return cls(request, nodes[:-1], nodes[1:], taken)

    @property
    def numeraires(self) -> Array:
        """The maturity of each step's numeraire bond. The bank account has the risk of one that ends halfway."""
        if self.request.measure == "forward":
            return np.full_like(self.ends, self.request.times[-1])
        return self.ends if self.request.measure == "rolling" else (self.starts + self.ends) / 2

    def draws(self, block: int, sources: int) -> Array:
        """Return one block's normal draws by step, source and path.

        Sobol points go to the moves between the request's dates, and the short steps bridge those moves.
        """
        request, counts = self.request, np.diff(self.taken, prepend=0)
        span = max(request.span - int(np.sum(counts[: request.span] == 0)), 1)
        small = len(self.ends) * sources * request.points <= MAX_REMEMBERED
        return (_remembered if small else _draws)(
            request.seed, block, request.points, sources, tuple(counts[counts > 0].tolist()), span
        )


def _draws(seed: int, block: int, points: int, sources: int, counts: tuple[int, ...], span: int) -> Array:
    """Return the draws for `Steps.draws`. `counts` holds the number of steps to each date from the one before."""
    waves = WAVES if span <= FEW_DATES else 1
    slow = normals(seed, block, points, waves * sources, len(counts), span)
    draws = np.random.default_rng([seed, block, 0, 2]).standard_normal((sum(counts), sources * points))
    for date, end in enumerate(accumulate(counts)):
        steps = draws[end - counts[date] : end]
        steps[:waves] = slow[date].reshape(waves, -1)[: len(steps)]
        steps[:] = _cosines(len(steps)) @ steps
    return draws.reshape(-1, sources, points)


# Drawing costs more than evolving, and a fit or a row of strikes asks for the same numbers again and again.
_remembered = remembered(32)(_draws)


@remembered(64)
def _cosines(count: int) -> Array:
    """Return orthonormal cosine waves over `count` steps, in columns. The first is flat."""
    waves = np.cos(np.pi * np.outer(np.arange(count) + 0.5, np.arange(count)) / count)
    return waves / np.linalg.norm(waves, axis=0)
