"""The figures of the reports, on your own Matplotlib axes.

Each function takes a result, fresh or from `darkbayes.load_result`, and returns the axes. Without
`ax` it makes a new figure in the reports' style. A `cross_check` result serves all of them but
`simulation`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.models import MODELS
from darkbayes.report.figures import comparison as _comparison
from darkbayes.report.figures import consensus as _consensus
from darkbayes.report.figures import ibf as _ibf
from darkbayes.report.figures import measurements as _measurements
from darkbayes.report.figures import sensitivity as _sensitivity
from darkbayes.report.figures import simulation as _simulation
from darkbayes.report.figures import style as _style
from darkbayes.results.result import Document, Result, new_document

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "comparison",
    "consensus",
    "equivalence",
    "leave_one_out",
    "log_ibfs",
    "measurements",
    "prior_scale",
    "priors",
    "simulation",
    "tau",
    "z_scores",
]

# Where a check keeps each kind of result, and the function that makes one.
_PARTS = {"ibf": "analytic", "consensus": "consensus", "sensitivity": "sensitivity"}
_MAKERS = {"ibf": "intrinsic_bayes_factor", "check": "cross_check", "simulation": "simulate"}


def measurements(data: Measurements | Result, ax: Axes | None = None) -> Axes:
    """The values with their standard uncertainties."""
    document = new_document("", data) if isinstance(data, Measurements) else _document(data, "")
    record = document["data"]
    if record is None:
        raise InputError("This result has no measurements to draw.")
    return _draw(_measurements.measurements, record, ax, _style.rows_size(len(record["labels"])))


def log_ibfs(result: Result, ax: Axes | None = None) -> Axes:
    """The log IBF of each training sample, from `intrinsic_bayes_factor`."""
    return _draw(_ibf.log_ibfs, _document(result, "ibf"), ax)


def comparison(result: Result, ax: Axes | None = None) -> Axes:
    """MCMC minus analytic for each log IBF, from `cross_check`."""
    return _draw(_comparison.log_ibfs, _document(result, "check"), ax)


def z_scores(result: Result, ax: Axes | None = None) -> Axes:
    """The z-score of each marginal, from `cross_check`."""
    return _draw(_comparison.z_scores, _document(result, "check"), ax)


def consensus(result: Result, ax: Axes | None = None) -> Axes:
    """The posterior of μ under each model and averaged, from `consensus`."""
    return _draw(_consensus.mu, _document(result, "consensus"), ax)


def tau(result: Result, ax: Axes | None = None, *, model: str) -> Axes:
    """The posterior of τ under "location_scale" or "random_effects", from `consensus`."""
    if model not in MODELS:
        raise InputError(f"There is no model {model!r}. Use {' or '.join(MODELS)}.")
    return _draw(lambda d, ax: _consensus.tau(d, model, ax), _document(result, "consensus"), ax)


def equivalence(result: Result, ax: Axes | None = None) -> Axes:
    """Each laboratory's degree of equivalence, from `consensus`."""
    document = _document(result, "consensus")
    return _draw(_consensus.equivalence, document, ax, _style.rows_size(document["n"], spacing=1.3))


def priors(result: Result, ax: Axes | None = None) -> Axes:
    """The verdict across priors and criteria, from `sensitivity`."""
    return _draw(_sensitivity.priors, _document(result, "sensitivity"), ax, (6.0, 4.5))


def leave_one_out(result: Result, ax: Axes | None = None) -> Axes:
    """The average log IBF without each measurement, from `sensitivity`."""
    document = _document(result, "sensitivity")
    size = _style.rows_size(len(document["leave_one_out"]))
    return _draw(_sensitivity.leave_one_out, document, ax, size)


def prior_scale(result: Result, ax: Axes | None = None) -> Axes:
    """The Bayes factor as the scale of a proper prior varies, from `sensitivity`."""
    return _draw(_sensitivity.scales, _document(result, "sensitivity"), ax)


def simulation(
    result: Result,
    ax: Axes | None = None,
    *,
    scenario: str,
    n: int | None = None,
    criterion: str = "average_log_ibf",
    column: str = "share_right",
) -> Axes:
    """One panel of a study from `simulate`: "share_right" or "mean" against τ, a line for each r.

    `n` is the largest in the study by default.
    """
    document = _document(result, "simulation")
    size = max(document["grid"]["n"]) if n is None else n
    rows = _simulation.select(document, scenario=scenario, criterion=criterion, n=size)
    if not rows or column not in ("mean", "share_right"):
        raise InputError(
            f"The study has no {column!r} of {criterion!r} for {scenario!r} at n = {size}. "
            "`to_frame()` shows what it has."
        )

    def draw(document: Document, ax: Axes) -> None:
        _simulation.panel(document, scenario, criterion, column, size, ax)
        if document["grid"]["r"]:
            _style.legend(ax)

    return _draw(draw, document, ax)


def _document(result: object, kind: str) -> Document:
    """The document of `kind` that `result` is or holds; of any kind if that is empty."""
    document: Document = result.to_dict() if isinstance(result, Result) else {"kind": None}
    if document["kind"] == "check" and kind in _PARTS:
        return {**document[_PARTS[kind]], "data": document["data"]}
    if document["kind"] is None or kind not in ("", document["kind"]):
        wanted = f"the result of darkbayes.{_MAKERS.get(kind, kind)}" if kind else "Measurements"
        raise InputError(f"This figure needs {wanted}, not {type(result).__name__}.")
    return document


def _draw(
    draw: Callable[[Document, Axes], object],
    document: Document,
    ax: Axes | None,
    size: tuple[float, float] = (6.0, 3.4),
) -> Axes:
    if ax is not None:
        draw(document, ax)
        return ax
    from matplotlib import pyplot

    # The first figure starts Jupyter's backend, whose settings would not outlast the style's block.
    figure = pyplot.figure(figsize=size, layout="constrained")
    with _style.styled():
        ax = figure.subplots()
        draw(document, ax)
    return ax
