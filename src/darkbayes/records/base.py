"""The building blocks of all records.

The entries of results have always been usable as lists and dictionaries: `row["label"]`,
`json.dumps(result.table)`, `result.faults == []`. So each block here is a read-only list or
dictionary as well as a typed object.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import MISSING
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, TypeVar, dataclass_transform

_Value = TypeVar("_Value")

#: As the metadata of a field: the JSON has no such entry where the value is None or empty.
OPTIONAL = {"optional": True}


def _refuse(self: object, *arguments: Any, **keywords: Any) -> NoReturn:
    raise TypeError("A result cannot be changed. Take a copy with list(), dict() or to_dict().")


class FrozenList(list[_Value]):
    """A list that cannot be changed."""

    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse  # type: ignore[assignment]
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(self),)


class _FrozenDict(dict[str, _Value]):
    __setitem__ = __delitem__ = __ior__ = _refuse  # type: ignore[assignment]
    clear = pop = popitem = setdefault = update = _refuse  # type: ignore[assignment]


class ByName(_FrozenDict[_Value]):
    """Values of one type by name, such as one for each model. Each is also an attribute."""

    def __getattr__(self, name: str) -> _Value:
        if name not in self:
            raise AttributeError(f"There is no {name!r} among {', '.join(self)}.")
        return self[name]

    __setattr__ = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def frozen(value: Any) -> Any:
    """`value`, with its plain lists and dictionaries made read-only. A list holds one type."""
    if type(value) is list:
        nested = value and type(value[0]) in (list, dict)
        return FrozenList(map(frozen, value) if nested else value)
    if type(value) is dict:
        return ByName({name: frozen(entry) for name, entry in value.items()})
    return value


@functools.cache
def entries_of(kind: type) -> dict[str, bool]:
    """The name of each JSON entry of a record, and whether it is left out when it is empty."""
    fields = dataclasses.fields(kind)
    return {f.name: f.metadata == OPTIONAL for f in fields if not f.name.startswith("_")}


def is_empty(value: object) -> bool:
    """Whether an optional entry with this value is left out."""
    return value is None or (isinstance(value, list | tuple | dict) and not value)


@dataclass_transform(
    frozen_default=True,
    kw_only_default=True,
    eq_default=False,
    field_specifiers=(dataclasses.field,),
)
class FrozenFields:
    """Each subclass is a frozen dataclass whose fields are given by name.

    All share the methods here. Having `dataclass` write them for each would slow every start.
    """

    _defaults: ClassVar[dict[str, Any]]
    _names: ClassVar[set[str]]

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(init=False, repr=False, eq=False, kw_only=True)(cls)
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        cls._names = {field.name for field in fields}
        cls._defaults = {f.name: f.default for f in fields if f.default is not MISSING}
        cls._defaults |= {
            f.name: f.default_factory() for f in fields if callable(f.default_factory)
        }

    def __init__(self, **given: Any) -> None:
        fields = vars(self)
        fields.update(self._defaults, **given)
        if fields.keys() != self._names:
            odd = ", ".join(sorted(fields.keys() ^ self._names))
            raise TypeError(f"{type(self).__name__} lacks, or has no field for, {odd}")
        self._settle(fields)

    def _settle(self, fields: dict[str, Any]) -> None:
        """Finish the new object, whose `fields` can still be changed."""

    if not TYPE_CHECKING:  # which would take this as leave to set any attribute

        def __setattr__(self, name, value=None):
            raise dataclasses.FrozenInstanceError(f"{name} is part of a frozen result.")

        __delattr__ = __setattr__


class Record(FrozenFields, _FrozenDict[Any]):
    """An entry of a result, which is also the dictionary of its fields."""

    def _settle(self, fields: dict[str, Any]) -> None:
        for name, optional in entries_of(type(self)).items():
            value = fields[name] = frozen(fields[name])
            if not (optional and is_empty(value)):
                dict.__setitem__(self, name, FrozenList(value) if type(value) is tuple else value)

    def __repr__(self) -> str:
        shown = (f.name for f in dataclasses.fields(self) if f.repr and f.name in self)
        return f"{type(self).__name__}({', '.join(f'{n}={getattr(self, n)!r}' for n in shown)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), **vars(self)), ()


class Pending(functools.partial[Any]):
    """Stands in for the value of a result's field until that is read."""


def later(compute: Callable[[], _Value]) -> _Value:
    """A value for a field of a result, which is computed when the field is first read.

    So a result costs only as much as the entries that are used. The field may have a
    `default_factory` but no plain default, which the class would hold and give in its place.
    """
    return Pending(compute)  # type: ignore[return-value]


def by_model(record: Any) -> ByName[Any]:
    """A record's entries for the paper's two models, which the JSON names, and for any further."""
    paper = {"location_scale": record.location_scale, "random_effects": record.random_effects}
    return ByName(paper | record.further_models)


def model_entries(values: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `by_model`: the fields that hold a value for each model."""
    further = dict(values)
    paper = {name: further.pop(name) for name in ("location_scale", "random_effects")}
    return paper | {"further_models": ByName(further)}
