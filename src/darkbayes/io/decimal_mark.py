"""Whether 1,234 is a little over one or a little over a thousand."""

import math
import re
import statistics
from collections.abc import Iterable, Sequence

from darkbayes.core.errors import InputError
from darkbayes.io.grid import Grid, Row, Typed, quoted
from darkbayes.io.options import DecimalMark, option

_MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}
_NUMERAL = re.compile(r"[.,]?[0-9]+(?:[.,][0-9]+)*")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# Digits in groups of three after a mark, or an exponent, show that the mark is the decimal one.
_PLAINLY_DECIMAL = re.compile(r"[0-9]([.,])[0-9]{3}(?:\s[0-9]|[eE][+-]?[0-9])|(\.)[0-9]{3}\(")


def choose_mark(
    grid: Grid, rows: Sequence[Row], columns: Sequence[int], choice: DecimalMark | None
) -> str:
    """The decimal mark of `columns`, which is also recorded in the form of `grid`.

    Raises:
        InputError: The numbers do not show which mark they use.
    """
    cells = [
        (row, index, text)
        for row in rows
        for index in columns
        if not isinstance(text := row.cell(index), Typed)
    ]
    mark = _MARKS[choice] if choice else _shown_by(text for _, _, text in cells)
    doubtful = [cell for cell in cells if _doubtful_marks(cell[2])]
    if mark is None:
        mark = _without_evidence(grid, rows, cells, doubtful) if doubtful else "."
    grouped = [cell for cell in doubtful if _doubtful_marks(cell[2]) != {mark}]
    if grouped and not choice:
        _require_thousands(grid, rows, grouped, mark)
    if mark == ",":
        grid.form.append("decimal commas")
    if grouped:
        grid.form.append(f"{'commas' if mark == '.' else 'points'} between thousands")
    return mark


def _doubtful_marks(text: str) -> set[str]:
    return {numeral[-4] for numeral in _NUMERAL.findall(text) if _EITHER_WAY.fullmatch(numeral)}


def _shown_by(texts: Iterable[str]) -> str | None:
    """The mark that most of the telling numbers use."""
    votes = {".": 0, ",": 0}
    for text in texts:
        if match := _PLAINLY_DECIMAL.search(text):
            votes[match[1] or match[2]] += 1
            continue
        for numeral in _NUMERAL.findall(text):
            marks = re.findall("[.,]", numeral)
            if not marks or _EITHER_WAY.fullmatch(numeral):
                continue
            if len(marks) > 1 and len(set(marks)) == 1:
                votes["." if marks[0] == "," else ","] += 1
            else:
                votes[marks[-1]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _without_evidence(
    grid: Grid,
    rows: Sequence[Row],
    cells: Sequence[tuple[Row, int, str]],
    doubtful: Sequence[tuple[Row, int, str]],
) -> str:
    """A point is a decimal point, unless the file has the look of one that groups with it."""
    if all(_doubtful_marks(text) == {"."} for _, _, text in doubtful):
        beside_integers = any(text.isdecimal() for _, _, text in cells)
        others = (text for row in rows for text in row.cells if _NUMERAL.fullmatch(text))
        suspect = grid.delimiter == ";" or beside_integers or _shown_by(others) == ","
        if grid.delimiter == "," or not suspect:
            return "."
    row, _, text = doubtful[0]
    raise InputError(
        f"{grid.where(row)}: the mark in {quoted(text)} may be a decimal mark or separate "
        f"thousands, and no other number tells. Name the decimal mark: "
        f"{option('decimal', 'point')} or {option('decimal', 'comma')}."
    )


def _require_thousands(
    grid: Grid, rows: Sequence[Row], grouped: Sequence[tuple[Row, int, str]], mark: str
) -> None:
    """Refuse 2,893 among 2.936 and 2.94: that is a slip of the hand, not a thousand times more."""
    for index in {index for _, index, _ in grouped}:
        suspects = {row.number: (row, text) for row, i, text in grouped if i == index}
        sizes = [_size(row.cell(index), mark) for row in rows if row.number not in suspects]
        if not (sizes := [size for size in sizes if size]):
            continue
        typical = statistics.median(sizes)
        for row, text in suspects.values():
            if _size(text, mark) > math.sqrt(1000) * typical:
                name: DecimalMark = "point" if mark == "." else "comma"
                raise InputError(
                    f"{grid.where(row)}: {quoted(text)} seems to have another decimal mark than "
                    f"the rest of its column, which has a {name}. Correct it, or, if the mark "
                    f"does separate thousands, give {option('decimal', name)}."
                )


def _size(text: str, mark: str) -> float:
    """Roughly the magnitude of the first number in `text`; 0 if there is none."""
    mark = "." if isinstance(text, Typed) else mark
    match = _NUMERAL.search(text)
    digits = re.sub(rf"[^0-9{mark}]", "", match[0]) if match else "0"
    return float(".".join(digits.split(mark)[:2]))
