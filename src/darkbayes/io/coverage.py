"""The factor by which a stated uncertainty exceeds the standard one. It is never assumed unsaid."""

import re
from dataclasses import dataclass
from decimal import Decimal
from statistics import NormalDist

from darkbayes.io import vocabulary as names
from darkbayes.io.headings import Role
from darkbayes.io.notation import glance
from darkbayes.io.options import Options, option
from darkbayes.io.selection import Selection
from darkbayes.io.table import Column

_STATED_LEVEL = re.compile(r"([5-9][0-9](?:\.[0-9]+)?) ?%[ -]?(?:CI|C\.?L|conf|cred)", re.I)
# Student's t for one degree of freedom at 99% is 64; less than 1 is a probability.
_FACTORS = (1, 100)


@dataclass(frozen=True)
class Coverage:
    """A factor for each row, how to say so, and the column that holds it if one does."""

    factors: list[Decimal]
    text: str = ""
    column: Column | None = None


def error_coverage(selection: Selection, column: Column, options: Options) -> Coverage:
    """The coverage of the errors in `column`."""
    table, heading = selection.table, column.heading
    if given := _given(selection, options):
        return given
    if heading.coverage is not None:
        return _constant(selection, heading.coverage, "")
    if heading.role is Role.INTERVAL:
        return limit_coverage(selection, column, options)
    factors = [c for c in table.having(Role.COVERAGE) if c.readings]
    stated = set(selection.statements.factors) - {1}
    remedy = (
        f"Give the coverage factor, or its column, with {option('coverage_factor')}; 1 if these "
        "are standard uncertainties."
    )
    if heading.expanded or heading.level is not None:
        if len(factors) == 1:
            return _from_column(selection, factors[0])
        if len(stated) == 1 and not factors:
            return _constant(selection, stated.pop(), ", as the text says")
        raise table.error(f"{column} is an expanded uncertainty, but by what factor? {remedy}")
    others = [c.heading for c in table.columns if c is not column]
    others_expanded = any(
        h.expanded or (h.coverage in stated and heading.says(names.STANDARD)) for h in others
    )
    multiple = selection.statements.multiple
    if multiple not in (None, 1) and heading.says(names.STANDARD) and not others_expanded:
        raise table.error(
            f"{column} names a standard uncertainty, but the text around the table says "
            f"{multiple}σ. {remedy}"
        )
    if not heading.says(names.STANDARD) and not others_expanded:
        if any(reading.value != 1 for c in factors for reading in c.readings):
            raise table.error(f"{column} may or may not be expanded by {factors[0]}. {remedy}")
        if multiple not in (None, 1):
            return _constant(selection, stated.pop(), ", as the text says")
        speaks_of_it = stated or re.search(r"expanded|erweitert|élargie", selection.prose, re.I)
        if speaks_of_it or stated_level(selection, column):
            raise table.error(
                f"the text around the table suggests that {column} is an expanded uncertainty. "
                f"{remedy}"
            )
    return _constant(selection, Decimal(1), "")


def stated_level(selection: Selection, column: Column) -> Decimal | None:
    """The confidence level in percent that the name of `column` or the text around gives."""
    levels = set(_STATED_LEVEL.findall(selection.prose))
    return column.heading.level or (Decimal(levels.pop()) if len(levels) == 1 else None)


def limit_coverage(selection: Selection, column: Column, options: Options) -> Coverage:
    """The coverage of the interval that has a limit in `column`."""
    if given := _given(selection, options):
        return given
    if column.heading.coverage is not None:
        return _constant(selection, column.heading.coverage, "")
    if level := stated_level(selection, column):
        return _at_level(selection, level)
    if column.heading.says(names.CONFIDENCE):
        selection.table.grid.remarks.append(
            "The file does not give the level of its confidence intervals; the usual 95% was "
            f"taken. Give another with {option('ci_level')}."
        )
        return _at_level(selection, Decimal(95))
    raise selection.table.error(
        f"{column} gives limits, but not their confidence level. Give it, as in "
        f"{option('ci_level', 95)}."
    )


def _given(selection: Selection, options: Options) -> Coverage | None:
    if options.level is not None:
        return _at_level(selection, options.level)
    if options.coverage_factor is None:
        return None
    reading = glance(str(options.coverage_factor))
    if reading is None or reading.value is None:
        column = selection.table.find(str(options.coverage_factor), "coverage_factor")
        return _from_column(selection, column)
    if not _FACTORS[0] <= reading.value < 50:
        raise selection.table.error(
            f"{option('coverage_factor')} is {options.coverage_factor}, but a coverage factor is "
            f"a number such as 1 or 2. Give a probability with {option('ci_level')}."
        )
    return _constant(selection, reading.value, "")


def _constant(selection: Selection, factor: Decimal, source: str) -> Coverage:
    text = "" if factor == 1 else f" divided by k = {factor}{source}"
    return Coverage([factor] * len(selection.rows), text)


def _at_level(selection: Selection, level: Decimal) -> Coverage:
    z = NormalDist().inv_cdf(0.5 + float(level) / 200)
    text = f" divided by {z:.3f} (normal, {level}% confidence)"
    return Coverage([Decimal(z)] * len(selection.rows), text)


def _from_column(selection: Selection, column: Column) -> Coverage:
    factors = []
    for position in range(len(selection.rows)):
        # No coverage factor is in the thousands, so either mark is a decimal mark.
        reading = glance(selection.text(position, column).replace(",", "."))
        factor = reading.value if reading and not reading.unit else None
        if factor is None or not _FACTORS[0] <= factor < _FACTORS[1]:
            raise selection.error(
                position,
                column,
                f"{selection.text(position, column)!r} is not a coverage factor. Give a number "
                "such as 2.",
            )
        factors.append(factor)
    return Coverage(factors, f" divided by {column}", column)
