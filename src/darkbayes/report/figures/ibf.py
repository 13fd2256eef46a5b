"""The log IBF of each training sample (the paper's last figure)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from darkbayes.models import LOCATION_SCALE, RANDOM_EFFECTS, TITLES
from darkbayes.report import words
from darkbayes.report.figures import style
from darkbayes.results.result import Document

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def log_ibfs(document: Document, ax: Axes) -> None:
    """One mark a training sample, or a histogram if the document does not list them."""
    listed = document["log_ibfs"] is not None
    (_marks if listed else _histogram)(document, ax)
    line = ax.axhline if listed else ax.axvline
    low, *_, high = document["log_ibf_histogram"]["edges"]
    if min(abs(low), abs(high)) < 3 * max(high - low, 1):  # a far zero would flatten the rest
        line(0, color=style.GREY, linewidth=0.8)
    for name, dash in (("average", "-"), ("median", ":")):
        value = document[f"{name}_log_ibf"]
        label = f"{name} {words.signed(value, 3)}".replace("-", "−")
        line(value, color=style.INK, linestyle=dash, linewidth=1.2, label=label)
    style.legend(ax, columns=2)


def _marks(document: Document, ax: Axes) -> None:
    values = np.array(document["log_ibfs"])
    numbers = np.arange(1, len(values) + 1)
    for model, chosen in ((LOCATION_SCALE, values <= 0), (RANDOM_EFFECTS, values > 0)):
        ax.plot(
            numbers[chosen],
            values[chosen],
            style.MODEL_MARKERS[model],
            color=style.MODEL_COLOURS[model],
            label=f"favours {TITLES[model]} ({chosen.sum():,})",
            **style.crowding(len(values) // 2 + 1),
        )
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=words.training_noun(document["training_size"]), ylabel="log IBF")


def _histogram(document: Document, ax: Axes) -> None:
    histogram = document["log_ibf_histogram"]
    ax.stairs(histogram["counts"], histogram["edges"], fill=True, color=style.SKY)
    ax.set_yscale("log")  # nearly tied pairs make a long, thin tail
    ax.set(xlabel="log IBF", ylabel=f"{words.training_noun(document['training_size'])}s")
