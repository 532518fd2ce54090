"""Two real years of Nykredit's 5% 2035 at one OAS: what each day's explanation misses, and puts down to spread."""

import tempfile
import warnings
from datetime import date
from pathlib import Path

import numpy as np

from tests.benchmarks.timing import DATA, market
from tests.cells.issuers.old_series import carried, folder_of
from tests.tables import records
from xlmbs import call


def main():
    warnings.simplefilter("ignore")
    official, rates = (
        records(market("prepayments/nyk-5-2035-drawings.csv")),
        market("history/ecb-aaa-spot-daily.csv"),
    )
    days = np.array([date.fromisoformat(str(row[0])).toordinal() for row in rates[1:]])

    def model_on(day):
        row = rates[int(days.searchsorted(day.toordinal(), side="right"))]
        quotes = [
            ["type", "tenor", "rate (%)"],
            *(["zero", *each] for each in zip(rates[0][1:], row[1:], strict=True)),
        ]
        return call("HW_MODEL", call("CURVE_BUILD", day, quotes), 0.03, 0.008)

    with tempfile.TemporaryDirectory() as folder:
        span = date(2010, 7, 1), date(2012, 6, 29)
        found = list(
            carried(folder_of(DATA, Path(folder)), official, *span, call("GAIN_MODEL", 110), model_on)
        )
    quiet, news = ([day for day in found if bool(day["news"]) == wanted] for wanted in (False, True))
    print(
        f"{len(found)} bank days, {len(news)} with news and {sum(day['term'] for day in found)} terms."
        " The largest, in points:"
    )
    for what, some, size in (
        ("result less the ledger", found, lambda day: day["alone"]["return"] - day["ledger"]),
        ("spread, with end_bonds", found, lambda day: day["both"]["spread"]),
        ("spread without end_bonds, on a day without news", quiet, lambda day: day["alone"]["spread"]),
        ("spread without end_bonds, on a day with news", news, lambda day: day["alone"]["spread"]),
    ):
        worst = sorted(some, key=lambda day: -abs(size(day)))[:3]
        print(
            f"{what}:", ", ".join(f"{size(day):.2g} on {day['date']} {sorted(day['news'])}" for day in worst)
        )


if __name__ == "__main__":
    main()
