"""Makes up the half year that ships as a desk's file, and the tables of the morning after it.

    python run.py python tools/illustrative_desk.py

Rates and spreads are seeded random walks, and the prices are the gain model's at those spreads.
"""

import sqlite3
import tempfile
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from xlmbs import call, example_workbooks
from xlmbs.cells.days.desk_file import ILLUSTRATIVE
from xlmbs.cells.files.writing import write_table
from xlmbs.cells.values import to_grid
from xlmbs.hosts.desk.adding import add
from xlmbs.hosts.desk.storing import Given
from xlmbs.market.calendars import add_bank_days

Table = list[list[Any]]

FIRST, TODAY, KAPPA = date(2024, 10, 7), date(2025, 4, 7), 0.03
HIGH, FLOATER, BULLET = "NYK 5 01Oct53", "NYK 01Jul28 CIBOR3M+15bp", "NYK 1 01Apr25 IT"
SWAP = "payer swap 2024-10-01 to 2034-10-01 2.4%"
OAS = {HIGH: 62, "RD 4 01Oct56": 55, "NDA 3.5 01Oct56": 44, "NYK 1 01Oct50": 25, FLOATER: 12, BULLET: 8}
BOOK = {HIGH: (60e6, "Trading"), "RD 4 01Oct56": (100e6, "Trading"), SWAP: (50e6, "Trading")}
BOOK |= {FLOATER: (75e6, "Liquidity"), BULLET: (40e6, "Liquidity")}
# Each term of the callables: when its drawing is published, and each bond's prepaid and ordinary share.
TERMS = {
    date(2025, 1, 1): (date(2024, 11, 6), {HIGH: (0.07, 0.004), "RD 4 01Oct56": (0.002, 0.0042)}),
    date(2025, 4, 1): (date(2025, 2, 6), {HIGH: (0.11, 0.0041), "RD 4 01Oct56": (0.004, 0.0043)}),
}
DEALS = {
    date(2024, 11, 14): ("RD 4 01Oct56", 20e6),
    date(2025, 1, 22): (HIGH, -15e6),
    date(2025, 3, 12): (FLOATER, 25e6),
    TODAY: ("RD 4 01Oct56", -10e6),
}
FIXINGS = [
    ["date", "index", "rate"],
    ["2024-09-27", "CIBOR3M", 0.0318],
    ["2024-09-27", "CIBOR6M", 0.0308],
    ["2024-12-27", "CIBOR3M", 0.0271],
    ["2025-03-28", "CIBOR3M", 0.0231],
    ["2025-03-28", "CIBOR6M", 0.0229],
]


def made_up() -> dict[str, Table]:
    """Returns the curves, closes and trades."""
    random, day = np.random.default_rng(7), FIRST
    curves: Table = [["date", "1Y", "5Y", "10Y", "30Y", "sigma"]]
    closes: Table = [["date", "name", "price", "nominal", "portfolio", "past_drawings"]]
    trades: Table = [["date", "name", "nominal", "price", "portfolio"]]
    level, sigma, common, own = 0.0, 0.0078, 0.0, np.zeros(len(OAS))
    nominals, passed = {name: nominal for name, (nominal, _) in BOOK.items()}, set[date]()
    while day <= TODAY:
        level, sigma = 0.98 * level + random.normal(0, 3.5e-4), sigma + random.normal(0, 3e-5)
        common, own = 0.97 * common + random.normal(0, 1), 0.9 * own + random.normal(0, 0.7, len(OAS))
        short = 0.027 - 0.005 * (day - FIRST).days / (TODAY - FIRST).days
        rates = [short + level / 3, 0.0235 + level, 0.0255 + level, 0.025 + 0.9 * level, sigma]
        curves.append([day, *np.round(rates, 5).tolist()])
        curve = call("CURVE_FIXINGS", call("CURVE_BUILD", day, [curves[0], curves[-1]]), FIXINGS)
        model, settlement = call("HW_MODEL", curve, KAPPA, curves[-1][-1]), add_bank_days(day, 2, "DKK")
        for term in TERMS.keys() - passed:
            if term <= settlement:
                passed.add(term)
                for name, (prepaid, ordinary) in TERMS[term][1].items():
                    nominals[name] = round(nominals[name] * (1 - ordinary) * (1 - prepaid), 2)
        for name, noise in [*zip(OAS, own, strict=True), (SWAP, 0.0)]:
            if name == BULLET and settlement >= date(2025, 4, 1):
                continue
            known = [
                (term, shares[name])
                for term, (since, shares) in TERMS.items()
                if since <= day and name in shares
            ]
            drawings = (
                "; ".join(f"{term} {prepaid} {ordinary}" for term, (prepaid, ordinary) in known[-1:]) or None
            )
            bond, price = [["name", "past_drawings"], [name, drawings]], None
            if name != SWAP:
                widening = 7 * (name == "NDA 3.5 01Oct56" and (TODAY - day).days < 5)
                oas = OAS[name] + (common + noise) * (1 if OAS[name] > 20 else 0.2) + widening
                price = round(call("MBS_PRICE", bond, model, call("GAIN_MODEL"), f"{oas}bp"), 3)
            if DEALS.get(day, ("",))[0] == name:
                nominals[name] += DEALS[day][1]
                trades.append(
                    [
                        day,
                        name,
                        DEALS[day][1],
                        round((price or 0.0) + random.normal(0, 0.04), 2),
                        BOOK[name][1],
                    ]
                )
            closes.append([day, name, price, nominals.get(name), BOOK.get(name, (0, None))[1], drawings])
        day = add_bank_days(day, 1, "DKK")
    return {"curves": curves, "closes": closes, "trades": trades}


if __name__ == "__main__":
    given = Given(settings={"kappa": str(KAPPA), "prepayment": "gain"})
    given.read("fixings", to_grid(FIXINGS))
    for part, (header, *rows) in made_up().items():
        given.read(part, to_grid([header, *(row for row in rows if row[0] < TODAY)]))
        today = Path(example_workbooks.__file__).parent / "illustrative" / "today" / f"{part}.csv"
        today.parent.mkdir(exist_ok=True)
        write_table(today, to_grid([header, *(row for row in rows if row[0] == TODAY)]))
    with tempfile.TemporaryDirectory() as folder:
        added = add(Path(folder, "desk.sqlite"), given)
        print(added, *added.notes, *added.problems, sep="\n")
        ILLUSTRATIVE.unlink(missing_ok=True)
        with closing(sqlite3.connect(Path(folder, "desk.sqlite"))) as file:
            file.execute("VACUUM INTO ?", (str(ILLUSTRATIVE),))
