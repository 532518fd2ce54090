"""The adjoint of `delivery`: the derivatives of a bond's value to all that it reads. `to_x` is the derivative to x.

The regression is not exact, so a move of the policy has a first-order effect on the price. It is followed back
through the fit to the pilot's paths, as a bump would follow it. Only the controls' weights are held fixed.
"""

from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import (
    FLOAT32,
    SINGLES,
    Lanes,
    dot,
    if_positive,
    item,
    larger,
    like,
    load,
    square_root,
    store,
    total,
)
from xlmbs.engines.simulation.delivery import (
    FLOWS,
    INCENTIVE_SCALE,
    REGRESSORS,
    Block,
    Terms,
    fill_regressors,
    fitted,
    group_mean,
    next_hedge,
    share_at_par,
    state_at,
    states,
)


class Derivatives(NamedTuple):
    """The derivatives of a value that is summed over one block's paths."""

    to_block: Block
    to_growth: Array  # to the log of `Terms.growth`
    to_policy: Array


def follow_back(block: Block, terms: Terms, policy: Array, discounts: Array, mix: Array) -> Derivatives:
    """Return the derivatives of the bond's value, summed over the block's paths, to the block, growth and policy.

    The value is the discounted sum of the scheduled payments and of `follow`'s flows, each flow times its weight in
    `mix`. The first weight must be 1.
    """
    no_fit = np.zeros((0, 0, 0))
    return _backwards(block, terms, policy, discounts, mix, no_fit, np.zeros(policy.shape))


def fit_back(
    pilot: Block, inverses: Array, terms: Terms, policy: Array, discounts: Array, to_policy: Array
) -> Block:
    """Return a value's derivatives to the pilot's paths through `fit_policy`, given those to the policy.

    The fit reads a discount factor only in its product with the deflators, so theirs give its derivative too.
    """
    no_controls = np.append([1.0, 1.0], np.zeros(FLOWS - 2))
    return _backwards(pilot, terms, policy, discounts, no_controls, inverses, to_policy.copy()).to_block


@inlined
def _hedge_ratio(mix: Array, u: Lanes) -> Lanes:
    """Return how much of the hedging portfolio the controls hold together: a cubic in u, with weights from `mix`."""
    return item(mix, 2) + u * (item(mix, 3) + u * (item(mix, 4) + u * item(mix, 5)))


@inlined
def _add(array: Array, at: int, more: Lanes) -> None:
    store(array, at, load(array, at) + more)


@kernel
def _later_values(
    block: Block, terms: Terms, policy: Array, discounts: Array, mix: Array, table: Array
) -> Array:
    """Return the deflated value of a unit of debt that is still held after a term, by group, term and path."""
    groups, dates, points = block.shares.shape
    values, coming = np.empty_like(block.shares), np.empty((groups, points), FLOAT32)
    coming[:] = block.deflators[dates] * (discounts[dates] * terms.amounts[dates])
    for k in range(dates - 1, -1, -1):
        discount, growth, following = discounts[k], terms.growth[k], terms.amounts[k + 1]
        par, paid = discount * terms.balances[k], discount * terms.amounts[k]
        for p in range(0, points, SINGLES):
            at, state = k * points + p, state_at(table, k, p)
            at_par, deflator = share_at_par(fitted(policy, k, state)), load(block.deflators, at)
            gain = growth * next_hedge(block, following, k, at) - load(block.hedges, at)
            for g in range(groups):
                value = load(coming, g * points + p) + discount * _hedge_ratio(mix, state[1]) * gain
                share = at_par * load(block.shares, g * dates * points + at)
                store(values, g * dates * points + at, value)
                store(coming, g * points + p, value + share * (par * deflator - value) + paid * deflator)
    return values


@kernel
def _backwards(
    block: Block, terms: Terms, policy: Array, discounts: Array, mix: Array, inverses: Array, to_policy: Array
) -> Derivatives:
    """Return the value's derivatives to the block and the growth, and add those to the policy to `to_policy`.

    If `inverses` is not empty, the block is the pilot, and `to_policy` is followed back through its fit instead.

    Values roll back in time, so the derivatives to them, `held`, roll forward. On priced paths they equal the debt that
    is held. On the pilot they start at zero, and each term's regression adds to them.
    """
    deflators, _, shares, hedges = block
    (groups, dates, points), table, pilot = shares.shape, states(block, terms), inverses.shape[1] > 0
    values, zero = _later_values(block, terms, policy, discounts, mix, table), like(deflators, 0.0)
    to = Block(np.zeros_like(deflators), np.empty_like(hedges), np.empty_like(shares), np.zeros_like(hedges))
    to_table, to_growth, to_ramps = np.zeros_like(table), np.zeros(dates), np.empty(points, FLOAT32)
    held, rows = np.empty((groups, points), FLOAT32), np.ones((REGRESSORS, points), FLOAT32)
    for g in range(groups):
        held[g] = 0.0 if pilot else terms.weights[g]
    for k in range(dates):
        discount, growth, following, summed = discounts[k], terms.growth[k], terms.amounts[k + 1], zero
        par, paid = discount * terms.balances[k], discount * terms.amounts[k]
        for p in range(0, points, SINGLES):
            at, state = k * points + p, state_at(table, k, p)
            ramp, u, deflator = fitted(policy, k, state), state[1], load(deflators, at)
            at_par, holding, repaid, to_ramp = share_at_par(ramp), zero, zero, zero
            for g in range(groups):
                own, share = load(held, g * points + p), load(shares, g * dates * points + at)
                to_leaving = own * (par * deflator - load(values, g * dates * points + at))
                store(to.shares, g * dates * points + at, at_par * to_leaving)
                store(held, g * points + p, own * (1 - at_par * share))
                holding, repaid, to_ramp = (
                    holding + own,
                    repaid + own * at_par * share,
                    to_ramp + share * to_leaving,
                )
            store(to_ramps, p, if_positive(at_par * (1 - at_par), to_ramp, 0.0))
            _add(to.deflators, at, (holding + (mix[1] - 1)) * paid + repaid * par)

            left, then = discount * (holding - repaid), growth * next_hedge(block, following, k, at)
            to_gain, steepness = left * _hedge_ratio(mix, u), mix[3] + u * (2 * mix[4] + u * (3 * mix[5]))
            store(to_table, (4 * k + 1) * points + p, left * steepness * (then - load(hedges, at)))
            _add(to.hedges, at, 0.0 - to_gain)
            _add(to.deflators, at + points, to_gain * (growth * following))
            if k + 1 < dates:
                _add(to.hedges, at + points, to_gain * growth)
            summed += to_gain * then
        to_growth[k] = total(summed)
        fill_regressors(table, k, rows)
        for j in range(REGRESSORS):
            to_policy[k, j] += dot(rows, j * points, to_ramps, 0, points)
        _fitted_back(table, k, policy[k], to_ramps, to_table)
        if pilot and k >= terms.announced:
            to_moments = (inverses[k] * to_policy[k]).sum(axis=1) * terms.sharpness[k]
            _regression_back(block, terms, policy, table, values, k, par, to_moments, held, to, to_table)
    to.deflators[dates] += (held.sum(axis=0) + (mix[1] - 1)) * (discounts[dates] * terms.amounts[dates])
    _states_back(block, terms, table, to_table, to)
    return Derivatives(to, to_growth, to_policy)


@kernel
def _fitted_back(table: Array, k: int, c: Array, to_fitted: Array, to_table: Array) -> None:
    """Add to `to_table` the derivatives to term k's state, given those to what `fitted` makes of it with `c`."""
    points = table.shape[2]
    for p in range(0, points, SINGLES):
        (_, u, alive, _), weight = state_at(table, k, p), load(to_fitted, p)
        by_u = c[2] + u * (2 * c[3] + u * (3 * c[4])) + c[6] * alive
        for i, slope in enumerate((like(table, c[1]), by_u, c[5] + c[6] * u, like(table, c[7]))):
            _add(to_table, (4 * k + i) * points + p, weight * slope)


@kernel
def _regression_back(
    pilot: Block,
    terms: Terms,
    policy: Array,
    table: Array,
    values: Array,
    k: int,
    par: float,
    to_moments: Array,
    held: Array,
    to: Block,
    to_table: Array,
) -> None:
    """Add to `held`, `to` and `to_table` the derivatives through term k's least squares.

    `to_moments` has the derivatives to the sums over paths of each regressor times the premium.
    """
    (groups, dates, points), softness = values.shape, 1 / terms.sharpness[k]
    by_moment = to_moments.astype(FLOAT32)
    residuals, to_ramps = np.empty(points, FLOAT32), np.empty(points, FLOAT32)
    for p in range(0, points, SINGLES):
        at, state = k * points + p, state_at(table, k, p)
        deflator, to_premium = load(pilot.deflators, at), fitted(by_moment, 0, state)
        price = group_mean(values, terms.weights, at, dates * points) / (par * deflator)
        store(residuals, p, price - 1 - (fitted(policy, k, state) - 0.5) * softness)
        store(to_ramps, p, to_premium * -softness)
        _add(to.deflators, at, 0.0 - to_premium * price / deflator)
        for g in range(groups):
            _add(held, g * points + p, item(terms.weights, g) * to_premium / (par * deflator))
    _fitted_back(table, k, by_moment, residuals, to_table)
    _fitted_back(table, k, policy[k], to_ramps, to_table)


@kernel
def _states_back(block: Block, terms: Terms, table: Array, to_table: Array, to: Block) -> None:
    """Put into `to` the derivatives to the swap rates and shares, given those to the table from `states`."""
    groups, dates, points = block.shares.shape
    to_alive, to_prepaid = np.zeros(points, FLOAT32), np.zeros(points, FLOAT32)
    for k in range(dates - 1, -1, -1):
        for p in range(0, points, SINGLES):
            at, state, to_state = k * points + p, state_at(table, k, p), state_at(to_table, k, p)
            flat = larger(1 - state[1] * state[1], 0.0)
            store(
                to.swap_rates,
                at,
                (to_state[0] + to_state[1] * flat * square_root(flat)) * (-1 / INCENTIVE_SCALE),
            )
            to_share = load(to_prepaid, p) - load(to_alive, p) * state[2]
            for g in range(groups):
                _add(to.shares, g * dates * points + at, item(terms.weights, g) * to_share)
            staying = 1 - group_mean(block.shares, terms.weights, at, dates * points)
            store(to_alive, p, load(to_alive, p) * staying + to_state[2])
            _add(to_prepaid, p, to_state[3])
