"""The entries of a cross-check. A figure that a failed fit could not give is None."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from typing import Any, Literal, TypeAlias

from darkbayes.records.base import OPTIONAL, ByName, Record
from darkbayes.records.consensus import ConsensusRecord
from darkbayes.records.data import RecordedMeasurements
from darkbayes.records.document import ResultRecord
from darkbayes.records.ibf import IbfRecord
from darkbayes.records.sensitivity import SensitivityRecord

Verdict: TypeAlias = Literal["agree", "disagree", "inconclusive"]
Outcome: TypeAlias = Literal["agrees", "differs", "unreliable", "imprecise"]


class BothRoutes(Record):
    """One quantity by both routes. It differs if |z| = |estimate − analytic|/mcse > `z_limit`."""

    analytic: float
    estimate: float | None
    mcse: float | None
    z: float | None
    z_limit: float | None
    outcome: Outcome


class CheckedMarginal(Record):
    """One log marginal by both routes, as in `BothRoutes`, and the diagnostics of its fit.

    Attributes:
        training: The labels of the training sample; None for the whole sample.
        repeated: Whether a first run was unreliable or imprecise, and this is a longer one.
    """

    model: str
    training: Sequence[str] | None
    analytic: float
    estimate: float | None
    mcse: float | None
    z: float | None
    z_limit: float | None
    outcome: Outcome
    r_hat: float | None
    ess: float | None
    draws: int
    divergences: int
    repeated: bool
    doubts: Sequence[str]


class CheckedQuantile(Record):
    """One posterior quantile by both routes. `z` is that of the share of draws below it."""

    model: str
    parameter: str
    probability: float
    analytic: float
    estimate: float
    origin: str
    analytic_offset: float
    estimate_offset: float
    share_below: float | None
    share_mcse: float | None
    z: float | None
    z_limit: float | None
    outcome: Outcome


class McmcEstimate(Record):
    """An estimate and its Monte Carlo error."""

    estimate: float | None
    mcse: float | None


class CheckedLogIbf(Record):
    """One training sample's log IBF by both routes, and each model's log m(x) − log m(x_ℓ)."""

    training: Sequence[str]
    analytic: float
    estimate: float | None
    mcse: float | None
    log_conditional: ByName[McmcEstimate]


class Discrepancy(Record):
    """How far some log marginals by MCMC lie from the analytic ones."""

    verdict: Verdict
    mean_difference: float | None
    largest_difference: float | None
    largest_abs_z: float | None
    z_standard_deviation: float | None


class CheckedModel(Discrepancy):
    """One model in one engine: the counts of its outcomes, and its worst diagnostics.

    An added model also has its own `average_log_ibf` against location-scale.
    """

    comparisons: int
    differs: int
    unreliable: int
    imprecise: int
    fits: int
    repeated: int
    draws: int
    divergences: int
    largest_r_hat: float | None
    smallest_ess: float | None
    average_log_ibf: BothRoutes | None = field(default=None, metadata=OPTIONAL)


class CheckedEngine(Discrepancy):
    """All that one engine found."""

    title: str
    average_log_ibf: BothRoutes
    median_log_ibf: float | None
    empirical_probability: float | None
    models: ByName[CheckedModel]
    marginals: Sequence[CheckedMarginal]
    log_ibfs: Sequence[CheckedLogIbf]
    posterior_quantiles: Sequence[CheckedQuantile]


class Fault(Record):
    """An engine and a model that differ from the analytic route."""

    engine: str
    model: str


class CheckedSamples(Record):
    """The training samples that were checked, and their analytic average log IBF."""

    training_samples: int
    all_training_samples: bool
    average_log_ibf: float


class VerdictRule(Record):
    """The constants of the rule that turns the comparisons into a verdict."""

    comparisons: int
    false_alarm: float
    allowance: float
    resolution: float


class CheckSettings(Record):
    """What repeats the run, with the text of any edited Stan programs by their file's name.

    `draws` are those of a fit's first attempt. `draws_by_precision` says that the check chose them.
    """

    pairs: int
    chains: int
    draws: int
    whole_sample_draws: int
    training_size: int | None
    stan_programs: ByName[str] | None
    draws_by_precision: bool = False


class CheckRecord(ResultRecord):
    """The fields of `CrossCheck`."""

    kind: str = "check"
    data: RecordedMeasurements
    verdict: Verdict
    faults: Sequence[Fault]
    notes: Sequence[str]
    analytic: IbfRecord
    checked: CheckedSamples
    rule: VerdictRule
    engines: ByName[CheckedEngine]
    consensus: ConsensusRecord
    sensitivity: SensitivityRecord
    seed: int
    settings: CheckSettings
    versions: ByName[str]

    def _entry(self, name: str) -> Any:
        is_part = name in ("consensus", "sensitivity")
        return self._part(name, "data", "ibf") if is_part else super()._entry(name)
