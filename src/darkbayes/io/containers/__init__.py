"""One module a container, each giving a `Grid`. The content tells which, not the file's name."""

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.io.containers import consensus_builder, delimited, documents, markup, workbook
from darkbayes.io.grid import Grid
from darkbayes.io.limits import MAX_CELLS, MAX_ROWS, require_within
from darkbayes.io.options import option
from darkbayes.io.source import Source, decode

# Enough for a sheet saved with all its empty rows, and for every pair of 2,000 measurements.
_MAX_LINES = 2_500_000


def open_container(
    source: Source, *, sheet: str | int | None, encoding: str | None, correlations: bool = False
) -> Grid | Measurements:
    """The cells of `source`, or the measurements themselves if it is a saved result."""
    origin, max_rows = source.origin, MAX_CELLS if correlations else MAX_ROWS
    if isinstance(source.content, bytes) and source.content.startswith(b"PK\x03\x04"):
        return workbook.read(source.content, origin, sheet, correlations=correlations)
    if sheet is not None:
        raise InputError(f"{origin} is not a workbook, so {option('sheet')} does not apply.")
    text, remarks = decode(source, encoding)
    text = markup.without_fences(text)
    if not text or text.isspace():
        raise InputError(f"{origin} is empty. It needs a row for each measurement.")
    if documents.recognises(text):
        content = documents.read(text, origin, max_rows)
    else:
        content = _read_lines(text, origin, max_rows)
    if isinstance(content, Grid):
        content.remarks += remarks
    return content


def _read_lines(text: str, origin: str, max_rows: int) -> Grid:
    require_within(max(text.count("\n"), text.count("\r")), _MAX_LINES, "lines", origin)
    if consensus_builder.recognises(text):
        return consensus_builder.read(text, origin)
    if markup.is_latex(text):
        return markup.read_latex(text, origin, max_rows)
    if markup.is_markdown(text):
        return markup.read_markdown(text, origin, max_rows)
    return delimited.read(text, origin, max_rows)
