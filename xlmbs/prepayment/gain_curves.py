"""The gain from refinancing on each notice date: the value of the later payments at the new loan's rate, over the
balance, less 1.

On one date the gain is a fixed function of the asset swap rate, and so of the payments' value on the swap curve.
To the power -1/8 both values are nearly linear in the rate, so polynomials through eight rates give the gain to
0.0001 on every node or path.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from xlmbs.core.arrays import Array
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import (
    WIDTH,
    Lanes,
    aligned,
    item,
    larger,
    like,
    load,
    smaller,
    spread,
    square_root,
    store,
    width,
)
from xlmbs.products.schedule import Schedule

# Chebyshev's points from -10% to 25%. Beyond them prepayment has long been all or nothing.
_RATES = 0.075 - 0.175 * np.cos(np.linspace(0, np.pi, WIDTH))


def gain_at(schedule: Schedule, refi_rate: float) -> float:
    """On the coming term's notice date. The rate is compounded each term."""
    discounts = (1 + refi_rate / schedule.frequency) ** -np.arange(1.0, len(schedule.terms))
    return float(schedule.amounts[1:] @ discounts / schedule.balances[0]) - 1


class GainCurves(NamedTuple):
    """By notice date but the last, and by rate: a value over the balance, to the power -1/8."""

    on_swaps: Array
    refinanced: Array

    @classmethod
    def of(cls, schedule: Schedule, spreads: Array) -> "GainCurves":
        terms = schedule.amounts, schedule.balances, schedule.frequency
        return cls(_roots(*terms, 0 * spreads), _roots(*terms, spreads))

    def at_rates(self) -> Callable[[Array], Array]:
        """From asset swap rates to gains, both by date and path."""
        rates = np.tile(_RATES, (len(self.refinanced), 1))
        return partial(_at_rates, rates, newton_form(rates, self.refinanced))


@inlined
def root_of(value: Lanes) -> Lanes:
    return 1 / square_root(square_root(square_root(larger(value, 1e-100))))


@kernel
def _roots(amounts: Array, balances: Array, frequency: int, spreads: Array) -> Array:
    roots = np.empty((len(amounts) - 1, WIDTH))
    rates, value = load(_RATES.copy(), 0), spread(0.0)
    for k in range(len(roots) - 1, -1, -1):
        discount, last = 1 / (1 + (rates + spreads[k]) / frequency), k + 1
        if spreads[k] != spreads[k + 1]:  # else the later date's value serves
            value, last = spread(0.0), len(amounts) - 1
        for later in range(last, k, -1):
            value = (value + item(amounts, later)) * discount
        store(roots, k * WIDTH, root_of(value / balances[k]))
    return roots


@kernel
def newton_form(xs: Array, ys: Array) -> Array:
    """Divided differences, row by row."""
    found = ys.copy()
    for order in range(1, WIDTH):
        for i in range(WIDTH - 1, order - 1, -1):
            for k in range(len(xs)):
                found[k, i] = (found[k, i] - found[k, i - 1]) / (xs[k, i] - xs[k, i - order])
    return found


@inlined
def interpolated_gain(xs: Array, differences: Array, k: int, x: Lanes) -> Lanes:
    """On date k, from the `newton_form` of `GainCurves.refinanced` over `xs`."""
    first = k * WIDTH
    within = smaller(larger(x, item(xs, first)), item(xs, first + WIDTH - 1))
    root = like(differences, item(differences, first + WIDTH - 1))
    for i in range(first + WIDTH - 2, first - 1, -1):
        root = root * (within - item(xs, i)) + item(differences, i)
    root *= root
    root *= root
    return 1 / (root * root) - 1


@kernel
def _at_rates(rates: Array, differences: Array, swap_rates: Array) -> Array:
    (dates, points), precision = swap_rates.shape, swap_rates.dtype
    gains, xs, steps = (
        aligned(dates, points, precision),
        rates.astype(precision),
        differences.astype(precision),
    )
    for k in range(dates):
        for at in range(k * points, (k + 1) * points, width(gains)):
            store(gains, at, interpolated_gain(xs, steps, k, load(swap_rates, at)))
    return gains
