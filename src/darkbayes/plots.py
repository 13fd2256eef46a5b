"""The figures of the reports, on your own Matplotlib axes.

Each function takes a result, fresh or from `darkbayes.load_result`, and returns the axes. Without
`ax` it makes a new figure in the reports' style. A `cross_check` result serves all of them but
`sets` and `simulation`.

Example:
    >>> result = darkbayes.consensus(darkbayes.read_measurements("nist-pcb28"))
    >>> ax = darkbayes.plots.forest(result)
    >>> ax.figure.savefig("forest.pdf")
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.report.figures import batch as _batch
from darkbayes.report.figures import comparison as _comparison
from darkbayes.report.figures import consensus as _consensus
from darkbayes.report.figures import ibf as _ibf
from darkbayes.report.figures import measurements as _measurements
from darkbayes.report.figures import publication as _publication
from darkbayes.report.figures import regression as _regression
from darkbayes.report.figures import sensitivity as _sensitivity
from darkbayes.report.figures import simulation as _simulation
from darkbayes.report.figures import style as _style
from darkbayes.results import (
    Batch,
    Consensus,
    CrossCheck,
    IntrinsicBayesFactor,
    Result,
    Sensitivity,
    Simulation,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "comparison",
    "consensus",
    "degrees_of_equivalence",
    "equivalence",
    "fit",
    "forest",
    "leave_one_out",
    "log_ibfs",
    "measurements",
    "models",
    "prior_scale",
    "priors",
    "sets",
    "simulation",
    "tau",
    "z_scores",
]

_Kind = TypeVar("_Kind", bound=Result)

# The functions that make results, where their names differ from the result's kind.
_MAKERS = {"ibf": "intrinsic_bayes_factor", "check": "cross_check", "simulation": "simulate"}


def measurements(data: Measurements | Result, ax: Axes | None = None) -> Axes:
    """The values with their standard uncertainties."""
    values = data.data if isinstance(data, Result) else data
    if values is None:
        raise InputError("This result has no measurements to draw.")
    if not isinstance(values, Measurements):
        raise InputError(f"This figure needs Measurements, not {type(data).__name__}.")
    return _draw(partial(_measurements.measurements, values), ax, _style.rows_size(values.n))


def log_ibfs(result: Result, ax: Axes | None = None) -> Axes:
    """The log IBF of each training sample, from `intrinsic_bayes_factor`."""
    return _draw(partial(_ibf.log_ibfs, _part(result, IntrinsicBayesFactor)), ax)


def models(result: Result, ax: Axes | None = None) -> Axes:
    """Each model's average log IBF against location-scale, from `intrinsic_bayes_factor`."""
    ibf = _part(result, IntrinsicBayesFactor)
    return _draw(partial(_ibf.models, ibf), ax, _style.rows_size(len(ibf.models)))


def comparison(result: Result, ax: Axes | None = None) -> Axes:
    """MCMC minus analytic for each log IBF, from `cross_check`."""
    return _draw(partial(_comparison.log_ibfs, _part(result, CrossCheck)), ax)


def z_scores(result: Result, ax: Axes | None = None) -> Axes:
    """The z-score of each marginal, from `cross_check`."""
    return _draw(partial(_comparison.z_scores, _part(result, CrossCheck)), ax)


def consensus(result: Result, ax: Axes | None = None) -> Axes:
    """The posterior of μ under each model and averaged, from `consensus`."""
    return _draw(partial(_consensus.mu, _part(result, Consensus)), ax)


def tau(result: Result, ax: Axes | None = None, *, model: str) -> Axes:
    """The posterior of τ under a model, such as "random_effects", from `consensus`."""
    found = _part(result, Consensus)
    if model not in found.model_names:
        raise InputError(f"There is no model {model!r}. Use {' or '.join(found.model_names)}.")
    return _draw(partial(_consensus.tau, found, model), ax)


def equivalence(result: Result, ax: Axes | None = None) -> Axes:
    """Each laboratory's degree of equivalence, or its residual from the fit, from `consensus`."""
    found = _part(result, Consensus)
    return _draw(partial(_consensus.equivalence, found), ax, _style.rows_size(found.n, spacing=1.3))


def degrees_of_equivalence(result: Result, ax: Axes | None = None) -> Axes:
    """Each degree of equivalence against the value to publish, with its U95, from `consensus`."""
    return _draw(partial(_publication.degrees_of_equivalence, _with_table(result)), ax)


def forest(result: Result, ax: Axes | None = None) -> Axes:
    """The forest plot, with each model's result and the prediction interval, from `consensus`."""
    found = _with_table(result)
    return _draw(partial(_publication.forest, found), ax, _publication.forest_size(found))


def fit(result: Result, ax: Axes | None = None, *, covariate: str | None = None) -> Axes:
    """The values with the fit along a covariate, the first by default, from `consensus`."""
    found = _part(result, Consensus)
    curves = [curve for curve in found.curves if covariate in (None, curve.covariate)]
    if not curves:
        names = ", ".join(curve.covariate for curve in found.curves) or "none"
        raise InputError(
            f"The result has no such fit to draw. Its covariates with one are: {names}."
        )
    return _draw(partial(_regression.fit, found, curves[0]), ax)


def priors(result: Result, ax: Axes | None = None) -> Axes:
    """The verdict across priors and criteria, from `sensitivity`."""
    return _draw(partial(_sensitivity.priors, _part(result, Sensitivity)), ax, (6.0, 4.5))


def leave_one_out(result: Result, ax: Axes | None = None) -> Axes:
    """The average log IBF without each measurement, from `sensitivity`."""
    found = _part(result, Sensitivity)
    size = _style.rows_size(len(found.leave_one_out))
    return _draw(partial(_sensitivity.leave_one_out, found), ax, size)


def prior_scale(result: Result, ax: Axes | None = None) -> Axes:
    """The Bayes factor as the scale of a proper prior varies, from `sensitivity`."""
    return _draw(partial(_sensitivity.scales, _part(result, Sensitivity)), ax)


def sets(result: Result, ax: Axes | None = None) -> Axes:
    """Each set's average log IBF, marked by whether it needs dark uncertainty, from `batch`."""
    found = _part(result, Batch)
    return _draw(partial(_batch.log_ibfs, found), ax, _batch.size(found))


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

    Args:
        result: The study.
        ax: The axes to draw on; by default those of a new figure.
        scenario: The model that made the data, such as "location_scale".
        n: The number of measurements; by default the largest in the study.
        criterion: "average_log_ibf", "median_log_ibf" or "empirical_probability".
        column: "share_right" for the share of right decisions, or "mean" for the criterion's mean.

    Returns:
        The axes.
    """
    study = _part(result, Simulation)
    size = max(study.grid.n) if n is None else n
    if not study.rows(scenario=scenario, criterion=criterion, n=size) or column not in (
        "mean",
        "share_right",
    ):
        raise InputError(
            f"The study has no {column!r} of {criterion!r} for {scenario!r} at n = {size}. "
            "`to_frame()` shows what it has."
        )

    def draw(ax: Axes) -> None:
        _simulation.panel(study, scenario, criterion, column, size, ax)
        if study.grid.r:
            _style.legend(ax)

    return _draw(draw, ax)


def _with_table(result: object) -> Consensus:
    found = _part(result, Consensus)
    found._table()  # which explains what a file of release 0.1.0 lacks
    return found


def _part(result: object, kind: type[_Kind]) -> _Kind:
    """The result of `kind` that `result` is, or that it holds as a cross-check."""
    parts = {IntrinsicBayesFactor: "analytic", Consensus: "consensus", Sensitivity: "sensitivity"}
    if isinstance(result, CrossCheck) and kind in parts:
        result = getattr(result, parts[kind])
    if not isinstance(result, kind):
        maker = _MAKERS.get(kind.kind, kind.kind)
        raise InputError(
            f"This figure needs the result of darkbayes.{maker}, not {type(result).__name__}."
        )
    return result


def _draw(
    draw: Callable[[Axes], object], ax: Axes | None, size: tuple[float, float] = (6.0, 3.4)
) -> Axes:
    from darkbayes.report.figures.ticks import typeset_powers

    if ax is not None:
        draw(ax)
    else:
        from matplotlib import pyplot

        # The first figure starts Jupyter's backend, whose settings the style's block would undo.
        figure = pyplot.figure(figsize=size, layout="constrained")
        with _style.styled():
            ax = figure.subplots()
            draw(ax)
    typeset_powers(ax)
    return ax
