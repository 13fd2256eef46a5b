"""Finding the table in a grid: its header and its rows, among titles, units and notes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from darkbayes.io.formats.grid import CellGrid, Row, collect, quoted
from darkbayes.io.limits import SPARE_ROWS
from darkbayes.io.options import ReadingOptions
from darkbayes.io.parsing.headings import SPREADS, ColumnRole, parse_heading
from darkbayes.io.parsing.notation import is_missing, is_number
from darkbayes.io.refusal import Refusal
from darkbayes.io.table import SAMPLE, YEAR, Column, DataTable, sample_of

_UNIT_ROW_FILLER = re.compile(r"|[-–—]|units?|text|string|name|[(\[].*[)\]]", re.I)
_QUANTITIES = {
    ColumnRole.UNCERTAINTY,
    ColumnRole.COMPONENT,
    ColumnRole.BOUND,
    ColumnRole.VALUE,
    ColumnRole.COVERAGE,
}


def locate(grid: CellGrid, options: ReadingOptions) -> DataTable:
    """The table in `grid`. The columns that the user named help to tell its header."""
    named = options.named_columns
    if options.transpose or (options.transpose is None and _runs_across(grid.rows, named)):
        grid = _transposed(grid)
    position = 0 if grid.headed else _header_position(grid.rows, named)
    if position is None:
        start = _first_data_row(grid.rows)
        above, rows = grid.rows[:start], grid.rows[start:]
        header = _commented_header(grid, rows, named)
    else:
        above, rows = grid.rows[:position], grid.rows[position + 1 :]
        header = _under_groups(grid.rows[position].cells, above)
    if not any(is_number(cell) for row in rows[:SAMPLE] for cell in row.cells):
        marked = any(is_number(cell) for row in grid.comments for cell in row.cells)
        hint = " Lines that start with # are comments: put such labels in quotes." * marked
        raise Refusal(
            f"{grid.origin} has no rows of numbers. It needs at least 3, each with a label, a "
            f"value and an uncertainty.{hint}"
        )
    while header and not grid.headed and _continues_header(rows[0], header, rows[1:]):
        header, rows = _merged(header, rows[0].cells), rows[1:]
    if grid.delimiter == " ":
        rows = _with_whole_labels(rows, header)
    if header and not grid.headed and not grid.is_sheet:
        header = _checked_against(rows, header, grid)
    width = max(len(header), *(row.extent for row in rows[:SAMPLE]))
    names = [*header, *[""] * (width - len(header))]
    columns = [Column(index, name, sample_of(rows, index)) for index, name in enumerate(names)]
    return DataTable(grid, [c for c in columns if c.name or c.sample], rows, above, bool(header))


def _runs_across(rows: Sequence[Row], named: Sequence[str]) -> bool:
    """Whether the names of value and uncertainty stand before rows of numbers, not above them."""
    before: list[str] = []
    above: list[str] = []
    for row in rows[:SAMPLE]:
        cells = [cell for cell in row.cells[:SAMPLE] if cell]
        if sum(map(is_number, cells[1:])) >= 3 and not is_number(cells[0]):
            before.append(cells[0])
        elif len(cells) > 1 and not before:
            above += cells[1:]
    if not set(named).isdisjoint(before + above):
        return set(named).isdisjoint(above)
    left, top = ({parse_heading(name).role for name in names} for names in (before, above))
    has_spread = not left.isdisjoint(SPREADS)
    if not top.isdisjoint(SPREADS):
        return has_spread and ColumnRole.VALUE in left - top
    if above:
        return has_spread or (ColumnRole.VALUE in left - top and len(before) < 3)
    # "SE" and "Mean" may be labels too, so without a header every row must have a known name.
    return has_spread and ColumnRole.UNKNOWN not in left


def _transposed(grid: CellGrid) -> CellGrid:
    """`grid` with its columns as rows. Rows of a single cell are titles and notes."""
    rows = [row for row in grid.rows if sum(map(bool, row.cells)) > 1]
    prose = [row.text for row in grid.rows if sum(map(bool, row.cells)) == 1]
    width = max((row.extent for row in rows), default=0)
    if grid.delimiter == " " and rows and rows[0].extent == width - 1:
        rows[0] = Row(rows[0].number, ["", *rows[0].cells])  # Spaces cannot show an empty corner.
    turned = (Row(index + 1, [row.cell(index) for row in rows]) for index in range(width))
    return replace(
        grid,
        rows=collect(turned, grid.origin),
        row_word="column",
        headed=bool(rows) and not any(is_number(row.cell(0)) for row in rows),
        prose=[*grid.prose, *prose, *(row.text for row in grid.comments)],
        comments=[],
        form=[*grid.form, "one measurement a column"],
    )


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells[:SAMPLE]))


def _known_names(row: Row, named: Sequence[str]) -> int:
    wanted = {name.casefold() for name in named if not name.isdecimal()}
    return sum(
        cell.casefold() in wanted or parse_heading(cell).role is not ColumnRole.UNKNOWN
        for cell in row.cells[:SAMPLE]
        if not is_missing(cell) and not is_number(cell)
    )


def _usual_extent(rows: Sequence[Row]) -> int:
    extents = Counter(row.extent for row in rows[: 2 * SAMPLE] if _has_number(row))
    return max(extents, key=lambda extent: (extents[extent], extent), default=0)


def _first_data_row(rows: Sequence[Row]) -> int:
    """Past titles and "Exported, 2024" lines, which are narrower than the table."""
    usual = _usual_extent(rows)
    for index, row in enumerate(rows[:SPARE_ROWS]):
        numbers = [cell for cell in row.cells[:SAMPLE] if is_number(cell)]
        if row.extent >= usual and (numbers or any(map(is_missing, row.cells[1 : row.extent]))):
            return index
        if not all(map(YEAR.fullmatch, numbers)) and not row.cells[0].endswith(":"):
            return index
    return 0


def _header_position(rows: Sequence[Row], named: Sequence[str]) -> int | None:
    """The row that knows the most names, or else the last row of text above the numbers."""
    usual = _usual_extent(rows)
    best, best_score, data_rows = None, (-1, False), 0
    for index, row in enumerate(rows[:SPARE_ROWS]):
        known = _known_names(row, named)
        score = (min(known, 2), abs(row.extent - usual) <= 1)
        if _has_number(row) and not (known > 1 and _names_a_value(row)):
            data_rows += row.extent >= usual
            if data_rows >= 3 and (best is not None or usual > 2 or index > 20):
                break
        elif known > 1 or (not data_rows and _may_be_header(row, known, usual)):
            # Of two equal rows the later is the header, unless it is the header's second line.
            is_second_line = best == index - 1 and known > 0
            if score > best_score or (score == best_score and not (is_second_line or data_rows)):
                best, best_score = index, score
    return best


def _names_a_value(row: Row) -> bool:
    return any(parse_heading(cell).role is ColumnRole.VALUE for cell in row.cells[:SAMPLE])


def _may_be_header(row: Row, known: int, usual: int) -> bool:
    """Whether a row of text is as wide as the table, and not a measurement of "n/a"."""
    if not known and any(cell and is_missing(cell) for cell in row.cells):
        return False
    several = sum(map(bool, row.cells)) > 1
    return row.extent >= usual - 1 and (several or usual == 1 or (usual == 2 and known > 0))


def _commented_header(grid: CellGrid, rows: Sequence[Row], named: Sequence[str]) -> list[str]:
    """The names in a comment above the rows, which is how numpy.savetxt writes them."""
    for comment in reversed(grid.comments):
        is_above = bool(rows) and comment.number < rows[0].number
        if is_above and len(comment.cells) > 1 and not _has_number(comment):
            known = _known_names(comment, named)
            fits = comment.extent == _usual_extent(rows)
            if (known and fits) or known == len(comment.cells):
                return comment.cells
    return []


def _under_groups(header: list[str], above: Sequence[Row]) -> list[str]:
    """Names that repeat get that of their group from the row above, as in "Control Events"."""
    repeated = {name for name, count in Counter(header).items() if name and count > 1}
    if not (repeated and above and sum(map(bool, above[-1].cells)) > 1):
        return header
    names, group = [], ""
    for index, name in enumerate(header):
        group = above[-1].cell(index) or group
        names.append(f"{group} {name}".strip() if name in repeated else name)
    return names


def _continues_header(row: Row, header: Sequence[str], below: Sequence[Row]) -> bool:
    """Whether `row` holds units or sub-headings, and is not a measurement without numbers."""
    if not below or any(is_number(cell) and cell != "1" for cell in row.cells):
        return False
    if set(row.cells) <= {"", "-"}:
        return True
    over_numbers = False
    for index, cell in enumerate(row.cells):
        if any(is_number(other.cell(index)) for other in below[:5]):
            if cell in ("", "-", "1"):
                continue
            if is_missing(cell):
                return False
            over_numbers = True
        elif (
            not _UNIT_ROW_FILLER.fullmatch(cell) and parse_heading(cell).role is ColumnRole.UNKNOWN
        ):
            return False
    return over_numbers and len(row.cells) <= max(len(header), below[0].extent)


def _merged(header: Sequence[str], second: Sequence[str]) -> list[str]:
    """One name from two rows: "Mass" over "MeV", or "95% CI" over "Lower" and "Upper"."""
    names, group = [], ""
    for index in range(max(len(header), len(second))):
        top, under = (cells[index] if index < len(cells) else "" for cells in (header, second))
        group = top or group
        role = parse_heading(under).role
        if under in ("", "-", "1"):
            names.append(top)
        elif role in (ColumnRole.BOUND, ColumnRole.COMPONENT) or (role in _QUANTITIES and not top):
            keeps_group = parse_heading(group).role in (ColumnRole.INTERVAL, ColumnRole.UNCERTAINTY)
            names.append(f"{group} {under}" if keeps_group else under)
        elif not top or (
            role is ColumnRole.VALUE and parse_heading(top).role is ColumnRole.UNKNOWN
        ):
            names.append(under)
        else:
            names.append(f"{top} {under}" if under[0] in "([/" else f"{top} ({under})")
    return names


def _with_whole_labels(rows: list[Row], header: Sequence[str]) -> list[Row]:
    """Join again the words of labels like "Lab 1" and "Smith et al. 2004" that spaces split."""
    first_words = Counter(row.cells[0] for row in rows if _has_number(row))
    numbered = len(first_words) == 1
    joined = []
    for row in rows:
        cells = row.cells
        spare = len(cells) - len(header) if header else len(cells) - 2
        end = 1
        while end <= spare and not is_number(cells[0]):
            word = cells[end]
            is_tag = (numbered and end == 1 and word.isdecimal()) or YEAR.fullmatch(word)
            if is_number(word) and not (is_tag and (header or len(cells) - end > 2)):
                break
            if is_missing(word):
                break
            end += 1
        joined.append(Row(row.number, [" ".join(cells[:end]).removesuffix(":"), *cells[end:]]))
    return joined


def _checked_against(rows: Sequence[Row], header: list[str], grid: CellGrid) -> list[str]:
    """`header`, once it is sure that no cell has slipped into another column."""
    if all(len(row.cells) == len(header) for row in rows):
        return header
    data = [row for row in rows if sum(map(is_number, row.cells)) > (len(header) > 2)]
    first = Column(0, "", tuple(row.cells[0] for row in data))
    if grid.delimiter in " \t" and all(row.extent == len(header) + 1 for row in data):
        # R writes no name above its row names.
        second_is_text = not any(is_number(row.cell(1)) for row in data)
        has_label = parse_heading(header[0]).role is ColumnRole.LABEL
        if second_is_text or (not has_label and (first.counts_rows or not first.is_numeric)):
            header = ["", *header]
    named = Row(0, header).extent
    for row in data:
        too_long = len(row.cells) > len(header) and row.extent > named
        if too_long or (grid.delimiter == " " and len(row.cells) < len(header)):
            raise Refusal(
                f"{grid.where(row)} ({row.cells[0][:40]}) has {row.extent} cells but the header "
                f"has {named}, so the columns cannot be matched. Put quotes around a label or a "
                f"number that has {quoted(grid.delimiter)} in it, and name every column.",
                row=row.number,
            )
    return header
