"""A workbook as the zip it is. Parts that are not edited keep their bytes and their order."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from itertools import count
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.sax.saxutils import quoteattr

from xlmbs.calculator.areas import LAST_COLUMN, LAST_ROW, Area, Position
from xlmbs.calculator.grids import MAX_CELLS
from xlmbs.calculator.scalars import as_serial
from xlmbs.calculator.sheet_xml import cell_elements, patch_cells, rich_text, stored_value, unescaped
from xlmbs.cells.files.workbook_files import require_bounded
from xlmbs.cells.values import MAX_TEXT, Cell, Grid
from xlmbs.core.errors import InvalidInput, Refusal, located, require

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_WORKSHEET = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
_EMPTY_SHEET = f'<worksheet xmlns="{_MAIN}"><sheetData/></worksheet>'


@contextmanager
def reading() -> Iterator[None]:
    """Report whatever a malformed file trips over as damage."""
    try:
        yield
    except Refusal:
        raise
    except (
        zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError, LookupError, ValueError,
        RuntimeError,
    ) as error:  # fmt: skip
        raise InvalidInput(f"the workbook is damaged: {error}") from error


class Package:
    def __init__(self, content: bytes) -> None:
        require(
            not content.startswith(b"\xd0\xcf\x11\xe0"),
            "it is an .xls file or has a password; save it as .xlsx or .xlsm without one",
        )
        require(content.startswith(b"PK"), "it is not an .xlsx or .xlsm workbook")
        with reading(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_bounded(archive)
            entries = archive.infolist()
            self._parts = {entry.filename: _unpacked(archive, entry) for entry in entries}
            require(len(self._parts) == len(entries), "the workbook is damaged: a part is stored twice")
            self.comment = archive.comment
            self._times = {entry.filename: entry.date_time for entry in entries}
        main = list(self.related("", "officeDocument").values())
        require(main, "it is not an .xlsx or .xlsm workbook")
        self.main = main[0]
        require(not self.main.endswith(".bin"), "it is an .xlsb workbook; save it as .xlsx or .xlsm")
        require(self.xml(self.main).tag.endswith("}workbook"), "it is not an .xlsx or .xlsm workbook")

    def to_bytes(self) -> bytes:
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            archive.comment = self.comment
            for name, content in self._parts.items():
                entry = zipfile.ZipInfo(name, self._times.get(name, (1980, 1, 1, 0, 0, 0)))
                archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
        return stream.getvalue()

    def xml(self, part: str) -> Element:
        text = self._text(part)
        require("<!DOCTYPE" not in text, f"{part} declares a document type, which no workbook does")
        with reading():
            return ElementTree.fromstring(text)

    def related(self, part: str, kind: str) -> dict[str, str]:
        """The parts of one kind that `part` refers to, by the id of the reference."""
        if _relations_of(part) not in self._parts:
            return {}
        folder = posixpath.join("/", posixpath.dirname(part))
        return {
            link.get("Id", ""): posixpath.normpath(posixpath.join(folder, unquote(link.get("Target", ""))))[
                1:
            ]
            for link in self.xml(_relations_of(part))
            if link.get("Type", "").endswith(f"/{kind}")
        }

    def sheets(self) -> dict[str, str | None]:
        """Every sheet's part by its name, in order. A chart sheet has None."""
        parts = self.related(self.main, "worksheet")
        return {
            unescaped(sheet.get("name", "")): next(
                (parts.get(value) for name, value in sheet.items() if name.endswith("}id")), None
            )
            for sheet in self.xml(self.main).iterfind("{*}sheets/{*}sheet")
        }

    @cached_property
    def strings(self) -> list[str]:
        parts = self.related(self.main, "sharedStrings").values()
        return [rich_text(item) for part in parts for item in self.xml(part).iterfind("{*}si")]

    def store(self, sheet: str, values: Mapping[Position, Cell], extents: Mapping[Position, Area]) -> None:
        """Replace the values of cells, keeping their formulas and formats."""
        part = self._sheet_part(sheet)
        assert part is not None
        with located(f"sheet {sheet}"), reading():
            self._parts[part] = patch_cells(self._text(part), values, extents).encode()

    def read_sheet(self, name: str) -> Grid | None:
        """The stored values of a sheet from A1, or None if there is no such sheet."""
        if (part := self._sheet_part(name)) is None:
            return None
        with reading():
            stored = ((at, stored_value(cell, self.strings)) for at, cell in cell_elements(self.xml(part)))
            values = {at: value for at, value in stored if value is not None}
        height, width = (max((at[axis] for at in values), default=0) for axis in (0, 1))
        require(height * width <= MAX_CELLS, f"sheet {name} spans more than {MAX_CELLS:,} cells")
        return [[values.get((row + 1, column + 1)) for column in range(width)] for row in range(height)]

    def write_hidden_sheet(self, name: str, rows: Grid) -> None:
        """Make `rows` the whole content of a very hidden sheet, which is added last if it is new."""
        values = {
            (row, column): as_serial(cell)
            for row, line in enumerate(rows, 1)
            for column, cell in enumerate(line, 1)
        }
        require(
            all(row <= LAST_ROW and column <= LAST_COLUMN for row, column in values)
            and all(len(cell) <= MAX_TEXT for cell in values.values() if isinstance(cell, str)),
            f"the content of {name} does not fit a sheet",
        )
        for sheet in self.xml(self.main).iterfind("{*}sheets/{*}sheet"):
            require(
                sheet.get("name", "").lower() != name.lower() or sheet.get("state") == "veryHidden",
                f"the workbook has a sheet of its own named {name}; rename it",
            )
        part = self._sheet_part(name) or self._add_hidden_sheet(name)
        self._parts[part] = patch_cells(_EMPTY_SHEET, values, {}).encode()

    def _add_hidden_sheet(self, name: str) -> str:
        require(re.fullmatch(r"[^][:*?/\\']{1,31}", name), f"{name!r} cannot be the name of a sheet")
        folder, relations = posixpath.dirname(self.main), _relations_of(self.main)
        taken = {part.lower() for part in self._parts} | {link.get("Id") for link in self.xml(relations)}
        targets = (f"worksheets/sheet{number}.xml" for number in count(1))
        target = next(target for target in targets if posixpath.join(folder, target) not in taken)
        link = next(f"rId{number}" for number in count(1) if f"rId{number}" not in taken)
        with reading():
            number = 1 + max(
                int(s.attrib["sheetId"]) for s in self.xml(self.main).iterfind("{*}sheets/{*}sheet")
            )
        part = posixpath.join(folder, target)
        self._append(
            self.main,
            "sheets",
            f'sheet xmlns:r="{_RELATIONS}" name={quoteattr(name)} sheetId="{number}" '
            f'state="veryHidden" r:id="{link}"',
        )
        self._append(
            relations,
            "Relationships",
            f'Relationship Id="{link}" Type="{_RELATIONS}/worksheet" Target="{target}"',
        )
        self._append(
            "[Content_Types].xml", "Types", f'Override PartName="/{part}" ContentType="{_WORKSHEET}"'
        )
        return part

    def _append(self, part: str, parent: str, child: str) -> None:
        text, found = re.subn(
            rf"</((?:\w+:)?){parent}\s*>",
            lambda end: f"<{end[1]}{child}/>{end[0]}",
            self._text(part),
            count=1,
        )
        require(found, f"the workbook is damaged: {part} has no {parent}")
        self._parts[part] = text.encode()

    def _sheet_part(self, name: str) -> str | None:
        return next((part for sheet, part in self.sheets().items() if sheet.lower() == name.lower()), None)

    def _text(self, part: str) -> str:
        require(part in self._parts, f"the workbook is damaged: {part} is missing")
        with reading():
            return self._parts[part].decode("utf-8-sig")


def _unpacked(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """Never unpacks more than the entry declares, whatever it holds."""
    require(
        entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED),
        "it is compressed in a way that Excel does not read",
    )
    with archive.open(entry) as stream:
        return stream.read(entry.file_size + 1)


def _relations_of(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")
