"""The state in which a history leaves each bond on a trade date."""

from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import require
from xlmbs.fitting.prepayment.features import Features
from xlmbs.fitting.prepayment.gain_history import GainHistory
from xlmbs.fitting.prepayment.par_rule import at_par
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.pool_history import PoolHistory
from xlmbs.products.bond import Bond
from xlmbs.products.schedule import settlement_date


def paid_by(features: Features, today: date | None) -> Integers:
    """The rows of the terms that a buyer on `today` does not get; without a date, all whose prepayment is given."""
    rows = features.open_rows
    if today is None:
        return rows[~np.isnan(features.shares[rows])]
    return rows[features.history.terms[rows] <= settlement_date(today).toordinal()]


def bond_today(features: Features, pool: PoolHistory, rows: Integers, today: date | None) -> Bond:
    """The pool's bond after the terms in `rows`."""
    with features.of_pool(pool):
        bond = pool.bond()
    last = int(rows[-1]) if rows.size else None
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
    announced = _announced(features, pool, rows, today)
    with features.of_pool(pool):
        require(factor > 0, "nothing is outstanding")
    return bond.changed(
        pool_factor=factor,
        average_prepayment=average,
        age_terms=len(rows),
        next_prepayment=bond.facts.next_prepayment if announced is None else announced,
    )


def _announced(features: Features, pool: PoolHistory, rows: Integers, today: date | None) -> float | None:
    """The share of the term after `rows`, if the history has it and its notice date has come."""
    coming = pool.rows.start + len(rows)
    if today is None or coming >= pool.rows.stop or np.isnan(features.shares[coming]):
        return None
    return float(features.shares[coming]) if features.schedules[coming].today <= today else None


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


def with_critical_costs(
    features: Features, pool: PoolHistory, rows: Integers, critical: Array, today: date | None
) -> Bond:
    costs = tuple(np.round(np.maximum(critical, 0), 9).tolist())
    return bond_today(features, pool, rows, today).changed(critical_costs=costs)


def with_groups(
    features: Features, pool: PoolHistory, rows: Integers, model: GainModel, today: date | None
) -> Bond:
    """An announced term counts too, so that nothing jumps when it is paid."""
    bond = bond_today(features, pool, rows, today)
    last = pool.rows.start + len(rows) - 1
    if _announced(features, pool, rows, today) is not None:
        bond, last = bond.changed(as_of=today), last + 1
    if last < pool.rows.start or last not in features.open_rows:
        return bond
    history = GainHistory.through(features, np.array([last]))
    walk = history.walk(model, at_par(features, model, history.rows), sized=True)
    return bond.changed(
        group_weights=tuple(np.round(walk.weights[-1], 9).tolist()),
        surprise=round(float(walk.surprises[-1]), 9),
        state_term=date.fromordinal(features.schedules[last].terms[0]),
    )
