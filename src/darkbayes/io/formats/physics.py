"""Two formats of physics, in both of which one file may hold several tables.

HEPData's CSV opens each table with comments marked "#:". Averaging programs for nuclear data,
such as V.AveLib, take a line "Title=…" and then lines such as "Smith: 5.31 6", up to "*new".
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from darkbayes.io.formats import delimited
from darkbayes.io.formats.grid import CellGrid, Row, collect
from darkbayes.io.formats.source import numbered_lines
from darkbayes.io.parsing.headings import ColumnRole, parse_heading
from darkbayes.io.parsing.notation import NUCLEAR, glance

_HEPDATA = re.compile(r"^#: (?:table_doi|name|description|data_file|keyword \w+):", re.M)
_TITLE = re.compile(r"title ?=(.*)", re.I)
# A label ends at a colon, or else before the first word that is a number.
_LABELLED = re.compile(r"(?:(.*): *|((?:(?![+−-]?[0-9.]+(?:[eE(\s]|$))\S+\s+)*))(.*)")
_START = 20_000


def is_hepdata(text: str) -> bool:
    """Whether `text` has the comments of HEPData."""
    return _HEPDATA.search(text[:_START]) is not None


def read_hepdata(text: str, origin: str, max_rows: int) -> dict[str, CellGrid]:
    """Each table, by its number. A new one begins with a header, most often after comments."""
    grid = delimited.read(text, origin, max_rows)
    grid.is_hepdata = True
    grid.form.append("HEPData")
    # The comments qualify the table, and are never rows that someone has switched off.
    grid.prose, commented = [row.text for row in grid.comments], {r.number for r in grid.comments}
    grid.comments = []
    headers = [
        index
        for index, row in enumerate(grid.rows)
        if (row.number - 1 in commented or row.cells[-1].endswith(" -"))
        and row.extent > 1
        and not any(map(glance, row.cells))
    ]
    return _tables(grid, headers[1:])


def is_nuclear(text: str) -> bool:
    """Whether `text` has a title line, or mixes "5.31 6" with other ways to write last digits."""
    lines = [line for line in map(_without_comment, text[:_START].splitlines()) if line]
    cells = [_split(line)[1] for line in lines if not _TITLE.fullmatch(line) and line != "*new"]
    readings = [c for c in cells if NUCLEAR.fullmatch(c) or ((r := glance(c)) and r.errors)]
    spaced = sum(bool(match and match["digits"]) for match in map(NUCLEAR.fullmatch, cells))
    if len(cells) < len(lines):
        return len(readings) > len(cells) / 2
    if "±" in text or not spaced or len(readings) < len(cells) - 1:
        return False
    # A header that names only the label and the value shows that "5.31 6" is one cell.
    names = lines[0].split()
    has_header = len(names) == 2 and parse_heading(names[0]).role is ColumnRole.LABEL
    return spaced < len(readings) or (has_header and not glance(cells[0]))


def read_nuclear(text: str, origin: str, max_rows: int) -> dict[str, CellGrid]:
    """Each set, by its number."""
    grid = CellGrid(origin, [], delimiter=":", last_digits=True)
    rows: list[Row] = []
    starts = []
    for number, line in numbered_lines(text, origin):
        content = _without_comment(line)
        if content == "*new":
            starts.append(len(rows))
        elif title := _TITLE.fullmatch(content):
            grid.prose.append(title[1])
        elif content:
            rows.append(Row(number, _split(content)))
        elif glance((cells := _split(_without_comment(line.strip().lstrip("#"))))[1]):
            grid.comments.append(Row(number, cells))
    grid.rows = collect(rows, origin, max_rows)
    return _tables(grid, starts)


def _without_comment(line: str) -> str:
    return line.partition("#")[0].strip()


def _split(line: str) -> list[str]:
    match = _LABELLED.fullmatch(" ".join(line[:_START].split()))
    return [(match[1] or match[2] or "").strip(), match[3]] if match else ["", line]


def _tables(grid: CellGrid, starts: Sequence[int]) -> dict[str, CellGrid]:
    parts = zip([0, *starts], [*starts, None], strict=True)
    return {str(n): replace(grid, rows=grid.rows[a:b]) for n, (a, b) in enumerate(parts, 1)}
