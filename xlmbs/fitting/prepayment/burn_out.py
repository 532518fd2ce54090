"""Stanton's model along a history: each term's critical cost, and its expected share (Rode 4.2, 4.4)."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.progress import report
from xlmbs.core.threads import parallel_map
from xlmbs.engines.induction.critical_costs import critical_costs
from xlmbs.fitting.prepayment.features import Features
from xlmbs.fitting.prepayment.par_rule import at_par
from xlmbs.prepayment.refinancing import TERMS_A_YEAR
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.prepayment.survivors import expected_shares
from xlmbs.rates.gaussian import GaussianModel

MAX_TERMS = 1200  # of one pool; the work grows with their square


@dataclass(frozen=True, eq=False)
class BurnOut:
    """`rows` hold each pool's terms from its first on."""

    features: Features
    rows: Integers
    starts: Integers

    @classmethod
    def through(cls, features: Features, rows: Integers) -> "BurnOut":
        """Up to the last of `rows` in each pool."""
        found = cls(features, *features.pools_through(rows))
        require(
            np.diff(found.starts).max() <= MAX_TERMS, f"history: a bond may have at most {MAX_TERMS} terms"
        )
        return found

    @property
    def frequency(self) -> int:
        if not self.features.has_terms:
            return TERMS_A_YEAR
        found = {self.features.schedules[row].frequency for row in self.rows[self.starts[:-1]]}
        require(len(found) == 1, "history: the bonds must have the same number of terms a year")
        return found.pop()

    def critical(self, models: Sequence[StantonModel], progress: tuple[float, float] | None = None) -> Array:
        """By row and model; one column for all if the history gives them. Progress is reported between two shares."""
        features = self.features
        if "critical_cost" in features.history.columns:
            return features.history.filled("critical_cost", self.rows)[:, None]
        _, schedules = features.markets, features.schedules
        by_day: dict[date, list[int]] = {}
        for at, row in enumerate(self.rows.tolist()):
            by_day.setdefault(schedules[row].today, []).append(at)
        rates = {day: self._rate_model(self.rows[members[0]]) for day, members in by_day.items()}
        costs, finished = np.empty((len(self.rows), len(models))), itertools.count(1)

        def on(day: date) -> None:
            rows = self.rows[by_day[day]]
            with features.of_row(rows[0]):
                costs[by_day[day]] = critical_costs(rates[day], [schedules[row] for row in rows], models)
            if progress:
                done = next(finished) / len(by_day)
                report(progress[0] + (progress[1] - progress[0]) * done, f"critical costs on {day}")

        parallel_map(on, sorted(by_day))
        return costs

    def under(self, model: StantonModel) -> tuple[Array, Array]:
        """Each row's critical cost, which is negative below par as nobody repays, and its expected share."""
        repaying = np.nan_to_num(at_par(self.features, model, self.rows), nan=1.0)
        critical = np.where(repaying > 0, self.critical([model])[:, 0], -1.0)
        return critical, repaying * expected_shares(model, critical, self.starts, self.frequency)

    def _rate_model(self, row: int) -> GaussianModel:
        with self.features.of_row(row):
            model = self.features.rate_model(row)
            if model and not (isinstance(model, GaussianModel) and model.factors == 1):
                raise InvalidInput(f"critical costs need a Hull-White model, not {model.name}")
        if not isinstance(model, GaussianModel):
            raise InvalidInput(
                "critical costs need Hull-White's kappa and sigma: give them as options or as columns of curves, "
                "or give curves as HW_MODEL handles"
            )
        return model
