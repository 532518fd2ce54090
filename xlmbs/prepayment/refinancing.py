"""The gain from refinancing: the fall in the first year's payments after tax (FH 8.4-8.13).

Both loans are quarterly annuities with the same terms left. Interest and margin are deductible.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlmbs.core.arrays import BP, Array, decay_integral, floats
from xlmbs.core.errors import require
from xlmbs.core.jit import kernel
from xlmbs.core.lanes import aligned, like, load, store, width

TERMS_A_YEAR = 4


@dataclass(frozen=True)
class Refinancing:
    """The papers give no `spread` or `cost`: both defaults are assumptions."""

    spread: float = 100 * BP  # of the new loan over the asset swap rate
    cost: float = 0.01  # added to the new loan
    tax: float = 0.25
    margin: float = 0.007106

    def __post_init__(self) -> None:
        require(
            0 <= self.cost < 1 and 0 <= self.tax < 1, "refi_cost and tax must be below 1: write 0.01 or 1%"
        )
        require(
            0 <= self.margin <= 0.1 and abs(self.spread) <= 0.2,
            "margin must be from 0 to 10%, refi_spread within 20%",
        )

    def first_year_payments(self, rate: ArrayLike, terms: ArrayLike) -> Array:
        """After tax, per unit borrowed."""
        growth, count = np.log1p(floats(rate) / TERMS_A_YEAR)[..., None], floats(terms)[..., None]
        balances = decay_integral(
            growth, np.maximum(count - np.arange(TERMS_A_YEAR + 1), 0)
        ) / decay_integral(growth, count)
        charged = (floats(rate) + self.margin) * balances[..., :-1].mean(axis=-1)
        return charged * (1 - self.tax) + 1 - balances[..., -1]

    def gain(self, coupon: ArrayLike, refi_rate: ArrayLike, terms: ArrayLike) -> Array:
        return 1 - (1 + self.cost) * self.first_year_payments(refi_rate, terms) / self.first_year_payments(
            coupon, terms
        )

    def along_paths(self, coupon: float, dates: int) -> Callable[[Array], Array]:
        """Returns `gain` as a compiled function of asset swap rates, which are by notice date and path."""
        old_loan = self.first_year_payments(coupon, np.arange(dates, 0, -1))
        require(
            np.all(old_loan > 0), "the refinancing gain needs a loan whose first year's payments are positive"
        )
        scales = (1 + self.cost) / old_loan
        return lambda swap_rates: _gains(scales, swap_rates, self.spread, self.margin, self.tax)


@kernel
def _gains(scales: Array, swap_rates: Array, refi_spread: float, margin: float, tax: float) -> Array:
    dates, points = swap_rates.shape
    gains = aligned(dates, points, swap_rates.dtype)
    for k in range(dates):
        terms, top_bit, scale = dates - k, 1, scales[k]
        while 2 * top_bit <= terms:
            top_bit *= 2
        for at in range(k * points, (k + 1) * points, width(gains)):
            rate = load(swap_rates, at) + refi_spread
            growth = 1 + rate * (1 / TERMS_A_YEAR)
            # growth^terms and 1 + growth + ... + growth^(terms - 1) by doubling, which is safe at a zero rate
            power, series, bit = growth, like(gains, 1.0), top_bit >> 1
            while bit:
                series, power = series * (1 + power), power * power
                if terms & bit:
                    series, power = series + power, power * growth
                bit >>= 1
            payment, balance, charged = power / series, like(gains, 1.0), like(gains, 0.0)
            for _ in range(min(TERMS_A_YEAR, terms)):
                charged += balance
                balance = balance * growth - payment
            payments = (rate + margin) * charged * ((1 - tax) / TERMS_A_YEAR) + 1 - balance
            store(gains, at, 1 - scale * payments)
    return gains
