"""The figure of many sets: a row for each while they are few, and a point for each beyond that."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from darkbayes.records.batch import BatchRecord, comparison_of
from darkbayes.records.consensus import ConsensusRecord
from darkbayes.records.document import TrainedRecord
from darkbayes.report import words
from darkbayes.report.figures import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The colour and the marker of each finding.
_LOOKS = {
    "too_much": (style.VERMILION, "o"),
    "unclear": (style.ORANGE, "D"),
    "as_stated": (style.BLUE, "s"),
    "too_little": (style.GREEN, "v"),
}
# Values share an axis only if each interval takes at least this share of it, and so can be seen.
_VISIBLE = 0.01
# A log IBF is drawn to scale up to this size, and on a logarithmic scale beyond it.
_LINEAR = 3
# The legend takes as much room as this many rows.
_LEGEND_ROWS = 3


def has_rows(batch: BatchRecord[TrainedRecord]) -> bool:
    """Whether the sets are few enough to be named."""
    return len(batch.results) + _LEGEND_ROWS <= style.NAMED_ROWS


def size(batch: BatchRecord[TrainedRecord]) -> tuple[float, float]:
    """The size of `log_ibfs`, in inches."""
    return style.rows_size(len(batch.results) + _LEGEND_ROWS) if has_rows(batch) else (6.0, 4.2)


def share_an_axis(batch: BatchRecord[TrainedRecord]) -> bool:
    """Whether the consensus values have one unit, and are near enough to be drawn together."""
    results = _consensus_values(batch)
    if len({each.data.unit for each in results}) != 1 or any(each.data.design for each in results):
        return False
    low, high = np.transpose([each.summary.interval for each in results])
    return bool((high - low).min() > _VISIBLE * (high.max() - low.min()))


def log_ibfs(batch: BatchRecord[TrainedRecord], ax: Axes) -> None:
    """Each set's average log IBF, marked by whether it needs dark uncertainty."""
    _evidence(batch, ax)
    style.legend(ax, columns=2 if has_rows(batch) else 4)
    ax.get_legend().set_title("dark uncertainty")  # type: ignore[union-attr]


def both(batch: BatchRecord[TrainedRecord], axes: Sequence[Axes]) -> None:
    """The consensus values, and beside them the log IBFs."""
    left, right = axes
    results, rows = _consensus_values(batch), style.name_rows(left, list(batch.results))
    medians, (low, high) = (
        np.array([each.summary.median for each in results]),
        np.transpose([each.summary.interval for each in results]),
    )
    left.errorbar(medians, rows, xerr=[medians - low, high - medians], fmt="o", color=style.INK)
    if results[0].data.transform:  # a ratio of 1, or a correlation of 0
        left.axvline(0, color=style.INK, linewidth=0.8)
    left.set_xlabel(style.in_unit("consensus value", results[0].data).replace(" (", "\n(", 1))
    left.locator_params(axis="x", nbins=5)
    log_ibfs(batch, right)
    right.tick_params(labelleft=False)


def _evidence(batch: BatchRecord[TrainedRecord], ax: Axes) -> None:
    results = batch.results
    scatters = [found for each in results.values() if (found := comparison_of(each).scatter)]
    x = np.array([each.average_log_ibf for each in results.values()])
    if has_rows(batch):
        y = style.name_rows(ax, list(results))
    else:
        y = np.array([scatter.birge_ratio for scatter in scatters])
        ax.axhline(1, color=style.GREY, linewidth=0.8, linestyle=":")
        ax.set(yscale="log", ylabel="Birge ratio")
        ax.yaxis.set_major_formatter("{x:g}")
    findings = np.array([scatter.finding for scatter in scatters])
    for finding, (colour, marker) in _LOOKS.items():
        if (chosen := findings == finding).any():
            label = f"{words.FINDINGS[finding]} ({chosen.sum():,})"
            marks = style.crowding(len(x) // 4 + 1)
            ax.plot(x[chosen], y[chosen], marker, color=colour, label=label, **marks)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    if np.abs(x).max() > 3 * _LINEAR:
        ax.set_xscale("symlog", linthresh=_LINEAR, linscale=1.5)
        limits = ax.get_xlim()
        sizes = [1, _LINEAR, *10.0 ** np.arange(1, np.log10(np.abs(x).max()) + 1)]
        ticks = sorted([0, *sizes, *np.negative(sizes)])
        ax.set_xticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
        ax.set_xlim(limits)
    ax.set_xlabel(f"average log IBF\n({words.positive_side(batch)})")


def _consensus_values(batch: BatchRecord[TrainedRecord]) -> list[ConsensusRecord]:
    return [each for each in batch.results.values() if isinstance(each, ConsensusRecord)]
