"""The correlations of a table's rows: from an option, from the file itself, or from its budget."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from darkbayes.core.correlation import checked_correlation
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements, distinct_labels
from darkbayes.core.types import Floats
from darkbayes.io.apply import MeasuredTable, label_of
from darkbayes.io.correlations.covariance import Correlated, complete
from darkbayes.io.correlations.labels import LabelIndex
from darkbayes.io.correlations.stated import StatedMatrix, read_stated
from darkbayes.io.formats import objects, open_container
from darkbayes.io.formats.documents import tabulate
from darkbayes.io.formats.grid import CellGrid
from darkbayes.io.formats.source import RawInput, load
from darkbayes.io.limits import MAX_CELLS, MAX_CORRELATED, require_within
from darkbayes.io.options import ReadingOptions
from darkbayes.io.plan import ReadingPlan, StatedValue
from darkbayes.io.refusal import option

_FILE_NAME = re.compile(r"[^/\\]+\.(?:csv|tsv|txt|json|xlsx)", re.I)


def correlations_of(
    plan: ReadingPlan,
    measured: MeasuredTable,
    labels: Sequence[str],
    options: ReadingOptions,
    path: Path | None,
) -> Correlated:
    """Those that `options` give, or else those that the file at `path` brings."""
    grid, remarks = plan.table.grid, []
    u = np.array([row.uncertainty for row in measured.rows]) if measured.rows[0].sources else None
    given = options.correlations
    if given is None and measured.correlation is not None:
        return Correlated(measured.correlation, u, "", [])
    if given is None and (given := _own(plan, measured, path)) is None:
        return Correlated(None, u, "", _nearby(grid, path))
    has_own = grid.correlations is not None or measured.correlation is not None
    if options.correlations is not None and has_own:
        remarks.append(f"The correlations given replace those in {grid.origin}.")
    others = [*measured.skipped, *(row for rows in plan.rows.left_out.values() for row in rows)]
    unused = {label_of(plan, row).lstrip("-") for row in (*others, *plan.table.other_sets)}
    found = correlate(given, labels, u, options.encoding, unused, _scales(plan, measured))
    return replace(found, remarks=[*remarks, *found.remarks])


def rereadable(given: Any) -> Any:
    """`given`, with a stream replaced by its content. It is read again for the excluded rows."""
    is_stream = hasattr(given, "read") and not objects.is_frame(given)
    return load(given) if is_stream or (isinstance(given, str) and given == "-") else given


def correlate(
    given: Any,
    labels: Sequence[str],
    u: Floats | None,
    encoding: str | None,
    unused: Collection[str] = (),
    scales: Mapping[str, Floats] | None = None,
) -> Correlated:
    """Pairs or a matrix, matched to `labels`. Those of `unused` rows are passed over."""
    require_within(len(labels), MAX_CORRELATED, "measurements with correlations", "The data")
    distinct = distinct_labels(labels, len(labels))
    stated, remarks = _open(given, len(labels), encoding), []
    if isinstance(stated, CellGrid):
        remarks, stated = stated.remarks, read_stated(stated, LabelIndex(labels, distinct, unused))
    found = complete(stated, distinct, u, scales or {})
    try:
        checked_correlation(found.correlation, distinct)
    except InputError as error:
        raise InputError(f"{stated.origin} does not fit the data. {error}") from None
    return replace(found, remarks=[*remarks, *found.remarks])


def _scales(plan: ReadingPlan, measured: MeasuredTable) -> dict[str, Floats]:
    """Covariances may go with the values, or with the uncertainties as they are written."""
    quantity, rows = plan.quantity, measured.rows
    if not isinstance(quantity, StatedValue) or not quantity.terms:
        return {}
    values = np.array([float(row.value) for row in rows])
    return {
        str(quantity.value.column): np.exp(-values) if quantity.log else np.ones(len(rows)),
        f"the uncertainties in {quantity.terms[0].columns[0]}": np.array(
            [row.uncertainty / float(row.written) for row in rows]
        ),
    }


def _own(plan: ReadingPlan, measured: MeasuredTable, path: Path | None) -> Any:
    """Those inside the file, or in the file beside it that its comments name."""
    grid = plan.table.grid
    if isinstance(grid.correlations, np.ndarray):
        entries = [row.number for row in grid.rows[plan.table.has_header :]]
        if len(grid.correlations) != len(entries):
            raise plan.table.refusal(
                f"the matrix has {len(grid.correlations)} rows for {len(entries)} measurements. "
                "Give one for each."
            )
        kept = np.searchsorted(entries, [each.row.number for each in measured.rows])
        return StatedMatrix(grid.correlations[np.ix_(kept, kept)], grid.origin)
    if not _FILE_NAME.fullmatch(name := grid.metadata.get("correlations", "")):
        return grid.correlations
    if path is None or not os.path.isfile(path.with_name(name)):  # noqa: PTH113 (never raises)
        raise plan.table.refusal(
            f"a comment says that its correlations are in {name}, which is not beside it. Name "
            f"that file with {option('correlations')}, or delete the comment."
        )
    return path.with_name(name)


def _nearby(grid: CellGrid, path: Path | None) -> list[str]:
    """A remark on correlations that lie close by, and that nothing asks for."""
    nearby = grid.metadata.get("nearby correlations")
    if path and os.path.isfile(beside := path.with_name(f"{path.stem}.correlations.csv")):  # noqa: PTH113
        nearby = str(beside)
    remark = (
        f"The values were taken as independent. To use the correlations in {nearby}, name it "
        f"with {option('correlations')}."
    )
    return [remark] if nearby else []


def _open(correlations: Any, n: int, encoding: str | None) -> CellGrid | StatedMatrix:
    if isinstance(correlations, CellGrid | StatedMatrix):
        return correlations
    if objects.is_frame(correlations):
        return objects.read_frame(correlations, "the frame of correlations")
    if isinstance(correlations, str | os.PathLike | RawInput):
        sheet = None
        if isinstance(correlations, str) and (
            named := re.fullmatch(r"(.+\.(?:xls[xm]?|ods)):(.+)", correlations, re.I)
        ):
            correlations, sheet = named.groups()
        source = correlations if isinstance(correlations, RawInput) else load(correlations)
        grid = open_container(source, sheet=sheet, encoding=encoding, correlations=True)
        if isinstance(grid, Measurements):
            raise InputError(f"{source.origin} is a saved result, not a table of correlations.")
        return grid
    if isinstance(correlations, np.ndarray) and correlations.dtype.kind in "fi":
        if correlations.shape != (n, n) or not np.isfinite(correlations).all():
            raise InputError(f"An array of correlations must be {n} × {n} finite numbers.")
        return StatedMatrix(correlations.astype(float), "the array, in the order of the rows")
    return tabulate(correlations, "the correlations", MAX_CELLS)
