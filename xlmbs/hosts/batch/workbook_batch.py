"""A batch of workbooks: each is recalculated, gives the ranges that are asked for, and may be saved."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from xlmbs.calculator import Package, Recalculated, formula_texts
from xlmbs.cells.values import CellError, Grid
from xlmbs.core.disk import read_bounded, write_atomically
from xlmbs.core.errors import InvalidInput, Refusal, require
from xlmbs.hosts.batch.items import WARNINGS, Batch, Item, Outcome
from xlmbs.hosts.headless.recalc import recalculate
from xlmbs.hosts.headless.writable import require_writable
from xlmbs.jobs.journal import Journal, digest

MAX_WORKBOOKS = 10_000
MAX_CELLS = 100_000  # in one range
MAX_COLUMNS = 1_000


def workbook_batch(
    given: Sequence[Path], ranges: Sequence[str], output: Path, folder: Path | None, in_place: bool
) -> Batch:
    """A workbook is saved in `folder`, or in its own place, or not at all."""
    require(not (folder and in_place), "give --save-to or --in-place, not both")
    require(not folder or folder.is_dir(), f"--save-to {folder}: there is no such folder")
    paths = _listed(given, output)
    targets = [folder / path.name if folder else path if in_place else None for path in paths]
    taken = Counter(str(path.resolve()).lower() for path in [output, *targets] if path)
    for name, count in taken.items():
        require(count == 1, f"two results would be written to {Path(name).name}; rename one")
    items = [_item(path, tuple(ranges), target) for path, target in zip(paths, targets, strict=True)]
    return Batch(["workbook", "range", "row"], items, labels=2)


def _listed(given: Sequence[Path], output: Path) -> list[Path]:
    """A folder stands for its workbooks. A path that is given twice counts once."""
    paths: dict[Path, Path] = {}
    for path in given:
        try:
            found = sorted(filter(_is_workbook, path.iterdir())) if path.is_dir() else [path]
        except OSError as error:
            raise InvalidInput(f"cannot read {path}: {error.strerror}") from error
        paths |= {each.resolve(): each for each in found}
    require(output.resolve() not in paths, f"{output} is among the workbooks; write the results elsewhere")
    require(
        0 < len(paths) <= MAX_WORKBOOKS, f"need 1 to {MAX_WORKBOOKS:,} workbooks, but found {len(paths):,}"
    )
    return list(paths.values())


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm") and not path.name.startswith(("~$", "."))


def _item(path: Path, ranges: tuple[str, ...], target: Path | None) -> Item:
    """The file is read again when it is needed, so that the batch never holds them all."""

    def key_of(content: bytes) -> str:
        return digest(str(path), hashlib.sha256(content).hexdigest(), ranges, bool(target))

    try:
        key = key_of(read_bounded(path))
    except Refusal:
        key = ""

    def unchanged() -> bytes:
        content = read_bounded(path)
        require(key_of(content) == key, "it was changed during the run, and is left as it is")
        return content

    def save(outcome: Outcome, journal: Journal) -> None:
        if not (target and outcome.content):
            return
        if target.resolve() == path.resolve():
            if unchanged() == outcome.content:
                return
            outcome.keep(journal, key_of(outcome.content))  # as a later run will find the file
        require_writable(target)
        write_atomically(target, outcome.content)

    return Item(
        key,
        calculate,
        lambda: (str(path), unchanged(), ranges, bool(target)),
        lambda reason: [[str(path), None, None, reason]],
        save,
    )


def calculate(label: str, content: bytes, ranges: Sequence[str], is_saved: bool) -> Outcome:
    """A row for the workbook, and one for each row of each range."""
    today = date.today().isoformat()
    try:
        book = recalculate(content)
    except Refusal as refusal:
        return Outcome([[label, None, None, " ".join(str(refusal).split())]])
    problem = ""
    if book.errors:
        count, first = len(book.errors), book.errors[0]
        problem = f"errors in {count} cell{'s' * (count > 1)}; {first.sheet}!{first.cell}: {first.code} {first.message}"
    elif book.warnings:
        problem = f"{WARNINGS} {len(book.warnings)} cell{'s' * (len(book.warnings) > 1)}; {book.warnings[0]}"
    rows: Grid = [[label, None, None, problem]]
    rows += [[label, name, *row] for name in ranges for row in _rows(book, name)]
    return Outcome(rows, book.content if is_saved else b"", today * _reads_the_clock(content))


def _rows(book: Recalculated, name: str) -> Grid:
    try:
        grid = book.values(name)
        require(
            len(grid) * len(grid[0]) <= MAX_CELLS and len(grid[0]) <= MAX_COLUMNS,
            f"a range may have at most {MAX_CELLS:,} cells in {MAX_COLUMNS:,} columns",
        )
    except Refusal as refusal:
        return [[None, str(refusal)]]
    return [
        [float(number), *row, next((c.message or c.code for c in row if isinstance(c, CellError)), "")]
        for number, row in enumerate(grid, 1)
        if any(cell not in (None, "") for cell in row) or len(grid) == 1
    ]


def _reads_the_clock(content: bytes) -> bool:
    texts = formula_texts(Package(content))
    return any(re.search(r"\b(TODAY|NOW)\(", text, re.IGNORECASE) for text in texts)
