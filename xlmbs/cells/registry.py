"""One declaration per worksheet function; every host is generated from these."""

import inspect
import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, get_type_hints

import numpy as np

from xlmbs.cells.examples import Call
from xlmbs.cells.limits import require_within_limit
from xlmbs.cells.options import Options
from xlmbs.cells.readers import Each, Reader, Whole, reader_of, without_none
from xlmbs.cells.results import result_cell, to_result
from xlmbs.cells.scalars.locales import settled
from xlmbs.cells.values import (
    Cell,
    CellError,
    Grid,
    Result,
    error_cell,
    is_blank_row,
    is_single,
    place,
    to_grid,
)
from xlmbs.core.errors import InvalidInput, Refusal, located, require

Body = TypeVar("Body", bound=Callable[..., Any])

MAX_CELLS = 1_000_000  # in a result made by broadcasting

COMMON_HELP = {
    "curve": "A curve from CURVE_BUILD.",
    "model": "A rate model, such as HW_MODEL gives.",
    "expiry": "The option's expiry: a date, or a tenor such as 5Y.",
    "tenor": "The swap's length, such as 10Y, or its end date.",
    "maturity": "The cap's last payment: a tenor from spot, or a date.",
    "strike": "The strike rate, or ATM.",
    "vol": "The volatility as a decimal: 0.0075 for 75bp normal, 0.25 for 25% lognormal.",
    "premium": "The premium per 100 of notional, or for the option notional.",
    "bonds": "A handle, a market name such as NYK 1 01Oct50 IO, a range of either, or a table with the columns "
    "name, or coupon and maturity, and any options of MBS_BOND.",
    "price": "The clean price per 100: one, or one for each bond.",
    "prepayment": "A prepayment model. Default: Stanton's under a one-factor model, else the probit.",
    "scenarios": "Parallel shifts in bp (default -200 to 200); or a table with a row a scenario and any of the "
    "columns name, shift, vol, sigma, spread, and tenors such as 2Y for a shaped move.",
    "oas": "The option-adjusted spread in basis points: one, or one for each bond. Default 0.",
}

_log = logging.getLogger("xlmbs")


@dataclass(frozen=True)
class Parameter:
    name: str
    help: str
    reader: Reader
    optional: bool
    default: Any
    options: type[Options] | None

    def read(self, value: Any) -> Any:
        """`value` is a cell for an `Each` reader and a grid for a `Whole` one."""
        try:
            if value is None or (isinstance(value, list) and all(map(is_blank_row, value))):
                if isinstance(self.reader, Whole) and self.reader.reads_blank:
                    return self.reader.read([[None]])
                require(self.optional, "it is required, but blank")
                return self.default
            return self.reader.read(value)
        except Refusal:
            with located(self.name):
                raise


@dataclass(frozen=True)
class Function:
    """A worksheet function. A `job` takes long enough for hosts to run it in the background.

    `method` is the version of a job's numerical method: raise it when the same inputs give another result,
    so that cached results are dropped. A `volatile` function reports on its host and is not pure. A job that
    reads files has `stamps`, which gives for its arguments what changes when those files do.
    """

    name: str
    category: str
    summary: str
    details: str
    parameters: tuple[Parameter, ...]
    example: Call
    body: Callable[..., Any]
    job: bool
    method: int
    volatile: bool
    stamps: Callable[..., list[str]] | None = None

    @property
    def signature(self) -> str:
        return f"{self.name}({', '.join(f'[{p.name}]' if p.optional else p.name for p in self.parameters)})"

    def __call__(self, *args: object) -> Result:
        """Run as a cell would. Never raises: a failure is a `CellError`, alone or within a table."""
        return self.run(args)[0]

    def run(self, args: Sequence[object]) -> tuple[Result, object]:
        """The cells, and what the body returned for them, which may say more of a table's layout."""
        returned = None
        try:
            with np.errstate(all="ignore"):
                returned = self._run(args)
                result = to_result(returned)
        except Refusal as refusal:
            result, returned = error_cell(refusal), refusal.table
        except (OverflowError, ZeroDivisionError, np.linalg.LinAlgError) as error:
            result = CellError("#NUM!", f"the inputs are too extreme to compute ({error})")
        except Exception as error:
            _pass_on_interrupt(error)
            _log.debug("%s failed", self.name, exc_info=True)
            result = CellError(
                "#VALUE!", f"internal error, please report it: {type(error).__name__}: {error}"
            )
        if isinstance(result, list):
            return [[self._signed(cell) for cell in row] for row in result], returned
        return self._signed(result), returned

    def _signed(self, cell: Cell) -> Cell:
        return CellError(cell.code, f"{self.name}: {cell.message}") if isinstance(cell, CellError) else cell

    def require_within_limits(self, args: Sequence[object]) -> None:
        """Counts all the ranges before any is read."""
        for parameter, value in zip(self.parameters, args, strict=False):
            if not (value is None or isinstance(value, (str, float))):
                with located(parameter.name):
                    require_within_limit(value, parameter.name, self.category)

    def _run(self, args: Sequence[object]) -> object:
        if len(args) > len(self.parameters):
            raise InvalidInput(f"found {len(args)} arguments, but the form is {self.signature}")
        self.require_within_limits(args)
        values: list[Any] = []
        ranges: dict[int, Grid] = {}
        for index, parameter in enumerate(self.parameters):
            try:
                grid = to_grid(args[index] if index < len(args) else None)
            except Refusal:
                with located(parameter.name):
                    raise
            if not is_single(grid):
                grid = settled(grid)
            if isinstance(parameter.reader, Whole):
                values.append(parameter.read(grid))
            elif is_single(grid):
                values.append(parameter.read(grid[0][0]))
            else:
                with located(parameter.name):
                    ranges[index] = parameter.reader.with_units(grid)
                values.append(None)
        return self._broadcast(values, ranges) if ranges else self.body(*values)

    def _broadcast(self, values: list[Any], ranges: dict[int, Grid]) -> Grid:
        """One result a cell, as Excel's own functions give. A row against a column makes a matrix."""
        height, width = max(map(len, ranges.values())), max(len(grid[0]) for grid in ranges.values())
        require(height * width <= MAX_CELLS, f"the result would have more than {MAX_CELLS:,} cells")
        for index, grid in ranges.items():
            require(
                len(grid) in (1, height) and len(grid[0]) in (1, width),
                f"{self.parameters[index].name} has {len(grid)} rows by {len(grid[0])} columns, "
                f"which does not fit the {height} by {width} of the other ranges",
            )

        def cell_at(row: int, column: int) -> Cell:
            try:
                for index, grid in ranges.items():
                    at = row % len(grid), column % len(grid[0])
                    with located(place(grid, *at)):
                        values[index] = self.parameters[index].read(grid[at[0]][at[1]])
                return result_cell(self.body(*values))
            except Refusal as refusal:
                return error_cell(refusal)

        return [[cell_at(row, column) for column in range(width)] for row in range(height)]


def _pass_on_interrupt(error: BaseException | None) -> None:
    """Ctrl+C that lands while a compiled kernel hands back its result arrives as the cause of a SystemError."""
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            raise error from None
        error = error.__cause__


FUNCTIONS: dict[str, Function] = {}


def worksheet(
    category: str,
    example: Sequence[object],
    *,
    job: bool = False,
    method: int = 1,
    volatile: bool = False,
    stamps: Callable[..., list[str]] | None = None,
) -> Callable[[Body], Body]:
    """Declare a worksheet function, named as the Python function in capitals.

    The type hints say how each argument is read (see `readers`). The docstring has a summary line, any
    details, and an "Args:" block with a line for each argument that `COMMON_HELP` does not explain.
    `example` holds the arguments of a call that works.
    """

    def declare(body: Body) -> Body:
        name = body.__name__.upper()
        prose, _, arguments = inspect.cleandoc(body.__doc__ or "").partition("Args:")
        summary, _, details = prose.strip().partition("\n\n")
        helps = COMMON_HELP | dict(re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", arguments, re.MULTILINE))
        hints = get_type_hints(body, include_extras=True)
        parameters = tuple(
            _parameter(p, hints[p.name], helps) for p in inspect.signature(body).parameters.values()
        )
        if name in FUNCTIONS:
            raise TypeError(f"{name} is declared twice")
        FUNCTIONS[name] = Function(
            name,
            category,
            _one_line(summary),
            _one_line(details),
            parameters,
            Call(name, *example),
            body,
            job,
            method,
            volatile,
            stamps,
        )
        return body

    return declare


def _parameter(declared: inspect.Parameter, hint: Any, helps: dict[str, str]) -> Parameter:
    default = None if declared.default is inspect.Parameter.empty else declared.default
    optional = declared.default is not inspect.Parameter.empty or without_none(hint) is not hint
    if isinstance(hint, type) and issubclass(hint, Options):
        help = f'"key=value; ..." or a two-column range. Keys: {", ".join(hint.described())}.'
        return Parameter(declared.name, help, Whole(hint.read), True, hint(), hint)
    reader: Each | Whole = reader_of(hint)
    return Parameter(declared.name, _one_line(helps[declared.name]), reader, optional, default, None)


def _one_line(text: str) -> str:
    return " ".join(text.split())
