"""All of Excel's functions of values that are let in. `declaration.py` explains the letters.

formualizer has more, but some of its functions are wrong, so only those that the tests check are here.
"""

import math
import random
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any

from xlmbs.calculator.blocks import Block, raise_errors
from xlmbs.calculator.native.corrections import corrected
from xlmbs.calculator.native.coupons import COUPONS
from xlmbs.calculator.native.criteria import CRITERIA
from xlmbs.calculator.native.declaration import native
from xlmbs.calculator.native.lookups import LOOKUPS
from xlmbs.calculator.native.matrices import MATRICES
from xlmbs.calculator.native.reshaping import RESHAPING, generated
from xlmbs.calculator.native.totals import TOTALS, numbers_in
from xlmbs.calculator.operators import power
from xlmbs.calculator.scalars import (
    ERROR_TYPES,
    NEWER_ERROR,
    Failed,
    Unsupported,
    as_number,
    as_text,
    as_value,
    demand,
    local_text,
)
from xlmbs.calculator.typed_text import moments
from xlmbs.cells.scalars.dates import current_epoch, serial
from xlmbs.cells.values import MAX_TEXT, Cell, CellError, Grid

VOLATILE = frozenset(["NOW", "TODAY", "RAND", "RANDARRAY", "RANDBETWEEN"])
ITERATED = frozenset(["IRR", "RATE", "XIRR", "YIELD"])  # Excel stops its search at about eight decimals

# formualizer's, by their signatures.
_DELEGATED = {
    "": "PI",
    "n": """ABS ACOS ACOSH ASIN ASINH ATAN ATANH COS COSH DAY DEGREES EVEN EXP FACT GAMMALN HOUR INT ISOWEEKNUM LN
        LOG10 MINUTE MONTH NORM.S.INV NORMSDIST NORMSINV ODD RADIANS SECOND SIGN SIN SINH SQRT TAN TANH YEAR""",
    "n n": "ATAN2 CEILING COMBIN FLOOR MOD",
    "n n n": "LOGNORM.INV NORM.INV NORMINV PDURATION RRI SLN STANDARDIZE",
    "n n i": "CONFIDENCE.NORM",
    "n i i": "TDIST",
    "n n n n": "ISPMT SYD",
    "n b": "NORM.S.DIST",
    "n i b": "T.DIST",
    "n n n b": "LOGNORM.DIST NORM.DIST NORMDIST",
    "n n=10": "LOG",
    "n i": "CHISQ.DIST.RT CHISQ.INV CHISQ.INV.RT ROUND ROUNDDOWN ROUNDUP T.DIST.2T T.DIST.RT T.INV T.INV.2T TINV",
    "n i=0": "TRUNC",
    "n i=1": "WEEKDAY",
    "n i=2": "DOLLAR",
    "n i=2 b=0": "FIXED",
    "n n?1 n?0": "CEILING.MATH FLOOR.MATH",
    "n n n n=0 b=0": "FV NPER PMT PV",
    "n n n n n=0 b=0": "IPMT PPMT",
    "n n n n=0 b=0 n?0.1": "RATE",
    "i": "CHAR UNICHAR",
    "i i": "DAYS",
    "i i i": "DATE TIME",
    "n n b=0": "DAYS360",
    "i i t": "DATEDIF",
    "i i i?1 b?1 t?": "ADDRESS",
    "d": "ISEVEN ISODD",
    "d d": "EDATE EOMONTH",
    "d d=1": "WEEKNUM",
    "d d m": "TBILLEQ TBILLPRICE TBILLYIELD",
    "m m": "MROUND QUOTIENT",
    "m d": "DOLLARDE DOLLARFR EFFECT NOMINAL",
    "m m m m m m": "CUMIPMT CUMPRINC",
    "t": "CLEAN CODE LEN LOWER PROPER TRIM UNICODE UPPER",
    "t t": "EXACT",
    "t i=1": "LEFT RIGHT",
    "t i i": "MID",
    "t i i t": "REPLACE",
    "t t i=1": "FIND SEARCH",
    "t t t i=": "SUBSTITUTE",
    "t t? t?": "NUMBERVALUE",
    "v t": "TEXT",
}
_GIVE_DATES = {"DATE", "EDATE", "EOMONTH", "WORKDAY", "WORKDAY.INTL"}


def _flows(block: Block) -> list[float]:
    """The ToolPak's series count a blank as 0, and take no text or logical."""
    raise_errors(block.filled)
    demand(len(block.numbers) == len(block.filled), "#VALUE!", "a cell holds no number")
    return [as_number(cell) for cell in block.cells]


def _all_numbers(block: Block) -> list[float]:
    demand(len(block.numbers) == block.size, "#NUM!", "a cell holds no number")
    return block.numbers


def _working_days(name: str, start: int, other: int, *args: Any) -> Any:
    holidays = [as_number(cell) for cell in args[-1].filled] if args[-1] else []
    return corrected(name, start, other, *args[:-1], holidays or None)


def _delimited(name: str, *args: Any) -> Any:
    """Ranges are delimiters, but for the last argument, which stands in for what is missing."""
    filler = args[-1] and ("" if (cell := args[-1].at(0, 0)) is None else cell)
    return corrected(
        name, *(list(map(as_text, a.cells)) if isinstance(a, Block) else a for a in args[:-1]), filler
    )


def _moment(text: Cell) -> float:
    found = moments(text, current_epoch()) if isinstance(text, str) else (None,)
    if len(found) > 1:
        raise local_text(str(text))
    demand(found[0] is not None, "#VALUE!", "it is not the text of a date or a time")
    return found[0] or 0.0


def _value(cell: Cell) -> float:
    demand(not isinstance(cell, bool), "#VALUE!", "a logical is no number")
    return as_number(cell)


def _error_type(cell: Cell) -> int:
    demand(isinstance(cell, CellError), "#N/A", "the value is no error")
    if isinstance(cell, CellError) and cell.message == NEWER_ERROR:
        raise Unsupported(NEWER_ERROR)
    return ERROR_TYPES.get(str(cell), 3)


def _type(block: Block) -> int:
    return 64 if block.size > 1 else {str: 2, bool: 4, CellError: 16}.get(type(block.at(0, 0)), 1)


def _not_available() -> None:
    raise Failed("#N/A", "no value is available")


def _between(low: float, high: float) -> float:
    demand(low <= high)
    return float(random.randint(math.ceil(low), max(math.ceil(low), math.floor(high))))


def _random_array(height: int, width: int, low: float, high: float, is_whole: bool) -> Grid:
    demand(low <= high, "#VALUE!")
    return generated(height, width, lambda *_: _between(low, high) if is_whole else random.uniform(low, high))


def _now() -> float:
    return (datetime.now() - datetime.combine(current_epoch(), datetime.min.time())) / timedelta(1)


_TESTS: dict[str, Callable[[Cell], bool]] = {
    "ISBLANK": lambda cell: cell is None,
    "ISERR": lambda cell: isinstance(cell, CellError) and cell.code != "#N/A",
    "ISERROR": lambda cell: isinstance(cell, CellError),
    "ISLOGICAL": lambda cell: isinstance(cell, bool),
    "ISNA": lambda cell: isinstance(cell, CellError) and cell.code == "#N/A",
    "ISNONTEXT": lambda cell: not isinstance(cell, str),
    "ISNUMBER": lambda cell: isinstance(cell, float),
    "ISTEXT": lambda cell: isinstance(cell, str),
}

NATIVE = {
    **{
        name: native(signature, partial(corrected, name), name in _GIVE_DATES)
        for signature, names in _DELEGATED.items()
        for name in names.split()
    },
    **{
        name + end: native(signature, partial(_working_days, name + end), name in _GIVE_DATES)
        for name in ("WORKDAY", "NETWORKDAYS")
        for end, signature in {"": "d d r?", ".INTL": "d d v?1 r?"}.items()
    },
    "NPV": native("n | s", lambda rate, *flows: corrected("NPV", rate, numbers_in(flows) or [0.0])),
    "IRR": native("a n?0.1", lambda flows, guess: corrected("IRR", flows.numbers or [0.0], guess)),
    "MIRR": native("a n n", lambda flows, *rates: corrected("MIRR", flows.numbers or [0.0], *rates)),
    "XNPV": native(
        "m a a", lambda rate, flows, days: corrected("XNPV", rate, _all_numbers(flows), _all_numbers(days))
    ),
    "XIRR": native(
        "a a m?0.1", lambda flows, days, guess: corrected("XIRR", _flows(flows), _flows(days), guess)
    ),
    "FVSCHEDULE": native(
        "m a", lambda start, rates: start * math.prod(1 + rate for rate in _flows(rates.used))
    ),
    **{name: native("t r n? i?0 i?0 r?", partial(_delimited, name)) for name in ("TEXTAFTER", "TEXTBEFORE")},
    "TEXTSPLIT": native("t r? r? b?0 i?0 r?", partial(_delimited, "TEXTSPLIT")),
    "REPT": native(
        "t i", lambda text, count: corrected("REPT", text, min(count, MAX_TEXT // max(len(text), 1) + 1))
    ),
    # These are coercion and nothing more.
    **{name: native("e", test) for name, test in _TESTS.items()},
    "CONCATENATE": native("| t", lambda *texts: "".join(texts)),
    "DATEVALUE": native("v", lambda text: _moment(text) // 1, gives_date=True),
    "TIMEVALUE": native("v", lambda text: _moment(text) % 1),
    "VALUE": native("v", _value),
    "N": native("r", lambda block: 0.0 if isinstance(cell := block.at(0, 0), str) else as_number(cell)),
    "T": native("r", lambda block: cell if isinstance(cell := as_value(block.at(0, 0)), str) else ""),
    "NOT": native("b", lambda logical: not logical),
    "TRUE": native("", lambda: True),
    "FALSE": native("", lambda: False),
    "NA": native("", _not_available),
    "ERROR.TYPE": native("e", _error_type),
    "TYPE": native("r", _type),
    "HYPERLINK": native("v v?", lambda link, label: link if label is None else label),
    "POWER": native("n n", power),
    "TODAY": native("", lambda: serial(date.today()), gives_date=True),
    "NOW": native("", _now, gives_date=True),
    "RAND": native("", random.random),
    "RANDBETWEEN": native("m m", _between),
    "RANDARRAY": native("i?1 i?1 n?0 n?1 b?0", _random_array),
    **COUPONS,
    **CRITERIA,
    **LOOKUPS,
    **MATRICES,
    **RESHAPING,
    **TOTALS,
}
