"""What the desk's sheets share: the status line, tables that are parts of DESK_VIEW, and long lists."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from xlmbs.example_workbooks.kit import TEXT, Area, Book, Sheet, below

ROWS = 1000  # of the list of bonds
PRINTED = 100  # Calc takes only a fixed print area, and would print every empty row of a longer one.

MONEY = '[>=0.5]#,##0;[Red][<=-0.5]-#,##0;"-"'
WORD = "General;General"  # text that is set to the right, among numbers
NOTE = 'General;General;General;"  "@'  # text that follows a number
AMBER, RED = {"bg_color": "#FCE4B6"}, {"bg_color": "#F8CBC6"}

Columns = Mapping[str, str]  # Each header has its number format.


class Part(NamedTuple):
    call: str  # The parts of one call are calculated together, on Workings.
    name: str
    rows: int
    width: int


class Desk(Book):
    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.parts: list[Part] = []

    def page(self, name: str, title: str, subtitle: str, widths: Sequence[float]) -> Sheet:
        sheet = self.sheet(name, title, subtitle, widths)
        # It stands in column A, as it depends on all of the other columns of a sheet of inputs.
        status = sheet.formula("A3", "=status", NOTE.replace("  ", "     "), style="heading")
        highlight(sheet, status, "open_checks>0", {"font_color": "#B45309"})
        sheet.native.set_footer("&L&F, &A&RPage &P of &N", {"margin": 0.2})
        sheet.native.set_margins(0.4, 0.4, 0.4, 0.6)
        return sheet

    def show(
        self,
        sheet: Sheet,
        at: str,
        heading: str,
        call: str,
        part: str,
        rows: int,
        columns: Columns,
        is_tall: bool = True,
    ) -> Area:
        """Puts a part under its heading, its message and its headers. Returns its rows, which have the part's name."""
        self.parts.append(Part(call, part, rows, len(columns)))
        sheet.text(at, heading, "heading")
        sheet.formula(below(at, 1), f'=IFERROR(said_{part}&"","")', style="note")
        area = under_headers(sheet, below(at, 2), columns, rows, is_tall)
        fill(sheet, area, f'=IFERROR(IF(view_{part}="","",view_{part}),"")', list(columns.values()), part)
        highlight(sheet, area, f'{first(area, True)}="total"', {"bold": True, "bg_color": "#E3E6EB"})
        return area

    def labelled(self, sheet: Sheet, at: str, heading: str, part: str, figures: Columns, width: int) -> None:
        """Puts a part of the call bond that has a figure in each row, with our labels in place of its own."""
        self.parts.append(Part("bond", part, len(figures), 1 + width))
        sheet.text(at, heading, "heading")
        sheet.formula(below(at, 1), f'=IFERROR(said_{part}&"","")', style="note")
        sheet.header(below(at, 2), ["Figure"])
        sheet.values(below(at, 3), [[label] for label in figures])
        values = f"INDEX(view_{part},1,2):INDEX(view_{part},{len(figures)},{1 + width})"
        names = f'INDEX(head_{part},1,2):INDEX(head_{part},1,{1 + width})&""'
        sheet.table(below(at, 2, 1), f'=IFERROR({names},"")', (1, width), [WORD])
        formula, size = f'=IFERROR(IF({values}="","",{values}),"")', (len(figures), width)
        sheet.table(below(at, 3, 1), formula, size, list(figures.values()), part, header=False, by_row=True)


def first(area: Area, fixed_column: bool = False) -> str:
    return str(xl_rowcol_to_cell(area.top, area.left, col_abs=fixed_column))


def highlight(sheet: Sheet, area: Area, condition: str, look: Mapping[str, object]) -> None:
    """`condition` is written for the area's first cell. Calc applies only the first rule that holds."""
    rule = {
        "type": "formula",
        "criteria": f"={condition}",
        "format": sheet.book.native.add_format(dict(look)),
    }
    sheet.native.conditional_format(*area.corners, rule)


def fill(
    sheet: Sheet, area: Area, formula: str, formats: Sequence[str] = (TEXT,), name: str | None = None
) -> Area:
    """Enters one formula for the whole area."""
    return sheet.table(
        first(area), formula, (area.height, area.width), formats, name, header=False, style="plain"
    )


def under_headers(sheet: Sheet, at: str, columns: Columns, rows: int, is_tall: bool = True) -> Area:
    """Writes the headers, and returns the area under them."""
    header = sheet.header(at, list(columns), list(columns.values()))
    if is_tall:
        sheet.native.set_row(header.top, 31)
    return Area(sheet.name, header.top + 1, header.left, rows, len(columns))


def padded(call: str, when: str = "is_ready") -> str:
    """Returns a formula that fills up a table with empty text to the length of the list."""
    return f'=IF({when},IFNA(IF(lines>0,{call}),""),"")'


def listing(sheet: Sheet, at: str, columns: Columns, part: str, options: str = '""') -> Area:
    """Puts a part that is as long as the list under its headers. Its first row, the function's header, is hidden."""
    area = under_headers(sheet, at, columns, ROWS + 1)
    call = f'DESK_VIEW("{part}",holdings,model,prepayment,desk_file,{options})'
    fill(sheet, area, padded(call), list(columns.values()), part)
    sheet.native.set_row(area.top, None, None, {"hidden": True})
    rows = Area(sheet.name, area.top + 1, area.left, ROWS, area.width)
    last = first(rows.column(rows.width - 1), True)
    highlight(sheet, rows, f'AND({last}<>"",{last}<>"it has ended")', AMBER)
    highlight(sheet, rows, f'{first(rows, True)}<>""', {"bottom": 1, "bottom_color": "#E3E6EB"})
    print_rows(sheet, replace(rows, width=rows.width - 1))
    sheet.native.repeat_rows(area.top - 1)
    return rows


def print_rows(sheet: Sheet, rows: Area) -> None:
    sheet.native.print_area(0, 0, rows.top + PRINTED - 1, rows.left + rows.width - 1)
    sheet.native.fit_to_pages(1, 0)


def anchored(sheet: str, at: str, height: int, width: int) -> str:
    """Returns a range by its place in whole columns, so that no deleting, inserting or cutting of rows changes it."""
    row, left = xl_cell_to_rowcol(at)
    letters = [xl_rowcol_to_cell(0, column)[:-1] for column in (left, left + width - 1)]
    columns = f"{sheet}!${letters[0]}:${letters[1]}"
    return f"INDEX({columns},{row + 1},1):INDEX({columns},{row + height},{width})"
