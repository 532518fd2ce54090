"""The desk's file on real closes, and at 1,000 bonds by 2,500 days.

python -m tests.benchmarks.desk_file real|ledger|relative|large
"""

import os
import random
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import closing
from datetime import date, timedelta
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import QuantLib as ql

import xlmbs
from xlmbs import call
from xlmbs.cells.files.reading import read_file
from xlmbs.hosts.desk import adding
from xlmbs.hosts.desk.storing import Given
from xlmbs.market.calendars import add_bank_days

DATA = Path(os.environ.get("XLMBS_TEST_DATA") or Path(__file__).parents[3] / "shared" / "data")
DAYS = DATA / "dkk-days"
ADD = [sys.executable, "-m", "xlmbs", "desk", "add"]
GAIN = ["--kappa", "0.02", "--prepayment", "gain"]
NUMBERS = ["clean_price", "oas", "bpv", "convexity", "duration"]


def run(*flags):
    """Returns the command's seconds on the clock and of CPU, and its largest memory in MB."""
    started, process = time.perf_counter(), psutil.Popen([*ADD, *map(str, flags)], stderr=subprocess.DEVNULL)
    memory = cpu = 0
    while process.poll() is None:
        try:
            memory, cpu = max(memory, process.memory_info().rss), sum(process.cpu_times()[:4])
        except psutil.Error:
            break
        time.sleep(0.02)
    assert process.wait() == 0
    return f"{time.perf_counter() - started:.1f} s, {cpu:.1f} s of CPU, {memory / 1e6:.0f} MB"


def real_closes():
    index = pd.read_csv(DAYS / "index-2021-09-06.csv").assign(date="2021-09-06").drop(columns="nominal_bn")
    closes = pd.concat(
        [index, *(pd.read_csv(DAYS / name) for name in ("closes-2022-24.csv", "market-2022-09.csv"))]
    )
    return closes.drop_duplicates(["date", "name", "isin"])  # Two sources have a few bonds on the same day.


def figures(path):
    return xlmbs.desk_table(str(path), "figures").set_index(["date", "name"]).sort_index()[NUMBERS]


def real(folder):
    closes, curves = real_closes(), pd.read_csv(DAYS / "curves-proxy.csv")
    closes.to_csv(folder / "closes.csv", index=False)
    flags = [*GAIN, "--curves", DAYS / "curves-proxy.csv", "--closes", folder / "closes.csv"]
    process = psutil.Popen([*ADD, *map(str, [folder / "killed", *flags])], stderr=subprocess.DEVNULL)
    done = 0
    while done < closes["date"].nunique() / 2:
        time.sleep(0.2)
        if (folder / "killed.lock").exists():
            with closing(sqlite3.connect(folder / "killed", timeout=30)) as file:
                if file.execute("SELECT 1 FROM sqlite_master").fetchone():
                    (done,) = file.execute("SELECT count(*) FROM models").fetchone()
    process.kill()
    print(f"killed after {done} days; the rest took", run(folder / "killed"))
    found = figures(folder / "killed")
    print(
        f"{len(found)} closes, {(folder / 'killed').stat().st_size / 1e6:.1f} MB; the same again took",
        run(folder / "killed", *flags),
    )
    days = list(closes["date"].unique())
    random.Random(1).shuffle(days)
    for at, day in enumerate(days):
        given = Given(settings={"kappa": "0.02", "prepayment": "gain"})
        own = closes[closes["date"] == day].dropna(axis=1, how="all")
        given.read("closes", [list(own), *own.to_numpy().tolist()])
        if at == 20:
            given.read("curves", read_file(DAYS / "curves-proxy.csv"))
        adding.add(folder / "shuffled", given, adding._here)
    print(
        "largest difference when shuffled:",
        (figures(folder / "shuffled") - found).abs().max(skipna=False).max(),
    )
    worst, rows = 0.0, curves.set_index("date")
    for day, own in closes.groupby("date"):
        quotes = [
            ["type", "tenor", "rate"],
            *(["zero", *each] for each in rows.loc[day].drop("sigma").items()),
        ]
        model = call("HW_MODEL", call("CURVE_BUILD", day, quotes), 0.02, rows.loc[day, "sigma"])
        level = "dirty_price" if own["price"].isna().all() else "price"
        options = "price=dirty" * (level == "dirty_price")
        table = call(
            "MBS_FIGURES",
            list(own["name"]),
            list(own[level]),
            model,
            call("GAIN_MODEL"),
            ["name", *NUMBERS],
            options,
        )
        expected = pd.DataFrame(table[1:], columns=table[0]).set_index("name").sort_index()
        worst = max(
            worst, np.abs(np.sort(found.loc[day].to_numpy(), 0) - np.sort(expected.to_numpy(), 0)).max()
        )
    print("largest difference from the functions, day by day:", worst)
    history = found.reset_index()
    verdicts(history[history["name"].str.match(r"NYK [45] 01Oct5[36]$")], curves)


def verdicts(history, curves):
    days = sorted(history["date"].unique())[20::5]
    rows = pd.concat(
        [xlmbs.mbs_relative(history[history["date"] <= day].tail(520), curves, date=day) for day in days]
    )
    judged = rows.dropna(subset="cheap_by")
    print(f"on every fifth day, {judged['verdict'].notna().mean():.1%} of {len(judged)} closes stand out")
    print(f"{(judged['score'].abs() >= 2).mean():.1%} have a score beyond 2")
    print(
        "betas:", rows.groupby("name")["beta"].quantile([0, 0.05, 0.5, 0.95, 1]).unstack().round(2), sep="\n"
    )


def ledger(folder):
    """The real closes of 2023, with a made-up book that shows each drawing on its term, against its cash."""
    floater, bullet, swap = (
        "NYK 01Jul26 CIBOR3M+10bp",
        "NYK 1 01Apr23 IT",
        "payer swap 2022-10-05 to 2032-10-05 3%",
    )
    held = {"NYK 4 01Oct53": 80e6, "NYK 5 01Oct53": -30e6, floater: 50e6, bullet: 40e6, swap: 60e6}
    terms = [date(2023 + at // 4, 1 + at % 4 * 3, 1) for at in range(6)]
    drawings = "; ".join(f"{term} 3% 0.5%" for term in terms)
    real = pd.read_csv(DAYS / "closes-2022-24.csv").set_index(["date", "name"])["price"]
    days = [date.fromisoformat(day) for day in real.index.levels[0] if "2022-12-30" <= day <= "2023-12-29"]
    sizes = {
        30: ("NYK 4 01Oct53", 9e6),
        40: (bullet, -5e6),
        64: ("NYK 5 01Oct53", 4e6),
        65: ("NYK 4 01Oct53", -6e6),
        124: (floater, 8e6),
    }
    deals = [
        (days[at], name, size, real.get((str(days[at]), name), 100.0) + 0.07)
        for at, (name, size) in sizes.items()
    ]
    fixings = call(
        "FIXINGS",
        [
            ["date", "CIBOR3M", "CIBOR6M"],
            *([day, 0.03, 0.032] for day in pd.bdate_range("2022-09", "2024").date),
        ],
    )

    def settles(day):
        return ql.Denmark().advance(ql.Date.from_date(day), 2, ql.Days).to_date()

    def dirty(name, day, price):
        if name == bullet:
            return price + (settles(day) - date(2022, 4, 1)).days / 365
        first, last = next(pair for pair in pairwise(terms) if pair[1] > settles(day))
        return price + coupons[name] * (settles(day) - first).days / (last - first).days

    def account(name, until):
        """Returns the nominal and the cash after the trades to one day, and the terms to the other."""
        events = [
            (settles(day), 1, size, dirty(name, day, price))
            for day, own, size, price in deals
            if own == name and day <= until[0]
        ]
        events += [
            (term, 0, 0, 0) for term in (terms[1:2] if name == bullet else terms[1:]) if term <= until[1]
        ]
        nominal, cash = held[name], 0.0
        for _, is_trade, size, price in sorted(events):
            drawn = (
                0 if is_trade or name == floater else nominal * (1 if name == bullet else 1 - 0.97 * 0.995)
            )
            cash += -size * price / 100 if is_trade else nominal * coupons[name] / 100 + drawn
            nominal += size - drawn
        return nominal, cash

    coupons = {"NYK 4 01Oct53": 1, "NYK 5 01Oct53": 1.25, floater: 3.1 / 4, bullet: 1, swap: 0}
    days, closes = days[1:], []  # The book opens on the first day of the year, which is no ex-day.
    for day, name in product(days, held):
        price = real.get((str(day), name)) if "Oct53" in name else None if name == swap else 100.0
        nominal = held[swap] if name == swap else account(name, (day, day))[0]
        if nominal and (price or name == swap):
            closes.append([day, name, price, round(nominal, 2), drawings if "Oct53" in name else None])
    curves = pd.read_csv(DAYS / "curves-proxy.csv")
    tables = (
        [["date", "name", "price", "nominal", "past_drawings"], *closes],
        curves,
        call("GAIN_MODEL"),
        [["date", "name", "nominal", "price"], *deals],
    )
    found = xlmbs.mbs_result(*tables, kappa=0.02, fixings=fixings).set_index("name")
    for name in held:
        if name == swap:
            quotes = [curves[curves["date"] == str(day)].drop(columns="sigma") for day in (days[0], days[-1])]
            built = (
                call("CURVE_FIXINGS", call("CURVE_BUILD", each["date"].iloc[0], each), fixings)
                for each in quotes
            )
            first, last = (
                call("MBS_PRICE", swap, call("HW_MODEL", curve, 0.02, 0.01)) / 100 for curve in built
            )
            cash = held[swap] * (last - first + 0.032 * 365 / 360 - 0.03)
        else:
            first, *_, last = (row for row in closes if row[1] == name)
            nominal, cash = account(name, (days[-1], settles(days[-1])))
            cash += nominal and nominal * dirty(name, last[0], last[2]) / 100
            cash -= held[name] * dirty(name, first[0], first[2]) / 100
        print(
            f"{name}: {found.loc[name, 'result']:,.2f} against {cash:,.2f} by cash; {found.loc[name, 'notes']}"
        )
    ends = [days[0], *(date(2023, month, 1) - timedelta(1) for month in range(2, 13)), days[-1]]
    months = [
        xlmbs.mbs_result(*tables, kappa=0.02, fixings=fixings, start=a, end=b)["result"].iloc[-1]
        for a, b in pairwise(ends)
    ]
    print(f"the months sum to {sum(months):,.2f}, and the year is {found.loc['total', 'result']:,.2f}")


def relative(folder):
    july = pd.read_csv(DATA / "dkk-2021-07-06" / "callables.csv").assign(date="2021-07-06")
    closes = pd.concat([july, pd.read_csv(DAYS / "index-2021-09-06.csv").assign(date="2021-09-06")])
    curves = pd.read_csv(DAYS / "curves-proxy.csv")
    closes, gain = closes[["date", "isin", "name", "dirty_price"]], xlmbs.gain_model()
    for chosen in {"sigma": 0.0062, "refi_spread": "open"}, {"sigma": 0.0062}, {"refi_spread": "open"}, {}:
        history = xlmbs.mbs_history(closes, curves, gain, "oas", kappa=0.02, **chosen)
        first, last = (
            xlmbs.mbs_relative(history, curves, date=day).set_index("isin")["gap"]
            for day in ("2021-07-06", "2021-09-06")
        )
        errors = (last - first).dropna()
        for name, each in ("its own gap", errors), ("a common OAS", last[errors.index]):
            print(
                f"{chosen}, {len(each)} bonds, by {name}:",
                f"mean {each.abs().mean():.1f}bp, rms {np.sqrt((each**2).mean()):.1f}bp",
            )


def large(folder):
    """Two days are really valued. The 2,498 before them are copies of the second."""
    days = [add_bank_days(date(2025, 5, 15), at - 2500, "DKK") for at in range(2501)]
    names = [
        f"{issuer} {coupon / 2:g} 01Oct{year}"
        for issuer in ("NYK", "RD", "NDA", "JYKRE", "DLR")
        for coupon in range(5, 13)
        for year in range(32, 57)
    ]
    for at in (-3, -2, -1):
        curves = pd.DataFrame({"date": [days[at]], "1Y": 0.02, "10Y": 0.026 + at / 1e4, "sigma": 0.008})
        curves.to_csv(folder / f"curves{at}.csv", index=False)
        closes = pd.DataFrame({"date": days[at], "name": names, "price": 98 + at / 10, "nominal": 1e7})
        closes.assign(portfolio=closes.index % 7).to_csv(folder / f"closes{at}.csv", index=False)

    def add(name, at):
        return run(
            folder / name,
            *GAIN,
            "--curves",
            folder / f"curves{at}.csv",
            "--closes",
            folder / f"closes{at}.csv",
        )

    print("the first day in an empty file:", add("small", -3))
    print("a day in a file with only the day before:", add("small", -2))
    shutil.copy(folder / "small", folder / "large")
    with closing(sqlite3.connect(folder / "large")) as file, file:
        file.execute("PRAGMA cache_size = -400000")
        for table in "closes", "curves", "figures", "results", "packed_results", "days", "models":
            others = ", ".join(
                f'"{row[1]}"' for row in file.execute(f"PRAGMA table_info({table})") if row[1] != "date"
            )
            file.execute(
                f"CREATE TEMP TABLE copy_{table} AS SELECT {others} FROM {table} WHERE date = '{days[-2]}'"
            )
            file.executemany(
                f"INSERT INTO {table} SELECT ?, * FROM copy_{table}", [(str(day),) for day in days[:-3]]
            )
    print(
        f"a day in a file of 2,500 days ({(folder / 'large').stat().st_size / 1e6:.0f} MB):", add("large", -1)
    )
    for part, options in (
        ("results", f"start={days[-251]}"),
        ("results", f"start={days[-251]}; group=month"),
        ("figures", f"name={names[500]}"),
        ("closes", f"name={names[500]}"),
        ("holdings", None),
    ):
        for _ in range(2):
            started, cpu = time.perf_counter(), time.process_time()
            rows = len(call("DESK_TABLE", str(folder / "large"), part, options))
        print(
            f"{part}, {options}: {rows} rows,",
            f"{time.perf_counter() - started:.2f} s, {time.process_time() - cpu:.2f} s of CPU",
        )
    print(f"this process has {psutil.Process().memory_info().rss / 1e6:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", xlmbs.XlmbsWarning)
    with tempfile.TemporaryDirectory() as scratch:
        {"real": real, "ledger": ledger, "relative": relative, "large": large}[sys.argv[1]](Path(scratch))
