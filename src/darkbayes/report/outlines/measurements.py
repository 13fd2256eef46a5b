"""The part of every report that shows its input."""

from decimal import Decimal
from functools import partial

from darkbayes.report import words
from darkbayes.report.blocks import Block, Bullets, Chart, Folded, Section, Table
from darkbayes.report.figures import measurements as figures
from darkbayes.report.figures.style import rows_size
from darkbayes.results.result import Document

#: The most rows that a table on a page lists.
LONGEST_TABLE = 2_000


def section(data: Document) -> Section:
    """The measurements as a figure, and as numbers from which the analysis can be repeated."""
    labels = data["labels"]
    entries = zip(labels, data["values"], data["uncertainties"], strict=True)
    rows = [(str(i), label, _digits(x), repr(u)) for i, (label, x, u) in enumerate(entries, 1)]
    header = ("no.", "label", words.in_unit("value", data), "standard uncertainty")
    numbers = limited(Table(header, rows, text_columns=2))
    if data["correlations"]:
        pairs = [
            (labels[i], labels[j], repr(r)) for i, j, r in data["correlations"][: LONGEST_TABLE + 1]
        ]
        numbers += limited(Table(("a", "b", "correlation"), pairs, text_columns=2))
    correlated = " Correlations are used but not drawn." if data["correlations"] else ""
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
    notes = list(data["notes"])
    if data["source"] and not any(data["source"] in note for note in notes):
        notes.append(f"Source: {data['source']}")
    return Section("The measurements", [*blocks, Bullets(notes)] if notes else blocks)


def limited(table: Table, longest: int = LONGEST_TABLE) -> list[Block]:
    """`table`, cut to a length that can be read, with a word on what is missing."""
    if len(table.rows) <= longest:
        return [table]
    shorter = Table(table.header, table.rows[:longest], table.text_columns)
    return [shorter, f"These are the first {longest:,} rows. The JSON has them all."]


def _digits(value: str) -> str:
    """A value that was a float has some fifty exact digits; the shortest form serves as well."""
    number = float(value)
    return repr(number) if len(value) > 17 and Decimal(number) == Decimal(value) else value
