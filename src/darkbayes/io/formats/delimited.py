"""Plain text with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from darkbayes.core.errors import InputError
from darkbayes.io.formats.grid import CellGrid, Row, collect
from darkbayes.io.formats.source import numbered_lines
from darkbayes.io.parsing.headings import ColumnRole, parse_heading
from darkbayes.io.parsing.notation import NUCLEAR, glance, is_number

# In order of precedence where two fit equally well.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "", " ": "spaces"}
_SAMPLE_LINES, _SAMPLE_WIDTH = 120, 600

# A spreadsheet's errors, such as #N/A, are cells and not comments.
_COMMENT = re.compile(r"[ \t]*#(?!N/A|[A-Z/0]+[!?])#*")
_TRAILING_COMMENT = re.compile(r'(?<=[0-9)]) +# [^"]*$')
_RULE = re.compile(r"[-=_+|*\s]*[-=_]{3}[-=_+|*\s]*")
_METADATA = re.compile(r"\s*(unit|source|correlations)s?\s*[:=]\s*(.*?)[\s,;]*", re.I)
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
# Spaces inside a notation or before a unit, which do not divide cells.
_INNER_SPACE = re.compile(
    r"(?<=[0-9)]) +(?=±|\+/?-|[×x] ?10|\+[0-9.,]+ ?/)|(?:(?<=[0-9)] ±)|(?<=[0-9)]±)) +"
    r"|(?:(?<=\+-)|(?<=\+/-)|(?<=×)) +(?=[0-9.])| (?=[(\[/])|(?<=/) |(?<=[0-9][,;]) (?=\S+[)\]])"
)
_KEPT_SPACE = "\ue001"


def read(text: str, origin: str, max_rows: int) -> CellGrid:
    """Split `text` at the delimiter that its first line declares, or else that fits best."""
    if declared := re.match(r'"?sep=([,;|\t])"?[,;\t ]*(?=[\r\n])', text, re.I):
        delimiter, text = declared[1], text[declared.end() :]
    sample = [
        line[:_SAMPLE_WIDTH].rstrip("\r\n")
        for line in islice(
            (line for _, line in numbered_lines(text, origin) if _holds_cells(line)), _SAMPLE_LINES
        )
    ]
    if not declared:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(sample, candidate))
        if delimiter == "\t" and _is_padded_with_tabs(sample):
            delimiter = " "
    grid = CellGrid(
        origin, [], delimiter=delimiter, form=list(filter(None, [_DELIMITERS[delimiter]]))
    )
    lines = _Lines(text, grid, aligned=delimiter == " " and _is_aligned(sample))
    rows = lines.split_at_spaces() if delimiter == " " else lines.split_as_csv()
    grid.rows = collect(rows, origin, max_rows)
    return grid


class _Lines:
    """The lines of a text as rows. Comments go to the grid as they are met."""

    def __init__(self, text: str, grid: CellGrid, *, aligned: bool) -> None:
        self.text, self.grid, self.aligned = text, grid, aligned
        self.row_start: int | None = None

    def __iter__(self) -> Iterator[str]:
        for number, line in numbered_lines(self.text, self.grid.origin):
            if self.row_start is None:
                if comment := _COMMENT.match(line):
                    self._keep_comment(number, line[comment.end() :].strip(" \r\n"))
                if not _holds_cells(line):
                    continue
                self.row_start = number
                line = _TRAILING_COMMENT.sub("\n", line) if "#" in line else line
            yield line

    def split_at_spaces(self) -> Iterator[Row]:
        for line in self:
            yield self._row(_split(line, " ", aligned=self.aligned))

    def split_as_csv(self) -> Iterator[Row]:
        delimiter = self.grid.delimiter
        try:
            for cells in csv.reader(self, delimiter=delimiter, skipinitialspace=True):
                if any(map(self._swallowed_a_row, cells)):
                    raise csv.Error
                yield self._row([cell.strip() for cell in cells])
        except csv.Error:
            raise InputError(
                f"{self.grid.origin}, line {self.row_start}: a cell runs on over the rows after "
                'it. Close its quotation mark ("), or remove it.'
            ) from None

    def _row(self, cells: list[str]) -> Row:
        row, self.row_start = Row(self.row_start or 0, cells), None
        return row

    def _swallowed_a_row(self, cell: str) -> bool:
        if "\n" not in cell and "\r" not in cell:
            return False
        lines = (line.split(self.grid.delimiter)[1:] for line in cell.splitlines())
        return all(any(is_number(part.strip()) for part in parts) for parts in islice(lines, 1))

    def _keep_comment(self, number: int, comment: str) -> None:
        if match := _METADATA.fullmatch(comment[:1000]):
            self.grid.metadata[match[1].lower()] = match[2]
        elif comment:
            cells = _split(comment[:10_000], self.grid.delimiter, aligned=self.aligned)
            self.grid.comments.append(Row(number, cells))


def _holds_cells(line: str) -> bool:
    return not (line.isspace() or _COMMENT.match(line) or _RULE.fullmatch(line[:_SAMPLE_WIDTH]))


def _split(line: str, delimiter: str, *, aligned: bool = False) -> list[str]:
    """The cells of a single line."""
    if delimiter != " ":
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]
    if aligned:
        return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]
    joined = _INNER_SPACE.sub(_KEPT_SPACE, line.replace("\t", "  "))
    joined = re.sub("(?<=[0-9])[\u00a0\u2009\u202f](?=[0-9])", _KEPT_SPACE, joined)
    words = (bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(joined))
    return [word.replace(_KEPT_SPACE, " ").strip() for word in words]


def _is_aligned(sample: list[str]) -> bool:
    """Whether columns are two or more spaces apart, so that a single space is part of a cell."""
    rows = [_split(line, " ", aligned=True) for line in sample]
    data = [index for index, row in enumerate(rows) if any(map(is_number, row))]
    if not data or len({len(rows[index]) for index in data}) > 1 or len(data) < len(rows) / 2:
        return False
    merged = any(
        (not is_number(cell) or NUCLEAR.fullmatch(cell)) and sum(map(is_number, cell.split())) > 1
        for index in data
        for cell in rows[index]
    )
    width = len(rows[data[0]])
    header_fits = data[0] == 0 or len(rows[data[0] - 1]) in (width, max(width - 1, 2))
    lone_numbers = width == 1 and not _has_errors(rows[data[0]][0])
    return header_fits and not merged and not lone_numbers


def _is_padded_with_tabs(sample: list[str]) -> bool:
    """Whether tabs were repeated to line up columns, and do not stand for empty cells."""
    rows = [line.rstrip().split("\t") for line in sample]
    filled = {sum(map(bool, row)) for row in rows}
    return len(filled) == 1 and len(set(map(len, rows))) > 1 and _is_aligned(sample)


def _has_errors(cell: str) -> bool:
    reading = None if NUCLEAR.fullmatch(cell) else glance(cell)
    return reading is not None and bool(reading.errors)


def _fit(sample: list[str], delimiter: str) -> tuple[bool, int, int]:
    """A score for `delimiter`, of which the highest wins.

    First it counts whether splitting there gives a header with known names, then how many
    characters end up in numbers, and last how many cells there are.
    """
    aligned = delimiter == " " and _is_aligned(sample)
    rows = [_split(line, delimiter, aligned=aligned) for line in sample]
    in_numbers = sum(
        len(cell.replace(" ", ""))
        for row in rows
        for cell in row
        if (is_number(cell) if len(row) > 1 else delimiter == " " and _has_errors(cell))
        and not cell.endswith(",")  # In "7077, 8" the comma divides cells, and is no decimal mark.
    )
    header = delimiter != " " and any(
        sum(parse_heading(cell).role is not ColumnRole.UNKNOWN for cell in row) > 1
        and not any(map(is_number, row))
        and sum(len(other) > 1 for other in rows) > len(rows) / 3
        for row in rows[:30]
    )
    return header, in_numbers, 0 if in_numbers or delimiter == " " else sum(map(len, rows))
