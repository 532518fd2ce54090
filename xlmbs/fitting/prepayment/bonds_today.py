"""The state in which a history leaves each bond on a trade date."""

from dataclasses import replace
from datetime import date

import numpy as np

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import require
from xlmbs.fitting.prepayment.features import Features
from xlmbs.fitting.prepayment.gain_history import GainHistory
from xlmbs.fitting.prepayment.par_rule import at_par
from xlmbs.prepayment.gain import GainModel
from xlmbs.prepayment.pool_history import PoolHistory
from xlmbs.products.amortisation import term_date, terms_after
from xlmbs.products.bond import Bond
from xlmbs.products.known_on import published_after, settlement_date


def paid_by(features: Features) -> Integers:
    """The rows of the terms that a buyer on the trade date does not get; without one, all whose prepayment is given."""
    rows = features.open_rows
    if features.today is None:
        return rows[~np.isnan(features.shares[rows])]
    return rows[features.history.terms[rows] <= settlement_date(features.today).toordinal()]


def bond_today(features: Features, pool: PoolHistory, rows: Integers) -> Bond:
    """The pool's bond after the terms in `rows`, with the facts that were known on the trade date."""
    today, coming = features.today, pool.rows.start + len(rows)
    factor, average = 1.0, 0.0
    with features.of_pool(pool):
        bond = _without_later_facts(pool.bond(), today)
    if rows.size:
        last = int(rows[-1])
        features.require_known_before(rows)
        shares, (term, later) = features.shares[rows], features.schedules[last].terms[:2].tolist()
        with features.of_pool(pool):
            require(
                not np.isnan(shares[-1]), "the prepayment of its last paid term is blank or not yet published"
            )
            require(
                today is None or later > settlement_date(today).toordinal(),
                f"its term {date.fromordinal(later)} is paid by {today} but is not in the history; "
                "add it, or set the option date",
            )
        factor, average, today = (
            _factor_after(features, last),
            float(shares.mean()),
            today or date.fromordinal(term),
        )
    with features.of_pool(pool):
        require(factor > 0, "nothing is outstanding")
    known = [
        row
        for row in range(pool.rows.start, min(coming + 1, pool.rows.stop))
        if not np.isnan(features.shares[row])
    ]
    if coming in known:
        term_of_it = date.fromordinal(features.schedules[coming].terms[0])
        bond = bond.changed(next_prepayment=float(features.shares[coming]), prepayment_term=term_of_it)
    days = [bond.facts.known_from, *(features.schedules[row].today for row in known)]
    days += [features.history.published[row] for row in known if features.history.published]
    return bond.changed(
        pool_factor=factor,
        average_prepayment=average,
        age_terms=len(rows),
        as_of=today,
        known_from=max((min(day, features.today or day) for day in days if day), default=None),
    )


def _without_later_facts(bond: Bond, today: date | None) -> Bond:
    """A bond from the argument `bonds`, whose notices and drawings keep their own dates when it gets a new `as_of`."""
    facts = bond.facts
    if today and published_after(bond, today):
        reason = f"its facts are of {facts.known_from or facts.as_of}, so they are left out on {today}"
        return replace(bond.undated(), unused=(*bond.unused, reason))
    if not facts.as_of:
        return bond
    if facts.next_prepayment is not None:
        first = term_date(bond.terms, terms_after(bond.terms, settlement_date(facts.as_of)) - 1)
        bond = bond.changed(prepayment_term=facts.prepayment_term or first)
    if facts.under_notice is not None:
        bond = bond.changed(notices_date=facts.notices_date or facts.as_of)
    return bond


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


def with_critical_costs(features: Features, pool: PoolHistory, rows: Integers, critical: Array) -> Bond:
    costs = tuple(np.round(np.maximum(critical, 0), 9).tolist())
    return bond_today(features, pool, rows).changed(critical_costs=costs)


def with_groups(features: Features, pool: PoolHistory, rows: Integers, model: GainModel) -> Bond:
    """The bond with the gain model's state. An announced term counts too, so that nothing jumps when it is paid."""
    bond, coming = bond_today(features, pool, rows), pool.rows.start + len(rows)
    last = coming if coming < pool.rows.stop and not np.isnan(features.shares[coming]) else coming - 1
    if last < pool.rows.start or last not in features.open_rows:
        return bond
    history = GainHistory.through(features, np.array([last]))
    walk = history.walk(model, at_par(features, model, history.rows), sized=True)
    return bond.changed(
        group_weights=tuple(np.round(walk.weights[-1], 9).tolist()),
        surprise=round(float(walk.surprises[-1]), 9),
        state_term=date.fromordinal(features.schedules[last].terms[0]),
    )
