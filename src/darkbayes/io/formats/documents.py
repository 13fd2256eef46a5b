"""JSON, and the lists and dictionaries of Python that have the same shapes."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats
from darkbayes.io.formats.grid import CellGrid, Row, Typed, cell_text, collect
from darkbayes.io.limits import MAX_ROWS, require_within
from darkbayes.io.parsing.headings import ColumnRole, parse_heading
from darkbayes.io.record import from_record

_OPENING = re.compile(r'\s*+(?://.*+\s*+)*+(?:\{\s*+(?:["\'}/]|$)|\[\s*+(?:[\[{\]"/]|$))')
_MATRIX_KEY = re.compile(r"(?:correlations?|covariances?|corr?|cov)(?:[_ ]?matrix)?", re.I)


def recognises(text: str) -> bool:
    """Whether `text` opens as JSON."""
    return _OPENING.match(text) is not None


def read(text: str, origin: str, max_rows: int) -> CellGrid | Measurements:
    """The table in a JSON document, or the measurements in a saved result."""
    document = _parse(text, origin)
    if isinstance(document, dict) and document.get("kind") == "batch" and "schema" in document:
        raise InputError(
            f"{origin} is a saved batch, with many sets. Show it with `darkbayes report`, or give "
            "the table that it came from."
        )
    record = document.get("data", document) if isinstance(document, dict) else None
    if isinstance(record, dict) and _is_record(record):
        try:
            return from_record(record)
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None
    grid = tabulate(document, origin, max_rows)
    grid.form.append("JSON")
    return grid


def _is_record(content: dict[str, Any]) -> bool:
    """Whether `content` is as `to_record` writes it, with its values as strings."""
    return {"labels", "values", "uncertainties", "correlations"} <= content.keys() and all(
        type(value) is str for value in _as_list(content["values"])
    )


def _as_list(content: Any) -> list[Any]:
    return list(content) if _is_list(content) else [content]


def _parse(text: str, origin: str) -> Any:
    """One document, or the list of the documents that follow each other as in JSON Lines."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(content := dict(pairs)) < len(pairs):
            raise ValueError("an object has the same key twice")
        return content

    decoder = json.JSONDecoder(parse_float=Typed, object_pairs_hook=without_repeats)
    documents, position, visible = [], 0, re.compile(r"\S")
    try:
        while start := visible.search(text, position):
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
            require_within(len(documents), MAX_ROWS, "rows", origin)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin} is not valid JSON: {error}. Correct it.") from None
    return documents[0] if len(documents) == 1 else documents


def tabulate(content: Any, origin: str, max_rows: int = MAX_ROWS) -> CellGrid:
    """A list of records or of rows, or a dictionary of columns or of records, as a grid."""
    grid = CellGrid(origin, [], row_word="entry", delimiter=",")
    for _ in range(3):
        if not isinstance(content, Mapping):
            break
        content = _unwrap(content, grid)
    if not _is_list(content):
        raise InputError(
            f"{origin} holds no table. Give a list of records, each with a label, a value and "
            "an uncertainty, or an object with one list for each of these."
        )
    require_within(len(content), max_rows, "rows", origin)
    if len(content) and all(isinstance(entry, Mapping) for entry in content):
        records = [_flattened(entry) for entry in content]
        keys = list(dict.fromkeys(key for record in records for key in record))
        grid.rows, grid.headed = [Row(0, [key.strip() for key in keys])], True
        content = ([record.get(key) for key in keys] for record in records)
    rows = (Row(i, [*map(cell_text, _as_list(entry))]) for i, entry in enumerate(content, 1))
    grid.rows += collect(rows, origin, max_rows)
    return grid


def _is_list(content: Any) -> bool:
    is_array = isinstance(content, np.ndarray) and content.ndim > 0
    return is_array or (isinstance(content, Sequence) and not isinstance(content, str | bytes))


def _unwrap(content: Mapping[Any, Any], grid: CellGrid) -> Any:
    """The table in an object, one level down. Its unit and correlations go to `grid`."""
    parts, shared = {}, {}
    for key, part in content.items():
        name = str(key).strip().lower()
        if _MATRIX_KEY.fullmatch(name):
            grid.correlations = _correlations(part, f'{grid.origin}, "{key}"')
        elif name in ("unit", "units", "source") and isinstance(part, str):
            grid.metadata[name.removesuffix("s")] = part
        elif isinstance(part, Mapping) or _is_list(part):
            parts[str(key)] = part
        elif parse_heading(name).role is ColumnRole.COVERAGE:
            shared[str(key)] = part
        elif isinstance(part, str):
            grid.prose.append(part)
    if {"columns", "data"} <= parts.keys():
        return [parts["columns"], *parts["data"]]
    if not parts:
        return [{"label": key, "value": part} for key, part in content.items()]
    table = _table(parts, grid.origin)
    if shared and _is_list(table):
        return [{**shared, **entry} if isinstance(entry, Mapping) else entry for entry in table]
    return table


def _table(parts: dict[str, Any], origin: str) -> Any:
    """The records that the lists and objects in `parts` stand for."""
    tables = [
        part
        for part in parts.values()
        if _is_list(part) and len(part) and all(isinstance(entry, Mapping) for entry in part)
    ]
    if len(tables) > 1:
        raise InputError(f"{origin} holds {len(tables)} lists of records. Keep only one.")
    if tables or len(parts) == 1:
        only = tables[0] if tables else next(iter(parts.values()))
        if tables or isinstance(only, Mapping) or all(map(_is_list, only)):
            return only
    if isinstance(parts.get("data"), Mapping):
        return parts["data"]
    roles = {parse_heading(key).role for key in parts}
    are_columns = ColumnRole.UNCERTAINTY in roles or ColumnRole.VALUE in roles
    if all(isinstance(part, Mapping) for part in parts.values()):
        if not are_columns:
            return [{"": key, **record} for key, record in parts.items()]
        index = dict.fromkeys(key for column in parts.values() for key in column)
        return [{"": i} | {key: column.get(i) for key, column in parts.items()} for i in index]
    lists = {key: part for key, part in parts.items() if _is_list(part)}
    if not are_columns and len(lists) > 2 and all(len(part) == 2 for part in lists.values()):
        return [[key, *part] for key, part in lists.items()]
    return _records(lists, origin)


def _records(columns: dict[str, Any], origin: str) -> list[dict[str, Any]]:
    n = max(map(len, columns.values()), default=0)
    for key, column in columns.items():
        if len(column) < n and parse_heading(key).role is not ColumnRole.UNKNOWN:
            raise InputError(
                f'{origin} has {len(column)} entries in "{key}" but {n} in another list. Give '
                "one for each measurement."
            )
    full = {key: column for key, column in columns.items() if len(column) == n}
    return [dict(zip(full, row, strict=True)) for row in zip(*full.values(), strict=True)]


def _flattened(record: Mapping[Any, Any]) -> dict[str, Any]:
    """{"error": {"stat": 1}} becomes {"error stat": 1}."""
    flat: dict[str, Any] = {}
    for key, content in record.items():
        if isinstance(content, Mapping):
            flat |= {f"{key} {inner}": part for inner, part in content.items()}
        else:
            flat[str(key)] = content
    return flat


def _correlations(content: Any, origin: str) -> CellGrid | Floats | None:
    """A square of numbers follows the order of the rows; anything else goes by label."""
    if content is None or (isinstance(content, Iterable) and not len(list(content))):
        return None
    try:
        matrix = np.array(content, dtype=float)
    except (OverflowError, TypeError, ValueError):
        return tabulate(content, origin)
    is_square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
    return matrix if is_square else tabulate(content, origin)
