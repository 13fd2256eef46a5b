"""Many fits, each to its own subset of the data: sampling, then bridge sampling."""

from __future__ import annotations

import contextlib
import math
import threading
import zlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from darkbayes.bridge import Evidence
from darkbayes.core.errors import InputError
from darkbayes.core.types import Bools, Floats
from darkbayes.engines.effort import Effort
from darkbayes.engines.protocol import Sampler, SamplingError
from darkbayes.execution import Scheduler, run_tasks
from darkbayes.execution.progress import Progress, progress_bar

Key = TypeVar("Key", bound=Hashable)
Rows = tuple[int, ...]

_FITS_PER_TASK = 4

# A compiled model holds its data, so two threads of a Dask worker must not share it.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class McmcFit:
    """The marginal likelihood of `rows` under one model, and the draws behind it.

    `repeated` says that a first run was not good enough, and that this is a longer one.
    """

    rows: Rows
    evidence: Evidence
    variables: dict[str, Floats]
    diverging: Bools
    repeated: bool


class Conditional(NamedTuple):
    """The mean over ℓ of log m(x_(ℓ) | x_ℓ) = log m(x) − log m(x_ℓ), with its Monte Carlo error."""

    estimate: float
    mcse: float
    mcse_df: float


@dataclass(frozen=True)
class ModelFits:
    """One model's fits: to the whole sample, and to each training sample."""

    whole: McmcFit
    training: tuple[McmcFit, ...]

    @property
    def all(self) -> tuple[McmcFit, ...]:
        """The whole-sample fit, then the others."""
        return self.whole, *self.training

    def conditionals(self) -> tuple[Floats, Floats]:
        """log m(x_(ℓ) | x_ℓ) for each training sample, and its Monte Carlo error."""
        whole, trained = self.whole.evidence, [fit.evidence for fit in self.training]
        return (
            whole.log_evidence - np.array([evidence.log_evidence for evidence in trained]),
            np.hypot(whole.mcse, [evidence.mcse for evidence in trained]),
        )

    def average(self) -> Conditional:
        """Their mean. The training errors are independent and shrink; that of m(x) is shared."""
        errors = np.array([fit.evidence.mcse for fit in self.all])
        errors[1:] /= len(self.training)
        mcse, df = combine_errors(errors, [fit.evidence.mcse_df for fit in self.all])
        return Conditional(float(self.conditionals()[0].mean()), mcse, df)


def combine_errors(errors: Sequence[float] | Floats, dfs: Sequence[float]) -> tuple[float, float]:
    """The error of a sum of independent terms, and its degrees of freedom (Welch–Satterthwaite)."""
    variances = np.square(errors)
    total = float(variances.sum())
    if not 0 < total < math.inf:
        return math.sqrt(total), math.nan
    spread = float(np.sum((variances / total) ** 2 / np.asarray(dfs)))
    return math.sqrt(total), 1 / spread if spread else math.inf


class _Task(NamedTuple):
    key: Hashable
    sampler: Sampler
    subsets: Sequence[Rows]
    efforts: Sequence[Effort]
    seed: int
    keep: tuple[str, ...]


def fit_models(
    samplers: Mapping[Key, Sampler],
    n: int,
    training: Sequence[Rows],
    *,
    efforts: Sequence[Effort],
    seed: int,
    keep: tuple[str, ...] = (),
    workers: int | None,
    scheduler: Scheduler,
    progress: Progress,
) -> dict[Key, ModelFits]:
    """Fit each sampler to all `n` rows and to each of `training`, keeping the variables `keep`."""
    batches = [([tuple(range(n))], [effort.for_whole_sample() for effort in efforts])]
    for start in range(0, len(training), _FITS_PER_TASK):
        batches.append((list(training[start : start + _FITS_PER_TASK]), list(efforts)))
    tasks = [
        _Task(key, sampler, subsets, tries, seed, keep)
        for key, sampler in samplers.items()
        for subsets, tries in batches
    ]
    done: dict[int, list[McmcFit]] = {}
    running = run_tasks(
        _run, tasks, workers=workers, scheduler=scheduler, setup=lambda task: task.sampler.setup
    )
    total = len(samplers) * (1 + len(training))
    with contextlib.closing(running), progress_bar("Sampling", total, show=progress) as advance:
        for index, fits in running:
            done[index] = fits
            advance(len(fits))
    results = {}
    for key in samplers:
        whole, *rest = (fit for i, task in enumerate(tasks) if task.key == key for fit in done[i])
        results[key] = ModelFits(whole, tuple(rest))
    return results


def _run(task: _Task) -> list[McmcFit]:
    with _ONE_AT_A_TIME:
        return [_fit(task, rows) for rows in task.subsets]


def _fit(task: _Task, rows: Rows) -> McmcFit:
    """The first attempt that is good enough, or else the last."""
    # The seeds follow from what is fitted, so no other fit or engine can change this one.
    entropy = [task.seed, zlib.crc32(repr(task.key).encode()), len(rows), *rows]
    *seeds, bridge = np.random.SeedSequence(entropy).generate_state(len(task.efforts) + 1) >> 1
    for k, (effort, seed) in enumerate(zip(task.efforts, seeds, strict=True)):
        fit = _attempt(task, rows, effort, (int(seed), int(bridge) + k), repeated=k > 0)
        if effort.is_enough(fit.evidence):
            break
    return fit


def _attempt(
    task: _Task, rows: Rows, effort: Effort, seeds: tuple[int, int], *, repeated: bool
) -> McmcFit:
    try:
        posterior = task.sampler(rows, effort.settings(seeds[0]))
    except SamplingError as error:
        return McmcFit(
            rows, _failed(f"Sampling failed: {error}"), {}, np.zeros((0, 0), bool), repeated
        )
    try:
        evidence = posterior.evidence(seeds[1], evaluations=effort.evaluations)
    except InputError as error:  # about these draws, not about anything that the user gave
        evidence = _failed(f"Bridge sampling failed: {error}")
    variables = {
        name: posterior.variables[name] for name in task.keep if name in posterior.variables
    }
    return McmcFit(rows, evidence, variables, posterior.diverging, repeated)


def _failed(reason: str) -> Evidence:
    unknown = dict.fromkeys(
        ["log_evidence", "mcse", "mcse_df", "overlap", "r_hat", "ess"], math.nan
    )
    return Evidence(**unknown, method="none", evaluations=0, doubts=(reason,), notes=())
