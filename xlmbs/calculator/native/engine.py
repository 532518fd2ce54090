"""formualizer, one call at a time.

It is given numbers and texts that are already coerced, never the workbook's formulas or cells: it would drop the
messages of errors, and has its own rules for blanks, text and ranges.
"""

import threading
from datetime import date
from functools import lru_cache
from typing import Any

import formualizer

from xlmbs.calculator.operators import bounded
from xlmbs.calculator.scalars import Failed, Unsupported
from xlmbs.cells.scalars.dates import EPOCH_1904, current_epoch
from xlmbs.cells.values import Cell, CellError

_ERRORS = {
    "Div": ("#DIV/0!", "division by zero"),
    "Na": ("#N/A", "no value is available"),
    "Num": ("#NUM!", "a number is out of range"),
    "Value": ("#VALUE!", "an argument is not valid"),
    "Calc": ("#CALC!", "the result is empty"),
}


def delegated(name: str, *args: Any) -> Any:
    """A cell or a grid. A flat list is sent as a column, and None as a skipped argument."""
    is_single = not any(isinstance(arg, list) for arg in args)
    result = (_remembered if is_single else _answer)(current_epoch(), name, *args)
    if isinstance(result, CellError):
        raise Failed(result.code, result.message)
    return result


def _answer(epoch: date, name: str, *args: Any) -> Any:
    result = _engine(epoch, threading.get_ident()).apply(name, args)
    if not isinstance(result, list):
        return _from_engine(name, result)
    grid = [[_from_engine(name, value) for value in row] for row in result]
    return grid[0][0] if len(grid) == 1 == len(grid[0]) else grid


_remembered = lru_cache(maxsize=2**14, typed=True)(_answer)


class _Engine:
    def __init__(self, epoch: date) -> None:
        settings = formualizer.EvaluationConfig()
        settings.enable_parallel = False
        settings.date_system = "1904" if epoch == EPOCH_1904 else "1900"
        config = formualizer.WorkbookConfig(eval_config=settings, enable_changelog=False)
        self._given: list[Any] = []
        self._kept: list[Any] = []
        given, kept = self._given, self._kept
        self._book = formualizer.Workbook(config=config)
        self._book.add_sheet("Call")
        self._book.register_function("XLMBS.GIVE", lambda at: given[int(at)], min_args=1, max_args=1)
        self._book.register_function("XLMBS.KEEP", kept.append, min_args=1, max_args=1)

    def apply(self, name: str, args: tuple[Any, ...]) -> Any:
        self._given[:], self._kept[:] = map(_to_engine, args), []
        written = ",".join("" if arg is None else f"XLMBS.GIVE({at})" for at, arg in enumerate(args))
        try:
            self._book.set_formula("Call", 1, 1, f"=XLMBS.KEEP({name}({written.rstrip(',')}))")
            outcome = self._book.evaluate_cell("Call", 1, 1)
        except BaseException as error:  # its errors share no narrower class, and a panic is no Exception
            if isinstance(error, KeyboardInterrupt | SystemExit):
                raise
            _engine.cache_clear()
            raise Unsupported(f"formualizer cannot calculate {name}: {error}") from error
        return self._kept[-1] if self._kept else outcome


@lru_cache(maxsize=64)
def _engine(epoch: date, thread: int) -> _Engine:
    return _Engine(epoch)


def _to_engine(arg: Any) -> Any:
    if isinstance(arg, list):
        return [list(map(_to_engine, row if isinstance(row, list) else [row])) for row in arg]
    if isinstance(arg, CellError):
        return formualizer.LiteralValue.error(
            next((k for k, v in _ERRORS.items() if v[0] == arg.code), "Na"), None
        )
    return arg if arg is None or isinstance(arg, bool | str) else float(arg)


def _from_engine(name: str, value: Any) -> Cell:
    if isinstance(value, bool | str):
        return value
    if isinstance(value, int | float):
        return bounded(value + 0.0)
    if isinstance(value, dict) and value.get("kind") in _ERRORS:
        return CellError(*_ERRORS[value["kind"]])
    raise Unsupported(f"formualizer cannot calculate {name} with these arguments")
