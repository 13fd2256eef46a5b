"""The notation of a column, which is decided once for all its cells.

One cell alone can be ambiguous. 1,234 may be a little over one or a little over a thousand. The
exponent in 5.4 ± 1.1e-3 may apply to one number or to both. The errors in 5.19 +8-6 may be in the
last digits. The other cells of the column often settle it.
"""

import math
import re
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import replace

from darkbayes.io.formats.grid import CellGrid, Row, Typed, quoted
from darkbayes.io.infer.survey import Survey
from darkbayes.io.options import DecimalMark
from darkbayes.io.parsing.notation import NUCLEAR, CellNotation, glance
from darkbayes.io.plan import NumberColumn
from darkbayes.io.refusal import Refusal, remedy
from darkbayes.io.table import Column

_MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}
_NUMERAL = re.compile(r"[.,]?[0-9]+(?:[.,][0-9]+)*")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# Digits in groups of three after a mark, or an exponent, show that the mark is the decimal one.
_PLAINLY_DECIMAL = re.compile(r"[0-9]([.,])[0-9]{3}(?:\s[0-9]|[eE][+-]?[0-9])|(\.)[0-9]{3}\(")


def of_values(survey: Survey, column: Column) -> NumberColumn:
    """The column of the values, whose cells may hold uncertainties too."""
    notation, cells = survey.notation, [row.cell(column.index) for row in survey.table.rows]
    if column.has_errors or survey.options.last_digits or survey.table.grid.last_digits:
        notation = replace(
            notation,
            shared_exponent=_shares_exponent(survey, column, cells),
            last_digits=_counts_last_digits(survey, column, cells),
        )
    return survey.numbers(column, notation)


def _shares_exponent(survey: Survey, column: Column, cells: Sequence[str]) -> bool:
    readings = {text: reading for text in cells if (reading := glance(text)) and reading.errors}
    open_cells = {text: r.exponents for text, r in readings.items() if r.exponents is not None}
    if survey.options.exponent or not open_cells:
        return survey.options.exponent == "shared"
    fitting = frozenset.intersection(*open_cells.values())
    if not all(
        re.search("[0-9)] ?(?:[eEdD][+−-]?[0-9]|[x×·*]|\\\\times)", text) for text in readings
    ):
        fitting -= {"shared"}  # Other cells have no exponent, and would be of another magnitude.
    if len(fitting) == 1:
        return "shared" in fitting
    raise survey.table.refusal(
        f"cells of {column} such as {quoted(next(iter(open_cells)))} do not show whether the "
        "power of ten applies to both numbers.",
        remedy("If it applies to both", exponent="shared"),
        remedy("If it applies to the uncertainty alone", exponent="separate"),
    )


def _counts_last_digits(survey: Survey, column: Column, cells: Sequence[str]) -> bool:
    if survey.options.last_digits is not None:
        return survey.options.last_digits
    matches = [match for match in map(NUCLEAR.fullmatch, cells) if match]
    spaced = [match[0] for match in matches if match["digits"]]
    if survey.table.grid.last_digits or any((r := glance(text)) and r.errors for text in spaced):
        return True
    sided = [match[0] for match in matches if match["sides"] and re.search("[.,]", match["value"])]
    if not sided or any(re.search(r"(?:±|[0-9 ][+-]) ?[0-9]*[.,][0-9]", text) for text in cells):
        return False
    if any(re.search(r"[0-9]\([0-9]+\)", text) for text in cells):
        return True
    raise survey.table.refusal(
        f"the errors in cells of {column} such as {quoted(sided[0])} may be in units of the "
        "value's last digit.",
        remedy("If they are", last_digits=True),
        remedy("If they are in the unit of the values", last_digits=False),
    )


def choose_mark(survey: Survey, needed: Sequence[Column]) -> None:
    """Settle the decimal mark, from the columns that are `needed`."""
    grid, rows, choice = survey.table.grid, survey.table.rows, survey.options.decimal
    columns = {column.index for column in needed}
    cells = [
        (row, index, text)
        for row in rows
        for index in sorted(columns)
        if not isinstance(text := row.cell(index), Typed)
    ]
    mark = _MARKS[choice] if choice else _shown_by(text for _, _, text in cells)
    doubtful = [cell for cell in cells if _doubtful_marks(cell[2])]
    if mark is None:
        mark = _without_evidence(grid, rows, cells, doubtful) if doubtful else "."
    grouped = [cell for cell in doubtful if _doubtful_marks(cell[2]) != {mark}]
    if grouped and not choice:
        _require_thousands(grid, rows, grouped, mark)
    survey.notation = CellNotation(mark, grouped=bool(grouped))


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
    grid: CellGrid,
    rows: Sequence[Row],
    cells: Sequence[tuple[Row, int, str]],
    doubtful: Sequence[tuple[Row, int, str]],
) -> str:
    """Take a point for a decimal point, unless the file looks like one that writes 1.000,5."""
    if all(_doubtful_marks(text) == {"."} for _, _, text in doubtful):
        beside_integers = any(text.isdecimal() for _, _, text in cells)
        others = (text for row in rows for text in row.cells if _NUMERAL.fullmatch(text))
        suspect = grid.delimiter == ";" or beside_integers or _shown_by(others) == ","
        if grid.delimiter == "," or not suspect:
            return "."
    row, _, text = doubtful[0]
    raise Refusal(
        f"{grid.where(row)}: the mark in {quoted(text)} may be a decimal mark or separate "
        "thousands, and no other number shows which.",
        *(remedy(f"If the decimal mark is a {name}", decimal=name) for name in _MARKS),
        row=row.number,
    )


def _require_thousands(
    grid: CellGrid, rows: Sequence[Row], grouped: Sequence[tuple[Row, int, str]], mark: str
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
                raise Refusal(
                    f"{grid.where(row)}: {quoted(text)} seems to have another decimal mark than "
                    f"the rest of its column, which has a {name}. Correct it.",
                    remedy("If the mark does separate thousands", decimal=name),
                    row=row.number,
                )


def _size(text: str, mark: str) -> float:
    """Roughly the magnitude of the first number in `text`; 0 if there is none."""
    mark = "." if isinstance(text, Typed) else mark
    match = _NUMERAL.search(text)
    digits = re.sub(rf"[^0-9{mark}]", "", match[0]) if match else "0"
    return float(".".join(digits.split(mark)[:2]))
