"""The values that Stan reads as JSON: data, and initial values."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from darkbayes.core.errors import InputError


def read_values(source: Any, what: str = "data") -> dict[str, Any]:
    """A mapping, JSON text or the path of a JSON file as plain lists that Stan can read."""
    if source is None:
        return {}
    if isinstance(source, str | os.PathLike):
        is_text = isinstance(source, str) and source.lstrip().startswith("{")
        place = f"the {what}" if is_text else f"the {what} in {source}"
        try:
            source = json.loads(source if is_text else Path(source).read_bytes())  # type: ignore[arg-type]
        except OSError as error:
            raise InputError(f"Cannot read {place}: {error.strerror}.") from None
        except ValueError as error:
            raise InputError(f"Cannot read {place} as JSON: {error}.") from None
    if not isinstance(source, Mapping):
        raise InputError(
            f"The {what} must give each variable by name, as a mapping or a JSON object, and not "
            f"as a {type(source).__name__}."
        )
    try:
        return {name: _plain(value) for name, value in source.items()}
    except TypeError as error:
        raise InputError(f"The {what} must be numbers or arrays of them, not {error}.") from None


def _plain(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, int | float | str):
        return value
    if isinstance(value, list | tuple | range):
        return [_plain(element) for element in value]
    if isinstance(value, Mapping):  # a tuple of Stan's
        return {key: _plain(element) for key, element in value.items()}
    if not hasattr(value, "__array__"):
        raise TypeError(type(value).__name__)
    array = np.asarray(value)
    finite = array.dtype.kind in "iuf" and np.isfinite(array).all()
    return array.tolist() if finite else _plain(array.tolist())
