"""From whatever the user has to `Measurements`."""

import inspect
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Concatenate, ParamSpec

from darkbayes.core.design import Design
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements, changed
from darkbayes.core.text import counted
from darkbayes.datasets import _bundled
from darkbayes.io import account
from darkbayes.io.apply import MeasuredTable, apply
from darkbayes.io.companions import budget_of, excluded_of
from darkbayes.io.correlations import correlate, correlations_of, rereadable
from darkbayes.io.formats import objects, open_container
from darkbayes.io.formats.grid import CellGrid, listing, quoted
from darkbayes.io.formats.source import load
from darkbayes.io.infer import infer_plan
from darkbayes.io.layout import locate
from darkbayes.io.options import DECLARED, ReadingOptions, help_text
from darkbayes.io.plan import ReadingPlan
from darkbayes.io.refusal import option
from darkbayes.io.table import DataTable

_Keywords = ParamSpec("_Keywords")

# The options that also apply to a bundled set or a saved result.
_FOR_ANY_SET = {"correlations", "covariate", "encoding", "exclude", "group", "intercept", "unit"}


@dataclass(frozen=True)
class ReadInput:
    """Measurements, with the plan and the rows behind them. A bundled or saved set has neither."""

    data: Measurements
    plan: ReadingPlan | None = None
    measured: MeasuredTable | None = None
    path: Path | None = None


def _with_keywords_of(
    declared: Callable[_Keywords, ReadingOptions],
) -> Callable[[Callable[..., Measurements]], Callable[Concatenate[Any, _Keywords], Measurements]]:
    """Show the `declared` options in a function's signature and help, and to type checkers."""

    def decorate(function: Any) -> Any:
        signature = inspect.signature(function)
        keywords = inspect.signature(declared).parameters.values()
        function.__signature__ = signature.replace(
            parameters=[signature.parameters["source"], *keywords]
        )
        lines = [f"{keyword}: {help_text(keyword)}" for keyword in DECLARED]
        function.__doc__ = inspect.getdoc(function) or ""
        function.__doc__ = function.__doc__.replace("options: …", "\n    ".join(lines))
        return function

    return decorate


@_with_keywords_of(ReadingOptions)
def read_measurements(source: Any, **options: Any) -> Measurements:
    """Read measurements as they were saved. The first of their `notes` says how.

    An ordinary file needs no option. A column is given by its name, or its number from 1. Options
    of the form NAME=VALUE take a dictionary, and `correlations` also takes a frame or an array.
    An open file is read alone: no path that it names is opened.

    Args:
        source: A path, "-" for standard input, an open file, the name of a bundled set, a saved
            result, a pandas frame, or a sequence or dictionary of `uncertainties` values.
        options: …

    Returns:
        The values, with their labels, standard uncertainties and correlations.

    Raises:
        InputError: The input is not a set of measurements, or could be read in two ways. The
            message names the place and the option that settles it.

    Examples:
        >>> studies = {"study": ["A", "B", "C"], "r": [0.3, 0.1, 0.5], "n": [28, 103, 19]}
        >>> read_measurements(studies, effect="fisher-z").uncertainties.tolist()
        [0.2, 0.1, 0.25]
    """
    return read_input(source, ReadingOptions(**options)).data


def read_input(source: Any, options: ReadingOptions) -> ReadInput:
    """What `read_measurements` gives, and how it came about."""
    if all(isinstance(given, str) and given == "-" for given in (source, options.correlations)):
        raise InputError("Standard input cannot be both the data and the correlations.")
    content, path = open_source(source, options)
    options = replace(options, correlations=rereadable(options.correlations))
    if isinstance(content, Measurements):
        data, plan, measured = amended(content, options), None, None
    else:
        plan = infer_plan(locate(content, options), options)
        measured = apply(plan, plan.rows.used)
        data = assemble(plan, measured, options, path)
    return ReadInput(without(data, options.texts("exclude")), plan, measured, path)


def table_of(source: Any, options: ReadingOptions) -> DataTable | None:
    """The table in `source`, before any column has a role. A bundled or saved set has none."""
    content, _ = open_source(source, options)
    return None if isinstance(content, Measurements) else locate(content, options)


def without(data: Measurements, labels: Sequence[str]) -> Measurements:
    """`data` with the measurements of these `labels` excluded, and a note that says so."""
    if not labels:
        return data
    if unknown := [label for label in labels if label not in data.labels]:
        raise InputError(
            f"{option('exclude')} names {quoted(unknown[0])}, but no measurement in use has that "
            f"label. The labels are {listing([quoted(label) for label in data.labels], most=30)}."
        )
    note = f"Left out of the fit on request: {listing([quoted(label) for label in labels])}."
    return changed(data.excluding(*labels), notes=[*data.notes, note])


def open_source(
    source: Any, options: ReadingOptions
) -> tuple[CellGrid | Measurements, Path | None]:
    """The cells in `source`, or the measurements that it is; and its path, if it has one."""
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
        content = changed(content, notes=(note, *content.notes))
    return content, loaded.path


def assemble(
    plan: ReadingPlan,
    measured: MeasuredTable,
    options: ReadingOptions,
    path: Path | None,
    name: str = "",
) -> Measurements:
    """The rows with the correlations that were given, or else with those of their own file."""
    grid, rows, freedom = plan.table.grid, measured.rows, measured.freedom
    if len(rows) < 3:
        left_out = account.describe_left_out(plan, measured)
        raise plan.table.refusal(
            f"only {counted(len(rows), 'row')} to use"
            f"{f', after leaving out {left_out}' * bool(left_out)}. At least 3 measurements are "
            "needed: two train the priors and the rest compare the models."
        )
    labels = [label or str(position) for position, label in enumerate(measured.labels, 1)]
    found = correlations_of(plan, measured, labels, options, path)
    summary = account.summary(plan, measured, found.account)
    is_correlated = found.correlation is not None or bool(found.account)
    excluded, remarks = excluded_of(plan, measured, labels, is_correlated, options, path)
    try:
        return Measurements(
            [row.value for row in rows],
            found.uncertainties,
            found.correlation,
            labels,
            unit=plan.unit,
            name=name or (path.name if path else ""),
            source=grid.metadata.get("source", ""),
            notes=[summary, *account.remarks(plan, measured), *found.remarks, *remarks],
            degrees_of_freedom=None if any(map(math.isnan, freedom or ())) else freedom,
            transform=plan.transform,
            design=_design(plan, measured, options),
            excluded=excluded,
            budget=budget_of(plan, measured, found),
        )
    except InputError as error:
        raise plan.table.refusal(str(error)) from None


def _design(plan: ReadingPlan, measured: MeasuredTable, options: ReadingOptions) -> Design | None:
    if not plan.covariates:
        return None
    names = [
        c.column.name
        if plan.table.name_for(c.column) == c.column.name
        else f"column {c.column.index + 1}"
        for c in plan.covariates
    ]
    return Design.from_covariates(
        dict(zip(names, zip(*(row.covariates for row in measured.rows), strict=True), strict=True)),
        intercept=options.intercept is not False,
        groups=[name for name, c in zip(names, plan.covariates, strict=True) if c.as_groups],
    )


def amended(data: Measurements, options: ReadingOptions) -> Measurements:
    """A bundled or saved set, with another unit, correlations or covariates if they are given."""
    for keyword in options.given.keys() - _FOR_ANY_SET:
        raise InputError(
            f"{option(keyword)} is for tables, and does not apply to a bundled set or a saved "
            "result. Leave it out, or first make a table with `darkbayes read DATA --csv FILE`."
        )
    if options.correlations is not None:
        found = correlate(options.correlations, data.labels, data.uncertainties, options.encoding)
        replaced = ", in place of the set's own" * (data.correlation is not None)
        notes = [*data.notes, f"Took {found.account}{replaced}.", *found.remarks]
        data = changed(
            data,
            uncertainties=found.uncertainties,
            correlation=found.correlation,
            notes=notes,
            budget=(),
            excluded=[replace(each, correlations=()) for each in data.excluded],
        )
    if options.covariates:
        excluded = [replace(each, covariates=()) for each in data.excluded]
        data = changed(data, design=_chosen_design(data, options), excluded=excluded)
    return data if options.unit is None else changed(data, unit=options.unit)


def covariates_of(data: Measurements) -> Mapping[str, Sequence[str]]:
    """The covariates that were saved with a result, or that a bundled set has."""
    if data.design:
        return {covariate.name: covariate.entries for covariate in data.design.covariates}
    is_bundled = _bundled.find(data.name) and _bundled.load(data.name).labels == data.labels
    return _bundled.covariates(data.name) if is_bundled else {}


def _chosen_design(data: Measurements, options: ReadingOptions) -> Design:
    columns = covariates_of(data)
    if unknown := [name for name in options.covariates if name not in columns]:
        raise InputError(
            f"There is no covariate {unknown[0]} in this set. It has "
            f"{', '.join(columns) or 'none'}. To add one, write the set as a table with `darkbayes "
            "read --csv`."
        )
    chosen = {name: columns[name] for name in options.covariates}
    return Design.from_covariates(
        chosen, intercept=options.intercept is not False, groups=options.texts("group")
    )
