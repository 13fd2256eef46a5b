"""Whether the values are ratios, to be analysed on the log scale, and what scale errors have.

An interval around a ratio is symmetric on the log scale. The standard error beside it may be that
of the ratio or of its logarithm, and only one of the two gives the width of the interval.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from statistics import median
from typing import NamedTuple

from darkbayes.io.formats.grid import Row
from darkbayes.io.infer import trial
from darkbayes.io.infer.scales import ScaledCandidate
from darkbayes.io.infer.survey import Survey
from darkbayes.io.plan import NumberColumn, StatedValue, TermForm, UncertaintyTerm
from darkbayes.io.refusal import remedy
from darkbayes.io.table import SAMPLE

# The skew of an interval is the difference of its two arms over their sum. Computing in single
# precision, or by iteration, can leave a skew of 0.002. One of 0.05 is visible to the eye.
_ARITHMETIC_SKEW, _VISIBLE_SKEW = 0.002, 0.05
# If two readings both fit and there is no other evidence, the winner must fit 3 times better.
_DECISIVE = 3


class Symmetry(Enum):
    """The scale on which intervals are centred on their values."""

    LINEAR = auto()
    LOG = auto()
    NEARLY_LOG = auto()
    #: The logarithms of the limits are centred on the value as it stands.
    OF_RATIO = auto()
    UNKNOWN = auto()


class _Misfit(NamedTuple):
    """The share of rows in which errors contradict an interval, and their usual log distance."""

    share: float
    distance: float

    @property
    def fits(self) -> bool:
        return self.share < 0.5


def settle_log(
    survey: Survey,
    value: NumberColumn,
    errors: Sequence[ScaledCandidate],
    interval: ScaledCandidate | None,
) -> bool:
    """Whether to analyse logarithms. Terms that turn out to be on the log scale are marked so."""
    column, asked, rows = value.column, survey.options.log, survey.table.rows[:SAMPLE]
    symmetry = _symmetry(value, interval.terms[0], rows) if interval else Symmetry.UNKNOWN
    if interval and symmetry is Symmetry.OF_RATIO and not asked:
        scale = ("on the log scale", *interval.terms[0].scale)
        interval.terms = (replace(interval.terms[0], form=TermForm.RATIO_INTERVAL, scale=scale),)
        survey.is_log_ratio = True
        return False
    if column.heading.is_logarithm or min(column.numbers, default=0) < 0:
        return bool(asked)
    is_named = column.heading.is_ratio
    of_log = [e for e in errors if _is_of_logarithm(survey, value, e, interval, symmetry)]
    is_linear = interval is not None and any(
        _misfit(value, error.terms, interval, rows, log=False).fits
        for error in errors
        if error not in of_log
    )
    for error in of_log:
        error.terms = _of_logarithm(error.terms)
    if asked is not None:
        return asked
    is_shown = of_log or (is_named and interval) or (symmetry is Symmetry.LOG and not is_linear)
    if is_shown and symmetry is not Symmetry.LINEAR:
        reason = "it is named like a ratio" if is_named else "the limits show a ratio"
        survey.evidence[column] = f"{survey.evidence[column]}; {reason}"
        return True
    answers = [
        remedy("To analyse the logarithms", log=True),
        remedy("To analyse the values as they are", log=False),
    ]
    if is_named and not interval:
        doubt = f"{column} holds ratios, but is the uncertainty that of the ratio or its logarithm?"
        answers[:1] = [
            remedy("If it is that of the logarithm", log=True, relative="fraction"),
            remedy("If it is that of the ratio, to analyse the logarithms", log=True),
        ]
    elif is_named:
        doubt = (
            f"{column} is named like a ratio, but its limits lie at equal distances from it, "
            "which those of a ratio do only on the log scale."
        )
    elif not interval and errors[0].candidate.columns[0].heading.is_logarithm:
        doubt = f"the uncertainty is that of a logarithm. Does {column} hold logarithms too?"
        answers = [remedy("If it does not", log=True), remedy("If it does", log=False)]
    elif symmetry is Symmetry.NEARLY_LOG and not is_linear:
        doubt = f"the limits are symmetric about {column} on the log scale, as those of ratios are."
    else:
        return False
    raise survey.table.refusal(doubt, *answers)


def _of_logarithm(terms: Sequence[UncertaintyTerm]) -> tuple[UncertaintyTerm, ...]:
    return tuple(replace(t, relative=True, scale=("on the log scale", *t.scale)) for t in terms)


def _is_of_logarithm(
    survey: Survey,
    value: NumberColumn,
    error: ScaledCandidate,
    interval: ScaledCandidate | None,
    symmetry: Symmetry,
) -> bool:
    """Whether the name of `error`, or the width of the interval, shows it to be that of log x."""
    if survey.options.relative or any(term.relative or term.power for term in error.terms):
        return False
    is_ratio = value.column.heading.is_ratio or bool(survey.options.log)
    if is_ratio and error.candidate.columns[0].heading.is_logarithm:
        return True
    if interval is None:
        return False
    rows = survey.table.rows[:SAMPLE]
    as_log = _misfit(value, _of_logarithm(error.terms), interval, rows, log=True)
    rival = min(_misfit(value, error.terms, interval, rows, log=log) for log in (False, True))
    if not as_log.fits or as_log.share != rival.share:
        return as_log.fits and as_log.share < rival.share
    margin = 1 if is_ratio or symmetry is Symmetry.LOG else _DECISIVE
    return symmetry is not Symmetry.LINEAR and as_log.distance * margin < rival.distance


def _misfit(
    value: NumberColumn,
    terms: tuple[UncertaintyTerm, ...],
    interval: ScaledCandidate,
    rows: Sequence[Row],
    *,
    log: bool,
) -> _Misfit:
    ours, theirs = (trial.sizes(StatedValue(value, t, log), rows) for t in (terms, interval.terms))
    pairs = [(ours[number], theirs[number]) for number in ours.keys() & theirs.keys()]
    if not pairs:
        return _Misfit(1, math.inf)
    share = sum(not a.allows(b, trial.NINETY, trial.STUDENT) for a, b in pairs) / len(pairs)
    return _Misfit(share, median(abs(math.log(a.u / b.u)) for a, b in pairs))


def _symmetry(value: NumberColumn, interval: UncertaintyTerm, rows: Sequence[Row]) -> Symmetry:
    """A scale is shown if it fits nearly every row to its last digit, and the other does not."""
    fitting: Counter[tuple[bool, bool]] = Counter()
    skews = []
    for cells in filter(None, (trial.enclosure(value, interval, row) for row in rows)):
        (a, x, b), (da, dx, db) = map(float, cells), map(trial.rounding, cells)
        linear, log, of_ratio, log_slack = abs(a + b - 2 * x) / (b - a), math.inf, math.inf, 0.0
        if a > 0 and (width := math.log(b) - math.log(a)):
            ends = math.log(a) + math.log(b)
            of_ratio = abs(ends - 2 * x) / width
            if x > 0:
                log = abs(ends - 2 * math.log(x)) / width
                log_slack = (da / a + db / b + 2 * dx / x) / width
        linear_slack = (da + db + 2 * dx) / (b - a)
        fitting[linear <= linear_slack + _ARITHMETIC_SKEW, log <= log_slack + _ARITHMETIC_SKEW] += 1
        skews.append((linear, log, of_ratio))
    if not skews:
        return Symmetry.UNKNOWN
    linear, log, of_ratio = map(median, zip(*skews, strict=True))
    if of_ratio < 2 * _VISIBLE_SKEW and min(linear, log) > 2 * _DECISIVE * _VISIBLE_SKEW:
        return Symmetry.OF_RATIO
    for symmetry, only_it in ((Symmetry.LOG, (False, True)), (Symmetry.LINEAR, (True, False))):
        # Narrow intervals fit both scales, and a table may hold a slip or two.
        is_telling = fitting[only_it] >= max(2, len(skews) / 3)
        if is_telling and fitting[only_it] + fitting[True, True] >= 0.8 * len(skews):
            return symmetry
    is_lopsided = 1 > linear > max(_VISIBLE_SKEW, _DECISIVE * log)
    return Symmetry.NEARLY_LOG if is_lopsided else Symmetry.UNKNOWN
