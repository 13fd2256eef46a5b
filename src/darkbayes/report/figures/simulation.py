"""The criteria of a simulation study as functions of τ (the paper's Figures 1 to 6)."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from darkbayes.records.document import THRESHOLDS
from darkbayes.records.simulation import SimulationRecord, StudyRow
from darkbayes.report import words
from darkbayes.report.figures import style
from darkbayes.report.typography import typeset

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The half-width of a 95% interval, in Monte Carlo errors.
_COVERAGE = 1.96

_SHARE = "share of right decisions"


def layout(result: SimulationRecord) -> dict[str, Any]:
    """The `panels` and `size` of a figure with a panel for each n."""
    count = len(result.grid.n)
    if count == 1:
        return {"panels": (1, 1), "size": (6.0, 3.4)}
    rows = -(-count // 2)
    return {"panels": (rows, 2), "size": (7.2, 0.5 + 2.5 * rows)}


def means(result: SimulationRecord, scenario: str, criterion: str, axes: Any) -> None:
    """The mean of a criterion: a panel for each n, a line for each r."""
    _panels(result, scenario, criterion, "mean", axes)


def shares(result: SimulationRecord, scenario: str, axes: Any) -> None:
    """The share of right decisions: like `means`, or for a user's U a line for each criterion."""
    if result.data is None:
        _panels(result, scenario, "average_log_ibf", "share_right", axes)
        return
    lines = {
        words.criterion(result, c): result.rows(scenario=scenario, criterion=c) for c in THRESHOLDS
    }
    _draw(axes, lines, "share_right", 0.5)
    axes.set(xlabel=_tau_title(result, scenario), ylabel=_SHARE, ylim=(-0.02, 1.02))
    style.legend(axes)


def panel(
    result: SimulationRecord, scenario: str, criterion: str, column: str, n: int, ax: Axes
) -> None:
    """A criterion's "mean" or "share_right" at one n, with a line for each r."""
    lines = {
        _r_title(r): result.rows(scenario=scenario, criterion=criterion, n=n, r=r)
        for r in result.grid.correlations
    }
    of_means = column == "mean"
    level = THRESHOLDS[criterion] if of_means else 0.5
    _draw(ax, lines, column, level)
    title = f"{words.criterion(result, criterion)} (mean)" if of_means else _SHARE
    ax.set(xlabel=_tau_title(result, scenario), ylabel=title)
    if level:  # a share, not a logarithm
        ax.set_ylim(-0.02, 1.02)


def _panels(
    result: SimulationRecord, scenario: str, criterion: str, column: str, axes: Any
) -> None:
    panels, grid = np.ravel(axes), result.grid
    for index, (ax, n) in enumerate(zip(panels, grid.n, strict=False)):
        panel(result, scenario, criterion, column, n, ax)
        ax.set_title(f"$n$ = {n}")
        if index % 2:
            ax.set_ylabel("")
    for ax in panels[len(grid.n) :]:
        ax.set_axis_off()
    if grid.r:
        handles = panels[0].get_legend_handles_labels()
        panels[0].figure.legend(*handles, loc="outside upper center", ncols=5, columnspacing=1.2)


def _draw(ax: Axes, lines: dict[str, list[StudyRow]], column: str, level: float) -> None:
    looks = itertools.cycle(zip(style.COLOURS, style.MARKERS, strict=True))
    for (label, rows), (colour, marker) in zip(lines.items(), looks, strict=False):
        tau, value, error = (
            [row[key] for row in rows] for key in ("tau", column, f"{column}_mcse")
        )
        ax.plot(tau, value, marker=marker, color=colour, linewidth=1.2, label=label)
        ax.errorbar(
            tau, value, _COVERAGE * np.array(error), fmt="none", color=colour, linewidth=0.8
        )
    ax.axhline(level, color=style.GREY, linewidth=0.8, linestyle="--")
    ax.grid(axis="y", color=style.WASH)
    ax.locator_params(axis="x", nbins=6)


def _r_title(r: float | None) -> str:
    return "" if r is None else typeset(f"$r$ = {r:g}")


def _tau_title(result: SimulationRecord, scenario: str) -> str:
    model = result.candidates[scenario]
    unit = style.in_unit("", result.data, model.tau_unit_power)
    return rf"$\tau_\mathrm{{{words.initials(model.title)}}}${unit}"
