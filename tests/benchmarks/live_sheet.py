"""What a trader's sheet asks for, each with its ratio to Q or to the table in the same run, and its error."""

from functools import partial
from unittest import mock

import numpy as np

from tests import peers
from tests.benchmarks.speed import DIRTY, row
from tests.benchmarks.timing import danish_curves, in_turn, nudges, real_bonds
from tests.tables import hull_white
from xlmbs import call
from xlmbs.analytics.bonds.valuation import Valuation
from xlmbs.core.memory import forget


def peer(count):
    return lambda nudge: peers.callable_bullet(960, 0.008 * nudge), nudges(count)


def table(bonds, prices, prepayment, model, options=DIRTY):
    return np.array(call("MBS_FIGURES", bonds, prices, model, prepayment, "oas, bpv, convexity", options)[1:])


def from_fine_grid(*arguments):
    oas, bpv, convexity = np.abs(table(*arguments) - table(*arguments, f"{DIRTY}; grid=4")).max(axis=0)
    return f"{oas:.2f}bp, {bpv:.3f}, {convexity:.2f} from `grid=4`"


def from_fresh_table(found, *arguments):
    forget()
    return f"{np.abs(found - table(*arguments)).max():g} from a fresh table"


def ticks(bonds, prices, prepayment, model, rows, nudge):
    """Each of these rows ticks in turn."""
    for at in rows:
        prices[at] *= nudge
        found = table(bonds, prices, prepayment, model)
    return found


def real_table(name, prepayment, repeats):
    bonds, prices, (model, *_) = real_bonds(0)
    ticking = partial(ticks, bonds, prices.copy(), prepayment, model, range(0, 62, 3))

    def cells(model):
        return [
            [
                call("MBS_OAS", bond[1], price, model, prepayment, DIRTY),
                *(
                    call("MBS_FIGURES", bond[1], price, model, prepayment, each, DIRTY)[1][0]
                    for each in ("bpv", "convexity")
                ),
            ]
            for bond, price in zip(bonds[1:], prices, strict=True)
        ]

    def risks(model):
        table(bonds, prices, prepayment, model)
        return [
            np.array(call(each, bonds, prices, model, prepayment, None, DIRTY)[1:])
            for each in ("MBS_DELTA", "MBS_VEGA")
        ]

    on_new_models = (partial(table, bonds, prices, prepayment), cells, risks)
    ticked, whole, by_cell, with_risks = in_turn(
        (ticking, nudges(repeats)),
        *((work, real_bonds(repeats)[2]) for work in on_new_models),
        live=True,
    )
    error = from_fresh_table(ticking(1.0001), *ticking.args[:4])
    row(f"one price ticks, {name}", ticked / 21, whole / 20, "table / 20", error)
    error = from_fresh_table(cells(model), bonds, prices, prepayment, model)
    row(f"a formula in each cell, {name}", by_cell, 2 * whole, "2 tables", error)
    by_slopes = risks(model)
    forget()
    with mock.patch.object(Valuation, "slopes", return_value=None):
        bucket, vega = (np.abs(one - other).max() for one, other in zip(by_slopes, risks(model), strict=True))
    forget()
    error = f"{bucket:.3f} and {vega:.4f} from bumps"
    row(f"with 11 buckets and vega by expiry, {name}", with_risks, 2 * whole, "2 tables", error)


def thousand_bonds(prepayment):
    """They have 40 maturities, 23 to 33 years ahead, and no two have the same terms."""
    bonds = [["coupon", "maturity", "pool_factor"]] + [
        [0.005 + 0.001 * (n // 40), f"{2044 + n % 40 // 4}-{1 + 3 * (n % 4):02}-01", 1 - n % 7 / 10]
        for n in range(1000)
    ]
    models = [call("HW_MODEL", curve, 0.02, 0.0062) for curve in danish_curves(3)]
    prices = np.ravel(call("MBS_PRICE", bonds, models[0], prepayment, 10 + np.arange(1000) % 51, DIRTY))
    work = partial(table, bonds, prices, prepayment)
    error = from_fine_grid(bonds[:1] + bonds[1::37], prices[::37], prepayment, models[0])
    for name, live in (("with nothing remembered", False), ("on a new curve", True)):
        q, took = in_turn(peer(3), (work, models), live=live)
        row(f"1,000 sets of terms {name}, the gain model", took, 8 * q, "8 Q", error)
    ticking = partial(ticks, bonds, prices, prepayment, models[0], range(0, 1000, 200))
    (took,) = in_turn((ticking, nudges(5)), live=True)
    row(
        "one price ticks among them",
        took / 5,
        0.03,
        "fixed",
        from_fresh_table(ticking(1.0001), *ticking.args[:4]),
    )


def one_pool():
    bond = call("MBS_BOND", 0.04, "2055-04-01")
    models = [hull_white(kappa=0.075, sigma=0.008 * nudge) for nudge in nudges(599)]
    q, took = in_turn(
        peer(5),
        (lambda some: [call("MBS_PRICE", bond, model) for model in some], [models[at::6] for at in range(6)]),
        live=True,
    )
    error = call("MBS_PRICE", bond, models[0], None, 0, f"{DIRTY}; settlement_days=0") - 101.6986
    row(
        "one 30-year Stanton pool, new model",
        took / 100,
        q / 150,
        "Q / 150",
        f"{error:+.4f} from the reference",
    )


def main():
    print("| work | time | target | time / target | error |\n|---|---|---|---|---|")
    real_table("the gain model", call("GAIN_MODEL"), 7)
    real_table("Stanton", None, 5)
    thousand_bonds(call("GAIN_MODEL"))
    one_pool()
