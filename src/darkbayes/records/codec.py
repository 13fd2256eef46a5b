"""The one way from records to JSON and back. Both directions follow the fields' types."""

from __future__ import annotations

import dataclasses
import functools
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeVar

import numpy as np

from darkbayes.io.record import from_record, to_record
from darkbayes.records.base import ByName, FrozenList, entries_of
from darkbayes.records.data import RecordedMeasurements

_SCALARS = (float, int, str, bool, type(None))


def encode(value: Any) -> Any:
    """`value` as plain JSON data that shares nothing with it."""
    if isinstance(value, _SCALARS):
        return value
    if isinstance(value, list | tuple):
        return list(value) if value and type(value[0]) in _SCALARS[:4] else list(map(encode, value))
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, RecordedMeasurements):
        return to_record(value)
    if not isinstance(value, dict):  # a whole result, whose entries are plain already
        return dict(value)
    return {name: encode(entry) for name, entry in value.items()}


def decode(kind: Any, value: Any) -> Any:
    """JSON data as the type `kind`. Entries that the type does not know are passed over.

    Raises:
        LookupError, TypeError, ValueError: The data lack an entry, or it has another type.
    """
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):  # always some type or None
        return None if value is None else decode(arguments[0], value)
    if isinstance(kind, TypeVar):  # the result of a set, which was loaded as its own kind says
        return value
    if origin is Literal:
        return arguments[arguments.index(value)]
    if origin is ByName:
        return ByName({name: decode(arguments[0], v) for name, v in _as(Mapping, value).items()})
    if origin is Sequence:
        return FrozenList(decode(arguments[0], entry) for entry in _as(list, value))
    if origin is tuple:
        return tuple(decode(*pair) for pair in zip(arguments, _as(list, value), strict=True))
    if kind in _SCALARS:
        return _as(int | float if kind is float else kind, value)
    if kind is RecordedMeasurements:
        return value if isinstance(value, kind) else kind.of(from_record(value))
    if isinstance(record := origin or kind, type) and dataclasses.is_dataclass(record):
        return _record(record, _as(Mapping, value))
    array = np.array(decode(Sequence[float], value), dtype=float)
    array.flags.writeable = False
    return array


def _record(kind: type, entries: Mapping[str, Any]) -> Any:
    hints = _hints(kind)
    return kind(
        **{name: decode(hints[name], entries[name]) for name in entries_of(kind) if name in entries}
    )


@functools.cache
def _hints(kind: type) -> dict[str, Any]:
    return typing.get_type_hints(kind)


def _as(kind: Any, value: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"found {value!r:.40} in place of {getattr(kind, '__name__', 'a number')}")
    return value
