"""The prepayment model under which bonds of all coupons have most nearly one OAS."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.core.arrays import BP, Array, floats
from xlmbs.core.errors import require
from xlmbs.core.memory import remembered
from xlmbs.core.progress import report
from xlmbs.core.threads import parallel_map
from xlmbs.prepayment.adjustments import Steps, adjusted
from xlmbs.prepayment.model import PrepaymentModel

STEP_COST = 3 * BP  # a step of 1 from the model weighs as much as this scatter
MOST, NUDGE = 4.0, 0.02  # steps


@dataclass(frozen=True, eq=False)
class Implied:
    model: PrepaymentModel
    steps: Steps
    spreads: Array  # each bond's OAS under the model


def imply(analyses: Sequence[Analysis], firmness: float) -> Implied:
    """`firmness` multiplies the weight of the prior, which is the analyses' own prepayment model."""
    from scipy.optimize import least_squares

    require(
        len({each.schedule.coupon for each in analyses}) > 1,
        "bonds: need callable bonds of at least two coupons",
    )
    valuer, count, trials = analyses[0].valuer, len(Steps._fields), itertools.count(1)

    def under(steps: Array) -> Valuer:
        trial = next(trials)
        report(trial / (trial + 15), f"trial {trial}")
        return replace(valuer, prepayment=adjusted(valuer.prepayment, Steps(*steps.tolist())))

    @remembered(1)
    def solved(steps: Array) -> list[Analysis]:
        moved = under(steps)
        found = [replace(each, valuer=moved, valuation=moved.of_schedule(each.schedule)) for each in analyses]
        parallel_map(lambda each: each.oas, found)
        return found

    def residuals(steps: Array) -> Array:
        spreads = floats([each.oas for each in solved(steps)])
        return (
            np.append((spreads - spreads.mean()) / np.sqrt(len(spreads)), firmness * STEP_COST * steps) / BP
        )

    def slopes(steps: Array) -> Array:
        """A step's effect on the price at the same OAS, over the spread risk: one price, where an OAS takes five."""
        found = solved(steps)
        risks = floats(parallel_map(lambda each: each.dirty - each.valuation.dirty(each.oas + BP), found))

        def change(moved: Valuer) -> Array:
            return floats(
                parallel_map(
                    lambda each: moved.of_schedule(each.schedule).dirty(each.oas) - each.dirty, found
                )
            )

        table = np.column_stack(
            [change(under(steps + nudge)) / risks / NUDGE for nudge in NUDGE * np.eye(count)]
        )
        return np.vstack(
            [(table - table.mean(axis=0)) / np.sqrt(len(found)), firmness * STEP_COST / BP * np.eye(count)]
        )

    steps = least_squares(
        residuals, np.zeros(count), slopes, (-MOST, MOST), ftol=1e-3, xtol=1e-3, max_nfev=12
    ).x
    found = solved(steps)
    return Implied(found[0].valuer.prepayment, Steps(*steps.tolist()), floats([each.oas for each in found]))
