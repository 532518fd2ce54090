"""Solving a curve from quotes. Hermite slopes tie each node to the next, so all are solved at once."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from xlmbs.core.arrays import Array, floats
from xlmbs.core.errors import InvalidInput, NoSolution, located, require
from xlmbs.market.calendars import Currency
from xlmbs.market.curve import Curve, Nodes
from xlmbs.market.interpolation import Interpolant, Interpolation
from xlmbs.market.quotes import FLOATING_MONTHS, SHORT_MONTHS, Quote, Swap
from xlmbs.market.tenor import DAYS_A_YEAR, to_date

TOLERANCE = 1e-12
MAX_QUOTES = 500


def build_curve(
    today: date,
    quotes: Sequence[Quote],
    currency: Currency = "DKK",
    interpolation: Interpolation = "hermite",
    discount_curve: Curve | None = None,
    index_months: int = FLOATING_MONTHS,
) -> Curve:
    """The curve that reprices every quote, with a node at the end of each.

    With `discount_curve` the quotes set the forward rates alone. Three-month quotes leave its six-month rates as they
    are, unless it has only overnight rates: they then stand for six-month rates too.
    """
    require(0 < len(quotes) <= MAX_QUOTES, f"a curve takes 1 to {MAX_QUOTES} quotes, not {len(quotes)}")
    if discount_curve:
        require(
            discount_curve.date == today, f"the discount curve is dated {discount_curve.date}, not {today}"
        )
        require(
            discount_curve.currency == currency,
            f"the discount curve is in {discount_curve.currency}, not {currency}",
        )
        require(
            not discount_curve.shifts, "the discount curve is shifted: build the pair first, then shift it"
        )
    dated = sorted(((_end(quote, today, currency), quote) for quote in quotes), key=lambda pair: pair[0])
    for (end, first), (next_end, second) in pairwise(dated):
        require(end != next_end, f"duplicate tenor: {first} and {second} both end on {end}; remove one")
    ordered = tuple(quote for _, quote in dated)
    times = floats([(end - today).days for end, _ in dated]) / DAYS_A_YEAR
    values = _solve(today, currency, ordered, times, interpolation, discount_curve, index_months)
    nodes = Nodes(times, values, interpolation, ordered, index_months)
    if index_months != SHORT_MONTHS:
        return replace(discount_curve, forwarding=nodes) if discount_curve else Curve(today, currency, nodes)
    if discount_curve is None:
        return Curve(today, currency, nodes, three_month=nodes)
    forwarding = discount_curve.forwarding if _has_six_month_rates(discount_curve) else nodes
    return replace(discount_curve, forwarding=forwarding, three_month=nodes)


def _has_six_month_rates(curve: Curve) -> bool:
    return not curve.main_nodes.is_overnight and curve.main_nodes.index_months == FLOATING_MONTHS


def _par_rate(quote: Quote, swap: Swap, curve: Curve | None) -> float:
    """Returns the fixed rate at which the quote's swap is worth nothing.

    For a basis, that is the six-month leg as a rate on the three-month leg's periods, less the basis.
    """
    if quote.type != "basis":
        return quote.rate
    if curve is None or not _has_six_month_rates(curve):
        raise InvalidInput(f"{quote} is against the six-month rate, so it needs a curve of six-month swaps")
    return curve.swap_rate(Swap(swap.fixed, quote.swap(curve.date, curve.currency).floating)) - quote.rate


def _end(quote: Quote, today: date, currency: Currency) -> date:
    with located(str(quote)):
        if not quote.is_point:
            return date.fromordinal(quote.swap(today, currency).fixed.days[-1])
        end = to_date(quote.end, today)
        require(end > today, f"it must lie after the curve's date {today}")
        return end


def _solve(
    today: date,
    currency: Currency,
    quotes: Sequence[Quote],
    times: Array,
    interpolation: Interpolation,
    discount_curve: Curve | None,
    index_months: int,
) -> Array:
    values = floats(
        [-np.log(q.rate) if q.type == "discount" else q.rate * t for q, t in zip(quotes, times, strict=True)]
    )
    free = np.flatnonzero([not quote.is_point for quote in quotes])
    if not free.size:
        return values
    swaps = [quotes[i].swap(today, currency, index_months) for i in free.tolist()]
    rates = floats(
        [_par_rate(quotes[i], swap, discount_curve) for i, swap in zip(free.tolist(), swaps, strict=True)]
    )
    values[free] = rates * times[free]
    par_rates = _ParRates(today, swaps, Interpolant(times, np.eye(len(times)), interpolation), discount_curve)
    worst = 0
    with np.errstate(all="ignore"):
        for _ in range(50):
            fitted, jacobian = par_rates(values)
            errors = fitted - rates
            if not np.all(np.isfinite(jacobian)):
                break
            worst = int(np.argmax(np.abs(errors)))
            if abs(errors[worst]) < TOLERANCE:
                return values
            try:
                values[free] -= np.clip(np.linalg.solve(jacobian[:, free], errors), -0.5, 0.5)
            except np.linalg.LinAlgError:
                break
    raise NoSolution(f"no curve reprices all the quotes; check {quotes[free[worst]]} and its neighbours")


class _ParRates:
    """The par rates of swaps as a function of the node values, with the Jacobian."""

    def __init__(
        self, today: date, swaps: list[Swap], basis: Interpolant, discount_curve: Curve | None
    ) -> None:
        days = np.unique(np.concatenate([leg.days for swap in swaps for leg in (swap.fixed, swap.floating)]))
        times = (days - today.toordinal()) / DAYS_A_YEAR
        self._basis = basis(times)
        self._discount = discount_curve.discount(times) if discount_curve else None
        self._starts = days.searchsorted(np.concatenate([swap.floating.days[:-1] for swap in swaps]))
        self._ends = days.searchsorted(np.concatenate([swap.floating.days[1:] for swap in swaps]))
        self._owners = np.repeat(np.arange(len(swaps)), [len(swap.floating.accruals) for swap in swaps])
        self._accruals = np.zeros((len(swaps), len(days)))
        for row, swap in zip(self._accruals, swaps, strict=True):
            row[days.searchsorted(swap.fixed.days[1:])] = swap.fixed.accruals

    def __call__(self, values: Array) -> tuple[Array, Array]:
        exponents = self._basis @ values
        discount = np.exp(-exponents) if self._discount is None else self._discount
        paid = discount[self._ends]
        grown = np.exp(exponents[self._ends] - exponents[self._starts]) * paid
        annuities = self._accruals @ discount
        rates = np.bincount(self._owners, grown - paid) / annuities
        # Derivatives of floating - rate x annuity in the exponent on each day.
        slopes = np.zeros_like(self._accruals)
        slopes[self._owners, self._starts] = -grown
        if self._discount is None:
            slopes[self._owners, self._ends] += paid
            slopes += rates[:, None] * self._accruals * discount
        else:
            slopes[self._owners, self._ends] += grown
        return rates, slopes @ self._basis / annuities[:, None]
