"""Data that is already in Python: pandas frames and `uncertainties` values.

Both are recognised by their attributes, so neither package is imported.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats
from darkbayes.io.formats.documents import tabulate
from darkbayes.io.formats.grid import CellGrid, Row, Typed, cell_text, collect
from darkbayes.io.limits import MAX_CORRELATED, MAX_ROWS, require_within


def is_frame(source: object) -> bool:
    """Whether `source` is a pandas frame."""
    return hasattr(source, "columns") and hasattr(source, "iloc")


def read(source: Any) -> CellGrid:
    """A frame, a series, or a sequence or dictionary of values, records or rows."""
    if is_frame(source):
        return read_frame(source, "the frame")
    if hasattr(source, "iloc"):
        return read_frame(source.to_frame(name=source.name or "value"), "the series")
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InputError(
            f"Cannot read measurements from {type(source).__name__}. Pass a path, an open file, "
            "the name of a bundled set, a pandas frame or a list of `uncertainties` values."
        )
    items = list(source.values() if isinstance(source, Mapping) else source)
    if not any(map(_is_uncertain, items)):
        return tabulate(source if isinstance(source, Mapping) else items, "the data")
    tags = [getattr(item, "tag", None) for item in items]
    labels = list(source) if isinstance(source, Mapping) else tags
    columns = [labels, items] if any(label is not None for label in labels) else [items]
    return _grid(["label", "value"][-len(columns) :], columns, "the values")


def read_frame(frame: Any, origin: str) -> CellGrid:
    """The columns of `frame`, after its index unless that just counts the rows."""
    require_within(len(frame), MAX_ROWS, "rows", origin)
    names = [_joined(name) for name in frame.columns]
    # Iterating over an array keeps a float32's own shortest digits; a series would widen it.
    columns = [list(frame.iloc[:, index].to_numpy()) for index in range(len(names))]
    if type(frame.index).__name__ != "RangeIndex" or frame.index.name or frame.index.start:
        names.insert(0, _joined(frame.index.name))
        columns.insert(0, [_joined(key) for key in frame.index])
    return _grid(names, columns, origin)


def _joined(name: object) -> str:
    return " ".join(map(cell_text, name)).strip() if isinstance(name, tuple) else cell_text(name)


def _grid(names: list[str], columns: Sequence[Sequence[Any]], origin: str) -> CellGrid:
    rows = (
        Row(number, [_text(item) for item in items])
        for number, items in enumerate(zip(*columns, strict=True), 1)
    )
    grid = CellGrid(origin, [Row(0, names), *collect(rows, origin)], "row", ",", headed=True)
    uncertain = [column for column in columns if any(map(_is_uncertain, column))]
    matrices = [_correlation(column, origin) for column in uncertain]
    if len(matrices) > 1 and any(matrix is not None for matrix in matrices):
        raise InputError(
            f"{origin} has several columns of `uncertainties` values, with correlations. Pass "
            "only the column to analyse."
        )
    grid.correlations = matrices[0] if matrices else None
    return grid


def _is_uncertain(item: object) -> bool:
    return hasattr(item, "error_components")


def _text(item: Any) -> str:
    if not _is_uncertain(item):
        return cell_text(item)
    value, uncertainty = (Decimal(repr(float(x))) for x in (item.nominal_value, item.std_dev))
    return Typed(f"{value:e} ± {uncertainty:e}")


def _correlation(items: Sequence[Any], origin: str) -> Floats | None:
    """The correlations that come from the independent variables which values share."""
    shares: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)
    for index, item in enumerate(items):
        if _is_uncertain(item) and item.std_dev > 0:
            for variable, derivative in item.derivatives.items():
                shares[id(variable)].append((index, derivative * variable.std_dev / item.std_dev))
    common = [share for share in shares.values() if len(share) > 1]
    if not common:
        return None
    require_within(len(items), MAX_CORRELATED, "correlated values", origin)
    matrix = np.zeros((len(items), len(items)))
    for share in common:
        rows, weights = zip(*share, strict=True)
        matrix[np.ix_(rows, rows)] += np.outer(weights, weights)
    np.fill_diagonal(matrix, 1)
    return matrix
