"""The log IBF of each training sample (the paper's last figure)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from darkbayes.records.ibf import IbfRecord
from darkbayes.report import words
from darkbayes.report.figures import style
from darkbayes.report.typography import typeset

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def log_ibfs(result: IbfRecord, ax: Axes) -> None:
    """One mark a training sample, or a histogram if the JSON does not list them."""
    listed = result.training_rows is not None
    (_marks if listed else _histogram)(result, ax)
    line = ax.axhline if listed else ax.axvline
    low, *_, high = result.log_ibf_histogram.edges
    if min(abs(low), abs(high)) < 3 * max(high - low, 1):  # a far zero would flatten the rest
        line(0, color=style.GREY, linewidth=0.8)
    summaries = (("average", result.average_log_ibf, "-"), ("median", result.median_log_ibf, ":"))
    for name, value, dash in summaries:
        label = typeset(f"{name} {words.signed(value, 3)}")
        line(value, color=style.INK, linestyle=dash, linewidth=1.2, label=label)
    style.legend(ax, columns=2)


def models(result: IbfRecord, ax: Axes) -> None:
    """Each model's average and median log IBF against the first, the most probable on top."""
    ranked = sorted(result.models, key=lambda model: result.models[model].rank)
    rows = style.name_rows(ax, [words.title(result, model) for model in ranked])
    for row, model in zip(rows, ranked, strict=True):
        score, (colour, marker, _) = (
            result.models[model],
            style.look(result.model_names.index(model)),
        )
        ax.hlines(row, 0, score.average_log_ibf, color=colour, linewidth=2)
        ax.plot(score.average_log_ibf, row, marker, color=colour, markersize=7)
    medians = [result.models[model].median_log_ibf for model in ranked]
    ax.plot(medians, rows, "|", color=style.INK, markersize=11, label="median")
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.set_xlabel(f"average log IBF against {words.title(result, result.model_names[0])}")
    style.legend(ax)


def _marks(result: IbfRecord, ax: Axes) -> None:
    values = np.array(result.log_ibfs)
    numbers = np.arange(1, len(values) + 1)
    for place, chosen in enumerate((values <= 0, values > 0)):
        colour, marker, _ = style.look(place)
        ax.plot(
            numbers[chosen],
            values[chosen],
            marker,
            color=colour,
            label=f"favours {words.title(result, result.model_names[place])} ({chosen.sum():,})",
            **style.crowding(len(values) // 2 + 1),
        )
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=words.training_noun(result.training_size), ylabel="log IBF")


def _histogram(result: IbfRecord, ax: Axes) -> None:
    histogram = result.log_ibf_histogram
    ax.stairs(histogram.counts, histogram.edges, fill=True, color=style.SKY)
    ax.set_yscale("log")  # nearly tied pairs make a long, thin tail
    ax.set(xlabel="log IBF", ylabel=f"{words.training_noun(result.training_size)}s")
