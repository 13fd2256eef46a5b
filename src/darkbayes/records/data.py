"""The measurements as an entry of a result."""

from __future__ import annotations

from collections.abc import ItemsView, Iterator, KeysView, Mapping
from functools import cached_property
from typing import Any

from darkbayes.core.measurements import Measurements
from darkbayes.io.record import to_record
from darkbayes.records.base import ByName, frozen


class RecordedMeasurements(Measurements):
    """`Measurements` whose JSON entries can also be read by name, as in `data["values"]`."""

    @classmethod
    def of(cls, data: Measurements) -> RecordedMeasurements:
        """The same measurements, without validating them again."""
        if isinstance(data, cls):
            return data
        recorded = cls.__new__(cls)
        vars(recorded).update(vars(data))
        return recorded

    @cached_property
    def entries(self) -> ByName[Any]:
        """The JSON object."""
        return frozen(to_record(self))

    def __getitem__(self, name: str) -> Any:
        return self.entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def keys(self) -> KeysView[str]:
        """The names of the JSON entries."""
        return self.entries.keys()

    def items(self) -> ItemsView[str, Any]:
        """The JSON entries."""
        return self.entries.items()

    def get(self, name: str, default: Any = None) -> Any:
        """A JSON entry, or `default` if there is none."""
        return self.entries.get(name, default)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Measurements):
            other = to_record(other)
        return isinstance(other, Mapping) and self.entries == other

    def __hash__(self) -> int:
        return hash(self.labels)


# It cannot inherit from `Mapping`, since `values` and `len` are those of the measurements.
Mapping.register(RecordedMeasurements)
