"""The measurements with their uncertainties (the paper's first figure)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from darkbayes.core.measurements import Measurements
from darkbayes.report.figures import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def measurements(data: Measurements, ax: Axes) -> None:
    """Each value with one standard uncertainty to either side."""
    axis, rows = style.ValueAxis.of(data), style.name_rows(ax, data.labels)
    ax.errorbar(
        [axis.position(value) for value in data.exact_values],
        rows,
        xerr=data.uncertainties,
        fmt="D",
        color=style.INK,
        ecolor=style.GREY if len(rows) <= 200 else style.SKY,
        **style.crowding(len(rows)),
    )
    axis.label(ax)
