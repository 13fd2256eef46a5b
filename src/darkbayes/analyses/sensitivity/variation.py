"""The comparison of the models, repeated with one thing changed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from darkbayes.analyses.ibf import ibf_of
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.scores import Scores, score
from darkbayes.core.errors import InputError
from darkbayes.core.linalg import Rotation
from darkbayes.core.measurements import Measurements
from darkbayes.models import Candidate
from darkbayes.records.base import ByName
from darkbayes.results import IntrinsicBayesFactor

# The default limit on the training samples of each variation: of any size, where they cost a
# microsecond; of pairs and of larger ones, where μ is integrated numerically.
_PAIRS, _NUMERICAL_PAIRS, _NUMERICAL_SUBSETS = 20_000, 1_000, 100
# A design's samples cost in proportion to their entries, and get this many, or that many samples.
_DESIGN_ENTRIES, _FEWEST = 200_000, 2_000


@dataclass(frozen=True)
class Variation:
    """What one repetition found.

    Attributes:
        ibf: The comparison of the paper's two models; None if `reason` says why there is none.
        further: The average log IBF of each added model, or None.
        noise: How much of a difference between two models may come from sampling their terms.
    """

    ibf: IntrinsicBayesFactor | None
    further: ByName[float | None]
    reason: str | None
    noise: float

    @classmethod
    def of_result(cls, scores: Scores, ibf: IntrinsicBayesFactor) -> Variation:
        """The comparison as it was asked for."""
        further = {name: ibf.models[name].average_log_ibf for name in ibf.model_names[2:]}
        return cls(ibf, ByName(further), None, _noise(scores))


@dataclass(frozen=True)
class Repeater:
    """Repeats the comparison on at most `pairs` training samples, or as many as are affordable."""

    pairs: int | None
    seed: int

    def scores(self, marginals: Marginals, size: int | None) -> Scores:
        """The scores on training samples of `size`, the least by default."""
        size = marginals.training_size(size)
        return score(marginals, size, self.limit(marginals, size), self.seed)

    def limit(self, marginals: Marginals, size: int) -> int:
        """The most training samples to take."""
        if self.pairs is not None:
            return self.pairs
        if marginals.numerical:
            return _NUMERICAL_PAIRS if size <= 2 else _NUMERICAL_SUBSETS
        return (
            min(_PAIRS, max(_FEWEST, _DESIGN_ENTRIES // size**2))
            if marginals.data.design
            else _PAIRS
        )

    def vary(
        self,
        data: Measurements,
        candidates: Sequence[Candidate],
        size: int | None,
        rotation: Rotation | None = None,
    ) -> Variation:
        """Compare each model with the first on its own, so that none changes another's figures."""
        first, *others = candidates
        found: dict[str, Scores] = {}
        reasons = []
        for other in others:
            try:
                found[other.model.name] = self.scores(
                    Marginals(data, [first, other], rotation), size
                )
            except InputError as error:
                reasons.append(str(error))
        second, *added = (found.get(model.name) for model, _ in others)
        further = {
            model.name: float(scores.log_ibfs[model.name].mean()) if scores else None
            for (model, _), scores in zip(others[1:], added, strict=True)
        }
        noise = max(map(_noise, found.values()), default=0.0)
        return Variation(
            ibf_of(second) if second else None, ByName(further), next(iter(reasons), None), noise
        )


def _noise(scores: Scores) -> float:
    """Two standard errors, where the default limit is low enough for them to matter."""
    if not (scores.marginals.numerical or scores.marginals.data.design):
        return 0.0
    return 2 * max(
        scores.training.sampling_error(values) or 0.0 for values in scores.log_ibfs.values()
    )
