"""The result of a cross-check."""

from __future__ import annotations

import copy
import platform
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, NamedTuple

from darkbayes import __version__
from darkbayes.analyses.check import rule
from darkbayes.analyses.check.comparisons import EngineComparisons, Expected
from darkbayes.analyses.check.engine_document import engine_document
from darkbayes.analyses.consensus import Consensus, consensus_of
from darkbayes.analyses.ibf import IntrinsicBayesFactor
from darkbayes.analyses.sensitivity import Sensitivity, examine
from darkbayes.analytic.marginals import Marginals
from darkbayes.core.errors import InputError
from darkbayes.core.types import Ints
from darkbayes.engines.fits import WHOLE_SAMPLE_FACTOR, Fit
from darkbayes.engines.protocol import CHAINS
from darkbayes.engines.quiet import import_arviz
from darkbayes.models import MODELS
from darkbayes.results.result import Document, Result, new_document

if TYPE_CHECKING:
    import pandas as pd

_LIBRARIES = {
    "": ("numpy", "scipy", "arviz", "arviz-stats"),
    "pymc": ("pymc", "pytensor", "nutpie", "numba"),
    "stan": ("stanli", "bridgestan"),
}


class Run(NamedTuple):
    """What was asked for, and which training samples were checked."""

    seed: int
    draws: int
    pairs: int
    training_size: int | None
    rows: Ints
    complete: bool
    stan_programs: dict[str, str] | None
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck(Result):
    """Both routes to the intrinsic Bayes factor, side by side.

    Attributes:
        analytic: The analytic result, on all training samples.
    """

    analytic: IntrinsicBayesFactor
    _marginals: Marginals
    _expected: Expected
    _compared: dict[str, EngineComparisons]
    _run: Run

    @property
    def seed(self) -> int:
        """The seed that repeats this run."""
        return self._run.seed

    @cached_property
    def verdict(self) -> rule.Verdict:
        """Whether the routes "agree" or "disagree", or the check is "inconclusive"."""
        return rule.verdict({c.outcome(len(self._comparisons)) for c in self._comparisons})

    @cached_property
    def engines(self) -> dict[str, Document]:
        """What each engine found, as in the JSON."""
        count, data = len(self._comparisons), self.analytic.data
        return {
            engine: engine_document(compared, self._expected, data, count)
            for engine, compared in self._compared.items()
        }

    @property
    def faults(self) -> list[Document]:
        """The engines and models that differ from the analytic route."""
        return [
            {"engine": engine, "model": model}
            for engine, found in self.engines.items()
            for model in MODELS
            if found["models"][model]["verdict"] == "disagree"
        ]

    @cached_property
    def consensus(self) -> Consensus:
        """The consensus value, analytically."""
        return consensus_of(self._marginals, self.analytic)

    @cached_property
    def sensitivity(self) -> Sensitivity:
        """How far the choice of model can be trusted, analytically."""
        return examine(self._marginals, self.analytic)

    def to_frame(self) -> pd.DataFrame:
        """One row a marginal and engine: both values, the error, z and the diagnostics."""
        import pandas as pd

        return pd.DataFrame(
            {"engine": engine, **marginal}
            for engine, found in self.engines.items()
            for marginal in found["marginals"]
        )

    def to_arviz(self, engine: str, model: str, training: Sequence[str] | None = None) -> Any:
        """The draws of mu and tau: an `InferenceData`, or a `DataTree` with ArviZ 1.

        Args:
            engine, model: Whose draws.
            training: The labels of a checked training sample; the whole sample by default.
        """
        fit, arviz = self._fit(engine, model, training), import_arviz()
        if not fit.variables:
            raise InputError(
                f"That fit has no draws of mu and tau. {' '.join(fit.evidence.doubts)}"
            )
        origin = float(self.analytic.data.origin)
        posterior = {name: d + origin if name == "mu" else d for name, d in fit.variables.items()}
        groups = {"posterior": posterior, "sample_stats": {"diverging": fit.diverging}}
        return (
            arviz.from_dict(**groups)
            if arviz.__version__.startswith("0.")
            else arviz.from_dict(groups)
        )

    def to_dict(self) -> Document:
        run = self._run
        libraries = [name for key in ("", *self._compared) for name in _LIBRARIES[key]]
        return new_document("check", self.analytic.data) | {
            "verdict": self.verdict,
            "faults": self.faults,
            "notes": list(run.notes),
            "analytic": self.analytic.to_dict(),
            "checked": {
                "training_samples": len(run.rows),
                "all_training_samples": run.complete,
                "average_log_ibf": float(self._expected.log_ibfs.mean()),
            },
            "rule": {
                "comparisons": len(self._comparisons),
                "false_alarm": rule.FALSE_ALARM,
                "allowance": rule.ALLOWANCE,
                "resolution": rule.RESOLUTION,
            },
            "engines": copy.deepcopy(self.engines),
            "consensus": _without_data(self.consensus),
            "sensitivity": _without_data(self.sensitivity),
            "seed": run.seed,
            "settings": {
                "pairs": run.pairs,
                "chains": CHAINS,
                "draws": run.draws,
                "whole_sample_draws": WHOLE_SAMPLE_FACTOR * run.draws,
                "training_size": run.training_size,
                "stan_programs": run.stan_programs,
            },
            "versions": {"darkbayes": __version__, "python": platform.python_version()}
            | {name: version(name) for name in libraries},
        }

    @cached_property
    def _comparisons(self) -> list[rule.Comparison]:
        return [c for compared in self._compared.values() for c in compared.all()]

    def _fit(self, engine: str, model: str, training: Sequence[str] | None) -> Fit:
        if engine not in self._compared or model not in MODELS:
            raise InputError(
                f"There are no draws of {model!r} in {engine!r}. Choose an engine from "
                f"{', '.join(self._compared)} and a model from {', '.join(MODELS)}."
            )
        fits, labels = self._compared[engine].fits[model], self.analytic.data.labels
        if training is None:
            return fits.whole
        for fit in fits.training:
            if {labels[i] for i in fit.rows} == set(training):
                return fit
        raise InputError(f"{list(training)} was not checked. `to_frame()` lists those that were.")


def _without_data(result: Result) -> Document:
    """A part of the document, which need not hold the measurements once more."""
    return {key: value for key, value in result.to_dict().items() if key != "data"}
