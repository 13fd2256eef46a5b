"""The values with the fit along one covariate."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from darkbayes.core.types import Floats
from darkbayes.records.consensus import ConsensusRecord, FittedCurve
from darkbayes.report import words
from darkbayes.report.figures import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A group's values and its fit spread this far to either side of its place.
_GROUP_REACH = 0.35


def fit(result: ConsensusRecord, curve: FittedCurve, ax: Axes) -> None:
    """A line with its band along a number or a date, or a level with its band for each group."""
    axis = style.ValueAxis.of(result.data)
    shift, x, at = (
        axis.position(curve.origin),
        np.array(curve.data_positions),
        np.array(curve.positions),
    )

    def along(values: object) -> Floats:
        """A group's level is drawn across its width, with a gap before the next."""
        heights = shift + np.array(values)
        return np.outer(heights, [1, 1, np.nan]).ravel() if curve.groups else heights

    if curve.groups:
        for place in at:
            spread = np.linspace(-_GROUP_REACH, _GROUP_REACH, np.count_nonzero(x == place) + 2)
            x[x == place] += spread[1:-1]
        ax.set_xticks(
            at, list(map(style.literal, curve.groups)), rotation=0 if len(at) <= 6 else 60
        )
        at = np.add.outer(at, [-_GROUP_REACH, _GROUP_REACH, 0.5]).ravel()
    band = curve.bands["averaged"]
    ax.fill_between(
        at,
        along(band.lower),
        along(band.upper),
        color=style.GREY,
        alpha=0.25,
        linewidth=0,
        label="averaged",
    )
    for place, model in enumerate(result.model_names):
        colour, _, dash = style.look(place)
        ax.plot(
            at,
            along(curve.bands[model].median),
            dash,
            color=colour,
            label=words.title(result, model),
        )
    ax.errorbar(
        x,
        shift + np.array(curve.data_offsets),
        result.data.uncertainties,
        fmt="D",
        color=style.INK,
        ecolor=style.GREY,
        **style.crowding(len(x)),
    )
    name = f"{curve.covariate} (year)" if curve.kind == "date" else curve.covariate
    ax.set(xlabel=style.literal(name), ylabel=axis.title)
    ax.ticklabel_format(axis="y", useOffset=False)
    style.legend(ax)
