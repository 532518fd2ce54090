"""Remembering results between calls. Functions are pure, so this changes when an answer comes, never the answer."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")

_ALL: list["Memory"] = []


class Memory:
    """The values last used, as long as their sizes sum to at most `room`. Callers share them, so must not change them.

    A key holds everything that its value depends on. Two threads may make one value at once, which only costs time.
    """

    def __init__(self, room: float, size: Callable[[Any], float] = lambda _: 1) -> None:
        self._room, self._size, self._used = room, size, 0.0
        self._kept: OrderedDict[object, tuple[Any, float]] = OrderedDict()
        self._lock = threading.Lock()
        _ALL.append(self)

    def get(self, key: object, make: Callable[[], Value]) -> Value:
        found = self.find(key)
        return self.keep(key, make()) if found is None else found

    def find(self, key: object) -> Any:
        """None if there is nothing under this key."""
        with self._lock:
            found = self._kept.get(key)
            if found is None:
                return None
            self._kept.move_to_end(key)
            return found[0]

    def keep(self, key: object, value: Value) -> Value:
        size = self._size(value)
        with self._lock:
            if size <= self._room and key not in self._kept:
                self._kept[key] = value, size
                self._used += size
                while self._used > self._room:
                    self._used -= self._kept.popitem(last=False)[1][1]
        return value

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()
            self._used = 0.0


_TOKENS = Memory(128)


def token(*parts: Hashable) -> Hashable:
    """Stands in a key for these parts, and is quick to compare. Old keys then keep no curves or models alive."""
    return _TOKENS.get(parts, object)


def forget() -> None:
    for memory in _ALL:
        memory.clear()
