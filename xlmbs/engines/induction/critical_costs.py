"""The critical cost on a notice date: the highest cost at which prepaying is worth while (Rode 4.2).

It is the X at which the debt's value L(X) equals what leaving costs. One sweep of the Stanton grid gives L at
eight costs at once, and L is smooth in X, so the root is interpolated where Rode bisects with a sweep a step.
"""

from collections.abc import Sequence

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import WIDTH
from xlmbs.engines.induction.lattices.lattice import Lattice, bond_factors, build_lattice, roll_back
from xlmbs.engines.induction.stanton_decision import Term, decide
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.products.schedule import Schedule
from xlmbs.rates.gaussian import GaussianModel

_NODES = (1 - np.cos(np.linspace(0, np.pi, WIDTH))) / 2
_FINE = np.linspace(0, 1, 257)
_TO_FINE = np.polynomial.chebyshev.chebvander(2 * _FINE - 1, WIDTH - 1) @ np.linalg.inv(
    np.polynomial.chebyshev.chebvander(2 * _NODES - 1, WIDTH - 1)
)


def critical_costs(
    model: GaussianModel, schedules: Sequence[Schedule], borrowers: Sequence[StantonModel]
) -> Array:
    """By schedule and prepayment model. The first term of each schedule is decided today, and is not its last.

    Where nobody gains by prepaying the cost is negative, so that it can be interpolated between intensities.
    """
    costs = np.empty((len(schedules), len(borrowers)))
    longest: Schedule | None = None
    done: dict[bytes, int] = {}
    for at in sorted(range(len(schedules)), key=lambda at: -len(schedules[at].terms)):
        schedule = schedules[at]
        key = b"".join(each.tobytes() for each in (schedule.notices, schedule.payments, schedule.amounts))
        if done.setdefault(key, at) != at:  # another issuer's bond with the same terms
            costs[at] = costs[done[key]]
            continue
        count = len(schedule.terms)
        if longest is None or not (
            np.array_equal(longest.notices[:count], schedule.notices)
            and np.array_equal(longest.payments[:count], schedule.payments)
        ):
            longest, notices = schedule, schedule.notice_times[1:]
            lattice = build_lattice(model, notices, schedule.times[-1], 1.1 + 0.7 * np.exp(-notices / 6))
            bonds = bond_factors(lattice, model.loadings(schedule.times[1:] - notices)[:, 0])
        costs[at] = _of_schedule(model, schedule, lattice, bonds, borrowers)
    return costs


def _of_schedule(
    model: GaussianModel,
    schedule: Schedule,
    lattice: Lattice,
    bonds: Array,
    borrowers: Sequence[StantonModel],
) -> Array:
    to_notice, to_payment = model.curve.discount(schedule.notice_times), model.curve.discount(schedule.times)
    steps, forwards = to_notice[1:] / to_notice[:-1], to_payment / to_notice
    par = schedule.balances * forwards
    terms, found = np.column_stack([par, *[schedule.amounts * forwards] * 2]), []
    for each in borrowers:
        fee, markup = each.fees(schedule.frequency)
        idle, keen = each.leaving(schedule.frequency)
        owed = schedule.amounts + fee * schedule.opening_balances
        # The option to leave only lowers the debt, so its value without the option bounds the critical cost.
        bound = float(owed[1:] @ to_payment[1:]) / (par[0] * (1 + markup)) - 1
        if bound <= 0 and not (idle or fee > 0):
            found.append(max(bound, -1.0))
            continue
        terms[:, 2] = owed * forwards
        # Else the debt is never above the cost of buying back, and the bond's value need not be carried.
        buys_back = each.delivery and (idle > 0 or fee > 0)
        for top in (min(max(bound, 0.01), 1.0), 1.0):
            markups = (1 + top * _NODES) * (1 + markup)
            assets, debts = _values_today(lattice, bonds, steps, terms, markups, idle, keen, buys_back)
            gains = _TO_FINE @ (
                debts / (np.minimum(assets, par[0]) if each.delivery and fee > 0 else par[0]) - markups
            )
            if gains[-1] <= 0:
                break
        found.append(_root(top * _FINE, gains))
    return floats(found)


@kernel
def _root(costs: Array, gains: Array) -> float:
    if gains[-1] > 0:
        return float(costs[-1])
    at = max(int(np.argmax(gains <= 0)), 1)
    slope = min((gains[at] - gains[at - 1]) / costs[1], -1e-6)
    return max(float(costs[at - 1] - gains[at - 1] / slope), -1.0)


@kernel
def _values_today(
    lattice: Lattice,
    bonds: Array,
    steps: Array,
    terms: Array,
    markups: Array,
    idle: float,
    keen: float,
    delivery: bool,
) -> tuple[Array, Array]:
    """By cost, the investor's value (with `delivery`) and the debt of all that follows the term decided today."""
    offsets = lattice.offsets
    shape = (np.diff(offsets).max(), len(markups))
    assets, debts, sharp = np.zeros(shape), np.zeros(shape), np.zeros(shape[1])
    decided_assets, decided_debts, shares = np.empty(shape), np.empty(shape), np.empty(shape)
    for k in range(len(steps), 0, -1):
        term = Term(terms[k, 0], terms[k, 1], terms[k, 2], 1.0, idle, keen, delivery)
        nodes = bonds[offsets[k] : offsets[k + 1]]
        decide(assets, debts, nodes, markups, sharp, term, decided_assets, decided_debts, shares)
        if delivery:
            roll_back(lattice, k - 1, steps[k - 1], decided_assets, assets)
        roll_back(lattice, k - 1, steps[k - 1], decided_debts, debts)
    return assets[0], debts[0]
