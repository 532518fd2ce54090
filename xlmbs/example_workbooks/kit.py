"""The look of the shipped workbooks: blue on yellow is an input, and handles stay on a sheet of their own.

Formulas refer to named, fixed ranges and never to a spill (A1#), so that LibreOffice can calculate them too.
"""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_cell_to_rowcol, xl_range_abs, xl_rowcol_to_cell

from xlmbs.hosts.excel.formulas import called

TEXT, DATE, WHOLE, AMOUNT = "General", "yyyy-mm-dd", "0", "#,##0"
ONE, TWO, THREE, FOUR = "0.0", "0.00", "0.000", "0.0000"
PERCENT, RATE = "0.0%", "0.000%"

NAVY, GREY = "#1F3864", "#6B7280"
PALETTE = ("#1F3864", "#D9772B", "#2E8B7A", "#B03A48", "#7A5EA8", "#8A8F98", "#3E8EDE", "#B59A1C")

_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 16, "font_color": NAVY},
    "heading": {"bold": True, "font_size": 11, "font_color": NAVY},
    "note": {"italic": True, "font_color": GREY},
    "header": {"bold": True, "font_color": "white", "bg_color": NAVY, "text_wrap": True, "valign": "vcenter"},
    "input": {"font_color": "#0000FF", "bg_color": "#FFF9DB", "border": 1, "border_color": "#E5DDB0"},
    "result": {"bottom": 1, "bottom_color": "#E3E6EB"},
    "total": {"bold": True, "bg_color": "#E3E6EB"},
    "handle": {"font_color": GREY, "align": "fill"},
}


@dataclass(frozen=True)
class Area:
    """A rectangle of a sheet. In a formula it stands for its address."""

    sheet: str
    top: int
    left: int
    height: int = 1
    width: int = 1

    def column(self, index: int, skip: int = 0) -> "Area":
        """One column, without its first `skip` rows."""
        return Area(self.sheet, self.top + skip, self.left + index, self.height - skip)

    def row(self, index: int, skip: int = 0) -> "Area":
        return Area(self.sheet, self.top + index, self.left + skip, 1, self.width - skip)

    def cell(self, row: int, column: int) -> "Area":
        return Area(self.sheet, self.top + row, self.left + column)

    @property
    def corners(self) -> tuple[int, int, int, int]:
        return self.top, self.left, self.top + self.height - 1, self.left + self.width - 1

    def __str__(self) -> str:
        return f"{quote_sheetname(self.sheet)}!{xl_range_abs(*self.corners)}"


def below(at: str, rows: int, columns: int = 0) -> str:
    row, column = xl_cell_to_rowcol(at)
    return str(xl_rowcol_to_cell(row + rows, column + columns))


class Book:
    def __init__(self, title: str) -> None:
        self._buffer = io.BytesIO()
        self.native = xlsxwriter.Workbook(self._buffer, {"in_memory": True, "use_future_functions": True})
        self.native.set_properties({"title": title, "author": "xlmbs", "created": datetime(2025, 1, 1)})
        # Keep the stored values on opening, for a reader who has not installed the add-in.
        self.native.set_calc_mode("auto", calc_id=191029)
        self.native.calc_on_load = False
        self._formats: dict[tuple[str, str, str], Any] = {}
        self._handles: list[tuple[str, str, str]] = []

    def format(self, style: str, number: str = TEXT, align: str = "") -> Any:
        if (style, number, align) not in self._formats:
            properties = {"num_format": number, **_STYLES[style], **({"align": align} if align else {})}
            self._formats[style, number, align] = self.native.add_format(properties)
        return self._formats[style, number, align]

    def sheet(self, name: str, title: str, subtitle: str, widths: Sequence[float]) -> "Sheet":
        """`widths` start at column B; the content starts at B4."""
        return Sheet(self, name, title, subtitle, widths)

    def name(self, name: str | None, area: Area) -> Area:
        if name:
            self.native.define_name(name, f"={area}")
        return area

    def handle(self, name: str, formula: str, purpose: str) -> None:
        """A handle on the last sheet, which formulas refer to by `name`."""
        self._handles.append((name, formula, purpose))

    def finish(self, hides_handles: bool = False) -> bytes:
        if self._handles:
            subtitle = "Each text holds a whole curve, model or bond. XLMBS_SHOW(name) spills its content."
            sheet = self.sheet("Handles", "Handles", subtitle, [20, 52, 48, 60])
            sheet.header("B4", ["Name", "What it is", "Handle", "Problem, if any"])
            for row, (name, formula, purpose) in enumerate(self._handles, 5):
                sheet.values(f"B{row}", [[name, purpose]])
                sheet.formula(f"D{row}", formula, name=name, style="handle")
                if not hides_handles:
                    sheet.formula(f"E{row}", f"=XLMBS_ERROR(D{row})", style="note")
            sheet.native.print_area(0, 0, 4 + len(self._handles), 4)
            if hides_handles:
                sheet.native.hide()
        self.native.close()
        return self._buffer.getvalue()


class Sheet:
    """`formats` are number formats by column; the last one repeats."""

    def __init__(self, book: Book, name: str, title: str, subtitle: str, widths: Sequence[float]) -> None:
        if name.lower() == "history":
            raise ValueError("Excel keeps the sheet name History for itself")
        self.book, self.name = book, name
        self.native = book.native.add_worksheet(name)
        self.native.hide_gridlines(2)
        self.native.set_landscape()
        self.native.set_paper(9)
        self.native.set_margins(0.4, 0.4, 0.4, 0.4)
        self.native.fit_to_pages(1, 1)
        for column, width in enumerate([2, *widths]):
            self.native.set_column(column, column, width)
        self.text("B1", title, "title")
        self.text("B2", subtitle, "note")

    def _area(self, at: str, height: int = 1, width: int = 1, name: str | None = None) -> Area:
        row, column = xl_cell_to_rowcol(at)
        return self.book.name(name, Area(self.name, row, column, height, width))

    def _format(self, style: str, formats: Sequence[str], column: int) -> Any:
        number = formats[min(column, len(formats) - 1)]
        return self.book.format(style, number, "left" if number == TEXT or number.endswith("@") else "right")

    def _write(self, row: int, column: int, value: object, look: Any) -> None:
        if isinstance(value, str):
            self.native.write_string(row, column, value, look)
        elif isinstance(value, date):
            self.native.write_datetime(row, column, value, look)
        else:
            self.native.write(row, column, value, look)

    def text(self, at: str, text: str, style: str = "plain") -> None:
        """`style` may be heading or note."""
        self.native.write_string(at, text, self.book.format(style))

    def header(self, at: str, labels: Sequence[object], formats: Sequence[str] = (TEXT,)) -> Area:
        return self.values(at, [labels], formats, style="header")

    def values(
        self,
        at: str,
        rows: Sequence[Sequence[object]],
        formats: Sequence[str] = (TEXT,),
        name: str | None = None,
        style: str = "result",
    ) -> Area:
        area = self._area(at, len(rows), len(rows[0]), name)
        for down, row in enumerate(rows):
            for across, value in enumerate(row):
                self._write(area.top + down, area.left + across, value, self._format(style, formats, across))
        return area

    def inputs(
        self,
        at: str,
        rows: Sequence[Sequence[object]],
        formats: Sequence[str],
        name: str | None = None,
        spare: int = 0,
    ) -> Area:
        """A table whose first row is its header, with `spare` blank rows to fill in."""
        self.header(at, rows[0], formats)
        self.values(below(at, 1), [*rows[1:], *[[None] * len(rows[0])] * spare], formats, style="input")
        return self._area(at, len(rows) + spare, len(rows[0]), name)

    def field(
        self,
        at: str,
        label: str,
        value: object,
        number: str = TEXT,
        name: str | None = None,
        choices: Sequence[str] | Area = (),
    ) -> Area:
        """A label, and an input to its right."""
        self.text(at, label)
        area = self._area(below(at, 0, 1), name=name)
        self._write(area.top, area.left, value, self.book.format("input", number, "right"))
        if choices:
            source = f"={choices}" if isinstance(choices, Area) else list(choices)
            self.native.data_validation(*area.corners, {"validate": "list", "source": source})
        return area

    def formula(
        self, at: str, formula: str, number: str = TEXT, name: str | None = None, style: str = "result"
    ) -> Area:
        """A formula with one value."""
        area = self._area(at, name=name)
        self.enter(area, formula, self.book.format(style, number))
        return area

    def enter(self, cell: Area, formula: str, look: Any, stored: object = 0) -> None:
        """As if it were typed. Excel reads a file's plain formula as =@F(...), which cuts F's table to one cell."""
        if called(formula):
            self.native.write_dynamic_array_formula(*cell.corners, formula, look, stored)
        else:
            self.native.write_formula(cell.top, cell.left, formula, look, stored)

    def output(self, at: str, label: str, formula: str, number: str = TEXT, name: str | None = None) -> Area:
        """A label, and a formula to its right."""
        self.text(at, label)
        return self.formula(below(at, 0, 1), formula, number, name)

    def table(
        self,
        at: str,
        formula: str,
        size: tuple[int, int],
        formats: Sequence[str],
        name: str | None = None,
        header: bool = True,
        by_row: bool = False,
        style: str = "result",
    ) -> Area:
        """A formula that spills over `size` rows and columns, the first row of which is styled as a header.

        With `by_row`, the formats are those of the rows.
        """
        area = self._area(at, *size, name)
        looks = [
            [
                self._format("header" if header and not down else style, formats, down if by_row else across)
                for across in range(area.width)
            ]
            for down in range(area.height)
        ]
        self.native.write_dynamic_array_formula(*area.corners, formula, looks[0][0])
        for down, row in enumerate(looks):
            for across, look in enumerate(row):
                if down or across:
                    self.native.write_number(area.top + down, area.left + across, 0, look)
        return area

    def heat(self, area: Area, limit: float) -> None:
        """Blue at -limit, white at zero and red at +limit."""
        ends = {"min": (-limit, "#6C9BD2"), "mid": (0, "#FFFFFF"), "max": (limit, "#E07B6A")}
        rule: dict[str, object] = {"type": "3_color_scale"}
        for end, (value, colour) in ends.items():
            rule |= {f"{end}_type": "num", f"{end}_value": value, f"{end}_color": colour}
        self.native.conditional_format(*area.corners, rule)

    def chart(
        self,
        at: str,
        kind: str,
        title: str,
        x: Area,
        series: Sequence[tuple[str | Area, Area]],
        axes: tuple[str, str],
        formats: tuple[str, str] = (TEXT, TEXT),
        size: tuple[int, int] = (620, 340),
        x_axis: dict[str, object] | None = None,
        y_axis: dict[str, object] | None = None,
        colours: Sequence[str] = PALETTE,
    ) -> Any:
        """`kind`: lines or points (numbers along x), line, column, stacked or area (labels along x)."""
        chart = self.book.native.add_chart(_CHARTS[kind])
        for index, (label, values) in enumerate(series):
            colour = colours[index % len(colours)]
            marker = {"type": "circle", "size": 4, "fill": {"color": colour}, "border": {"none": True}}
            looks: dict[str, object] = {"fill": {"color": colour}, "gap": 60}
            if kind in ("lines", "line", "points"):
                looks = {"marker": marker} if kind == "points" else {"line": {"color": colour, "width": 2}}
            name = label if isinstance(label, str) else f"={label}"
            chart.add_series({"name": name, "categories": f"={x}", "values": f"={values}", **looks})
        chart.set_title({"name": title, "name_font": {"size": 11, "color": NAVY}})
        for setter, label, number, extra in zip(
            (chart.set_x_axis, chart.set_y_axis), axes, formats, (x_axis, y_axis), strict=True
        ):
            setter(
                {
                    "name": label,
                    "name_font": {"bold": False, "color": GREY},
                    "num_format": number,
                    "label_position": "low",
                    "line": {"color": "#B8BEC8"},
                    "major_gridlines": {"visible": setter == chart.set_y_axis, "line": {"color": "#E3E6EB"}},
                    **(extra or {}),
                }
            )
        chart.set_legend({"position": "bottom"} if len(series) > 1 else {"none": True})
        chart.set_size({"width": size[0], "height": size[1]})
        chart.set_chartarea({"border": {"color": "#E3E6EB"}})
        self.native.insert_chart(at, chart)
        return chart


_CHARTS = {
    "lines": {"type": "scatter", "subtype": "straight"},
    "points": {"type": "scatter"},
    "line": {"type": "line"},
    "column": {"type": "column"},
    "stacked": {"type": "column", "subtype": "stacked"},
    "area": {"type": "area", "subtype": "stacked"},
}
