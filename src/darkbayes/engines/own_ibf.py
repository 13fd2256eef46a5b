"""Intrinsic Bayes factors of a user's own models, by MCMC alone."""

from __future__ import annotations

import dataclasses
import warnings
from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from darkbayes._options import as_seed, whole_number
from darkbayes._text import printable
from darkbayes._types import Seed
from darkbayes.bridge import BayesFactor, Evidence, ModelComparison, compare_models
from darkbayes.engines.fits import ModelFits, Rows, fit_models
from darkbayes.engines.own_models import normalised_program
from darkbayes.engines.protocol import Posterior, Sampler, Settings
from darkbayes.engines.standard import standard_sampler
from darkbayes.errors import DarkbayesWarning, InputError
from darkbayes.execution import Scheduler
from darkbayes.measurements import Measurements
from darkbayes.models import MODELS
from darkbayes.priors import choose_priors
from darkbayes.training import TrainingSamples, untied

if TYPE_CHECKING:
    import pandas as pd

    from darkbayes.engines.pymc_runtime import Compiled

# The PyMC models that this process compiled last.
_COMPILED: deque[Compiled] = deque(maxlen=8)


def mcmc_intrinsic_bayes_factor(
    models: Mapping[str, Callable[[list[int]], Any] | str],
    data: Measurements | int,
    *,
    training_size: int,
    pairs: int = 120,
    weights: Mapping[str, float] | Sequence[float] | None = None,
    draws: int = 4_000,
    rng: Seed = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
) -> McmcIntrinsicBayesFactor:
    """Compare models with improper priors, where no analytic route exists.

    Each model is scored by the mean over training samples of log m(x) − log m(x_ℓ), in which the
    prior's arbitrary constant cancels. Every marginal comes from bridge sampling.

    Args:
        models: By name, functions that take a list of rows (counted from 0) and return the model
            for those rows alone: a `pymc.Model`, or a tuple (Stan program, its data). The prior
            must not depend on the rows. A PyMC model that keeps the rows' values in `pm.Data` is
            compiled once, not for every fit. The strings "location_scale" and "random_effects"
            stand for the two standard models under their reference priors.
        data: The measurements, whose tied subsets are then left out; or the number of rows.
        training_size: The fewest rows that make every model's posterior proper.
        pairs: Use a seeded sample of at most this many training samples.
        weights: Prior weights of the models, by name or in order.
        draws: For each training fit. The fit to all rows gets ten times as many.
        rng: The seed.
        workers, scheduler, progress: As for `cross_check`.
    """
    n = data.n if isinstance(data, Measurements) else whole_number(data, "The number of rows", 2)
    size, seed = whole_number(training_size, "The training size", 1), as_seed(rng)
    if size >= n:
        raise InputError(f"A training size of {size} leaves none of the {n} rows. Ask for fewer.")
    if not isinstance(models, Mapping) or len(models) < 2:
        raise InputError('Give two or more models by name: {"mine": function, "other": …}.')
    samplers = {name: _sampler(name, model, data, size) for name, model in models.items()}
    placeholder = Evidence(
        log_evidence=0, mcse=0, mcse_df=1, method="", evaluations=0, overlap=1, r_hat=1, ess=1
    )
    compare_models(dict.fromkeys(models, placeholder), prior_weights=weights)  # refuse them early
    chosen = TrainingSamples.choose(n, size, pairs, seed)
    rows = (
        untied(data, chosen.rows())
        if isinstance(data, Measurements) and size > 1
        else chosen.rows()
    )
    if not len(rows):
        raise InputError("Every training sample drawn is tied. Ask for more pairs.")
    fits = fit_models(
        samplers,
        n,
        list(map(tuple, rows.tolist())),
        draws=whole_number(draws, "draws", 100),
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    labels = data.labels if isinstance(data, Measurements) else tuple(map(str, range(n)))
    scores = {name: _score(name, found, labels) for name, found in fits.items()}
    return McmcIntrinsicBayesFactor(
        seed, compare_models(scores, prior_weights=weights), fits, chosen, labels
    )


@dataclass(frozen=True, eq=False, repr=False)
class McmcIntrinsicBayesFactor:
    """Models compared by their average log intrinsic Bayes factors."""

    seed: int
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

    def average_log_ibf(self, numerator: str, denominator: str) -> BayesFactor:
        """Of one model over another. Its `mcse` is for these training samples, as fixed."""
        return self._comparison.bayes_factor(numerator, denominator)

    def sampling_error(self, numerator: str, denominator: str) -> float | None:
        """The further error of that average if the training samples are a sample; else 0."""
        self.average_log_ibf(numerator, denominator)
        top, bottom = (self._fits[name].conditionals()[0] for name in (numerator, denominator))
        return self._training.sampling_error(top - bottom)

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

    def _heading(self) -> str:
        used, total = self.training_samples, self._training.total
        tied = f", {n:,} left out as tied" if (n := self.improper_training_samples) else ""
        return (
            f"Intrinsic Bayes factors by MCMC, averaged in logs over {used:,} of {total:,} "
            f"training samples{tied} (seed {self.seed}).\n"
            "The evidence is that of the remaining rows."
            + ("" if self._training.complete else self._sampling_note())
        )

    def _sampling_note(self) -> str:
        errors = [self.sampling_error(name, self._comparison.best) for name in self._fits]
        size = (
            "of unknown size" if None in errors else f"of up to {max(e or 0 for e in errors):.2g}"
        )
        return f" The choice of training samples adds an error {size} to the log Bayes factors."

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self._comparison!r}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._heading())}</p>{self._comparison._repr_html_()}"


def _score(name: str, fits: ModelFits, labels: Sequence[str]) -> Evidence:
    """A model's average conditional evidence, with the doubts of its fits."""
    average, doubts = fits.average(), [f"All rows: {d}" for d in fits.whole.evidence.doubts]
    if failed := [fit for fit in fits.training if not fit.evidence.reliable]:
        doubts.append(
            f"{len(failed)} of {len(fits.training)} training fits failed, as they do if the "
            "training size is too small for a proper posterior. The first, on rows "
            f"{', '.join(labels[i] for i in failed[0].rows)}: {failed[0].evidence.doubts[0]}"
        )
    if not np.isfinite(average.estimate):
        raise InputError(printable(f"The model {name} could not be fitted. {' '.join(doubts)}"))
    return dataclasses.replace(
        fits.whole.evidence,
        log_evidence=average.estimate,
        mcse=average.mcse,
        mcse_df=average.mcse_df,
        doubts=tuple(doubts),
    )


def _sampler(name: str, model: Any, data: Measurements | int, size: int) -> Sampler:
    if isinstance(model, str) and model in MODELS and isinstance(data, Measurements) and size > 1:
        return standard_sampler("stan", model, data, choose_priors("reference")[model])
    if not callable(model):
        raise InputError(
            f"The model {name} must be a function of the rows; or, with Measurements and a "
            f"training size of at least 2, {' or '.join(map(repr, MODELS))}."
        )
    first = model(list(range(size)))
    if isinstance(first, tuple) and len(first) == 2:
        normalised_program(first[0])
        return _OwnSampler(model, None)
    from darkbayes.engines.pymc_runtime import same_but_for_data

    if not hasattr(first, "free_RVs"):
        raise InputError(
            f"The function for {name} returned {type(first).__name__}. It must return a "
            "pymc.Model, or a tuple of a Stan program and its data."
        )
    if not same_but_for_data(first, model(list(range(1, size + 1)))):
        warnings.warn(
            f"The model {name} must be compiled anew for every training sample, which is slow. "
            "Put whatever depends on the rows in pm.Data.",
            DarkbayesWarning,
            stacklevel=3,
        )
    return _OwnSampler(model, name)


@dataclass(frozen=True)
class _OwnSampler:
    build: Callable[[list[int]], Any]
    setup: Hashable

    def __call__(self, rows: Rows, settings: Settings) -> Posterior:
        model = self.build(list(rows))
        if isinstance(model, tuple):
            from darkbayes.engines import stan_runtime

            return stan_runtime.sample(normalised_program(model[0]), model[1], settings)
        from darkbayes.engines.pymc_runtime import Compiled, data_of, same_but_for_data

        compiled = next((c for c in _COMPILED if same_but_for_data(c.model, model)), None)
        if compiled is None:
            _COMPILED.appendleft(compiled := Compiled(model))
        return compiled.sample(data_of(model), settings)
