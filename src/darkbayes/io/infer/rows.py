"""Which rows are measurements. One that may be a measurement is never dropped unasked."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from darkbayes.io.formats.grid import Row, listing, quoted
from darkbayes.io.infer.budget import is_correlation_row
from darkbayes.io.infer.survey import Survey
from darkbayes.io.limits import MAX_ROWS, require_within
from darkbayes.io.parsing import vocabulary as names
from darkbayes.io.parsing.headings import ColumnRole
from darkbayes.io.parsing.notation import glance, is_missing, is_number
from darkbayes.io.plan import RowChoice
from darkbayes.io.refusal import Refusal, option, remedy
from darkbayes.io.table import Column, DataTable, names_of

_NOTE_WORD = re.compile(r"(?:notes?|sources?|remarks?|legend|table)\b", re.I)
_NOTE = re.compile(rf"[*†‡]|{_NOTE_WORD.pattern}|[^:]{{1,40}}: ", re.I)
_WITH_ERROR = re.compile(r"[0-9] ?(?:±|\+/?-) ?[0-9.]|[0-9][.,][0-9]+\([0-9.]+\)")
# Words of a summary within a label that may as well be that of a measurement.
_LIKE_A_SUMMARY = re.compile(
    r"\b(?:(?:sub)?total|summary|overall|pooled|combined|combination|kcrv|consensus|mean|average"
    r"|median|assigned|certified|recommended|reference|codata|rho|correlations?)\b",
    re.I,
)


def narrow(survey: Survey, covariates: Sequence[Column]) -> None:
    """Keep the rows of one analysis. That comes first, since it decides what the columns hold."""
    _require_one_analysis(survey, [*select(survey), *covariates])


def select(survey: Survey) -> list[Column]:
    """Leave out pooled results and what `where` does not want. Give the columns that it names."""
    pooled = _pooled_by_revman(survey.table)
    picked = _apply_conditions(survey)
    if survey.options.include is None:
        survey.leave_out("of pooled results", [r for r in survey.table.rows if r.number in pooled])
    return picked


def _apply_conditions(survey: Survey) -> list[Column]:
    """Leave out the rows that `where` does not want, and give the columns that it names."""
    wanted: defaultdict[tuple[Column, bool], list[str]] = defaultdict(list)
    for condition in survey.options.texts("where"):
        name, equals, text = condition.partition("=")
        if not equals:
            raise survey.table.refusal(f"{option('where')} is {quoted(name)}. Give COLUMN=VALUE.")
        column = survey.table.find(name.removesuffix("!"), "where")
        if not any(_equals(row.cell(column.index), text) for row in survey.table.rows):
            held = listing([quoted(cell) for cell in dict.fromkeys(column.sample)], most=12)
            raise survey.table.refusal(
                f"no row has {quoted(text)} in {column}, which holds {held}."
            )
        wanted[column, not name.endswith("!")].append(text)
        survey.evidence[column] = "picks the rows, by --where"
    unwanted = [
        row
        for row in survey.table.rows
        if any(
            any(_equals(row.cell(column.index), text) for text in texts) != must
            for (column, must), texts in wanted.items()
        )
        # Notes and a budget's correlations are about every row.
        and not (is_correlation_row(row) or is_prose(row))
    ]
    survey.leave_out("by --where", unwanted)
    return [column for column, _ in wanted]


def is_prose(row: Row) -> bool:
    """Whether `row` is a note, whatever its columns turn out to be."""
    filled = list(filter(None, row.cells))
    has_data = any(is_number(cell) or is_missing(cell) for cell in filled)
    return not has_data and (len(filled) == 1 or _is_sentence(row) or bool(_NOTE.match(row.text)))


def _equals(cell: str, text: str) -> bool:
    text = text.strip()
    if cell.casefold() == text.casefold() or (is_missing(cell) and is_missing(text)):
        return True
    return glance(text) is not None and glance(cell) == glance(text)


def _pooled_by_revman(table: DataTable) -> set[int]:
    """RevMan heads the studies of each comparison, outcome and subgroup with a row of its own."""
    if not table.called("effectestimate", "outcomenumber"):
        return set()
    pooled = set()
    for mark in table.called("statisticalmethod", "analysismodel", "qint", "tausquared"):
        filled = {row.number for row in table.rows if not is_missing(row.cell(mark.index))}
        pooled |= filled if len(filled) < len(table.rows) / 2 else set()
    for outcome in table.called("outcomenumber"):
        pooled |= {row.number for row in table.rows if outcome.number(row) == 0}
    for error, weight in zip(table.called("se"), table.called("weight"), strict=False):
        below = 0.0  # Such a row has no standard error, and the weight of the studies under it.
        for row in reversed(table.rows):
            share = weight.number(row) or 0
            if error.number(row):
                below += share
                continue
            if share == 100 or (math.isclose(share, below, rel_tol=0.01) and below):
                pooled.add(row.number)
            below = 0
    return pooled


def _require_one_analysis(survey: Survey, picked: Sequence[Column]) -> None:
    table = survey.table
    groups = {
        column: list(dict.fromkeys(filter(None, (row.cell(column.index) for row in table.rows))))
        for column in table.called(*names.ANALYSES, *names.QUANTITIES)
        if column not in picked
    }
    mixed = [column for column, held in groups.items() if len(held) > 1]
    if analyses := [column for column in mixed if column.heading.key in names.ANALYSES]:
        first = [f"{table.name_for(column)}={groups[column][0]}" for column in analyses]
        raise table.refusal(
            f"the rows belong to several analyses, by {names_of(analyses)}. Pick one, or "
            "analyse each with --by (read_sets).",
            remedy("For the first", where=[*survey.options.texts("where"), *first]),
        )
    survey.remarks += [
        f"The rows differ in {column}, and were all taken to measure one quantity. Pick some with "
        f"{option('where')}, or analyse each with --by (read_sets)."
        for column in mixed
        if len(groups[column]) < len(table.rows)
    ]


def choose(
    survey: Survey, needed: Sequence[Column], label: Column | None, flag: Column | None
) -> RowChoice:
    """Set aside notes, totals and the rows that the file itself excludes."""
    table, include = survey.table, survey.options.include
    grid, notes = table.grid, _notes(table, needed)
    above = [row for row in table.around if not table.has_header and _may_be_measurement(row)]
    noted = {row.number for row in notes}
    body = [*above, *(row for row in table.rows if row.number not in noted)]
    flagged_out = _flagged_out(table, body, flag) if flag else set()
    minus_excludes = (grid.minus_excludes or not table.has_header) and include != "all"
    used, excluded, left_out = [], [], survey.left_out
    for row in body:
        text = row.cell(label.index) if label else ""
        opening = text or next(filter(None, row.cells))
        is_flagged_in = flag and row.cell(flag.index)
        if row.number in flagged_out or (minus_excludes and text.startswith(("-", "−"))):
            reason = f"by {flag}" if row.number in flagged_out else "by a minus before the label"
            excluded.append(row)
        elif include is None and not is_flagged_in and names.SUMMARY.fullmatch(opening):
            reason = f"as a summary, {quoted(opening)}"
        else:
            used.append(row)
            continue
        left_out.setdefault(reason, []).append(row)
    require_within(len(used), MAX_ROWS, "rows", grid.origin)
    left_out["commented out"] = [
        row for row in grid.comments if is_number(row.cell(needed[0].index))
    ]
    left_out["of text"] = [row for row in (*table.around, *notes) if row not in above]
    survey.table = table.keeping(used, notes)
    labels = [row.cell(label.index) for row in used if label and include is None and not flag]
    likely = [quoted(text) for text in labels if _LIKE_A_SUMMARY.search(text)]
    if 0 < len(likely) < len(labels):
        survey.remarks.append(
            f"Used as measurements, though labelled like summaries: {listing(likely)}. If they "
            f"repeat other rows, leave them out with {option('where')}, as in label!=NAME."
        )
    return RowChoice(used, {reason: rows for reason, rows in left_out.items() if rows}, excluded)


def _is_sentence(row: Row) -> bool:
    return len(re.findall(r"[^\W\d_]{2,}", row.text)) >= 5


def _may_be_measurement(row: Row) -> bool:
    """Whether a row that looks like text is a name and a number with its error, and little more."""
    is_note = row.text[0] in "*†‡" or _NOTE_WORD.match(row.text) or _LIKE_A_SUMMARY.search(row.text)
    return _WITH_ERROR.search(row.text) is not None and not (is_note or _is_sentence(row))


def _notes(table: DataTable, needed: Sequence[Column]) -> list[Row]:
    """Rows of text. A measurement that merely lacks its numbers is not among them."""
    cells = [[row.cell(column.index) for column in needed] for row in table.rows]
    numbers = [list(map(is_number, texts)) for texts in cells]
    last = max((i for i, found in enumerate(numbers) if all(found)), default=len(numbers))
    if all(map(all, numbers)):
        return []
    filled = {row.number for row in table.grid.rows}
    notes, after_gap = [], False
    for position, (row, texts, found) in enumerate(zip(table.rows, cells, numbers, strict=True)):
        if all(found):
            continue
        below = position > last
        after_gap |= below and row.number - 1 not in filled
        if any(is_missing(text) and text for text in texts) or _may_be_measurement(row):
            continue
        lone = len(row.cells) == 1 and " " in row.text and not table.grid.is_sheet
        marked = _NOTE.match(row.text) is not None
        if any(found) or re.fullmatch(r"\W+[0-9][0-9.,]*|[0-9][0-9.,]*\S", texts[0]):
            is_note = below and marked and (after_gap or _NOTE_WORD.match(row.text) is not None)
        else:
            is_note = (below and (after_gap or lone)) or (
                (marked or _is_sentence(row)) and sum(map(bool, row.cells)) <= 1 + below
            )
        if is_note:
            notes.append(row)
    return notes


def _flagged_out(table: DataTable, rows: Sequence[Row], flag: Column) -> set[int]:
    """The numbers of the rows that `flag` excludes. Among ticks, an empty cell is a no."""
    cells = [row.cell(flag.index).casefold() for row in rows]
    excludes = flag.heading.role is ColumnRole.EXCLUDE
    blank_is_no = excludes or set(cells).isdisjoint(names.FALSE)
    numbers = set()
    for row, cell in zip(rows, cells, strict=True):
        if not cell and names.SUMMARY.fullmatch(next(filter(None, row.cells))):
            continue
        if cell not in (*names.TRUE, *names.FALSE) and not (blank_is_no and is_missing(cell)):
            raise Refusal(
                f"{table.grid.where(row)}, column {flag}: {quoted(row.cell(flag.index))} does not "
                "say whether to use the row. Write 1 or 0.",
                remedy("To use every row", include="all"),
                row=row.number,
            )
        if (cell in names.TRUE) == excludes:
            numbers.add(row.number)
    return numbers
