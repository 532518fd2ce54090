"""Dates and tenors as cells hold them. Day and month are never swapped silently."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

from xlmbs.cells.scalars.numbers import parse_number
from xlmbs.cells.values import Cell, quoted, unexpected
from xlmbs.core.errors import InvalidInput
from xlmbs.core.memory import in_every_key, remembered
from xlmbs.market.calendars import FIRST_DATE, LAST_DATE
from xlmbs.market.tenor import MAX_YEARS, Tenor, When

EXCEL_EPOCH = date(1899, 12, 30)
EPOCH_1904 = date(1904, 1, 1)

_MONTH_NAMES = (
    "january januar", "february februar", "march marts", "april", "may maj", "june juni", "july juli",
    "august", "september", "october oktober", "november", "december",
)  # fmt: skip
_TIME = (
    r"(?P<time>[ t](?P<hour>[0-9]{1,2})[:.](?P<minute>[0-9]{2})(?:[:.][0-9.]+)?"
    r" ?(?:cest|cet|(?P<zone>z|utc|gmt|(?P<hours>[-+][01][0-9])(?::?(?P<minutes>[0-5][0-9]))?))?)?"
)
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.m]([0-9]{1,2})[-/.d]([0-9]{1,2})" + _TIME)
YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4})" + _TIME)
_SHORT_YEAR = re.compile(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{2})")
_DAY_NAME = re.compile(r"([0-9]{1,2})[-./ ]*([a-z]{3,9})[-./, ]*([0-9]{4}|[0-9]{2})")
_NAME_DAY = re.compile(r"([a-z]{3,9})\.? ([0-9]{1,2}),? ([0-9]{4})")
_TENOR_PART = re.compile(r"([0-9]{1,5}(?:[.,][0-9]{1,8})?) ?([a-zå]+)\.? ?")
_TENOR_UNITS = {
    **dict.fromkeys(["y", "yr", "yrs", "year", "years", "år", "aar"], (12, 0)),
    **dict.fromkeys(["m", "mo", "mth", "mths", "month", "months", "md", "mdr", "måned", "måneder"], (1, 0)),
    **dict.fromkeys(["w", "wk", "week", "weeks", "uge", "uger"], (0, 7)),
    **dict.fromkeys(["d", "dy", "day", "days", "dag", "dage"], (0, 1)),
}
_MONEY_MARKET = {"on": 1, "tn": 2, "sn": 3}  # the days to the end of overnight, tomorrow-next and spot-next

_epoch: ContextVar[date] = ContextVar("epoch", default=EXCEL_EPOCH)
in_every_key(_epoch)


@contextmanager
def counting_from(epoch: date) -> Iterator[None]:
    """Within this, serial numbers count from `epoch`. A host wraps each call from a 1904 workbook in it.

    It does not reach another process: whoever sends a call there must send `current_epoch()` too.
    """
    token = _epoch.set(epoch)
    try:
        yield
    finally:
        _epoch.reset(token)


def current_epoch() -> date:
    return _epoch.get()


def serial(day: date) -> float:
    return float((day - _epoch.get()).days)


def month_number(name: str) -> int | None:
    """The month of an English or Danish name, which may be cut short after three letters."""
    for month, names in enumerate(_MONTH_NAMES, 1):
        if len(name) >= 3 and any(full.startswith(name.lower()) for full in names.split()):
            return month
    return None


def full_year(digits: str) -> int:
    """Two digits mean 1980 to 2079."""
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= 80 else 2000)


def day(cell: Cell) -> date:
    """A cell date, a serial number, yyyymmdd, or text."""
    found = _day(cell)
    if found is None:
        raise unexpected(cell, "a date such as 2053-10-01")
    if not FIRST_DATE <= found <= LAST_DATE:
        raise unexpected(cell, f"a date in the years {FIRST_DATE.year} to {LAST_DATE.year}")
    return found


def _day(cell: Cell) -> date | None:
    if isinstance(cell, date):
        return cell
    if isinstance(cell, float):
        if 0 < cell < 1e6:
            return _epoch.get() + timedelta(int(cell))
        if 1e7 < cell < 1e8 and cell.is_integer():
            return _existing(cell, int(cell) // 10000, int(cell) // 100 % 100, int(cell) % 100)
        return None
    if not isinstance(cell, str) or len(cell) >= 60:
        return None
    if found := _day_from_text(cell):
        return found
    parsed = parse_number(" ".join(cell.lower().split()))  # not cached, as its day depends on the epoch
    return _day(parsed[0]) if parsed and not parsed[1] else None


@remembered(4096)
def _day_from_text(cell: str) -> date | None:
    text = " ".join(cell.lower().split())
    if match := _YEAR_FIRST.fullmatch(text):
        return _danish_day(_existing(cell, int(match[1]), int(match[2]), int(match[3])), match)
    if match := YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if match[2] == "/" and first != second and max(first, second) <= 12:
            raise InvalidInput(f"{quoted(cell)} could be day first or month first; write it as yyyy-mm-dd")
        month_first = match[2] == "/" and second > 12
        return _danish_day(
            _existing(cell, year, *((first, second) if month_first else (second, first))), match
        )
    if match := _SHORT_YEAR.fullmatch(text):
        if match[2] == "/" or int(match[4]) <= 31:
            raise InvalidInput(f"{quoted(cell)} could be read in several orders; write it as yyyy-mm-dd")
        return _existing(cell, full_year(match[4]), int(match[3]), int(match[1]))
    if (match := _DAY_NAME.fullmatch(text)) and (month := month_number(match[2])):
        return _existing(cell, full_year(match[3]), month, int(match[1]))
    if (match := _NAME_DAY.fullmatch(text)) and (month := month_number(match[1])):
        return _existing(cell, int(match[3]), month, int(match[2]))
    return None


def _danish_day(written: date, stamp: re.Match[str]) -> date:
    """Returns the day that a timestamp stands for. Databases write a Danish date as its midnight in UTC."""
    clock = timedelta(hours=int(stamp["hour"] or 0), minutes=int(stamp["minute"] or 0))
    is_whole_day = clock in (timedelta(), timedelta(hours=23, minutes=59))
    if not stamp["zone"] or is_whole_day or not FIRST_DATE <= written <= LAST_DATE:
        return written
    hours = stamp["hours"] or "+0"
    offset = timedelta(hours=int(hours), minutes=int(hours[0] + (stamp["minutes"] or "0")))
    danish = (datetime.combine(written, time(), timezone(offset)) + clock).astimezone(
        ZoneInfo("Europe/Copenhagen")
    )
    if danish.time() == time():
        return danish.date()
    if not offset and danish.date() != written:
        raise InvalidInput(
            f"it is {written} in UTC, but {danish.date()} in Denmark; give the date without a time"
        )
    return written


def in_text(text: str, months_only: bool = False) -> date | None:
    """The date in a file's name. A month stands for its fourth Thursday, when the issuers publish their debtors."""
    if not months_only:
        if match := re.search(r"(?<![0-9])(20[0-9]{2})([-_. ]?)([01][0-9])\2([0-3][0-9])(?![0-9])", text):
            return _existing(text, int(match[1]), int(match[3]), int(match[4]))
        if match := re.search(r"(?<![0-9])([0-3][0-9])([-_. ]?)([01][0-9])\2(20[0-9]{2})(?![0-9])", text):
            return _existing(text, int(match[4]), int(match[3]), int(match[1]))
    find = re.fullmatch if months_only else re.search
    if match := find(r"(?<![0-9])(20[0-9]{2})[-_. M]?(0[1-9]|1[0-2])(?![0-9])", text):
        first = date(int(match[1]), int(match[2]), 1)
        return first + timedelta(21 + (3 - first.weekday()) % 7)
    return None


def _existing(cell: Cell, year: int, month: int, day_of_month: int) -> date:
    try:
        return date(year, month, day_of_month)
    except ValueError:
        raise InvalidInput(
            f"{quoted(cell)} is no date: month {month} of {year} has no day {day_of_month}"
        ) from None


@remembered(4096)
def tenor_from_text(cell: str) -> Tenor | None:
    text = " ".join(cell.lower().split())
    if days := _MONEY_MARKET.get(text.replace("/", "")):
        return Tenor(days=days)
    parts = _TENOR_PART.findall(text)
    if not parts or _TENOR_PART.sub("", text) or any(unit not in _TENOR_UNITS for _, unit in parts):
        return None
    counted = [(float(count.replace(",", ".")), _TENOR_UNITS[unit]) for count, unit in parts]
    if len({unit for _, unit in counted}) < len(counted):  # 5Y5Y is a forward, not ten years
        return None
    months = Tenor.of_years(sum(count * unit[0] for count, unit in counted) / 12)
    return Tenor(months.months, months.days + round(sum(count * unit[1] for count, unit in counted)))


def when(cell: Cell) -> When:
    """A date, a tenor such as 18M, or a number of years."""
    value = cell
    if isinstance(cell, str) and len(cell) < 60:
        if found := tenor_from_text(cell):
            return found
        if fraction := re.fullmatch(r"([0-9]{1,3})/(12|52|365)", cell):
            return int(fraction[1]) / int(fraction[2])
        if (parsed := parse_number(cell)) and not parsed[1]:
            value = parsed[0]
    if isinstance(value, float) and 0 <= value <= MAX_YEARS:
        return value
    if (dated := _day(value)) is None or not FIRST_DATE <= dated <= LAST_DATE:
        raise unexpected(cell, f"a date, a tenor such as 18M, or up to {MAX_YEARS} years")
    return dated


def date_or_tenor(cell: Cell) -> date | Tenor:
    found = when(cell)
    return found if isinstance(found, date | Tenor) else Tenor.of_years(found)


def tenor(cell: Cell) -> Tenor:
    found = date_or_tenor(cell)
    if isinstance(found, date):
        raise unexpected(cell, "a tenor such as 18M or a number of years")
    return found
