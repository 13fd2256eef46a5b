"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from darkbayes.core.errors import InputError
from darkbayes.io.grid import Grid, Row, Typed, cell_text, collect, listing, quoted
from darkbayes.io.limits import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES, require_within
from darkbayes.io.notation import is_number
from darkbayes.io.options import option

_CORRELATIONS = re.compile(r"[ck]orrel|covar|\b(?:corr?|cov)\b", re.I)
_LAST_ROW = 1_048_576


def read(content: bytes, origin: str, sheet: str | int | None, *, correlations: bool) -> Grid:
    """The sheet that `sheet` names, or else the only one that has a table of numbers."""
    import openpyxl

    try:
        _require_workbook(content, origin)
        # openpyxl warns of styles and extensions that it drops, which do not touch the numbers.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _choose(book.worksheets, origin, sheet, correlations)
    except InputError:
        raise
    except Exception as error:  # A damaged part raises whatever its parser happens to raise.
        raise InputError(
            f"{origin} is a damaged workbook ({error}). Open it and save it again, or as CSV."
        ) from error


def _require_workbook(content: bytes, origin: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
    # zipfile never unpacks more of a part than the size that is declared for it.
    size = sum(part.file_size for part in parts)
    require_within(size, MAX_UNPACKED_BYTES, "bytes when unpacked", origin)
    if not any(re.fullmatch(r"xl/workbook\w*\.xml", part.filename) for part in parts):
        raise InputError(f"{origin} is not an xlsx workbook. Save the table as CSV or xlsx.")


def _choose(sheets: list[Any], origin: str, wanted: str | int | None, correlations: bool) -> Grid:
    if wanted is not None:
        candidates = [_named(sheets, str(wanted), origin)]
    else:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        fitting = [s for s in visible if bool(_CORRELATIONS.search(s.title)) == correlations]
        candidates = fitting or visible
    grids = {sheet.title: _grid(sheet, origin, correlations) for sheet in candidates}
    tables = [title for title, grid in grids.items() if _has_table(grid, correlations)]
    if len(tables) > 1:
        how = f"as in {origin}:{tables[-1]}" if correlations else f"with {option('sheet')}"
        raise InputError(
            f"{origin} has numbers on the sheets {listing([quoted(t) for t in tables])}. "
            f"Name one {how}."
        )
    grid = grids[tables[0] if tables else max(grids, key=lambda title: len(grids[title].rows))]
    for sheet in sheets:
        if not correlations and sheet.title not in grids and _CORRELATIONS.search(sheet.title):
            grid.metadata["nearby correlations"] = f"{origin}:{sheet.title}"
    return grid


def _named(sheets: list[Any], name: str, origin: str) -> Any:
    for sheet in sheets:
        if sheet.title.strip().casefold() == name.strip().casefold():
            return sheet
    if name.isdecimal() and 1 <= int(name) <= len(sheets):
        return sheets[int(name) - 1]
    titles = listing([quoted(sheet.title) for sheet in sheets], most=20)
    raise InputError(f"{origin} has no sheet {quoted(name)}. Its sheets are {titles}.")


def _has_table(grid: Grid, correlations: bool) -> bool:
    numeric = sum(any(map(is_number, row.cells)) for row in grid.rows[:200])
    return numeric >= (1 if correlations else 3)


def _grid(sheet: Any, origin: str, correlations: bool) -> Grid:
    grid = Grid(f"{origin}, sheet {quoted(sheet.title)}", [], row_word="row")
    for row in collect(_rows(sheet, origin), origin, MAX_CELLS if correlations else MAX_ROWS):
        if row.cells[0].startswith("# "):
            grid.comments.append(Row(row.number, [row.cells[0][2:], *row.cells[1:]]))
        else:
            grid.rows.append(row)
    return grid


def _rows(sheet: Any, origin: str) -> Iterator[Row]:
    # Some programs declare a wrong size, at which openpyxl would cut the table short.
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(), 1):
        require_within(number, _LAST_ROW, "rows", origin)
        yield Row(number, [_text(cell) for cell in cells])


def _text(cell: Any) -> str:
    """The cell as the user sees it, but with every digit: 0.012 shown as 1.2% is "1.2%"."""
    text = cell_text(cell.value)
    if isinstance(text, Typed) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return Typed(f"{Decimal(text).scaleb(2):f}%")
    return text
