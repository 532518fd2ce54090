"""The cells in a worksheet's XML: reading them, and replacing values while all else keeps its bytes."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from xlmbs.calculator.areas import Area, Position, cell_name, read_area
from xlmbs.calculator.scalars import Dated
from xlmbs.cells.scalars.dates import EXCEL_EPOCH
from xlmbs.cells.values import Cell, CellError
from xlmbs.core.errors import InvalidInput, require

# Files hold only the errors of Excel 2007: Excel itself saves the later ones as #VALUE!.
_STORED_ERRORS = ("#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A")
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_ATTRIBUTES = r"""((?:\s+[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*"""


def element_pattern(tag: str) -> re.Pattern[str]:
    """Matches an element that does not nest. The groups are its prefix, attributes and content."""
    return re.compile(rf"<((?:\w+:)?){tag}{_ATTRIBUTES}(?:/>|>(.*?)</\1{tag}\s*>)", re.DOTALL)


_DATA, _ROW, _CELL, _FORMULA, _DIMENSION = map(element_pattern, ("sheetData", "row", "c", "f", "dimension"))


def unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    units = re.sub(r"_x([0-9A-Fa-f]{4})_", lambda match: chr(int(match[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def rich_text(item: Element) -> str:
    runs = [*item.findall("{*}t"), *item.findall("{*}r/{*}t")]
    return unescaped("".join(run.text or "" for run in runs))


def cell_elements(root: Element) -> Iterator[tuple[Position, Element]]:
    row = 0
    for line in root.iterfind("{*}sheetData/{*}row"):
        row, column = int(line.get("r", row + 1)), 0
        for element in line.iterfind("{*}c"):
            column = _column(element.get("r"), column)
            yield (row, column), element


def _column(address: str | None, previous: int) -> int:
    # With every row taken for the first, the few addresses that are left have been read before.
    return read_area("", address.rstrip("0123456789") + "1").left if address else previous + 1


def stored_value(element: Element, strings: Sequence[str], days_to_epoch: int = 0) -> Cell:
    # The tag is spelt out, as a search with a wildcard takes many times as long.
    kind, text = element.get("t", "n"), element.findtext(element.tag.removesuffix("c") + "v")
    if kind == "inlineStr":
        inline = element.find("{*}is")
        return None if inline is None else rich_text(inline)
    if kind == "str" and text is not None:
        return unescaped(text)
    if not text:
        return None
    if kind == "s":
        return strings[int(text)]
    if kind == "b":
        return text in ("1", "true")
    if kind == "e":
        return CellError(text)
    if kind == "d":
        since = datetime.fromisoformat(text).replace(tzinfo=None) - datetime(*EXCEL_EPOCH.timetuple()[:3])
        return Dated(since / timedelta(1) - days_to_epoch)
    number = float(text)
    require(abs(number) < float("inf"), f"{element.get('r')} holds {text[:20]}, which is not a number")
    return number


def patch_cells(xml: str, values: Mapping[Position, Cell], extents: Mapping[Position, Area]) -> str:
    """Store `values`, which hold dates as numbers, and give the array formulas their new `extents`."""
    data = _DATA.search(xml)
    if data is None or re.search("<[!?]", data[0]):
        raise InvalidInput("its cells are stored in a form of XML that cannot be edited safely")
    prefix = data[1]
    changes: dict[int, dict[int, Cell]] = defaultdict(dict)
    for (row, column), value in values.items():
        changes[row][column] = value
    column_styles = _column_styles(xml[: data.start()])

    def patched_row(row: int, attributes: str, content: str) -> str:
        cells, column = {}, 0
        for match in _CELL.finditer(content):
            column = _column(_attribute(match[2], "r"), column)
            cells[column] = match
        written = {
            column: f"<{prefix}c{_with(match[2], 'r', cell_name(row, column))}>{match[3] or ''}</{prefix}c>"
            if _attribute(match[2], "r") is None
            else match[0]
            for column, match in cells.items()
        }
        row_style = (
            _attribute(attributes, "s") if _attribute(attributes, "customFormat") in ("1", "true") else None
        )
        for column, value in changes[row].items():
            if old := cells.get(column):
                own, formula = old[2], _formula(old[3] or "", extents.get((row, column)))
            elif value is None:
                continue
            else:  # a cell that is not stored shows its row's or column's format, and must keep it
                own, formula = _with("", "s", row_style or column_styles.get(column)), ""
                attributes = _with(attributes, "spans", None)
            own = own if ' r="' in own else _with(own, "r", cell_name(row, column))
            written[column] = _cell(prefix, own, formula, value)
        content = "".join(written[column] for column in sorted(written))
        return f"<{prefix}row{_with(attributes, 'r', str(row))}>{content}</{prefix}row>"

    rows, row = {}, 0
    for match in _ROW.finditer(data[3] or ""):
        number = _attribute(match[2], "r")
        row = int(number or row + 1)
        require(row not in rows, f"row {row} is stored twice")
        rows[row] = match[0] if number and row not in changes else patched_row(row, match[2], match[3] or "")
    for row in changes.keys() - rows.keys():
        rows[row] = patched_row(row, "", "")
    body = "".join(rows[row] for row in sorted(rows))
    head = _widened(xml[: data.start()], list(extents.values()))
    return f"{head}<{prefix}sheetData{data[2]}>{body}</{prefix}sheetData>{xml[data.end() :]}"


def stored_code(error: CellError) -> str:
    return error.code if error.code in _STORED_ERRORS else "#VALUE!"


def _cell(prefix: str, attributes: str, formula: str, value: Cell) -> str:
    if isinstance(value, CellError):
        kind, text = "e", stored_code(value)
    elif isinstance(value, bool):
        kind, text = "b", str(int(value))
    elif isinstance(value, str):
        kind, text = "str", escape(_UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", value))
    else:
        kind, text = None, repr(value).removesuffix(".0")
    space = ' xml:space="preserve"' if text != text.strip() else ""
    stored = "" if value is None else f"<{prefix}v{space}>{text}</{prefix}v>"
    return f"<{prefix}c{_with(_with(attributes, 'vm', None), 't', kind)}>{formula}{stored}</{prefix}c>"


def _formula(content: str, extent: Area | None) -> str:
    match = _FORMULA.search(content)
    if match is None:
        return ""
    if extent is None:
        return match[0]
    return f"<{match[1]}f{_with(match[2], 'ref', extent.address)}>{match[3]}</{match[1]}f>"


def _column_styles(head: str) -> dict[int, str]:
    return {
        column: style
        for match in element_pattern("col").finditer(head)
        if (style := _attribute(match[2], "style"))
        for span in [range(int(_attribute(match[2], "min") or 1), int(_attribute(match[2], "max") or 0) + 1)]
        for column in span[:16_384]
    }


def _widened(head: str, extents: Sequence[Area]) -> str:
    """Streaming readers stop at the declared dimension."""
    match = _DIMENSION.search(head)
    if match is None or not extents:
        return head
    used = read_area("", _attribute(match[2], "ref") or "A1")
    for extent in extents:
        used = used.spanning(extent)
    return f'{head[: match.start()]}<{match[1]}dimension ref="{used.address}"/>{head[match.end() :]}'


_PATTERNS: dict[str, re.Pattern[str]] = {}  # By name. Every cell is searched, so each is compiled once.


def _find_attribute(attributes: str, name: str) -> re.Match[str] | None:
    if name not in _PATTERNS:
        _PATTERNS[name] = re.compile(rf"""\s{name}\s*=\s*(["'])(.*?)\1""")
    return _PATTERNS[name].search(attributes) if name in attributes else None


def _attribute(attributes: str, name: str) -> str | None:
    match = _find_attribute(attributes, name)
    return match[2] if match else None


def _with(attributes: str, name: str, value: str | None) -> str:
    new = "" if value is None else f' {name}="{value}"'
    match = _find_attribute(attributes, name)
    return attributes[: match.start()] + new + attributes[match.end() :] if match else attributes + new
