"""A batch is a list of items, each of which gives the same outcome wherever it is calculated."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from xlmbs.cells.files.file_access import no_files
from xlmbs.cells.values import Grid
from xlmbs.core.remarks import Remark, collected
from xlmbs.core.version import __version__
from xlmbs.jobs.journal import Journal
from xlmbs.jobs.transport import from_json, to_json

WARNINGS = "warnings in"  # opens a problem that does not fail the batch


@dataclass(frozen=True)
class Outcome:
    """`rows` end with the problem, if any. `day` is set if the result holds for that day alone."""

    rows: Grid
    content: bytes = b""
    day: str = ""
    remarks: tuple[Remark, ...] = ()

    def keep(self, journal: Journal, key: str) -> None:
        journal.add(key, {"rows": to_json(self.rows), "day": self.day, "remarks": self.remarks}, self.content)

    @classmethod
    def kept(cls, journal: Journal, key: str) -> "Outcome | None":
        found = journal.find(key)
        if found is None or found[0]["day"] not in ("", date.today().isoformat()):
            return None
        remarks = tuple(Remark(*each) for each in found[0].get("remarks", ()))
        return cls([from_json([row])[0] for row in found[0]["rows"]], found[1], found[0]["day"], remarks)


@dataclass(frozen=True, eq=False)
class Item:
    """`work(*arguments())` runs in a worker. `failed` gives the rows that stand for it if it cannot.

    `finish` runs here, for every outcome, also one from an earlier run. It and `arguments` may refuse.
    """

    key: str
    work: Callable[..., Outcome]
    arguments: Callable[[], tuple[Any, ...]]
    failed: Callable[[str], Grid]
    finish: Callable[[Outcome, Journal], None] | None = None


@dataclass(frozen=True)
class Batch:
    """`header` is for the rows without their problem; longer rows get numbered columns."""

    header: list[str]
    items: list[Item]
    labels: int  # the first columns, which say what a row is about
    unused: Sequence[tuple[str, str]] = ()  # what the inputs held to no purpose: where, and why


# Gives each item with its outcome, or with the reason why it has none, as they end.
Workers = Callable[[Sequence[Item]], Generator[tuple[Item, Outcome | str], None, None]]


def perform(release: str, work: Callable[..., Outcome], *arguments: object) -> Outcome | str:
    """No file is read, since another worker could find another one."""
    if release != __version__:
        return f"a worker has xlmbs {__version__}, not {release}"
    try:
        with no_files(), collected() as remarks:
            outcome = work(*arguments)
        return replace(outcome, remarks=tuple(dict.fromkeys(remarks)))
    except Exception as error:
        return f"internal error, please report it: {type(error).__name__}: {error}"
