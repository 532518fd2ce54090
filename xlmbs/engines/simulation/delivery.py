"""Cash flows along paths, with the delivery option and without foresight.

Borrowers who leave a bond worth less than par buy it back, which costs its holder nothing. Whether it is
worth less must follow from what is known on the notice date. So the bond's value there is regressed on
the state, over pilot paths that are then thrown away: no priced path informs its own decisions.

Arrays by path are in single precision. The scheduled payments and the discounting of a price are left to the caller,
in double precision, so a bond without prepayment is exact and a price is smooth in its OAS. In the kernels, k is a
term, g a group of borrowers, and p the first of the paths that one vector of lanes holds.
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
    item,
    larger,
    like,
    load,
    smaller,
    square_root,
    store,
    total,
    widened,
)

REGRESSORS = 8
HEDGES = 4
FLOWS = 2 + HEDGES
INCENTIVE_SCALE = 0.015  # the fall in rates that counts as an incentive of 1


class Block(NamedTuple):
    """A block of paths as one bond sees it. Arrays are by term and path, and only `deflators` has the last term."""

    deflators: Array  # the path's discount factor to the payment, over today's
    swap_rates: Array  # the asset swap rate on the term's notice date
    shares: Array  # the share that leaves, by repaying or buying back; by group, term and path
    hedges: Array  # the deflated value of the later scheduled payments, over the forward discount factor


class Terms(NamedTuple):
    """What the kernels need of one bond. All arrays but `weights` are by term, which is a payment date."""

    coupon: float
    weights: Array  # each group's share of the debt
    amounts: Array  # the scheduled payment
    balances: Array  # the debt that is left after that payment
    sharpness: Array  # one over the range of value around par in which repaying turns into buying back
    growth: Array  # the next term's forward discount factor over this term's
    announced: int  # how many of the first terms have a share that is known to be repaid at par


@inlined
def _incentives(rate: Lanes, coupon: float) -> tuple[Lanes, Lanes]:
    """Return the incentive to refinance at a swap rate, and u: that incentive squeezed into -1 to 1."""
    incentive = (coupon - 0.005 - rate) * (1 / INCENTIVE_SCALE)
    return incentive, incentive / square_root(1 + incentive * incentive)


@inlined
def _regressors(incentive: Lanes, u: Lanes, alive: Lanes, prepaid: Lanes) -> tuple[Lanes, ...]:
    """Return the regressors of the bond's value, without the constant that comes before them."""
    return incentive, u, u * u, u * u * u, alive, alive * u, prepaid


@inlined
def fitted(coefficients: Array, k: int, state: tuple[Lanes, Lanes, Lanes, Lanes]) -> Lanes:
    """Return the regression's value in `state`: row k of `coefficients` times the regressors."""
    c, (incentive, u, alive, prepaid) = k * REGRESSORS, state
    by_rate = item(coefficients, c + 2) + u * (item(coefficients, c + 3) + u * item(coefficients, c + 4))
    by_pool = item(coefficients, c) + item(coefficients, c + 5) * alive + item(coefficients, c + 7) * prepaid
    return by_pool + item(coefficients, c + 1) * incentive + u * (by_rate + item(coefficients, c + 6) * alive)


@inlined
def share_at_par(ramp: Lanes) -> Lanes:
    """Return the share of leavers who repay at par: the policy's `ramp`, held within 0 and 1.

    The ramp is steep but is no step, so that the price is continuous.
    """
    return larger(smaller(ramp, 1.0), 0.0)


@inlined
def state_at(table: Array, k: int, p: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the four variables of a table from `states`, at term k on the paths from p on."""
    points = table.shape[2]
    at = 4 * k * points + p
    return (
        load(table, at),
        load(table, at + points),
        load(table, at + 2 * points),
        load(table, at + 3 * points),
    )


@inlined
def group_mean(by_group: Array, weights: Array, at: int, stride: int) -> Lanes:
    """Return the weighted mean over groups of the lanes at index `at`. Each group's part is `stride` long."""
    mean = item(weights, 0) * load(by_group, at)
    for g in range(1, len(weights)):
        mean += item(weights, g) * load(by_group, g * stride + at)
    return mean


def always_at_par(dates: int) -> Array:
    """Return the policy without the delivery option, under which all who leave repay at par."""
    return np.tile(np.eye(1, REGRESSORS, dtype=FLOAT32), (dates, 1))


@kernel
def states(block: Block, terms: Terms) -> Array:
    """Return the state that the policy depends on, by term, variable and path.

    The variables are the two of `_incentives`, the share of the pool that has not left, and the sum of past shares.
    """
    dates, points = block.swap_rates.shape
    table = np.empty((dates, 4, points), FLOAT32)
    alive, prepaid = np.ones(points, FLOAT32), np.zeros(points, FLOAT32)
    for k in range(dates):
        for p in range(0, points, SINGLES):
            incentive, u = _incentives(load(block.swap_rates, k * points + p), terms.coupon)
            for i, value in enumerate((incentive, u, load(alive, p), load(prepaid, p))):
                store(table, (4 * k + i) * points + p, value)
            share = group_mean(block.shares, terms.weights, k * points + p, dates * points)
            store(alive, p, load(alive, p) * (1 - share))
            store(prepaid, p, load(prepaid, p) + share)
    return table


def inverse_moments(table: Array) -> Array:
    """Return each term's inverse of X'X, for the regressors X.

    A little is added to the diagonal, because on the first terms the paths barely differ.
    """
    return np.linalg.inv(_moments(table) + 1e-7 * table.shape[2] * np.eye(REGRESSORS))


@kernel
def fill_regressors(table: Array, k: int, rows: Array) -> None:
    """Fill `rows` with the regressors of term k, by path. The first row must already hold ones."""
    points = table.shape[2]
    for p in range(0, points, SINGLES):
        incentive, u, alive, prepaid = state_at(table, k, p)
        for i, value in enumerate(_regressors(incentive, u, alive, prepaid)):
            store(rows, (i + 1) * points + p, value)


@kernel
def _moments(table: Array) -> Array:
    """Return each term's X'X. It is summed in double precision, as the regressors X are nearly collinear."""
    dates, _, points = table.shape
    moments, rows = np.empty((dates, REGRESSORS, REGRESSORS)), np.ones((REGRESSORS, points), FLOAT32)
    for k in range(dates):
        fill_regressors(table, k, rows)
        for i in range(REGRESSORS):
            for j in range(i + 1):
                products = widened(like(rows, 0.0))
                for p in range(0, points, SINGLES):
                    products += widened(load(rows, i * points + p)) * widened(load(rows, j * points + p))
                moments[k, i, j] = moments[k, j, i] = total(products)
    return moments


@kernel
def fit_policy(pilot: Block, table: Array, inverses: Array, terms: Terms, discounts: Array) -> Array:
    """Return the policy: for each term, the coefficients that turn a state into the ramp for `share_at_par`.

    Going back in time, it regresses the bond's premium over par on the pilot's states. `discounts` include the OAS.
    """
    dates, _, points = table.shape
    deflators, shares = pilot.deflators, pilot.shares
    policy = np.zeros((dates, REGRESSORS), FLOAT32)
    policy[:, 0] = 1.0
    later = np.empty((len(shares), points), FLOAT32)
    later[:] = deflators[dates] * (discounts[dates] * terms.amounts[dates])
    premiums, rows, slopes = (
        np.empty(points, FLOAT32),
        np.ones((REGRESSORS, points), FLOAT32),
        np.empty(REGRESSORS),
    )
    for k in range(dates - 1, terms.announced - 1, -1):
        par, paid = discounts[k] * terms.balances[k], discounts[k] * terms.amounts[k]
        for p in range(0, points, SINGLES):
            store(
                premiums,
                p,
                group_mean(later, terms.weights, p, points) / (par * load(deflators, k * points + p)) - 1,
            )
        fill_regressors(table, k, rows)
        slopes[:] = 0.0
        for i in range(REGRESSORS):
            moment = dot(rows, i * points, premiums, 0, points)
            for j in range(REGRESSORS):
                slopes[j] += inverses[k, j, i] * moment
        for j in range(REGRESSORS):
            policy[k, j] = slopes[j] * terms.sharpness[k] + (0.0 if j else 0.5)
        for p in range(0, points, SINGLES):
            at_par, deflator = (
                share_at_par(fitted(policy, k, state_at(table, k, p))),
                load(deflators, k * points + p),
            )
            for g in range(len(shares)):
                share, value = (
                    at_par * load(shares, (g * dates + k) * points + p),
                    load(later, g * points + p),
                )
                store(later, g * points + p, value + share * (par * deflator - value) + paid * deflator)
    return policy


@inlined
def next_hedge(block: Block, following: float, k: int, at: int) -> Lanes:
    """Return what the portfolio in `hedges` at term k is worth a term later, with the `following` payment."""
    dates, points = block.hedges.shape
    paid = following * load(block.deflators, at + points)
    return paid + load(block.hedges, at + points) if k + 1 < dates else paid


@kernel
def follow(block: Block, terms: Terms, policy: Array, discounts: Array) -> tuple[Array, Array]:
    """Return the bond's deflated flows under `policy`: their means by flow and term, and their values by flow and path.

    The first of the `FLOWS` flows is the change that prepayment makes to the scheduled payment. The rest are controls,
    whose true mean is zero: that payment less its mean, and the gain from holding the later payments for a term in
    proportion to the debt left, times u to the powers 0 to 3. The means have two more rows: the share of the debt that
    is still held, and the share that is repaid. The values by path are left empty if `discounts` is.

    Any change here must be mirrored in `delivery_backwards`, which `test_adjoint.py` checks.
    """
    deflators, swap_rates, shares, hedges = block
    (count, points), groups, weights = deflators.shape, len(shares), terms.weights
    last, zero = count - 1, like(deflators, 0.0)
    means, by_path = (
        np.empty((FLOWS + 2, count)),
        np.zeros((FLOWS, points if len(discounts) else 0), FLOAT32),
    )
    held, alive, prepaid = (
        np.ones((groups, points), FLOAT32),
        np.ones(points, FLOAT32),
        np.zeros(points, FLOAT32),
    )
    whole = group_mean(held, weights, 0, points)  # this is 1, but rounded as `holding` is
    for k in range(count):
        changes = payments = gains = firsts = seconds = thirds = holdings = repayments = zero
        amount, balance, coupon = terms.amounts[k], terms.balances[k], terms.coupon
        growth, following = terms.growth[k], terms.amounts[min(k + 1, last)]
        for p in range(0, points, SINGLES):
            at = k * points + p
            holding, deflator = group_mean(held, weights, p, points), load(deflators, at)
            repaid = gain = u = zero
            if k < last:
                incentive, u = _incentives(load(swap_rates, at), coupon)
                at_par = share_at_par(fitted(policy, k, (incentive, u, load(alive, p), load(prepaid, p))))
                share = zero
                for g in range(groups):
                    own, leavers = load(held, g * points + p), load(shares, g * last * points + at)
                    leaving = own * leavers * at_par
                    store(held, g * points + p, own - leaving)
                    share, repaid = share + item(weights, g) * leavers, repaid + item(weights, g) * leaving
                store(alive, p, load(alive, p) * (1 - share))
                store(prepaid, p, load(prepaid, p) + share)
                gain = (growth * next_hedge(block, following, k, at) - load(hedges, at)) * (holding - repaid)
            change, payment = (
                deflator * (repaid * balance - (whole - holding) * amount),
                (deflator - 1) * amount,
            )
            first, second, third = gain * u, gain * (u * u), gain * u * (u * u)
            changes, payments, gains = changes + change, payments + payment, gains + gain
            firsts, seconds, thirds = firsts + first, seconds + second, thirds + third
            holdings, repayments = holdings + holding, repayments + repaid
            if len(discounts):
                for i, flow in enumerate((change, payment, gain, first, second, third)):
                    store(by_path, i * points + p, load(by_path, i * points + p) + item(discounts, k) * flow)
        for i, summed in enumerate((changes, payments, gains, firsts, seconds, thirds, holdings, repayments)):
            means[i, k] = total(summed) / points
    return means, by_path
