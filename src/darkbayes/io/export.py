"""CSV in which users' text stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

import numpy as np

from darkbayes.core.measurements import EXACT, Measurements
from darkbayes.io.parsing.vocabulary import SUMMARY

# A spreadsheet evaluates a cell that starts with one of = + - @, and darkbayes takes # for a
# comment. Apostrophes before such a start are guarded too, so that `unguard` is an exact inverse.
_ACTIVE = re.compile(r"'*(?:\s*[=+\-@#＝＋－＠]|[\t\r\n])")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
#: How the files of `clean_files` begin.
CLEAN_OPENING = r"(# correlations: .*\n)?label,value,uncertainty|a,b,r\n"


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """A table as CSV. Text that a spreadsheet would evaluate gets a leading apostrophe.

    Numbers, also as strings, are written untouched, and None as an empty cell.
    `read_measurements` takes the apostrophe off again.
    """
    return "".join(_line(row) for row in (header, *rows))


def clean_files(data: Measurements, path: Path) -> dict[Path, str]:
    """`data` as files that read back the same without any option: the text of each by its path.

    Correlations go to a second file, which a comment in the first names. All else is a column, so
    that other programs read the table as it is.
    """
    u = data.uncertainties.tolist()
    columns: dict[str, Iterable[object] | None] = {
        "label": data.labels,
        "value": map(shortest, data.exact_values, u),
        "uncertainty": u,
        "dof": None if data.degrees_of_freedom is None else data.degrees_of_freedom.tolist(),
        "unit": [data.unit] * data.n if data.unit else None,
        "transform": [data.transform] * data.n if data.transform else None,
        # Without the flag, a measurement labelled "Mean" would be taken for a summary.
        "include": [1] * data.n if any(map(SUMMARY.fullmatch, data.labels)) else None,
    }
    for covariate in data.design.covariates if data.design else ():
        name = covariate.name if covariate.name not in columns else f"{covariate.name} (covariate)"
        columns[name] = covariate.entries
    kept = {name: cells for name, cells in columns.items() if cells is not None}
    table = csv_text(kept, zip(*kept.values(), strict=True))
    if data.correlation is None:
        return {path: table}
    beside, labels = path.with_name(f"{path.stem}.correlations.csv"), data.labels
    places = np.argwhere(np.triu(data.correlation, 1)).tolist()
    pairs = [(labels[i], labels[j], data.correlation.item(i, j)) for i, j in places]
    return {path: f"# correlations: {beside.name}\n{table}", beside: csv_text("abr", pairs)}


def shortest(value: Decimal, uncertainty: float, digits: int = 17) -> str:
    """`value` as it was written, or a computed one cut where its `uncertainty` has `digits`."""
    place = Decimal(uncertainty).adjusted() - digits + 1
    is_long = int(value.as_tuple().exponent) < place
    return str(value.quantize(Decimal(1).scaleb(place), context=EXACT) if is_long else value)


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
