"""The probit by Monte Carlo the plain way, in NumPy: a second method for the tests and the benchmark's peer.

Pseudo-random paths with no control, every zero bond on every date, and Newton's method for each yield. The
state is stepped under each step's own forward measure. There is no delivery option.
"""

import numpy as np
from scipy.special import ndtr

from xlmbs.rates.gaussian import matrix_root


def first_year(rate, terms):
    """Payments after tax on a unit annuity."""
    payment, balance, total = rate / 4 / (1 - (1 + rate / 4) ** -terms), 1.0, 0.0
    for _ in range(min(4, terms)):
        repaid = payment - balance * rate / 4
        total, balance = total + 0.75 * balance * (rate + 0.007106) / 4 + repaid, balance - repaid
    return total


def asset_swap_rates(values, amounts, start):
    terms, rates = np.arange(1, len(amounts) + 1), start
    for _ in range(20):
        flows = amounts * np.exp(-np.outer(rates, terms))
        step = np.log(flows.sum(axis=1) / values) * flows.sum(axis=1) / (flows @ terms)
        rates = rates + step
        if np.abs(step).max() < 1e-6:
            break
    return rates


def path_values(model, schedule, oas, paths, seed=0):
    """Each path's value today per 100, under model B with the default refinancing."""
    rng, pool, last = np.random.default_rng(seed), schedule.pool, len(schedule.times) - 1
    states, deflators, before = np.zeros((paths, model.factors)), np.ones(paths), 0.0
    alive, prepaid, values = (
        np.ones(paths),
        np.full(paths, pool.average_prepayment * pool.age_terms),
        np.zeros(paths),
    )
    per_term = np.full(paths, 0.005)
    for k, now in enumerate(schedule.notice_times):
        deflators = deflators * model.bond_prices(before, [now], states)[:, 0]
        states = np.exp(-model.decays * (now - before)) * (
            states + model.covariance(0.0, before) @ model.loadings(now - before)
        )
        states = states + rng.standard_normal(states.shape) @ matrix_root(model.covariance(before, now)).T
        share, before = 0.0, now
        if k < last:
            bonds, later = (
                model.bond_prices(now, schedule.times[k:], states, projection=True),
                schedule.amounts[k + 1 :],
            )
            per_term = asset_swap_rates(bonds[:, 1:] @ later / bonds[:, 0], later, per_term)
            gain = 1 - 1.01 * first_year(4 * np.expm1(per_term) + 0.01, last - k) / first_year(
                schedule.coupon, last - k
            )
            factor, average = (
                pool.factor * schedule.opening_balances[k] * alive,
                prepaid / max(pool.age_terms + k, 1),
            )
            share = ndtr(
                -1.7290
                + 21.4669 * gain * factor
                - 0.8806 * factor
                - 4.4054 * average
                + 0.0110 * (last - k) / 4
            )
        to_payment = model.bond_prices(now, schedule.times[k : k + 1], states)[:, 0] * np.exp(
            -oas * schedule.times[k]
        )
        values += deflators * to_payment * alive * (schedule.amounts[k] + share * schedule.balances[k])
        alive, prepaid = alive * (1 - share), prepaid + share
    return 100 * values
