"""The curve, the rate model and the rate of a new loan on each notice date of a history, and never a later one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.lazy import lazy
from xlmbs.fitting.prepayment.past_terms import PastTerms
from xlmbs.market.curve import Curve
from xlmbs.prepayment.pool_history import Markets
from xlmbs.prepayment.refi_spread import USUAL, RefiSpread
from xlmbs.prepayment.refinancing import TERMS_A_YEAR, Refinancing
from xlmbs.products.yields import asset_swap_rate
from xlmbs.rates.gaussian import hull_white
from xlmbs.rates.model import RateModel

_WHOLE_RATES = ("refi_rate", "mortgage_rate")
_REFINANCING = (*_WHOLE_RATES, "refi_spread")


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
        first = markets.first_day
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

    def _stated(self, row: int, names: Sequence[str]) -> tuple[str, float] | None:
        """The first of these that the row gives, else the first that the curves give on its notice date."""
        columns, markets = self.history.columns, self.history.markets
        own = [name for name in names if name in columns]
        for name in own:
            if not np.isnan(value := float(columns[name][row])):
                return name, value
        if markets and self.has_terms and (series := [name for name in names if name in markets.series]):
            day = self.schedules[row].today.toordinal()
            name = next((name for name in series if markets.has(name, day, self.max_age)), series[-1])
            return name, markets.value(name, day, self.max_age)
        require(not own, f"it has no {' or '.join(own)}, and curves has none to take its place")
        return None

    def _whole_rate(self, row: int, name: str, value: float) -> float:
        """Compounded each term."""
        if name == "refi_rate":
            return value
        frequency = self.schedules[row].frequency if self.has_terms else TERMS_A_YEAR
        return float(frequency * ((1 + value) ** (1 / frequency) - 1))

    @property
    def gives_spreads(self) -> bool:
        given = {*self.history.columns, *(self.history.markets.series if self.history.markets else ())}
        return bool(given & set(self._telling_spreads))

    @property
    def _telling_spreads(self) -> Sequence[str]:
        return _REFINANCING if self.has_curves else ["refi_spread"]

    def spread(self, row: int) -> float:
        """Of the refinancing rate over the asset swap rate."""
        with self.of_row(row):
            return self._spread(row)

    def _spread(self, row: int) -> float:
        if stated := self._stated(row, self._telling_spreads):
            return (
                stated[1]
                if stated[0] == "refi_spread"
                else self._whole_rate(row, *stated) - self._swap_rate(row)
            )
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

    def _swap_rate(self, row: int) -> float:
        return asset_swap_rate(self.schedules[row], self.curve(row))

    def refi_rates(self, rows: Integers) -> Array:
        if not self.history.columns.keys() & _WHOLE_RATES:
            _ = self.markets  # refuses the whole history, not its first row
        rates = self._refi_rates
        for row in rows[np.isnan(rates[rows])].tolist():
            with self.of_row(row):
                stated = self._stated(row, _REFINANCING)
                rates[row] = (
                    self._whole_rate(row, *stated)
                    if stated and stated[0] in _WHOLE_RATES
                    else self._swap_rate(row) + self._spread(row)
                )
        return rates[rows]

    @lazy
    def _refi_rates(self) -> Array:
        """Filled as rows are asked for, so that curves need cover only the terms in use."""
        return np.full(len(self.history), np.nan)
