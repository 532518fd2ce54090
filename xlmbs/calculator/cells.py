"""The values of a workbook's cells while it is being calculated."""

from bisect import bisect_left, bisect_right
from collections import OrderedDict, defaultdict
from collections.abc import Iterator, Mapping

from xlmbs.calculator.areas import Area, Position, cell_name
from xlmbs.calculator.blocks import Block
from xlmbs.calculator.grids import fitted, require_size
from xlmbs.calculator.scalars import Dated
from xlmbs.calculator.workbook import Formula, Workbook
from xlmbs.cells.values import Cell, CellError, Grid

Band = tuple[str, int | None]  # a sheet, and a number for a few adjacent rows or None for tall areas

_BAND_ROWS, _TALL = 16, 256
_KEPT_BLOCKS = 128


class NotYet(Exception):
    """These formulas must be calculated first."""

    def __init__(self, formulas: list[Formula]) -> None:
        self.formulas = formulas


class _Column:
    """`rows` are those that `formulas` are expected to fill, and `waiting` is 1 for each until it has."""

    def __init__(self) -> None:
        self.values: dict[int, Cell] = {}
        self.last = 0
        self.rows: list[int] = []
        self.formulas: list[Formula] = []
        self.waiting = bytearray()

    def span(self, area: Area) -> tuple[int, int]:
        return bisect_left(self.rows, area.top), bisect_right(self.rows, area.bottom)


class Cells:
    """`expected` is the area each formula is likely to fill: whoever reads there waits for it.

    If it `keeps`, a formula that only Excel can calculate keeps its stored value.
    """

    def __init__(self, book: Workbook, expected: Mapping[Formula, Area], keeps: bool = False) -> None:
        self.book, self.expected, self.keeps = book, expected, keeps
        self.replaced: list[Area] = []  # inputs that a data table has changed
        self.filled: dict[Formula, Area] = {}
        self.started: set[Formula] = set()
        self.kept: dict[Formula, str] = {}  # those left at their stored values, and why
        self.warnings: dict[Area, str] = {}
        self.read_too_early: list[Formula] = []  # spills into cells that had been read as blank
        self._columns: dict[str, dict[int, _Column]] = defaultdict(lambda: defaultdict(_Column))
        self._slots: dict[Formula, list[tuple[_Column, int]]] = defaultdict(list)
        self._blocks: OrderedDict[Area, Block] = OrderedDict()
        self._read: set[Area] = set()
        self._reachable: dict[Band, list[Area]] = defaultdict(list)  # read, and open to a later spill
        self._passed_over: set[Formula] = set()
        for sheet in book.sheets.values():
            for at, value in sheet.inputs.items():
                self.put(sheet.name, at, value)
        places = ((at, formula) for formula, area in expected.items() for at in area.positions())
        for (row, number), formula in sorted(places, key=lambda place: place[0][0]):
            column = self._columns[formula.stored.sheet][number]
            self._slots[formula].append((column, len(column.rows)))
            column.rows.append(row)
            column.formulas.append(formula)
            column.waiting.append(1)

    def at(self, sheet: str, row: int, column: int) -> Cell:
        """Return a cell's value, without waiting for its formula."""
        found = self._columns[sheet].get(column)
        return found.values.get(row) if found else None

    def put(self, sheet: str, at: Position, value: Cell) -> None:
        column = self._columns[sheet][at[1]]
        column.values[at[0]], column.last = value, max(column.last, at[0])

    def formulas_in(self, area: Area) -> Iterator[Formula]:
        for _, column in self._columns_in(area):
            yield from column.formulas[slice(*column.span(area))]

    def waiting_in(self, area: Area) -> Iterator[Formula]:
        for _, column in self._columns_in(area):
            at, end = column.span(area)
            while at := column.waiting.find(1, at, end) + 1:
                yield column.formulas[at - 1]

    def await_area(self, area: Area) -> None:
        if area in self._read:
            return
        waiting = []
        for formula in dict.fromkeys(self.waiting_in(area)):
            # A spill that is under way may turn out smaller than expected, so it is no circle yet.
            if formula.kind == "spilling" and formula in self.started and not formula.cell.overlap(area):
                self._passed_over.add(formula)
            else:
                waiting.append(formula)
        if waiting:
            raise NotYet(waiting)
        self._read.add(area)
        for band in _bands(area) if area.height <= _TALL else [(area.sheet, None)]:
            self._reachable[band].append(area)

    def grid(self, area: Area) -> Grid:
        if area.top < area.bottom or area.left < area.right:
            return self.block(area).grid
        if (value := self.at(area.sheet, area.top, area.left)) is None:
            self.await_area(area)
        return [[value]]

    def block(self, area: Area) -> Block:
        """Return a range as a block, or raise `NotYet` if formulas in it must be calculated first."""
        if area in self._blocks:
            self._blocks.move_to_end(area)
        else:
            self.await_area(area)
            self._blocks[area] = Block(area, self)
            if len(self._blocks) > _KEPT_BLOCKS:
                self._blocks.popitem(last=False)
        return self._blocks[area]

    def block_above(self, area: Area) -> Block | None:
        """Return the same range without its last row, if that was read lately."""
        return self._blocks.get(Area(area.sheet, area.top, area.left, area.bottom - 1, area.right))

    def extent(self, area: Area) -> tuple[int, int]:
        """Return how many of a range's rows and columns are in use, with one more of each if it has more."""
        used = [(column.last, number) for number, column in self._columns_in(area) if column.last >= area.top]
        bottom, right = map(max, zip((area.top - 1, area.left - 1), *used, strict=True))
        return min(area.height, bottom - area.top + 2), min(area.width, right - area.left + 2)

    def read(self, area: Area) -> list[Cell]:
        """Return a range's values row by row, without waiting for its formulas."""
        require_size(area.height, area.width)
        rows = range(area.top, area.bottom + 1)
        values: list[Cell] = [None] * area.size
        for number, column in self._columns_in(area):
            values[number - area.left :: area.width] = map(column.values.get, rows)
        return values

    def placed(self, formula: Formula, result: Grid) -> tuple[Area, dict[Position, Cell]]:
        """Return the cells that a result takes, and their values."""
        area, sheet = formula.stored, self.book.sheet(formula.stored.sheet)
        if formula.kind == "spilling":
            area = Area.at(area.sheet, *area.corner, len(result), len(result[0]))
            if area.size > 1 and (obstacle := self._obstacle(formula, area)):
                message = f"the result needs {area.height} rows by {area.width} columns, but {obstacle}"
                area, result = formula.cell, [[CellError("#SPILL!", message)]]
        values: dict[Position, Cell] = {}
        for row, line in enumerate(fitted(result, area.height, area.width), area.top):
            for column, value in enumerate(line, area.left):
                value = 0.0 if value is None else value
                is_date = type(value) is float and (row, column) in sheet.date_cells
                values[row, column] = Dated(value) if is_date else value  # type: ignore[arg-type]
        return area, values

    def fill(self, formula: Formula, area: Area, values: Mapping[Position, Cell]) -> None:
        if formula.kind == "spilling" and (
            formula in self._passed_over or area.overlap(self.expected[formula]) != area
        ):
            bands = [(area.sheet, None), *_bands(area)]
            if any(area.overlap(read) for band in bands for read in self._reachable.get(band, ())):
                self.read_too_early.append(formula)
        for at, value in values.items():
            self.put(area.sheet, at, value)
        for column, slot in self._slots[formula]:
            column.waiting[slot] = 0
        self.filled[formula] = area

    def empty(self, formula: Formula) -> None:
        """Undo `fill`. Call `forget_reads` before anything is calculated again."""
        area = self.filled.pop(formula)
        for at in area.positions():
            self.put(area.sheet, at, None)
        for column, slot in self._slots[formula]:
            column.waiting[slot] = 1
        self.started.discard(formula)

    def forget_reads(self) -> None:
        for reads in (self._blocks, self._read, self._reachable):
            reads.clear()

    def _columns_in(self, area: Area) -> list[tuple[int, _Column]]:
        columns = self._columns[area.sheet]
        numbers = range(area.left, area.right + 1)
        if len(numbers) < len(columns):
            return [(number, columns[number]) for number in numbers if number in columns]
        return [item for item in columns.items() if item[0] in numbers]

    def _obstacle(self, formula: Formula, area: Area) -> str | None:
        if not area.fits:
            return "the sheet ends before that"
        require_size(area.height, area.width)
        if merged := next(filter(area.overlap, self.book.sheet(area.sheet).unspillable), None):
            return f"{merged.address} is merged or a table"
        own = set(self.filled[formula].positions()) if formula in self.filled else ()
        taken = [at for at in area.positions() if self.at(area.sheet, *at) is not None and at not in own]
        for other in self.formulas_in(area):
            fixed = other.cell if other.kind == "spilling" else other.stored
            if other is not formula and (shared := fixed.overlap(area)):
                taken.append(shared.corner)
        return f"{cell_name(*min(taken))} is not empty" if taken else None


def _bands(area: Area) -> list[Band]:
    return [(area.sheet, band) for band in range(area.top // _BAND_ROWS, area.bottom // _BAND_ROWS + 1)]
