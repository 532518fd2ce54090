"""What-if data tables: the formulas at a table's edge, calculated again for each value of one or two inputs."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from xlmbs.calculator.areas import Area
from xlmbs.calculator.blocks import Block
from xlmbs.calculator.cells import Cells
from xlmbs.calculator.evaluation import Caller, Scope, Value
from xlmbs.calculator.grids import error
from xlmbs.calculator.scalars import Unsupported
from xlmbs.calculator.support import is_volatile
from xlmbs.calculator.syntax import SKIPPED, Node
from xlmbs.calculator.workbook import Formula
from xlmbs.cells.values import Cell, Grid

Settle = Callable[[Formula, Cells, Caller], None]  # calculates a formula after all that it reads


class _Trial(Cells):
    """The workbook under other inputs. It notes what each formula reads, so as to redo only what they reach."""

    def __init__(self, base: Cells, inputs: Sequence[Area]) -> None:
        expected = {formula: area for formula, area in base.expected.items() if formula.cell not in inputs}
        super().__init__(base.book, expected, base.keeps)
        self.replaced = list(inputs)
        self._reads: dict[Formula, set[Area]] = defaultdict(set)
        self._latest: set[Area] = set()

    def await_area(self, area: Area) -> None:
        super().await_area(area)
        self._latest.add(area)

    def grid(self, area: Area) -> Grid:
        self.await_area(area)
        return super().grid(area)

    def block(self, area: Area) -> Block:
        self.await_area(area)
        return super().block(area)

    def fill(self, formula: Formula, area: Area, values: Mapping[tuple[int, int], Cell]) -> None:
        super().fill(formula, area, values)
        self._reads[formula], self._latest = self._latest, set()
        if is_volatile(formula, self.book):
            self._reads[formula].add(self.replaced[0])

    def change(self, values: Sequence[Cell]) -> None:
        for cell, value in zip(self.replaced, values, strict=True):
            self.put(cell.sheet, cell.corner, value)
        for formula in list(self.filled):  # each comes after those that it reads
            for area in self._reads[formula]:
                if any(map(area.overlap, self.replaced)) or any(self.waiting_in(area)):
                    self.empty(formula)
                    break
        self.forget_reads()


def data_table(settle: Settle, scope: Scope, args: Sequence[Node]) -> Value:
    """TABLE(the input that takes the values above the table, the one that takes those on its left)."""
    if scope.cells.replaced:
        raise Unsupported("one data table depends on another")
    home, given = scope.home, [scope.value(arg) for arg in args if arg is not SKIPPED]
    inputs = [cell for cell in given if isinstance(cell, Area) and cell.size == 1]
    if len(args) != 2 or not 0 < len(inputs) == len(given) or min(home.corner) < 2:
        return error("#REF!", "the data table has lost its input cell")
    for edge in (
        Area.at(home.sheet, home.top - 1, home.left, 1, home.width),
        Area.at(home.sheet, home.top, home.left - 1, home.height),
    ):
        scope.cells.await_area(edge)
    trial = _Trial(scope.cells, inputs)

    def tried(cell: Area) -> Cell:
        for formula in list(trial.waiting_in(cell)):
            settle(formula, trial, scope.call)
        return trial.at(cell.sheet, *cell.corner)

    def result(row: int, column: int) -> Cell:
        above, left = Area.at(home.sheet, home.top - 1, column), Area.at(home.sheet, row, home.left - 1)
        edges = [edge for edge, arg in zip((above, left), args, strict=True) if arg is not SKIPPED]
        trial.change(values := [scope.grid(edge)[0][0] for edge in edges])
        if list(map(tried, edges)) != values:
            raise Unsupported("the values at the data table's edge depend on its input cell")
        corner = Area.at(home.sheet, home.top - 1, home.left - 1)
        found = tried(corner if len(edges) == 2 else left if edges == [above] else above)
        if trial.read_too_early:
            raise Unsupported(f"the data table changes the size of {trial.read_too_early[0].cell}")
        return found

    return [
        [result(row, column) for column in range(home.left, home.right + 1)]
        for row in range(home.top, home.bottom + 1)
    ]
