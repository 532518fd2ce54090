"""Past moves of the curve, of volatility and of each bond's spread."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from xlmbs.analytics.bonds.scenarios import Scenario
from xlmbs.core.arrays import Array, floats
from xlmbs.core.memory import KeyedByFields
from xlmbs.market.curve import Shift
from xlmbs.products.bond import GOVERNMENT, Bond
from xlmbs.products.hedge import Hedge, Product

STALE_ROWS = 5  # Where no bond has a spread on a day, its last one stands for at most this many days.


@dataclass(frozen=True, eq=False)
class Moves(KeyedByFields):
    """Changes as decimals, oldest first: of the zero rates, by move and tenor in years, and of Hull-White's sigma."""

    starts: tuple[date, ...]
    ends: tuple[date, ...]
    tenors: Array
    shifts: Array
    sigmas: Array

    def __len__(self) -> int:
        return len(self.shifts)

    def at(self, tenors: Array) -> Array:
        """Returns the shifts at other tenors: linear between our own, and flat outside them."""
        return self.shifts @ floats(
            [np.interp(tenors, self.tenors, peak) for peak in np.eye(len(self.tenors))]
        )

    def with_opposites(self) -> "Moves":
        shifts, sigmas = (np.concatenate([each, -each]) for each in (self.shifts, self.sigmas))
        return Moves(self.starts + self.ends, self.ends + self.starts, self.tenors, shifts, sigmas)

    def scenario(self, move: int) -> Scenario:
        name = f"{self.starts[move]} to {self.ends[move]}"
        return Scenario(name, shape=Shift(self.tenors, self.shifts[move]), sigma=float(self.sigmas[move]))


class Series(NamedTuple):
    """A bond in a history of spreads. `bond` is None if its name does not tell its terms."""

    name: str
    isin: str
    bond: Bond | None


class SpreadMoves(NamedTuple):
    """One holding's change of OAS in each move, with the counts of moves that are a peer's and that are unknown."""

    changes: Array
    peers: tuple[str, ...] = ()
    borrowed: int = 0
    missing: int = 0


@dataclass(frozen=True, eq=False)
class Spreads(KeyedByFields):
    """`levels` has the OAS by series and day, or NaN. A move spans `step` of those days."""

    series: tuple[Series, ...]
    levels: Array
    step: int

    def changes(self, row: int, stale: int = 0) -> Array:
        """Returns a series' change in each move, or NaN. A spread may be so many days `stale`."""
        levels, days = self.levels[row], np.arange(self.levels.shape[1])
        latest = np.maximum.accumulate(np.where(np.isnan(levels), 0, days))
        levels = np.where(days - latest <= stale, levels[latest], np.nan)
        return levels[self.step :] - levels[: -self.step]

    def medians(self) -> Array:
        """Returns the median change of the bonds in each move, or NaN."""
        changes = [self.changes(row, STALE_ROWS) for row in range(len(self.series))]
        known = np.ma.masked_invalid([np.full(self.levels.shape[1] - self.step, np.nan), *changes])
        return floats(np.ma.filled(np.ma.median(known, axis=0), np.nan))

    def of(self, held: Product) -> SpreadMoves:
        """Returns the bond's own moves, and where it has none, those of the nearest peer that has.

        One peer lends each move. A mean of several would be calmer than any real bond.
        """
        found = np.full(self.levels.shape[1] - self.step, np.nan)
        if isinstance(held, Hedge):
            return SpreadMoves(np.zeros(len(found)))
        distances = [_distance(held, each) for each in self.series]
        nearest = sorted((distance, row) for row, distance in enumerate(distances) if distance < np.inf)
        lent: dict[str, int] = {}
        for stale, distance, row in ((stale, *each) for stale in (0, STALE_ROWS) for each in nearest):
            if not (gaps := np.isnan(found)).any():
                break
            found[gaps] = self.changes(row, stale)[gaps]
            if distance > 0 and (count := np.count_nonzero(~np.isnan(found[gaps]))):
                lent[self.series[row].name] = lent.get(self.series[row].name, 0) + int(count)
        peers = tuple(sorted(lent, key=lambda name: -lent[name]))
        return SpreadMoves(np.nan_to_num(found), peers, sum(lent.values()), int(np.isnan(found).sum()))


def _distance(bond: Bond, series: Series) -> float:
    """Returns at most 0 for the bond itself, and infinity for one of another kind, which is no peer.

    A point of coupon counts as much as ten years of maturity, or as being interest-only.
    """
    is_other_isin = bool(bond.isin and series.isin) and bond.isin != series.isin
    if (bond.isin and bond.isin == series.isin) or (
        str(bond).lower() == series.name.lower() and not is_other_isin
    ):
        return -1.0
    if series.bond is None or _market_of(bond) != _market_of(series.bond):
        return np.inf
    own, other = bond.terms, series.bond.terms
    return (
        100 * abs(own.coupon - other.coupon)
        + abs((own.maturity - other.maturity).days) / 3652.5
        + (bool(own.io_until) != bool(other.io_until))
        + 0.1 * (bond.issuer != series.bond.issuer)
        + 0.01 * (is_other_isin or own != other)
    )


def _market_of(bond: Bond) -> tuple[bool, ...]:
    return bond.terms.callable, bool(bond.terms.floating), bond.issuer == GOVERNMENT
