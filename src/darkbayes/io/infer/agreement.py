"""What a table says twice must agree, and the way in which it agrees settles the scale.

An interval around a ratio is symmetric on the log scale. The standard error beside it may be that
of the ratio or of its logarithm, and only one of the two gives the width of the interval. Each
reading is tried on the rows, by the same step that later applies the plan.
"""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from enum import Enum, auto
from statistics import median
from typing import NamedTuple

from darkbayes.io.apply import CellFault, measure, read_cell, read_limits, read_number
from darkbayes.io.formats.grid import Row
from darkbayes.io.infer.candidates import Candidate
from darkbayes.io.infer.scales import ScaledCandidate, ScaleFinder, is_sample_size
from darkbayes.io.infer.survey import Survey
from darkbayes.io.options import ReadingOptions
from darkbayes.io.parsing import vocabulary as names
from darkbayes.io.parsing.headings import Role
from darkbayes.io.plan import NumberColumn, StatedValue, TermForm, UncertaintyTerm
from darkbayes.io.refusal import Refusal, remedy
from darkbayes.io.table import SAMPLE, Column, names_of

# Two statements of an uncertainty agree within this factor, besides the rounding of their digits.
_ALIKE = 1.1
# An interval may be wider than the normal one, by Student's t for 4 degrees of freedom, or for 1
# in a row that is so small. If its level is not stated, it may be one of 90%.
_STUDENT, _STUDENT_OF_FEW, _NINETY = 2.78 / 1.96, 12.71 / 1.96, 1.64 / 1.96
# The two arms of an interval, computed in single precision or by iteration, differ by this share.
_ARITHMETIC = 0.002
# An interval whose arms differ by more than this share of their sum is visibly lopsided.
_LOPSIDED = 0.05
_STEERING = {
    "uncertainty",
    "variance",
    "lower",
    "coverage_factor",
    "relative",
    "ci_level",
    "bounds",
}


class Symmetry(Enum):
    """The scale on which intervals are centred on their values."""

    LINEAR = auto()
    LOG = auto()
    NEARLY_LOG = auto()
    #: The logarithms of the limits are centred on the value as it stands.
    OF_RATIO = auto()
    UNKNOWN = auto()


class _Size(NamedTuple):
    """A standard uncertainty, and the logarithm of the factor by which rounding may be off."""

    u: float
    rounding: float


def settle(
    survey: Survey, value: NumberColumn, unit: str, candidates: Sequence[Candidate]
) -> StatedValue:
    """The value, with the most direct uncertainty that serves the most rows."""
    if not candidates:
        if survey.options.log:
            raise survey.table.refusal("--log needs a column of uncertainties beside the values.")
        return StatedValue(value, ())
    usable, hints = _scale_all(survey, value, unit, candidates)
    interval = next((each for each in (*usable, *hints) if each.is_interval), None)
    log = _settle_log(survey, value, [each for each in usable if not each.is_interval], interval)
    chosen = _check(survey, value, usable, log) if usable[1:] else usable[0]
    stated = StatedValue(value, chosen.terms, log)
    if not survey.options.given.keys() & _STEERING:
        _check_weights(survey, stated, chosen)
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
    survey: Survey, value: NumberColumn, unit: str, candidates: Sequence[Candidate]
) -> tuple[list[ScaledCandidate], list[ScaledCandidate]]:
    """The candidates whose scale is known, and intervals that can only hint at the log scale."""
    is_steered = bool(survey.options.given.keys() & _STEERING)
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
    if refusal and all(all(c.is_blank for c in each.candidate.columns) for each in usable):
        raise refusal
    return usable, hints


def _settle_log(
    survey: Survey,
    value: NumberColumn,
    errors: Sequence[ScaledCandidate],
    interval: ScaledCandidate | None,
) -> bool:
    """Whether to analyse logarithms. Errors that are those of the logarithm are marked as such."""
    table, column, asked = survey.table, value.column, survey.options.log
    rows = table.rows[:SAMPLE]
    symmetry = _symmetry(value, interval.terms[0], rows) if interval else Symmetry.UNKNOWN
    if interval and symmetry is Symmetry.OF_RATIO and not asked:
        survey.is_log_ratio = True
        scale = ("on the log scale", *interval.terms[0].scale)
        interval.terms = (replace(interval.terms[0], form=TermForm.RATIO_INTERVAL, scale=scale),)
        return False
    if column.heading.is_logarithm or min(column.numbers, default=0) < 0:
        return bool(asked)
    is_ratio, of_log, is_linear, is_called_log = column.heading.is_ratio, False, False, False
    for error in errors:
        if survey.options.relative or any(term.relative or term.power for term in error.terms):
            continue
        relative = [
            replace(t, relative=True, scale=("of the logarithm", *t.scale)) for t in error.terms
        ]
        is_called_log = error.terms[0].columns[0].heading.is_logarithm
        fits = is_called_log and bool(is_ratio or asked)
        if interval and not fits:
            as_log = _misfit(value, relative, interval, rows, log=True)
            as_linear = _misfit(value, error.terms, interval, rows, log=False)
            as_delta = _misfit(value, error.terms, interval, rows, log=True)
            rival = min(as_linear, as_delta)
            margin = 1 if is_ratio or symmetry is Symmetry.LOG else 3
            is_closer = as_log[1] * margin < rival[1] and symmetry is not Symmetry.LINEAR
            fits = as_log[0] < 0.5 and (
                as_log[0] < rival[0] or (as_log[0] == rival[0] and is_closer)
            )
            is_linear |= not fits and as_linear[0] < 0.5
        if fits:
            error.terms, of_log = tuple(relative), True
    shown = symmetry is Symmetry.LOG and not is_linear
    if asked is not None:
        return asked
    if symmetry is not Symmetry.LINEAR and (of_log or shown or (is_ratio and interval)):
        reason = "the limits show a ratio" if interval and not is_ratio else "the name of a ratio"
        survey.evidence[column] = f"{survey.evidence[column]}; {reason}"
        return True
    answers = remedy("To analyse the logarithms", log=True), remedy("If not", log=False)
    if is_ratio and not interval:
        raise table.refusal(
            f"{column} holds ratios, but is {errors[0].candidate.columns[0]} the uncertainty of "
            "the ratio or of its logarithm?",
            remedy("If it is that of the logarithm", log=True, relative="fraction"),
            remedy("If it is that of the ratio", log=True),
            remedy("To analyse the ratios as they stand", log=False),
        )
    if is_called_log and not interval:
        cause = f"the uncertainty is that of a logarithm, and {column} may or may not be one yet."
        raise table.refusal(cause, remedy("If it is not", log=True), remedy("If it is", log=False))
    if is_ratio:
        raise table.refusal(f"{column} names a ratio, but has symmetric limits.", *answers)
    if symmetry is Symmetry.NEARLY_LOG and not is_linear:
        cause = f"the limits are symmetric about {column} on the log scale, as those of ratios are."
        raise table.refusal(cause, *answers)
    return False


def _symmetry(value: NumberColumn, term: UncertaintyTerm, rows: Sequence[Row]) -> Symmetry:
    """A scale is shown if it fits nearly every row to its last digit, and the other does not."""
    fits: Counter[tuple[bool, bool]] = Counter()
    skews = []
    for row in rows:
        with suppress(CellFault):
            cells = [read_cell(value, row).value or Decimal(0), *read_limits(term, row)]
            (x, a, b), (dx, da, db) = map(float, cells), map(_rounding, cells)
            if not a < b:
                continue
            width = math.log(b / a) if a > 0 else math.nan
            linear, ratio = abs(a + b - 2 * x) / (b - a), math.inf
            log = abs(math.log(a / x * b / x)) / width if a > 0 < x else math.inf
            if a > 0 and math.isfinite(width):
                ratio = abs(2 * math.log(a) + width - 2 * x) / width
            skews.append((linear, log, ratio))
            log_slack = (da / a + db / b + 2 * dx / x) / width if a > 0 < x else 0
            linear_slack = (da + db + 2 * dx) / (b - a)
            fits[linear <= linear_slack + _ARITHMETIC, log <= log_slack + _ARITHMETIC] += 1
    if not skews:
        return Symmetry.UNKNOWN
    linear, log, ratio = map(median, zip(*skews, strict=True))
    if ratio < 2 * _LOPSIDED and min(linear, log) > 5 * _LOPSIDED:
        return Symmetry.OF_RATIO
    for symmetry, alone in ((Symmetry.LOG, (False, True)), (Symmetry.LINEAR, (True, False))):
        if fits[alone] >= max(2, len(skews) / 3) and fits[alone] + fits[True, True] >= 0.8 * len(
            skews
        ):
            return symmetry
    return Symmetry.NEARLY_LOG if 1 > linear > max(_LOPSIDED, 3 * log) else Symmetry.UNKNOWN


def _rounding(number: Decimal) -> float:
    """Half a unit of the last digit."""
    return float(Decimal(5).scaleb(int(number.as_tuple().exponent) - 1))


def _sizes(stated: StatedValue, rows: Sequence[Row]) -> dict[int, _Size]:
    """The uncertainty by the number of its row, for the rows that give one."""
    sizes, term = {}, stated.terms[0]
    for row in rows:
        with suppress(CellFault):
            measured, share = measure(stated, row), 0.0
            if term.form in (TermForm.INTERVAL, TermForm.RATIO_INTERVAL):
                is_log = stated.log or term.form is TermForm.RATIO_INTERVAL
                ends = [_rounding(e) / (float(e) if is_log else 1) for e in read_limits(term, row)]
                share = sum(ends) / 2 / float(measured.written)
            else:
                with suppress(CellFault):
                    size = read_number(term.cells[0], row)
                    share = _rounding(size) / abs(float(size or 1))
            rounding = -math.log1p(-min(share, 0.5)) / (2 if term.form is TermForm.VARIANCE else 1)
            sizes[row.number] = _Size(measured.uncertainty, rounding)
    return sizes


def _agree(size: _Size, other: _Size, least: float = 1, most: float = 1) -> bool:
    """Whether `other` is between `least` and `most` times `size`, as far as the digits tell."""
    slack = math.log(_ALIKE) + math.hypot(size.rounding, other.rounding)
    return math.log(least) - slack <= math.log(other.u / size.u) <= math.log(most) + slack


def _misfit(
    value: NumberColumn,
    terms: Sequence[UncertaintyTerm],
    interval: ScaledCandidate,
    rows: Sequence[Row],
    *,
    log: bool,
) -> tuple[float, float]:
    """The share of rows in which `terms` disagree with an interval, and their usual distance."""
    ours, theirs = (_sizes(StatedValue(value, (*t,), log), rows) for t in (terms, interval.terms))
    pairs = [(ours[number], theirs[number]) for number in ours.keys() & theirs.keys()]
    if not pairs:
        return 1, math.inf
    share = sum(not _agree(a, b, _NINETY, _STUDENT) for a, b in pairs) / len(pairs)
    return share, median(abs(math.log(a.u / b.u)) for a, b in pairs)


def _check(
    survey: Survey, value: NumberColumn, usable: Sequence[ScaledCandidate], log: bool
) -> ScaledCandidate:
    """The first candidate that serves the most rows, once all others agree with it."""
    table = survey.table
    found = [(each, _sizes(StatedValue(value, each.terms, log), table.rows)) for each in usable]
    chosen, sizes = max(found, key=lambda pair: len(pair[1]))
    small = [c for c in table.columns if is_sample_size(c) or c.heading.role is Role.FREEDOM]
    for other, others in found:
        said = names_of(other.candidate.columns)
        if other is chosen or not others:
            survey.evidence |= dict.fromkeys(
                other.candidate.columns * (not others), "no usable numbers"
            )
            continue
        interval = next((each for each in (chosen, other) if each.is_interval), None)
        for row in (row for row in table.rows if row.number in sizes):
            cause = ""
            if row.number in others:
                a, b = sizes[row.number], others[row.number]
                is_few = any(0 < (column.number(row) or 0) <= 4 for column in small)
                most = (_STUDENT_OF_FEW if is_few else _STUDENT) if interval else 1
                least = _NINETY if interval and interval.remarks else 1
                if not _agree(*((b, a) if interval is chosen else (a, b)), least, most):
                    cause = f"gives a standard uncertainty of {a.u:.3g}, but {said} of {b.u:.3g}"
            elif other.terms[0].form is TermForm.INTERVAL and _lies_outside(value, other, row):
                cause = f"is that of a value which the limits in {said} do not enclose"
            if cause and not _encloses_another(survey, value, other):
                raise _disagreement(survey, row, cause, chosen, other)
            if cause:
                break
        else:
            survey.checks += other.candidate.columns
    if chosen is not usable[0]:
        lacking = [row for row in table.rows if row.number in sizes.keys() - found[0][1].keys()]
        survey.remarks.append(
            f"{names_of(usable[0].candidate.columns)} gives no uncertainty in "
            f"{table.grid.places(lacking)}, so {names_of(chosen.candidate.columns)} serves for all."
        )
    return chosen


def _encloses_another(survey: Survey, value: NumberColumn, interval: ScaledCandidate) -> bool:
    """Whether limits suit another column better than the value, as those of r do beside its z."""

    def skew(column: Column) -> float:
        skews = []
        for row in survey.table.rows[:SAMPLE]:
            with suppress(CellFault, ArithmeticError):
                lower, upper = map(float, read_limits(interval.terms[0], row))
                skews.append(abs(lower + upper - 2 * (column.number(row) or 0)) / (upper - lower))
        return max(skews, default=math.inf)

    others = (c for c in survey.having(Role.UNKNOWN, Role.VALUE) if c.is_numeric)
    return interval.is_interval and any(skew(c) < min(1, skew(value.column)) for c in others)


def _lies_outside(value: NumberColumn, interval: ScaledCandidate, row: Row) -> bool:
    with suppress(CellFault):
        (lower, upper), x = read_limits(interval.terms[0], row), read_cell(value, row).value
        return x is not None and lower != upper and not min(lower, upper) <= x <= max(lower, upper)
    return False


def _disagreement(survey: Survey, row: Row, cause: str, *rivals: ScaledCandidate) -> Refusal:
    table = survey.table
    return Refusal(
        f"{table.grid.where(row)}: {names_of(rivals[0].candidate.columns)} {cause}. The two must "
        "agree: correct one, or say which to believe.",
        *(
            remedy(f"For {names_of(each.candidate.columns)}", **each.candidate.options(table))
            for each in rivals
        ),
        row=row.number,
    )


def _check_weights(survey: Survey, stated: StatedValue, chosen: ScaledCandidate) -> None:
    """A weight says the variance again if it is its inverse. Most weights are shares of a model."""
    table = survey.table
    for column in (c for c in table.called(*names.WEIGHT) if c != stated.value.column):
        sizes = _sizes(stated, table.rows)
        as_variance = UncertaintyTerm(TermForm.VARIANCE, (survey.numbers(column),))
        roots = _sizes(StatedValue(stated.value, (as_variance,)), table.rows)
        rows = [row for row in table.rows if row.number in sizes and row.number in roots]
        pairs = [
            (sizes[r.number], _Size(1 / roots[r.number].u, roots[r.number].rounding)) for r in rows
        ]
        wrong = [row for row, (a, b) in zip(rows, pairs, strict=True) if not _agree(a, b)]
        # The commonest slip is a standard error under the name of a variance, or the reverse.
        is_swapped = len(rows) > 2 and any(
            all(_agree(_Size(a.u**power, a.rounding * power), b) for a, b in pairs)
            for power in (2, 0.5)
        )
        between = [b.u**2 - a.u**2 for a, b in pairs]  # Random-effects weights add one τ² to all.
        has_tau = wrong and 0 < max(between) < 2 * min(between)
        is_share = abs(sum(1 / b.u**2 for _, b in pairs) - 100) < 1 or column.heading.unit == "%"
        is_inverse = (
            column.heading.key in ("inversevariance", "invvar") or len(wrong) < len(rows) / 2
        )
        if wrong and (is_swapped or is_inverse) and not ((has_tau and not is_swapped) or is_share):
            a, b = pairs[rows.index(wrong[0])]
            cause = (
                f"gives a standard uncertainty of {a.u:.3g}, but the weight {column} of {b.u:.3g}"
            )
            refusal = _disagreement(survey, wrong[0], cause, chosen)
            name = table.name_for(chosen.candidate.columns[0])
            other = "uncertainty" if chosen.candidate.form is TermForm.VARIANCE else "variance"
            swap = [remedy(f"If it holds the {other}", **{other: name})] * is_swapped
            raise Refusal(refusal.cause, *swap, *refusal.remedies, row=refusal.row)
        if wrong:
            survey.evidence[column] = "not the inverse of the variance"
        elif rows:
            survey.checks.append(column)
