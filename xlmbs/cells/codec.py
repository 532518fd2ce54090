"""Frozen dataclasses as JSON, checked against their type hints on the way back.

Tags and field names are a stored format. A new field needs a default that gives the old behaviour;
any other change needs a new handle version and a migration.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator
from datetime import date
from functools import cache, partial
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from xlmbs.core.arrays import Array

Decoder = Callable[[Any], Any]

_PLAIN = {str, NoneType}
_CLASSES: dict[str, type] = {}
_TAGS: dict[type, str] = {}
_FLATTENED: dict[type, dict[str, type]] = {}
_UPGRADES: dict[type, Callable[[dict[str, Any]], dict[str, Any]]] = {}


class Malformed(ValueError):
    """The data is not what its type hint says."""


class Unknown(Malformed):
    """The data has a tag or a field that only a later release knows."""


def storable(**classes: type) -> None:
    """Let these dataclasses stand in handles, each under its tag."""
    for tag, cls in classes.items():
        if _CLASSES.setdefault(tag, cls) is not cls or _TAGS.setdefault(cls, tag) != tag:
            raise TypeError(f"the tag {tag} or the class {cls.__name__} is taken")


def flattened(cls: type, *parts: str, upgrade: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
    """Store the fields of these `parts` of a class as if they were its own. `upgrade` converts older stored data."""
    _FLATTENED[cls] = {part: get_type_hints(cls)[part] for part in parts}
    _UPGRADES[cls] = upgrade


def stored_fields(value: Any) -> Iterator[tuple[dataclasses.Field[Any], Any]]:
    """Each field under which a dataclass is stored, with its value."""
    for field in dataclasses.fields(value):
        if field.name in _FLATTENED.get(type(value), ()):
            yield from stored_fields(getattr(value, field.name))
        else:
            yield field, getattr(value, field.name)


def encode(value: Any) -> Any:
    if type(value) in (float, str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, date):
        return {"@": "date", "iso": value.isoformat()}
    if isinstance(value, tuple | list):
        return [item if type(item) is float else encode(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {"@": _TAGS[type(value)]} | {field.name: encode(item) for field, item in stored_fields(value)}
    return value


def decode(data: Any, hint: Any = object) -> Any:
    return _decoder(hint)(data)


@cache
def _decoder(hint: Any) -> Decoder:
    """Hints are slow to take apart, so each is turned into a function once."""
    origin, arguments = get_origin(hint), get_args(hint)
    if hint == Array:
        return _array
    if origin in (Union, UnionType):
        return partial(_first_that_fits, [_decoder(option) for option in arguments], set(arguments) & _PLAIN)
    if origin is tuple:
        return partial(
            _tuple, [_decoder(each) for each in arguments if each is not ...], arguments[-1] is ...
        )
    return partial(_literal, arguments) if origin is Literal else partial(_instance, hint)


def _first_that_fits(decoders: list[Decoder], plain: set[type], data: Any) -> Any:
    if type(data) in plain:
        return data
    for decoder in decoders:
        try:
            return decoder(data)
        except Unknown:
            raise
        except Malformed:
            continue
    raise Malformed("expected another type")


def _tuple(decoders: list[Decoder], repeated: bool, data: Any) -> tuple[Any, ...]:
    if not isinstance(data, list):
        raise Malformed("expected a list")
    return tuple(
        map(decoders[0], data)
        if repeated
        else (read(item) for read, item in zip(decoders, data, strict=True))
    )


def _literal(choices: tuple[Any, ...], data: Any) -> Any:
    if data not in choices:
        raise Malformed(f"expected one of {choices}")
    return data


def _instance(cls: type, data: Any) -> Any:
    if isinstance(data, dict):
        if isinstance(value := _tagged(data), cls):
            return value
    elif cls is float:
        if type(data) in (int, float) and math.isfinite(data):
            return float(data)
    elif type(data) is cls:
        return data
    raise Malformed(f"expected {cls}")


def _array(data: Any) -> Array:
    values = np.array(data if isinstance(data, list) else None)
    if values.dtype.kind not in "if" or not np.all(np.isfinite(values)):
        raise Malformed("expected numbers")
    return values.astype(np.float64)


def _tagged(data: dict[str, Any]) -> object:
    fields = dict(data)
    tag = fields.pop("@")
    if tag == "date":
        return date.fromisoformat(fields["iso"])
    if tag not in _CLASSES:
        raise Unknown(tag)
    cls = _CLASSES[tag]
    return _built(cls, _UPGRADES[cls](fields) if cls in _UPGRADES else fields)


def _built(cls: type, fields: dict[str, Any]) -> object:
    """An instance from its stored fields, among which are those of its flattened parts."""
    parts = {
        part: _built(kind, {name: fields.pop(name) for name in _field_decoders(kind) if name in fields})
        for part, kind in _FLATTENED.get(cls, {}).items()
    }
    decoders = _field_decoders(cls)
    if not fields.keys() <= decoders.keys():
        raise Unknown(cls.__name__)
    return cls(**parts, **{name: decoders[name](item) for name, item in fields.items()})


@cache
def _field_decoders(cls: type) -> dict[str, Decoder]:
    return {name: _decoder(hint) for name, hint in get_type_hints(cls).items()}
