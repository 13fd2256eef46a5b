"""The figures that each field expects: the graph of equivalence, and the forest plot."""

from __future__ import annotations

from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from darkbayes.core.notation import rounded, shifted
from darkbayes.records.consensus import ConsensusRecord, PosteriorSummary
from darkbayes.report import words
from darkbayes.report.figures import style
from darkbayes.report.typography import typeset

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Labels stand upright along the axis if together they have more characters than this.
_ROOM_FOR_LABELS = 55


def degrees_of_equivalence(result: ConsensusRecord, ax: Axes) -> None:
    """The graph of a key comparison: each D with its U95, and open marks for values left out."""
    rows = result.equivalence
    places = np.arange(1, len(rows) + 1)
    included, difference, expanded = np.transpose(
        [(row.included, row.degree_of_equivalence, row.expanded_uncertainty) for row in rows]
    )
    ax.axhline(0, color=style.INK, linewidth=0.8)
    for chosen, label, colour, marker, face in (
        (included == 1, "in use", style.BLUE, "o", style.BLUE),
        (included == 0, "left out", style.VERMILION, "s", "white"),
    ):
        if chosen.any():
            ax.errorbar(
                places[chosen], difference[chosen], expanded[chosen], fmt=marker, color=colour,
                markerfacecolor=face, capsize=2.5 * (len(rows) <= style.NAMED_ROWS), label=label,
                **style.crowding(len(rows)),
            )  # fmt: skip
    if len(rows) <= style.NAMED_ROWS:
        labels = [style.short(row.label) for row in rows]
        is_crowded = len(rows) * max(map(len, labels)) > _ROOM_FOR_LABELS
        ax.set_xticks(places, labels, rotation=90 * is_crowded, fontsize=9 if len(rows) < 30 else 7)
    else:
        ax.set_xlabel("measurement, in order")
    ax.set_xlim(0.3, len(rows) + 0.7)
    reference = "fit" if result.data.design else "consensus"
    ax.set_ylabel(style.in_unit(f"value − {reference}", result.data).replace(" (", "\n(", 1))
    if not included.all():
        style.legend(ax)


def forest_size(result: ConsensusRecord) -> tuple[float, float]:
    """The size of `forest`, in inches."""
    rows = min(len(result.equivalence), style.NAMED_ROWS) + len(result.candidates) + 3
    return 7.0, 0.8 + 0.21 * rows


def forest(result: ConsensusRecord, ax: Axes) -> None:
    """Each value as a square of its weight's area, and each model's result as a diamond.

    Of a long set, only the values with the most weight are drawn.
    """
    data, axis = result.data, style.ValueAxis.of(result.data)
    reach = NormalDist().inv_cdf((1 + result.level) / 2)
    values = data.by_label()
    rows = result.equivalence
    kept = sorted(np.argsort([-abs(row.weight) for row in rows], kind="stable")[: style.NAMED_ROWS])
    largest, names, figures = max(abs(row.weight) for row in rows), list[str](), list[str]()
    for row in (rows[place] for place in kept):
        (value, u), y = values[row.label], len(names)
        centre, face = axis.position(value), style.INK if row.included else "white"
        ax.plot([centre - reach * u, centre + reach * u], [y, y], color=style.GREY, linewidth=1.1)
        size = max(9 * (abs(row.weight) / largest) ** 0.5, 2) if row.included else 4
        ax.plot(centre, y, "s", color=style.INK, markerfacecolor=face, markersize=size)
        low, high = (rounded(shifted(value, side * reach * u), u) for side in (-1, 1))
        weight = f"{row.weight:.1%}" if row.included else "left out"
        names.append(style.short(row.label))
        figures.append(f"{rounded(value, u)} [{low}, {high}]  {weight}")
    names.append(f"and {len(rows) - len(kept):,} with less weight" * (len(rows) > len(kept)))
    figures.append("")
    ax.axhline(len(names) - 1, color=style.WASH, linewidth=1)
    for title, posterior, colour in _results(result):
        centre, (low_end, high_end) = (
            _position(axis, posterior),
            map(axis.position, posterior.concise_interval),
        )
        y = len(names) + np.array([0, -0.32, 0, 0.32])
        ax.fill([low_end, centre, high_end, centre], y, color=colour, linewidth=0.5)
        names.append(style.short(title))
        figures.append(f"{posterior.concise} [{', '.join(posterior.concise_interval)}]")
    spread = result.heterogeneity
    if spread and (further := spread.prediction_interval or spread.classical_prediction_interval):
        ends = list(map(axis.position, further.concise_interval))
        ax.plot(ends, [len(names)] * 2, "|-", color=style.look(1).colour, linewidth=1.5)
        names.append("prediction interval")
        figures.append(f"[{', '.join(further.concise_interval)}]")
    ax.axvline(_position(axis, result.value), color=style.GREY, linewidth=0.8, linestyle=":")
    if data.transform:  # a ratio of 1, or a correlation of 0
        ax.axvline(axis.position("0"), color=style.INK, linewidth=0.8)
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.3, -0.8)
    beside = ax.secondary_yaxis("right")
    beside.set_yticks(range(len(names)), list(map(typeset, figures)), fontsize=8)
    for side in (ax, beside):
        side.tick_params(axis="y", length=0)
        side.spines[["left", "right"]].set_visible(False)
    axis.label(ax)
    ax.locator_params(axis="x", nbins=4)


def _results(result: ConsensusRecord) -> list[tuple[str, PosteriorSummary, str]]:
    found: list[tuple[str, PosteriorSummary, str]] = [
        (f"{words.title(result, model)} ({p:.0%})", result.models[model], style.look(place).colour)
        for place, (model, p) in enumerate(result.model_probabilities.items())
    ]
    if result.no_dark_uncertainty:
        found.insert(0, ("no dark uncertainty", result.no_dark_uncertainty, style.GREY))
    return [*found, ("averaged", result.averaged, style.INK)]


def _position(axis: style.ValueAxis, posterior: PosteriorSummary) -> float:
    """From the concise form, which keeps the digits that a float of the median may have lost."""
    digits, _, rest = posterior.concise.partition("(")
    return axis.position(digits + rest.partition(")")[2])
