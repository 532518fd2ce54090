"""Remarks on a result that is given all the same, such as that it rests on a guess. Each host shows them as it can."""

from collections import defaultdict
from collections.abc import Iterable
from contextvars import ContextVar
from typing import NamedTuple

MAX_NAMED = 5  # The subjects that one line names. The rest are counted.


class Remark(NamedTuple):
    subject: str  # The bond that it is about, or empty text.
    text: str


_collector: ContextVar[list[Remark] | None] = ContextVar("remarks", default=None)


def remark(text: str, subject: str = "") -> None:
    """Hands a remark to the innermost `collected`, if there is one."""
    remark_again([Remark(subject, text)])


def remark_again(remarks: Iterable[Remark]) -> None:
    """Hands on remarks that were collected further in."""
    if (found := _collector.get()) is not None:
        found.extend(remarks)


def is_collecting() -> bool:
    return _collector.get() is not None


class collected:
    """Gives a list that receives the remarks made within it. They go no further unless they are made again.

    It is entered for every call and every row, which a class does in a third of a generator's time.
    """

    def __enter__(self) -> list[Remark]:
        self.remarks: list[Remark] = []
        self._token = _collector.set(self.remarks)
        return self.remarks

    def __exit__(self, *failure: object) -> None:
        _collector.reset(self._token)


def lines_of(remarks: Iterable[Remark]) -> list[str]:
    """A line for each different text, with the subjects that it is about in front."""
    subjects: dict[str, dict[str, None]] = defaultdict(dict)
    for subject, text in remarks:
        subjects[text].update({subject: None} if subject else {})

    def named(names: list[str]) -> str:
        rest = len(names) - MAX_NAMED
        return ", ".join(names[:MAX_NAMED]) + f" and {rest:,} more" * (rest > 0)

    return [f"{named(list(names))}: {text}" if names else text for text, names in subjects.items()]
