"""From a table and the user's options to a plan. All the judgement of the reader is here.

Three rules hold throughout:

1. If the user gave an option, it decides.
2. A standard name, such as "se", is believed. An ambiguous one needs other evidence. If the table
   states an uncertainty twice, say as a standard error and as limits, the two must agree.
3. If two readings remain possible, the table is refused, with the option that picks each.
"""

from collections.abc import Callable, Sequence

from darkbayes.core.measurements import Transform
from darkbayes.io.effects import EFFECTS
from darkbayes.io.infer import (
    agreement,
    budget,
    candidates,
    columns,
    covariates,
    notation,
    raw,
    rows,
)
from darkbayes.io.infer.survey import Survey
from darkbayes.io.infer.transform import find_transform
from darkbayes.io.options import ReadingOptions
from darkbayes.io.parsing.notation import CellNotation
from darkbayes.io.plan import ComputedEffect, ReadingPlan, StatedValue
from darkbayes.io.table import Column, DataTable


def infer_plan(
    table: DataTable,
    options: ReadingOptions,
    known_notation: Callable[[tuple[Column, ...]], CellNotation | None] = lambda columns: None,
) -> ReadingPlan:
    """The one reading of `table` that its names, its numbers and `options` leave.

    If it is part of a larger table, `known_notation` says how that writes the numbers of columns.

    Raises:
        Refusal: There is none, or more than one.
    """
    survey = Survey(table, options)
    of_design = covariates.named(survey)
    rows.narrow(survey, of_design)
    numeric = covariates.numeric(survey, of_design)
    every_column = covariates.hide(survey, of_design)
    flag = columns.find_flag(survey)
    if options.effect:
        inputs = raw.inputs_for(survey, EFFECTS[options.effect])
        needed, spare = list(inputs.values()), []
    else:
        value, found = _value_and_uncertainties(survey, flag)
        needed = [value, *(found[0].columns if found else [])]
        spare = [column for candidate in found[1:] for column in candidate.columns]
    freedom = columns.find_freedom(survey, needed)
    units = columns.find_units(survey, needed)
    label = columns.find_label(survey, [flag, freedom, units, *needed, *spare])
    choice = rows.choose(survey, needed, label, flag)
    if known := known_notation((*needed, *numeric)):
        survey.notation = known
    else:
        notation.choose_mark(survey, [*needed, *numeric])

    quantity: StatedValue | ComputedEffect
    transform: Transform | None
    units = units and survey.sampled(units)
    if options.effect:
        effect = EFFECTS[options.effect]
        quantity = ComputedEffect(effect, {role: survey.numbers(c) for role, c in inputs.items()})
        unit, transform = effect.title, effect.transform
    else:
        values = notation.of_values(survey, value)
        unit = _unit(survey, values.column, values.unit, units)
        quantity = agreement.settle(survey, values, unit, found)
        transform = find_transform(survey, quantity, unit)
        if quantity.log:
            is_named = value.heading.is_ratio or options.log
            unit = f"log {unit or (value.name if is_named else '') or 'ratio'}"
    covariates.restore(survey, every_column)
    return ReadingPlan(
        survey.table,
        choice,
        quantity,
        label=label,
        flag=flag,
        freedom=freedom,
        units=units,
        covariates=covariates.planned(survey, of_design, numeric),
        checks=tuple(survey.checks),
        unit=unit if options.unit is None else options.unit,
        transform=transform,
        skip_missing=bool(options.skip_missing),
        evidence=dict(survey.evidence),
        remarks=tuple(survey.remarks),
    )


def _value_and_uncertainties(
    survey: Survey, flag: Column | None
) -> tuple[Column, Sequence[candidates.SpreadCandidate]]:
    """The column of the values, and each way in which the table states their uncertainty."""
    options = survey.options
    if not survey.table.has_header and options.value is None:
        value, error = columns.by_position(survey, flag)
        if error:
            return value, [candidates.of_errors([error], "by its place")]
    else:
        raw.set_aside(survey)
        value = columns.find_value(survey, flag)
    found = candidates.find(survey, value, budget.take_correlations(survey, value))
    if not found and options.correlations is None and not survey.brings_correlations:
        raise candidates.none_found(survey, value)
    return value, found


def _unit(survey: Survey, value: Column, in_cells: str, units: Column | None) -> str:
    if survey.options.relative == "percent" and any(r.loose_percent for r in value.readings):
        in_cells = ""
    in_column = units.sample[0] if units and units.sample else ""
    return in_cells or in_column or value.heading.unit or survey.table.grid.metadata.get("unit", "")
