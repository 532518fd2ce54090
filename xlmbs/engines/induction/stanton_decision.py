"""The borrowers' decision on one notice date, on an even grid of states."""

from typing import NamedTuple

from xlmbs.core.arrays import Array
from xlmbs.core.jit import inlined, kernel
from xlmbs.core.lanes import (
    WIDTH,
    Lanes,
    absolute,
    all_positive,
    if_positive,
    item,
    larger,
    load,
    smaller,
    store,
)
from xlmbs.engines.induction.lattices.smoothing import beyond, beyond_slope


class Term(NamedTuple):
    """One term's amounts per unit of its zero bond, and the shares that leave."""

    par: float  # the balance that can be prepaid
    paid: float  # interest and scheduled repayment
    owed: float  # the same with the borrower's fee
    spread: float  # the OAS discount from notice to payment
    idle: float  # share leaving when it is not worth while
    keen: float  # share leaving when it is
    delivery: bool


@inlined
def _slope(down: Lanes, up: Lanes, least: Lanes) -> Lanes:
    return larger(absolute(up - down) * 0.5, least)


@inlined
def _per_cell(here: Lanes, slope: Lanes, neighbours: Lanes) -> Lanes:
    """One over the slope between a node and a function's root: Halley's formula, within a factor 1.5."""
    square = slope * slope
    return slope / smaller(
        larger(square - here * (0.5 * neighbours - here), square * (1 / 1.5)), 1.5 * square
    )


@kernel
def decide(
    assets: Array,
    debts: Array,
    bonds: Array,
    markups: Array,
    blur: Array,
    term: Term,
    new_assets: Array,
    new_debts: Array,
    shares: Array,
    weights: Array | None = None,
) -> None:
    """From values after the term to values before the decision, by node (rows) and cost (columns).

    `bonds` is the term's zero bond by node and `markups` is 1 + cost. `blur` is the least width of the
    boundary by cost, which smooths a decision taken today, when the states do not spread. `shares` gets
    the share prepaid at par.

    `weights`, if given, has four matrices. The first two are a value's derivatives to the new assets and debts, and
    the others get those to the old. They count a boundary's move but not its change of slope, which cancels over
    the nodes around it.
    """
    last, columns = len(bonds) - 1, len(markups)
    extra = term.keen - term.idle
    no_delivery = 0.0 if term.delivery else 1e9  # lifts the bond's value out of every comparison with par
    for j in range(last + 1):
        up, down = min(j + 1, last), max(j - 1, 0)
        par, par_up, par_down = (
            term.par * item(bonds, j),
            term.par * item(bonds, up),
            term.par * item(bonds, down),
        )
        paid, owed = term.paid * term.spread * item(bonds, j), term.owed * item(bonds, j)
        for c in range(0, columns, WIDTH):
            at, above, below = j * columns + c, up * columns + c, down * columns + c
            asset, asset_up, asset_down = load(assets, at), load(assets, above), load(assets, below)
            debt, debt_up, debt_down = load(debts, at), load(debts, above), load(debts, below)
            markup = load(markups, c)

            # The borrower's gains from repaying and from buying back, and the investor's loss from the first.
            repay, repay_up, repay_down = (
                debt - markup * par,
                debt_up - markup * par_up,
                debt_down - markup * par_down,
            )
            buy, buy_up, buy_down = (
                debt - markup * asset,
                debt_up - markup * asset_up,
                debt_down - markup * asset_down,
            )
            loss = asset - term.spread * par
            loss_up, loss_down = asset_up - term.spread * par_up, asset_down - term.spread * par_down
            repay_slope = _slope(repay_down, repay_up, load(blur, c) * par + 1e-15)
            buy_slope, loss_slope = _slope(buy_down, buy_up, 1e-15), _slope(loss_down, loss_up, 1e-15)
            buy_gain, over_par, dearer = buy - no_delivery, loss + no_delivery, asset - par + no_delivery

            # Most nodes are more than 2 x 1.5 cells from every boundary that matters, where weights are 0 or 1.
            inside = larger(repay - 3 * repay_slope, buy_gain - 3 * buy_slope)
            outside = smaller(-3 * repay_slope - repay, -3 * buy_slope - buy_gain)
            off_par = smaller(absolute(over_par), absolute(dearer)) - 3 * loss_slope
            is_plain = all_positive(smaller(larger(inside, outside), off_par))
            if is_plain:
                leaving = if_positive(inside, term.keen, term.idle)
                share, at_par = if_positive(over_par, leaving, 0.0), if_positive(dearer, 1.0, 0.0)
                gain = if_positive(dearer, repay, buy)
            else:
                per_repay = _per_cell(repay, repay_slope, repay_up + repay_down)
                per_buy = _per_cell(buy, buy_slope, buy_up + buy_down)
                per_loss = _per_cell(loss, loss_slope, loss_up + loss_down)
                worth_while, above_par = larger(repay * per_repay, buy_gain * per_buy), over_par * per_loss
                leaving = term.idle + extra * beyond(worth_while)
                share = extra * beyond(smaller(worth_while, above_par))
                if term.idle:
                    share += term.idle * beyond(above_par)
                at_par = beyond(dearer * per_loss)
                gain = buy + at_par * (repay - buy)
            store(shares, at, share)
            store(new_assets, at, asset - share * loss + paid)
            store(new_debts, at, debt - leaving * gain + owed)

            if weights is not None:  # each to_x is the derivative to x
                size = weights[0].size
                to_asset, to_debt = load(weights, at), load(weights, size + at)
                to_share, to_leaving, to_gain = (
                    -1.0 * to_asset * loss,
                    -1.0 * to_debt * gain,
                    -1.0 * to_debt * leaving,
                )
                to_repay, to_buy = to_gain * at_par, to_gain * (1 - at_par)
                to_asset *= 1 - share
                if not is_plain:
                    to_worth_while = extra * to_leaving * beyond_slope(worth_while)
                    to_both = extra * to_share * beyond_slope(smaller(worth_while, above_par))
                    to_worth_while += if_positive(above_par - worth_while, to_both, 0.0)
                    by_repaying = repay * per_repay - buy_gain * per_buy
                    to_repay += if_positive(by_repaying, to_worth_while * per_repay, 0.0)
                    to_buy += if_positive(by_repaying, 0.0, to_worth_while * per_buy)
                    to_asset += per_loss * (
                        if_positive(above_par - worth_while, 0.0, to_both)
                        + term.idle * to_share * beyond_slope(above_par)
                        + to_gain * (repay - buy) * beyond_slope(dearer * per_loss)
                    )
                store(weights, 2 * size + at, to_asset - markup * to_buy)
                store(weights, 3 * size + at, to_debt + to_repay + to_buy)
