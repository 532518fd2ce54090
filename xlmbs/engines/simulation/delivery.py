"""Cash flows along paths, with the delivery option and without foresight.

Borrowers who leave a bond worth less than par buy it back, which costs its holder nothing. Whether it is
worth less must follow from what is known on the notice date. So the bond's value there is regressed on
the state, over pilot paths that are then thrown away: no priced path informs its own decisions.
"""

from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import WIDTH, Lanes, item, larger, load, smaller, spread, square_root, store, total

REGRESSORS = 8
HEDGES = 4


class Block(NamedTuple):
    """A block of paths as one bond sees it, by term and path. The last term has only a deflator."""

    deflators: Array  # to the payment, over today's discount factor
    swap_rates: Array
    shares: Array  # by group first: those that leave, by repaying or buying back
    hedges: Array  # the deflated value of the later scheduled payments, over the forward discount factor


class Terms(NamedTuple):
    coupon: float
    weights: Array  # of the groups
    amounts: Array
    balances: Array
    sharpness: Array  # one over the range of value around par in which repaying turns into buying back
    growth: Array  # from one term to the next, of the forward prices that `hedges` are relative to
    announced: int  # terms whose share is known to be repaid at par


@inlined
def _regressors(rate: Lanes, coupon: float, alive: Lanes, prepaid: Lanes) -> tuple[Lanes, ...]:
    incentive = (coupon - 0.005 - rate) * (1 / 0.015)
    u = incentive / square_root(1 + incentive * incentive)  # bounded, and steepest near par
    return spread(1.0), incentive, u, u * u, u * u * u, alive, alive * u, prepaid


@inlined
def _mixed(by_group: Array, weights: Array, at: int, stride: int) -> Lanes:
    mixed = item(weights, 0) * load(by_group, at)
    for g in range(1, len(weights)):
        mixed += item(weights, g) * load(by_group, g * stride + at)
    return mixed


@kernel
def regressors(block: Block, terms: Terms) -> Array:
    """By term, regressor and path."""
    dates, points = block.swap_rates.shape
    table = np.empty((dates, REGRESSORS, points))
    for p in range(0, points, WIDTH):
        alive, prepaid = spread(1.0), spread(0.0)
        for k in range(dates):
            for i, value in enumerate(
                _regressors(load(block.swap_rates, k * points + p), terms.coupon, alive, prepaid)
            ):
                store(table, (k * REGRESSORS + i) * points + p, value)
            share = _mixed(block.shares, terms.weights, k * points + p, dates * points)
            alive, prepaid = alive * (1 - share), prepaid + share
    return table


def inverse_moments(table: Array) -> Array:
    """For least squares on each date. A little ridge settles the first dates, when paths barely differ."""
    moments = _moments(table)
    return np.linalg.inv(moments + 1e-7 * table.shape[2] * np.eye(REGRESSORS))


@kernel
def _moments(table: Array) -> Array:
    dates, _, points = table.shape
    moments = np.empty((dates, REGRESSORS, REGRESSORS))
    for k in range(dates):
        for i in range(REGRESSORS):
            for j in range(i + 1):
                moments[k, i, j] = moments[k, j, i] = _dot(
                    table, (k * REGRESSORS + i) * points, table, (k * REGRESSORS + j) * points, points
                )
    return moments


@inlined
def _dot(left: Array, left_start: int, right: Array, right_start: int, count: int) -> float:
    products = spread(0.0)
    for p in range(0, count, WIDTH):
        products += load(left, left_start + p) * load(right, right_start + p)
    return total(products)


@inlined
def _at_par(premium: Lanes, sharpness: float) -> Lanes:
    """The share of leavers who repay at par: a steep ramp, so that the price is continuous in the OAS."""
    return larger(smaller(0.5 + premium * sharpness, 1.0), 0.0)


@kernel
def fit_premiums(pilot: Block, table: Array, inverses: Array, terms: Terms, discounts: Array) -> Array:
    """Coefficients, by term, of the bond's value over par. `discounts` are today's, with the OAS."""
    dates, _, points = table.shape
    deflators, shares = pilot.deflators, pilot.shares
    coefficients = np.zeros((dates, REGRESSORS))
    later = np.empty((len(shares), points))
    later[:] = deflators[dates] * (discounts[dates] * terms.amounts[dates])
    premiums = np.empty(points)
    for k in range(dates - 1, -1, -1):
        par, paid = discounts[k] * terms.balances[k], discounts[k] * terms.amounts[k]
        for p in range(0, points, WIDTH):
            store(
                premiums,
                p,
                _mixed(later, terms.weights, p, points) / (par * load(deflators, k * points + p)) - 1,
            )
        for i in range(REGRESSORS):
            moment = _dot(table, (k * REGRESSORS + i) * points, premiums, 0, points)
            for j in range(REGRESSORS):
                coefficients[k, j] += inverses[k, j, i] * moment
        for p in range(0, points, WIDTH):
            fitted = spread(0.0)
            for i in range(REGRESSORS):
                fitted += item(coefficients, k * REGRESSORS + i) * load(
                    table, (k * REGRESSORS + i) * points + p
                )
            at_par, deflator = _at_par(fitted, terms.sharpness[k]), load(deflators, k * points + p)
            for g in range(len(shares)):
                share, value = (
                    at_par * load(shares, (g * dates + k) * points + p),
                    load(later, g * points + p),
                )
                store(later, g * points + p, value + share * (par * deflator - value) + paid * deflator)
    return coefficients


@kernel
def follow(block: Block, terms: Terms, coefficients: Array, discounts: Array) -> tuple[Array, Array]:
    """By path: the value, then the controls of mean zero. By term: the mean share held, and that repaid.

    The controls are the scheduled payments' deflated value less its mean, and the gains from holding those
    payments for a term in proportion to the debt left, times each of the first powers of the incentive.
    Without `coefficients` everyone who leaves repays at par.
    """
    deflators, swap_rates, shares, hedges = block
    count, points = deflators.shape
    last = count - 1
    results, means = np.zeros((2 + HEDGES, points)), np.zeros((2, count))
    held, alive, prepaid = np.ones((len(shares), points)), np.ones(points), np.zeros(points)
    for k in range(count):
        holdings = repayments = spread(0.0)
        paid, par, sharpness = (
            discounts[k] * terms.amounts[k],
            discounts[k] * terms.balances[k],
            terms.sharpness[k],
        )
        decided = terms.announced <= k < len(coefficients)
        growth, following, c = terms.growth[k], terms.amounts[min(k + 1, last)], k * REGRESSORS
        for p in range(0, points, WIDTH):
            at = k * points + p
            holding, deflator = _mixed(held, terms.weights, p, points), load(deflators, at)
            repaid = spread(0.0)
            if k < last:
                share = _mixed(shares, terms.weights, at, last * points)
                x = _regressors(load(swap_rates, at), terms.coupon, load(alive, p), load(prepaid, p))
                store(alive, p, x[5] * (1 - share))
                store(prepaid, p, x[7] + share)
                at_par = spread(1.0)
                if decided:
                    fitted = (
                        item(coefficients, c)
                        + item(coefficients, c + 1) * x[1]
                        + item(coefficients, c + 2) * x[2]
                    )
                    fitted += item(coefficients, c + 3) * x[3] + item(coefficients, c + 4) * x[4]
                    fitted += item(coefficients, c + 5) * x[5] + item(coefficients, c + 6) * x[6]
                    at_par = _at_par(fitted + item(coefficients, c + 7) * x[7], sharpness)
                for g in range(len(shares)):
                    own = load(held, g * points + p)
                    leaving = own * at_par * load(shares, g * last * points + at)
                    store(held, g * points + p, own - leaving)
                    repaid += item(terms.weights, g) * leaving
                then = following * load(deflators, at + points)
                if k + 1 < last:
                    then += load(hedges, at + points)
                gain = (growth * then - load(hedges, at)) * (holding - repaid) * discounts[k]
                for i, size in enumerate((x[0], x[2], x[3], x[4])):
                    store(results, (2 + i) * points + p, load(results, (2 + i) * points + p) + gain * size)
            store(results, p, load(results, p) + deflator * (holding * paid + repaid * par))
            store(results, points + p, load(results, points + p) + (deflator - 1) * paid)
            holdings, repayments = holdings + holding, repayments + repaid
        means[0, k], means[1, k] = total(holdings), total(repayments)
    return results, means / points
