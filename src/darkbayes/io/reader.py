"""From whatever the user has to `Measurements`."""

import os
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.datasets import _bundled
from darkbayes.io.assembly import amend, assemble
from darkbayes.io.containers import objects, open_container
from darkbayes.io.grid import Grid
from darkbayes.io.interpretation import interpret
from darkbayes.io.options import Bounds, ColumnName, DecimalMark, Options, Relative, option
from darkbayes.io.source import load


def read_measurements(
    source: Any,
    *,
    correlations: Any = None,
    label: ColumnName | None = None,
    value: ColumnName | None = None,
    uncertainty: ColumnName | Sequence[ColumnName] | None = None,
    variance: ColumnName | None = None,
    lower: ColumnName | None = None,
    upper: ColumnName | None = None,
    dof: ColumnName | None = None,
    include: ColumnName | None = None,
    coverage_factor: float | str | None = None,
    relative: Relative | None = None,
    bounds: Bounds | None = None,
    ci_level: float | None = None,
    log: bool | None = None,
    unit: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> Measurements:
    """Read measurements as they were saved. The first of their `notes` says how.

    An ordinary file needs no option. A column is given by its name, or its number from 1.

    Args:
        source: A path, "-" for standard input, an open file, the name of a bundled set, a saved
            result, a pandas frame, or a sequence or dictionary of `uncertainties` values.
        correlations: A file or frame with pairs `a,b,r`, or with a labelled correlation or
            covariance matrix; or an array in the order of the rows.
        label: The column of the labels.
        value: The column of the values.
        uncertainty: The column of the uncertainties, or several to add in quadrature.
        variance: The column of the squared uncertainties.
        lower: The column of the lower limits, or of the downward errors.
        upper: The column of the upper limits, or of the upward errors.
        dof: The column of the degrees of freedom of the uncertainties.
        include: The column that flags the rows to use, or "all" for every row.
        coverage_factor: The k of expanded uncertainties, or the name of its column.
        relative: The scale of uncertainties that are a share of the value; "no" if they are not.
        bounds: Whether `lower` and `upper` are "limits" or "offsets" from the value.
        ci_level: The confidence level of limits or half-widths, as 0.95 or 95.
        log: Whether to analyse the natural logarithms of the values, as for odds ratios.
        unit: What to call the unit of the values. It converts nothing.
        sheet: The sheet of a workbook, by its name or its number from 1.
        encoding: The encoding of a text file that is not UTF-8 or UTF-16.
        decimal: The decimal mark, "point" or "comma".

    Raises:
        InputError: The input is not a set of measurements, or could be read in two ways. The
            message names the place and the option that settles it.
    """
    if uncertainty is None or isinstance(uncertainty, str | int):
        uncertainty = () if uncertainty is None else (uncertainty,)
    options = Options(
        label=label,
        value=value,
        uncertainty=tuple(uncertainty),
        variance=variance,
        lower=lower,
        upper=upper,
        dof=dof,
        include=include,
        coverage_factor=coverage_factor,
        relative=relative,
        bounds=bounds,
        ci_level=ci_level,
        log=log,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    if all(isinstance(given, str) and given == "-" for given in (source, correlations)):
        raise InputError("Standard input cannot be both the data and the correlations.")
    content, path = _open(source, options)
    if isinstance(content, Grid):
        data = assemble(interpret(content, options), correlations, path, encoding)
    else:
        _refuse_table_options(options)
        data = content if correlations is None else amend(content, correlations, encoding)
    return data if unit is None else _described(data, unit, data.notes)


def _open(source: Any, options: Options) -> tuple[Grid | Measurements, Path | None]:
    if isinstance(source, Measurements):
        return source, None
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        found = os.path.expanduser(name)  # noqa: PTH111 (os.path never raises on odd names)
        if _bundled.find(name) and not os.path.isfile(found):  # noqa: PTH113
            return _bundled.load(name), None
        if name != "-" and not os.path.lexists(found):
            raise InputError(f"There is no file or bundled set {name!r}. {_bundled.advice(name)}")
    elif objects.is_frame(source) or not hasattr(source, "read"):
        return objects.read(source), None
    loaded = load(source)
    content = open_container(loaded, sheet=options.sheet, encoding=options.encoding)
    if isinstance(content, Measurements):
        note = f"Read {loaded.origin}: the {content.n} measurements saved with a result."
        content = _described(content, content.unit, (note, *content.notes))
    return content, loaded.path


def _refuse_table_options(options: Options) -> None:
    for field in fields(options):
        if field.name != "encoding" and getattr(options, field.name) != field.default:
            raise InputError(
                f"{option(field.name)} is for tables, and does not apply to a bundled set or a "
                "saved result. Leave it out."
            )


def _described(data: Measurements, unit: str, notes: Sequence[str]) -> Measurements:
    return Measurements(
        data.exact_values,
        data.uncertainties,
        data.correlation,
        data.labels,
        unit=unit,
        name=data.name,
        source=data.source,
        degrees_of_freedom=data.degrees_of_freedom,
        transform=data.transform,
        notes=notes,
    )
