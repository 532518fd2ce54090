"""The argument `sources`: files and folders, or a table or XML in the cells themselves."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from xlmbs.cells.files.file_access import files_in, read_bytes
from xlmbs.cells.files.issuer_files import ck92, ck94, xml_in_cells
from xlmbs.cells.files.reading import read_sheets
from xlmbs.cells.issuers.report_tables import Origin, balance_of, cash_flows_of, read_reports
from xlmbs.cells.issuers.reports import ISIN, Note, Reports
from xlmbs.cells.scalars import dates, numbers
from xlmbs.cells.tables import missing_headers
from xlmbs.cells.values import Cell, Grid, unexpected
from xlmbs.core.errors import InvalidInput, Refusal, located, require
from xlmbs.core.progress import report

_ISIN = re.compile(rf"(?<![A-Z0-9]){ISIN.pattern}(?![0-9])")
_WANTED = "of terms, debtors, balances, drawings, notices or cash flows"


def paths_in(grid: Grid) -> list[tuple[str, Cell]] | None:
    """Each path with the date beside it, if any. None if the range holds data itself."""
    rows = [filled for row in grid if (filled := [cell for cell in row if cell is not None])]
    if len(rows) == 1 and not any(map(_is_day, rows[0])):
        rows = [[cell] for cell in rows[0]]
    if xml_in_cells(grid) or not all(len(row) == 1 or (len(row) == 2 and _is_day(row[1])) for row in rows):
        return None
    for row in rows:
        if not isinstance(row[0], str):
            raise unexpected(row[0], "the path of a file or folder, or a table")
    return [(str(path).strip('"'), day[0] if day else None) for path, *day in rows]


def _is_day(cell: Cell) -> bool:
    return (
        isinstance(cell, date) or numbers.is_number(cell) or bool(re.fullmatch(r"[-0-9./]{8,10}", str(cell)))
    )


def stamps(grid: Grid) -> list[str]:
    """What changes when the files do."""
    found: list[str] = []
    with suppress(Refusal, OSError):
        for path, _ in paths_in(grid) or ():
            found += [
                f"{file.name} {file.stat().st_size} {file.stat().st_mtime_ns}" for file in files_in(path)
            ]
    return found


def read_sources(grid: Grid, day: date | None = None) -> Reports:
    """A file that cannot be read is noted, and the rest are read. `day` dates XML that stands in cells."""
    found, paths = Reports(), paths_in(grid)
    if paths is not None:
        files = list(_files(paths, found))
        for done, (file, dated) in enumerate(files):
            report(done / len(files), f"reading {file.name}")
            try:
                found.add(_read_file(file, dated))
            except Refusal as refusal:
                found.notes.append(Note("not read", "", file.name, str(refusal)))
    elif text := xml_in_cells(grid):
        require(day or "debitormasse" not in text, "a CK92 file holds no date; give the option date")
        found.add(_read_xml(text, Origin("cells", day=day if "debitormasse" in text else None)))
    elif table := read_reports(grid, Origin("cells", day=day)):
        found.add(table)
    else:
        raise missing_headers(grid, _WANTED)
    _place_nameless(found)
    problems = [f"{note.source}: {note.text}" for note in found.notes if note.kind == "not read"]
    require(found.by_isin, f"no bond was found. {'; '.join(problems[:3])}".strip())
    return found


def _files(paths: list[tuple[str, Cell]], found: Reports) -> Iterator[tuple[Path, date | None]]:
    seen: set[Path] = set()
    for path, day in paths:
        try:
            with located(path[:200]):
                dated = None if day is None else dates.day(day)
            files = [file for file in files_in(path) if file.resolve() not in seen]
        except Refusal as refusal:
            found.notes.append(Note("not read", "", Path(path).name[:200], str(refusal)))
            continue
        seen.update(file.resolve() for file in files)
        yield from ((file, dated) for file in files)


def _read_file(file: Path, day: date | None) -> Reports:
    isin = _ISIN.search(file.stem.upper())
    origin = Origin(
        file.name, isin[0] if isin else "", day or dates.in_text(_ISIN.sub(" ", file.stem.upper()))
    )
    content = read_bytes(str(file))
    if content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
        return _read_xml(content, origin, date.fromtimestamp(file.stat().st_mtime))
    found, others = Reports(), []
    sheets = read_sheets(content)
    for name, grid in sheets.items():
        own = replace(origin, name=f"{file.name}, {name}") if len(sheets) > 1 else origin
        try:
            table = read_reports(grid, own)
        except Refusal as refusal:
            table = Reports(notes=[Note("not read", own.isin, own.name, str(refusal))])
        found.add(table or Reports())
        others += [name] * (table is None)
    if len(others) == len(sheets):
        raise missing_headers(next(iter(sheets.values()), [[None]]), _WANTED)
    if others := [name for name in others if name not in _NO_DATA]:
        found.notes.append(Note("unused", "", file.name, f"the sheets {', '.join(others)}"))
    return found


_NO_DATA = (
    "Outline information covered",
    "Definitions",
    "Disclaimer",
    "notes",
)  # Nykredit's sheets, and our own


def _read_xml(content: bytes | str, origin: Origin, saved: date = date.min) -> Reports:
    found = Reports()
    start = (
        content[:4000] if isinstance(content, str) else content[:4000].replace(b"\0", b"").decode("latin-1")
    )
    if "ydelsesraekke" in start:
        for isin, flows in ck94(content).items():
            if published := cash_flows_of(flows, origin):
                found.by_isin[isin].append(published)
        return found
    if "debitormasse" not in start:
        raise InvalidInput("it is neither a CK92 nor a CK94 file")
    debts, by_isin, day = ck92(content), defaultdict(list), origin.day or saved
    for debt in debts:
        by_isin[debt.isin].append(debt)
    has_notices = any(debt.under_notice for debt in debts)
    for isin, own in by_isin.items():
        balance = balance_of(own, origin.name, day, day, has_notices)
        found.by_isin[isin].append(balance if origin.day else replace(balance, is_dated=False))
    if not origin.day:
        text = f"it is dated {day}, when it was saved, and gives no history; put its date in its name"
        found.notes.append(Note("assumed", "", origin.name, text))
    return found


def _place_nameless(found: Reports) -> None:
    """A table without an ISIN is about the only bond, if there is only one."""
    nameless = found.by_isin.pop("", [])
    only = next(iter(found.by_isin)) if len(found.by_isin) == 1 else ""
    if only:
        found.by_isin[only] += nameless
    for source in dict.fromkeys(each.source for each in nameless):
        found.notes.append(
            Note("assumed", only, source, "it names no bond, and is taken to be about the only one")
            if only
            else Note(
                "not read", "", source, "it names no bond; add a column isin, or put the ISIN in its name"
            )
        )
