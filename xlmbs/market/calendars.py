"""Bank days, day counts and swap schedules: the one module that uses QuantLib, and no state of it."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Literal

import numpy as np
import QuantLib as ql

from xlmbs.core.arrays import Array, Integers
from xlmbs.core.errors import require
from xlmbs.core.memory import remembered

Currency = Literal["DKK", "EUR"]
DayCount = Literal["30/360", "ACT/360"]

SPOT_LAG = 2
FIRST_DATE, LAST_DATE = date(1950, 1, 1), date(2190, 12, 31)

_CALENDARS = {"DKK": ql.Denmark(), "EUR": ql.TARGET()}
_DAY_COUNTS = {"30/360": ql.Thirty360(ql.Thirty360.BondBasis), "ACT/360": ql.Actual360()}
_EPOCH = date(1899, 12, 30).toordinal()


@dataclass(frozen=True, eq=False)
class Periods:
    """Consecutive accrual periods: n + 1 bank days as ordinals, and n year fractions."""

    days: Integers
    accruals: Array


def _to_ql(day: date) -> ql.Date:
    require(
        FIRST_DATE <= day <= LAST_DATE, f"{day} is outside the years {FIRST_DATE.year} to {LAST_DATE.year}"
    )
    return ql.Date(day.toordinal() - _EPOCH)


def _from_ql(day: ql.Date) -> date:
    return date.fromordinal(day.serialNumber() + _EPOCH)


@remembered(16384)
def add_bank_days(day: date, count: int, currency: Currency) -> date:
    """`count` bank days on or back. With none, the first bank day on or after `day`."""
    return _from_ql(_CALENDARS[currency].advance(_to_ql(day), count, ql.Days))


@remembered(4096)
def modified_following(day: date, currency: Currency) -> date:
    return _from_ql(_CALENDARS[currency].adjust(_to_ql(day), ql.ModifiedFollowing))


def spot_date(day: date, currency: Currency) -> date:
    return add_bank_days(day, SPOT_LAG, currency)


@remembered(4096)
def periods(start: date, end: date, months: int, day_count: DayCount, currency: Currency) -> Periods:
    """Periods of `months` back from the unadjusted `end`, modified following; 0 gives one period."""
    first, last = modified_following(start, currency), modified_following(end, currency)
    require(first < last, f"the period from {start} to {end} holds no bank day")
    if months:
        rule, rolling = ql.ModifiedFollowing, ql.DateGeneration.Backward
        length = ql.Period(months, ql.Months)
        schedule = ql.Schedule(
            _to_ql(start), _to_ql(end), length, _CALENDARS[currency], rule, rule, rolling, False
        )
        dates = schedule.dates()
    else:
        dates = (_to_ql(first), _to_ql(last))
    fraction = _DAY_COUNTS[day_count].yearFraction
    return Periods(
        np.array([day.serialNumber() + _EPOCH for day in dates], dtype=np.int64),
        np.array([fraction(a, b) for a, b in pairwise(dates)]),
    )
