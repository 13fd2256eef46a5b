"""Choosing among the ways in which a table states the uncertainty. They must all agree."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from statistics import median

from darkbayes.io.formats.grid import Row
from darkbayes.io.infer import trial
from darkbayes.io.infer.candidates import SpreadCandidate
from darkbayes.io.infer.ratios import settle_log
from darkbayes.io.infer.scales import ScaledCandidate, ScaleFinder, is_sample_size
from darkbayes.io.infer.survey import Survey
from darkbayes.io.infer.trial import TrialSize
from darkbayes.io.options import ReadingOptions
from darkbayes.io.parsing import vocabulary as names
from darkbayes.io.parsing.headings import ColumnRole
from darkbayes.io.plan import NumberColumn, StatedValue, TermForm, UncertaintyTerm
from darkbayes.io.refusal import Refusal, Remedy, option, remedy
from darkbayes.io.table import SAMPLE, Column

# With one of these options the user has chosen the uncertainty, so other columns are not checked.
_STEERING = {
    "uncertainty",
    "variance",
    "lower",
    "bounds",
    "coverage_factor",
    "ci_level",
    "relative",
}
# Weights that were computed from a column follow it this closely, besides their rounding.
_COMPUTED = 0.01


def settle(
    survey: Survey, value: NumberColumn, unit: str, candidates: Sequence[SpreadCandidate]
) -> StatedValue:
    """The value with its uncertainty: the candidate that fills most rows, or else the first."""
    if not candidates:
        if survey.options.log:
            raise survey.table.refusal(f"{option('log')} needs uncertainties beside the values.")
        return StatedValue(value, ())
    is_steered = bool(survey.options.given.keys() & _STEERING)
    usable, hints = _scale_all(survey, value, unit, candidates, is_steered=is_steered)
    interval = next((each for each in (*usable, *hints) if each.is_interval), None)
    log = settle_log(survey, value, [each for each in usable if not each.is_interval], interval)
    chosen = _choose(survey, value, usable, log=log) if usable[1:] else usable[0]
    stated = StatedValue(value, chosen.terms, log)
    for weight in survey.table.called(*names.WEIGHT):
        if weight != value.column and not is_steered:
            _check_weight(survey, stated, chosen, weight)
    for column in chosen.candidate.columns:
        survey.evidence.setdefault(column, chosen.candidate.evidence)
    survey.remarks += chosen.remarks
    if log:
        survey.remarks.append(
            f"{value.column} is analysed on the log scale: results are natural logarithms, and "
            "exp() turns them back into ratios."
        )
    return stated


def _scale_all(
    survey: Survey,
    value: NumberColumn,
    unit: str,
    candidates: Sequence[SpreadCandidate],
    *,
    is_steered: bool,
) -> tuple[list[ScaledCandidate], list[ScaledCandidate]]:
    """The candidates whose scale is known, and intervals that can only hint at the log scale."""
    has_size = any(map(is_sample_size, survey.table.columns))
    usable: list[ScaledCandidate] = []
    hints, refusal = [], None
    for position, candidate in enumerate(candidates):
        heading = candidate.columns[0].heading
        # Beside a standard error, these describe single observations.
        is_scatter = heading.says(("rsd", "cv"))
        is_scatter |= has_size and bool(usable) and heading.key in ("var", "variance")
        if not position or not (is_steered or is_scatter):
            try:
                usable.append(ScaleFinder(survey, survey.options, value, unit).scaled(candidate))
                continue
            except Refusal as doubt:
                refusal = refusal or doubt
        if candidate.form is TermForm.INTERVAL:
            level = None if heading.level or survey.table.statements.level else 95
            with suppress(Refusal):
                assumed = ReadingOptions(ci_level=level)
                hints.append(ScaleFinder(survey, assumed, value, unit).scaled(candidate))
    if refusal and all(c.is_blank for each in usable for c in each.candidate.columns):
        raise refusal
    return usable, hints


def _choose(
    survey: Survey, value: NumberColumn, usable: Sequence[ScaledCandidate], *, log: bool
) -> ScaledCandidate:
    """The first candidate that serves the most rows, once all others agree with it."""
    table = survey.table
    sizes = {each: trial.sizes(StatedValue(value, each.terms, log), table.rows) for each in usable}
    chosen = max(usable, key=lambda each: len(sizes[each]))
    for other in (other for other in usable if other is not chosen):
        if not sizes[other]:
            survey.evidence |= dict.fromkeys(other.candidate.columns, "no usable numbers")
        elif not (conflict := _conflict(survey, value, chosen, other, sizes)):
            survey.checks += other.candidate.columns
        elif not (other.is_interval and _encloses_another(survey, value, other.terms[0])):
            raise _disagreement(survey, *conflict, [_believe(survey, e) for e in (chosen, other)])
    if chosen is not usable[0]:
        gained = sizes[chosen].keys() - sizes[usable[0]].keys()
        places = table.grid.places([row for row in table.rows if row.number in gained])
        survey.remarks.append(
            f"{usable[0]} gives no uncertainty in {places}, so all were taken from {chosen}."
        )
    return chosen


def _conflict(
    survey: Survey,
    value: NumberColumn,
    chosen: ScaledCandidate,
    other: ScaledCandidate,
    sizes: Mapping[ScaledCandidate, Mapping[int, TrialSize]],
) -> tuple[Row, str] | None:
    """The first row in which two candidates contradict each other, and how."""
    error, wider = (other, chosen) if chosen.is_interval else (chosen, other)
    counts = [
        c for c in survey.table.columns if is_sample_size(c) or c.heading.role is ColumnRole.FREEDOM
    ]
    for row in (row for row in survey.table.rows if row.number in sizes[chosen]):
        if row.number in sizes[other]:
            a, b, least, most = sizes[error][row.number], sizes[wider][row.number], 1.0, 1.0
            if wider.is_interval:
                is_few = any(0 < (column.number(row) or 0) <= 4 for column in counts)
                most = trial.STUDENT_OF_FEW if is_few else trial.STUDENT
                least = trial.NINETY if wider.assumes_level else 1
            if not a.allows(b, least, most):
                return (
                    row,
                    f"the standard uncertainty is {a.u:.3g} by {error}, but {b.u:.3g} by {wider}",
                )
        elif other.terms[0].form is TermForm.INTERVAL:
            cells = trial.enclosure(value, other.terms[0], row)
            if cells and not cells[0] <= cells[1] <= cells[2]:
                return row, f"the limits in {other} do not enclose the value {cells[1]}"
    return None


def _encloses_another(survey: Survey, value: NumberColumn, interval: UncertaintyTerm) -> bool:
    """Whether limits suit another column better than the value, as those of r do beside its z."""

    def skew(numbers: NumberColumn) -> float:
        rows = (trial.enclosure(numbers, interval, row) for row in survey.table.rows[:SAMPLE])
        return float(
            max((abs(a + b - 2 * x) / (b - a) for a, x, b in filter(None, rows)), default=1)
        )

    others = (
        survey.numbers(c)
        for c in survey.having(ColumnRole.UNKNOWN, ColumnRole.VALUE)
        if c.is_numeric
    )
    return any(skew(other) < min(1, skew(value)) for other in others)


def _check_weight(
    survey: Survey, stated: StatedValue, chosen: ScaledCandidate, column: Column
) -> None:
    """Refuse a table whose column of weights contradicts its uncertainties.

    Most weights are percentages under some model, and prove nothing. We refuse two cases. In one,
    the weights are the inverse variances in most rows but not in all, which suggests a typing
    error. In the other they follow the wrong power of the variance exactly, as happens when a
    column of standard errors is named as variances.
    """
    table = survey.table
    as_variance = UncertaintyTerm(TermForm.VARIANCE, (survey.numbers(column),))
    sizes = trial.sizes(stated, table.rows)
    roots = trial.sizes(StatedValue(stated.value, (as_variance,)), table.rows)
    rows = [row for row in table.rows if row.number in sizes and row.number in roots]
    pairs = [(sizes[r.number], roots[r.number]._replace(u=1 / roots[r.number].u)) for r in rows]
    wrong = [index for index, (a, b) in enumerate(pairs) if not a.allows(b)]
    if not wrong:
        survey.checks += [column] * bool(rows)
        return
    survey.evidence[column] = (
        "weights that say nothing on the uncertainty" if not _follows(pairs, 1) else "agrees"
    )
    name, answers = table.name_for(chosen.candidate.columns[0]), [_believe(survey, chosen)]
    is_variance = chosen.candidate.form is TermForm.VARIANCE
    is_swapped = _follows(pairs, 2 if is_variance else 0.5) and not chosen.is_interval
    between = [b.u**2 - a.u**2 for a, b in pairs]  # Random-effects weights add one τ² to all.
    is_inverse = len(wrong) < len(rows) / 2 or column.heading.says(("inversevariance", "invvar"))
    is_share = abs(sum(b.u**-2 for _, b in pairs) - 100) < 1 or 0 < max(between) < 2 * min(between)
    if is_swapped:
        other = "uncertainty" if is_variance else "variance"
        answers.insert(0, remedy(f"If {chosen} holds the {other}", **{other: name}))
    if is_swapped or _follows(pairs, -1) or (is_inverse and not is_share):
        cause = f"the weights in {column} are not the inverse of the variances that {chosen} gives"
        raise _disagreement(survey, rows[wrong[0]], cause, answers)


def _follows(pairs: Sequence[tuple[TrialSize, TrialSize]], power: float) -> bool:
    """Whether the second sizes are a multiple of the first to `power`, and visibly no other."""
    gaps = [math.log(b.u) - power * math.log(a.u) for a, b in pairs]
    logs, usual = [math.log(a.u) for a, _ in pairs], median(gaps)
    # Digits that were rounded coarsely would let any power pass.
    slacks = [_COMPUTED + min(abs(power) * a.rounding + b.rounding, _COMPUTED) for a, b in pairs]
    is_close = all(abs(gap - usual) <= slack for gap, slack in zip(gaps, slacks, strict=True))
    return is_close and len(set(logs)) > 2 and max(logs) - min(logs) > 30 * _COMPUTED


def _believe(survey: Survey, scaled: ScaledCandidate) -> Remedy:
    return remedy(f"To go by {scaled}", **scaled.candidate.options(survey.table))


def _disagreement(survey: Survey, row: Row, cause: str, answers: Sequence[Remedy]) -> Refusal:
    where = survey.table.grid.where(row)
    return Refusal(f"{where}: {cause}. The two must agree: correct one.", *answers, row=row.number)
