"""Rows of text cells: what every container is reduced to before any cell is interpreted."""

from __future__ import annotations

import math
import numbers
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from darkbayes.core.types import Floats
from darkbayes.io.export import unguard
from darkbayes.io.limits import MAX_CELLS, MAX_ROWS, SPARE_ROWS, require_within

#: Stands for a formula whose result the workbook does not hold.
UNSAVED = "#FORMULA!"


class Typed(str):
    """A number that its container stored as a number, so its point is a decimal point."""

    __slots__ = ()


class Row(NamedTuple):
    """Cells without surrounding spaces, and the number at which the user finds them."""

    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        """The cell at `index`; a short row ends in empty cells."""
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is not empty."""
        extent = len(self.cells)
        while extent and not self.cells[extent - 1]:
            extent -= 1
        return extent

    @property
    def text(self) -> str:
        """The cells as one line."""
        return " ".join(filter(None, self.cells))


@dataclass
class CellGrid:
    """The rows of a container that are not empty.

    Attributes:
        origin: The file, and the sheet if there is one, as messages name it.
        row_word: What the user calls a row there.
        delimiter: What divides cells in plain text, a space for runs of spaces. Empty for a
            workbook, whose cells cannot slip into another column.
        headed: The first row is known to hold the names of the columns.
        comments: Rows marked as comments, without the mark.
        prose: Captions and other text that is not in a row.
        metadata: What the file says under "unit", "source" and "correlations".
        correlations: Those that came with the rows: a table of their own, or a matrix in which
            row number 1 has index 0.
        minus_excludes: A label with a leading minus marks a row to leave out.
        last_digits: The format writes uncertainties in units of the value's last digit.
        is_hepdata: The first column is what the values depend on, and errors follow each value.
        form: How the container was read, a few words each.
        remarks: What else the user should know, a sentence each.
    """

    origin: str
    rows: list[Row]
    row_word: Literal["line", "row", "column", "entry"] = "line"
    delimiter: str = ""
    headed: bool = False
    comments: list[Row] = field(default_factory=list)
    prose: list[str] = field(default_factory=list)
    metadata: dict[str, str] = field(default_factory=dict)
    correlations: CellGrid | Floats | None = None
    minus_excludes: bool = False
    last_digits: bool = False
    is_hepdata: bool = False
    form: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def is_sheet(self) -> bool:
        """Whether the rows are those of a workbook."""
        return not self.delimiter

    def where(self, row: Row) -> str:
        """The place of `row`, to open a message."""
        return f"{self.origin}, {self.row_word} {row.number}"

    def places(self, rows: Sequence[Row]) -> str:
        """The numbers of `rows`, as in "lines 3, 7"."""
        plural = "entries" if self.row_word == "entry" else f"{self.row_word}s"
        word = self.row_word if len(rows) == 1 else plural
        return f"{word} {listing([str(row.number) for row in rows])}"


def collect(rows: Iterable[Row], origin: str, max_rows: int = MAX_ROWS) -> list[Row]:
    """The rows that are not empty; stops as soon as there are too many."""
    kept: list[Row] = []
    cells = 0
    for row in rows:
        cells += len(row.cells)
        if any(row.cells):
            kept.append(row)
        if cells > MAX_CELLS or len(kept) > max_rows + SPARE_ROWS:
            require_within(cells, MAX_CELLS, "cells", origin)
            require_within(len(kept), max_rows, "rows", origin)
    return kept


def cell_text(content: object) -> str:
    """A Python object as a cell. A float gives the shortest digits that identify it."""
    if content is None:
        return ""
    if isinstance(content, Typed):
        return content
    if isinstance(content, float):
        return "NaN" if math.isnan(content) else Typed(float(content))
    if isinstance(content, numbers.Real | Decimal) and not isinstance(content, bool):
        return Typed(content)
    return str(content).strip()


def clean_label(text: str) -> str:
    """A label in one spelling, so that it matches across files."""
    return unguard(unicodedata.normalize("NFC", text).replace("\u00a0", " "))


def listing(items: Sequence[str], most: int = 8) -> str:
    """`items` joined by commas, cut short if there are many."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def quoted(text: str) -> str:
    """Users' text for a message: in quotes, on one line, cut short if it is long."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
