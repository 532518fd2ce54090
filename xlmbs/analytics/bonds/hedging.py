"""The swaptions and swaps that offset a book's convexity, vega and bpv.

Each holding is first hedged by swaps. The swaptions are then sized, by least squares, to cancel what is left of
the book after some finite moves, since a callable's convexity changes too fast for its value at one point to do.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.analytics.bonds.buckets import Buckets
from xlmbs.analytics.bonds.scenarios import Scenario, scenario_price
from xlmbs.analytics.bonds.valuation import Valuer
from xlmbs.analytics.bonds.vol_shifts import TENOR, VOL_BUMP
from xlmbs.core.arrays import BP, Array, floats
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import KeyedByFields
from xlmbs.market.curve import Curve
from xlmbs.market.tenor import Tenor
from xlmbs.products.hedge import Hedge

SHIFT, VOL_SHIFT = 50 * BP, 10 * BP
MOVES = ((1, 0), (0.5, 0), (0, 1), (1, 1), (1, -1))  # in those two units, each with its opposite
# Years to expiry, and the strike over the forward rate: short ones for convexity, and long ones for vega.
USUAL_SWAPTIONS = ((1, -50 * BP), (1, 50 * BP), (5, -100 * BP), (5, 100 * BP), (10, 0.0))
LEAST_CHANGE = 0.02  # what is left counts against the book's own change, or this share of its largest
DUST = 1e-5  # of the largest notional


def usual_swaptions(curve: Curve) -> list[Hedge]:
    """On ten years, and out of the money."""

    def swaption(years: int, away: float) -> Hedge:
        par = Hedge(away > 0, TENOR, None, expiry=Tenor(12 * years))
        return replace(par, rate=round(par.schedule(curve).coupon + away, 4))

    return [swaption(*each) for each in USUAL_SWAPTIONS]


@dataclass(frozen=True, eq=False)
class Hedger(KeyedByFields):
    valuer: Valuer
    buckets: Buckets

    @lazy
    def _moves(self) -> list[Scenario]:
        vol = VOL_SHIFT * self.valuer.vols.bump / VOL_BUMP
        return [
            Scenario("", sign * shift * SHIFT, vol=sign * size * vol)
            for shift, size in MOVES
            for sign in (-1, 1)
        ]

    def risks(self, analysis: Analysis) -> Array:
        """In points: the change in each move, and then the bpv of each bucket."""
        changes = [scenario_price(analysis, move, False) - analysis.dirty for move in self._moves]
        return np.append(changes, self.buckets.bpv(analysis))

    def hedges(self, risks: Array, swaptions: Sequence[Hedge]) -> list[tuple[Hedge, float]]:
        """What to hold, with its nominal, beside a book with these `risks` in money."""
        curve, count = self.valuer.model.curve, len(self._moves)
        swaptions, swaps = (
            [hedge.fixed_on(curve) for hedge in kind] for kind in (swaptions, self.buckets.swaps)
        )
        of_swaptions, of_swaps = (
            floats([self._of_one(hedge) for hedge in kind]) for kind in (swaptions, swaps)
        )

        def left(own: Array) -> Array:
            return own[:count] + self.buckets.hedge(own[count:]) @ of_swaps[:, :count]

        weights = 1 / np.maximum(np.abs(risks[:count]), LEAST_CHANGE * np.abs(risks[:count]).max() + 1e-100)
        effects = weights * [left(each) for each in of_swaptions]
        sizes = np.linalg.lstsq(effects.T, -weights * left(risks), rcond=1e-6)[0]
        nominals = np.append(sizes, self.buckets.hedge((risks + sizes @ of_swaptions)[count:]))
        pairs = zip([*swaptions, *swaps], nominals.tolist(), strict=True)
        return [(hedge, nominal) for hedge, nominal in pairs if abs(nominal) > DUST * np.abs(nominals).max()]

    def _of_one(self, hedge: Hedge) -> Array:
        valuation = self.valuer.value(hedge)
        return self.risks(Analysis(self.valuer, hedge, valuation, valuation.dirty(0.0))) / 100
