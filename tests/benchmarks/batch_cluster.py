"""62 bonds by 250 dates, locally and on a loopback cluster that loses a worker.

    python -m tests.benchmarks.batch_cluster

The bonds are real, at an assumed OAS of 20bp, on the euro AAA zero curves of the 250 days up to 2021-07-06.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.benchmarks.timing import DATA, market
from tests.hosts.processes import XLMBS, Cluster, end, environment, run_xlmbs
from xlmbs.cells.files.writing import write_table

DATES, LAST, CURVES = 250, "2021-07-06", "history/ecb-aaa-spot-daily.csv"
PATIENCE = 3600  # seconds


def cpu_seconds(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def main(folder):
    days = [str(row[0]) for row in market(CURVES)[1:] if str(row[0]) <= LAST][-DATES:]
    bonds = [[isin, name, 20.0] for isin, name, *_ in market("dkk-2021-07-06/callables.csv")[1:]]
    write_table(folder / "bonds.csv", [["isin", "name", "oas"], *bonds])
    given = ["batch", "bonds", DATA / CURVES, folder / "bonds.csv", "--kappa", "0.02", "--sigma", "62bp"]
    # Compiles kernels.
    run_xlmbs(*given, "--start", LAST, "--end", LAST, "-o", folder / "warm.csv", check=True)

    def start(output, *flags):
        command = [*XLMBS, *given, "--start", days[0], "--end", LAST, "-o", folder / output, *flags]
        return subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, text=True)

    began, spent = time.monotonic(), sum(psutil.Process().cpu_times()[2:4])
    print(start("local.csv", "--workers", "2").communicate(timeout=PATIENCE)[0].split(": ")[-1], end="")
    local, work = time.monotonic() - began, sum(psutil.Process().cpu_times()[2:4]) - spent
    with Cluster(folder) as cluster:
        began, run = time.monotonic(), start("cluster.csv", "--scheduler", cluster.address)
        try:
            while sum(map(cpu_seconds, cluster.workers)) < work / 2:
                assert run.poll() is None and time.monotonic() - began < PATIENCE, "it never got halfway"
                time.sleep(0.2)
            end(cluster.workers[0])
            killed = time.monotonic() - began
            run.wait(PATIENCE)
        finally:
            if run.poll() is None:
                end(run)
        clustered = time.monotonic() - began
    found, expected = ((folder / name).read_bytes() for name in ("cluster.csv", "local.csv"))
    print(f"local, two processes: {local:.0f} s, and {work:.0f} s of CPU")
    print(f"cluster, one of two workers killed after {killed:.0f} s: {clustered:.0f} s")
    print("the outputs are the same, byte for byte:", found == expected)
    return (
        0 if found == expected and found.count(b"\n") == len(bonds) * DATES + 1 and not run.returncode else 1
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
