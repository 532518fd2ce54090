"""A history's critical costs, and the state in which it leaves each pool (Rode 4.2, 4.4)."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.progress import report
from xlmbs.core.threads import parallel_map
from xlmbs.engines.induction.critical_costs import critical_costs
from xlmbs.fitting.prepayment.features import Features
from xlmbs.market.curve import Curve
from xlmbs.prepayment.pool_history import PoolHistory
from xlmbs.prepayment.refinancing import TERMS_A_YEAR
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.prepayment.survivors import expected_shares
from xlmbs.products.bond import Bond
from xlmbs.products.schedule import settlement_date
from xlmbs.rates.gaussian import GaussianModel, hull_white

MAX_TERMS = 1200  # of one pool; the work grows with their square


@dataclass(frozen=True, eq=False)
class BurnOut:
    """`rows` hold each pool's terms from its first on. `kappa` and `sigma` serve where the curves give none."""

    features: Features
    rows: Integers
    kappa: float | None = None
    sigma: float | None = None

    @classmethod
    def through(
        cls, features: Features, rows: Integers, kappa: float | None, sigma: float | None
    ) -> "BurnOut":
        """Up to the last of `rows` in each pool."""
        features.require_unbroken(rows)
        found = cls(features, np.intersect1d(features.rows_through(rows), features.open_rows), kappa, sigma)
        require(
            np.diff(found.starts).max() <= MAX_TERMS, f"history: a bond may have at most {MAX_TERMS} terms"
        )
        return found

    @property
    def starts(self) -> Integers:
        pools = self.features.history.pool_numbers[self.rows]
        return np.flatnonzero(np.diff(pools, prepend=-1, append=-1))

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

    def expected(self, model: StantonModel, critical: Array) -> Array:
        return expected_shares(model, critical, self.starts, self.frequency)

    def _rate_model(self, row: int) -> GaussianModel:
        features = self.features
        with features.of_row(row):
            curve = features.curve(row)
            day, markets = curve.date.toordinal(), features.markets
            latest = markets.latest(day, features.max_age)
            if not isinstance(latest, Curve):
                if not (isinstance(latest, GaussianModel) and latest.factors == 1):
                    raise InvalidInput(f"critical costs need a Hull-White model, not {latest.name}")
                return latest.with_curve(curve)
            kappa, sigma = (
                markets.value(name, day, features.max_age) if name in markets.series else given
                for name, given in (("kappa", self.kappa), ("sigma", self.sigma))
            )
        if kappa is None or sigma is None:
            raise InvalidInput(
                "critical costs need Hull-White's kappa and sigma: give them as options or as columns of curves, "
                "or give curves as HW_MODEL handles"
            )
        return hull_white(curve, kappa, [sigma])


def paid_by(features: Features, today: date | None) -> Integers:
    """The rows of the terms that a buyer on `today` does not get; without a date, all whose prepayment is given."""
    rows = features.open_rows
    if today is None:
        return rows[~np.isnan(features.shares[rows])]
    return rows[features.history.terms[rows] <= settlement_date(today).toordinal()]


def bond_today(
    features: Features, pool: PoolHistory, rows: Integers, critical: Array, today: date | None
) -> Bond:
    """The pool's bond after the terms in `rows`, which have the `critical` costs."""
    with features.of_pool(pool):
        bond = pool.bond()
    last, coming = int(rows[-1]) if rows.size else None, pool.rows.start + len(rows)
    factor, average = 1.0, 0.0
    if last is not None:
        features.require_known_before(rows)
        shares, later = features.shares[rows], features.schedules[last].terms[1]
        with features.of_pool(pool):
            require(not np.isnan(shares[-1]), "the prepayment of its last paid term is blank")
            require(
                today is None or later > settlement_date(today).toordinal(),
                f"its term {date.fromordinal(later)} is paid by {today} but is not in the history; "
                "add it, or set the option date",
            )
        factor, average = _factor_after(features, last), float(shares.mean())
    announced = features.shares[coming] if coming < pool.rows.stop else np.nan
    is_known = today is not None and not np.isnan(announced) and features.schedules[coming].today <= today
    with features.of_pool(pool):
        require(factor > 0, "nothing is outstanding")
    return replace(
        bond,
        pool_factor=factor,
        average_prepayment=average,
        age_terms=len(rows),
        next_prepayment=float(announced) if is_known else None,
        critical_costs=tuple(np.round(np.maximum(critical, 0), 9).tolist()),
    )


def _factor_after(features: Features, row: int) -> float:
    columns = features.history.columns
    if features.outstanding_after and "pool_factor" not in columns:
        left = float(features.history.filled("outstanding", slice(row, row + 1))[0])
        return left / max(float(np.fmax(features.peaks[row], left)), 1e-300)
    scheduled = features.schedules[row].balances[0]
    if "repayment" in columns and "outstanding" in columns and not features.outstanding_after:
        scheduled = features.prepayable(np.array([row]))[0] / features.outstanding[row]
    return float(
        features.variable("pool_factor", np.array([row]))[0] * scheduled * (1 - features.shares[row])
    )
