"""The posteriors of μ and τ, and the degrees of equivalence."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from darkbayes.core.types import Floats
from darkbayes.records.consensus import ConsensusRecord, PosteriorWithCurve
from darkbayes.report import words
from darkbayes.report.figures import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SORTED_ABOVE = 150


def mu(result: ConsensusRecord, ax: Axes) -> None:
    """The density of μ under each model, and averaged."""
    axis = style.ValueAxis.of(result.data, "μ")

    def curve(posterior: PosteriorWithCurve) -> tuple[Floats, Floats]:
        density = posterior.density
        return axis.position(density.origin) + np.array(density.offset), np.array(density.density)

    for place, (model, posterior) in enumerate(result.models.items()):
        label = f"{words.title(result, model)} ({result.model_probabilities[model]:.0%})"
        colour, _, dash = style.look(place)
        ax.plot(*curve(posterior), dash, color=colour, label=style.literal(label))
    ax.fill_between(
        *curve(result.averaged), color=style.GREY, alpha=0.3, linewidth=0, label="averaged"
    )
    # Show where the densities are visible, not the whole of their heavy tails.
    visible = [x[y > 0.004 * y.max()] for x, y in map(curve, result.models.values())]
    ax.set_xlim(min(x[0] for x in visible), max(x[-1] for x in visible))
    axis.label(ax)
    _density_axis(ax)
    style.legend(ax)


def tau(result: ConsensusRecord, model: str, ax: Axes) -> None:
    """The density of τ under one model."""
    density, described = result.models[model].tau.density, result.candidates[model]
    colour, _, dash = style.look(result.model_names.index(model))
    ax.plot(density.offset, density.density, dash, color=colour)
    ax.fill_between(density.offset, density.density, color=colour, alpha=0.12, linewidth=0)
    power = described.tau_unit_power
    name = style.in_unit("τ", result.data, power) if power else f"τ (a {described.tau})"
    ax.set(title=style.literal(described.title), xlabel=name)
    ax.locator_params(axis="x", nbins=4)
    _density_axis(ax)


def every_tau(result: ConsensusRecord, axes: Any) -> None:
    """The same for every model, side by side."""
    panels = np.ravel(axes)
    for model, ax in zip(result.model_names, panels, strict=False):
        tau(result, model, ax)
    for ax in panels[len(result.model_names) :]:
        ax.set_axis_off()


def equivalence(result: ConsensusRecord, ax: Axes) -> None:
    """Each laboratory's difference from the consensus, or from the fit, under each model."""
    rows = style.name_rows(ax, [lab.label for lab in result.laboratories])
    # By model, laboratory, and difference or uncertainty.
    table = np.array(
        [[list(e.values()) for e in lab.models.values()] for lab in result.laboratories]
    )
    titles = [style.literal(words.title(result, model)) for model in result.model_names]
    draw = _equivalence_as_bands if len(rows) > _SORTED_ABOVE else _equivalence_as_bars
    draw(table[..., 0].T, table[..., 1].T, titles, rows, ax)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    reference = "consensus" if result.data.design is None else "fit"
    ax.set_xlabel(style.in_unit(f"value − {reference}", result.data))
    ax.locator_params(axis="x", nbins=6)
    style.legend(ax, 3 if len(titles) <= 3 else 2)


def _equivalence_as_bands(
    differences: Floats, uncertainties: Floats, titles: list[str], rows: Floats, ax: Axes
) -> None:
    """Hundreds of bars would merge. In order of uncertainty they become one funnel a model."""
    order = uncertainties[0].argsort(kind="stable")
    ax.plot(differences[0, order], rows, "o", color=style.INK, **style.crowding(len(rows)))
    for place, title in enumerate(titles):
        centre, reach = (
            (differences[0] - differences[place])[order],
            2 * uncertainties[place, order],
        )
        colour, _, dash = style.look(place)
        ax.plot(centre - reach, rows, dash, color=colour, label=f"{title}, ±2 uncertainties")
        ax.plot(centre + reach, rows, dash, color=colour)
    ax.set_ylabel("measurement, most precise first")


def _equivalence_as_bars(
    differences: Floats, uncertainties: Floats, titles: list[str], rows: Floats, ax: Axes
) -> None:
    for place, title in enumerate(titles):
        colour, marker, _ = style.look(place)
        ax.errorbar(
            differences[place],
            rows + 0.68 * ((place + 0.5) / len(titles) - 0.5),
            xerr=2 * uncertainties[place],
            fmt=marker,
            color=colour,
            label=title,
            **style.crowding(len(rows)),
        )


def _density_axis(ax: Axes) -> None:
    ax.set(ylabel="posterior density", yticks=[], ylim=(0, None))
