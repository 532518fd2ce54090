"""Text, flags and choices."""

import re
from collections.abc import Callable, Iterable

from xlmbs.cells.values import Cell, CellError, unexpected
from xlmbs.core.errors import unknown

_FLAGS = {
    **dict.fromkeys(["true", "yes", "on", "1", "sand", "ja", "y", "j"], True),
    **dict.fromkeys(["false", "no", "off", "0", "falsk", "nej", "n"], False),
}

CURRENCIES = ("DKK", "EUR", "SEK", "NOK", "USD", "GBP", "CHF")  # which a name may hold
_CURRENCY_NAMES = {
    **dict.fromkeys(["KR", "DKR", "KRONER", "DANSKE KRONER", "DANISH KRONE", "DANISH KRONER", "208"], "DKK"),
    **dict.fromkeys(["€", "EURO", "EUROS", "978"], "EUR"),
}


def key(name: str) -> str:
    """A name without its case and punctuation: "Pool factor" is pool_factor."""
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_")


def text(cell: Cell) -> str:
    if cell is None or isinstance(cell, CellError):
        raise unexpected(cell, "text")
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def is_flag(cell: Cell) -> bool:
    return cell is not None and not isinstance(cell, CellError) and text(cell).lower() in _FLAGS


def flag(cell: Cell) -> bool:
    if not is_flag(cell):
        raise unexpected(cell, "TRUE or FALSE")
    return _FLAGS[text(cell).lower()]


def currency(cell: Cell) -> str:
    """Returns a currency's code. It is blank for another number, since a denomination may also be an amount."""
    written = "" if cell is None else text(cell).upper().rstrip(".")
    code = _CURRENCY_NAMES.get(written, written if isinstance(cell, str) else "")
    if re.fullmatch(r"[A-Z]{3}", code):
        return code
    if re.search(r"[^-\d., ]", code) and code not in ("N/A", "N.A", "NA", "NULL"):
        raise unexpected(cell, "a currency such as DKK or EUR")
    return ""


def choice(names: Iterable[str], what: str = "choice", **synonyms: str) -> Callable[[Cell], str]:
    """A reader of one of `names`, in any letter case."""
    listed = list(names)
    known = {key(name): name for name in listed} | synonyms

    def read(cell: Cell) -> str:
        if cell is None or isinstance(cell, CellError):
            raise unexpected(cell, "one of " + ", ".join(listed))
        if key(text(cell)) not in known:
            raise unknown(what, text(cell), listed)
        return known[key(text(cell))]

    return read
