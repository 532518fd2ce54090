"""The gain model along a history: each term's forecast from the terms before it, and the state that they leave."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import require
from xlmbs.core.jit import kernel
from xlmbs.fitting.prepayment.features import Features
from xlmbs.prepayment.gain import GainModel, burnt, hazards, shares_at, with_sizes
from xlmbs.prepayment.gain_curves import gain_at
from xlmbs.prepayment.refi_spread import USUAL
from xlmbs.prepayment.refinancing import TERMS_A_YEAR
from xlmbs.products.known_on import published_after

CUSHION = 0.02  # added to a share and its forecast, so that 0.2% for 0.1% is no great surprise
SURELY_BELOW_PAR = -0.05  # a gain; at smaller losses, official drawings have been as high as 3%


class Walk(NamedTuple):
    """By row."""

    forecasts: Array
    unsurprised: Array  # the forecast without the bond's latest error
    surprises: Array  # after the row's term
    weights: Array  # of the groups after it


@dataclass(frozen=True, eq=False)
class GainHistory:
    """All that the parameters do not change. `rows` hold each pool's terms from its first on."""

    features: Features
    rows: Integers
    starts: Integers
    gains: Array
    spreads: Array
    survivals: Array  # by pool, before its first row

    @classmethod
    def through(cls, features: Features, rows: Integers) -> "GainHistory":
        rows, starts = features.pools_through(rows)
        schedules = features.schedules
        require(
            all(schedules[row].frequency == TERMS_A_YEAR for row in rows[starts[:-1]]),
            "history: the gain model is fitted to bonds with four terms a year",
        )
        gains = floats(
            [gain_at(schedules[row], rate) for row, rate in zip(rows, features.refi_rates(rows), strict=True)]
        )
        spreads = floats([features.spread(row) for row in rows])
        return cls(
            features,
            rows,
            starts,
            gains,
            spreads,
            floats([features.pool_on(row).survival for row in rows[starts[:-1]]]),
        )

    def walk(self, model: GainModel, at_par: Array, sized: bool = False) -> Walk:
        """Without a price, a bond is above par if there is a gain: no loans are made above par.

        If `sized`, today's loan sizes count from each bond's last known term on.
        """
        features, rows = self.features, self.rows
        above = np.where(np.isnan(at_par), self.gains > 0, at_par)
        bought_back = np.where(np.isnan(at_par), self.gains < SURELY_BELOW_PAR, at_par == 0)
        shares = np.where(bought_back, 0.0, features.shares[rows])
        hidden = features.issuing[rows]
        if "weight" in features.history.columns:
            hidden = hidden | ((features.history.columns["weight"][rows] == 0) & (shares == 0))
        telling = floats((above > 0) & ~hidden & ~np.isnan(shares))
        terms = np.column_stack(
            [self.gains - model.patience * (self.spreads - USUAL), shares, above, telling]
        )
        found, speeds = np.empty((len(rows), 3 + len(model.groups))), hazards(model.table)
        for start, stop, survival in zip(self.starts[:-1], self.starts[1:], self.survivals, strict=True):
            pool = features.history.pools[features.history.pool_numbers[rows[start]]]
            is_sized = sized and not (features.today and published_after(pool.bond(), features.today))
            tilts = model.size_tilts(pool.bond().facts.loan_sizes if is_sized else ())
            first = (
                int(np.flatnonzero(~np.isnan(features.shares[rows[start] : pool.rows.stop])).max(initial=0))
                if sized
                else stop
            )
            weights = burnt(model.table[0], speeds, survival)
            _walk(
                model.table,
                (model.memory, model.burn_out),
                weights,
                terms[start:stop],
                tilts,
                first,
                found[start:stop],
            )
        return Walk(found[:, 0], found[:, 1], found[:, 2], found[:, 3:])


@kernel
def _walk(
    table: Array,
    powers: tuple[float, float],
    weights: Array,
    terms: Array,
    tilts: Array,
    sized_from: int,
    found: Array,
) -> None:
    """What really left is divided between the groups as the model divides it. A blank term leaves as forecast."""
    surprise, (memory, burn_out) = 0.0, powers
    for row in range(len(terms)):
        gain, share, above, telling = terms[row]
        surprise *= memory
        plain, expected = shares_at(table, gain, 1.0), above * shares_at(table, gain, math.exp(surprise))
        mix = table[0] * (weights / table[0]) ** burn_out
        mix = with_sizes(mix, tilts) if row >= sized_from else mix / mix.sum()
        found[row, 0], found[row, 1] = (mix * expected).sum(), above * (mix * plain).sum()
        if telling:
            surprise = math.log((share + CUSHION) / (found[row, 1] + CUSHION))
        if math.isnan(share):
            weights = weights * (1 - expected) + 1e-300
            weights /= weights.sum()
        else:
            weights = burnt(weights, 1e-9 - np.log1p(-np.minimum(plain, 0.999)), 1 - share)
        found[row, 2], found[row, 3:] = math.exp(surprise), weights
