"""Measurements as the JSON object that saved results carry under "data"."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats
from darkbayes.io.limits import MAX_CORRELATED, require_within


def to_record(data: Measurements) -> dict[str, Any]:
    """`data` without loss: values are decimal strings, correlations [i, j, r] with i < j."""
    pairs = []
    if data.correlation is not None:
        i, j = np.nonzero(np.triu(data.correlation, 1))
        triples = zip(i.tolist(), j.tolist(), data.correlation[i, j].tolist(), strict=True)
        pairs = [list(triple) for triple in triples]
    return {
        "labels": list(data.labels),
        "values": [str(value) for value in data.exact_values],
        "uncertainties": data.uncertainties.tolist(),
        "correlations": pairs,
        "unit": data.unit,
        "name": data.name,
        "source": data.source,
        "notes": list(data.notes),
    }


def from_record(record: Mapping[str, Any]) -> Measurements:
    """The measurements that `to_record` saved."""
    if not isinstance(record, Mapping):
        raise InputError('The saved "data" must be an object with "values" and "uncertainties".')
    values = _field(record, "values", list)
    return Measurements(
        values,
        _field(record, "uncertainties", list),
        _matrix(_field(record, "correlations", list), len(values)),
        _field(record, "labels", list) or None,
        unit=_field(record, "unit", str),
        name=_field(record, "name", str),
        source=_field(record, "source", str),
        notes=map(str, _field(record, "notes", list)),
    )


def _field(record: Mapping[str, Any], key: str, kind: type) -> Any:
    content = record.get(key)
    if content is None:
        return kind()
    if not isinstance(content, kind):
        raise InputError(f'The saved "{key}" must be {"a list" if kind is list else "text"}.')
    return content


def _matrix(pairs: list[Any], n: int) -> Floats | None:
    if not pairs:
        return None
    require_within(n, MAX_CORRELATED, "measurements with correlations", "The saved data")
    matrix = np.eye(n)
    for pair in pairs:
        try:
            i, j, r = pair
            if i == j or min(i, j) < 0:
                raise IndexError
            matrix[i, j] = matrix[j, i] = float(r)
        except (IndexError, OverflowError, TypeError, ValueError):
            raise InputError(
                f"The saved correlation {pair} is not [i, j, r], where i and j are two different "
                f"rows from 0 to {n - 1}."
            ) from None
    return matrix
