"""The verdict across priors and criteria, without each measurement, and across prior scales."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from darkbayes.records.sensitivity import SensitivityRecord
from darkbayes.report import words
from darkbayes.report.figures import style
from darkbayes.report.typography import typeset

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (style.INK, style.SKY, style.ORANGE, style.GREEN, style.PURPLE, style.GREY)


def priors(result: SensitivityRecord, ax: Axes) -> None:
    """One row a prior, one mark a criterion."""
    criteria = {
        "average_log_ibf": "average",
        "median_log_ibf": "median",
        "log_arithmetic_ibf": "arithmetic",
        "log_reverse_arithmetic_ibf": "reversed",
        words.EXPECTED + result.model_names[1]: "expected",
        "log_fractional_bf": "fractional",
    }
    computed = {row.prior: row.criteria for row in result.by_prior if row.criteria}
    rows = style.name_rows(ax, list(computed))
    table = np.array(
        [[found[name] for found in computed.values()] for name in criteria], dtype=float
    )
    for index, (title, values) in enumerate(zip(criteria.values(), table, strict=True)):
        main = index == 0
        if not np.isnan(values).all():
            ax.plot(
                values,
                rows + (0 if main else 0.13 * (index - 3)),
                style.MARKERS[index],
                color=_COLOURS[index],
                markersize=6 if main else 4.5,
                zorder=3 if main else 2,
                label=title,
            )
    _zero_line(ax, f"log Bayes factor\n({words.positive_side(result)})")
    _compress(ax, "x", table[np.isfinite(table)].tolist())
    style.legend(ax)


def leave_one_out(result: SensitivityRecord, ax: Axes) -> None:
    """The average log IBF without each measurement."""
    entries, whole = result.leave_one_out, result.average_log_ibf
    rows = style.name_rows(ax, [entry.label for entry in entries], "measurement left out")
    values = np.array([entry.average_log_ibf for entry in entries], dtype=float)
    size = style.crowding(len(rows))
    for place, chosen in enumerate((values <= 0, values > 0)):
        colour, marker, _ = style.look(place)
        ax.hlines(rows[chosen], whole, values[chosen], color=colour, linewidth=size["linewidth"])
        ax.plot(values[chosen], rows[chosen], marker, color=colour, **size)
    ax.axvline(whole, color=style.GREY, linestyle="--", linewidth=1, label="with all measurements")
    _zero_line(ax, f"average log IBF without this measurement\n({words.positive_side(result)})")
    style.legend(ax)


def every_model(result: SensitivityRecord, ax: Axes) -> None:
    """Each model's average log IBF against the first, under each prior and without each value."""
    changes = [
        (f"prior {row.prior}", row.criteria["average_log_ibf"], row.further_models)
        for row in result.by_prior
        if row.criteria
    ]
    changes += [
        (f"without {row.label}", row.average_log_ibf, row.further_models)
        for row in result.leave_one_out
    ]
    rows = style.name_rows(ax, [name for name, _, _ in changes], "prior, then measurement left out")
    first, *others = result.model_names
    table = np.array(
        [[second, *map(further.get, others[1:])] for _, second, further in changes], dtype=float
    )
    for place, (model, values) in enumerate(zip(others, table.T, strict=True), 1):
        colour, marker, _ = style.look(place)
        beside = rows + 0.6 * ((place - 0.5) / len(others) - 0.5)  # so that none hides another
        title = style.literal(words.title(result, model))
        ax.plot(values, beside, marker, color=colour, label=title)
    _zero_line(ax, f"average log IBF against {words.title(result, first)}")
    _compress(ax, "x", table[np.isfinite(table)].tolist())
    style.legend(ax)


def scales(result: SensitivityRecord, ax: Axes) -> None:
    """The log Bayes factor against the scale of each proper prior."""
    shown = []
    for sweep, colour, dash in zip(result.by_scale, _COLOURS[2:], style.DASHES, strict=False):
        values = np.array(sweep.log_bayes_factors, dtype=float)
        ax.plot(sweep.multiples, values, dash, color=colour, label=sweep.prior)
        shown += values[np.isfinite(values)].tolist()
    ax.axhline(0, color=style.INK, linewidth=0.8)
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter(_tick)
    ax.set(xlabel="scale k", ylabel=f"log Bayes factor\n({words.positive_side(result)})")
    _compress(ax, "y", shown)
    style.legend(ax)


def _zero_line(ax: Axes, title: str) -> None:
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.set_xlabel(title)


def _compress(ax: Axes, which: str, values: list[float]) -> None:
    """Keep a few huge values from flattening the rest: linear to ±1 and logarithmic beyond."""
    sizes = np.abs(values)
    if len(sizes) and sizes.max() > 10 * max(1.0, float(np.median(sizes))):
        ax.set(**{f"{which}scale": "asinh"})
        getattr(ax, f"{which}axis").set_major_formatter(_tick)


def _tick(position: float, _: float) -> str:
    return typeset(f"{position:g}")
