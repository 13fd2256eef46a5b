"""Every way in which a table states the uncertainty of its values, the most direct first."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

from darkbayes.io.infer import budget
from darkbayes.io.infer.survey import Survey
from darkbayes.io.parsing import vocabulary as names
from darkbayes.io.parsing.headings import SPREADS, ColumnRole
from darkbayes.io.parsing.notation import NUCLEAR
from darkbayes.io.plan import TermForm
from darkbayes.io.refusal import Refusal, option, remedy
from darkbayes.io.table import Column, DataTable, names_of


@dataclass(frozen=True)
class SpreadCandidate:
    """Columns that together state the uncertainty. Their scale is not known yet.

    Attributes:
        form: Two columns of an interval may still turn out to hold offsets.
        sources: The column of each source, or its lower and its upper column.
        correlations: That of each source, in a budget.
    """

    form: TermForm
    sources: tuple[tuple[Column, ...], ...]
    evidence: str = "its name"
    correlations: tuple[float | None, ...] = ()

    @property
    def columns(self) -> list[Column]:
        """Every column of every source."""
        return [column for source in self.sources for column in source]

    def options(self, table: DataTable) -> dict[str, Any]:
        """The options that name these columns."""
        found = [table.name_for(column) for column in self.columns]
        if self.form is TermForm.VARIANCE:
            return {"variance": found[0]}
        if self.form is TermForm.INTERVAL and len(found) == 2:
            return {"lower": found[0], "upper": found[1]}
        return {"uncertainty": found if found[1:] else found[0]}


def of_errors(columns: Sequence[Column], evidence: str = "its name") -> SpreadCandidate:
    """Errors to add in quadrature, with the two sides of each asymmetric one put together."""
    groups: defaultdict[object, list[Column]] = defaultdict(list)
    for column in columns:
        groups[column.heading.stem if column.heading.side else column].append(column)
    sources: list[tuple[Column, ...]] = []
    for group in groups.values():
        if sorted(column.heading.side or "" for column in group) == ["lower", "upper"]:
            sources.append(tuple(sorted(group, key=lambda column: column.heading.side or "")))
        else:
            sources += [(column,) for column in group]
    return SpreadCandidate(TermForm.ERROR, tuple(sources), evidence)


def find(survey: Survey, value: Column, rho: budget.Correlations) -> list[SpreadCandidate]:
    """The candidates. The first is to be used if it can be, and the others check it."""
    options = survey.options
    is_budget = rho and (rho.keys() != {None} or _components(survey, value))
    finders: list[Callable[[Survey, Column], SpreadCandidate | None]]
    if first := _named(survey, value) or _in_cells(survey, value) or _following(survey, value):
        found, finders = [first], [_limits] * (first.form is not TermForm.INTERVAL)
    elif is_budget and (sources := budget.sources(survey, value, _components(survey, value), rho)):
        found, finders = [of_errors(sources, "a source of the budget")], []
    else:
        is_ratio = value.heading.is_ratio if options.log is None else options.log
        preferred = {
            _limits: is_ratio or options.ci_level is not None or options.bounds is not None,
            _relative: options.relative not in (None, "no"),
            _expanded: options.coverage_factor is not None,
        }
        finders = [finder for finder, is_preferred in preferred.items() if is_preferred]
        finders += [_standard, _variance, _expanded, _relative, _limits]
        found = []
    doubt = None
    for finder in dict.fromkeys(finders):
        try:
            found += filter(None, [finder(survey, value)])
        except Refusal as refusal:
            doubt = doubt or (None if found else refusal)
    if doubt:
        raise doubt
    found.sort(key=lambda each: each != first and all(c.is_blank for c in each.columns))
    if found and rho:
        stated = [budget.correlation_of(survey, source, rho) for source in found[0].sources]
        return [replace(found[0], correlations=tuple(stated))]
    return found


def none_found(survey: Survey, value: Column) -> Refusal:
    """The refusal of a table in which no column holds the uncertainty."""
    table = survey.table
    if survey.effect_advice:
        return survey.effect_advice
    if value.sample and all(map(NUCLEAR.fullmatch, value.sample)):
        return table.refusal(
            f"no column holds the uncertainties, unless the last digits in {value} are those.",
            remedy("If 5.312 6 stands for 5.312(6)", last_digits=True),
        )
    suspects = [
        column
        for column in survey.having(*SPREADS)
        if not (column == value or column.is_blank or column.heading.key == "total")
        and not _is_of_another(table, column, value)
    ]
    if suspects:
        doubt = _doubt(survey, value, suspects)
        others = "A column of that name often holds something else, such as a p-value or a count."
        is_doubtful = all(_is_doubtful(table, column, value) for column in suspects)
        return Refusal(f"{doubt.cause} {others}", *doubt.remedies) if is_doubtful else doubt
    return table.refusal(
        f"none of the columns {names_of(table.columns, most=30)} seems to hold the uncertainties "
        f"of {value}. Name that column with {option('uncertainty')}, once for each source, or with "
        f"{option('variance')}, or confidence limits with {option('lower')} and {option('upper')}. "
        f"For the raw data of studies, give {option('effect')} and {option('raw')}."
    )


def _named(survey: Survey, value: Column) -> SpreadCandidate | None:
    if variance := survey.named("variance"):
        return SpreadCandidate(TermForm.VARIANCE, (tuple(variance),), "by --variance")
    if pair := survey.named("lower") + survey.named("upper"):
        return SpreadCandidate(TermForm.INTERVAL, (tuple(pair),), "by --lower and --upper")
    columns = survey.named("uncertainty")
    if len(set(columns)) < len(columns) or (value in columns and not value.has_errors):
        raise survey.table.refusal(
            f"{option('uncertainty')} names a column that is already in use."
        )
    if len(columns) == 1 and columns[0].has_intervals:
        return SpreadCandidate(TermForm.INTERVAL, (tuple(columns),), "by --uncertainty")
    return of_errors(columns, "by --uncertainty") if columns else None


def _in_cells(survey: Survey, value: Column) -> SpreadCandidate | None:
    is_nuclear = survey.options.last_digits or survey.table.grid.last_digits
    if not (value.has_errors or (is_nuclear and any(map(NUCLEAR.fullmatch, value.sample)))):
        return None
    evidence = survey.evidence[value]
    if value.has_intervals:
        return SpreadCandidate(TermForm.INTERVAL, ((value,),), evidence)
    components = _components(survey, value)
    rivals = [c for c in _own(survey, value, ColumnRole.UNCERTAINTY) if _is_standard(c)]
    if rivals or (components and any(len(reading.errors) > 1 for reading in value.readings)):
        raise _doubt(survey, value, [value, *rivals, *components])
    return SpreadCandidate(TermForm.ERROR, ((value,), *of_errors(components).sources), evidence)


def _following(survey: Survey, value: Column) -> SpreadCandidate | None:
    """HEPData's pairs of columns "name +" and "name -" after the value, or their total alone."""
    named = {column.index: column for column in survey.table.columns}
    pairs: list[tuple[Column, ...]] = []
    while survey.table.errors_follow:
        up, down = (named.get(value.index + 2 * len(pairs) + step) for step in (1, 2))
        if not (up and down and up.name.endswith(" +") and down.name.endswith(" -")):
            break
        pairs.append((down, up))
    totals = [pair for pair in pairs if pair[0].heading.says(names.TOTAL)]
    if len(totals) == 1 and not totals[0][0].heading.says(names.SYSTEMATIC, names.STATISTICAL):
        pairs = totals
    elif totals and len(pairs) > 2:
        raise _doubt(survey, value, [column for pair in pairs for column in pair])
    return SpreadCandidate(TermForm.ERROR, tuple(pairs), "it follows the value") if pairs else None


def _about(survey: Survey, value: Column, role: ColumnRole) -> list[Column]:
    """Columns of numbers in `role` that are neither doubtful nor about another column."""
    return [
        column
        for column in survey.having(role)
        if column != value
        and (column.readings or not column.sample or len(column.heading.words) == 1)
        and not _is_doubtful(survey.table, column, value)
        and not _is_of_another(survey.table, column, value)
    ]


def _is_of_another(table: DataTable, column: Column, value: Column) -> bool:
    others = (c for c in table.columns if c.heading.role not in SPREADS and _names(column, c))
    return not _names(column, value) and any(other.is_numeric for other in others)


def _own(survey: Survey, value: Column, role: ColumnRole) -> list[Column]:
    """The columns in `role` whose names refer to the value, or else to no quantity at all."""
    columns = _about(survey, value, role)
    is_paired = any(column.heading.side and not column.is_blank for column in columns)
    columns = [c for c in columns if not c.is_blank or (is_paired and c.heading.side)] or columns
    vague = {*names.VALUES, *names.RATIOS, "log", "ln"}
    named = [c for c in columns if _names(c, value) and c.heading.subject - {"log", "ln"}]
    partners = [c for c in columns if names.PARTNERS.get(c.heading.key) == value.heading.key]
    return (
        named or partners or [c for c in columns if c.heading.subject <= vague or _names(c, value)]
    )


def _names(column: Column, quantity: Column) -> bool:
    """Whether the name of an uncertainty refers to `quantity`: mass_err, u(Pb), vi beside yi."""
    heading = quantity.heading
    symbol = re.split(r" ?[(\[/]", quantity.name)[0]
    subject = column.heading.subject - ({"log", "ln"} if heading.is_ratio else set())
    return (
        f"({symbol})" in column.name
        or names.PARTNERS.get(column.heading.key) == heading.key
        or (bool(subject) and subject <= {*heading.words, heading.key})
    )


def _is_doubtful(table: DataTable, column: Column, value: Column) -> bool:
    """Whether the name often means something else, and nothing shows it is an uncertainty."""
    key, is_plain = column.heading.key, value.heading.role is ColumnRole.VALUE
    if column.name == "Se":  # Selenium, a sensitivity, or the standard deviation of an arm.
        return not (is_plain and column.index == value.index + 1) or bool(table.called("sp", "sc"))
    if key == "u" and column.heading.level:
        return any(lower.heading.level for lower in table.called("l"))
    if key == "v":
        return not (is_plain or value.heading.key in ("d", "g", "r", "z"))
    if key in ("ci", "cl", "conf", "confidence", "interval"):
        return not (column.has_intervals or column.heading.level or column.heading.coverage)
    if key in ("pos", "positive", "neg", "negative"):
        return all(number.is_integer() for number in column.numbers)
    if column.heading.role is ColumnRole.COMPONENT and not column.heading.says(names.SYSTEMATIC):
        if not column.heading.says(names.STATISTICAL):
            return True
        # "stat" is also a test statistic, which has a sign, and "stats" ends all kinds of names.
        is_signed = not column.heading.side and min(column.numbers, default=0) < 0
        is_last = column.heading.subject and column.heading.words[-1] in ("stat", "stats")
        return is_signed or bool(is_last and not _names(column, value))
    return key in ("sig", "sig2")


def _components(survey: Survey, value: Column) -> list[Column]:
    return [column for column in _about(survey, value, ColumnRole.COMPONENT) if column.readings]


def _is_relative(column: Column) -> bool:
    return column.heading.says(names.RELATIVE)


def _is_expanded(column: Column) -> bool:
    heading = column.heading
    return heading.expanded or heading.level is not None or heading.coverage not in (None, 1)


def _is_standard(column: Column) -> bool:
    return not (_is_expanded(column) or _is_relative(column))


def _doubt(survey: Survey, value: Column, columns: Sequence[Column]) -> Refusal:
    """The question which of `columns` to use, with the likeliest answers."""
    table = survey.table
    which = f"which of {names_of(columns)} give" if columns[1:] else f"that {columns[0]} gives"
    forms = {ColumnRole.VARIANCE: TermForm.VARIANCE, ColumnRole.BOUND: TermForm.INTERVAL}
    sources = of_errors(columns).sources
    answers = [
        (f"If {' and '.join(map(str, source))} {'give' if source[1:] else 'gives'} it", candidate)
        for source in sources[:3]
        if (
            candidate := SpreadCandidate(
                forms.get(source[0].heading.role, TermForm.ERROR), (source,)
            )
        )
    ]
    if len(sources) > 1 and all(candidate.form is TermForm.ERROR for _, candidate in answers):
        answers.append(("If they are sources to add in quadrature", of_errors(columns)))
    return table.refusal(
        f"it is not clear {which} the uncertainty of {value}.",
        *(remedy(case, **candidate.options(table)) for case, candidate in answers),
        *(survey.effect_advice.remedies if survey.effect_advice else ()),
    )


def _one_of(survey: Survey, value: Column, columns: Sequence[Column]) -> SpreadCandidate | None:
    """The only source among `columns`, or the one named as the total or as a standard error."""
    sources = of_errors(columns).sources
    for fitting in (
        sources,
        [s for s in sources if s[0].heading.says(names.TOTAL)],
        [s for s in sources if s[0].heading.says(("se", "sem", "stderr", "standarderror"))],
        [s for s in sources if s[0].heading.unit == value.heading.unit != ""],
    ):
        if len(fitting) == 1 and (len(fitting[0]) == 2 or not fitting[0][0].heading.side):
            return SpreadCandidate(TermForm.ERROR, (fitting[0],))
    if columns:
        raise _doubt(survey, value, columns)
    return None


def _standard(survey: Survey, value: Column) -> SpreadCandidate | None:
    components, errors = _components(survey, value), _own(survey, value, ColumnRole.UNCERTAINTY)
    # "Total" alone is the sum of components where there are some, and a head count elsewhere.
    columns = [c for c in errors if _is_standard(c) and (components or c.heading.key != "total")]
    if components and (not columns or all(column.is_blank for column in columns)):
        found = of_errors(budget.sources(survey, value, components, {}))
        if any(len(source) == 1 and source[0].heading.side for source in found.sources):
            raise _doubt(survey, value, found.columns)
        return found
    total = _one_of(survey, value, columns)
    if total is None:
        return None
    column = total.columns[0]
    if components and not _is_their_total(column, components):
        raise _doubt(survey, value, [*columns, *components])
    if beside := [c for c in _about(survey, value, ColumnRole.UNCERTAINTY) if _adds_to(c, column)]:
        raise _doubt(survey, value, [column, *beside])
    # Comparison reports also list u(d) of degrees of equivalence, and the scatter of replicates.
    heading, rivals = column.heading, list(filter(_is_expanded, errors))
    of_another = heading.argument and heading.unit.casefold() not in (value.heading.key, "x", "xi")
    if rivals and (of_another or heading.says(names.DEVIATION)):
        raise _doubt(survey, value, [column, *rivals])
    return total


def _adds_to(other: Column, error: Column) -> bool:
    """Whether `other`, such as "scale error", is too large to be a part of `error` already."""
    is_plain = error.heading.says(names.UNCERTAINTY) and not error.heading.says(names.TOTAL)
    subject = other.heading.subject - error.heading.subject
    is_source = other.heading.says(names.UNCERTAINTY) and _is_standard(other) and subject
    if not (is_plain and is_source and subject.isdisjoint(names.REFERENCES)):
        return False
    return any(a > b for a, b in zip(other.numbers, error.numbers, strict=False))


def _is_their_total(column: Column, components: Sequence[Column]) -> bool:
    """A total may hold more than the sources that are listed, but not less."""
    kinds = {each.heading.says(names.STATISTICAL) for each in components}
    if not (column.heading.says(names.TOTAL) or len(kinds) == 2) or not column.numbers:
        return False
    sources = [source[0] for source in of_errors(components).sources if source[0].numbers]
    alike = [source for source in sources if source.heading.unit == column.heading.unit]
    total = math.hypot(*(median(map(abs, source.numbers)) for source in alike))
    # The medians of columns are rough, so only a gross mismatch counts.
    return not alike or 0.6 * total <= median(map(abs, column.numbers)) <= 5 * total


def _variance(survey: Survey, value: Column) -> SpreadCandidate | None:
    columns = [column for column in _own(survey, value, ColumnRole.VARIANCE) if column.readings]
    if len(columns) > 1:
        raise _doubt(survey, value, columns)
    return SpreadCandidate(TermForm.VARIANCE, (tuple(columns),)) if columns else None


def _expanded(survey: Survey, value: Column) -> SpreadCandidate | None:
    columns = _own(survey, value, ColumnRole.UNCERTAINTY)
    return _one_of(survey, value, [c for c in columns if _is_expanded(c) and not _is_relative(c)])


def _relative(survey: Survey, value: Column) -> SpreadCandidate | None:
    columns = list(filter(_is_relative, _own(survey, value, ColumnRole.UNCERTAINTY)))
    return _one_of(survey, value, [c for c in columns if not _is_expanded(c)] or columns)


def _limits(survey: Survey, value: Column) -> SpreadCandidate | None:
    pairs = [
        pair for pair in of_errors(_own(survey, value, ColumnRole.BOUND)).sources if len(pair) == 2
    ]
    pairs += [  # "U95" is an expanded uncertainty, unless there is an "L95" too.
        (lower, upper)
        for lower in survey.table.called("l")
        for upper in survey.table.called("u")
        if lower.heading.level and upper.heading.level
    ]
    singles = [(column,) for column in _own(survey, value, ColumnRole.INTERVAL) if column.readings]
    found = [
        SpreadCandidate(TermForm.INTERVAL, (source,))
        if source[1:] or source[0].has_intervals
        else SpreadCandidate(TermForm.ERROR, (source,))
        for source in pairs or singles
    ]
    if len(found) > 1:
        table = survey.table
        raise table.refusal(
            f"there are several intervals: {names_of(c for each in found for c in each.columns)}.",
            *(
                remedy(f"For the interval in {each.columns[0]}", **each.options(table))
                for each in found[:3]
            ),
        )
    return found[0] if found else None
