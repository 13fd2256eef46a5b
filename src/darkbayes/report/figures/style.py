"""The one look of all figures, and their rendering to files."""

from __future__ import annotations

import contextlib
import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from darkbayes.core.errors import DarkbayesWarning, InputError
from darkbayes.core.measurements import EXACT, Measurements
from darkbayes.core.text import printable
from darkbayes.core.types import Floats
from darkbayes.report import words
from darkbayes.report.blocks import Chart
from darkbayes.report.typography import typeset

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay distinct under colour blindness. No figure relies on colour
# alone: each series also has its own marker or dash.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9",
)  # fmt: skip
INK, GREY, WASH = "#1C2126", "#6B757F", "#E8ECEF"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":")

FORMATS = ("pdf", "svg", "png")

#: With more rows than this, a figure numbers them and does not name them.
NAMED_ROWS = 45
_LONGEST_LABEL = 32
_NO_GLYPH = "Glyph .* missing|Matplotlib currently does not"

_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": WASH,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.markersize": 4.5,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",  # text stays text: searchable, and in any script the reader has
    "svg.hashsalt": "darkbayes",
}


class Look(NamedTuple):
    """How one series is told from the others."""

    colour: str
    marker: str
    dash: str


def look(place: int) -> Look:
    """The look of the series at this place, such as a model's among those compared."""
    return Look(*(choices[place % len(choices)] for choices in (COLOURS, MARKERS, DASHES)))


def require_format(file_format: str) -> None:
    """Refuse a figure format that cannot be written."""
    if file_format not in FORMATS:
        raise InputError(f"There is no figure format {file_format!r}. Use {', '.join(FORMATS)}.")


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """The style, for figures made inside the block."""
    import matplotlib

    with matplotlib.rc_context(_SETTINGS):
        yield


def render(chart: Chart, file_format: str) -> bytes:
    """`chart` as a file in one of `FORMATS`, the same bytes each time."""
    import matplotlib.style
    from matplotlib.figure import Figure

    from darkbayes.report.figures.ticks import typeset_powers

    undated: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    buffer = io.BytesIO()
    with (
        matplotlib.style.context("default"),
        styled(),
        warnings.catch_warnings(record=True) as seen,
    ):
        warnings.filterwarnings("always", _NO_GLYPH)
        figure = Figure(figsize=chart.size)
        chart.draw(figure.subplots(*chart.panels))
        for ax in figure.axes:
            typeset_powers(ax)
        figure.savefig(buffer, format=file_format, metadata=undated)
    others = [warning for warning in seen if not re.match(_NO_GLYPH, str(warning.message))]
    for warning in others:
        warnings.warn(warning.message, stacklevel=2)
    # In an SVG the reader's own fonts supply what Matplotlib's lack.
    if len(others) < len(seen) and file_format != "svg":
        message = "Some characters are not in the figures' font, and show as boxes. Save as SVG."
        warnings.warn(message, DarkbayesWarning, stacklevel=2)
    return buffer.getvalue()


def literal(text: str) -> str:
    """Users' text, so that Matplotlib does not take $x$ for mathematics."""
    return printable(text).replace("$", r"\$")


def in_unit(name: str, data: Measurements | None, power: float | None = 1) -> str:
    """The title of an axis, with the data's unit raised to `power`."""
    return literal(typeset(words.in_unit(name, data, power)))


def short(label: str) -> str:
    """A label as `literal` text that is short enough for an axis."""
    return literal(label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…")


def legend(ax: Axes, columns: int = 3) -> None:
    """A legend above the axes, where it hides no data."""
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, borderaxespad=0.2,
        columnspacing=1.2, handletextpad=0.5, frameon=False,
    )  # fmt: skip


def rows_size(count: int, spacing: float = 1.0) -> tuple[float, float]:
    """The size of a figure with one row for each of `count` things."""
    return 6.0, 4.5 if count > NAMED_ROWS else 1.1 + 0.2 * spacing * max(count, 5)


def name_rows(ax: Axes, labels: Sequence[str], what: str = "measurement") -> Floats:
    """Give `ax` one row a label, from the top down, and return their positions."""
    rows = np.arange(1.0, len(labels) + 1)
    if len(labels) <= NAMED_ROWS:
        ax.set_yticks(rows, list(map(short, labels)))
        ax.tick_params(axis="y", length=0)
        ax.grid(axis="y", color=WASH)
        ax.set_axisbelow(True)
    else:
        ax.set_ylabel(f"{what}, in order")
    margin = max(0.7, len(labels) / 100)
    ax.set_ylim(len(labels) + margin, 1 - margin)
    return rows


def crowding(count: int) -> dict[str, Any]:
    """Marks that shrink as they multiply, and become an image before they swell a file."""
    scale = min(1.0, max(0.25, math.sqrt(NAMED_ROWS / count)))
    return {"markersize": 4.5 * scale, "linewidth": 1.3 * scale**1.3, "rasterized": count > 500}


class ValueAxis(NamedTuple):
    """An axis for the measured quantity, less a round `base` if it has too many common digits."""

    base: Decimal
    title: str

    @classmethod
    def of(cls, data: Measurements, quantity: str = "value") -> ValueAxis:
        values = sorted(data.exact_values)
        spread, middle = EXACT.subtract(values[-1], values[0]), values[len(values) // 2]
        if middle.adjusted() - spread.adjusted() < 5:
            return cls(Decimal(0), in_unit(quantity, data))
        base = middle.quantize(Decimal(f"1e{spread.adjusted()}"), context=EXACT)
        sign, size = "−" if base > 0 else "+", base.copy_abs()
        shown = f"{size:f}" if -4 <= size.adjusted() < 21 else f"{size:e}"
        return cls(base, in_unit(f"{quantity} {sign} {shown}", data))

    def position(self, value: str | Decimal) -> float:
        """Where an exact value lies on the axis."""
        return float(EXACT.subtract(Decimal(value), self.base))

    def label(self, ax: Axes) -> None:
        """Title the horizontal axis, and keep its long tick labels apart."""
        ax.set_xlabel(self.title)
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.locator_params(axis="x", nbins=6)
