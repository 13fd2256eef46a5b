"""Which rows are measurements, and the numbers in their cells."""

import re
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from darkbayes.core.errors import InputError
from darkbayes.io import vocabulary as names
from darkbayes.io.columns import Columns
from darkbayes.io.decimal_mark import choose_mark
from darkbayes.io.grid import Row, Typed, counted, listing, quoted
from darkbayes.io.headings import Role
from darkbayes.io.labels import clean_label
from darkbayes.io.limits import MAX_ROWS, require_within
from darkbayes.io.notation import NotationError, Reading, glance, is_missing, is_number, parse
from darkbayes.io.options import Options, option
from darkbayes.io.statements import Statements, read_statements
from darkbayes.io.table import Column, Table

_NOTE = re.compile(r"[*†‡]|(?:notes?|sources?|remarks?|legend|table)\b|[^:]{1,40}: ", re.I)
_SUMMARY = re.compile(
    r"(?:(?:d\+l|i-v|m-h|iv|mh|dl|reml|peto|random[- ]effects?|(?:fixed|common)[- ]effects?) )?"
    r"(?:(?:grand |sub-?)?totals?|sum|summary|overall|pooled|combined|combination|kcrv|consensus"
    r"|(?:reference|assigned|certified|recommended|accepted|adopted|target) value"
    r"|(?:(?:(?:un)?weighted|arithmetic|geometric|robust|trimmed|grand|world|our|pdg|overall"
    r"|pooled|combined|consensus) ){0,2}(?:mean|average|median)"
    r"|(?:re|fe) model|(?:random|fixed|common)[- ]effects?(?: model)?)"
    r"(?: (?:value|estimate|effect(?: size)?|result|es|or|rr|hr|s?md))?(?: ?\(.*\))?:?",
    re.I,
)
# Words of a summary within a label that may as well be that of a measurement.
_LIKE_A_SUMMARY = re.compile(
    r"\b(?:(?:sub)?total|summary|overall|pooled|combined|combination|kcrv|consensus|mean|average"
    r"|median|assigned|certified|recommended|codata)\b",
    re.I,
)


@dataclass
class Selection:
    """The rows in use, and what became of the others.

    Attributes:
        labels: One for each row in use; empty where the file has none.
        left_out: The rows not in use, by the reason.
        prose: All the text around the table.
        mark: The decimal mark.
    """

    table: Table
    rows: list[Row]
    labels: list[str]
    left_out: dict[str, list[Row]]
    prose: str
    mark: str

    @cached_property
    def statements(self) -> Statements:
        """What the text around the table says about the uncertainties."""
        return read_statements(self.prose)

    def error(self, position: int, column: Column, message: str) -> InputError:
        """An error about the cell of `column` in the row at `position`."""
        label = f" ({self.labels[position][:60]})" if self.labels[position] else ""
        name = f"column {column}" if column.name else column
        return InputError(f"{self.table.grid.where(self.rows[position])}{label}, {name}: {message}")

    def text(self, position: int, column: Column) -> str:
        """The cell of `column` in the row at `position`."""
        return self.rows[position].cell(column.index)

    def reading(self, position: int, column: Column) -> Reading:
        """What the cell says. It must not be missing."""
        text = self.text(position, column)
        if is_missing(text):
            found = f"{quoted(text)} is not a number" if text else "the cell is empty"
            if not text and self.table.grid.is_sheet:
                found += ", or is a formula whose result was not saved"
            raise self.error(position, column, f"{found}. Fill it in, or leave the row out.")
        mark = "." if isinstance(text, Typed) else self.mark
        try:
            return parse(text, mark)
        except NotationError as error:
            reason = str(error)
        if glance(text):
            reason = (
                f"does not fit the decimal {'point' if mark == '.' else 'comma'} in use. Correct "
                f"it, or name the decimal mark with {option('decimal')}"
            )
        raise self.error(position, column, f"{quoted(text)} {reason}.")

    def number(self, position: int, column: Column) -> Decimal:
        """The single number in the cell."""
        reading = self.reading(position, column)
        if reading.value is None or reading.errors or reading.limits:
            text = quoted(self.text(position, column))
            raise self.error(position, column, f"{text} is not a single number. Correct it.")
        return reading.value

    def cell_unit(self, column: Column, readings: list[Reading]) -> str:
        """The unit that the cells of `column` carry, which must be the same in all."""
        usual = Counter(reading.unit for reading in readings).most_common(1)[0][0]
        for position, reading in enumerate(readings):
            if reading.unit != usual:
                others = f"are in {quoted(usual)}" if usual else "are bare numbers"
                text = quoted(self.text(position, column))
                raise self.error(
                    position, column, f"it holds {text}, but other rows {others}. Write all alike."
                )
        return usual


def select_rows(table: Table, columns: Columns, options: Options) -> Selection:
    """Set aside notes, totals and the rows that the file itself excludes."""
    grid = table.grid
    notes = _notes(table, columns)
    noted = {row.number for row in notes}
    body = [row for row in table.rows if row.number not in noted]
    flagged_out = _flagged_out(table, body, columns.flag) if columns.flag else set()
    minus_excludes = (grid.minus_excludes or not table.has_header) and options.include != "all"
    rows, labels = [], []
    left_out: dict[str, list[Row]] = {}
    for row in body:
        label = row.cell(columns.label.index) if columns.label else ""
        if row.number in flagged_out:
            reason = f"by {columns.flag}"
        elif minus_excludes and label.startswith(("-", "−")):
            reason = "by a minus before the label"
        elif options.include is None and _is_summary(row, label, columns):
            reason = f"as a summary, {quoted(label or row.text.split()[0])}"
        else:
            rows.append(row)
            labels.append(clean_label(label))
            continue
        left_out.setdefault(reason, []).append(row)
    if options.include is None and not columns.flag:
        _remark_on_likely_summaries(table, labels)
    comments = [row for row in grid.comments if is_number(row.cell(columns.value.index))]
    left_out |= {"commented out": comments, "of text": [*table.above, *notes]}
    left_out = {reason: others for reason, others in left_out.items() if others}
    require_within(len(rows), MAX_ROWS, "rows", grid.origin)
    prose = [*grid.prose, *(row.text for row in (*table.above, *notes, *grid.comments))]
    mark = choose_mark(grid, rows, [c.index for c in columns.numeric], options.decimal)
    return Selection(table, rows, labels, left_out, "\n".join(prose), mark)


def describe_left_out(selection: Selection) -> str:
    """The rows that are not in use, with their places and the reasons."""
    grid = selection.table.grid
    return ", ".join(
        f"{counted(len(rows), 'row')} {reason} ({grid.places(rows)})"
        for reason, rows in selection.left_out.items()
    )


def _remark_on_likely_summaries(table: Table, labels: list[str]) -> None:
    likely = [quoted(label) for label in labels if _LIKE_A_SUMMARY.search(label)]
    if 0 < len(likely) < len(labels):
        table.grid.remarks.append(
            f"Used as measurements, though labelled like summaries: {listing(likely)}. If they "
            f"repeat other rows, delete them or flag the rows to use with {option('include')}."
        )


def _is_summary(row: Row, label: str, columns: Columns) -> bool:
    if columns.flag and row.cell(columns.flag.index):
        return False
    return _SUMMARY.fullmatch(label or next(filter(None, row.cells))) is not None


def _notes(table: Table, columns: Columns) -> list[Row]:
    """Rows of text. A measurement that merely lacks its numbers is not among them."""
    indices = [column.index for column in columns.numeric]
    numbers = [[is_number(row.cell(index)) for index in indices] for row in table.rows]
    last = max((i for i, found in enumerate(numbers) if all(found)), default=len(numbers))
    notes, after_gap = [], False
    for position, (row, found) in enumerate(zip(table.rows, numbers, strict=True)):
        if all(found):
            continue
        below = position > last
        after_gap |= below and row.number > table.rows[position - 1].number + 1
        if any(is_missing(cell) and cell for cell in map(row.cell, indices)):
            continue
        is_sentence = len(re.findall(r"[^\W\d_]{2,}", row.text)) >= 5
        lone = len(row.cells) == 1 and " " in row.text and not table.grid.is_sheet
        marked = _NOTE.match(row.text) is not None
        if any(found):
            is_note = below and marked and (after_gap or row.text[0] not in "*†‡")
        else:
            is_note = (below and (after_gap or lone)) or (
                (marked or is_sentence) and (below or sum(map(bool, row.cells)) == 1)
            )
        if is_note:
            notes.append(row)
    return notes


def _flagged_out(table: Table, rows: list[Row], flag: Column) -> set[int]:
    """The numbers of the rows that `flag` excludes. Among ticks, an empty cell is a no."""
    cells = [row.cell(flag.index).casefold() for row in rows]
    excludes = flag.heading.role is Role.EXCLUDE
    blank_is_no = excludes or set(cells).isdisjoint(names.FALSE)
    numbers = set()
    for row, cell in zip(rows, cells, strict=True):
        if not cell and _SUMMARY.fullmatch(next(filter(None, row.cells))):
            continue
        if cell not in (*names.TRUE, *names.FALSE) and not (blank_is_no and is_missing(cell)):
            raise InputError(
                f"{table.grid.where(row)}, column {flag}: {quoted(row.cell(flag.index))} does not "
                f"say whether to use the row. Write 1 or 0, or use every row with "
                f"{option('include', 'all')}."
            )
        if (cell in names.TRUE) == excludes:
            numbers.add(row.number)
    return numbers
