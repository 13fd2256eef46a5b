"""Analytic against MCMC."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from darkbayes.core.types import Floats
from darkbayes.models import MODELS, TITLES
from darkbayes.report import words
from darkbayes.report.figures import style
from darkbayes.results.result import Document

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {"pymc": style.GREEN, "stan": style.PURPLE}
_MARKERS = {"pymc": "o", "stan": "^"}
_FRAME = 12.0  # the largest |z| that is drawn where it lies


def log_ibfs(document: Document, ax: Axes) -> None:
    """MCMC minus analytic for each log IBF, against the analytic value."""
    for engine, found in document["engines"].items():
        analytic, estimate, mcse = (
            _column(found["log_ibfs"], k) for k in ("analytic", "estimate", "mcse")
        )
        ax.errorbar(
            analytic,
            estimate - analytic,
            yerr=2 * mcse,
            fmt=_MARKERS[engine],
            color=_COLOURS[engine],
            markersize=3.5,
            elinewidth=0.7,
            alpha=0.8,
            label=words.ENGINES[engine],
        )
    ax.axhline(0, color=style.INK, linewidth=0.8)
    ax.set(xlabel="analytic log IBF", ylabel="MCMC − analytic")
    style.legend(ax)


def z_scores(document: Document, ax: Axes) -> None:
    """Each marginal's z, in one band for each model and engine."""
    ax.axhspan(-2, 2, color=style.WASH, linewidth=0, label="±2")
    groups = [(engine, model) for engine in document["engines"] for model in MODELS]
    reach = 4.0
    for place, (engine, model) in enumerate(groups):
        marginals = [m for m in document["engines"][engine]["marginals"] if m["model"] == model]
        z = _column(marginals, "z").clip(-_FRAME, _FRAME)
        x = place + np.linspace(-0.4, 0.4, len(z))
        look: Document = {
            "marker": _MARKERS[engine],
            "color": _COLOURS[engine],
            "linestyle": "none",
        }
        ax.plot(x[1:], z[1:], markersize=3, **look)
        ax.plot(x[:1], z[:1], markersize=8, markeredgecolor=style.INK, **look)
        differs = np.array([m["outcome"] == "differs" for m in marginals])
        if differs.any():
            named = "differs" in ax.get_legend_handles_labels()[1]
            ax.plot(
                x[differs], z[differs], "x", color=style.INK, label=None if named else "differs"
            )
        reach = float(np.nanmax(np.abs(z), initial=reach))
    ax.axhline(0, color=style.INK, linewidth=0.8)
    ax.set_xticks(range(len(groups)), [f"{words.ENGINES[e]}\n{TITLES[m]}" for e, m in groups])
    ax.tick_params(axis="x", length=0)
    ax.set(
        ylabel="z = (MCMC − analytic) / error",
        ylim=(-reach - 0.5, reach + 0.5),
        xlim=(-0.55, len(groups) - 0.45),
    )
    style.legend(ax)


def _column(entries: list[Document], key: str) -> Floats:
    """One entry of each, with NaN where a fit failed."""
    return np.array([entry[key] for entry in entries], dtype=float)
