"""From confidence limits to standard uncertainties, and ratios to the log scale."""

import math
from decimal import Decimal
from statistics import median

from darkbayes.io import vocabulary as names
from darkbayes.io.conversion import Uncertainties, Values
from darkbayes.io.coverage import limit_coverage, stated_level
from darkbayes.io.grid import counted, quoted
from darkbayes.io.headings import Role
from darkbayes.io.notation import is_missing
from darkbayes.io.options import Options, option
from darkbayes.io.selection import Selection
from darkbayes.io.spread import Spread
from darkbayes.io.units import conversion_exponent

Limits = list[tuple[Decimal, Decimal]]

# The difference of the two arms of an interval over their sum, beyond what rounding explains.
_LOPSIDED = 0.1


def read_limits(
    selection: Selection, values: Values, spread: Spread, options: Options
) -> Limits | None:
    """The limits of each row; none if the two columns hold offsets from the value instead."""
    positions = range(len(values.numbers))
    if spread.form == "interval":
        limits = [_interval(selection, position, spread) for position in positions]
    elif spread.form == "bounds" and not _are_offsets(selection, values, spread, options):
        low, high = spread.columns
        limits = [(selection.number(i, low), selection.number(i, high)) for i in positions]
    else:
        return None
    column = spread.columns[0]
    unit = column.heading.unit
    if unit and values.unit and conversion_exponent(unit, values.unit):
        raise selection.table.error(f"{column} is not in the unit of the values. Convert it.")
    for position, (x, (lower, upper)) in enumerate(zip(values.numbers, limits, strict=True)):
        if not lower <= x <= upper or lower == upper:
            remedy = f", or give {option('bounds', 'offsets')}" * (spread.form == "bounds")
            raise selection.error(
                position,
                column,
                f"the limits {lower} and {upper} do not enclose the value {x}. Correct "
                f"them{remedy}.",
            )
    return limits


def _interval(selection: Selection, position: int, spread: Spread) -> tuple[Decimal, Decimal]:
    (column,) = spread.columns
    if limits := selection.reading(position, column).limits:
        return limits
    text = quoted(selection.text(position, column))
    raise selection.error(position, column, f"{text} has no interval, unlike other rows. Add it.")


def _are_offsets(selection: Selection, values: Values, spread: Spread, options: Options) -> bool:
    """Limits enclose the value in every row, and offsets in none."""
    low, high = spread.columns
    if options.bounds is not None:
        return options.bounds == "offsets"
    if low.heading.role in (Role.UNCERTAINTY, Role.COMPONENT):
        return True
    if low.heading.says(names.CONFIDENCE, names.LIMIT) or low.heading.level:
        return False
    rows = [
        (selection.number(position, low), x, selection.number(position, high))
        for position, x in enumerate(values.numbers)
        if not any(is_missing(selection.text(position, column)) for column in (low, high))
    ]
    enclosed = [lower <= x <= upper for lower, x, upper in rows]
    signs = {lower < 0 for lower, _, _ in rows if lower}
    if len(signs) > 1 or any(upper < 0 for _, _, upper in rows):
        return False
    has_level = options.ci_level or options.coverage_factor or stated_level(selection, low)
    if has_level and sum(enclosed) > len(rows) / 2:
        return False
    # Limits of a ratio beside its logarithm enclose no value either.
    of_ratio = all(lower > 0 < upper and lower.ln() <= x <= upper.ln() for lower, x, upper in rows)
    if not any(enclosed) and not of_ratio:
        return True
    raise selection.table.error(
        f"{low} and {high} may be confidence limits or offsets from the value. For limits give "
        f"their level, as in {option('ci_level', 95)}; else give {option('bounds', 'offsets')}."
    )


def wants_log(
    selection: Selection, values: Values, spread: Spread, limits: Limits | None, options: Options
) -> bool:
    """Whether the values are ratios to analyse by their logarithms."""
    if options.log is not None:
        return options.log
    heading, remedy = values.column.heading, f"{option('log', True)} or {option('log', False)}"
    if heading.says(names.RATIOS) and not is_logarithmic(heading.words) and min(values.numbers) > 0:
        if limits or is_logarithmic(spread.columns[0].heading.words):
            return True
        raise selection.table.error(
            f"{values.column} holds ratios, but is {spread.columns[0]} the uncertainty of the "
            f"ratio or of its logarithm? For the ratio give {remedy}; for its logarithm give "
            f"{option('log', True)} with {option('relative', 'fraction')}."
        )
    if limits and min(lower for lower, _ in limits) > 0:
        linear = median(_lopsidedness(values.numbers, limits))
        logarithmic = median(_lopsidedness([x.ln() for x in values.numbers], _logs(limits)))
        if linear > max(_LOPSIDED / 2, 3 * logarithmic):
            raise selection.table.error(
                f"the limits are symmetric about {values.column} on the log scale, as those of "
                f"ratios are. Say whether to analyse the logarithms: {remedy}."
            )
    return False


def is_logarithmic(words: tuple[str, ...]) -> bool:
    """Whether a name with these words is that of a logarithm, as "SE(log OR)" is."""
    return any(word.startswith(("log", "ln", "selog")) for word in words)


def logarithms(selection: Selection, values: Values) -> list[Decimal]:
    """The natural logarithms of the values."""
    for position, x in enumerate(values.numbers):
        if x <= 0:
            message = f"{x} has no logarithm. Correct it, or give {option('log', False)}."
            raise selection.error(position, values.column, message)
    return [x.ln() for x in values.numbers]


def from_limits(
    selection: Selection,
    centres: list[Decimal],
    limits: Limits,
    spread: Spread,
    options: Options,
    *,
    log: bool,
) -> Uncertainties:
    """u = (upper − lower) / 2z, on the scale of the `centres`."""
    column, grid = spread.columns[0], selection.table.grid
    if log:
        for position, (lower, _) in enumerate(limits):
            if lower <= 0:
                message = f"the limit {lower} has no logarithm. Give it with more digits."
                raise selection.error(position, column, message)
        limits = _logs(limits)
    coverage = limit_coverage(selection, column, options)
    skews = _lopsidedness(centres, limits)
    if rows := [row for row, skew in zip(selection.rows, skews, strict=True) if skew > _LOPSIDED]:
        grid.remarks.append(
            f"Intervals in {counted(len(rows), 'row')} are not centred on the value and were "
            f"symmetrised to half their width ({grid.places(rows)})."
        )
    numbers = [(b - a) / 2 / k for (a, b), k in zip(limits, coverage.factors, strict=True)]
    text = f"half the interval in {' to '.join(map(str, spread.columns))}{coverage.text}"
    return Uncertainties(
        numbers, numbers, text, [*spread.columns, *filter(None, [coverage.column])]
    )


def _logs(limits: Limits) -> Limits:
    return [(lower.ln(), upper.ln()) for lower, upper in limits]


def _lopsidedness(centres: list[Decimal], limits: Limits) -> list[float]:
    return [
        math.fabs((upper + lower - 2 * x) / (upper - lower)) if upper > lower else 0.0
        for x, (lower, upper) in zip(centres, limits, strict=True)
    ]
