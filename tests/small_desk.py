"""A made-up book across the term of 1 April 2025, and a cash ledger of it that uses none of our date or bond code."""

from datetime import date, timedelta

from tests.tables import records
from xlmbs import call

CALLABLE, FLOATER, BULLET = "NYK 5 01Oct35", "NYK 01Jul27 CIBOR3M+20bp", "NYK 1 01Apr25 IT"
SWAP = "payer swap 2024-10-01 to 2029-10-01 2.5%"
TERM, EX_DAY = date(2025, 4, 1), date(2025, 3, 28)
ORDINARY, PREPAID = 0.02, 0.12
DRAWINGS = f"{TERM} {PREPAID} {ORDINARY}"
# No Danish holiday falls among these weekdays.
DAYS = [date(2025, 3, day) for day in (25, 26, 27, 28, 31)] + [date(2025, 4, day) for day in (1, 2, 3)]
CURVES = [
    ["date", "1Y", "10Y", "sigma"],
    *(
        [day, 0.02 + 0.0002 * (at % 3), 0.026 - 0.0003 * at, 0.008 + 0.00005 * at]
        for at, day in enumerate(DAYS)
    ),
]
FIXINGS = [
    ["date", "index", "rate"],
    ["2024-09-27", "CIBOR6M", 0.031],
    ["2024-12-23", "CIBOR3M", 0.027],
    ["2024-12-27", "CIBOR3M", 0.027],
    ["2025-03-28", "CIBOR3M", 0.023],
    ["2025-03-28", "CIBOR6M", 0.0228],
]
OPTIONS = [["kappa", 0.03], ["fixings", call("FIXINGS", FIXINGS)]]
OPENING = {CALLABLE: 50e6, FLOATER: 20e6, BULLET: 30e6, SWAP: 40e6}
TRADES = [
    ["date", "name", "nominal", "price"],
    [DAYS[1], CALLABLE, 10e6, 102.95],
    [DAYS[2], BULLET, -5e6, 99.99],
    [DAYS[3], CALLABLE, -7e6, 103.4],
    [DAYS[4], FLOATER, 4e6, 100.3],
    [DAYS[6], CALLABLE, 3e6, 102.5],
]


def price(name, day):
    at = DAYS.index(day)
    return {CALLABLE: 103 + 0.11 * (at % 4) - 0.04 * at, FLOATER: 100.2 + 0.01 * at, BULLET: 99.98}.get(name)


def settles(day):
    return day + timedelta(4 if day.weekday() >= 3 else 2)


def accrued(name, day):
    """Per 100, at the settlement of a trade on that day."""
    settlement = settles(day)
    if name == BULLET:
        return (settlement - date(2024, 4, 1)).days / 365
    first, last = (date(2025, 1, 1), TERM) if settlement < TERM else (TERM, date(2025, 7, 1))
    coupon = 5 if name == CALLABLE else 2.9 if settlement < TERM else 2.5
    return coupon / 4 * (settlement - first).days / (last - first).days


def entitled(name, trades=TRADES, opening=OPENING):
    return opening[name] + sum(row[2] for row in trades[1:] if row[1] == name and settles(row[0]) < TERM)


def drawn(name, *book):
    return entitled(name, *book) * {CALLABLE: 1 - (1 - ORDINARY) * (1 - PREPAID), BULLET: 1}.get(name, 0)


def nominal(name, day, shown_from=EX_DAY, trades=TRADES, opening=OPENING):
    traded = sum(row[2] for row in trades[1:] if row[1] == name and row[0] <= day)
    return opening[name] + traded - drawn(name, trades, opening) * (day >= shown_from)


def closes(shown_from=EX_DAY, drawings=DRAWINGS, trades=TRADES, opening=OPENING):
    return [
        ["date", "name", "price", "nominal", "past_drawings"],
        *(
            [day, name, price(name, day), round(held, 2), drawings if name == CALLABLE else None]
            for day in DAYS
            for name in opening
            if abs(held := nominal(name, day, shown_from, trades, opening)) > 0.01
        ),
    ]


def model(day):
    (row,) = [row for row in CURVES if row[0] == day]
    quotes = [["type", "tenor", "rate"], ["zero", "1Y", row[1]], ["zero", "10Y", row[2]]]
    return call("HW_MODEL", call("CURVE_FIXINGS", call("CURVE_BUILD", day, quotes), FIXINGS), 0.03, row[3])


def by_cash(name, trades=TRADES, opening=OPENING):
    """The last value less the first, with every payment that was made or received between them."""

    def value(day):
        held = nominal(name, day, EX_DAY, trades, opening)
        if name == SWAP:
            return held * call("MBS_PRICE", SWAP, model(day)) / 100
        return held * (price(name, day) + accrued(name, day)) / 100

    coupon = {CALLABLE: 0.0125, FLOATER: 0.029 / 4, BULLET: 0.01, SWAP: 0.031 * 182 / 360}[name]
    paid = sum(row[2] * (row[3] + accrued(name, row[0])) / 100 for row in trades[1:] if row[1] == name)
    received = coupon * entitled(name, trades, opening) + drawn(name, trades, opening)
    return value(DAYS[-1]) - value(DAYS[0]) + received - paid


def result(table, trades=TRADES, curves=CURVES, benchmark=None, **options):
    given = [*OPTIONS, *map(list, options.items())]
    return records(call("MBS_RESULT", table, curves, None, trades, given, None, benchmark))
