"""Which column holds the values, the labels, the flags, the units and the degrees of freedom."""

import math
import re
from collections.abc import Sequence
from statistics import median

from darkbayes.io.infer.budget import is_correlation_row
from darkbayes.io.infer.survey import Survey
from darkbayes.io.parsing import vocabulary as names
from darkbayes.io.parsing.headings import SPREADS, ColumnRole
from darkbayes.io.refusal import option, remedy
from darkbayes.io.table import Column, names_of

_DATE = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}.*")


def find_value(survey: Survey, flag: Column | None) -> Column:
    """The column that the best evidence points to, if that points to one only."""
    table = survey.table
    if named := survey.named("value"):
        return named[0]
    taken = [flag, *survey.raw_data, *(c for c in survey.named("uncertainty") if not c.has_errors)]
    taken += [
        c for role in ("label", "variance", "lower", "upper", "dof") for c in survey.named(role)
    ]
    free = [column for column in table.columns if column not in taken]
    for evidence, fitting in _value_evidence(survey, free):
        if len(fitting) == 1:
            survey.evidence[fitting[0]] = evidence
            return fitting[0]
        if fitting and not _shows_uncertainties(survey):
            break
        if fitting:
            # A value most often stands just before its uncertainty.
            before = {column.index - 1 for column in survey.having(*SPREADS)}
            likely = sorted(fitting, key=lambda column: column.index not in before)[:3]
            has_arms = sum(column.heading.says(names.SIZES) for column in table.columns) > 1
            advice = survey.effect_advice.remedies if survey.effect_advice else ()
            raise table.refusal(
                f"the values may be in any of {names_of(fitting)}. Name their column."
                + f" For raw data, give {option('effect')} and {option('raw')}." * has_arms,
                *(remedy(f"If it is {column}", value=table.name_for(column)) for column in likely),
                *advice,
            )
    lacking = "values" if _shows_uncertainties(survey) else "values with their uncertainties"
    raise survey.effect_advice or table.refusal(
        f"none of the columns {names_of(table.columns, most=30)} seems to hold the {lacking}. Name "
        f"them with {option('value')} and {option('uncertainty')} or {option('variance')}. For the "
        f"raw data of studies, such as counts, give {option('effect')} and {option('raw')}. If "
        f"each column is a measurement, give {option('transpose')}."
    )


def _shows_uncertainties(survey: Survey) -> bool:
    given = survey.options.given.keys() & {
        "uncertainty",
        "variance",
        "lower",
        "correlations",
        "rho",
    }
    named = [
        column
        for column in survey.having(*SPREADS)
        if column.heading.key != "total" and column.readings
    ]
    in_cells = any(column.has_errors for column in survey.table.columns)
    is_budget = any(map(is_correlation_row, survey.table.rows))
    return bool(given or named or in_cells or is_budget or survey.brings_correlations)


def _value_evidence(survey: Survey, free: Sequence[Column]) -> list[tuple[str, list[Column]]]:
    """Each kind of evidence, the strongest first, with the columns for which it speaks."""
    table = survey.table
    if table.errors_follow:
        starts = [c.index for c in table.columns if c.name.endswith(" +")]
        leading = [c for c in free if c.index + 1 in starts and not c.name.endswith((" +", " -"))]
        return [("its errors follow it", leading)]
    unnamed = [column for column in free if _may_be_value(column)]
    called = [
        column
        for column in free
        if column.heading.role is ColumnRole.VALUE
        and (column.is_numeric or column.heading.key not in names.VALUES_OR_LABELS)
    ]
    numeric = [column for column in called if column.is_numeric and not column.is_blank]
    # A lone x or y may be any variable, so it does not outrank other columns of numbers.
    if len(numeric) == 1 and numeric[0].heading.key in ("x", "y", "beta"):
        if numeric[0].heading.key == "beta":
            unnamed = [c for c in unnamed if not c.heading.says(names.STATISTICS)]
        unnamed, numeric, called = [c for c in numeric if not c.holds_years] + unnamed, [], []
    spreads = [column for column in survey.having(*SPREADS) if not column.is_blank]
    subjects = [column.heading.subject for column in spreads]
    paired = [c for c in unnamed if any(subject <= set(c.heading.words) for subject in subjects)]
    sigmas = [column for column in free if _is_cross_section(column, spreads)]
    rho = list(filter(is_correlation_row, table.rows))
    evidence = [
        ("a standard name", [c for c in numeric if c.heading.key in ("value", "yi", "te")]),
        ("its name", numeric or (called if not survey.raw_data else [])),
        ("its cells hold uncertainties", [c for c in free if c.has_errors and c.is_numeric]),
        (
            "it is empty in the row of correlations",
            [c for c in unnamed if rho and not rho[0].cell(c.index)],
        ),
        ("its errors follow it", sigmas if survey.having(ColumnRole.COMPONENT) else []),
        ("its uncertainty names it", paired if all(subjects) and not sigmas else []),
        ("its name", [c for c in unnamed if c.heading.says(names.VALUE_WORDS, names.RATIOS)]),
    ]
    is_raw = survey.raw_data or (survey.effect_advice and not spreads)
    return (
        evidence if is_raw else [*evidence, ("the only other column of numbers", sigmas + unnamed)]
    )


def _may_be_value(column: Column) -> bool:
    is_index = not column.name and column.index == 0
    return (
        column.heading.role is ColumnRole.UNKNOWN
        and column.is_numeric
        and not (is_index or column.holds_years or column.counts_rows or column.is_blank)
    )


def _is_cross_section(column: Column, spreads: Sequence[Column]) -> bool:
    """Whether a column "sigma" has errors of its own after it, of which it is not the sum."""
    errors = [
        c for c in spreads if c.heading.role in (ColumnRole.UNCERTAINTY, ColumnRole.COMPONENT)
    ]
    errors = [c for c in errors if c.numbers and not c.heading.says(names.RELATIVE)]
    later = [other for other in errors if other.index > column.index]
    if not (column.heading.words[:1] in (("sig",), ("sigma",), ("σ",)) and column.numbers):
        return False
    if column.heading.role is not ColumnRole.UNCERTAINTY or not later:
        return False
    total = math.hypot(*(median(map(abs, other.numbers)) for other in later))
    return later[0].index == column.index + 1 and median(column.numbers) > 1.5 * total


def by_position(survey: Survey, flag: Column | None) -> tuple[Column, Column | None]:
    """The value and the uncertainty in rows of [label,] value, uncertainty [, dof]."""
    table, options = survey.table, survey.options
    label = survey.named("label")
    numeric = [c for c in table.columns if c.is_numeric or _holds_infinity(c)]
    numeric = [column for column in numeric if column not in (*label, flag)]
    named = options.given.keys() & {"uncertainty", "variance", "lower"}
    if numeric and not named and not numeric[0].holds_years:
        value, *rest = numeric
        survey.evidence[value] = "by its place"
        if len(rest) == 1 and rest[0].has_errors and value.counts_rows:
            return rest[0], None
        if not rest:
            return value, None
        plain = not any(column.has_errors for column in numeric)
        if plain and (len(rest) == 1 or (len(rest) == 2 and _ends_in_freedom(value, rest[1]))):
            return value, rest[0]
    raise table.refusal(
        "there is no header, and the rows are not plainly label, value, uncertainty and degrees "
        f"of freedom. Add a header, or give {option('value')} and {option('uncertainty')} the "
        "numbers of their columns."
    )


def _holds_infinity(column: Column) -> bool:
    return column.index > 1 and "inf" in map(str.casefold, column.sample)


def _ends_in_freedom(first: Column, third: Column) -> bool:
    """Whether three numbers are value, uncertainty and degrees of freedom beyond doubt."""
    whole = all(number.is_integer() for number in third.numbers)
    may_be_an_id = first.counts_rows or (all(map(str.isdecimal, first.sample)) and not whole)
    least = 1 if whole else 2
    return min(third.numbers, default=least) >= least and not (may_be_an_id or third.holds_years)


def find_freedom(survey: Survey, needed: Sequence[Column]) -> Column | None:
    """The degrees of freedom, by their name or as the third number of a row without a header."""
    table = survey.table
    fitting = [column for column in table.having(ColumnRole.FREEDOM) if column.sample]
    if not table.has_header and survey.options.value is None:
        later = [column for column in table.columns if column.index > needed[-1].index]
        fitting = [column for column in later if column.is_numeric or _holds_infinity(column)]
    return _first(survey, "dof", [column for column in fitting if column not in needed])


def find_units(survey: Survey, needed: Sequence[Column]) -> Column | None:
    """The column that gives the unit of each row. It says nothing about an effect size."""
    fitting = [c for c in survey.having(ColumnRole.UNIT) if c not in needed and not c.is_numeric]
    return None if survey.options.effect else _first(survey, "", fitting)


def find_flag(survey: Survey) -> Column | None:
    """The column that says which rows to use."""
    table = survey.table
    if survey.options.include == "all" and not any(c.name == "all" for c in table.columns):
        return None
    flags = []
    for column in table.having(ColumnRole.INCLUDE, ColumnRole.EXCLUDE):
        known = sum(cell.casefold() in (*names.TRUE, *names.FALSE) for cell in column.sample)
        surely = column.heading.key in ("include", "included", "exclude", "excluded")
        if known > len(column.sample) / 2 or (surely and column.sample):
            flags.append(column)
    # "Included critique" and "used placebo" describe a study, and do not choose it.
    qualified = [c for c in flags if not set(c.heading.words[1:]) <= set(names.FLAG_FILLERS)]
    if survey.options.include is None and (len(flags) > 1 or qualified):
        raise table.refusal(
            f"{names_of(flags)} may say which rows to use, or may only describe them.",
            *(
                remedy(f"To choose the rows by {column}", include=table.name_for(column))
                for column in flags[:3]
            ),
            remedy("To use every row", include="all"),
        )
    return _first(survey, "include", flags)


def find_label(survey: Survey, taken: Sequence[Column | None]) -> Column | None:
    """A column with the name of a label, or else the first with text."""
    table = survey.table
    free = [column for column in table.columns if column not in taken and column.sample]
    called_so = [column for column in free if column.heading.role is ColumnRole.LABEL]
    called_so.sort(key=lambda column: names.LABELS.index(column.heading.key))
    texts = [
        column
        for column in free
        if not column.is_numeric
        and column.heading.role not in (ColumnRole.INTERVAL, ColumnRole.FREEDOM)
        and not _DATE.fullmatch(column.sample[0])
    ]
    distinct = [column for column in texts if len(set(column.sample)) == len(column.sample)]
    first = [c for c in free[:1] if c.index == 0 and (table.grid.is_hepdata or not c.name)]
    first = [c for c in first if table.has_header or c.counts_rows]
    # "Method" and "source" name the rows only if no column before them does.
    sure = [c for c in called_so if c.heading.key not in ("method", "source", "ref", "reference")]
    label = _first(
        survey,
        "label",
        [*(first if table.grid.is_hepdata else sure), *distinct, *called_so, *texts, *first],
    )
    if label and label not in called_so and survey.options.label is None:
        survey.evidence[label] = "it holds text" if label in texts else "by its place"
    return label


def _first(survey: Survey, keyword: str, fitting: Sequence[Column]) -> Column | None:
    """The column that the option `keyword` names, or else the first that fits."""
    if keyword and (named := survey.named(keyword)):
        return named[0]
    for column in fitting[:1]:
        survey.evidence[column] = "its name" if column.name else "by its place"
        return column
    return None
