"""Entries and their correlations put together as `Measurements`."""

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from darkbayes.core.correlation import checked_correlation
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements, distinct_labels
from darkbayes.core.types import Floats
from darkbayes.io.containers import objects, open_container
from darkbayes.io.containers.documents import tabulate
from darkbayes.io.correlations import Stated, read_stated
from darkbayes.io.covariance import Correlated, complete
from darkbayes.io.grid import Grid, quoted
from darkbayes.io.interpretation import Entries, no_uncertainties
from darkbayes.io.labels import Labels
from darkbayes.io.limits import MAX_CELLS, MAX_CORRELATED, require_within
from darkbayes.io.options import option
from darkbayes.io.source import load

_FILE_NAME = re.compile(r"[^/\\]+\.(?:csv|tsv|txt|json|xlsx)", re.I)


def assemble(
    entries: Entries, correlations: Any, path: Path | None, encoding: str | None
) -> Measurements:
    """`entries` with the `correlations` given, or else with those that their file brings."""
    grid = entries.table.grid
    u = None if entries.uncertainties is None else np.array(entries.uncertainties, dtype=float)
    account, remarks, correlation = entries.account, list(grid.remarks), None

    def place(index: int, label: str) -> str:
        return f"{grid.row_word} {entries.rows[index].number} ({label})"

    if correlations is None:
        correlations = _own_correlations(entries, path, remarks)
    elif grid.correlations is not None:
        remarks.append(f"The correlations given replace those in {grid.origin}.")
    if correlations is not None:
        scales = {name: np.array(factors, dtype=float) for name, factors in entries.scales.items()}
        found = _correlate(
            correlations, entries.labels, entries.unused_labels, u, scales, encoding, grid.origin
        )
        u, correlation = found.uncertainties, found.correlation
        account, remarks = [*account, found.account], remarks + found.remarks
    if u is None:
        raise no_uncertainties(entries.table)
    form = f" ({', '.join(grid.form)})" if grid.form else ""
    notes = [f"Read {grid.origin}{form}: {'; '.join(account)}.", *remarks]
    try:
        return Measurements(
            entries.values,
            u,
            correlation,
            entries.labels,
            unit=entries.unit,
            name=path.name if path else "",
            source=grid.metadata.get("source", ""),
            notes=notes,
            degrees_of_freedom=entries.degrees_of_freedom,
            transform="log" if entries.log else None,
        )
    except InputError as error:
        raise _relocated(error, grid.origin, entries.labels, place) from None


def amend(data: Measurements, correlations: Any, encoding: str | None) -> Measurements:
    """A bundled or saved set with other `correlations` than its own."""
    found = _correlate(correlations, data.labels, (), data.uncertainties, {}, encoding, data.name)
    replaced = ", in place of the set's own" * (data.correlation is not None)
    return Measurements(
        data.exact_values,
        found.uncertainties,
        found.correlation,
        data.labels,
        unit=data.unit,
        name=data.name,
        source=data.source,
        degrees_of_freedom=data.degrees_of_freedom,
        transform=data.transform,
        notes=[*data.notes, f"Took {found.account}{replaced}.", *found.remarks],
    )


def _own_correlations(entries: Entries, path: Path | None, remarks: list[str]) -> Any:
    """Those inside the file or named in its comments. Others nearby only get a remark."""
    grid = entries.table.grid
    if isinstance(grid.correlations, np.ndarray):
        if len(grid.correlations) != len(entries.table.rows):
            raise entries.table.error(
                f"the matrix has {len(grid.correlations)} rows for {len(entries.table.rows)} "
                "measurements. Give one for each."
            )
        order = {row.number: index for index, row in enumerate(entries.table.rows)}
        kept = [order[row.number] for row in entries.rows]
        return Stated(grid.correlations[np.ix_(kept, kept)], grid.origin)
    if grid.correlations is not None:
        return grid.correlations
    if _FILE_NAME.fullmatch(name := grid.metadata.get("correlations", "")):
        if path is None or not os.path.isfile(path.with_name(name)):  # noqa: PTH113 (never raises)
            raise entries.table.error(
                f"a comment says that its correlations are in {name}, which is not beside it. "
                f"Name that file with {option('correlations')}, or delete the comment."
            )
        return path.with_name(name)
    nearby = grid.metadata.get("nearby correlations")
    if path and os.path.isfile(beside := path.with_name(f"{path.stem}.correlations.csv")):  # noqa: PTH113
        nearby = str(beside)
    if nearby:
        remarks.append(
            f"The values were taken as independent. To use the correlations in {nearby}, name it "
            f"with {option('correlations')}."
        )
    return None


def _correlate(
    correlations: Any,
    labels: Sequence[str],
    unused: Collection[str],
    u: Floats | None,
    scales: Mapping[str, Floats],
    encoding: str | None,
    origin: str,
) -> Correlated:
    require_within(len(labels), MAX_CORRELATED, "measurements with correlations", origin)
    distinct = distinct_labels(labels, len(labels))
    stated = _open(correlations, len(labels), encoding)
    remarks = []
    if isinstance(stated, Grid):
        grid, stated = stated, read_stated(stated, Labels(labels, distinct, unused))
        remarks = grid.remarks
    found = complete(stated, distinct, u, scales)
    try:
        checked_correlation(found.correlation, distinct)
    except InputError as error:
        raise _relocated(error, stated.origin, labels, lambda _, label: quoted(label)) from None
    return replace(found, remarks=[*remarks, *found.remarks])


def _open(correlations: Any, n: int, encoding: str | None) -> Grid | Stated:
    if isinstance(correlations, Grid | Stated):
        return correlations
    if objects.is_frame(correlations):
        return objects.read_frame(correlations, "the frame of correlations")
    if isinstance(correlations, str | os.PathLike) or hasattr(correlations, "read"):
        sheet = None
        if isinstance(correlations, str) and (
            named := re.fullmatch(r"(.+\.xls[xm]):(.+)", correlations, re.I)
        ):
            correlations, sheet = named.groups()
        source = load(correlations)
        grid = open_container(source, sheet=sheet, encoding=encoding, correlations=True)
        if isinstance(grid, Measurements):
            raise InputError(f"{source.origin} is a saved result, not a table of correlations.")
        return grid
    if isinstance(correlations, np.ndarray) and correlations.dtype.kind in "fi":
        if correlations.shape != (n, n) or not np.isfinite(correlations).all():
            raise InputError(f"An array of correlations must be {n} × {n} finite numbers.")
        return Stated(correlations.astype(float), "the array, in the order of the rows")
    return tabulate(correlations, "the correlations", MAX_CELLS)


def _relocated(
    error: InputError, origin: str, labels: Sequence[str], place: Callable[[int, str], str]
) -> InputError:
    """`error` with its rows, which count measurements, named as the user finds them."""
    distinct, message, parts = distinct_labels(labels, len(labels)), str(error), []
    while match := re.search(r"\brow ([0-9]+)", message):
        index = min(int(match[1]), len(distinct)) - 1
        parts += [message[: match.start()], place(index, distinct[index])]
        message = message[match.end() :].removeprefix(f" ({distinct[index]})")
    return InputError(f"{origin}: {''.join(parts)}{message}")
