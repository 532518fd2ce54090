"""The two rules of REFI_SPREAD in docs/gain.md: python -m tests.benchmarks.refi_spread"""

from collections import defaultdict

import numpy as np

from tests.benchmarks.timing import market
from tests.tables import records
from xlmbs import XlmbsError, call

RULES = ("nearest", "smooth")


def curves(name):
    return {
        str(row["date"]): [
            ["type", "tenor", "rate"],
            *(["zero", tenor, rate] for tenor, rate in row.items() if tenor[0].isdigit()),
        ]
        for row in records(market(name))
    }


def spread(rows, curve, rule, column="price"):
    names, prices = ([[row[name]] for row in rows] for name in ("name", column))
    kind = "dirty" if column == "dirty_price" else "clean"
    try:
        return call("REFI_SPREAD", names, prices, curve, f"rule={rule}; price={kind}; bad_rows=skip")
    except XlmbsError:
        return np.nan


def daily_changes(name):
    quotes, days = curves("dkk-days/curves-proxy.csv"), defaultdict(list)
    for row in records(market(name)):
        if str(row["date"]) in quotes:
            days[str(row["date"])].append(row)
    found = np.array(
        [
            [spread(rows, call("CURVE_BUILD", day, quotes[day]), rule) for rule in RULES]
            for day, rows in sorted(days.items())
        ]
    )
    listed = np.array([" ".join(sorted(row["name"] for row in days[day])) for day in sorted(days)])
    print(f"{name}, {len(days)} days: the changes' root mean square, how many pass 15bp, and the largest")
    both = found[~np.isnan(found).any(axis=1)]
    for rule, levels, shared in zip(RULES, found.T, both.T, strict=True):
        given = ~np.isnan(levels)
        changes, alike = np.abs(np.diff(levels[given])), listed[given][1:] == listed[given][:-1]
        every, same = (
            f"{np.sqrt(np.mean(each**2)):.1f}, {np.sum(each > 15)}, {each.max(initial=0):.0f}"
            if each.size
            else "none"
            for each in (changes, changes[alike])
        )
        print(
            f"{rule}: {np.sum(~given)} refused, mean {shared.mean():.0f}; {every}; of the same bonds {same}"
        )


def against_nordea():
    """Nordea's daily figures are of one bond. Only on the last day are the other bonds' prices known too."""
    quotes = curves("dkk-2021-h1/ois-proxy.csv")
    theirs = records(market("dkk-2021-h1/nordea-1pct-2050-key-figures.csv"))

    def errors(row, curve, level):
        model, borrowers = call("HW_MODEL", curve, 0.02, 0.0062), call("GAIN_MODEL", level)
        ours = call(
            "MBS_FIGURES", "NDA 1 01Oct50", row["price"], model, borrowers, "oas, bpv, convexity", "bump=30"
        )
        return np.subtract(ours[1], [float(row[name]) for name in ("oas_bp", "bpv", "convexity")])

    ois = call("CURVE_BUILD", "2021-07-06", market("dkk-2021-07-06/ois.csv"))
    dual = call("CURVE_BUILD", "2021-07-06", market("dkk-2021-07-06/swap.csv"), ois)
    print("Errors in OAS, bpv and convexity of Nordea's 1% 2050")
    for rule in RULES:
        gaps = []
        for row in theirs:
            curve = call("CURVE_BUILD", row["date"], quotes[str(row["date"])])
            gaps.append(errors(row, curve, spread([row | {"name": "NDA 1 01Oct50"}], curve, rule)))
        print(
            f"{rule}, {len(gaps)} days from its own price:",
            np.sqrt(np.mean(np.square(gaps), axis=0)).round(2),
        )
        level = spread(records(market("dkk-2021-07-06/callables.csv")), dual, rule, "dirty_price")
        last = next(row for row in theirs if str(row["date"]) == "2021-07-06")
        print(f"{rule}, 2021-07-06 from 62 bonds, at {level:.0f}bp:", errors(last, dual, level).round(2))


if __name__ == "__main__":
    daily_changes("dkk-days/closes-2022-24.csv")
    daily_changes("dkk-days/market-2022-09.csv")
    against_nordea()
