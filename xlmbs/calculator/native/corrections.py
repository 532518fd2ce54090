"""Every function in which formualizer is wrong, with what it gets wrong.

`test_corrections.py` shows each fault, and fails once formualizer has mended it: then delete the entry.
"""

import math
import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

from xlmbs.calculator.native import number_formats
from xlmbs.calculator.native.engine import delegated
from xlmbs.calculator.native.lookups import wildcards
from xlmbs.calculator.operators import power
from xlmbs.calculator.scalars import Failed, demand, local_text, shown
from xlmbs.calculator.typed_text import readings
from xlmbs.cells.scalars.dates import EXCEL_EPOCH, current_epoch
from xlmbs.cells.values import Cell


def corrected(name: str, *args: Any) -> Any:
    if name in LIMITS:
        is_within, code = LIMITS[name]
        demand(is_within(*args), code)
    return CORRECTIONS[name](*args) if name in CORRECTIONS else delegated(name, *args)


def _to_multiple(rounding: Callable[[float], int], number: float, step: float) -> float:
    """0.3 is a multiple of 0.1 already."""
    return rounding(shown(number / step)) * step if number and step else 0.0


def _signed_multiple(rounding: Callable[[float], int], number: float, step: float) -> float:
    demand(step >= 0 or number <= 0)
    demand(step or not number or rounding is math.ceil, "#DIV/0!", "the step is 0")
    return _to_multiple(rounding, number, step)


def _any_multiple(rounding: Callable[[float], int], number: float, step: float, is_mirrored: float) -> float:
    return _to_multiple(rounding, number, -abs(step) if is_mirrored and number < 0 else abs(step))


def _principal(rate: float, period: float, count: float, now: float, later: float, in_advance: bool) -> float:
    """The repayments grow at the rate, and add up to the loan."""
    demand(1 <= period < count + 1)
    if in_advance and period == 1:
        return float(delegated("PMT", rate, count, now, later, True))
    return float(delegated("PMT", rate, count, 0, now + later) * power(1 + rate, period - 1.0 - in_advance))


def _interest(rate: float, period: float, *terms: Any) -> float:
    return float(delegated("PMT", rate, *terms) - _principal(rate, period, *terms))


def _cumulative(
    part: Callable[..., float], rate: float, count: float, now: float, first: float, last: float, kind: float
) -> float:
    demand(min(rate, now) > 0 and 1 <= first <= last <= min(count, 1e5) and kind in (0, 1))
    return sum(
        part(rate, period, count, now, 0.0, bool(kind)) for period in range(math.ceil(first), int(last) + 1)
    )


def _internal_rate(name: str, flows: list[float], *args: Any) -> float:
    """Flows that change sign once have one rate, however far it is from the guess."""
    try:
        return float(delegated(name, flows, *args))
    except Failed:
        times = [(day - args[0][0]) / 365 for day in args[0]] if name == "XIRR" else range(len(flows))
        terms = sorted((time, flow) for time, flow in zip(times, flows, strict=False) if flow)
        if sum(a[1] * b[1] < 0 for a, b in pairwise(terms)) != 1:
            raise
    low, high = -20.0, 20.0  # the logarithm of 1 + rate
    for _ in range(64):
        middle = (low + high) / 2
        pivot = terms[-1 if middle < 0 else 0][0]  # so that no factor overflows
        value = sum(flow * math.exp(middle * (pivot - time)) for time, flow in terms)
        low, high = (low, middle) if value * terms[0][1] > 0 else (middle, high)
    demand(abs(low) < 19, message="no rate makes the flows worth 0")
    return math.expm1(low)


def _modified_rate(flows: list[float], borrowing: float, lending: float) -> float:
    paid = -sum(flow / (1 + borrowing) ** at for at, flow in enumerate(flows) if flow < 0)
    earned = sum(flow * (1 + lending) ** at for at, flow in enumerate(reversed(flows)) if flow > 0)
    return power(earned / paid, 1 / (len(flows) - 1)) - 1


def _bill_days(start: int, end: int, figure: float) -> int:
    demand(figure > 0 and 0 <= start < end <= delegated("EDATE", start, 12))
    return end - start


def _bill_price(start: int, end: int, discount: float) -> float:
    demand((price := 100 * (1 - discount * _bill_days(start, end, discount) / 360)) > 0)
    return price


def _bond_equivalent(start: int, end: int, discount: float) -> float:
    """Beyond half a year, the yield is compounded once."""
    gain, years = 100 / _bill_price(start, end, discount) - 1, min((end - start) / 365, 1)
    if end - start <= 182:
        return gain / years
    return (math.sqrt(years**2 + (2 * years - 1) * gain) - years) / (years - 0.5)


def _dollars(to_decimal: bool, price: float, fraction: int) -> float:
    """Between 1.02 in 32nds and 1.0625."""
    demand(fraction >= 0)
    demand(fraction, "#DIV/0!", "the fraction is 0")
    part, whole = math.modf(price)
    scale = 10 ** math.ceil(math.log10(fraction)) / fraction
    return float(whole + (part * scale if to_decimal else part / scale))


def _date(name: str, *args: int) -> float:
    demand(0 <= (day := delegated(name, *args)) <= _last_day(), message="the date is out of range")
    return float(day)


def _days_360(start: float, end: float, is_european: bool) -> float:
    first, last = (int(day + 0.5 / 86_400) for day in (start, end))
    return float(delegated("DAYS360", first or 1, last or 1, is_european) + (not first) - (not last))


def _last_day() -> int:
    return 2_958_465 - (current_epoch() - EXCEL_EPOCH).days


def _are_days(flows: list[float], days: list[float]) -> bool:
    return len(flows) == len(days) and 0 <= days[0] == min(days) and max(days) <= _last_day()


def _search(pattern: str, text: str, start: int) -> int:
    demand(1 <= start <= len(text), "#VALUE!", "the start is outside the text")
    places = (at for at in range(start - 1, len(text)) if wildcards(pattern, False)(text, at))
    demand((at := next(places, None)) is not None, "#VALUE!", "the text is not found")
    return (at or 0) + 1


def _around(
    is_after: bool,
    text: str,
    marks: list[str],
    place: float | None,
    any_case: int,
    to_end: int,
    otherwise: Cell,
) -> Cell:
    nth = 1 if place is None else math.floor(place)
    demand(0 < abs(nth) <= max(len(text), 1) and {any_case, to_end} <= {0, 1}, "#VALUE!")
    demand(place is None or not 0 < len(text) < min(map(len, marks)), "#VALUE!", "the delimiter is too long")
    found = re.finditer("|".join(map(re.escape, marks)), text, re.IGNORECASE * any_case)
    spans = [match.span() for match in found][:: 1 if nth > 0 else -1]
    spans += [(len(text), len(text)) if nth > 0 else (0, 0)] * to_end
    if abs(nth) > len(spans):
        demand(otherwise is not None, "#N/A", "the delimiter is not found")
        return otherwise
    start, end = spans[abs(nth) - 1]
    return text[end:] if is_after else text[:start]


def _replace(text: str, start: int, count: int, new: str) -> str:
    demand(start > 0 <= count, "#VALUE!")
    return text[: start - 1] + new + text[start - 1 + count :]


def _number_value(text: str, point: str | None, group: str | None) -> float:
    if point is None and len(readings(text, current_epoch())) > 1:
        raise local_text(text)
    group = "." if group is None and point == "," else group
    return float(delegated("NUMBERVALUE", "".join(text.split()) or "0", point or ".", group))


def _mode(numbers: list[float]) -> float:
    number, count = Counter(numbers).most_common(1)[0]
    demand(count > 1, "#N/A", "no number repeats")
    return number


# formualizer answers outside these limits, where Excel gives the error.
LIMITS: dict[str, tuple[Callable[..., Any], str]] = {
    **dict.fromkeys(["SIN", "COS", "TAN"], (lambda angle: abs(angle) < 2**27, "#NUM!")),
    "FACT": (lambda number: number >= 0, "#NUM!"),
    "LOG": (lambda number, base: base != 1 or number <= 0, "#DIV/0!"),
    "ISPMT": (lambda rate, period, count, now: count, "#DIV/0!"),
    "NPV": (lambda rate, flows: rate != -1, "#DIV/0!"),
    "FV": (lambda rate, count, *_: rate != -1 or count >= 0, "#DIV/0!"),
    "PMT": (lambda rate, *_: rate > -1, "#NUM!"),
    "IRR": (lambda flows, guess: guess > -1, "#VALUE!"),
    "XIRR": (lambda flows, days, guess: _are_days(flows, days) and guess > -1, "#NUM!"),
    "XNPV": (lambda rate, flows, days: _are_days(flows, days) and rate > 0, "#NUM!"),
    "DATE": (lambda year, month, day: 0 <= year <= 9999 and year * 12 + month <= 120_000, "#NUM!"),
    "TEXTSPLIT": (
        lambda text, across, down, *_: text and (across or down) and all([*(across or []), *(down or [])]),
        "#VALUE!",
    ),
    "TIME": (lambda hours, minutes, seconds: hours * 3600 + minutes * 60 + seconds >= 0, "#NUM!"),
    "FIND": (lambda part, text, start: start <= len(text) + 1, "#VALUE!"),
}

CORRECTIONS: dict[str, Callable[..., Any]] = {
    # Negative steps, steps of 0, and multiples that are off in the last digit.
    "FLOOR": partial(_signed_multiple, math.floor),
    "CEILING": partial(_signed_multiple, math.ceil),
    "FLOOR.MATH": partial(_any_multiple, math.floor),
    "CEILING.MATH": partial(_any_multiple, math.ceil),
    # 4.35 * 100 is 435 to Excel's 15 digits.
    "INT": lambda number: math.floor(number if number.is_integer() else shown(number)),
    # Payments in advance.
    "IPMT": _interest,
    "PPMT": _principal,
    "CUMIPMT": partial(_cumulative, _interest),
    "CUMPRINC": partial(_cumulative, _principal),
    # Rates far below 0 are not found.
    **{name: partial(_internal_rate, name) for name in ("IRR", "XIRR")},
    # Flows without a gain give an error, not -100%.
    "MIRR": _modified_rate,
    # A year of 366 days is refused, and a price below 0 is given.
    "TBILLPRICE": _bill_price,
    "TBILLYIELD": lambda start, end, price: 360 / _bill_days(start, end, price) * (100 / price - 1),
    "TBILLEQ": _bond_equivalent,
    # Parts of a 32nd are rounded away.
    "DOLLARDE": partial(_dollars, True),
    "DOLLARFR": partial(_dollars, False),
    # Dates before 1900 or after 9999 are given.
    **{name: partial(_date, name) for name in ("DATE", "EDATE", "EOMONTH")},
    # Day 0 is not 0 January 1900, and a time is not rounded to the second.
    "DAYS360": _days_360,
    # Of equally frequent numbers it takes the smallest, not the first.
    **dict.fromkeys(["MODE", "MODE.SNGL"], _mode),
    # Only A to Z change case, and all white space counts as spaces.
    "UPPER": lambda text: "".join(c if len(c.upper()) > 1 else c.upper() for c in text),
    "LOWER": str.lower,
    "TRIM": lambda text: " ".join(filter(None, text.split(" "))),
    # A letter beyond Z is matched in one case only.
    "SEARCH": _search,
    # Text that is put beyond the end is lost.
    "REPLACE": _replace,
    # The five codes that Windows leaves unused are lost.
    "CHAR": lambda code: delegated("CHAR", code).replace("\ufffd", chr(code)),
    # A letter outside the Windows code page is not the question mark that it is to Excel.
    "CODE": lambda text: delegated("CODE", text[:1].encode("cp1252", "replace").decode("cp1252")),
    # Spaces are not passed over, and a decimal comma clashes with the default for groups.
    "NUMBERVALUE": _number_value,
    # Arguments after the third are refused, and so is an empty delimiter.
    "TEXTBEFORE": partial(_around, False),
    "TEXTAFTER": partial(_around, True),
    # Literals, padding and sections of a format are dropped.
    "TEXT": number_formats.formatted,
}
