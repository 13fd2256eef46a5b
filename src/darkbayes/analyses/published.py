"""The figures that the paper prints, to stand beside ours when the analysis is the paper's."""

from darkbayes.core.measurements import Measurements
from darkbayes.core.training import TrainingSamples
from darkbayes.results.result import Document

_FIGURES = {
    "source": "Bodnar and Eriksson, arXiv:2104.01977, section 5",
    "average_log_ibf": -0.6814,
    "median_log_ibf": -0.8777,
    "empirical_probability": 0.1083,
}


def published_figures(
    data: Measurements, priors: dict[str, str], training: TrainingSamples
) -> Document | None:
    """The paper's result, if these are its Table 1, its priors and its training pairs."""
    same_method = set(priors.values()) == {"reference"} and training.complete and training.size == 2
    if not same_method or data.n != 16 or data.correlation is not None:
        return None
    from darkbayes.datasets import load

    return dict(_FIGURES) if _points(data) == _points(load("newton-g")) else None


def _points(data: Measurements) -> list[tuple[float, float]]:
    return sorted(zip(data.values.tolist(), data.uncertainties.tolist(), strict=True))
