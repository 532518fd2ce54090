"""The figures of docs/issuer-data.md: python -m tests.benchmarks.importing."""

import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.timing import DATA, market
from tests.tables import figures, hull_white, records
from xlmbs import call

OLD, NEW = "DK0009753469", "DK0009513665"


def speed():
    """Each month's copy differs, so no cache helps."""
    for months in (1, 1, 10):  # the first warms up
        with tempfile.TemporaryDirectory() as folder:
            for path in (DATA / "ck92").glob("*.xml"):
                for month in range(1, months + 1):
                    copy = Path(folder, f"{path.stem[:3]}-2024-{month:02}.xml")
                    copy.write_bytes(path.read_bytes() + f"<!-- {time.time_ns()} -->".encode())
            start = time.process_time()
            bonds = len(call("MBS_DATA", folder)) - 1
            print(f"{5 * months} CK92 files, {bonds} bonds: {time.process_time() - start:.1f} s of CPU")


def schedules():
    """On a flat 1.5% curve with kappa 0.03 and sigma 0.007, at the price that gives the name an OAS of 50bp."""
    model, flows = hull_white("2017-07-27", 0.015, 0.03, 0.007), market("prepayments/nyk-cashflows-2017.csv")
    for isin, name in (OLD, "NYK 5 01Oct35"), (NEW, "NYK 2.5 01Oct50 IO"):
        cases = {
            "by name": name,
            "published": [["name", "cashflows"], [name, call("CK94_SCHEDULE", flows, isin)]],
        }
        if isin == NEW:
            (row,) = records(call("MBS_DATA", str(DATA / "as-published/nykredit-bond-export.xls")))
            cases["with loans to come"] = [["name", "cashflows"], [name, row["cashflows"]]]
        for options in None, "speed=0":
            price = call("MBS_PRICE", name, model, call("STANTON_MODEL"), 50, options)
            for label, bond in cases.items():
                found = figures(bond, price, model, "average_life, oas", call("STANTON_MODEL"), options)
                print(
                    f"{name}, {label}, {options or 'Stanton'}: life {found['average_life']:.2f}, OAS {found['oas']:.1f}"
                )


def derived():
    """The shares that the monthly debtors alone give, against the official drawings."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "names.csv").write_text(f"isin,name\n{OLD},NYK 5 01Oct35\n")
        sources = [folder, str(DATA / "prepayments/nyk-5-2035-debtors.csv")]
        ours = {row["term"]: row for row in records(call("MBS_DATA", sources, "history"))}
    official = records(call("MBS_DATA", str(DATA / "prepayments/nyk-5-2035-drawings.csv"), "history"))
    pairs = [(ours[row["term"]], row["prepaid_share"]) for row in official if ours[row["term"]]["weight"]]
    for label, kept in ("all", pairs), ("drawn above 2%", [pair for pair in pairs if pair[1] > 0.02]):
        errors = 100 * np.array([row["prepaid_share"] - share for row, share in kept])
        print(
            f"{len(kept)} terms, {label}: mean error {errors.mean():.1f}, RMS {np.sqrt(np.mean(errors**2)):.1f} points"
        )


if __name__ == "__main__":
    speed()
    schedules()
    derived()
