"""Measurements as the JSON object that saved results carry under "data"."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from darkbayes.core.companions import BudgetSource, ExcludedValue
from darkbayes.core.design import Design
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats
from darkbayes.io.limits import MAX_CORRELATED, require_within

_NOUNS: dict[type, str] = {list: "a list", dict: "an object", str: "text"}


def to_record(data: Measurements) -> dict[str, Any]:
    """`data` without loss: values are decimal strings, correlations [i, j, r] with i < j."""
    pairs = []
    if data.correlation is not None:
        i, j = np.nonzero(np.triu(data.correlation, 1))
        triples = zip(i.tolist(), j.tolist(), data.correlation[i, j].tolist(), strict=True)
        pairs = [list(triple) for triple in triples]
    record: dict[str, Any] = {
        "labels": list(data.labels),
        "values": [str(value) for value in data.exact_values],
        "uncertainties": data.uncertainties.tolist(),
        "correlations": pairs,
        "unit": data.unit,
        "name": data.name,
        "source": data.source,
        "notes": list(data.notes),
    }
    if (dof := data.degrees_of_freedom) is not None:
        record["degrees_of_freedom"] = [nu if nu < math.inf else None for nu in dof.tolist()]
    if data.transform is not None:
        record["transform"] = data.transform
    if data.design is not None:
        covariates = {c.name: list(c.entries) for c in data.design.covariates}
        groups = [c.name for c in data.design.covariates if c.kind == "group"]
        record["design"] = {
            "intercept": data.design.intercept,
            "covariates": covariates,
            "groups": groups,
        }
    if data.excluded:
        record["excluded"] = list(map(_excluded_record, data.excluded))
    if data.budget:
        record["budget"] = [vars(source) | {"sizes": list(source.sizes)} for source in data.budget]
    return record


def _excluded_record(each: ExcludedValue) -> dict[str, Any]:
    dof = each.degrees_of_freedom
    return vars(each) | {
        "value": str(each.value),
        "degrees_of_freedom": dof if dof < math.inf else None,
        "correlations": list(each.correlations),
        "covariates": list(each.covariates),
    }


def from_record(record: Mapping[str, Any]) -> Measurements:
    """The measurements that `to_record` saved."""
    if not isinstance(record, Mapping):
        raise InputError('The saved "data" must be an object with "values" and "uncertainties".')
    values, dof = _field(record, "values", list), _field(record, "degrees_of_freedom", list)
    return Measurements(
        values,
        _field(record, "uncertainties", list),
        _matrix(_field(record, "correlations", list), len(values)),
        _field(record, "labels", list) or None,
        unit=_field(record, "unit", str),
        name=_field(record, "name", str),
        source=_field(record, "source", str),
        notes=map(str, _field(record, "notes", list)),
        degrees_of_freedom=[math.inf if nu is None else nu for nu in dof] or None,
        transform=_field(record, "transform", str) or None,
        design=_design(_field(record, "design", dict)),
        **_companions(record),
    )


def _companions(record: Mapping[str, Any]) -> dict[str, Any]:
    try:
        excluded = [
            ExcludedValue(
                str(each["label"]),
                Decimal(each["value"]),
                float(each["uncertainty"]),
                float(each["degrees_of_freedom"] or math.inf),
                tuple(map(float, each["correlations"])),
                tuple(map(str, each["covariates"])),
            )
            for each in _field(record, "excluded", list)
        ]
        budget = [
            BudgetSource(str(s["name"]), tuple(map(float, s["sizes"])), float(s["correlation"]))
            for s in _field(record, "budget", list)
        ]
    except (ArithmeticError, LookupError, TypeError, ValueError):
        raise InputError('The saved "excluded" or "budget" was edited. Save it again.') from None
    return {"excluded": excluded, "budget": budget}


def _design(record: Mapping[str, Any]) -> Design | None:
    if not record:
        return None
    return Design.from_covariates(
        _field(record, "covariates", dict),
        intercept=bool(record.get("intercept", True)),
        groups=_field(record, "groups", list),
    )


def _field(record: Mapping[str, Any], key: str, kind: type) -> Any:
    content = record.get(key)
    if content is None:
        return kind()
    if not isinstance(content, kind):
        raise InputError(f'The saved "{key}" must be {_NOUNS[kind]}.')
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
