"""Bpv by bucket, and the swaps that hedge it.

Each bucket's shift is a triangle that peaks at its tenor and ends at its neighbours', and the first and last
stay flat outward, so together they are a parallel shift.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from xlmbs.analytics.bonds.analysis import Analysis
from xlmbs.core.arrays import BP, Array, floats, increasing
from xlmbs.core.errors import require
from xlmbs.core.lazy import lazy
from xlmbs.core.memory import remembered
from xlmbs.engines.pricer import Slopes
from xlmbs.market.bootstrap import build_curve
from xlmbs.market.calendars import spot_date
from xlmbs.market.curve import Curve, Nodes, Shift
from xlmbs.market.quotes import Quote, Swap
from xlmbs.market.tenor import Tenor, When, to_date
from xlmbs.products.hedge import Hedge

Basis = Literal["zero", "quotes"]

BUCKETS = (Tenor(3), Tenor(6), *(Tenor(12 * years) for years in (1, 2, 3, 5, 7, 10, 15, 20, 30)))
BUCKET_YEARS = floats([tenor.years for tenor in BUCKETS])
MAX_BUCKETS = 100
SMALL_BUMP = 10 * BP  # up to this, an engine's derivatives stand for its prices on the bumped curves


class Buckets:
    """The bumped curves, which all the bonds of a call share."""

    def __init__(self, curve: Curve, tenors: Sequence[When], basis: Basis, bump: float) -> None:
        self._curve, self._tenors, self._bump = curve, tenors, bump
        times = floats([curve.time(tenor) for tenor in tenors])
        require(increasing(times) and times[0] > 0, "the buckets must lie ahead and in increasing order")
        require(len(times) <= MAX_BUCKETS, f"there may be at most {MAX_BUCKETS} buckets")
        moved = _with_quotes_moved if basis == "quotes" else Curve.shifted
        self._bumped = [
            [moved(curve, Shift(times, size * peak)) for size in (-bump, bump)] for peak in np.eye(len(times))
        ]
        self._peaks = times if basis == "zero" else None

    def bpv(self, analysis: Analysis, is_rough: bool = False) -> Array:
        """Points per 100bp in each bucket. A rough result saves the two prices that check an engine's derivatives."""
        slopes = analysis.slopes if self._bump <= SMALL_BUMP else None
        if slopes is None or not (is_rough or _agree(slopes, analysis.to_curve.first)):
            return self._by_bumping(analysis.on_curve)
        times, to_discount, to_projection, _ = slopes
        if self._peaks is None:
            return self._by_bumping(
                lambda curve: float(
                    to_discount @ np.log(curve.discount(times))
                    + to_projection @ np.log(curve.projection(times))
                )
            )
        triangles = floats([np.interp(times, self._peaks, peak) for peak in np.eye(len(self._peaks))])
        return (triangles * (times * (to_discount + to_projection))).sum(axis=1) / 100

    def _by_bumping(self, price_on: Callable[[Curve], float]) -> Array:
        return floats([price_on(down) - price_on(up) for down, up in self._bumped]) / (200 * self._bump)

    def hedge(self, bpv: Array) -> Array:
        """The notional on which to pay fixed at each bucket's tenor. Points per 100 give notionals per 100."""
        risks = self._swap_risks
        moved = np.abs(risks).sum(axis=1) > 1e-7  # a bucket with no quote in reach has no risk to hedge
        notionals = np.zeros(len(bpv))
        # Two buckets that reach the same one quote share its hedge.
        notionals[moved] = 100 * np.linalg.lstsq(risks[moved][:, moved], -bpv[moved], rcond=1e-6)[0]
        return notionals

    @property
    def swaps(self) -> list[Hedge]:
        """Par payer swaps from spot, of the kind that the curve is quoted in."""
        curve = self._curve
        spot = spot_date(curve.date, curve.currency)
        overnight = curve.main_nodes.is_overnight
        return [Hedge(True, to_date(tenor, spot), None, overnight=overnight) for tenor in self._tenors]

    @lazy
    def _swap_risks(self) -> Array:
        """The bpv of `swaps`, by bucket and swap."""

        def risk(swap: Swap) -> Array:
            par = self._curve.swap_rate(swap)
            return self._by_bumping(
                lambda bumped: 100 * (bumped.swap_rate(swap) - par) * bumped.annuity(swap.fixed)
            )

        return np.column_stack([risk(swap.dated(self._curve)[1]) for swap in self.swaps])


def _agree(slopes: Slopes, bpv: float) -> bool:
    """They do not where the price has a step within the bump, as Stanton's has at no volatility."""
    parallel = float(slopes.times @ (slopes.to_discount + slopes.to_projection)) / 100
    return math.isclose(parallel, bpv, rel_tol=0.01, abs_tol=0.02)


@remembered(8)
def buckets_on(curve: Curve, tenors: Sequence[When], basis: Basis, bump: float) -> Buckets:
    return Buckets(curve, tenors, basis, bump)


def _with_quotes_moved(curve: Curve, shift: Shift) -> Curve:
    """The curve solved again with each quote moved by the shift at its tenor. A basis stays as it is."""

    def moved(quote: Quote) -> Quote:
        if quote.type == "basis":
            return quote
        time = curve.time(quote.end)
        size = float(np.interp(time, shift.times, shift.sizes))
        return replace(
            quote, rate=quote.rate * np.exp(-size * time) if quote.type == "discount" else quote.rate + size
        )

    def solved(nodes: Nodes, discount_curve: Curve | None) -> Curve:
        quotes = [moved(quote) for quote in nodes.quotes]
        return build_curve(
            curve.date, quotes, curve.currency, nodes.interpolation, discount_curve, nodes.index_months
        )

    require(
        min(len(curve.discounting.quotes), len(curve.main_nodes.quotes)) > 1,
        "basis=quotes needs a curve built from several quotes",
    )
    found = solved(curve.discounting, None)
    if curve.forwarding:
        found = solved(curve.forwarding, found)
    if curve.three_month and not found.three_month:
        found = solved(curve.three_month, found)
    return replace(found, shifts=curve.shifts, fixings=curve.fixings)
