"""Correlations from a list of pairs or from a matrix, matched to the measurements by label."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats, Ints
from darkbayes.io.correlations.labels import UNUSED, LabelIndex
from darkbayes.io.formats.grid import CellGrid, Row, listing, quoted
from darkbayes.io.parsing.notation import glance, is_missing, is_number

_COEFFICIENT = re.compile(r"(?:r|rho|ρ|[ck]orr\w*|cor|cov\w*|coefficient|value)\b.*", re.I)


@dataclass(frozen=True)
class StatedMatrix:
    """A matrix as a file states it, in the order of the measurements; NaN where it gives none.

    Attributes:
        scale: What the file's header says the numbers are, if it does.
    """

    matrix: Floats
    origin: str
    scale: str = ""


def read_stated(grid: CellGrid, labels: LabelIndex) -> StatedMatrix:
    """The pairs or the matrix in `grid`."""
    rows = grid.rows
    while rows and not any(row.cell(0) for row in rows):
        rows = [Row(row.number, row.cells[1:]) for row in rows]
    start = next((i for i, row in enumerate(rows) if _holds_data(row, labels)), len(rows))
    header = rows[start - 1] if start and rows[start - 1].extent > 2 else None
    body = [row for row in rows[start:] if not _is_note(row, labels)]
    if not body and header is None:
        raise InputError(f"{grid.origin} holds no correlations. Give pairs a,b,r or a matrix.")
    matrix, scale = np.full((len(labels.distinct),) * 2, np.nan), ""
    if _are_pairs(body, labels):
        scale = _fill_pairs(matrix, grid, header, body, labels)
    else:
        if header and not _heads_matrix(body[0], body, labels) and header.extent >= len(body):
            body = [header, *body]  # Its labels are unknown, which the message will say.
        _fill_matrix(matrix, grid, body, labels)
    labels.require_unambiguous(np.flatnonzero(~np.isnan(matrix).all(axis=1)).tolist(), grid.origin)
    return StatedMatrix(matrix, grid.origin, scale)


def _holds_data(row: Row, labels: LabelIndex) -> bool:
    """Whether `row` has numbers or labels, and is not a title or the header of a list of pairs."""
    if any(map(is_number, row.cells[1:])) or (row.extent == 1 and is_number(row.cells[0])):
        return True
    known = [labels.get(cell) is not None for cell in row.cells[:4]]
    names_coefficient = any(
        _COEFFICIENT.fullmatch(cell) and cell not in labels.distinct for cell in row.cells[2:4]
    )
    return any(known) and not (names_coefficient and row.extent <= 4)


def _is_note(row: Row, labels: LabelIndex) -> bool:
    return not row.cell(1) and row.extent == 1 and not _holds_data(row, labels)


def _are_pairs(body: Sequence[Row], labels: LabelIndex) -> bool:
    sample = [row for row in body[:50] if any(map(is_number, row.cells))]
    texts = sum(not (is_number(row.cell(1)) or is_missing(row.cell(1))) for row in sample)
    if 2 * texts >= len(sample):
        return True
    if not is_number(body[0].cell(1)):
        return False
    # With numbers for labels, only a matrix repeats its first row as its first column.
    if max(row.extent for row in sample) != 3 or not sample[0].cells[0]:
        return False
    is_matrix = sample[0].cells[1:3] == [row.cells[0] for row in sample[1:]]
    return not is_matrix and any(
        row.cell(0) != row.cell(1) and None not in map(labels.get, row.cells[:2]) for row in sample
    )


def _fill_pairs(
    matrix: Floats, grid: CellGrid, header: Row | None, body: Sequence[Row], labels: LabelIndex
) -> str:
    names = header.cells if header else []
    called_so = [index for index, name in enumerate(names) if _COEFFICIENT.fullmatch(name)]
    column = next((index for index in called_so if index > 1), 0 if called_so == [0] else 2)
    first, second = (1, 2) if column == 0 or (column > 2 and not names[0]) else (0, 1)
    for row in body:
        i, j = (labels.find(row.cell(index), grid, row) for index in (first, second))
        if row.extent > max(len(names), 3):
            raise InputError(
                f"{grid.where(row)} has {row.extent} cells, not two labels and a number. Give "
                "pairs a,b,r with decimal points, or a whole matrix."
            )
        r = _number(row.cell(column), grid, row, column)
        if math.isnan(r):
            raise InputError(f"{grid.where(row)}: the correlation is missing. Give 0 if none.")
        if UNUSED in (i, j):
            continue
        if matrix[i, j] != r and not math.isnan(matrix[i, j]):
            raise InputError(
                f"{grid.where(row)}: {quoted(row.cell(first))} and {quoted(row.cell(second))} "
                f"have {r:g} here but {matrix[i, j]:g} before, so the matrix is not symmetric. "
                "Keep one."
            )
        matrix[i, j] = matrix[j, i] = r
    name = header.cell(column).casefold() if header else ""
    return "covariance" if name.startswith("cov") else "percent" if "%" in name else "correlation"


def _fill_matrix(matrix: Floats, grid: CellGrid, rows: Sequence[Row], labels: LabelIndex) -> None:
    top = rows[0]
    body = rows[1:] if _heads_matrix(top, rows, labels) else rows
    if not body:
        raise InputError(f"{grid.origin} has labels but no rows of numbers below them.")
    is_labelled = _has_row_labels(body, labels)
    across: Ints | None = None
    down: Ints | None = None
    if body is not rows:
        names = top.cells[: top.extent]
        has_corner = is_labelled and (
            labels.get(names[0]) is None
            or len(names) == max(len(row.cells) for row in body) > len(body)
        )
        across = _positions([(name, top) for name in names[has_corner:]], grid, labels)
    if is_labelled:
        down = _positions([(row.cells[0], row) for row in body], grid, labels)
    if across is None and down is None:
        across = _by_position(grid, len(body), labels)
    across = down if across is None else across
    down = across if down is None else down
    if across is None or down is None or len(down) != len(body):
        raise InputError(
            f"{grid.origin} has {len(body)} rows, which is not one for each label above them. "
            "Start each row with its label."
        )
    numbered = _numbers(grid, body, int(is_labelled), in_order=np.array_equal(across, down))
    for i, (row, numbers) in zip(down, numbered, strict=True):
        if len(numbers) > len(across):
            raise InputError(
                f"{grid.where(row)} has {len(numbers)} numbers for {len(across)} labels. Check "
                "for a missing label or a decimal comma."
            )
        if i != UNUSED:
            columns = across[: len(numbers)]
            matrix[i, columns[columns != UNUSED]] = numbers[columns != UNUSED]


def _heads_matrix(top: Row, rows: Sequence[Row], labels: LabelIndex) -> bool:
    names = [cell for cell in top.cells[1:] if not is_missing(cell)]
    if not top.cells[0] or top.number == 0 or (names and not any(map(is_number, names))):
        return True
    all_known = all(labels.get(name) is not None for name in names)
    return len(names) > 1 and all_known and len(set(names)) == len(names) <= len(rows)


def _has_row_labels(body: Sequence[Row], labels: LabelIndex) -> bool:
    firsts = [row.cells[0] for row in body]
    if any(not is_number(cell) and not is_missing(cell) for cell in firsts):
        return True
    return len(set(firsts)) == len(firsts) and None not in map(labels.get, firsts)


def _positions(names: Sequence[tuple[str, Row]], grid: CellGrid, labels: LabelIndex) -> Ints:
    positions, seen = [], {UNUSED}
    for name, row in names:
        positions.append(position := labels.find(name, grid, row))
        if position in seen and position != UNUSED:
            raise InputError(f"{grid.where(row)}: the label {quoted(name)} is in the matrix twice.")
        seen.add(position)
    return np.array(positions, dtype=np.intp)


def _by_position(grid: CellGrid, size: int, labels: LabelIndex) -> Ints:
    """Measurements that have only their numbers for labels can be matched by them."""
    if list(labels.distinct) != [str(number) for number in range(1, size + 1)]:
        raise InputError(
            f"{grid.origin} has no labels, and a matrix is matched to the measurements by label. "
            f"Add them as a first row or a first column: {listing(labels.distinct)}."
        )
    return np.arange(size)


def _numbers(
    grid: CellGrid, body: Sequence[Row], skip: int, *, in_order: bool
) -> Iterator[tuple[Row, Floats]]:
    """The numbers of each row, with an upper triangle moved to the right where it is ragged."""
    lengths = [row.extent - skip for row in body]
    is_ragged = in_order and lengths == list(range(len(body), 0, -1))
    for row, length in zip(body, lengths, strict=True):
        cells = row.cells[skip : row.extent]
        try:
            numbers = np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
        except ValueError:
            numbers = np.array([_number(cell, grid, row, i) for i, cell in enumerate(cells, skip)])
        if np.isinf(numbers).any():
            raise InputError(f"{grid.where(row)}: a number is infinite. Correct it.")
        padding = len(body) - length if is_ragged else 0
        yield row, np.concatenate([np.full(padding, np.nan), numbers])


def _number(text: str, grid: CellGrid, row: Row, column: int) -> float:
    """A comma is a decimal comma here; a covariance that groups thousands fails its checks."""
    with suppress(ValueError):
        if math.isfinite(number := float(text.replace(",", "."))):
            return number
    if is_missing(text) and not text.startswith("#"):
        return math.nan
    has_one_comma = text.count(",") == 1 and "." not in text
    reading = glance(text.replace(",", ".") if has_one_comma else text)
    if reading and reading.value is not None and not reading.errors and reading.unit in ("", "%"):
        number = float(reading.value.scaleb(-2) if reading.unit else reading.value)
        if math.isfinite(number):
            return number
    raise InputError(
        f"{grid.where(row)}, column {column + 1}: {quoted(text)} is not a number. Correct it."
    )
