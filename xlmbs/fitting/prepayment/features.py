"""What a history says of each term on its notice date. Nothing here reads a later term or a later curve."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import InvalidInput, located, require, unknown
from xlmbs.core.lazy import lazy
from xlmbs.market.curve import Curve
from xlmbs.prepayment.pool_history import Markets, PoolHistory, PrepaymentHistory
from xlmbs.prepayment.probit import VARIABLES, term_variables
from xlmbs.prepayment.refi_spread import USUAL, RefiSpread
from xlmbs.prepayment.refinancing import TERMS_A_YEAR, Refinancing
from xlmbs.products.amortisation import term_date, terms_after
from xlmbs.products.schedule import Pool, Schedule, resolve
from xlmbs.products.yields import asset_swap_rate
from xlmbs.rates.gaussian import hull_white
from xlmbs.rates.model import RateModel

PAID_WITHIN = 7  # days: a row may be dated by the term's payment


@dataclass(frozen=True, eq=False)
class Features:
    """A column of the history takes the place of the variable with its name. `rows` index the history."""

    history: PrepaymentHistory
    refinancing: Refinancing = Refinancing()
    marked_issuer: str = "RD"
    outstanding_after: bool = False  # the column is the amount after its row's term, not before
    max_age: int = 35  # days from a curve to the notice date that uses it
    kappa: float | None = None  # Hull-White's, where the curves give none
    sigma: float | None = None
    follows: RefiSpread | None = None  # in place of `refinancing.spread`, where the history gives no spread

    def of_pool(self, pool: PoolHistory) -> AbstractContextManager[None]:
        return located(f"history: {pool.name[:60]}".removesuffix(": "))

    def of_row(self, row: int) -> AbstractContextManager[None]:
        return located(f"history: row {self.history.row_numbers[row]}")

    @property
    def markets(self) -> Markets:
        if self.history.markets is None:
            raise InvalidInput(
                "need curves, or ready-made columns: gain or refi_rate, and for Stanton critical_cost"
            )
        return self.history.markets

    @lazy
    def schedules(self) -> list[Schedule]:
        """Each row's bond on its notice date, from that row's term on."""
        return [schedule for pool in self.history.pools for schedule in self._schedules(pool)]

    def _schedules(self, pool: PoolHistory) -> Iterator[Schedule]:
        days = [date.fromordinal(day) for day in self.history.terms[pool.rows].tolist()]
        with self.of_pool(pool):
            bond = replace(pool.bond().without_state(), age_terms=0)
            require(bond.callable, "it is not callable, so it has no prepayments")
            numbers = [terms_after(bond, day) for day in days]
            for day, number in zip(days, numbers, strict=True):
                if not 0 <= (day - term_date(bond, number)).days <= PAID_WITHIN:
                    raise InvalidInput(f"{day} is not a term of a bond that matures on {bond.maturity}")
            require(len(set(numbers)) == len(numbers), "a term is listed twice")
            whole = resolve(bond, term_date(bond, numbers[0] + 1), 0)
            require(numbers[0] - numbers[-1] < len(whole.terms), f"its cashflows end before {days[-1]}")
        for k in (numbers[0] - number for number in numbers):
            today = date.fromordinal(whole.notices[k])
            yield replace(
                whole,
                today=today,
                settlement=today,
                terms=whole.terms[k:],
                notices=whole.notices[k:],
                payments=whole.payments[k:],
                balances=whole.balances[k:] / whole.opening_balances[k],
            )

    @lazy
    def has_terms(self) -> bool:
        """Whether the bonds' terms are given. A history of ready-made variables may do without."""
        try:
            return self.history.dates is not None and all(pool.bond() for pool in self.history.pools)
        except InvalidInput:
            return False

    @lazy
    def open_rows(self) -> Integers:
        """The rows on which there is something to prepay: all but a bond's last term and an empty pool's."""
        history, is_open = self.history, np.ones(len(self.history), dtype=bool)
        if self.has_terms:
            is_open &= [len(schedule.terms) > 1 for schedule in self.schedules]
        if "outstanding" in history.columns:
            is_open &= self._amounts_before != 0
        return np.flatnonzero(is_open)

    def require_unbroken(self, rows: Integers) -> None:
        """A missing term would be taken for one that never was."""
        history = self.history
        history.require_ordered()
        months = _months(history.terms)
        steps = np.diff(months)
        wanted = [12 // each.frequency for each in self.schedules[1:]] if self.has_terms else 3
        broken = (steps != wanted) & (np.diff(history.pool_numbers) == 0)
        broken &= np.arange(1, len(history)) <= self._last_in_pool(rows)[1:]
        if broken.any():
            at = int(np.argmax(broken))
            earlier, later = (date.fromordinal(day) for day in history.terms[at : at + 2])
            with self.of_pool(history.pools[history.pool_numbers[at]]):
                raise InvalidInput(
                    f"{later} is not the term after {earlier}; list each term once, with 0 if need be"
                )

    def _last_in_pool(self, rows: Integers) -> Integers:
        last, pools = np.full(len(self.history.pools), -1), self.history.pool_numbers
        np.maximum.at(last, pools[rows], rows)
        return last[pools]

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

    def by_pool(self, work: Callable[[Array], Array], values: Array) -> Array:
        return np.concatenate([work(values[pool.rows]) for pool in self.history.pools])

    @lazy
    def outstanding(self) -> Array:
        """Before the term. NaN for a pool's first term if only the amounts after terms are given."""
        used = np.flatnonzero(np.diff(self.history.pool_numbers) == 0)
        self.history.filled("outstanding", used if self.outstanding_after else slice(None))
        return self._amounts_before

    @lazy
    def _amounts_before(self) -> Array:
        """With the blanks left in, as a row that only burns a pool out needs no amount."""
        amounts = self.history.columns["outstanding"]
        if not self.outstanding_after:
            return amounts
        self.history.require_ordered()
        return self.by_pool(lambda own: np.append(np.nan, own[:-1]), amounts)

    def amounts_before(self, rows: Integers) -> Array:
        """`outstanding`, for which other rows may be blank."""
        if not self.outstanding_after:
            return self.history.filled("outstanding", rows)
        numbers = self.history.pool_numbers
        self.history.filled("outstanding", rows[(rows > 0) & (numbers[rows] == numbers[rows - 1])] - 1)
        return self._amounts_before[rows]

    def prepayable(self, rows: Integers) -> Array:
        """What is left after each term's scheduled repayment."""
        if "repayment" in self.history.columns:
            return self.amounts_before(rows) - self.history.filled("repayment", rows)
        return self.amounts_before(rows) * [self.schedules[row].balances[0] for row in rows]

    @lazy
    def issuing(self) -> NDArray[np.bool_]:
        """Where new loans outweighed the prepayments, which then count as none and are not fitted."""
        columns = self.history.columns
        return columns["prepaid_share" if "prepaid_share" in columns else "prepaid_amount"] < 0

    @lazy
    def shares(self) -> Array:
        """NaN where the term's prepayment is not known yet."""
        history = self.history
        if "prepaid_share" in history.columns:
            return np.maximum(history.columns["prepaid_share"], 0.0)
        shares = np.maximum(history.columns["prepaid_amount"], 0.0)
        rows = np.flatnonzero(~np.isnan(shares))
        require("outstanding" in history.columns, "history: prepaid_amount needs the column outstanding")
        amounts, stated = shares[rows], history.filled("outstanding", rows)
        base = stated + amounts if self.outstanding_after else self.prepayable(rows)
        # A pool that leaves whole may exceed the base a little, where the scheduled repayment is modelled.
        if (excess := amounts > (base if self.outstanding_after else stated) * (1 + 1e-9)).any():
            with self.of_row(rows[np.argmax(excess)]):
                raise InvalidInput(
                    "prepaid_amount is more than outstanding, which is the amount before the term"
                )
        shares[rows] = np.minimum(amounts, np.maximum(base, 1e-300)) / np.maximum(base, 1e-300)
        return shares

    def require_known_before(self, rows: Integers) -> None:
        """Only a pool's last row may lack its prepayment, for later terms build on it."""
        earlier = np.arange(len(self.history)) < self._last_in_pool(rows)
        if (blank := earlier & np.isnan(self.shares)).any():
            with self.of_row(int(np.argmax(blank))):
                raise InvalidInput("the prepayment is blank, but later terms need it; write 0 for none")
        self.require_unbroken(rows)

    @lazy
    def peaks(self) -> Array:
        """The largest amount outstanding so far."""
        stated = self.history.columns.get("max_outstanding", self.outstanding)
        return self.by_pool(np.fmax.accumulate, np.fmax(self.outstanding, stated))

    def variables(self, names: Iterable[str], rows: Integers) -> dict[str, Array]:
        return {name: self.variable(name, rows) for name in names}

    def variable(self, name: str, rows: Integers) -> Array:
        if name in self.history.columns:
            return self.history.filled(name, rows)
        if name not in VARIABLES:
            raise unknown("variable or column", name, [*VARIABLES, *self.history.headers])
        if name == "constant":
            return np.ones(len(rows))
        if name == "gain_factor":
            return self.variable("gain", rows) * self.variable("pool_factor", rows)
        with located(name):
            return self._derived(name, rows)

    def _derived(self, name: str, rows: Integers) -> Array:
        if name == "gain":
            return self._gains(rows)
        if name == "pool_factor":
            if self.outstanding_after:
                self.require_unbroken(rows)
            self.history.require_ordered()
            return np.nan_to_num(self.outstanding[rows] / np.maximum(self.peaks[rows], 1e-300), nan=1.0)
        if name == "average_prepayment":
            self.require_known_before(rows)
            return self.by_pool(_mean_before, self.shares)[rows]
        if name in ("q1", "q2", "q3"):
            return floats(_months(self.history.terms[rows]) % 12 // 3 + 1 == int(name[1]))
        return self._term_variables[name][rows]

    @lazy
    def _term_variables(self) -> dict[str, Array]:
        found = {name: np.zeros(len(self.history)) for name in ("years_left", "io", "issuer")}
        for pool in self.history.pools:
            schedules = self.schedules[pool.rows]
            with self.of_pool(pool):
                whole = term_variables(schedules[0], self.marked_issuer)
            at = [len(schedules[0].terms) - len(schedule.terms) for schedule in schedules]
            for name, values in found.items():
                values[pool.rows] = np.append(whole[name], 0.0)[at]
        return found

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

    def _gains(self, rows: Integers) -> Array:
        terms = self._term_variables["years_left"][rows] * TERMS_A_YEAR
        coupons = floats([self.schedules[row].coupon for row in rows])
        require(
            np.all(self.refinancing.first_year_payments(coupons, terms) > 0),
            "the refinancing gain needs loans whose first year's payments are positive",
        )
        return self.refinancing.gain(coupons, self.refi_rates(rows), terms)

    def pool_on(self, row: int) -> Pool:
        """The pool before the row's term, as far as its first pool factor and its shares since tell."""
        history = self.history
        first = history.pools[history.pool_numbers[row]].rows.start
        told = (
            "pool_factor" in history.columns or {"outstanding", "max_outstanding"} <= history.columns.keys()
        )
        factor = max(float(self.variable("pool_factor", np.array([first]))[0]), 1e-9) if told else 1.0
        earlier = np.nan_to_num(self.shares[first:row])
        left = factor * float(np.prod(1 - earlier))
        average = float(earlier.sum()) / max(len(earlier), 1)
        return replace(
            self.schedules[row].pool,
            factor=left,
            survival=left,
            average_prepayment=average,
            age_terms=len(earlier),
        )

    def previous_shares(self, rows: Integers) -> Array:
        """The pool's prepayment on its last known term before each row, and 0 for a new pool."""

        def previous(own: Array) -> Array:
            padded = np.append(0.0, own)[:-1]
            return padded[np.maximum.accumulate(np.where(np.isnan(padded), 0, np.arange(len(own))))]

        self.history.require_ordered()
        return self.by_pool(previous, self.shares)[rows]


def _months(ordinals: Integers) -> Integers:
    """Months since January 1970."""
    days = (ordinals - date(1970, 1, 1).toordinal()).astype("datetime64[D]")
    return days.astype("datetime64[M]").astype(np.int64)


def _mean_before(shares: Array) -> Array:
    return np.append(0.0, np.cumsum(shares)[:-1] / np.arange(1, len(shares)))
