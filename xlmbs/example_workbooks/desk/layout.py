"""What the desk's sheets share: the status line, and long lists under frozen headers."""

from collections.abc import Sequence
from typing import NamedTuple

from xlsxwriter.utility import quote_sheetname, xl_col_to_name, xl_rowcol_to_cell

from xlmbs.example_workbooks.kit import AMOUNT, TEXT, Area, Book, Sheet

ROWS = 1000  # of the list of bonds

MONEY = '[>=0.5]#,##0;[Red][<=-0.5]-#,##0;"-"'
WORD = "General;General"  # text that is set to the right, among numbers
AMBER = {"bg_color": "#FCE4B6"}


class Column(NamedTuple):
    header: str
    number: str = AMOUNT
    width: float = 13
    figure: str = ""  # its name in MBS_FIGURES


def figures(columns: Sequence[Column]) -> str:
    return ",".join(column.figure for column in columns if column.figure)


def part(area: Area, left: int, width: int) -> Area:
    return Area(area.sheet, area.top, area.left + left, area.height, width)


def at(area: Area) -> str:
    return str(xl_rowcol_to_cell(area.top, area.left))


def page(book: Book, name: str, title: str, subtitle: str, widths: Sequence[float]) -> Sheet:
    sheet = book.sheet(name, title, subtitle, widths)
    status = sheet.formula("B3", "=status", style="heading")
    highlight(sheet, status, "open_checks>0", {"font_color": "#B45309"})
    sheet.native.set_footer("&L&F, &A&RPage &P of &N", {"margin": 0.2})
    sheet.native.set_margins(0.4, 0.4, 0.4, 0.6)
    return sheet


def highlight(sheet: Sheet, area: Area, condition: str, look: dict[str, object] | dict[str, str]) -> None:
    """`condition` is written for the area's first cell."""
    rule = {"type": "formula", "criteria": f"={condition}", "format": sheet.book.native.add_format(look)}
    sheet.native.conditional_format(*area.corners, rule)


def fill(
    sheet: Sheet, area: Area, formula: str, formats: Sequence[str] = (TEXT,), name: str | None = None
) -> Area:
    """One formula for the whole area, whose empty rows show nothing."""
    return sheet.table(
        at(area), formula, (area.height, area.width), formats, name, header=False, style="plain"
    )


def rule_rows(sheet: Sheet, area: Area) -> None:
    """A line under each row that is in use."""
    first = xl_rowcol_to_cell(area.top, area.left, col_abs=True)
    highlight(sheet, area, f'IFERROR({first}<>"",TRUE)', {"bottom": 1, "bottom_color": "#E3E6EB"})


def print_rows(sheet: Sheet, area: Area, used: str) -> None:
    """As many pages as the area's first `used` rows need."""
    name, last = quote_sheetname(sheet.name), xl_col_to_name(area.left + area.width - 1)
    rows = f"{name}!${last}$1:${last}${area.top + area.height}"
    sheet.book.native.define_name(f"{name}!_xlnm.Print_Area", f"={name}!$A$1:INDEX({rows},{area.top}+{used})")
    sheet.native.fit_to_pages(1, 0)


def listing(
    sheet: Sheet,
    row: int,
    columns: Sequence[Column],
    used: str,
    totals: bool = False,
    rows: int = ROWS,
    ruled: bool = True,
) -> Area:
    """Plain headers in `row`, perhaps over a row for totals, and the area of a function's table under them.

    The area's first row is hidden, as it holds the function's own header. `used` counts the rows in use.
    """
    sheet.header(f"B{row}", [column.header for column in columns], [column.number for column in columns])
    sheet.native.set_row(row - 1, 46)
    area = Area(sheet.name, row + totals, 1, rows + 1, len(columns))
    sheet.native.set_row(area.top, None, None, {"hidden": True})
    sheet.native.freeze_panes(area.top + 1, 2)
    sheet.native.repeat_rows(row - 1)
    if ruled:
        rule_rows(sheet, area)
    print_rows(sheet, area, f"1+{used}")
    return area


def money_listing(sheet: Sheet, row: int, columns: Sequence[Column], used: str, call: str, name: str) -> Area:
    """A function's table of `used` holdings, with their sums above them in place of its total below."""
    area = listing(sheet, row, columns, used, totals=True)
    formats = [column.number for column in columns]
    fill(sheet, area, f'=IF({used}=0,"",IF(lines>{used},"",{call}))', formats, name)
    total = sheet.values(
        f"B{row + 1}", [["Total", *[None] * (area.width - 1)]], name=f"{name}_total", style="total"
    )
    for index, number in enumerate(formats):
        if number == MONEY:
            formula = f'=IF({used}=0,"",SUM({area.column(index, 1)}))'
            sheet.formula(at(total.cell(0, index)), formula, number, style="total")
    return area


def padded(area: Area, call: str) -> str:
    """A table of unknown length, filled up with empty text to the area's. Its errors must be shown elsewhere."""
    return f'IFERROR(IF(ROW($A$1:$A${area.height})>0,{call}),"")'
