"""Nykredit's 5% 2035, carried from day to day on what its issuer had published."""

import shutil
from datetime import date
from itertools import pairwise

from tests.tables import records
from xlmbs import call
from xlmbs.cells.handles import Handle, pack
from xlmbs.cells.issuers.data_tables import Data
from xlmbs.cells.issuers.sources import read_sources
from xlmbs.market.calendars import add_bank_days

ISIN, NAME = "DK0009753469", "NYK 5 01Oct35"


def folder_of(data, folder):
    for path in (data / "prepayments").glob("nyk-5-2035-*.csv"):
        shutil.copyfile(path, folder / path.name)
    (folder / "names.csv").write_text(f"isin,name\n{ISIN},{NAME}\n")
    return folder


def flat(day, rate=0.02):
    return call("HW_MODEL", call("CURVE_BUILD", day, rate), 0.03, 0.008)


def carried(folder, official, first, last, prepayment, model_on=flat):
    """A row for each bank day: its result at an OAS of 30, explained from the day before's facts and from both days'.

    `ledger` is the change in value plus the cash, from the prices and the issuer's `official` drawings alone.
    """
    reports, days = read_sources([[str(folder)]]), [add_bank_days(first, 0, "DKK")]
    while days[-1] < last:
        days.append(add_bank_days(days[-1], 1, "DKK"))
    bonds = {day: pack(Handle(Data(reports, day).pool(ISIN).bond)) for day in days}
    models, drawn = (
        {day: model_on(day) for day in days},
        {date.fromisoformat(row["term"]): row for row in official},
    )
    prices = {day: call("MBS_PRICE", bonds[day], models[day], prepayment, 30, "price=dirty") for day in days}
    for start, end in pairwise(days):
        settles = [add_bank_days(day, 2, "DKK") for day in (start, end)]
        term = next((row for day, row in drawn.items() if settles[0] < day <= settles[1]), None)
        repaid = float(term["ordinary"]) + float(term["extraordinary"]) if term else 0.0
        given = bonds[start], prices[start], models[start], prices[end], models[end], prepayment
        alone, both = (
            records(call("MBS_EXPLAIN", *given, "result=points; price=dirty", later))[0]
            for later in (None, bonds[end])
        )
        news = {type(each).__name__ for each in reports.by_isin[ISIN] if start < each.known <= end}
        ledger = 1.25 * bool(term) + 100 * repaid + (1 - repaid) * prices[end] - prices[start]
        yield {"date": end, "ledger": ledger, "alone": alone, "both": both, "news": news, "term": bool(term)}
