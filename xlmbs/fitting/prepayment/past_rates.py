"""The curve, the rate model and the rate of a new loan on each notice date of a history, and never a later one."""

from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import InvalidInput
from xlmbs.core.lazy import lazy
from xlmbs.fitting.prepayment.past_terms import PastTerms
from xlmbs.market.curve import Curve
from xlmbs.prepayment.pool_history import Markets
from xlmbs.prepayment.refi_spread import USUAL, RefiSpread
from xlmbs.prepayment.refinancing import Refinancing
from xlmbs.products.yields import asset_swap_rate
from xlmbs.rates.gaussian import hull_white
from xlmbs.rates.model import RateModel


@dataclass(frozen=True, eq=False)
class PastRates(PastTerms):
    refinancing: Refinancing = Refinancing()
    max_age: int = 35  # days from a curve to the notice date that uses it
    kappa: float | None = None  # Hull-White's, where the curves give none
    sigma: float | None = None
    follows: RefiSpread | None = None  # in place of `refinancing.spread`, where the history gives no spread

    @property
    def markets(self) -> Markets:
        if self.history.markets is None:
            raise InvalidInput(
                "need curves, or ready-made columns: gain or refi_rate, and for Stanton critical_cost"
            )
        return self.history.markets

    def pools_through(self, rows: Integers) -> tuple[Integers, Integers]:
        """These rows and all open ones before them in their pools; and where each pool starts, and the last ends."""
        self.require_unbroken(rows)
        found = self.open_rows[self.open_rows <= self._last_in_pool(rows)[self.open_rows]]
        found = np.setdiff1d(found, np.setdiff1d(self._before_markets, rows))
        return found, np.flatnonzero(np.diff(self.history.pool_numbers[found], prepend=-1, append=-1))

    @lazy
    def _before_markets(self) -> Integers:
        """A pool's first rows, if they precede all market data and next to nobody prepaid in them."""
        markets = self.history.markets
        if markets is None or not self.has_terms:
            return np.zeros(0, dtype=np.int64)
        first = min(
            (days[0] for days in (markets.days, *(each[0] for each in markets.series.values())) if days.size),
            default=0,
        )
        early = floats([each.today.toordinal() < first for each in self.schedules]) * (self.shares < 0.005)
        return np.flatnonzero(self.by_pool(np.cumprod, early))

    def curve(self, row: int) -> Curve:
        """The latest curve, with its rates by tenor carried to the notice date."""
        today = self.schedules[row].today
        latest = self.markets.latest(today.toordinal(), self.max_age)
        return replace(latest if isinstance(latest, Curve) else latest.curve, date=today)

    @property
    def has_curves(self) -> bool:
        return self.history.markets is not None and self.markets.days.size > 0 and self.has_terms

    def rate_model(self, row: int) -> RateModel | None:
        """On the notice date's curve, if the curves or the options give its volatility."""
        curve, markets = self.curve(row), self.markets
        day = curve.date.toordinal()
        latest = markets.latest(day, self.max_age)
        if not isinstance(latest, Curve):
            return latest.with_curve(curve)
        kappa, sigma = (
            markets.value(name, day, self.max_age) if name in markets.series else given
            for name, given in (("kappa", self.kappa), ("sigma", self.sigma))
        )
        return None if kappa is None or sigma is None else hull_white(curve, kappa, [sigma])

    def _mortgage_rate(self, row: int) -> float | None:
        """The whole refinancing rate, if it is given. A series yields to a row's spread, and where it has a gap."""
        columns, markets = self.history.columns, self.history.markets
        if "refi_rate" in columns:
            return float(self.history.filled("refi_rate", slice(row, row + 1))[0])
        if markets is None or "refi_spread" in columns:
            return None
        schedule = self.schedules[row]
        day, frequency = schedule.today.toordinal(), schedule.frequency
        for name in ("refi_rate", "mortgage_rate"):
            if name in markets.series and (
                "refi_spread" not in markets.series or markets.has(name, day, self.max_age)
            ):
                rate = markets.value(name, day, self.max_age)
                return rate if name == "refi_rate" else frequency * ((1 + rate) ** (1 / frequency) - 1)
        return None

    @property
    def gives_spreads(self) -> bool:
        given = {*self.history.columns, *(self.history.markets.series if self.history.markets else ())}
        return "refi_spread" in given or (self.has_curves and bool(given & {"refi_rate", "mortgage_rate"}))

    def spread(self, row: int) -> float:
        """Of the refinancing rate over the asset swap rate."""
        if self.has_curves and (rate := self._mortgage_rate(row)) is not None:
            return rate - asset_swap_rate(self.schedules[row], self.curve(row))
        if "refi_spread" in self.history.columns:
            return float(self.history.filled("refi_spread", slice(row, row + 1))[0])
        if self.has_terms and self.history.markets and "refi_spread" in self.markets.series:
            return self.markets.value("refi_spread", self.schedules[row].today.toordinal(), self.max_age)
        if self.follows is None:
            return self.refinancing.spread
        model = self.rate_model(row) if self.has_curves and self.follows.today is None else None
        today = (self.follows.under(model) if model else self.follows).today
        return USUAL if today is None else today

    def latest_spread(self, rows: Integers) -> float:
        """The mean spread over swaps on the last term of `rows`, as far as the history tells it."""
        history = self.history
        last = rows[-1:] if history.dates is None else rows[history.dates[rows] == history.dates[rows].max()]
        return float(np.mean([self.spread(row) for row in last]))

    def refi_rates(self, rows: Integers) -> Array:
        if "refi_rate" in self.history.columns:
            return self.history.filled("refi_rate", rows)
        _, rates = self.markets, self._refi_rates
        for row in rows[np.isnan(rates[rows])].tolist():
            with self.of_row(row):
                given = self._mortgage_rate(row)
                rates[row] = (
                    asset_swap_rate(self.schedules[row], self.curve(row)) + self.spread(row)
                    if given is None
                    else given
                )
        return rates[rows]

    @lazy
    def _refi_rates(self) -> Array:
        """Filled as rows are asked for, so that curves need cover only the terms in use."""
        return np.full(len(self.history), np.nan)
