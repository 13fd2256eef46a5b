"""Analytic against MCMC."""

from __future__ import annotations

import itertools
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from darkbayes.records.check import CheckRecord
from darkbayes.report import words
from darkbayes.report.figures import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The engines' colours and markers differ from the first two models'.
_LOOKS = [(style.GREEN, "o"), (style.PURPLE, "^"), (style.ORANGE, "D"), (style.SKY, "v")]
_FRAME = 12.0  # the largest |z| that is drawn where it lies


def log_ibfs(result: CheckRecord, ax: Axes) -> None:
    """MCMC minus analytic for each log IBF, against the analytic value."""
    for engine, (colour, marker) in zip(result.engines.values(), itertools.cycle(_LOOKS)):
        rows = [(entry.analytic, entry.estimate, entry.mcse) for entry in engine.log_ibfs]
        analytic, estimate, mcse = np.array(rows, dtype=float).T
        ax.errorbar(
            analytic,
            estimate - analytic,
            yerr=2 * mcse,
            fmt=marker,
            color=colour,
            markersize=3.5,
            elinewidth=0.7,
            alpha=0.8,
            label=engine.title,
        )
    ax.axhline(0, color=style.INK, linewidth=0.8)
    ax.set(xlabel="analytic log IBF", ylabel="MCMC − analytic")
    style.legend(ax)


def z_scores(result: CheckRecord, ax: Axes) -> None:
    """Each marginal's z, in one band for each model and engine."""
    ax.axhspan(-2, 2, color=style.WASH, linewidth=0, label="±2")
    engines = zip(result.engines.values(), itertools.cycle(_LOOKS))
    groups = list(itertools.product(engines, result.model_names))
    reach, names = 4.0, []
    for place, ((engine, (colour, marker)), model) in enumerate(groups):
        marginals = [m for m in engine.marginals if m.model == model]
        z = np.array([m.z for m in marginals], dtype=float).clip(-_FRAME, _FRAME)
        x = place + np.linspace(-0.4, 0.4, len(z))
        ax.plot(x[1:], z[1:], marker, color=colour, markersize=3)
        ax.plot(x[:1], z[:1], marker, color=colour, markersize=8, markeredgecolor=style.INK)
        differs = np.array([m.outcome == "differs" for m in marginals])
        if differs.any():
            named = "differs" in ax.get_legend_handles_labels()[1]
            ax.plot(
                x[differs], z[differs], "x", color=style.INK, label=None if named else "differs"
            )
        reach = float(np.nanmax(np.abs(z), initial=reach))
        title = textwrap.fill(words.title(result, model), max(9, 64 // len(groups)))
        names.append(f"{engine.title}\n" + "\n".join(map(style.literal, title.split("\n"))))
    ax.axhline(0, color=style.INK, linewidth=0.8)
    ax.set_xticks(range(len(groups)), names, fontsize=None if len(groups) <= 6 else 8)
    ax.tick_params(axis="x", length=0)
    ax.set(
        ylabel="z = (MCMC − analytic) / error",
        ylim=(-reach - 0.5, reach + 0.5),
        xlim=(-0.55, len(groups) - 0.45),
    )
    style.legend(ax)
