"""The variables of each term of a history on its notice date. Nothing here reads a later term or a later curve."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from xlmbs.core.arrays import Array, Integers, floats
from xlmbs.core.errors import located, require, unknown
from xlmbs.core.lazy import lazy
from xlmbs.fitting.prepayment.past_rates import PastRates
from xlmbs.fitting.prepayment.past_terms import months_of
from xlmbs.prepayment.probit import VARIABLES, term_variables
from xlmbs.prepayment.refinancing import TERMS_A_YEAR
from xlmbs.products.schedule import Pool


@dataclass(frozen=True, eq=False)
class Features(PastRates):
    """A column of the history takes the place of the variable with its name."""

    marked_issuer: str = "RD"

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
            return floats(months_of(self.history.terms[rows]) % 12 // 3 + 1 == int(name[1]))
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


def _mean_before(shares: Array) -> Array:
    return np.append(0.0, np.cumsum(shares)[:-1] / np.arange(1, len(shares)))
