"""The part of every report that shows its input."""

from decimal import Decimal
from functools import partial

import numpy as np

from darkbayes.core.measurements import Measurements
from darkbayes.report import words
from darkbayes.report.blocks import Block, Bullets, Chart, Folded, Section, Table
from darkbayes.report.figures import measurements as figures
from darkbayes.report.figures.style import rows_size

#: The most rows that a table on a page lists.
LONGEST_TABLE = 2_000


def section(data: Measurements) -> Section:
    """The measurements as a figure, and as numbers from which the analysis can be repeated."""
    labels, shown = data.labels, slice(LONGEST_TABLE + 1)
    columns = {
        "no.": [str(i) for i in range(1, data.n + 1)[shown]],
        "label": labels[shown],
        words.in_unit("value", data): list(map(_digits, data.exact_values[shown])),
        "standard uncertainty": list(map(repr, data.uncertainties[shown].tolist())),
    }
    header, cells = list(columns), list(columns.values())
    if data.degrees_of_freedom is not None:
        header.append("degrees of freedom")
        cells.append([f"{dof:g}".replace("inf", "∞") for dof in data.degrees_of_freedom[shown]])
    for covariate in data.design.covariates if data.design else ():
        header.append(covariate.name)
        cells.append(covariate.entries[shown])
    numbers = limited(Table(header, list(zip(*cells, strict=True)), text_columns=2))
    if data.correlation is not None:
        first, second = (index[shown] for index in np.nonzero(np.triu(data.correlation, 1)))
        entries = zip(first, second, data.correlation[first, second].tolist(), strict=True)
        pairs = [(labels[i], labels[j], repr(r)) for i, j, r in entries]
        numbers += limited(Table(("a", "b", "correlation"), pairs, text_columns=2))
    correlated = "" if data.correlation is None else " Correlations are used but not drawn."
    blocks: list[Block] = [
        Chart(
            "measurements",
            f"The {len(labels):,} values, each with one standard uncertainty to either side."
            + correlated,
            partial(figures.measurements, data),
            rows_size(len(labels)),
        ),
        Folded("The numbers", numbers, printed=True),
    ]
    notes = list(data.notes)
    if data.source and not any(data.source in note for note in notes):
        notes.append(f"Source: {data.source}")
    return Section("The measurements", [*blocks, Bullets(notes)] if notes else blocks)


def limited(table: Table, longest: int = LONGEST_TABLE) -> list[Block]:
    """`table`, cut to a length that can be read, with a word on what is missing."""
    if len(table.rows) <= longest:
        return [table]
    shorter = Table(table.header, table.rows[:longest], table.text_columns)
    return [shorter, f"These are the first {longest:,} rows. The JSON has them all."]


def _digits(value: Decimal) -> str:
    """A value that was a float has some fifty exact digits; the shortest form serves as well."""
    number = float(value)
    return repr(number) if len(str(value)) > 17 and Decimal(number) == value else str(value)
