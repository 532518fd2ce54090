"""The daily results of holdings, summed over a period and linked into time-weighted returns."""

from dataclasses import dataclass, fields

import numpy as np

from xlmbs.analytics.bonds.explain import Sources
from xlmbs.core.arrays import Array, Integers, floats

# `opening` is the value at the close before, and `bought` what the day's purchases and short sales cost.
SOURCES = (*(each.name for each in fields(Sources)), "trading")
AMOUNTS = ("opening", "bought", "result", *SOURCES)
# Long and short holdings whose net value is a smaller share of their gross value have no return.
LEAST_NET = 0.1


@dataclass(frozen=True, eq=False)
class Daily:
    """A row for each holding and day. `amounts` has the columns `AMOUNTS`, and NaN where a day failed."""

    days: Integers  # ordinals
    is_funded: Array  # 0 for a swap or swaption, which no money is invested in
    amounts: Array

    def money(self, groups: Integers, count: int) -> Array:
        """Returns each group's result and its sources. `groups` has a number below `count` for each row."""
        return floats([np.bincount(groups, each, count) for each in self.amounts.T[2:]]).T

    def returns(self, groups: Integers, count: int) -> Array:
        """Returns each group's time-weighted return and its sources, which sum as the money does. NaN is none.

        A day's result is a share of the opening value. Trading is a share of what was bought, if that is more.
        """
        _, day = np.unique(self.days, return_inverse=True)
        width = int(day.max(initial=0)) + 1
        place = groups * width + day
        opening, bought, result = self.amounts.T[:3]
        trading = self.amounts[:, -1]

        def summed(values: Array) -> Array:
            return floats(np.bincount(place, values, count * width)).reshape(count, width)

        def per(capital: Array, amount: Array) -> Array:
            return np.divide(1, capital, where=capital > 0, out=np.where(amount == 0, 0.0, np.nan))

        net, gross = abs(summed(opening)), summed(abs(opening) * self.is_funded)
        capital = np.where((gross > 0) & (net > LEAST_NET * gross), net, 0.0)
        held, traded = summed(result - trading), summed(trading)
        per_held, per_traded = (
            per(capital, held),
            per(np.maximum(capital, summed(bought * self.is_funded)), traded),
        )
        growth = np.cumprod(1 + held * per_held + traded * per_traded, axis=1)
        before = np.column_stack([np.ones(count), growth[:, :-1]])
        weights = (before * per_held).ravel()[place]
        sources = [np.bincount(groups, each * weights, count) for each in self.amounts.T[3:-1]]
        return np.column_stack([growth[:, -1] - 1, *sources, (before * per_traded * traded).sum(axis=1)])

    def weighted(self, weights: Array, book: "Daily") -> "Daily":
        """Returns these rows as if each day's value of `book` were spread over them by these weights."""
        known, at = np.unique(book.days, return_inverse=True)
        capital = np.append(np.bincount(at, book.amounts[:, 0]), 0.0)[known.searchsorted(self.days)]
        _, day = np.unique(self.days, return_inverse=True)
        opening = self.amounts[:, 0]
        weights = weights * (opening != 0)
        whole = np.bincount(day, weights)[day] * opening
        scale = np.divide(capital * weights, whole, where=weights != 0, out=np.zeros(len(day)))
        return Daily(
            self.days, self.is_funded, np.where(weights[:, None] != 0, self.amounts * scale[:, None], 0.0)
        )
