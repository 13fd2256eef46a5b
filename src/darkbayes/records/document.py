"""What every result holds, and what those hold that rest on an intrinsic Bayes factor."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from darkbayes import __version__
from darkbayes.records.base import (
    ByName,
    FrozenFields,
    Pending,
    Record,
    entries_of,
    frozen,
    is_empty,
)
from darkbayes.records.codec import encode
from darkbayes.records.data import RecordedMeasurements

#: A result, or a part of one, as plain JSON data.
Document: TypeAlias = dict[str, Any]

#: The version of the JSON documents.
SCHEMA = 1

#: The paper's three criteria, and the value above which each picks the later of two models.
THRESHOLDS = {"average_log_ibf": 0.0, "median_log_ibf": 0.0, "empirical_probability": 0.5}


class ModelDescription(Record):
    """What a report needs to know of a model.

    Attributes:
        title: What it is called in prose.
        tau: Whether τ multiplies the uncertainties or adds to them; None if there is no τ.
        tau_unit_power: τ is in the data's unit raised to this power.
        choice: The text that chooses it after `--model`; None for a user's own.
    """

    title: str
    tau: Literal["factor", "term"] | None
    tau_unit_power: float | None
    choice: str | None


class ResultRecord(FrozenFields, Mapping[str, Any]):
    """A whole result. Its attributes are typed, and its items are the same entries as plain JSON.

    Attributes:
        schema, kind, darkbayes: The version of the JSON, the kind of result, and what wrote it.
        data: The measurements.
        candidates: The models that were compared, and last the one without dark uncertainty. Every
            log IBF is measured against the first.
        use_dof: Whether the uncertainties' degrees of freedom were used.
    """

    schema: int = SCHEMA
    kind: str
    darkbayes: str = __version__
    data: RecordedMeasurements | None
    candidates: ByName[ModelDescription]
    use_dof: bool
    # A loaded result gives back the document that it came from, entry for entry.
    _loaded_from: Document | None = dataclasses.field(default=None, init=False)

    def _settle(self, fields: dict[str, Any]) -> None:
        pending = [name for name, value in fields.items() if type(value) is Pending]
        fields["_pending"] = {name: fields.pop(name) for name in pending}

    if not TYPE_CHECKING:  # it serves declared fields only, so a misspelt name stays an error

        def __getattr__(self, name):
            if name not in vars(self).get("_pending", ()):
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
            return vars(self).setdefault(name, frozen(self._pending[name]()))

    @property
    def model_names(self) -> list[str]:
        """The names of the models that have dark uncertainty."""
        return [name for name, model in self.candidates.items() if model.tau]

    def complete(self, *names: str) -> None:
        """Compute these entries now. With none named, compute all, and free what they needed."""
        pending = vars(self)["_pending"]
        for name in names or entries_of(type(self)):
            if isinstance(entry := getattr(self, name), ResultRecord):
                entry.complete()
        if not names:
            pending.clear()

    def remember(self, document: Document) -> None:
        """Let the items be those of the document that this was decoded from."""
        object.__setattr__(self, "_loaded_from", document)
        for name, part in vars(self).items():
            if isinstance(part, ResultRecord) and name in document:
                part.remember(document[name])

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(name)
        return self._entry(name) if self._loaded_from is None else encode(self._loaded_from[name])

    def __contains__(self, name: object) -> bool:
        if self._loaded_from is not None:
            return name in self._loaded_from
        optional = entries_of(type(self)).get(str(name))
        return optional is not None and not (optional and is_empty(getattr(self, str(name))))

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._loaded_from or entries_of(type(self)) if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return True  # `len` would compute the entries that may be left out

    def __hash__(self) -> int:
        return hash((self.kind, self.data))

    def _entry(self, name: str) -> Any:
        """One entry as JSON data."""
        return encode(getattr(self, name))

    def _part(self, name: str, *shared: str) -> Document:
        """A result within this one, without the entries that it shares with this."""
        part: ResultRecord = getattr(self, name)
        return {key: part[key] for key in part if key not in shared}


class TrainedRecord(ResultRecord):
    """A result that rests on an intrinsic Bayes factor (IBF). Logs are natural.

    Attributes:
        n: The number of measurements.
        priors: The name of each model's prior.
        average_log_ibf: The mean log IBF of random effects against location-scale.
        sampling_error: Its standard error if the training samples are a seeded sample (None if that
            holds only one); 0 if they are all there are.
        training_size: The number of measurements in a training sample.
        training_samples: The number of training samples used.
        improper_training_samples: The number left out because a marginal is infinite: their values
            are tied or fitted exactly, or their rows do not determine every coefficient.
        all_training_samples: False if they are a seeded sample.
        seed: The seed of that sample.
    """

    data: RecordedMeasurements
    n: int
    priors: ByName[str]
    average_log_ibf: float
    sampling_error: float | None
    training_size: int
    training_samples: int
    improper_training_samples: int
    all_training_samples: bool
    seed: int

    def shared_entries(self) -> dict[str, Any]:
        """These fields, for another result that rests on the same IBF."""
        return {name: getattr(self, name) for name in entries_of(TrainedRecord) if name != "kind"}
