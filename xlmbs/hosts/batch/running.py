"""Running a batch to its output file, or on from where an earlier run stopped."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from xlmbs.cells.files.writing import require_table_fits, write_table
from xlmbs.cells.values import Grid
from xlmbs.core.errors import Refusal
from xlmbs.core.remarks import remark_again
from xlmbs.hosts.batch.items import WARNINGS, Batch, Item, Outcome, Workers
from xlmbs.hosts.headless.writable import require_writable
from xlmbs.jobs.journal import Journal


@dataclass(frozen=True)
class Report:
    rows: int
    resumed: int  # items that an earlier run had finished
    unfinished: int  # items that another run would try again
    problems: list[str]
    failed: bool  # some of them are more than warnings


def run_batch(batch: Batch, output: Path, workers: Workers, advance: Callable[[], None]) -> Report:
    require_table_fits(output)
    require_writable(output)
    rows: dict[Item, Grid] = {}
    unfinished = []

    with closing(Journal(output)) as journal:

        def conclude(item: Item, outcome: Outcome | str) -> None:
            try:
                if isinstance(outcome, str):
                    raise Refusal(outcome)
                if item.finish:
                    item.finish(outcome, journal)
                rows[item] = outcome.rows
                remark_again(outcome.remarks)
            except Refusal as refusal:
                rows[item] = item.failed(str(refusal))
                unfinished.append(item)
            advance()

        journal.open()
        for item in batch.items:
            if kept := Outcome.kept(journal, item.key):
                conclude(item, kept)
        resumed = len(rows)
        if remaining := [item for item in batch.items if item not in rows]:
            with closing(workers(remaining)) as outcomes:
                for item, outcome in outcomes:
                    if isinstance(outcome, Outcome):
                        outcome.keep(journal, item.key)
                    conclude(item, outcome)
        table = [row for item in batch.items for row in rows[item]]
        require_writable(output)
        write_table(output, _with_header(batch.header, table))
        if not unfinished:
            journal.delete()
    labelled = ((filter(None, row[: batch.labels]), row[-1]) for row in table if row[-1])
    problems = [f"{', '.join(map(str, labels))}: {problem}" for labels, problem in labelled]
    failed = any(not str(row[-1]).startswith(WARNINGS) for row in table if row[-1])
    return Report(len(table), resumed, len(unfinished), problems, failed)


def _with_header(header: list[str], rows: Grid) -> Grid:
    width = max([len(header), *(len(row) - 1 for row in rows)])
    numbered = [f"column_{number}" for number in range(1, width - len(header) + 1)]
    return [
        [*header, *numbered, "problem"],
        *([*row[:-1], *[None] * (width + 1 - len(row)), row[-1] or None] for row in rows),
    ]
