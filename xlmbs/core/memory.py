"""Remembering results between calls. Functions are pure, so this changes when an answer comes, never the answer.

`@remembered` is the one way to do it. Nobody writes a key: it is made from all of the function's arguments.
"""

import dataclasses
import inspect
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from copy import copy
from datetime import date
from functools import lru_cache, partial, update_wrapper
from types import FunctionType, MethodType, NoneType
from typing import Any, Literal, TypeVar, cast, get_origin

import numpy as np

from xlmbs.core.lazy import lazy

Function = TypeVar("Function", bound=Callable[..., Any])

_PLAIN = frozenset({str, bytes, float, int, bool, date, NoneType})
_SETTINGS: list[ContextVar[Any]] = []
_STORES: weakref.WeakSet["_Store"] = weakref.WeakSet()


def remembered(
    room: float, size: Callable[[Any], float] | None = None, by_thread: bool = False
) -> Callable[[Function], Function]:
    """Makes a function keep its `room` latest results, or with `size` as many as have sizes that sum to `room`.

    With `by_thread`, each thread has that room to itself. Callers share the results, so they must not change them.
    An exception is never kept.
    """

    def decorate(function: Function) -> Function:
        hints = [each.annotation for each in inspect.signature(function).parameters.values()]
        if size is None and all(hint in _PLAIN or get_origin(hint) is Literal for hint in hints):
            # Text, numbers and dates are their own keys, and the standard library looks those up ten times as fast.
            return cast(Function, lru_cache(int(room), typed=True)(function))
        return cast(Function, Remembered(function, room, size, by_thread))

    return decorate


def in_every_key(setting: ContextVar[Any]) -> None:
    """Declares a setting that changes what cells mean without being an argument, such as a workbook's date system."""
    _SETTINGS.append(setting)


def forget() -> None:
    """Drops every result that depends on more than text, numbers and dates."""
    for store in list(_STORES):
        store.clear()


class KeyedByFields:
    """The base of a frozen dataclass that is made anew in each call, and should find the results of an equal one.

    A field with `compare=False` is left out of the key, so it must follow from the other fields.
    """

    @lazy
    def _key(self) -> Hashable:
        return _Key(_key_of_fields(self))


def key_of(value: Any) -> Any:
    """A key that is equal only for values that a pure function cannot tell apart.

    Types count, so TRUE is not 1. Arrays and collections count by their content, and a function by its code and all
    that it has captured. A curve, model or other dataclass that is only equal to itself is held weakly, so that old
    keys do not keep it alive.
    """
    kind = type(value)
    if kind in _PLAIN:
        return kind, value
    if isinstance(value, KeyedByFields):
        return value._key
    if hasattr(kind, "__dataclass_fields__"):
        return weakref.ref(value) if kind.__hash__ is object.__hash__ else (kind, value)
    if isinstance(value, (tuple, list)):
        kinds = tuple(map(type, value))
        return kinds, tuple(value if _PLAIN.issuperset(kinds) else map(key_of, value))
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, dict):
        return tuple(value), key_of(tuple(value.values()))
    if isinstance(value, FunctionType):
        captured = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, key_of([*captured, *(value.__defaults__ or ())])
    if isinstance(value, MethodType):
        return value.__func__, key_of(value.__self__)
    if isinstance(value, partial):
        return key_of((value.func, value.args, value.keywords))
    return kind, value


def _key_of_fields(value: Any) -> Any:
    return type(value), key_of(
        [getattr(value, each.name) for each in dataclasses.fields(value) if each.compare]
    )


class _Key:
    """A long key whose hash is worked out once."""

    def __init__(self, content: Hashable) -> None:
        self._content, self._hash = content, hash(content)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self._content == other._content


class _Store:
    """The values last used, as long as their sizes sum to at most `room`."""

    def __init__(self, room: float, size: Callable[[Any], float] | None = None) -> None:
        self._room, self._size, self._used = room, size, 0.0
        self._kept: OrderedDict[Hashable, tuple[Any, float]] = OrderedDict()
        self._lock = threading.Lock()
        _STORES.add(self)

    def find(self, key: Hashable) -> tuple[Any, float] | None:
        """The value under this key and its size, or None."""
        with self._lock:
            if found := self._kept.get(key):
                self._kept.move_to_end(key)
            return found

    def keep(self, key: Hashable, value: Any) -> Any:
        """Returns the value that now stands under the key: that of another thread, if it made one first."""
        size = self._size(value) if self._size else 1
        if size > self._room:
            return value
        new = value, size
        with self._lock:
            if (kept := self._kept.setdefault(key, new)) is new:
                self._used += size
                while self._used > self._room:
                    self._used -= self._kept.popitem(last=False)[1][1]
            return kept[0]

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()
            self._used = 0.0


class _ThreadStore(_Store, threading.local):
    """A store that starts empty in each thread, and ends with it."""


# Arguments that many results share stand in their keys as one small token, and only the latest are kept alive.
_TOKENS = _Store(128)


class Remembered:
    """A function that keeps its results. See `remembered`."""

    def __init__(
        self,
        function: Callable[..., Any],
        room: float,
        size: Callable[[Any], float] | None,
        by_thread: bool = False,
    ) -> None:
        update_wrapper(self, function)
        self._function, self._token = function, None
        self._store = (_ThreadStore if by_thread else _Store)(room, size)

    def __call__(self, *arguments: Any) -> Any:
        key = self._key(arguments)
        found = self._store.find(key)
        return found[0] if found else self._store.keep(key, self._function(*arguments))

    def find(self, *arguments: Any) -> Any:
        """The result for these arguments if it is remembered, else None."""
        found = self._store.find(self._key(arguments))
        return found and found[0]

    def given(self, *first: Any) -> "Remembered":
        """The function with its first arguments filled in, whose part of the key is then worked out only once."""
        key, bound = self._key(first), copy(self)
        found = _TOKENS.find(key)
        bound._token = found[0] if found else _TOKENS.keep(key, object())
        bound._function = partial(self._function, *first)
        return bound

    def _key(self, arguments: tuple[Any, ...]) -> Hashable:
        return self._token, *map(key_of, arguments), *map(ContextVar.get, _SETTINGS)
