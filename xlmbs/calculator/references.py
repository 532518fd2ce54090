"""What the text of a reference points at: cells, part of a table, or the formula behind a name."""

import re

from xlmbs.calculator.areas import Area, Areas, Position, find_area
from xlmbs.calculator.scalars import Unsupported
from xlmbs.calculator.workbook import ListTable, Workbook
from xlmbs.cells.values import CellError
from xlmbs.core.errors import unknown

_QUALIFIED = re.compile(r"(?:'((?:[^']|'')+)'|((?:\[[^]]*])?[^'!\[]*))!(.+)", re.DOTALL)
_TABLE = re.compile(r"([^\[]*)\[(.*)]", re.DOTALL)
_ITEM = re.compile(r"\[((?:'.|[^]'])*)]|([^][,:\s][^][,:]*)", re.DOTALL)


def resolve(
    book: Workbook, text: str, cell: Area, shift: Position = (0, 0)
) -> Area | Areas | CellError | str:
    """What `text` means in `cell`. A defined name gives its formula."""
    sheet = cell.sheet
    if area := find_area(sheet, text, shift):
        return area
    if match := _QUALIFIED.fullmatch(text):
        qualifier, text = (match[1] or "").replace("''", "'") or match[2] or sheet, match[3]
        if qualifier == "[0]":  # how Excel saves a global name that a sheet's own name hides
            return book.names.get(("", text.lower()), CellError("#NAME?", f"no name {text} is defined"))
        if qualifier.lower() not in book.sheets:
            if re.search(r"[\[\\/|]|\.xl\w+$", qualifier):
                raise Unsupported(f"{match[0]} is a link to another workbook")
            if ":" in qualifier:
                return _across_sheets(book, qualifier, find_area("", text, shift))
            return CellError(
                "#REF!", str(unknown("sheet", qualifier, (s.name for s in book.sheets.values())))
            )
        sheet = book.sheet(qualifier).name
        text = text.replace(f":{match[0][: match.start(3)]}", ":")
        if area := find_area(sheet, text, shift):
            return area
    for scope in (sheet.lower(), ""):
        if (scope, text.lower()) in book.names:
            return book.names[scope, text.lower()]
    if match := _TABLE.fullmatch(text):
        around = (table for table in book.tables.values() if table.area.overlap(cell))
        table = book.tables.get(match[1].lower()) if match[1] else next(around, None)
        return _table_part(table, match[2], cell) if table else CellError("#REF!", f"{text} is in no table")
    if text.lower() in book.tables:
        return _table_part(book.tables[text.lower()], "", cell)
    if ":" in text:
        raise Unsupported(f"{text} is a range between names")
    return CellError("#NAME?", f"no name {text[:60]} is defined; text needs double quotes")


def _across_sheets(book: Workbook, ends: str, area: Area | None) -> Areas | CellError:
    names = list(book.sheets)
    places = [names.index(end) for end in ends.lower().split(":") if end in names]
    if len(places) != 2 or area is None:
        return CellError("#REF!", f"{ends} is not a range of sheets with an address")
    sheets = names[min(places) : max(places) + 1]
    return Areas(tuple(area._replace(sheet=book.sheets[name].name) for name in sheets))


def _table_part(table: ListTable, selector: str, cell: Area) -> Area | CellError:
    area = table.area
    first, last = area.top + table.header_rows, area.bottom - table.total_rows
    bands = {
        "#all": (area.top, area.bottom),
        "#data": (first, last),
        "#headers": (area.top, first - 1),
        "#totals": (last + 1, area.bottom),
        "#this row": (cell.top, cell.top),
    }
    items = ["#this row"] if selector.startswith("@") else []
    selector = selector.removeprefix("@").lower()
    if selector.lstrip().startswith("["):
        items += [bracketed or bare for bracketed, bare in _ITEM.findall(selector)]
    elif selector:
        items.append(selector)
    if "#this row" in items and not first <= cell.top <= last:
        return CellError("#VALUE!", "the formula is not in a row of the table")
    rows = [bands[item] for item in items if item in bands] or [bands["#data"]]
    names = [re.sub("'(.)", r"\1", item) for item in items if item not in bands]
    if missing := [name for name in names if name not in table.columns]:
        return CellError("#REF!", str(unknown("column", missing[0], table.columns)))
    columns = [area.left + table.columns.index(name) for name in names] or [area.left, area.right]
    part = Area(
        area.sheet, min(top for top, _ in rows), min(columns), max(end for _, end in rows), max(columns)
    )
    return part if part.fits else CellError("#REF!", "the table has no such row")
