"""The figures that the paper prints, to stand beside ours when the analysis is the paper's."""

from darkbayes.analyses.preparation import uses_dof
from darkbayes.analytic.scores import Scores
from darkbayes.core.measurements import Measurements
from darkbayes.datasets import load
from darkbayes.records.ibf import PublishedFigures

_FIGURES = PublishedFigures(
    source="Bodnar and Eriksson, arXiv:2104.01977, section 5",
    average_log_ibf=-0.6814,
    median_log_ibf=-0.8777,
    empirical_probability=0.1083,
)


def published_figures(scores: Scores) -> PublishedFigures | None:
    """The paper's result, if this is its analysis of its Table 1."""
    data, training, pair = scores.marginals.data, scores.training, scores.marginals.candidates[:2]
    same_method = (
        {prior.name for _, prior in pair} == {"reference"}
        and not uses_dof([model for model, _ in pair])
        and training.complete
        and training.size == 2
    )
    if not same_method or data.n != 16 or data.correlation is not None or data.design is not None:
        return None
    return _FIGURES if _points(data) == _points(load("newton-g")) else None


def _points(data: Measurements) -> list[tuple[float, float]]:
    return sorted(zip(data.values.tolist(), data.uncertainties.tolist(), strict=True))
