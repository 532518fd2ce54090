"""Estimates the gain model's defaults and the weights of notices: python run.py python tools/estimate.py FOLDER

FOLDER holds the market data that docs/gain.md credits. The result is xlmbs/prepayment/estimates.json. Saved workbooks
depend on it, so a release never changes it: a later estimate needs a name of its own.
"""

import csv
import json
import sys
from dataclasses import asdict, replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from xlmbs import call
from xlmbs.cells.files.reading import read_file
from xlmbs.cells.handles import Handle, pack, unpack
from xlmbs.core.arrays import BP, Array, floats
from xlmbs.core.disk import write_atomically
from xlmbs.market.tenor import add_months
from xlmbs.prepayment.estimates import FILE
from xlmbs.prepayment.gain import GainModel, burnt, hazards
from xlmbs.prepayment.refi_spread import RefiSpread

OFFICIAL = "NYK 5 01Oct35"
FIRST_TERM = "2005-04-01"  # the curves begin in December 2004
HELD_OUT = "2024-04-01"  # kept for judging the estimates
RECENT = (
    "NYK 5 01Oct53",
    "NYK 5 01Oct53 IO",
    "NYK 6 01Oct53",
    "NYK 6 01Oct53 IO",
)  # near or above par in 2024
DAYS = [0, 3, 7, 14, 28, 56, 70]  # before the deadline


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def history(folder: Path) -> list[list[Any]]:
    """Both histories as one table."""
    table: list[list[Any]] = [["bond", "term", "outstanding", "prepaid_share", "weight"]]
    for row in _rows(folder / "coupon-prepayment-history.csv"):
        table.append([row["bond"], row["term"], *(float(row[name]) for name in table[0][2:])])
    for row in _rows(folder / "nyk-5-2035-drawings.csv"):
        if row["term"] >= FIRST_TERM:
            share = float(row["extraordinary"]) / (1 - float(row["ordinary"]))
            table.append([OFFICIAL, row["term"], float(row["outstanding"]), share, 1.0])
    return table


def size_effect(folder: Path, model: GainModel) -> float:
    """The one under which the official drawings leave the bond's debt divided between loan sizes as it really was.

    Until 2012: later, repayments have moved too many loans into a smaller size.
    """
    debts: dict[str, Array] = {}
    for row in _rows(folder / "nyk-5-2035-debtors.csv"):
        if row["group"] in ("A", "B"):
            debts.setdefault(row["calculated"], np.zeros(5))[int(row["size"]) - 1] += float(row["debt"])
    terms = [row for row in history(folder) if row[0] == OFFICIAL and row[1] < "2013"]

    def mix_after(day: str) -> Array:
        found = debts[min(each for each in debts if each > day)]
        return found / found.sum()

    def error(effect: float) -> float:
        tilts = replace(model, size_effect=effect).size_tilts(mix_after("2005-01-01").tolist())
        weights = model.table[0] * tilts[:, 1:]
        weights *= tilts[:, :1] / weights.sum(axis=1, keepdims=True)
        squares = 0.0
        for _, term, _, share, _ in terms:
            weights = burnt(weights.ravel(), np.tile(hazards(model.table), 5), 1 - share).reshape(5, -1)
            squares += float(np.sum((weights.sum(axis=1) - mix_after(term)) ** 2))
        return squares

    return float(minimize_scalar(error, bounds=(0, 10), method="bounded").x)


def weekly_notices(folder: Path, model: str) -> Array:
    """Rows of the term's year, days to its deadline, the share under notice, the model's forecast, and the final share.

    The forecast is from the last month's end, on which the curve was known.
    """
    table = [row for row in history(folder) if row[0] in ("bond", OFFICIAL)]
    curves, final = read_file(folder / "curves-proxy.csv"), {row[1]: row[3] for row in table[1:]}

    @cache
    def forecast(term: str, count: int) -> float:
        earlier = [table[0], *(row for row in table[1:] if row[1] <= term)]
        return float(call("PREPAY_PREDICT", earlier, curves[: count + 1], None, model, "max_age=130")[-1][3])

    rows = []
    for row in _rows(folder / "nyk-5-2035-weekly-notices.csv"):
        term, day = row["term"], row["calculated"]
        deadline = add_months(date.fromisoformat(term), -2) - timedelta(1)
        days, known = (
            (deadline - date.fromisoformat(day)).days,
            sum(str(each[0]) <= day for each in curves[1:]),
        )
        if term in final and known and 0 <= days < DAYS[-1]:
            rows.append(
                [deadline.year, days, float(row["prepaid_so_far"]), forecast(term, known), final[term]]
            )
    return floats(rows)


def notice_weights(weeks: Array) -> dict[str, list[float]]:
    """At each of `DAYS`, the part of the final share that is usually known. The rest is a mean of the model's and of
    what the notices so far suggest, with the weight (1 - that part)^power on the model. The power is fitted.
    """
    _, days, notices, model, final = weeks.T
    peaks = np.array([np.interp(days, DAYS, row) for row in np.eye(len(DAYS))])
    known = (peaks @ notices / (peaks @ final))[1:-1]

    def table(power: float) -> Array:
        trust = (1 - known) ** power
        return floats([[1, *(1 + (1 - trust) * (1 - known) / known), 1], [0, *(trust * (1 - known)), 1]])

    def error(power: float) -> float:
        return float(np.sum((np.sum(table(power) @ peaks * [notices, model], axis=0) - final) ** 2))

    scale, weight = table(minimize_scalar(error, bounds=(0, 6), method="bounded").x).round(2).tolist()
    return {"days": [*map(float, DAYS)], "scale": scale, "weight": weight}


def nordea_gaps(folder: Path, prepayment: str | None, every: int = 1) -> Array:
    """Our bpv and convexity of its 1% 2050 less Nordea's, by day. Kappa and sigma are assumptions."""
    gaps = []
    days = zip(
        _rows(folder / "nordea-1pct-2050-key-figures.csv"), _rows(folder / "ois-proxy.csv"), strict=True
    )
    for theirs, rates in list(days)[::every]:
        quotes = [["type", "tenor", "rate"], *(["zero", *quote] for quote in list(rates.items())[1:])]
        model = call("HW_MODEL", call("CURVE_BUILD", theirs["date"], quotes), 0.02, 0.0062)
        ours = call(
            "MBS_FIGURES", "NDA 1 01Oct50", theirs["price"], model, prepayment, "bpv, convexity", "bump=30"
        )
        gaps.append(np.subtract(ours[1], [float(theirs["bpv"]), float(theirs["convexity"])]))
    return floats(gaps)


def premium(folder: Path, model: str) -> float:
    """The one that comes nearest to Nordea's bpv on every fifth day."""

    def error(size: float) -> float:
        return float(
            np.sum(
                nordea_gaps(folder, call("GAIN_MODEL", None, model, f"premium={size:.4f}bp"), 5)[:, 0] ** 2
            )
        )

    return (
        round(float(minimize_scalar(error, bounds=(0, 200), method="bounded", options={"xatol": 1}).x) / 5)
        * 5
        * BP
    )


def estimates(data: Path) -> dict[str, Any]:
    folder = data / "prepayments"
    table = [row for row in history(folder) if row[0] not in RECENT]
    for row in _rows(folder / "ck92-terms-2024.csv"):
        if row["bond"] in RECENT:
            share = None if row["term"] == HELD_OUT else float(row["left_share"])
            table.append([row["bond"], row["term"], float(row["outstanding"]), share, 1.0])
    fit = call("GAIN_FIT", table, read_file(folder / "curves-proxy.csv"))
    model = replace(unpack(fit).value, refi=RefiSpread())
    fit = pack(Handle(model))
    groups = [{name: round(value, 3) for name, value in asdict(group).items()} for group in model.groups]
    groups[0]["weight"] = round(1 - sum(group["weight"] for group in groups[1:]), 3)
    parameters = {
        "patience": model.patience,
        "memory": model.memory,
        "size_effect": size_effect(folder, model),
    }
    return {
        "groups": groups,
        "parameters": {name: round(value, 2) for name, value in parameters.items()}
        | {"premium": round(premium(data / "dkk-2021-h1", fit), 4)},
        "notices": notice_weights(weekly_notices(folder, fit)),
    }


if __name__ == "__main__":
    write_atomically(FILE, (json.dumps(estimates(Path(sys.argv[1])), indent=2) + "\n").encode())
