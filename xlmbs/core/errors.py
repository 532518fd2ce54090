"""The two ways a calculation refuses. Each message names the cause in the user's terms."""

from collections.abc import Iterable
from difflib import get_close_matches


class Refusal(ValueError):
    """A calculation that cannot be done, for a reason the user can act on."""

    table: object = None  # where the only row of a table failed: that table


class InvalidInput(Refusal):
    """An input is missing, unreadable or out of range."""


class NoSolution(Refusal):
    """The inputs are readable, but no number satisfies them."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InvalidInput(message)


class located:
    """Puts `place` in front of the message of any refusal raised inside.

    It is entered for every cell that is read, which a class does in a third of a generator's time.
    """

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._place and isinstance(error, Refusal):
            error.args = (f"{self._place}: {error}",)


def unknown(what: str, found: str, known: Iterable[str]) -> InvalidInput:
    """The error for a name that is not among `known`, with the nearest one as a suggestion."""
    names = {name.lower(): name for name in known}
    nearest = get_close_matches(found.lower(), names, n=1)
    advice = f" Did you mean {names[nearest[0]]}?" if nearest else ""
    choices = f" Choose from: {', '.join(names.values())}." if 0 < len(names) <= 40 else ""
    return InvalidInput(f"unknown {what} {found[:60]!r}.{advice}{choices}")
