"""The required gain model (Jakobsen, 1992). While the bond is above par, each term takes from each group

    top x surprise x N((gain - mean - patience x (spread - the usual spread)) / width)

where the gain is the value of the old loan's payments at the refinancing rate, over its balance, less 1. No group
has a memory, so burn-out is the shift of weight from fast groups to slow ones.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core.arrays import Array, Integers, floats, slope_of
from xlmbs.core.errors import require
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import aligned, load, normal_cdf, smaller, store, width
from xlmbs.core.lazy import lazy
from xlmbs.prepayment.gain_curves import GainCurves
from xlmbs.prepayment.refi_spread import USUAL, RefiSpread
from xlmbs.prepayment.refinancing import TERMS_A_YEAR
from xlmbs.products.schedule import Schedule
from xlmbs.rates.model import RateModel

MAX_GROUPS = 8
DAYS_A_TERM = 365.25 / TERMS_A_YEAR
# CK92's sizes from the usual loan. Older files, and so the estimate, have one size for all above DKK 3m.
SIZE_STEPS = floats([1, 2, 3, 4, 5, 5, 5]) - 3.8


@dataclass(frozen=True)
class Borrowers:
    """One group: its share of a new pool, the most that leave in a quarter, and the gains that they require."""

    weight: float
    top: float
    mean: float
    width: float

    def __post_init__(self) -> None:
        require(
            0 < self.weight <= 1 and 0 <= self.top <= 1, "a weight must be above 0, and top from 0, to 100%"
        )
        require(abs(self.mean) <= 1, "a mean gain must be within 100%: write 0.1 or 10%")
        require(0.005 <= self.width <= 1, "a width must be from 0.5% to 100%")


@dataclass(frozen=True)
class GainModel:
    groups: tuple[Borrowers, ...]
    patience: float = 0.0  # the rise of the required gain for a rise of the spread
    memory: float = 0.0  # the share of a surprise's log that is left a quarter later
    size_effect: float = 0.0  # how far a step in loan size shifts weight to the fast groups
    refi: RefiSpread = RefiSpread()
    delivery: bool = True
    premium: float = 0.0  # how much lower investors take the refinancing rate of later terms to be
    burn_out: float = 1.0  # the power of the share left that counts as burn-out

    def __post_init__(self) -> None:
        require(0 < len(self.groups) <= MAX_GROUPS, f"need 1 to {MAX_GROUPS} groups")
        require(abs(sum(group.weight for group in self.groups) - 1) < 1e-9, "the weights must sum to 100%")
        require(abs(self.premium) <= 0.05, "premium must be within 500 basis points")
        require(0 <= self.burn_out <= 20, "burn_out must be from 0 to 20")
        require(0 <= self.memory < 1, "memory must be from 0 to below 1")
        require(
            abs(self.patience) <= 50 and abs(self.size_effect) <= 50,
            "patience and size_effect must be within 50",
        )

    @property
    def name(self) -> str:
        return "required gain"

    @lazy
    def table(self) -> Array:
        """Rows of weights, tops, means and widths."""
        return floats([[each.weight, each.top, each.mean, each.width] for each in self.groups]).T.copy()

    def under(self, model: RateModel) -> "GainModel":
        return replace(self, refi=self.refi.under(model))

    def tops(self, schedule: Schedule, speed: float) -> Array:
        """Returns the share that leaves when all gain enough, by term and group. It may exceed 1."""
        return np.outer(speed * self.surprises(schedule, schedule.terms), self._by_term(schedule)[1])

    def mean_gains(self, schedule: Schedule) -> Array:
        """Returns the mean of the gains that borrowers require, by term and group. It is the same for any pool."""
        return self.patience * (self._spreads(schedule) - USUAL)[:, None] + self.table[2]

    def surprises(self, schedule: Schedule, terms: Array | Integers) -> Array:
        """What the bond's latest forecast error multiplies these terms by."""
        quarters = np.maximum(np.rint((terms - schedule.pool.state_term) / DAYS_A_TERM), 1)
        return schedule.pool.surprise ** (self.memory**quarters)

    def _by_term(self, schedule: Schedule) -> Array:
        table = self.table.copy()
        table[1] = 1 - (1 - table[1]) ** (TERMS_A_YEAR / schedule.frequency)
        return table

    def _spreads(self, schedule: Schedule) -> Array:
        return self.refi.at(schedule.notice_times + schedule.years_carried)

    def weights(self, schedule: Schedule, speed: float) -> Array:
        """The groups' shares of the debt, after the pool's past and the terms that are known.

        A share that was announced lately leaves the groups as the model itself would have let it, so that its own
        forecast changes nothing. As its term nears, it comes to count as the lower pool factor will.
        """
        pool, given = schedule.pool, len(schedule.given)
        require(
            pool.state_term <= schedule.terms[0],
            "its state_term lies after the coming term; give GAIN_BONDS the trade date as the option date",
        )
        require(
            len(pool.group_weights) in (0, len(self.groups)),
            f"group_weights has {len(pool.group_weights)} groups, but the model has {len(self.groups)}",
        )
        shares = floats([*pool.prepaid_since, *schedule.known])
        terms = (
            schedule.terms[0]
            + (np.arange(len(shares)) - len(pool.prepaid_since)) * 365.25 / schedule.frequency
        )
        is_new = terms > pool.state_term + 15 if pool.group_weights else np.full(len(terms), True)

        table, survival = self._by_term(schedule), float(np.prod(1 - shares[:given][is_new[:given]]))

        def burnt_to(survival: float) -> Array:
            """The weights when the shares that leave `survival` count as a lower pool factor."""
            weights = self.table[0]
            if pool.group_weights:
                weights = weights * (np.maximum(pool.group_weights, 1e-12) / weights) ** self.burn_out
            else:
                survival = min(pool.survival * survival, 1.0)
            weights = burnt(weights, hazards(self.table), survival**self.burn_out)
            return with_sizes(weights, self.size_tilts(pool.loan_sizes)) if pool.loan_sizes else weights

        def factor(at: int) -> float:
            return speed * float(self.surprises(schedule, terms[at]))

        weights, first = burnt_to(survival), pool.coming_term
        if first < given and pool.recency and is_new[first] and 0 < shares[first] < 1:
            # What exceeds the model's most counts as a pool factor at once.
            most = burnt_to(survival / (1 - shares[first])) @ np.minimum(factor(first) * table[1], 1.0)
            own = min(shares[first], most)
            decided = _after_deciding(table, burnt_to(survival / (1 - own)), factor(first), own)
            weights = pool.recency * decided + (1 - pool.recency) * weights
        for at in range(given, len(shares)):
            weights = _after_deciding(table, weights, factor(at), shares[at])
        return weights

    def size_tilts(self, loan_sizes: Sequence[float]) -> Array:
        """For each size: its share of the debt, then what it multiplies each group's weight by."""
        if not loan_sizes:
            return np.ones((1, 1 + len(self.groups)))
        speeds = hazards(self.table)
        logs = self.size_effect * np.outer(SIZE_STEPS[: len(loan_sizes)], speeds / speeds.max())
        return np.column_stack([floats(loan_sizes) / sum(loan_sizes), np.exp(logs)])

    def gain_curves(self, schedule: Schedule) -> GainCurves:
        """The premium sets in over a year, after the coming quarter, so that the next forecast is the history's."""
        phase = np.clip(schedule.notice_times + schedule.years_carried - 0.26, 0, 1)
        return GainCurves.of(schedule, self._spreads(schedule) - self.premium * phase)

    def gains_along_paths(self, schedule: Schedule) -> Callable[[Array], Array]:
        return self.gain_curves(schedule).at_rates()

    def along_paths(self, schedule: Schedule, speed: float) -> Callable[[Array], Array]:
        tops, means = self.tops(schedule, speed), self.mean_gains(schedule)
        return lambda gains: _along_paths(tops, means, self.table[3], gains, schedule.known)

    def rate_slopes(self, schedule: Schedule, speed: float) -> Callable[[Array, Array], Array]:
        """A date's shares depend on that date's rate alone."""
        gains, shares = self.gains_along_paths(schedule), self.along_paths(schedule, speed)
        return lambda swap_rates, to_shares: np.einsum(
            "gkp,gkp->kp", to_shares, slope_of(lambda rates: shares(gains(rates)), swap_rates)
        )


@kernel
def _along_paths(tops: Array, means: Array, widths: Array, gains: Array, known: Array) -> Array:
    """Returns the shares that leave, by group, date and path."""
    (dates, points), count = gains.shape, len(widths)
    shares = aligned(count * dates, points, gains.dtype).reshape(count, dates, points)
    for k in range(dates):
        for g in range(count):
            if k < len(known):
                shares[g, k] = known[k]
                continue
            top, mean, slope = tops[k, g], means[k, g], 1 / widths[g]
            for at in range(k * points, (k + 1) * points, width(gains)):
                willing = normal_cdf((load(gains, at) - mean) * slope)
                store(shares, g * dates * points + at, smaller(top * willing, 1.0))
    return shares


@kernel
def shares_at(table: Array, gain: float, factor: float) -> Array:
    """Each group's share, at a gain net of the patience and with the tops multiplied by `factor`."""
    shares = np.empty(table.shape[1])
    for g in range(len(shares)):
        shares[g] = min(
            factor * table[1, g] * math.erfc((table[2, g] - gain) / table[3, g] / math.sqrt(2)) / 2, 1.0
        )
    return shares


@kernel
def hazards(table: Array) -> Array:
    """How fast each group leaves at the pool's mean required gain: what burn-out assumes of an unknown past."""
    return -np.log1p(-np.minimum(shares_at(table, (table[0] * table[2]).sum(), 1.0), 0.999)) + 1e-4


@kernel
def burnt(weights: Array, speeds: Array, survival: float) -> Array:
    """The weights after groups have left at these speeds for as long as leaves `survival` of them.

    The log of what is left is convex in that time, so Newton's method from zero never overshoots.
    """
    left, excess, slowest = weights / weights.sum(), -math.log(max(survival, 1e-9)), speeds.min()
    for _ in range(60):
        if excess < 1e-14:
            break
        time = excess / (left * speeds).sum()
        left = left * np.exp(-time * (speeds - slowest)) + 1e-300
        excess += math.log(left.sum()) - time * slowest
        left /= left.sum()
    return left


@kernel
def _after_deciding(table: Array, weights: Array, factor: float, share: float) -> Array:
    """The weights after the model itself has let `share` leave: at the gain that explains it."""
    low, high = -8.0, 8.0
    for _ in range(50):
        if (weights * shares_at(table, (low + high) / 2, factor)).sum() < share:
            low = (low + high) / 2
        else:
            high = (low + high) / 2
    left = weights * (1 - shares_at(table, low, factor)) + 1e-300
    return left / left.sum()


@kernel
def with_sizes(weights: Array, tilts: Array) -> Array:
    """The weights when each loan size has its own mix of groups. `tilts` is from `size_tilts`."""
    mixed = np.zeros(len(weights))
    for size in tilts:
        own = weights * size[1:]
        mixed += size[0] / own.sum() * own
    return mixed
