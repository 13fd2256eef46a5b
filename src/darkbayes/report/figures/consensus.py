"""The posteriors of μ and τ, and the degrees of equivalence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from darkbayes.models import LOCATION_SCALE, MODELS, TITLES
from darkbayes.report import words
from darkbayes.report.figures import style
from darkbayes.results.result import Document

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SORTED_ABOVE = 150


def mu(document: Document, ax: Axes) -> None:
    """The density of μ under each model, and averaged."""
    axis = style.ValueAxis.of(document["data"], "μ")

    def curve(name: str) -> tuple[np.ndarray, list[float]]:
        density = document[name]["density"]
        return axis.position(density["origin"]) + np.array(density["offset"]), density["density"]

    for model in MODELS:
        label = f"{TITLES[model]} ({document['model_probabilities'][model]:.0%})"
        ax.plot(
            *curve(model), style.MODEL_DASHES[model], color=style.MODEL_COLOURS[model], label=label
        )
    ax.fill_between(*curve("averaged"), color=style.GREY, alpha=0.3, linewidth=0, label="averaged")
    # Show where the densities are visible, not the whole of their heavy tails.
    visible = [x[np.array(y) > 0.004 * max(y)] for x, y in map(curve, MODELS)]
    ax.set_xlim(min(x[0] for x in visible), max(x[-1] for x in visible))
    axis.label(ax)
    _density_axis(ax)
    style.legend(ax)


def tau(document: Document, model: str, ax: Axes) -> None:
    """The density of τ under one model."""
    density, colour = document[model]["tau"]["density"], style.MODEL_COLOURS[model]
    ax.plot(density["offset"], density["density"], style.MODEL_DASHES[model], color=colour)
    ax.fill_between(density["offset"], density["density"], color=colour, alpha=0.12, linewidth=0)
    title = "τ (a factor)" if model == LOCATION_SCALE else words.in_unit("τ", document["data"])
    ax.set(title=TITLES[model], xlabel=style.literal(title))
    ax.locator_params(axis="x", nbins=4)
    _density_axis(ax)


def both_taus(document: Document, axes: Sequence[Axes]) -> None:
    """The same for both models, side by side."""
    for model, ax in zip(MODELS, axes, strict=True):
        tau(document, model, ax)


def equivalence(document: Document, ax: Axes) -> None:
    """Each laboratory's difference from the consensus under each model."""
    laboratories = document["laboratories"]
    rows = style.name_rows(ax, [lab["label"] for lab in laboratories])
    if len(rows) > _SORTED_ABOVE:
        _equivalence_as_bands(laboratories, rows, ax)
    else:
        _equivalence_as_bars(laboratories, rows, ax)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.set_xlabel(style.literal(words.in_unit("value − consensus", document["data"])))
    ax.locator_params(axis="x", nbins=6)
    style.legend(ax)


def _equivalence_as_bands(laboratories: list[Document], rows: np.ndarray, ax: Axes) -> None:
    """Hundreds of bars would merge. In order of uncertainty they become one funnel a model."""
    ordered = sorted(laboratories, key=lambda lab: lab[LOCATION_SCALE]["uncertainty"])
    differences = [lab[LOCATION_SCALE]["degree_of_equivalence"] for lab in ordered]
    ax.plot(differences, rows, "o", color=style.INK, **style.crowding(len(rows)))
    for model in MODELS:
        centre = differences[0] - ordered[0][model]["degree_of_equivalence"]
        reach = np.array([2 * lab[model]["uncertainty"] for lab in ordered])
        look: Document = {
            "color": style.MODEL_COLOURS[model],
            "linestyle": style.MODEL_DASHES[model],
        }
        ax.plot(centre - reach, rows, label=f"{TITLES[model]}, ±2 uncertainties", **look)
        ax.plot(centre + reach, rows, **look)
    ax.set_ylabel("measurement, most precise first")


def _equivalence_as_bars(laboratories: list[Document], rows: np.ndarray, ax: Axes) -> None:
    for model, shift in zip(MODELS, (-0.17, 0.17), strict=True):
        ax.errorbar(
            [lab[model]["degree_of_equivalence"] for lab in laboratories],
            rows + shift,
            xerr=[2 * lab[model]["uncertainty"] for lab in laboratories],
            fmt=style.MODEL_MARKERS[model],
            color=style.MODEL_COLOURS[model],
            label=TITLES[model],
            **style.crowding(len(rows)),
        )


def _density_axis(ax: Axes) -> None:
    ax.set(ylabel="posterior density", yticks=[], ylim=(0, None))
