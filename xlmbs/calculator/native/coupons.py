"""Excel's bond, bill and coupon functions. They follow Excel's day counts, which are not always the market's.

Dates are serial numbers. A basis is 0 for US 30/360, 1 actual/actual, 2 actual/360, 3 actual/365 and 4 for 30E/360.
"""

from calendar import isleap, monthrange
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from itertools import accumulate
from typing import Any

from xlmbs.calculator.native.declaration import Native, native
from xlmbs.calculator.scalars import Failed, Unsupported, demand
from xlmbs.cells.scalars.dates import current_epoch, serial
from xlmbs.core.errors import NoSolution
from xlmbs.core.roots import solve_decreasing


def _day(number: int) -> date:
    demand(number >= 0, message="a date is negative")
    return current_epoch() + timedelta(number)


def _is_month_end(day: date) -> bool:
    return day.day == monthrange(day.year, day.month)[1]


def _coupon_date(anchor: date, months: int, keeps_month_end: bool = True) -> date:
    """Return the date so many months after `anchor`. By default, the end of a month leads to the end of a month."""
    year, month = divmod(anchor.year * 12 + anchor.month - 1 + months, 12)
    demand(1 <= year <= 9999, message="a date is out of range")
    last = monthrange(year, month + 1)[1]
    return date(year, month + 1, last if keeps_month_end and _is_month_end(anchor) else min(anchor.day, last))


def _days(start: date, end: date, basis: int, whole_months: bool = False) -> int:
    """With `whole_months`, the US count moves the end of a month to the 30th whatever the start is."""
    if basis in (1, 2, 3):
        return (end - start).days
    first, last = min(start.day, 30), end.day
    ends_february = [basis == 0 and day.month == 2 and _is_month_end(day) for day in (start, end)]
    if ends_february[1] and (ends_february[0] or whole_months):
        last = 30
    if last == 31 and (first == 30 or basis == 4 or whole_months):
        last = 30
    return (
        (end.year - start.year) * 360
        + (end.month - start.month) * 30
        + last
        - (30 if ends_february[0] else first)
    )


def _year(start: date, end: date, basis: int) -> float:
    """The days in a year."""
    demand(0 <= basis <= 4, message="the basis must be 0 to 4")
    if basis != 1:
        return 365 if basis == 3 else 360
    years = range(start.year, end.year + 1)
    if len(years) == 1 or (end.year - 1, end.month, end.day) > (start.year, start.month, start.day):
        return 365 + sum(map(isleap, years)) / len(years)
    return 365 + any(isleap(year) and start <= date(year, 2, 29) <= end for year in years)


def _year_fraction(start: int, end: int, basis: int) -> float:
    first, last = sorted(map(_day, (start, end)))
    return _days(first, last, basis) / _year(first, last, basis)


def _term(start: int, end: int, basis: int, *positive: float) -> float:
    demand(start < end, message="the dates are out of order")
    demand(min(positive) > 0)
    return _year_fraction(start, end, basis)


def _period(start: date, end: date, frequency: int, basis: int) -> float:
    return (end - start).days if basis == 1 else _year(start, end, basis) / frequency


class _Coupons:
    """Where a settlement lies among a bond's coupon dates."""

    def __init__(self, settlement: int, maturity: int, frequency: int, basis: int) -> None:
        demand(settlement < maturity, message="the settlement is not before the maturity")
        demand(frequency in (1, 2, 4), message="the frequency must be 1, 2 or 4")
        today, end, months = _day(settlement), _day(maturity), 12 // frequency
        self.count = ((end.year - today.year) * 12 + end.month - today.month) // months
        self.count += _coupon_date(end, -months * self.count) > today
        start, due = (_coupon_date(end, months * (step - self.count)) for step in (0, 1))
        self.previous, self.next, self.frequency = serial(start), serial(due), frequency
        self.length = _period(start, due, frequency, basis)
        self.gone = _days(start, today, basis)
        self.left = _days(today, due, basis) if basis else _days(start, due, 0, True) - self.gone

    def flows(self, rate: float, redemption: float) -> list[tuple[float, float]]:
        """Each payment's time in periods, and its amount."""
        times = [step - self.gone / self.length for step in range(1, self.count + 1)]
        return [*((time, 100 * rate / self.frequency) for time in times), (times[-1], redemption)]

    def accrued(self, rate: float) -> float:
        return 100 * rate / self.frequency * self.gone / self.length

    def price(self, rate: float, redemption: float, yearly: float) -> float:
        """In the last period, interest is simple."""
        step = yearly / self.frequency
        growth = (lambda time: 1 + step * time) if self.count == 1 else (lambda time: (1 + step) ** time)
        return sum(amount / growth(time) for time, amount in self.flows(rate, redemption)) - self.accrued(
            rate
        )


def _price(
    settlement: int, maturity: int, rate: float, yearly: float, redemption: float, *terms: int
) -> float:
    demand(rate >= 0 and yearly >= 0 and redemption > 0)
    return _Coupons(settlement, maturity, *terms).price(rate, redemption, yearly)


def _yield(
    settlement: int, maturity: int, rate: float, price: float, redemption: float, *terms: int
) -> float:
    demand(rate >= 0 and price > 0 and redemption > 0)
    bond = _Coupons(settlement, maturity, *terms)
    if bond.count == 1:
        if terms[1] in (2, 3):  # here, unlike in PRICE, the period has its actual days
            bond.length = bond.next - bond.previous
        gain = (redemption + 100 * rate / bond.frequency) / (price + bond.accrued(rate)) - 1
        return gain * bond.frequency * bond.length / (bond.length - bond.gone)
    try:
        slope = -price * bond.count / bond.frequency
        return solve_decreasing(
            lambda y: bond.price(rate, redemption, y) - price, rate, slope, (-0.9, 1e3), 1e-12
        )
    except NoSolution:
        raise Failed("#NUM!", "no yield gives that price") from None


def _duration(
    is_modified: bool, settlement: int, maturity: int, rate: float, yearly: float, *terms: int
) -> float:
    demand(rate >= 0 and yearly >= 0)
    bond = _Coupons(settlement, maturity, *terms)
    growth = 1 + yearly / bond.frequency
    values = [(time, amount / growth**time) for time, amount in bond.flows(rate, 100)]
    periods = sum(time * value for time, value in values) / sum(value for _, value in values)
    return periods / bond.frequency / (growth if is_modified else 1)


def _accrued(
    issue: int,
    first: int,
    settlement: int,
    rate: float,
    par: float,
    frequency: int,
    basis: int,
    from_issue: bool,
) -> float:
    """Excel counts from the start of one period to the settlement, then adds the periods back to the issue."""
    _term(issue, settlement, basis, rate, par)
    demand(frequency in (1, 2, 4), message="the frequency must be 1, 2 or 4")
    issued, anchor, today, months = _day(issue), _day(first), _day(settlement), 12 // frequency
    step = -1
    while from_issue and _coupon_date(anchor, months * (step + 1)) < today:
        step += 1
    start = _coupon_date(anchor, months * step)
    periods = _days(max(issued, start), today, basis) / _period(
        _coupon_date(anchor, -months), anchor, frequency, basis
    )
    while start > issued:
        step -= 1
        start, end = _coupon_date(anchor, months * step), start
        if start >= issued:
            periods += from_issue
        else:
            length = _days(start, end, 0, basis == 0) if basis in (0, 2) else _days(start, end, basis)
            periods += _days(issued, end, basis) / (365 / frequency if basis == 3 else length)
    return par * rate / frequency * periods


def _at_maturity(
    wants_price: bool, settlement: int, maturity: int, issue: int, rate: float, given: float, basis: int
) -> float:
    demand(issue < settlement < maturity, message="the dates are out of order")
    demand(rate >= 0 and (given >= 0 if wants_price else given > 0))
    year = _year(_day(issue), _day(settlement), basis)
    gone, life = (_days(_day(issue), _day(end), basis) / year for end in (settlement, maturity))
    if wants_price:
        return 100 * (1 + life * rate) / (1 + (life - gone) * given) - 100 * gone * rate
    return ((1 + life * rate) / (given / 100 + gone * rate) - 1) / (life - gone)


def _discounted(formula: Callable[[float, float, float], float]) -> Native:
    """A function of the years to maturity and two positive numbers."""
    return native(
        "d d m m d=0", lambda start, end, x, y, basis: formula(_term(start, end, basis, x, y), x, y)
    )


def _received(years: float, paid: float, discount: float) -> float:
    demand(discount * years < 1)
    return paid / (1 - discount * years)


def _coupon_figure(name: str, *args: int) -> Any:
    return getattr(_Coupons(*args), name)


def _coupon_days(settlement: int, maturity: int, frequency: int, basis: int) -> float:
    """Return COUPDAYS, the days of the coupon period, or refuse where Excel's count of them is not known.

    Unlike its other functions, Excel here does not move the coupon dates to the ends of months. Its known results do
    not show whether a day that a short month has cut stays cut, nor which period has a day between the two kinds of
    coupon date. So the days are counted in each of these ways, and all must agree.
    """
    bond, today, end = _Coupons(settlement, maturity, frequency, basis), _day(settlement), _day(maturity)
    if basis != 1 or end.day < 28:
        return bond.length
    months, periods = -12 // frequency, range(bond.count + 1)
    from_maturity = [_coupon_date(end, months * period, keeps_month_end=False) for period in periods]
    in_steps = accumulate([months] * bond.count, partial(_coupon_date, keeps_month_end=False), initial=end)
    lengths = set()
    for dates in (from_maturity, list(in_steps)):
        current = next(period for period in periods if dates[period] <= today)
        lengths |= {(dates[period - 1] - dates[period]).days for period in (current, bond.count)}
    if len(lengths) > 1:
        raise Unsupported(
            f"only Excel can tell its actual/actual COUPDAYS for a maturity of {end}, so near the end of a month. "
            "COUPNCD less COUPPCD gives the period's true days"
        )
    return lengths.pop()


_FIGURES = {
    "DAYBS": "gone",
    "DAYSNC": "left",
    "NUM": "count",
    "NCD": "next",
    "PCD": "previous",
}

COUPONS = {
    **{
        f"COUP{end}": native("d d d d=0", partial(_coupon_figure, name), gives_date=end.endswith("CD"))
        for end, name in _FIGURES.items()
    },
    "COUPDAYS": native("d d d d=0", _coupon_days),
    "YEARFRAC": native("d d d=0", _year_fraction),
    "PRICE": native("d d m m m d d=0", _price),
    "YIELD": native("d d m m m d d=0", _yield),
    "DURATION": native("d d m m d d=0", partial(_duration, False)),
    "MDURATION": native("d d m m d d=0", partial(_duration, True)),
    "ACCRINT": native("d d d m m?1000 d d=0 b?1", _accrued),
    "ACCRINTM": native(
        "d d m m?1000 d=0", lambda a, b, rate, par, basis: par * rate * _term(a, b, basis, rate, par)
    ),
    "PRICEMAT": native("d d d m m d=0", partial(_at_maturity, True)),
    "YIELDMAT": native("d d d m m d=0", partial(_at_maturity, False)),
    "DISC": _discounted(lambda years, price, redemption: (1 - price / redemption) / years),
    "PRICEDISC": _discounted(lambda years, discount, redemption: redemption * (1 - discount * years)),
    "YIELDDISC": _discounted(lambda years, price, redemption: (redemption / price - 1) / years),
    "INTRATE": _discounted(lambda years, paid, redemption: (redemption / paid - 1) / years),
    "RECEIVED": _discounted(_received),
}
