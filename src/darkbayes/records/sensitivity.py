"""The entries of a sensitivity analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from typing import Any, Literal

from darkbayes.records.base import OPTIONAL, ByName, Record
from darkbayes.records.document import TrainedRecord
from darkbayes.records.ibf import IbfRecord


class UnderPrior(Record):
    """Every criterion under one prior, or the reason why there is none.

    `further_models` has the average log IBF of each added model against location-scale.
    """

    prior: str
    training_size: int | None
    criteria: ByName[float | None] | None
    not_computed: str | None
    further_models: ByName[float | None] = field(default_factory=ByName, metadata=OPTIONAL)


class LeftOut(Record):
    """The average log IBF without one measurement, or the reason why there is none."""

    label: str
    average_log_ibf: float | None
    not_computed: str | None
    further_models: ByName[float | None] = field(default_factory=ByName, metadata=OPTIONAL)


class ScaleSweep(Record):
    """The log Bayes factor under a proper prior, at each multiple of its default scale."""

    prior: str
    typical_uncertainty: float
    multiples: Sequence[float]
    log_bayes_factors: Sequence[float | None]
    further_models: ByName[Sequence[float | None]] = field(
        default_factory=ByName, metadata=OPTIONAL
    )


class NearTies(Record):
    """What the training samples within `threshold` standard deviations of a tie do."""

    threshold: float
    count: int
    training_samples: int
    average_log_ibf_without: float | None
    log_arithmetic_ibf_without: float | None
    drive_the_average: bool


class Reversal(Record):
    """A change under which another model is favoured, and the criterion's `value` then.

    Attributes:
        prior, criterion, label, multiple: What was changed, as far as it applies to this `kind`.
        favours: That other model, if more than two were compared. `value` is then for the later
            of the two models against the earlier.
    """

    kind: Literal["criterion", "prior", "prior_and_criterion", "left_out", "scale"]
    prior: str | None = field(default=None, metadata=OPTIONAL)
    criterion: str | None = field(default=None, metadata=OPTIONAL)
    label: str | None = field(default=None, metadata=OPTIONAL)
    multiple: float | None = field(default=None, metadata=OPTIONAL)
    value: float
    favours: str | None = field(default=None, metadata=OPTIONAL)


class AsFar(Record):
    """The share of a model's sets, drawn at `tau`, with a log IBF at least as far to that side."""

    tau: float
    share: float
    mcse: float


class Frequency(Record):
    """How often each candidate gives such a log IBF, in `repetitions` sets; or why not known."""

    repetitions: int
    models: ByName[AsFar]
    not_computed: str | None


class SensitivityRecord(TrainedRecord):
    """The fields of `Sensitivity`."""

    kind: str = "sensitivity"
    favoured: str
    robust: bool
    reversals: Sequence[Reversal]
    by_prior: Sequence[UnderPrior]
    leave_one_out: Sequence[LeftOut]
    by_scale: Sequence[ScaleSweep]
    near_ties: NearTies | None
    frequency: Frequency | None
    ibf: IbfRecord | None

    def _entry(self, name: str) -> Any:
        return self._part(name, "data") if name == "ibf" else super()._entry(name)
