"""Each row of a history as a term of its bond: its schedule, its amounts and the share that was prepaid."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import InvalidInput, located, require
from xlmbs.core.lazy import lazy
from xlmbs.prepayment.pool_history import PoolHistory, PrepaymentHistory
from xlmbs.products.amortisation import term_date, terms_after
from xlmbs.products.known_on import PAID_WITHIN, is_drawing_known, published_after
from xlmbs.products.schedule import Schedule, resolve


@dataclass(frozen=True, eq=False)
class PastTerms:
    """`rows` index the history."""

    history: PrepaymentHistory
    outstanding_after: bool = False  # the column is the amount after its row's term, not before
    today: date | None = None  # If it is given, the prepayments that were not known by then are blank.

    def of_pool(self, pool: PoolHistory) -> AbstractContextManager[None]:
        return located(f"history: {pool.name[:60]}".removesuffix(": "))

    def of_row(self, row: int) -> AbstractContextManager[None]:
        return located(f"history: row {self.history.row_numbers[row]}")

    @lazy
    def schedules(self) -> list[Schedule]:
        """Each row's bond on its notice date, from that row's term on."""
        return [schedule for pool in self.history.pools for schedule in self._schedules(pool)]

    def _schedules(self, pool: PoolHistory) -> Iterator[Schedule]:
        days = [date.fromordinal(day) for day in self.history.terms[pool.rows].tolist()]
        with self.of_pool(pool):
            given = pool.bond()
            # Repayments that were published after the history began say nothing of its first terms.
            cashflows = None if published_after(given, days[0]) else given.facts.cashflows
            bond = given.undated().changed(cashflows=cashflows, age_terms=0)
            require(bond.terms.callable, "it is not callable, so it has no prepayments")
            numbers = [terms_after(bond.terms, day) for day in days]
            for day, number in zip(days, numbers, strict=True):
                if not 0 <= (day - term_date(bond.terms, number)).days <= PAID_WITHIN:
                    raise InvalidInput(f"{day} is not a term of a bond that matures on {bond.terms.maturity}")
            require(len(set(numbers)) == len(numbers), "a term is listed twice")
            whole = resolve(bond, term_date(bond.terms, numbers[0] + 1), 0)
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
        months = months_of(history.terms)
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
        """Each row's prepaid share. Until that is known it is the latest of its final notices, or else NaN."""
        if self.today is None:
            return self._stated_shares
        published = self.history.published or [None] * len(self.history)
        is_known = [
            is_drawing_known(schedule.today, day, self.today)
            for schedule, day in zip(self.schedules, published, strict=True)
        ]
        noticed = [
            next((each.prepaid for each in reversed(row) if each.term <= self.today), np.nan)
            for row in self.history.final_notices
        ]
        return np.where(is_known, self._stated_shares, noticed or np.nan)

    @lazy
    def _stated_shares(self) -> Array:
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
                raise InvalidInput(
                    "the prepayment is blank or not yet published, but later terms need it; write 0 for none"
                )
        self.require_unbroken(rows)

    @lazy
    def peaks(self) -> Array:
        """The largest amount outstanding so far."""
        stated = self.history.columns.get("max_outstanding", self.outstanding)
        return self.by_pool(np.fmax.accumulate, np.fmax(self.outstanding, stated))

    def previous_shares(self, rows: Integers) -> Array:
        """The pool's prepayment on its last known term before each row, and 0 for a new pool."""

        def previous(own: Array) -> Array:
            padded = np.append(0.0, own)[:-1]
            return padded[np.maximum.accumulate(np.where(np.isnan(padded), 0, np.arange(len(own))))]

        self.history.require_ordered()
        return self.by_pool(previous, self.shares)[rows]


def months_of(ordinals: Integers) -> Integers:
    """Months since January 1970."""
    days = (ordinals - date(1970, 1, 1).toordinal()).astype("datetime64[D]")
    return days.astype("datetime64[M]").astype(np.int64)
