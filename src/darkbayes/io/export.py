"""CSV in which users' text stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable

# A spreadsheet evaluates a cell that starts with one of = + - @, and darkbayes takes # for a
# comment. Apostrophes before such a start are guarded too, so that `unguard` is an exact inverse.
_ACTIVE = re.compile(r"'*(?:\s*[=+\-@#＝＋－＠]|[\t\r\n])")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """A table as CSV. Text that a spreadsheet would evaluate gets a leading apostrophe.

    Numbers, also as strings, are written untouched, and None as an empty cell.
    `read_measurements` takes the apostrophe off again.
    """
    return "".join(_line(row) for row in (header, *rows))


def unguard(text: str) -> str:
    """`text` without the apostrophe that `csv_text` put before it."""
    return text[1:] if text.startswith("'") and _ACTIVE.match(text) else text


def _guard(cell: object) -> object:
    if isinstance(cell, str) and _ACTIVE.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _line(row: Iterable[object]) -> str:
    cells = [_guard(cell) for cell in row]
    # Where lists are separated by semicolons, "a;=b" would open as two cells unless quoted.
    splits = any(isinstance(cell, str) and (";" in cell or "\t" in cell) for cell in cells)
    buffer = io.StringIO()
    csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC if splits else csv.QUOTE_MINIMAL).writerow(
        cells
    )
    return buffer.getvalue().removesuffix("\r\n") + "\n"
