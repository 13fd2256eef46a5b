"""The draws behind a cross-check, as ArviZ objects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from darkbayes.analyses.check.comparisons import Parameter
from darkbayes.core.errors import InputError
from darkbayes.engines.fits import McmcFit, ModelFits
from darkbayes.engines.quiet import import_arviz


@dataclass(frozen=True)
class KeptDraws:
    """Every fit by engine and model, with what turns its variables into the models' parameters."""

    fits: Mapping[str, Mapping[str, ModelFits]]
    parameters: Sequence[Parameter]
    labels: Sequence[str]

    def __call__(self, engine: str, model: str, training: Sequence[str] | None) -> Any:
        fit, arviz = self._fit(engine, model, training), import_arviz()
        columns: dict[str, list[Any]] = {}
        for parameter in self.parameters:
            if parameter.model == model and (draws := parameter.draws(fit)) is not None:
                columns.setdefault(parameter.variable, []).append(draws + float(parameter.origin))
        if not columns:
            raise InputError(
                f"That fit has no draws of mu and tau. {' '.join(fit.evidence.doubts)}"
            )
        posterior = {name: np.dstack(d) if name == "beta" else d[0] for name, d in columns.items()}
        groups = {"posterior": posterior, "sample_stats": {"diverging": fit.diverging}}
        return (
            arviz.from_dict(**groups)
            if arviz.__version__.startswith("0.")
            else arviz.from_dict(groups)
        )

    def _fit(self, engine: str, model: str, training: Sequence[str] | None) -> McmcFit:
        if model not in self.fits.get(engine, ()):
            raise InputError(
                f"There are no draws of {model!r} in {engine!r}. Choose an engine from "
                f"{', '.join(self.fits)} and a model from "
                f"{', '.join(next(iter(self.fits.values())))}."
            )
        fits = self.fits[engine][model]
        if training is None:
            return fits.whole
        for fit in fits.training:
            if {self.labels[i] for i in fit.rows} == set(training):
                return fit
        raise InputError(f"{list(training)} was not checked. `to_frame()` lists those that were.")
