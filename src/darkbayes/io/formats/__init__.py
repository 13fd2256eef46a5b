"""One module for each file format. We tell the format from the content, not the file's name."""

import re
from collections.abc import Callable, Mapping

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.io.formats import consensus_builder, delimited, documents, markup, physics, workbook
from darkbayes.io.formats.grid import CellGrid, listing, quoted
from darkbayes.io.formats.source import RawInput, decode
from darkbayes.io.limits import MAX_CELLS, MAX_ROWS, require_within
from darkbayes.io.parsing.notation import is_number
from darkbayes.io.refusal import Refusal, option, remedy

# Enough for a sheet saved with all its empty rows, and for every pair of 2,000 measurements.
_MAX_LINES = 2_500_000
_CORRELATIONS = re.compile(r"[ck]orrel|covar|\b(?:corr?|cov)\b", re.I)


def open_container(
    source: RawInput, *, sheet: str | int | None, encoding: str | None, correlations: bool = False
) -> CellGrid | Measurements:
    """The cells of `source`, or the measurements themselves if it is a saved result."""
    origin, max_rows = source.origin, MAX_CELLS if correlations else MAX_ROWS
    if isinstance(source.content, bytes) and workbook.recognises(source.content):
        sheets, hidden = workbook.read(source.content, origin, max_rows)
        return _choose(sheets, hidden, origin, sheet, correlations)
    text, remarks = decode(source, encoding)
    text = markup.without_fences(text)
    if not text or text.isspace():
        raise InputError(f"{origin} is empty. It needs a row for each measurement.")
    content = _read_text(text, origin, max_rows, correlations)
    if isinstance(content, Mapping):
        tables = {name: (lambda grid=grid: grid) for name, grid in content.items()}
        content = _choose(tables, [], origin, sheet, correlations, least=1)
    elif sheet is not None:
        raise InputError(f"{origin} is not a workbook, so {option('sheet')} does not apply.")
    if isinstance(content, CellGrid):
        content.remarks += remarks
    return content


def _read_text(
    text: str, origin: str, max_rows: int, correlations: bool
) -> CellGrid | Mapping[str, CellGrid] | Measurements:
    if documents.recognises(text):
        return documents.read(text, origin, max_rows)
    require_within(max(text.count("\n"), text.count("\r")), _MAX_LINES, "lines", origin)
    if consensus_builder.recognises(text):
        return consensus_builder.read(text, origin)
    if physics.is_hepdata(text):
        return physics.read_hepdata(text, origin, max_rows)
    if markup.is_latex(text):
        return markup.read_latex(text, origin, max_rows)
    if markup.is_markdown(text):
        return markup.read_markdown(text, origin, max_rows)
    if not correlations and physics.is_nuclear(text):
        return physics.read_nuclear(text, origin, max_rows)
    return delimited.read(text, origin, max_rows)


def _choose(
    sheets: Mapping[str, Callable[[], CellGrid]],
    hidden: list[str],
    origin: str,
    wanted: str | int | None,
    correlations: bool,
    least: int = 3,
) -> CellGrid:
    """The sheet that is `wanted`, or else the only one with at `least` so many rows of numbers."""
    if wanted is not None:
        titles = [_named(list(sheets), str(wanted).strip(), origin)]
    else:
        visible = [title for title in sheets if title not in hidden] or list(sheets)
        titles = [t for t in visible if bool(_CORRELATIONS.search(t)) == correlations] or visible
    grids = {title: sheets[title]() for title in titles}
    tables = [
        title
        for title, grid in grids.items()
        if sum(any(map(is_number, row.cells)) for row in grid.rows[:200])
        >= (1 if correlations else least)
    ]
    if len(tables) > 1:
        cause = f"{origin} holds {len(tables)} tables: {listing([quoted(t) for t in tables])}."
        if correlations:
            raise InputError(f"{cause} Name one, as in {origin}:{tables[-1]}.")
        raise Refusal(cause, remedy("To read the first", sheet=tables[0]))
    grid = grids[tables[0] if tables else max(grids, key=lambda title: len(grids[title].rows))]
    for title in sheets:
        if not correlations and title not in grids and _CORRELATIONS.search(title):
            grid.metadata["nearby correlations"] = f"{origin}:{title}"
    return grid


def _named(titles: list[str], name: str, origin: str) -> str:
    for title in titles:
        if title.strip().casefold() == name.casefold():
            return title
    if name.isdecimal() and 1 <= int(name) <= len(titles):
        return titles[int(name) - 1]
    known = listing([quoted(title) for title in titles], most=20)
    raise InputError(f"{origin} has no sheet {quoted(name)}. Its sheets are {known}.")
