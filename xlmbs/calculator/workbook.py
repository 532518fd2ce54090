"""What a workbook holds that bears on its values: inputs, formulas, names and tables."""

import re
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Literal
from xml.etree.ElementTree import Element

from xlmbs.calculator.areas import Area, Position, read_area
from xlmbs.calculator.grids import MAX_CELLS
from xlmbs.calculator.package import Package, reading
from xlmbs.calculator.scalars import NEWER_ERROR, Dated, Unsupported
from xlmbs.calculator.sheet_xml import cell_elements, stored_value, unescaped
from xlmbs.calculator.syntax import Node, parse
from xlmbs.cells.scalars.dates import EPOCH_1904, EXCEL_EPOCH
from xlmbs.cells.values import Cell, CellError
from xlmbs.core.errors import InvalidInput, located, require

OUR_VALUES = b"Calculated by xlmbs"  # the zip's comment, once Excel's values are overwritten

Calculator = Literal["Excel", "another program", "nobody"]

_TRUE = ("1", "true")
_DATE_FORMATS = {"14", "15", "16", "17", "22"}


@dataclass(frozen=True, eq=False)
class Formula:
    """`stored` is the area it filled when saved. A shared formula is `shift` away from its original."""

    text: str
    stored: Area
    kind: Literal["plain", "fixed", "spilling"] = "plain"
    shift: Position = (0, 0)

    @cached_property
    def cell(self) -> Area:
        return Area.at(self.stored.sheet, *self.stored.corner)

    @cached_property
    def tree(self) -> Node:
        return parse(self.text)


@dataclass(frozen=True)
class ListTable:
    area: Area
    columns: tuple[str, ...]  # in lower case
    header_rows: int
    total_rows: int


@dataclass
class Sheet:
    name: str
    inputs: dict[Position, Cell] = field(default_factory=dict)
    formulas: dict[Position, Formula] = field(default_factory=dict)
    results: dict[Position, Cell] = field(default_factory=dict)  # what the file holds for its formulas
    date_cells: set[Position] = field(default_factory=set)
    unspillable: list[Area] = field(default_factory=list)  # merged cells and tables
    hidden_rows: set[int] = field(default_factory=set)
    filtered: list[Area] = field(default_factory=list)  # where a filter is what hides rows


@dataclass
class Workbook:
    """Keys are in lower case. A name's key is its sheet, empty if it is global, and the name."""

    sheets: dict[str, Sheet]
    names: dict[tuple[str, str], str] = field(default_factory=dict)
    tables: dict[str, ListTable] = field(default_factory=dict)
    epoch: date = EXCEL_EPOCH
    calculated_by: Calculator = "nobody"
    add_in_names: frozenset[str] = frozenset()  # the functions that it may call besides Excel's, in capitals

    def sheet(self, name: str) -> Sheet:
        return self.sheets[name.lower()]

    def formulas(self) -> list[Formula]:
        return [formula for sheet in self.sheets.values() for formula in sheet.formulas.values()]


def read_workbook(package: Package, add_in_names: frozenset[str] = frozenset()) -> Workbook:
    with reading():
        root, parts = package.xml(package.main), package.sheets()
        if any(item.get("fullPrecision") in ("0", "false") for item in root.iterfind("{*}calcPr")):
            raise Unsupported('the workbook is set to "precision as displayed", which only Excel applies')
        from_1904 = any(item.get("date1904") in _TRUE for item in root.iterfind("{*}workbookPr"))
        book = Workbook({}, epoch=EPOCH_1904 if from_1904 else EXCEL_EPOCH, add_in_names=add_in_names)
        book.calculated_by = _calculated_by(package, root)
        for item in root.iterfind("{*}definedNames/{*}definedName"):
            scope = list(parts)[int(item.attrib["localSheetId"])] if "localSheetId" in item.attrib else ""
            book.names[scope.lower(), item.attrib["name"].lower()] = item.text or ""
        stored = [part for part in parts.values() if part]
        require(len(set(stored)) == len(stored), "the workbook is damaged: two sheets share their cells")
        date_styles = _date_styles(package)
        for name, part in parts.items():
            if part is None:
                continue
            with located(f"sheet {name}"):
                sheet = _read_sheet(name, package.xml(part), package.strings, date_styles, book.epoch)
            book.sheets[name.lower()] = sheet
            for table in map(package.xml, package.related(part, "table").values()):
                book.tables[table.attrib["displayName"].lower()] = found = _read_table(name, table)
                sheet.unspillable.append(found.area)
                sheet.filtered += _filtered(name, table)
    require(book.sheets, "the workbook has no worksheet")
    return book


def _calculated_by(package: Package, root: Element) -> Calculator:
    """Return who calculated the values that the file holds.

    Libraries that write workbooks give Excel's name too, but ask for a calculation on opening.
    The example workbooks do not ask. They pair the build number of Excel 2007 with a later Excel's calculation.
    """
    if any(item.get("fullCalcOnLoad") in _TRUE for item in root.iterfind("{*}calcPr")):
        return "nobody"
    marks = "{*}fileVersion[@appName='xl']", "{*}fileVersion[@rupBuild='4505']", "{*}calcPr[@calcId='191029']"
    names_excel, *example = (root.find(mark) is not None for mark in marks)
    return (
        "Excel" if names_excel and not all(example) and package.comment != OUR_VALUES else "another program"
    )


def _date_styles(package: Package) -> set[str]:
    styles = set()
    for root in map(package.xml, package.related(package.main, "styles").values()):
        formats = _DATE_FORMATS | {
            item.attrib["numFmtId"]
            for item in root.iterfind("{*}numFmts/{*}numFmt")
            if re.search(
                "[dy]|mmm", re.sub(r'"[^"]*"|\[[^]]*]|[\\_*].', "", item.attrib["formatCode"].lower())
            )
        }
        cells = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
        styles |= {str(index) for index, style in cells if style.get("numFmtId") in formats}
    return styles


def _filtered(sheet: str, root: Element) -> list[Area]:
    return [read_area(sheet, item.attrib["ref"]) for item in root.iterfind("{*}autoFilter[{*}filterColumn]")]


def _read_table(sheet: str, table: Element) -> ListTable:
    columns = table.iterfind("{*}tableColumns/{*}tableColumn")
    return ListTable(
        read_area(sheet, table.attrib["ref"]),
        tuple(unescaped(column.attrib["name"]).lower() for column in columns),
        int(table.get("headerRowCount", 1)),
        int(table.get("totalsRowCount", 0)),
    )


def _read_sheet(name: str, root: Element, strings: list[str], date_styles: set[str], epoch: date) -> Sheet:
    sheet = Sheet(name)
    shared: dict[str | None, Formula] = {}
    for at, element in cell_elements(root):
        if element.get("s", "0") in date_styles:
            sheet.date_cells.add(at)
        written = element.find(element.tag.removesuffix("c") + "f")
        if written is not None and (written.text or written.get("t") in ("shared", "dataTable")):
            sheet.formulas[at] = _read_formula(Area.at(name, *at), written, "cm" in element.attrib, shared)
        if (value := stored_value(element, strings, (epoch - EXCEL_EPOCH).days)) is not None:
            if isinstance(value, CellError):
                how = "typed into" if written is None else "stored in"
                value = CellError(
                    value.code,
                    NEWER_ERROR if "vm" in element.attrib else f"the error is {how} {Area.at(name, *at)}",
                )
            sheet.inputs[at] = Dated(value) if type(value) is float and at in sheet.date_cells else value
    filled = [formula.stored for formula in sheet.formulas.values()]
    require(
        sum(area.size - 1 for area in filled) <= MAX_CELLS, f"its arrays fill more than {MAX_CELLS:,} cells"
    )
    for area in filled:
        for at in area.positions():
            if at in sheet.inputs:
                sheet.results[at] = sheet.inputs.pop(at)
    sheet.filtered = _filtered(name, root)
    merged = root.iterfind("{*}mergeCells/{*}mergeCell")
    sheet.unspillable = [read_area(name, item.attrib["ref"]) for item in merged]
    rows = root.iterfind("{*}sheetData/{*}row")
    sheet.hidden_rows = {int(row.get("r", n)) for n, row in enumerate(rows, 1) if row.get("hidden") in _TRUE}
    return sheet


def _data_table(area: Area, written: Element) -> Formula:
    """Return its formula as Excel shows it: TABLE(the cell for the values above, that for those on the left)."""
    first, second = ("#REF!" if written.get(f"del{n}") in _TRUE else written.get(f"r{n}", "") for n in "12")
    if written.get("dt2D") not in _TRUE:
        first, second = (first, "") if written.get("dtr") in _TRUE else ("", first)
    return Formula(f"TABLE({first},{second})", area, "fixed")


def _read_formula(cell: Area, written: Element, dynamic: bool, shared: dict[str | None, Formula]) -> Formula:
    text, kind = unescaped(written.text or ""), written.get("t")
    if kind == "dataTable":
        return _data_table(read_area(cell.sheet, written.attrib["ref"]), written)
    if kind == "array":
        area = read_area(cell.sheet, written.get("ref", cell.address))
        require(area.corner == cell.corner, f"the array formula in {cell.address} does not start there")
        return Formula(text, area, "spilling" if dynamic else "fixed")
    if text:
        formula = Formula(text, cell)
        if kind == "shared":
            shared[written.get("si")] = formula
        return formula
    if (first := shared.get(written.get("si"))) is None:
        raise InvalidInput(f"{cell.address} shares a formula that is missing")
    return Formula(first.text, cell, shift=(cell.top - first.stored.top, cell.left - first.stored.left))
