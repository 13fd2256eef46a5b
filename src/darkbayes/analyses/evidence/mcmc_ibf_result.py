"""The result of comparing a user's own models by intrinsic Bayes factors."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from darkbayes.bridge import BayesFactor, ModelComparison
from darkbayes.bridge.display import json_number, with_error
from darkbayes.core.text import printable
from darkbayes.core.training import TrainingSamples
from darkbayes.engines.fits import ModelFits

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class McmcIntrinsicBayesFactor:
    """Models compared by their average log intrinsic Bayes factors.

    Attributes:
        seed: The seed that reproduces the result.
        notes: The priors that were normalised, by model, with their masses for all rows.
    """

    seed: int
    notes: tuple[str, ...]
    _comparison: ModelComparison
    _fits: dict[str, ModelFits]
    _training: TrainingSamples
    _labels: tuple[str, ...]

    @property
    def probabilities(self) -> dict[str, float]:
        """The posterior probability of each model."""
        return dict(self._comparison.probabilities)

    @property
    def doubts(self) -> tuple[str, ...]:
        """The diagnostics that failed, by model."""
        return self._comparison.doubts

    @property
    def reliable(self) -> bool:
        """Whether every fit passed its diagnostics."""
        return not self.doubts

    @property
    def training_samples(self) -> int:
        """The number of training samples used."""
        return len(next(iter(self._fits.values())).training)

    @property
    def improper_training_samples(self) -> int:
        """The number left out because their values are tied."""
        return self._training.count - self.training_samples

    def bayes_factor(self, numerator: str, denominator: str) -> BayesFactor:
        """The average log IBF of one model over another.

        If the training samples are a sample of all there are, `mcse` includes that error too.
        """
        factor = self._comparison.bayes_factor(numerator, denominator)
        top, bottom = (self._fits[name].conditionals()[0] for name in (numerator, denominator))
        error = self._training.sampling_error(top - bottom)
        return dataclasses.replace(
            factor, mcse=math.inf if error is None else math.hypot(factor.mcse, error)
        )

    def to_frame(self) -> pd.DataFrame:
        """log m(x_(ℓ) | x_ℓ) for each model and training sample. Differences are log IBFs."""
        import pandas as pd

        return pd.DataFrame(
            {
                "model": name,
                "training": tuple(self._labels[i] for i in fit.rows),
                "log_conditional": estimate,
                "mcse": mcse,
                "reliable": fit.evidence.reliable and fits.whole.evidence.reliable,
            }
            for name, fits in self._fits.items()
            for fit, estimate, mcse in zip(fits.training, *fits.conditionals(), strict=True)
        )

    def to_dict(self) -> dict[str, Any]:
        """Each model's probability and its average log IBF over the best, for strict JSON."""
        models = [
            {
                "model": name,
                "average_log_ibf": factor.log_bayes_factor,
                "mcse": json_number(factor.mcse),
                "probability": self.probabilities[name],
            }
            for name, factor in self._over_the_best().items()
        ]
        return {
            "best": self._comparison.best,
            "models": models,
            "reliable": self.reliable,
            "doubts": list(self.doubts),
            "notes": list(self.notes),
            "training_size": self._training.size,
            "training_samples": self.training_samples,
            "improper_training_samples": self.improper_training_samples,
            "seed": self.seed,
        }

    def _over_the_best(self) -> dict[str, BayesFactor]:
        return {name: self.bayes_factor(name, self._comparison.best) for name in self._fits}

    def __repr__(self) -> str:
        tied = f", {n:,} left out as tied" if (n := self.improper_training_samples) else ""
        lines = [
            f"Average log IBFs over {self._comparison.best}, by MCMC on {self.training_samples:,} "
            f"of {self._training.total:,} training samples{tied} (seed {self.seed}):"
        ]
        width = max(map(len, self._fits))
        for name, factor in self._over_the_best().items():
            estimate = with_error(factor.log_bayes_factor, factor.mcse, reliable=factor.reliable)
            lines.append(
                f"  {name:{width}}  probability {self.probabilities[name]:.2f}  log IBF {estimate}"
            )
        return "\n".join(
            map(printable, [*lines, *self.notes, *(f"- {doubt}" for doubt in self.doubts)])
        )
