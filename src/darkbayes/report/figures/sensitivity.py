"""The verdict across priors and criteria, without each measurement, and across prior scales."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from darkbayes.models import LOCATION_SCALE, RANDOM_EFFECTS
from darkbayes.report.figures import style
from darkbayes.results.result import Document

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CRITERIA = {
    "average_log_ibf": "average",
    "median_log_ibf": "median",
    "log_arithmetic_ibf": "arithmetic",
    "log_reverse_arithmetic_ibf": "reversed",
    "expected_log_ibf_random_effects": "expected",
    "log_fractional_bf": "fractional",
}
_COLOURS = (style.INK, style.SKY, style.ORANGE, style.GREEN, style.PURPLE, style.GREY)


def priors(document: Document, ax: Axes) -> None:
    """One row a prior, one mark a criterion."""
    computed = [row for row in document["by_prior"] if row["criteria"]]
    rows = style.name_rows(ax, [row["prior"] for row in computed])
    for index, (name, title) in enumerate(_CRITERIA.items()):
        main = index == 0
        ax.plot(
            [row["criteria"][name] for row in computed],
            rows + (0 if main else 0.13 * (index - 3)),
            style.MARKERS[index],
            color=_COLOURS[index],
            markersize=6 if main else 4.5,
            zorder=3 if main else 2,
            label=title,
        )
    _zero_line(ax, "log Bayes factor")
    _compress(ax, "x", [row["criteria"][name] for row in computed for name in _CRITERIA])
    style.legend(ax)


def leave_one_out(document: Document, ax: Axes) -> None:
    """The average log IBF without each measurement."""
    entries, whole = document["leave_one_out"], document["average_log_ibf"]
    rows = style.name_rows(ax, [entry["label"] for entry in entries], "measurement left out")
    values = np.array([entry["average_log_ibf"] for entry in entries], dtype=float)
    for model, chosen in ((LOCATION_SCALE, values <= 0), (RANDOM_EFFECTS, values > 0)):
        colour = style.MODEL_COLOURS[model]
        look = style.crowding(len(rows))
        ax.hlines(rows[chosen], whole, values[chosen], color=colour, linewidth=look["linewidth"])
        ax.plot(values[chosen], rows[chosen], style.MODEL_MARKERS[model], color=colour, **look)
    ax.axvline(whole, color=style.GREY, linestyle="--", linewidth=1, label="with all measurements")
    _zero_line(ax, "average log IBF without this measurement")
    style.legend(ax)


def scales(document: Document, ax: Axes) -> None:
    """The log Bayes factor against the scale of each proper prior."""
    shown = []
    for sweep, colour, dash in zip(
        document["by_scale"], _COLOURS[2:], ("-", "--", "-."), strict=False
    ):
        values = np.array(sweep["log_bayes_factors"], dtype=float)
        ax.plot(sweep["multiples"], values, dash, color=colour, label=sweep["prior"])
        shown += values[np.isfinite(values)].tolist()
    ax.axhline(0, color=style.INK, linewidth=0.8)
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="scale k", ylabel="log Bayes factor\n(positive favours random effects)")
    _compress(ax, "y", shown)
    style.legend(ax)


def _zero_line(ax: Axes, title: str) -> None:
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.set_xlabel(f"{title}\n(positive favours random effects)")


def _compress(ax: Axes, which: str, values: list[float]) -> None:
    """Keep a few huge values from flattening the rest: linear to ±1 and logarithmic beyond."""
    sizes = np.abs(values)
    if len(sizes) and sizes.max() > 10 * max(1.0, float(np.median(sizes))):
        ax.set(**{f"{which}scale": "asinh"})
        getattr(ax, f"{which}axis").set_major_formatter("{x:g}")
