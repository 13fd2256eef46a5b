"""A table that holds many sets of measurements, told apart by a column.

Each set is read on its own, so a faulty row spoils no other set. `infer/sets.py` makes their plans.
"""

import functools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements, changed, distinct_labels
from darkbayes.core.sets import Sets, none_left
from darkbayes.core.text import counted
from darkbayes.io import account, reader
from darkbayes.io.correlations import rereadable
from darkbayes.io.formats.grid import Row, clean_label, listing, quoted
from darkbayes.io.infer import rows
from darkbayes.io.infer.budget import is_correlation_row
from darkbayes.io.infer.sets import CommonRows, SetPlanner
from darkbayes.io.infer.survey import Survey
from darkbayes.io.layout import locate
from darkbayes.io.options import ColumnName, ReadingOptions
from darkbayes.io.refusal import option
from darkbayes.io.table import Column, DataTable, names_of

# The most remarks on single sets among the notes of all. Each set keeps its own in full.
_REMARKS = 12


class _ReadSet(NamedTuple):
    """A set's measurements; the reading, in words that other sets may share; and any remarks."""

    data: Measurements
    reading: str
    remarks: Sequence[str]


class _Division(NamedTuple):
    """What reads each set by its name; the names of the columns that divide them; and remarks."""

    readers: Mapping[str, Callable[[], _ReadSet]]
    by: Sequence[str]
    remarks: Sequence[str]


def read_sets(source: Any, by: ColumnName | Sequence[ColumnName], **options: Any) -> Sets:
    """Read a table that holds many sets of measurements, such as one for each measurand.

    Args:
        source: As for `read_measurements`.
        by: The column that names each row's set, or several columns that do so together.
        options: Those of `read_measurements`, which apply to every set.

    Returns:
        A read-only dictionary of `Measurements` by name, in the order of the table, for `batch`.
        Its `errors` say why any other set could not be read, and its `notes` how the table was.

    Raises:
        InputError: The table has no such column, or no set can be read.

    Example:
        >>> sets = read_sets("meta-bcg", by="allocation")
        >>> {name: data.n for name, data in sets.items()}, list(sets.errors)
        ({'random': 7, 'systematic': 4}, ['alternate'])
    """
    chosen = ReadingOptions(**options)
    columns = [str(name) for name in ([by] if isinstance(by, str | int) else by)]
    if not columns:
        raise InputError(f"Give {option('by')} the column that names each row's set.")
    content, path = reader.open_source(source, chosen)
    chosen = replace(chosen, correlations=rereadable(chosen.correlations))
    if isinstance(content, Measurements):
        origin = name = content.name
        division = _of_bundled(reader.amended(content, chosen), content, columns)
    else:
        origin, name = content.origin, path.name if path else ""
        division = _of_table(locate(content, chosen), columns, chosen, path)
    entries, readings, remarks = _read_each(division, chosen.texts("exclude"))
    sets = Sets(entries, name, division.by)
    if not sets:
        raise none_left(sets.errors)
    headings = listing([quoted(column) for column in division.by])
    notes = [
        f"Read {origin}: {f'{len(names):,} of ' * (len(names) < len(entries))}"
        f"{counted(len(entries), 'set')} by {headings}"
        + f" ({listing(names, most=3)})" * (len(readings) > 1)
        + f"{reading and '; '}{reading}."
        for reading, names in readings.items()
    ]
    return replace(sets, notes=(*notes, *division.remarks, *_in_brief(remarks, len(sets))))


def _read_each(
    division: _Division, excluded: Sequence[str]
) -> tuple[dict[str, Measurements | str], dict[str, list[str]], dict[str, list[str]]]:
    """Each set or its error; and the names of the sets that have each reading, and each remark."""
    entries: dict[str, Measurements | str] = {}
    readings, remarks = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
    labels = set[str]()
    for name, read in division.readers.items():
        try:
            data, reading, own = read()
            labels.update(data.labels)
            rest = reader.without(data, [label for label in excluded if label in data.labels])
        except InputError as error:
            entries[name] = str(error)
            continue
        entries[name] = rest
        readings[reading].append(name)
        for remark in (*own, *rest.notes[len(data.notes) :]):
            remarks[remark].append(name)
    if labels and (unknown := [label for label in excluded if label not in labels]):
        raise InputError(f"{option('exclude')} names {quoted(unknown[0])}, which no set has.")
    return entries, readings, remarks


def _in_brief(remarks: Mapping[str, Sequence[str]], count: int) -> Iterator[str]:
    for remark, names in list(remarks.items())[:_REMARKS]:
        yield remark if len(names) == count > 1 else f"{listing(names, most=3)}: {remark}"
    if len(remarks) > _REMARKS:
        more = counted(len(remarks) - _REMARKS, "more remark")
        yield f"The notes of the single sets, which the JSON holds, have {more}."


def _of_bundled(data: Measurements, as_saved: Measurements, by: Sequence[str]) -> _Division:
    columns = reader.covariates_of(as_saved)
    if unknown := [name for name in by if name not in columns]:
        raise InputError(
            f"There is no column {quoted(unknown[0])} for {option('by')} in this set. It has "
            f"{', '.join(columns) or 'none but its values'}."
        )
    groups = defaultdict[tuple[str, ...], list[int]](list)
    for row, key in enumerate(zip(*(columns[name] for name in by), strict=True)):
        groups[key].append(row)

    def read(name: str, kept: Sequence[int]) -> _ReadSet:
        return _ReadSet(changed(data.subset(kept), name=name), "", ())

    named = zip(_names(list(groups)), groups.values(), strict=True)
    return _Division(
        {name: functools.partial(read, name, kept) for name, kept in named}, by, data.notes
    )


def _of_table(
    table: DataTable, by: Sequence[str], options: ReadingOptions, path: Path | None
) -> _Division:
    survey = Survey(table, options)
    columns = list(dict.fromkeys(table.find(name, "by") for name in by))
    rows.select(survey)
    whole, own_options = survey.table, replace(options, where=None)
    groups, common = _grouped(whole, columns)
    planner = SetPlanner(whole, columns, own_options, common, table.rows)

    def read(name: str, key: tuple[str, ...]) -> _ReadSet:
        if not any(key):
            raise table.refusal(
                f"{names_of(columns)} is empty in {table.grid.places(groups[key])}. Name the set "
                "in every row."
            )
        plan, measured = planner.read(groups[key])
        data = reader.assemble(plan, measured, own_options, path, name)
        own = {**plan.rows.left_out, "of text": [], "commented out": []}
        remarks = _left_out(table, {"for a missing number": measured.skipped, **own})
        return _ReadSet(data, "; ".join(account.reading(plan)), [*remarks, *data.notes[1:]])

    names = _names(list(groups))
    return _Division(
        {name: functools.partial(read, name, key) for name, key in zip(names, groups, strict=True)},
        [column.name or str(column) for column in columns],
        [*_left_out(table, {**survey.left_out, "of text": common.notes}), *_alike(names)],
    )


def _grouped(
    table: DataTable, columns: Sequence[Column]
) -> tuple[dict[tuple[str, ...], list[Row]], CommonRows]:
    """The rows by their cells in `columns`."""
    keys = [tuple(clean_label(row.cell(c.index)) for c in columns) for row in table.rows]
    is_plain = [not (rows.is_prose(row) or is_correlation_row(row)) for row in table.rows]
    sizes = Counter(keys)  # a set may itself be called "rho"
    groups: dict[tuple[str, ...], list[Row]] = {
        key: []
        for key, plain in zip(keys, is_plain, strict=True)
        if plain or (any(key) and sizes[key] >= 3)
    }
    common = CommonRows([], [])
    for key, row, plain in zip(keys, table.rows, is_plain, strict=True):
        if plain or (any(key) and key in groups):
            groups[key].append(row)
        else:
            (common.correlations if is_correlation_row(row) else common.notes).append(row)
    if not groups:
        raise table.refusal("no rows are left to divide into sets.")
    return groups, common


def _names(keys: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    return distinct_labels([", ".join(filter(None, key)) or "(unnamed)" for key in keys], len(keys))


def _left_out(table: DataTable, reasons: Mapping[str, Sequence[Row]]) -> list[str]:
    return [
        f"Left out {counted(len(gone), 'row')} {reason} ({table.grid.places(gone)})."
        for reason, gone in reasons.items()
        if gone
    ]


def _alike(names: Sequence[str]) -> list[str]:
    """Co and CO are two measurands, but "Lead" and "lead" are a slip."""
    spellings = defaultdict[str, list[str]](list)
    for name in names:
        spellings["".join(name.casefold().split())].append(quoted(name))
    alike = [" and ".join(each) for each in spellings.values() if len(each) > 1]
    return [f"Taken as different sets, though their names are alike: {listing(alike)}."] * bool(
        alike
    )
