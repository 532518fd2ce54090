"""The number that Excel reads in a text, as if it were typed: 1.5, 3%, (1,200.50), 4 1/8, a date or a time."""

import math
import re
from datetime import date
from functools import lru_cache

from xlmbs.cells.scalars.dates import EXCEL_EPOCH

Readings = tuple[float | None, ...]

MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September", "October",
    "November", "December",
)  # fmt: skip

_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?) *(?P<money>[$€£]?) *(?P<inner>-?)(?P<digits>[0-9][0-9,]*\.?[0-9]*|\.[0-9]+)"
    r"(?P<power>e[-+]?[0-9]{1,3})? *(?P<unit>[%€]?)(?(open)\))"
)
_DANISH_NUMBER = re.compile(r"([-+]?[0-9]+(?:\.[0-9]{3})*),([0-9]+) *(%?)")
_TIME = re.compile(
    r"(?:^| +)([0-9]{1,4})(?=:| [ap]m?$)(?::([0-9]{1,4})?(?::([0-9]{1,4}(?:\.[0-9]*)?))?)?(?: ([ap])m?)?$"
)
_FRACTION = re.compile(r"(-?)([0-9]+) ([0-9]{1,5})/([1-9][0-9]{0,4})")
_PART = r"([0-9]{1,4}(?![0-9]| +[0-9])|[a-z]{3,9}(?![a-z]))"  # a space alone does not part two numbers
_DATE = re.compile(
    rf"{_PART}[-/ ]*{_PART}(?:[-/, ]*([0-9]{{1,4}}))?|([a-z]{{3,9}}) ([0-9]{{1,2}}) ([0-9]{{4}})"
)
_DOTTED_DATE = re.compile(r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{4})")


@lru_cache(maxsize=2**16)
def readings(text: str, epoch: date) -> Readings:
    """Several, if regional settings decide: 04/07/2025 is in April or July. None is the reading as no number."""
    is_indented, text = text.startswith(" "), text.strip(" ").lower()
    if len(text) > 255:
        return (None,)
    found = [_number(text)]
    if danish := _DANISH_NUMBER.fullmatch(text):
        found.append(_number(f"{danish[1].replace('.', '')}.{danish[2]}{danish[3]}"))
    return moments(text, epoch) if found == [None] and not is_indented else tuple(dict.fromkeys(found))


def _number(text: str) -> float | None:
    if mixed := _FRACTION.fullmatch(text):
        return (int(mixed[2]) + int(mixed[3]) / int(mixed[4])) * (-1 if mixed[1] else 1)
    match = _NUMBER.fullmatch(text)
    if not match or not re.fullmatch(r"[0-9]*(,[0-9]{3,})*(\.[0-9]*)?", match["digits"]):
        return None
    signs = (match["open"] or "") + match["sign"] + match["inner"]
    power = int((match["power"] or "e0")[1:]) - 2 * (match["unit"] == "%")
    number = float(f"{match['digits'].replace(',', '')}e{power}")
    if len(signs) > 1 or not math.isfinite(number):
        return None
    return 0.0 - number if signs in ("-", "(") else number


def moments(text: str, epoch: date) -> Readings:
    """The readings of a date, a time or both."""
    text, time = text.strip(" ").lower(), 0.0
    if match := _TIME.search(text):
        hour, minute, second = (float(part or 0) for part in match.groups()[:3])
        if (hour > 23) + (minute > 59) + (second >= 60) > (not match[4]) or (match[4] and hour > 12):
            return (None,)
        hour = hour % 12 + 12 * (match[4] == "p") if match[4] else hour
        text, time = text[: match.start()], (hour * 3600 + minute * 60 + second) / 86_400
        if not text:
            return (time,)
    english = text.replace("maj", "may").replace("okt", "oct")
    days = [day + time for parts in _dates(english) if (day := _serial(*parts, epoch)) is not None]
    return (*dict.fromkeys(days), *[None] * (not days or "." in text or english != text))


def _dates(text: str) -> list[tuple[str, str, str]]:
    """Each year, month and day that the text may mean."""
    if not (match := _DATE.fullmatch(text) or _DOTTED_DATE.fullmatch(text)):
        return []
    first, second, *third = filter(None, match.groups())
    if not third:
        if len(first) == 4 and first.isdigit():
            return [(first, second, "1")]
        year = str(date.today().year)
        return [(year, first, second), (year, second, first), (second, first, "1")]
    if len(first) == 4 and first.isdigit():
        return [(first, second, third[0])]
    return [(third[0], first, second), (third[0], second, first)]


def _serial(year: str, month: str, day: str, epoch: date) -> float | None:
    named = (number for number, name in enumerate(MONTHS, 1) if name.lower().startswith(month))
    try:
        century = 0 if len(year) > 2 else 2000 if int(year) < 30 else 1900
        parts = century + int(year), int(month) if month.isdigit() else next(named, 0), int(day)
        if epoch == EXCEL_EPOCH and parts == (1900, 2, 29):  # Excel counts this day, which never was
            return 60.0
        days = (date(*parts) - epoch).days
    except ValueError:
        return None
    early = epoch == EXCEL_EPOCH and days < 61
    return float(days - early) if parts[0] >= 1900 and days >= 0 else None
