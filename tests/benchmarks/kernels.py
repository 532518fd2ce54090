"""How near the two main kernels come to the processor's arithmetic limit, on one core.

An operation is one multiply-add, multiply, add or comparison on one float. The limit is measured, by
independent multiply-adds on values that stay in registers.
"""

from datetime import date

import numpy as np

from tests.benchmarks.timing import euro_market, seconds
from tests.tables import hull_white
from xlmbs import call
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.cells.handles import unpack
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import WIDTH, spread, total
from xlmbs.prepayment.probit import ProbitModel
from xlmbs.prepayment.stanton import StantonModel
from xlmbs.products.bond import Bond

DECISION = 45  # operations in `decide` for a node and cost away from any boundary
EXPONENTIAL = 14  # in single precision, which counts half, and adding its result to the portfolio


@kernel
def multiply_adds(count, x):
    a, b, c, d = spread(x), spread(2 * x), spread(3 * x), spread(4 * x)
    e, f, g, h = a + 1, b + 1, c + 1, d + 1
    for _ in range(count):
        a, b, c, d = a * x + x, b * x + x, c * x + x, d * x + x
        e, f, g, h = e * x + x, f * x + x, g * x + x, h * x + x
    return total(a + b + c + d + e + f + g + h)


def stanton():
    pricer = Valuer(unpack(hull_white()).value, StantonModel()).value(Bond.of(0.04, date(2055, 4, 1))).pricer
    lattice, costs = pricer.grid.lattice, len(pricer.grid.markups)
    nodes = np.diff(lattice.offsets)
    operations = costs * (2 * nodes[:-1] @ lattice.bands + DECISION * nodes[1:].sum())
    return "the Stanton sweep", operations, seconds(pricer.value, np.linspace(0, 0.01, 500))


def zero_bonds():
    curve, _, vols = euro_market()
    model = unpack(call("FHJM_CALIBRATE", curve, vols)).value
    bond = Valuer(model, ProbitModel()).value(Bond.of(0.04, date(2054, 4, 1))).pricer.bond.loan
    paths, weights = bond.simulation.paths(0), bond.holdings
    operations = np.count_nonzero(weights) * bond.simulation.points * (model.factors + EXPONENTIAL) / 2
    took = seconds(lambda scale: bond.asset_swap.values(paths, scale * weights), np.linspace(1, 2, 500))
    return "zero bonds on 512 paths", operations, took


def main():
    count = 2_000_000
    limit = 8 * WIDTH * count / seconds(lambda x: multiply_adds(count, x), np.linspace(0.4, 0.5, 30))
    print(f"The limit is {limit / 1e9:.1f} billion operations a second.\n")
    print("| kernel | operations | time | share of the limit |\n|---|---|---|---|")
    for name, operations, took in (stanton(), zero_bonds()):
        print(
            f"| {name} | {operations / 1e6:.1f} million | {1e3 * took:.2f} ms | {operations / took / limit:.0%} |"
        )
